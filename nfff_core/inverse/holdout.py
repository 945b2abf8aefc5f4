"""Which readings a trial fit leaves out, so that they can test it (cross-validation)."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist, squareform

from nfff_core.model.basics import Array

_MOST_SHARE = 0.15
"""Of all points, and of the points in any one part. A scan that loses more is no longer like the whole scan."""


@dataclass(frozen=True)
class HoldOut:
    """The points of a scan, as candidates for being left out.

    Attributes:
        point_of: each reading's point. All readings at a point are left out together.
        areas: the part of the scan that each point stands for, in any unit.
        counts: the fewest and the most points to leave out.
        places: (points, 3). Of drawn points that are less than `apart` from each other, one stands for all, since a
            wider hole says less about the fit and slows it down.
    """

    point_of: Array
    areas: Array
    counts: tuple[int, int]
    places: Array
    apart: float = 0.0

    def drawn(self, b: Array, share: float, seed: int) -> Array:
        """For each reading, 0 if it is fitted, or else the number of readings that it stands for.

        About `share` of the points are drawn: half of them by area, and half by the power of the weighted readings `b`,
        so that a narrow beam is tested too.
        """
        count = self.areas.size
        wanted = min(np.clip(share * count, *self.counts), _MOST_SHARE * count)
        power = np.bincount(self.point_of, np.abs(b) ** 2, count)
        chance = np.clip(wanted * (self.areas / self.areas.sum() + power / power.sum()) / 2, 1e-12, _MOST_SHARE)
        draw = np.random.default_rng(seed).random(count) / chance
        drawn = np.argsort(draw)[: max(1, np.count_nonzero(draw <= 1))]
        close = squareform(pdist(self.places[drawn])) <= self.apart
        held, free = np.zeros(count), np.ones(drawn.size, bool)
        for index, point in enumerate(drawn):
            if free[index]:
                group = drawn[close[index] & free]
                held[point] = np.sum(self.areas[group] / chance[group]) / self.areas[point]
                free &= ~close[index]
        return held[self.point_of]
