"""The beams of one frequency, which share the work that depends on their points and on their antenna."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import xarray as xr

from nfff_core.fields.fitted import FittedField
from nfff_core.model.basics import Progress, part_of
from nfff_core.model.beams import beam_names, matching_beam
from nfff_core.model.errors import InputError
from nfff_core.model.scan import Sweep
from nfff_core.run.task import Task

Fits = dict[str, FittedField]
"""One frequency's field for each beam, by its name. A scan without beams has a single field, whose name is empty."""

_SHARED_PROGRESS = 0.5
"""About the share of the time that the beams' common work takes, for the progress bar."""


@dataclass(frozen=True)
class BeamTasks:
    """The tasks of one frequency's beams. Calling it transforms them all, and like a `Task` it can travel to another machine."""

    tasks: Mapping[str, Task]

    def __call__(self, progress: Progress) -> Fits:
        fits: Fits = {}
        for group in self._groups():
            start, end = len(fits) / len(self.tasks), (len(fits) + len(group)) / len(self.tasks)
            fits |= self._solve_group(group, part_of(progress, start, end))
        return {name: fits[name] for name in self.tasks}

    def _groups(self) -> list[list[str]]:
        """The beams' names, in groups that can share their method's work. A beam that lacks a reading shares with no complete one."""
        if len(self.tasks) == 1:
            return [list(self.tasks)]
        groups: list[list[str]] = []
        for name, task in self.tasks.items():
            with naming_beam(name):
                _require_a_field(task.scan)
                group = next((group for group in groups if task.can_share_with(self.tasks[group[0]])), None)
            if group is None:
                groups.append([name])
            else:
                group.append(name)
        return groups

    def _solve_group(self, names: list[str], progress: Progress) -> Fits:
        tasks = [self.tasks[name] for name in names]
        first, *others = tasks
        if not others:
            with naming_beam(names[0]):
                return {names[0]: first(progress)}
        fits = {}
        edges = np.linspace(_SHARED_PROGRESS, 1, len(names) + 1).tolist()
        shares = first.shared_with(others, part_of(progress, 0, _SHARED_PROGRESS))
        for name, task, start, end in zip(names, tasks, edges, edges[1:]):
            with naming_beam(name):
                fits[name] = task.completed(shares.pop(0), part_of(progress, start, end))
        return fits


@contextmanager
def naming_beam(beam: str) -> Iterator[None]:
    """A refusal within the block names the `beam`, if that has a name."""
    try:
        yield
    except InputError as refusal:
        if not beam:
            raise
        raise type(refusal)(f"Beam {beam}: {refusal}") from None


def _require_a_field(scan: xr.Dataset) -> None:
    if not scan.value.values.any():
        raise InputError(
            f"Every reading at {scan.frequency.item() / 1e9:.9g} GHz is zero. Check that state or port, or leave it out of the scan."
        )


def sweeps_of_beams(sweep: Sweep) -> dict[str, Sweep]:
    """Each beam's sweep by its name. A frequency is fetched once for all."""
    fetched = Sweep(sweep.frequencies, lru_cache(maxsize=1)(sweep.at))

    def of_beam(name: str) -> Sweep:
        return fetched.mapped(lambda scan: matching_beam(scan, name))

    return {name: of_beam(name) for name in beam_names(fetched.at(0))} or {"": fetched}
