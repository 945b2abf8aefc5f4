"""E, H and the power density of fitted fields at any points, each with its validity and its uncertainty, as a dataset."""

from collections.abc import Mapping, Sequence
from math import hypot
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core.fields.error_map import rms_of
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.peak import radiated_power
from nfff_core.model.basics import IMPEDANCE, Array, Progress, no_progress, part_of, power_db
from nfff_core.model.checks import checked_numbers
from nfff_core.model.errors import InputError
from nfff_core.model.limits import require_memory
from nfff_core.model.margins import OF_AN_RMS_ERROR, Margins
from nfff_core.model.scan import AXES
from nfff_core.model.summary import gigahertz
from nfff_core.results.margins import margins_of
from nfff_core.results.near_error import UNCONVERGED_DB, NearError

ELECTRIC, MAGNETIC, DENSITY = "electric_field", "magnetic_field", "power_density"
PLUS_MINUS = "_plus_minus"
ABOUT = {
    ELECTRIC: {"units": "V/m", "long_name": "electric field, peak amplitude in exp(+jwt)"},
    MAGNETIC: {"units": "A/m", "long_name": "magnetic field, peak amplitude in exp(+jwt)"},
    DENSITY: {"units": "W/m^2", "long_name": "power density: the length of the mean Poynting vector"},
}
AMPLITUDES = "E and H are peak amplitudes in exp(+jwt); their RMS values are 0.707 of those. The power density is the time average."
_UNSCALED = "No radiated power is stated, so the values are in the result's own scale: true only if that is calibrated."
_NO_ESTIMATE = "The file has no estimate of its own error, so the true uncertainty may be larger."
_SIZE_ESTIMATED = (
    "The antenna's size was estimated. Beside a weak part that this missed, such as a cable, the field may be stronger. "
    "For values close to the antenna, transform with a box round all of it."
)
_MOST_UNSEEN_DB = 0.2
"""A radiated power that may be low by more than this, or 5 %, draws a warning."""
_BYTES_A_POINT = 2000
"""About the most memory that a sum of modes takes for each point."""


class _FieldValues(NamedTuple):
    """The near field of one frequency: E and H as `vectors` (2, points, 3), and the largest share that is `unconverged`.

    `bound` is the 95 % limit of their error's length, and `in_phase` that of its part along the field.
    """

    vectors: Array
    bound: Array
    in_phase: Array
    valid: Array
    unconverged: float
    warnings: list[str]


def checked_points(points: ArrayLike) -> Array:
    """The user's `points` as an array (n, 3), or an `InputError`."""
    try:
        rows = np.atleast_2d(np.asarray(points, float))
    except (TypeError, ValueError):
        rows = np.zeros(0)
    if rows.ndim != 2 or rows.shape[1] != 3 or not rows.size or not np.isfinite(rows).all():
        raise InputError("points must be rows of finite x, y, z in metres.")
    return rows


def checked_power(watts: float | None, name: str = "radiated_power") -> float | None:
    """The user's radiated power in `watts`, or an `InputError` that calls it by `name`."""
    if watts is None:
        return None
    return checked_numbers(name, watts, (1,), "a number of watts above 0", 0)[0]


def near_values(
    fits: Sequence[FittedField],
    points: Array,
    watts: float | None,
    entered: Mapping[str, float],
    progress: Progress = no_progress,
) -> xr.Dataset:
    """E, H and the power density on (frequency, point), and NaN inside the antenna. The `notes` and `warnings` are lines of text.

    Args:
        watts: the radiated power that each frequency is scaled to, if any.
        entered: terms of the budget in dB.
    """
    advice = "Ask for fewer points, or for one frequency at a time."
    require_memory(len(points) * (_BYTES_A_POINT + 300.0 * len(fits)), "This field", len(points), "points", advice)
    by_frequency = []
    for index, fit in enumerate(fits):
        step = part_of(progress, index / len(fits), (index + 1) / len(fits), f"{gigahertz(fit.report.frequency)}: ")
        by_frequency.append(_values_of(fit, points, watts, entered, step))
    electric, magnetic = np.stack([near.vectors for near in by_frequency], axis=1)
    bound = np.stack([near.bound for near in by_frequency])
    dims = ("frequency", "point")
    sizes = np.linalg.norm(electric, axis=-1) / IMPEDANCE + np.linalg.norm(magnetic, axis=-1)
    in_phase = np.stack([near.in_phase for near in by_frequency])
    values = {
        ELECTRIC: (electric, bound),
        MAGNETIC: (magnetic, bound / IMPEDANCE),
        DENSITY: (
            np.linalg.norm(np.cross(electric, magnetic.conj()).real, axis=-1) / 2,
            (in_phase * sizes + bound**2 / IMPEDANCE) / 2,
        ),
    }
    data: dict[str, Any] = {}
    for name, (value, margin) in values.items():
        data[name] = (*dims, "axis")[: value.ndim], value, ABOUT[name]
        margin_attributes = {"units": ABOUT[name]["units"], "long_name": "expanded uncertainty (95 %) where valid"}
        data[name + PLUS_MINUS] = dims, margin, margin_attributes
    data["valid"] = dims, np.stack([near.valid for near in by_frequency])
    notes = [AMPLITUDES, _UNSCALED if watts is None else f"They are for a radiated power of {watts:g} W."]
    if any(fit.report.route == "file" or fit.error_map is None for fit in fits):
        notes.append(_NO_ESTIMATE)
    if any(_rests_on_an_estimated_size(fit, points) for fit in fits):
        notes.append(_SIZE_ESTIMATED)
    # A warning that recurs over a sweep is recognised by its opening words, and is given for its first frequency.
    warnings = {warning[:20]: warning for near in reversed(by_frequency) for warning in near.warnings}
    attributes: dict[str, Any] = {"notes": "\n".join(notes), "warnings": "\n".join(warnings.values())}
    attributes["unconverged_db"] = float(power_db(max(near.unconverged for near in by_frequency)))
    if watts:
        attributes["radiated_power_w"] = watts
    frequency = "frequency", [fit.report.frequency for fit in fits], {"units": "Hz"}
    return xr.Dataset(data, {"frequency": frequency, "axis": AXES}, attributes)


