"""The figures that an engineer reports, from a pattern."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.analysis.area_beam import AreaBeam
from nfff_core.analysis.beam import Beam, UndefinedError, carried
from nfff_core.analysis.comparison import difference_figures
from nfff_core.analysis.conditioning import Conditioned
from nfff_core.analysis.cut_beam import CutBeam
from nfff_core.analysis.gain import Feed, comparison_doubts
from nfff_core.analysis.interpolation import Cuts, Sampler, as_pattern
from nfff_core.analysis.margins import (
    FROM_DIRECTIVITY,
    GAINS,
    PLUS_MINUS,
    WITH_MARGINS,
    in_words,
    limits_of,
    with_margins,
)
from nfff_core.analysis.polarization import circular_parts, ellipse
from nfff_core.fields.peak import MOST_UNSEEN_DB, unseen_db
from nfff_core.fields.solution import Solution
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.assessment import assessments_of, summed_up, with_assessments
from nfff_core.model.basics import Array, Progress, no_progress, power_db, wavenumber_of
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.model.findings import ONE_POLARIZATION
from nfff_core.model.scan import pick_frequency

FIGURES = {
    "directivity_dbi": ("Directivity", "dBi", ".2f"),
    "gain_dbi": ("Gain", "dBi", ".2f"),
    "realized_gain_dbi": ("Realised gain", "dBi", ".2f"),
    "radiated_power_w": ("Radiated power", "W", ".4g"),
    "eirp_w": ("EIRP", "W", ".4g"),
    "eirp_dbm": ("EIRP", "dBm", ".2f"),
    "peak_field_v": ("Peak field", "V", ".4g"),
    "peak_theta_deg": ("Peak theta", "deg", ".2f"),
    "peak_phi_deg": ("Peak phi", "deg", ".2f"),
    "cut_phi_deg": ("Plane of the theta widths, phi", "deg", ".1f"),
    "width_3db_theta_deg": ("-3 dB width along theta", "deg", ".2f"),
    "width_3db_phi_deg": ("-3 dB width across it", "deg", ".2f"),
    "width_10db_theta_deg": ("-10 dB width along theta", "deg", ".2f"),
    "width_10db_phi_deg": ("-10 dB width across it", "deg", ".2f"),
    "side_lobe_db": ("Side-lobe level", "dB", ".2f"),
    "side_lobe_theta_deg": ("Side lobe theta", "deg", ".1f"),
    "side_lobe_phi_deg": ("Side lobe phi", "deg", ".1f"),
    "front_to_back_db": ("Front-to-back ratio", "dB", ".1f"),
    "phase_center_x_m": ("Phase centre x", "m", ".5f"),
    "phase_center_y_m": ("Phase centre y", "m", ".5f"),
    "phase_center_z_m": ("Phase centre z", "m", ".5f"),
    "phase_center_rms_deg": ("Phase ripple about it, RMS", "deg", ".1f"),
    "axial_ratio_db": ("Axial ratio", "dB", ".2f"),
    "sense": ("Sense", "", ""),
    "tilt_deg": ("Tilt", "deg", ".1f"),
    "co_polar": ("Co-polar", "", ""),
    "cross_polar_db": ("Cross-polar level at the peak", "dB", ".1f"),
    "cross_polar_beam_db": ("Cross-polar level, highest within -3 dB", "dB", ".1f"),
    "error_level_db": ("Error level, largest", "dB", ".1f"),
    "error_level_mean_db": ("Error level, mean", "dB", ".1f"),
    "error_level_scaled_db": ("Error level, largest after one complex factor", "dB", ".1f"),
}
"""Each figure's label, unit and format."""
AGAINST_FREQUENCY = {
    "Directivity and gain": ("directivity_dbi", "gain_dbi", "realized_gain_dbi"),
    "Beam widths": ("width_3db_theta_deg", "width_3db_phi_deg", "width_10db_theta_deg", "width_10db_phi_deg"),
    "Side lobe and cross-polar": ("side_lobe_db", "cross_polar_db", "cross_polar_beam_db"),
    "Pointing": ("peak_theta_deg",),
    "Phase centre": ("phase_center_x_m", "phase_center_y_m", "phase_center_z_m"),
    "Axial ratio and front-to-back": ("axial_ratio_db", "front_to_back_db"),
}
"""The figures that are plotted together."""
_FEW_CUTS = (
    "The pattern is a few cuts, so its power is not known, and its peak and lobes are the highest in those cuts."
)
_FOR_A_BEAM, _FOR_A_WIDTH = 1.2, 1.6
"""Steps in a half-power width. A lone strong sample looks up to the first wide, whatever its beam is like. Below the
second, a Gaussian beam's width may be over 5 % off, and its peak 0.3 dB."""
_ACROSS_A_DROPOUT = 1.7
"""A dropout in the beam doubles the step there. Three samples in the width still mend it to 5 %."""
_LINEAR_DB, _CIRCULAR_DB = 25.0, 6.0
"""Axial ratios. Above the first the sense is called linear, and below the second the co-polar part is circular."""


