"""A lot whose finished units stay in memory, so that it can be run in part, cancelled, and tried with other options."""

import threading
import zlib
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from nfff_core.jobs.frontend.options import typed_options
from nfff_core.jobs.grouping import distinctly_named
from nfff_core.jobs.job import Job, Scan, unit_name
from nfff_core.jobs.lot import REPORTS, Lot, report_paths
from nfff_core.jobs.outcome import ENDINGS, ERROR, Documents, Outcome
from nfff_core.jobs.parallel import finish_units
from nfff_core.jobs.resuming import files_fingerprint, options_fingerprint
from nfff_core.jobs.running import write_summary
from nfff_core.jobs.unit import Unit
from nfff_core.model.basics import Progress, part_of
from nfff_core.model.errors import InputError

_JOBS_KEPT = 3
"""Finished units are kept for so many sets of options, so that a change which is taken back costs no second run."""

Finished = dict[str, tuple[Outcome, Documents]]
"""By the fingerprint of a unit's files, its outcome and its documents, each compressed. No solution is kept."""


@dataclass(frozen=True)
class LotWork:
    """A `job` of several units, with all that were `finished` under its options."""

    job: Job
    finished: Finished = field(default_factory=dict)

    @property
    def lot(self) -> Lot:
        """The outcomes of the units that are finished, in the job's order."""
        return Lot([finished[0] for scan in self.job.scans if (finished := self.finished.get(files_fingerprint(scan)))])

    @property
    def waiting(self) -> list[Scan]:
        """The units that have not been run with these options."""
        return [scan for scan in self.job.scans if files_fingerprint(scan) not in self.finished]

    @property
    def in_error(self) -> list[Scan]:
        """The units that were run and gave no result."""
        names = {outcome.name for outcome in self.lot.outcomes if outcome.verdict == ERROR}
        return [scan for scan in self.job.scans if unit_name(scan) in names]

    def run(self, progress: Progress, on_unit: Callable[[], None]) -> None:
        """Finish the units that wait, or else try those in error again. Each is kept as it ends."""
        scans = {unit_name(scan): scan for scan in self.waiting or self.in_error}
        remaining = part_of(progress, 1 - len(scans) / len(self.job.scans), 1)
        with closing(finish_units(self.job, list(scans.values()), remaining)) as units:
            for outcome, documents in units:
                packed = {ending: zlib.compress(content) for ending, content in documents.items()}
                self.finished[files_fingerprint(scans[outcome.name])] = outcome, packed
                on_unit()

    def write(self, folder: Path) -> None:
        """Fill a `folder` with what `nfff run` would write there."""
        if self.waiting:
            raise InputError(f"{len(self.waiting)} of the lot's units have not been run with these options.")
        (folder / REPORTS).mkdir()
        names = [unit_name(scan) for scan in self.job.scans]
        paths = {ending: report_paths(names, ending) for ending in ENDINGS}
        for outcome, packed in (self.finished[files_fingerprint(scan)] for scan in self.job.scans):
            for ending, content in packed.items():
                (folder / paths[ending][outcome.name]).write_bytes(zlib.decompress(content))
        write_summary(self.lot, f"Lot of {len(self.job.scans)} units", folder)


class LotCache:
    """The units that one user has finished, under each of the last few sets of options. Any thread may use it."""

    def __init__(self) -> None:
        self._by_options: dict[str, Finished] = {}
        self._lock = threading.Lock()

    def work_for(self, job: Job) -> LotWork:
        """The `job` with the units that were finished from the same files and options."""
        options = options_fingerprint(job)
        with self._lock:
            finished = self._by_options.pop(options, {})
            earlier = [(other, units) for other, units in self._by_options.items() if units]
            self._by_options = dict(earlier[-_JOBS_KEPT:]) | {options: finished}
        return LotWork(job, finished)


def require_usable(job: Job) -> None:
    """Refuse at once what would leave every unit in error, or two under one name."""
    distinctly_named(job.scans)
    # Each of these raises an `InputError` for an option that is unusable.
    job.keywords(typed_options())
    _ = job.mapping
    _ = Unit(job, job.scans[0]).settings
