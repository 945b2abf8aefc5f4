"""Explore: one simulated scan, transformed with and without its position errors."""

from collections.abc import Iterator
from functools import cache
from typing import Any, Self
from weakref import WeakKeyDictionary

import param
import xarray as xr

import nfff_core as nfff
from nfff_core.analysis.inspection import distance_offsets, near_field_map, surface_of
from nfff_core.analysis.uncertainty import plain_budget
from nfff_core.plot.curves import convergence_chart
from nfff_core.plot.cuts import colour_of_other
from nfff_core.plot.maps import level_map, level_maps, with_ka
from nfff_core.plot.scans import offsets_chart
from nfff_core.plot.scenes import scene_chart
from nfff_core.plot.studies import colour_of, comparison_charts
from nfff_core.plot.waves import PAUSE
from nfff_core.results.solution import summary_lines
from nfff_core.studies import Comparison, Experiment, compare
from nfff_core.studies.published import coefficient_maps
from nfff_core.studies.registry import METHODS
from nfff_core.studies.running import beside, facing_of, ka_of
from nfff_dashboards import text
from nfff_dashboards.board import Board, Content, Tabs, in_turn
from nfff_dashboards.controls import ExperimentControls, button_row, choice
from nfff_dashboards.downloads import Download, Foot, dataset_downloads
from nfff_dashboards.jobs import Run
from nfff_dashboards.keeping import Keeper
from nfff_dashboards.pages.budget import budget_content
from nfff_dashboards.pages.view import View
from nfff_dashboards.plots import Draw, Plots
from nfff_dashboards.state import (
    OPTION_LABELS,
    ExperimentState,
    as_shown,
    covers_the_sphere,
    experiment_lines,
    in_words,
)

_MAPS, _SCAN, _BUDGET, _CONVERGENCE = "Mode coefficients", "Scan", "Error budget", "Convergence"
_COEFFICIENTS = WeakKeyDictionary[Comparison, dict[str, dict[str, xr.DataArray]]]()
"""Each result's maps, which go when it does."""


@cache
def _opening() -> Comparison:
    return compare(Experiment())


