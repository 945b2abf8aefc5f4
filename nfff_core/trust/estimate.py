"""The estimated error of every result, and the warnings that follow from its size."""

from dataclasses import replace

import numpy as np

from nfff_core.fields.error_map import Causes, bound_of, mean_square, uniform_map, worst_of_each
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
    """The field with its `error_db` and its map of the error. Its peak has to be known.

    `accuracy` is that of the fast sums, below which no error is claimed. `modes` is the count that was asked for.
    A method that reports an `error_db` itself keeps that, with its warnings. For any other, the response's
    `errors` then gives the causes that were counted, without the faults and without further work.
    """
    peak = np.nan_to_num(fit.report.peak_field) or float(
        np.linalg.norm(fit.on_error_grid(fit.coefficients), axis=0).max()
    )
    if np.isfinite(stated := fit.report.error_db):
        return replace(fit, error_map=uniform_map(peak * 10 ** (stated / 20)).astype(np.float32))
    causes = fit.linear_map.errors() or _noise_alone(fit, fit.linear_map)
    faults = {name: fault.power for name, fault in fit.linear_map.faults.items()}
    fit_causes = {**causes, UNSETTLED: causes.get(UNSETTLED, 0) + uniform_map((accuracy * peak) ** 2)}
    causes, response = {**fit_causes, **faults}, replace(fit.linear_map, errors=lambda: fit_causes)
    fit = replace(fit, error_map=(bound := bound_of(causes)), response=response)
    worst, *shares = worst_of_each([bound, *(bound_of({code: power}) for code, power in causes.items())], fit.region)
    if worst is None or not peak:
        return fit.reporting(error_db=0.0)
    effects = {code: float(amplitude_db(share.size / peak)) for code, share in zip(causes, shares) if share}
    level, cause = min(0.0, float(amplitude_db(worst.size / peak))), max(effects, key=effects.__getitem__, default="")
    if response.has_only_edge_ripple and fit.report.residual_db < _FITTED_DB:
        # The ripple is counted as truncation. Cross-validation magnifies it as it would noise, which it is not.
        fit = fit.reporting(findings=tuple(finding for finding in fit.report.findings if finding.code != BAD_FIT))
    # A fault of the range that is named explains the misfit, and has its warning if it matters.
    fault_findings = [finding for finding in fit.report.findings if finding.code in faults]
    is_noise = any(finding.code == BAD_FIT for finding in fit.report.findings) and (
        bool(fault_findings) or _is_fitted_where_strong(fit)
    )
    symptoms = _SYMPTOMS | ({BAD_FIT: (NOISE,)} if is_noise else {})
    findings = [_graded(finding, symptoms.get(finding.code, ()), effects) for finding in fit.report.findings]
    if level > WARNING_DB and not (any(finding.is_warning for finding in fault_findings) and cause in (NOISE, *faults)):
        symptoms_of_cause = [finding for finding in findings if cause in _SYMPTOMS.get(finding.code, ())]
        symptom = min(symptoms_of_cause, key=lambda finding: len(_SYMPTOMS[finding.code]), default=None)
        name, advice = _cause_and_advice_for(fit.report, cause, modes)
        text = (
            f"The pattern may be wrong by {error_text(level)}, mostly from {name}. It is worst towards theta "
            f"{worst.theta:.0f}, phi {worst.phi:.0f} deg. {symptom.text if symptom else advice}"
        )
        finding = Finding(cause, text, effect_db=level, mend=symptom.mend if symptom else {})
        findings = [*(other for other in findings if other is not symptom), finding]
    return fit.reporting(error_db=level, error_cause=cause, findings=tuple(findings))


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
