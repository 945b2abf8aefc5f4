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

_PIECE = 32_000


@dataclass(frozen=True)
class Places:
    """The surface's three coordinates, with angles in degrees. Those that a file states fix the unit vectors."""

    surface: Surface
    u: Array
    v: Array
    distance: Array

    @cached_property
    def points(self) -> Array:
        return self._in_pieces(3, self._points_of).T

    def vectors(self, wanted: Sequence[str | Array]) -> Array:
        """(points, len(wanted), 3), from the names of components or from vectors that are given already."""
        given = [np.eye(3)[AXES.index(one)] if isinstance(one, str) and one in AXES else one for one in wanted]
        shape = (self.u.size, len(given), 3)
        if all(np.shape(one) == (3,) for one in given):
            return np.broadcast_to(np.array(given), shape)

        def columns(piece: slice) -> list[Any]:
            cos, sin = self._turn(piece)
            up, outward = self._tilt(piece, cos, sin)
            known: dict[str, Any] = {
                "phi": (-sin, cos, 0.0),
                "rho": (cos, sin, 0.0),
                "theta": (up * cos, up * sin, -outward),
            }
            known["r"] = outward * cos, outward * sin, up
            parts = (known[one] if isinstance(one, str) else (one if one.ndim == 1 else one[piece].T) for one in given)
            return [column for part in parts for column in part]

        return np.moveaxis(self._in_pieces(3 * len(given), columns).reshape(-1, 3, self.u.size), -1, 0)

    def _points_of(self, piece: slice) -> tuple[Array, ...]:
        if isinstance(self.surface, Plane):
            return self.u[piece], self.v[piece], self.distance[piece]
        (cos, sin), rho, z = self._turn(piece), self.distance[piece], self.v[piece]
        if isinstance(self.surface, Sphere):
            up, outward = self._tilt(piece, cos, sin)
            rho, z = rho * outward, rho * up
        return rho * cos, rho * sin, z

    def _turn(self, piece: slice) -> tuple[Array, Array]:
        if isinstance(self.surface, Plane):
            return _cos_and_sin(np.arctan2(self.v[piece], self.u[piece]))
        return _cos_and_sin(np.radians((self.u if isinstance(self.surface, Cylinder) else self.v)[piece]))

    def _tilt(self, piece: slice, cos: Array, sin: Array) -> tuple[Array, Array]:
        if isinstance(self.surface, Sphere):
            return _cos_and_sin(np.radians(self.u[piece]))
        x, y, z = self._points_of(piece)
        return _cos_and_sin(np.arctan2(x * cos + y * sin, z))

    def _in_pieces(self, width: int, columns: Callable[[slice], Sequence[Array | float]]) -> Array:
        """Pieces that stay in the cache take half the time on a large file."""
        result = np.empty((width, self.u.size))

        def fill(start: int) -> None:
            for row, column in zip(result, columns(piece := slice(start, start + _PIECE))):
                row[piece] = column

        with ThreadPoolExecutor(reading_threads()) as pool:
            list(pool.map(fill, range(0, self.u.size, _PIECE)))
        return result


def _cos_and_sin(angle: Array) -> tuple[Array, Array]:
    """From one tangent, which NumPy computes faster than either."""
    tangent = np.tan(0.5 * angle)
    scale = 2 / (1 + tangent**2)
    return scale - 1, scale * tangent
