"""Measure's Field tab: E, H or the power density on a plane near the antenna."""

from pathlib import Path

import nfff_core as nfff
from nfff_core import InputError
from nfff_core.jobs.frontend import Progress
from nfff_core.jobs.frontend.tables import largest_field_table
from nfff_core.plot.fields import field_charts
from nfff_dashboards import text
from nfff_dashboards.board import Content
from nfff_dashboards.downloads import Download
from nfff_dashboards.pages.measure.advice import worded
from nfff_dashboards.pages.measure.form import label_of
from nfff_dashboards.pages.measure.tabs import Page
from nfff_dashboards.pages.measure.work import Work
from nfff_dashboards.plots import Plots

_CONTROLS = {"--plane": "field_plane", "--size": "field_size", "--radiated-power": "radiated_power"}
_LOWEST_DB = -40
"""The map reaches no further below its strongest value than this, or the beam would have few colours left."""
_CAUTION = "Closer in than the valid points, the field may be stronger."
_UNMOVED = "The coordinates are the file's own, before the pattern is moved or turned."


def field(work: Work, page: Page) -> Content:
    """The field's map and its largest values, or the reason why the request is refused."""
    choices = page.row("field_quantity", *_CONTROLS.values())
    try:
        values = work.field()
        charts = field_charts(values, work.form["field_quantity"], max(work.form["floor"], _LOWEST_DB))
    except InputError as error:
        return {"choices": choices, "refusal": text.notices([_worded(str(error))], "warning")}

    def write(path: Path, progress: Progress) -> None:
        nfff.write_spatial(page.shown_work(progress).field(), path)

    notes = [_CAUTION, *values.notes.splitlines(), *([_UNMOVED] if work.is_moved else [])]
    files = [Download(f"Field ({suffix})", f"field{suffix}", write, long=True) for suffix in (".csv", ".nc", ".vtk")]
    return {
        "choices": choices,
        "warnings": text.notices(map(_worded, values.warnings.splitlines()), "warning"),
        "field": Plots(charts, 380),
        "largest": text.table(*largest_field_table(values), numbers_from=1),
        "notes": text.paragraph(" ".join(notes), kind="quiet"),
        "download": page.button(*files),
    }


def _worded(message: str) -> str:
    """The `message` with this tab's controls in place of their flags."""
    for flag, name in _CONTROLS.items():
        message = message.replace(flag, f"“{label_of(name)}”")
    return worded(message)
