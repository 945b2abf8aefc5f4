"""From Measure's form to its results. This runs off the page's thread, and each step is kept until its input changes."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
import xarray as xr

import nfff_core as nfff
from nfff_core.analysis.imaging import cube_round
from nfff_core.analysis.inspection import has_sources, lacks_phase
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pictures import PatternLevels
from nfff_core.fields.solution import at_frequency, fitting_step
from nfff_core.formats import Mapping, content_of, frequencies_of, lines_of, open_file, open_scan
from nfff_core.methods.options import CENTER
from nfff_core.model.basics import Progress, no_progress
from nfff_core.model.errors import InputError, MissingFrequencyError
from nfff_core.model.findings import Finding
from nfff_core.model.scan import electric_channels, frequency_indices, pick_frequency
from nfff_core.model.summary import gigahertz
from nfff_core.model.terms import BUDGET_LEVEL
from nfff_core.model.units import ANGLE, TIME, parts_and_boxes
from nfff_core.run.standard import standard_for
from nfff_core.run.transformation import solve
from nfff_core.trust.options import ERROR_OPTIONS
from nfff_dashboards.pages.measure.request import Request
from nfff_dashboards.pages.measure.uploads import Upload

Value = TypeVar("Value")
Steps = dict[str, tuple[Hashable, Any]]
"""By a step's name, what its latest value depends on, and that value."""
_OF_SCANS = ("Scan and modes", "Range health", "Probe correction")


