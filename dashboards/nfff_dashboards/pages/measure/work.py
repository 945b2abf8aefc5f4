"""A job's unit as Measure shows it: one frequency at a time, with what its tabs add. This runs off the page's thread."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import xarray as xr

import nfff_core as nfff
from nfff_core.analysis.field_values import watts_in
from nfff_core.analysis.imaging import cube_round
from nfff_core.analysis.inspection import has_sources
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pictures import PatternLevels
from nfff_core.formats import is_assumed_far, lines_of
from nfff_core.jobs import options
from nfff_core.jobs.diagnoses import Diagnosis
from nfff_core.jobs.unit import Unit
from nfff_core.methods.options import CENTER, PROBE
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.model.options import Settings
from nfff_core.model.scan import frequency_indices
from nfff_core.model.summary import gigahertz
from nfff_core.model.terms import BUDGET_LEVEL
from nfff_core.model.units import ANGLE, FREQUENCY, LENGTH, TIME, lengths, numbers, quantity
from nfff_core.plot.diagnoses import Account, account_of
from nfff_core.run.array_options import EMBEDDED
from nfff_core.run.field import quiet_field
from nfff_core.trust.options import ERROR_OPTIONS
from nfff_dashboards.pages.measure.form import label_of

_OF_SCANS = ("Scan and modes", "Range health", "Probe correction")


@dataclass
class Work(Unit):
    """One request.

    Attributes:
        form: its values by name, as they were at that moment.
        pinned: the patterns that the visitor has kept, by name.
    """

    form: dict[str, Any] = field(default_factory=dict)
    pinned: dict[str, xr.Dataset] = field(default_factory=dict)

    def require_answers(self) -> None:
        """Ask where the library would assume: whether a table of angles is a near or a far field."""
        if is_assumed_far(self.opened):
            raise InputError(
                f"{self.name} does not say whether it is a near or a far field. For a scan, give its --distance. "
                f"For a pattern, choose that under {options.HOLDS.flag}."
            )
        if (against := self.job[options.AGAINST]) and is_assumed_far(self.further(options.AGAINST)):
            raise InputError(
                f"{against.name} does not say whether it is a near or a far field. Choose that under {options.AGAINST_HOLDS.flag}."
            )

    def with_chosen_beam(self) -> Self:
        """The same request for the beam that the form names, or else for the file's first."""
        if not self.beams:
            return self
        return replace(self, beam=self.form["beam"] if self.form["beam"] in self.beams else self.beams[0])

    def findings(self) -> list[Finding]:
        """Also those on the standard horn and the tables, and on a beam that the form names and the file lacks."""
        whole, wanted = self.all_beams, self.form["beam"] if self.beams else ""
        of_the_pattern = lines_of(whole.pattern())
        doubts = [Finding("", line) for line in lines_of(whole.figures()) if line not in of_the_pattern]
        absent = (
            [Finding("", f"{self.name} has no beam '{wanted}'.", "note")] if wanted not in ("", *self.beams) else []
        )
        return [*super().findings(), *doubts, *absent]

    def over(self, frequencies: Sequence[float], purpose: str) -> Self:
        """The same request for other `frequencies` of the file."""
        if tuple(frequencies) == (self.frequency,):
            return self
        return replace(
            self, band=tuple(frequencies), purpose="band" if list(frequencies) == self.frequencies else purpose
        )

    def as_judged(self) -> Self:
        """All beams, at all frequencies that the job asks for."""
        return self.all_beams.over(self.asked, "judged")

    def for_export(self) -> Self:
        return (self.all_beams if self.exports_all_beams else self).over(self.exported, "export")

    @property
    def exports_all_beams(self) -> bool:
        return self.form["exported_beams"] == "all"

    @cached_property
    def uncorrected(self) -> Self:
        """The same request with the probe ignored, and with no stated errors."""
        dropped = dict.fromkeys(option.name for option in (PROBE, *ERROR_OPTIONS))
        return replace(self, job=self.job.updated(dropped), purpose=f"{self.purpose} uncorrected")

    @cached_property
    def frequency(self) -> float:
        """The one on show."""
        if (chosen := self.number("at", FREQUENCY)) is not None:
            with suppress(InputError):  # Another unit of a lot may lack it.
                return self.frequencies[frequency_indices(self.frequencies, chosen)[0]]
        return self.asked[0]

    @property
    def selected(self) -> tuple[float, ...]:
        return self.band or (self.frequency,)

    @property
    def exported(self) -> list[float]:
        """The frequencies that the downloads hold: those that were chosen, or else those that are judged, or the one on show."""
        chosen = self.form["exported"] or (self.asked if self.job.specification else ())
        return [hertz for hertz in self.frequencies if hertz in chosen or "all" in chosen] or [self.frequency]

    @cached_property
    def settings(self) -> Settings:
        """Without the budget's level, which needs no new transformation."""
        return Unit(self.job.updated({BUDGET_LEVEL.name: None}), self.files).settings

    def offered(self, titles: Sequence[str]) -> list[str]:
        """Those of the tabs' `titles` that apply to this file."""
        applies = dict.fromkeys(_OF_SCANS, self.is_scan)
        applies |= {"Uncertainty": self.is_scan or self.has_error_bars, "Currents": self.is_scan or self.has_sources}
        applies |= {"Beams": bool(self.beams), "Limits": bool(self.job.specification), "Lot": bool(self.job.scans[1:])}
        return [title for title in titles if applies.get(title, True)]

    def number(self, name: str, units: dict[str, float]) -> float | None:
        """What is typed in one of the page's own fields."""
        return quantity(self.form[name].strip() or None, units, label_of(name))

    @cached_property
    def marker(self) -> tuple[float, float] | None:
        """Its theta and phi in degrees."""
        if (angles := numbers(self.form["marker"].strip() or None, label_of("marker"), ANGLE)) is None:
            return None
        if len(angles) != 2 or not 0 <= angles[0] <= 180:
            raise InputError("The marker needs a θ from 0 to 180 and a φ, in degrees, as in 20, 45.")
        return angles[0], angles[1] % 360

    def gridded(self) -> xr.Dataset:
        """The pattern on a grid, for the pictures and for other tools' formats."""
        pattern = self.pattern()
        return (
            self._step("gridded", self.pattern_key, lambda: nfff.regrid(pattern))
            if "direction" in pattern.dims
            else pattern
        )

    def levels(self, figures: xr.Dataset | None = None) -> PatternLevels:
        """The map, and the cuts through the marker or else the peak that the `figures` give. A typed plane comes before both."""
        theta, phi = self.marker or (None, None)
        typed = self.number("cut", ANGLE)
        view = phi if typed is None else typed, self.form["basis"], self.job[options.REFERENCE], theta or None
        figures = self.figures() if figures is None else figures
        key = self.pattern_key, view, figures.peak_theta_deg.values.tobytes(), figures.cut_phi_deg.values.tobytes()
        return self._step("levels", key, lambda: PatternLevels.of(self.gridded(), figures, *view))

    def others(self) -> dict[str, xr.Dataset]:
        """By name, the patterns to draw over this one: that to compare with, other frequencies, and those that were kept."""
        drawn, against = {}, self.job[options.AGAINST]
        if (reference := self.reference()) is not None:
            key = reference if isinstance(reference, nfff.Solution) else (against, self.selected, self.beam)
            drawn[against.name] = self._step("against drawn", key, lambda: as_pattern(reference))
        for frequency in (
            hertz for hertz in self.frequencies if hertz in self.form["also"] and hertz != self.frequency
        ):
            drawn[gigahertz(frequency)] = self.over([frequency], f"also {frequency}").gridded()
        return drawn | {name: kept for name, kept in self.pinned.items() if kept is not self.gridded()}

    def calibration(self) -> dict[str, Any]:
        """The keywords of `coverage`."""
        keywords = self.all_beams.figure_options()
        return {name: value for name, value in keywords.items() if name not in ("reference", "against")}

    def coverage(self) -> xr.DataArray:
        whole = self.all_beams
        return self._step(
            "coverage",
            (whole.pattern_key, tuple(self.job.given.get(option.name) for option in options.FIGURES)),
            lambda: nfff.coverage(whole.pattern(), progress=self.progress, **self.calibration()),
        )

    def correlation(self) -> xr.DataArray:
        whole = self.all_beams
        return self._step("correlation", whole.pattern_key, lambda: nfff.correlation(whole.pattern()))

    @property
    def has_error_bars(self) -> bool:
        result = self.result()
        return isinstance(result, nfff.Solution) and bool(result.report.error_bars.values[0])

    def uncertainty(self) -> xr.Dataset:
        solution, level = self.result(), self.job.keywords([BUDGET_LEVEL])
        key = solution, *level.values()
        return self._step("uncertainty", key, lambda: nfff.uncertainty(solution, progress=self.progress, **level))

    @property
    def has_sources(self) -> bool:
        result = self.result()
        return isinstance(result, nfff.Solution) and has_sources(result)

    def currents(self) -> xr.Dataset:
        solution, love = self.result(), self.form["current"] == "love"
        return self._step("currents", (solution, love), lambda: nfff.currents(solution, love=love))

    @property
    def can_be_imaged(self) -> bool:
        return self.number("image_size", LENGTH) is not None or isinstance(self.result(), nfff.Solution)

    def image_options(self) -> dict[str, Any]:
        whole, size = self.over(self.frequencies, "band"), self.number("image_size", LENGTH)
        side, center = cube_round(whole.result()) if size is None else (size, (0, 0, 0))
        return {"size": side, "center": self.settings[CENTER] or center, "delay": self.number("delay", TIME)}

    def image(self) -> xr.Dataset:
        """From every frequency."""
        whole, keywords = self.over(self.frequencies, "band"), self.image_options()
        key = whole.pattern_key, str(keywords)
        return self._step("image", key, lambda: nfff.volume_image(whole.gridded(), progress=self.progress, **keywords))

    def field_options(self) -> dict[str, Any]:
        """The keywords of `field`."""
        plane, size, power = (
            self.form[name].strip() or None for name in ("field_plane", "field_size", "radiated_power")
        )
        keywords = {
            "plane": plane,
            "size": lengths(size, "--size"),
            "radiated_power": watts_in(power, "--radiated-power"),
        }
        return {name: value for name, value in keywords.items() if value is not None}

    def field(self) -> xr.Dataset:
        keywords = self.field_options()
        key = self.pattern_key, self.beam, str(keywords)
        return self._step("field", key, lambda: quiet_field(self.result(), progress=self.progress, **keywords))

    def account(self, diagnosis: Diagnosis) -> Account:
        """What its tab shows, for the beam on show."""
        dataset, key = self.diagnosis(diagnosis), (self.all_beams._diagnosis_key(diagnosis), self.beam)
        return self._step(
            f"{diagnosis.name} shown", key, lambda: account_of(dataset, self.beam, self.sources(EMBEDDED))
        )

    @property
    def incident(self) -> float:
        given = self.number("incident", {})
        return 1.0 if given is None else given

    def cross_section(self, pattern: xr.Dataset | None = None) -> xr.Dataset:
        return nfff.radar_cross_section(self.gridded() if pattern is None else pattern, self.incident)
