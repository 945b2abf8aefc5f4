"""Judging one figure against its limit."""

from dataclasses import dataclass, replace
from math import hypot, inf, isfinite, isnan, nan, sqrt

import xarray as xr

from nfff_core.analysis.compliance import causes
from nfff_core.analysis.compliance.judgement import FAIL, PASS, UNDECIDED, Check, verdict_of
from nfff_core.analysis.compliance.specification import ERROR_DB, PERIODS_DEG, Limit
from nfff_core.analysis.diagnosis_figures import DIAGNOSIS_FIGURES
from nfff_core.analysis.figures import FIGURES, POWERS, doubts_of
from nfff_core.analysis.gains.budget import GAIN_TERMS, budget_variable
from nfff_core.analysis.gains.feed import flags_lacking_for
from nfff_core.analysis.margins import AS_RATIO, EFFICIENCIES, GAINS, PLUS_MINUS, limits_of
from nfff_core.analysis.shape_figures import LINEAR_DB
from nfff_core.model.assessment import Assessment
from nfff_core.model.margins import LOWER_LIMIT, UPPER_LIMIT

DIFFERENCES = "error_level_"
"""How the names of the figures begin that compare a pattern with the golden unit's."""
FROM_THE_GAIN = (*GAINS, *EFFICIENCIES)
"""The figures whose uncertainty is that of the gain's budget."""
_NEVER_NEGATIVE = ("gain_drop_db", "peak_theta_deg", "side_lobe_theta_deg", "axial_ratio_db", "phase_center_rms_deg")
"""Figures for which a minimum of zero is met for certain, however near to it they lie."""
_FINEST_FORM = {".1f": ".2f"}
"""The formats that a check replaces, since a margin needs more digits than a table of figures does."""
_OF_THE_GOLDEN_UNIT = "the golden unit's uncertainty"
_OF_THE_CALIBRATION = ("certificate", "probe_certificate", "standard_scan", "interpolation")
"""The terms of the gain's budget that a unit shares with a golden unit of the same calibration."""


@dataclass(frozen=True)
class Subject:
    """What is judged: one `beam` at one frequency.

    Attributes:
        golden: the golden unit's figures there.
    """

    beam: str
    figures: xr.Dataset
    assessment: Assessment
    golden: xr.Dataset | None = None

    @property
    def frequency(self) -> float:
        return float(self.figures.frequency.item())

    @property
    def is_estimated(self) -> bool:
        """Whether the pattern came with an estimate of its error."""
        return isfinite(self.assessment.error_db) or self.assessment.margins is not None


def label_unit_format(figure: str) -> tuple[str, str, str]:
    """The label, unit and format of anything that can be limited."""
    if figure == ERROR_DB:
        return "Estimated error", "dB", ".1f"
    return DIAGNOSIS_FIGURES.get(figure) or FIGURES[figure]


def number_in(figures: xr.Dataset, name: str) -> float:
    """The figure of that `name` among the `figures` of one frequency; NaN if they lack it."""
    return float(figures.variables[name].values.item()) if name in figures else nan


def blank_check(limit: Limit, beam: str, frequency: float) -> Check:
    """A check with the limit's bounds and its figure's words, and with no value yet."""
    label, unit, form = label_unit_format(limit.figure)
    form = _FINEST_FORM.get(form, form)
    low, high = (nan if end is None else end for end in (limit.minimum, limit.maximum))
    return Check(beam, frequency, label, limit.figure, minimum=low, maximum=high, unit=unit, form=form)


def checked_limit(limit: Limit, subject: Subject) -> Check:
    """The verdict on one limit, with what would decide it if it is undecided."""
    check = blank_check(limit, subject.beam, subject.frequency)
    if limit.equals:
        return _of_text(replace(check, wanted=limit.equals), subject)
    if limit.figure == ERROR_DB:
        return _of_the_estimate(check, subject.assessment)
    check = replace(check, value=number_in(subject.figures, limit.figure))
    if isnan(check.value):
        return _undefined(check, subject.figures)
    if limit.figure in POWERS and not subject.figures.calibrated.item():
        return replace(
            check, value=nan, cause=f"The readings are not calibrated. Give {flags_lacking_for(limit.figure, ())}."
        )
    plus_minus = number_in(subject.figures, limit.figure + PLUS_MINUS)
    check = replace(check, plus_minus=plus_minus, bound=limits_of(subject.figures, limit.figure)[0])
    if isnan(plus_minus) and subject.is_estimated and limit.figure + PLUS_MINUS in subject.figures:
        return replace(with_margin(check), cause="Its uncertainty is not known. " + doubts_of(subject.figures)[0])
    if isnan(plus_minus):
        no_margin = "This figure has no stated uncertainty, so no guard band was applied."
        check = replace(check, note=no_margin if subject.is_estimated else causes.NO_ESTIMATE)
    elif limit.figure in FROM_THE_GAIN:
        missing = [name for name, term in _budget(subject).items() if isnan(term)]
        if missing:
            check = replace(check, note=f"Its ± leaves out {' and '.join(missing)}.")
    if limit.within is not None:
        return _near_golden(check, limit.within, subject)
    check = _decided(with_margin(check), _terms(check, subject))
    if check.bound and check.figure in AS_RATIO:
        # The value of a field that its error hides is chance, so the end of its interval is given, as in the figures' table.
        return with_margin(replace(check, value=check.value + AS_RATIO[check.figure] * plus_minus, plus_minus=nan))
    return check


