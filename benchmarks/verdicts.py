"""How often a verdict is wrong, and how cautious its ± is, on the lots of tests/support/scattered_units.py."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Figure
from scattered_units import PLANE, SHAKY_SPHERE, SPHERE, caution, judged_lot

_LOTS = {"sphere": (SPHERE, 200), "shaky sphere": (SHAKY_SPHERE, 100), "plane": (PLANE, 50)}


def verdicts_about_a_limit() -> Iterator[Figure]:
    for place, (setting, count) in _LOTS.items():
        for name, rows in judged_lot(setting, count).items():
            called, wrong = rows[:, 2:].sum(axis=0)
            held = np.mean(np.abs(rows[:, 0]) <= rows[:, 1])
            detail = f"{wrong:.0f} of {called:.0f} called, of {count} units"
            yield Figure(f"Wrong on {name}, {place}", 100 * wrong / max(called, 1), 3, "%", detail)
            yield Figure(f"± of {name}, {place}", caution(rows), 3, "95 % spreads", f"holds {100 * held:.0f} %")


BENCHMARKS = [verdicts_about_a_limit]
