"""What locating the antenna and estimating the error cost, and the speed of the sources that they lean on."""

from collections.abc import Iterator
from functools import partial
from unittest import mock

import numpy as np

import nfff_core as nfff
from benchmarks.harness import Figure, mean_time, timed
from benchmarks.modal import FREQUENCY, ball, rough_sphere
from nfff_core import simulation as sim
from nfff_core.run import job
from ordinary import scored, trial


def located_trials() -> Iterator[Figure]:
    """Ninety ordinary scans with no option, against their plain fits."""
    nfff.transform(trial(1)[1])
    rows = []
    for antenna, scan in map(trial, range(90)):
        (plain, modes), (located, solution) = timed(scan, locate="off"), timed(scan)
        rows.append((plain, located, scored(modes, antenna)[0], scored(solution, antenna)[0]))
    plain, located, before, after = np.array(rows).T
    detail = f"{located.sum():.0f} s against {plain.sum():.0f} s"
    yield Figure("Ordinary scans with no option", located.sum() / plain.sum(), 15, "plain fits", detail)
    for name, share, bar in (("median error", 50, -52), ("worst tenth from", 90, -40)):
        detail = f"plain fits {np.percentile(before, share):.0f} dB"
        yield Figure(f"Ordinary scans: {name}", np.percentile(after, share), bar, "dB", detail)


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
            with mock.patch.object(job, "with_estimate", lambda fit, accuracy: fit):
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
    (plain, modes), (located, solution) = timed(scan, locate="off"), timed(scan)
    true = antenna.far_field(3, **directions)
    before, after = (float(nfff.error_level(one.far_field(3, **directions), true).max()) for one in (modes, solution))
    detail = f"{located:.0f} s against {plain:.1f} s; {scan.sizes['point']:,} points; {solution.report.located.item()}"
    yield Figure("Locating an aperture of 60 wavelengths", located / plain, 15, "plain fits", detail)
    yield Figure("The same: its error", after, before, "dB", f"estimated {solution.report.error_db.item():.0f} dB")


def located_loose_box() -> Iterator[Figure]:
    """A steered array of 4 by 4.5 wavelengths under a plane that sags, on its box with a wavelength of room all round."""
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


BENCHMARKS = [located_trials, located_estimate, located_aperture, located_loose_box]