def with_margin(check: Check) -> Check:
    """The `check` with its margin. An angle that wraps is first brought nearest to the middle of its bounds."""
    value, low, high = check.value, check.minimum, check.maximum
    if (period := PERIODS_DEG.get(check.figure)) and isfinite(low + high):
        if high < low:
            low -= period
        value -= period * round((value - (low + high) / 2) / period)
    if check.figure in (*_NEVER_NEGATIVE, *DIAGNOSIS_FIGURES) and low <= 0 and isfinite(high):
        low = nan
    margin = min((size for size in (value - low, high - value) if isfinite(size)), default=nan)
    return replace(check, value=value, minimum=low, maximum=high, margin=margin)


def _decided(check: Check, terms: causes.Terms) -> Check:
    """The `check` with its verdict. A value that is only an upper limit may truly be any lower value, and the other way round."""
    size = check.plus_minus if check.plus_minus >= 0 else 0.0  # NaN gives no guard band.
    lowest = -inf if check.bound == UPPER_LIMIT else check.value - size
    highest = inf if check.bound == LOWER_LIMIT else check.value + size
    if (verdict := verdict_of(lowest, highest, check.minimum, check.maximum)) != UNDECIDED:
        return replace(check, verdict=verdict)
    if check.bound and check.figure in AS_RATIO:
        return replace(check, cause=_hidden(check, terms))
    # No ± is small enough to meet a minimum with an upper limit, or a maximum with a lower one.
    unreachable = check.maximum if check.bound == LOWER_LIMIT else check.minimum
    if not check.bound or (isnan(unreachable) and check.margin >= 0):
        return replace(check, cause=causes.shrinking(check, terms))
    instead = ""
    if check.figure == "directivity_dbi":
        instead = ", or limit the gain in its place, or hold it within a golden unit's"
    cause = f"It counts the valid region's power alone, so it is only the {check.bound} of the true value."
    return replace(check, cause=f"{cause} To decide, scan the whole sphere{instead}.")


def _hidden(check: Check, terms: causes.Terms) -> str:
    """For a weak field that is no stronger than its error: by how much that has to shrink for the limit to show."""
    sign = AS_RATIO[check.figure]
    error = 10 ** (check.plus_minus / 20) - 1
    limit = min((end for end in (check.minimum, check.maximum) if isfinite(end)), key=lambda end: sign * end)
    at_limit = 10 ** (sign * (limit - check.value) / 20)
    room = at_limit - 1 if at_limit > 2 else at_limit / 2
    return f"That weak field is hidden in its error. To decide, {causes.shrinkage(terms, min(room / error, 1))}."


def _term_name(term: str) -> str:
    return causes.ENTERED if term == "entered" else f"the {GAIN_TERMS[term].lower()}"


def _budget(subject: Subject) -> dict[str, float]:
    """The gain's terms in dB by their names in a sentence; NaN for one that was not assessed."""
    names = {term: _term_name(term) for term in GAIN_TERMS if budget_variable(term) in subject.figures}
    if "scan" in names:
        names["scan"] = causes.estimate_name(subject.assessment)
    return {name: number_in(subject.figures, budget_variable(term)) for term, name in names.items()}


def _terms(check: Check, subject: Subject) -> causes.Terms:
    """The parts of a figure's uncertainty, on any common scale."""
    if check.figure in FROM_THE_GAIN:
        budget = {name: size for name, size in _budget(subject).items() if size > 0}
        if budget:
            return budget
    if check.figure.startswith(DIFFERENCES):
        unit_margin = 10 ** ((subject.assessment.error_db - check.value) / 20)
        both = 10 ** (check.plus_minus / 20) - 1
        if check.figure != "error_level_mean_db" and isfinite(unit_margin + both):
            golden_margin = sqrt(max(both**2 - unit_margin**2, 0))
            return {causes.estimate_name(subject.assessment): unit_margin, _OF_THE_GOLDEN_UNIT: golden_margin}
        return {"the estimated error of the two scans": 1.0}
    if check.figure in AS_RATIO:
        return causes.terms_of(subject.assessment, 10 ** (AS_RATIO[check.figure] * check.value / 20))
    terms = causes.terms_of(subject.assessment, is_absolute=check.figure in (*POWERS, "peak_field_v"))
    certificate = number_in(subject.figures, budget_variable("probe_certificate"))
    if check.figure in POWERS and certificate > 0:
        return {**terms, "the probe's certificate": 10 ** (certificate / 20) - 1}
    return terms


