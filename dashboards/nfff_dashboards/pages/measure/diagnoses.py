"""Measure's tabs for a job's diagnoses of the antenna: each takes its options, and shows its figures, pictures and tables."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nfff_core import InputError
from nfff_core.jobs.diagnoses import DIAGNOSES, Diagnosis, DiagnosisFile
from nfff_core.jobs.frontend import Option, Progress
from nfff_dashboards import text
from nfff_dashboards.board import Content
from nfff_dashboards.downloads import Download
from nfff_dashboards.pages.measure.advice import worded
from nfff_dashboards.pages.measure.form import controls_by_flag
from nfff_dashboards.pages.measure.tabs import Page
from nfff_dashboards.pages.measure.work import Work
from nfff_dashboards.plots import Plots

DIAGNOSIS_TABS = {diagnosis.name.capitalize(): diagnosis for diagnosis in DIAGNOSES}
_FIRST_HEIGHT, _FURTHER_HEIGHT = 420, 320
"""The heights in pixels of the picture of the antenna, and of any pictures after it."""


def diagnosis_tab(diagnosis: Diagnosis, work: Work, page: Page) -> Content:
    """The tab of a `diagnosis`. Its further controls come once the required ones are filled in."""
    further = [option for option in diagnosis.options if option not in diagnosis.leading]
    choices = {"choices": page.row(*_controls(diagnosis.leading))}
    if lacking := diagnosis.missing_flags(work.job):
        return choices | {"note": text.paragraph(worded(f"{diagnosis.purpose} It needs {lacking}."))}
    more = page.row(*_controls(further))
    try:
        account = work.account(diagnosis)
    except InputError as error:
        return choices | {"more": more, "refusal": text.notices([worded(str(error))], "error")}
    warnings = work.diagnosis_warnings(diagnosis)
    lines = [(label, worded(words)) for label, words in account.lines]
    picture, *others = account.pictures.values()
    return {
        **choices,
        "more": more,
        "warnings": text.notices(map(worded, warnings), "warning"),
        diagnosis.name: Plots(picture, _FIRST_HEIGHT),
        "figures": text.table([], lines),
        "download": page.button(*(_download(diagnosis, table, page) for table in diagnosis.tables)),
        **{f"{diagnosis.name}-{number}-": Plots(charts, _FURTHER_HEIGHT) for number, charts in enumerate(others, 2)},
    }


def _controls(options: Iterable[Option[Any]]) -> list[str]:
    by_flag = controls_by_flag()
    return [by_flag[option.flag] for option in options]


def _download(diagnosis: Diagnosis, table: DiagnosisFile, page: Page) -> Download:
    """The download of one of a diagnosis's files, at the frequencies that the tab Export has chosen."""

    def write(path: Path, progress: Progress) -> None:
        table.write(page.shown_work(progress).for_export().diagnosis(diagnosis), path)

    return Download(f"{table.label} ({Path(table.filename).suffix})", table.filename, write, long=True)
