"""What a reader wants first of a result: whether to trust it, and its chief figures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from nfff_core.analysis.figures import figure_texts
from nfff_core.fields.solution import Solution
from nfff_core.model.assessment import assessments_of
from nfff_core.model.findings import CORRECTED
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


class Verdict(NamedTuple):
    lead: str
    sentence: str
    is_clean: bool


def verdict(result: xr.Dataset | Solution, warnings: Sequence[str]) -> Verdict:
    """Whether a result has `warnings`, and its estimated error. That of several frequencies is the largest."""
    if isinstance(result, Solution):
        levels = result.report.error_db.values
    else:
        levels = np.array([one.error_db for one in assessments_of(result)])
    if not np.isfinite(levels).any():
        lead, sentence = "Not checked.", "This far field came without an estimate of its error."
    else:
        which = "largest estimated" if levels.size > 1 else "estimated"
        lead, sentence = "No fault found.", f"The {which} error is {error_text(np.nanmax(levels)).replace('-', '−')}."
    if isinstance(result, Solution) and any(one.code == CORRECTED for one in result.findings):
        lead = "Corrected, with no fault left."
    if warnings:
        lead = f"Use with care: {len(warnings)} warning{'s' if warnings[1:] else ''}."
    return Verdict(lead, sentence, bool(np.isfinite(levels).any()) and not warnings)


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
