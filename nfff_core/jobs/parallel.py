"""A lot's units, spread over this machine's cores or a cluster."""

import secrets
import threading
from collections.abc import Generator, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path

from nfff_core.formats.files import bytes_of
from nfff_core.jobs.job import Job, JobFile, Scan, unit_name
from nfff_core.jobs.outcome import ERROR, Documents, Outcome, finish_unit
from nfff_core.jobs.unit import Unit
from nfff_core.methods import METHODS, Method
from nfff_core.methods.registry import register_missing
from nfff_core.model.basics import Progress, part_of
from nfff_core.model.errors import InputError
from nfff_core.model.limits import machine_memory
from nfff_core.numerics.processes import LostTask, as_finished
from nfff_core.numerics.workers import cluster_client

_BYTES_PER_PROCESS, _BYTES_PER_FILE_BYTE = 6e8, 100
"""A unit's peak memory is taken as a fixed part and a part for each byte of its files. It limits how many run at once."""
_MEMORY_SHARE, _UNLIMITED_BYTES = 0.8, 1e15
"""The share of the memory that the units may fill, and a finite stand-in for a memory whose size is not known."""
_worker = threading.local()
"""For each thread, `latest` is the run that it last worked for, with that run's job and steps."""


def finish_units(
    job: Job, scans: Sequence[Scan], progress: Progress, with_reports: bool = True
) -> Generator[tuple[Outcome, Documents], None, None]:
    """The outcome and the documents of each of those `scans` of a `job`, in the order in which they end."""
    run_id = secrets.token_hex()
    job_without_scans = replace(job, scans=())

    def task_of(number: int) -> _UnitTask:
        task = _UnitTask(run_id, job_without_scans, scans[number], with_reports)
        return task if cluster_client() is None else task.with_contents()

    largest_size = max((sum(map(_size, scan)) for scan in scans), default=0)
    usable_bytes = min(machine_memory(), _UNLIMITED_BYTES) * _MEMORY_SHARE
    most_at_once = int(usable_bytes // (_BYTES_PER_PROCESS + _BYTES_PER_FILE_BYTE * largest_size))
    try:
        for number, result in as_finished(task_of, len(scans), progress, most_at_once):
            if isinstance(result, LostTask):
                yield Outcome(unit_name(scans[number]), ERROR, result.reason), {}
            else:
                yield result
    finally:
        _worker.latest = None


@dataclass(frozen=True)
class _UnitTask:
    """Calling it finishes a unit. The units of one `run` share their steps, so a worker transforms a golden unit or a standard once.

    Attributes:
        methods: the methods that are registered, for a worker that has not run the user's own `register`.
    """

    run: str
    job: Job
    scan: Scan
    with_report: bool
    methods: tuple[Method, ...] = field(default_factory=lambda: tuple(METHODS.values()))

    def __call__(self, progress: Progress) -> tuple[Outcome, Documents]:
        register_missing(self.methods)
        latest = getattr(_worker, "latest", None)
        if latest is None or latest[0] != self.run:
            _worker.latest = self.run, self.job, {}
        _, job, steps = _worker.latest
        unit = Unit(job, self.scan, steps, part_of(progress, 0, 1, f"{unit_name(self.scan)}: "))
        return finish_unit(unit, self.with_report)

    def with_contents(self) -> "_UnitTask":
        """This task with the content of its files, for a machine that cannot reach them."""
        # As the memo of `deepcopy`, this puts the loaded file wherever the original stands.
        loaded = {id(file): _loaded(file) for file in (*self.scan, *self.job.further_files)}
        return replace(self, job=deepcopy(self.job, loaded), scan=deepcopy(self.scan, loaded))


def _loaded(file: JobFile) -> JobFile:
    """The `file` with its bytes in place of its path. A folder, or a file that cannot be read, keeps its path."""
    if not isinstance(file.content, Path):
        return file
    with suppress(InputError):
        return replace(file, content=bytes_of(file.content))
    return replace(file, content=file.content.absolute())


def _size(file: JobFile) -> int:
    """The bytes of a file, or of all in a folder; 0 for a dataset that is open already."""
    if isinstance(file.content, Path):
        paths = file.content.rglob("*") if file.content.is_dir() else [file.content]
        return sum(path.stat().st_size for path in paths if path.is_file())
    return len(file.content) if isinstance(file.content, bytes) else 0
