"""Readings as a sum of Gaussian terms and noise, and the posterior mean of those terms.

With covariance K = D + sum of A_t V_t A_t^H, the mean of term t is V_t A_t^H w, where w = K^-1 y are the *weights* of the
readings y. One term of low rank is eliminated exactly, by Woodbury's identity, and the others are solved for by conjugate
gradients. Simulated readings that go through the same solve give draws of the posterior (Papandreou and Yuille 2010).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from nfff_core.inverse.estimate import Stop
from nfff_core.inverse.noise import NoiseModel
from nfff_core.inverse.reduced import Reduction, raised_cholesky
from nfff_core.model.basics import Array, Progress, no_progress, random_phases

_ROWS_PER_COLUMN = 2
"""A sample of this many rows for each column leaves the columns with a condition number of about 6."""


@dataclass(frozen=True, eq=False)
class IteratedTerm:
    """Independent unknowns behind a fast operator.

    Attributes:
        forward, adjoint: A and A^H, on one vector.
        variances: the prior's, for each unknown.
        precisions: about the diagonal of A^H D^-1 A, which preconditions the iteration.
    """

    forward: Callable[[Array], Array]
    adjoint: Callable[[Array], Array]
    variances: Array
    precisions: Array


@dataclass(frozen=True, eq=False)
class DirectTerm:
    """Unknowns that share one `variance`, of which the scan sees only the few combinations in a `reduction`.

    The reduction's skeleton is ill-conditioned. Divided by the `triangle` it is nearly orthonormal, and single precision will do.

    Attributes:
        columns: (readings, rank), the skeleton after that division. Their weights are the term's *amounts*.
        metric: the upper triangle of the matrix that gives the squared length of the unknowns from their amounts.
        grams: the upper triangle of the columns' Gram matrix over each band of the noise.
    """

    reduction: Reduction
    triangle: Array
    columns: Array
    metric: Array
    grams: Array
    variance: float

    @classmethod
    def of(cls, reduction: Reduction, noise: NoiseModel) -> Self:
        """The term of a `reduction`, with the variance that gives the readings a mean power of 1."""
        count, rank = reduction.skeleton.shape
        rng = np.random.default_rng(0)
        received = reduction.skeleton @ reduction.amounts(random_phases(rng, reduction.rows.shape[1]))
        variance = count / float(np.linalg.norm(received)) ** 2
        sample = rng.permutation(count)[: _ROWS_PER_COLUMN * rank]
        gram = _gram(reduction.skeleton, sample, count / sample.size / noise.variance)
        triangle = raised_cholesky(gram, reduction.metric, 1 / variance)
        scale = np.abs(triangle.diagonal()).max()
        columns = reduction.skeleton.astype(np.complex64, order="F")
        columns = blas.ctrsm(1 / scale, triangle / scale, columns, side=1, overwrite_b=1)
        metric = blas.zherk(1, blas.ztrsm(1, triangle, reduction.skeleton_span, side=1), trans=2)
        # The columns take the skeleton's place, so it need not stay in memory.
        without_skeleton = replace(reduction, skeleton=columns[:0])
        return cls(without_skeleton, triangle, columns, metric, _grams(columns, noise), variance)

    def for_bands_of(self, noise: NoiseModel) -> Self:
        """The same term for other values of its readings, whose `noise` has other bands."""
        return replace(self, grams=_grams(self.columns, noise))

    def factor(self, noise: NoiseModel) -> Array:
        """The upper Cholesky factor of the posterior's precision for the amounts."""
        gram = np.tensordot((1 / noise.band_variances).astype(np.float32), self.grams, 1)
        # The bands' Gram matrices count every reading in full, so the weight that an outlier has lost is taken out again.
        lost_weights = (noise.excess - 1) / noise.variance
        outliers_gram = _gram(self.columns, np.flatnonzero(lost_weights), lost_weights)
        return raised_cholesky(gram - outliers_gram, self.metric, 1 / self.variance)

    def received(self, amounts: Array) -> Array:
        """The readings (readings, sets) that the `amounts` (rank, sets) give: C a, with C the `columns`."""
        return _product(self.columns, amounts)

    def seen(self, values: Array) -> Array:
        """C^H `values`, the adjoint of `received`."""
        return _product(self.columns.T, values.conj()).conj()

    def unknowns(self, amounts: Array) -> Array:
        """The unknowns of least norm that have those `amounts`, column by column."""
        return on_columns(self.reduction.unknowns, linalg.solve_triangular(self.triangle, amounts, check_finite=False))

    def amounts(self, unknowns: Array) -> Array:
        """The amounts of the part of any `unknowns` that the scan sees."""
        return self.triangle @ on_columns(self.reduction.amounts, unknowns)


def _product(matrix: Array, columns: Array) -> Array:
    """`matrix` @ `columns` in single precision. For few columns, one pass over the matrix for each is quicker."""
    columns = columns.astype(np.complex64)
    if columns.shape[1] <= 2:
        return on_columns(matrix.__matmul__, columns).astype(complex)
    return (matrix @ columns).astype(complex)


def _grams(columns: Array, noise: NoiseModel) -> Array:
    """The Gram matrix of the `columns` over each band of the `noise`: (bands, rank, rank)."""
    bands = range(noise.levels.size)
    return np.array([_gram(columns, np.flatnonzero(noise.band == band), noise.shares) for band in bands])


def _gram(columns: Array, rows: Array, weights: Array) -> Array:
    """The upper triangle of C^H W C over those `rows`."""
    if not rows.size:
        return np.zeros((columns.shape[1],) * 2, columns.dtype)
    block = columns.T.take(rows, axis=1)
    block *= np.sqrt(weights[rows]).astype(block.real.dtype)
    return linalg.get_blas_funcs("herk", (block,))(1, block.T, trans=2)