class Explore(View):
    """Keywords are those of `nfff.studies.Experiment`. Its `cuts`, `maps` and `errors` also work alone."""

    title = "Explore"
    option_labels = OPTION_LABELS

    floor: Any = param.Selector(
        objects={f"−{level} dB": -level for level in (40, 60, 80, 100, 120, 160)},
        default=-100,
        label="Lowest level",
        doc="How far down the cuts reach.",
    )
    kind = param.Integer(0, doc="Which of the kinds of coefficient is mapped.")

    def __init__(self, state: ExperimentState | None = None, **experiment: Any) -> None:
        super().__init__()
        self.state = state or ExperimentState(**experiment)
        self.controls = ExperimentControls(self.state, [choice(self.param.floor)])
        self.errors, self._warnings, self._report, self.cuts = text.pane(), text.pane(), text.pane(), Board()
        self._notes = text.pane(visible=False)
        self.tabs = Tabs({title: [title] for title in (_MAPS, _SCAN, _BUDGET, _CONVERGENCE)})
        self.maps, self.budget = self.tabs.boards[_MAPS], self.tabs.boards[_BUDGET]
        self._kinds = button_row(description="Which coefficients to map.")
        self._kinds.param.watch(lambda event: self.param.update(kind=event.new or 0), "value")
        self.keeper = Keeper(
            lambda: self.result and (in_words(self.result.experiment, changed=True), self.result), self._start
        )
        self.foot = Foot(self.runner, self._downloads(), self._report)
        self.sidebar.objects = [self.controls, self.keeper]
        self.body.objects = [self._warnings, self.errors, self._notes, self.cuts, self.tabs, self.foot]
        self._requested: Experiment | None = None
        self.state.param.watch(self._update, "experiment")
        self.state.own.runner.param.watch(self._await_antenna, "busy")
        self.param.watch(self._update, "shown")
        self.param.watch(lambda *_: self._start(), ["floor", "kind"])
        self.tabs.param.watch(lambda _: self._start(), "active")
        self._start(wait=True)

    @classmethod
    def on_site(cls, experiment: ExperimentState) -> Self:
        return cls(experiment)

    def controls_for(self, *names: str) -> ExperimentControls:
        """Controls for some of the experiment's parameters, to lay out beside this view's parts."""
        return ExperimentControls(self.state, shown=list(names))

    def keep(self, name: str = "") -> None:
        """Pin the result that is on show under a `name`, so that later ones are drawn over it with their difference."""
        self.keeper.keep(name)

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        settings: dict[str, Any] = {}
        yield from self._choice_from(query, "floor", "floor", settings)
        yield from self.state.follow_link(query)
        self.param.update(settings)

    def _update(self, *_: param.parameterized.Event) -> None:
        if self.shown and self.state.experiment != self._requested:
            self._start()

    def _await_antenna(self, event: param.parameterized.Event) -> None:
        self.outdated = (
            "Your antenna is being opened. This result, which is dimmed, is of the last one." if event.new else ""
        )

    def _start(self, wait: bool = False) -> None:
        self._requested, experiment = self.state.experiment, as_shown(self.state.experiment)
        self.link = self.state.link() | ({} if self.floor == self.param.floor.default else {"floor": str(self.floor)})
        known = self.result if self.result and self.result.experiment == experiment else None

        def work(run: Run) -> Draw:
            found = known or (_opening() if experiment == Experiment() else compare(experiment, progress=run.progress))
            run.lead_with(lambda: self._prepare(found, with_tabs=False))
            return self._prepare(found)

        self.runner.start(work, lambda draw: draw(), wait=wait)

    def _prepare(self, found: Comparison, with_tabs: bool = True) -> Draw:
        """Do the slow part of showing a result. In a notebook the maps may stand alone, so there they are always drawn."""
        kept, tab = {name: one for name, one in self.keeper.kept.items() if one is not found}, self.tabs.active
        # Those that are drawn go first, so that each has one colour in the cuts and in the table.
        kept = dict(sorted(kept.items(), key=lambda entry: not _has_the_same_cuts(found, entry[1])))
        each = {name: beside(found, one) for name, one in kept.items() if _has_the_same_cuts(found, one)}
        others = {cut: {name: own[cut] for name, own in each.items()} for cut in found.cuts.cut.values}
        draws = [self.cuts.prepare({"cut": Plots(comparison_charts(found.cuts, self.floor, kept=others), 400)})]
        contents = {_MAPS: self._maps, _SCAN: _scan, _BUDGET: _budget, _CONVERGENCE: _convergence}
        if with_tabs:
            draws.append(self.tabs.prepare(tab, contents[tab](found)))
        if tab != _MAPS and not self.runner.on_server:
            draws.append(self.maps.prepare(self._maps(found)))
        return in_turn(*draws, lambda: self._show_text(found, kept))

    def _maps(self, found: Comparison) -> Content:
        kinds = list(_coefficients(found).values())
        maps = {METHODS[name].label: levels for name, levels in kinds[self.kind % len(kinds)].items()}
        charts = [with_ka(chart, ka_of(found.experiment)) for chart in level_maps(maps, -60)]
        return {"kinds": lambda: self._kinds, "map": Plots(charts, 260, 240)}

    def _show_text(self, found: Comparison, kept: dict[str, Comparison]) -> None:
        self.result, experiment, solution = found, found.experiment, _own(found)
        self.errors.object = _error_table(found, kept)
        self._warnings.object = text.notices(map(self._worded, solution.warnings), "warning")
        self._notes.object = "".join(text.paragraph(note, kind="quiet") for note in _on_turning(found, kept))
        self._notes.visible = bool(self._notes.object)
        lines = [(label, self._worded(words)) for label, words in summary_lines(solution)]
        self._report.object = text.table([], [line for line in lines if line[0] not in ("Peak", "Beam")])
        kinds = {kind: index for index, kind in enumerate(_coefficients(found))}
        self._kinds.param.update(options=kinds, value=self.kind % len(kinds))
        self.foot.draw(
            f"{experiment_lines(experiment)}result = nfff.studies.compare(experiment)\n"
            f"print(result.errors[{list(_columns(found, kept).values())}].to_dataframe().T)\n"
            f"# There are also result.cuts, result.scan and result.solutions[{experiment.method!r}].coefficients"
        )

    def _downloads(self) -> list[Download]:
        return [
            Download("Scan (CSV)", "scan.csv", lambda path: nfff.write_scan(self.result.scan, path)),
            Download(
                "Pattern (CSV)", "pattern.csv", lambda path: nfff.write_pattern(_own(self.result).far_field(), path)
            ),
            Download("Coefficients (NetCDF)", "solution.nc", lambda path: nfff.write_solution(_own(self.result), path)),
            dataset_downloads("Cuts", "cuts", lambda: self.result.cuts)[0],
            dataset_downloads("Errors", "errors", lambda: self.result.errors)[0],
        ]


