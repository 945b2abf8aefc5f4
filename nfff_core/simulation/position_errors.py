"""The papers' models of where a probe ends up.

In each, `across` is in metres along z, rho or r. `along` is in metres and goes to x, y or z on the surface, and `angle`
is in degrees and goes to theta and phi.
"""

import numpy as np

from nfff_core.model.basics import Array
from nfff_core.simulation.grids import Grid

_RATES = np.array([(0.35, 0.65), (0.25, 0.15), (0.15, 0.11)])
_SHIFTS = np.array([(4.55, 4.2), (-4.25, 2.85), (-3.3, -1.43)])
"""Wittmann's rates and phases in radians, by row and by column, for each of the three coordinates."""


def random_errors(grid: Grid, across: float, *, along: float = 0.0, angle: float = 0.0, seed: int = 0) -> Grid:
    """The grid with the errors of Farouq, Serhir and Picard (2015, eq. 25): uniform in 0..`across`, and in ± the other two."""
    draws = np.random.default_rng(seed).uniform((-1, -1, 0), 1, grid.actual.shape)
    return grid.displaced(draws * _amplitudes(grid, across, along, angle))


def periodic_errors(
    grid: Grid, across: float, *, along: float = 0.0, angle: float = 0.0, shifted: bool = False
) -> Grid:
    """Wittmann, Alpert and Francis (1998): products of cosines of the row and the column (eqs. 10 and 11).

    `shifted` adds the phases of eq. 12, which leave scallops along the edges.
    """
    waves = np.cos(grid.indices[:, None, :] * _RATES + (_SHIFTS if shifted else 0)).prod(axis=-1)
    return grid.displaced(waves * _amplitudes(grid, across, along, angle))


def layered_errors(grid: Grid, across: float, *, seed: int = 0) -> Grid:
    """Each sample from one of three surfaces, at 0 and plus or minus `across` / 2, as in Farouq's measurements."""
    layer = np.random.default_rng(seed).integers(-1, 2, len(grid.actual))
    return grid.displaced(np.outer(layer, (0, 0, across / 2)))


def column_errors(grid: Grid, across: float, *, seed: int = 0) -> Grid:
    """A distance error that depends on the row alone, partly periodic and partly random, and peaks at `across`."""
    rows, row = np.unique(grid.indices[:, 0], return_inverse=True)
    profile = np.cos(0.35 * rows) + 0.5 * np.random.default_rng(seed).uniform(-1, 1, rows.size)
    return grid.displaced(np.outer(profile[row] / np.abs(profile).max(), (0, 0, across)))


def _amplitudes(grid: Grid, across: float, along: float, angle: float) -> Array:
    return np.array([*(np.radians(angle) if angular else along for angular in grid.surface.angular), across])
