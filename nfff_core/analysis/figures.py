"""The figures that an engineer reports, from a pattern.

Each frequency is conditioned (`main_beam.conditioning`), measured (`shape_figures`), given its uncertainties (`margins`), and
scaled to gains and watts (`gains.levels`). This module lists the figures, collects them in a dataset, and puts them in words.

To add a figure:
1. List its name, label, unit and format in `FIGURES`, and in `AGAINST_FREQUENCY` if it is to be plotted.
   The format is ".Nf", ".Ng", or empty for a word.
2. Give its value under that name: in `shape_figures.shape_figures` if the pattern's shape decides it, or in `Levels.figures`
   if it needs a calibration.
3. Give its uncertainty: for the shape in `margins.with_margins`, with its name in `OF_THE_SHAPE`; else in `Levels.figures`.
4. Say what kind it is, or limits will misjudge it. A weak field against the peak goes in `margins.AS_RATIO`, which replaces step 3;
   a mere bound on part of the sphere in `margins._IF_PARTIAL`; a figure that needs a calibration in `POWERS`; an angle that
   wraps in `compliance.specification.PERIODS_DEG`; and a size that is never negative in `compliance.limits._NEVER_NEGATIVE`.
5. Describe it in docs/figures.md.

The tables, the files, the report and a job's limits then have it.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from nfff_core.analysis.comparison import difference_figures
from nfff_core.analysis.gains.budget import GAIN_TERMS, budget_variable
from nfff_core.analysis.gains.calibration import Calibrator, Result, require_beams
from nfff_core.analysis.gains.levels import Levels, gain_drop
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.main_beam.conditioning import ConditionedPattern
from nfff_core.analysis.margins import (
    EFFICIENCIES,
    FROM_DIRECTIVITY,
    FROM_EFFICIENCY,
    GAINS,
    OF_THE_SHAPE,
    PLUS_MINUS,
    difference_margins,
    in_words,
    limits_of,
    with_margins,
)
from nfff_core.analysis.shape_figures import shape_figures
from nfff_core.analysis.zones import ZONES
from nfff_core.model.assessment import assessments_of, summary_attribute, with_assessments
from nfff_core.model.basics import Array, Progress, no_progress, part_of, wavenumber_of
from nfff_core.model.beams import BEAM, beam_names, beams_of, joined, matching_beam
from nfff_core.model.checks import checked_number
from nfff_core.model.findings import ONE_POLARIZATION
from nfff_core.model.scan import pick_frequency

FIGURES = {
    "directivity_dbi": ("Directivity", "dBi", ".2f"),
    "gain_dbi": ("Gain", "dBi", ".2f"),
    "realized_gain_dbi": ("Realised gain", "dBi", ".2f"),
    "gain_drop_db": ("Gain drop", "dB", ".2f"),
    "total_efficiency": ("Total efficiency", "", ".3f"),
    "radiation_efficiency": ("Radiation efficiency", "", ".3f"),
    "radiated_power_w": ("Radiated power", "W", ".4g"),
    "eirp_w": ("EIRP", "W", ".4g"),
    "eirp_dbm": ("EIRP", "dBm", ".2f"),
    "trp_dbm": ("TRP", "dBm", ".2f"),
    "nhprp_45_dbm": ("Near-horizon power, ±45 deg", "dBm", ".2f"),
    "nhprp_30_dbm": ("Near-horizon power, ±30 deg", "dBm", ".2f"),
    "uhrp_dbm": ("Upper-hemisphere power", "dBm", ".2f"),
    "pgrp_dbm": ("Power to theta = 120 deg", "dBm", ".2f"),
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
    "Gain drop": ("gain_drop_db",),
    "Efficiency": EFFICIENCIES,
    "Beam widths": ("width_3db_theta_deg", "width_3db_phi_deg", "width_10db_theta_deg", "width_10db_phi_deg"),
    "Side lobe and cross-polar": ("side_lobe_db", "cross_polar_db", "cross_polar_beam_db"),
    "Pointing": ("peak_theta_deg",),
    "Phase centre": ("phase_center_x_m", "phase_center_y_m", "phase_center_z_m"),
    "Axial ratio and front-to-back": ("axial_ratio_db", "front_to_back_db"),
}
"""The figures that are plotted together."""
POWERS = ("radiated_power_w", "eirp_w", "eirp_dbm", "trp_dbm", *ZONES)
"""The figures that mean something only where the readings are calibrated."""
_ON_REQUEST = ("gain_drop_db", "error_level_db", "error_level_mean_db", "error_level_scaled_db")
"""The figures that need beams, or a pattern to compare with, and are absent otherwise."""
_NO_CERTIFICATE = "The gain's ± leaves out the standard's certificate."


def figures(
    pattern: Result,
    *,
    reference: float | None = None,
    against: Result | None = None,
    standard: Result | None = None,
    progress: Progress | None = None,
    **feed: Any,
) -> xr.Dataset:
    """As `nfff.figures`, once each file is open and a standard's scan is transformed."""
    reference = None if reference is None else checked_number("reference", reference, -360, 360)
    beams, names = beams_of(pattern), beam_names(pattern)
    calibrator = Calibrator(names, standard, feed)
    if against is not None and not beam_names(against):
        against = as_pattern(against)
    require_beams("The pattern to compare with", against, names)
    summaries, levels = {}, {}
    for index, (name, beam) in enumerate(beams.items()):
        prefix = f"beam {name}: " if name else ""
        beam_progress = part_of(progress or no_progress, index / len(beams), (index + 1) / len(beams), prefix)
        beam = as_pattern(beam)
        calibration = calibrator.of(name, beam)
        levels[name] = Levels(_rows(beam, reference, beam_progress), calibration)
        differences = {} if against is None else _differences(beam, as_pattern(matching_beam(against, name)))
        summaries[name] = _Summary.of(beam), differences
    drops = gain_drop(levels) if names else {}
    return joined(
        {
            name: _dataset(summary, levels[name], differences | drops.get(name, {}))
            for name, (summary, differences) in summaries.items()
        }
    )


