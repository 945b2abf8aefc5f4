"""`transform`, from a scan to a solution with its report, and the `Run` that spreads its frequencies over workers."""

import warnings
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from nfff_core import formats
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.corrections.ground import over_the_floor
from nfff_core.corrections.options import CORRECT
from nfff_core.fields.lead import LEAD, Lead
from nfff_core.fields.probes import ProbeModel
from nfff_core.formats.meshes import mesh_label, open_mesh
from nfff_core.formats.probes import open_probes
from nfff_core.methods.options import PROBE
from nfff_core.methods.phaseless.options import START
from nfff_core.methods.sources.options import MESH, MESH_UNIT
from nfff_core.model.basics import Progress, no_progress, part_of
from nfff_core.model.beams import matching_beam, require_one_beam
from nfff_core.model.errors import TrustWarning
from nfff_core.model.findings import Finding
from nfff_core.model.limits import machine_memory
from nfff_core.model.options import Settings
from nfff_core.model.scan import Sweep, electric_channels
from nfff_core.numerics.sweep_cache import SweepCache
from nfff_core.numerics.workers import results_in_order, working_on
from nfff_core.results.solution import Solution, solution_of
from nfff_core.run.beams import BeamTasks, Fits, naming_beam, sweeps_of_beams
from nfff_core.run.centring import centred
from nfff_core.run.lead_frequencies import leaders_of
from nfff_core.run.options import FREQUENCY, all_options, settings_from
from nfff_core.run.stages import staged
from nfff_core.run.task import Task

_BYTES_PER_READING = 4000
"""About the peak memory of a transformation, in bytes for each reading. It limits how many frequencies run at once."""
_BYTES_PER_FURTHER_BEAM = 400
"""The bytes for each reading of a further beam: its values, misfit and result."""
_FEW_READINGS = 1000
"""A frequency with fewer readings may be done sooner than a thread is started."""
_MEMORY_CAP_BYTES = 1e15
"""The most memory that is counted on in choosing how many frequencies run at once."""


def transform(
    scan: xr.Dataset,
    *,
    progress: Progress | None = None,
    client: Any = None,
    workers: int | None = None,
    **options: Any,
) -> Solution:
    """Find an antenna's field from a near-field scan. Every option may be left out.

    Args:
        scan: from `read_scan` or `make_scan`. Its beams, if it has any, share the search for the antenna and the operator.
        progress: called with the fraction done and a few words; it cancels by raising.
        client: a Dask `Client` or a scheduler's address, which then takes the frequencies or the realisations.
        workers: how many of this machine's cores to use; all by default.
        options: those listed below. Lengths are in metres, frequencies in hertz and angles in degrees. Several numbers
            are given as a tuple, several shapes as a list, and further terms as a dictionary. A probe may also be a
            pattern, a `Solution` or dipoles from `simulation`, or a dictionary of those by channel.

    Raises:
        InputError: if the scan or an option cannot be used.

    Each reason to doubt the result is issued as a `TrustWarning`, and kept in `Solution.warnings`.
    """
    with working_on(client, workers):
        solution = solve(scan, options, progress or no_progress)
    for text in solution.warnings:
        warnings.warn(text, TrustWarning, stacklevel=2)
    return solution


transform.__doc__ = "\n        ".join(
    [
        f"{transform.__doc__}\n    Options:",
        *(f"{option.name}: {option.about} Default: {option.default_text}." for option in all_options()),
    ]
)


def solve(
    scan: xr.Dataset,
    options: Mapping[str, Any],
    progress: Progress = no_progress,
    *,
    thorough: bool = True,
    estimated: bool = False,
) -> Solution:
    """The result of `transform`, for callers that show the warnings themselves.

    Unless `thorough`, the report lacks the causes of a misfit, and then, unless `estimated`, the peak and the error too.
    """
    settings = settings_from(options)
    run = Run(Sweep.of(scan), settings, progress, thorough=thorough, estimated=estimated)
    fits = list(run.fits(range(len(run.sweep.frequencies)), progress))
    progress(1, "done")
    return solution_of(fits, run.recorded)