def _coefficients(found: Comparison) -> dict[str, dict[str, xr.DataArray]]:
    if found not in _COEFFICIENTS:
        _COEFFICIENTS[found] = coefficient_maps(found.solutions)
    return _COEFFICIENTS[found]


def _own(found: Comparison) -> nfff.Solution:
    return found.solutions[found.experiment.method]


def _scan(found: Comparison) -> Content:
    surface, wavelength = surface_of(found.scan, found.solutions["regular"]), found.experiment.wavelength
    points = offsets_chart(found.scan.position.values, distance_offsets(found.scan, surface) / wavelength)
    field = level_map(near_field_map(found.scan, surface, "λ", wavelength), "Near field", -50)
    scene = scene_chart(found.experiment, title="The antenna inside its scan")
    return {"scan": Plots([points, field, scene], least_width=320), "pause": PAUSE}


def _budget(found: Comparison) -> Content:
    if (budget := plain_budget(_own(found))) is None:
        return {"note": text.paragraph("The budget needs an error: set an SNR, or one of the instrument errors.")}
    return budget_content(*budget)


def _convergence(found: Comparison) -> Content:
    chart = convergence_chart(_own(found).report.isel(frequency=0), colour_of(found.experiment.method))
    return {"convergence": Plots([chart], 280)}


def _has_the_same_cuts(present: Comparison, kept: Comparison) -> bool:
    """Patterns can be laid over each other only if both antennas face along one axis."""
    return facing_of(present.experiment) == facing_of(kept.experiment)


def _signed(axis: str) -> str:
    return axis.replace("-", "−") if "-" in axis else f"+{axis}"


def _on_turning(present: Comparison, kept: dict[str, Comparison]) -> Iterator[str]:
    """Notes on an antenna that the geometry has turned, and on the kept results whose antenna faces another way."""
    facing = facing_of(present.experiment)
    if facing != present.experiment.antenna_model.facing:
        yield f"The antenna is turned to face along {_signed(facing)}, as this geometry needs."
    for name, other in kept.items():
        if not _has_the_same_cuts(present, other):
            yield (
                f"“{name}” is not drawn or subtracted: its antenna faces along {_signed(facing_of(other.experiment))} and this one "
                f"along {_signed(facing)}, so their cuts differ."
            )


def _columns(present: Comparison, kept: dict[str, Comparison]) -> dict[str, str]:
    """The measures of the table of errors, by their headings."""
    first, second = present.cuts.cut.values
    is_whole = all(covers_the_sphere(result.experiment) for result in (present, *kept.values()))
    columns = {
        f"Error at {first}": "percent_error_cut1",
        f"Error at {second}": "percent_error_cut2",
        "Over the sphere" if is_whole else "Over the valid region": "percent_error",
        "Mean level": "mean_error_db",
        "Largest level": "max_error_db",
        "As estimated": "estimate_db",
    }
    if present.errors.sigma_db.notnull().any():
        columns |= {"RMS level": "rms_error_db", "Its estimate": "sigma_db"}
    return columns


def _error_table(present: Comparison, kept: dict[str, Comparison]) -> str:
    """A row for each method, and for each kept result's own. A kept result with other cuts has no figure under these."""
    columns = _columns(present, kept)
    cases = [(METHODS[name].label, colour_of(name), present, name) for name in present.solutions]
    cases += [
        (name, colour_of_other(index), other, other.experiment.method)
        for index, (name, other) in enumerate(kept.items())
    ]

    def cell(result: Comparison, method: str, measure: str) -> str:
        if measure in ("percent_error_cut1", "percent_error_cut2") and not _has_the_same_cuts(present, result):
            return "n/a"
        values = result.errors[measure]
        return text.amount(values.values[list(result.solutions).index(method)], values.units)

    rows = [[label, *(cell(result, method, name) for name in columns.values())] for label, _, result, method in cases]
    return text.table(
        ["Against the exact pattern", *columns], rows, numbers_from=1, colours=[case[1] for case in cases]
    )
