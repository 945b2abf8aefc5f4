"""Pinning a result, so that later ones are drawn over it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from nfff_dashboards.controls import FIELD, PLAIN_WORDS, wrapping
from nfff_dashboards.runner import Runner

_LONGEST_NAME = 60
"""A kept result's name is cut to so many characters, since more would crowd a legend."""


class Removable(pn.viewable.Viewer):
    """A list of things that are open, each with a button that removes it."""

    def __init__(self, remove: Callable[[str], None]) -> None:
        super().__init__()
        self._remove = remove
        self._labels: dict[str, str] = {}
        self.buttons: Any = wrapping(margin=(0, 6))

    def __panel__(self) -> pn.Row:
        return self.buttons

    def draw(self, labels: Mapping[str, str]) -> None:
        """Show a button for each of the `labels`, which are by the keys that `remove` takes."""
        if labels != self._labels:
            self._labels = dict(labels)
            self.buttons.objects = [self._button(label, partial(self._remove, key)) for key, label in labels.items()]

    @staticmethod
    def _button(label: str, remove: Callable[[], None]) -> pmui.Button:
        look = {"size": "small", "variant": "text", "margin": (0, 4), "sx": PLAIN_WORDS | {"overflowWrap": "anywhere"}}
        return pmui.Button(label=f"✕ {label}", description="Remove it.", on_click=lambda _: remove(), **look)


class Keeper(pn.viewable.Viewer):
    """The Keep button with the results that it has pinned, in `kept` by their names.

    `present` gives the result on show with a name for it, or None. `changed` is called when `kept` has changed.
    """

    def __init__(self, present: Callable[[], tuple[str, Any] | None], changed: Callable[[], None]) -> None:
        super().__init__()
        self.kept: dict[str, Any] = {}
        self._present, self._changed = present, changed
        self._when_current: Callable[[Callable[[], None]], None] = lambda action: action()
        about = "The name under which the result is kept. It may stay empty."
        self._name = pmui.TextInput(label="Keep this result as", description=about, **FIELD | {"margin": (7, 0, 7, 10)})
        about = "Pin this result. Later ones are drawn over it, with their difference."
        self._button = pmui.Button(
            label="Keep", description=about, variant="outlined", margin=(7, 10), on_click=self._pressed
        )
        self.listed = Removable(self.remove)
        self.layout = pn.Column(
            pn.Row(self._name, self._button, sizing_mode="stretch_width"), self.listed, sizing_mode="stretch_width"
        )

    def __panel__(self) -> pn.Column:
        return self.layout

    def follow(self, runner: Runner) -> None:
        """Disable the Keep button while that `runner`'s result is outdated."""
        self._when_current = runner.when_current
        self._button.disabled = runner.behind
        runner.param.watch(lambda _: self._button.param.update(disabled=runner.behind), "behind")

    def keep(self, name: str = "") -> None:
        """Pin the result of the present settings under a `name`, or under one that describes it."""
        self._when_current(partial(self._pin, name))

    def _pin(self, name: str) -> None:
        """Keep the result on show. A `name` that is taken gains a number, as in "Horn (2)"."""
        present = self._present()
        if present is None:
            return
        description, result = present
        stem = (name.strip() or description)[:_LONGEST_NAME]
        candidates = [stem, *(f"{stem} ({number})" for number in range(2, len(self.kept) + 2))]
        free_name = next(candidate for candidate in candidates if candidate not in self.kept)
        self._hold(self.kept | {free_name: result})

    def remove(self, name: str) -> None:
        self._hold({other: result for other, result in self.kept.items() if other != name})

    def _hold(self, kept: dict[str, Any]) -> None:
        """Replace `kept`. It is never changed in place, since work in another thread may be reading it."""
        self.kept = kept
        self.listed.draw({name: f"Kept: {name}" for name in kept})
        self._changed()

    def _pressed(self, _: Any) -> None:
        self.keep(self._name.value_input or self._name.value)
        self._name.param.update(value="", value_input="")
