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

_PAIRS_AT_ONCE = 40_000
"""The pairs of a source and a field point that are summed in one batch."""
_MOST_DOUBLE_TERMS = 10**7
"""A sum of more terms is made in single precision, which is quicker and good to about -120 dB."""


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
        """The radius in metres of the smallest sphere about the origin that holds every dipole."""
        return float(np.linalg.norm(self.positions, axis=1).max())

    def __add__(self, other: Self) -> "Antenna":
        if other.frequency != self.frequency:
            raise ValueError("Only antennas at one frequency can be added.")
        pairs = zip((self.positions, self.electric, self.magnetic), (other.positions, other.electric, other.magnetic))
        return Antenna(self.frequency, *(np.vstack(pair) for pair in pairs))

    def dual(self) -> Self:
        """The dipoles whose electric field is this antenna's magnetic field."""
        return replace(self, electric=self.magnetic / IMPEDANCE**2, magnetic=-self.electric)

    def moved(self, offset: ArrayLike) -> Self:
        """The antenna shifted by an `offset` (x, y, z) in metres."""
        return replace(self, positions=self.positions + np.asarray(offset))

    def turned(self, rotation: ArrayLike) -> Self:
        """The antenna rotated about the origin by a 3 x 3 matrix."""
        turn = np.asarray(rotation).T
        return replace(
            self, positions=self.positions @ turn, electric=self.electric @ turn, magnetic=self.magnetic @ turn
        )

    def near_field(self, points: ArrayLike, progress: Progress = no_progress) -> Array:
        """The Cartesian electric field (n, 3) in V/m. With R from a dipole, x = 1 / (jkR) and g = exp(-jkR) / (4 pi R):

        E = -jk g (Z0 ((1 + x + x^2) p - (1 + 3x + 3x^2) (p . R) R / R^2) - (1 + x) R x m / R)

        Sums of more than ten million terms are made in single precision, to about -120 dB.
        """
        points = np.atleast_2d(np.asarray(points, float))
        k = wavenumber_of(self.frequency)
        real_type, complex_type = _precision(len(points) * len(self.positions))
        centroid = self.positions.mean(axis=0)
        sources, points = k * (self.positions - centroid), k * (points - centroid)
        p, m = (IMPEDANCE * self.electric).astype(complex_type), self.magnetic.astype(complex_type)
        # Each sum over the sources is one matrix product, with the terms in the field point alone taken outside it.
        projections = np.vstack([p.T, -(sources * p).sum(axis=1)]).astype(complex_type)
        homogeneous_sources = np.c_[sources, np.ones(len(sources))].astype(complex_type)
        curl_moments = np.c_[m, np.cross(sources, m)].astype(complex_type)
        field = np.empty(points.shape, complex)
        for batch in _batches(len(points), len(sources)):
            progress(batch.start / len(points), "simulating the scan")
            targets = points[batch]
            phase = cdist(targets, sources)
            inverse_kr = 1 / phase.astype(real_type)
            g = _phasors(-phase, real_type, complex_type) * inverse_kr
            near = g * inverse_kr * (inverse_kr + 1j)  # -g (x + x^2)
            p_dot_r = np.c_[targets, np.ones(len(targets))].astype(complex_type) @ projections
            radial = ((g - 3 * near) * inverse_kr**2 * p_dot_r) @ homogeneous_sources
            curl = near @ curl_moments
            field[batch] = (
                (g - near) @ p
                - targets * radial[:, 3:]
                + radial[:, :3]
                + 1j * (np.cross(targets, curl[:, :3]) - curl[:, 3:])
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
        k = wavenumber_of(self.frequency)
        moments = np.hstack([IMPEDANCE * self.electric, self.magnetic])
        real_type, complex_type = _precision(len(frame) * len(self.positions))
        moments = moments.astype(complex_type)
        sums = np.empty((len(frame), 6), complex)
        for batch in _batches(len(frame), len(self.positions)):
            sums[batch] = _phasors(k * (frame[batch, 2] @ self.positions.T), real_type, complex_type) @ moments
        vector = -1j * k / (4 * np.pi) * (sums[:, :3] - np.cross(frame[:, 2], sums[:, 3:]))
        field = np.einsum("nca,na->cn", frame[:, :2], vector).reshape(1, 2, *grid[0].shape)
        return make_pattern(np.array([self.frequency]), theta, phi, field, np.ones(field[:, 0].shape), listed=listed)


def electric_dipoles(frequency: float, positions: ArrayLike = (0, 0, 0), moments: ArrayLike = (0, 0, 1)) -> Antenna:
    """Electric dipoles with complex `moments` in A m."""
    positions, moments = _broadcast_dipoles(positions, moments)
    return Antenna(frequency, positions, moments, np.zeros_like(moments))


def magnetic_dipoles(frequency: float, positions: ArrayLike = (0, 0, 0), moments: ArrayLike = (0, 0, 1)) -> Antenna:
    """Magnetic dipoles with complex `moments` in V m."""
    positions, moments = _broadcast_dipoles(positions, moments)
    return Antenna(frequency, positions, np.zeros_like(moments), moments)


def huygens_sources(
    frequency: float, positions: ArrayLike = (0, 0, 0), moments: ArrayLike = (1, 0, 0), facing: ArrayLike = (0, 0, 1)
) -> Antenna:
    """Electric dipoles with `moments` in A m, each with the magnetic dipole that cancels it behind `facing`."""
    positions, moments = _broadcast_dipoles(positions, moments)
    normal = np.asarray(facing, float) / np.linalg.norm(facing)
    return Antenna(frequency, positions, moments, IMPEDANCE * np.cross(normal, moments))


def moments_of(dipoles: Antenna) -> Array:
    """The moments (dipoles, 6) as the sums take them: Z0 p and then m, both in V m."""
    return np.hstack([IMPEDANCE * dipoles.electric, dipoles.magnetic]).astype(complex)


def dipoles_of(frequency: float, positions: Array, moments: Array) -> Antenna:
    """The dipoles at `positions` with the `moments` (dipoles, 6) that `moments_of` gives."""
    return Antenna(frequency, positions, moments[:, :3] / IMPEDANCE, moments[:, 3:].copy())


def by_helicity(moments: Array) -> Array:
    """Z0 p + j h m as (..., 2, 3) for the helicities h = +1 and -1, from `moments` (..., 6). `multilevel` takes this form."""
    return moments[..., None, :3] + np.array([[1j], [-1j]]) * moments[..., None, 3:]


def _broadcast_dipoles(positions: ArrayLike, moments: ArrayLike) -> tuple[Array, Array]:
    """Positions and moments as two arrays (n, 3). Either may be given once for all dipoles."""
    position_rows, moment_rows = np.broadcast_arrays(
        np.atleast_2d(np.asarray(positions, float)), np.asarray(moments, complex)
    )
    return position_rows.copy(), moment_rows.copy()


def _batches(count: int, sources: int) -> list[slice]:
    """Slices of `count` field points, each of which makes about `_PAIRS_AT_ONCE` pairs with that many `sources`."""
    size = max(1, _PAIRS_AT_ONCE // sources)
    return [slice(start, start + size) for start in range(0, count, size)]


def _precision(terms: int) -> tuple[Any, Any]:
    """The real and the complex type for a sum of that many `terms`."""
    return (np.float32, np.complex64) if terms > _MOST_DOUBLE_TERMS else (np.float64, np.complex128)


def _phasors(phase: Array, real_type: type, complex_type: type) -> Array:
    """exp(j phase). Whole turns are removed first, so that single precision loses nothing to them."""
    angle: Array = (phase - 2 * np.pi * np.rint(phase / (2 * np.pi))).astype(real_type)
    phasors: Array = np.empty(phase.shape, complex_type)
    phasors.real, phasors.imag = np.cos(angle), np.sin(angle)
    return phasors
