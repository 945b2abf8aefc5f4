"""What locating the antenna and estimating the error cost, and the speed of the sources that they lean on."""

import os
import subprocess
import sys
import tracemalloc
from collections.abc import Iterator
from functools import partial
from unittest import mock

import numpy as np

import nfff_core as nfff
from benchmarks.harness import Figure, mean_time, reference_data, timed
from benchmarks.modal import FREQUENCY, ball, rough_sphere
from nfff_core import simulation as sim
from nfff_core.run import task
from ordinary import scored, trial


def located_trials() -> Iterator[Figure]:
    """Ninety ordinary scans with no option, against their plain fits."""
    nfff.transform(trial(1)[1])
    rows = []
    for antenna, scan in map(trial, range(90)):
        (modal, modes), (located, solution) = timed(scan, locate="off"), timed(scan)
        rows.append((modal, located, scored(modes, antenna)[0], scored(solution, antenna)[0]))
    modal, located, before, after = np.array(rows).T
    detail = f"{located.sum():.0f} s against {modal.sum():.0f} s"
    yield Figure("Ordinary scans with no option", located.sum() / modal.sum(), 15, "plain fits", detail)
    for name, share, bar in (("median error", 50, -55), ("worst tenth from", 90, -40)):
        detail = f"plain fits {np.percentile(before, share):.0f} dB"
        yield Figure(f"Ordinary scans: {name}", np.percentile(after, share), bar, "dB", detail)


def located_references() -> Iterator[Figure]:
    """The real scans and the simulated ranges of the reference data, as their own scripts score them. Each scan gets a line."""
    folder = reference_data("the real scans and the simulated ranges")
    for name in ("measured", "ranges") if folder else ():
        with subprocess.Popen([sys.executable, f"{folder}/tools/{name}"], stdout=subprocess.PIPE, text=True) as process:
            *scans, summary = process.stdout.read().splitlines()
            memory = os.wait4(process.pid, 0)[2].ru_maxrss * 1024 / 1e9
        print(*scans, sep="\n")
        *scores, cost = summary.split("; ")
        yield Figure(f"The {name} scans: cost", float(cost.split()[-1]), 15, "plain fits", "; ".join(scores))
        yield Figure("The same: bars that are missed", sum("SHORT" in score for score in scores), 0, "")
        yield Figure("The same: peak memory", memory, 2, "GB")


def located_ridged_horn() -> Iterator[Figure]:
    """The costliest of the real scans, which is fitted again to try a drift."""
    if not (folder := reference_data("the ridged horn")):
        return
    case = np.load(folder / "measured/ridged-5500.npz")
    scan = nfff.make_scan(case["positions"], case["values"], case["pol"], float(case["frequency"]))
    nfff.transform(trial(1)[1])
    modal, (seconds, _) = mean_time(partial(nfff.transform, scan, locate="off"), 3), timed(scan)
    yield Figure("The ridged horn at 5.5 GHz", seconds / modal, 50, "plain fits", f"{seconds:.0f} s")


def located_cylinder() -> Iterator[Figure]:
    antenna = sim.planar_array(FREQUENCY, (12, 25)).turned([(0, 0, 1), (1, 0, 0), (0, 1, 0)])
    scan = sim.add_noise(sim.measure(antenna, sim.cylindrical_grid(7, 44, 0.45, 2.4)).drop_vars("nominal"), 65)
    nfff.transform(trial(1)[1])
    modal, (seconds, solution) = mean_time(partial(nfff.transform, scan, locate="off"), 3), timed(scan)
    detail = f"{seconds:.1f} s; {scan.sizes['point']:,} points; {scored(solution, antenna)[0]:.0f} dB"
    yield Figure("A 12 x 25 array on a cylinder", seconds / modal, 50, "plain fits", detail)


def located_scaling() -> Iterator[Figure]:
    """A small array under a plane that is sampled ever more finely. The memory is that of the arrays."""
    antenna, costs = sim.planar_array(FREQUENCY, (4, 4), steer=(10, 30)), []
    nfff.transform(trial(1)[1])
    for step in (0.3, 0.3 / np.sqrt(10)):
        scan = sim.add_noise(sim.measure(antenna, sim.planar_grid(3, 14, step)).drop_vars("nominal"), 60)
        tracemalloc.start()
        seconds, solution = timed(scan)
        costs.append((seconds, tracemalloc.get_traced_memory()[1] / 1e9))
        tracemalloc.stop()
    detail = f"{scan.sizes['point']:,} points; {solution.report.operator.item()}"
    for name, (few, many) in zip(("time", "memory"), zip(*costs)):
        yield Figure(f"Locating with ten times the points: {name}", many / few, 15, "times", f"{many:.2g}; {detail}")


