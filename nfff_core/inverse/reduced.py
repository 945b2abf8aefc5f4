"""A direct solve for sources, on those few combinations of their unknowns that the scan can see.

An antenna some wavelengths across radiates some hundreds of independent fields, however many unknowns describe it. Random sums
of the rows show which those are, and as many columns then give them at every reading (a CUR decomposition). One Cholesky
factor of what is left gives the solution for a ridge, the evidence for that ridge, and the error that remains.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
from scipy import linalg, optimize, sparse
from scipy.linalg import blas, lapack

from nfff_core.inverse.estimate import Estimate, Start, Stop, Trial, unbiased
from nfff_core.inverse.fitting import Strategy
from nfff_core.inverse.problem import Problem
from nfff_core.model.basics import Array, Progress, random_phases

_LEAST_RIDGE = 1e-13
"""The smallest ridge, which is the rounding error of the Gram matrix."""
_MOST_RAISES = 25
"""A ridge is raised by factors of four, and this many take the smallest past 1."""
MOST_UNKNOWNS, _MOST_RANK = 12_000, 1600
"""The most unknowns and the highest rank of a direct solve. The work grows as their cube, and takes some 20 s on one core at
either limit. Past that, iterating is quicker."""
_MOST_ENTRIES = 2.5e7
"""The most entries of a skeleton, which is readings times rank: 400 MB."""
_SPARE, _FULL = 1.2, 0.95
"""A sketch has this many rows for each field that is expected, and is made again if nearly all turn out independent."""
_SUMS_PER_ROW = 2
"""The number of sums that each row goes into, so that two rare rows are not always together."""
_ENTRIES_AT_ONCE = 2_000_000
"""The number of the matrix's entries that are held at a time while it is sketched."""
_CANDIDATES = 2.5
"""The skeleton is chosen among this many random columns for each that it needs."""
_NEGLIGIBLE_ERROR = 0.1
"""A reduction's error is negligible below this share of the misfit. The fields that were left out would have explained some
times more than the error that they leave."""
_FINEST = 3e-7
"""The least singular value, over the typical row, that a Gram matrix holds in double precision."""


class Entries(Protocol):
    """A matrix that can give any of its entries."""

    shape: tuple[int, int]

    @property
    def column_order(self) -> Array:
        """All columns, so that neighbours are quick to compute in one block."""

    def block(self, rows: Array, columns: Array) -> Array:
        """The entries (rows, columns) at those indices."""


@dataclass(frozen=True, eq=False)
class Reduction:
    """The unknowns x = V u that the scan sees, as `amounts` u of some columns: W A V = `skeleton`.

    Attributes:
        skeleton: (readings, rank), some columns of W A.
        rows, factor, skeleton_span: V = rows^H factor^-H skeleton_span. The first is random sums of rows of W A, which
            the second makes orthonormal. The third holds the skeleton's columns in that orthonormal basis.
        metric: the upper triangle of V^H V.
    """

    skeleton: Array
    rows: Array
    factor: Array
    skeleton_span: Array
    metric: Array
    _factors: dict[float, Array] = field(default_factory=dict)

    @classmethod
    def of(
        cls, entries: Entries, sqrt_weights: Array, accuracy: float, rank: int, rows_per_sum: float = np.inf
    ) -> Self | None:
        """The reduction of W A, where A has those `entries`; None if the problem is too large for a direct solve.

        Args:
            sqrt_weights: the diagonal of W.
            accuracy: what is left out of a row, over the length of a typical one.
            rank: a guess, which decides the size of the first sketch.
            rows_per_sum: a sketch samples no more than this many rows of W A for each of its sums.
        """
        rows, columns = entries.shape
        max_rank = min(_MOST_RANK, _MOST_ENTRIES / rows)
        if columns > MOST_UNKNOWNS or min(rank, rows) > max_rank:
            return None
        while True:
            count = min(rows, int(_SPARE * min(rank, columns)) + 20)
            sample = np.sort(np.random.default_rng(0).permutation(rows)[: int(min(rows, rows_per_sum * count))])
            sketch = _sketch(entries, sqrt_weights[sample], sample, count)
            chosen, factor = _independent_rows(sketch, max(accuracy, _FINEST))
            if chosen.size > max_rank:
                return None
            if count == rows or chosen.size < _FULL * count:
                break
            rank = int(1.4 * count)
        sums = sketch[chosen]
        candidates = np.sort(np.random.default_rng(0).permutation(columns)[: int(_CANDIDATES * chosen.size) + 200])
        span = blas.ztrsm(1, factor, sums[:, candidates].conj().T, side=1, lower=1, trans_a=2, overwrite_b=1)
        pivots = _independent_columns(span)
        skeleton = entries.block(np.arange(rows), candidates[pivots])
        skeleton *= sqrt_weights[:, None]
        return cls(skeleton, sums, factor, span[pivots].conj().T, blas.zherk(1, span[pivots]))

    @cached_property
    def gram(self) -> Array:
        """The upper triangle of skeleton^H skeleton."""
        return blas.zherk(1, self.skeleton, trans=2)

    @property
    def rank(self) -> int:
        return len(self.metric)

    def seen(self, b: Array) -> Array:
        """skeleton^H b."""
        return (b.conj() @ self.skeleton).conj()

    def gain(self, b: Array) -> float:
        """|(W A)^H b| / |b|."""
        return float(np.linalg.norm(_whitened(self._metric_factor, self.seen(b))) / np.linalg.norm(b))

    def unknowns(self, amounts: Array) -> Array:
        """The unknowns V u, for the `amounts` u."""
        mixed = linalg.solve_triangular(self.factor, self.skeleton_span @ amounts, "C", lower=True, check_finite=False)
        return (mixed.conj() @ self.rows).conj()

    def amounts(self, unknowns: Array) -> Array:
        """The amounts u of the part of any `unknowns` that the scan sees."""
        mixed = linalg.solve_triangular(self.factor, self.rows @ unknowns, lower=True, check_finite=False)
        return linalg.cho_solve(
            (self._metric_factor, False), (mixed.conj() @ self.skeleton_span).conj(), check_finite=False
        )

    def factorised(self, ridge: float) -> Array:
        """The upper Cholesky factor of the normal equations with that `ridge`. The latest is cached."""
        if ridge not in self._factors:
            factor = raised_cholesky(self.gram, self.metric, ridge)
            self._factors.clear()
            self._factors[ridge] = factor
            return factor
        return self._factors[ridge]

    def log_volume(self, ridge: float) -> float:
        """The sum of log(1 + s^2 / ridge) over the singular values s."""
        ratios = self.factorised(ridge).diagonal().real / self._metric_factor.diagonal().real
        return float(np.log(ratios**2 / ridge).sum())

    @cached_property
    def _metric_factor(self) -> Array:
        return linalg.cholesky(self.metric, check_finite=False)


