"""Measure's Export tab: the report with its cover, and the data in other tools' formats."""

from pathlib import Path

import nfff_core as nfff
from nfff_core.formats import PATTERN_WRITERS, can_write, write_dataset
from nfff_core.model.summary import gigahertz
from nfff_dashboards import text
from nfff_dashboards.board import Content
from nfff_dashboards.downloads import Download
from nfff_dashboards.pages.measure.parts import Page
from nfff_dashboards.pages.measure.work import Work

_TOOLS = {".nc": "NetCDF", ".csv": "Table", ".cut": "TICRA cuts", ".sph": "TICRA modes", ".ffe": "FEKO", ".ffs": "CST"}
_TOOLS |= {".ffd": "HFSS", ".msi": "Planet"}


def export(work: Work, page: Page) -> Content:
    def chosen() -> Work:
        return page.shown_work().for_export()

    held = work.exported
    listed = ", ".join(map(gigahertz, held)) if len(held) < 9 else f"{len(held)} frequencies"
    report = Download("Report (.html)", "report.html", lambda path: _write_report(chosen(), path))
    data = [Download("Figures (.csv)", "figures.csv", lambda path: write_dataset(chosen().figures(), path))]
    if isinstance(work.result(), nfff.Solution):
        data.append(
            Download("Solution (.nc)", "solution.nc", lambda path: nfff.write_solution(chosen().result(), path))
        )
    if work.is_scan:
        data.append(
            Download("Scan (.csv)", "scan.csv", lambda path: nfff.write_scan(chosen().at_selected(work.scan), path))
        )
    sample = work.pattern().isel(frequency=[0, 0][: len(held)])
    patterns = [
        Download(
            f"{_TOOLS.get(suffix, 'Pattern')} ({suffix})",
            f"pattern{suffix}",
            lambda path: nfff.write_pattern(chosen().pattern(), path),
        )
        for suffix in PATTERN_WRITERS
        if can_write(sample, suffix)
    ]
    return {
        "frequencies": page.row("exported") if work.frequencies[1:] else None,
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
    """It draws what the Pattern tab compares, and names every file that went into it."""
    form, is_moved = work.form, any(one is not None for one in work.moves)
    nfff.write_report(
        work.pattern() if is_moved else work.result(),
        path,
        title=form["antenna_name"].strip() or work.name,
        **{name: form[name].strip() for name in ("measured_by", "date", "notes")},
        inputs=[one.file for one in work.used_files if isinstance(one.content, bytes)],
        plotted=work.selected if "all" not in form["exported"] else None,
        overlay=work.pinned,
        match=form["match"],
        **work.figure_options(),
    )
