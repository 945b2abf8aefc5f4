"""What became of one unit of a job, as plain data that outlives its solution."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.analysis.compliance import Judgement
from nfff_core.analysis.diagnosis_figures import diagnosis_figures, diagnosis_record
from nfff_core.analysis.figures import FIGURES, POWERS, figure_records
from nfff_core.analysis.margins import PLUS_MINUS, limits_of
from nfff_core.formats.files import bytes_written
from nfff_core.jobs.diagnoses import DIAGNOSES, DiagnosisFile
from nfff_core.jobs.job import unit_name
from nfff_core.jobs.options import TITLE
from nfff_core.jobs.toml import in_job_words
from nfff_core.jobs.unit import Unit
from nfff_core.model.assessment import assessments_of
from nfff_core.model.basics import Progress, part_of
from nfff_core.model.beams import beams_of, matching_beam, warnings_of
from nfff_core.model.errors import InputError
from nfff_core.model.scan import pick_frequency

ERROR = "error"
"""The verdict of a unit that cannot be read or transformed."""
_BEFORE_THE_REPORT = 0.7
"""About the share of a unit's time that its figures take, for the progress bar."""


def ending_of(table: DiagnosisFile) -> str:
    """The ending that a diagnosis's `table` adds to a unit's name, to make the name of its file."""
    return f"-{table.filename}"


REPORT = ".html"
ENDINGS = (REPORT, *(ending_of(table) for diagnosis in DIAGNOSES for table in diagnosis.tables))
"""The file names of a unit's report and tables are its name with these endings."""
Documents = dict[str, bytes]
"""A unit's report and tables, each under its ending."""


@dataclass
class Outcome:
    """The figures, verdict and warnings of the unit of that `name`.

    Attributes:
        verdict: over all its beams and frequencies; empty if the job has no limits.
        sentence: its worst margin and where that is; for the verdict `ERROR`, why it has no result.
        records: for each beam and frequency the figures, the estimated `error_db`, the `verdict` and its `remarks`.
            Watts that are not calibrated are None.
        bounds: for each figure that has a limit, its lowest and its highest, with None for an open side.
        one_sided: "upper limit" or "lower limit", for each figure that is no more than that at some beam or frequency.
    """

    name: str
    verdict: str = ""
    sentence: str = ""
    records: list[dict[str, Any]] = field(default_factory=list)
    bounds: dict[str, list[float | None]] = field(default_factory=dict)
    one_sided: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def finish_unit(unit: Unit, with_report: bool = True) -> tuple[Outcome, Documents]:
    """A `unit`'s outcome and its documents. Whatever goes wrong becomes its outcome, unless its `progress` raised it."""
    progress = unit.progress
    cancellations: list[Exception] = []

    def watched(fraction: float, message: str) -> None:
        try:
            progress(fraction, message)
        except Exception as cancellation:
            cancellations.append(cancellation)
            raise

    try:
        return _outcome_and_documents(unit, watched, with_report)
    except Exception as error:
        if cancellations:
            raise
        return Outcome(unit_name(unit.files), ERROR, _explained(error)), {}
    finally:
        unit.progress = progress


def _outcome_and_documents(unit: Unit, progress: Progress, with_report: bool) -> tuple[Outcome, Documents]:
    """Do all of a `unit`'s work. `finish_unit` catches what this raises."""
    unit.progress = part_of(progress, 0, _BEFORE_THE_REPORT)
    figures = unit.figures()
    findings = unit.findings()
    judgement = unit.judgement()
    diagnoses = unit.diagnoses()
    of_diagnoses = [diagnosis_figures(dataset) for dataset in diagnoses.values()]
    warned = [finding.text for finding in findings if finding.is_warning]
    warned += figures.attrs.get("warnings", "").splitlines()
    warned += [text for dataset in diagnoses.values() for text in warnings_of(dataset)]
    outcome = Outcome(unit_name(unit.files), judgement.verdict, in_job_words(judgement.sentence))
    outcome.warnings = [in_job_words(text) for text in dict.fromkeys(warned)]
    outcome.notes = [in_job_words(finding.text) for finding in findings if not finding.is_warning]
    for record, error_db in zip(figure_records(figures), _estimates(unit.pattern()), strict=True):
        beam, frequency = record.get("beam", ""), record["frequency_hz"]
        of_record = judgement.at(beam, frequency)
        for dataset in of_diagnoses:
            record |= diagnosis_record(pick_frequency(matching_beam(dataset, beam), frequency))
        remarks = " ".join(filter(None, (in_job_words(of_record.sentence), *outcome.warnings)))
        if not record["calibrated"]:
            record |= {name: None for name in record if name.removesuffix(PLUS_MINUS) in POWERS}
        outcome.records.append(record | {"error_db": error_db, "verdict": of_record.verdict, "remarks": remarks})
    outcome.bounds = _tightest_bounds(judgement)
    outcome.one_sided = _one_sided_figures(figures)
    unit.progress = part_of(progress, _BEFORE_THE_REPORT, 1)
    documents = _documents(unit, outcome.name) if with_report else {}
    return outcome, documents


def _tightest_bounds(judgement: Judgement) -> dict[str, list[float | None]]:
    """For each figure that is checked, the highest minimum and the lowest maximum of its checks; None for an open side."""
    bounds = {}
    for figure in dict.fromkeys(check.figure for check in judgement.checks if check.figure):
        checks = [check for check in judgement.checks if check.figure == figure]
        minimum = np.fmax.reduce([check.minimum for check in checks])
        maximum = np.fmin.reduce([check.maximum for check in checks])
        bounds[figure] = [_finite_or_none(minimum), _finite_or_none(maximum)]
    return bounds


def _one_sided_figures(figures: xr.Dataset) -> dict[str, str]:
    """The words "upper limit" or "lower limit", for each figure that is only such a limit at some beam or frequency."""
    return {
        name: side
        for of_beam in beams_of(figures).values()
        for name in FIGURES
        if name in of_beam
        for side in limits_of(of_beam, name)
        if side
    }


def _documents(unit: Unit, name: str) -> Documents:
    """The report of the `unit` of that `name`, and its diagnoses' files."""
    report = unit.report_text(title=", ".join(filter(None, (unit.job[TITLE], name))))
    return {REPORT: report.encode(errors="replace")} | {
        ending_of(table): bytes_written(table.filename, partial(table.write, dataset))
        for diagnosis, dataset in unit.diagnoses().items()
        for table in diagnosis.tables
    }


def _estimates(pattern: xr.Dataset) -> list[float | None]:
    """The estimated error in dB of each beam at each frequency."""
    return [
        _finite_or_none(assessment.error_db)
        for beam in beams_of(pattern).values()
        for assessment in assessments_of(beam)
    ]


def _finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _explained(error: Exception) -> str:
    """Why a unit has no result, in a job's words."""
    if isinstance(error, InputError):
        return in_job_words(str(error))
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer samples, fewer frequencies or fewer workers."
    return (
        f"nfff failed on this unit ({type(error).__name__}: {error}). That is a fault in nfff; "
        "nfff transform on its file shows where."
    )