def raised_cholesky(gram: Array, metric: Array, ridge: float) -> Array:
    """The upper Cholesky factor of gram + ridge metric. A `ridge` below the rounding error is raised until there is one."""
    factors = (lapack.zpotrf(gram + raised * metric) for raised in ridge * 4.0 ** np.arange(_MOST_RAISES))
    return next(factor for factor, failed in factors if not failed)


def _whitened(factor: Array, projections: Array) -> Array:
    """factor^-H `projections`, for an upper Cholesky `factor`."""
    return linalg.solve_triangular(factor, projections, "C", check_finite=False)


def _sketch(entries: Entries, sqrt_weights: Array, sample: Array, count: int) -> Array:
    """`count` random sums of a `sample` of the rows of W A. Unlike single rows, those miss no field that few readings see."""
    rows, columns = sample.size, entries.shape[1]
    rng = np.random.default_rng(0)
    if count == rows:
        return entries.block(sample, np.arange(columns)) * sqrt_weights[:, None]
    sums = np.concatenate([rng.permutation(rows) % count for _ in range(_SUMS_PER_ROW)])
    factors = np.tile(sqrt_weights, _SUMS_PER_ROW) * rng.choice((-1.0, 1.0), sums.size)
    mixing = sparse.csr_array((factors, (sums, np.tile(np.arange(rows), _SUMS_PER_ROW))), (count, rows), complex)
    sketch = np.empty((count, columns), complex, order="F")
    for columns_now in np.array_split(entries.column_order, 1 + rows * columns // _ENTRIES_AT_ONCE):
        for column, entries_of_column in zip(columns_now, entries.block(sample, columns_now).T):
            sketch[:, column] = mixing @ entries_of_column
    return sketch


def _independent_rows(sample: Array, accuracy: float) -> tuple[Array, Array]:
    """The rows that span the others, and the Cholesky factor of their Gram matrix."""
    gram = blas.zherk(1, sample, lower=1)
    factor, order, rank, _ = lapack.zpstrf(gram, accuracy**2 * gram.diagonal().real.mean(), lower=1, overwrite_a=1)
    # LAPACK counts the pivots from 1.
    return order[:rank] - 1, np.asfortranarray(factor[:rank, :rank])


def _independent_columns(span: Array) -> Array:
    """The unknowns that tell the columns of `span` apart best, by the pivots of an LU factorisation."""
    order = np.arange(len(span))
    swaps = lapack.cgetrf(span.astype(np.complex64), overwrite_a=1)[1]
    for step, pivot in enumerate(swaps):
        order[[step, pivot]] = order[[pivot, step]]
    return np.sort(order[: span.shape[1]])


@dataclass(frozen=True)
class DirectStrategy(Strategy):
    """Solves by a `reduction` of a problem whose prior expects every unknown to have the same size.

    The ridge is the one of the greatest evidence: that under which the readings are likeliest (MacKay 1992).
    """

    reduction: Reduction

    def trial(self, problem: Problem[Any], held: Array, progress: Progress) -> Trial:
        """Fit all readings. The leave-one-out misfit of each held-out reading then follows from its leverage."""
        estimate = self.final(problem, self.stop, self.ridge, start=None, progress=progress)
        rows = np.flatnonzero(held)
        factor = self.reduction.factorised(estimate.ridge / problem.prior.size**2)
        leverage = (np.abs(_whitened(factor, self.reduction.skeleton[rows].conj().T)) ** 2).sum(axis=0)
        loo_misfit = estimate.misfit[rows] / np.maximum(1 - leverage, 1e-6)
        # The bias that `fit` removes from the estimate is no error of prediction.
        loo_misfit = problem.b[rows] - unbiased(estimate.ridge) * (problem.b[rows] - loo_misfit)
        held_out = float(np.abs(loo_misfit) ** 2 @ held[rows]) / problem.power
        return Trial(replace(estimate, held_out=held_out), stop=None)

    def final(
        self, problem: Problem[Any], stop: Stop, ridge: float | None, start: Start | None, progress: Progress
    ) -> Estimate:
        """Solve directly, with one step of iterative refinement by the true operator to take out the reduction's error.

        The estimate is `settled` unless that was a fair part of the misfit, which a finer reduction would then lower.
        """
        progress(0, "solving")
        ridge = self._likeliest_ridge(problem) if ridge is None else max(ridge, _LEAST_RIDGE)
        first = self._solve(problem, problem.b, ridge)
        reduction_error = problem.matvec(first.x) - (problem.b - first.misfit)
        estimate = self._solve(problem, problem.b - reduction_error, ridge)
        settled = bool(np.linalg.norm(reduction_error) < _NEGLIGIBLE_ERROR * np.linalg.norm(estimate.misfit))
        return replace(estimate, settled=settled)

    def rough_fit(self, problem: Problem[Any], b: Array, earlier: Estimate) -> Estimate:
        return self._solve(problem, b, earlier.ridge)

    def noise(self, problem: Problem[Any], estimate: Estimate) -> float:
        """The variance of a weighted reading, from the misfit and what the ridge costs."""
        cost = np.linalg.norm(estimate.misfit) ** 2 + estimate.ridge * np.linalg.norm(estimate.x) ** 2
        return float(cost) / problem.shape[0]

    def from_noise(self, problem: Problem[Any], estimate: Estimate, rng: np.random.Generator) -> Array:
        """A draw of what the noise adds to the unknowns."""
        noise = np.sqrt(self.noise(problem, estimate)) * random_phases(rng, problem.shape[0])
        return self._solve(problem, noise, estimate.ridge).x

    def unseen(self, problem: Problem[Any], estimate: Estimate, rng: np.random.Generator) -> Array:
        """A draw of what the fit misses of an antenna that is as the prior expects. With `from_noise` it is the posterior."""
        antenna = np.sqrt(self.noise(problem, estimate) / estimate.ridge) * random_phases(rng, problem.shape[1])
        readings = problem.prior.size * (self.reduction.skeleton @ self.reduction.amounts(antenna))
        return antenna - self._solve(problem, readings, estimate.ridge).x

    def _solve(self, problem: Problem[Any], b: Array, ridge: float) -> Estimate:
        """The Tikhonov solution for the data `b`, with the reduction in the place of the operator."""
        reduction, size = self.reduction, problem.prior.size
        factor = reduction.factorised(ridge / size**2)
        amounts = linalg.cho_solve((factor, False), reduction.seen(b), check_finite=False)
        return Estimate(reduction.unknowns(amounts) / size, b - reduction.skeleton @ amounts, residuals=[], ridge=ridge)

    def _likeliest_ridge(self, problem: Problem[Any]) -> float:
        """The ridge of the greatest evidence, to a quarter of a decade.

        With the noise's variance at its best for each ridge, two terms of the likelihood are left.
        """
        reduction = self.reduction
        projections = reduction.seen(problem.b)

        def negative_log_evidence(exponent: float) -> float:
            ridge = 10**exponent / problem.prior.size**2
            cost = 1 - np.linalg.norm(_whitened(reduction.factorised(ridge), projections)) ** 2 / problem.power
            return problem.shape[0] * np.log(max(cost, _LEAST_RIDGE)) + reduction.log_volume(ridge)

        likeliest = optimize.minimize_scalar(
            negative_log_evidence, bounds=(np.log10(_LEAST_RIDGE), 0), options={"xatol": 0.3}
        ).x
        return float(10 ** (np.round(4 * likeliest) / 4))
