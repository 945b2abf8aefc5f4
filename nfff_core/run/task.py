"""All that one frequency of a transformation needs, in a form that can travel to another machine."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from nfff_core.corrections.fault_search import Examination
from nfff_core.corrections.gating import with_gate_error
from nfff_core.corrections.ground import above_the_floor
from nfff_core.corrections.options import CORRECT, GROUND
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.peak import with_peak
from nfff_core.fields.probes import Probe
from nfff_core.fields.readings import Readings
from nfff_core.methods import METHODS, Method
from nfff_core.methods.base import Solve
from nfff_core.methods.common.prepared import PreparedScan
from nfff_core.methods.common.scale import suspecting_the_unit
from nfff_core.methods.options import ACCURACY, MODES, PROBE
from nfff_core.methods.registry import choose, register_missing
from nfff_core.model.basics import Array, Progress, no_progress, part_of
from nfff_core.model.findings import Finding
from nfff_core.model.options import Option, Settings
from nfff_core.model.scan import electric_channels
from nfff_core.model.terms import ENTERED_TERMS
from nfff_core.numerics.sweep_cache import SweepCache, caching_in
from nfff_core.results.margins import with_directivity_margin
from nfff_core.run.options import ignored_options
from nfff_core.trust.checks import common_findings
from nfff_core.trust.error_bars import with_errors
from nfff_core.trust.estimate import with_estimate
from nfff_core.trust.options import asks_for_errors
from nfff_core.trust.repeats import disagreeing_repeats
from nfff_core.trust.screening import Screening, screened, silent_channels

_FIRST_FIT_PROGRESS = 0.25
"""About the first fit's share of the time where faults are corrected, for the progress bar."""


class Share(NamedTuple):
    """A beam's share of the work on several: what was `prepared` for all, and the `solve` that finishes this beam."""

    prepared: PreparedScan
    solve: Solve


class _MethodChoice(NamedTuple):
    """The method for a scan, the readings with their probes, and a warning for each option that the method ignores."""

    method: Method
    readings: Readings
    unused: dict[Option[Any], Finding]


