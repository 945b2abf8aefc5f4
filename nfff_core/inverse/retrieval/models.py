"""The fields that an antenna can radiate: by the leading singular vectors of its operator, or by the operator itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator

from nfff_core.inverse.estimate import Start, Stop
from nfff_core.inverse.krylov import conjugate_gradients
from nfff_core.inverse.retrieval.magnitudes import Magnitudes
from nfff_core.model.basics import Array, Progress

_WEAKEST = 1e-3
"""Of the singular values that are kept, against the largest."""
_PULL = 0.05
"""About this share of what was not kept pulls a fit along any one direction."""
_BLOCK = 48


class Model(Protocol):
    """Coefficients c give the readings `forward(c)`, and a ridge weighs c / `gains`. The largest singular value is 1."""

    @property
    def gains(self) -> Array: ...

    def forward(self, coefficients: Array) -> Array: ...

    def adjoint(self, field: Array) -> Array: ...

    def fitter(self, ridges: Array) -> Callable[[Array], tuple[Array, Array]]:
        """From fields in columns to the coefficients and fields that are nearest, with a ridge for each."""

    def freedom(self, ridge: float) -> float:
        """How many coefficients the data fixes."""

    def spread(self, data: Magnitudes, coefficients: Array, ridge: float, noise: float) -> tuple[float, float]:
        """The power of the error that the noise leaves in the field, over the field's; and the leverage, by which the
        power of any other misfit comes back as an error. NaN if they are not known.
        """


@dataclass(frozen=True, eq=False)
class Reduced:
    basis: Array
    """(readings, rank), orthonormal, in single precision."""
    gains: Array

    @classmethod
    def of(cls, columns: Array) -> tuple[Self, Array]:
        """From the readings of orthonormal unknowns; with the matrix that takes `columns` to the basis."""
        gram = sum(piece.conj().T @ piece for piece in (one.astype(complex) for one in np.array_split(columns, 16)))
        powers, vectors = linalg.eigh(gram)
        kept = np.flatnonzero(powers > (0.3 * _WEAKEST) ** 2 * powers[-1])[::-1]
        change = vectors[:, kept] / np.sqrt(powers[kept])
        return cls(columns @ change.astype(np.complex64), np.sqrt(powers[kept] / powers[-1])), change

    def forward(self, coefficients: Array) -> Array:
        return self.basis @ coefficients.astype(np.complex64)

    def adjoint(self, field: Array) -> Array:
        return (field.T.conj().astype(np.complex64) @ self.basis).conj().T

    def fitter(self, ridges: Array) -> Callable[[Array], tuple[Array, Array]]:
        shares = np.stack([self._shares(one) for one in ridges], axis=1).astype(np.float32)
        return lambda fields: (found := shares * self.adjoint(fields), self.forward(found))

    def freedom(self, ridge: float) -> float:
        return float(self._shares(ridge).sum())

    def spread(self, data: Magnitudes, coefficients: Array, ridge: float, noise: float) -> tuple[float, float]:
        """From Gauss and Newton's Hessian: the data sees every change but the turn of each group's phase."""
        field, rank = self.forward(coefficients), self.gains.size
        sizes = np.sqrt(data.sums @ np.abs(field) ** 2) + 1e-30
        turns = (data.sums @ (1j * field[:, None] * self.basis.conj()) / sizes[:, None]).astype(np.complex64)
        unseen, whole = np.ascontiguousarray(turns).view(np.float32), (1j * coefficients).astype(complex).view(float)
        hessian = np.diag(np.repeat(1 + ridge / self.gains**2, 2)) - unseen.T @ unseen
        curvatures = linalg.eigvalsh(hessian + np.outer(whole, whole) / (whole @ whole))
        curvatures = np.maximum(curvatures, 1e-6 / rank)
        # What was not kept is within the misfit, and is no stronger than the weakest that was.
        weakest = np.sum(np.abs(coefficients[-max(1, rank // 10) :]) ** 2)
        leverage, left_out = 1 / curvatures[0], min(noise * field.size, weakest, _WEAKEST**2 * (whole @ whole))
        error = noise / 2 * np.sum(1 / curvatures) + _PULL * leverage * left_out
        return float(error / (whole @ whole)), float(leverage)

    def _shares(self, ridge: float) -> Array:
        return self.gains**2 / (self.gains**2 + ridge)


class Whole:
    """Matrix-free. Each fit takes a few conjugate gradients from where the last one ended."""

    def __init__(self, operator: LinearOperator, seed: int) -> None:
        x = np.random.default_rng(seed).normal(size=operator.shape[1]) + 0j
        for _ in range(6):
            x = operator.rmatvec(operator.matvec(x / np.linalg.norm(x)))
        self._operator, self.gains = operator / np.sqrt(np.linalg.norm(x)), np.ones(x.size)

    def forward(self, coefficients: Array) -> Array:
        return self._operator.matvec(coefficients)

    def adjoint(self, field: Array) -> Array:
        return self._operator.rmatvec(field)

    def fitter(self, ridges: Array) -> Callable[[Array], tuple[Array, Array]]:
        last: dict[int, tuple[Array, Array]] = {}

        def fit(fields: Array) -> tuple[Array, Array]:
            for index, field in enumerate(fields.T):
                start = Start(last[index][0], field - last[index][1], 1.0) if index in last else None
                found = conjugate_gradients(self._operator, field, Stop(1e-12, 5), ridge=ridges[index], start=start)
                last[index] = found.x, field - found.misfit
            coefficients, images = (np.stack(part, axis=1) for part in zip(*last.values()))
            return coefficients, images

        return fit

    def freedom(self, ridge: float) -> float:
        """A mesh has about eight times as many unknowns as it can radiate."""
        return min(self.gains.size / 8, self._operator.shape[0] / 4)

    def spread(self, data: Magnitudes, coefficients: Array, ridge: float, noise: float) -> tuple[float, float]:
        return np.nan, np.nan


def leading_directions(operator: LinearOperator, most: int, seed: int, progress: Progress) -> Array | None:
    """The right singular vectors (unknowns, rank) that count, by random sampling; None if there are more than `most`."""
    rng, found, largest = np.random.default_rng(seed), np.empty((operator.shape[1], 0), complex), 0.0
    while found.shape[1] < min(operator.shape):
        progress(min(1.0, found.shape[1] / 600), f"finding what the shape can radiate: {found.shape[1]} fields")
        block = operator.rmatmat(rng.normal(size=(operator.shape[0], _BLOCK, 2)) @ (1, 1j))
        largest = largest or float(np.linalg.norm(block, 2))
        for _ in range(2):
            block -= found @ (found.conj().T @ block)
        vectors, sizes, _ = linalg.svd(block, full_matrices=False)
        found = np.hstack([found, vectors[:, sizes > 0.1 * _WEAKEST * largest]])
        if sizes[0] < 2 * _WEAKEST * largest:
            break
        if found.shape[1] > most:
            return None
    images = operator.matmat(found)
    powers, vectors = linalg.eigh(images.conj().T @ images)
    return found @ vectors[:, powers > _WEAKEST**2 * powers[-1]]
