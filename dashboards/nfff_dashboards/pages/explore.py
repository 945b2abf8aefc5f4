"""Explore: one simulated scan, transformed with and without its position errors."""

from collections.abc import Iterator
from functools import cache
from typing import Any, Self

import param

import nfff_core as nfff
from nfff_core.jobs.frontend.charts import quick_budget_picture
from nfff_core.jobs.frontend.comparisons import (
    chosen_solution,
    coefficient_charts,
    coefficient_kinds,
    has_the_same_cuts,
    method_labels,
    notes_on_turning,
    overlaid_cuts,
    simulated_scan_charts,
)
from nfff_core.jobs.frontend.experiments import OPTION_LABELS, as_shown, covers_the_sphere, experiment_lines, in_words
from nfff_core.jobs.frontend.tables import solver_details
from nfff_core.plot.curves import convergence_chart
from nfff_core.plot.cuts import colour_of_other
from nfff_core.plot.studies import colour_of
from nfff_core.plot.waves import PAUSE
from nfff_core.studies import Comparison, Experiment, compare
from nfff_dashboards import text
from nfff_dashboards.board import Board, Content, Tabs, in_turn
from nfff_dashboards.controls import ExperimentControls, button_row, choice
from nfff_dashboards.downloads import Download, Foot, dataset_downloads
from nfff_dashboards.keeper import Keeper
from nfff_dashboards.pages.budget import budget_content
from nfff_dashboards.pages.view import View
from nfff_dashboards.plots import Draw, Plots
from nfff_dashboards.runner import Run
from nfff_dashboards.state import (
    ExperimentState,
)

_MAPS, _SCAN, _BUDGET, _CONVERGENCE = "Mode coefficients", "Scan", "Error budget", "Convergence"