def figures(
    pattern: xr.Dataset | Solution,
    *,
    reference: float | None = None,
    against: xr.Dataset | Solution | None = None,
    standard: xr.Dataset | Solution | None = None,
    progress: Progress | None = None,
    **feed: Any,
) -> xr.Dataset:
    """Directivity, beam, polarisation and gain on frequency. A figure that the valid region does not support is NaN.

    If the pattern has an estimated error, the main figures have their expanded uncertainties (95 %), such as
    `directivity_dbi_plus_minus`, from that and every stated error. `note` names each figure that is only an upper limit or a
    lower limit.

    Args:
        reference: the co-polar direction in degrees, from x towards y, or for a beam more than 45 degrees from the z axis
            from theta towards phi. By default a circular sense, or the multiple of 45 degrees nearest to the field.
        against: another pattern, to find the error level against.
        standard: a standard horn, measured with the same probe, cables and power.
        standard_gain, standard_reflection: that horn's gain in dBi and |reflection coefficient|, 0 by default.
        accepted_power, incident_power: watts into the antenna, after or before its mismatch.
        probe_gain: the probe's realised gain in dBi, if the readings are square roots of watts at its port, such as S21
            with an `incident_power` of 1. Without it they are V/m.
        efficiency: radiated over accepted power, to find the gain from the directivity.
        reflection: the antenna's |reflection coefficient|, which links gain and realised gain.

    The numbers from `standard_gain` on are single, or one for each frequency.
    """
    pattern, progress = as_pattern(pattern), progress or no_progress
    for name in set(feed) - {item.name for item in fields(Feed)}:
        raise InputError(f"There is no option '{name}' for the figures.")
    reference = None if reference is None else checked_number("reference", reference, -360, 360)
    frequency, warnings, rows = pattern.frequency.values, summed_up(pattern, "warnings"), []
    if standard is not None:
        standard = as_pattern(standard)
        warnings = "\n".join([*warnings.splitlines(), *comparison_doubts(pattern, standard)])
    assessments = assessments_of(pattern)
    for index, (hertz, assessment) in enumerate(zip(frequency, assessments)):
        progress(index / frequency.size, "finding the figures")
        single = with_assessments(pattern.isel(frequency=[index]), [assessment])
        conditioned = Conditioned.of(single)
        row = _row(conditioned, wavenumber_of(hertz), reference, not assessment.has(ONE_POLARIZATION))
        row = with_margins(row, single, conditioned.noise)
        rows.append(row | dict.fromkeys(row.get("unknown", ()), np.nan))
    peak, total = (np.array([row.get(name, np.nan) for row in rows]) for name in ("peak", "total"))
    found = {"directivity_dbi": power_db(4 * np.pi * peak / total), "peak_field_v": np.sqrt(peak)}
    found |= (
        Feed(**feed)
        .or_stated_by(pattern)
        .levels(frequency, peak, total, None if standard is None else _peaks(standard, frequency))
    )
    found |= {} if against is None else difference_figures(pattern, as_pattern(against))
    data = xr.Dataset(
        coords={"frequency": pattern.frequency.variable}, attrs={"warnings": warnings} if warnings else {}
    )
    for name, (label, unit, form) in FIGURES.items():
        if name in found or not name.startswith("error_"):
            values = found.get(name, [row.get(name, np.nan if form else "undefined") for row in rows])
            data[name] = "frequency", values, {"long_name": label} | ({"units": unit} if unit else {})
    from_directivity = GAINS if feed.get("efficiency") is not None else ()
    for name in from_directivity:
        data[name].attrs |= FROM_DIRECTIVITY
    is_estimated = "error" in pattern or any(one.margins or np.isfinite(one.error_db) for one in assessments)
    is_estimated |= any("directivity_dbi" + PLUS_MINUS in row for row in rows)
    for name in WITH_MARGINS if is_estimated else ():
        source = "directivity_dbi" if name in from_directivity else name
        margins = np.array([row.get(source + PLUS_MINUS, np.nan) for row in rows]) + 0 * data[name].values
        about = {"long_name": f"{FIGURES[name][0]}: uncertainty", "units": "deg" if name.endswith("_deg") else "dB"}
        data[name + PLUS_MINUS] = "frequency", margins, about
    data["partial"] = (
        "frequency",
        [row["partial"] for row in rows],
        {"long_name": "only the valid region's power counts"},
    )
    data["note"] = (
        "frequency",
        [f"{row.get('note', '')} {limits}".strip() for row, limits in zip(rows, _limit_notes(data))],
        {"long_name": "why figures are undefined, doubtful or only limits"},
    )
    return data


