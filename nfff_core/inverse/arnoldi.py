"""GMRES on the normal equations, with the ridge given or chosen from held-out rows.

Arnoldi's basis for A^H A is built by Golub and Kahan's steps, so that nothing is squared. It is kept, and kept
orthogonal, which conjugate gradients are not: on the ill-conditioned problems of equivalent sources that saves most of
the iterations. One basis serves every ridge.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator

from nfff_core.inverse.estimate import Estimate, Start, Stop, unbiased
from nfff_core.model.basics import Array, Progress, no_progress
from nfff_core.model.limits import require_memory

RIDGES = np.logspace(-14, 0, 29)
"""The ridges that are tried: two to a decade, from rounding error up to one that halves a well-measured unknown."""
_BLOCK = 32
"""The number of basis vectors that are allocated at once."""
_AS_GOOD = 1.02
"""A ridge whose held-out error is within this factor of the least does as well, and the largest such is taken."""
_PATIENCE, _PATIENCE_WHILE_POOR = 12, 50
"""The steps to wait for a gain. A misfit above -30 dB can rest for longer, at a resonance of the shape, before it falls on."""
_POOR_MISFIT = 1e-3
"""A held-out error above this share of the power, -30 dB, counts as poor."""
_EARLIER_SHARE = 0.6
"""A fit is compared with itself after this share of its steps."""
_SLOW_FALL = 0.1
"""Convergence is slow if the held-out error has fallen by less than these 10 dB since the earlier step. Each further 10 dB
then needs many times the steps."""
_REMAINING_RANGE = (0.4, 1.5)
"""The range of the remaining error, over the change of the later steps. The top is that of an error which falls as 1 / steps."""
_BREAKDOWN = 1e-15
"""A next basis vector this short, relative to |A|^2, is rounding error."""
_STALLED = 0.93
"""0.3 dB, as a ratio of powers: the least gain over the last two fifths of the steps that is worth going on for."""


class Arnoldi:
    """The Krylov basis of A^H A for one b. Rows where `held` is True are not fitted, only predicted."""

    def __init__(self, operator: LinearOperator, b: Array, held: Array | None = None) -> None:
        self._operator, self._held = operator, np.zeros(b.size, bool) if held is None else held
        self._blocks: list[Array] = []
        self._images: list[Array] = []
        self._alphas: list[float] = []
        self._betas: list[float] = []
        self._v = np.zeros(operator.shape[1], complex)
        self._extend(b * ~self._held)

    @property
    def steps(self) -> int:
        return len(self._images)

    @property
    def exhausted(self) -> bool:
        """Whether the Krylov space has stopped growing, to rounding error."""
        breakdown = _BREAKDOWN * self._alphas[0] ** 2 if self.steps else 0.0
        return self._alphas[-1] * self._betas[-1] <= breakdown

    def advance(self) -> None:
        """Add one vector to the basis, which costs a product with A and one with its adjoint."""
        image = self._operator.matvec(self._v)
        self._images.append(image[self._held])
        self._extend(image * ~self._held - self._alphas[-1] * self._u)

    def residuals(self, ridge: float) -> list[float]:
        """The relative residuals of the normal equations with that `ridge`, before the first step and after each."""
        # `galerkin` is the residual of the Galerkin solution. GMRES's inverse square is the running sum of its inverse squares.
        pivot = self._alphas[0]
        galerkin = inverse_squares = 1.0
        residuals = [1.0 if self._alphas[0] > 0 else 0.0]
        for alpha, beta in zip(self._alphas[1:], self._betas[1:]):
            square = pivot**2 + ridge + beta**2
            galerkin = max(galerkin * alpha * beta / square, 1e-100)
            pivot = alpha * np.sqrt((pivot**2 + ridge) / square)
            inverse_squares = inverse_squares + galerkin**-2
            residuals.append(inverse_squares**-0.5)
        return residuals

    def solve(self, ridges: Array) -> tuple[Array, float]:
        """The solutions (steps, ridges) in the basis, and the condition number with the first ridge."""
        steps = self.steps
        if not steps:
            return np.zeros((0, ridges.size)), np.nan
        bidiagonal = np.eye(steps + 1, steps) * self._alphas[:-1] + np.eye(steps + 1, steps, -1) * self._betas[1:]
        _, singular_values, right = linalg.svd(bidiagonal, full_matrices=False)
        diagonal = singular_values[:, None] ** 2 + ridges
        galerkin = self._alphas[0] * self._betas[0] * right[:, :1] / diagonal
        # GMRES differs from the Galerkin solution by the Hessenberg matrix's last row: a correction of rank 1.
        last = self._alphas[-1] * self._betas[-1] * right[:, -1:]
        excess = (last * galerkin).sum(axis=0) / (1 + ((last / diagonal) ** 2).sum(axis=0))
        return right.T @ (galerkin - last / diagonal**2 * excess), float(diagonal[0, 0] / diagonal[-1, 0])

    def unknowns(self, solution: Array) -> Array:
        """x for one `solution` in the basis, which may be from fewer steps."""
        x = np.zeros(self._v.size, complex)
        for index, block in enumerate(self._blocks):
            weights = solution[index * _BLOCK : (index + 1) * _BLOCK]
            x += weights @ block[: weights.size]
        return x

    def predicted(self, solutions: Array) -> Array:
        """A x at the held rows for each column of `solutions`, as (ridges, held rows)."""
        return solutions.T @ np.array(self._images).reshape(self.steps, self._held.sum())

    def estimate(self, b: Array, ridge: float, tolerance: float) -> Estimate:
        """The unknowns for one `ridge`, from the basis as it stands. The misfit costs one more product."""
        solution, condition = self.solve(np.array([ridge]))
        x, residuals = self.unknowns(solution[:, 0]), self.residuals(ridge)
        converged = residuals[-1] <= tolerance or self.exhausted
        return Estimate(x, b - self._operator.matvec(x), residuals, condition, converged, float(ridge))

    def _extend(self, u: Array) -> None:
        """Add the next pair of Golub and Kahan's vectors. The new v is made orthogonal to all before it."""
        beta = float(np.linalg.norm(u))
        self._u = u / (beta or 1.0)
        v, count = self._operator.rmatvec(self._u) - beta * self._v, len(self._alphas)
        for index, block in enumerate(self._blocks):
            used = block[: count - index * _BLOCK]
            v -= (used @ v.conj()).conj() @ used
        alpha = float(np.linalg.norm(v))
        self._v = v / (alpha or 1.0)
        if count % _BLOCK == 0:
            advice = "Set --max-iterations, or use --solver lsqr with --holdout 0."
            require_memory(24.0 * v.size * (count + _BLOCK), "GMRES", count + _BLOCK, "iterations", advice)
            self._blocks.append(np.empty((_BLOCK, v.size), complex))
        self._blocks[-1][count % _BLOCK] = self._v
        self._alphas.append(alpha)
        self._betas.append(beta)


