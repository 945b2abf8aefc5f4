"""Conjugate gradients on the normal equations, and LSQR. Both minimise |A x - b|^2 + ridge |x|^2.

Both report the residual of the normal equations over |A^H b|, which is the tau of Wittmann, Alpert and Francis (1998),
and estimate the condition number of A^H A from their own recurrences. SciPy's solvers expose neither.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal
from scipy.sparse.linalg import LinearOperator

from nfff_core.inverse.estimate import Estimate, Start, Stop
from nfff_core.model.basics import Array, Progress, no_progress

_ROUGHEST = 0.03
"""The largest relative error of a product. Past a few per cent the search directions stop being conjugate."""


@runtime_checkable
class Relaxable(Protocol):
    """An operator that is faster where an error of `rough` is allowed."""

    def forward(self, x: Array, rough: float) -> Array: ...

    def backward(self, y: Array, rough: float) -> Array: ...


@dataclass(frozen=True)
class _Exact:
    operator: LinearOperator

    def forward(self, x: Array, rough: float) -> Array:
        return self.operator.matvec(x)

    def backward(self, y: Array, rough: float) -> Array:
        return self.operator.rmatvec(y)


def relaxable(operator: LinearOperator) -> Relaxable:
    """The operator itself if it can be relaxed, and else a stand-in that always gives exact products."""
    return operator if isinstance(operator, Relaxable) else _Exact(operator)


class Iteration:
    """The state of conjugate gradients (Wittmann et al., eq. 5). Rows with `fitted` False are predicted only.

    The gradient is updated, not formed anew, so a product's error counts only in proportion to the step. As the steps
    shrink, a `Relaxable` operator may grow rougher and still leave `error` (Simoncini and Szyld 2003).
    """

    def __init__(
        self,
        operator: LinearOperator,
        b: Array,
        ridge: float = 0.0,
        start: Start | None = None,
        fitted: Array | float = 1.0,
        error: float = 0.0,
    ) -> None:
        """`error` is what each product may add to the misfit, as a share of |b|."""
        self._ridge, self._fitted, self._error = ridge, fitted, error
        self._operator = relaxable(operator)
        self.x, self.misfit = _beginning(operator, b, start)
        self._size = _length(b)
        self._gradient = (
            self._operator.backward(self.misfit * fitted, self._rough(_length(self.misfit))) - ridge * self.x
        )
        self._direction, self._power = self._gradient.copy(), _power(self._gradient)
        self.steps: list[float] = []
        self.turns: list[float] = []

    @property
    def residual(self) -> float:
        return float(np.sqrt(self._power))

    @property
    def condition(self) -> float:
        """Of the Lanczos matrix that the steps so far define."""
        if not self.steps:
            return np.nan
        steps, turns = np.array(self.steps), np.array(self.turns[:-1])
        return _condition(1 / steps + np.r_[0, turns / steps[:-1]], np.sqrt(turns) / steps[:-1])

    def advance(self) -> None:
        """Take one step, which costs a product with A and one with its adjoint."""
        rough = self._rough(max([1.0, *self.steps[-2:]]) * _length(self._direction))
        image = self._operator.forward(self._direction, rough)
        fitted = image if np.isscalar(self._fitted) else image * self._fitted
        step, previous = self._power / (_power(fitted) + self._ridge * _power(self._direction)), self._power
        self.x += step * self._direction
        self.misfit -= step * image
        self._gradient -= step * (self._operator.backward(fitted, rough) + self._ridge * self._direction)
        self._power = _power(self._gradient)
        self._direction = self._gradient + self._power / previous * self._direction
        self.steps.append(step)
        self.turns.append(self._power / previous)

    def _rough(self, length: float) -> float:
        return min(self._error * self._size / max(length, 1e-300), _ROUGHEST)


def conjugate_gradients(
    operator: LinearOperator,
    b: Array,
    stop: Stop,
    *,
    ridge: float = 0.0,
    start: Start | None = None,
    progress: Progress = no_progress,
) -> Estimate:
    """Minimise |A x - b|^2 + ridge |x|^2 by conjugate gradients on the normal equations, from zero or from a `start`."""
    state = Iteration(operator, b, ridge, start, error=stop.error)
    scale = (start.scale if start else state.residual) or 1.0
    residuals = [state.residual / scale]
    while not stop.reached(residuals):
        state.advance()
        residuals.append(state.residual / scale)
        stop.report(progress, residuals)
    return Estimate(state.x, state.misfit, residuals, state.condition, residuals[-1] <= stop.tolerance, ridge)


def lsqr(
    operator: LinearOperator,
    b: Array,
    stop: Stop,
    *,
    ridge: float = 0.0,
    start: Start | None = None,
    progress: Progress = no_progress,
) -> Estimate:
    """Paige and Saunders' method, on A stacked over sqrt(ridge) I so that a `start` keeps the same minimum."""
    x, misfit = _beginning(operator, b, start)
    vectors = _bidiagonalise(operator, np.sqrt(ridge), np.r_[misfit, -np.sqrt(ridge) * x])
    beta, alpha, v = next(vectors)
    scale = (start.scale if start else alpha * beta) or 1.0
    residuals, alphas, betas = [alpha * beta / scale], [alpha], []
    direction, remaining, pivot = v, beta, alpha
    while not stop.reached(residuals):
        beta, alpha, v = next(vectors)
        length = np.hypot(pivot, beta)
        cos, sin = pivot / length, beta / length
        x += cos * remaining / length * direction
        direction = v - sin * alpha / length * direction
        remaining, pivot = sin * remaining, -cos * alpha
        alphas.append(alpha)
        betas.append(beta)
        residuals.append(abs(remaining * pivot) / scale)
        stop.report(progress, residuals)
    main, below = np.array(alphas[:-1]), np.array(betas)
    condition = _condition(main**2 + below**2, main[1:] * below[:-1]) if betas else np.nan
    return Estimate(x, b - operator.matvec(x), residuals, condition, residuals[-1] <= stop.tolerance, ridge)


def _beginning(operator: LinearOperator, b: Array, start: Start | None) -> tuple[Array, Array]:
    if start is None:
        return np.zeros(operator.shape[1], complex), b.astype(complex)
    return start.x.astype(complex), start.misfit.astype(complex)


def _bidiagonalise(operator: LinearOperator, damping: float, u: Array) -> Iterator[tuple[float, float, Array]]:
    """Golub and Kahan's beta, alpha and v, step by step."""
    rows, v = operator.shape[0], np.zeros(operator.shape[1], complex)
    while True:
        beta = _length(u)
        u = u / (beta or 1.0)
        v = operator.rmatvec(u[:rows]) + damping * u[rows:] - beta * v
        alpha = _length(v)
        v = v / (alpha or 1.0)
        yield beta, alpha, v
        u = np.r_[operator.matvec(v), damping * v] - alpha * u


def _condition(diagonal: Array, beside: Array) -> float:
    values = eigvalsh_tridiagonal(diagonal, beside)
    return float(values[-1] / max(values[0], 1e-16 * values[-1]))


def _power(values: Array) -> float:
    # einsum, since waking BLAS's threads for each of these sums costs more than the sum.
    parts = np.ascontiguousarray(values, complex).view(float)
    return float(np.einsum("i,i->", parts, parts))


def _length(values: Array) -> float:
    return float(np.sqrt(_power(values)))