def _limit_notes(data: xr.Dataset) -> list[str]:
    """For each frequency, a sentence on the figures that are only limits."""
    limits = {label: limits_of(data, name) for name, (label, _, _) in FIGURES.items() if name in data}
    parts = (
        "; ".join(f"{label}: {sides[index]}" for label, sides in limits.items() if sides[index])
        for index in range(data.sizes["frequency"])
    )
    return [part and f"{part}." for part in parts]


def doubts_of(data: xr.Dataset) -> list[str]:
    """Each frequency's note without its limits, which are no reason for doubt and stand beside their figures."""
    return [str(note).removesuffix(limits).strip() for note, limits in zip(data.note.values, _limit_notes(data))]


def figure_rows(data: xr.Dataset) -> Iterator[tuple[str, ...]]:
    """For each figure its label, and its value in words at each frequency."""
    for name, (label, _, _) in FIGURES.items():
        if name in data and name != "eirp_w":
            yield label, *figure_texts(data, name)


def figure_texts(data: xr.Dataset, name: str) -> list[str]:
    """One figure in words at each frequency, with its uncertainty and its unit."""
    _, unit, form = FIGURES[name]
    if not form:
        return data[name].values.tolist()
    margins = data[name + PLUS_MINUS].values if name + PLUS_MINUS in data else np.full(data.partial.shape, np.nan)
    return [
        in_words(name, value, margin, limit, form, unit) if np.isfinite(value) else "undefined"
        for value, margin, limit in zip(data[name].values.tolist(), margins, limits_of(data, name))
    ]


def figure_records(data: xr.Dataset) -> list[dict[str, Any]]:
    """An object for each frequency, for JSON: None stands for undefined."""
    columns = {"frequency_hz": data.frequency.values.tolist()} | {str(k): v.values.tolist() for k, v in data.items()}
    return [
        {name: None if value != value or value == "undefined" else value for name, value in zip(columns, row)}
        for row in zip(*columns.values())
    ]


def _beam_of(pattern: Conditioned) -> Beam:
    """The main beam, or an `UndefinedError` that says why the pattern shows none."""
    return CutBeam(pattern, pattern.whole) if isinstance(pattern.whole, Cuts) else AreaBeam(pattern)


def _peaks(standard: xr.Dataset | Solution, frequency: Array) -> Array:
    pattern = as_pattern(standard)
    try:
        return np.array([_beam_of(Conditioned.of(pick_frequency(pattern, one))).power for one in frequency])
    except (InputError, UndefinedError) as error:
        raise InputError(f"The standard horn: {error}") from None


def _row(pattern: Conditioned, wavenumber: float, reference: float | None, both_polarizations: bool) -> dict[str, Any]:
    """The figures of one frequency by name, with a `note` on any that the pattern does not support.

    Those that it lists as `unknown` are only rough, and serve to find the others.
    """
    sampler, measured = pattern.whole, pattern.measured
    row: dict[str, Any] = {"partial": True, "note": "" if sampler.fills_area else _FEW_CUTS}
    if sampler.fills_area and sampler.resolves_power and (pattern.images_count or not pattern.is_mirrored):
        row = _power(sampler)
    try:
        beam = _beam_of(pattern)
    except UndefinedError as reason:
        return row | {"note": str(reason)}
    plane, notes = beam.plane(None if reference is None else np.radians(reference)), [row.get("note"), *pattern.doubts]
    for level, share in (("3db", 0.5), ("10db", 0.1)):
        row[f"width_{level}_theta_deg"], row[f"width_{level}_phi_deg"] = beam.widths(plane, share)
    samples, step = _sampling(beam, sampler, plane, (row["width_3db_theta_deg"], row["width_3db_phi_deg"]))
    coarse = f"The step of {step:.3g} deg is too coarse for this beam: its width needs {_FOR_A_WIDTH:g} steps. Use a finer one."
    if samples < _FOR_A_BEAM:
        return {"partial": row["partial"], "note": coarse}
    row |= {"peak": beam.power, "peak_theta_deg": np.degrees(beam.theta), "peak_phi_deg": _turn(beam.phi)}
    row |= {"cut_phi_deg": _turn(plane), "front_to_back_db": beam.front_to_back(), "unknown": []}
    if samples < _FOR_A_WIDTH:
        notes.append(coarse)
        row["unknown"] += ["peak", *(name for name in row if name.startswith("width_"))]
    if not beam.has_phi:
        notes.append("The peak may lie to one side of its cut, so its phi is not known.")
        row["unknown"].append("peak_phi_deg")
    row["side_lobe_db"], where = beam.side_lobe()
    theta, phi, _ = Sphere().coordinates(where[None])
    row |= {"side_lobe_theta_deg": np.degrees(theta[0]), "side_lobe_phi_deg": _turn(phi[0])}
    center, row["phase_center_rms_deg"] = beam.phase_center(wavenumber)
    row |= {f"phase_center_{axis}_m": value for axis, value in zip("xyz", center)}
    if not measured.has_phase:
        notes.append("The pattern has no phase, so its phase centre and its polarisation are not known.")
    elif not measured.resolves_field:
        notes.append("The phase turns too fast for the step, so the phase centre is not known. Use a finer step.")
    if not both_polarizations:
        notes.append("Only one polarisation was measured, so the polarisation is not known.")
    elif measured.has_phase:
        row |= _polarization(*_beam_fields(beam, pattern), reference)
    return row | {"note": " ".join(filter(None, notes))}