def gmres(
    operator: LinearOperator,
    b: Array,
    stop: Stop,
    *,
    ridge: float = 0.0,
    start: Start | None = None,
    progress: Progress = no_progress,
) -> Estimate:
    """Minimise |A x - b|^2 + ridge |x|^2 by GMRES. It starts from zero whatever the `start`, since it has to build its basis."""
    state = Arnoldi(operator, b)
    while not (stop.reached(residuals := state.residuals(ridge)) or state.exhausted):
        stop.report(progress, residuals)
        state.advance()
    return state.estimate(b, ridge, stop.tolerance)


def choose_ridge(
    operator: LinearOperator,
    b: Array,
    held: Array,
    stop: Stop,
    ridges: Array,
    enough: float,
    progress: Progress = no_progress,
    has_settled: Callable[[Array, Array], bool] | None = None,
) -> Estimate:
    """Fit the rows where `held` is 0 until the others, each standing for `held` rows, gain no more or reach `enough`.

    A slowly converging fit also ends once `has_settled` says so of its unknowns, and of their change in the later steps.
    """
    state = Arnoldi(operator, b, held > 0)
    rows = held > 0
    b_power = np.sum(np.abs(b) ** 2)
    errors = np.ones(ridges.size)
    chosen = ridges.size - 1
    settled = False
    # Both histories are keyed by the number of steps at which the ridges were scored.
    least_errors = {0: 1.0}
    solutions = {0: np.zeros((0, ridges.size))}
    reference_step = 0

    def later_change() -> Array:
        """The change of the unknowns since the reference step, with the chosen ridge."""
        return state.unknowns(solutions[state.steps][:, chosen]) - state.unknowns(solutions[reference_step][:, chosen])

    # While the ridge is still to be chosen, the tolerance applies to the slowest system, which has no ridge.
    watched_ridge = ridges[0] if ridges.size == 1 else 0
    while not (settled or stop.reached(state.residuals(watched_ridge)) or state.exhausted):
        # Scoring the ridges takes an SVD, so the basis grows by a tenth between scores.
        for _ in range(min(max(2, state.steps // 10), stop.max_iterations - state.steps)):
            if not state.exhausted:
                done = max(state.steps / stop.max_iterations, np.log(min(least_errors.values())) / np.log(enough))
                message = f"iteration {state.steps}, cross-validation {10 * np.log10(errors[chosen]):.0f} dB"
                progress(min(1, done), message)
                state.advance()
        solutions[state.steps] = state.solve(ridges)[0]
        predicted = state.predicted(solutions[state.steps] * unbiased(ridges))
        errors = np.abs(predicted - b[rows]) ** 2 @ held[rows] / b_power + 1e-40
        chosen = int(np.flatnonzero(errors <= _AS_GOOD * errors.min())[-1])
        least_errors[state.steps] = min(errors.min(), *least_errors.values())
        earlier_step = max(0, min(state.steps - _PATIENCE, _EARLIER_SHARE * state.steps))
        earlier = least_errors[max(steps for steps in least_errors if steps <= earlier_step)]
        has_waited = state.steps >= (_PATIENCE_WHILE_POOR if errors[chosen] > _POOR_MISFIT else _PATIENCE)
        settled = errors[chosen] <= enough or (has_waited and least_errors[state.steps] > _STALLED * earlier)
        # After a fast fall, what is still to come is far less than the last steps brought.
        reference_step = min(
            steps
            for steps in least_errors
            if steps >= _EARLIER_SHARE * state.steps - 1
            and _SLOW_FALL * least_errors[steps] <= least_errors[state.steps]
        )
        if has_settled and has_waited and not settled and least_errors[state.steps] > _SLOW_FALL * earlier:
            settled = has_settled(state.unknowns(solutions[state.steps][:, chosen]), later_change())
    estimate = state.estimate(b, ridges[chosen], stop.tolerance)
    # An error that fell by the factor f while the unknowns changed by d has d / (f - 1) left.
    fall = np.sqrt(least_errors[reference_step] / least_errors[state.steps])
    remaining = np.clip(1 / max(fall - 1, 1e-9), *_REMAINING_RANGE) * later_change()
    return replace(estimate, held_out=float(errors[chosen]), settled=bool(settled), remaining_change=remaining)
