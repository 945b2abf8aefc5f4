"""What looking for the range's faults costs, and what removing them does."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Figure, once, timed
from nfff_core import simulation as sim
from nfff_core.model.basics import SPEED_OF_LIGHT
from nfff_core.run.transformation import solve

_SIZES = {"2,700": (5.0, 1.5), "100,000": (0.8, 8.0)}
"""By the number of points, the angular step in degrees and the antenna's radius in wavelengths."""


def range_faults() -> Iterator[Figure]:
    """Random dipoles inside a sphere whose radius wobbles by a tenth of a wavelength."""
    rng = np.random.default_rng(0)
    for points, (step, radius) in _SIZES.items():
        places = rng.uniform(-1, 1, (30, 3)) * radius / np.sqrt(3)
        antenna = sim.electric_dipoles(SPEED_OF_LIGHT, places, rng.normal(size=(30, 3)))
        grid = sim.random_errors(sim.spherical_grid(2 * radius + 2, step), 0.1)
        spoiled = sim.add_faults(sim.measure(antenna, grid, backlash=0.03), outliers=0.005)
        clean, faulty = (sim.add_noise(scan, 60) for scan in (sim.measure(antenna, grid), spoiled))
        pairs = [
            [once(lambda: solve(clean, {}, thorough=thorough, estimated=True)) for thorough in (False, True)]  # noqa: B023
            for _ in range(3)
        ]
        without, examined = np.min(pairs, axis=0)
        yield Figure(
            f"Diagnosis of plain noise, {points} points", examined / without, 1.2, "times", f"{examined:.2f} s"
        )
        seconds, solution = timed(faulty, correct="auto")
        unchecked = once(lambda: solve(faulty, {}, thorough=False, estimated=True))  # noqa: B023
        share = np.radians(solution.report.backlash_deg.item()) * (2 * radius + 2) / 0.03
        detail = f"{seconds:.1f} s, or {seconds / examined:.0f} of the faultless scan; "
        detail += f"{solution.report.outliers.item()} outliers, and {share:.3f} of the backlash"
        yield Figure(
            f"Backlash and outliers removed, {points} points", seconds / unchecked, 10, "transformations", detail
        )


BENCHMARKS = [range_faults]
