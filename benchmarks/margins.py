"""How often the ± of each figure holds the truth on the scans of tests/ordinary.py, and what stated errors cost."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import nfff_core as nfff
from benchmarks.harness import Figure, timed
from intervals import misses
from ordinary import trial

_SCANS, _TIMED_SCANS = 90, 6
_STATED = {"snr": "auto", "phase_error": 0.5, "position_error": 2e-3, "probe_error": 0.1, "terms": {"leakage": -60}}


def margins_coverage() -> Iterator[Figure]:
    """An interval should hold 90 to 99 % of the time. A limit may be far from the truth, so it only has to hold 90 %."""
    ratios = defaultdict[tuple[str, bool], list[float]](list)
    for seed in range(_SCANS):
        antenna, scan = trial(seed)
        for kind, is_limit, ratio in misses(nfff.transform(scan), antenna.far_field(2)):
            ratios[kind, is_limit].append(ratio)
    for (kind, is_limit), sizes in sorted(ratios.items()):
        held = 100 * float(np.mean(np.array(sizes) <= 1))
        detail = f"holds {held:.0f} % of {len(sizes)}; the median error is {np.median(sizes):.2f} of the ±"
        if is_limit:
            yield Figure(f"Upper limit of the {kind}", 100 - held, 10, "% missed", detail)
        else:
            yield Figure(f"± of the {kind}", abs(held - 94.5), 4.5, "points from 94.5 %", detail)


def margins_cost() -> Iterator[Figure]:
    scans = [trial(seed)[1] for seed in range(_TIMED_SCANS)]
    timed(scans[0], **_STATED)
    for label, stated in (("The noise", {"snr": "auto"}), ("Five stated errors", _STATED)):
        bare, barred = np.sum([(timed(scan)[0], timed(scan, **stated)[0]) for scan in scans], axis=0)
        yield Figure(
            f"{label}: added time", barred / bare - 1, 1, "default transforms", f"{barred:.1f} s against {bare:.1f} s"
        )


BENCHMARKS = [margins_coverage, margins_cost]
