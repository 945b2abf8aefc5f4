"""The sources that were found for an antenna whose place nobody gave."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from nfff_core.fields.dipoles import Antenna
from nfff_core.fields.expansions import SphericalWaves
from nfff_core.fields.expansions.base import common_scalars
from nfff_core.fields.sources import dipoles_from_dataset, dipoles_to_dataset
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array

_SMOOTH = 1.0
"""In wavelengths. From this far, dipoles half a wavelength apart blend to -47 dB even along their rows."""
_GRAINY = 0.25
"""In wavelengths. Any closer, the nearest dipole stands out from the rest by more than -24 dB."""


@dataclass(frozen=True, eq=False)
class Located:
    """The part of a fitted field that dipoles in the antenna's own region give. The scan's modes hold the rest.

    Attributes:
        waves: the spherical ones, about the middle of the `dipoles`, in which their far field is written.
        whole: (2, modes): the sum of both parts in the scan's modes alone. On an open surface those hold one period of it.
    """

    dipoles: Antenna
    waves: SphericalWaves
    whole: Array

    def is_clear(self, points: Array, is_within_scan: Array) -> Array:
        """True for the `points` (n, 3) where the dipoles give the antenna's field better than the scan's modes do.

        Within the scan that holds until they are grainy, since the modes lack the waves that missed it or faded before it.
        """
        reach = np.where(is_within_scan, _GRAINY, _SMOOTH) * self.dipoles.wavelength
        nearest, _ = KDTree(self.dipoles.positions).query(points, distance_upper_bound=reach.max(initial=0))
        return nearest >= reach

    def to_dataset(self, coefficients: Array) -> xr.Dataset:
        """With the field's `coefficients`, as a saved solution holds it. `whole` is saved as the solution's coefficients."""
        own = {"azimuthal_limit": self.waves.azimuthal_limit, "coefficients": (("kind", "mode"), coefficients)}
        return dipoles_to_dataset(self.dipoles).assign(self.waves.scalars() | own)

    @classmethod
    def from_dataset(cls, data: xr.Dataset, whole: Array) -> tuple[Self, Array]:
        waves = SphericalWaves(*common_scalars(data, Sphere), int(data.azimuthal_limit))
        return cls(dipoles_from_dataset(data), waves, whole), data.coefficients.values
