"""How many modes the data supports: the order at which its spectrum meets the noise."""

import numpy as np

from nfff_core.basics import Array
from nfff_core.expansions import Expansion

_MARGIN = 2


def modes_above_floor(expansion: Expansion, coefficients: Array, noise: float, accuracy: float, fewest: int) -> int:
    """The last order that holds more signal than noise, and a margin; never below `fewest`.

    `noise` is the power that the misfit of the samples implies for one coefficient. It gives a first cut. If the orders
    just past that cut are weaker than the noise implies, they are the floor, and the cut moves up.
    """
    counts = np.bincount(expansion.order, minlength=expansion.modes + 1) * len(coefficients)
    power = np.bincount(expansion.order, (np.abs(coefficients) ** 2).sum(axis=0), minlength=expansion.modes + 1)
    levels, least = power / np.maximum(counts, 1), accuracy**2 * power.sum() / counts.sum()

    def last_above(floor: float) -> int:
        return int(np.cumsum(power - 2 * max(floor, least) * counts).argmax())

    first = last_above(2 * noise)
    past = levels[first + 1 :][: max(3, expansion.modes // 6)]
    if not past.size or levels.max() < 10 * np.median(past):
        return expansion.modes
    last = last_above(min(float(np.median(past)), 2 * noise))
    return min(expansion.modes, max(last, fewest, 1) + _MARGIN)