def _sampling(beam: Beam, sampler: Sampler, plane: float, widths: tuple[float, float]) -> tuple[float, float]:
    """How many steps lie in the half-power width that has fewer, and that step in degrees."""
    pairs = [(width, step) for width, step in zip(widths, beam.steps_across(plane, widths)) if width * step > 0]
    if not pairs:
        return np.inf, 0.0
    width, step = min(pairs, key=lambda pair: pair[0] / pair[1])
    has_dropout = (sampler.dropouts @ beam.peak > np.cos(np.radians(width))).any()
    return width / step / (_ACROSS_A_DROPOUT if has_dropout else 1), step


def _power(sampler: Sampler) -> dict[str, Any]:
    """The power in the valid directions, unless much more may lie outside them."""
    theta, phi, areas = sampler.quadrature()
    field, valid = sampler.on_grid(theta, phi)
    intensity = (np.abs(field) ** 2).sum(axis=-1)
    row = {"partial": bool(np.sum(areas[~valid]) > 1e-6)}
    if unseen_db(intensity, valid, areas) > MOST_UNSEEN_DB:
        return row | {
            "total": np.nan,
            "note": "The field is still strong where the valid directions end, so the power is not known.",
        }
    return row | {"total": np.sum(areas * valid * intensity) or np.nan}


def _turn(phi: float) -> float:
    return float(np.round(np.degrees(phi), 4) % 360)


def _beam_fields(beam: Beam, pattern: Conditioned) -> tuple[Array, Array]:
    """Measured directions and fields (n, 3) in the half-power beam. The first is the peak, or the nearest to it."""
    outward, field, _ = beam.main_lobe(0.5)
    outward, field = np.vstack([beam.peak, outward]), np.vstack([beam.field, field])
    if not pattern.is_mirrored:
        return outward, field
    outward = outward[np.argsort(-outward @ beam.peak, kind="stable")]
    field, valid = pattern.measured.at(outward)
    return outward[valid], field[valid]


def _polarization(outward: Array, field: Array, reference: float | None) -> dict[str, Any]:
    """Ludwig-3 about the z axis for a beam near it, and otherwise theta and phi. The peak is the first direction."""
    side = np.sign(outward[0, 2])
    upright = abs(outward[0, 2]) > np.sqrt(0.5)
    if upright:
        axes = [carried(axis, np.array([0, 0, side]), outward) for axis in np.diag([1, side, 0])[:2]]
    else:
        axes = list(Sphere().frame(*Sphere().coordinates(outward)[:2]).transpose(1, 0, 2)[:2])
    first, second = ((axis * field).sum(axis=1) for axis in axes)
    right, left = circular_parts(first, second)
    ratio, tilt = (float(part[0]) for part in ellipse(right, left))
    sense = "linear" if ratio > _LINEAR_DB else "RHCP" if abs(right[0]) > abs(left[0]) else "LHCP"
    if reference is None and ratio < _CIRCULAR_DB:
        name, cross = sense, left if sense == "RHCP" else right
        co = right[0] if sense == "RHCP" else left[0]
    else:
        angle = 45.0 * round(tilt / 45) if reference is None else reference
        angle = 90.0 if angle == -90 else angle
        name, cos, sin = (
            f"linear, {angle:z.6g} deg from {'x' if upright else 'theta'}",
            *(f(np.radians(angle)) for f in (np.cos, np.sin)),
        )
        co, cross = first[0] * cos + second[0] * sin, second * cos - first * sin
    levels = np.clip(power_db(np.abs(cross) ** 2) - power_db(abs(co) ** 2), -100, 100)
    found = {"axial_ratio_db": ratio, "sense": sense, "tilt_deg": tilt if ratio > 0.1 else np.nan, "co_polar": name}
    return found | {"cross_polar_db": levels[0], "cross_polar_beam_db": levels.max()}
