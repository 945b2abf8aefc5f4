"""What a reader wants first of a result: whether to trust it, and its chief figures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from nfff_core.analysis.figures import figure_texts
from nfff_core.fields.solution import Solution, parts_of, reported
from nfff_core.model.assessment import Assessment, assessments_of
from nfff_core.model.findings import ALL_FAULTS, CORRECTED, SLOW_DRIFT, summarised
from nfff_core.model.summary import error_text

_LEADING = {
    "directivity_dbi": "Directivity",
    "realized_gain_dbi": "Realised gain",
    "gain_dbi": "Gain",
    "width_3db_theta_deg": "−3 dB width along θ",
    "width_3db_phi_deg": "−3 dB width across it",
    "side_lobe_db": "Side-lobe level",
}
_ALWAYS = ("directivity_dbi", "width_3db_theta_deg", "width_3db_phi_deg", "side_lobe_db")
"""These are given even where they are undefined."""
MATCHES = {"scaled": "error_level_scaled_db", "absolute": "error_level_db"}
"""The ways to compare with a reference, and the figure that each gives."""
_NOT_CHECKED = {
    ALL_FAULTS: "Faults of the range, such as drift, are not looked for in this kind of transformation.",
    SLOW_DRIFT: "Drift was not checked: without a tie scan a slow drift passes unseen, and adds to that error.",
}
"""What a verdict adds, by what its result is blind to."""


class Verdict(NamedTuple):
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

    The error of several frequencies is the largest.
    """
    assessments = _assessments(result)
    levels = np.array([one.error_db for one in assessments])
    if not np.isfinite(levels).any():
        lead, sentence = "Not checked.", "This far field came without an estimate of its error."
    else:
        which = "largest estimated" if levels.size > 1 else "estimated"
        lead, sentence = "No fault found.", f"The {which} error is {error_text(np.nanmax(levels)).replace('-', '−')}."
    blind_to = {one.blind_to for one in assessments}
    sentence += next((f" {words}" for code, words in _NOT_CHECKED.items() if code in blind_to), "")
    if any(one.has(CORRECTED) for one in assessments):
        lead = "Corrected, with no fault left."
    if warnings:
        lead = f"Use with care: {len(warnings)} warning{'s' if warnings[1:] else ''}."
    return Verdict(lead, sentence, bool(np.isfinite(levels).any()) and not warnings)


def statements_of(result: xr.Dataset | Solution) -> Statements:
    """The same for a solution and for its pattern, also once that was turned or saved.

    Of several frequencies it gives all that was removed, and the first one's other statements.
    """
    assessments = _assessments(result)
    corrections = [[one for one in each.findings if one.code == CORRECTED and one.text] for each in assessments]
    removed = summarised(list(zip(_frequencies(result), corrections)))
    return Statements([f"{one.text}." for one in removed], assessments[0].unseen, list(assessments[0].checks))


def _assessments(result: xr.Dataset | Solution) -> list[Assessment]:
    if isinstance(result, Solution):
        return [reported(fit.report) for fit in parts_of(result)[0]]
    return assessments_of(result)


def _frequencies(result: xr.Dataset | Solution) -> list[float]:
    if isinstance(result, Solution):
        return [fit.report.frequency for fit in parts_of(result)[0]]
    return np.atleast_1d(result.frequency.values).tolist()


def chief_figures(found: xr.Dataset, match: str = "scaled") -> list[tuple[str, str]]:
    """A label and a value for the leading figures at one frequency, and for the difference from any reference."""
    labels = {
        name: label for name, label in _LEADING.items() if name in _ALWAYS or np.isfinite(found.get(name, np.nan))
    }
    if MATCHES[match] in found:
        labels[MATCHES[match]] = f"Largest difference, {'after scaling' if match == 'scaled' else 'unscaled'}"
    return [
        (label, figure_texts(found, name)[0].replace("-", "−").replace(" deg", "°")) for name, label in labels.items()
    ]
