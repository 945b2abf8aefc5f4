"""The way from a trial fit to the final fit, and the two iterative strategies for it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from nfff_core.inverse import arnoldi, validation
from nfff_core.inverse.estimate import Estimate, Start, Stop, Trial, unbiased
from nfff_core.inverse.krylov import conjugate_gradients, lsqr
from nfff_core.inverse.problem import Problem
from nfff_core.model.basics import Array, Progress, part_of

SOLVERS = {"cg": conjugate_gradients, "lsqr": lsqr, "gmres": arnoldi.gmres}
ERROR_TOLERANCE = 1e-2
"""Where the solve for an error of the readings stops. An error is only wanted to a few per cent."""

_TRIAL_SLACK = 5
"""A trial's tolerance is this many times looser: its last digits only fill the holes, which the final fit does not have."""
_TRIAL_ROUGHNESS = 10
"""A trial's products may have this many times the error, since the final fit starts from the true misfit."""
_NEGLIGIBLE_RIDGE = 1e-3
"""Below this ridge, the trial's unregularised solution is a good start for the regularised one."""
_LOOSEST_TOLERANCE = 1e-3
"""A final fit goes on to this tolerance even where the held-out readings had stopped gaining."""
_CONVERGED_RESIDUAL = 1e-4
"""The residual of the normal equations that counts as converged when an ill-conditioned fit runs out of iterations."""
_GENERALISATION_GAP = 3
"""Held-out readings whose misfit has this many times the power of the others' still hold something to fit."""
_NEARLY_ENOUGH = 10
"""A trial whose held-out misfit is within this factor of the misfit that is `enough` needs no final fit."""

ProblemType = TypeVar("ProblemType", bound=Problem[Any])


@dataclass(frozen=True)
class Strategy(ABC):
    """How to iterate on one kind of problem.

    Attributes:
        solver: a name in `SOLVERS`, for the final fit.
        stop: the latest that a fit ends.
        exact: whether the tolerance was asked for, so that the held-out readings may not loosen it.
        ridge: None to choose it from the held-out readings.
    """

    solver: str
    stop: Stop
    exact: bool
    ridge: float | None

    @abstractmethod
    def trial(self, problem: Problem[Any], held: Array, progress: Progress) -> Trial:
        """Fit the readings where `held` is 0, and choose the ridge and the stopping point from the others."""

    @abstractmethod
    def rough_fit(self, problem: Problem[Any], b: Array, earlier: Estimate) -> Estimate:
        """Fit another `b` to `ERROR_TOLERANCE`, with the ridge of an `earlier` fit and no more steps than that took."""

    def final(
        self, problem: Problem[Any], stop: Stop, ridge: float | None, start: Start | None, progress: Progress
    ) -> Estimate:
        """Fit all readings. A `ridge` of None means that no trial chose one."""
        return SOLVERS[self.solver](problem, problem.b, stop, ridge=ridge or 0.0, start=start, progress=progress)

    def has_converged(self, final: Estimate) -> bool:
        """Whether the `final` fit is reported as converged."""
        return final.converged


class WellConditionedStrategy(Strategy):
    """Conjugate gradients, for modes, whose columns are close to orthonormal."""

    def trial(self, problem: Problem[Any], held: Array, progress: Progress) -> Trial:
        ridges = validation.RIDGES if self.ridge is None else np.array([self.ridge])
        stop = self.stop
        rougher = replace(stop, tolerance=min(0.1, _TRIAL_SLACK * stop.tolerance), error=_TRIAL_ROUGHNESS * stop.error)
        trial = validation.validate(problem, problem.b, held, rougher, ridges, progress)
        if trial.stop and not self.exact:
            stop = replace(stop, tolerance=max(stop.tolerance, min(trial.stop.tolerance, _LOOSEST_TOLERANCE)))
        start = trial.start if trial.estimate.ridge < _NEGLIGIBLE_RIDGE else None
        return Trial(trial.estimate, stop, start)

    def rough_fit(self, problem: Problem[Any], b: Array, earlier: Estimate) -> Estimate:
        stop = Stop(
            tolerance=max(self.stop.tolerance, ERROR_TOLERANCE),
            max_iterations=earlier.iterations + 1,
            error=0.3 * ERROR_TOLERANCE,
        )
        return conjugate_gradients(problem, b, stop, ridge=earlier.ridge)


