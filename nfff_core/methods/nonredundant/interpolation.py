"""Optimal sampling interpolation (eqs. 14 to 20), as matrices.

They act on two columns, V_theta + j V_phi and conj(V_theta - j V_phi) of the reduced voltages. Each changes its sign across
a pole and turns as exp(-j phi) at the north pole, so one matrix serves both.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator

from nfff_core.methods.nonredundant.sampling import Sampling
from nfff_core.model.basics import Array

RETAINED = 10
_ENTRIES = 500_000
"""Computed at once."""


def to_columns(voltages: Array) -> Array:
    """From V_theta and V_phi along the last axis."""
    along, across = voltages[..., 0], 1j * voltages[..., 1]
    return np.stack([along + across, (along - across).conj()], axis=-1)


def from_columns(columns: Array) -> Array:
    plus, minus = columns[..., 0], columns[..., 1].conj()
    return np.stack([plus + minus, -1j * (plus - minus)], axis=-1) / 2


def kernel(angle: Array, half: Array | int, band: Array | int, retained: int) -> tuple[Array, Array]:
    """The indices and weights (..., 2 `retained`) of the nearest of 2 `half` + 1 samples round a circle.

    A weight is the Dirichlet function times the Tschebyscheff window. Where all samples are retained, the Dirichlet
    function alone is exact.
    """
    count, degree = 2 * np.asarray(half)[..., None] + 1, 2.0 * (np.asarray(half) - band)[..., None]
    place, slots = angle[..., None] * count / (2 * np.pi), np.arange(2 * retained)
    whole = count < 2 * retained
    first = np.where(whole, np.rint(place) - count // 2, np.floor(place) - retained + 1)
    offset = place - first - slots
    used = slots < count
    half_angle = np.pi * np.where(used, offset, 0) / count
    below = count * np.sin(half_angle)
    on_sample = np.abs(offset) < 1e-7
    above = np.sin(np.pi * (place - first)) * (1 - 2 * (slots % 2))
    dirichlet = np.where(on_sample, 1, above / np.where(on_sample | ~used, 1, below))
    edge = np.where(whole, 1, np.cos(np.pi * retained / count))
    exponent = degree * np.arccosh(np.maximum(np.cos(half_angle) / edge, 1))
    top = degree * np.arccosh(1 / edge)
    window = (np.exp(exponent - top) + np.exp(-exponent - top)) / (1 + np.exp(-2 * top))
    return (first.astype(int) + slots) % count, dirichlet * window * used


def circle_matrix(angle: Array, half: int, band: int, retained: int) -> Array:
    """Dense, (angles, 2 `half` + 1)."""
    index, weights = kernel(angle, half, band, retained)
    return _rows(index, weights, 2 * half + 1).toarray()


@dataclass(frozen=True, eq=False)
class Interpolation:
    """2 `p` samples are retained along a parallel, and 2 `q` along a meridian."""

    sampling: Sampling
    p: int = RETAINED
    q: int = RETAINED

    def at(self, xi: Array, phi: Array) -> sparse.csr_array:
        """From the samples to any points (eq. 26)."""
        s, pieces = self.sampling, []
        for some in np.array_split(np.arange(xi.size), 1 + xi.size * 4 * self.p * self.q // _ENTRIES):
            index, along = kernel(xi[some], s.half, s.band, self.q)
            behind = index > s.half
            parallel = np.where(behind, 2 * s.half + 1 - index, index)
            columns, weights = self._on_parallels(parallel, phi[some, None] + np.pi * behind)
            pieces.append(_rows(columns, weights * np.where(behind, -along, along)[..., None], s.size))
        return sparse.vstack(pieces, "csr")

    @cached_property
    def meridians(self) -> int:
        """An even count that resolves every parallel."""
        return 2 * fft.next_fast_len(int(self.sampling.halves.max()) + 5)

    @cached_property
    def to_meridians(self) -> sparse.csr_array:
        """From the samples to every parallel at each of the `meridians`."""
        parallel, column = np.indices((self.sampling.half + 1, self.meridians)).reshape(2, -1)
        return _rows(*self._on_parallels(parallel, 2 * np.pi * column / self.meridians), self.sampling.size)

    def on_grid(self, samples: Array, xi: Array) -> Array:
        """(xi, meridians, 2)."""
        s = self.sampling
        circles = whole_circles((self.to_meridians @ samples).reshape(s.half + 1, self.meridians, 2))
        return np.tensordot(circle_matrix(xi, s.half, s.band, self.q), circles, 1)

    def _on_parallels(self, parallel: Array, phi: Array) -> tuple[Array, Array]:
        s = self.sampling
        index, weights = kernel(phi, s.halves[parallel], s.bands[parallel], self.p)
        turn = np.where(parallel == 0, np.exp(-1j * phi), 1)
        return s.starts[parallel][..., None] + index, weights * turn[..., None]


def whole_circles(parallels: Array) -> Array:
    """Each meridian of (parallels, meridians, ...) continued over the south pole and up the other side."""
    return np.concatenate([parallels, -np.roll(parallels[:0:-1], parallels.shape[1] // 2, axis=1)])


class BeyondBand(LinearOperator):
    """The part of the samples' spectra, along the parallels and the meridians, that the antenna's body cannot radiate."""

    def __init__(self, interpolation: Interpolation) -> None:
        s, self._interpolation = interpolation.sampling, interpolation
        self._round = sparse.block_diag([high_orders(*pair) for pair in zip(s.halves, s.bands)], "csr")
        self._along = high_orders(s.half, s.band) * np.sqrt(s.size / (2 * s.half + 1) / interpolation.meridians)
        super().__init__(complex, (self._round.shape[0] + len(self._along) * interpolation.meridians, s.size))

    def _matvec(self, samples: Array) -> Array:
        parallels = (self._interpolation.to_meridians @ samples.ravel()).reshape(-1, self._interpolation.meridians)
        return np.r_[self._round @ samples.ravel(), (self._along @ whole_circles(parallels)).ravel()]

    def _rmatvec(self, values: Array) -> Array:
        round_, along = np.split(values.ravel().conj(), [self._round.shape[0]])
        circles, half = self._along.T @ along.reshape(len(self._along), -1), self._interpolation.sampling.half
        parallels = circles[: half + 1]
        parallels[:0:-1] -= np.roll(circles[half + 1 :], circles.shape[1] // 2, axis=1)
        return (round_ @ self._round + parallels.ravel() @ self._interpolation.to_meridians).conj()


def high_orders(half: int, band: int) -> Array:
    """Orthonormal rows that span the orders above `band` of 2 `half` + 1 samples round a circle."""
    angles = np.outer(np.arange(band + 1, half + 1), 2 * np.pi * np.arange(2 * half + 1) / (2 * half + 1))
    return np.vstack([np.cos(angles), np.sin(angles)]) * np.sqrt(2 / (2 * half + 1))


def _rows(columns: Array, weights: Array, width: int) -> sparse.csr_array:
    starts = np.arange(len(columns) + 1, dtype=np.int32) * columns[0].size
    return sparse.csr_array((weights.ravel(), columns.ravel().astype(np.int32), starts), shape=(len(columns), width))
