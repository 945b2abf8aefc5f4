"""The dipoles that a fit placed in the antenna's region, when nobody gave that region."""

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

_SMOOTH_DISTANCE = 1.0
"""From this many wavelengths away, dipoles half a wavelength apart blend to -47 dB even along their rows."""
_LEAST_DISTANCE = 0.25
"""Closer than this many wavelengths, the nearest dipole stands out from the rest by more than -24 dB."""


@dataclass(frozen=True, eq=False)
class LocatedField:
    """The part of a fitted field that dipoles in the antenna's region give. The scan's modes hold the rest.

    Attributes:
        waves: the spherical waves, about the middle of the `dipoles`, in which their far field is written.
        modal_coefficients: (2, modes), the sum of both parts in the scan's modes alone. On an open surface those
            hold one period of it.
    """

    dipoles: Antenna
    waves: SphericalWaves
    modal_coefficients: Array

    def is_clear(self, points: Array, is_within_scan: Array) -> Array:
        """True for the `points` (n, 3) where the dipoles give the antenna's field better than the scan's modes do.

        Within the scan that holds until single dipoles stand out, since the modes lack the waves that missed the scan
        or faded before it.
        """
        reach = np.where(is_within_scan, _LEAST_DISTANCE, _SMOOTH_DISTANCE) * self.dipoles.wavelength
        nearest, _ = KDTree(self.dipoles.positions).query(points, distance_upper_bound=reach.max(initial=0))
        return nearest >= reach

    def to_dataset(self, coefficients: Array) -> xr.Dataset:
        """The dipoles, their waves and the field's `coefficients`, as a saved solution holds them.

        The `modal_coefficients` are saved apart, as the solution's coefficients.
        """
        variables = {"azimuthal_limit": self.waves.azimuthal_limit, "coefficients": (("kind", "mode"), coefficients)}
        return dipoles_to_dataset(self.dipoles).assign(self.waves.scalars() | variables)

    @classmethod
    def from_dataset(cls, data: xr.Dataset, modal_coefficients: Array) -> tuple[Self, Array]:
        """The located part and the field's coefficients, from what `to_dataset` gave."""
        waves = SphericalWaves(*common_scalars(data, Sphere), int(data.azimuthal_limit))
        return cls(dipoles_from_dataset(data), waves, modal_coefficients), data.coefficients.values