@dataclass(frozen=True, eq=False)
class PosteriorMean:
    """The posterior mean for several sets of readings, which are the columns of every array.

    Attributes:
        weights: K^-1 y. Times the noise's variance they are the misfit.
        amounts: the direct term's, (rank, sets).
        unknowns: an array (unknowns, sets) for each iterated term.
        residuals: the first column's, before the first step of the iteration and after each.
    """

    weights: Array
    amounts: Array
    unknowns: tuple[Array, ...]
    residuals: tuple[float, ...] = ()

    def column(self, index: int) -> Self:
        """The mean for the one set of readings at `index`."""
        weights, amounts, *unknowns = (array[:, [index]] for array in (self.weights, self.amounts, *self.unknowns))
        return replace(self, weights=weights, amounts=amounts, unknowns=tuple(unknowns))


@dataclass(frozen=True, eq=False)
class GaussianModel:
    """The model of the readings: the `noise`, at most one `direct` term, and any `iterated` terms."""

    noise: NoiseModel
    direct: DirectTerm | None
    iterated: tuple[IteratedTerm, ...] = ()

    def mean(
        self,
        values: Array,
        stop: Stop,
        start: tuple[Array, ...] = (),
        evenness: float = 1.0,
        progress: Progress = no_progress,
    ) -> PosteriorMean:
        """The posterior mean for `values` (readings, sets), by preconditioned conjugate gradients. `start` is a guess at the
        unknowns of the iterated terms.

        The tolerance of `stop` is the preconditioned residual over the length of the unknowns, both in the prior's standard
        deviations. That is about the iteration's error over the posterior's spread. With an `evenness` of 1, weak unknowns
        settle as soon as strong ones. With less, the strong ones go first, and so fill a gap in far fewer steps.
        """
        if not self.iterated:
            return PosteriorMean(*self._direct_solve(values), ())
        whitened = np.zeros((self._prior_deviations.size, values.shape[1]), complex)
        if start:
            whitened = np.concatenate(start) / self._prior_deviations
        weights, amounts = self._direct_solve(values - self._forward(whitened) if start else values)
        gradient = self._adjoint(weights) - whitened
        residuals: list[float] = []
        preconditioner = self._diagonal**-evenness
        direction = preconditioner * gradient
        rho = _dots(gradient, direction)
        while True:
            gradient_power = _dots(gradient, gradient / self._diagonal)
            reference_power = np.maximum(_dots(whitened, whitened), gradient_power)
            relative = np.sqrt(gradient_power / np.maximum(reference_power, 1e-300))
            residuals.append(float(relative[0]))
            if relative.max() <= stop.tolerance or len(residuals) > stop.max_iterations:
                return PosteriorMean(weights, amounts, self._split(self._prior_deviations * whitened), tuple(residuals))
            stop.report(progress, residuals)
            weights_change, amounts_change = self._direct_solve(self._forward(direction))
            hessian_direction = direction + self._adjoint(weights_change)
            alpha = rho / np.maximum(_dots(direction, hessian_direction), 1e-300)
            whitened, gradient = whitened + alpha * direction, gradient - alpha * hessian_direction
            weights, amounts = weights - alpha * weights_change, amounts - alpha * amounts_change
            previous_rho = rho
            rho = _dots(gradient, preconditioner * gradient)
            beta = rho / np.maximum(previous_rho, 1e-300)
            direction = preconditioner * gradient + beta * direction

    def _direct_solve(self, values: Array) -> tuple[Array, Array]:
        """The weights and the amounts that the direct term and the noise alone give."""
        if self.direct is None:
            return values / self._variance, values[:0]
        amounts = linalg.cho_solve((self._factor, False), self.direct.seen(values / self._variance), check_finite=False)
        return (values - self.direct.received(amounts)) / self._variance, amounts

    def _forward(self, whitened: Array) -> Array:
        """The readings of all iterated terms, from their unknowns in units of the prior's standard deviations."""
        terms = zip(self.iterated, self._split(self._prior_deviations * whitened))
        return np.sum([on_columns(term.forward, unknowns) for term, unknowns in terms], axis=0)

    def _adjoint(self, weights: Array) -> Array:
        """The adjoint of `_forward`."""
        return self._prior_deviations * np.concatenate([on_columns(term.adjoint, weights) for term in self.iterated])

    def _split(self, unknowns: Array) -> tuple[Array, ...]:
        """The stacked `unknowns` as an array for each iterated term."""
        return tuple(np.split(unknowns, np.cumsum([term.variances.size for term in self.iterated])[:-1]))

    @cached_property
    def _factor(self) -> Array:
        assert self.direct is not None
        return self.direct.factor(self.noise)

    @cached_property
    def _variance(self) -> Array:
        return self.noise.variance[:, None]

    @cached_property
    def _prior_deviations(self) -> Array:
        return np.sqrt(np.concatenate([term.variances for term in self.iterated]))[:, None]

    @cached_property
    def _diagonal(self) -> Array:
        """About the diagonal of the posterior's precision for the whitened unknowns."""
        return 1 + np.concatenate([term.variances * term.precisions for term in self.iterated])[:, None]


def on_columns(product: Callable[[Array], Array], columns: Array) -> Array:
    """A `product` that takes one vector, applied to each of the `columns`."""
    return np.array([product(column) for column in np.ascontiguousarray(columns.T)]).T


def _dots(first: Array, second: Array) -> Array:
    """The real part of the inner product of each pair of columns."""
    return np.einsum("nk,nk->k", first.conj(), second).real
