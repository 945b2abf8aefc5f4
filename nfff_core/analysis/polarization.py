"""A pattern's polarisation: its components in the usual bases, and its ellipse."""

import numpy as np
import xarray as xr

from nfff_core.analysis.interpolation import as_pattern, for_each_pattern
from nfff_core.model.basics import Array, amplitude_db
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.model.pattern import require_phase
from nfff_core.results.solution import Solution

BASES = {
    "theta-phi": ("Eθ", "Eφ"),
    "ludwig3": ("Co-polar (Ludwig-3)", "Cross-polar"),
    "ludwig2": ("Co-polar (Ludwig-2)", "Cross-polar"),
    "rhcp": ("RHCP", "LHCP"),
    "lhcp": ("LHCP", "RHCP"),
}
LARGEST_AXIAL_RATIO = 100.0
"""The axial ratio in dB that stands for a purely linear field."""
_LOWEST_TILT_DEG = -89.5
"""A tilt below this is given as just over 90 degrees, so that rounding does not flip a vertical ellipse's sign."""


@for_each_pattern
def polarization(pattern: xr.Dataset | Solution, basis: str = "ludwig3", reference: float = 0.0) -> xr.Dataset:
    """The pattern with `co` and `cross` in volts, and `axial_ratio_db`, `tilt_deg` and `right_handed`.

    Args:
        pattern: any pattern, also a cut or another grid.
        basis: "theta-phi", "ludwig3", "ludwig2", "rhcp" or "lhcp".
        reference: the angle of the co-polar direction at +z, in degrees from x towards y. Ludwig-2's co-polar field is
            that of a dipole along it. The tilt counts from Ludwig-3's co-polar direction.
    """
    if basis not in BASES:
        raise InputError(f"basis must be one of {', '.join(BASES)}, not {basis!r}.")
    pattern = require_phase(as_pattern(pattern), "The polarisation")
    reference = checked_number("reference", reference, -360, 360)
    e_theta, e_phi = pattern.e_theta.values, pattern.e_phi.values
    theta, phi = (np.radians(pattern[name].broadcast_like(pattern.e_theta).values) for name in ("theta", "phi"))
    phi = phi - np.radians(reference)

    def turned(angle: Array) -> tuple[Array, Array]:
        return e_theta * np.cos(angle) - e_phi * np.sin(angle), e_theta * np.sin(angle) + e_phi * np.cos(angle)

    ludwig3, ludwig2 = turned(phi), turned(np.arctan2(np.sin(phi), np.cos(theta) * np.cos(phi)))
    right, left = circular_parts(*ludwig3)
    pairs = dict(zip(BASES, ((e_theta, e_phi), ludwig3, ludwig2, (right, left), (left, right))))
    ratio, tilt = ellipse(right, left)
    dims = pattern.e_theta.dims
    return pattern.assign(
        co=(dims, pairs[basis][0], {"units": "V", "long_name": BASES[basis][0]}),
        cross=(dims, pairs[basis][1], {"units": "V", "long_name": BASES[basis][1]}),
        axial_ratio_db=(dims, ratio, {"units": "dB"}),
        tilt_deg=(dims, tilt, {"units": "degree"}),
        right_handed=(dims, np.abs(right) > np.abs(left)),
    )


def circular_parts(first: Array, second: Array) -> tuple[Array, Array]:
    """RHCP and LHCP, from the components along two axes that make a right-handed set with the direction of travel."""
    return (first + 1j * second) / np.sqrt(2), (first - 1j * second) / np.sqrt(2)


def ellipse(right: Array, left: Array) -> tuple[Array, Array]:
    """The axial ratio in dB, and the major axis's angle from the first axis in degrees."""
    major, minor = np.abs(right) + np.abs(left), np.abs(np.abs(right) - np.abs(left))
    ratio = np.minimum(amplitude_db(major) - amplitude_db(minor), LARGEST_AXIAL_RATIO)
    tilt = np.degrees(np.angle(right * np.conj(left))) / 2
    tilt = np.where(tilt < _LOWEST_TILT_DEG, tilt + 180, tilt)
    return np.where(major > 0, ratio, np.nan), np.where(major > 0, tilt, np.nan)
