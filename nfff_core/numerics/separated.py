"""Sums of modes at points that lie near a surface, but not on it.

A mode's value is its shape along the surface times a factor K(distance, mode). That factor is smooth, so
K = sum over r of L_r(distance) R_r(mode) with a few terms, and each term is one fast transform. Wittmann, Alpert and
Francis (1998, appendix B) interpolate between Chebyshev nodes; an SVD of the values at those nodes needs fewer terms.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import iadd
from typing import Protocol

import numpy as np
from scipy import fft, linalg

from nfff_core.model.basics import Array

MOST_NODES = 96
"""The most Chebyshev nodes across the span of the distances."""
_TRANSFORMS_SHARE = 0.3
"""The share of a product's allowed error that each of its transforms may have. Those of several terms then add little to the
error of the terms left out."""
_SAMPLED_COLUMNS = 3000
"""This many of a kernel's columns are enough to find its basis. All of them then decide the rank."""
_POINTS_AT_ONCE = 50_000
"""The number of points at which a Chebyshev series is evaluated at a time."""


class Transform(Protocol):
    """A fast sum from (width, modes) to (width, points), and its adjoint. Either may be wrong by `rough` if that saves time."""

    width: int

    def forward(self, modes: Array, rough: float = 0.0) -> Array: ...

    def adjoint(self, values: Array, rough: float = 0.0) -> Array: ...


@dataclass(frozen=True)
class Block:
    """The field components that one transform gives.

    `kernel(distances)` returns (links, distances, columns). Link i carries the coefficients' row `links[i][1]` to the
    transform's input `links[i][0]`. Modes that share a factor share a column, which `columns` picks for each mode.
    `premix` (rows, 2, modes), if given, first makes those rows from the coefficients, for factors that no distance alters.
    """

    transform: Transform
    components: tuple[int, ...]
    links: tuple[tuple[int, int], ...]
    kernel: Callable[[Array], Array]
    columns: Array | slice
    premix: Array | None = None


class TooDeepError(Exception):
    """The distances span more than one set of nodes can interpolate."""


class SeparatedSum:
    """One `Block` at points with the given `distances`. The kernel varies about as exp(-j `carrier` distance).

    With T the block's transform, and L and R from `separate`:

        forward:  f = sum over r of L_r T(R_r c)
        adjoint:  c = sum over r of conj(R_r) T^H(conj(L_r) f)
    """

    def __init__(self, block: Block, distances: Array, carrier: float, accuracy: float) -> None:
        self.block = block
        self._left, self._right, self._tails = separate(block.kernel, distances, carrier, accuracy)

    @property
    def rank(self) -> int:
        """The number of terms."""
        return len(self._left)

    def forward(self, coefficients: Array, rough: float = 0.0) -> Array:
        """The field (components, points) of the `coefficients` (2, modes). An allowed error of `rough` saves the last terms."""
        block = self.block
        if block.premix is not None:
            coefficients = (block.premix * coefficients).sum(axis=1)

        def term(index: int) -> Array:
            modes = np.zeros((block.transform.width, coefficients.shape[1]), complex)
            for (into, source), factor in zip(block.links, self._right[index]):
                modes[into] += factor[block.columns] * coefficients[source]
            values = block.transform.forward(modes, self._term_tolerance(rough, index))
            values *= self._left[index]
            return values

        return reduce(iadd, map(term, range(self._term_count(rough))))

    def add_adjoint(self, values: Array, coefficients: Array, rough: float = 0.0) -> None:
        """Add the adjoint product of `values` (components, points) to the `coefficients` (2, modes), in place."""
        premix = self.block.premix
        rows = coefficients if premix is None else np.zeros(premix[:, 0].shape, complex)
        for index, (left, right) in enumerate(zip(self._left[: self._term_count(rough)], self._right)):
            modes = self.block.transform.adjoint(values * left.conj(), self._term_tolerance(rough, index))
            for (into, source), factor in zip(self.block.links, right):
                rows[source] += factor.conj()[self.block.columns] * modes[into]
        if premix is not None:
            coefficients += (premix.conj() * rows[:, None]).sum(axis=0)

    def _term_count(self, rough: float) -> int:
        """The number of terms that leave an error below `rough`."""
        return 1 + int(np.count_nonzero(self._tails[1:] >= rough))

    def _term_tolerance(self, rough: float, index: int) -> float:
        """The error that one term's transform may have. The weaker the term, the more that is."""
        return float(_TRANSFORMS_SHARE * rough / max(self._tails[index], rough, 1e-300))

    def gram(self, modes: int) -> Array:
        """K^H K averaged over the points, (2, 2, modes), where K takes a mode's coefficients to the transform's inputs."""
        gram = np.zeros((2, 2, modes), complex)
        # With L^T = Q R, the sum over the points equals that over the few rows of the triangle R.
        triangle = linalg.qr(self._left.T, mode="r")[0][: self.rank]
        for right in np.tensordot(triangle, self._right, 1):
            factors = self._matrices(right, modes)
            gram += np.einsum("iam,ibm->abm", factors.conj(), factors)
        return gram / self._left.shape[1]

    def mean_factors(self, modes: int) -> Array:
        """K averaged over the points, (inputs, 2, modes)."""
        return self._matrices(np.tensordot(self._left.mean(axis=1), self._right, 1), modes)

    def _matrices(self, factors: Array, modes: int) -> Array:
        """The factors (links, columns) as a matrix for each mode: (inputs, 2, modes)."""
        block = self.block
        rows = np.eye(2)[..., None] if block.premix is None else block.premix
        matrices = np.zeros((block.transform.width, 2, modes), complex)
        for (into, source), factor in zip(block.links, factors):
            matrices[into] += factor[block.columns] * rows[source]
        return matrices


