"""A result in a few words and tables: whether to trust it, its chief figures, and those of its beams."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from nfff_core.analysis.figures import figure_texts
from nfff_core.model.assessment import Assessment, assessments_of
from nfff_core.model.beams import beam_names, beams_of, labelled_by_beam
from nfff_core.model.findings import ALL_FAULTS, CORRECTED, SLOW_DRIFT, summarised
from nfff_core.model.summary import error_text, gigahertz
from nfff_core.results.solution import Solution, fits_and_settings, report_assessment

_LEADING = {
    "directivity_dbi": "Directivity",
    "realized_gain_dbi": "Realised gain",
    "gain_dbi": "Gain",
    "width_3db_theta_deg": "−3 dB width along θ",
    "width_3db_phi_deg": "−3 dB width across it",
    "side_lobe_db": "Side-lobe level",
}
"""The chief figures, each with its label."""
_ALWAYS = ("directivity_dbi", "width_3db_theta_deg", "width_3db_phi_deg", "side_lobe_db")
"""The chief figures that are listed even where they are undefined."""
MATCHES = {"scaled": "error_level_scaled_db", "absolute": "error_level_db"}
"""The ways to compare with a reference, and the figure that each gives."""
_NOT_CHECKED = {
    ALL_FAULTS: "Faults of the range, such as drift, are not looked for in this kind of transformation.",
    SLOW_DRIFT: "Drift was not checked: without a tie scan a slow drift passes unseen, and adds to that error.",
}
"""What a verdict adds, by what its result is blind to."""
_PERCENTILES = (5, 20, 50, 80, 95, 100)
_MOST_COLUMNS = 8
"""The most beams whose whole matrix of correlations fits on a page."""

Table = tuple[tuple[str, ...], list[tuple[str, ...]]]
"""A header and its rows, as text."""


class Verdict(NamedTuple):
    """The headline of a result: a short `lead`, a `sentence` on its estimated error, and whether it was checked with no warning."""

    lead: str
    sentence: str
    is_clean: bool


class Statements(NamedTuple):
    """What a result says of itself under its verdict.

    Attributes:
        removed: each fault of the range that was corrected for, in words that follow "Removed:", with a full stop.
        unseen: the sentence on what the estimated error leaves out; empty without an estimate.
        checks: a label and a sentence for each thing that the result rests on. An empty label continues the line above.
    """

    removed: list[str]
    unseen: str
    checks: list[tuple[str, str]]


def verdict(result: xr.Dataset | Solution, warnings: Sequence[str]) -> Verdict:
    """Whether a result has `warnings`, its estimated error, and the faults that could not have been noticed.

    The error of several frequencies or beams is the largest.
    """
    assessments = [assessment for beam in beams_of(result).values() for assessment in _assessments(beam)]
    levels = np.array([assessment.error_db for assessment in assessments])
    if not np.isfinite(levels).any():
        lead, sentence = "Not checked.", "This far field came without an estimate of its error."
    else:
        error_name = "largest estimated" if levels.size > 1 else "estimated"
        lead = "No fault found."
        sentence = f"The {error_name} error is {error_text(np.nanmax(levels)).replace('-', '−')}."
    blind_to = {assessment.blind_to for assessment in assessments}
    sentence += next((f" {words}" for code, words in _NOT_CHECKED.items() if code in blind_to), "")
    if any(assessment.has(CORRECTED) for assessment in assessments):
        lead = "Corrected, with no fault left."
    if warnings:
        lead = f"Use with care: {len(warnings)} warning{'s' if len(warnings) > 1 else ''}."
    return Verdict(lead, sentence, bool(np.isfinite(levels).any()) and not warnings)


def statements_of(result: xr.Dataset | Solution) -> Statements:
    """The `Statements` of a solution or of a pattern, which keeps them when it is turned or saved.

    Of several frequencies or beams it gives all that was removed, and the first one's other statements.
    """
    if beam_names(result):
        beams = {name: statements_of(beam) for name, beam in beams_of(result).items()}
        return next(iter(beams.values()))._replace(
            removed=labelled_by_beam({name: statements.removed for name, statements in beams.items()})
        )
    assessments = _assessments(result)
    corrections = [
        [finding for finding in assessment.findings if finding.code == CORRECTED and finding.text]
        for assessment in assessments
    ]
    removed = summarised(list(zip(_frequencies(result), corrections)))
    return Statements([f"{finding.text}." for finding in removed], assessments[0].unseen, list(assessments[0].checks))


def _assessments(result: xr.Dataset | Solution) -> list[Assessment]:
    """Each frequency's assessment, of one beam."""
    if isinstance(result, Solution):
        return [report_assessment(fit.report) for fit in fits_and_settings(result)[0]]
    return assessments_of(result)


