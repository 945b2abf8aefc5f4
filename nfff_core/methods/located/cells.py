"""A lattice of places at which the antenna may be, each with how strong its sources are expected to be."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage

from nfff_core.model.basics import Array
from nfff_core.model.units import place
from nfff_core.operators.bases import Free

PITCH = 0.5
"""In wavelengths. Six dipoles at each place can then radiate whatever lies between them, with unknowns to spare."""
CLEARANCE = 0.6
"""In wavelengths, between a cell and any sample. Closer, a cell could fit single samples."""
_SPREAD = 0.03
"""The share of its power that a cell lends each neighbour. It lets the region grow, and holds sources between the cells."""
_KEPT_MARGIN = 0.01
"""A margin ends where it has faded by 20 dB."""
_CORE = 0.01
"""The region that is reported holds the cells within 20 dB of the strongest."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Attributes:
    positions: (depth, rows, columns, 3) in metres.
    power: (depth, rows, columns): the variance of each cell's dipoles, which is 1 at most and 0 where there are none.
    allowed: False for the cells that are too close to a sample, or outside the scan.
    """

    positions: Array
    power: Array
    allowed: Array

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.power))

    @property
    def basis(self) -> Free:
        """The dipoles of the cells that have any."""
        return Free(self.positions[self.power > 0], np.sqrt(self.power[self.power > 0]))

    def with_power(self, power: Array) -> Self:
        """With another `power` for those cells that have any."""
        every = np.zeros(self.power.shape)
        every[self.power > 0] = power
        return replace(self, power=every / every.max())

    def above(self, least: float, most: int | None = None) -> Self:
        """With only those allowed cells whose power is over `least`, and no more than the strongest `most` of those."""
        power = self.power * self.allowed
        power = power / (power.max() or 1.0)
        if most is not None and power.size > most:
            least = max(least, np.partition(power, -most - 1, axis=None)[-most - 1])
        return replace(self, power=power * (power > least))

    def spread(self) -> Self:
        power = self.power
        for axis in range(3):
            power = ndimage.convolve1d(power, [_SPREAD, 1, _SPREAD], axis, mode="constant")
        return replace(self, power=power)

    def outlined(self, least: float, margin: float) -> Self:
        """Even power within the outline of the cells above `least`, which fades over a `margin` of that many cells round it."""
        inside = ndimage.binary_fill_holes(self.above(least).power[0] > 0)
        distance = ndimage.distance_transform_edt(~inside)
        return replace(self, power=np.exp(-((distance[None] / margin) ** 2))).above(_KEPT_MARGIN)

    @property
    def core(self) -> Array:
        """The positions (n, 3) of the strong cells."""
        return self.positions[self.power >= _CORE * self.power.max()]

    def described(self, wavelength: float) -> str:
        """The box round the strong cells."""
        low, high = self.core.min(axis=0), self.core.max(axis=0)
        sides = " x ".join(f"{side:.3g}" for side in high - low + PITCH * wavelength)
        digits = 1 - int(np.floor(np.log10(wavelength)))
        return f"{sides} m about {place(np.round((low + high) / 2, digits) + 0.0)}"
