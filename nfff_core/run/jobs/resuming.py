"""The finished units of a lot, kept beside their reports so that the next run into that folder need not repeat them."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from nfff_core import __version__
from nfff_core.formats.files import replacing
from nfff_core.run.jobs.job import Job, JobFile, Scan, unit_name
from nfff_core.run.jobs.lot import REPORTS, report_paths
from nfff_core.run.jobs.outcome import ERROR, Outcome
from nfff_core.run.jobs.toml import job_text

_KEPT = ".finished"


def files_fingerprint(files: Sequence[JobFile]) -> str:
    """Of their names and contents, so that files which are opened again count as the same."""
    return hashlib.sha256(ascii([file.signature for file in files]).encode()).hexdigest()


def options_fingerprint(job: Job) -> str:
    """Of all that the outcome of a `job`'s unit depends on, but for that unit's own files."""
    text = __version__, job_text(replace(job, scans=())), files_fingerprint(job.further_files)
    return hashlib.sha256(ascii(text).encode()).hexdigest()


class FinishedUnits:
    """A `job`'s in an `output` folder. A unit counts as finished while its files, the job's options and nfff's version are the same."""

    def __init__(self, job: Job, output: Path) -> None:
        self._output, self._reports = output, report_paths([unit_name(scan) for scan in job.scans])
        self._of_the_options = options_fingerprint(job)
        self._fingerprints: dict[str, str] = {}

    @property
    def folders(self) -> list[Path]:
        return [self._output / REPORTS, self._output / _KEPT]

    def outcome_of(self, scan: Scan) -> Outcome | None:
        """The one that was kept; or else None, and what an earlier run left of that unit is removed."""
        name = unit_name(scan)
        report, record = self._paths(name)
        self._fingerprints[name] = self._of_the_options + files_fingerprint(scan)
        with suppress(OSError, ValueError, TypeError, KeyError):
            kept = json.loads(record.read_bytes())
            if kept["fingerprint"] == self._fingerprints[name] and report.is_file():
                return Outcome(**kept["outcome"])
        for path in (record, report):
            with suppress(OSError):
                path.unlink()
        return None

    def keep(self, outcome: Outcome, report_text: str) -> None:
        """Write a unit's report, and then the record that it is finished. One in error is tried again by every run."""
        if outcome.verdict == ERROR:
            return
        record_text = json.dumps({"fingerprint": self._fingerprints[outcome.name], "outcome": asdict(outcome)})
        for path, text in zip(self._paths(outcome.name), (report_text, record_text)):
            with replacing(path) as scratch:
                scratch.write_text(text, "utf-8", "replace")

    def _paths(self, name: str) -> tuple[Path, Path]:
        report = self._output / self._reports[name]
        return report, self._output / _KEPT / report.with_suffix(".json").name
