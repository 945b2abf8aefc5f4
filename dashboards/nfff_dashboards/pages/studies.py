"""Studies: an experiment's error against one of its parameters, filling in as the points arrive."""

from collections.abc import Iterator
from functools import cache
from typing import Any, Self

import numpy as np
import panel as pn
import panel_material_ui as pmui
import param
import xarray as xr

from nfff_core import InputError
from nfff_core.jobs.frontend import checked_number
from nfff_core.jobs.frontend.experiments import MEASURES_BY_LABEL, OPTION_LABELS, as_shown, in_words, setting_in_words
from nfff_core.studies import Experiment, sweep
from nfff_core.studies.experiment import PARAMETERS
from nfff_dashboards.board import Board
from nfff_dashboards.controls import BuiltOnUse, ExperimentControls, choice, folded, number_field, text_field
from nfff_dashboards.downloads import Foot, dataset_downloads
from nfff_dashboards.keeper import Keeper
from nfff_dashboards.pages.sweeps import Sweep, SweepPlan, checked_value, family_values, nearest_point, sweep_content
from nfff_dashboards.pages.view import View
from nfff_dashboards.plots import Draw
from nfff_dashboards.runner import Run
from nfff_dashboards.state import ExperimentState, as_text, parameter_from_text

_SWEPT = {
    about.title: name for name, about in PARAMETERS.items() if about.group and about.choices is None and name != "seed"
}
_FAMILIES = {"None": "none"} | {
    about.title: name for name, about in PARAMETERS.items() if about.group and name != "seed"
}
_NUMBERS = {
    "start": (-1e6, 1e6, False),
    "stop": (-1e6, 1e6, False),
    "points": (2, 500, True),
    "repeats": (1, 200, True),
}
"""For each numeric setting its lowest and its highest value, and whether it has to be an integer."""
_INPUTS: dict[str, Any] = dict.fromkeys(_NUMBERS, number_field) | {"values": text_field}