def separate(
    kernel: Callable[[Array], Array], distances: Array, carrier: float, accuracy: float
) -> tuple[Array, Array, Array]:
    """L (rank, points) and R (rank, links, columns) whose product gives every column of `kernel` to `accuracy`.

    The third result is the RMS error without each term and those after it.
    """
    low, high = distances.min(), distances.max()
    middle, half = (low + high) / 2, (high - low) / 2
    if carrier * half <= accuracy / 4:
        return np.ones((1, distances.size), complex), kernel(np.array([middle])).transpose(1, 0, 2), np.ones(1)

    # Distances that agree to the accuracy form a level. Where levels are fewer than nodes, nothing is interpolated.
    levels, level_of = np.unique(np.rint((distances - middle) * (4 * carrier / accuracy)), return_inverse=True)
    count = min(int(6 - np.log10(accuracy) + 0.9 * carrier * half), MOST_NODES)
    while levels.size > count:
        nodes = middle + half * np.cos(np.pi * (np.arange(count) + 0.5) / count)
        values = kernel(nodes) * np.exp(1j * carrier * (nodes - middle))[:, None]
        sizes = _column_sizes(values)
        series = fft.dct(np.eye(count), axis=0) / count
        series[0] /= 2
        # The last two Chebyshev coefficients stand for the error of the interpolation.
        interpolation_error = (np.abs(series[-2:] @ values) / sizes[:, None]).max() * np.sqrt(count)
        if interpolation_error <= accuracy:
            basis, right, tails = _compress(values, sizes, accuracy)
            left = _chebyshev(series @ basis, (distances - middle) / half)
            return left * np.exp(-1j * carrier * (distances - middle)), right, tails
        if count == MOST_NODES:
            raise TooDeepError
        count = min(int(1.4 * count), MOST_NODES)

    level_distances = np.bincount(level_of, distances) / np.bincount(level_of)
    values = kernel(level_distances)
    basis, right, tails = _compress(values, _column_sizes(values), accuracy)
    return np.ascontiguousarray(basis.T[:, level_of]), right, tails


def _column_sizes(values: Array) -> Array:
    """The norms (links, columns) over the nodes. A weak link is judged against the others of its column, so that zeros cost
    nothing.
    """
    sizes = np.linalg.norm(values, axis=1)
    strongest = sizes.max(axis=0)
    return np.maximum(sizes, np.maximum(0.3 * strongest, 1e-3 * np.median(strongest) + 1e-150))


def _compress(values: Array, sizes: Array, accuracy: float) -> tuple[Array, Array, Array]:
    """Orthonormal functions of the nodes, and the projections of `values` on as few of them as `accuracy` allows."""
    nodes = values.shape[1]
    scaled = (values / sizes[:, None]).transpose(0, 2, 1).reshape(-1, nodes)
    sample = scaled[np.random.default_rng(0).permutation(len(scaled))[:_SAMPLED_COLUMNS]]
    basis = linalg.svd(linalg.qr(sample, mode="r")[0][:nodes].T)[0]
    weights = np.abs(scaled @ basis.conj()) ** 2
    tails = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
    rank = max(1, int((tails.max(axis=0) > accuracy**2).sum()))
    right = np.ascontiguousarray((basis[:, :rank].conj().T @ values).transpose(1, 0, 2))
    return basis[:, :rank], right, np.sqrt(tails[:, :rank].mean(axis=0) / tails[:, 0].mean())


def _chebyshev(series: Array, x: Array) -> Array:
    """The Chebyshev series in each column of `series` at `x`, in pieces so that memory follows the result."""
    values = np.empty((series.shape[1], x.size), complex)
    for start in range(0, x.size, _POINTS_AT_ONCE):
        piece = slice(start, start + _POINTS_AT_ONCE)
        polynomials = np.polynomial.chebyshev.chebvander(x[piece], len(series) - 1).T
        values[:, piece] = series.real.T @ polynomials + 1j * (series.imag.T @ polynomials)
    return values
