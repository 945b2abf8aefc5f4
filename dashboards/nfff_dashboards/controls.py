"""Widgets that the pages share, and those of an experiment, built from the descriptions of its parameters."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import panel as pn
import panel_material_ui as pmui
import param

from nfff_core.studies.experiment import PARAMETERS, Experiment, Parameter
from nfff_dashboards import text
from nfff_dashboards.fields import DropDown, NumberField, SeveralChoices
from nfff_dashboards.state import ExperimentState
from nfff_dashboards.uploaded_antenna import UploadedAntenna

if TYPE_CHECKING:
    from nfff_dashboards.pages.view import View

_PLACE: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (7, 10)}
FIELD = _PLACE | {"size": "small"}
SLIDER: dict[str, Any] = {"sizing_mode": "stretch_width", "size": "small", "margin": (0, 16, -4, 12)}
# The label shows the value already, and a PC with no graphics card spends a redraw's time on these animations.
SLIDER |= {"tooltips": False, "sx": {"& *": {"transition": "none !important"}}}
SLIDER["sx"] |= {"touchAction": "manipulation", "& .MuiSlider-thumb": {"touchAction": "none"}}
PLAIN_WORDS = {"textTransform": "none", "textAlign": "left"}
"""The style of a button whose label is a sentence or a name."""
_HINT_IN_SIGHT = {
    "& label": {"transform": "translate(14px, -9px) scale(0.75)", "maxWidth": "133%"},
    "& legend": {"maxWidth": "100%"},
    "&&&& ::placeholder": {"opacity": "0.5 !important"},
}
"""The label stays above the field, so that the hint shows while it is empty."""


class Text(param.String):
    """The parameter of a text field. `hint` says what an empty field means."""

    __slots__ = ("hint",)

    def __init__(self, label: str, hint: str, doc: str, default: str = "") -> None:
        super().__init__(default, label=label, doc=doc)
        self.hint = hint


def choice(parameter: param.Selector | None = None, **options: Any) -> DropDown:
    """A drop-down list that follows a `parameter`, or else has its own `options` and `value`."""
    return DropDown(**_PLACE | options) if parameter is None else DropDown.from_param(parameter, **_PLACE | options)


def several_choices(parameter: param.ListSelector, **options: Any) -> SeveralChoices:
    """A control that picks any number of a `parameter`'s objects."""
    return SeveralChoices.from_param(parameter, **_PLACE | options)


def number_field(parameter: param.Number, **options: Any) -> NumberField:
    """A field in which a `parameter`'s number is typed."""
    return NumberField.from_param(parameter, **_PLACE | options)


def button_row(**options: Any) -> pmui.RadioButtonGroup:
    """A few choices side by side."""
    style = {
        "flexWrap": "wrap",
        "& button": {"textTransform": "none", "py": 0.3, "px": 1.4, "whiteSpace": "nowrap", "width": "auto"},
    }
    return pmui.RadioButtonGroup(
        **({"width": None, "size": "small", "variant": "outlined", "margin": (0, 10), "sx": style} | options)
    )


def prompt_slider(kind: Any, **options: Any) -> Any:
    """A slider of that `kind` which reports at once, since the runner has its own way with quick changes."""
    slider = kind(**options)
    slider._debounce = 5  # Milliseconds, in place of Panel's 50.
    return slider


def explore_button(view: "View", label: str, about: str, experiment: Callable[[], Experiment]) -> pmui.Button:
    """A button that leaves a `view` for Explore, with the `experiment` of that moment. A notebook has no such page."""
    button = pmui.Button(label=label, sizing_mode="stretch_width", description=about, visible=view.runner.on_server)
    button.on_click(lambda _: setattr(view, "to_explore", experiment()))
    return button


def wrapping(*parts: Any, **layout: Any) -> pn.Row:
    """Parts side by side, which go under each other where the window is too narrow."""
    return pn.Row(*parts, sizing_mode="stretch_width", styles={"flex-wrap": "wrap"}, **layout)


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


def text_field(parameter: param.String) -> pmui.TextInput:
    """A field of one line that follows a `parameter`."""
    return _typed_in(pmui.TextInput, parameter, _HINT_IN_SIGHT)


def text_area(parameter: param.String) -> pmui.TextAreaInput:
    """A field for several lines of code, which are taken when the visitor leaves it."""
    style = _HINT_IN_SIGHT | {"& textarea": {"font": "11px/1.5 monospace"}, "& .MuiInputBase-root": {"p": 1}}
    return _typed_in(pmui.TextAreaInput, parameter, style, rows=6, auto_grow=True, max_rows=20, max_length=100_000)


