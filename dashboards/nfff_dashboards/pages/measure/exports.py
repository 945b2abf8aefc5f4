"""Measure's Export tab: the report with its cover, and the data in other tools' formats."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import nfff_core as nfff
from nfff_core.formats import PATTERN_WRITERS, can_write, write_dataset
from nfff_core.model.basics import Progress
from nfff_core.model.summary import gigahertz
from nfff_core.run.jobs.options import PLOTTED
from nfff_dashboards import text
from nfff_dashboards.board import Content
from nfff_dashboards.downloads import Download
from nfff_dashboards.pages.measure.parts import Page
from nfff_dashboards.pages.measure.work import Work

SCAN_FILE = "scan.csv"
_TOOLS = {".nc": "NetCDF", ".csv": "Table", ".cut": "TICRA cuts", ".sph": "TICRA modes", ".ffe": "FEKO", ".ffs": "CST"}
_TOOLS |= {".ffd": "HFSS", ".msi": "Planet"}


def export(work: Work, page: Page) -> Content:
    def chosen(progress: Progress) -> Work:
        return page.shown_work(progress).for_export()

    def download(
        label: str, filename: str, write: Callable[[Any, Path], None], data: Callable[[Work], Any]
    ) -> Download:
        return Download(label, filename, lambda path, progress: write(data(chosen(progress)), path), long=True)

    held = work.exported
    listed = ", ".join(map(gigahertz, held)) if len(held) < 9 else f"{len(held)} frequencies"
    report = Download(
        "Report (.html)", "report.html", lambda path, progress: _write_report(chosen(progress), path), long=True
    )
    data = [download("Figures (.csv)", "figures.csv", write_dataset, Work.figures)]
    if isinstance(work.result(), nfff.Solution):
        data.append(download("Solution (.nc)", "solution.nc", nfff.write_solution, Work.result))
    if work.is_scan:
        data.append(download("Scan (.csv)", SCAN_FILE, nfff.write_scan, lambda whole: whole.at_selected(whole.scan)))
    sample = work.gridded().isel(frequency=[0, 0][: len(held)])
    patterns = [
        download(f"{_TOOLS.get(suffix, 'Pattern')} ({suffix})", f"pattern{suffix}", nfff.write_pattern, Work.gridded)
        for suffix in PATTERN_WRITERS
        if can_write(sample, suffix)
    ]
    return {
        "frequencies": page.row("exported", "plotted") if work.frequencies[1:] else None,
        "report": text.heading("The report", f"It and the files below hold {listed}."),
        "cover": page.row("antenna_name", "measured_by", "date"),
        "notes": page.row("notes"),
        "download": page.button(report, variant="contained"),
        "patterns": text.heading("The pattern"),
        " ".join(one.filename for one in patterns): page.button(*patterns),
        "data": text.heading("Other data"),
        " ".join(one.filename for one in data): page.button(*data),
    }


def _write_report(work: Work, path: Path) -> None:
    """It draws what the Pattern tab compares, at each frequency that was chosen by hand."""
    is_chosen = "all" not in work.form["exported"] and not work.job[PLOTTED]
    work.write_report(path, overlay=work.pinned, **({"plotted": work.selected} if is_chosen else {}))
