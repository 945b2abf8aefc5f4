"""Studies: an experiment's error against one of its parameters, filling in as the points arrive."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
import panel as pn
import panel_material_ui as pmui
import param
import xarray as xr

from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.studies import Experiment, sweep
from nfff_core.studies.experiment import PARAMETERS
from nfff_core.studies.published import case_label, title_of
from nfff_core.studies.yardstick import MEASURES
from nfff_dashboards import text
from nfff_dashboards.controls import FIELD, ExperimentControls, folded
from nfff_dashboards.downloads import DataAndCode, dataset_downloads
from nfff_dashboards.jobs import Run
from nfff_dashboards.pages.view import View, activity_line, cancel_button
from nfff_dashboards.plots.comparisons import lines_of
from nfff_dashboards.plots.curves import CurvePlot, Line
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
_MOST_ROWS = 60


@dataclass(frozen=True)
class _Plan:
    experiment: Experiment
    axes: tuple[tuple[str, tuple[Any, ...]], ...]
    repeats: int
    log: bool

    def code(self) -> str:
        axes = {name: list(values) for name, values in self.axes}
        return f"experiment = nfff.studies.{self.experiment!r}\nerrors = nfff.studies.sweep(experiment, {axes}, repeats={self.repeats})"


class Studies(View):
    """Keywords are this view's parameters, and those of `nfff.studies.Experiment`."""

    title = "Studies"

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
        objects={title + (f" ({unit})" if unit else ""): name for name, (title, unit) in MEASURES.items()},
        label="Show",
        doc="Every measure is computed, so changing this needs no new run.",
    )

    _SETTINGS = ("vary", "start", "stop", "points", "spacing", "family", "values", "repeats", "measure")

    def __init__(self, state: ExperimentState | None = None, **settings: Any) -> None:
        super().__init__()
        own = {name: settings.pop(name) for name in self._SETTINGS if name in settings}
        self.state = state or ExperimentState(**settings)
        self._plots: dict[tuple[bool, bool], CurvePlot] = {}
        self._holder = pn.Column(sizing_mode="stretch_width")
        self._head, self._legend, self._notes, self._table = text.pane(), text.pane(), text.pane(), text.pane()
        self.foot = DataAndCode(*dataset_downloads("Sweep", "sweep", lambda: self.result))
        self._build_sidebar()
        self.body.objects = [self._head, self._legend, self._holder, self._notes, self._table, self.foot]
        self._plan = default = _Plan(Experiment(), (("chi_r", self._swept_values()),), 1, True)
        self._configure(own)
        self.param.watch(self._update_link, list(self._SETTINGS))
        self.state.param.watch(self._update_link, "experiment")
        if self.runner.on_server or not (own or settings):
            self._show(default, _opening_sweep(default))
        else:
            self.run(wait=True)
        self._update_link()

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

        def work(run: Run) -> xr.Dataset:
            def arrived(partial: xr.Dataset) -> None:
                if partial[self.measure].notnull().any():
                    run.publish(self._show, plan, partial)

            return sweep(
                plan.experiment, dict(plan.axes), repeats=plan.repeats, on_point=arrived, progress=run.progress
            )

        self.runner.start(work, lambda result: self._show(plan, result), wait=wait)

    def _build_sidebar(self) -> None:
        kinds: dict[str, Any] = {
            "start": pmui.FloatInput,
            "stop": pmui.FloatInput,
            "points": pmui.IntInput,
            "repeats": pmui.IntInput,
            "values": pmui.TextInput,
        }
        self._widgets = w = {
            name: kinds.get(name, pmui.Select).from_param(self.param[name], **FIELD) for name in self._SETTINGS
        }
        run = pmui.Button(
            label="Run", sizing_mode="stretch_width", description="Run the sweep.", on_click=lambda _: self.run()
        )
        self.sidebar.objects = [
            w["vary"],
            *(
                pn.Row(w[left], w[right], sizing_mode="stretch_width")
                for left, right in (("start", "stop"), ("points", "spacing"))
            ),
            *(w[name] for name in ("family", "values", "repeats", "measure")),
            pn.Row(run, cancel_button(self.runner, sizing_mode="stretch_width"), sizing_mode="stretch_width"),
            activity_line(self.runner),
            folded({"The experiment": [ExperimentControls(self.state)]}),
        ]

    def _configure(self, settings: dict[str, Any]) -> None:
        """Choosing a parameter resets its range, so the choices go first."""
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
            self.values = ", ".join(
                (self.state.experiment.methods() if self.family == "method" else list(about.choices))[:3]
            )
        else:
            start, stop, step = about.usual
            self.values = ", ".join(f"{start + step * round((stop - start) / step * part):g}" for part in (0.25, 0.5))

    def _swept_values(self) -> tuple[float, ...]:
        start, stop, points, _ = (
            checked_number(name, getattr(self, name), *limits) for name, limits in _NUMBERS.items()
        )
        if self.spacing == "log" and min(start, stop) <= 0:
            raise InputError("Logarithmic spacing needs values above zero. Change the range, or choose linear spacing.")
        values = (np.geomspace if self.spacing == "log" else np.linspace)(start, stop, points)
        return tuple(dict.fromkeys(round(v) if PARAMETERS[self.vary].whole else float(f"{v:.4g}") for v in values))

    def _planned(self) -> _Plan:
        experiment, axes = self.state.experiment, [(self.vary, self._swept_values())]
        if self.family == self.vary:
            raise InputError("The family of curves needs another parameter than the x axis.")
        if self.family != "none":
            parts = [part.strip() for part in self.values.split(",") if part.strip()]
            axes.append((self.family, tuple(parameter_from_text(self.family, part) for part in parts)))
        for name, _ in axes:
            if not experiment.applies(name):
                raise InputError(
                    f"{PARAMETERS[name].label} has no effect on this experiment. Choose another parameter."
                )
        return _Plan(experiment, tuple(axes), self.repeats, self.spacing == "log")

    def _update_link(self, *_: param.parameterized.Event) -> None:
        self._widgets["values"].visible = self.family != "none"
        for name, options in (("vary", _SWEPT), ("family", _FAMILIES)):
            usable = {
                k: v
                for k, v in options.items()
                if v in ("none", getattr(self, name)) or self.state.experiment.applies(v)
            }
            self._widgets[name].options = usable
        changed = any(getattr(self, name) != self.param[name].default for name in self._SETTINGS)
        own = {name: as_text(getattr(self, name)) for name in self._SETTINGS if changed and getattr(self, name) != ""}
        self.link = own | self.state.link()

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        settings: dict[str, Any] = {"values": query.pop("values")} if "values" in query else {}
        yield from self.state.follow_link(query)
        for name in ("vary", "spacing", "family", "measure"):
            yield from self._choice_from(query, name, name, settings)
        for name in [name for name in _NUMBERS if name in query]:
            try:
                settings[name] = checked_number(name, parameter_from_text("snr", query.pop(name)), *_NUMBERS[name])
            except InputError as error:
                yield str(error)
        self._configure(settings)
        if self.link:
            self.run()

    def _show(self, plan: _Plan, result: xr.Dataset) -> None:
        self._plan, self.result = plan, result
        self._draw()

    @param.depends("measure", watch=True)
    def _draw(self) -> None:
        if self.result is None:
            return
        plan, values, x = self._plan, self.result[self.measure], self._plan.axes[0][0]
        lines, logs = lines_of(values, x, markers=True), (plan.log, values.units == "%" or self.measure == "condition")
        if logs not in self._plots:
            self._plots[logs] = CurvePlot("sweep", 400, *logs)
        if self._holder.objects != [pn.panel(self._plots[logs])]:
            self._holder.objects = [self._plots[logs]]
        self._plots[logs].draw(lines, ("", title_of(values[x]), title_of(values)))
        done = self.result.done
        spread = "; the line is the mean over the seeds, and the band their range" if plan.repeats > 1 else ""
        note = f"{_in_words(plan.experiment)}. {int(done.sum())} of {done.size} points{spread}."
        self._head.object = text.heading(f"{values.long_name} against {PARAMETERS[x].label}", note)
        self._legend.object = text.legend(line.key for line in lines)
        self._notes.object = text.notices(_problems(self.result)[:3], "warning")
        self._table.object = _table(values[x], lines)
        self.foot.draw(plan.code())


@cache
def _opening_sweep(plan: _Plan) -> xr.Dataset:
    return sweep(plan.experiment, dict(plan.axes))


def _in_words(experiment: Experiment) -> str:
    return "; ".join(
        PARAMETERS[name].labels()[getattr(experiment, name)]
        for name in ("antenna", "geometry", "errors")
        if experiment.applies(name)
    )


def _problems(result: xr.Dataset) -> list[str]:
    problems = result.problem.isel(repeat=0)
    return [
        f"No point for {', '.join(case_label(problems[dim], at) for dim, at in zip(problems.dims, index))}. {message}"
        for index, message in np.ndenumerate(problems.values)
        if message
    ]


def _table(x: xr.DataArray, lines: list[Line]) -> str:
    if x.size > _MOST_ROWS or len(lines) > 8:
        return ""
    rows = [[f"{value:g}", *(text.number(line.y[row]) for line in lines)] for row, value in enumerate(x.values)]
    return text.table([title_of(x), *(line.label for line in lines)], rows, numbers_from=1)
