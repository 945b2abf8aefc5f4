"""One unit of a job, from its opened files to its verdict and its report."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from operator import attrgetter
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr

from nfff_core import formats
from nfff_core.analysis import views
from nfff_core.analysis.compliance import Judgement, judge
from nfff_core.analysis.currents import switch_off
from nfff_core.analysis.diagnosis_figures import diagnosis_figures
from nfff_core.analysis.gains.calibration import probe_of
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.fields.probes import PROBE_NAMES, ProbeModel, named_probe
from nfff_core.formats.files import replacing
from nfff_core.jobs import options
from nfff_core.jobs.diagnoses import Diagnosis, diagnoses_in
from nfff_core.jobs.job import JobFile, files_in, unit_name, with_files_as
from nfff_core.jobs.opened_unit import OpenedUnit, Value
from nfff_core.methods.options import PROBE, TIME_CONVENTION
from nfff_core.methods.phaseless.options import START
from nfff_core.methods.sources.options import MESH
from nfff_core.model.beams import matching_beam
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.model.options import Option, Settings
from nfff_core.model.scan import frequency_indices
from nfff_core.model.summary import gigahertz
from nfff_core.results.solution import Solution, pattern_step_for
from nfff_core.run.array_options import EMBEDDED
from nfff_core.run.figures import figures
from nfff_core.run.gain_options import FEED, STANDARD, STANDARD_PROBE
from nfff_core.run.options import all_options
from nfff_core.run.stages import stages_for
from nfff_core.run.standard_horn import standard_for
from nfff_core.run.transformation import solve


def _shared_by_beams(step: Callable[[Any], Value]) -> Callable[[Any], Value]:
    """A `step` that is taken for all beams together. A unit with a `beam` gets that part of its value."""

    @wraps(step)
    def picking(unit: Any) -> Value:
        of_all_beams = step(unit.all_beams)
        if not unit.beam:
            return of_all_beams
        # The value for all beams is kept beside its part, so that no later object can take its id.
        key = id(of_all_beams), unit.beam
        of_beam, _ = unit._step(
            f"beam's {step.__name__}", key, lambda: (matching_beam(of_all_beams, unit.beam), of_all_beams)
        )
        return of_beam

    return picking


@dataclass
class Unit(OpenedUnit):
    """One unit's scan, result, pattern, figures and verdict, of that `beam` or of all if that is empty."""

    beam: str = ""

    @property
    def all_beams(self) -> Self:
        """This unit without its choice of a beam."""
        return replace(self, beam="") if self.beam else self

    @property
    @_shared_by_beams
    def scan(self) -> xr.Dataset:
        """The near-field scan, or an `InputError` if the file holds a far field."""
        if not self.is_scan:
            raise InputError("This file holds a far field, and that needs a near-field scan.")
        return self.opened

    @cached_property
    def settings(self) -> Settings:
        """The transformation's settings, without its files and its frequency."""
        typed = [option for option in (*options.transforming(), TIME_CONVENTION) if not option.kind.is_file]
        return Settings.checked(all_options(), self.job.keywords(typed))

    @cached_property
    def probe(self) -> ProbeModel | dict[str, ProbeModel] | None:
        """The probe's model for all channels, or for each by its name; None if the job names none."""
        return _probe_models(self.job[PROBE])

    @_shared_by_beams
    def solution(self) -> Solution:
        """The scan's solution, with the sources that are switched off left out."""
        return self._switched(
            self._step("solution", (self._source_key, self._solving_key), lambda: self._solved(self.scan))
        )

    @_shared_by_beams
    def result(self) -> Any:
        """The solution, or the pattern or solution that was opened."""
        if self.is_scan:
            return self.solution()
        picked = self._step("picked", self._source_key, lambda: self.at_selected(self.opened))
        return self._switched(picked) if isinstance(picked, Solution) else picked

    @_shared_by_beams
    def pattern(self) -> xr.Dataset:
        """The far field about the job's origin, and turned as it says."""

        def moved() -> xr.Dataset:
            pattern = self.result()
            origin, turn = self.job[options.ORIGIN], self.job[options.ROTATE]
            if isinstance(pattern, Solution):
                pattern = pattern.far_field(pattern_step_for(pattern))
            pattern = pattern if origin is None else views.move_origin(pattern, origin)
            return pattern if turn is None else views.rotate(pattern, *turn)

        return self._step("pattern", self.pattern_key, moved)

    @property
    def is_moved(self) -> bool:
        """Whether the pattern has another origin or other axes than the result."""
        return bool(self.job.keywords([options.ORIGIN, options.ROTATE]))

    def moved_result(self) -> Any:
        """The result, or the pattern if that has other axes."""
        return self.pattern() if self.is_moved else self.result()

    def findings(self) -> list[Finding]:
        """The result's warnings, and notes on what was assumed while reading and on a comparison that does not apply."""
        result = self.result()
        against, reference = self.job[options.AGAINST], self.reference()
        is_solved = isinstance(result, Solution)
        findings = result.findings if is_solved else [Finding("", text) for text in formats.lines_of(result)]
        notes = formats.lines_of(self.opened, "notes")
        if against and reference is None:
            notes.append(
                f"{against.name} has no pattern at {', '.join(map(gigahertz, self.selected))}, so it is not compared."
            )
        elif against and formats.is_assumed_far(reference):
            notes.append(
                f"{against.name} was taken as a far field. If it is a scan, give {options.AGAINST_HOLDS.flag} scan."
            )
        return [
            *(finding for finding in findings if finding.is_warning),
            *(Finding("", text, "note") for text in notes),
        ]

    def figure_options(self) -> dict[str, Any]:
        """The keywords of `figures`."""
        keywords = self._feed() | {"reference": self.job[options.REFERENCE], "against": self.reference()}
        if self.job[STANDARD]:
            keywords["standard"] = self._standard()
        return {name: value for name, value in keywords.items() if value is not None}

    @_shared_by_beams
    def figures(self) -> xr.Dataset:
        """The pattern's figures, with the job's calibration and comparison."""
        pattern, keywords = self.pattern(), self.figure_options()
        return self._step("figures", self._figures_key, lambda: figures(pattern, progress=self.progress, **keywords))

    def diagnosis(self, diagnosis: Diagnosis) -> xr.Dataset:
        """The dataset of a `diagnosis`, from all beams and in the pattern's axes."""
        all_beams = self.all_beams

        def diagnosed() -> xr.Dataset:
            keywords = self.job.keywords(diagnosis.options)
            for option in diagnosis.options:
                if option.kind.is_file and option.name in keywords:
                    is_measured = option in diagnosis.measured
                    keywords[option.name] = all_beams._other_result(option) if is_measured else self.sources(option)
            return diagnosis.find(all_beams.moved_result(), progress=self.progress, **keywords)

        return all_beams._step(diagnosis.name, all_beams._diagnosis_key(diagnosis), diagnosed)

    def sources(self, option: Option[Any]) -> Any:
        """What a reader takes for the file or the files of an `option`; None if it has none."""
        return with_files_as(attrgetter("source"), self.job[option])

    def diagnoses(self) -> dict[Diagnosis, xr.Dataset]:
        """Every diagnosis that the job asks for, with its dataset."""
        return {diagnosis: self.diagnosis(diagnosis) for diagnosis in diagnoses_in(self.job)}

    def judgement(self) -> Judgement:
        """The checks against the job's limits and masks, at the selected frequencies and of this beam."""
        all_beams, specification = self.all_beams, self.job.specification
        names = {limit.figure for limit in specification.limits}
        limited = [diagnosis for diagnosis in diagnoses_in(self.job) if names.intersection(diagnosis.figures)]

        def judged() -> Judgement:
            golden = all_beams._golden_figures() if specification.needs_golden else None
            is_part = self.selected != self.asked
            return judge(
                specification,
                all_beams.figures(),
                all_beams.pattern(),
                golden,
                standard=all_beams.figure_options().get("standard"),
                diagnoses=[diagnosis_figures(all_beams.diagnosis(diagnosis)) for diagnosis in limited],
                is_part=is_part,
            )

        key = all_beams._figures_key, specification, self.asked, *map(all_beams._diagnosis_key, limited)
        judgement = self._step("judgement", key, judged)
        return Judgement(tuple(check for check in judgement.checks if not self.beam or check.beam in ("", self.beam)))

    @_shared_by_beams
    def reference(self) -> Any:
        """The pattern or solution to compare with; None if there is none, or if it lacks a frequency."""
        if (against := self.job[options.AGAINST]) is None:
            return None
        is_alike = self.job[options.AGAINST_HOLDS] == "scan"
        other = self.opened_option(options.AGAINST)
        try:
            picked = self.at_selected(other)
        except InputError:
            return None
        if formats.content_of(picked) == "scan" and is_alike:
            key = against, self._reading_key, self.selected, self._solving_key
            return self._step("against solved", key, lambda: self._solved(other))
        if formats.content_of(picked) == "scan":
            key_as_stated = against, self._reading_key, self.selected, self.job[options.AGAINST_HOLDS]
            return self._step("against solved", key_as_stated, lambda: solve(picked, {}, self.progress))
        return picked

    def report_text(self, **more: Any) -> str:
        """The report's HTML, which names every file that went into it. `more` are further keywords of `write_report`."""
        files = [file for file in (*self.files, *self.job.further_files) if not isinstance(file.content, xr.Dataset)]
        cover: dict[str, Any] = {
            "title": unit_name(self.files) if self.files[1:] else self.name,
            "inputs": [file.source for file in files],
        } | self.job.keywords(options.REPORT)
        from nfff_core.plot.report import report_text  # HoloViews is slow to import.

        return report_text(
            self.moved_result(),
            self.pattern(),
            self.figures(),
            self.judgement(),
            self.job.specification,
            diagnoses=[
                matching_beam(dataset, self.beam) if self.beam else dataset for dataset in self.diagnoses().values()
            ],
            embedded=self.sources(EMBEDDED),
            progress=self.progress,
            **cover | more,
            **self.figure_options(),
        )

    def write_report(self, path: Path, **more: Any) -> None:
        """Save the `report_text` at `path`."""
        with replacing(path) as scratch:
            scratch.write_text(self.report_text(**more), "utf-8", "replace")

    @property
    def pattern_key(self) -> Hashable:
        """What the pattern depends on."""
        result = self.result()
        return (
            result if isinstance(result, Solution) else self._source_key,
            self.job[options.ORIGIN],
            self.job[options.ROTATE],
            self.beam,
        )

    @property
    def _figures_key(self) -> tuple[Hashable, ...]:
        """What the figures depend on: first the `pattern_key`, their options, and how any other antenna's scan is solved."""
        given = (self.job.given.get(option.name) for option in options.FIGURES)
        has_other_scan = self.job[options.AGAINST] or self.job[STANDARD]
        solving = (self._reading_key, self._solving_key) if has_other_scan else None
        return self.pattern_key, *map(_hashable, given), solving

    def _diagnosis_key(self, diagnosis: Diagnosis) -> Hashable:
        """What a `diagnosis` depends on. Another antenna's scan is transformed by the job's options, also if this unit is a pattern."""
        given = (self.job.given.get(option.name) for option in diagnosis.options)
        return self.pattern_key, self._solving_key, *given

    def other_unit(self, option: Option[Any]) -> "Unit":
        """The file of an `option` as a unit of this job, at the selected frequencies. A far field is read as it is stated."""
        file = self.job[option]
        steps = self._cached(f"{option.name}'s steps", file, dict[str, Any])
        inherited = {options.FREQUENCIES.name}
        if mapping := self.mapping_for(option):
            inherited.update(mapping.given())
        if formats.content_of(self.opened_option(option)) == "scan":
            inherited.add(TIME_CONVENTION.name)
        job = self.job.updated({declared.name: None for declared in options.READ if declared.name not in inherited})
        return Unit(job, (file,), steps, self.progress, band=self.selected, purpose=self.purpose)

    def _other_result(self, option: Option[Any]) -> Any:
        try:
            return self.other_unit(option).moved_result()
        except InputError as error:
            raise InputError(f"{option.flag}: {error}") from None

    def _standard(self) -> Any:
        """The standard horn's pattern. Its scan gets the antenna's probe, unless the job names another."""
        pattern = self.pattern()
        probe = self.job[STANDARD_PROBE] or self.job[PROBE]

        def transformed() -> xr.Dataset:
            horn = self.at_selected(self.opened_option(STANDARD))
            convention = self.job.keywords([TIME_CONVENTION])
            return as_pattern(standard_for(pattern, horn, _probe_models(probe), self.progress, **convention))

        key = self.job[STANDARD], self._reading_key, self.selected, _hashable(probe), probe_of(pattern)
        return self._step("standard solved", key, transformed)

    def _golden_figures(self) -> xr.Dataset | None:
        """The figures of the pattern to compare with, under the same calibration; None if there is none."""
        keywords = self.figure_options()
        if (golden := keywords.pop("against", None)) is None:
            return None
        # The key leaves out this unit's pattern, so that all units of a lot share the golden figures.
        key = self._reading_key, self.selected, self._solving_key, self._figures_key[1:]
        return self._step("golden figures", key, lambda: figures(golden, progress=self.progress, **keywords))

    def _solved(self, scan: xr.Dataset) -> Solution:
        """A `scan`'s solution at the selected frequencies. A stage such as the time gate needs the whole sweep even for some."""
        start = self.job[START]
        meshes = tuple(file.source for file in self.job[MESH] or ())
        keywords = {**self.settings.values, "probe": self.probe, "mesh": meshes, "start": start and start.source}
        if len(self.selected) == 1:
            return solve(scan, keywords | {"frequency": self.selected[0]}, self.progress)
        needs_sweep = any(stage.across_frequencies for stage in stages_for(self.settings))
        return self.at_selected(solve(scan if needs_sweep else self.at_selected(scan), keywords, self.progress))

    @property
    def _solving_key(self) -> Hashable:
        """What a transformation depends on beside its scan."""
        files = tuple(file for option in (MESH, START) for file in files_in(self.job[option]))
        return self.settings, _hashable(self.job[PROBE]), files

    def _switched(self, solution: Solution) -> Solution:
        """The `solution` without the sources that the job switches off."""
        if not (off := self.job[options.OFF]):
            return solution
        parts, boxes = off
        return self._step("off", (solution, off), lambda: switch_off(solution, list(parts), box=list(boxes)))

    def _feed(self) -> dict[str, Any]:
        """The gains, powers and reflections. A list with a value for each frequency is cut to the selected frequencies."""
        feed: dict[str, Any] = {}
        for name, values in self.job.keywords(FEED).items():
            if isinstance(values, JobFile):
                feed[name] = values.source
                continue
            if matching := [band for band in (self.frequencies, self.asked) if len(band) == len(values)]:
                values = tuple(np.take(values, frequency_indices(matching[0], self.selected)).tolist())
            feed[name] = values[0] if len(values) == 1 else values
        return feed


def _hashable(given: Any) -> Hashable:
    return tuple(given.items()) if isinstance(given, dict) else given


def _probe_models(given: Any) -> Any:
    """The model for a job's value of a probe, or a model for each channel, or None."""
    if isinstance(given, dict):
        return {channel: _probe_model(part) for channel, part in given.items()}
    return given and _probe_model(given)


def _probe_model(given: str | JobFile) -> ProbeModel:
    """The model of a probe's file or name. A name is never looked up as a path."""
    if isinstance(given, JobFile):
        return given.probe
    if (model := named_probe(given)) is None:
        raise InputError(f"There is no probe '{given}'. The names are {PROBE_NAMES}.")
    return model
