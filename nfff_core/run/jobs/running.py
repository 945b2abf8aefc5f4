"""Running a job's file: every unit's report, one table of their figures, and a page that leads to them."""

import warnings
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nfff_core import formats
from nfff_core.analysis.answer import chief_figures
from nfff_core.analysis.figures import figure_records
from nfff_core.formats.files import Target, bytes_of, cause_and_mend, check_target, replacing
from nfff_core.formats.tables.writing import write_table
from nfff_core.model.basics import Progress, no_progress, part_of
from nfff_core.model.errors import InputError, TrustWarning
from nfff_core.model.summary import gigahertz
from nfff_core.numerics.workers import working_on
from nfff_core.run.jobs.finding import InFolder
from nfff_core.run.jobs.job import Job, Scan, unit_name
from nfff_core.run.jobs.toml import in_job_words, read_job
from nfff_core.run.jobs.unit import Unit

RESULTS, INDEX, REPORTS = "results.csv", "index.html", "reports"
ERROR = "error"
"""The verdict of a unit that cannot be read or transformed."""


@dataclass
class Outcome:
    """What became of the unit of that `name`: its figures as `records` and in a few words, or else its `problem`."""

    name: str
    records: list[dict[str, Any]] = field(default_factory=list)
    chief: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    """The leading figures, by the frequency in words."""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problem: str = ""

    @property
    def report(self) -> str:
        """Its path in the output folder."""
        return f"{REPORTS}/{self.name}.html"


def run_job(
    path: Target, output: Target, *, progress: Progress | None = None, client: Any = None, workers: int | None = None
) -> pd.DataFrame:
    """Run the job in a .toml file, and return the table of its figures, with a row for each unit and frequency.

    The folder `output` gets that table as results.csv, a report for each unit, and index.html. A unit that cannot be read or
    transformed has the verdict "error" and draws a `TrustWarning`, and the others go on. The keywords are those of `transform`.

    Raises:
        InputError: if the job itself cannot be used. Nothing is written then.
    """
    with working_on(client, workers):
        outcomes = run_units(Path(path), Path(output), progress or no_progress)
    for outcome in outcomes:
        for text in filter(None, (outcome.problem, *outcome.warnings)):
            warnings.warn(f"{outcome.name}: {text}", TrustWarning, stacklevel=2)
    return _table(outcomes)


def run_units(path: Path, output: Path, progress: Progress) -> list[Outcome]:
    """`run_job` for a caller that shows the outcomes itself."""
    finder = InFolder(path.parent, [path, output, output / REPORTS, output / RESULTS, output / INDEX])
    job = read_job(path.name, bytes_of(path), finder)
    _prepare(job, path, output)
    count = len(job.scans)
    outcomes = [
        _outcome(job, scan, output, part_of(progress, index / count, (index + 1) / count, f"{unit_name(scan)}: "))
        for index, scan in enumerate(job.scans)
    ]
    table = _table(outcomes)
    with replacing(output / RESULTS) as scratch:
        write_table(scratch, [], {name: np.asarray(column) for name, column in table.items()})
    # Drawing lies above this layer and is slow to import, so it is looked up only now.
    import_module("nfff_core.plot.index").write_index(output / INDEX, path.name, outcomes)
    return outcomes


def _prepare(job: Job, path: Path, output: Path) -> None:
    """Make the folders, and refuse before the work if an output cannot be written or is an input."""
    files = [*(file for scan in job.scans for file in scan), *job.further_files]
    formats.keep_apart([path, *(file.content for file in files)], output / RESULTS, output / INDEX)
    try:
        (output / REPORTS).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder '{output / REPORTS}': {cause_and_mend(error)}") from None
    check_target(output / RESULTS, [".csv"])
    check_target(output / INDEX, [".html"])


def _outcome(job: Job, scan: Scan, output: Path, progress: Progress) -> Outcome:
    outcome, unit = Outcome(unit_name(scan)), Unit(job, scan, progress=part_of(progress, 0, 0.8))
    try:
        figures, findings = unit.figures(), unit.findings()
        unit.progress = part_of(progress, 0.8, 1)
        unit.write_report(output / outcome.report)
    except InputError as error:
        (output / outcome.report).unlink(missing_ok=True)  # One from an earlier run would pass for this one's.
        return Outcome(outcome.name, problem=in_job_words(str(error)))
    warned = [
        *(finding.text for finding in findings if finding.is_warning),
        *figures.attrs.get("warnings", "").splitlines(),
    ]
    outcome.records, outcome.warnings = figure_records(figures), [in_job_words(text) for text in dict.fromkeys(warned)]
    outcome.notes = [in_job_words(finding.text) for finding in findings if not finding.is_warning]
    for index, frequency in enumerate(figures.frequency.values):
        outcome.chief[gigahertz(frequency)] = chief_figures(figures.isel(frequency=[index]))
    return outcome


def _table(outcomes: list[Outcome]) -> pd.DataFrame:
    """A row for each unit and frequency. With no limits to judge by, only a unit in error has a verdict."""
    rows = [
        {"unit": outcome.name, "beam": "", "frequency_hz": np.nan}
        | record
        | {"verdict": ERROR if outcome.problem else "", "remarks": outcome.problem or " ".join(outcome.warnings)}
        for outcome in outcomes
        for record in outcome.records or [{}]
    ]
    table = pd.DataFrame(rows)
    table = table[[*table.columns.drop(["verdict", "remarks"]), "verdict", "remarks"]]
    return table.astype({name: float for name, column in table.items() if column.isna().all()})
