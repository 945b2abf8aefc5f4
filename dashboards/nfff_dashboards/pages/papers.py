"""Papers: a published experiment computed again, with the published values beside ours."""

import math
from collections.abc import Iterator
from typing import Any

import param
import xarray as xr

from nfff_core.jobs.frontend import Progress
from nfff_core.jobs.frontend.files import write_study
from nfff_core.plot.studies import study_charts
from nfff_core.studies import run_study
from nfff_core.studies.published import STUDIES, Maps, beside_published, study_named
from nfff_dashboards import text
from nfff_dashboards.board import Board, in_turn
from nfff_dashboards.controls import choice, explore_button
from nfff_dashboards.downloads import Download, Foot
from nfff_dashboards.pages.view import View
from nfff_dashboards.plots import Draw, Plots
from nfff_dashboards.runner import Run

_OPENING = "farouq-sphere-patterns"
_computed: dict[Any, xr.Dataset] = {}
"""A study has no input, so one run serves every visitor."""


class Papers(View):
    """A published experiment, computed again. `study` is one of `nfff.studies.list_studies()`."""

    title = "Papers"

    study: Any = param.Selector(label="Experiment", doc="The published experiment to compute.")

    def __init__(self, study: str = _OPENING) -> None:
        super().__init__()
        study_named(study)  # It refuses an unknown name.
        self.param.study.objects = {_label(name): name for name in STUDIES}
        self.study = study
        self._source, self.board = text.pane(), Board()
        everything = Download("All its numbers (NetCDF)", "study.nc", lambda path: write_study(self.result, path))
        self.foot = Foot(self.runner, [everything])
        self._explore = explore_button(self, "Open in Explore", "Vary this experiment yourself.", self._experiment)
        self.sidebar.objects = [
            choice(self.param.study),
            self._explore,
            self._source,
        ]
        self.body.objects = [self.board, self.foot]
        self._update(wait=True)
        self.param.watch(lambda _: self._update(), "study")

    def _experiment(self) -> Any:
        return STUDIES[self.study].experiment

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        settings: dict[str, Any] = {}
        yield from self._choice_from(query, "study", "study", settings)
        self.param.update(settings)

    def _update(self, wait: bool = False) -> None:
        name, study = self.study, STUDIES[self.study]
        self._source.object = text.paragraph(study.source, "Source.") + text.paragraph(
            study.differences, "Ours against theirs."
        )
        self._explore.visible = self.runner.on_server and study.experiment is not None

        def work(run: Run) -> Draw:
            data = _study(name, run.progress)
            run.lead_with(lambda: self._prepare(data, is_brief=True))
            return self._prepare(data)

        self.link = {} if name == _OPENING else {"study": name}
        self.runner.start(work, lambda draw: draw(), wait=wait)

    def _prepare(self, data: xr.Dataset, is_brief: bool = False) -> Draw:
        """Do the slow part of showing a study, or if it `is_brief` its first figure alone."""
        study = STUDIES[data.study]
        rows = [
            (quantity, case, text.number(ours), text.number(theirs) if math.isfinite(theirs) else "none")
            for quantity, case, ours, theirs in beside_published(data)
        ]
        table = text.table(["Quantity", "Case", "Ours", "Published"], rows, numbers_from=2)
        content: dict[str, Any] = {"head": text.heading(study.title) + text.paragraph(study.about)}
        figures = study.figures[:1] if is_brief else study.figures
        for number, figure in enumerate(figures, 1):
            height, least_width = (280, 240) if isinstance(figure, Maps) else (340, 320)
            content[f"title{number}"] = text.heading(figure.title)
            content[f"figure{number}-"] = Plots(study_charts(figure, data), height, least_width)
            content["table"] = table  # A key keeps its first place, so the table follows the first figure.
        return in_turn(self.board.prepare(content | {"table": table if rows else None}), lambda: self._show_text(data))

    def _show_text(self, data: xr.Dataset) -> None:
        study = STUDIES[data.study]
        self.result = data
        self.foot.draw(
            f"data = nfff.studies.run_study({data.study!r})\n"
            "for quantity, case, ours, published in nfff.studies.published.beside_published(data):\n"
            '    print(f"{quantity}, {case}: ours {ours:g}, published {published:g}")\n'
            f"# or, from a shell: nfff study {data.study} -o study.nc"
            + ("\n# This is the quick size; full=True gives the full one." if study.full else "")
        )


def _label(name: str) -> str:
    """A study's name as the list shows it."""
    return name.replace("-", ": ", 1).replace("-", " ").capitalize().replace("Dagostino", "D'Agostino")


def _study(name: str, progress: Progress | None = None) -> xr.Dataset:
    """The data of the study of that `name`, computed once for all visitors."""
    key = name, STUDIES[name].run
    if key not in _computed:
        _computed[key] = run_study(name, progress=progress)
    return _computed[key]
