"""Broad dents, which would drag the fit of pointing and feed along. Robust weights alone ignore only small ones."""

import numpy as np
from scipy import optimize

from nfff_core.analysis.reflector.robust import least_squares
from nfff_core.model.basics import Array
from nfff_core.model.checks import TINY

_MOST_DENTS = 3
_LIMITS = np.array([[-0.5, -0.5, 0.02], [0.5, 0.5, 0.22]])
"""Of a dent's x, y and standard deviation, in diameters. Anything wider is the shape of the whole dish."""
_FIRST_WIDTH = 0.08
_UNEXPLAINED = 0.25
"""The most of the squared misfit that the dents may leave."""
_FLATTER = 0.6
"""They count if the dish's median deviation falls by this factor. That of a warped or a rough dish does not."""
_SAMPLES = 800
"""Of the pixels: enough to place a broad dent."""


def broad_dents(places: Array, slopes: Array, misfit: Array, weights: Array) -> Array:
    """The sum of a few Gaussian dents, if an otherwise true dish with those explains the `misfit`; else zeros.

    Args:
        places: (n, 2) in diameters.
        slopes: (n, terms), the fitted terms' columns, which are free to change.
    """
    picked = np.random.default_rng(0).permutation(len(places))[:_SAMPLES]
    roots, scale = np.sqrt(weights[picked]), np.linalg.norm(misfit[picked] * np.sqrt(weights[picked])) + TINY

    def columns(shapes: Array, rows: Array | slice) -> Array:
        x, y, width = shapes.reshape(-1, 3).T
        return np.c_[
            np.exp(-((places[rows, :1] - x) ** 2 + (places[rows, 1:] - y) ** 2) / (2 * width**2)), slopes[rows]
        ]

    def unexplained(shapes: Array) -> Array:
        terms = columns(shapes, picked) * roots[:, None]
        target = misfit[picked] * roots / scale
        return target - terms @ np.linalg.lstsq(terms, target, rcond=None)[0]

    shapes, best, flattest = np.zeros(0), np.zeros_like(misfit), np.median(np.abs(misfit))
    for count in range(1, _MOST_DENTS + 1):
        start = np.r_[places[picked[np.abs(unexplained(shapes)).argmax()]], _FIRST_WIDTH].clip(*_LIMITS)
        fit = optimize.least_squares(unexplained, np.r_[shapes, start], bounds=np.tile(_LIMITS, count), max_nfev=12)
        shapes, terms = fit.x, columns(fit.x, slice(None))
        sizes = least_squares(terms, misfit, weights)
        flatness = np.median(np.abs(misfit - slopes @ sizes[count:]))
        if 2 * fit.cost < _UNEXPLAINED and flatness < _FLATTER * flattest:
            best, flattest = terms[:, :count] @ sizes[:count], flatness
    return best
