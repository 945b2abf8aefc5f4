"""Broad dents, which would drag the fit of pointing and feed along. Robust weights alone ignore only small ones."""

from collections.abc import Iterator

import numpy as np
from scipy import optimize

from nfff_core.analysis.reflector.robust import least_squares
from nfff_core.model.basics import Array
from nfff_core.model.checks import TINY

_MOST_DENTS = 3
_LIMITS = np.array([[-0.5, -0.5, 0.02], [0.5, 0.5, 0.22]])
"""The bounds of a dent's x, y and standard deviation, in diameters. Anything wider is the shape of the whole dish."""
_FIRST_WIDTH = 0.08
"""The standard deviation in diameters from which the fit of a dent starts."""
_UNEXPLAINED = 0.25
"""The most of the squared misfit that the dents may leave."""
_SAMPLES = 800
"""This many pixels are enough to place a broad dent."""


def broad_dents(places: Array, jacobian: Array, misfit: Array, weights: Array) -> Iterator[Array]:
    """Each sum of one, two or three Gaussian dents that explains most of the `misfit`.

    Args:
        places: (n, 2) in diameters.
        jacobian: (n, terms), the fitted terms' columns, which are free to change.
    """
    picked = np.random.default_rng(0).permutation(len(places))[:_SAMPLES]
    sqrt_weights = np.sqrt(weights[picked])
    # Astigmatism is the commonest warp, and two dents at the rim could pass for it.
    jacobian = np.c_[jacobian, places[:, 0] ** 2 - places[:, 1] ** 2, places.prod(axis=1)]

    def columns(shapes: Array, rows: Array | slice) -> Array:
        x, y, width = shapes.reshape(-1, 3).T
        return np.c_[
            np.exp(-((places[rows, :1] - x) ** 2 + (places[rows, 1:] - y) ** 2) / (2 * width**2)), jacobian[rows]
        ]

    def unexplained(shapes: Array, target: Array) -> Array:
        terms = columns(shapes, picked) * sqrt_weights[:, None]
        return target - terms @ np.linalg.lstsq(terms, target, rcond=None)[0]

    shapes = np.zeros(0)
    target = unexplained(shapes, misfit[picked] * sqrt_weights)
    target /= np.linalg.norm(target) + TINY
    for count in range(1, _MOST_DENTS + 1):
        start = np.r_[places[picked[np.abs(unexplained(shapes, target)).argmax()]], _FIRST_WIDTH].clip(*_LIMITS)
        fit = optimize.least_squares(
            unexplained, np.r_[shapes, start], bounds=np.tile(_LIMITS, count), max_nfev=12, args=(target,)
        )
        shapes = fit.x
        if 2 * fit.cost < _UNEXPLAINED:
            terms = columns(shapes, slice(None))
            yield terms[:, :count] @ least_squares(terms, misfit, weights)[:count]
