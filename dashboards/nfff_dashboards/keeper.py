"""Pinning a result, so that later ones are drawn over it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from nfff_dashboards.controls import FIELD, PLAIN_WORDS, wrapping
from nfff_dashboards.runner import Runner

_LONGEST_NAME = 60
"""More would crowd a legend."""


class Removable(pn.viewable.Viewer):
    """A list of things that are open, each with a button that removes it."""

    def __init__(self, remove: Callable[[str], None]) -> None:
        super().__init__()
        self._remove, self._labels = remove, dict[str, str]()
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
        """Keep nothing while that `runner`'s result is behind."""
        self._when_current, self._button.disabled = runner.when_current, runner.behind
        runner.param.watch(lambda _: self._button.param.update(disabled=runner.behind), "behind")

    def keep(self, name: str = "") -> None:
        """Pin the result of the present settings under a `name`, or under one that describes it."""
        self._when_current(partial(self._pin, name))

    def _pin(self, name: str) -> None:
        if (present := self._present()) is not None:
            stem = (name.strip() or present[0])[:_LONGEST_NAME]
            names = (stem + (f" ({count})" if count > 1 else "") for count in range(1, len(self.kept) + 2))
            self._hold(self.kept | {next(candidate for candidate in names if candidate not in self.kept): present[1]})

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
