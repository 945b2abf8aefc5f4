"""All that one frequency of a transformation needs, in a form that can travel to another machine."""

from dataclasses import dataclass, replace

import xarray as xr

from nfff_core.analysis.diagnostics import doubts
from nfff_core.analysis.peak import with_peak
from nfff_core.basics import Progress, part_of
from nfff_core.error_bars import with_errors
from nfff_core.fit import fit_readings, radiate, readings_of
from nfff_core.fit.response import Fitted
from nfff_core.geometry.shapes import Part
from nfff_core.probes import Probe
from nfff_core.settings import Settings
from nfff_core.solution import Fit


@dataclass(frozen=True)
class Job:
    scan: xr.Dataset
    """Of one frequency."""
    parts: list[Part]
    probes: tuple[Probe, ...]
    about_probes: str
    settings: Settings
    thorough: bool
    """Whether to add what is slow to the report: the peak, and the causes of a misfit."""
    label: str = ""
    warnings: tuple[str, ...] = ()

    def __call__(self, progress: Progress) -> Fit:
        progress = part_of(progress, 0, 0.97, self.label)
        progress(0, "reading the layout")
        if self.settings.asks_for_errors:
            fitted = self.fitted(part_of(progress, 0, 0.2))
            fit = with_errors(fitted, self.settings, self._trimmed, part_of(progress, 0.2, 1))
        else:
            fit = self.fitted(progress)[0]
        fit = replace(fit, report=replace(fit.report, warnings=(*self.warnings, *fit.report.warnings)))
        return with_peak(fit) if self.thorough and not fit.errors else fit

    def fitted(self, progress: Progress) -> Fitted:
        if radiated := radiate(self.scan, 0, self.settings):
            return radiated
        readings = readings_of(self.scan, 0)
        if not all(probe.is_ideal for probe in self.probes):
            readings = replace(readings, probes=self.probes)
        if self.settings.time_convention == "-iwt":
            readings = replace(readings, values=readings.values.conj())
        fit, response = fit_readings(readings, self.parts, self.settings, progress, self.thorough)
        found = (*(text for probe in self.probes for text in probe.warnings), *doubts(fit.report), *fit.report.warnings)
        report = replace(fit.report, probe=self.about_probes, warnings=tuple(dict.fromkeys(found)))
        return replace(fit, report=report), response

    def _trimmed(self, metres: float, progress: Progress) -> Fitted:
        settings = replace(self.settings, trim=self.settings.trim + metres)
        return replace(self, settings=settings, thorough=False).fitted(progress)
