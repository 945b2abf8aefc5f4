"""The weighted least-squares problem of equivalent sources, and how it is solved."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator

from nfff_core.basics import Array, Progress, part_of
from nfff_core.fit.response import ERROR_TOLERANCE
from nfff_core.operators.bases import Basis
from nfff_core.operators.sources import SourceOperator
from nfff_core.readings import Readings
from nfff_core.settings import Settings
from nfff_core.solvers import SOLVERS, Result, Stop, gmres
from nfff_core.solvers.arnoldi import RIDGES, choose_ridge
from nfff_core.solvers.validation import unbiased

_HELD_POINTS = (100, 600)
_BASIS_BYTES = 4e9
_GOOD_ENOUGH = 1e-4
"""The residual of the normal equations that counts as converged when the iterations run out."""


@dataclass(frozen=True)
class Solved:
    x: Array
    misfit: Array
    """Both scaled as the problem is."""
    residual: float
    held_out: float
    """Both as shares of the scan's power."""
    route: str
    ridge: float
    iterations: int
    history: list[float]
    converged: bool
    condition: float
    at_floor: bool
    """Whether more iterations would not have lowered the misfit."""
    steps: int
    """Of the last fit."""


class SourceProblem(LinearOperator):
    """sqrt(weights) A, scaled so that the field that was measured has a gain of 1."""

    def __init__(
        self, basis: Basis, readings: Readings, weights: Array, settings: Settings, progress: Progress
    ) -> None:
        self.basis, self.readings, self._settings = basis, readings, settings
        self.operator = SourceOperator(
            basis, readings, settings, min(300, 2 * (settings.max_iterations or 300)), progress
        )
        super().__init__(complex, self.operator.shape)
        self.roots = np.sqrt(weights[readings.point_of] * readings.shares)
        self.b, self._gain = self.roots * readings.values, 1.0
        self._gain = float(np.linalg.norm(self.rmatvec(self.b)) / np.linalg.norm(self.b)) or 1.0

    def solve(self, progress: Progress) -> Solved:
        """The fit is made again with the held-out points only if they were missed by more than the others."""
        settings, power = self._settings, float(np.sum(np.abs(self.b) ** 2))
        route = "gmres" if settings.solver == "auto" else settings.solver
        most = settings.max_iterations or int(np.clip(_BASIS_BYTES / (16 * self.shape[1]), 100, 1000))
        stop = Stop(settings.tolerance or settings.accuracy**1.7, most)
        ridge, held_out, history, result, settled = settings.regularization or 0.0, np.nan, [], None, False
        enough = (4 * settings.accuracy) ** 2
        if settings.holdout:
            held = self._held_out()
            ridges = RIDGES if settings.regularization is None else np.array([ridge])
            choice = choose_ridge(self, self.b, held, stop, ridges, enough, part_of(progress, 0, 0.6, "trial fit, "))
            ridge, held_out, history, settled = choice.ridge, choice.error, choice.result.residuals, choice.settled
            fitted = np.sum(np.abs(self._unbiased_misfit(choice.result, ridge)[held == 0]) ** 2) / power
            if route == "gmres":
                result = choice.result if held_out < max(3 * fitted, 10 * enough) else None
                stop = Stop(stop.tolerance, choice.result.iterations)
        if result is None:
            result = SOLVERS[route](self, self.b, stop, ridge=ridge, progress=part_of(progress, 0.6, 1, "final fit, "))
            history = history + result.residuals
        misfit = self._unbiased_misfit(result, ridge)
        return Solved(
            unbiased(ridge) * result.x,
            misfit,
            float(np.sum(np.abs(misfit) ** 2)) / power,
            held_out,
            route,
            ridge,
            len(history) - 1 - (len(history) > len(result.residuals)),
            history,
            result.converged
            or (settled and route == "gmres")
            or result.residuals[-1] < (settings.tolerance or _GOOD_ENOUGH),
            result.condition,
            (settled or result.converged) and np.sum(np.abs(misfit) ** 2) > 10 * enough * power,
            result.iterations,
        )

    def solve_like(self, solved: Solved, values: Array) -> tuple[Array, Array, int]:
        """The unknowns, the misfit and the steps for other `values`, with the ridge of `solved` and no more steps than it took."""
        b = self.roots * values
        result = gmres(self, b, Stop(ERROR_TOLERANCE**2, max(1, solved.steps)), ridge=solved.ridge)
        return (
            unbiased(solved.ridge) * result.x,
            self._unbiased_misfit(result, solved.ridge, b) / self.roots,
            result.iterations,
        )

    def typical(self, solved: Solved) -> float:
        """The size of a poorly measured unknown: somewhat below that of those that the data fixes (after MacKay 1992).

        Their number is the share of pure noise that a fit takes up.
        """
        noise = np.exp(2j * np.pi * np.random.default_rng(0).random(self.shape[0]))
        left = self.solve_like(solved, noise / self.roots)[1] * self.roots
        return float(np.linalg.norm(solved.x) / np.sqrt(1.5 * max(1.0, np.vdot(noise, noise - left).real)))

    def shrinkage(self, solved: Solved, size: float, rng: np.random.Generator) -> Array:
        """What the ridge takes from random unknowns of that `size`."""
        rows, root = self.shape[0], np.sqrt(solved.ridge)
        stacked = LinearOperator(
            (rows + self.shape[1], self.shape[1]),
            lambda x: np.r_[self.matvec(x), root * x],
            lambda y: self.rmatvec(y[:rows]) + root * y[rows:],
            dtype=complex,
        )
        pull = root * size * np.exp(2j * np.pi * rng.random(self.shape[1]))
        return gmres(stacked, np.r_[np.zeros(rows), pull], Stop(0.03, max(1, 2 * solved.steps))).x

    def moments(self, x: Array) -> Array:
        return self.basis.forward(x / self._gain)

    def _unbiased_misfit(self, result: Result, ridge: float, b: Array | None = None) -> Array:
        b = self.b if b is None else b
        return b - unbiased(ridge) * (b - result.misfit)

    def _held_out(self) -> Array:
        """For each reading, 0 or the number that it stands for. Half are drawn by power, so that a beam is tested too."""
        points, point_of = len(self.readings.points), self.readings.point_of
        wanted = min(np.clip(self._settings.holdout * points, *_HELD_POINTS), 0.12 * points)
        power = np.bincount(point_of, np.abs(self.b) ** 2, points)
        chance = np.minimum(wanted * (1 / points + power / power.sum()) / 2, 0.15)
        draw = np.random.default_rng(self._settings.seed).random(points) / chance
        return ((draw <= max(1, draw.min())) / chance)[point_of]

    def _matvec(self, x: Array) -> Array:
        return self.roots / self._gain * self.operator.matvec(x.ravel())

    def _rmatvec(self, y: Array) -> Array:
        return self.operator.rmatvec(self.roots / self._gain * y.ravel())
