"""How far each figure of a pattern may be off, and which figures are only limits."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.analysis.error_bars import error_towards
from nfff_core.analysis.interpolation.noise import Noise
from nfff_core.analysis.zones import ZONES
from nfff_core.fields.error_map import rms_of
from nfff_core.fields.peak import NEAR_POLE
from nfff_core.geometry.surfaces import direction
from nfff_core.model.assessment import assessments_of
from nfff_core.model.basics import Array, amplitude_db, wavenumber_of
from nfff_core.model.margins import HIDDEN_DB, LEVELS, LOWER_LIMIT, OF_AN_RMS_ERROR, UPPER_LIMIT, WIDTH_LEVELS, Margins

PLUS_MINUS = "_plus_minus"
"""The suffix that makes a figure's name that of its uncertainty, which has the figure's unit."""
GAINS = ("gain_dbi", "realized_gain_dbi")
AS_RATIO = {
    "side_lobe_db": 1,
    "front_to_back_db": -1,
    "cross_polar_db": 1,
    "cross_polar_beam_db": 1,
    "axial_ratio_db": -1,
    "error_level_db": 1,
    "error_level_mean_db": 1,
    "error_level_scaled_db": 1,
}
"""Figures that compare a weak field with the peak, each with the sign that makes it that field's level."""
_WIDTHS = {f"width_{level}_{axis}_deg": level for level in WIDTH_LEVELS for axis in ("theta", "phi")}
_PHASE_CENTER = tuple(f"phase_center_{axis}_m" for axis in "xyz")
OF_THE_SHAPE = ("directivity_dbi", "peak_theta_deg", "peak_phi_deg", "tilt_deg", *_PHASE_CENTER, *_WIDTHS, *AS_RATIO)
"""The figures whose uncertainty follows from the pattern alone."""
EFFICIENCIES = ("total_efficiency", "radiation_efficiency")
FROM_DIRECTIVITY = {"derived_from": "directivity_dbi"}
"""The attribute of a gain that follows from an efficiency, and so shares the directivity's uncertainty and limit."""
FROM_EFFICIENCY = {"derived_from": "efficiency"}
"""The attribute of an efficiency that was given, and so is no limit however little of the sphere is valid."""
_IF_PARTIAL = {"directivity_dbi": UPPER_LIMIT} | dict.fromkeys(
    ("radiated_power_w", "trp_dbm", *ZONES, *EFFICIENCIES), LOWER_LIMIT
)
"""The figures that are only limits where part of the sphere is not valid, each with its kind of limit."""
_OF_SMOOTHED_NOISE = 2.8
"""The 95 % limit over the RMS error. It is above 1.96, since a peak or a lobe is the highest of several noisy tops."""


def scan_margins(pattern: xr.Dataset, outward: Array, peak_field: float, largest_error_db: float) -> Array:
    """The 95 % limit of the field's error towards the unit vectors `outward` (n, 3), over the `peak_field`.

    It follows from the estimated error of a `pattern` of one frequency, and is NaN without an estimate. A CSV file keeps
    only the largest error, which then stands for all directions.
    """
    bound = np.full(len(outward), 10 ** (largest_error_db / 20))
    if "error" in pattern:
        mapped = error_towards(pattern, outward)[0] / peak_field
        bound = np.where(np.isfinite(mapped), mapped, bound)
    return OF_AN_RMS_ERROR * rms_of(bound)


def _scan_margin(pattern: xr.Dataset, outward: Array, peak_power: float) -> float:
    """`scan_margins` towards a single unit vector, for a peak with that |E|^2."""
    return float(scan_margins(pattern, outward[None], np.sqrt(peak_power), assessments_of(pattern)[0].error_db)[0])


def margins_at_peak(pattern: xr.Dataset, outward: Array, power: float, noise: Noise | None) -> Margins:
    """The margins of a `pattern` of one frequency, whose peak has that direction and |E|^2; NaN with no estimate or `noise`."""
    margins = assessments_of(pattern)[0].margins or Margins(_scan_margin(pattern, outward, power))
    return _with_noise(margins, noise) if noise else margins


def with_margins(row: dict[str, Any], pattern: xr.Dataset, noise: Noise | None = None) -> dict[str, Any]:
    """The figures of a `pattern` of one frequency with their uncertainties, if it has an estimate or was rid of `noise`.

    `level_db` is that of any absolute level, and `scan_db` its part that was not entered. A side lobe that the error alone
    could make has no direction.
    """
    if "peak" not in row:
        return row
    peak = _direction_of(row, "peak")
    margins = margins_at_peak(pattern, peak, row["peak"], noise)
    if not np.isfinite(margins.at_peak):
        return row
    row = row | {"level_db": margins.level_db, "scan_db": margins.scan_db}
    plus_minus = {"directivity_dbi": margins.directivity_db}
    plus_minus |= {name: margins.width_deg(row[name], level) for name, level in _WIDTHS.items()}
    plus_minus |= _direction_margins(row, margins, peak)
    narrower = np.fmin(row["width_3db_theta_deg"], row["width_3db_phi_deg"])
    axial, lateral = np.divide(margins.phase_center_radians(narrower), wavenumber_of(pattern.frequency.item()))
    plus_minus |= dict(zip(_PHASE_CENTER, np.hypot(axial * peak, lateral * np.sqrt(np.maximum(1 - peak**2, 0)))))
    elsewhere = {"front_to_back_db": -peak, "side_lobe_db": _direction_of(row, "side_lobe")}
    for name, sign in AS_RATIO.items():
        if np.isfinite(row.get(name, np.nan)):
            local_margin = (
                np.nan_to_num(_scan_margin(pattern, elsewhere[name], row["peak"])) if name in elsewhere else None
            )
            plus_minus[name] = margins.ratio_db(sign * row[name], local_margin)
    if plus_minus.get("side_lobe_db", 0) > HIDDEN_DB:
        row = row | dict.fromkeys(("side_lobe_theta_deg", "side_lobe_phi_deg"), np.nan)
    return row | {name + PLUS_MINUS: size for name, size in plus_minus.items()}


