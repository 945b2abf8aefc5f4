"""How far a pattern may be off in each direction. It is kept on a coarse grid, since an error's envelope is smooth."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from nfff_core.geometry.regions import Region
from nfff_core.geometry.surfaces import direction
from nfff_core.model.basics import Array
from nfff_core.model.pattern import fold_angles

STEP = 3.0
"""The grid's step in degrees. Past the edge of a scan the error grows by 1 to 2 dB a degree, which this follows in decibels."""
THETA, PHI = np.arange(0, 180 + STEP / 2, STEP), np.arange(0, 360, STEP)
DIRECTIONS = direction(np.radians(THETA)[:, None], np.radians(PHI))
AREAS = np.broadcast_to(
    np.sin(np.radians(THETA))[:, None] / np.sin(np.radians(THETA)).sum() / PHI.size, DIRECTIONS.shape[:2]
)
"""The share of the sphere that each node stands for."""
_COVERAGE = 2.0
"""The bound over the RMS error. Of the some hundreds of independent directions in a pattern, the worst is about that far out."""
_MOST_SUBSTEPS = 9
"""The most directions that are tried between two nodes. That resolves the edge of a scan 170 wavelengths wide."""

Causes = Mapping[str, Array]
"""The mean square error in V^2 on (THETA, PHI), by the code of its cause."""


def mean_square(errors: Iterable[Array], nodes: tuple[int, int] = (3, 3)) -> Array:
    """The mean square on (THETA, PHI) of draws of an error, each a far field (2, THETA, PHI).

    It is also averaged over a window of so many `nodes` in theta and phi, which fills the nulls that a few draws have by chance.
    """
    size = np.sqrt(np.mean([(error.real**2 + error.imag**2).sum(axis=0) for error in errors], axis=0))
    return np.maximum(ndimage.uniform_filter(size, nodes, mode=("nearest", "wrap")), 0) ** 2


def envelope_of(field: Callable[[Array, Array], Array], finest: float) -> Array:
    """The `mean_square` of a single `field`, a function of theta and phi whose lobes may be as narrow as `finest` radians."""
    half = min(int(STEP / np.degrees(finest) / 2 + 0.4), _MOST_SUBSTEPS // 2)
    offsets = STEP * np.arange(-half, half + 1) / (2 * half + 1)
    fine = field((THETA[:, None] + offsets).ravel().clip(0, 180), (PHI[:, None] + offsets).ravel())
    power = (fine.real**2 + fine.imag**2).sum(axis=0).reshape(THETA.size, offsets.size, PHI.size, offsets.size)
    # Half the power of a lobe's peak is its mean square.
    return np.maximum(power.max(axis=(1, 3)) / 2, mean_square([fine[:, half :: offsets.size, half :: offsets.size]]))


def uniform_map(power: float) -> Array:
    """A map with the same mean square error, `power` in V^2, in all directions."""
    return np.full(AREAS.shape, power)


def bound_of(causes: Causes) -> Array:
    """The error in volts on (THETA, PHI) that all `causes` together are unlikely to exceed."""
    return (_COVERAGE * np.sqrt(sum(causes.values(), uniform_map(0.0)))).astype(np.float32)


def rms_of(bound: Array) -> Array:
    """The RMS length of the error that has that `bound`."""
    return bound / _COVERAGE


def interpolated(bound: Array, theta: Array, phi: Array, listed: bool) -> Array:
    """A `bound` at other angles in degrees: on (theta, phi), or on the pairs if they are `listed`."""
    # The first two columns are repeated at the end, since phi wraps round.
    levels = np.log(np.maximum(np.c_[bound, bound[:, :2]], 1e-37), dtype=float)

    def between(angle: Array, last: int) -> tuple[Array, Array]:
        """The node below each `angle`, which is at most `last`, and the fraction of a step beyond that node."""
        node = np.minimum(angle // STEP, last).astype(int)
        return node, angle / STEP - node

    if listed:
        theta, phi, _ = fold_angles(theta, phi)
        return np.exp(ndimage.map_coordinates(levels, [theta / STEP, phi % 360 / STEP], order=1, mode="nearest"))
    theta, phi_offsets, _ = fold_angles(theta, np.zeros(theta.size))
    row, row_fraction = between(theta, THETA.size - 2)
    rings = levels[row] + row_fraction[:, None] * (levels[row + 1] - levels[row])
    on_grid = np.empty((theta.size, phi.size))
    for offset in np.unique(phi_offsets):
        column, column_fraction = between((phi + offset) % 360, PHI.size)
        ring_levels = rings[phi_offsets == offset]
        before, after = ring_levels[:, column], ring_levels[:, column + 1]
        on_grid[phi_offsets == offset] = before + column_fraction * (after - before)
    return np.exp(on_grid)


class WorstError(NamedTuple):
    """The largest error in volts, and its direction in degrees."""

    size: float
    theta: float
    phi: float


def worst_in(bound: Array, region: Region) -> WorstError | None:
    """The largest value of a `bound` within a `region`; None if the region is empty."""
    return worst_of_each([bound], region)[0]


def worst_of_each(bounds: Sequence[Array], region: Region) -> list[WorstError | None]:
    """`worst_in` for several `bounds`. Where the region has a border, which may run between the nodes, more directions are tried."""
    theta = THETA
    if len(region.caps):
        theta = np.arange(0, 180.5, STEP / 3)
        inside = region.contains(direction(np.radians(theta)[:, None], np.radians(PHI)))
        rings = inside.any(axis=1)
        if not rings.any():
            return [None] * len(bounds)
        theta = theta[rings]
        bounds = [np.where(inside[rings], interpolated(bound, theta, PHI, listed=False), -1) for bound in bounds]
    maxima = [np.unravel_index(bound.argmax(), bound.shape) for bound in bounds]
    return [
        WorstError(float(bound[row, column]), theta[row], PHI[column]) if bound[row, column] >= 0 else None
        for bound, (row, column) in zip(bounds, maxima)
    ]
