"""A lattice of places at which the antenna may be, each with how strong its dipoles are expected to be."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import ndimage

from nfff_core.model.basics import Array
from nfff_core.model.units import place
from nfff_core.operators.bases import Aperture, FreeDipoles

PITCH = 0.5
"""The cells' spacing in wavelengths. Six dipoles at each place can then radiate whatever lies between them, with unknowns to spare."""
CLEARANCE = 0.6
"""The least distance in wavelengths between a cell and any sample. Closer, a cell could fit single samples."""
_SPREAD, _MIXING = 0.02, 0.02
"""The shares of its power that a moment lends to each neighbouring cell, and to the other moments of its cell. They let the
region grow, and hold sources that lie between the cells."""
_CORE = 0.01
"""The region that is reported holds the cells within 20 dB of the strongest."""


@dataclass(frozen=True, eq=False)
class Cells:
    """A lattice of cells, each with six dipole moments and their prior variances.

    Attributes:
        positions: (depth, rows, columns, 3) in metres.
        power: (depth, rows, columns, 6): the variance of each cell's moments, which is 1 at most and 0 where there is none.
        allowed: False for the cells that are too close to a sample, or outside the scan.
        frame: its six rows are those moments, as Z0 p and m.
    """

    positions: Array
    power: Array
    allowed: Array
    frame: Array

    @property
    def count(self) -> int:
        """The number of cells that have dipoles."""
        return int(np.count_nonzero(self.power.any(axis=-1)))

    @property
    def basis(self) -> FreeDipoles:
        """The cells' dipoles as a basis, with an unknown for each moment that has any power."""
        occupied = self.power.any(axis=-1)
        return FreeDipoles(self.positions[occupied], np.sqrt(self.power[occupied], dtype=float), self.frame)

    def aperture(self, polarizations: int) -> Aperture:
        """One layer of cells as a basis, with the strongest moment for each of the scan's `polarizations`.

        Those can give any readings in front of the layer. A second moment for one polarisation would only make up the other.
        """
        return Aperture(self.positions[0], np.sqrt(self.power[0, ..., 0], dtype=float), self.frame[:polarizations])

    def scaled(self, factors: Array) -> Self:
        """The cells with the power of each unknown of the `basis` multiplied by its factor."""
        power = self.power.copy()
        power[self.power > 0] *= factors
        return replace(self, power=power / power.max())

    def above(self, least: float, most: int | None = None) -> Self:
        """The allowed cells with only the moments whose power is over `least`, and no more than the strongest `most`."""
        power = self.power * self.allowed[..., None]
        power /= power.max() or 1.0
        if most is not None and (strong := power[power > least]).size > most:
            least = np.partition(strong, -most - 1)[-most - 1]
        return replace(self, power=power * (power > least))

    def within(self, least: float) -> Self:
        """The allowed cells whose strongest moment is over `least`."""
        power = self.above(0).power
        return replace(self, power=power * (power.max(axis=-1, keepdims=True) > least))

    def spread(self) -> Self:
        """The cells with each moment's power shared with its neighbours. Only the box round the occupied cells is worked on."""
        box = tuple(
            slice(max(0, indices.min() - 1), indices.max() + 2) for indices in np.nonzero(self.power.any(axis=-1))
        )
        blurred, power = self.power[box], np.zeros_like(self.power)
        for axis in range(3):
            blurred = ndimage.convolve1d(blurred, [_SPREAD, 1, _SPREAD], axis, mode="constant")
        power[box] = blurred + _MIXING * blurred.mean(axis=-1, keepdims=True)
        return replace(self, power=power)

    def outlined(self, least: float, margin: float) -> Self:
        """One layer with even power within the outline of the cells above `least`, which fades over `margin` cells round it."""
        inside = ndimage.binary_fill_holes(self.within(least).power[0].any(axis=-1))
        window = np.exp(-((ndimage.distance_transform_edt(~inside) / margin) ** 2))
        return replace(self, power=window[None, ..., None] * self.power.max(axis=(0, 1, 2))).within(least)

    @property
    def core(self) -> Array:
        """The positions (n, 3) of the strong cells."""
        power = self.power.sum(axis=-1)
        return self.positions[power >= _CORE * power.max()]

    def figures(self, wavelength: float) -> dict[str, Any]:
        """The box round the strong cells, as a report holds it."""
        core = self.core
        centre, sides = (core.min(axis=0) + core.max(axis=0)) / 2, np.ptp(core, axis=0) + PITCH * wavelength
        # Adding 0.0 turns -0.0 into 0.0, for printing.
        rounded = np.round(centre, 1 - int(np.floor(np.log10(wavelength)))) + 0.0
        return {
            "located": f"{' x '.join(f'{side:.3g}' for side in sides)} m about {place(rounded)}",
            **{f"antenna_center_{axis}": float(value) for axis, value in zip("xyz", centre)},
            **{f"antenna_size_{axis}": float(value) for axis, value in zip("xyz", sides)},
        }
