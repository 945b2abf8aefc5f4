"""The least-squares problem of sources on a shape with its echoes, and what a finished fit says about its own ridge."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse.linalg import LinearOperator

from nfff_core.fields.expansions.radiation import Radiation, WaveProjection
from nfff_core.fields.readings import Readings
from nfff_core.inverse.arnoldi import gmres
from nfff_core.inverse.estimate import Estimate, Stop
from nfff_core.inverse.fitting import IllConditionedStrategy, Strategy, fit, fit_again
from nfff_core.inverse.holdout import HoldOut
from nfff_core.inverse.problem import Problem, UniformPrior
from nfff_core.inverse.reduced import MOST_UNKNOWNS, DirectStrategy, Reduction
from nfff_core.methods.options import ACCURACY, HOLDOUT, MAX_ITERATIONS, MODES, REGULARIZATION, SEED, SOLVER, TOLERANCE
from nfff_core.methods.sources.options import BUFFER, LEVELS, OPERATOR
from nfff_core.methods.sources.preconditioning import Preconditioner
from nfff_core.model.basics import Array, Progress, random_phases, wavenumber_of
from nfff_core.model.options import Settings
from nfff_core.operators.bases import Basis
from nfff_core.operators.entries import SourceEntries
from nfff_core.operators.sources import Routing, SourceOperator

_HELD_POINTS = (100, 600)
"""The fewest and most held-out points: more than for modes, since they also say when to stop, which takes the misfit to 0.3 dB."""
_BASIS_BYTES = 4e9
"""The memory that GMRES's basis may take, which limits the iterations on a large shape."""
_USUAL_PRODUCTS, _DIRECT_PRODUCTS = 300, 1
"""About how often an iteration and a direct solve apply their operator, which decides how much preparation pays."""
_TOLERANCE_POWER = 1.7
"""The tolerance is the accuracy to this power. A component as weak as the accuracy shows in the normal equations as its
square, and a little less keeps the iteration above the operator's own error."""
_ENOUGH = 4
"""The operator's own error leaves a misfit of this many times the accuracy."""
_UNKNOWNS_A_FIELD = 6
"""A mesh has about four unknowns for each field that it radiates, and an open scan does not see all of those."""
_CHEAP_RANK = 800
"""A first guess at the rank up to this costs less than a second try would."""
_COARSER = 3
"""A direct solve leaves out the fields below this many times the accuracy, and then corrects itself with one true product."""
_GOOD_DIRECTLY, _FINER = 8, 20
"""If that leaves a misfit above this many times the accuracy, it is done again down to the accuracy over this."""
_SETTLED = 10 ** (-46 / 20)
"""With no accuracy asked for, a large fit that converges slowly ends once its later steps changed the far field by this share, RMS. The
largest error of random dipoles is then some 3 dB lower, and that of a beam lower still by its directivity."""
_READINGS_AN_UNKNOWN = 0.6
"""An iteration with more readings than this for each unknown is preconditioned: about 2.5 for each field that the shape radiates."""
SourceProblem = Problem[UniformPrior | Preconditioner]
ITERATION_OPTIONS = (SOLVER, TOLERANCE, MAX_ITERATIONS, OPERATOR, LEVELS, BUFFER)
"""The options that steer an iteration, and so ask for one."""


def routing_of(settings: Settings) -> Routing:
    return Routing(settings[ACCURACY], settings[OPERATOR], settings[LEVELS], settings[BUFFER], settings[MODES])


