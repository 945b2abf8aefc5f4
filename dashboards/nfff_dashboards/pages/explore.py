"""Explore: one simulated scan, transformed with and without its position errors."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import panel as pn
import param
import xarray as xr

import nfff_core as nfff
from nfff_core.analysis.inspection import distance_offsets, near_field_map, surface_of
from nfff_core.analysis.uncertainty import plain_budget
from nfff_core.fields.solution import summary_lines
from nfff_core.studies import Comparison, Experiment, compare
from nfff_core.studies.published import coefficient_maps
from nfff_core.studies.registry import METHODS
from nfff_dashboards import text
from nfff_dashboards.controls import ExperimentControls, button_row
from nfff_dashboards.downloads import DataAndCode, dataset_downloads, download
from nfff_dashboards.jobs import Run
from nfff_dashboards.pages.view import View
from nfff_dashboards.plots.budget import BudgetView
from nfff_dashboards.plots.comparisons import CutsView, MapsView
from nfff_dashboards.plots.curves import CurvePlot, Line
from nfff_dashboards.plots.images import MapPlot
from nfff_dashboards.plots.points import PointsPlot
from nfff_dashboards.plots.style import colour_of
from nfff_dashboards.state import ExperimentState


@dataclass(frozen=True)
class _Pictures:
    comparison: Comparison
    maps: dict[str, dict[str, xr.DataArray]]
    near_field: xr.DataArray
    offsets: np.ndarray


class Explore(View):
    """Keywords are those of `nfff.studies.Experiment`. Its `cuts`, `maps` and `errors` also work alone."""

    title = "Explore"

    def __init__(self, state: ExperimentState | None = None, **experiment: Any) -> None:
        super().__init__()
        self.state = state or ExperimentState(**experiment)
        self.controls, self.cuts, self.maps = ExperimentControls(self.state), CutsView(), MapsView()
        self.errors, self._warnings, self._report = text.pane(), text.pane(), text.pane()
        self._kind = button_row(description="Which coefficients to map.")
        self._points, self._near = PointsPlot("points"), MapPlot("near-field")
        self._convergence = CurvePlot("convergence", 250, log_y=True)
        self.budget, self._uncertainty = BudgetView(), pn.Column(sizing_mode="stretch_width")
        self.foot = DataAndCode(
            download("Scan (CSV)", "scan.csv", lambda path: nfff.write_scan(self.result.scan, path)),
            download(
                "Pattern (CSV)", "pattern.csv", lambda path: nfff.write_pattern(self._solution().far_field(), path)
            ),
            download("Coefficients (NetCDF)", "solution.nc", lambda path: nfff.write_solution(self._solution(), path)),
            dataset_downloads("Cuts", "cuts", lambda: self.result.cuts)[0],
            dataset_downloads("Errors", "errors", lambda: self.result.errors)[0],
        )
        self.sidebar.objects = [self.controls]
        self.body.objects = [
            self.errors,
            self.cuts,
            self._uncertainty,
            pn.Row(text.pane(text.heading("Mode coefficients")), self._kind, sizing_mode="stretch_width"),
            self.maps,
            self._warnings,
            pn.Row(self._points, self._near, self._convergence, sizing_mode="stretch_width", margin=(10, 0)),
            self._report,
            self.foot,
        ]
        self._pictures: _Pictures | None = None
        # A server must not keep its other visitors waiting, so it opens on the quick default and then catches up.
        self._requested = Experiment() if self.runner.on_server else self.state.experiment
        self._start(self._requested, wait=True)
        self._kind.param.watch(self._show_maps, "value")
        self.state.param.watch(self._update, "experiment")
        self.param.watch(self._update, "shown")
        self._update()

    @classmethod
    def on_site(cls, experiment: ExperimentState) -> Self:
        return cls(experiment)

    def controls_for(self, *names: str) -> ExperimentControls:
        """Controls for some of the experiment's parameters, to lay out beside this view's parts."""
        return ExperimentControls(self.state, list(names))

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        yield from self.state.follow_link(query)

    def _update(self, *_: param.parameterized.Event) -> None:
        self.link = self.state.link()
        if self.shown and self.state.experiment != self._requested:
            self._start(self.state.experiment)

    def _start(self, experiment: Experiment, wait: bool = False) -> None:
        def work(run: Run) -> _Pictures:
            found = compare(experiment, progress=run.progress)
            surface = surface_of(found.scan, found.solutions["regular"])
            near_field = near_field_map(found.scan, surface, "λ", experiment.wavelength)
            return _Pictures(found, coefficient_maps(found), near_field, distance_offsets(found.scan, surface))

        self._requested = experiment
        self.runner.start(work, self._show, wait=wait)

    def _solution(self) -> nfff.Solution:
        return self.result.solutions[self.result.experiment.method]

    def _show(self, pictures: _Pictures) -> None:
        self._pictures, found = pictures, pictures.comparison
        self.result, experiment = found, found.experiment
        self.errors.object = _error_table(found)
        errors = found.cuts.error.values[list(found.solutions).index(experiment.method)]
        floor = np.clip(20 * np.floor(np.quantile(errors, 0.4) / 20), -120, -60)
        self.cuts.draw(found.cuts, floor=float(floor))
        kinds = list(pictures.maps)
        if kinds != self._kind.options:
            self._kind.param.update(options=kinds, value=kinds[0])
        self._show_maps()
        self._points.draw(found.scan.position.values, pictures.offsets / experiment.wavelength, "λ")
        self._near.draw(pictures.near_field, "Near field", -50)
        solution = self._solution()
        report, budget = solution.report.isel(frequency=0), plain_budget(solution)
        self._uncertainty.visible = budget is not None
        if budget is not None:
            self.budget.draw(*budget)
            if not self._uncertainty.objects:
                self._uncertainty.objects = [text.pane(text.heading("Error budget")), self.budget]
        history, condition = report.residual_history.dropna("iteration").values, report.condition.item()
        title = f"Convergence; condition {text.number(condition)}" if np.isfinite(condition) else "Convergence"
        line = Line(
            "Residual", np.arange(history.size), history, colour_of(experiment.method), markers=history.size < 60
        )
        axis = "Iteration (trial, then final fit)" if np.isfinite(report.held_out_db) else "Iteration"
        self._convergence.draw([line], (title if history.size else "Direct: no iteration", axis, "Relative residual"))
        self._warnings.object = text.notices(solution.warnings, "warning")
        self._report.object = text.table(
            [], [line for line in summary_lines(solution) if line[0] not in ("Peak", "Beam")]
        )
        self.foot.draw(
            f"experiment = nfff.studies.{experiment!r}\n"
            "result = nfff.studies.compare(experiment)\n"
            f"result.errors, result.cuts, result.scan, result.solutions[{experiment.method!r}].coefficients"
        )

    def _show_maps(self, *_: param.parameterized.Event) -> None:
        if self._pictures is not None and self._kind.value in self._pictures.maps:
            self.maps.draw(
                {METHODS[name].label: levels for name, levels in self._pictures.maps[self._kind.value].items()}
            )


def _error_table(found: Comparison) -> str:
    errors, (first, second) = found.errors, found.cuts.cut.values
    columns = {
        f"Error at {first}": "percent_error_cut1",
        f"Error at {second}": "percent_error_cut2",
        "Over the sphere"
        if found.experiment.region == "all" or found.cuts.valid.all()
        else "Over the valid region": "percent_error",
        "Mean level": "mean_error_db",
        "Largest level": "max_error_db",
        "As estimated": "estimate_db",
        "Held-out residual": "held_out_db",
    }
    if errors.sigma_db.notnull().any():
        columns |= {"RMS level": "rms_error_db", "Its estimate": "sigma_db"}
    rows = [
        [METHODS[name].label, *(text.amount(errors[v].values[row], errors[v].units) for v in columns.values())]
        for row, name in enumerate(found.solutions)
    ]
    return text.table(
        ["Against the exact pattern", *columns], rows, numbers_from=1, colours=list(map(colour_of, found.solutions))
    )
