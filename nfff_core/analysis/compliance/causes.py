"""Why a check is undecided: a warning that the ± does not cover, or the largest part of that ±."""

from collections.abc import Mapping
from dataclasses import replace
from math import hypot, sqrt

import numpy as np

from nfff_core.analysis.compliance.judgement import UNDECIDED, Check
from nfff_core.model.assessment import Assessment
from nfff_core.model.basics import amplitude_db
from nfff_core.model.findings import NOT_SHOWN, ONE_POLARIZATION, Finding
from nfff_core.model.margins import LEVELS, Margins
from nfff_core.trust.estimate import cause_and_advice

NO_ESTIMATE = "The pattern came with no estimate of its error, so no guard band was applied."
ENTERED = "the sum of the entered terms"
WIDE_MARGINS = ("too-few-beams", "noisy-channels", "surface-noisy")
"""The codes of a diagnosis's warnings that only say why its ± is large."""
_HARMLESS = (
    *WIDE_MARGINS,
    *("", "reading", "stored", "format", "ignored-option", "mesh", "probe", "no-error-bars", "large-error", NOT_SHOWN),
    *("placeholders", "spikes", "antenna-place-assumed", "beam-not-covered", "nothing-valid", ONE_POLARIZATION),
)
"""The codes of warnings that leave the ± good: they concern the files and options, points that were left out, or figures and
directions that are undefined anyway."""
_COVERED_DB = 1.0
"""A warning's effect counts as part of the estimated error if it is no more than this above it."""

Terms = Mapping[str, float]
"""The parts of an uncertainty, which add in squares, each under what a sentence calls it."""


def uncovered_warning(assessment: Assessment) -> Finding | None:
    """The first warning that the estimated error does not account for, such as a bad fit or a wrong time convention."""
    for finding in assessment.findings:
        is_covered = finding.effect_db is not None and finding.effect_db <= assessment.error_db + _COVERED_DB
        if finding.is_warning and finding.code not in _HARMLESS and not is_covered:
            return finding
    return None


def withheld(check: Check, warning: str) -> Check:
    """The `check` of a result with a `warning` that its ± does not cover. Such a scan says nothing sure of the antenna."""
    return replace(check, verdict=UNDECIDED, cause=f"The ± does not cover this warning: {warning}")


def estimate_name(assessment: Assessment) -> str:
    """What to call the scan's estimated error, with its largest cause if the pattern says which that is."""
    if not (code := assessment.error_cause):
        return "the scan's estimated error"
    return f"the scan's estimated error (mostly from {cause_and_advice(code)[0]})"


def terms_of(
    assessment: Assessment, signal: float = 1.0, scan_margin: float | None = None, is_absolute: bool = False
) -> Terms:
    """The terms of the uncertainty of a field that is `signal` times the peak's. The `scan_margin` defaults to the peak's."""
    margins = assessment.margins or Margins(1.0)
    simulated = np.interp(amplitude_db(signal), LEVELS, margins.simulated[1:]) if margins.simulated else 0.0
    of_scale = margins.scale * signal if is_absolute else 0.0
    entered = hypot(margins.floor, margins.proportional * signal, of_scale)
    return {
        estimate_name(assessment): margins.at_peak if scan_margin is None else scan_margin,
        "the effect of the stated errors": float(simulated),
        ENTERED: entered,
    }


def shrinking(check: Check, terms: Terms, share: float | None = None) -> str:
    """How small the ± of an undecided `check` has to be, and how far the largest of its `terms` has to shrink for that.

    `share` is what may be left of their sum, where the ± is not in proportion to it.
    """
    if not check.margin:
        return "It lies on the limit, so no measurement can decide it."
    share = abs(check.margin) / check.plus_minus if share is None else share
    return f"To decide, the ± has to fall below {check.difference(check.margin)}: {shrinkage(terms, share)}."


def shrinkage(terms: Terms, share: float) -> str:
    """Which of the `terms` have to shrink, and how far, to leave that `share` of their sum: the fewest that can, largest first."""
    names = sorted(terms, key=terms.__getitem__, reverse=True)
    total = hypot(*terms.values())
    for count in range(1, len(names) + 1):
        room = (share * total) ** 2 - sum(terms[name] ** 2 for name in names[count:])
        if room > 0:
            factor = hypot(*(terms[name] for name in names[:count])) / sqrt(room)
            return f"{' and '.join(names[:count])} {'has' if count == 1 else 'each have'} to shrink {_times(factor)}"
    return "the pattern's error has to shrink"


def _times(factor: float) -> str:
    """A `factor` in words, rounded up so that it is enough."""
    rounded = np.ceil(10 * factor + 1e-9) / 10 if factor < 10 else np.ceil(factor)
    return f"by a factor of {rounded:g}"
