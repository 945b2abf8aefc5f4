"""What is said of the faults that were found: their findings, their share of the error, and the range's health."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nfff_core.corrections.evidence import Estimate, effects_of
from nfff_core.corrections.faults import outliers
from nfff_core.corrections.faults.base import Fault
from nfff_core.corrections.options import CORRECT
from nfff_core.corrections.track import Track
from nfff_core.fields.error_map import worst_in
from nfff_core.fields.fitted import FaultError, FittedField, Health, Response
from nfff_core.fields.peak import with_peak
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array, amplitude_db
from nfff_core.model.findings import CORRECTED, NOT_FOUND, NOT_SHOWN, Finding
from nfff_core.model.options import Settings
from nfff_core.model.summary import error_text

_MATTERS_DB = -45.0
"""A fault is a warning from this effect on, which moves a side lobe at -30 dB by 1.4 dB."""
_BLIND = 0.3
"""The scan does not show a fault if one of its figures is left with this share of the uncertainty that it had before."""
_MOST_SHOWN = 6000
"""The readings whose misfit a solution keeps for its pictures, besides the outliers."""


class _Found(NamedTuple):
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
    estimates: Mapping[Fault, Estimate],
    spikes: Array,
    found: Sequence[str],
    removed: Sequence[str],
    settings: Settings,
) -> FittedField:
    """The field with a finding for each fault that was `found`, and with its effect among the causes of error.

    The effect of one that is among those `removed` is that of its uncertainty.
    """
    if not found:
        return fit
    fit, response, errors, findings = with_peak(fit), fit.response, {}, []
    assert response is not None
    for one in _each(response, track, estimates, spikes, found, removed):
        coefficients = response.solve(one.change)[0] if one.change.any() else 0 * fit.coefficients
        errors[one.name] = FaultError(one.term, coefficients, fit.envelope(coefficients))
        if one.name in removed:
            findings.append(Finding(CORRECTED, one.words, "note", figures=one.figures))
            continue
        power, effect = errors[one.name].power, "That may change"
        if one.name == outliers.NAME and response.unweighted:
            power, effect = (
                response.unweighted(one.change),
                "The fit gave them little weight. In full they would change",
            )
        worst = worst_in(np.sqrt(2 * power), fit.region)
        level = min(0.0, float(amplitude_db(worst.size / fit.report.peak_field))) if worst else 0.0
        text = f"The scan shows {one.words}. {effect} the pattern by {error_text(level)}. "
        text += f"{one.advice}, or give {CORRECT.flag} {one.name}."
        mend = {CORRECT.name: (*settings[CORRECT], one.name) if settings[CORRECT] else "auto"}
        findings.append(
            Finding(one.name, text, "warning" if level > _MATTERS_DB else "note", level, mend, figures=one.figures)
        )
    return replace(fit, response=replace(response, faults=errors)).with_findings(findings, first=True)


def _each(
    response: Response,
    track: Track,
    estimates: Mapping[Fault, Estimate],
    spikes: Array,
    found: Sequence[str],
    removed: Sequence[str],
) -> Iterator[_Found]:
    if outliers.NAME in found:
        rows, count = np.unique(track.numbers[track.rows[spikes != 0]]).tolist(), int(np.count_nonzero(spikes))
        figures, change = (
            {"outliers": count, "outlier_rows": rows},
            spikes[response.readings.index] * (outliers.NAME not in removed),
        )
        yield _Found(outliers.NAME, outliers.TERM, outliers.described(rows, count), outliers.ADVICE, figures, change)
    for fault, estimate in ((fault, own) for fault, own in estimates.items() if fault.name in found):
        sizes, parameters = fault.sizes(estimate.parameters, estimate.covariance), estimate.parameters
        figures = {one.name: one.value for one in sizes}
        figures |= {f"{one.name}_plus_minus": one.plus_minus for one in sizes if np.isfinite(one.plus_minus)}
        if fault.name in removed:
            variances, ways = np.linalg.eigh(estimate.covariance)
            parameters = ways @ np.sqrt(np.maximum(variances, 0))
        # A fault acts on the antenna's own signal. That of the full fit already holds some of the fault.
        change = parameters @ effects_of(fault, response.closest or response)
        yield _Found(fault.name, fault.term, fault.described(sizes), fault.advice, figures, change)


def not_found(
    estimates: Mapping[Fault, Estimate],
    unseen: Mapping[str, str],
    asked: Sequence[str],
    found: Sequence[str],
    settings: Settings,
) -> Iterator[Finding]:
    """Notes on those of the faults that were `asked` for which the scan does not show, and on those that it could not have.

    `unseen` has the reason for each that was not even tried. It is a warning if such a one was asked for by name.
    """
    blind = [fault.name for fault, own in estimates.items() if _is_blind(fault, own)]
    hidden = {**unseen, **dict.fromkeys(blind, "the antenna's own fields could mimic some of it")}
    if absent := [name for name in asked if name not in (*found, *hidden)]:
        yield Finding(NOT_FOUND, f"No sign of {', '.join(absent)}.", "note")
    if reasons := "; ".join(f"{name}, since {why}" for name, why in hidden.items() if name in asked):
        yield Finding(
            NOT_SHOWN,
            f"This scan could not have shown {reasons}.",
            "note" if settings[CORRECT] == "auto" else "warning",
        )


def _is_blind(fault: Fault, estimate: Estimate) -> bool:
    after, before = (fault.sizes(estimate.parameters, one) for one in (estimate.covariance, np.diag(fault.usual**2)))
    return any(known.plus_minus > _BLIND * usual.plus_minus for known, usual in zip(after, before))


def health_of(
    track: Track, response: Response, spikes: Array | None = None, before: FittedField | None = None
) -> Health:
    """The misfit of a `response` to the scan as it was recorded. `before` is its field, if that is not the result."""
    assert response.misfit is not None and response.readings.index is not None
    readings, index = response.readings, response.readings.index
    spoiled = np.zeros(index.size, bool) if spikes is None else spikes[index] != 0
    some = np.flatnonzero(spoiled | (np.random.default_rng(0).random(index.size) * index.size < _MOST_SHOWN))
    level = amplitude_db(response.misfit[some] / track.peak).astype(np.float32)
    times = track.times[index[some]] if track.has_times else track.numbers[track.rows[index[some]]]
    places, before = readings.points[readings.point_of[some]], before and replace(before, response=None)
    return Health(track.surface or Sphere(), places, times, track.has_times, level, spoiled[some], before)
