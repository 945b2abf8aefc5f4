"""Measure's Beams tab, and the offer to take several files as beams or as a lot."""

from collections.abc import Callable
from typing import Any

import panel_material_ui as pmui

from nfff_core import InputError
from nfff_core.jobs.frontend.tables import beam_tables
from nfff_core.plot.beams import beam_charts
from nfff_core.plot.coverage_chart import coverage_chart
from nfff_dashboards import text
from nfff_dashboards.board import Content
from nfff_dashboards.controls import PLAIN_WORDS, wrapping
from nfff_dashboards.pages.measure.advice import worded
from nfff_dashboards.pages.measure.form import AS_BEAMS, AS_LOT
from nfff_dashboards.pages.measure.tabs import Page
from nfff_dashboards.pages.measure.work import Work
from nfff_dashboards.plots import Plots

_GROUPINGS = {
    AS_BEAMS: ("Take the files as beams", "Each is a state or a port of one antenna, named like its file."),
    AS_LOT: ("Take the files as a lot", "Each is another antenna, named like its file."),
}


def beams(work: Work, page: Page) -> Content:
    """The beams' table and cuts, and their coverage and correlation or the reason why the pattern has none."""
    all_beams = work.all_beams
    coverage, correlation = None, None
    refusal = ""
    try:
        coverage = work.coverage()
        correlation = work.correlation() if len(work.beams) > 1 else None
    except InputError as error:
        refusal = str(error)
    tables = beam_tables(all_beams.figures(), coverage, correlation)
    is_partial = coverage is not None and bool(coverage.partial.any())
    note = "In a uniform field" + (", from the valid directions alone." if is_partial else ".")
    on_show = {finding.text for finding in work.findings()}
    elsewhere = [finding.text for finding in all_beams.findings() if finding.is_warning and finding.text not in on_show]
    return {
        "warnings": text.notices(map(worded, elsewhere), "warning"),
        "table": tables.beams and text.table(*tables.beams, numbers_from=1),
        "beams-cut": Plots(beam_charts(all_beams.gridded(), work.form["floor"], all_beams.figures()), 320),
        "coverage heading": text.heading("Coverage", "The best beam in each direction, over the sphere."),
        "percentiles": tables.coverage and text.table(*tables.coverage, numbers_from=1),
        "coverage": None if coverage is None else Plots([coverage_chart(coverage)], 260),
        "correlation heading": tables.correlation and text.heading("Envelope correlation", note),
        "correlation": tables.correlation and text.table(*tables.correlation, numbers_from=1),
        "refusal": text.paragraph(worded(refusal)) if refusal else None,
    }


def grouping_buttons(regroup: Callable[[str], None]) -> Any:
    """A button for each other thing that several files may be. `regroup` takes the form's value for that."""

    def button(grouping: str, label: str, about: str) -> pmui.Button:
        look = {"size": "small", "color": "warning", "variant": "outlined", "margin": (4, 0, 4, 10), "sx": PLAIN_WORDS}
        return pmui.Button(label=label, description=about, on_click=lambda _: regroup(grouping), **look)

    return wrapping(*(button(grouping, *words) for grouping, words in _GROUPINGS.items()))
