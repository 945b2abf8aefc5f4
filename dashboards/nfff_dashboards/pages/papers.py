"""Papers: a published experiment computed again, with the published values beside ours."""

import math
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlencode

import panel as pn
import panel_material_ui as pmui
import param
import xarray as xr

from nfff_core.formats import write_study
from nfff_core.studies import run_study
from nfff_core.studies.published import (
    STUDIES,
    Curves,
    Cuts,
    Figure,
    beside_published,
    case_label,
    study_named,
    title_of,
)
from nfff_dashboards import text
from nfff_dashboards.controls import FIELD
from nfff_dashboards.downloads import DataAndCode, download
from nfff_dashboards.jobs import Run
from nfff_dashboards.pages.view import View, activity_line, cancel_button
from nfff_dashboards.plots.comparisons import CutsView, MapsView, lines_of
from nfff_dashboards.plots.curves import CurvePlot, Line
from nfff_dashboards.plots.style import NEUTRAL
from nfff_dashboards.state import ExperimentState

_OPENING = "farouq-sphere-patterns"
_computed: dict[Any, xr.Dataset] = {}
"""A study has no input, so one run serves every visitor."""


class Papers(View):
    """`study` is one of `nfff.studies.list_studies()`."""

    title = "Papers"

    study: Any = param.Selector(label="Experiment", doc="The published experiment to compute.")

    def __init__(self, study: str = _OPENING) -> None:
        super().__init__()
        study_named(study)
        self.param.study.objects = {_label(name): name for name in STUDIES}
        self.study = study
        self._head, self._table, self._source = text.pane(), text.pane(), text.pane()
        self._figures = pn.Column(sizing_mode="stretch_width")
        self.foot = DataAndCode(
            download("All its numbers (NetCDF)", "study.nc", lambda path: write_study(self.result, path))
        )
        self._explore = pmui.Button(
            label="Open in Explore",
            sizing_mode="stretch_width",
            description="Vary this experiment yourself.",
            visible=self.runner.on_server,
            href="?",
        )
        self.sidebar.objects = [
            pmui.Select.from_param(self.param.study, **FIELD),
            self._explore,
            cancel_button(self.runner, sizing_mode="stretch_width"),
            activity_line(self.runner),
            self._source,
        ]
        self.body.objects = [self._head, self._table, self._figures, self.foot]
        self._update(wait=True)
        self.param.watch(lambda _: self._update(), "study")

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        settings: dict[str, Any] = {}
        yield from self._choice_from(query, "study", "study", settings)
        self.param.update(settings)

    def _update(self, wait: bool = False) -> None:
        name = self.study

        def work(run: Run) -> xr.Dataset:
            key = name, STUDIES[name].run
            if key not in _computed:
                _computed[key] = run_study(name, progress=run.progress)
            return _computed[key]

        self.link = {} if name == _OPENING else {"study": name}
        self.runner.start(work, self._show, wait=wait)

    def _show(self, data: xr.Dataset) -> None:
        self.result, study = data, STUDIES[data.study]
        self._head.object = text.heading(study.title) + text.paragraph(study.about)
        self._source.object = text.paragraph(study.source, "Source.") + text.paragraph(
            study.differences, "Ours against theirs."
        )
        rows = [
            (quantity, case, text.number(ours), text.number(theirs) if math.isfinite(theirs) else "none")
            for quantity, case, ours, theirs in beside_published(data)
        ]
        self._table.object = text.table(["Quantity", "Case", "Ours", "Published"], rows, numbers_from=2)
        self._figures.objects = [
            _figure(figure, data, f"figure{index + 1}") for index, figure in enumerate(study.figures)
        ]
        self._explore.href = "?" + urlencode(ExperimentState(**study.experiment.changed()).link())
        self.foot.draw(
            f"data = nfff.studies.run_study({data.study!r})\n# or, from a shell: nfff study {data.study} -o study.nc"
            + ("\n# This is the quick size; full=True or --full gives the full one." if study.full else "")
        )


def _label(name: str) -> str:
    return name.replace("-", ": ", 1).replace("-", " ").capitalize().replace("Dagostino", "D'Agostino")


def _figure(figure: Figure, data: xr.Dataset, name: str) -> pn.Column:
    view: Any
    if isinstance(figure, Cuts):
        view = CutsView(f"{name}-cut", 300)
        view.draw(data, figure.span, figure.floor)
    elif isinstance(figure, Curves):
        view = _curves(figure, data, name)
    else:
        levels = data[figure.variable]
        view = MapsView(f"{name}-map", levels.sizes["approach"], square=figure.square)
        view.draw(
            {
                case_label(levels.approach, index): levels.isel(approach=index)
                for index in range(levels.sizes["approach"])
            },
            figure.floor,
        )
    return pn.Column(text.pane(text.heading(figure.title), margin=(14, 10, 0, 10)), view, sizing_mode="stretch_width")


def _curves(figure: Curves, data: xr.Dataset, name: str) -> pn.Column:
    """Published points on the same axes are drawn too."""
    plots, lines = [], []
    for index in range(data.sizes[figure.panels] if figure.panels else 1):
        part = data.isel({figure.panels: index}) if figure.panels else data
        values = part[figure.variable]
        lines = sorted(
            lines_of(values, figure.x), key=lambda line: -float(xr.DataArray(line.y).median()) * (line.x.size > 400)
        )
        for line in (
            lines_of(part[f"published_{figure.variable}"], figure.x) if f"published_{figure.variable}" in part else []
        ):
            lines.append(Line("Published", line.x, line.y, NEUTRAL, "dotted", markers=True))
        plots.append(CurvePlot(f"{name}-curves{index + 1}", 320, figure.log_x, figure.log_y))
        title = f"{figure.panels.capitalize()} {case_label(data[figure.panels], index)}" if figure.panels else ""
        plots[-1].draw(lines, (title, title_of(values[figure.x]), title_of(values)))
    legend = text.pane(text.legend(dict.fromkeys(line.key for line in lines)), margin=(2, 10, 0, 14))
    return pn.Column(legend, pn.Row(*plots, sizing_mode="stretch_width"), sizing_mode="stretch_width")
