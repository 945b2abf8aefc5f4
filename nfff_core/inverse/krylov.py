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

_MAX_PRODUCT_ERROR = 0.03
"""The largest relative error of a product. Past a few per cent the search directions stop being conjugate."""


@runtime_checkable
class Relaxable(Protocol):
    """An operator whose products are faster where a relative error of `rough` is allowed."""

    def forward(self, x: Array, rough: float) -> Array:
        """The product A x."""

    def backward(self, y: Array, rough: float) -> Array:
        """The adjoint product A^H y."""


@dataclass(frozen=True)
class _ExactOperator:
    """A `Relaxable` view of an operator that only has exact products."""

    operator: LinearOperator

    def forward(self, x: Array, rough: float) -> Array:
        return self.operator.matvec(x)

    def backward(self, y: Array, rough: float) -> Array:
        return self.operator.rmatvec(y)


def relaxable(operator: LinearOperator) -> Relaxable:
    """The operator itself if it can be relaxed, and else a stand-in that always gives exact products."""
    return operator if isinstance(operator, Relaxable) else _ExactOperator(operator)


class ConjugateGradients:
    """The state of conjugate gradients on (A^H A + ridge) x = A^H b (Wittmann et al., eq. 5).

    Each step is x += alpha p, and then p = gradient + beta p. Rows with `fitted` False are predicted only.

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
        self.x, self.misfit = _initial_state(operator, b, start)
        self._b_norm = _norm(b)
        rough = self._allowed_error(_norm(self.misfit))
        self._gradient = self._operator.backward(self.misfit * fitted, rough) - ridge * self.x
        self._direction = self._gradient.copy()
        self._gradient_power = _squared_norm(self._gradient)
        self.alphas: list[float] = []
        self.betas: list[float] = []

    @property
    def residual(self) -> float:
        """The length of the gradient A^H (b - A x) - ridge x, which is the residual of the normal equations."""
        return float(np.sqrt(self._gradient_power))

    @property
    def condition(self) -> float:
        """The condition number of the Lanczos matrix that the steps so far define; NaN before the first."""
        if not self.alphas:
            return np.nan
        alphas, betas = np.array(self.alphas), np.array(self.betas[:-1])
        return _condition(1 / alphas + np.r_[0, betas / alphas[:-1]], np.sqrt(betas) / alphas[:-1])

    def advance(self) -> None:
        """Take one step, which costs a product with A and one with its adjoint."""
        # This step's alpha is not known before the product, so the last two stand in for it.
        expected_alpha = max([1.0, *self.alphas[-2:]])
        rough = self._allowed_error(expected_alpha * _norm(self._direction))
        image = self._operator.forward(self._direction, rough)
        fitted = image if np.isscalar(self._fitted) else image * self._fitted
        previous = self._gradient_power
        alpha = previous / (_squared_norm(fitted) + self._ridge * _squared_norm(self._direction))
        self.x += alpha * self._direction
        self.misfit -= alpha * image
        self._gradient -= alpha * (self._operator.backward(fitted, rough) + self._ridge * self._direction)
        self._gradient_power = _squared_norm(self._gradient)
        beta = self._gradient_power / previous
        self._direction = self._gradient + beta * self._direction
        self.alphas.append(alpha)
        self.betas.append(beta)

    def _allowed_error(self, length: float) -> float:
        """The relative error allowed in the product with a vector of that `length`."""
        return min(self._error * self._b_norm / max(length, 1e-300), _MAX_PRODUCT_ERROR)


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
    state = ConjugateGradients(operator, b, ridge, start, error=stop.error)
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
    """Minimise |A x - b|^2 + ridge |x|^2 by LSQR, in the notation of Paige and Saunders.

    It works on A stacked over sqrt(ridge) I, so that a `start` keeps the same minimum.
    """
    x, misfit = _initial_state(operator, b, start)
    vectors = _bidiagonalise(operator, np.sqrt(ridge), np.r_[misfit, -np.sqrt(ridge) * x])
    beta, alpha, v = next(vectors)
    scale = (start.scale if start else alpha * beta) or 1.0
    residuals = [alpha * beta / scale]
    alphas, betas = [alpha], []
    w, phi_bar, rho_bar = v, beta, alpha
    while not stop.reached(residuals):
        beta, alpha, v = next(vectors)
        rho = np.hypot(rho_bar, beta)
        cos, sin = rho_bar / rho, beta / rho
        x += cos * phi_bar / rho * w
        w = v - sin * alpha / rho * w
        phi_bar, rho_bar = sin * phi_bar, -cos * alpha
        alphas.append(alpha)
        betas.append(beta)
        residuals.append(abs(phi_bar * rho_bar) / scale)
        stop.report(progress, residuals)
    main, below = np.array(alphas[:-1]), np.array(betas)
    condition = _condition(main**2 + below**2, main[1:] * below[:-1]) if betas else np.nan
    return Estimate(x, b - operator.matvec(x), residuals, condition, residuals[-1] <= stop.tolerance, ridge)


def _initial_state(operator: LinearOperator, b: Array, start: Start | None) -> tuple[Array, Array]:
    """Copies of x and of the misfit b - A x, at the `start` or else at x = 0."""
    if start is None:
        return np.zeros(operator.shape[1], complex), b.astype(complex)
    return start.x.astype(complex), start.misfit.astype(complex)


def _bidiagonalise(operator: LinearOperator, damping: float, u: Array) -> Iterator[tuple[float, float, Array]]:
    """Golub and Kahan's beta, alpha and v, step by step, for A stacked over `damping` I and the right-hand side `u`."""
    rows, v = operator.shape[0], np.zeros(operator.shape[1], complex)
    while True:
        beta = _norm(u)
        u = u / (beta or 1.0)
        v = operator.rmatvec(u[:rows]) + damping * u[rows:] - beta * v
        alpha = _norm(v)
        v = v / (alpha or 1.0)
        yield beta, alpha, v
        u = np.r_[operator.matvec(v), damping * v] - alpha * u


def _condition(diagonal: Array, off_diagonal: Array) -> float:
    """The condition number of a symmetric tridiagonal matrix."""
    eigenvalues = eigvalsh_tridiagonal(diagonal, off_diagonal)
    return float(eigenvalues[-1] / max(eigenvalues[0], 1e-16 * eigenvalues[-1]))


def _squared_norm(vector: Array) -> float:
    # einsum, since waking BLAS's threads for each of these sums costs more than the sum.
    reals = np.ascontiguousarray(vector, complex).view(float)
    return float(np.einsum("i,i->", reals, reals))


def _norm(vector: Array) -> float:
    return float(np.sqrt(_squared_norm(vector)))