class _Summary(NamedTuple):
    """What the figures keep of a beam's pattern, which is too large to hold for every beam at once."""

    frequency: xr.Variable
    warnings: list[str]
    is_estimated: bool

    @classmethod
    def of(cls, pattern: xr.Dataset) -> "_Summary":
        has_estimates = (
            assessment.margins or np.isfinite(assessment.error_db) for assessment in assessments_of(pattern)
        )
        warnings = summary_attribute(pattern, "warnings").splitlines()
        return cls(pattern.frequency.variable, warnings, "error" in pattern or any(has_estimates))


def _rows(pattern: xr.Dataset, reference: float | None, progress: Progress) -> list[dict[str, Any]]:
    """For each frequency, the figures that need no calibration with their uncertainties."""
    frequency = pattern.frequency.values
    rows = []
    for index, (hertz, assessment) in enumerate(zip(frequency, assessments_of(pattern))):
        progress(index / frequency.size, "finding the figures")
        at_frequency = with_assessments(pattern.isel(frequency=[index]), [assessment])
        conditioned = ConditionedPattern.of(at_frequency)
        row = shape_figures(
            conditioned, wavenumber_of(hertz), reference, both_polarizations=not assessment.has(ONE_POLARIZATION)
        )
        row = with_margins(row, at_frequency, conditioned.noise)
        rows.append(row | dict.fromkeys(row.get("unknown", ()), np.nan))
    return rows


def _differences(pattern: xr.Dataset, reference: xr.Dataset) -> dict[str, Array]:
    """The error levels of a `pattern` against a `reference`, with their uncertainties."""
    levels = difference_figures(pattern, reference)
    margins = difference_margins(levels, pattern, pick_frequency(reference, pattern.frequency.values))
    return levels | {name + PLUS_MINUS: sizes for name, sizes in margins.items()}


