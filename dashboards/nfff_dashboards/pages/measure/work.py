"""A job's unit as Measure shows it: one frequency at a time, with what its tabs add. This runs off the page's thread."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import xarray as xr

import nfff_core as nfff
from nfff_core import InputError
from nfff_core.jobs.frontend import Finding, gigahertz, units
from nfff_core.jobs.frontend.unit import InteractiveUnit, PatternLevels, field_keywords
from nfff_dashboards.pages.measure.form import label_of

_OF_SCANS = ("Scan and modes", "Range health", "Probe correction")
"""The tabs that need a near-field scan."""


@dataclass
class Work(InteractiveUnit):
    """One request of the page: the unit on show, with what its form says beyond the job.

    Attributes:
        form: the form's values by name, as they were at that moment.
        pinned: the patterns that the visitor has kept, by name.
    """

    form: dict[str, Any] = field(default_factory=dict)
    pinned: dict[str, xr.Dataset] = field(default_factory=dict)

    def with_chosen_beam(self) -> Self:
        """The same request for the beam that the form names, or else for the file's first."""
        if not self.beams:
            return self
        return replace(self, beam=self.form["beam"] if self.form["beam"] in self.beams else self.beams[0])

    def findings(self) -> list[Finding]:
        """The unit's findings, and a note on a beam that the form names and the file lacks."""
        wanted = self.form["beam"]
        if self.beams and wanted not in ("", *self.beams):
            return [*super().findings(), Finding("", f"{self.name} has no beam '{wanted}'.", "note")]
        return super().findings()

    def over(self, frequencies: Sequence[float], purpose: str) -> Self:
        """The same request for other `frequencies` of the file."""
        if tuple(frequencies) == (self.frequency,):
            return self
        if list(frequencies) == self.frequencies:
            purpose = "band"  # All requests for the full band share their steps.
        return replace(self, band=tuple(frequencies), purpose=purpose)

    def as_judged(self) -> Self:
        """The same request for all beams, at all frequencies that the job asks for."""
        return self.all_beams.over(self.asked, "judged")

    def for_export(self) -> Self:
        """The same request for the beams and the frequencies that the downloads hold."""
        return (self.all_beams if self.exports_all_beams else self).over(self.exported, "export")

    @property
    def exports_all_beams(self) -> bool:
        return self.form["exported_beams"] == "all"

    @cached_property
    def frequency(self) -> float:
        """The frequency on show, in hertz."""
        if (chosen := self.number("at", units.FREQUENCY)) is not None:
            with suppress(InputError):  # Another unit of a lot may lack it.
                return self.frequency_in_file(chosen)
        return self.asked[0]

    @property
    def selected(self) -> tuple[float, ...]:
        return self.band or (self.frequency,)

    @property
    def exported(self) -> list[float]:
        """The frequencies that the downloads hold: those that were chosen, or else those that are judged, or the one on show."""
        chosen = self.form["exported"] or (self.asked if self.job.specification else ())
        return [hertz for hertz in self.frequencies if hertz in chosen or "all" in chosen] or [self.frequency]

    def offered(self, titles: Sequence[str]) -> list[str]:
        """Those of the tabs' `titles` that apply to this file."""
        applies = dict.fromkeys(_OF_SCANS, self.is_scan)
        applies |= {"Uncertainty": self.is_scan or self.has_error_bars, "Currents": self.is_scan or self.has_sources}
        applies |= {"Beams": bool(self.beams), "Limits": bool(self.job.specification), "Lot": len(self.job.scans) > 1}
        return [title for title in titles if applies.get(title, True)]

    def number(self, name: str, known_units: dict[str, float]) -> float | None:
        """The number that is typed in one of the page's own fields; None if that is empty."""
        return units.quantity(self.form[name].strip() or None, known_units, label_of(name))

    @cached_property
    def marker(self) -> tuple[float, float] | None:
        """The marker's theta and phi in degrees."""
        angles = units.numbers(self.form["marker"].strip() or None, label_of("marker"), units.ANGLE)
        if angles is None:
            return None
        if len(angles) != 2 or not 0 <= angles[0] <= 180:
            raise InputError("The marker needs a θ from 0 to 180 and a φ, in degrees, as in 20, 45.")
        return angles[0], angles[1] % 360

    def levels(self, figures: xr.Dataset | None = None) -> PatternLevels:
        """The map, and the cuts through the marker or else the peak that the `figures` give. A typed plane comes before both."""
        theta, phi = self.marker or (None, None)
        typed = self.number("cut", units.ANGLE)
        figures = self.figures() if figures is None else figures
        return self.pattern_levels(figures, self.form["basis"], theta or None, phi if typed is None else typed)

    def others(self) -> dict[str, xr.Dataset]:
        """By name, the patterns to draw over this one: that to compare with, other frequencies, and those that were kept."""
        drawn = self.reference_patterns()
        for frequency in self.frequencies:
            if frequency in self.form["also"] and frequency != self.frequency:
                drawn[gigahertz(frequency)] = self.over([frequency], f"also {frequency}").gridded()
        return drawn | {name: kept for name, kept in self.pinned.items() if kept is not self.gridded()}

    def currents(self) -> xr.Dataset:
        """The equivalent currents of the kind that the form names."""
        return self.surface_currents(love=self.form["current"] == "love")

    @property
    def can_be_imaged(self) -> bool:
        return self.number("image_size", units.LENGTH) is not None or isinstance(self.result(), nfff.Solution)

    def image_options(self) -> dict[str, Any]:
        """The keywords of `volume_image`."""
        size, delay = self.number("image_size", units.LENGTH), self.number("delay", units.TIME)
        return self.over(self.frequencies, "band").image_keywords(size, delay)

    def image(self) -> xr.Dataset:
        """The volume image from every frequency of the file."""
        return self.over(self.frequencies, "band").volume_image(**self.image_options())

    def field_options(self) -> dict[str, Any]:
        """The keywords of `field`."""
        names = "field_plane", "field_size", "radiated_power"
        return field_keywords(*(self.form[name].strip() or None for name in names))

    def field(self) -> xr.Dataset:
        """E, H and the power density on the plane that the form describes."""
        return self.near_field(**self.field_options())

    @property
    def incident(self) -> float:
        """The incident plane wave's amplitude in V/m."""
        given = self.number("incident", {})
        return 1.0 if given is None else given

    def cross_section(self, pattern: xr.Dataset | None = None) -> xr.Dataset:
        """The radar cross section of the pattern on show, or of a `pattern` that was cut from it."""
        return nfff.radar_cross_section(self.gridded() if pattern is None else pattern, self.incident)
