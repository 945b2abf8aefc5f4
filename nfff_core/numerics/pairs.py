"""Many 2 x 2 matrices at once, stored as (2, 2, count)."""

from collections.abc import Callable

import numpy as np

from nfff_core.model.basics import Array

_DEGENERATE = 1e-9
"""Eigenvalues that differ by less than this share of their mean count as equal."""


def apply(matrices: Array, vectors: Array) -> Array:
    """The product of each matrix with its vector, for `vectors` (2, count)."""
    return matrices[:, 0] * vectors[0] + matrices[:, 1] * vectors[1]


def function_of(hermitian: Array, function: Callable[[Array], Array]) -> Array:
    """`function` of Hermitian matrices, applied to their eigenvalues."""
    identity = np.eye(2)[..., None]
    # The eigenvalues are middle +- spread, and the straight line through the function's values at both gives the matrix.
    middle = (hermitian[0, 0].real + hermitian[1, 1].real) / 2
    spread = np.hypot(hermitian[0, 0].real - middle, np.abs(hermitian[0, 1]))
    low, high = function(middle - spread), function(middle + spread)
    slope = np.where(spread > _DEGENERATE * middle, (high - low) / np.maximum(2 * spread, 1e-300), 0)
    return (low + high) / 2 * identity + slope * (hermitian - middle * identity)


def solve(matrices: Array, vectors: Array, least: float) -> Array:
    """The x for which `matrices` x = `vectors`. A singular value below `least` fades out and is not inverted."""
    adjoint = matrices.conj().transpose(1, 0, 2)
    gram = np.einsum("iam,ibm->abm", matrices.conj(), matrices)
    return apply(function_of(gram, lambda power: 1 / np.maximum(power, least**2)), apply(adjoint, vectors))
