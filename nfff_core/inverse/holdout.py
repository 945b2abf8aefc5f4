"""Which readings a trial fit leaves out, so that they can test it (cross-validation)."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist, squareform

from nfff_core.model.basics import Array

_MAX_SHARE = 0.15
"""The largest share of the points that is held out, overall and in any part. A scan that loses more is no longer like the
full scan."""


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
        held_count = min(np.clip(share * count, *self.counts), _MAX_SHARE * count)
        power = np.bincount(self.point_of, np.abs(b) ** 2, count)
        chance = np.clip(held_count * (self.areas / self.areas.sum() + power / power.sum()) / 2, 1e-12, _MAX_SHARE)
        # A point is drawn where its rank is at most 1, which happens with its chance. The lowest rank is always drawn.
        ranks = np.random.default_rng(seed).random(count) / chance
        drawn = np.argsort(ranks)[: max(1, np.count_nonzero(ranks <= 1))]
        is_close = squareform(pdist(self.places[drawn])) <= self.apart
        held = np.zeros(count)
        is_ungrouped = np.ones(drawn.size, bool)
        for index, point in enumerate(drawn):
            if is_ungrouped[index]:
                group = drawn[is_close[index] & is_ungrouped]
                # Dividing by the chance of being drawn keeps the estimate of the whole scan's misfit unbiased.
                held[point] = np.sum(self.areas[group] / chance[group]) / self.areas[point]
                is_ungrouped &= ~is_close[index]
        return held[self.point_of]