def _dataset(summary: _Summary, levels: Levels, further: dict[str, Array]) -> xr.Dataset:
    """The figures of one beam: its levels, the `further` ones on frequency, and those in each frequency's row."""
    rows, calibration = levels.rows, levels.calibration
    values = levels.figures() | further
    variables: dict[str, Any] = {}

    def add(name: str, label: str, unit: str = "", missing: Any = np.nan) -> None:
        """Add a variable from the `values`, or else from the rows, with `missing` where a row lacks it."""
        column = values[name] if name in values else [row.get(name, missing) for row in rows]
        variables[name] = xr.Variable("frequency", column, {"long_name": label} | ({"units": unit} if unit else {}))

    for name, (label, unit, form) in FIGURES.items():
        if name in values or name not in _ON_REQUEST:
            add(name, label, unit, missing=np.nan if form else "undefined")
    if levels.is_from_efficiency:
        for name in (*GAINS, *EFFICIENCIES):
            variables[name].attrs |= FROM_DIRECTIVITY if name in GAINS else FROM_EFFICIENCY
    budget = levels.budget()
    if summary.is_estimated or budget or any("level_db" in row for row in rows):
        for name in [name for name in variables if name in OF_THE_SHAPE or name + PLUS_MINUS in values]:
            label, unit, _ = FIGURES[name]
            add(name + PLUS_MINUS, f"{label}: uncertainty", "dB" if unit.startswith("dB") else unit)
            # Adding zero times the figure makes its uncertainty NaN wherever it is undefined.
            variables[name + PLUS_MINUS].values = variables[name + PLUS_MINUS].values + 0 * variables[name].values
    values = values | {budget_variable(term): sizes for term, sizes in budget.items()}
    for term in budget:
        add(budget_variable(term), f"Uncertainty of the gain: {GAIN_TERMS[term].lower()}", "dB")
    add("partial", "only the valid region's power counts")
    add("whole_to_theta_deg", "every direction is valid up to this theta", "deg")
    add("calibrated", "the watts rest on more than taking the readings as V/m", missing=calibration.is_absolute)
    values["gain_in_doubt"] = levels.is_impossible()
    add("gain_in_doubt", "the calibration gives an efficiency over 1, or contradicts the standard's pattern")
    lines = [*summary.warnings, *calibration.warnings, *levels.doubts(summary.frequency.values)]
    dataset = xr.Dataset(variables, {"frequency": summary.frequency}, {"warnings": "\n".join(lines)} if lines else {})
    notes = [f"{row.get('note', '')} {remark}".strip() for row, remark in zip(rows, _remarks(dataset))]
    return dataset.assign(
        note=("frequency", notes, {"long_name": "why figures are undefined, doubtful or only limits"})
    )


def _remarks(table: xr.Dataset) -> list[str]:
    """For each frequency, a sentence on the figures that are only limits, and one if the gain's budget lacks the certificate."""
    limits = {label: limits_of(table, name) for name, (label, _, _) in FIGURES.items() if name in table}
    certificate = table.get(budget_variable("certificate"), xr.zeros_like(table.frequency)).values
    remarks = []
    for index, size in enumerate(certificate):
        bounds = "; ".join(f"{label}: {sides[index]}" for label, sides in limits.items() if sides[index])
        of_bounds = f"{bounds}." if bounds else ""
        of_certificate = _NO_CERTIFICATE if np.isnan(size) else ""
        remarks.append(f"{of_bounds} {of_certificate}".strip())
    return remarks


def doubts_of(table: xr.Dataset) -> list[str]:
    """Each frequency's note without its limits, which are no reason for doubt and stand beside their figures."""
    return [str(note).removesuffix(remark).strip() for note, remark in zip(table.note.values, _remarks(table))]


def printed_figures(table: xr.Dataset) -> list[str]:
    """The names of the figures that are fit to show: no watts without a calibration, and no efficiency without a gain."""
    hidden = {"eirp_w", *(() if table.calibrated.all() else POWERS)}
    hidden |= {name for name in (*EFFICIENCIES, *ZONES) if table[name].isnull().all()}
    return [name for name in FIGURES if name in table and name not in hidden]


def figure_rows(table: xr.Dataset) -> Iterator[tuple[str, ...]]:
    """For each of the `printed_figures` of one beam its label, and its value in words at each frequency."""
    for name in printed_figures(table):
        yield FIGURES[name][0], *figure_texts(table, name)


def figure_texts(table: xr.Dataset, name: str) -> list[str]:
    """One figure in words at each frequency, with its uncertainty and its unit."""
    _, unit, form = FIGURES[name]
    if not form:
        return table[name].values.tolist()
    margins = table[name + PLUS_MINUS].values if name + PLUS_MINUS in table else np.full(table.partial.shape, np.nan)
    return [
        in_words(name, value, margin, limit, form, unit) if np.isfinite(value) else "undefined"
        for value, margin, limit in zip(table[name].values.tolist(), margins, limits_of(table, name))
    ]


def figure_records(table: xr.Dataset) -> list[dict[str, Any]]:
    """An object for each beam and frequency, for JSON: None stands for undefined."""
    if beam_names(table):
        return [{BEAM: name} | record for name, beam in beams_of(table).items() for record in figure_records(beam)]
    columns = {"frequency_hz": table.frequency.values.tolist()} | {str(k): v.values.tolist() for k, v in table.items()}
    # Only NaN differs from itself, and this test also takes words.
    return [
        {name: None if value != value or value == "undefined" else value for name, value in zip(columns, row)}
        for row in zip(*columns.values())
    ]
