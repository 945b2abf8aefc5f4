"""A unit with all that a front end may show of it beyond its figures. Each part is computed when it is first asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import xarray as xr

from nfff_core import formats
from nfff_core.analysis.compliance import Judgement
from nfff_core.analysis.currents import currents
from nfff_core.analysis.field_summary import watts_in
from nfff_core.analysis.imaging import enclosing_cube, volume_image
from nfff_core.analysis.inspection import has_sources
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.ota import correlation
from nfff_core.analysis.pattern_levels import PatternLevels
from nfff_core.analysis.uncertainty import uncertainty
from nfff_core.analysis.views import regrid
from nfff_core.jobs import options
from nfff_core.jobs.diagnoses import Diagnosis
from nfff_core.jobs.unit import Unit
from nfff_core.methods.options import CENTER, PROBE
from nfff_core.model.beams import warnings_of
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.model.options import Settings
from nfff_core.model.scan import electric_channels, frequency_indices
from nfff_core.model.terms import BUDGET_LEVEL
from nfff_core.model.units import lengths
from nfff_core.plot.diagnoses import Account, account_of
from nfff_core.results.solution import Solution
from nfff_core.run.array_options import EMBEDDED
from nfff_core.run.field import quiet_field
from nfff_core.run.figures import coverage
from nfff_core.trust.options import ERROR_OPTIONS


@dataclass
class InteractiveUnit(Unit):
    """A unit that is tried with one set of options after another, and looked at from every side. Its steps are cached as a `Unit`'s."""

    def require_answers(self) -> None:
        """Ask where the library would assume: whether a table of angles is a near or a far field."""
        if formats.is_assumed_far(self.opened):
            raise InputError(
                f"{self.name} does not say whether it is a near or a far field. For a scan, give its --distance. "
                f"For a pattern, choose that under {options.HOLDS.flag}."
            )
        if (against := self.job[options.AGAINST]) and formats.is_assumed_far(self.opened_option(options.AGAINST)):
            raise InputError(
                f"{against.name} does not say whether it is a near or a far field. Choose that under {options.AGAINST_HOLDS.flag}."
            )

    def findings(self) -> list[Finding]:
        """A `Unit`'s findings, and those on the standard horn and the tables that its figures rest on."""
        all_beams = self.all_beams
        of_the_pattern = formats.lines_of(all_beams.pattern())
        doubts = [Finding("", line) for line in formats.lines_of(all_beams.figures()) if line not in of_the_pattern]
        return [*super().findings(), *doubts]

    def judgement_in(self, worded: Callable[[str], str]) -> Judgement:
        """The judgement by the job's limits, with its advice `worded` in a front end's terms."""
        checks = self.judgement().checks
        return Judgement(tuple(replace(check, cause=worded(check.cause), note=worded(check.note)) for check in checks))

    @property
    def electric_channels(self) -> Sequence[str]:
        """The names of the scan's channels that can each have a probe of their own."""
        return electric_channels(self.scan)

    def frequency_in_file(self, hertz: float) -> float:
        """The file's frequency that a typed one stands for, or an `InputError` if it has no such."""
        return self.frequencies[frequency_indices(self.frequencies, hertz)[0]]

    @cached_property
    def settings(self) -> Settings:
        """The transformation's settings without the budget's level, which needs no new transformation."""
        return Unit(self.job.updated({BUDGET_LEVEL.name: None}), self.files).settings

    @cached_property
    def uncorrected(self) -> Self:
        """The same unit with the probe ignored, and with no stated errors."""
        dropped = dict.fromkeys(option.name for option in (PROBE, *ERROR_OPTIONS))
        return replace(self, job=self.job.updated(dropped), purpose=f"{self.purpose} uncorrected")

    def gridded(self) -> xr.Dataset:
        """The pattern on a grid, for the pictures and for other tools' formats."""
        pattern = self.pattern()
        if "direction" not in pattern.dims:
            return pattern
        return self._step("gridded", self.pattern_key, lambda: regrid(pattern))

    def pattern_levels(self, figures: xr.Dataset, basis: str, theta: float | None, phi: float | None) -> PatternLevels:
        """The map in dB, and the cuts through `theta` and `phi` in degrees, or else through the peak that the `figures` give."""
        view = phi, basis, self.job[options.REFERENCE], theta
        key = self.pattern_key, view, figures.peak_theta_deg.values.tobytes(), figures.cut_phi_deg.values.tobytes()
        return self._step("levels", key, lambda: PatternLevels.of(self.gridded(), figures, *view))

    def reference_patterns(self) -> dict[str, xr.Dataset]:
        """The pattern to compare with, under its file's name; empty if there is none at the selected frequencies."""
        if (reference := self.reference()) is None:
            return {}
        against = self.job[options.AGAINST]
        key = reference if isinstance(reference, Solution) else (against, self.selected, self.beam)
        return {against.name: self._step("against drawn", key, lambda: as_pattern(reference))}

    def calibration(self) -> dict[str, Any]:
        """The keywords of `nfff.coverage`."""
        keywords = self.all_beams.figure_options()
        return {name: value for name, value in keywords.items() if name not in ("reference", "against")}

    def coverage(self) -> xr.DataArray:
        """The best beam's level by percentile of the sphere."""
        all_beams = self.all_beams
        key = all_beams.pattern_key, tuple(self.job.given.get(option.name) for option in options.FIGURES)
        return self._step(
            "coverage", key, lambda: coverage(all_beams.pattern(), progress=self.progress, **self.calibration())
        )

    def correlation(self) -> xr.DataArray:
        """The envelope correlation of each pair of beams."""
        all_beams = self.all_beams
        return self._step("correlation", all_beams.pattern_key, lambda: correlation(all_beams.pattern()))

    @property
    def has_error_bars(self) -> bool:
        """Whether the result is a solution with stated errors, which `uncertainty` needs."""
        result = self.result()
        return isinstance(result, Solution) and bool(result.report.error_bars.values[0])

    def uncertainty(self) -> xr.Dataset:
        """The error budget and the figures' intervals, as `nfff.uncertainty` gives them."""
        solution = self.result()
        level = self.job.keywords([BUDGET_LEVEL])
        key = solution, *level.values()
        return self._step("uncertainty", key, lambda: uncertainty(solution, progress=self.progress, **level))

    @property
    def has_sources(self) -> bool:
        """Whether the result is a solution with equivalent sources, which `surface_currents` needs."""
        result = self.result()
        return isinstance(result, Solution) and has_sources(result)

    def surface_currents(self, love: bool) -> xr.Dataset:
        """The equivalent currents as they were fitted, or Love's."""
        solution = self.result()
        return self._step("currents", (solution, love), lambda: currents(solution, love=love))

    def image_keywords(self, size: float | None, delay: float | None) -> dict[str, Any]:
        """The keywords of `nfff.volume_image`. Without a `size` in metres, the cube is the one round a solution's antenna."""
        side, center = enclosing_cube(self.result()) if size is None else (size, (0, 0, 0))
        return {"size": side, "center": self.settings[CENTER] or center, "delay": delay}

    def volume_image(self, **keywords: Any) -> xr.Dataset:
        """The image of what radiates, from the selected frequencies."""
        key = self.pattern_key, str(keywords)
        return self._step("image", key, lambda: volume_image(self.gridded(), progress=self.progress, **keywords))

    def near_field(self, **keywords: Any) -> xr.Dataset:
        """E, H and the power density near the antenna, for the `field_keywords`."""
        key = self.pattern_key, self.beam, str(keywords)
        return self._step("field", key, lambda: quiet_field(self.result(), progress=self.progress, **keywords))

    def account(self, diagnosis: Diagnosis) -> Account:
        """The sentences and the charts of a `diagnosis`, for this unit's beam."""
        dataset = self.diagnosis(diagnosis)
        key = self.all_beams._diagnosis_key(diagnosis), self.beam
        return self._step(
            f"{diagnosis.name} shown", key, lambda: account_of(dataset, self.beam, self.sources(EMBEDDED))
        )

    def diagnosis_warnings(self, diagnosis: Diagnosis) -> list[str]:
        """The warnings of a `diagnosis` that are not among the unit's findings already."""
        known = {finding.text for finding in self.findings()}
        return [warning for warning in warnings_of(self.diagnosis(diagnosis)) if warning not in known]


def field_keywords(plane: str | None, size: str | None, radiated_power: str | None) -> dict[str, Any]:
    """The keywords of `nfff.field`, from the texts that were typed for its flags."""
    keywords = {
        "plane": plane,
        "size": lengths(size, "--size"),
        "radiated_power": watts_in(radiated_power, "--radiated-power"),
    }
    return {name: value for name, value in keywords.items() if value is not None}
