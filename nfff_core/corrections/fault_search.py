"""The search for the range's faults, which names them in every transformation and removes those that the settings ask for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from nfff_core.corrections.fault_estimation import (
    FaultEstimate,
    Step,
    gauss_newton_step,
    is_promising,
    looks_like_noise,
)
from nfff_core.corrections.fault_findings import absence_notes, health_of, with_faults
from nfff_core.corrections.faults import FAULTS, NAMES, outliers
from nfff_core.corrections.faults.base import Fault, GeometryFault, UnobservableError
from nfff_core.corrections.options import CORRECT
from nfff_core.corrections.track import Track
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.readings import Readings
from nfff_core.fields.response import Response
from nfff_core.geometry.surfaces import Surface
from nfff_core.methods.options import POSITIONS
from nfff_core.model.basics import Array, Progress, part_of
from nfff_core.model.errors import InputError
from nfff_core.model.findings import ALL_FAULTS, SLOW_DRIFT, Finding
from nfff_core.model.options import Settings

_NEGLIGIBLE_MISFIT = 1e-7
"""A misfit with this share of the scan's power hides no fault that would matter."""
_MOST_ROUNDS, _LEAST_ROUND_GAIN = 5, 1.1
"""Each round transforms the corrected scan anew. Another follows while it promises to lower the misfit's power by this factor."""

Refit = Callable[[Readings, Progress], FittedField]


@dataclass(frozen=True)
class _Round:
    """A `fit` of the scan without the `removed` faults and its outliers' `spikes`, and the `step` that its misfit shows."""

    fit: FittedField
    step: Step
    removed: dict[Fault, Array]
    spikes: Array

    @property
    def names(self) -> list[str]:
        """The names of the faults that were removed from the scan before this round's fit."""
        names = [fault.name for fault in self.removed]
        return [outliers.NAME, *names] if self.spikes.any() else names


