"""The lines above Measure's result that keep options in sight: those of the scan on show, and those on offer from the last."""

from collections.abc import Callable

import panel as pn
import panel_material_ui as pmui

from nfff_core.jobs.job import file_names_text
from nfff_dashboards import text
from nfff_dashboards.controls import PLAIN_WORDS, wrapping
from nfff_dashboards.pages.measure.form import COVER, FILE, TABLES, Form, label_of
from nfff_dashboards.pages.measure.request import Setup

_LONGEST_VALUE = 60
"""An option's value is cut to so many characters."""


class OptionsLine(pn.viewable.Viewer):
    """Some options in words, with a button that does something with them. It is built when it first has any."""

    def __init__(self, label: str, about: str, action: Callable[[], None], kind: str) -> None:
        super().__init__()
        self._label, self._about, self._action, self._kind = label, about, action, kind
        self.words = ""
        self._text = text.pane(styles={"flex": "1 1 300px"})
        self._layout = wrapping(visible=False)

    def __panel__(self) -> pn.Row:
        return self._layout

    def draw(self, lead: str, setup: Setup | None) -> None:
        """Show a `setup`'s options after some `lead` words, or hide the line if there are none."""
        parts = _in_words(setup) if setup else []
        self.words = f"{lead} {'; '.join(parts)}." if parts else ""
        self._text.object = (
            text.paragraph(self.words, kind="quiet")
            if self._kind == "quiet"
            else text.notices([self.words], self._kind)
        )
        if self.words and not self._layout.objects:
            look = {"size": "small", "variant": "text" if self._kind == "quiet" else "outlined", "sx": PLAIN_WORDS}
            button = pmui.Button(label=self._label, description=self._about, margin=(0, 10), align="center", **look)
            button.on_click(lambda _: self._action())
            self._layout.objects = [self._text, button]
        self._layout.visible = bool(self.words)


def _in_words(setup: Setup) -> list[str]:
    """A few words for each of a `setup`'s options and files."""
    parts = []
    for name, value in setup.values.items():
        if name == "limits":
            parts.append(label_of(name))
        elif value != FILE and name not in COVER:
            labels = {word: label for label, word in getattr(Form.param[name], "names", {}).items()}
            parts.append(f"{label_of(name)}: {labels.get(value, value)[:_LONGEST_VALUE]}")
    return parts + [file_names_text(files) for role, files in setup.files.items() if role not in TABLES.values()]
