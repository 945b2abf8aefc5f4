"""The uniform samples from displaced ones (section III). Each way is a linear map of columns (points, 2)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import ClassVar, Protocol

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator

from nfff_core.inverse.estimate import Estimate, Stop
from nfff_core.inverse.krylov import conjugate_gradients
from nfff_core.methods.nonredundant.interpolation import (
    BeyondBand,
    Interpolation,
    circle_matrix,
    high_orders,
    whole_circles,
)
from nfff_core.model.basics import Array, Progress, no_progress, part_of

_IN_PLACE = 1e-4
"""Samples may stray this many steps from a parallel and still lie on it. Within a tenth of that of their planned places, they
need no recovery."""
_BAND_WEIGHT = 0.1
"""The weight of the band limit's rows. Where displaced samples crowd together and leave a gap, the band limit fills it."""
_STALL_STEPS, _STALL_SHARE = 4, 0.8
"""An iteration has stalled if so many steps leave more than this share of its residual."""


class Recovery(Protocol):
    """A way to the planned samples. Its estimate has those (samples, 2) as the unknowns, and no misfit."""

    name: ClassVar[str]

    def recover(self, columns: Array, stop: Stop, progress: Progress = no_progress) -> Estimate: ...


@dataclass(frozen=True)
class NoRecovery:
    """The points are the uniform ones, or are taken to be."""

    nearest: Array
    phi: Array
    name: ClassVar[str] = "none"

    def recover(self, columns: Array, stop: Stop, progress: Progress = no_progress) -> Estimate:
        order = np.argsort(self.nearest)
        samples = columns[order]
        # The columns turn as exp(-j phi) at the pole, whose planned sample is at phi = 0.
        samples[0] *= np.exp(1j * self.phi[order[0]])
        return Estimate(samples, columns[:0], [])


def is_one_to_one(interpolation: Interpolation, xi: Array, phi: Array) -> bool:
    """Whether each planned sample is the nearest to exactly one of the points."""
    sampling = interpolation.sampling
    return xi.size == sampling.size == np.unique(sampling.nearest(xi, phi)).size


def is_in_place(interpolation: Interpolation, xi: Array, phi: Array) -> bool:
    """Whether the points are the planned samples."""
    sampling = interpolation.sampling
    parallel = sampling.nearest_parallel(xi)
    place = np.where(parallel, phi * sampling.counts[parallel] / (2 * np.pi), 0)
    offsets = np.r_[xi / sampling.step - parallel, place - np.rint(place)]
    return is_one_to_one(interpolation, xi, phi) and bool(np.abs(offsets).max() < _IN_PLACE / 10)


def is_on_parallels(interpolation: Interpolation, xi: Array) -> bool:
    """Whether there is a sample on the pole, and a parallel with enough samples near each uniform one."""
    sampling = interpolation.sampling
    parallel = sampling.nearest_parallel(xi)
    counts = np.bincount(parallel, minlength=sampling.half + 1)
    level = np.r_[0, (np.bincount(parallel, xi, sampling.half + 1) / np.maximum(counts, 1))[1:]]
    return bool((counts >= sampling.counts).all() and np.abs(xi - level[parallel]).max() < _IN_PLACE * sampling.step)


class SvdRecovery:
    """The SVD approach (eqs. 24 and 25): one small system for each parallel, and one that all meridians share."""

    name: ClassVar[str] = "svd"

    def __init__(self, interpolation: Interpolation, xi: Array, phi: Array) -> None:
        self._interpolation = interpolation
        sampling = interpolation.sampling
        parallel = sampling.nearest_parallel(xi)
        self._rows = np.split(np.argsort(parallel, kind="stable"), np.cumsum(np.bincount(parallel))[:-1])
        self._inverses = [np.exp(1j * phi[self._rows[0]])[None] / self._rows[0].size] + [
            _inverse(phi[rows], half, band, interpolation.p)
            for rows, half, band in zip(self._rows[1:], sampling.halves[1:], sampling.bands[1:])
        ]
        levels = np.array([xi[rows].mean() for rows in self._rows[1:]])
        round_the_meridian = np.r_[0, levels, -levels[::-1]]
        self._along = _inverse(round_the_meridian, sampling.half, sampling.band, interpolation.q)[: sampling.half + 1]

    def recover(self, columns: Array, stop: Stop, progress: Progress = no_progress) -> Estimate:
        """The planned samples: interpolated along each parallel to equal steps, then along the meridians to the planned parallels."""
        sampling, count = self._interpolation.sampling, self._interpolation.meridians
        even = np.concatenate([inverse @ columns[rows] for inverse, rows in zip(self._inverses, self._rows)])
        parallels = (self._interpolation.to_meridians @ even).reshape(sampling.half + 1, count, 2)
        spectra = fft.fft(np.tensordot(self._along, whole_circles(parallels), 1), axis=1, norm="forward")
        orders = np.rint(fft.fftfreq(count) * count).astype(int)
        samples = [even[:1]]
        # Folding a spectrum to a parallel's count, and transforming it back, evaluates it at that parallel's planned phi.
        for spectrum, size in zip(spectra[1:], sampling.counts[1:]):
            folded = np.zeros((size, 2), complex)
            np.add.at(folded, orders % size, spectrum)
            samples.append(fft.ifft(folded, axis=0, norm="forward"))
        return Estimate(np.concatenate(samples), columns[:0], [])


