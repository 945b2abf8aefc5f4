"""Measure's Export tab: the report with its cover, and the data in other tools' formats."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

import nfff_core as nfff
from nfff_core.jobs.frontend import Progress, gigahertz
from nfff_core.jobs.frontend.files import pattern_formats, write_dataset
from nfff_core.jobs.options import PLOTTED
from nfff_dashboards import text
from nfff_dashboards.board import Content
from nfff_dashboards.downloads import Download, zipped
from nfff_dashboards.pages.measure.tabs import Page
from nfff_dashboards.pages.measure.work import Work

SCAN_FILE = "scan.csv"
_TOOLS = {".nc": "NetCDF", ".csv": "Table", ".cut": "TICRA cuts", ".sph": "TICRA modes", ".ffe": "FEKO", ".ffs": "CST"}
_TOOLS |= {".ffd": "HFSS", ".msi": "Planet"}
_MOST_LISTED = 8
"""More frequencies than this would not fit on a line, and are counted."""


def export(work: Work, page: Page) -> Content:
    """The report's cover, and a button for each file that the result can be saved as."""

    def chosen(progress: Progress) -> Work:
        return page.shown_work(progress).for_export()

    def download(
        label: str, filename: str, write: Callable[[Any, Path], None], data: Callable[[Work], Any]
    ) -> Download:
        return Download(label, filename, lambda path, progress: write(data(chosen(progress)), path), long=True)

    def pattern_download(suffix: str, is_split: bool) -> Download:
        """The pattern in one format, which is a zip if that `is_split` into a file for each beam."""
        tool, filename = _TOOLS.get(suffix, "Pattern"), f"pattern{suffix}"
        if not is_split:
            return download(f"{tool} ({suffix})", filename, nfff.write_pattern, Work.gridded)

        def write(pattern: xr.Dataset, path: Path) -> None:
            zipped(lambda folder: nfff.write_pattern(pattern, folder / filename), path)

        return download(f"{tool} ({suffix}, zipped)", f"{filename}.zip", write, Work.gridded)

    frequencies = work.exported
    beams = work.beams if work.exports_all_beams else []
    report = Download(
        "Report (.html)", "report.html", lambda path, progress: _write_report(chosen(progress), path), long=True
    )
    data = [download("Figures (.csv)", "figures.csv", write_dataset, Work.figures)]
    if isinstance(work.result(), nfff.Solution):
        data.append(download("Solution (.nc)", "solution.nc", nfff.write_solution, Work.result))
    if work.is_scan:
        data.append(
            download("Scan (.csv)", SCAN_FILE, nfff.write_scan, lambda exported: exported.at_selected(exported.scan))
        )
    formats = pattern_formats(work.gridded(), len(frequencies), beams)
    patterns = [pattern_download(suffix, is_split) for suffix, is_split in formats.items()]
    return {
        "beams": page.row("exported_beams") if work.beams else None,
        "frequencies": page.row("exported", "plotted") if len(work.frequencies) > 1 else None,
        "report": text.heading("The report", f"It and the files below hold {_scope_in_words(work)}."),
        "cover": page.row("antenna_name", "measured_by", "date"),
        "notes": page.row("notes"),
        "download": page.button(report, variant="contained"),
        "patterns": text.heading("The pattern"),
        # A block is built once for each name, so these are named after their files.
        " ".join(file.filename for file in patterns): page.button(*patterns),
        "data": text.heading("Other data"),
        " ".join(file.filename for file in data): page.button(*data),
        "study": page.study_button,
    }


def _scope_in_words(work: Work) -> str:
    """The frequencies and the beams that the downloads hold."""
    frequencies = work.exported
    is_few = len(frequencies) <= _MOST_LISTED
    listed = ", ".join(map(gigahertz, frequencies)) if is_few else f"{len(frequencies)} frequencies"
    if work.exports_all_beams and work.beams:
        return f"{listed}, with all {len(work.beams)} beams"
    return f"{listed}, of the beam {work.beam} alone" if work.beam else listed


def _write_report(work: Work, path: Path) -> None:
    """Save the report, with what the Pattern tab compares, and with plots at each frequency that was chosen by hand."""
    is_chosen = bool(work.form["exported"]) and "all" not in work.form["exported"] and not work.job[PLOTTED]
    work.write_report(path, overlay=work.pinned, **({"plotted": work.selected} if is_chosen else {}))
