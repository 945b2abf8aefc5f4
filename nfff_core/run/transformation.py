"""The front door: from a scan to a solution with its report."""

import warnings
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import xarray as xr

from nfff_core import formats
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.corrections.ground import over_the_floor
from nfff_core.corrections.options import CORRECT
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.lead import LEAD, Lead
from nfff_core.fields.probes import ProbeModel
from nfff_core.fields.solution import Solution
from nfff_core.formats.meshes import mesh_label, open_mesh
from nfff_core.formats.probes import open_probes
from nfff_core.methods.options import PROBE
from nfff_core.methods.phaseless.options import START
from nfff_core.methods.sources.options import MESH, MESH_UNIT
from nfff_core.model.basics import Progress, no_progress, part_of
from nfff_core.model.beams import for_each_beam
from nfff_core.model.errors import TrustWarning
from nfff_core.model.findings import Finding
from nfff_core.model.limits import machine_memory
from nfff_core.model.options import Settings
from nfff_core.model.scan import Sweep, electric_channels
from nfff_core.numerics.keeping import Store
from nfff_core.numerics.workers import each, working_on
from nfff_core.run.centring import centred
from nfff_core.run.leading import leaders_of
from nfff_core.run.options import FREQUENCY, all_options, settings_from
from nfff_core.run.stages import staged
from nfff_core.run.task import Task

_BYTES_A_READING = 4000
"""About what a transformation takes at its peak. It limits how many frequencies run at once."""
_FEW_READINGS = 1000
"""A frequency with fewer may be done sooner than a thread is started."""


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
        scan: from `read_scan` or `make_scan`.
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
        *(f"{one.name}: {one.about} Default: {one.default_text}." for one in all_options()),
    ]
)


@for_each_beam
def solve(
    scan: xr.Dataset,
    options: Mapping[str, Any],
    progress: Progress = no_progress,
    *,
    thorough: bool = True,
    estimated: bool = False,
) -> Solution:
    """`transform` for callers that show the warnings themselves.

    Unless `thorough`, the report lacks the causes of a misfit, and unless `estimated` then the peak and the error too.
    """
    settings = settings_from(options)
    run = Run(Sweep.of(scan), settings, progress, thorough, estimated=estimated)
    fits = list(run.fits(range(len(run.sweep.frequencies)), progress))
    progress(1, "done")
    return Solution(fits, run.recorded)


class Run:
    """A transformation, with the files that its settings name opened and its stages applied.

    Attributes:
        sweep: the frequencies to transform.
        first: the scan at the first of them.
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
        meshes = settings[MESH] and tuple(open_mesh(one, settings[MESH_UNIT]) for one in settings[MESH])
        settings, self._findings = centred(sweep, settings)
        sweep, one = staged(sweep, settings), settings[FREQUENCY]
        self.sweep = sweep.picked(wanted or one or ()) if wanted or one else sweep
        self._thorough, self._estimated = thorough, thorough or estimated
        self._geometry: Mapping[str, Any] | None = None
        self.first, self._store = self.sweep.at(0), Store() if self.sweep.frequencies[1:] else None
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

    def fits(self, indices: Sequence[int], progress: Progress, like: str = "") -> Iterator[FittedField]:
        """Those frequencies, in order. One that takes another method than the first, or than `like`, is done again."""
        self._share_the_geometry(part_of(progress, 0, 0))
        leaders = leaders_of(self.sweep.frequencies)
        first = sorted({leaders[index] for index in indices if index in leaders})
        first = first if first and self.task(0).method.can_follow else []
        rest = [index for index in indices if index not in first]
        share = len(first) / max(1, len(first) + len(rest))
        solved = dict(zip(first, list(self._each(map(self.task, first), len(first), part_of(progress, 0, share)))))
        leads = {index: solved[leader].lead for index, leader in leaders.items() if leader in solved}
        others = self._each(
            (self.task(index, leads.get(index)) for index in rest), len(rest), part_of(progress, share, 1)
        )
        with closing(others):
            for number, index in enumerate(indices, 1):
                fit = solved.pop(index) if index in solved else next(others)
                like = like or fit.report.method
                if fit.report.method != like:
                    fit = replace(self.task(index), like=like)(
                        part_of(progress, number / len(indices), number / len(indices))
                    )
                yield replace(fit, lead=None)

    def _each(self, tasks: Iterable[Task], count: int, progress: Progress) -> Generator[FittedField, None, None]:
        """The results of the `tasks`, of which as many run at once as the memory allows."""
        size = self.first.value.size
        at_once = int(min(machine_memory(), 1e15) / 2 // (_BYTES_A_READING * size + 1)) if count > 1 else 1
        return each(tasks, count, progress, at_once, size < _FEW_READINGS)

    def task(self, index: int, lead: Lead | None = None) -> Task:
        """The work on the sweep's frequency number `index`, which may start from a neighbour's `lead`."""
        scan, frequency = self.sweep.at(index) if index else self.first, self.sweep.frequencies[index]
        return Task(
            scan,
            self._settings.updated({PROBE: self._probe_text(frequency), LEAD: lead}),
            tuple(model.at(frequency) for model in self._models.values()),
            self._thorough,
            self._estimated,
            f"{frequency / 1e9:.6g} GHz: " if self.sweep.frequencies[1:] else "",
            (*(Finding("reading", text) for text in formats.lines_of(scan)), *self._findings),
            geometry=self._geometry,
            store=self._store,
        )

    def _share_the_geometry(self, progress: Progress) -> None:
        """A scanner's faults are the same at every frequency. They are fitted once, at the highest, which shows them best."""
        if self._settings[CORRECT] and self.sweep.frequencies[1:] and self._geometry is None:
            task = self.task(max(range(len(self.sweep.frequencies)), key=self.sweep.frequencies.__getitem__))
            health = task.fitted(part_of(progress, 0, 1, f"the scanner's faults at {task.label}")).health
            self._geometry = health.geometry if health else {}

    def _probe_text(self, frequency: float) -> str | None:
        return None if self._settings[PROBE] is None else _described(self._models, frequency)


def _pattern_of(start: Any) -> xr.Dataset | None:
    if start is None:
        return None
    is_open = isinstance(start, xr.Dataset | Solution)
    return as_pattern(start if is_open else formats.open_file(start, formats.Mapping(), "pattern"))


def _described(models: dict[str, ProbeModel], frequency: float) -> str:
    """Each channel's probe with what is assumed about it, or the one that they share."""
    texts = {
        name: model.label + (f" ({'; '.join(assumed)})" if (assumed := model.at(frequency).assumptions) else "")
        for name, model in models.items()
    }
    return ", ".join(set(texts.values()) if len(set(models.values())) == 1 else map(": ".join, texts.items()))
