"""A direct solve for sources, on those few combinations of their unknowns that the scan can see.

An antenna some wavelengths across radiates some hundreds of independent fields, however many unknowns describe it. Random sums
of the rows show which those are, and as many columns then give them at every reading (a CUR decomposition). The singular
values of what is left give the solution for any ridge, the evidence for that ridge, and the error that remains.
"""

from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import blas, lapack

from nfff_core.inverse.estimate import Estimate, Start, Stop, Trial, unbiased
from nfff_core.inverse.fitting import Strategy
from nfff_core.inverse.problem import Problem
from nfff_core.model.basics import Array, Progress, random_phases

RIDGES = np.logspace(-13, 0, 53)
"""Four to a decade, from the rounding error of the Gram matrix up to one that halves a well-measured unknown."""
MOST_UNKNOWNS, _MOST_RANK = 12_000, 1600
"""The work grows as the cube of these, and takes some 20 s on one core at either. Past that, iterating is quicker."""
_MOST_ENTRIES = 2.5e7
"""Readings times the rank: 400 MB."""
_SPARE, _FULL = 1.2, 0.95
"""A sketch has this many rows for each field that is expected, and is made again if nearly all turn out independent."""
_SUMS_A_ROW, _AT_ONCE = 3, 2_000_000
"""The sums that each row goes into, so that two rare ones are not always together; and the entries held at a time."""
_CANDIDATES = 2.5
"""The skeleton is chosen among this many random columns for each of its own."""
_TELLING = 0.1
"""Of the misfit. The fields that were left out would have explained some times more than the error that they leave."""
_FINEST = 3e-7
"""The least singular value, over the typical row, that a Gram matrix holds in double precision."""


