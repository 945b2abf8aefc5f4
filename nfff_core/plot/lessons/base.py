"""What a lesson is made of. The Learn page, a notebook and the exported file all show it from this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.plot.chart import Chart
from nfff_core.studies.experiment import Experiment

HEIGHT = 490
"""Of a lesson's picture in pixels, which with its title and sliders fills a screen of 1366 x 768."""


@dataclass(frozen=True)
class Slider:
    """`name` is its keyword and its key in a link. The `label` has the unit.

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
        return self.few or self.values

    @property
    def values(self) -> list[float]:
        return [round(self.start + self.step * at, 9) for at in range(round((self.end - self.start) / self.step) + 1)]

    def checked(self, value: Any) -> float:
        """The slider's position that is nearest to `value`."""
        wanted = checked_number(self.name, value, self.start, self.end)
        return min(self.values, key=lambda one: abs(one - wanted))


@dataclass(frozen=True)
class Choice:
    """`labels` has the words for each value."""

    name: str
    label: str
    about: str
    labels: Mapping[str, str]

    @property
    def values(self) -> list[str]:
        return list(self.labels)

    stored = values

    @property
    def default(self) -> str:
        return self.values[0]

    def checked(self, value: Any) -> str:
        if value not in self.values:
            raise InputError(f"{self.name} must be one of {', '.join(self.labels)}, not {str(value)[:40]!r}.")
        return value


@dataclass(frozen=True)
class Trial:
    """Something to predict and then try. tests/core/test_lessons.py proves each `answer`."""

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
    def rows(self) -> list[tuple[Sequence[Chart], int]]:
        """The left chart and then each row on the right, with its height in pixels."""
        return [([self.left], HEIGHT), *((row, HEIGHT // len(self.right)) for row in self.right)]

    @property
    def charts(self) -> list[Chart]:
        return [chart for row, _ in self.rows for chart in row]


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
        names = [one.name for one in self.controls]
        for name in (name for name in changes if name not in names):
            raise InputError(f"The lesson '{self.name}' has no control '{name}'. It has {', '.join(names)}.")
        return {one.name: one.checked(changes.get(one.name, one.default)) for one in self.controls}

    def frame(self, **changes: Any) -> Frame:
        return _frame(self, tuple(self.settings(**changes).items()))


@lru_cache(maxsize=128)
def _frame(lesson: Lesson, settings: tuple[tuple[str, Any], ...]) -> Frame:
    """A class looks at the same few settings, so its students share them."""
    return lesson.draw(**dict(settings))
