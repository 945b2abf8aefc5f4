"""The parts of a `Response` that modes and sources build alike."""

from collections.abc import Callable
from typing import Any

from nfff_core.fields.expansions import Expansion
from nfff_core.fields.readings import Readings
from nfff_core.inverse.estimate import Estimate
from nfff_core.inverse.fitting import IllConditionedStrategy, Strategy, fit_again
from nfff_core.inverse.problem import Problem
from nfff_core.model.basics import Array, power_db
from nfff_core.operators.modal import ModalOperator

_PREDICTION_ACCURACY = 2e-4
"""Predictions are differenced over a tenth of a radian, which leaves slopes good to a thousandth."""


class LinearSolve:
    """A finished least-squares fit as a linear map from readings to coefficients and misfit.

    Args:
        coefficients_of: takes the problem's unknowns to the coefficients (2, modes) of the fitted field.
    """

    def __init__(
        self, problem: Problem[Any], strategy: Strategy, estimate: Estimate, coefficients_of: Callable[[Array], Array]
    ) -> None:
        self._problem, self._strategy, self._estimate = problem, strategy, estimate
        self._coefficients_of = coefficients_of
        self._steps = estimate.steps if isinstance(strategy, IllConditionedStrategy) else 0

    def __call__(self, values: Array) -> tuple[Array, Array]:
        refit = fit_again(self._problem, self._strategy, self._estimate, values)
        self._steps = refit.steps
        return self._coefficients_of(refit.x), refit.misfit / self._problem.sqrt_weights

    def cost(self) -> float:
        """The iterations of the latest call over those of the fit.

        An ill-conditioned solve is known before any call to take as many as the last fit did.
        """
        return self._steps / (self._estimate.iterations + 1)


def modal_prediction(expansion: Expansion, coefficients: Array) -> Callable[[Readings], Array]:
    """What any probes would read in the field of those modes."""
    return lambda readings: ModalOperator(expansion, readings, _PREDICTION_ACCURACY).matvec(coefficients.ravel())


def figures_of(problem: Problem[Any], strategy: Strategy, estimate: Estimate) -> dict[str, Any]:
    """What a report holds of a least-squares fit."""
    return {
        "route": strategy.solver,
        "regularization": estimate.ridge,
        "iterations": estimate.iterations,
        "converged": estimate.converged,
        "condition": estimate.condition,
        "residual_db": float(power_db(problem.share(estimate.misfit))),
        "held_out_db": float(power_db(estimate.held_out)),
        "residual_history": (*estimate.trial_residuals, *estimate.residuals),
    }
