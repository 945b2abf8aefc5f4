"""How often the ± of each figure holds the truth on ordinary scans and on simulated ranges, and what stated errors cost."""

import runpy
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr

import nfff_core as nfff
from benchmarks.harness import Figure, reference_data, timed
from benchmarks.plans import as_dipoles
from intervals import misses
from ordinary import trial

_SCANS, _TIMED_SCANS = 90, 6
_RANGE_SEEDS = (*range(48), *range(9000, 9048))
_STATED = {"snr": "auto", "phase_error": 0.5, "position_error": 2e-3, "probe_error": 0.1, "terms": {"leakage": -60}}


def _coverage(results: Iterable[tuple[nfff.Solution, xr.Dataset]]) -> Iterator[Figure]:
    """An interval should hold 90 to 99 % of the time. A limit may be far from the truth, so it only has to hold 90 %."""
    ratios = defaultdict[tuple[str, bool], list[float]](list)
    for solution, true_pattern in results:
        for kind, is_limit, ratio in misses(solution, true_pattern):
            ratios[kind, is_limit].append(ratio)
    for (kind, is_limit), sizes in sorted(ratios.items()):
        held = 100 * float(np.mean(np.array(sizes) <= 1))
        detail = f"holds {held:.0f} % of {len(sizes)}; the median error is {np.median(sizes):.2f} of the ±"
        if is_limit:
            yield Figure(f"Upper limit of the {kind}", 100 - held, 10, "% missed", detail)
        else:
            yield Figure(f"± of the {kind}", abs(held - 94.5), 4.5, "points from 94.5 %", detail)


def margins_coverage() -> Iterator[Figure]:
    """On the scans of tests/support/ordinary.py."""
    return _coverage((nfff.transform(scan), antenna.far_field(2)) for antenna, scan in map(trial, range(_SCANS)))


def margins_on_ranges() -> Iterator[Figure]:
    """On the scans of tools/ranges in the reference data, whose errors are not white noise."""
    if not (folder := reference_data("the ± on simulated ranges")):
        return
    sys.path.append(str(folder / "tools"))
    draw = runpy.run_path(str(folder / "tools/ranges"))["draw"]
    yield from _coverage(
        (nfff.transform(scan, probe="huygens"), as_dipoles(antenna).far_field(2))
        for _, scan, antenna, _ in map(draw, _RANGE_SEEDS)
    )


def margins_cost() -> Iterator[Figure]:
    scans = [trial(seed)[1] for seed in range(_TIMED_SCANS)]
    timed(scans[0], **_STATED)
    for label, stated in (("The noise", {"snr": "auto"}), ("Five stated errors", _STATED)):
        bare, barred = np.sum([(timed(scan)[0], timed(scan, **stated)[0]) for scan in scans], axis=0)
        yield Figure(
            f"{label}: added time", barred / bare - 1, 1, "default transforms", f"{barred:.1f} s against {bare:.1f} s"
        )


BENCHMARKS = [margins_coverage, margins_on_ranges, margins_cost]
