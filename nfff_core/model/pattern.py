"""The pattern: r exp(+jkr) E in volts, as an `xarray.Dataset` of e_theta, e_phi and valid."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core.model.assessment import assessment_coordinate, has_finding, stored_assessments, with_assessments
from nfff_core.model.basics import Array
from nfff_core.model.beams import BEAM, detached_beam, for_each_beam
from nfff_core.model.errors import InputError
from nfff_core.model.findings import NO_PHASE
from nfff_core.model.limits import MOST_DIRECTIONS
from nfff_core.model.scan import check_frequencies

ERROR_BARS = {
    "sigma": "RMS length of the error vector",
    "band_low": "lower 95 % limit of the field's length",
    "band_high": "upper 95 % limit of the field's length",
}
"""The variables of a pattern's error bars, with their long names."""


def make_pattern(
    frequencies: Array, theta: Array, phi: Array, field: Array, valid: Array, *, listed: bool = False
) -> xr.Dataset:
    """A pattern from `field` (frequency, 2, theta, phi), or (frequency, 2, direction) if the angles are `listed` pairs."""
    angles = ("direction", "direction") if listed else ("theta", "phi")
    dims = ("frequency", *dict.fromkeys(angles))
    check_frequencies(np.asarray(frequencies))
    return xr.Dataset(
        {
            "e_theta": (dims, field[:, 0], {"units": "V"}),
            "e_phi": (dims, field[:, 1], {"units": "V"}),
            "valid": (dims, np.asarray(valid, bool)),
        },
        {
            "frequency": ("frequency", frequencies, {"units": "Hz"}),
            "theta": (angles[0], theta, {"units": "degree"}),
            "phi": (angles[1], phi, {"units": "degree"}),
            **assessment_coordinate([""] * len(frequencies)),
        },
    )


def with_error(pattern: xr.Dataset, error: Array) -> xr.Dataset:
    """The pattern with its estimated `error` in volts."""
    about = {"units": "V", "long_name": "estimated error, from every cause that the scan can show"}
    return pattern.assign(error=(pattern.e_theta.dims, error, about))


def with_error_bars(pattern: xr.Dataset, bars: Array) -> xr.Dataset:
    """The pattern with its error bars in volts. `bars` has the three `ERROR_BARS` on a first axis."""
    dims = pattern.e_theta.dims
    return pattern.assign(
        {name: (dims, bar, {"units": "V", "long_name": ERROR_BARS[name]}) for name, bar in zip(ERROR_BARS, bars)}
    )


@for_each_beam
def check_pattern(pattern: xr.Dataset) -> xr.Dataset:
    """The pattern in its usual form, whatever xarray steps it went through, or an `InputError`.

    The frequency is its first dimension after any `beam`, its fields are complex, and `valid` is boolean and False where they are NaN.
    Its attributes sum up the frequencies that it holds.
    """
    names = ("e_theta", "e_phi", "theta", "phi", "frequency")
    if not isinstance(pattern, xr.Dataset) or not all(name in pattern.variables for name in names):
        raise InputError("This is not a pattern: it needs e_theta and e_phi, with frequency, theta and phi.")
    pattern = detached_beam(pattern) if BEAM in pattern.coords else pattern
    scalar_names = [name for name in ("frequency", "theta", "phi") if not pattern[name].dims]
    pattern = pattern.expand_dims(scalar_names) if scalar_names else pattern
    dims = tuple(dict.fromkeys(("frequency", *pattern.theta.dims, *pattern.phi.dims)))
    if extra_dims := {*pattern.e_theta.dims, *pattern.e_phi.dims} - set(dims):
        dim = next(iter(extra_dims))
        raise InputError(f"The pattern's fields also depend on '{dim}'. Pick one, as in pattern.isel({dim}=0).")
    if not all(pattern.sizes.get(dim) for dim in dims):
        raise InputError("The pattern has no direction or no frequency left. Check the selection that made it.")

    def on_all_dims(name: str) -> xr.Variable:
        return pattern.variables[name].set_dims({dim: pattern.sizes[dim] for dim in dims})

    standard = {name: on_all_dims(name).astype(complex, copy=False) for name in ("e_theta", "e_phi")}
    valid = np.isfinite(standard["e_theta"].values) & np.isfinite(standard["e_phi"].values)
    if "valid" in pattern:
        marks = on_all_dims("valid").values
        valid &= marks if marks.dtype == bool else np.nan_to_num(marks) != 0
    # Arithmetic on a pattern scales its errors too. After a negative or complex factor they are made magnitudes again.
    sizes = {name: pattern[name] for name in ("error", *ERROR_BARS) if name in pattern}
    standard |= {
        name: abs(on_all_dims(name))
        for name, variable in sizes.items()
        if variable.dtype.kind == "c" or (variable.values < 0).any()
    }
    pattern = pattern.assign(standard | {"valid": xr.Variable(dims, valid)}).transpose(*dims, ...)
    assessments = stored_assessments(pattern)
    return with_assessments(pattern, assessments) if assessments else pattern


def require_phase(pattern: xr.Dataset, purpose: str) -> xr.Dataset:
    """The pattern as it is, or an `InputError` that begins with `purpose` if it holds magnitudes alone."""
    if has_finding(pattern, NO_PHASE):
        raise InputError(f"{purpose} needs the phase, and this pattern has none. Use an export of the complex field.")
    return pattern


def angle_grid(step: float, last_theta: float = 180.0) -> tuple[Array, Array]:
    """Theta from 0 to `last_theta` and phi from 0 to below 360, in degrees."""
    if not (np.isfinite(step) and 0 < step <= 90):
        raise InputError(f"The step must be above 0 and at most 90 degrees, not {step:g}.")
    rings, meridians = int(last_theta / step + 1e-6) + 1, int(np.ceil(360 / step - 1e-6))
    if rings * meridians > MOST_DIRECTIONS:
        least = np.ceil(1e3 * np.sqrt(360 * last_theta / MOST_DIRECTIONS)) / 1e3
        raise InputError(
            f"A step of {step:g} degrees gives {rings * meridians:,} directions, and the limit is "
            f"{MOST_DIRECTIONS:,}. Use a step of {least:g} degrees or more."
        )
    return np.minimum(np.round(step * np.arange(rings), 10), last_theta), np.round(step * np.arange(meridians), 10)


def fold_angles(theta: Array, phi: Array) -> tuple[Array, Array, Array]:
    """Any angles in degrees as theta in 0..180 and phi, with the sign that the two components take."""
    theta = (theta + 180) % 360 - 180
    theta = np.where(theta == -180, 180, theta)
    return np.abs(theta), np.where(theta < 0, phi + 180, phi), np.where(theta < 0, -1.0, 1.0)


def far_field_angles(
    step: float, theta: ArrayLike | None, phi: ArrayLike | None, listed: bool, last_theta: float = 180.0
) -> tuple[Array, Array]:
    """The angles in degrees that a `far_field` call asks for; those that it leaves out come from `step`."""
    if listed and (theta is None or phi is None):
        raise InputError("A list of directions needs both theta and phi.")
    defaults = angle_grid(step, last_theta)
    theta, phi = (
        default if given is None else np.asarray(given, float).ravel() for given, default in zip((theta, phi), defaults)
    )
    if not (theta.size and phi.size and np.isfinite(theta).all() and np.isfinite(phi).all()):
        raise InputError("Theta and phi must each hold at least one angle, and no NaN or infinity.")
    if listed and theta.size != phi.size:
        raise InputError(f"A list of directions needs as many theta as phi, not {theta.size} and {phi.size}.")
    return theta, phi
