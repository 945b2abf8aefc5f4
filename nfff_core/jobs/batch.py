"""A transformation from files to files, which holds few frequencies at a time and resumes if it was interrupted."""

import os
import secrets
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import xarray as xr

from nfff_core import formats
from nfff_core.analysis.uncertainty import uncertainty, uncertainty_lines
from nfff_core.formats.files import Source, Target, check_target, named_file, replacing
from nfff_core.formats.native.checkpoints import Checkpoints
from nfff_core.formats.opening import open_sweep
from nfff_core.formats.saving import STREAMING_WRITERS
from nfff_core.methods.options import PROBE
from nfff_core.methods.phaseless.options import START
from nfff_core.methods.sources.options import MESH
from nfff_core.model.assessment import Assessment, assessments_of, with_assessments
from nfff_core.model.basics import Progress, no_progress, part_of
from nfff_core.model.beam_reports import findings_of_beams, reports_of_beams
from nfff_core.model.beams import beams_of, joined
from nfff_core.model.errors import InputError, TrustWarning
from nfff_core.model.findings import Finding, warning_texts
from nfff_core.model.options import Settings
from nfff_core.model.pattern import angle_grid
from nfff_core.model.report import Report
from nfff_core.model.scan import frequency_indices
from nfff_core.numerics.workers import working_on
from nfff_core.results.solution import Solution, assessment_of, pattern_step_for, solution_of
from nfff_core.run.beams import Fits
from nfff_core.run.file_settings import mapping_and_settings, needs_all_frequencies, run_of
from nfff_core.run.following.follower import Event, Follower, Result
from nfff_core.run.following.options import require_following
from nfff_core.run.transformation import Run

_TRIAL_STEP_DEG = 30
"""The step of the coarse pattern with which an output format is tried."""


def transform_file(
    scan: Target | Sequence[Target],
    output: Target,
    *,
    step: float = 1.0,
    solution: Target | None = None,
    mapping: Any = None,
    report: dict[str, Any] | None = None,
    follow: bool = False,
    until: float | None = None,
    stall: float | None = None,
    progress: Progress | None = None,
    client: Any = None,
    workers: int | None = None,
    **options: Any,
) -> xr.Dataset:
    """Transform a scan's file into a pattern's, as the command does, and return the report.

    A NetCDF scan is read, and a .nc or .csv pattern written, one frequency at a time. Finished frequencies wait in the
    folder OUTPUT.parts, so the same call resumes a run that was interrupted.

    Args:
        scan: a path, or those that make one scan.
        output: a pattern in any format that `write_pattern` takes, or an .html report.
        step: the pattern's angular step, in degrees.
        solution: where to save the solution too. All its frequencies are then in memory at the end.
        mapping: as for `read_scan`: a dictionary of its options, or a saved one.
        report: keywords of `write_report` for an .html output, such as its title and date.
        follow: transform a text table again and again while a scanner writes it, and keep the output current. `progress`
            then gets the lines that the command prints, and empty words between them. The report's attribute `ended` is
            "reached", "stalled" or "rewritten".
        until: with `follow`, return once the estimated error is this many dB, as -40. A `TrustWarning` says if it never was.
        stall: with `follow`, return after this many seconds without a new row. By default that is 60, or five times the
            scanner's longest pause.
        options: those of `transform`. As in `read_scan`, `frequency` may also supply one, or pick several.
    """
    scans = [Path(path) for path in ([scan] if isinstance(scan, str | os.PathLike) else scan)]
    shared = {name: options.pop(name, None) for name in ("frequency", "time_convention")}
    reading = formats.Mapping.of(mapping, **shared)
    batch = Batch.of(scans, reading, options, Path(output), step, None if solution is None else Path(solution))
    batch.report = report or {}
    require_following(follow, until, stall)
    progress = progress or no_progress
    doubts: list[str] = []
    attributes: dict[str, str] = {}
    with working_on(client, workers):
        if follow:
            follower = batch.follower(until, stall)
            ending = batch.follow(follower, lambda event: progress(0, event.line), lambda done, _: progress(done, ""))
            attributes["ended"] = ending.kind
            if ending.is_failure:
                doubts.append(ending.text)
        else:
            batch.run(progress)
    for text in [*warning_texts(batch.findings), *doubts]:
        warnings.warn(text, TrustWarning, stacklevel=2)
    return reports_of_beams(batch.reports).assign_attrs(attributes)


