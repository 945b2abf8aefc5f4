"""Sums of infinitesimal electric and magnetic dipoles, whose fields are known in closed form."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import IMPEDANCE, SPEED_OF_LIGHT, Array, Progress, no_progress, wavenumber_of
from nfff_core.model.pattern import far_field_angles, make_pattern

_PAIRS = 40_000
"""Source and field points handled at once."""


@dataclass(frozen=True)
class Antenna:
    """Dipoles at `positions` (n, 3) in metres, with `electric` moments in A m and `magnetic` moments in V m."""

    frequency: float
    positions: Array
    electric: Array
    magnetic: Array

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency

    @property
    def radius(self) -> float:
        """Of the smallest sphere about the origin that holds every dipole."""
        return float(np.linalg.norm(self.positions, axis=1).max())

    def __add__(self, other: Self) -> "Antenna":
        if other.frequency != self.frequency:
            raise ValueError("Only antennas at one frequency can be added.")
        parts = zip((self.positions, self.electric, self.magnetic), (other.positions, other.electric, other.magnetic))
        return Antenna(self.frequency, *(np.vstack(pair) for pair in parts))

    def dual(self) -> Self:
        """The dipoles whose electric field is this one's magnetic field."""
        return replace(self, electric=self.magnetic / IMPEDANCE**2, magnetic=-self.electric)

    def moved(self, offset: ArrayLike) -> Self:
        return replace(self, positions=self.positions + np.asarray(offset))

    def turned(self, rotation: ArrayLike) -> Self:
        """Rotated about the origin by a 3 x 3 matrix."""
        turn = np.asarray(rotation).T
        return replace(
            self, positions=self.positions @ turn, electric=self.electric @ turn, magnetic=self.magnetic @ turn
        )

    def near_field(self, points: ArrayLike, progress: Progress = no_progress) -> Array:
        """The Cartesian electric field (n, 3) in V/m. With R from a dipole, x = 1 / (jkR) and g = exp(-jkR) / (4 pi R):

        E = -jk g (Z0 ((1 + x + x^2) p - (1 + 3x + 3x^2) (p . R) R / R^2) - (1 + x) R x m / R)

        Sums of more than ten million terms are made in single precision, to about -120 dB.
        """
        points, k = np.atleast_2d(np.asarray(points, float)), wavenumber_of(self.frequency)
        real, kind = _precision(len(points) * len(self.positions))
        middle = self.positions.mean(axis=0)
        sources, points = k * (self.positions - middle), k * (points - middle)
        p, m = (IMPEDANCE * self.electric).astype(kind), self.magnetic.astype(kind)
        # Each sum over the sources is one matrix product, with the field point's own part taken outside it.
        projections = np.vstack([p.T, -(sources * p).sum(axis=1)]).astype(kind)
        ends, twists = np.c_[sources, np.ones(len(sources))].astype(kind), np.c_[m, np.cross(sources, m)].astype(kind)
        field = np.empty(points.shape, complex)
        for piece in _pieces(len(points), len(sources)):
            progress(piece.start / len(points), "simulating the scan")
            at = points[piece]
            phase = cdist(at, sources)
            y = 1 / phase.astype(real)
            g = _turns(-phase, real, kind) * y
            near = g * y * (y + 1j)
            along = ((g - 3 * near) * y**2 * (np.c_[at, np.ones(len(at))].astype(kind) @ projections)) @ ends
            curl = near @ twists
            field[piece] = (
                (g - near) @ p - at * along[:, 3:] + along[:, :3] + 1j * (np.cross(at, curl[:, :3]) - curl[:, 3:])
            )
        return -1j * k**2 / (4 * np.pi) * field

    def magnetic_field(self, points: ArrayLike, progress: Progress = no_progress) -> Array:
        """The Cartesian magnetic field (n, 3) in A/m, by duality."""
        return self.dual().near_field(points, progress)

    def far_field(
        self, step: float = 1.0, *, theta: ArrayLike | None = None, phi: ArrayLike | None = None, listed: bool = False
    ) -> xr.Dataset:
        """The exact pattern, on the same choices of direction as `Solution.far_field`."""
        theta, phi = far_field_angles(step, theta, phi, listed)
        grid = (theta, phi) if listed else np.meshgrid(theta, phi, indexing="ij")
        frame = Sphere().frame(np.radians(grid[0].ravel()), np.radians(grid[1].ravel()))
        k, moments = wavenumber_of(self.frequency), np.hstack([IMPEDANCE * self.electric, self.magnetic])
        real, kind = _precision(len(frame) * len(self.positions))
        sums, moments = np.empty((len(frame), 6), complex), moments.astype(kind)
        for piece in _pieces(len(frame), len(self.positions)):
            sums[piece] = _turns(k * (frame[piece, 2] @ self.positions.T), real, kind) @ moments
        vector = -1j * k / (4 * np.pi) * (sums[:, :3] - np.cross(frame[:, 2], sums[:, 3:]))
        field = np.einsum("nca,na->cn", frame[:, :2], vector).reshape(1, 2, *grid[0].shape)
        return make_pattern(np.array([self.frequency]), theta, phi, field, np.ones(field[:, 0].shape), listed=listed)


def electric_dipoles(frequency: float, positions: ArrayLike = (0, 0, 0), moments: ArrayLike = (0, 0, 1)) -> Antenna:
    """Electric dipoles with complex `moments` in A m."""
    positions, moments = _rows(positions, moments)
    return Antenna(frequency, positions, moments, np.zeros_like(moments))


def magnetic_dipoles(frequency: float, positions: ArrayLike = (0, 0, 0), moments: ArrayLike = (0, 0, 1)) -> Antenna:
    """Magnetic dipoles with complex `moments` in V m."""
    positions, moments = _rows(positions, moments)
    return Antenna(frequency, positions, np.zeros_like(moments), moments)


def huygens_sources(
    frequency: float, positions: ArrayLike = (0, 0, 0), moments: ArrayLike = (1, 0, 0), facing: ArrayLike = (0, 0, 1)
) -> Antenna:
    """Electric dipoles with `moments` in A m, each with the magnetic dipole that cancels it behind `facing`."""
    positions, moments = _rows(positions, moments)
    normal = np.asarray(facing, float) / np.linalg.norm(facing)
    return Antenna(frequency, positions, moments, IMPEDANCE * np.cross(normal, moments))


def _rows(positions: ArrayLike, moments: ArrayLike) -> tuple[Array, Array]:
    where, what = np.broadcast_arrays(np.atleast_2d(np.asarray(positions, float)), np.asarray(moments, complex))
    return where.copy(), what.copy()


def _pieces(count: int, sources: int) -> list[slice]:
    size = max(1, _PAIRS // sources)
    return [slice(start, start + size) for start in range(0, count, size)]


def _precision(terms: int) -> tuple[Any, Any]:
    return (np.float32, np.complex64) if terms > 10**7 else (np.float64, np.complex128)


def _turns(phase: Array, real: type, kind: type) -> Array:
    """exp(j phase). Whole turns are removed first, so that single precision loses nothing to them."""
    angle: Array = (phase - 2 * np.pi * np.rint(phase / (2 * np.pi))).astype(real)
    result: Array = np.empty(phase.shape, kind)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result