@dataclass(frozen=True)
class Task:
    """The transformation of one frequency of one beam. Calling it gives the fitted field.

    Attributes:
        scan: the readings of one frequency and one beam, after the stages.
        settings: the run's settings, with the meshes and the starting pattern opened, and the probe as its description.
        probes: the probe of each electric channel.
        thorough: whether to look for the causes of a misfit, which may take further fits.
        estimated: whether to find the peak and estimate the error.
        label: the text that starts each message of progress.
        beam: the beam's name, if the scan had beams.
        findings: the findings from reading the scan.
        like: the method that another frequency took, which auto then takes too.
        geometry: the faults of the geometry that another frequency or beam found, which hold at every frequency.
        store: what the frequencies and the beams of a scan share.
        methods: the registered methods, for a worker that has not run the user's `register`.
    """

    scan: xr.Dataset
    settings: Settings
    probes: tuple[Probe, ...] = ()
    thorough: bool = True
    estimated: bool = True
    label: str = ""
    findings: tuple[Finding, ...] = ()
    like: str = ""
    geometry: Mapping[str, tuple[Array, Array]] | None = None
    store: SweepCache | None = None
    beam: str = ""
    methods: tuple[Method, ...] = field(default_factory=lambda: tuple(METHODS.values()))

    def __call__(self, progress: Progress) -> FittedField:
        return self.completed(None, progress)

    def completed(self, share: Share | None, progress: Progress) -> FittedField:
        """The fitted field with its error bars and margins, from this beam's `share` of the work on several if it has one."""
        progress = part_of(progress, 0, 0.97, self.label + (self.beam and f"beam {self.beam}: "))
        progress(0, "reading the layout")
        with self._working():
            if asks_for_errors(self.settings):
                fit = self.fitted(part_of(progress, 0, 0.2), share)
                fit = with_errors(fit, self.settings, self._refit, part_of(progress, 0.2, 1))
            else:
                fit = self.fitted(progress, share)
        return replace(with_directivity_margin(fit, dict(self.settings[ENTERED_TERMS] or ())), response=None)

    @property
    def method(self) -> Method:
        with self._working():
            return self._choice.method

    def can_share_with(self, other: "Task") -> bool:
        """Whether one preparation serves both beams. A method that the readings themselves call for prepares for those."""
        if self.method.name != other.method.name or not self.method.by_name:
            return False
        readings, other_readings = self._choice.readings, other._choice.readings
        return all(
            np.array_equal(getattr(readings, name), getattr(other_readings, name))
            for name in ("points", "point_of", "pol")
        )

    def shared_with(self, others: Sequence["Task"], progress: Progress) -> list[Share]:
        """Do the work that this beam has in common with the `others`, and give each its share, this one first."""
        progress = part_of(progress, 0, 1, self.label)
        with self._working():
            prepared, _ = self.prepared(progress)
            beams = np.array([task._choice.readings.values for task in (self, *others)])
            return [Share(prepared, solve) for solve in prepared.shared(beams, progress)]

    @contextmanager
    def _working(self) -> Iterator[None]:
        with suspecting_the_unit(self.scan), caching_in(self.store):
            yield

    def prepared(self, progress: Progress = no_progress) -> tuple[PreparedScan, list[Finding]]:
        """The chosen method's work on the scan's points, and a warning for each option that it ignores."""
        method, readings, unused = self._choice
        return PreparedScan.of(method, readings, self.settings.without(unused), progress), list(unused.values())

    def fitted(self, progress: Progress, share: Share | None = None) -> FittedField:
        """The field of the scan's readings as measured, with its findings and its method's lines of the summary."""
        fit_share = _FIRST_FIT_PROGRESS if self.settings[CORRECT] else 1
        if share:
            prepared, solve = share
        else:
            prepared, _ = self.prepared(part_of(progress, 0, fit_share))
            solve = partial(prepared.solve, prepared.values)
        fit = solve(part_of(progress, 0, fit_share))
        if (floor := self.settings[GROUND]) is not None:
            fit = above_the_floor(fit, floor)
        elif self.thorough or self.settings[CORRECT]:
            fit = self._examination(prepared).of(fit, part_of(progress, fit_share, 1))
        fit = with_gate_error(fit, self.scan).reporting(probe=prepared.settings[PROBE] or "dipole")
        if self.estimated:
            fit = with_peak(fit)
        fit = fit.with_findings(self._all_findings(fit, prepared), first=True)
        if self.estimated:
            fit = with_estimate(fit, self.settings[ACCURACY], self.settings[MODES])
        return fit.reporting(details=tuple(prepared.method.describe(fit.report)))

    def _all_findings(self, fit: FittedField, prepared: PreparedScan) -> list[Finding]:
        """The findings on the file, the readings, the options, the probes and the fit, in that order."""
        of_options = self._choice.unused.values()
        of_probes = [Finding("probe", text) for probe in prepared.used.probes for text in probe.warnings]
        of_readings = [*self._screened.findings, *silent_channels(self._screened.scan, fit.report)]
        if self.thorough:
            of_readings += disagreeing_repeats(self._choice.readings, fit.report)
        checks = [*common_findings(fit.report), *prepared.method.judge(fit.report)]
        causes = fit.linear_map.diagnose() if self.thorough else ()
        return [*self.findings, *of_readings, *of_options, *of_probes, *checks, *causes]

    @cached_property
    def _choice(self) -> _MethodChoice:
        register_missing(self.methods)
        scan = self._screened.scan
        readings = Readings.of(scan)
        probes = dict(zip(electric_channels(self.scan), self.probes))
        method = choose(readings, self.settings, self.like)
        unused = dict(ignored_options(self.settings, method.name, method.heeds(readings, self.settings)))
        if PROBE not in unused and not all(probe.is_ideal for probe in self.probes):
            readings = readings.through(tuple(probes[name] for name in electric_channels(scan)))
        return _MethodChoice(method, readings, unused)

    def _examination(self, prepared: PreparedScan) -> Examination:
        """The search for faults of the range. Its refits reuse what was `prepared` unless a correction moves the points."""

        def refit(readings: Readings, progress: Progress) -> FittedField:
            is_in_place = readings.points is self._choice.readings.points
            preparation = (
                prepared if is_in_place else PreparedScan.of(prepared.method, readings, prepared.settings, progress)
            )
            return preparation.solve(readings.values, progress)

        scan = self._screened.scan
        rows = self._screened.rows[scan.measured.values[0] if "measured" in scan else slice(None)]
        return Examination(self._choice.readings, rows, self.settings, refit, self.geometry)

    @cached_property
    def _screened(self) -> Screening:
        return screened(self.scan, self.settings)

    def _refit(self, progress: Progress) -> FittedField:
        """The field alone, without the causes of a misfit or an estimate, as the error bars need it."""
        return replace(self, thorough=False, estimated=False).fitted(progress)
