"""What a lesson is made of. The Learn page, a notebook and the exported file all show it from this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.plot.chart import Chart, Words
from nfff_core.studies.experiment import Experiment

NARROWEST = 280
"""The width in pixels of a plot's frame on a phone."""
_LETTER, _PADDING, _LINE = 9.0, 12, 22
"""A large label's sizes in pixels: the mean width of a letter, the room beside its text, and its height."""


@dataclass(frozen=True)
class Slider:
    """A lesson's control for a number. `name` is its keyword and its key in a link, and the `label` has the unit.

    An exported file holds all of its positions, or the `few` that the lesson's trials ask for.
    """

    name: str
    label: str
    about: str
    start: float
    end: float
    step: float
    default: float
    few: tuple[float, ...] = ()

    @property
    def stored(self) -> Sequence[float]:
        """The positions that an exported file holds."""
        return self.few or self.values

    @property
    def values(self) -> list[float]:
        return [round(self.start + self.step * at, 9) for at in range(round((self.end - self.start) / self.step) + 1)]

    def checked(self, value: Any) -> float:
        """The slider's position that is nearest to `value`."""
        wanted = checked_number(self.name, value, self.start, self.end)
        return min(self.values, key=lambda position: abs(position - wanted))


@dataclass(frozen=True)
class Choice:
    """A lesson's control that picks from a list. `labels` has the words for each value, and the first is the default."""

    name: str
    label: str
    about: str
    labels: Mapping[str, str]

    @property
    def values(self) -> list[str]:
        return list(self.labels)

    stored = values  # An exported file holds every choice.

    @property
    def default(self) -> str:
        return self.values[0]

    def checked(self, value: Any) -> str:
        if value not in self.values:
            raise InputError(f"{self.name} must be one of {', '.join(self.labels)}, not {str(value)[:40]!r}.")
        return value


@dataclass(frozen=True)
class Trial:
    """Something to predict and then try. tests/plot/test_lessons.py proves each `answer`."""

    question: str
    answer: str


@dataclass(frozen=True)
class Frame:
    """A lesson at one setting of its controls.

    Attributes:
        experiment: the same set-up, for Explore.
        sentence: says what is on the screen.
        left: the chart on the left, which has the picture's full height.
        right: rows of charts, which share that height.
    """

    experiment: Experiment
    sentence: str
    left: Chart
    right: Sequence[Sequence[Chart]]

    @property
    def rows(self) -> list[Sequence[Chart]]:
        """The left chart and then each row on the right."""
        return [[self.left], *self.right]

    @property
    def charts(self) -> list[Chart]:
        return [chart for row in self.rows for chart in row]


@dataclass(frozen=True, eq=False)
class Lesson:
    """One question, and a picture that answers it.

    Attributes:
        topic: a word or two for the menu.
        controls: the main slider comes first.
        draw: gives the frame from a keyword for each control. Its frames differ in their numbers alone, on steady axes.
        formula: paragraphs of HTML.
    """

    name: str
    topic: str
    title: str
    controls: Sequence[Slider | Choice]
    draw: Callable[..., Frame]
    trials: Sequence[Trial]
    formula: Sequence[str]

    def settings(self, **changes: Any) -> dict[str, Any]:
        """Each control's value: its default, or that among the `changes`."""
        names = [control.name for control in self.controls]
        for name in changes:
            if name not in names:
                raise InputError(f"The lesson '{self.name}' has no control '{name}'. It has {', '.join(names)}.")
        return {control.name: control.checked(changes.get(control.name, control.default)) for control in self.controls}

    def frame(self, **changes: Any) -> Frame:
        return _frame(self, tuple(self.settings(**changes).items()))


@lru_cache(maxsize=128)
def _frame(lesson: Lesson, settings: tuple[tuple[str, Any], ...]) -> Frame:
    """The lesson's frame at those `settings`. It is cached, since the students of a class look at the same few."""
    frame = lesson.draw(**dict(settings))
    return replace(
        frame, left=_with_labels_inside(frame.left), right=[[*map(_with_labels_inside, row)] for row in frame.right]
    )


def label_size(text: str) -> tuple[float, float]:
    """The width and height of a large label, in pixels."""
    return _LETTER * len(text) + _PADDING, _LINE


def _with_labels_inside(chart: Chart) -> Chart:
    """The chart with each label moved in from the sides until the narrowest frame does not cut it."""

    def moved_in(label: Words) -> Words:
        start, end = chart.framed().x.limits or (0, 0)
        half = (end - start) * label_size(label.texts[0])[0] / (2 * NARROWEST)
        return replace(label, x=np.clip(label.x, start + half, end - half))

    return replace(chart, layers=[moved_in(layer) if isinstance(layer, Words) else layer for layer in chart.layers])
