"""The points of classical scans, and the same points displaced."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nfff_core.geometry.surfaces import Cylinder, Plane, Sphere, Surface
from nfff_core.methods.nonredundant.sampling import Sampling, theta_of
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.limits import MOST_POINTS


@dataclass(frozen=True)
class Grid:
    """Scan points. Each array has a row for each point."""

    surface: Surface
    indices: Array
    """The row and the column of each point, counted from the middle."""
    nominal: Array
    """u, v and distance as planned, in metres and radians."""
    actual: Array
    """u, v and distance as reached."""

    @property
    def positions(self) -> Array:
        """Where the probe is: x, y, z in metres."""
        return self.surface.points(*self.actual.T)

    def displaced(self, offsets: Array) -> Self:
        """The grid with its actual positions moved by `offsets` (n, 3) in u, v and distance."""
        return replace(self, actual=self.actual + offsets)

    def where(self, keep: Array) -> Self:
        """The points for which `keep` is True."""
        return replace(self, indices=self.indices[keep], nominal=self.nominal[keep], actual=self.actual[keep])


def planar_grid(distance: float, size: float | tuple[float, float], step: float) -> Grid:
    """A rectangle at z = `distance`, `size` metres between its outer points."""
    width, height = np.broadcast_to(size, 2)
    return _product_grid(Plane(), _centred(width, step), _centred(height, step), distance)


def plane_polar_grid(distance: float, radius: float, step: float, angle_step: float | None = None) -> Grid:
    """Rings `step` apart at z = `distance`. By default the spokes are `step` apart on the outer ring."""
    rho = step * np.arange(_point_count(radius, step))
    polar = _product_grid(Plane(), rho, _full_turn(angle_step or float(np.degrees(step / radius))), distance)
    # The centre is kept once, and not for every spoke.
    polar = polar.where((polar.nominal[:, 0] > 0) | (polar.nominal[:, 1] == 0))
    rho, phi, z = polar.nominal.T
    points = np.c_[rho * np.cos(phi), rho * np.sin(phi), z]
    return replace(polar, nominal=points, actual=points)


def cylindrical_grid(radius: float, height: float, step: float, angle_step: float) -> Grid:
    """Rings `step` metres apart over `height`, with points `angle_step` degrees apart."""
    return _product_grid(Cylinder(), _full_turn(angle_step), _centred(height, step), radius)


def spherical_grid(radius: float, angle_step: float, theta_max: float = 180.0) -> Grid:
    """Equal steps in theta and phi from the north pole, with the step shortened if need be to divide 180 degrees."""
    step = 180 / _step_count(180, angle_step)
    return _product_grid(
        Sphere(), np.radians(step * np.arange(_point_count(theta_max, step))), _full_turn(step), radius
    )


def sampling_grid(sampling: Sampling, displacement: float = 0.0, on_parallels: bool = False, seed: int = 0) -> Grid:
    """Non-redundant samples. All but the pole stray by up to `displacement` steps, or each parallel does as a whole."""
    parallel = sampling.parallel
    rng = np.random.default_rng(seed)
    nominal = np.c_[sampling.theta[parallel], sampling.phi, np.full(sampling.size, sampling.distance)]
    actual = nominal.copy()
    if displacement:
        along, round_ = displacement * rng.uniform(-1, 1, (2, sampling.size)) * (parallel > 0)
        xi = sampling.step * (parallel + (along[sampling.starts][parallel] if on_parallels else along))
        actual[1:, 0] = theta_of(sampling.contour, sampling.distance, np.minimum(xi, 2 * np.pi - xi)[1:])
        actual[:, 1] += round_ * 2 * np.pi / sampling.counts[parallel]
    return Grid(Sphere(), np.c_[parallel, np.arange(sampling.size) - sampling.starts[parallel]], nominal, actual)


def _point_count(span: float, step: float) -> int:
    """The number of points `step` apart that fit in a `span`."""
    if not (step > 0 and 0 < span / step < MOST_POINTS):
        raise InputError(
            f"A grid needs a positive size and a positive step that is not tiny, not {span:g} and {step:g}."
        )
    return int(span / step + 1e-6) + 1


def _step_count(span: float, step: float) -> int:
    """The fewest equal steps, no longer than `step`, that divide a `span`."""
    count = _point_count(span, step) - 1
    return count if count * step > span - 1e-6 * step else count + 1


def _centred(span: float, step: float) -> Array:
    count = _point_count(span, step)
    return step * (np.arange(count) - (count - 1) / 2)


def _full_turn(step: float) -> Array:
    count = _step_count(360, step)
    return 2 * np.pi * np.arange(count) / count


def _product_grid(surface: Surface, u: Array, v: Array, distance: float) -> Grid:
    if u.size * v.size > MOST_POINTS:
        raise InputError(
            f"The grid would have {u.size * v.size:,} points, and the limit is {MOST_POINTS:,}. Use a longer step."
        )
    rows, columns = (index.ravel() for index in np.indices((u.size, v.size)))
    coordinates = np.c_[u[rows], v[columns], np.full(rows.size, float(distance))]
    return Grid(surface, np.c_[rows - u.size // 2, columns - v.size // 2], coordinates, coordinates)
