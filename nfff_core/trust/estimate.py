"""The estimated error of every result, and the warnings that follow from its size."""

from dataclasses import replace

import numpy as np

from nfff_core.fields.error_map import Causes, WorstError, bound_of, mean_square, uniform_map, worst_of_each
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.response import Response
from nfff_core.model.basics import amplitude_db, power_db, random_phases
from nfff_core.model.findings import ALIASING, BAD_FIT, COUPLING, HOLE, NOISE, TRUNCATION, UNCHECKED, UNSETTLED, Finding
from nfff_core.model.report import Report
from nfff_core.model.summary import error_text

WARNING_DB = -35.0
"""An estimated error above this level draws a warning. It moves a side lobe at -30 dB by 4 dB, and the peak by 0.15 dB."""
_FITTED_DB = -26.0
"""A misfit below this, a twentieth, is a fit. A wrong frequency, unit or convention leaves far more where the field is strong."""
_CAUSES = {
    NOISE: (
        "noise",
        "That is all that the fit leaves unexplained, random position errors included. Raise the signal, narrow the IF "
        "bandwidth, or measure more points.",
    ),
    TRUNCATION: ("what lies past the edge of the scan", "Scan further on that side, or closer to the antenna."),
    HOLE: ("gaps between the samples", "Measure the missing points, or more densely on that side."),
    ALIASING: ("the modes that the steps do not resolve", "Use a finer step, or put the centre on the antenna."),
    COUPLING: (
        "the echo's return to the antenna",
        "No fit removes that. Move the scatterer, or cover it with absorber.",
    ),
    UNSETTLED: (
        "a fit that has not settled",
        "Ask for a finer --accuracy, allow more iterations, or give a tighter shape.",
    ),
}
"""What to call each cause, and what removes it."""
_MODES_LEFT_OUT = "the modes that were left out", "The steps resolve more of them. Use more, or leave out --modes."
"""The name and the advice for the end of the spectrum, where the user's mode count has set it and not the step."""
_SYMPTOMS: dict[str, tuple[str, ...]] = {
    TRUNCATION: (TRUNCATION,),
    HOLE: (HOLE,),
    "full-spectrum": (ALIASING,),
    "beyond-band": (NOISE,),
    UNCHECKED: (NOISE, HOLE, ALIASING),
}
"""The findings whose effect the estimate covers, each with its causes. They are notes unless that effect is large."""


def with_estimate(fit: FittedField, accuracy: float, modes: int | None = None) -> FittedField:
    """The field with its map of the error, and with the worst of that over the peak field as its `error_db`.

    `accuracy` is that of the fast sums, below which no error is claimed. `modes` is the count that was asked for.
    A method that reports an `error_db` itself keeps that, with its warnings. For any other, the response's
    `errors` then gives the causes that were counted, without the faults and without further work.
    """
    peak = _peak_field(fit)
    stated_db = fit.report.error_db
    if np.isfinite(stated_db):
        return replace(fit, error_map=uniform_map(peak * 10 ** (stated_db / 20)).astype(np.float32))
    fit_causes = _causes_in_fit(fit, floor=accuracy * peak)
    all_causes = {**fit_causes, **{name: fault.power for name, fault in fit.linear_map.faults.items()}}
    bound = bound_of(all_causes)
    fit = replace(fit, error_map=bound).with_response(errors=lambda: fit_causes)
    bound_by_cause = [bound_of({code: power}) for code, power in all_causes.items()]
    worst, *worst_by_cause = worst_of_each([bound, *bound_by_cause], fit.region)
    if worst is None or not peak:
        return fit.reporting(error_db=0.0)
    effects_db = {
        code: float(amplitude_db(error.size / peak)) for code, error in zip(all_causes, worst_by_cause) if error
    }
    error_db = min(0.0, float(amplitude_db(worst.size / peak)))
    main_cause = max(effects_db, key=effects_db.__getitem__, default="")
    fit = fit.reporting(error_db=error_db, error_cause=main_cause, findings=_graded_findings(fit, effects_db))
    if error_db > WARNING_DB and not _is_covered_by_fault_warning(fit):
        return _with_error_warning(fit, worst, modes)
    return fit


def _peak_field(fit: FittedField) -> float:
    """The report's peak in volts or, if it has none, the largest field on the grid of the error map."""
    reported = np.nan_to_num(fit.report.peak_field)
    return reported or float(np.linalg.norm(fit.on_error_grid(fit.coefficients), axis=0).max())


def _causes_in_fit(fit: FittedField, floor: float) -> Causes:
    """The causes of the fit's error, without the faults of the range. The fast sums add an RMS `floor` in volts."""
    causes = fit.linear_map.errors() or _noise_alone(fit, fit.linear_map)
    return {**causes, UNSETTLED: causes.get(UNSETTLED, 0) + uniform_map(floor**2)}


