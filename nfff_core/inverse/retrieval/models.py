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
"""The least singular value that a model retains, over the largest."""
_TRUNCATION_SHARE = 0.05
"""About this share of the truncated power pulls a fit along any one direction."""
_BLOCK = 48
"""The random vectors that `leading_directions` draws at a time."""
_POWER_STEPS = 6
"""The steps of power iteration that estimate an operator's largest singular value."""
_PROJECTION_STOP = Stop(tolerance=1e-12, max_iterations=5)
"""A matrix-free projection takes these few steps of conjugate gradients at each call."""


class Model(Protocol):
    """Coefficients c give the readings `forward(c)`, and a ridge weighs c / `gains`. The largest singular value is 1."""

    @property
    def gains(self) -> Array:
        """The singular value that goes with each coefficient; all 1 where those are not known."""

    def forward(self, coefficients: Array) -> Array:
        """The field at the readings."""

    def adjoint(self, field: Array) -> Array:
        """The adjoint of `forward`."""

    def projector(self, ridges: Array) -> Callable[[Array], tuple[Array, Array]]:
        """A function from fields in columns to the nearest coefficients and their fields, with one of the `ridges` for each."""

    def degrees_of_freedom(self, ridge: float) -> float:
        """How many coefficients the data fix, with that `ridge`."""

    def error_estimate(self, data: Magnitudes, coefficients: Array, ridge: float, noise: float) -> tuple[float, float]:
        """The power of the error that the noise leaves in the field, over the field's; and the leverage, by which the
        power of any other misfit comes back as an error. NaN if they are not known.
        """


