"""Naming the range's faults in every transformation, and removing those that the settings ask for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from nfff_core.corrections.evidence import Estimate, Step, is_promising, looks_like_noise, step_from
from nfff_core.corrections.faults import FAULTS, NAMES, outliers
from nfff_core.corrections.faults.base import Fault, OfTheGeometry, Unseen
from nfff_core.corrections.options import CORRECT
from nfff_core.corrections.track import Track
from nfff_core.corrections.verdict import health_of, not_found, with_faults
from nfff_core.fields.fitted import FittedField, Response
from nfff_core.fields.readings import Readings
from nfff_core.geometry.surfaces import Surface
from nfff_core.methods.options import POSITIONS
from nfff_core.model.basics import Array, Progress, part_of
from nfff_core.model.errors import InputError
from nfff_core.model.findings import ALL_FAULTS, SLOW_DRIFT, Finding
from nfff_core.model.options import Settings

_NOTHING_LEFT = 1e-7
"""A misfit with this share of the scan's power hides no fault that would matter."""
_MOST_ROUNDS, _WORTH_A_ROUND = 5, 1.1
"""Each round transforms the corrected scan anew. Another follows while it promises to lower the misfit's power by this factor."""

Refit = Callable[[Readings, Progress], FittedField]


@dataclass(frozen=True)
class _Round:
    """A `fit` of the scan with some faults `removed` and the `spikes` of its outliers, and the `step` that its misfit shows."""

    fit: FittedField
    step: Step
    removed: dict[Fault, Array]
    spikes: Array

    @property
    def names(self) -> list[str]:
        return [*([outliers.NAME] if self.spikes.any() else []), *(one.name for one in self.removed)]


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
    _known: dict[Fault, Estimate] = field(default_factory=dict)
    _unseen: dict[str, str] = field(default_factory=dict)

    def of(self, fit: FittedField, progress: Progress) -> FittedField:
        """The `fit` with a finding and a cause of error for each fault; or that of the corrected scan, if the settings ask.

        A fit that has taken up a fault misjudges its size, and may mistake it for another. So whatever shows is always
        corrected for, and that fit is only handed over on request.
        """
        wanted, response = self.settings[CORRECT], _closest(fit)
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
            found = replace(fit, health=health_of(track, response))
        else:
            found = self._searched(fit, response, track, names, progress)
        found = found if track.has_ties else found.reporting(blind_to=SLOW_DRIFT)
        return found.with_findings([Finding("time", track.time_problem, "note")] if track.time_problem else [])

    def _searched(
        self, fit: FittedField, response: Response, track: Track, names: Sequence[str], progress: Progress
    ) -> FittedField:
        """The field with all that the search finds, and without those of the faults that have these `names`."""
        progress(0, "looking for faults of the range")
        faults, none, start = list(self._possible(track)), np.zeros_like(self.readings.values), fit
        if self.shared is not None:
            self._known = {one: Estimate(*self.shared[one.name]) for one in faults if one.name in self.shared}
            faults = [one for one in faults if not isinstance(one, OfTheGeometry)]
            start = self.refit(self._without({}, none), part_of(progress, 0, 0.2)) if self._known else fit
        first = _Round(start, step_from(_closest(start) or response, faults, {}, none, self._forced, True), {}, none)
        last = self._settled(first, faults, part_of(progress, 0.2, 0.8))
        chosen, shown = (
            self._with_only(names, first, last, part_of(progress, 0.8, 1)),
            [*last.names, *(one.name for one in self._known)],
        )
        estimates = self._known | {
            one: own._replace(parameters=last.removed.get(one, own.parameters))
            for one, own in last.step.estimates.items()
        }
        removed = set(shown) & set(names)
        geometry = {
            one.name: own for one, own in estimates.items() if isinstance(one, OfTheGeometry) and one.name in removed
        }
        health = replace(health_of(track, response, last.spikes, None if chosen is fit else fit), geometry=geometry)
        found = replace(with_faults(chosen, track, estimates, last.spikes, shown, names, self.settings), health=health)
        untied = (
            {} if track.has_ties or SLOW_DRIFT in shown else {SLOW_DRIFT: "no tie scan came back to earlier points"}
        )
        return found.with_findings(not_found(estimates, self._unseen | untied, names, shown, self.settings))

    @property
    def _forced(self) -> Sequence[str]:
        """The faults that were asked for by name, which are removed whatever the evidence."""
        return self.settings[CORRECT] if isinstance(self.settings[CORRECT], tuple) else ()

    def _surface(self, response: Response) -> Surface | None:
        try:
            return self.readings.surface(response.surface.center)
        except InputError:
            return None

    def _possible(self, track: Track, kinds: Sequence[type[Fault]] = FAULTS) -> Iterator[Fault]:
        """The faults that this scan can show. The reasons why it cannot show the others are kept."""
        for kind in kinds:
            try:
                if issubclass(kind, OfTheGeometry) and self.settings[POSITIONS] != "actual":
                    raise Unseen("the recorded positions are not used")
                yield kind(track)
            except Unseen as reason:
                self._unseen[kind.name] = str(reason)

    def _is_clean(self, response: Response, track: Track) -> bool:
        assert response.misfit is not None
        share = (np.linalg.norm(response.misfit) / np.linalg.norm(response.readings.values)) ** 2
        additive = self._possible(track, [one for one in FAULTS if one.is_additive])
        return (
            share < _NOTHING_LEFT
            or looks_like_noise(response, additive)
            or response.has_only_edge_ripple
            or not is_promising(response, self._possible(track))
        )

    def _settled(self, first: _Round, faults: list[Fault], progress: Progress) -> _Round:
        """Gauss-Newton rounds, until the same faults show and a further step would gain little.

        The result is the last round whose own misfit bears out all that was removed from it.
        """
        latest = confirmed = first
        for turn in range(_MOST_ROUNDS):
            step = latest.step
            removed = {one: step.estimates[one].parameters for one in step.supported}
            is_the_same = removed.keys() == latest.removed.keys() and step.spikes.any() == latest.spikes.any()
            if is_the_same and (step.gain < _WORTH_A_ROUND or not latest.names):
                break
            if not (removed or step.spikes.any()):
                return first  # What seemed a fault did not stand the test of being removed.
            part = part_of(progress, turn / _MOST_ROUNDS, (turn + 1) / _MOST_ROUNDS, f"correction {turn + 1}, ")
            try:
                fit = self.refit(self._without(removed, step.spikes), part)
            except InputError:
                break  # The moved points are ones that the method refuses, so the step was no fault's.
            if (response := _closest(fit)) is None:
                break
            latest = _Round(fit, step_from(response, faults, removed, step.spikes, self._forced), removed, step.spikes)
            if set(removed) <= set(latest.step.supported):
                confirmed = latest
        return confirmed

    def _with_only(self, names: Sequence[str], first: _Round, last: _Round, progress: Progress) -> FittedField:
        """The fit without those of the faults found that have these `names`."""
        if not set(last.names) & set(names):
            return first.fit
        if set(last.names) <= set(names):
            return last.fit
        removed = {one: own for one, own in last.removed.items() if one.name in names}
        return self.refit(self._without(removed, last.spikes * (outliers.NAME in names)), progress)

    def _without(self, removed: dict[Fault, Array], spikes: Array) -> Readings:
        readings = self.readings
        for fault, parameters in (removed | {one: own.parameters for one, own in self._known.items()}).items():
            readings = fault.removed(readings, parameters)
        return replace(readings, values=readings.values - spikes)


def _closest(fit: FittedField) -> Response | None:
    """The response of the fit that leaves a fault the least room to hide; None if the method has no misfit to examine."""
    response = fit.response and (fit.response.closest or fit.response)
    if response is None or fit.report.retrieval or response.misfit is None or response.predict is None:
        return None
    return response if response.misfit.size == response.readings.values.size and response.misfit.any() else None
