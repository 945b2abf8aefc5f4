"""How far one pattern is from another."""

import numpy as np
import xarray as xr

from nfff_core.basics import amplitude_db
from nfff_core.errors import InputError


def error_level(pattern: xr.Dataset, reference: xr.Dataset) -> xr.DataArray:
    """In each direction, the length of the complex difference over the reference's peak at that frequency, in dB."""
    difference, length = _lengths(pattern, reference)
    peak = length.max([dim for dim in length.dims if dim != "frequency"])
    return amplitude_db(difference / peak).rename("error_level").assign_attrs(units="dB")


def percent_error(pattern: xr.Dataset, reference: xr.Dataset) -> xr.DataArray:
    """100 sqrt(sum |E - E_ref|^2 / sum |E_ref|^2) over the directions, at each frequency (Farouq et al. 2015, eq. 24).

    The paper sums the co-polar component; here both components count, which can only raise the difference.
    """
    difference, length = _lengths(pattern, reference)
    angles = [dim for dim in length.dims if dim != "frequency"]
    ratio = (difference**2).sum(angles) / (length**2).sum(angles)
    return (100 * ratio**0.5).rename("percent_error").assign_attrs(units="%")


def _lengths(pattern: xr.Dataset, reference: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    for name in ("frequency", "theta", "phi"):
        ours, theirs = pattern[name].values, reference[name].values
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, rtol=1e-9, atol=1e-6):
            raise InputError(
                f"The two patterns differ in {name}. Evaluate both at the same frequencies and directions."
            )
    pattern = pattern.assign_coords({name: reference[name] for name in ("frequency", "theta", "phi")})
    squares = abs(pattern.e_theta - reference.e_theta) ** 2 + abs(pattern.e_phi - reference.e_phi) ** 2
    return squares**0.5, (abs(reference.e_theta) ** 2 + abs(reference.e_phi) ** 2) ** 0.5
