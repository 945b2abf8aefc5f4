"""What a result says of the range's faults: their findings, their share of the error, and the range's health."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nfff_core.corrections.fault_estimation import FaultEstimate, jacobian_of
from nfff_core.corrections.faults import outliers
from nfff_core.corrections.faults.base import Fault
from nfff_core.corrections.options import CORRECT
from nfff_core.corrections.track import Track
from nfff_core.fields.error_map import worst_in
from nfff_core.fields.fitted import FittedField, Health
from nfff_core.fields.peak import with_peak
from nfff_core.fields.response import FaultError, Response
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array, amplitude_db
from nfff_core.model.findings import CORRECTED, NOT_FOUND, NOT_SHOWN, Finding
from nfff_core.model.options import Settings
from nfff_core.model.summary import error_text

_WARNING_DB = -45.0
"""A fault is a warning from this effect on, which moves a side lobe at -30 dB by 1.4 dB."""
_BLIND_SHARE = 0.3
"""The scan does not show a fault if one of its figures is left with this share of the uncertainty that it had before."""
_MOST_SHOWN = 6000
"""The readings whose misfit a solution keeps for its pictures, besides the outliers."""


class _DetectedFault(NamedTuple):
    """A fault in words, and the `change` of the readings that it still makes in the fit."""

    name: str
    term: str
    words: str
    advice: str
    figures: dict[str, Any]
    change: Array


def with_faults(
    fit: FittedField,
    track: Track,
    estimates: Mapping[Fault, FaultEstimate],
    spikes: Array,
    detected: Sequence[str],
    removed: Sequence[str],
    settings: Settings,
) -> FittedField:
    """The field with a finding for each fault that was `detected`, and with its effect among the causes of error.

    The effect of a fault that is among those `removed` is that of its uncertainty.
    """
    if not detected:
        return fit
    response = fit.linear_map
    fit = with_peak(fit)
    errors: dict[str, FaultError] = {}
    findings = []
    for fault in _detected_faults(response, track, estimates, spikes, detected, removed):
        coefficients = response.solve(fault.change)[0] if fault.change.any() else 0 * fit.coefficients
        errors[fault.name] = FaultError(fault.term, coefficients, fit.envelope(coefficients))
        if fault.name in removed:
            findings.append(Finding(CORRECTED, fault.words, "note", figures=fault.figures))
            continue
        if fault.name == outliers.NAME and response.unweighted:
            power = response.unweighted(fault.change)
            effect = "The fit gave them little weight. In full they would change"
        else:
            power = errors[fault.name].power
            effect = "That may change"
        # The map holds a lobe's mean square, which is half of the power at its peak.
        worst = worst_in(np.sqrt(2 * power), fit.region)
        level = min(0.0, float(amplitude_db(worst.size / fit.report.peak_field))) if worst else 0.0
        text = f"The scan shows {fault.words}. {effect} the pattern by {error_text(level)}. "
        text += f"{fault.advice}, or give {CORRECT.flag} {fault.name}."
        mend = {CORRECT.name: (*settings[CORRECT], fault.name) if settings[CORRECT] else "auto"}
        findings.append(
            Finding(fault.name, text, "warning" if level > _WARNING_DB else "note", level, mend, figures=fault.figures)
        )
    return fit.with_response(faults=errors).with_findings(findings, first=True)


def _detected_faults(
    response: Response,
    track: Track,
    estimates: Mapping[Fault, FaultEstimate],
    spikes: Array,
    detected: Sequence[str],
    removed: Sequence[str],
) -> Iterator[_DetectedFault]:
    """The outliers and each other fault that was `detected`. What remains of a `removed` fault is its uncertainty."""
    if outliers.NAME in detected:
        rows = np.unique(track.numbers[track.rows[spikes != 0]]).tolist()
        count = int(np.count_nonzero(spikes))
        figures = {"outliers": count, "outlier_rows": rows}
        change = spikes[response.readings.index]
        if outliers.NAME in removed:
            change = np.zeros_like(change)
        yield _DetectedFault(
            outliers.NAME, outliers.TERM, outliers.described(rows, count), outliers.ADVICE, figures, change
        )
    for fault, estimate in estimates.items():
        if fault.name not in detected:
            continue
        parameters = estimate.parameters
        fault_figures = fault.figures(parameters, estimate.covariance)
        figures = {figure.name: figure.value for figure in fault_figures}
        figures |= {
            f"{figure.name}_plus_minus": figure.plus_minus for figure in fault_figures if np.isfinite(figure.plus_minus)
        }
        if fault.name in removed:
            # A typical error of the estimate: a standard deviation along each principal axis of its covariance.
            variances, principal_axes = np.linalg.eigh(estimate.covariance)
            parameters = principal_axes @ np.sqrt(np.maximum(variances, 0))
        # A fault acts on the antenna's signal. The signal of the full fit already holds some of the fault.
        change = parameters @ jacobian_of(fault, response.closest or response)
        yield _DetectedFault(fault.name, fault.term, fault.described(fault_figures), fault.advice, figures, change)


def absence_notes(
    estimates: Mapping[Fault, FaultEstimate],
    unobservable: Mapping[str, str],
    asked: Sequence[str],
    detected: Sequence[str],
    settings: Settings,
) -> Iterator[Finding]:
    """Notes on those of the faults that were `asked` for which the scan does not show, and on those that it could not have.

    `unobservable` has the reason for each that was not even tried. It is a warning if such a fault was asked for by name.
    """
    blind = [fault.name for fault, estimate in estimates.items() if _is_blind(fault, estimate)]
    hidden = {**unobservable, **dict.fromkeys(blind, "the antenna's own fields could mimic some of it")}
    if absent := [name for name in asked if name not in (*detected, *hidden)]:
        yield Finding(NOT_FOUND, f"No sign of {', '.join(absent)}.", "note")
    if reasons := "; ".join(f"{name}, since {reason}" for name, reason in hidden.items() if name in asked):
        yield Finding(
            NOT_SHOWN,
            f"This scan could not have shown {reasons}.",
            "note" if settings[CORRECT] == "auto" else "warning",
        )


def _is_blind(fault: Fault, estimate: FaultEstimate) -> bool:
    """Whether the scan leaves some figure of a `fault` nearly as uncertain as its prior does."""
    after, before = (
        fault.figures(estimate.parameters, covariance)
        for covariance in (estimate.covariance, np.diag(fault.prior_sigma**2))
    )
    return any(posterior.plus_minus > _BLIND_SHARE * prior.plus_minus for posterior, prior in zip(after, before))


def health_of(
    track: Track, response: Response, spikes: Array | None = None, before: FittedField | None = None
) -> Health:
    """The misfit of a `response` to the scan as it was recorded. `before` is its field, if that is not the result."""
    assert response.readings.index is not None
    readings, index = response.readings, response.readings.index
    is_outlier = np.zeros(index.size, bool) if spikes is None else spikes[index] != 0
    shown = np.flatnonzero(is_outlier | (np.random.default_rng(0).random(index.size) * index.size < _MOST_SHOWN))
    level = amplitude_db(response.misfit[shown] / track.peak).astype(np.float32)
    times = track.times[index[shown]] if track.has_times else track.numbers[track.rows[index[shown]]]
    places = readings.points[readings.point_of[shown]]
    if before is not None:
        before = replace(before, response=None)
    return Health(track.surface or Sphere(), places, times, track.has_times, level, is_outlier[shown], before)
