"""What every page has: controls beside results, a status line, and settings that fit in a link."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Self

import panel as pn
import panel_material_ui as pmui
import param

from nfff_dashboards import text
from nfff_dashboards.jobs import Runner
from nfff_dashboards.state import ExperimentState

_IN_VIEW = {
    "position": "sticky",
    "top": "0",
    "z-index": "5",
    "background": "var(--mui-palette-background-default, Canvas)",
}
"""A message stays at the top of the window however far the page is scrolled."""


class View(pn.viewable.Viewer):
    title: ClassVar[str]

    shown = param.Boolean(True, doc="False while the visitor is on another page.")
    link = param.Dict({}, doc="The settings that differ from their defaults, as the text of a URL's query.")
    result = param.Parameter(doc="What is on show: the last good result.")

    def __init__(self) -> None:
        super().__init__()
        self.runner, self._link_problems = Runner(), list[str]()
        self._bar = pmui.LinearProgress(
            value=0, sizing_mode="stretch_width", margin=(0, 10), height=4, styles={"opacity": "0"}
        )
        self._notice = text.pane(margin=(0, 10), styles=_IN_VIEW)
        self.body = pn.Column(sizing_mode="stretch_width")
        self.sidebar = pn.Column(sizing_mode="stretch_width", margin=(8, 0))
        self.main = pn.Column(self._bar, self._notice, self.body, sizing_mode="stretch_width", margin=(0, 6, 20, 6))
        self.runner.param.watch(self._show_status, ["activity", "fraction", "problem"])

    def __panel__(self) -> pn.Row:
        return pn.Row(pn.Column(self.sidebar, width=290), self.main, sizing_mode="stretch_width")

    @classmethod
    def on_site(cls, experiment: ExperimentState) -> Self:
        """The view as a page of the dashboard, whose pages share one experiment."""
        return cls()

    def follow_link(self, query: dict[str, str], problems: list[str]) -> None:
        """Apply a URL's settings. Each that is unusable gets a message, and the rest still count."""
        problems = [*problems, *self._apply_link(query)]
        problems += [f"There is no setting '{name[:40]}' on this page." for name in query]
        self._link_problems = [f"Part of the link was ignored. {problem}" for problem in problems]
        self._show_status()

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        """Take this view's settings out of `query`, and yield a message for each that is unusable."""
        raise NotImplementedError

    def _choice_from(self, query: dict[str, str], key: str, name: str, values: dict[str, Any]) -> Iterator[str]:
        """Move `query[key]` to `values[name]` if it is among the options of the selector `name`."""
        if key in query:
            wanted, options = query.pop(key), {str(option): option for option in self.param[name].objects}
            if wanted in options:
                values[name] = options[wanted]
            else:
                yield f"{key} must be one of {', '.join(list(options)[:24])}, not '{wanted[:40]}'."

    def _form_from(self, query: dict[str, str], names: Sequence[str], values: dict[str, Any]) -> Iterator[str]:
        """Likewise for text fields and selectors that have the same names in `query`."""
        for name in [name for name in names if name in query]:
            if isinstance(self.param[name], param.String):
                values[name] = query.pop(name)[:400]
            else:
                yield from self._choice_from(query, name, name, values)

    @param.depends("shown", watch=True)
    def _show_or_hide(self) -> None:
        self.sidebar.visible = self.main.visible = self.shown

    @param.depends("link", watch=True)
    def _forget_link_problems(self) -> None:
        self._link_problems = []

    def _show_status(self, *_: Any) -> None:
        runner = self.runner
        # Quick work never reports, so no bar flickers, and the browser has less to animate.
        self._bar.param.update(value=round(100 * runner.fraction), styles={"opacity": "1" if runner.activity else "0"})
        stays = " The last good result is still shown, dimmed." if runner.problem and self.result is not None else ""
        self.body.styles = {"opacity": "0.45" if stays else "1"}
        self._notice.object = text.notices([*self._link_problems, runner.problem and runner.problem + stays], "error")


def cancel_button(runner: Runner, **layout: Any) -> pmui.Button:
    """Enabled while `runner` works."""
    button = pmui.Button(
        label="Cancel",
        variant="outlined",
        color="error",
        disabled=True,
        description="Cancel the work in hand.",
        **layout,
    )
    button.on_click(lambda _: runner.cancel("Cancelled."))
    runner.param.watch(lambda event: button.param.update(disabled=not event.new), "busy")
    return button


def activity_line(runner: Runner) -> pn.pane.HTML:
    """What `runner` is doing, in a few words."""
    line = text.pane(min_height=42)
    runner.param.watch(
        lambda *_: line.param.update(object=text.paragraph(runner.activity or "Working…") if runner.busy else ""),
        ["busy", "activity"],
    )
    return line
