"""What many beams on one plane cost together, and what sharing does to each one's error."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from benchmarks.harness import Figure, timed
from benchmarks.modal import FREQUENCY
from nfff_core import simulation as sim
from ordinary import scored

BEAMS = 32
STEERING = [(45 * np.sqrt(index / BEAMS), 137.5 * index) for index in range(BEAMS)]
"""Theta and phi on a sunflower's spiral, which fills a cone of 45 degrees evenly."""


def beams_on_a_plane() -> Iterator[Figure]:
    """An array of 8 by 8 elements, with the receiver's noise 55 dB below each beam's peak."""
    antennas, grid = (
        [sim.planar_array(FREQUENCY, taper=10, steer=steer) for steer in STEERING],
        sim.planar_grid(3, 16, 0.47),
    )
    scans = [sim.add_noise(sim.measure(antenna, grid), 55, seed=seed) for seed, antenna in enumerate(antennas)]
    timed(scans[0])
    times, separate = zip(*(timed(scan, workers=1) for scan in scans))
    seconds, together = timed(xr.concat(scans, "beam", ["value"]), workers=1)
    errors = np.array([scored(together.sel(beam=name), antenna)[0] for name, antenna in enumerate(antennas, 1)])
    losses = errors - [scored(solution, antenna)[0] for solution, antenna in zip(separate, antennas)]
    single, excess = np.median(times), errors - together.report.error_db.values[:, 0]
    yield Figure(f"{BEAMS} beams on one plane", seconds / single, 4, "transformations", f"of {single:.2f} s")
    yield Figure("The same: most error over a beam's own", losses.max(), 3, "dB", f"{losses.mean():+.1f} dB on average")
    yield Figure("The same: most error over the estimate", excess.max(), 0, "dB")


BENCHMARKS = [beams_on_a_plane]
