"""Modes by least squares, for irregular scans. A trial fit also tells how many modes the data supports."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from nfff_core.fields.expansions import Expansion, Request
from nfff_core.fields.expansions.base import order_holding
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.lead import LEAD, Lead
from nfff_core.fields.readings import Readings
from nfff_core.fields.response import Response
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.regions import Region
from nfff_core.inverse.estimate import Stop, Trial, unbiased
from nfff_core.inverse.fitting import WellConditionedStrategy, fit
from nfff_core.inverse.holdout import HoldOut
from nfff_core.inverse.krylov import conjugate_gradients
from nfff_core.inverse.problem import Problem
from nfff_core.methods.common.response import LinearSolve, figures_of, modal_prediction
from nfff_core.methods.modal.mode_count import leaks, modes_above_floor
from nfff_core.methods.modal.prior import ModalPrior, area_weights, reading_weights, redundancy
from nfff_core.methods.options import (
    ACCURACY,
    HOLDOUT,
    MAX_ITERATIONS,
    REGULARIZATION,
    SEED,
    SOLVER,
    TOLERANCE,
    WEIGHTS,
)
from nfff_core.model.basics import Array, Progress, power_db
from nfff_core.model.checks import TINY
from nfff_core.model.options import Settings
from nfff_core.model.report import Report
from nfff_core.numerics.sweep_cache import cached_in_sweep

_HELD_POINTS = (24, 300)
"""The fewest and the most held-out points. Two readings at each of 24 points give the misfit to about 0.6 dB, and 300 to 0.2 dB,
past which more only slow the fit."""
_HELD_APART = 2.5
"""Held-out points lie this many sample spacings apart: about the width of the hole that one missing point leaves."""
_WORTH_REFITTING, _WORTH_REFITTING_IF_ILL, _ILL_CONDITIONED = 0.8, 0.92, 100
"""Fewer modes are taken up once they leave less than this share of the unknowns, or sooner past that condition number."""
_AS_WELL = 1.1
"""Fewer modes fit less noise and so predict better, until they cut the field. A tenth more misfit shows that they do."""
_CLEARLY_BETTER = 0.85
"""The misfit with fewer modes has to fall to this share, since on a measured scan the highest orders may hold a weak echo."""
_KEPT_OPERATORS = 2
"""The operators that are cached: that of all modes, and the latest with fewer."""
ModalProblem = Problem[ModalPrior]


class IterativeRoute:
    """The least-squares route for one set of points, with its weights and operators."""

    def __init__(
        self, expansion: Expansion, readings: Readings, layout: Layout, request: Request, settings: Settings
    ) -> None:
        self._expansion, self._readings, self._layout, self._request = expansion, readings, layout, request
        self._accuracy = settings[ACCURACY]
        self._priors: dict[int, ModalPrior] = {}
        # The areas do not depend on the frequency, so the key leaves the wavenumber out.
        self._areas = cached_in_sweep(
            "areas", (replace(expansion, wavenumber=1), layout.points), lambda: area_weights(expansion, layout)
        )
        if settings[WEIGHTS] == "uniform":
            self._areas = np.full(self._areas.size, self._areas.mean())
        self._sqrt_weights = np.sqrt(reading_weights(readings, self._areas))

    def solve(
        self, values: Array, settings: Settings, progress: Progress
    ) -> tuple[FittedField, Array, Callable[[Array], Array]]:
        """The field with the solver's figures, its coefficients as the probe receives them, and a test of the fit.

        The test takes the coefficients of a weak field to the part of them that this fit would miss.
        """
        chooses_modes = bool(settings[HOLDOUT]) and self._request.modes is None
        lead = settings[LEAD] if chooses_modes else None
        first = self._expansion
        if lead and lead.modes and lead.modes + 1 < first.modes:
            # The one further order shows whether the spectrum has ended here too.
            first = first.truncated(lead.modes + 1)
        problem = self._problem(first, values)
        strategy = self._strategy(settings)
        held_out = None
        if settings[HOLDOUT]:
            layout = self._layout
            points = HoldOut(
                self._readings.point_of, self._areas, _HELD_POINTS, layout.flat, _HELD_APART * layout.spacing
            )
            held_out = points.drawn(problem.b, settings[HOLDOUT], settings[SEED])
        problem, estimate = fit(
            problem, strategy, held_out, progress, partial(self._with_fewer_modes, values=values, lead=lead)
        )
        prior = problem.prior

        def coefficients_of(x: Array) -> Array:
            return prior.forward(x).reshape(2, -1)

        coefficients = coefficients_of(estimate.x)
        linear_solve = LinearSolve(problem, strategy, estimate, coefficients_of)
        response = Response(
            replace(self._readings, values=values),
            self._layout.surface,
            linear_solve,
            estimate.misfit / problem.sqrt_weights,
            modal_prediction(prior.expansion, coefficients),
            linear_solve.cost,
        )
        report = Report(
            self._readings.frequency,
            terms=prior.operator.rank,
            redundancy=redundancy(prior.expansion, self._areas),
            **figures_of(problem, strategy, estimate),
        )
        field = FittedField(prior.expansion, coefficients, Region(), report, response=response)
        if chooses_modes and prior.expansion.modes < self._expansion.modes:
            field = replace(field, lead=Lead(report.held_out_db, prior.expansion.modes))

        def unresolved(weak: Array) -> Array:
            b = problem.sqrt_weights * prior.operator.matvec(weak.ravel())
            tolerance = estimate.residuals[-1] * np.sqrt(problem.power) / max(np.linalg.norm(b), TINY)
            stop = Stop(min(tolerance, 0.3), estimate.iterations, 0.1 * min(tolerance, 0.3))
            return weak - coefficients_of(conjugate_gradients(problem, b, stop, ridge=estimate.ridge).x)

        return field, prior.received(estimate.x / unbiased(estimate.ridge)), unresolved

    def _strategy(self, settings: Settings) -> WellConditionedStrategy:
        """The solver and its stopping rule. The default tolerance follows the accuracy, up to ten times the expansion's."""
        usual = min(self._accuracy / ACCURACY.default, 10) * self._expansion.tolerance
        stop = Stop(settings[TOLERANCE] or usual, settings[MAX_ITERATIONS] or Stop.max_iterations, 0.5 * self._accuracy)
        solver = "cg" if settings[SOLVER] == "auto" else settings[SOLVER]
        return WellConditionedStrategy(
            solver, stop, exact=settings[TOLERANCE] is not None, ridge=settings[REGULARIZATION]
        )

    def _problem(self, expansion: Expansion, values: Array) -> Problem[ModalPrior]:
        """The problem of fitting the `expansion` to the `values`, with its operator from the cache."""
        if expansion.modes not in self._priors:
            if len(self._priors) == _KEPT_OPERATORS:
                self._priors.popitem()
            self._priors[expansion.modes] = ModalPrior.of(expansion, self._readings, self._layout, self._accuracy)
        prior = self._priors[expansion.modes].focused(self._sqrt_weights**2 * values)
        return Problem(prior.operator, self._sqrt_weights, prior, values)

    def _with_fewer_modes(
        self,
        problem: ModalProblem,
        trial: Trial,
        run_trial: Callable[[ModalProblem], Trial],
        values: Array,
        lead: Lead | None,
    ) -> tuple[ModalProblem, Trial]:
        """The problem and trial without the orders that hold only noise, if enough to repay a second trial, and without any that leak.

        A problem that has a `lead`'s count of modes first gets them all back, if that count proves too low here.
        """
        if self._request.modes is not None:
            return problem, trial
        expansion = problem.prior.expansion
        fewest = expansion.fewest_modes(self._request)
        fewer = expansion.truncated(
            modes_above_floor(expansion, *self._spectrum(problem, trial), self._accuracy, fewest)
        )
        is_enough = (
            fewer.modes < expansion.modes and lead and lead.is_matched_by(float(power_db(trial.estimate.held_out)))
        )
        if lead and expansion.modes < self._expansion.modes and not is_enough:
            problem = self._problem(self._expansion, values)
            return self._with_fewer_modes(problem, run_trial(problem), run_trial, values, None)
        worth = _WORTH_REFITTING_IF_ILL if trial.estimate.condition > _ILL_CONDITIONED else _WORTH_REFITTING
        if fewer.size < worth * expansion.size:
            problem = self._problem(fewer, values)
            trial = run_trial(problem)
        is_ill_conditioned = trial.estimate.condition > _ILL_CONDITIONED
        if is_ill_conditioned and leaks(problem.prior.expansion, *self._spectrum(problem, trial)):
            smaller, smaller_trial = self._fewest_that_predict(problem, trial, run_trial, values)
            if smaller_trial.estimate.held_out < _CLEARLY_BETTER * trial.estimate.held_out:
                return smaller, smaller_trial
        return problem, trial

    def _spectrum(self, problem: ModalProblem, trial: Trial) -> tuple[Array, float]:
        """A trial's coefficients as the probe receives them, and the power of the noise in each."""
        noise = trial.estimate.held_out * problem.power / (2 * self._areas.size)
        return problem.prior.received(trial.estimate.x), noise

    def _fewest_that_predict(
        self, problem: ModalProblem, trial: Trial, run_trial: Callable[[ModalProblem], Trial], values: Array
    ) -> tuple[ModalProblem, Trial]:
        """The fewest modes that predict the held-out readings as well as more do, by bisection.

        Modes that a gap does not resolve share the antenna's field out among all orders, so the spectrum cannot tell.
        """
        expansion, best = problem.prior.expansion, trial.estimate.held_out
        power = (np.abs(self._spectrum(problem, trial)[0]) ** 2).sum(axis=0)
        too_few = max(expansion.fewest_modes(self._request), order_holding(power, expansion.order, 0.9))
        while (enough := problem.prior.expansion.modes) > too_few + 1:
            smaller = self._problem(expansion.truncated((too_few + enough) // 2), values)
            smaller_trial = run_trial(smaller)
            if smaller_trial.estimate.held_out < _AS_WELL * best:
                problem, trial, best = smaller, smaller_trial, min(best, smaller_trial.estimate.held_out)
            else:
                too_few = smaller.prior.expansion.modes
        return problem, trial