def _frequencies(result: xr.Dataset | Solution) -> list[float]:
    if isinstance(result, Solution):
        return [fit.report.frequency for fit in fits_and_settings(result)[0]]
    return np.atleast_1d(result.frequency.values).tolist()


def chief_figures(figures: xr.Dataset, match: str = "scaled") -> list[tuple[str, str]]:
    """A label and a value for the leading figures at one frequency, and for the difference from any reference.

    Of several beams they are the strongest one's.
    """
    if beam_names(figures):
        name, beam = min(beams_of(figures).items(), key=lambda named: named[1].gain_drop_db.fillna(np.inf).values[0])
        return [("Strongest beam", name), *chief_figures(beam, match)]
    labels = {
        name: label for name, label in _LEADING.items() if name in _ALWAYS or np.isfinite(figures.get(name, np.nan))
    }
    if MATCHES[match] in figures:
        labels[MATCHES[match]] = f"Largest difference, {'after scaling' if match == 'scaled' else 'unscaled'}"
    return [
        (label, figure_texts(figures, name)[0].replace("-", "−").replace(" deg", "°")) for name, label in labels.items()
    ]


def beam_table(figures: xr.Dataset) -> Table:
    """Each beam's pointing, gain or else directivity, gain drop, widths and side lobe. Several frequencies get a column."""
    level = next(
        (name for name in ("realized_gain_dbi", "gain_dbi") if figures[name].notnull().any()), "directivity_dbi"
    )
    columns = {"peak_theta_deg": "Theta", "peak_phi_deg": "Phi", level: _LEADING[level], "gain_drop_db": "Gain drop"}
    columns |= {
        "width_3db_theta_deg": "Width along theta",
        "width_3db_phi_deg": "Width across",
        "side_lobe_db": "Side lobe",
    }
    cells = {
        name: list(zip(*(figure_texts(beam, column) for column in columns))) for name, beam in beams_of(figures).items()
    }
    rows = [[(name, *texts[index]) for name, texts in cells.items()] for index in range(figures.sizes["frequency"])]
    return _by_frequency(("Beam", *columns.values()), figures.frequency, rows)


def coverage_table(coverage: xr.DataArray) -> Table:
    """The best beam's level at a few percentiles of the sphere: its EIRP, or without a calibration in dB from the peak."""
    levels, unit = coverage_levels(coverage)
    rows = []
    for row, is_partial in zip(levels.sel(percentile=list(_PERCENTILES)).values, coverage.partial.values):
        bound = "at least " if is_partial else ""
        texts = (_coverage_text(level, bound, unit) for level in row)
        rows.append([("EIRP" if unit == "dBm" else "From the peak", *texts)])
    return _by_frequency(("Percentile", *(f"{share} %" for share in _PERCENTILES)), coverage.frequency, rows)


def _coverage_text(level: float, bound: str, unit: str) -> str:
    """A level after the words for any `bound`. Minus infinity is no power at all, and NaN a share that is not valid."""
    if np.isfinite(level):
        return f"{bound}{level:z.2f} {unit}"
    return "none" if level < 0 else "not valid"


def coverage_levels(coverage: xr.DataArray) -> tuple[xr.DataArray, str]:
    """The levels that are fit to show, and their unit: dBm if the readings are calibrated, and else dB from the peak."""
    return (coverage, "dBm") if coverage.calibrated.all() else (coverage - coverage.max("percentile"), "dB")


def correlation_table(correlation: xr.DataArray) -> Table:
    """The matrix of a few beams, or for each of many the beam that it is most correlated with."""
    names = beam_names(correlation)
    rows = []
    shows_matrix = len(names) <= _MOST_COLUMNS

    def in_words(value: float) -> str:
        return f"{value:.3f}" if np.isfinite(value) else "undefined"

    for matrix in np.moveaxis(correlation.values, -1, 0):
        # The diagonal is pushed below every correlation, so that a beam is not most like itself.
        nearest = np.nan_to_num(matrix - 2 * np.eye(len(names)), nan=-0.5).argmax(axis=1)
        rows.append(
            [
                (name, *map(in_words, row)) if shows_matrix else (name, names[partner], in_words(row[partner]))
                for name, row, partner in zip(names, matrix, nearest)
            ]
        )
    return _by_frequency(
        ("Beam", *(names if shows_matrix else ("Most like", "Correlation"))), correlation.frequency, rows
    )


def _by_frequency(header: tuple[str, ...], frequency: xr.DataArray, rows: Sequence[Sequence[tuple[str, ...]]]) -> Table:
    """One table from each frequency's `rows`."""
    if frequency.size == 1:
        return header, list(rows[0])
    return ("Frequency", *header), [
        (gigahertz(hertz), *row) for hertz, frequency_rows in zip(frequency.values, rows) for row in frequency_rows
    ]