def located_estimate() -> Iterator[Figure]:
    """Whole transformations of closed, well-sampled scans, against the same with no estimate and no thought of locating."""
    scans = {
        "regular": sim.measure(ball(160), sim.spherical_grid(40, 180 / 182)).drop_vars("nominal"),
        "irregular": rough_sphere(48, 180 / 66)[1],
        "small": nfff.studies.example_scan("horn-sphere"),
    }
    for name, scan in scans.items():
        ratios = []
        for _ in range(5):
            with mock.patch.object(task, "with_estimate", lambda fit, *_: fit):
                bare = mean_time(partial(nfff.transform, scan, locate="off"), 3)
            ratios.append(mean_time(partial(nfff.transform, scan), 3) / bare)
        yield Figure(f"The estimate on a closed scan, {name}", np.median(ratios), 1.2, "times", f"of {bare:.3f} s")


def located_aperture() -> Iterator[Figure]:
    antenna = sim.planar_array(FREQUENCY, (120, 120), steer=(8, 30))
    grid = sim.random_errors(sim.planar_grid(50, 142, 0.45), 0.3)
    scan, directions = (
        sim.add_noise(sim.measure(antenna, grid).drop_vars("nominal"), 70),
        {"theta": np.arange(0, 40, 0.3)},
    )
    (modal, modes), (located, solution) = timed(scan, locate="off"), timed(scan)
    true = antenna.far_field(3, **directions)
    before, after = (float(nfff.error_level(fit.far_field(3, **directions), true).max()) for fit in (modes, solution))
    detail = f"{located:.0f} s against {modal:.1f} s; {scan.sizes['point']:,} points; {solution.report.located.item()}"
    yield Figure("Locating an aperture of 60 wavelengths", located / modal, 15, "plain fits", detail)
    yield Figure("The same: its error", after, before, "dB")
    estimate = solution.report.error_db.item()
    yield Figure("The same: its error over the estimate", after - estimate, 3, "dB", f"estimated {estimate:.0f} dB")


def located_loose_box() -> Iterator[Figure]:
    """A steered array of 4 by 4.5 wavelengths under a plane that sags, on its box with a wavelength of room all round.

    A third of the time goes to the operator's entries, and most of the rest to dense algebra on some 1,300 fields.
    """
    antenna = sim.planar_array(FREQUENCY, (8, 9), taper=15, steer=(15, 30))
    antenna += sim.electric_dipoles(FREQUENCY, antenna.positions - (0, 0, 0.25), 0.3j * antenna.electric)
    scan = sim.measure(antenna, sim.random_errors(sim.planar_grid(3.2, 25.2, 0.42), 0.5, along=0.05)).drop_vars(
        "nominal"
    )
    box, directions = (-3.02, -3.27, -1.3, 3.02, 3.27, 1.1), {"theta": np.arange(0, 71.0)}
    nfff.transform(trial(1)[1])
    # The yardstick is timed next to each run, because a shared machine's speed drifts.
    runs = [(mean_time(partial(nfff.transform, scan, locate="off"), 3), *timed(scan, box=box)) for _ in range(3)]
    modal, seconds, solution = sorted(runs, key=lambda run: run[1] / run[0])[1]
    error = float(nfff.error_level(solution.far_field(3, **directions), antenna.far_field(3, **directions)).max())
    detail = f"{seconds:.1f} s against {modal:.2f} s; {solution.report.unknowns.item():,} unknowns"
    yield Figure("Sources on a loose box", seconds / modal, 20, "modal fits", detail)
    yield Figure("The same: largest error to theta 70", error, -70, "dB")


BENCHMARKS = [
    located_trials,
    located_references,
    located_ridged_horn,
    located_cylinder,
    located_scaling,
    located_estimate,
    located_aperture,
    located_loose_box,
]