@dataclass(frozen=True, eq=False)
class ReducedModel:
    """A `Model` by the truncated SVD of the operator: A c = `basis` c, and the `gains` are the singular values."""

    basis: Array
    """(readings, rank), orthonormal, in single precision."""
    gains: Array

    @classmethod
    def of(cls, columns: Array) -> tuple[Self, Array]:
        """The model of `columns`, which are the readings of orthonormal unknowns, and the matrix that takes them to its basis."""
        # The Gram matrix needs double precision. Converting block by block spares a copy of all columns.
        blocks = (block.astype(complex) for block in np.array_split(columns, 16))
        gram = sum(block.conj().T @ block for block in blocks)
        powers, vectors = linalg.eigh(gram)
        retained = np.flatnonzero(powers > (0.3 * _WEAKEST) ** 2 * powers[-1])[::-1]
        to_basis = vectors[:, retained] / np.sqrt(powers[retained])
        return cls(columns @ to_basis.astype(np.complex64), np.sqrt(powers[retained] / powers[-1])), to_basis

    def forward(self, coefficients: Array) -> Array:
        return self.basis @ coefficients.astype(np.complex64)

    def adjoint(self, field: Array) -> Array:
        return (field.T.conj().astype(np.complex64) @ self.basis).conj().T

    def projector(self, ridges: Array) -> Callable[[Array], tuple[Array, Array]]:
        factors = np.stack([self._filter_factors(ridge) for ridge in ridges], axis=1).astype(np.float32)

        def fit(fields: Array) -> tuple[Array, Array]:
            coefficients = factors * self.adjoint(fields)
            return coefficients, self.forward(coefficients)

        return fit

    def degrees_of_freedom(self, ridge: float) -> float:
        return float(self._filter_factors(ridge).sum())

    def error_estimate(self, data: Magnitudes, coefficients: Array, ridge: float, noise: float) -> tuple[float, float]:
        """The noise's error and the leverage, from the Gauss-Newton Hessian. The data see every change but each group's phase."""
        field = self.forward(coefficients)
        rank = self.gains.size
        sizes = np.sqrt(data.group_sums @ np.abs(field) ** 2) + 1e-30
        phase_directions = data.group_sums @ (1j * field[:, None] * self.basis.conj()) / sizes[:, None]
        # The Hessian is real, on the interleaved real and imaginary parts of the coefficients.
        unseen = np.ascontiguousarray(phase_directions.astype(np.complex64)).view(np.float32)
        global_phase = (1j * coefficients).astype(complex).view(float)
        power = global_phase @ global_phase
        hessian = np.diag(np.repeat(1 + ridge / self.gains**2, 2)) - unseen.T @ unseen
        # A phase that all readings share is no error, so that direction is given a curvature.
        curvatures = linalg.eigvalsh(hessian + np.outer(global_phase, global_phase) / power)
        curvatures = np.maximum(curvatures, 1e-6 / rank)
        # What was truncated is within the misfit, and is no stronger than the weakest coefficients that were retained.
        weakest = np.sum(np.abs(coefficients[-max(1, rank // 10) :]) ** 2)
        truncated = min(noise * field.size, weakest, _WEAKEST**2 * power)
        leverage = 1 / curvatures[0]
        error = noise / 2 * np.sum(1 / curvatures) + _TRUNCATION_SHARE * leverage * truncated
        return float(error / power), float(leverage)

    def _filter_factors(self, ridge: float) -> Array:
        """Tikhonov's filter factor for each singular value."""
        return self.gains**2 / (self.gains**2 + ridge)


class MatrixFreeModel:
    """A `Model` by the operator itself. Each projection takes a few steps of conjugate gradients from where the last ended."""

    def __init__(self, operator: LinearOperator, seed: int) -> None:
        x = np.random.default_rng(seed).normal(size=operator.shape[1]) + 0j
        for _ in range(_POWER_STEPS):
            x = operator.rmatvec(operator.matvec(x / np.linalg.norm(x)))
        self._operator = operator / np.sqrt(np.linalg.norm(x))
        self.gains = np.ones(x.size)

    def forward(self, coefficients: Array) -> Array:
        return self._operator.matvec(coefficients)

    def adjoint(self, field: Array) -> Array:
        return self._operator.rmatvec(field)

    def projector(self, ridges: Array) -> Callable[[Array], tuple[Array, Array]]:
        last: dict[int, tuple[Array, Array]] = {}

        def fit(fields: Array) -> tuple[Array, Array]:
            for index, field in enumerate(fields.T):
                start = None
                if index in last:
                    last_coefficients, last_image = last[index]
                    start = Start(last_coefficients, misfit=field - last_image, scale=1.0)
                estimate = conjugate_gradients(
                    self._operator, field, _PROJECTION_STOP, ridge=ridges[index], start=start
                )
                last[index] = estimate.x, field - estimate.misfit
            coefficients, images = (np.stack(arrays, axis=1) for arrays in zip(*last.values()))
            return coefficients, images

        return fit

    def degrees_of_freedom(self, ridge: float) -> float:
        """A rough count of the coefficients that the data fix. A mesh has about eight times as many unknowns as it can radiate."""
        return min(self.gains.size / 8, self._operator.shape[0] / 4)

    def error_estimate(self, data: Magnitudes, coefficients: Array, ridge: float, noise: float) -> tuple[float, float]:
        return np.nan, np.nan


def leading_directions(operator: LinearOperator, most: int, seed: int, progress: Progress) -> Array | None:
    """The right singular vectors (unknowns, rank) that count, by random sampling; None if there are more than `most`."""
    rng = np.random.default_rng(seed)
    basis = np.empty((operator.shape[1], 0), complex)
    largest = 0.0
    while basis.shape[1] < min(operator.shape):
        progress(min(1.0, basis.shape[1] / 600), f"finding what the shape can radiate: {basis.shape[1]} fields")
        block = operator.rmatmat(rng.normal(size=(operator.shape[0], _BLOCK, 2)) @ (1, 1j))
        largest = largest or float(np.linalg.norm(block, 2))
        # Gram-Schmidt is done twice, since a single pass loses orthogonality to rounding.
        for _ in range(2):
            block -= basis @ (basis.conj().T @ block)
        vectors, sizes, _ = linalg.svd(block, full_matrices=False)
        basis = np.hstack([basis, vectors[:, sizes > 0.1 * _WEAKEST * largest]])
        if sizes[0] < 2 * _WEAKEST * largest:
            break
        if basis.shape[1] > most:
            return None
    images = operator.matmat(basis)
    powers, vectors = linalg.eigh(images.conj().T @ images)
    return basis @ vectors[:, powers > _WEAKEST**2 * powers[-1]]
