"""A file's coordinates as Cartesian points, and the unit vectors that go with them."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nfff_core.formats.files import reading_threads
from nfff_core.geometry.surfaces import Cylinder, Plane, Sphere, Surface
from nfff_core.model.basics import Array
from nfff_core.model.scan import AXES

_PIECE_POINTS = 32_000
"""This many points are converted at once, so that their arrays stay in the processor's cache."""


@dataclass(frozen=True)
class SurfaceCoordinates:
    """Points by their coordinates on a surface, in metres and degrees.

    (`u`, `v`, `distance`) is (x, y, z) on a plane, (phi, z, rho) on a cylinder and (theta, phi, r) on a sphere. The
    angles that a file states fix the unit vectors, also at a pole and for a negative theta.
    """

    surface: Surface
    u: Array
    v: Array
    distance: Array

    @cached_property
    def points(self) -> Array:
        """The Cartesian points, as (points, 3)."""
        return self._in_pieces(3, self._points_of).T

    def vectors(self, wanted: Sequence[str | Array]) -> Array:
        """The `wanted` unit vectors, as (points, len(wanted), 3).

        Each is given as a component's name, as one vector, or as a vector for each point.
        """
        given = [
            np.eye(3)[AXES.index(direction)] if isinstance(direction, str) and direction in AXES else direction
            for direction in wanted
        ]
        shape = (self.u.size, len(given), 3)
        if all(np.shape(direction) == (3,) for direction in given):
            return np.broadcast_to(np.array(given), shape)

        def columns(piece: slice) -> list[Any]:
            cos_phi, sin_phi = self._azimuth(piece)
            cos_theta, sin_theta = self._polar_angle(piece, cos_phi, sin_phi)
            unit_vectors: dict[str, Any] = {
                "phi": (-sin_phi, cos_phi, 0.0),
                "rho": (cos_phi, sin_phi, 0.0),
                "theta": (cos_theta * cos_phi, cos_theta * sin_phi, -sin_theta),
                "r": (sin_theta * cos_phi, sin_theta * sin_phi, cos_theta),
            }
            cartesian: list[Any] = []
            for direction in given:
                if isinstance(direction, str):
                    cartesian.extend(unit_vectors[direction])
                else:
                    cartesian.extend(direction if direction.ndim == 1 else direction[piece].T)
            return cartesian

        return np.moveaxis(self._in_pieces(3 * len(given), columns).reshape(-1, 3, self.u.size), -1, 0)

    def _points_of(self, piece: slice) -> tuple[Array, ...]:
        """The x, y and z of a `piece` of the points."""
        if isinstance(self.surface, Plane):
            return self.u[piece], self.v[piece], self.distance[piece]
        cos_phi, sin_phi = self._azimuth(piece)
        rho, z = self.distance[piece], self.v[piece]
        if isinstance(self.surface, Sphere):
            cos_theta, sin_theta = self._polar_angle(piece, cos_phi, sin_phi)
            radius = self.distance[piece]
            rho, z = radius * sin_theta, radius * cos_theta
        return rho * cos_phi, rho * sin_phi, z

    def _azimuth(self, piece: slice) -> tuple[Array, Array]:
        """The cosine and sine of the azimuth phi, for a `piece` of the points."""
        if isinstance(self.surface, Plane):
            return _cos_and_sin(np.arctan2(self.v[piece], self.u[piece]))
        return _cos_and_sin(np.radians((self.u if isinstance(self.surface, Cylinder) else self.v)[piece]))

    def _polar_angle(self, piece: slice, cos_phi: Array, sin_phi: Array) -> tuple[Array, Array]:
        """The cosine and sine of the polar angle theta, for a `piece` of the points."""
        if isinstance(self.surface, Sphere):
            return _cos_and_sin(np.radians(self.u[piece]))
        x, y, z = self._points_of(piece)
        return _cos_and_sin(np.arctan2(x * cos_phi + y * sin_phi, z))

    def _in_pieces(self, width: int, columns: Callable[[slice], Sequence[Array | float]]) -> Array:
        """The `columns` of all points, as (width, points). Working in pieces on threads halves the time on a large file."""
        components = np.empty((width, self.u.size))

        def fill(start: int) -> None:
            piece = slice(start, start + _PIECE_POINTS)
            for row, column in zip(components, columns(piece)):
                row[piece] = column

        with ThreadPoolExecutor(reading_threads()) as pool:
            list(pool.map(fill, range(0, self.u.size, _PIECE_POINTS)))
        return components


def _cos_and_sin(angle: Array) -> tuple[Array, Array]:
    """The cosine and sine of an angle, from the tangent of its half, which NumPy computes faster than either."""
    tangent = np.tan(0.5 * angle)
    scale = 2 / (1 + tangent**2)
    return scale - 1, scale * tangent
