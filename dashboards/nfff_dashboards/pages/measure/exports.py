"""Measure's Export tab: the report with its cover, and the data in other tools' formats."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

import nfff_core as nfff
from nfff_core.formats import PATTERN_WRITERS, can_write, pattern_paths, write_dataset
from nfff_core.jobs.options import PLOTTED
from nfff_core.model.basics import Progress
from nfff_core.model.summary import gigahertz
from nfff_dashboards import text
from nfff_dashboards.board import Content
from nfff_dashboards.downloads import Download, zipped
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

    def pattern_download(suffix: str) -> Download:
        """A zip where the format takes a file for each beam."""
        tool, filename = _TOOLS.get(suffix, "Pattern"), f"pattern{suffix}"
        if pattern_paths(filename, beams) == [Path(filename)]:
            return download(f"{tool} ({suffix})", filename, nfff.write_pattern, Work.gridded)

        def write(pattern: xr.Dataset, path: Path) -> None:
            zipped(lambda folder: nfff.write_pattern(pattern, folder / filename), path)

        return download(f"{tool} ({suffix}, zipped)", f"{filename}.zip", write, Work.gridded)

    held, beams = work.exported, work.beams if work.exports_all_beams else []
    listed = ", ".join(map(gigahertz, held)) if len(held) < 9 else f"{len(held)} frequencies"
    listed += f", with all {len(beams)} beams" if beams else f", of the beam {work.beam} alone" if work.beam else ""
    report = Download(
        "Report (.html)", "report.html", lambda path, progress: _write_report(chosen(progress), path), long=True
    )
    data = [download("Figures (.csv)", "figures.csv", write_dataset, Work.figures)]
    if isinstance(work.result(), nfff.Solution):
        data.append(download("Solution (.nc)", "solution.nc", nfff.write_solution, Work.result))
    if work.is_scan:
        data.append(download("Scan (.csv)", SCAN_FILE, nfff.write_scan, lambda whole: whole.at_selected(whole.scan)))
    sample = work.gridded().isel(frequency=[0, 0][: len(held)])
    patterns = [pattern_download(suffix) for suffix in PATTERN_WRITERS if can_write(sample, suffix)]
    return {
        "beams": page.row("exported_beams") if work.beams else None,
        "frequencies": page.row("exported", "plotted") if work.frequencies[1:] else None,
        "report": text.heading("The report", f"It and the files below hold {listed}."),
        "cover": page.row("antenna_name", "measured_by", "date"),
        "notes": page.row("notes"),
        "download": page.button(report, variant="contained"),
        "patterns": text.heading("The pattern"),
        " ".join(one.filename for one in patterns): page.button(*patterns),
        "data": text.heading("Other data"),
        " ".join(one.filename for one in data): page.button(*data),
        "study": page.study_button,
    }


def _write_report(work: Work, path: Path) -> None:
    """It draws what the Pattern tab compares, at each frequency that was chosen by hand."""
    is_chosen = bool(work.form["exported"]) and "all" not in work.form["exported"] and not work.job[PLOTTED]
    work.write_report(path, overlay=work.pinned, **({"plotted": work.selected} if is_chosen else {}))