@dataclass(frozen=True)
class IllConditionedStrategy(Strategy):
    """GMRES, for sources, whose singular values fall away without a gap. A held-out misfit of `enough` ends the trial."""

    enough: float
    has_settled: Callable[[Problem[Any], Array, Array], bool] | None = None
    """Tells whether the unknowns are good enough, given the problem, the unknowns and their change in the later steps."""

    def trial(self, problem: Problem[Any], held: Array, progress: Progress) -> Trial:
        """Fit the readings where `held` is 0. A final fit follows only if the held-out readings fit clearly worse."""
        ridges = arnoldi.RIDGES if self.ridge is None else np.array([self.ridge])
        has_settled = self.has_settled and partial(self.has_settled, problem)
        estimate = arnoldi.choose_ridge(problem, problem.b, held, self.stop, ridges, self.enough, progress, has_settled)
        if self.solver != "gmres":
            return Trial(estimate, self.stop)
        fitted_misfit = problem.share(_without_bias(estimate, problem.b).misfit[held == 0])
        is_final = estimate.held_out < max(_GENERALISATION_GAP * fitted_misfit, _NEARLY_ENOUGH * self.enough)
        return Trial(estimate, None if is_final else Stop(self.stop.tolerance, estimate.steps))

    def rough_fit(self, problem: Problem[Any], b: Array, earlier: Estimate) -> Estimate:
        return arnoldi.gmres(problem, b, Stop(ERROR_TOLERANCE**2, max(1, earlier.steps)), ridge=earlier.ridge)

    def has_converged(self, final: Estimate) -> bool:
        is_close = final.residuals[-1] < (self.stop.tolerance if self.exact else _CONVERGED_RESIDUAL)
        return final.converged or is_close or (final.settled and self.solver == "gmres")


def fit(
    problem: ProblemType,
    strategy: Strategy,
    held: Array | None,
    progress: Progress,
    simplified: Callable[[ProblemType, Trial, Callable[[ProblemType], Trial]], tuple[ProblemType, Trial]] | None = None,
) -> tuple[ProblemType, Estimate]:
    """Solve a problem: a trial fit on most readings chooses how the final fit on all of them is made.

    Args:
        held: from `HoldOut.drawn`; None to skip the trial.
        simplified: takes the problem, its trial and a way to try others, and may return a smaller one, such as one with
            fewer modes, with that one's trial.

    Returns:
        The problem that was solved in the end, and its estimate, freed of the ridge's bias.
    """
    final_progress = part_of(progress, 0.8, 1, "final fit, ")
    if held is None:
        final = strategy.final(problem, strategy.stop, strategy.ridge, None, progress)
    else:
        trial = strategy.trial(problem, held, part_of(progress, 0, 0.55, "cross-validation, "))
        if simplified:
            retrial_progress = part_of(progress, 0.55, 0.8, "cross-validation with fewer modes, ")
            problem, trial = simplified(problem, trial, lambda smaller: strategy.trial(smaller, held, retrial_progress))
        final = trial.estimate if trial.stop is None else _final_fit(trial, problem, strategy, final_progress)
    return problem, _without_bias(replace(final, converged=bool(strategy.has_converged(final))), problem.b)


def fit_again(problem: Problem[Any], strategy: Strategy, earlier: Estimate, values: Array) -> Estimate:
    """A rough fit of other `values`, with all that was chosen for the `earlier` estimate. It is linear in those values."""
    b = problem.sqrt_weights * values
    return _without_bias(strategy.rough_fit(problem, b, earlier), b)


def _final_fit(trial: Trial, problem: Problem[Any], strategy: Strategy, progress: Progress) -> Estimate:
    """The final fit on all readings, as the `trial` advises. It keeps what the trial learned."""
    trial_estimate, start = trial.estimate, trial.start
    if start is not None:
        start = replace(start, misfit=problem.b - problem.matvec(start.x))
    final = strategy.final(problem, trial.stop or strategy.stop, trial_estimate.ridge, start, progress)
    # A warm start takes too few steps to tell the condition number.
    condition = final.condition if start is None else trial_estimate.condition
    return replace(
        final,
        condition=condition,
        remaining_change=trial_estimate.remaining_change,
        held_out=trial_estimate.held_out,
        settled=trial_estimate.settled,
        trial_residuals=tuple(trial_estimate.residuals),
    )


def _without_bias(estimate: Estimate, b: Array) -> Estimate:
    """The `estimate` for the data `b`, with the ridge's shrinkage undone in its unknowns and its misfit."""
    factor = unbiased(estimate.ridge)
    return replace(estimate, x=factor * estimate.x, misfit=b - factor * (b - estimate.misfit))