def unconverged_warning(values: xr.Dataset) -> str:
    """A warning if the modes do not converge at some point of those `near_values`; else an empty string."""
    if (level := values.unconverged_db) <= UNCONVERGED_DB:
        return ""
    return (
        f"At the points nearest to the antenna the field may be wrong by {min(level, 0):.0f} dB of itself or more, since "
        "modes that it needs there are lost in the scan's noise. "
        "Ask for points further out, or transform with --box round the antenna."
    )


def invalid_warning(valid: xr.DataArray) -> str:
    """A warning that counts the values that are not `valid`; an empty string if all are."""
    if valid.all():
        return ""
    return (
        f"{int((~valid).sum()):,} of the {valid.size:,} values are not valid, and may be wrong by any amount. They lie in or "
        "next to the antenna, below a ground, or where the scan does not reach. Use those marked valid, or scan more widely."
    )


def _rests_on_an_estimated_size(fit: FittedField, points: Array) -> bool:
    """Whether any of the `points` lies within a scan that was transformed without the antenna's size."""
    return fit.report.readings > 0 and not NearError(fit).is_size_given and bool((fit.depth_in_scan(points) > 0).any())


def _values_of(
    fit: FittedField, points: Array, watts: float | None, entered: Mapping[str, float], progress: Progress
) -> _FieldValues:
    """The near field of a single frequency, with the arguments of `near_values`."""
    outside = ~fit.is_inside(points)
    error = NearError(fit)
    vectors = np.full((2, *points.shape), np.nan * (1 + 1j))
    bound = np.full(len(points), np.nan)
    valid = np.zeros(len(points), bool)
    unconverged = np.zeros(1)
    warnings = []
    if outside.any():
        vectors[:, outside], unconverged = fit.near_fields(points[outside], progress)
        valid[outside] = error.is_valid(points[outside], unconverged)
        bound[outside] = error.bound(points[outside], unconverged)
    margins = margins_of(fit, entered, with_ripple=False) or Margins(at_peak=0.0)
    scale, scale_error = 1.0, margins.scale
    if watts is not None:
        scale, unseen_db = _scale_for(fit, watts)
        scale_error = hypot(margins.at_peak, 10 ** (unseen_db / 20) - 1)
        if unseen_db > _MOST_UNSEEN_DB:
            warnings.append(_partial_warning(fit, unseen_db))
    if fit.report.polarizations < 2:
        warnings.append(
            "One polarisation was measured, so the field and the power density may be too low. Measure both."
        )
    sizes = np.linalg.norm(vectors[0], axis=1)
    stated = _stated_errors(fit, margins, sizes, np.linalg.norm(points - error.bounds.mean(axis=0), axis=1))
    # The stated errors and the scale's are limits of the part in phase with the field, and the bound is of the whole vector.
    stated = np.hypot(stated, scale_error * sizes)
    at_random_phase = rms_of(np.array(OF_AN_RMS_ERROR))
    # Sources fall short of the field where the scan says little, so all of their error may be in phase with it.
    in_phase = np.hypot(bound if error.has_box else at_random_phase * bound, stated)
    bound = np.hypot(bound, stated / at_random_phase)
    return _FieldValues(scale * vectors, scale * bound, scale * in_phase, valid, float(unconverged.max()), warnings)


def _stated_errors(fit: FittedField, margins: Margins, sizes: Array, distances: Array) -> Array:
    """What the user's stated errors add to fields of those `sizes`: as much as to a pattern that is as strong at those `distances`."""
    if not fit.report.peak_field > 0:
        return np.zeros(sizes.size)
    peak = fit.report.peak_field / np.maximum(distances, fit.report.antenna_radius)
    return peak * margins.at_level(np.nan_to_num(sizes) / peak, 0.0)


def _scale_for(fit: FittedField, watts: float) -> tuple[float, float]:
    """The factor that makes the field radiate those `watts`, and the dB by which its power may then be too high."""
    power = radiated_power(fit)
    if not power.watts > 0:
        raise InputError(
            f"At {gigahertz(fit.report.frequency)} the result has no power in a valid direction, so it cannot be scaled. "
            "Leave out --radiated-power, or use a larger scan."
        )
    return float(np.sqrt(watts / power.watts)), power.unseen_db


def _partial_warning(fit: FittedField, unseen_db: float) -> str:
    return (
        f"The pattern is valid on {100 * fit.report.valid_fraction:.0f} % of the sphere, so some of its power was not seen. The "
        f"values may be {unseen_db:.1f} dB too high at {gigahertz(fit.report.frequency)}, or more if a strong lobe was missed. "
        "For closer ones, scan more widely."
    )
