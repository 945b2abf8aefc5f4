"""Weighted least squares that a dent or a shadow does not pull along."""

import numpy as np

from nfff_core.model.basics import Array

_CAUCHY_WIDTH = 3.5
"""The width of Cauchy's weights in median residuals. On normal noise this keeps 95 % of the efficiency of least squares."""
_RIDGE = 1e-9
"""A ridge, over the mean of the normal matrix's diagonal, that settles only what the pixels leave open."""


def least_squares(columns: Array, values: Array, weights: Array) -> Array:
    """The coefficients of `columns` (n, terms) that best give the `values` (n,), with those `weights` on the squares."""
    weighted = columns.conj().T * weights
    normal = weighted @ columns
    ridge = _RIDGE * np.trace(normal).real / len(normal) + np.finfo(float).tiny
    return np.linalg.solve(normal + ridge * np.eye(len(normal)), weighted @ values)


def cauchy_weights(residuals: Array) -> Array:
    """Cauchy's robust weights: near 1 for the usual `residuals`, and small for outliers."""
    sizes = np.abs(residuals)
    return 1 / (1 + (sizes / (_CAUCHY_WIDTH * np.median(sizes) + np.finfo(float).tiny)) ** 2)