@dataclass(frozen=True)
class SourceModel:
    """A basis of sources with its operator and the weights, which depend on the points alone.

    Attributes:
        reduction: for a direct solve; None where the problem is too large for one, or the settings ask for an iteration.
        prior: what is expected of the unknowns, before it is scaled to the readings.
    """

    basis: Basis
    readings: Readings
    sqrt_weights: Array
    operator: SourceOperator
    settings: Settings
    reduction: Reduction | None = None
    prior: UniformPrior | Preconditioner = field(default_factory=UniformPrior)

    @classmethod
    def of(cls, basis: Basis, readings: Readings, weights: Array, settings: Settings, progress: Progress) -> Self:
        """The model with a weight for each point. It solves directly if the problem is small, and no option steers an iteration."""
        if not settings.changed(ITERATION_OPTIONS):
            progress(0, "finding the fields that the scan sees")
            rank = max(basis.size // _UNKNOWNS_A_FIELD, min(basis.size // 2, _CHEAP_RANK))
            if model := cls.direct(basis, readings, settings, _COARSER * settings[ACCURACY], rank, weights):
                return model
        return cls.iterated(basis, readings, weights, settings, progress)

    @classmethod
    def iterated(cls, basis: Basis, readings: Readings, weights: Array, settings: Settings, progress: Progress) -> Self:
        """The model for an iterative solve."""
        products = min(_USUAL_PRODUCTS, 2 * (settings[MAX_ITERATIONS] or _USUAL_PRODUCTS))
        operator = SourceOperator(basis, readings, routing_of(settings), products, progress)
        return cls(basis, readings, np.sqrt(weights[readings.point_of] * readings.shares), operator, settings)

    @classmethod
    def direct(
        cls,
        basis: Basis,
        readings: Readings,
        settings: Settings,
        accuracy: float,
        rank: int,
        weights: Array | None = None,
    ) -> Self | None:
        """The model with a `Reduction` to that `accuracy`, from that guess at its `rank`; None if it is too large to reduce."""
        if basis.size > MOST_UNKNOWNS or (moments := basis.moments) is None:
            return None
        sqrt_weights = np.sqrt(readings.shares * (1 if weights is None else weights[readings.point_of]))
        reduction = Reduction.of(SourceEntries(basis.positions, moments, readings), sqrt_weights, accuracy, rank)
        if reduction is None:
            return None
        operator = SourceOperator(basis, readings, routing_of(settings), _DIRECT_PRODUCTS)
        return cls(basis, readings, sqrt_weights, operator, settings, reduction)

    @property
    def description(self) -> str:
        """How the field of the sources is summed."""
        if self.reduction is None:
            return self.operator.description
        return f"the {self.reduction.rank:,} fields that the scan sees, checked by {self.operator.description}"

    @property
    def strategy(self) -> Strategy:
        """The solver and its stopping rule."""
        settings, accuracy = self.settings, self.settings[ACCURACY]
        if self.reduction is not None:
            return DirectStrategy(
                "cholesky", Stop(), exact=False, ridge=settings[REGULARIZATION], reduction=self.reduction
            )
        most = settings[MAX_ITERATIONS] or int(np.clip(_BASIS_BYTES / (16 * self.basis.size), 100, 1000))
        is_large = self.basis.size > MOST_UNKNOWNS
        may_end_early = is_large and not settings.changed((ACCURACY, *ITERATION_OPTIONS))
        return IllConditionedStrategy(
            "gmres" if settings[SOLVER] == "auto" else settings[SOLVER],
            Stop(settings[TOLERANCE] or accuracy**_TOLERANCE_POWER, most),
            exact=settings[TOLERANCE] is not None,
            ridge=settings[REGULARIZATION],
            enough=(_ENOUGH * accuracy) ** 2,
            has_settled=self._has_settled if may_end_early else None,
        )

    def preconditioned(self, progress: Progress) -> Self:
        """The model with a preconditioner, if that pays: for an iteration on dense samples that lie close all round the shape."""
        readings, settings = self.readings, self.settings
        dense = readings.values.size > _READINGS_AN_UNKNOWN * self.basis.size
        if (
            self.reduction
            or not dense
            or self.operator.is_distant
            or settings.changed((*ITERATION_OPTIONS, REGULARIZATION))
        ):
            return self
        return replace(self, prior=Preconditioner.of(self.basis, readings, self.sqrt_weights, progress) or self.prior)

    def excess(self, problem: SourceProblem, estimate: Estimate) -> float:
        """The length of the currents, over that of well-measured ones that give as strong a field."""
        even = isinstance(problem.prior, UniformPrior)
        gain = 1 / problem.prior.size if even else self._gain(UniformPrior(), problem.b / self.sqrt_weights)
        return gain * float(np.linalg.norm(problem.prior.forward(estimate.x)) / np.linalg.norm(problem.b))

    def _gain(self, prior: UniformPrior | Preconditioner, values: Array) -> float:
        """About the singular value of the field that was measured."""
        problem = Problem(self.operator, self.sqrt_weights, prior, values)
        if self.reduction is not None:
            return self.reduction.gain(problem.b) or 1.0
        return float(np.linalg.norm(problem.rmatvec(problem.b)) / np.linalg.norm(problem.b)) or 1.0

    @cached_property
    def _rough_waves(self) -> WaveProjection:
        radiation = Radiation(self.basis.positions, wavenumber_of(self.readings.frequency), _SETTLED / 10)
        return radiation.to(radiation.waves())

    def _has_settled(self, problem: SourceProblem, x: Array, change: Array) -> bool:
        """Whether the `change` of the unknowns `x` radiates next to nothing beside them."""
        total, changed = (
            np.linalg.norm(self._rough_waves.forward(self.moments(problem, unknowns))) for unknowns in (x, change)
        )
        return bool(changed < _SETTLED * total)

    def solve(self, values: Array, progress: Progress) -> tuple[SourceProblem, Estimate]:
        """The problem of those `values`, and its estimate. The prior is scaled so that the measured field has a gain of 1."""
        prior = self.prior.scaled(1 / self._gain(self.prior, values))
        problem = Problem(self.operator, self.sqrt_weights, prior, values)
        points = self.readings.points
        held_out = None
        if self.settings[HOLDOUT]:
            candidates = HoldOut(self.readings.point_of, np.ones(len(points)), _HELD_POINTS, points)
            held_out = candidates.drawn(problem.b, self.settings[HOLDOUT], self.settings[SEED])
        return fit(problem, self.strategy, held_out, progress)

    def finer(self, problem: SourceProblem, estimate: Estimate, progress: Progress) -> Self | None:
        """A model for another try, if the fields that the direct solve left out are what limits its `estimate`.

        That happens to data without noise on a tight shape, or with one kind of current, since those lean on weak fields.
        """
        accuracy = self.settings[ACCURACY]
        if (
            self.reduction is None
            or estimate.settled
            or problem.share(estimate.misfit) < (_GOOD_DIRECTLY * accuracy) ** 2
        ):
            return None
        weights = (
            np.bincount(self.readings.point_of, self.sqrt_weights**2 / self.readings.shares) / self.readings.readings_at
        )
        rank = int(1.4 * self.reduction.rank)
        finer = accuracy / _FINER
        direct = self.direct(self.basis, self.readings, self.settings, finer, rank, weights)
        return direct or self.iterated(self.basis, self.readings, weights, self.settings, progress)

    def moments(self, problem: SourceProblem, x: Array) -> Array:
        """The moments (dipoles, 6) of the basis's dipoles, which are Z0 p and m, for the unknowns `x`."""
        return self.basis.forward(problem.prior.forward(x))

    def is_at_floor(self, problem: SourceProblem, estimate: Estimate) -> bool:
        """Whether a misfit is left that is not the operator's own, and that more iterations would not lower."""
        ended = estimate.settled or self.reduction is not None or estimate.residuals[-1] <= self.strategy.stop.tolerance
        return ended and problem.share(estimate.misfit) > 10 * (_ENOUGH * self.settings[ACCURACY]) ** 2

    def typical(self, problem: SourceProblem, estimate: Estimate) -> float:
        """The size of a poorly measured unknown: somewhat below that of those that the data fixes (after MacKay 1992).

        Their number is the share of pure noise that a fit takes up.
        """
        noise = random_phases(np.random.default_rng(0), self.sqrt_weights.size)
        residual = fit_again(problem, self.strategy, estimate, noise / self.sqrt_weights).misfit
        return float(np.linalg.norm(estimate.x) / np.sqrt(1.5 * max(1.0, np.vdot(noise, noise - residual).real)))


def shrinkage(problem: SourceProblem, estimate: Estimate, size: float, rng: np.random.Generator) -> Array:
    """What the estimate's ridge takes from random unknowns of that `size`."""
    rows, columns = problem.shape
    sqrt_ridge = np.sqrt(estimate.ridge)
    stacked = LinearOperator(
        (rows + columns, columns),
        lambda x: np.r_[problem.matvec(x), sqrt_ridge * x],
        lambda y: problem.rmatvec(y[:rows]) + sqrt_ridge * y[rows:],
        dtype=complex,
    )
    pull = sqrt_ridge * size * random_phases(rng, columns)
    return gmres(stacked, np.r_[np.zeros(rows), pull], Stop(0.03, max(1, 2 * estimate.steps))).x