def _undefined(check: Check, figures: xr.Dataset) -> Check:
    """The `check` of a figure that has no value, with the reason as its cause."""
    if check.figure.startswith(DIFFERENCES) and check.figure not in figures:
        return replace(check, cause="There is no golden unit's pattern at this frequency to compare with.")
    if check.figure not in figures:
        return replace(check, cause="It compares beams, and this unit has none.")
    if check.figure in FROM_THE_GAIN and not any(isfinite(number_in(figures, name)) for name in GAINS):
        return replace(check, cause=f"The gain is not known. {doubts_of(figures)[0]}".strip())
    if check.figure in GAINS:
        return replace(check, cause="It follows from the other gain by the antenna's mismatch. Give --reflection.")
    return replace(check, cause=f"It is undefined. {doubts_of(figures)[0]}".strip())


def _near_golden(check: Check, within: float, subject: Subject) -> Check:
    """The check that a figure lies `within` so much of the golden unit's.

    The two uncertainties add in squares. A golden unit that has none, such as a simulation, is taken as exact.
    """
    check = replace(check, label=f"{check.label}, against the golden unit's")
    if subject.golden is None or isnan(centre := number_in(subject.golden, check.figure)):
        return replace(check, cause="The golden unit does not have this figure here.")
    terms = _terms(check, subject)
    if (golden_margin := number_in(subject.golden, check.figure + PLUS_MINUS)) > 0:
        unit_margin = check.plus_minus if check.plus_minus > 0 else 0.0
        terms = {name: size * unit_margin / (hypot(*terms.values()) or 1) for name, size in terms.items()}
        if check.figure in GAINS:
            terms, golden_margin = _without_calibration(terms, golden_margin, subject.golden)
        terms = {**terms, _OF_THE_GOLDEN_UNIT: golden_margin}
        check = replace(check, plus_minus=hypot(*terms.values()), note="")
    check = with_margin(replace(check, minimum=centre - within, maximum=centre + within))
    golden_bound = limits_of(subject.golden, check.figure)[0]
    if check.figure not in AS_RATIO and check.bound and golden_bound:
        return _decided(replace(check, bound="", note="Both count their valid region's power alone."), terms)
    if golden_bound:
        return replace(check, cause=f"The golden unit's is only known by its {golden_bound}. Measure that unit better.")
    return _decided(check, terms)


def _without_calibration(terms: causes.Terms, golden_margin: float, golden: xr.Dataset) -> tuple[causes.Terms, float]:
    """A gain's `terms` and the `golden` unit's ±, without what one calibration puts into both and so into no difference."""
    shared = {_term_name(term): number_in(golden, budget_variable(term)) for term in _OF_THE_CALIBRATION}
    shared = {name: size for name, size in shared.items() if name in terms and size > 0}
    rest = sqrt(max(golden_margin**2 - hypot(*shared.values()) ** 2, 0))
    return {name: size for name, size in terms.items() if name not in shared}, rest


def _of_the_estimate(check: Check, assessment: Assessment) -> Check:
    """The check of a limit on the estimated error, which is a bound already and has no ±."""
    if isnan(assessment.error_db):
        return replace(check, cause="The pattern came with no estimate of its error.")
    check = with_margin(replace(check, value=assessment.error_db))
    return replace(check, verdict=PASS if check.margin >= 0 else FAIL)


def _of_text(check: Check, subject: Subject) -> Check:
    """The check of a figure that is text. The sense is in doubt where the axial ratio may lie on either side of `LINEAR_DB`."""
    text = str(subject.figures[check.figure].item())
    if text == "undefined":
        return _undefined(check, subject.figures)
    ratio, size = (number_in(subject.figures, f"axial_ratio_db{suffix}") for suffix in ("", PLUS_MINUS))
    is_hidden = check.figure == "sense" and limits_of(subject.figures, "axial_ratio_db")[0]
    may_be_either = ratio - size < LINEAR_DB and (is_hidden or ratio + size > LINEAR_DB)
    if check.figure == "sense" and may_be_either:
        cause = f"The axial ratio of {ratio:.1f} ± {size:.1f} dB is too near the {LINEAR_DB:g} dB that count as linear."
        return replace(check, text=text, cause=cause)
    return replace(check, text=text, verdict=PASS if text.lower() == check.wanted.lower() else FAIL)