@cache
def _opening() -> Comparison:
    """The result that the page opens on, which all visitors share."""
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
        self.errors, self._warnings, self._report = text.pane(), text.pane(), text.pane()
        self.cuts = Board()
        self._notes = text.pane(visible=False)
        self.tabs = Tabs({title: [title] for title in (_MAPS, _SCAN, _BUDGET, _CONVERGENCE)})
        self.maps, self.budget = self.tabs.boards[_MAPS], self.tabs.boards[_BUDGET]
        self._kinds = button_row(description="Which coefficients to map.")
        self._kinds.param.watch(lambda event: self.param.update(kind=event.new or 0), "value")
        self.keeper = Keeper(self._to_keep, self._start)
        self.foot = Foot(self.runner, self._downloads(), self._report)
        self.sidebar.objects = [self.controls, self.keeper]
        self.body.objects = [self._warnings, self.errors, self._notes, self.cuts, self.tabs, self.foot]
        self._requested: Experiment | None = None
        self.state.param.watch(self._update, "experiment")
        self.state.uploaded.runner.param.watch(self._await_antenna, "busy")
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

    def _to_keep(self) -> tuple[str, Comparison] | None:
        """The result on show with a name for it; None if there is no result yet."""
        if self.result is None:
            return None
        return in_words(self.result.experiment, changed=True), self.result

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        settings: dict[str, Any] = {}
        yield from self._choice_from(query, "floor", "floor", settings)
        yield from self.state.follow_link(query)
        self.param.update(settings)

    def _update(self, *_: param.parameterized.Event) -> None:
        if self.shown and self.state.experiment != self._requested:
            self._start()

    def _await_antenna(self, event: param.parameterized.Event) -> None:
        """Dim the result while a visitor's antenna is being opened."""
        self.outdated = (
            "Your antenna is being opened. This result, which is dimmed, is of the last one." if event.new else ""
        )

    def _start(self, wait: bool = False) -> None:
        """Compute the present experiment, unless its result is on show already, and draw it."""
        self._requested = self.state.experiment
        experiment = as_shown(self.state.experiment)
        self.link = self.state.link() | ({} if self.floor == self.param.floor.default else {"floor": str(self.floor)})
        known = self.result if self.result and self.result.experiment == experiment else None

        def work(run: Run) -> Draw:
            if known:
                comparison = known
            elif experiment == Experiment():
                comparison = _opening()
            else:
                comparison = compare(experiment, progress=run.progress)
            run.lead_with(lambda: self._prepare(comparison, with_tabs=False))
            return self._prepare(comparison)

        self.runner.start(work, lambda draw: draw(), wait=wait)

    def _prepare(self, comparison: Comparison, with_tabs: bool = True) -> Draw:
        """Do the slow part of showing a result. In a notebook the maps may stand alone, so there they are always drawn."""
        kept = {name: pinned for name, pinned in self.keeper.kept.items() if pinned is not comparison}
        tab = self.tabs.active
        # Those that are drawn go first, so that each has one colour in the cuts and in the table.
        kept = dict(sorted(kept.items(), key=lambda named: not has_the_same_cuts(comparison, named[1])))
        draws = [self.cuts.prepare({"cut": Plots(overlaid_cuts(comparison, kept, self.floor), 400)})]
        contents = {_MAPS: self._maps, _SCAN: _scan, _BUDGET: _budget, _CONVERGENCE: _convergence}
        if with_tabs:
            draws.append(self.tabs.prepare(tab, contents[tab](comparison)))
        if tab != _MAPS and not self.runner.on_server:
            draws.append(self.maps.prepare(self._maps(comparison)))
        return in_turn(*draws, lambda: self._show_text(comparison, kept))

    def _maps(self, comparison: Comparison) -> Content:
        kinds = coefficient_kinds(comparison)
        charts = coefficient_charts(comparison, kinds[self.kind % len(kinds)])
        return {"kinds": lambda: self._kinds, "map": Plots(charts, height=260, least_width=240)}

    def _show_text(self, comparison: Comparison, kept: dict[str, Comparison]) -> None:
        """Show the table of errors, the warnings and the Python lines, and make the `comparison` the view's result."""
        experiment, solution = comparison.experiment, chosen_solution(comparison)
        self.result = comparison
        self.errors.object = _error_table(comparison, kept)
        self._warnings.object = text.notices(map(self._worded, solution.warnings), "warning")
        self._notes.object = "".join(text.paragraph(note, kind="quiet") for note in notes_on_turning(comparison, kept))
        self._notes.visible = bool(self._notes.object)
        details = [(label, self._worded(words)) for label, words in solver_details(solution)]
        self._report.object = text.table([], details)
        kinds = {kind: index for index, kind in enumerate(coefficient_kinds(comparison))}
        self._kinds.param.update(options=kinds, value=self.kind % len(kinds))
        self.foot.draw(
            f"{experiment_lines(experiment)}result = nfff.studies.compare(experiment)\n"
            f"print(result.errors[{list(_columns(comparison, kept).values())}].to_dataframe().T)\n"
            f"# There are also result.cuts, result.scan and result.solutions[{experiment.method!r}].coefficients"
        )

    def _downloads(self) -> list[Download]:
        return [
            Download("Scan (CSV)", "scan.csv", lambda path: nfff.write_scan(self.result.scan, path)),
            Download(
                "Pattern (CSV)",
                "pattern.csv",
                lambda path: nfff.write_pattern(chosen_solution(self.result).far_field(), path),
            ),
            Download(
                "Coefficients (NetCDF)",
                "solution.nc",
                lambda path: nfff.write_solution(chosen_solution(self.result), path),
            ),
            dataset_downloads("Cuts", "cuts", lambda: self.result.cuts)[0],
            dataset_downloads("Errors", "errors", lambda: self.result.errors)[0],
        ]


def _scan(comparison: Comparison) -> Content:
    return {"scan": Plots(simulated_scan_charts(comparison), least_width=320), "pause": PAUSE}


def _budget(comparison: Comparison) -> Content:
    if (budget := quick_budget_picture(chosen_solution(comparison))) is None:
        return {"note": text.paragraph("The budget needs an error: set an SNR, or one of the instrument errors.")}
    return budget_content(budget)


def _convergence(comparison: Comparison) -> Content:
    chart = convergence_chart(
        chosen_solution(comparison).report.isel(frequency=0), colour_of(comparison.experiment.method)
    )
    return {"convergence": Plots([chart], 280)}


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
    cases = [(label, colour_of(name), present, name) for name, label in method_labels(present).items()]
    cases += [
        (name, colour_of_other(index), other, other.experiment.method)
        for index, (name, other) in enumerate(kept.items())
    ]

    def cell(result: Comparison, method: str, measure: str) -> str:
        if measure in ("percent_error_cut1", "percent_error_cut2") and not has_the_same_cuts(present, result):
            return "n/a"
        values = result.errors[measure]
        return text.amount(values.values[list(result.solutions).index(method)], values.units)

    rows = [[label, *(cell(result, method, name) for name in columns.values())] for label, _, result, method in cases]
    colours = [colour for _, colour, _, _ in cases]
    return text.table(["Against the exact pattern", *columns], rows, numbers_from=1, colours=colours)
