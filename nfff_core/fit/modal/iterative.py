"""Least squares on irregular scans: a trial fit on most of the samples chooses how the final fit on all is made."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import pdist, squareform

from nfff_core.basics import Array, Progress, part_of
from nfff_core.expansions import Expansion, Request
from nfff_core.fit.modal.mode_count import modes_above_floor
from nfff_core.fit.modal.problem import Outcome, Problem, area_weights, redundancy
from nfff_core.fit.response import ERROR_TOLERANCE, Answer
from nfff_core.geometry.layout import Layout
from nfff_core.readings import Readings
from nfff_core.settings import Settings
from nfff_core.solvers import SOLVERS, Stop, Trial, conjugate_gradients, validate
from nfff_core.solvers.validation import RIDGES, unbiased

_HELD_POINTS = (24, 300)
_HELD_APART = 2.5
"""In sample spacings."""
_TRIAL_SLACK = 5
"""The trial stops this much sooner: its last digits only fill the holes, which the final fit does not have."""
_TRIAL_ROUGHNESS = 10
"""Its products may be this much rougher, since the final fit starts from the true misfit."""
_WORTH_REFITTING, _ILL_CONDITIONED = 0.8, 100
"""Fewer modes are taken up once they leave less than this share of the unknowns, or sooner past that condition number."""
_NEGLIGIBLE_RIDGE = 1e-3


@dataclass(frozen=True)
class IterativeFit:
    readings: Readings
    layout: Layout
    request: Request
    settings: Settings

    def solve(self, expansion: Expansion, progress: Progress) -> Outcome:
        settings = self.settings
        stop = Stop(
            settings.tolerance or min(settings.accuracy / 1e-5, 10) * expansion.tolerance,
            settings.max_iterations or Stop.max_iterations,
            0.5 * settings.accuracy,
        )
        areas = area_weights(expansion, self.layout)
        if settings.weights == "uniform":
            areas = np.full(areas.size, areas.mean())
        problem = self._problem(expansion, areas)
        if not settings.holdout:
            return self._final(problem, None, stop, progress)
        held = self._held_out(problem)
        trial = self._trial(problem, held, stop, part_of(progress, 0, 0.55, "trial fit, "))
        fewer = self._fewer_modes(problem, trial)
        if fewer.size < (0.92 if trial.condition > _ILL_CONDITIONED else _WORTH_REFITTING) * expansion.size:
            problem = self._problem(fewer, areas)
            trial = self._trial(
                problem, held, stop, part_of(progress, 0.55, 0.8, f"trial fit with {fewer.modes} modes, ")
            )
        return self._final(problem, trial, stop, part_of(progress, 0.8, 1, "final fit, "))

    def _problem(self, expansion: Expansion, areas: Array) -> Problem:
        return Problem(expansion, self.readings, self.layout, areas, self.settings.accuracy)

    def _held_out(self, problem: Problem) -> Array:
        """For each reading, 0 or the number of readings that it stands for.

        Half of the points are drawn by area and half by power, so that a narrow beam is tested too. Of neighbours that
        are both drawn one stands for both, since a wider hole says less about the fit and slows it down.
        """
        points, point_of = len(self.readings.points), self.readings.point_of
        wanted = min(np.clip(self.settings.holdout * points, *_HELD_POINTS), 0.15 * points)
        power = np.bincount(point_of, np.abs(problem.b) ** 2, points)
        chance = np.clip(wanted * (problem.areas / problem.areas.sum() + power / power.sum()) / 2, 1e-12, 0.15)
        draw = np.random.default_rng(self.settings.seed).random(points) / chance
        drawn = np.argsort(draw)[: max(1, np.count_nonzero(draw <= 1))]
        close = squareform(pdist(self.layout.flat[drawn])) < _HELD_APART * self.layout.spacing
        held, free = np.zeros(points), np.ones(drawn.size, bool)
        for index, point in enumerate(drawn):
            if free[index]:
                group = drawn[close[index] & free]
                held[point] = np.sum(problem.areas[group] / chance[group]) / problem.areas[point]
                free &= ~close[index]
        return held[point_of]

    def _trial(self, problem: Problem, held: Array, stop: Stop, progress: Progress) -> Trial:
        ridges = RIDGES if self.settings.regularization is None else np.array([self.settings.regularization])
        rougher = replace(stop, tolerance=min(0.1, _TRIAL_SLACK * stop.tolerance), error=_TRIAL_ROUGHNESS * stop.error)
        return validate(problem, problem.b, held, rougher, ridges, progress)

    def _fewer_modes(self, problem: Problem, trial: Trial) -> Expansion:
        expansion = problem.expansion
        if self.request.modes is not None:
            return expansion
        noise = trial.error * problem.power * problem.areas.mean() / (2 * problem.areas.sum())
        fewest = expansion.fewest_modes(self.request)
        received = problem.received(trial.end.x)
        return expansion.truncated(modes_above_floor(expansion, received, noise, self.settings.accuracy, fewest))

    def _final(self, problem: Problem, trial: Trial | None, stop: Stop, progress: Progress) -> Outcome:
        route = "cg" if self.settings.solver == "auto" else self.settings.solver
        ridge, start = self.settings.regularization or 0.0, None
        if trial is not None:
            ridge = trial.ridge
            if ridge < _NEGLIGIBLE_RIDGE:
                start = replace(trial.end, misfit=problem.b - problem.matvec(trial.end.x))
            if self.settings.tolerance is None:
                stop = replace(stop, tolerance=max(stop.tolerance, min(trial.reached, 1e-3)))
        result = SOLVERS[route](problem, problem.b, stop, ridge=ridge, start=start, progress=progress)
        misfit = problem.b - unbiased(ridge) * (problem.b - result.misfit)
        earlier = trial.residuals if trial else []
        rough = Stop(
            max(stop.tolerance, ERROR_TOLERANCE), max(1, result.iterations + len(earlier)), 0.3 * ERROR_TOLERANCE
        )

        def again(values: Array) -> Answer:
            found = conjugate_gradients(problem, problem.roots * values, rough, ridge=ridge)
            leftover = values - unbiased(ridge) * (values - found.misfit / problem.roots)
            return Answer(
                problem.coefficients(unbiased(ridge) * found.x),
                lambda: leftover,
                found.iterations / rough.max_iterations,
            )

        return Outcome(
            problem.expansion,
            problem.coefficients(unbiased(ridge) * result.x),
            problem.received(result.x),
            misfit / problem.roots,
            again,
            route,
            problem.operator.rank,
            residual=float(np.sum(np.abs(misfit) ** 2)) / problem.power,
            held_out=trial.error if trial else np.nan,
            redundancy=redundancy(problem.expansion, problem.areas),
            ridge=ridge,
            iterations=result.iterations + max(0, len(earlier) - 1),
            converged=result.converged,
            condition=trial.condition if trial and start is not None else result.condition,
            history=earlier + result.residuals,
        )
