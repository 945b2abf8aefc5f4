"""How many modes the data supports: the order at which its spectrum meets the noise."""

import numpy as np

from nfff_core.fields.expansions import Expansion
from nfff_core.model.basics import Array

_MARGIN = 2
"""Orders kept past the last that stands out. The spectrum falls by some 5 dB an order there, so two take it well below the noise."""
_LEAKING = 1.0
"""The power of a mode of the last order over the noise that the held-out misfit implies, which overstates it twice or more."""
_LEAST_CONTRAST = 10
"""The strongest order over the floor. A flatter spectrum shows no floor, so all its modes are kept."""


def modes_above_floor(expansion: Expansion, coefficients: Array, noise: float, accuracy: float, fewest: int) -> int:
    """The last order that holds more signal than noise, and a margin; never below `fewest`.

    `noise` is the power that the misfit of the samples implies for one coefficient. It gives a first cut. While the
    orders just past the cut are weaker than that, they are the floor, and the cut moves up.
    """
    counts = np.bincount(expansion.order, minlength=expansion.modes + 1) * len(coefficients)
    power = np.bincount(expansion.order, (np.abs(coefficients) ** 2).sum(axis=0), minlength=expansion.modes + 1)
    levels = power / np.maximum(counts, 1)
    least = accuracy**2 * power.sum() / counts.sum()

    def last_above(floor: float) -> int:
        """The best order to cut at: keeping an order gains its signal, the power less the `floor`, and costs the floor."""
        return int(np.cumsum(power - 2 * max(floor, least) * counts).argmax())

    def past(order: int) -> float:
        """The median power of a coefficient in the orders just past that `order`."""
        beyond = levels[order + 1 :][: max(3, expansion.modes // 6)]
        return float(np.median(beyond)) if beyond.size else np.inf

    floor = past(last_above(2 * noise))
    if levels.max() < _LEAST_CONTRAST * floor:
        return expansion.modes
    floor = max(min(floor, 2 * noise), least)
    while floor > least and past(last_above(floor)) < 0.5 * floor:
        floor = max(past(last_above(floor)), least)
    # A beam lies in a few modes of each order, which stand out of the noise after the order's mean has sunk into it.
    peaks = np.zeros(expansion.modes + 1)
    np.maximum.at(peaks, expansion.order, (np.abs(coefficients) ** 2).max(axis=0))
    last = last_above(floor)
    # The largest of n powers of Gaussian noise is about ln n times their mean.
    stands_out = peaks > 2 * floor * np.log(counts + 20)
    while stands_out[last + 1 : last + 3].any():
        last += 1
    return min(expansion.modes, max(last, fewest, 1) + _MARGIN)


def leaks(expansion: Expansion, coefficients: Array, noise: float) -> bool:
    """Whether the highest orders round an axis stand well above the `noise`, as they do when a gap leaks into them.

    A plane has no such axis. Its own edge leaks into all orders, and its mode count follows from the wavelength.
    """
    highest = np.abs(coefficients[:, expansion.order == expansion.modes]) ** 2
    return any(expansion.surface.angular) and bool(highest.mean() > _LEAKING * noise)