def _typed_in(kind: Any, parameter: param.String, style: dict[str, Any], **options: Any) -> Any:
    field = kind.from_param(parameter, placeholder=getattr(parameter, "hint", ""), sx=style, **FIELD | options)
    # Panel holds changes back for 50 ms, so a tap on a button would arrive before the text that was typed for it.
    field._priority_changes = ["value"]
    return field


def upload_button(
    label: str, about: str, opened: Callable[[list[tuple[str, bytes]]], None], **options: Any
) -> pmui.FileInput:
    """A button that hands the name and the bytes of each chosen file to `opened`."""
    button = pmui.FileInput(
        label=label,
        uploaded_label=f"{label} (again)",
        description=about,
        sizing_mode="stretch_width",
        sx=PLAIN_WORDS | {"&:has(:focus-visible)": {"outline": "2px solid", "outlineColor": "text.primary"}},
        **options,
    )

    def arrived(event: param.parameterized.Event) -> None:
        if event.new is None:  # The browser sends nothing of a file of no bytes, not even its name.
            opened([("The chosen file", b"")])
        else:
            several = isinstance(event.new, list)
            opened(list(zip(button.filename, event.new)) if several else [(button.filename, event.new)])

    button.param.watch(arrived, "value", onlychanged=False)
    return button


class ExperimentControls(pn.viewable.Viewer):
    """A control for each parameter that applies, built when it is first shown.

    `shown` names the parameters, by default all. `more` are the page's own controls, to be folded away with the rarer ones.
    """

    def __init__(self, state: ExperimentState, more: Sequence[Any] = (), shown: list[str] | None = None) -> None:
        super().__init__()
        self._state = state
        self._is_refreshing = False
        self._controls = BuiltOnUse(self._control)
        # The parameters by the title of their fold. Those under the empty title are always in sight.
        self._names: dict[str, list[str]] = {}
        for name in sorted(PARAMETERS, key=lambda name: _GROUPS.index(PARAMETERS[name].group)):
            if PARAMETERS[name].group and (shown is None or name in shown):
                self._names.setdefault(_FOLDED.get(PARAMETERS[name].group, ""), []).append(name)
        self._columns = {"": pn.Column(sizing_mode="stretch_width")}
        folds = {
            title: self._fold_controls(title, more if title == _FOLDED["Advanced"] else ())
            for title in self._names
            if title
        }
        accordion = [folded(folds)] if folds else []
        self._layout = pn.Column(self._columns[""], *accordion, sizing_mode="stretch_width")
        state.param.watch(self._show, "experiment")
        self._show()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _fold_controls(self, title: str, more: Sequence[Any]) -> Iterator[Any]:
        """The controls of a folded group, built when it is first opened."""
        self._columns[title] = pn.Column(sizing_mode="stretch_width")
        self._show()
        yield from (*more, self._columns[title])

    def _control(self, name: str) -> "_Choice | _Slider":
        if name == "antenna":
            return _AntennaChoice(PARAMETERS[name], lambda value: self._set(name, value), self._state.uploaded)
        kind = _Slider if PARAMETERS[name].choices is None else _Choice
        return kind(PARAMETERS[name], lambda value: self._set(name, value))

    def _set(self, name: str, value: Any) -> None:
        if not self._is_refreshing:
            setattr(self._state, name, value)

    def _show(self, *_: Any) -> None:
        """Bring the controls up to date with the experiment, without sending their changes back to it."""
        experiment = self._state.experiment
        self._is_refreshing = True
        try:
            for title, column in self._columns.items():
                names = [name for name in self._names.get(title, ()) if experiment.applies(name)]
                for name in names:
                    self._controls[name].show(experiment, name)
                if (layouts := [self._controls[name].layout for name in names]) != column.objects:
                    column.objects = layouts
        finally:
            self._is_refreshing = False


_GROUPS = ("", "Model", "Errors", "Transformation", "Instruments", "Range", "Scan", "Advanced")
"""The groups of an experiment's parameters, in the order of their controls."""
_FOLDED = {
    "Instruments": "Instrument errors",
    "Range": "Range faults",
    "Scan": "Scan size and steps",
    "Advanced": "More settings",
}
"""The groups that start folded away, with the titles of their folds."""


def _change(widget: Any, **values: Any) -> None:
    """Set a `widget`'s parameters if any differs. Setting takes a millisecond even if none does, and a slider sets them all."""
    if any(getattr(widget, name) != value for name, value in values.items()):
        widget.param.update(**values)