def _inverse(angles: Array, half: int, band: int, retained: int) -> Array:
    """The pseudo-inverse from values at `angles` round a circle to its 2 `half` + 1 uniform samples."""
    system = np.vstack([circle_matrix(angles, half, band, retained), _BAND_WEIGHT * high_orders(half, band)])
    # The singular vectors come from the normal equations, at a third of the cost.
    squares, vectors = np.linalg.eigh(system.T @ system)
    return (vectors / np.maximum(squares, 1e-10 * squares[-1])) @ (system[: angles.size] @ vectors).T


class JacobiRecovery:
    """The iterative approach (eq. 27), which is Jacobi's. `matrix` takes the samples to the points."""

    name: ClassVar[str] = "iterative"

    def __init__(self, matrix: sparse.csr_array, nearest: Array) -> None:
        self._matrix, self._order = matrix, np.argsort(nearest)
        rows = np.arange(nearest.size)
        on_diagonal = matrix.indices.reshape(rows.size, -1) == nearest[:, None]
        self._diagonal = np.sum(matrix.data.reshape(on_diagonal.shape), axis=1, where=on_diagonal)[:, None]

    def steps(self, columns: Array) -> Iterator[tuple[Array, float]]:
        """The samples after 0, 1, 2... iterations, each with its relative residual."""
        samples, misfit = np.zeros_like(columns), columns
        while True:
            samples = samples + (misfit / self._diagonal)[self._order]
            misfit = columns - self._matrix @ samples
            yield samples, float(np.linalg.norm(misfit) / (np.linalg.norm(columns) or 1))

    def recover(self, columns: Array, stop: Stop, progress: Progress = no_progress) -> Estimate:
        history: list[float] = []
        for samples, residual in islice(self.steps(columns), stop.max_iterations + 1):  # noqa: B007
            history.append(residual)
            stop.report(progress, history)
            if residual <= stop.tolerance or has_diverged(history):
                break
        return Estimate(samples, columns[:0], history, converged=history[-1] <= stop.tolerance)


def has_diverged(history: list[float]) -> bool:
    """Whether the residuals in that `history` have grown, or all but stopped falling."""
    return len(history) > _STALL_STEPS and history[-1] > _STALL_SHARE * history[-1 - _STALL_STEPS]


class LeastSquaresRecovery(LinearOperator):
    """The interpolation's sparse system solved by least squares, for any points, with the band limit as further rows."""

    name: ClassVar[str] = "least-squares"

    def __init__(self, matrix: sparse.csr_array, beyond: BeyondBand) -> None:
        self._matrix, self._beyond = matrix, beyond
        super().__init__(complex, (matrix.shape[0] + beyond.shape[0], matrix.shape[1]))

    def recover(self, columns: Array, stop: Stop, progress: Progress = no_progress) -> Estimate:
        padded = np.pad(columns, ((0, self._beyond.shape[0]), (0, 0)))
        estimates = [
            conjugate_gradients(self, column, stop, progress=part_of(progress, index / 2, (index + 1) / 2))
            for index, column in enumerate(padded.T)
        ]
        history = max((estimate.residuals for estimate in estimates), key=len)
        samples = np.stack([estimate.x for estimate in estimates], axis=1)
        return Estimate(samples, columns[:0], history, converged=all(estimate.converged for estimate in estimates))

    def _matvec(self, samples: Array) -> Array:
        return np.r_[self._matrix @ samples.ravel(), 2 * _BAND_WEIGHT * self._beyond.matvec(samples.ravel())]

    def _rmatvec(self, values: Array) -> Array:
        at_points, beyond = np.split(values.ravel(), [self._matrix.shape[0]])
        return (at_points.conj() @ self._matrix).conj() + 2 * _BAND_WEIGHT * self._beyond.rmatvec(beyond)
