"""The finished units of a lot, kept beside their reports so that the next run into that folder need not repeat them."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from nfff_core import __version__
from nfff_core.formats.files import replacing
from nfff_core.jobs.job import Job, JobFile, Scan, unit_name
from nfff_core.jobs.lot import REPORTS, report_paths
from nfff_core.jobs.outcome import ENDINGS, ERROR, REPORT, Documents, Outcome
from nfff_core.jobs.toml import job_text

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
        names = [unit_name(scan) for scan in job.scans]
        self._output, self._paths = output, {ending: report_paths(names, ending) for ending in ENDINGS}
        self._of_the_options = options_fingerprint(job)
        self._fingerprints: dict[str, str] = {}

    @property
    def folders(self) -> list[Path]:
        return [self._output / REPORTS, self._output / _KEPT]

    def outcome_of(self, scan: Scan) -> Outcome | None:
        """The one that was kept; or else None, and what an earlier run left of that unit is removed."""
        name = unit_name(scan)
        self._fingerprints[name] = self._of_the_options + files_fingerprint(scan)
        endings = [REPORT]
        with suppress(OSError, ValueError, TypeError, KeyError):
            kept = json.loads(self._record(name).read_bytes())
            endings = [ending for ending in ENDINGS if ending in kept["endings"]]
            is_whole = all(self._document(name, ending).is_file() for ending in endings)
            if kept["fingerprint"] == self._fingerprints[name] and is_whole:
                return Outcome(**kept["outcome"])
        for path in (self._record(name), *(self._document(name, ending) for ending in endings)):
            with suppress(OSError):
                path.unlink()
        return None

    def keep(self, outcome: Outcome, documents: Documents) -> None:
        """Write a unit's documents, and then the record that it is finished. One in error is tried again by every run."""
        if outcome.verdict == ERROR:
            return
        name = outcome.name
        record = {"fingerprint": self._fingerprints[name], "endings": list(documents), "outcome": asdict(outcome)}
        contents = {self._document(name, ending): content for ending, content in documents.items()}
        for path, content in (contents | {self._record(name): json.dumps(record).encode()}).items():
            with replacing(path) as scratch:
                scratch.write_bytes(content)

    def _document(self, name: str, ending: str) -> Path:
        return self._output / self._paths[ending][name]

    def _record(self, name: str) -> Path:
        return self._output / _KEPT / self._document(name, REPORT).with_suffix(".json").name