def _direction_margins(row: dict[str, Any], margins: Margins, peak: Array) -> dict[str, float]:
    """The uncertainties in degrees of the theta and the phi of the unit vector `peak`, and of the tilt there."""
    along, across = row["width_3db_theta_deg"], row["width_3db_phi_deg"]
    from_axis = np.hypot(*peak[:2])
    # Round a pole theta is the distance from it, which a move in any direction changes.
    is_polar = from_axis < np.sin(NEAR_POLE)
    theta = margins.pointing_deg(along, across) if is_polar else margins.shift_deg(along)
    # The ellipse is that of the peak, and in a broad beam it turns about as far as the peak moves.
    moved = np.nan_to_num(np.fmax(margins.shift_deg(along), margins.shift_deg(across)))
    tilt = np.hypot(margins.tilt_deg(row.get("axial_ratio_db", np.nan)), moved)
    sideways = np.sin(np.radians(theta if is_polar else margins.shift_deg(across)))
    # A peak that may lie on the pole may have any phi.
    phi = 180.0 if sideways >= from_axis else np.degrees(np.arcsin(sideways / max(from_axis, 1e-300)))
    return {"peak_theta_deg": theta, "tilt_deg": tilt, "peak_phi_deg": phi}


def difference_margins(levels: Mapping[str, Array], pattern: xr.Dataset, reference: xr.Dataset) -> dict[str, Array]:
    """The uncertainties of the error `levels` between two patterns of the same frequencies, from the errors of both.

    A `reference` without an estimate is taken as exact, as a simulation is.
    """
    errors = np.hypot(_error_levels(pattern), np.nan_to_num(_error_levels(reference)))
    names = ("error_level_db", "error_level_mean_db", "error_level_scaled_db")
    return {name: amplitude_db(1 + error / 10 ** (levels[name] / 20)) for name, error in zip(names, errors.T)}


def _error_levels(pattern: xr.Dataset) -> Array:
    """The errors on (frequency, 3) over the peak: the largest in the valid directions, the mean, and the largest but for a factor."""
    rows = []
    for index, assessment in enumerate(assessments_of(pattern)):
        largest = 10 ** (assessment.error_db / 20)
        stated = assessment.margins or Margins(0.0)
        share = 1.0
        if "error" in pattern and (valid := pattern.valid.values[index]).any():
            bounds = np.nan_to_num(pattern.error.values[index][valid])
            share = bounds.mean() / bounds.max() if bounds.any() else share
        of_shape = np.linalg.norm([max(stated.simulated, default=0), stated.floor, stated.proportional])
        unscaled = np.hypot(of_shape, stated.scale)
        rows.append(np.hypot([largest, share * largest, largest], [unscaled, unscaled, of_shape]))
    return np.array(rows)


def _with_noise(margins: Margins, noise: Noise) -> Margins:
    """The `margins` with the error that smoothing has left at each level."""
    levels = np.r_[0, LEVELS]
    residual_noise = _OF_SMOOTHED_NOISE * noise.residual_at(levels) * 10 ** (levels / 20)
    return replace(
        margins,
        at_peak=float(np.nan_to_num(margins.at_peak)),
        ripple=max(margins.ripple, noise.ripple),
        simulated=tuple(np.hypot(residual_noise, margins.simulated or 0).tolist()),
    )


def _direction_of(row: dict[str, Any], lobe: str) -> Array:
    """The unit vector of the "peak" or the "side_lobe" in a `row` of figures."""
    return direction(*np.radians([row[f"{lobe}_theta_deg"], row[f"{lobe}_phi_deg"]]))


def limits_of(figures: xr.Dataset, name: str) -> list[str]:
    """For each frequency, `UPPER_LIMIT` or `LOWER_LIMIT` if the figure of that `name` is only such a limit; else empty."""
    source = figures[name].attrs.get("derived_from", name)
    if source in _IF_PARTIAL:
        is_limit = figures.partial.values & np.isfinite(figures[name].values)
        side = _IF_PARTIAL[source]
        if name in ZONES:
            is_limit &= figures.whole_to_theta_deg.values < ZONES[name][1]
    elif name in AS_RATIO and name + PLUS_MINUS in figures:
        is_limit = figures[name + PLUS_MINUS].values > HIDDEN_DB
        side = UPPER_LIMIT if AS_RATIO[name] > 0 else LOWER_LIMIT
    else:
        is_limit, side = np.zeros(figures.partial.shape, bool), ""
    return [side if flag else "" for flag in is_limit]


def in_words(name: str, value: float, margin: float, limit: str, form: str, unit: str) -> str:
    """A figure with its uncertainty and its unit. A weak field that its error hides is given as the limit which that sets."""
    if limit and name in AS_RATIO:
        return f"{'below' if limit == UPPER_LIMIT else 'above'} {value + AS_RATIO[name] * margin:z.0f} {unit} ({limit})"
    if form.endswith("g"):
        size = f"{margin:.2g}"
    else:
        last_digit = 10.0 ** -int(form[1])
        size = f"{max(margin, last_digit):{form}}"
    plus_minus = f" ± {size}" if np.isfinite(margin) else ""
    return f"{value:z{form}}{plus_minus} {unit}".rstrip() + (f" (partial: {limit})" if limit else "")
