"""Learn: short lessons on why near-field measurement works."""

from collections.abc import Iterator
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from nfff_core import InputError
from nfff_core.plot.lessons import LESSONS, lesson_named
from nfff_core.plot.lessons import text as words
from nfff_core.plot.lessons.base import Choice, Frame, Lesson, Slider
from nfff_core.plot.lessons.layout import LEAST_WIDTH, picture_styles
from nfff_core.plot.waves import PAUSE
from nfff_core.studies import Experiment
from nfff_dashboards import text
from nfff_dashboards.board import Board, in_turn
from nfff_dashboards.controls import SLIDER, button_row, choice, explore_button, prompt_slider, wrapping
from nfff_dashboards.pages.view import View
from nfff_dashboards.plots import Draw, Plots
from nfff_dashboards.runner import Run
from nfff_dashboards.state import as_text, number_from_text

_FIRST = next(iter(LESSONS))
_LARGE = {"& label, & label *, & .MuiSelect-select": {"fontSize": "17px !important"}}


class Learn(View):
    """A lesson: near-to-far, modes, sampling, truncation, positions, noise, probe or range.

    Keywords set its controls, as in `Learn("modes", modes=12)`.
    """

    title = "Learn"

    lesson: Any = param.Selector(
        objects={f"{at}. {lesson.topic}": lesson.name for at, lesson in enumerate(LESSONS.values(), 1)}
    )
    settings = param.Dict(doc="The value of each of the lesson's controls.")

    def __init__(self, lesson: str = _FIRST, **settings: Any) -> None:
        super().__init__()
        self.param.update(settings=lesson_named(lesson).settings(**settings), lesson=lesson)
        self._title, self._caption, self._trials = (text.pane(style=words.STYLE) for _ in range(3))
        self._controls, self._left, self._right = wrapping(), Board(), Board()
        self._picture = wrapping(self._left.layout, self._right.layout)
        self._drawn_lesson = ""
        self._explore = explore_button(
            self, "Open this set-up in Explore", "Vary everything about it yourself.", self._experiment
        )
        self._menu = button_row(options=self.param.lesson.names, value=lesson, sizing_mode="stretch_width")
        self._menu.sx = {
            "display": "grid",
            "gridTemplateColumns": "1fr 1fr",
            "& button": {"textTransform": "none", "py": 0.2, "fontSize": 15, "border": 0, "justifyContent": "start"},
        }
        self._menu.param.watch(lambda event: self.param.update(lesson=event.new or self.lesson), "value")
        self.sidebar.objects = [self._menu, self._trials, self._explore, text.pane(PAUSE)]
        self.body.objects = [self._caption, self._picture]
        self.main.objects = [self._title, self._controls, *self.main.objects]
        self._show_lesson()
        self._start(wait=True)
        self.param.watch(self._follow, ["lesson", "settings"])

    def __panel__(self) -> pn.Column:
        """In a notebook the lesson stands alone, with its questions under its picture."""
        return pn.Column(self.main, self._trials, text.pane(PAUSE), sizing_mode="stretch_width")

    def _experiment(self) -> Experiment:
        """The experiment of the present settings, whose picture may not be drawn yet."""
        return LESSONS[self.lesson].frame(**self.settings).experiment

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        chosen: dict[str, Any] = {}
        yield from self._choice_from(query, "lesson", "lesson", chosen)
        lesson = LESSONS[chosen.get("lesson", self.lesson)]
        settings = lesson.settings()
        for control in (control for control in lesson.controls if control.name in query):
            written = query.pop(control.name)
            try:
                settings[control.name] = control.checked(
                    number_from_text(written) if isinstance(control, Slider) else written
                )
            except InputError as error:
                yield str(error)
        self.param.update(lesson=lesson.name, settings=settings)

    def _follow(self, *events: param.parameterized.Event) -> None:
        """Draw the lesson anew. Another lesson starts from its defaults, unless settings come with it."""
        changed = {event.name for event in events}
        with param.discard_events(self):
            self.settings = LESSONS[self.lesson].settings(**(self.settings if "settings" in changed else {}))
        if "lesson" in changed:
            self._show_lesson()
        for name, widget in self._widgets.items():
            widget.value = self.settings[name]
        self._start()

    def _show_lesson(self) -> None:
        lesson = LESSONS[self.lesson]
        self._widgets = {
            control.name: self._widget(control, is_main=control is lesson.controls[0]) for control in lesson.controls
        }
        self._title.object, self._trials.object = words.title(lesson), words.trials(lesson)
        self._controls.objects = list(self._widgets.values())
        self._menu.value = lesson.name

    def _widget(self, control: Slider | Choice, is_main: bool) -> Any:
        """The slider or the list for one of a lesson's controls."""
        share = {"flex": "2 1 320px" if is_main else "1 1 200px"}
        common = {
            "label": control.label,
            "description": control.about,
            "value": self.settings[control.name],
            "styles": share,
        }
        if isinstance(control, Choice):
            options = {label: value for value, label in control.labels.items()}
            widget: Any = choice(options=options, large=True, **common)
        else:
            look = SLIDER | {"size": "medium" if is_main else "small", "sx": SLIDER["sx"] | _LARGE}
            widget = prompt_slider(
                pmui.FloatSlider,
                start=control.start,
                end=control.end,
                step=control.step,
                format="0[.][000]",
                **common,
                **look,
            )

        def moved(event: param.parameterized.Event) -> None:
            if widget is self._widgets.get(control.name):
                self.settings = self.settings | {control.name: control.checked(event.new)}

        widget.param.watch(moved, "value")
        return widget

    def _start(self, wait: bool = False) -> None:
        lesson, settings = LESSONS[self.lesson], self.settings
        changed = {name: as_text(value) for name, value in settings.items() if value != lesson.settings()[name]}
        self.link = {"lesson": lesson.name} | changed
        self.outdated = "" if self._drawn_lesson in ("", lesson.name) else "The lesson is being drawn."

        def work(run: Run) -> Draw:
            return self._prepare(lesson, lesson.frame(**settings))

        self.runner.start(work, lambda draw: draw(), wait=wait)

    def _prepare(self, lesson: Lesson, frame: Frame) -> Draw:
        """Do the slow part of showing a frame. Each lesson has figures of its own, named after it."""
        left, *right = (
            (f"{lesson.name}{number}-", Plots(row, least_width=LEAST_WIDTH, large=True))
            for number, row in enumerate(frame.rows, 1)
        )

        def show_text() -> None:
            self.result = frame
            self._drawn_lesson = lesson.name
            self.outdated = ""
            self._caption.object = words.caption(frame)
            self._picture.styles, self._left.layout.styles, self._right.layout.styles = picture_styles(frame)

        return in_turn(show_text, self._left.prepare(dict([left])), self._right.prepare(dict(right)))