def require_report(keywords: dict[str, Any], suffix: str | None) -> None:
    """Refuse a report's `keywords` for an output whose `suffix` is not a report's, where they would be lost."""
    if keywords and suffix != ".html":
        raise InputError("The antenna's name, operator, date, notes and plots go into a report. Name an .html output.")


@dataclass
class Batch:
    """One run from files to files. After `run` it holds the reports, the notes and the budgets, for the command to print."""

    scans: list[Path]
    mapping: formats.Mapping
    settings: Settings
    output: Path
    step: float
    solution: Path | None
    report: dict[str, Any] = field(default_factory=dict)
    """Keywords of `write_report`."""
    reports: dict[str, list[Report]] = field(default_factory=dict)
    """Each beam's report at each frequency, by its name, which is empty for a scan without beams."""
    written: list[Path] = field(default_factory=list)
    """The output, or its file for each beam."""
    notes: list[str] = field(default_factory=list)
    """What was assumed in reading the scan."""
    uncertainties: dict[str, xr.Dataset] = field(default_factory=dict)
    """For a scan of one frequency with stated errors, what `uncertainty` gives for each beam."""
    resumed: int = 0
    """How many frequencies an interrupted run had finished."""
    _format_losses: list[str] = field(default_factory=list)
    _assessments: dict[str, list[Assessment]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        scans: list[Path],
        mapping: formats.Mapping,
        options: dict[str, Any],
        output: Path,
        step: float,
        solution: Path | None,
    ) -> Self:
        """A batch with those `options`. The frequency and the time convention come from `mapping`, and join its settings."""
        return cls(scans, *mapping_and_settings(mapping, options), output, step, solution)

    @property
    def findings(self) -> list[Finding]:
        """The findings of all frequencies, and what the output's format could not hold."""
        return [*findings_of_beams(self.reports), *(Finding("format", text) for text in self._format_losses)]

    @property
    def frequency_count(self) -> int:
        """How many frequencies were transformed."""
        return len(next(iter(self.reports.values())))

    @property
    def has_budgets(self) -> bool:
        """Whether any beam has an error budget at any frequency."""
        swept = (assessment.budget for assessments in self._assessments.values() for assessment in assessments)
        return bool(self.uncertainties) or any(swept)

    @property
    def inputs(self) -> list[Path]:
        """Every file that is read, which no output may replace."""
        return [*formats.input_files(self.scans), *self._named_files]

    def run(self, progress: Progress) -> None:
        """Check the outputs, transform every frequency that an earlier run has not left, and write the result."""
        inputs = self.inputs
        self._check_outputs(inputs)
        sweep = open_sweep(self.scans, self.mapping, pick=not needs_all_frequencies(self.settings))
        run = run_of(sweep, self.mapping, self.settings, progress)
        self._prepare_outputs(run, inputs)
        if len(run.sweep.frequencies) <= 1:
            fits = list(run.fits([0], part_of(progress, 0, 0.95)))
            self._write_at_once(fits, run, self.scans, part_of(progress, 0.95, 1))
            return
        with Checkpoints(self.output, self._fingerprint(run), run.sweep.frequencies) as store:
            paths = self._solve(run, store, part_of(progress, 0, 0.85))
            if self.solution is None and self.output.suffix.lower() in STREAMING_WRITERS:
                self._write_in_turn(self._patterns(run, store, paths, part_of(progress, 0.85, 1)), run)
            else:
                self._write_at_once([store.load(path) for path in paths], run, self.scans, part_of(progress, 0.85, 1))

    def follower(self, until: float | None, stall: float | None) -> Follower:
        """The follower of the one scan, once the outputs have proved usable."""
        if len(self.scans) > 1:
            raise InputError(f"--follow reads one file, and {len(self.scans)} are named. Name the one that grows.")
        self._check_outputs([*self.scans, *self._named_files])
        return Follower(self.scans[0], self.mapping, self.settings, until, stall)

    def follow(self, follower: Follower, tell: Callable[[Event], None], progress: Progress) -> Event:
        """Write each of the `follower`'s results, and `tell` of each event but the last, which is returned."""
        unwritten = None
        for event in follower.events(progress):
            if event.kind == "transformed":
                unwritten = follower.result
            if unwritten and (event.kind == "transformed" or event.is_ending):
                try:
                    self._write_result(unwritten, progress)
                    unwritten = None
                except InputError as refusal:
                    # On Windows, a look at the output in a spreadsheet must not end the following.
                    if event.is_ending or not self.reports:
                        raise
                    tell(Event("waiting", f"for the output, which is tried again with the next result. {refusal}"))
            if event.is_ending:
                break
            if event.text:
                tell(event)
        if not self.reports:
            raise InputError(event.text)
        return event

    def _write_result(self, result: Result, progress: Progress) -> None:
        self._prepare_outputs(result.run, [*self.scans, *self._named_files])
        self._write_at_once(result.fits, result.run, [named_file(self.scans[0].name, result.text)], progress)

    def _check_outputs(self, inputs: list[Path]) -> None:
        """Refuse a step, a suffix or a path that cannot be used, before any work."""
        angle_grid(self.step, 90)
        require_report(self.report, check_target(self.output, [*formats.PATTERN_WRITERS, ".html"]))
        if self.solution is not None:
            formats.writer_for(self.solution, formats.SOLUTION_WRITERS)
        formats.keep_apart(inputs, self.output, self.solution)

    def _prepare_outputs(self, run: Run, inputs: list[Path]) -> None:
        """Name the output's files and check the frequencies to plot, both of which depend on the scan."""
        self.written = formats.pattern_paths(self.output, [name for name in run.sweeps if name])
        formats.keep_apart(inputs, *self.written, self.solution)
        self.notes = formats.lines_of(run.first, "notes")
        if "plotted" in self.report:
            frequency_indices(run.sweep.frequencies, self.report["plotted"])  # A wrong one is refused before the work.

    @property
    def _named_files(self) -> list[Path]:
        """The `_named_sources` that may be paths."""
        return [Path(source) for source in self._named_sources if isinstance(source, str | os.PathLike)]

    @property
    def _named_sources(self) -> list[Any]:
        """The probes, meshes and starting pattern that the settings name, as paths, names or objects."""
        probe = self.settings[PROBE]
        probes = probe.values() if isinstance(probe, dict) else [probe]
        return [
            source for source in (*probes, *(self.settings[MESH] or ()), self.settings[START]) if source is not None
        ]

    def _fingerprint(self, run: Run) -> bytes:
        """What the checkpoints depend on beside the scan. An object that is neither a name nor a file makes each run differ."""
        parts = [run.recorded.to_json().encode()]
        for source in self._named_sources:
            if not isinstance(source, str | os.PathLike):
                parts.append(secrets.token_bytes())
            elif os.path.isfile(source):  # noqa: PTH113  (Path raises on a name that is too long)
                parts.append(Path(source).read_bytes())
        return b"".join(parts)

    def _solve(self, run: Run, store: Checkpoints, progress: Progress) -> list[Path]:
        """Each frequency's file in the `store`. Those that it lacks are transformed and saved first."""
        count = len(run.sweep.frequencies)
        paths = []
        for index in range(count):
            progress(0, f"checking frequency {index + 1} of {count}")
            paths.append(store.path_for({name: sweep.at(index) for name, sweep in run.sweeps.items()}))
        missing = [index for index, path in enumerate(paths) if not store.holds(path)]
        self.resumed = count - len(missing)
        summaries = {}
        for index in sorted(set(range(count)) - set(missing)):
            summaries[index] = self._summary(store.load(paths[index]), run)
        first_fits = None if 0 in missing else store.load(paths[0])
        for index, fits in zip(missing, run.fits(missing, part_of(progress, self.resumed / count, 1), first_fits)):
            if not summaries:
                self._try_format(Solution(list(fits.values())[:1], run.recorded), run.sweep.frequencies)
            store.save(paths[index], fits)
            summaries[index] = self._summary(fits, run)
        self.reports = {name: [summaries[index][name][0] for index in range(count)] for name in run.sweeps}
        self._assessments = {name: [summaries[index][name][1] for index in range(count)] for name in run.sweeps}
        return paths

    def _try_format(self, first: Solution, frequencies: Sequence[float]) -> None:
        """Refuse a format that cannot hold the `first` frequency's pattern, or a sweep, before the work on the rest."""
        suffix = self.output.suffix.lower()
        if suffix not in STREAMING_WRITERS and (writer := formats.PATTERN_WRITERS.get(suffix)):
            # The pattern is repeated as a second frequency, to make a sweep.
            pattern = first.far_field(_TRIAL_STEP_DEG)
            trial = pattern.isel(frequency=[0, 0]).assign_coords(frequency=list(frequencies[:2]))
            writer(trial, Path(os.devnull))

    def _summary(self, fits: Fits, run: Run) -> dict[str, tuple[Report, Assessment]]:
        """Each beam's report and assessment at a frequency. They stay in memory, while the fields do not."""
        return {name: (fit.report, assessment_of(fit, run.recorded)) for name, fit in fits.items()}

    def _patterns(self, run: Run, store: Checkpoints, paths: list[Path], progress: Progress) -> Iterator[xr.Dataset]:
        """Each frequency's pattern in turn, from its checkpoint."""
        for index, path in enumerate(paths):
            progress(index / len(paths), f"writing frequency {index + 1} of {len(paths)}")
            yield solution_of([store.load(path)], run.recorded).far_field(self.step)

    def _write_in_turn(self, patterns: Iterator[xr.Dataset], run: Run) -> None:
        """Write the output from `patterns` of one frequency each, so that only one is in memory at a time."""
        blank = xr.Dataset(coords={"frequency": list(run.sweep.frequencies)})
        outline = joined(
            {name: with_assessments(blank, assessments) for name, assessments in self._assessments.items()}
        )
        with replacing(self.output) as scratch:
            STREAMING_WRITERS[self.output.suffix.lower()](patterns, scratch, outline)

    def _write_at_once(self, fits: list[Fits], run: Run, sources: Sequence[Source], progress: Progress) -> None:
        """Write the output, and the solution if that is wanted, from fields that are all in memory."""
        solution = solution_of(fits, run.recorded)
        self.uncertainties = {
            name: uncertainty(beam, progress=progress)
            for name, beam in beams_of(solution).items()
            if len(fits) == 1 and fits[0][name].errors is not None
        }
        if self.output.suffix.lower() == ".html":
            self._write_report(solution, sources, progress)
        else:
            self._write_pattern(solution)
        if self.solution is not None:
            formats.write_solution(solution, self.solution)
        self.reports = {name: [by_beam[name].report for by_beam in fits] for name in run.sweeps}

    def _write_report(self, solution: Solution, sources: Sequence[Source], progress: Progress) -> None:
        """Write the output as an HTML report, which lists the `sources` as its inputs."""
        from nfff_core.plot import write_report  # HoloViews is slow to import.

        cover: dict[str, Any] = {"title": ", ".join(path.name for path in self.scans), "inputs": sources} | self.report
        write_report(solution, self.output, progress=progress, **cover)

    def _write_pattern(self, solution: Solution) -> None:
        """Write the output as a pattern with any budgets, and note what its format could not hold."""
        step = self.step
        if self.output.suffix.lower() in (".sph", ".msi"):
            # These formats have their own directions or none, so the grid has to resolve the field whatever step was asked for.
            step = min(step, pattern_step_for(solution))
        pattern = solution.far_field(step)
        if self.uncertainties:
            pattern = joined(
                {name: _with_budget(beam, self.uncertainties.get(name)) for name, beam in beams_of(pattern).items()}
            )
        formats.write_pattern(pattern, self.output)
        self._format_losses = formats.losses(pattern, self.output)


def _with_budget(pattern: xr.Dataset, uncertainties: xr.Dataset | None) -> xr.Dataset:
    """A `pattern` of one frequency with the full text of those `uncertainties` as its budget, if there are any."""
    if uncertainties is None:
        return pattern
    budget = "\n".join(uncertainty_lines(uncertainties))
    return with_assessments(pattern, [replace(assessments_of(pattern)[0], budget=budget)])
