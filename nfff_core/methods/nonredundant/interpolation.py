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
"""The default p and q: half of the samples that interpolate along a parallel, and along a meridian."""
_ENTRIES = 500_000
"""The entries of an interpolation matrix that are computed at once."""


def to_columns(voltages: Array) -> Array:
    """The two columns, from V_theta and V_phi along the last axis."""
    along, across = voltages[..., 0], 1j * voltages[..., 1]
    return np.stack([along + across, (along - across).conj()], axis=-1)


def from_columns(columns: Array) -> Array:
    """V_theta and V_phi along the last axis, from the two columns."""
    plus, minus = columns[..., 0], columns[..., 1].conj()
    return np.stack([plus + minus, -1j * (plus - minus)], axis=-1) / 2


def kernel(angle: Array, half: Array | int, band: Array | int, retained: int) -> tuple[Array, Array]:
    """The indices and weights (..., 2 `retained`) of the nearest of 2 `half` + 1 samples round a circle.

    A weight is the Dirichlet function times the Tschebyscheff window. Where all samples are retained, the Dirichlet
    function alone is exact. `band` is the highest order of the field round the circle.
    """
    count = 2 * np.asarray(half)[..., None] + 1
    degree = 2.0 * (np.asarray(half) - band)[..., None]
    place = angle[..., None] * count / (2 * np.pi)
    slots = np.arange(2 * retained)
    uses_all = count < 2 * retained
    first = np.where(uses_all, np.rint(place) - count // 2, np.floor(place) - retained + 1)
    offset = place - first - slots
    used = slots < count
    half_angle = np.pi * np.where(used, offset, 0) / count
    denominator = count * np.sin(half_angle)
    on_sample = np.abs(offset) < 1e-7
    numerator = np.sin(np.pi * (place - first)) * (1 - 2 * (slots % 2))
    dirichlet = np.where(on_sample, 1, numerator / np.where(on_sample | ~used, 1, denominator))
    edge = np.where(uses_all, 1, np.cos(np.pi * retained / count))
    # The window is a ratio of two Tschebyscheff polynomials, cosh(exponent) / cosh(top), written so that it cannot overflow.
    exponent = degree * np.arccosh(np.maximum(np.cos(half_angle) / edge, 1))
    top = degree * np.arccosh(1 / edge)
    window = (np.exp(exponent - top) + np.exp(-exponent - top)) / (1 + np.exp(-2 * top))
    return (first.astype(int) + slots) % count, dirichlet * window * used


def circle_matrix(angle: Array, half: int, band: int, retained: int) -> Array:
    """The dense matrix (angles, 2 `half` + 1) that interpolates samples round a circle."""
    index, weights = kernel(angle, half, band, retained)
    return _rows(index, weights, 2 * half + 1).toarray()


@dataclass(frozen=True, eq=False)
class Interpolation:
    """The interpolation of a `sampling`, which retains 2 `p` samples along a parallel and 2 `q` along a meridian."""

    sampling: Sampling
    p: int = RETAINED
    q: int = RETAINED

    def at(self, xi: Array, phi: Array) -> sparse.csr_array:
        """The matrix from the samples to any points at `xi`, `phi` (eq. 26)."""
        sampling = self.sampling
        pieces = []
        for block in np.array_split(np.arange(xi.size), 1 + xi.size * 4 * self.p * self.q // _ENTRIES):
            index, along = kernel(xi[block], sampling.half, sampling.band, self.q)
            # Past a pole the meridian goes on at phi + pi, where both columns change their sign.
            behind = index > sampling.half
            parallel = np.where(behind, 2 * sampling.half + 1 - index, index)
            columns, weights = self._on_parallels(parallel, phi[block, None] + np.pi * behind)
            pieces.append(_rows(columns, weights * np.where(behind, -along, along)[..., None], sampling.size))
        return sparse.vstack(pieces, "csr")

    @cached_property
    def meridians(self) -> int:
        """An even count that resolves every parallel."""
        return 2 * fft.next_fast_len(int(self.sampling.halves.max()) + 5)

    @cached_property
    def to_meridians(self) -> sparse.csr_array:
        """The matrix from the samples to every parallel at each of the `meridians`."""
        parallel, column = np.indices((self.sampling.half + 1, self.meridians)).reshape(2, -1)
        return _rows(*self._on_parallels(parallel, 2 * np.pi * column / self.meridians), self.sampling.size)

    def on_grid(self, samples: Array, xi: Array) -> Array:
        """The `samples` interpolated to a regular grid: (xi, meridians, 2)."""
        sampling = self.sampling
        circles = whole_circles((self.to_meridians @ samples).reshape(sampling.half + 1, self.meridians, 2))
        return np.tensordot(circle_matrix(xi, sampling.half, sampling.band, self.q), circles, 1)

    def _on_parallels(self, parallel: Array, phi: Array) -> tuple[Array, Array]:
        sampling = self.sampling
        index, weights = kernel(phi, sampling.halves[parallel], sampling.bands[parallel], self.p)
        pole_phase = np.where(parallel == 0, np.exp(-1j * phi), 1)
        return sampling.starts[parallel][..., None] + index, weights * pole_phase[..., None]


def whole_circles(parallels: Array) -> Array:
    """Each meridian of (parallels, meridians, ...) continued over the south pole and up the other side."""
    return np.concatenate([parallels, -np.roll(parallels[:0:-1], parallels.shape[1] // 2, axis=1)])


class BeyondBand(LinearOperator):
    """The part of the samples' spectra, along the parallels and the meridians, that the antenna's body cannot radiate."""

    def __init__(self, interpolation: Interpolation) -> None:
        self._interpolation = interpolation
        sampling = interpolation.sampling
        self._round = sparse.block_diag([high_orders(*pair) for pair in zip(sampling.halves, sampling.bands)], "csr")
        self._along = high_orders(sampling.half, sampling.band) * np.sqrt(
            sampling.size / (2 * sampling.half + 1) / interpolation.meridians
        )
        super().__init__(complex, (self._round.shape[0] + len(self._along) * interpolation.meridians, sampling.size))

    def _matvec(self, samples: Array) -> Array:
        parallels = (self._interpolation.to_meridians @ samples.ravel()).reshape(-1, self._interpolation.meridians)
        return np.r_[self._round @ samples.ravel(), (self._along @ whole_circles(parallels)).ravel()]

    def _rmatvec(self, values: Array) -> Array:
        round_, along = np.split(values.ravel().conj(), [self._round.shape[0]])
        circles = self._along.T @ along.reshape(len(self._along), -1)
        half = self._interpolation.sampling.half
        parallels = circles[: half + 1]
        parallels[:0:-1] -= np.roll(circles[half + 1 :], circles.shape[1] // 2, axis=1)
        return (round_ @ self._round + parallels.ravel() @ self._interpolation.to_meridians).conj()


def high_orders(half: int, band: int) -> Array:
    """Orthonormal rows that span the orders above `band` of 2 `half` + 1 samples round a circle."""
    angles = np.outer(np.arange(band + 1, half + 1), 2 * np.pi * np.arange(2 * half + 1) / (2 * half + 1))
    return np.vstack([np.cos(angles), np.sin(angles)]) * np.sqrt(2 / (2 * half + 1))


def _rows(columns: Array, weights: Array, width: int) -> sparse.csr_array:
    """A sparse matrix of that `width`, whose row i has the `weights[i]` in the `columns[i]`."""
    starts = np.arange(len(columns) + 1, dtype=np.int32) * columns[0].size
    return sparse.csr_array((weights.ravel(), columns.ravel().astype(np.int32), starts), shape=(len(columns), width))
