"""The three families of scan surface, as coordinate systems.

Each gives a point two coordinates (u, v) along the surface and one `distance` across it, with a right-handed frame
(u, v, outward). Angles are radians.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nfff_core.model.basics import Array, Vector

_ON_AXIS = 1e-6
"""A point within this many radians of a pole is on it, as far as exported digits tell."""


@dataclass(frozen=True)
class Surface(ABC):
    """A family of scan surfaces about a `center` in metres, one for each distance."""

    center: Vector = (0.0, 0.0, 0.0)

    name: ClassVar[str]
    """The adjective that options and reports use, as "planar"."""
    noun: ClassVar[str]
    """The word for the surface in a message, as "plane"."""
    within: ClassVar[str] = "inside"
    """The word for the antenna's side of the surface in a message."""
    axes: ClassVar[tuple[str, str, str]]
    """The names of u, v and the distance."""
    angular: ClassVar[tuple[bool, bool]]
    """Whether u and v are angles."""
    wraps: ClassVar[tuple[bool, bool]]
    """Whether u and v repeat after a full turn."""
    thickest: ClassVar[float] = 0.55
    """The scatter across it, over its `size`, up to which a scan still counts as this shape."""

    @abstractmethod
    def coordinates(self, points: Array) -> tuple[Array, Array, Array]:
        """u, v and distance of Cartesian `points` (n, 3)."""

    @abstractmethod
    def points(self, u: Array, v: Array, distance: Array) -> Array:
        """The Cartesian points (n, 3) at those coordinates: the inverse of `coordinates`."""

    @abstractmethod
    def frame(self, u: Array, v: Array) -> Array:
        """The unit vectors along u, v and outward, as the rows of (n, 3, 3)."""

    @abstractmethod
    def size(self, u: Array, v: Array, distance: Array) -> float:
        """The length against which the scatter in distance is judged."""

    def on_axis(self, u: Array, v: Array) -> Array:
        """True where v has no meaning."""
        return np.zeros(u.shape, bool)

    def tidy_rows(self, u: Array, step: float) -> Array:
        """Lattice values of u, put exactly on the poles and on equal parts of the way between, if that was meant."""
        return u

    def flatten(self, u: Array, v: Array, distance: float) -> Array:
        """Cartesian points on the one surface at `distance`."""
        return self.points(u, v, np.full(u.shape, distance))


class Plane(Surface):
    """The planes of constant z, with u = x and v = y."""

    name, noun, axes = "planar", "plane", ("x", "y", "z")
    angular = wraps = (False, False)
    within = "behind"
    thickest = 0.25

    def coordinates(self, points: Array) -> tuple[Array, Array, Array]:
        x, y, z = (points - self.center).T
        return x, y, z

    def points(self, u: Array, v: Array, distance: Array) -> Array:
        return np.stack([u, v, distance], axis=-1) + self.center

    def frame(self, u: Array, v: Array) -> Array:
        return np.broadcast_to(np.eye(3), (*np.shape(u), 3, 3))

    def size(self, u: Array, v: Array, distance: Array) -> float:
        return float(min(np.ptp(u), np.ptp(v)))


class Cylinder(Surface):
    """The cylinders about the z axis, with u = phi and v = z."""

    name, noun, axes = "cylindrical", "cylinder", ("phi", "z", "rho")
    angular = wraps = (True, False)

    def coordinates(self, points: Array) -> tuple[Array, Array, Array]:
        x, y, z = (points - self.center).T
        return np.arctan2(y, x), z, np.hypot(x, y)

    def points(self, u: Array, v: Array, distance: Array) -> Array:
        return np.stack([distance * np.cos(u), distance * np.sin(u), v], axis=-1) + self.center

    def frame(self, u: Array, v: Array) -> Array:
        cos, sin = np.cos(u), np.sin(u)
        zero, unity = np.zeros(np.shape(u)), np.ones(np.shape(u))
        return _rows((-sin, cos, zero), (zero, zero, unity), (cos, sin, zero))

    def size(self, u: Array, v: Array, distance: Array) -> float:
        return float(min(np.median(distance), np.ptp(v)))


class Sphere(Surface):
    """The spheres, with u = theta and v = phi."""

    name, noun, axes = "spherical", "sphere", ("theta", "phi", "r")
    angular, wraps = (True, True), (False, True)

    def coordinates(self, points: Array) -> tuple[Array, Array, Array]:
        x, y, z = (points - self.center).T
        rho = np.hypot(x, y)
        return np.arctan2(rho, z), np.arctan2(y, x), np.hypot(rho, z)

    def points(self, u: Array, v: Array, distance: Array) -> Array:
        return distance[..., None] * direction(u, v) + self.center

    def frame(self, u: Array, v: Array) -> Array:
        cos_t, sin_t, cos_p, sin_p = np.broadcast_arrays(np.cos(u), np.sin(u), np.cos(v), np.sin(v))
        return _rows(
            (cos_t * cos_p, cos_t * sin_p, -sin_t), (-sin_p, cos_p, 0 * sin_p), (sin_t * cos_p, sin_t * sin_p, cos_t)
        )

    def size(self, u: Array, v: Array, distance: Array) -> float:
        return float(np.median(distance))

    def on_axis(self, u: Array, v: Array) -> Array:
        return np.abs(np.sin(u)) < _ON_AXIS

    def tidy_rows(self, u: Array, step: float) -> Array:
        steps = round(np.pi / step)
        if u.min() < step / 4 and abs(np.pi / step - steps) < 0.25:
            return np.pi * np.rint(u * steps / np.pi) / steps
        south_snapped = np.where(u > np.pi - step / 4, np.pi, u)
        return np.where(u < step / 4, 0.0, south_snapped)


SURFACES: dict[str, type[Surface]] = {kind.name: kind for kind in (Plane, Cylinder, Sphere)}


def direction(theta: Array, phi: Array) -> Array:
    """Unit vectors (..., 3) towards `theta`, `phi`."""
    sin = np.sin(theta)
    return np.stack(np.broadcast_arrays(sin * np.cos(phi), sin * np.sin(phi), np.cos(theta)), axis=-1)


def components(frames: Array, index: Array, vectors: Array) -> Array:
    """The components (3, n) of each of the `vectors` (n, 3), in the frame that `index` picks for it."""
    columns = np.ascontiguousarray(vectors.T)
    return np.array([sum(frames[:, row, axis][index] * columns[axis] for axis in range(3)) for row in range(3)])


def spread_directions(count: int) -> Array:
    """`count` unit vectors spread evenly on a golden-angle spiral."""
    index = np.arange(count)
    return direction(np.arccos(1 - (2 * index + 1) / count), index * np.pi * (3 - np.sqrt(5)))


def _rows(*rows: tuple[Array, Array, Array]) -> Array:
    """Matrices (..., 3, 3) from their `rows`. Each entry stays contiguous, which is fastest to fill and to sum over."""
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))