class Studies(View):
    """A sweep of an experiment. Keywords are this view's parameters, and those of `nfff.studies.Experiment`."""

    title = "Studies"
    option_labels = OPTION_LABELS

    vary: Any = param.Selector(
        objects=_SWEPT, default="chi_r", label="Parameter", doc="The parameter along the x axis."
    )
    start = param.Number(0.01, label="From", doc="Its first value.")
    stop = param.Number(1.0, label="To", doc="Its last value.")
    points = param.Integer(5, label="Points", doc="How many values.")
    spacing: Any = param.Selector(
        objects={"Linear": "linear", "Logarithmic": "log"}, default="log", doc="How the values are spread."
    )
    family: Any = param.Selector(
        objects=_FAMILIES, default="none", label="A curve for each", doc="A second parameter, for a family of curves."
    )
    values = param.String("", label="Its values", doc="The second parameter's values, between commas.")
    repeats = param.Integer(
        1, label="Repeats (seeds)", doc="Each point is run with this many seeds; the band shows their range."
    )
    measure: Any = param.Selector(
        objects=MEASURES_BY_LABEL,
        label="Show",
        doc="Every measure is computed, so changing this needs no new run.",
    )

    drawn: Any = param.Selector(
        objects={"Curves and a map": "both", "Curves": "curves", "A map": "map"},
        label="Drawn as",
        doc="Two numeric parameters can be a map too.",
    )

    _SETTINGS = ("vary", "start", "stop", "points", "spacing", "family", "values", "repeats", "measure", "drawn")

    def __init__(self, state: ExperimentState | None = None, **settings: Any) -> None:
        super().__init__()
        self._sweep: Sweep | None = None
        self._running: SweepPlan | None = None
        of_the_sweep = {name: settings.pop(name) for name in self._SETTINGS if name in settings}
        self.state = state or ExperimentState(**settings)
        self.board, self.keeper = Board(), Keeper(self._to_keep, self._redraw)
        self.foot = Foot(self.runner, dataset_downloads("Sweep", "sweep", lambda: self.result))
        self._build_sidebar()
        self.body.objects = [self.board, self.foot]
        default = SweepPlan(Experiment(), (("chi_r", self._swept_values()),), repeats=1, log=True)
        self._configure(of_the_sweep)
        self.param.watch(self._follow_settings, list(self._SETTINGS))
        self.state.param.watch(self._follow_settings, "experiment")
        self.runner.param.watch(self._mark_outdated, ["busy", "problem"])
        if self.runner.on_server or not (of_the_sweep or settings):
            self._running = default
            self.runner.start(lambda run: self._prepare(_opening(default)), lambda draw: draw(), wait=True)
        else:
            self.run(wait=True)
        self._follow_settings()

    @classmethod
    def on_site(cls, experiment: ExperimentState) -> Self:
        return cls(experiment)

    def run(self, wait: bool = False) -> None:
        """Start the sweep that the controls describe."""
        try:
            plan = self._planned()
        except InputError as error:
            self.runner.cancel(str(error))
            return

        def work(run: Run) -> Sweep:
            def arrived(partial: xr.Dataset) -> None:
                if partial[self.measure].notnull().any():
                    run.publish_latest(lambda: self._prepare(Sweep(plan, partial)))

            axes = dict(plan.axes)
            return Sweep(plan, sweep(plan.experiment, axes, on_point=arrived, progress=run.progress, **plan.options))

        self._running = plan
        self.runner.start(lambda run: self._prepare(work(run)), lambda draw: draw(), wait=wait)
        self._mark_outdated()

    def run_again(self) -> None:
        self.run()

    def keep(self, name: str = "") -> None:
        """Pin the sweep that is on show under a `name`, so that later ones are drawn over it with their difference."""
        self.keeper.keep(name)

    def _to_keep(self) -> tuple[str, Sweep] | None:
        if self._sweep is None:
            return None
        return in_words(self._sweep.plan.experiment, self._sweep.plan.names, changed=True), self._sweep

    def _build_sidebar(self) -> None:
        self._widgets = widgets = BuiltOnUse(lambda name: _INPUTS.get(name, choice)(self.param[name]))
        self._of_family = pn.Column(sizing_mode="stretch_width")
        run = pmui.Button(
            label="Run", sizing_mode="stretch_width", description="Run the sweep.", on_click=lambda _: self.run()
        )
        self.sidebar.objects = [
            widgets["vary"],
            pn.Row(widgets["start"], widgets["stop"], sizing_mode="stretch_width"),
            pn.Row(widgets["points"], widgets["spacing"], sizing_mode="stretch_width"),
            widgets["family"],
            self._of_family,
            widgets["repeats"],
            run,
            widgets["measure"],
            self.keeper,
            # The `map` is lazy, so these controls are built only when their fold is opened.
            folded({"The experiment": map(ExperimentControls, [self.state])}),
        ]

    def _configure(self, settings: dict[str, Any]) -> None:
        """Apply several `settings`. Choosing a parameter resets its range, so the choices go first."""
        self.param.update(**{str(name): settings.pop(name) for name in ("vary", "family") if name in settings})
        self.param.update(settings)

    @param.depends("vary", watch=True)
    def _usual_range(self) -> None:
        start, stop, _ = PARAMETERS[self.vary].usual
        self.param.update(start=start, stop=stop, spacing="linear")

    @param.depends("family", watch=True)
    def _usual_family(self) -> None:
        about = PARAMETERS.get(self.family)
        if about is None:
            self.values = ""
        elif about.choices is not None:
            self.values = ", ".join(list(self._family_choices().values())[:3])
        else:
            start, stop, step = about.usual
            self.values = ", ".join(f"{start + step * round((stop - start) / step * part):g}" for part in (0.25, 0.5))

    def _family_choices(self) -> dict[str, str]:
        """The labels of the second parameter's choices. A visitor's antenna is among them."""
        experiment = self.state.experiment
        labels = experiment.labels(self.family)
        return {name: labels[name] for name in experiment.methods()} if self.family == "method" else labels

    def _swept_values(self) -> tuple[float, ...]:
        """The values along the x axis, rounded to four digits."""
        # The number of repeats is only checked here.
        start, stop, points, _ = (
            checked_number(f"“{self.param[name].label}”", getattr(self, name), *limits)
            for name, limits in _NUMBERS.items()
        )
        if self.spacing == "log" and min(start, stop) <= 0:
            raise InputError("Logarithmic spacing needs values above zero. Change the range, or choose linear spacing.")
        values = (np.geomspace if self.spacing == "log" else np.linspace)(start, stop, points)
        rounded = (round(value) if PARAMETERS[self.vary].whole else float(f"{value:.4g}") for value in values)
        return tuple(dict.fromkeys(checked_value(self.vary, value) for value in rounded))

    def _planned(self) -> SweepPlan:
        """The sweep that the controls describe, or an `InputError`."""
        experiment = as_shown(self.state.experiment)
        axes = [(self.vary, self._swept_values())]
        if self.family == self.vary:
            raise InputError("The family of curves needs another parameter than the x axis.")
        if self.family != "none":
            values = family_values(self.family, self.values, self._family_choices())
            axes.append((self.family, tuple(dict.fromkeys(values))))
        for name, _ in axes:
            if not experiment.applies(name):
                raise InputError(
                    f"“{PARAMETERS[name].label}” has no effect on this experiment. Choose another parameter."
                )
        plan = SweepPlan(experiment, tuple(axes), self.repeats, log=self.spacing == "log")
        for point, _ in plan.ends:
            if not point.allows(point.method):
                method, curve = (setting_in_words(name, point.value(name)) for name in ("method", plan.names[-1]))
                raise InputError(f"“{method}” does not work with “{curve}”. Change either.")
        return plan

    def _follow_settings(self, *events: param.parameterized.Event) -> None:
        """Offer the controls that apply, write the link, and mark an outdated sweep."""
        self._offer_controls()
        self._write_link()
        is_replanned = any(event.name not in ("measure", "drawn") for event in events)
        if is_replanned and self.runner.problem and not (self.runner.busy or self.runner.cancelled):
            self.runner.cancel()  # The refusal was of other settings.
        self._mark_outdated()

    def _offer_controls(self) -> None:
        """Show the second parameter's controls, and let the lists offer only parameters that affect the experiment."""
        names = []
        if self.family != "none":
            names.append("values")
            if not PARAMETERS[self.family].choices:
                names.append("drawn")
        if (widgets := [self._widgets[name] for name in names]) != self._of_family.objects:
            self._of_family.objects = widgets
        for name, options in (("vary", _SWEPT), ("family", _FAMILIES)):
            usable = {
                title: parameter
                for title, parameter in options.items()
                if parameter in ("none", getattr(self, name)) or self.state.experiment.applies(parameter)
            }
            self._widgets[name].options = usable

    def _write_link(self) -> None:
        """Put the settings in the link. If any of the sweep's differs from its default, all of them go in."""
        changed = any(getattr(self, name) != self.param[name].default for name in self._SETTINGS)
        linked = [name for name in self._SETTINGS if changed and (name != "values" or self.family != "none")]
        self.link = {name: as_text(getattr(self, name)) for name in linked} | self.state.link()

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        settings: dict[str, Any] = {"values": query.pop("values")} if "values" in query else {}
        yield from self.state.follow_link(query)
        for name in ("vary", "spacing", "family", "measure", "drawn"):
            yield from self._choice_from(query, name, name, settings)
        for name in [name for name in _NUMBERS if name in query]:
            try:
                number = parameter_from_text("snr", query.pop(name))  # Any numeric parameter's name would do.
                settings[name] = checked_number(name, number, *_NUMBERS[name])
            except InputError as error:
                yield str(error)
        self._configure(settings)
        if self.link:
            self.run()

    def _prepare(self, swept: Sweep) -> Draw:
        """Do the slow part of showing a sweep."""
        inputs = self._drawing_inputs()
        measure, drawn, kept, _ = inputs
        others = {name: other for name, other in kept.items() if other is not swept}
        on_click = self._open_point if self.runner.on_server else None
        draw_board = self.board.prepare(sweep_content(swept, measure, drawn, others, on_click, self._worded))

        def draw() -> None:
            if inputs == self._drawing_inputs():
                draw_board()
                self._show_text(swept)
            else:
                self._prepare(swept)()

        return draw

    def _drawing_inputs(self) -> tuple[str, str, dict[str, Sweep], dict[str, Any]]:
        """What a drawing is prepared against. If that changes before it is shown, it has to be prepared anew."""
        return self.measure, self.drawn, self.keeper.kept, dict(self.board.blocks)

    def _show_text(self, swept: Sweep) -> None:
        self._sweep, self.result = swept, swept.errors
        self.foot.draw(swept.plan.code(self.measure))
        self._mark_outdated()

    @param.depends("measure", "drawn", watch=True)
    def _redraw(self) -> None:
        if self._sweep is not None:
            with pn.io.hold():  # It keeps Bokeh's changes in order with Panel's.
                self._prepare(self._sweep)()

    def _mark_outdated(self, *_: param.parameterized.Event) -> None:
        """Say so if the sweep on show is not that of the settings. One that was cancelled halfway is not."""
        try:
            wanted = self._planned()
        except InputError:
            wanted = None
        finished = self._sweep.plan if self._sweep and self._sweep.errors.done.all() else None
        plan = self._running if self.runner.busy else finished
        shows_problem = self.runner.problem and not self.runner.busy
        if shows_problem or (plan and wanted and plan.gives_the_same(wanted)):
            self.outdated = ""
        elif self._sweep is None:
            self.outdated = "Press Run to sweep with these settings."
        else:
            self.outdated = "The settings have changed since this sweep, which is dimmed. Press Run."

    def _fills_in(self) -> bool:
        return self._sweep is not None and self._sweep.plan is self._running and not self._sweep.errors.done.all()

    def _open_point(self, is_map: bool, index: int, x: float, y: float) -> None:
        """Take the point that is nearest to a click on the plot of that `index` to Explore."""
        assert self._sweep is not None
        self.state.load(nearest_point(self._sweep, self.measure, is_map, index, x, y))
        self.leaving_for = "explore"


@cache
def _opening(plan: SweepPlan) -> Sweep:
    """The sweep that the page opens on, which all visitors share."""
    return Sweep(plan, sweep(plan.experiment, dict(plan.axes)))
