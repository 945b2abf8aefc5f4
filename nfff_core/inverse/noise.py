"""The noise of a scan: a floor, a part that grows with the level, and heavy tails."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nfff_core.model.basics import Array

_BAND_DB, _BANDS = 5.0, 8
"""Readings within one band of level share a variance, so that a new noise model needs no new Gram matrix."""
_CROSS_CHANNEL_SHARE = 0.03
"""The share of a point's power that counts towards each reading's level: a probe that is turned a little mixes its channels."""
_CLIP = 6.0
"""Past this squared misfit in variances, which Gaussian noise exceeds once in 400, a reading tells no more of the noise."""
_OUTLIER = 40.0
"""Past this squared misfit in variances, a reading has its variance raised.
Real ranges leave up to some tens, and are fitted worse without those readings."""
_LEAST_RESIDUAL_SHARE = 1e-6
"""The least share of the noise that a fit is taken to leave in its misfit."""
_BELOW_THE_MEAN = 0.1
"""The least share of the noise that is left in a band's misfit, over the mean share of all bands."""
_LEAST_FLOOR = 0.02
"""The lowest floor, over the noise at the mean level. Trusting the weakest readings more gains nothing, and slows the iteration."""
_STEPS = 12
"""The iterations towards the likelihood's fixed point, which then stands to a few per cent."""


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """Reading i has the variance (floor + relative levels[band[i]]) excess[i] / shares[i].

    Attributes:
        band: for each reading, an index into `levels`.
        levels: the mean power of each band's readings.
        shares: how much each reading counts, since repeated and crowded ones have errors in common.
        excess: 1, or more for a reading in the tail.
        least: the lowest floor, which is the error of the operators.
    """

    band: Array
    levels: Array
    shares: Array
    floor: float
    relative: float
    excess: Array
    least: float

    @classmethod
    def guessed(cls, values: Array, point_of: Array, shares: Array, misfit: float, least: float) -> Self:
        """A first model for complex `values` of mean power 1. The floor and the relative part each get half of the `misfit`'s
        power.
        """
        power = np.abs(values) ** 2
        power += _CROSS_CHANNEL_SHARE * np.bincount(point_of, power * shares)[point_of]
        below_peak_db = -10 * np.log10(np.maximum(power / power.max(), 1e-30))
        band = np.unique(np.minimum(below_peak_db // _BAND_DB, _BANDS - 1), return_inverse=True)[1]
        levels = np.bincount(band, power) / np.bincount(band)
        return cls(band, levels, shares, misfit / 2, misfit / 2, np.ones(values.size), least)

    @property
    def band_variances(self) -> Array:
        """The variance in each band."""
        return self.floor + self.relative * self.levels

    @property
    def variance(self) -> Array:
        """The variance of each reading."""
        return self.band_variances[self.band] * self.excess / self.shares

    def tempered(self, exponent: float) -> Self:
        """This model with the bands' variances drawn towards their mean: all the way for an `exponent` of 0, and not at all
        for 1.
        """
        mean = self.floor + self.relative
        return replace(self, floor=0.0, relative=mean, levels=(self.band_variances / mean) ** exponent)

    def shares_in_misfit(self, shares: Array, rows: Array | slice = slice(None)) -> Array:
        """The share of the noise that a fit leaves in its misfit in each band, from rough `shares` for each of those `rows`."""
        band = self.band[rows]
        sums = np.bincount(band, shares, self.levels.size)
        counts = np.bincount(band, minlength=self.levels.size)
        # Each band gets an extra reading at the overall mean, which steadies a sparse or empty band.
        band_means = (sums + shares.mean()) / (counts + 1)
        return np.clip(band_means, max(_LEAST_RESIDUAL_SHARE, _BELOW_THE_MEAN * shares.mean()), 1)

    def held_out(self, misfit: Array, residual_shares: Array, rows: Array | slice = slice(None)) -> Array:
        """The leave-one-out misfit of each of the `rows`. `residual_shares` is from `shares_in_misfit`."""
        share, excess = residual_shares[self.band[rows]], self.excess[rows]
        return misfit * (excess * share + 1 - share) / (excess * share)

    def refitted(self, misfit: Array, residual_shares: Array, rows: Array | slice = slice(None)) -> Self:
        """The model under which the `misfit` of those `rows` is likeliest."""
        band = self.band[rows]
        power = np.abs(self.held_out(misfit, residual_shares, rows)) ** 2 * residual_shares[band] * self.shares[rows]
        # A band's variance is linear in (floor, relative). Multiplicative updates keep both positive.
        terms = np.array([np.ones(self.levels.size), self.levels])
        coefficients = np.array([self.floor, self.relative])
        counts = np.bincount(band, minlength=self.levels.size)
        for _ in range(_STEPS):
            variance = coefficients @ terms
            clipped_sums = np.bincount(band, np.minimum(power / variance[band], _CLIP), self.levels.size)
            influence = terms * residual_shares / variance
            coefficients = np.maximum(coefficients * (influence @ clipped_sums) / (influence @ counts), self.least)
            coefficients[0] = max(coefficients[0], _LEAST_FLOOR * coefficients[1])
        excess = self.excess.copy()
        excess[rows] = np.maximum(1, power / (_OUTLIER * (coefficients @ terms)[band]))
        return replace(self, floor=float(coefficients[0]), relative=float(coefficients[1]), excess=excess)
