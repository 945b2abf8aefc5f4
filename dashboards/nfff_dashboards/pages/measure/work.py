"""From Measure's form to its results. This runs off the page's thread, and each step is kept until its input changes."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, TypeVar

import xarray as xr

import nfff_core as nfff
from nfff_core.analysis.imaging import cube_round
from nfff_core.analysis.inspection import lacks_phase
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pictures import PatternLevels
from nfff_core.fields.probes import ProbeModel, named_probe
from nfff_core.fields.solution import at_frequency, fitting_step
from nfff_core.formats import Mapping, content_of, frequencies_of, open_file, open_scan
from nfff_core.formats.files import named_file
from nfff_core.formats.probes import open_probe
from nfff_core.methods.options import CENTER
from nfff_core.model.basics import Progress, no_progress
from nfff_core.model.errors import InputError, MissingFrequencyError
from nfff_core.model.options import Option, Settings, from_texts
from nfff_core.model.scan import electric_channels, frequency_indices, pick_frequency
from nfff_core.model.terms import BUDGET_LEVEL
from nfff_core.model.units import (
    ANGLE,
    FREQUENCY,
    LENGTH,
    POWER,
    TIME,
    lengths,
    numbers,
    parts_and_boxes,
    quantity,
    turns,
)
from nfff_core.run.options import all_options
from nfff_core.run.transformation import open_or_solve, solve
from nfff_core.studies.examples import EXAMPLES
from nfff_core.trust.options import ERROR_OPTIONS, asks_for_errors
from nfff_dashboards.pages.measure.form import FILE, FOR_READING, Form, typed_options
from nfff_dashboards.state import parameter_from_text

Value = TypeVar("Value")
_FEED = {"probe_gain": None, "standard_gain": None, "incident_power": POWER, "accepted_power": POWER}
_FEED |= {"efficiency": {}, "reflection": {}, "standard_reflection": {}}


@dataclass(frozen=True, eq=False)
class Upload:
    """Bytes or a dataset, never a path."""

    name: str
    content: Any
    code: str = ""
    """The Python that gives a dataset."""

    @property
    def file(self) -> Any:
        return named_file(self.name, self.content)

    @cached_property
    def probe(self) -> ProbeModel:
        return open_probe(self.file)


@cache
def example(name: str) -> Upload:
    return Upload(f"{EXAMPLES[name].label} (simulated)", EXAMPLES[name].build(), f"nfff.studies.example_scan({name!r})")


@dataclass
class Work:
    """One request. `kept` is shared with the requests before and after it."""

    form: dict[str, Any]
    scans: tuple[Upload, ...]
    meshes: tuple[Upload, ...]
    files: dict[str, Upload]
    picked: float | None
    """The frequency chosen from the list, where the form's field holds several."""
    kept: dict[str, tuple[Hashable, Any]]
    pinned: dict[str, xr.Dataset]
    """The patterns that the visitor has kept, by name."""
    progress: Progress = field(default=no_progress)

    @cached_property
    def sources(self) -> tuple[Upload, ...]:
        return self.scans if self.form["example"] == FILE else (example(self.form["example"]),)

    @property
    def name(self) -> str:
        more = f" and {len(self.sources) - 2:,} more" if len(self.sources) > 3 else ""
        return ", ".join(source.name for source in self.sources[: 2 if more else 3]) + more

    @cached_property
    def mapping(self) -> Mapping:
        """The file options, without the frequency."""
        given: dict[str, Any] = {name: None if self.form[name] == "auto" else self._text(name) for name in FOR_READING}
        given["distance"] = self.number("distance", LENGTH)
        given["block"] = parameter_from_text("modes", given["block"] or "auto")
        return Mapping(**given)

    @cached_property
    def opened(self) -> Any:
        """Every frequency of the scan, or of a pattern or solution that was opened in its place."""
        if isinstance(self.sources[0].content, xr.Dataset):
            return self.sources[0].content

        def read(mapping: Mapping) -> Any:
            files = [source.file for source in self.sources]
            return open_scan(files, mapping) if len(files) > 1 else open_file(files[0], mapping)

        # A list supplies each block's frequency; one value only does so if the file has none, and otherwise picks.
        supplied = replace(self.mapping, frequency=self.asked)
        try:
            mapping = supplied if len(self.asked or ()) > 1 else self.mapping
            return self._step("opened", (self.sources, mapping), lambda: read(mapping))
        except MissingFrequencyError:
            if self.asked is None:
                raise
        return self._step("opened", (self.sources, supplied), lambda: read(supplied))

    @property
    def is_scan(self) -> bool:
        return content_of(self.opened) == "scan"

    @property
    def scan(self) -> xr.Dataset:
        if not self.is_scan:
            raise InputError("This file holds a far field, and this tab needs a near-field scan.")
        return self.opened

    @cached_property
    def frequencies(self) -> list[float]:
        return list(frequencies_of(self.opened))

    @cached_property
    def frequency(self) -> float:
        asked = self.asked or self.frequencies
        wanted = self.picked if len(asked) > 1 and self.picked in self.frequencies else asked[0]
        return self.frequencies[frequency_indices(self.frequencies, wanted)[0]]

    @property
    def key(self) -> Hashable:
        """What the opened data depends on."""
        return self.sources, self.mapping, tuple(self.frequencies)

    @cached_property
    def probes(self) -> list[ProbeModel]:
        """The first channel's, and the second's if that differs."""
        return [self._probe(name) for name in ("probe", "second_probe") if self.form[name] != "same"]

    @property
    def has_probe(self) -> bool:
        """Whether there is anything but an ideal dipole to correct for."""
        return [model.label for model in self.probes] != ["dipole"]

    @cached_property
    def settings(self) -> Settings:
        """Without the files, and without the budget's level, which needs no new transformation."""
        return Settings.checked(all_options(), self.typed([one for one in typed_options() if one is not BUDGET_LEVEL]))

    @property
    def keywords(self) -> dict[str, Any]:
        """Those of the settings that differ from their defaults."""
        return {option.name: self.settings[option] for option in self.settings.changed(all_options())}

    def uncertainty(self) -> xr.Dataset:
        solution, options = self.result(), self.typed([BUDGET_LEVEL])
        if self.is_scan and not asks_for_errors(self.settings):
            raise InputError("State an error under 'Error bars' on the left. An SNR of auto needs no data sheet.")
        key = self._pattern_key(False), str(options)
        return self._step("uncertainty", key, lambda: nfff.uncertainty(solution, progress=self.progress, **options))

    def typed(self, options: Sequence[Option[Any]]) -> dict[str, Any]:
        """The keywords that the form's fields give for those `options`."""
        return from_texts({one: self.form[one.name] for one in options}, lambda one: str(Form.param[one.name].label))

    def solution(self, every: bool = False, corrected: bool = True) -> nfff.Solution:
        """Of the chosen frequency, or of `every` one."""
        settings = self.settings if corrected else self.settings.without(ERROR_OPTIONS)
        frequency, probes = None if every else self.frequency, tuple(self.probes) if corrected else ()
        files = {
            "probe": self.by_channel(self.probes) if corrected and self.has_probe else None,
            "mesh": tuple(one.file for one in self.used_meshes),
            "start": self.start_file and self.start_file.file,
        }
        key = self.key, settings, frequency, probes, self.used_meshes, self.start_file
        keywords = {**settings.values, **files, "frequency": frequency}
        found = self._step(f"solution {every} {corrected}", key, lambda: solve(self.scan, keywords, self.progress))
        return self._switched(found, f"{every} {corrected}")

    def _switched(self, solution: nfff.Solution, name: str) -> nfff.Solution:
        if not (off := self.listed("off")):
            return solution
        parts, boxes = parts_and_boxes(off, "Switch off")
        return self._step(f"off {name}", (solution, *off), lambda: nfff.switch_off(solution, parts, box=boxes))

    def currents(self) -> xr.Dataset:
        solution, love = self.result(), self.form["current"] == "love"
        if not isinstance(solution, nfff.Solution):
            raise InputError("This file holds a far field, and currents need a scan or a solution.")
        return self._step("currents", (self._pattern_key(False), love), lambda: nfff.currents(solution, love=love))

    def image_options(self) -> dict[str, Any]:
        size, result = self.number("image_size", LENGTH), self.result(every=True)
        if size is None and not isinstance(result, nfff.Solution):
            raise InputError("A pattern does not say how large its antenna is. Give the cube's side.")
        side, center = cube_round(result) if size is None else (size, (0, 0, 0))
        return {"size": side, "center": self.settings[CENTER] or center, "delay": self.number("delay", TIME)}

    def image(self) -> xr.Dataset:
        options, pattern = self.image_options(), self.pattern(every=True)
        key = self._pattern_key(True), str(options)
        return self._step("image", key, lambda: nfff.volume_image(pattern, progress=self.progress, **options))

    def cross_section(self, pattern: xr.Dataset | None = None) -> xr.Dataset:
        return nfff.radar_cross_section(self.pattern() if pattern is None else pattern, self.incident)

    @property
    def incident(self) -> float:
        given = self.number("incident", {})
        return 1.0 if given is None else given

    def pattern(self, every: bool = False, corrected: bool = True) -> xr.Dataset:
        origin, turn = self.moves

        def moved() -> xr.Dataset:
            found = self.result(every, corrected)
            if isinstance(found, nfff.Solution):
                found = found.far_field(fitting_step(found if corrected else self.solution()))
            elif "direction" in found.dims:
                found = nfff.regrid(found)
            found = found if origin is None else nfff.move_origin(found, origin)
            return found if turn is None else nfff.rotate(found, *turn)

        return self._step(f"pattern {every} {corrected}", self._pattern_key(every, corrected), moved)

    def result(self, every: bool = False, corrected: bool = True) -> Any:
        """The solution, or the pattern or solution that was opened."""
        if self.is_scan:
            return self.solution(every, corrected)
        pick: Any = at_frequency if isinstance(self.opened, nfff.Solution) else pick_frequency
        found = self.opened if every else pick(self.opened, self.frequency)
        return self._switched(found, str(every)) if isinstance(found, nfff.Solution) else found

    def _pattern_key(self, every: bool, corrected: bool = True) -> Hashable:
        source = (
            self.solution(every, corrected) if self.is_scan else (self.key, every or self.frequency, self.form["off"])
        )
        return source, str(self.moves)

    def figure_options(self, every: bool = False) -> dict[str, Any]:
        options: dict[str, Any] = self._feed(every) | {"reference": self.number("reference", ANGLE)}
        only = Mapping(frequency=tuple(self.frequencies if every else [self.frequency]))
        if horn := self.files.get("standard_file") if "standard_gain" in options else None:
            probe = self.by_channel(self.probes)
            key = horn, only, tuple(self.probes)
            options["standard"] = self._step(
                "standard", key, lambda: open_or_solve(horn.file, only, probe, self.progress)
            )
        options["against"] = self.reference(every)
        return {name: value for name, value in options.items() if value is not None}

    def reference(self, every: bool = False) -> Any:
        """The pattern to compare with; None if there is none, or if it lacks a frequency and is set aside."""
        if (other := self.files.get("against_file")) is None:
            return None
        wanted = tuple(self.frequencies if every else [self.frequency])

        def opened() -> Any:
            try:
                return open_file(other.file, Mapping(), "pattern")
            except MissingFrequencyError:
                return open_file(other.file, Mapping(frequency=wanted), "pattern")

        found = self._step("against", (other, wanted), opened)
        try:
            return (at_frequency if isinstance(found, nfff.Solution) else pick_frequency)(found, wanted)
        except InputError:
            return None

    @property
    def set_aside(self) -> list[str]:
        """A note if the pattern to compare with does not apply."""
        if "against_file" not in self.files or self.reference() is not None:
            return []
        return [
            f"{self.files['against_file'].name} has no pattern at {self.frequency / 1e9:.9g} GHz, so it is not compared."
        ]

    def others(self) -> dict[str, xr.Dataset]:
        """By name, the patterns to draw over this one: that to compare with, and those that were kept."""
        reference = self.reference()
        kept = {name: one for name, one in self.pinned.items() if one is not self.pattern()}
        return ({} if reference is None else {self.files["against_file"].name: as_pattern(reference)}) | kept

    def figures(self, every: bool = False) -> xr.Dataset:
        pattern, options = self.pattern(every), self.figure_options(every)
        key = (
            self._pattern_key(every),
            str(self._feed(every)),
            options.get("reference"),
            *self.files.values(),
        )
        return self._step(f"figures {every}", key, lambda: nfff.figures(pattern, progress=self.progress, **options))

    def levels(self, corrected: bool = True) -> PatternLevels:
        view = self.number("cut", ANGLE), self.form["basis"], self.number("reference", ANGLE)
        return PatternLevels.of(self.pattern(corrected=corrected), self.figures(), *view)

    def number(self, name: str, units: dict[str, float]) -> float | None:
        return quantity(self._text(name), units, str(Form.param[name].label))

    @cached_property
    def asked(self) -> tuple[float, ...] | None:
        return numbers(self._text("frequency"), "Frequency", FREQUENCY)

    @cached_property
    def moves(self) -> tuple[tuple[float, ...] | None, tuple[str, list[float]] | None]:
        return lengths(self._text("origin"), "Phase origin"), turns(self._text("rotate"), "Turn the antenna")

    def _feed(self, every: bool) -> dict[str, Any]:
        given = {name: numbers(self._text(name), str(Form.param[name].label), units) for name, units in _FEED.items()}
        held = self.frequencies
        index = held.index(self.frequency)
        return {
            name: values[0] if len(values) == 1 else values[index] if len(values) == len(held) and not every else values
            for name, values in given.items()
            if values
        }

    def _probe(self, name: str) -> ProbeModel:
        choice = self.form[name]
        if choice == FILE:
            return self.files[f"{name}_file"].probe
        model = named_probe(
            f"{choice}:{self._text('probe_size') or ''}" if choice in ("rectangular", "circular") else choice
        )
        assert model is not None
        return model

    def by_channel(self, probes: list[Any]) -> Any:
        channels = electric_channels(self.scan)
        if len(probes) == 2 != len(channels):
            raise InputError(f"A second probe needs a scan with two channels, and this one has {len(channels)}.")
        return probes[0] if len(probes) == 1 else dict(zip(channels, probes))

    @property
    def start_file(self) -> Upload | None:
        """It stays open, but only counts for a scan that needs it."""
        upload = self.files.get("start_file")
        return upload if upload and lacks_phase(self.scan, self.settings) else None

    @property
    def used_meshes(self) -> tuple[Upload, ...]:
        return self.meshes if self.form["meshes"] == FILE else ()

    def listed(self, name: str) -> list[str]:
        return [one.strip() for one in self.form[name].split(";") if one.strip()]

    def _text(self, name: str) -> str | None:
        return self.form[name].strip() or None

    def _step(self, name: str, key: Hashable, compute: Callable[[], Value]) -> Value:
        held = self.kept.get(name)
        if held is None or held[0] != key:
            held = self.kept[name] = key, compute()
        return held[1]