@dataclass
class Examination:
    """One frequency's search for faults.

    Attributes:
        readings: all that the scan recorded.
        rows: for each row of those readings, its number in the scan from 1.
        refit: transforms other readings in the same way.
        shared: the faults of the geometry as `Health.geometry` has them, if another frequency has settled those.
    """

    readings: Readings
    rows: Array
    settings: Settings
    refit: Refit
    shared: Mapping[str, tuple[Array, Array]] | None = None
    _known: dict[Fault, FaultEstimate] = field(default_factory=dict)
    _unobservable: dict[str, str] = field(default_factory=dict)

    def of(self, fit: FittedField, progress: Progress) -> FittedField:
        """The `fit` with a finding and a cause of error for each fault; or that of the corrected scan, if the settings ask.

        A fit that has taken up a fault misjudges its size, and may mistake it for another. So whatever shows is always
        corrected for, and that fit is only handed over on request.
        """
        wanted = self.settings[CORRECT]
        response = _most_constrained_response(fit)
        if response is None:
            text = (
                f"{CORRECT.flag} needs a least-squares fit to readings with their phase, and was ignored. Leave it out."
            )
            fit = fit.reporting(blind_to=ALL_FAULTS)
            return fit.with_findings([Finding("ignored-option", text, mend={CORRECT.name: None})] if wanted else [])
        track = Track(self.readings, self._surface(response), self.rows)
        names = NAMES if wanted == "auto" else wanted or ()
        if track.time_problem and {"drift", "backlash"} & set(names):
            raise InputError(track.time_problem)
        if not wanted and self._is_clean(response, track):
            examined = replace(fit, health=health_of(track, response))
        else:
            examined = self._search(fit, response, track, names, progress)
        if not track.has_ties:
            examined = examined.reporting(blind_to=SLOW_DRIFT)
        return examined.with_findings([Finding("time", track.time_problem, "note")] if track.time_problem else [])

    def _search(
        self, fit: FittedField, response: Response, track: Track, names: Sequence[str], progress: Progress
    ) -> FittedField:
        """The field with all that the search finds, and without those of the faults that have these `names`."""
        progress(0, "looking for faults of the range")
        faults = list(self._observable_faults(track))
        no_spikes = np.zeros_like(self.readings.values)
        start = fit
        if self.shared is not None:
            self._known = {
                fault: FaultEstimate(*self.shared[fault.name]) for fault in faults if fault.name in self.shared
            }
            faults = [fault for fault in faults if not isinstance(fault, GeometryFault)]
            if self._known:
                start = self.refit(self._corrected_readings({}, no_spikes), part_of(progress, 0, 0.2))
        start_response = _most_constrained_response(start) or response
        step = gauss_newton_step(
            start_response, faults, removed={}, spikes=no_spikes, forced=self._forced, is_first=True
        )
        first = _Round(start, step, removed={}, spikes=no_spikes)
        last = self._iterate(first, faults, part_of(progress, 0.2, 0.8))
        chosen = self._fit_without(names, first, last, part_of(progress, 0.8, 1))
        detected = [*last.names, *(fault.name for fault in self._known)]
        estimates = self._known | {
            fault: estimate._replace(parameters=last.removed.get(fault, estimate.parameters))
            for fault, estimate in last.step.estimates.items()
        }
        removed = set(detected) & set(names)
        geometry = {
            fault.name: estimate
            for fault, estimate in estimates.items()
            if isinstance(fault, GeometryFault) and fault.name in removed
        }
        health = health_of(track, response, last.spikes, before=None if chosen is fit else fit)
        examined = with_faults(chosen, track, estimates, last.spikes, detected, removed=names, settings=self.settings)
        examined = replace(examined, health=replace(health, geometry=geometry))
        unobservable = dict(self._unobservable)
        if not track.has_ties and SLOW_DRIFT not in detected:
            unobservable[SLOW_DRIFT] = "no tie scan came back to earlier points"
        return examined.with_findings(absence_notes(estimates, unobservable, names, detected, self.settings))

    @property
    def _forced(self) -> Sequence[str]:
        """The faults that were asked for by name, which are removed whatever the evidence."""
        return self.settings[CORRECT] if isinstance(self.settings[CORRECT], tuple) else ()

    def _surface(self, response: Response) -> Surface | None:
        """The surface that the scan lies near; None if it has no simple shape."""
        try:
            return self.readings.surface(response.surface.center)
        except InputError:
            return None

    def _observable_faults(self, track: Track, kinds: Sequence[type[Fault]] = FAULTS) -> Iterator[Fault]:
        """The faults that this scan can show. The reasons why it cannot show the others are kept."""
        for kind in kinds:
            try:
                if issubclass(kind, GeometryFault) and self.settings[POSITIONS] != "actual":
                    raise UnobservableError("the recorded positions are not used")
                yield kind(track)
            except UnobservableError as reason:
                self._unobservable[kind.name] = str(reason)

    def _is_clean(self, response: Response, track: Track) -> bool:
        """Whether the misfit shows no fault, by tests that are far cheaper than the search."""
        share = (np.linalg.norm(response.misfit) / np.linalg.norm(response.readings.values)) ** 2
        additive = self._observable_faults(track, [kind for kind in FAULTS if kind.is_additive])
        return (
            share < _NEGLIGIBLE_MISFIT
            or looks_like_noise(response, additive)
            or response.has_only_edge_ripple
            or not is_promising(response, self._observable_faults(track))
        )

    def _iterate(self, first: _Round, faults: list[Fault], progress: Progress) -> _Round:
        """Gauss-Newton rounds, until the same faults show and a further step would gain little.

        The result is the last round whose misfit bears out all that was removed from it.
        """
        latest = confirmed = first
        for number in range(_MOST_ROUNDS):
            step = latest.step
            removed = {fault: step.estimates[fault].parameters for fault in step.supported}
            is_the_same = removed.keys() == latest.removed.keys() and step.spikes.any() == latest.spikes.any()
            if is_the_same and (step.gain < _LEAST_ROUND_GAIN or not latest.names):
                break
            if not (removed or step.spikes.any()):
                return first  # What seemed a fault did not stand the test of being removed.
            round_progress = part_of(
                progress, number / _MOST_ROUNDS, (number + 1) / _MOST_ROUNDS, f"correction {number + 1}, "
            )
            try:
                fit = self.refit(self._corrected_readings(removed, step.spikes), round_progress)
            except InputError:
                break  # The moved points are ones that the method refuses, so the step was no fault's.
            response = _most_constrained_response(fit)
            if response is None:
                break
            next_step = gauss_newton_step(response, faults, removed, step.spikes, self._forced)
            latest = _Round(fit, next_step, removed, step.spikes)
            if set(removed) <= set(latest.step.supported):
                confirmed = latest
        return confirmed

    def _fit_without(self, names: Sequence[str], first: _Round, last: _Round, progress: Progress) -> FittedField:
        """The fit of the scan without those of the detected faults that have these `names`."""
        if not set(last.names) & set(names):
            return first.fit
        if set(last.names) <= set(names):
            return last.fit
        removed = {fault: parameters for fault, parameters in last.removed.items() if fault.name in names}
        spikes = last.spikes if outliers.NAME in names else np.zeros_like(last.spikes)
        return self.refit(self._corrected_readings(removed, spikes), progress)

    def _corrected_readings(self, removed: dict[Fault, Array], spikes: Array) -> Readings:
        """The scan's readings without the `removed` faults, those that another frequency settled, and the `spikes`."""
        readings = self.readings
        settled = {fault: estimate.parameters for fault, estimate in self._known.items()}
        for fault, parameters in (removed | settled).items():
            readings = fault.removed(readings, parameters)
        return replace(readings, values=readings.values - spikes)


def _most_constrained_response(fit: FittedField) -> Response | None:
    """The response of the fit that leaves a fault the least room to hide; None if the method has no misfit to examine."""
    response = fit.response and (fit.response.closest or fit.response)
    if response is None or fit.report.retrieval or not response.has_probe:
        return None
    return response if response.misfit.size == response.readings.values.size and response.misfit.any() else None
