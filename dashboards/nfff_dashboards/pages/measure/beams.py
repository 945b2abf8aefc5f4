"""Measure's Beams tab, and the offer to take several files as beams or as a lot."""

from collections.abc import Callable
from typing import Any

import panel_material_ui as pmui

from nfff_core.analysis.answer import beam_table, correlation_table, coverage_table
from nfff_core.model.errors import InputError
from nfff_core.plot.beams import beam_charts
from nfff_core.plot.coverage_chart import coverage_chart
from nfff_dashboards import text
from nfff_dashboards.board import Content
from nfff_dashboards.controls import PLAIN_WORDS, wrapping
from nfff_dashboards.pages.measure.form import AS_BEAMS, AS_LOT
from nfff_dashboards.pages.measure.mending import worded
from nfff_dashboards.pages.measure.parts import Page
from nfff_dashboards.pages.measure.work import Work
from nfff_dashboards.plots import Plots

_GROUPINGS = {
    AS_BEAMS: ("Take the files as beams", "Each is a state or a port of one antenna, named like its file."),
    AS_LOT: ("Take the files as a lot", "Each is another antenna, named like its file."),
}


def beams(work: Work, page: Page) -> Content:
    whole = work.all_beams
    on_show = {finding.text for finding in work.findings()}
    elsewhere = [finding.text for finding in whole.findings() if finding.is_warning and finding.text not in on_show]
    return {
        "warnings": text.notices(map(worded, elsewhere), "warning"),
        "table": text.table(*beam_table(whole.figures()), numbers_from=1),
        "beams-cut": Plots(beam_charts(whole.gridded(), work.form["floor"], whole.figures()), 320),
        **_over_the_sphere(work),
    }


def _over_the_sphere(work: Work) -> Content:
    """The coverage and the correlation, or why the pattern has none."""
    content: dict[str, Any] = {}
    try:
        content["coverage heading"] = text.heading("Coverage", "The best beam in each direction, over the sphere.")
        content["percentiles"] = text.table(*coverage_table(work.coverage()), numbers_from=1)
        content["coverage"] = Plots([coverage_chart(work.coverage())], 260)
        if work.beams[1:]:
            is_partial = bool(work.coverage().partial.any())
            note = "In a uniform field" + (", from the valid directions alone." if is_partial else ".")
            content["correlation heading"] = text.heading("Envelope correlation", note)
            content["correlation"] = text.table(*correlation_table(work.correlation()), numbers_from=1)
    except InputError as error:
        content["refusal"] = text.paragraph(worded(str(error)))
    return content


def grouping_buttons(regroup: Callable[[str], None]) -> Any:
    """One for each other thing that several files may be. `regroup` takes the form's value for that."""

    def button(grouping: str, label: str, about: str) -> pmui.Button:
        look = {"size": "small", "color": "warning", "variant": "outlined", "margin": (4, 0, 4, 10), "sx": PLAIN_WORDS}
        return pmui.Button(label=label, description=about, on_click=lambda _: regroup(grouping), **look)

    return wrapping(*(button(grouping, *words) for grouping, words in _GROUPINGS.items()))
