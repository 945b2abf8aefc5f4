"""How many modes the data supports: the order at which its spectrum meets the noise."""

import numpy as np

from nfff_core.basics import Array
from nfff_core.expansions import Expansion

_MARGIN = 2


def modes_above_floor(expansion: Expansion, coefficients: Array, noise: float, accuracy: float, fewest: int) -> int:
    """The last order that holds more signal than noise, and a margin; never below `fewest`.

    `noise` is the power that the misfit of the samples implies for one coefficient. The floor is the lower of that and
    the level of the top orders, so that a flat but real spectrum is not taken for noise.
    """
    counts = np.bincount(expansion.order, minlength=expansion.modes + 1) * len(coefficients)
    power = np.bincount(expansion.order, (np.abs(coefficients) ** 2).sum(axis=0), minlength=expansion.modes + 1)
    levels = (power / np.maximum(counts, 1))[counts > 0]
    floor = min(float(np.median(levels[-max(3, levels.size // 6) :])), 2 * noise)
    if levels.max() < 10 * floor:
        return expansion.modes
    floor = max(floor, accuracy**2 * power.sum() / counts.sum())
    last = int(np.cumsum(power - 2 * floor * counts).argmax())
    return min(expansion.modes, max(last, fewest, 1) + _MARGIN)