@dataclass
class Work(Request):
    """One request.

    Attributes:
        picked: the frequency chosen from the list, where the form's field holds several.
        steps: shared with the requests before and after it.
        pinned: the patterns that the visitor has kept, by name.
        band: the frequencies to work on, in place of the one on show. Its steps are kept apart, under `purpose`.
    """

    picked: float | None
    steps: Steps
    pinned: dict[str, xr.Dataset]
    progress: Progress = no_progress
    band: tuple[float, ...] = ()
    purpose: str = ""

    def over(self, frequencies: Sequence[float], purpose: str) -> Self:
        """The same request for other `frequencies` of the file."""
        if tuple(frequencies) == (self.frequency,):
            return self
        return replace(
            self, band=tuple(frequencies), purpose="band" if list(frequencies) == self.frequencies else purpose
        )

    def for_export(self) -> Self:
        return self.over(self.exported, "export")

    @cached_property
    def opened(self) -> Any:
        """Every frequency of the scan, or of a pattern or solution that was opened in its place."""
        if isinstance(self.sources[0].content, xr.Dataset):
            return self.sources[0].content

        def read(mapping: Mapping) -> Any:
            files = [source.file for source in self.sources]
            return self._kept(
                "opened",
                (self.sources, mapping),
                lambda: open_scan(files, mapping) if files[1:] else open_file(files[0], mapping),
            )

        # A list supplies each block's frequency; one value only does so if the file has none, and otherwise picks.
        supplied = replace(self.mapping, frequency=self.asked)
        if len(self.asked or ()) > 1 or self.steps.get("opened", [None])[0] == (self.sources, supplied):
            return read(supplied)
        try:
            return read(self.mapping)
        except MissingFrequencyError:
            if self.asked is None:
                raise
        return read(supplied)

    @property
    def is_scan(self) -> bool:
        return content_of(self.opened) == "scan"

    @property
    def scan(self) -> xr.Dataset:
        if not self.is_scan:
            raise InputError("This file holds a far field, and that needs a near-field scan.")
        return self.opened

    @cached_property
    def frequencies(self) -> list[float]:
        return list(frequencies_of(self.opened))

    @cached_property
    def frequency(self) -> float:
        """The one on show."""
        asked = self.asked or self.frequencies
        wanted = self.picked if len(asked) > 1 and self.picked in self.frequencies else asked[0]
        return self.frequencies[frequency_indices(self.frequencies, wanted)[0]]

    @property
    def selected(self) -> tuple[float, ...]:
        return self.band or (self.frequency,)

    @property
    def exported(self) -> list[float]:
        """The frequencies that the downloads hold: those that were chosen, or else the one on show."""
        chosen = self.form["exported"]
        return [one for one in self.frequencies if one in chosen or "all" in chosen] or [self.frequency]

    def at_selected(self, found: Any) -> Any:
        """A scan, pattern or solution at the `selected` frequencies."""
        return (at_frequency if isinstance(found, nfff.Solution) else pick_frequency)(found, self.selected)

    def offered(self, titles: Sequence[str]) -> list[str]:
        """Those of the tabs' `titles` that apply to this file."""
        applies = dict.fromkeys(_OF_SCANS, self.is_scan)
        applies |= {"Uncertainty": self.is_scan or self.has_error_bars, "Currents": self.is_scan or self.has_sources}
        return [title for title in titles if applies.get(title, True)]

    @property
    def used_files(self) -> list[Upload]:
        """The scan's files, and the further ones that the form has in use."""
        further = [self.file(f"{name}_file") for name in self.probes_from_files]
        further += [self.start_file if self.is_scan else None, self.file("standard_file"), self.file("against_file")]
        return [*self.sources, *self.used_meshes, *filter(None, further)]

    @property
    def start_file(self) -> Upload | None:
        """It stays open, but only counts for a scan that needs it."""
        upload = self.file("start_file")
        return upload if upload and lacks_phase(self.scan, self.settings) else None

    def by_channel(self, probes: list[Any]) -> Any:
        channels = electric_channels(self.scan)
        if len(probes) == 2 != len(channels):
            raise InputError(f"A second probe needs a scan with two channels, and this one has {len(channels)}.")
        return probes[0] if len(probes) == 1 else dict(zip(channels, probes))

    def solution(self, corrected: bool = True) -> nfff.Solution:
        """The scan's, with the probe `corrected` for or not."""
        settings = self.settings if corrected else self.settings.without(ERROR_OPTIONS)
        files = {
            "probe": self.by_channel(self.probes) if corrected and self.has_probe else None,
            "mesh": tuple(one.file for one in self.used_meshes),
            "start": self.start_file and self.start_file.file,
        }
        key = self._source_key, settings, tuple(self.probes) if corrected else (), self.used_meshes, self.start_file
        found = self._step(f"solution {corrected}", key, lambda: self._solved({**settings.values, **files}))
        return self._switched(found, corrected)

    def _solved(self, keywords: dict[str, Any]) -> nfff.Solution:
        """A gate needs the whole sweep, also for one frequency."""
        if not self.band:
            return solve(self.scan, keywords | {"frequency": self.frequency}, self.progress)
        return self.at_selected(
            solve(self.scan if keywords["gate"] else self.at_selected(self.scan), keywords, self.progress)
        )

    def result(self, corrected: bool = True) -> Any:
        """The solution, or the pattern or solution that was opened."""
        if self.is_scan:
            return self.solution(corrected)
        found = self._step("picked", self._source_key, lambda: self.at_selected(self.opened))
        return self._switched(found, True) if isinstance(found, nfff.Solution) else found

    def pattern(self, corrected: bool = True) -> xr.Dataset:
        origin, turn = self.moves

        def moved() -> xr.Dataset:
            found = self.result(corrected)
            if isinstance(found, nfff.Solution):
                found = found.far_field(fitting_step(self.result()))
            elif "direction" in found.dims:
                found = nfff.regrid(found)
            found = found if origin is None else nfff.move_origin(found, origin)
            return found if turn is None else nfff.rotate(found, *turn)

        return self._step(f"pattern {corrected}", self._pattern_key(corrected), moved)

    def findings(self) -> list[Finding]:
        """The result's warnings, what was inferred while reading, and a note if the pattern to compare with does not apply."""
        result = self.result()
        own = result.findings if isinstance(result, nfff.Solution) else [Finding("", one) for one in lines_of(result)]
        notes = list(lines_of(self.opened, "notes"))
        if (other := self.file("against_file")) and self.reference() is None:
            notes.append(f"{other.name} has no pattern at {gigahertz(self.frequency)}, so it is not compared.")
        return [*(one for one in own if one.is_warning), *(Finding("", one, "note") for one in notes)]

    def figure_options(self) -> dict[str, Any]:
        options: dict[str, Any] = self._feed() | {
            "reference": self.number("reference", ANGLE),
            "against": self.reference(),
        }
        if (horn := self.file("standard_file")) and "standard_gain" in options:
            only, probe = Mapping(frequency=self.selected), self.by_channel(self.probes) if self.is_scan else None
            key = horn, only, tuple(self.probes), self.sources
            options["standard"] = self._step(
                "standard", key, lambda: standard_for(self.pattern(), open_file(horn.file, only), probe, self.progress)
            )
        return {name: value for name, value in options.items() if value is not None}

    def figures(self) -> xr.Dataset:
        pattern, options = self.pattern(), self.figure_options()
        files = self.file("standard_file"), self.file("against_file")
        key = self._pattern_key(), str(self._feed()), options.get("reference"), files
        return self._step("figures", key, lambda: nfff.figures(pattern, progress=self.progress, **options))

    def levels(self, corrected: bool = True) -> PatternLevels:
        """The map, and the cuts through the marker or else the peak. A typed plane comes before both."""
        theta, phi = self.marker or (None, None)
        typed = self.number("cut", ANGLE)
        view = phi if typed is None else typed, self.form["basis"], self.number("reference", ANGLE), theta or None
        key = self._pattern_key(corrected), view
        return self._step(
            f"levels {corrected}", key, lambda: PatternLevels.of(self.pattern(corrected), self.figures(), *view)
        )

    def reference(self) -> Any:
        """The pattern to compare with, or that of a scan; None if there is none, or if it lacks a frequency."""
        if (other := self.file("against_file")) is None:
            return None

        def opened() -> Any:
            try:
                return open_file(other.file, Mapping())
            except MissingFrequencyError:
                return None

        found = self._kept("against", other, opened)
        if found is None:
            found = self._step(
                "against at", (other, self.selected), lambda: open_file(other.file, Mapping(frequency=self.selected))
            )
        try:
            here = self.at_selected(found)
        except InputError:
            return None
        if content_of(here) != "scan":
            return here
        return self._step("against solved", (other, self.selected), lambda: solve(here, {}, self.progress))

    def others(self) -> dict[str, xr.Dataset]:
        """By name, the patterns to draw over this one: that to compare with, other frequencies, and those that were kept."""
        drawn, other = {}, self.file("against_file")
        if other and (reference := self.reference()) is not None:
            drawn[other.name] = self._step("against drawn", (other, self.selected), lambda: as_pattern(reference))
        for frequency in (one for one in self.frequencies if one in self.form["also"] and one != self.frequency):
            drawn[gigahertz(frequency)] = self.over([frequency], f"also {frequency}").pattern()
        return drawn | {name: one for name, one in self.pinned.items() if one is not self.pattern()}

    @property
    def has_error_bars(self) -> bool:
        result = self.result()
        return isinstance(result, nfff.Solution) and bool(result.report.error_bars.values[0])

    def uncertainty(self) -> xr.Dataset:
        solution, options = self.result(), self.typed([BUDGET_LEVEL])
        return self._step(
            "uncertainty",
            (solution, str(options)),
            lambda: nfff.uncertainty(solution, progress=self.progress, **options),
        )

    @property
    def has_sources(self) -> bool:
        result = self.result()
        return isinstance(result, nfff.Solution) and has_sources(result)

    def currents(self) -> xr.Dataset:
        solution, love = self.result(), self.form["current"] == "love"
        return self._step("currents", (solution, love), lambda: nfff.currents(solution, love=love))

    @property
    def can_be_imaged(self) -> bool:
        return self.image_size is not None or isinstance(self.result(), nfff.Solution)

    def image_options(self) -> dict[str, Any]:
        whole = self.over(self.frequencies, "band")
        side, center = cube_round(whole.result()) if self.image_size is None else (self.image_size, (0, 0, 0))
        return {"size": side, "center": self.settings[CENTER] or center, "delay": self.number("delay", TIME)}

    def image(self) -> xr.Dataset:
        """From every frequency."""
        whole, options = self.over(self.frequencies, "band"), self.image_options()
        key = whole._pattern_key(), str(options)
        return self._step("image", key, lambda: nfff.volume_image(whole.pattern(), progress=self.progress, **options))

    def cross_section(self, pattern: xr.Dataset | None = None) -> xr.Dataset:
        return nfff.radar_cross_section(self.pattern() if pattern is None else pattern, self.incident)

    @property
    def _source_key(self) -> Hashable:
        """What the opened data at the selected frequencies depends on."""
        return self.sources, self.mapping, tuple(self.frequencies), self.selected

    def _pattern_key(self, corrected: bool = True) -> Hashable:
        result = self.result(corrected)
        return result if isinstance(result, nfff.Solution) else self._source_key, str(self.moves)

    def _switched(self, solution: nfff.Solution, corrected: bool) -> nfff.Solution:
        if not (off := self.listed("off")):
            return solution
        parts, boxes = parts_and_boxes(off, "Switch off")
        return self._step(f"off {corrected}", (solution, *off), lambda: nfff.switch_off(solution, parts, box=boxes))

    def _feed(self) -> dict[str, Any]:
        """The gains, powers and reflections. Of one that is given for each frequency, it has the selected ones."""
        places = frequency_indices(self.frequencies, self.selected)
        picked = {
            name: np.take(own, places).tolist() if len(own) == len(self.frequencies) else own
            for name, own in self.feed.items()
        }
        return {name: own[0] if len(own) == 1 else tuple(own) for name, own in picked.items()}

    def _step(self, name: str, key: Hashable, compute: Callable[[], Value]) -> Value:
        return self._kept(f"{self.purpose} {name}", key, compute)

    def _kept(self, name: str, key: Hashable, compute: Callable[[], Value]) -> Value:
        held = self.steps.get(name)
        if held is None or held[0] != key:
            held = self.steps[name] = key, compute()
        return held[1]