def _graded_findings(fit: FittedField, effects_db: dict[str, float]) -> tuple[Finding, ...]:
    """The fit's findings, with those whose effect the estimate covers turned into notes."""
    response = fit.linear_map
    findings = fit.report.findings
    if response.has_only_edge_ripple and fit.report.residual_db < _FITTED_DB:
        # The ripple is counted as truncation. Cross-validation magnifies it as it would noise, which it is not.
        findings = tuple(finding for finding in findings if finding.code != BAD_FIT)
    # A fault of the range that is named explains the misfit, and has its warning if it matters.
    has_named_fault = any(finding.code in response.faults for finding in findings)
    has_bad_fit = any(finding.code == BAD_FIT for finding in findings)
    is_misfit_explained = has_bad_fit and (has_named_fault or _is_fitted_where_strong(fit))
    symptoms = _SYMPTOMS | ({BAD_FIT: (NOISE,)} if is_misfit_explained else {})
    return tuple(_graded(finding, symptoms.get(finding.code, ()), effects_db) for finding in findings)


def _is_covered_by_fault_warning(fit: FittedField) -> bool:
    """Whether a fault of the range has a warning already, and the error comes mostly from a fault or from the misfit."""
    faults = fit.linear_map.faults
    has_fault_warning = any(finding.is_warning for finding in fit.report.findings if finding.code in faults)
    return has_fault_warning and fit.report.error_cause in (NOISE, *faults)


def _with_error_warning(fit: FittedField, worst: WorstError, modes: int | None) -> FittedField:
    """The fit with a warning of its estimated error. It absorbs the most specific symptom of the main cause, if there is any."""
    report = fit.report
    cause = report.error_cause
    symptoms = [finding for finding in report.findings if cause in _SYMPTOMS.get(finding.code, ())]
    symptom = min(symptoms, key=lambda finding: len(_SYMPTOMS[finding.code]), default=None)
    name, advice = _cause_and_advice_for(report, cause, modes)
    text = (
        f"The pattern may be wrong by {error_text(report.error_db)}, mostly from {name}. It is worst towards theta "
        f"{worst.theta:.0f}, phi {worst.phi:.0f} deg. {symptom.text if symptom else advice}"
    )
    warning = Finding(cause, text, effect_db=report.error_db, mend=symptom.mend if symptom else {})
    remaining = [finding for finding in report.findings if finding is not symptom]
    return fit.reporting(findings=(*remaining, warning))


def cause_and_advice(code: str) -> tuple[str, str]:
    """What to call the cause of error that has that `code`, and what removes it."""
    return _CAUSES.get(code, (f"what is not known of the {code}", "Fix that on the range, and measure again."))


def _cause_and_advice_for(report: Report, cause: str, modes: int | None) -> tuple[str, str]:
    """`cause_and_advice`, which blames the count of `modes` that the user asked for if the scan resolves more."""
    if modes and modes < report.modes_supported and cause == ALIASING:
        return _MODES_LEFT_OUT
    if modes and modes < min(report.modes_supported, report.modes_needed) and cause == NOISE:
        return f"noise or {_MODES_LEFT_OUT[0]}", _MODES_LEFT_OUT[1]
    return cause_and_advice(cause)


def _graded(finding: Finding, causes: tuple[str, ...], effects: dict[str, float]) -> Finding:
    """The `finding` as a note with its effect, if it is a symptom of any `causes` that the estimate covers; else unchanged."""
    levels = [effects[code] for code in causes if code in effects]
    return replace(finding, severity="note", effect_db=max(levels, default=None)) if causes else finding


def _is_fitted_where_strong(fit: FittedField) -> bool:
    """Whether a large misfit lies where the field is weak, as a receiver's noise or an edge's ripple does.

    The estimate covers that. It does not cover a model that is wrong.
    """
    values, misfit = fit.linear_map.readings.values, fit.linear_map.misfit
    if misfit.size != values.size or not values.any():
        return False
    power = np.abs(values / np.abs(values).max()) ** 2
    level = power_db(np.sum(power * np.abs(misfit / np.abs(values).max()) ** 2) / np.sum(power**2))
    # A fit with few samples to spare hides most of its misfit.
    return bool(level + np.nan_to_num(fit.report.held_out_db - fit.report.residual_db) < _FITTED_DB)


def _noise_alone(fit: FittedField, response: Response) -> Causes:
    """For a method that gives no estimate: the error from white noise that would leave the same misfit."""
    values = response.readings.values
    coefficients, noise_misfit = response.solve(random_phases(np.random.default_rng(0), values.size))
    if response.misfit.size and noise_misfit.any():
        size = np.linalg.norm(response.misfit) / np.linalg.norm(noise_misfit)
    elif response.has_probe:
        size = np.sqrt(np.mean(np.abs(values - response.predict(response.readings)) ** 2))
    else:
        return {}
    return {NOISE: mean_square([fit.on_error_grid(size * coefficients)])}
