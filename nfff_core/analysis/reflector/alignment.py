"""Pointing and the feed's offsets, from the path lengths over the aperture (Ruze, 1969; Baars, 2007, section 5.5)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from nfff_core.analysis.reflector.dents import broad_dents
from nfff_core.analysis.reflector.paraboloid import Paraboloid, Pixels
from nfff_core.analysis.reflector.robust import cauchy_weights, least_squares
from nfff_core.model.basics import Array

_ROUNDS = 12
"""The number of Gauss-Newton steps, each with new weights."""
_MOST_POINTING = 0.7
"""The largest x and y of the dish's axis, which keeps that a unit vector whatever the phase holds."""
_FLATTER = 0.7
"""Broad dents count if the dish's median deviation falls by this factor. That of a warped or a rough dish does not."""
_MOST_RMS = 2.5
"""The most by which dents may multiply the RMS deviation. Larger dents are mostly cancelled by a moved feed, which is unlikely."""
_LINEAR_MOVE = 0.03
"""Past a move of the feed by this many focal lengths, the paths are not linear in it, and the dents are sought again."""
_DENT_DOUBT = 0.15
"""The share of a broad dent that may be wrong, since no real one is Gaussian."""
_PATCH = 1 / 10
"""The standard deviation, in diameters, of the patches whose errors are taken to be independent of one another."""
_COVERAGE = 2.4
"""Student's factor for 95 %, for the few patches that carry each term."""


@dataclass(frozen=True)
class Alignment:
    """The best fit, and the 95 % limits of its terms.

    Attributes:
        terms: the piston in metres; the x and y of the direction that the dish's axis points in; and the feed's x, y and z from
            the focus in metres.
        residual: on the pixels, the shortening of the path in metres that they leave unexplained.
    """

    terms: Array
    plus_minus: Array
    residual: Array


def feed_place(pixels: Pixels, shortening: Array, weights: Array) -> Array:
    """Where a fit without dents of that `shortening` puts the feed, from the dish's centre."""
    used, focus = weights > 0, pixels.dish.focus
    return focus + _fitted(pixels.points[used], focus, shortening[used], weights[used]).terms[3:]


def aligned(pixels: Pixels, shortening: Array, weights: Array, noise: Array) -> Alignment:
    """Fit the `shortening` of the path in metres, which has that RMS `noise`, where the `weights` are not zero.

    A feed that moves sideways turns the beam much as pointing does, and differs from it only by coma. A surface error can
    look like either, so the limits come from the residual as well as from the noise.
    """
    used = weights > 0
    points, focus = pixels.points[used], pixels.dish.focus
    terms, robust_weights, misfit, dents = _beside_dents(points, pixels.dish, shortening[used], weights[used])
    residual = shortening - _shortening(pixels.points, focus, terms)[0]
    _, jacobian = _shortening(points, focus, terms)
    influence = np.linalg.pinv((jacobian.T * robust_weights) @ jacobian, hermitian=True) @ (jacobian.T * robust_weights)
    patch = _PATCH * pixels.dish.diameter / pixels.step
    errors = np.zeros((6, *used.shape))
    errors[:, used] = influence * np.linalg.norm([misfit, noise[used], _DENT_DOUBT * dents], axis=0)
    # Errors are correlated within a patch, so the variance sums each pixel's product with its neighbourhood.
    variance = (errors * ndimage.gaussian_filter(errors, (0, patch, patch), mode="constant")).sum(axis=(1, 2))
    return Alignment(terms, _COVERAGE * np.sqrt(np.abs(variance) * 2 * np.pi) * patch, residual)


class _Fit(NamedTuple):
    """The terms, the robust weights that they end with, their misfit, and the dents that were taken out first."""

    terms: Array
    robust_weights: Array
    misfit: Array
    dents: Array

    @property
    def median_deviation(self) -> float:
        return float(np.median(np.abs(self.misfit + self.dents)))

    @property
    def rms_deviation(self) -> float:
        return float(np.sqrt(np.mean((self.misfit + self.dents) ** 2)))


def _beside_dents(points: Array, dish: Paraboloid, shortening: Array, weights: Array) -> _Fit:
    """The fit without dents, or a fit with a few broad dents if that leaves the rest of the dish far flatter."""

    def rivals_near(fit: _Fit) -> list[_Fit]:
        predicted, jacobian = _shortening(points, dish.focus, fit.terms)
        candidates = broad_dents(points[:, :2] / dish.diameter, jacobian, shortening - predicted, weights)
        return [_fitted(points, dish.focus, shortening, weights, dents) for dents in candidates]

    best = without_dents = _fitted(points, dish.focus, shortening, weights)
    rivals = rivals_near(best)
    if rivals and np.linalg.norm((rivals[0].terms - best.terms)[3:]) > _LINEAR_MOVE * dish.focal_length:
        rivals = rivals_near(rivals[0])
    for rival in rivals:
        if (
            rival.median_deviation < _FLATTER * best.median_deviation
            and rival.rms_deviation < _MOST_RMS * without_dents.rms_deviation
        ):
            best = rival
    return best


def _fitted(points: Array, focus: Array, shortening: Array, weights: Array, dents: Array | float = 0.0) -> _Fit:
    """The terms by iteratively reweighted Gauss-Newton steps, once any `dents` are taken from the `shortening`."""
    terms, robust_weights = np.zeros(6), weights
    for _ in range(_ROUNDS):
        predicted, jacobian = _shortening(points, focus, terms)
        step = least_squares(jacobian, shortening - dents - predicted, robust_weights)
        terms = terms + step
        misfit = shortening - dents - predicted - jacobian @ step
        terms[1:3] = terms[1:3].clip(-_MOST_POINTING, _MOST_POINTING)
        robust_weights = weights * cauchy_weights(misfit * np.sqrt(weights))
    return _Fit(terms, robust_weights, misfit, np.broadcast_to(dents, misfit.shape))


def _shortening(points: Array, focus: Array, terms: Array) -> tuple[Array, Array]:
    """The shortening of the path that the `terms` cause at `points` (..., 3), and its derivatives by them (..., 6)."""
    axis = np.r_[terms[1:3], np.sqrt(1 - terms[1:3] @ terms[1:3])]
    rays = points - focus - terms[3:]
    lengths = np.linalg.norm(rays, axis=-1, keepdims=True)
    by_feed = np.linalg.norm(points - focus, axis=-1) - lengths[..., 0]
    by_pointing = points[..., 2] - points @ axis
    turning = points[..., 2:] * axis[:2] / axis[2] - points[..., :2]
    return terms[0] + by_pointing + by_feed, np.concatenate([np.ones_like(lengths), turning, rays / lengths], axis=-1)
