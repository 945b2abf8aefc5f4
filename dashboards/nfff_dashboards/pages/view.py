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
    "top": "var(--under-the-header, 0)",
    "z-index": "5",
    "background": "var(--mui-palette-background-paper, Canvas)",
}
"""A message stays at the top of the window however far the page is scrolled."""


class View(pn.viewable.Viewer):
    title: ClassVar[str]

    shown = param.Boolean(True, doc="False while the visitor is on another page.")
    link = param.Dict({}, doc="The settings that differ from their defaults, as the text of a URL's query.")
    result = param.Parameter(doc="What is on show: the last good result.")
    outdated = param.String(doc="Why the result is not that of the present settings, where that is no fault.")
    leaving_for = param.String(doc="The page that a click on this one asks for.")
    to_explore = param.Parameter(doc="The experiment that a click on this page asks Explore to show.")

    def __init__(self) -> None:
        super().__init__()
        self.runner, self._link_problems = Runner(), list[str]()
        self._notice = text.pane(margin=(0, 10))
        self._status = pn.Row(self._notice, sizing_mode="stretch_width", styles=_IN_VIEW)
        self._cancel: pmui.Button | None = None
        self.body = pn.Column(sizing_mode="stretch_width", visible=False)
        self.sidebar = pn.Column(sizing_mode="stretch_width", margin=(8, 0))
        self.main = pn.Column(self._status, self.body, sizing_mode="stretch_width", margin=(4, 6, 20, 6))
        self.runner.param.watch(self._show_status, ["activity", "fraction", "problem"])
        self.param.watch(self._show_status, "outdated")

    def __panel__(self) -> pn.layout.ListPanel:
        return pn.Row(pn.Column(self.sidebar, width=270), self.main, sizing_mode="stretch_width")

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

    @param.depends("result", watch=True)
    def _show_body(self) -> None:
        self.body.visible = self.result is not None

    @param.depends("link", watch=True)
    def _forget_link_problems(self) -> None:
        self._link_problems = []

    def _show_status(self, *_: Any) -> None:
        """Quick work never reports an activity, so nothing flickers while a slider moves."""
        runner = self.runner
        is_behind = self.result is not None and bool(
            runner.problem or self.outdated or (runner.activity and not self._fills_in())
        )
        stays = " The last good result is still shown, dimmed." if is_behind else ""
        self.body.styles = {"opacity": "0.45" if is_behind else "1"}
        html = text.notices([*self._link_problems, runner.problem and self._worded(runner.problem) + stays], "error")
        if runner.activity:
            html += text.progress(runner.fraction, f"Working: {runner.activity}.{stays}")
        self._notice.object = html + text.notices([self.outdated], "plain")
        if runner.activity and self._cancel is None:
            about = "Cancel the work in hand."
            self._cancel = pmui.Button(
                label="Cancel", variant="outlined", color="error", size="small", description=about, margin=4
            )
            self._cancel.on_click(lambda _: runner.cancel("Cancelled."))
            self._status.append(self._cancel)
        if self._cancel is not None:
            self._cancel.visible = bool(runner.activity)

    def _fills_in(self) -> bool:
        """Whether the result on show is the first part of the work in hand."""
        return False

    def _worded(self, message: str) -> str:
        """The library's message as this page says it."""
        return message