class Entries(Protocol):
    """A matrix that can give any of its entries."""

    shape: tuple[int, int]

    def block(self, rows: Array, columns: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class Reduction:
    """The strong part of a singular value decomposition, W A = U V^H, where U has orthogonal columns and V orthonormal ones.

    Both are kept as products, since each is applied to a few vectors only.

    Attributes:
        skeleton, mixing: U = skeleton @ mixing. The first is some columns of W A, (readings, rank).
        rows, factor, turn: V = rows^H factor^-H turn mixing. The first is sums of rows of W A, and the second is triangular.
        powers: the squared singular values.
    """

    skeleton: Array
    mixing: Array
    rows: Array
    factor: Array
    turn: Array
    powers: Array

    @classmethod
    def of(cls, entries: Entries, roots: Array, accuracy: float, rank: int) -> Self | None:
        """None if the problem is too large for this.

        Args:
            roots: the diagonal of W.
            accuracy: what is left out of a row, over the length of a typical one.
            rank: a guess, which decides the size of the first sketch.
        """
        rows, columns = entries.shape
        most = min(_MOST_RANK, _MOST_ENTRIES / rows)
        if columns > MOST_UNKNOWNS or min(rank, rows) > most:
            return None
        while True:
            count = min(rows, int(_SPARE * min(rank, columns)) + 20)
            sketch = _sketch(entries, roots, count)
            chosen, factor = _independent_rows(sketch, max(accuracy, _FINEST))
            if chosen.size > most:
                return None
            if count == rows or chosen.size < _FULL * count:
                break
            rank = int(1.4 * count)
        sums = sketch[chosen]
        tried = np.sort(np.random.default_rng(0).permutation(columns)[: int(_CANDIDATES * chosen.size) + 200])
        span = blas.ztrsm(1, factor, sums[:, tried].conj().T, side=1, lower=1, trans_a=2, overwrite_b=1)
        kept = _independent_columns(span)
        skeleton = entries.block(np.arange(rows), tried[kept])
        skeleton *= roots[:, None]
        grams = blas.zherk(1, skeleton, trans=2), blas.zherk(1, span[kept])
        powers, mixing = linalg.eigh(*grams, lower=False, driver="gvd", check_finite=False)
        return cls(skeleton, mixing, sums, factor, span[kept].conj().T, np.maximum(powers, 0))

    def seen(self, b: Array) -> Array:
        """U^H b."""
        return ((b.conj() @ self.skeleton) @ self.mixing).conj()

    def unknowns(self, amounts: Array) -> Array:
        """V times the `amounts` of its fields."""
        mixed = linalg.solve_triangular(
            self.factor, self.turn @ (self.mixing @ amounts), "C", lower=True, check_finite=False
        )
        return (mixed.conj() @ self.rows).conj()

    def amounts(self, unknowns: Array) -> Array:
        """V^H times some `unknowns`."""
        mixed = linalg.solve_triangular(self.factor, self.rows @ unknowns, lower=True, check_finite=False)
        return ((mixed.conj() @ self.turn) @ self.mixing).conj()

    def readings(self, amounts: Array) -> Array:
        """U times the `amounts`."""
        return self.skeleton @ (self.mixing @ amounts)


def _sketch(entries: Entries, roots: Array, count: int) -> Array:
    """`count` random sums of the rows of W A. Unlike a sample of them, those miss no field that only a few readings see."""
    (rows, columns), rng = entries.shape, np.random.default_rng(0)
    if count == rows:
        return entries.block(np.arange(rows), np.arange(columns)) * roots[:, None]
    sums = np.concatenate([rng.permutation(rows) % count for _ in range(_SUMS_A_ROW)])
    factors = np.tile(roots, _SUMS_A_ROW) * rng.choice((-1.0, 1.0), sums.size)
    mixing = sparse.csr_array((factors, (sums, np.tile(np.arange(rows), _SUMS_A_ROW))), (count, rows), complex)
    sketch = np.empty((count, columns), complex, order="F")
    for some in np.array_split(np.arange(columns), 1 + rows * columns // _AT_ONCE):
        for column, own in zip(some, entries.block(np.arange(rows), some).T):
            sketch[:, column] = mixing @ own
    return sketch


def _independent_rows(sample: Array, accuracy: float) -> tuple[Array, Array]:
    """The rows that span the others, and the Cholesky factor of their Gram matrix."""
    gram = blas.zherk(1, sample, lower=1)
    factor, order, rank, _ = lapack.zpstrf(gram, accuracy**2 * gram.diagonal().real.mean(), lower=1, overwrite_a=1)
    return order[:rank] - 1, np.asfortranarray(factor[:rank, :rank])


def _independent_columns(span: Array) -> Array:
    """The unknowns that tell the columns of `span` apart best, by the pivots of an LU factorisation."""
    order = np.arange(len(span))
    for step, pivot in enumerate(lapack.cgetrf(span.astype(np.complex64), overwrite_a=1)[1]):
        order[[step, pivot]] = order[[pivot, step]]
    return np.sort(order[: span.shape[1]])


@dataclass(frozen=True)
class Spectral(Strategy):
    """Solves by a `reduction` of a problem whose prior expects every unknown to have the same size.

    The ridge is the one of the greatest evidence: that under which the readings are likeliest (MacKay 1992).
    """

    reduction: Reduction

    def trial(self, problem: Problem[Any], held: Array, progress: Progress) -> Trial:
        """All readings are fitted. What a held one would be missed by if it were left out follows from its leverage."""
        found, rows = self.final(problem, self.stop, self.ridge, None, progress), np.flatnonzero(held)
        size, powers = problem.prior.size, self._powers(problem)
        leverage = np.abs(size * self.reduction.skeleton[rows] @ self.reduction.mixing) ** 2 @ (
            1 / (powers + found.ridge)
        )
        left = found.misfit[rows] / np.maximum(1 - leverage, 1e-6)
        # The bias that `fit` removes from the estimate is no error of prediction.
        left = problem.b[rows] - unbiased(found.ridge) * (problem.b[rows] - left)
        return Trial(replace(found, held_out=float(np.abs(left) ** 2 @ held[rows]) / problem.power), None)

    def final(
        self, problem: Problem[Any], stop: Stop, ridge: float | None, start: Start | None, progress: Progress
    ) -> Estimate:
        """One product with the true operator takes out what the reduction gets wrong.

        The estimate is `settled` unless that was a fair part of the misfit, which a finer reduction would then lower.
        """
        progress(0, "solving")
        ridge = self._likeliest_ridge(problem) if ridge is None else max(ridge, RIDGES[0])
        first = self._solved(problem, problem.b, ridge)
        wrong = problem.matvec(first.x) - (problem.b - first.misfit)
        powers = self._powers(problem) + ridge
        found = self._solved(problem, problem.b - wrong, ridge)
        settled = bool(np.linalg.norm(wrong) < _TELLING * np.linalg.norm(found.misfit))
        return replace(found, condition=powers.max() / powers.min(), settled=settled)

    def roughly(self, problem: Problem[Any], b: Array, like: Estimate) -> Estimate:
        return self._solved(problem, b, like.ridge)

    def freedom(self, problem: Problem[Any], ridge: float) -> float:
        """How many unknowns the readings fix."""
        powers = self._powers(problem)
        return float(np.sum(powers / (powers + ridge)))

    def noise(self, problem: Problem[Any], estimate: Estimate) -> float:
        """The variance of a weighted reading, from the misfit and what the ridge costs."""
        cost = np.linalg.norm(estimate.misfit) ** 2 + estimate.ridge * np.linalg.norm(estimate.x) ** 2
        return float(cost) / problem.shape[0]

    def from_noise(self, problem: Problem[Any], estimate: Estimate, rng: np.random.Generator) -> Array:
        """A draw of what the noise adds to the unknowns."""
        powers = self._powers(problem)
        sizes = np.sqrt(self.noise(problem, estimate) * powers) / (powers + estimate.ridge)
        return self.reduction.unknowns(sizes * random_phases(rng, powers.size))

    def unseen(self, problem: Problem[Any], estimate: Estimate, rng: np.random.Generator) -> Array:
        """A draw of what the fit misses of an antenna that is as the prior expects. With `from_noise` it is the posterior."""
        size = np.sqrt(self.noise(problem, estimate) / estimate.ridge)
        antenna, powers, reduction = size * random_phases(rng, problem.shape[1]), self._powers(problem), self.reduction
        amounts = reduction.amounts(antenna)
        return antenna - reduction.unknowns(amounts * powers / (powers + estimate.ridge))

    def _powers(self, problem: Problem[Any]) -> Array:
        return problem.prior.size**2 * self.reduction.powers

    def _solved(self, problem: Problem[Any], b: Array, ridge: float) -> Estimate:
        amounts = problem.prior.size * self.reduction.seen(b) / (self._powers(problem) + ridge)
        misfit = b - problem.prior.size * self.reduction.readings(amounts)
        return Estimate(self.reduction.unknowns(amounts), misfit, [], ridge=ridge)

    def _likeliest_ridge(self, problem: Problem[Any]) -> float:
        """With the noise's variance at its best for each ridge, only these two terms of the log-likelihood are left."""
        powers, seen = self._powers(problem), np.abs(problem.prior.size * self.reduction.seen(problem.b)) ** 2
        cost = np.maximum(1 - (1 / (powers + RIDGES[:, None])) @ seen / problem.power, RIDGES[0])
        return float(
            RIDGES[np.argmin(problem.shape[0] * np.log(cost) + np.log1p(powers / RIDGES[:, None]).sum(axis=1))]
        )
