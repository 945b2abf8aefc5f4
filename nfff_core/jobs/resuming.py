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

_RECORDS = ".finished"
"""The folder, within the output, that holds a JSON record of each finished unit."""


def files_fingerprint(files: Sequence[JobFile]) -> str:
    """A hash of the `files`' names and contents, so that files which are opened again count as the same."""
    return hashlib.sha256(ascii([file.signature for file in files]).encode()).hexdigest()


def options_fingerprint(job: Job) -> str:
    """A hash of all that the outcome of a `job`'s unit depends on, but for that unit's files."""
    text = __version__, job_text(replace(job, scans=())), files_fingerprint(job.further_files)
    return hashlib.sha256(ascii(text).encode()).hexdigest()


class FinishedUnits:
    """The finished units of a `job` in an `output` folder. Each counts while its files, the options and nfff's version stay."""

    def __init__(self, job: Job, output: Path) -> None:
        names = [unit_name(scan) for scan in job.scans]
        self._output = output
        self._paths = {ending: report_paths(names, ending) for ending in ENDINGS}
        self._options_fingerprint = options_fingerprint(job)
        self._fingerprints: dict[str, str] = {}

    @property
    def folders(self) -> list[Path]:
        """The folders that have to exist before `keep` is called."""
        return [self._output / REPORTS, self._output / _RECORDS]

    def outcome_of(self, scan: Scan) -> Outcome | None:
        """The outcome that an earlier run kept for that `scan`; or else None, and what it left of that unit is removed."""
        name = unit_name(scan)
        self._fingerprints[name] = self._options_fingerprint + files_fingerprint(scan)
        endings = [REPORT]
        with suppress(OSError, ValueError, TypeError, KeyError):
            record = json.loads(self._record(name).read_bytes())
            endings = [ending for ending in ENDINGS if ending in record["endings"]]
            has_documents = all(self._document(name, ending).is_file() for ending in endings)
            if record["fingerprint"] == self._fingerprints[name] and has_documents:
                return Outcome(**record["outcome"])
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
        contents[self._record(name)] = json.dumps(record).encode()
        for path, content in contents.items():
            with replacing(path) as scratch:
                scratch.write_bytes(content)

    def _document(self, name: str, ending: str) -> Path:
        return self._output / self._paths[ending][name]

    def _record(self, name: str) -> Path:
        return self._output / _RECORDS / self._document(name, REPORT).with_suffix(".json").name