class Run:
    """A transformation, with the files that its settings name opened and its stages applied.

    Attributes:
        sweeps: the frequencies to transform, for each beam by its name. A scan without beams has one, whose name is empty.
        sweep: the first beam's sweep.
        first: that beam's scan at the first frequency.
        recorded: the settings as a solution keeps them, with a few words for each file or object.
    """

    def __init__(
        self,
        sweep: Sweep,
        settings: Settings,
        progress: Progress,
        thorough: bool = True,
        wanted: Sequence[float] = (),
        estimated: bool = False,
    ) -> None:
        """`wanted` picks several frequencies, where the settings can pick only one. The flags are as for `solve`."""
        meshes = settings[MESH] and tuple(open_mesh(mesh, settings[MESH_UNIT]) for mesh in settings[MESH])
        settings, self._findings = centred(sweep, settings)
        self.sweeps = _staged_sweeps(sweep, settings, wanted or settings[FREQUENCY] or ())
        self.sweep = next(iter(self.sweeps.values()))
        self._is_single = len(self.sweeps) * len(self.sweep.frequencies) == 1
        self._thorough = thorough
        self._estimated = thorough or estimated
        self._geometry: Mapping[str, Any] | None = None
        self.first = self.sweep.at(0)
        self._store = None if self._is_single else SweepCache()
        channels = electric_channels(self.first)
        self._models = dict(zip(channels, open_probes(settings[PROBE], channels)))
        for frequency in self.sweep.frequencies:
            # A probe that lacks the last frequency must not cost the work on all the others first.
            progress(0, "fitting the probe")
            for model in self._models.values():
                model.at(frequency)
        self._settings = over_the_floor(settings.updated({MESH: meshes, START: _pattern_of(settings[START])}))
        self.recorded = settings.updated(
            {
                PROBE: self._probe_text(self.sweep.frequencies[0]),
                MESH: settings[MESH] and tuple(map(mesh_label, settings[MESH])),
                START: None if settings[START] is None else "given",
            }
        )

    def fits(self, indices: Sequence[int], progress: Progress, like: Fits | None = None) -> Iterator[Fits]:
        """The fields at the frequencies with those `indices`, in order.

        A beam that takes another method than at its first frequency, or than in `like`, is solved again with that method.
        """
        self._share_the_geometry(part_of(progress, 0, 0))
        # Beams share their search with each other, and not with the next frequency.
        leaders = leaders_of(self.sweep.frequencies) if len(self.sweeps) == 1 else {}
        lead_indices = sorted({leaders[index] for index in indices if index in leaders})
        if lead_indices and not self.task(0).method.can_follow:
            lead_indices = []
        other_indices = [index for index in indices if index not in lead_indices]
        share = len(lead_indices) / max(1, len(lead_indices) + len(other_indices))
        lead_fits = list(
            self._run_tasks(map(self._tasks, lead_indices), len(lead_indices), part_of(progress, 0, share))
        )
        solved = dict(zip(lead_indices, lead_fits))
        leads = {index: fit.lead for index, leader in leaders.items() for fit in solved.get(leader, {}).values()}
        others = self._run_tasks(
            (self._tasks(index, leads.get(index)) for index in other_indices),
            len(other_indices),
            part_of(progress, share, 1),
        )
        methods = {name: fit.report.method for name, fit in (like or {}).items()}
        with closing(others):
            for number, index in enumerate(indices, 1):
                fits = solved.pop(index) if index in solved else next(others)
                for name, fit in fits.items():
                    if fit.report.method != methods.setdefault(name, fit.report.method):
                        redo = BeamTasks({name: replace(self.task(index, beam=name), like=methods[name])})
                        fits |= redo(part_of(progress, number / len(indices), number / len(indices)))
                yield {name: replace(fit, lead=None) for name, fit in fits.items()}

    def _run_tasks(self, tasks: Iterable[BeamTasks], count: int, progress: Progress) -> Generator[Fits, None, None]:
        """The results of the `tasks`, of which as many run at once as the memory allows."""
        size = self.first.value.size
        needed = size * (_BYTES_PER_READING + _BYTES_PER_FURTHER_BEAM * (len(self.sweeps) - 1))
        at_once = int(min(machine_memory(), _MEMORY_CAP_BYTES) / 2 // (needed + 1)) if count > 1 else 1
        return results_in_order(tasks, count, progress, most=at_once, small=size < _FEW_READINGS)

    def _tasks(self, index: int, lead: Lead | None = None) -> BeamTasks:
        return BeamTasks({name: self.task(index, lead, name) for name in self.sweeps})

    def task(self, index: int, lead: Lead | None = None, beam: str = "") -> Task:
        """The work on one `beam`, or the first, at the sweep's frequency number `index`. It may start from a neighbour's `lead`."""
        sweep = self.sweeps.get(beam, self.sweep)
        frequency = self.sweep.frequencies[index]
        scan = self.first if index == 0 and sweep is self.sweep else sweep.at(index)
        start = (
            matching_beam(self._settings[START], beam) if beam else require_one_beam(self._settings[START], START.flag)
        )
        return Task(
            scan=scan,
            settings=self._settings.updated({PROBE: self._probe_text(frequency), LEAD: lead, START: start}),
            probes=tuple(model.at(frequency) for model in self._models.values()),
            thorough=self._thorough,
            estimated=self._estimated,
            label=f"{frequency / 1e9:.6g} GHz: " if len(self.sweep.frequencies) > 1 else "",
            findings=(*(Finding("reading", text) for text in formats.lines_of(scan)), *self._findings),
            geometry=self._geometry,
            store=self._store,
            beam=beam,
        )

    def _share_the_geometry(self, progress: Progress) -> None:
        """A scanner's faults are the same throughout. They are fitted once, on the strongest beam at the highest frequency."""
        if self._settings[CORRECT] and not self._is_single and self._geometry is None:
            tasks = self._tasks(int(np.argmax(self.sweep.frequencies))).tasks.values()
            task = max(tasks, key=lambda task: float(np.linalg.norm(task.scan.value.values)))
            label = f"the scanner's faults at {task.label}" if task.label else "the scanner's faults: "
            with naming_beam(task.beam):
                health = task.fitted(part_of(progress, 0, 1, label)).health
            self._geometry = health.geometry if health else {}

    def _probe_text(self, frequency: float) -> str | None:
        return None if self._settings[PROBE] is None else _describe_probes(self._models, frequency)


def _staged_sweeps(sweep: Sweep, settings: Settings, wanted: Sequence[float] | float) -> dict[str, Sweep]:
    """Each beam's sweep after the stages, at the `wanted` frequencies, or at all if that is empty."""
    sweeps = {}
    for name, of_beam in sweeps_of_beams(sweep).items():
        with naming_beam(name):
            all_frequencies = staged(of_beam, settings)
        sweeps[name] = all_frequencies.picked(wanted) if wanted else all_frequencies
    return sweeps


def require_named_files(settings: Settings) -> None:
    """Refuse a probe, a mesh or a starting pattern that cannot be opened, before there is a scan to use it on."""
    probe = settings[PROBE]
    open_probes(probe, list(probe) if isinstance(probe, dict) else [])
    for mesh in settings[MESH] or ():
        open_mesh(mesh, settings[MESH_UNIT])
    _pattern_of(settings[START])


def _pattern_of(start: Any) -> xr.Dataset | None:
    if start is None:
        return None
    is_open = isinstance(start, xr.Dataset | Solution)
    return as_pattern(start if is_open else formats.open_file(start, formats.Mapping(), "pattern"))


def _describe_probes(models: dict[str, ProbeModel], frequency: float) -> str:
    """Each channel's probe with what is assumed about it, or the one that they share."""
    texts = {}
    for name, model in models.items():
        assumed = model.at(frequency).assumptions
        texts[name] = f"{model.label} ({'; '.join(assumed)})" if assumed else model.label
    if len(set(models.values())) == 1:
        return ", ".join(set(texts.values()))
    return ", ".join(f"{name}: {text}" for name, text in texts.items())
