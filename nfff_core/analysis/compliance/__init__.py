"""Whether a unit meets its specification: pass, fail, or undecided where its uncertainty reaches the limit.

Read `specification` for what is asked and `judgement` for the outcome. `limits` judges a figure, and `diagnoses` a figure of
an array or a reflector. `masks` judges the `cuts` through the peak against `envelopes`. `causes` says why a check is undecided.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from math import nan

import xarray as xr

from nfff_core.analysis.compliance import causes
from nfff_core.analysis.compliance.cuts import PeakCuts
from nfff_core.analysis.compliance.diagnoses import diagnosis_checks
from nfff_core.analysis.compliance.judgement import FAIL, PASS, UNDECIDED, Check, Judgement
from nfff_core.analysis.compliance.limits import FROM_THE_GAIN, Subject, checked_limit, label_unit_format
from nfff_core.analysis.compliance.masks import MaskedCut, mask_label, masked_cuts
from nfff_core.analysis.compliance.specification import ERROR_DB, Band, Mask, Specification, is_within
from nfff_core.analysis.diagnosis_figures import DIAGNOSIS_FIGURES
from nfff_core.model.assessment import Assessment, assessments_of
from nfff_core.model.beams import abridged_list, beams_of, matching_beam
from nfff_core.model.errors import InputError
from nfff_core.model.findings import ONE_POLARIZATION
from nfff_core.model.scan import pick_frequency
from nfff_core.model.summary import gigahertz
from nfff_core.results.solution import Solution, at_frequency, fits_and_settings, report_assessment

__all__ = ["FAIL", "PASS", "UNDECIDED", "Check", "Judgement", "Specification", "cuts_under_masks", "judge"]


def judge(
    specification: Specification,
    figures: xr.Dataset,
    pattern: xr.Dataset,
    golden: xr.Dataset | None = None,
    *,
    standard: xr.Dataset | Solution | None = None,
    diagnoses: Sequence[xr.Dataset] = (),
    is_part: bool = False,
) -> Judgement:
    """Check every limit and mask, for each beam and frequency of a `pattern` with its `figures`.

    Args:
        golden: the figures of the golden unit, if the specification `needs_golden`.
        standard: the standard horn's pattern or solution, whose warnings bear on the gain.
        diagnoses: the figures of each diagnosis of the antenna that the specification limits.
        is_part: whether the unit has further beams or frequencies. If not, a limit for one that it lacks is undecided.
    """
    if not specification:
        return Judgement()
    patterns = beams_of(pattern)
    checks: list[Check] = []
    for beam, of_beam in beams_of(figures).items():
        beam_pattern, golden_beam = patterns[beam], _namesake_if_any(golden, beam)
        for index, assessment in enumerate(assessments_of(beam_pattern)):
            row = of_beam.isel(frequency=[index])
            frequency = float(of_beam.frequency.values[index])
            subject = Subject(beam, row, assessment, _picked(golden_beam, frequency))
            of_standard = _assessment_at(_namesake_if_any(standard, beam), frequency)
            checks += [
                _qualified_by_warnings(check, subject, of_standard)
                for check in _checks(specification, subject, beam_pattern.isel(frequency=[index]))
            ]
    checks += [check for diagnosis in diagnoses for check in diagnosis_checks(specification, diagnosis, patterns)]
    unmet = () if is_part else _without_subject(specification, list(patterns), figures.frequency.values.tolist())
    return Judgement((*checks, *unmet))


def cuts_under_masks(
    specification: Specification, figures: xr.Dataset, pattern: xr.Dataset, beam: str = ""
) -> list[MaskedCut]:
    """Each cut that a mask applies to, for the `figures` and the `pattern` of one `beam` at one frequency."""
    cuts = PeakCuts(Subject(beam, figures, assessments_of(pattern)[0]), pattern)
    masks = (mask for mask in specification.masks if mask.scope.covers(beam, cuts.subject.frequency))
    return [cut for mask in masks for cut in masked_cuts(mask, cuts)]


def _checks(specification: Specification, subject: Subject, pattern: xr.Dataset) -> list[Check]:
    """The checks of every limit and mask that holds for the `subject`."""
    cuts = PeakCuts(subject, pattern)
    checks: list[Check] = []
    for index, rule in enumerate(specification.rules):
        is_of_the_pattern = isinstance(rule, Mask) or rule.figure not in DIAGNOSIS_FIGURES
        if is_of_the_pattern and rule.scope.covers(subject.beam, subject.frequency):
            if isinstance(rule, Mask):
                checks += [replace(cut.check, rule=index) for cut in masked_cuts(rule, cuts)]
            else:
                checks.append(replace(checked_limit(rule, subject), rule=index))
    return checks


def _qualified_by_warnings(check: Check, subject: Subject, of_standard: Assessment) -> Check:
    """The `check`, left undecided if there is a warning that its ± does not cover. A failed limit on the scan's error stands.

    A warning of the standard horn, or a calibration that cannot be right, bears only on the gains and on masks in dBi.
    """
    assessment = subject.assessment
    if (warning := causes.uncovered_warning(assessment)) and (check.figure, check.verdict) != (ERROR_DB, FAIL):
        return causes.withheld(check, warning.text)
    rests_on_standard = check.figure in FROM_THE_GAIN or (not check.figure and check.unit == "dBi")
    if rests_on_standard and (warning := causes.uncovered_warning(of_standard)):
        return causes.withheld(check, f"The standard horn: {warning.text}")
    if rests_on_standard and subject.figures.gain_in_doubt.item():
        cause = (
            "The gain's calibration is in doubt, as its warning says. For an antenna with an amplifier, limit the EIRP."
        )
        return replace(check, verdict=UNDECIDED, cause=cause)
    if assessment.has(ONE_POLARIZATION) and check.figure != ERROR_DB:
        return replace(check, note=f"{check.note} It holds for the one polarisation that was measured.".strip())
    return check


def _without_subject(specification: Specification, beams: list[str], frequencies: list[float]) -> Iterator[Check]:
    """An undecided check for each beam and band that is limited and that the unit lacks, so that a misspelt one cannot pass."""
    for index, rule in enumerate(specification.rules):
        if isinstance(rule, Mask):
            label, figure = mask_label(rule), ""
        else:
            label, figure = label_unit_format(rule.figure)[0], rule.figure
        beams_text = f"Its beams are {abridged_list(beams)}." if any(beams) else "It has no beams."
        for beam in rule.scope.beams:
            if beam not in beams:
                yield Check("", nan, label, figure, rule=index, cause=f"The unit has no beam '{beam}'. {beams_text}")
        for band in rule.scope.bands:
            if not any(is_within(frequency, band) for frequency in frequencies):
                yield Check("", nan, label, figure, rule=index, cause=f"The unit has no frequency {_band_text(band)}.")


def _band_text(band: Band) -> str:
    low, high = map(gigahertz, band)
    if low == high:
        return f"of {low}"
    return f"from {low} up" if band[1] == float("inf") else f"from {low} to {high}"


def _namesake_if_any(result: xr.Dataset | Solution | None, beam: str) -> xr.Dataset | Solution | None:
    """The `matching_beam` of a `beam` in a golden unit or a standard; None if that has beams, but not this beam."""
    with suppress(InputError):
        return matching_beam(result, beam)
    return None


def _picked(data: xr.Dataset | Solution | None, frequency: float) -> xr.Dataset | None:
    """A dataset at that `frequency`; None if it lacks the frequency, or is no dataset."""
    if isinstance(data, xr.Dataset):
        with suppress(InputError):
            return pick_frequency(data, frequency)
    return None


def _assessment_at(result: xr.Dataset | Solution | None, frequency: float) -> Assessment:
    """The assessment of a `result` at that `frequency`; empty if there is no such result or frequency."""
    if isinstance(result, Solution):
        with suppress(InputError):
            return report_assessment(fits_and_settings(at_frequency(result, frequency))[0][0].report)
    pattern = _picked(result, frequency)
    return Assessment() if pattern is None else assessments_of(pattern)[0]
