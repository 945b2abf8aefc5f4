"""Running a job's file: every unit's report, one table of their figures, and a page that leads to them."""

import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from nfff_core import formats
from nfff_core.formats.files import Target, bytes_of, cause_and_remedy, check_target, replacing
from nfff_core.jobs.finders import InFolder
from nfff_core.jobs.job import Job, unit_name
from nfff_core.jobs.lot import INDEX, REPORTS, RESULTS, Lot
from nfff_core.jobs.options import TITLE
from nfff_core.jobs.outcome import ENDINGS, ERROR
from nfff_core.jobs.parallel import finish_units
from nfff_core.jobs.resuming import FinishedUnits
from nfff_core.jobs.toml import read_job
from nfff_core.model.basics import Progress, no_progress, part_of
from nfff_core.model.errors import InputError, TrustWarning
from nfff_core.numerics.workers import working_on


def run_job(
    path: Target, output: Target, *, progress: Progress | None = None, client: Any = None, workers: int | None = None
) -> pd.DataFrame:
    """Run the job in a .toml file, and return the table of its figures and verdicts, with a row for each unit, beam and frequency.

    The folder `output` gets that table as results.csv, a report for each unit with any diagnosis's tables, and index.html. Units
    that an earlier run finished there, from the same files and options, are not repeated. A unit that cannot be read or transformed
    has the verdict "error" and draws a `TrustWarning`, and the others go on. The keywords are those of `transform`; the units
    are spread over the workers.

    Raises:
        InputError: if the job itself cannot be used. Nothing is written then.
    """
    with working_on(client, workers):
        lot, _ = run_lot(Path(path), Path(output), progress or no_progress)
    for outcome in lot.outcomes:
        texts = [outcome.sentence] if outcome.verdict == ERROR else outcome.warnings
        for text in texts:
            warnings.warn(f"{outcome.name}: {text}", TrustWarning, stacklevel=2)
    return lot.table


def run_lot(path: Path, output: Path, progress: Progress) -> tuple[Lot, int]:
    """Run a job as `run_job` does, and return the lot with the number of its units that an earlier run had finished."""
    outputs = [output, output / REPORTS, output / RESULTS, output / INDEX, *_documents_in(output)]
    finder = InFolder(path.parent, [path, *outputs])
    job = read_job(path.name, bytes_of(path), finder)
    finished = FinishedUnits(job, output)
    _prepare_outputs(job, path, output, finished.folders)
    outcomes = {}
    for scan in job.scans:
        progress(0, f"checking {unit_name(scan)}")
        if earlier := finished.outcome_of(scan):
            outcomes[earlier.name] = earlier
    resumed = len(outcomes)
    waiting = [scan for scan in job.scans if unit_name(scan) not in outcomes]
    with closing(finish_units(job, waiting, part_of(progress, resumed / len(job.scans), 1))) as units:
        for outcome, documents in units:
            finished.keep(outcome, documents)
            outcomes[outcome.name] = outcome
    lot = Lot([outcomes[unit_name(scan)] for scan in job.scans])
    write_summary(lot, job[TITLE] or path.name, output)
    return lot, resumed


def write_summary(lot: Lot, title: str, output: Path) -> None:
    """Write a `lot`'s table and its index page into the folder `output`."""
    lot.write_results(output / RESULTS)
    from nfff_core.jobs.index_page import index_html  # HoloViews is slow to import.

    page = index_html(title, lot)
    with replacing(output / INDEX) as scratch:
        scratch.write_text(page, "utf-8", "replace")


def _documents_in(output: Path) -> list[Path]:
    """The reports and tables that earlier runs have left in that folder."""
    return [path for ending in ENDINGS for path in (output / REPORTS).glob(f"*{ending}")]


def _prepare_outputs(job: Job, path: Path, output: Path, folders: list[Path]) -> None:
    """Make the `folders`, and refuse before the work if an output cannot be written or is an input.

    An earlier table and index go, since after an interrupt they would pass for this run's.
    """
    files = [*(file for scan in job.scans for file in scan), *job.further_files]
    formats.keep_apart([path, *(file.content for file in files)], output / RESULTS, output / INDEX)
    for document in _documents_in(output):
        formats.keep_apart([file.content for file in job.further_files], document)
    try:
        for folder in folders:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder '{folder}': {cause_and_remedy(error)}") from None
    for name in (RESULTS, INDEX):
        check_target(output / name, [Path(name).suffix])
    for name in (RESULTS, INDEX):
        (output / name).resolve().unlink(missing_ok=True)
