"""Widgets that the pages share, and those of an experiment, built from the descriptions of its parameters."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from nfff_core.studies.experiment import PARAMETERS, Parameter
from nfff_dashboards.state import ExperimentState

FIELD: dict[str, Any] = {"sizing_mode": "stretch_width", "size": "small", "margin": (7, 10)}
SLIDER: dict[str, Any] = {"sizing_mode": "stretch_width", "size": "small", "margin": (0, 16, -4, 12)}
# The label shows the value already, and a PC with no graphics card spends a redraw's time on these animations.
SLIDER |= {"tooltips": False, "sx": {"& *": {"transition": "none !important"}}}


class Text(param.String):
    """`hint` says what an empty field means."""

    __slots__ = ("hint",)

    def __init__(self, label: str, hint: str, doc: str, default: str = "") -> None:
        super().__init__(default, label=label, doc=doc)
        self.hint = hint


def button_row(**options: Any) -> pmui.RadioButtonGroup:
    """A few choices side by side."""
    style = {"& button": {"textTransform": "none", "py": 0.2, "whiteSpace": "nowrap"}}
    return pmui.RadioButtonGroup(**({"size": "small", "variant": "outlined", "margin": (0, 10), "sx": style} | options))


class BuiltOnUse(dict[str, Any]):
    """Controls by name, each of which is made by `build` when it is first asked for."""

    def __init__(self, build: Callable[[str], Any]) -> None:
        self._build = build

    def __missing__(self, name: str) -> Any:
        return self.setdefault(name, self._build(name))


def folded(groups: Mapping[str, Iterable[Any]]) -> pmui.Accordion:
    """Controls under titles that open. A group's controls are taken, and sent to the browser, when it is first opened."""
    columns = [pn.Column(sizing_mode="stretch_width", name=title) for title in groups]

    def fill(event: param.parameterized.Event) -> None:
        for column in (columns[index] for index in event.new):
            if not column.objects:
                column.objects = list(groups[column.name])

    accordion = pmui.Accordion(
        *columns,
        sizing_mode="stretch_width",
        margin=(10, 10),
        variant="outlined",
        disable_gutters=True,
        title_variant="subtitle2",
        sx={"& .MuiAccordionDetails-root": {"p": 0, "pb": 1}, "& .MuiAccordionSummary-root": {"minHeight": 36}},
    )
    accordion.param.watch(fill, "active")
    return accordion


def text_field(parameter: Text) -> pmui.TextInput:
    """The label stays above the field, so that the hint shows while it is empty."""
    style = {
        "& label": {"transform": "translate(14px, -9px) scale(0.75)", "maxWidth": "133%"},
        "& legend": {"maxWidth": "100%"},
        "&&&& input::placeholder": {"opacity": "0.5 !important"},
    }
    return pmui.TextInput.from_param(parameter, placeholder=parameter.hint, sx=style, **FIELD)


def upload_button(label: str, about: str, opened: Callable[[dict[str, bytes]], None], **options: Any) -> pmui.FileInput:
    button = pmui.FileInput(
        label=label,
        uploaded_label=f"{label} (again)",
        description=about,
        sizing_mode="stretch_width",
        sx={"textTransform": "none"},
        **options,
    )

    def arrived(event: param.parameterized.Event) -> None:
        if event.new is not None:
            several = isinstance(event.new, list)
            opened(dict(zip(button.filename, event.new)) if several else {button.filename: event.new})

    button.param.watch(arrived, "value", onlychanged=False)
    return button


class ExperimentControls(pn.viewable.Viewer):
    """A control for each parameter that applies, in groups. Its `shown` names them; all by default."""

    def __init__(self, state: ExperimentState, shown: list[str] | None = None) -> None:
        super().__init__()
        self._state, self._showing = state, False
        self._controls: dict[str, _Choice | _Slider] = {}
        groups: dict[str, list[Any]] = {}
        for name, about in PARAMETERS.items():
            if about.group and (shown is None or name in shown):
                kind = _Slider if about.choices is None else _Choice
                self._controls[name] = kind(about, lambda value, name=name: self._set(name, value))  # type: ignore[misc]
                groups.setdefault(about.group, []).append(self._controls[name].layout)
        hidden = {title: groups.pop(name) for name, title in _FOLDED.items() if name in groups}
        self._layout = pn.Column(
            *(part for layouts in groups.values() for part in layouts),
            *([folded(hidden)] if hidden else []),
            sizing_mode="stretch_width",
        )
        state.param.watch(self._show, "experiment")
        self._show()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _set(self, name: str, value: Any) -> None:
        if not self._showing:
            setattr(self._state, name, value)

    def _show(self, *_: Any) -> None:
        experiment, self._showing = self._state.experiment, True
        try:
            for name, control in self._controls.items():
                control.layout.visible = experiment.applies(name)
                if isinstance(control, _Choice):
                    control.show(experiment.value(name), experiment.methods() if name == "method" else None)
                else:
                    control.show(experiment.value(name))
        finally:
            self._showing = False


_FOLDED = {"Instruments": "Instrument errors", "Scan": "Scan size and steps", "Advanced": "More settings"}


class _Choice:
    def __init__(self, about: Parameter, changed: Callable[[Any], None]) -> None:
        self._about = about
        self.layout = pmui.Select(label=about.title, description=about.doc, **FIELD)
        self.layout.param.watch(lambda event: changed(event.new), "value")

    def show(self, value: str, allowed: list[str] | None) -> None:
        labels = self._about.labels()
        options = {label: name for name, label in labels.items() if allowed is None or name in (*allowed, value)}
        if options != self.layout.options or value != self.layout.value:
            self.layout.param.update(options=options, value=value)


class _Slider:
    """A slider, with a tick box beside it where the parameter may be left unset. Moving the slider clears the box."""

    def __init__(self, about: Parameter, changed: Callable[[Any], None]) -> None:
        self._about = about
        start, end, step = about.usual
        kind: Any = pmui.IntSlider if about.whole else pmui.FloatSlider
        middle = start + step * round((end - start) / step * 0.375)
        self._slider = kind(
            label=about.title, description=about.doc, start=start, end=end, step=step, value=middle, **SLIDER
        )
        self._slider._debounce = 5  # Milliseconds, for Panel's 50: the runner has its own way with quick changes.
        self._slider.param.watch(lambda event: changed(round(event.new, 9)), "value")
        self._box = pmui.Checkbox(label=about.unset, size="small", width=92, margin=(14, 0, 0, 0))
        self._box.param.watch(lambda event: changed(None if event.new else self._slider.value), "value")
        self.layout: Any = pn.Row(self._slider, self._box, sizing_mode="stretch_width") if about.unset else self._slider

    def show(self, value: float | None) -> None:
        self._box.value = value is None
        if self._about.unset:
            self._slider.param.update(show_value=value is not None, color="primary" if value is not None else "default")
        if value is not None:
            start, end, _ = self._about.usual
            self._slider.param.update(start=min(start, value), end=max(end, value), value=value)