class _Choice:
    """The drop-down list of an experiment's parameter."""

    def __init__(self, about: Parameter, changed: Callable[[Any], None]) -> None:
        self._list = choice(label=about.title, description=about.doc)
        self._list.param.watch(lambda event: changed(event.new), "value")
        self.layout: Any = self._list

    def show(self, experiment: Experiment, name: str) -> None:
        labels, value = self._labels(experiment, name), experiment.value(name)
        allowed = (*experiment.methods(), value) if name == "method" else labels
        options = {label: option for option, label in labels.items() if option in allowed}
        _change(self._list, options=options, value=value)

    def _labels(self, experiment: Experiment, name: str) -> dict[str, str]:
        return experiment.labels(name)


class _AntennaChoice(_Choice):
    """The list of antennas, and under it the button that adds the visitor's own, with what there is to say of that."""

    def __init__(self, about: Parameter, changed: Callable[[Any], None], uploaded: UploadedAntenna) -> None:
        super().__init__(about, changed)
        self._uploaded, self._parts = uploaded, BuiltOnUse(self._part)
        about_file = "A whole-sphere pattern with phase (.ffd, .ffs, .ffe, .sph, .cut, a table), or a saved solution."
        look = {"variant": "text", "size": "small", "margin": (0, 10)}
        self._button = upload_button("Your own antenna", about_file, lambda files: uploaded.upload(*files[0]), **look)
        self.layout = pn.Column(self._list, self._button, sizing_mode="stretch_width")
        uploaded.param.watch(self._show_uploaded, "open")
        uploaded.runner.param.watch(self._show_uploaded, ["busy", "activity", "fraction", "problem"])
        self._show_uploaded()

    def _labels(self, experiment: Experiment, name: str) -> dict[str, str]:
        opened = self._uploaded.open
        return ({opened.name: str(opened.name)} if opened else {}) | experiment.labels(name)

    def _part(self, name: str) -> Any:
        """The status line, the Cancel button or the list of frequencies and beams, each built only once a file is given."""
        if name == "status":
            return text.pane(margin=(0, 10))
        if name == "cancel":
            return pmui.Button(
                label="Cancel", color="error", variant="text", on_click=lambda _: self._uploaded.runner.stop()
            )
        control = choice(label="Frequency and beam", description="The part of your file that is the antenna.")
        control.param.watch(self._pick, "value")
        return control

    def _pick(self, event: param.parameterized.Event) -> None:
        if event.new != self._uploaded.open.part or self._uploaded.runner.busy:
            self._uploaded.take(self._uploaded.open.source, event.new)

    def _show_uploaded(self, *_: Any) -> None:
        """Lay out what there is to say of the visitor's antenna: its parts, its progress and its warnings."""
        opened, runner = self._uploaded.open, self._uploaded.runner
        parts = opened.source.parts if opened else []
        shown = []
        if len(parts) > 1:
            shown.append(self._parts["part"])
            if not runner.busy:
                _change(self._parts["part"], options={part.label: part for part in parts}, value=opened.part)
        status = text.notices([runner.problem], "error") + text.notices(opened.warnings if opened else (), "warning")
        if runner.busy:
            status = text.progress(runner.fraction, f"Working: {runner.activity or 'opening the antenna'}.")
        if status:
            self._parts["status"].object = status
            shown.append(self._parts["status"])
            if runner.busy:
                shown.append(self._parts["cancel"])
        if (objects := [self._list, self._button, *shown]) != self.layout.objects:
            self.layout.objects = objects


class _Slider:
    """A slider, with a tick box beside it where the parameter may be left unset. Moving the slider clears the box."""

    def __init__(self, about: Parameter, changed: Callable[[Any], None]) -> None:
        self._about = about
        start, end, step = about.usual
        kind: Any = pmui.IntSlider if about.whole else pmui.FloatSlider
        # The slider rests at this value until the parameter has any.
        resting = start + step * round((end - start) / step * 0.375)
        self._slider = prompt_slider(
            kind, label=about.title, description=about.doc, start=start, end=end, step=step, value=resting, **SLIDER
        )
        self._slider.param.watch(lambda event: changed(round(event.new, 9)), "value")
        self.layout: Any = self._slider
        if about.unset:
            self._box = pmui.Checkbox(label=about.unset, size="small", width=92, margin=(14, 0, 0, 0))
            self._box.param.watch(lambda event: changed(None if event.new else self._slider.value), "value")
            self.layout = pn.Row(self._slider, self._box, sizing_mode="stretch_width")

    def show(self, experiment: Experiment, name: str) -> None:
        value = experiment.value(name)
        start, end, _ = experiment.usual(name)
        if self._about.unset:
            _change(self._box, value=value is None)
            _change(self._slider, show_value=value is not None, color="primary" if value is not None else "default")
        if value is None:
            value = self._slider.value if start < self._slider.value < end else (start + end) // 2
        _change(self._slider, start=min(start, value), end=max(end, value), value=value)
