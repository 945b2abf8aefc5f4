"""What every page has: controls beside results, a status line, and settings that fit in a link."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

import panel as pn
import panel_material_ui as pmui
import param

from nfff_core.jobs.frontend.messages import with_labels
from nfff_dashboards import text
from nfff_dashboards.controls import PLAIN_WORDS, BuiltOnUse
from nfff_dashboards.plots import save_tools_of
from nfff_dashboards.runner import Runner
from nfff_dashboards.state import ExperimentState

_IN_VIEW = {
    "position": "sticky",
    "top": "var(--under-the-header, 0)",
    "z-index": "5",
    "background": "var(--mui-palette-background-paper, Canvas)",
}
"""A message stays at the top of the window however far the page is scrolled."""
_LONGEST_TEXT = 20_000
"""A text in a link is cut to so many characters. That leaves room for a long list of limits."""


class View(pn.viewable.Viewer):
    """A page's base class. A result that is not that of the present settings is dimmed, and cannot be downloaded, saved or kept."""

    title: ClassVar[str]
    option_labels: ClassVar[Mapping[str, str]] = {}
    """By the flag with which the library's messages name an option, the label of this page's control for it."""

    shown = param.Boolean(True, doc="False while the visitor is on another page.")
    link = param.Dict({}, doc="The settings that differ from their defaults, as the text of a URL's query.")
    result = param.Parameter(doc="What is on show: the last good result.")
    outdated = param.String(doc="Why the result is not that of the present settings, where that is no fault.")
    keeper: Any = param.Parameter(doc="The `Keeper`, on a page that has one.")
    leaving_for = param.String(doc="The page that a click on this one asks for.")
    to_explore = param.Parameter(doc="The experiment that a click on this page asks Explore to show.")
    to_study = param.Parameter(doc="The `AntennaSource` that a click on this page hands to Explore and Studies.")

    def __init__(self) -> None:
        super().__init__()
        self.runner = Runner()
        self._link_problems: list[str] = []
        self._is_outdated = False
        self._notice = text.pane(margin=(0, 10))
        self._status = pn.Row(self._notice, sizing_mode="stretch_width", styles=_IN_VIEW)
        self._buttons = BuiltOnUse(self._status_button)
        self.body = pn.Column(sizing_mode="stretch_width", visible=False)
        self.sidebar = pn.Column(sizing_mode="stretch_width", margin=(8, 0))
        self.main = pn.Column(self._status, self.body, sizing_mode="stretch_width", margin=(4, 6, 20, 6))
        self.runner.param.watch(self._show_status, ["busy", "activity", "fraction", "problem", "cancelled"])
        self.runner.exports.param.watch(self._show_status, ["running", "problem", "again"])
        self.param.watch(self._show_status, ["outdated", "result"])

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

    def run_again(self) -> None:
        """Start the work that was cancelled. By default that is the runner's latest."""
        self.runner.repeat()

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        """Take this view's settings out of `query`, and yield a message for each that is unusable."""
        raise NotImplementedError

    def _choice_from(self, query: dict[str, str], key: str, name: str, values: dict[str, Any]) -> Iterator[str]:
        """Move `query[key]` to `values[name]` if it is among the options of the selector `name`."""
        if key in query:
            wanted = query.pop(key)
            options = {str(option): option for option in self.param[name].objects}
            if wanted in options:
                values[name] = options[wanted]
            else:
                yield f"{key} must be one of {', '.join(list(options)[:24])}, not '{wanted[:40]}'."

    def _form_from(self, query: dict[str, str], names: Sequence[str], values: dict[str, Any]) -> Iterator[str]:
        """Move the text fields and selectors of those `names` from `query` to `values`, as `_choice_from` does."""
        for name in [name for name in names if name in query]:
            if isinstance(self.param[name], param.String):
                values[name] = query.pop(name)[:_LONGEST_TEXT]
            else:
                yield from self._choice_from(query, name, name, values)

    @param.depends("shown", watch=True)
    def _show_or_hide(self) -> None:
        self.sidebar.visible = self.main.visible = self.shown

    @param.depends("result", watch=True)
    def _show_body(self) -> None:
        self.body.visible = self.result is not None

    @param.depends("keeper", watch=True)
    def _guard_keeper(self) -> None:
        self.keeper.follow(self.runner)

    @param.depends("link", watch=True)
    def _forget_link_problems(self) -> None:
        self._link_problems = []

    def _show_status(self, *_: Any) -> None:
        """Show the problems, the progress and the buttons for them. Quick work reports no activity, so nothing flickers."""
        runner, exports = self.runner, self.runner.exports
        has_result = self.result is not None
        self._mark_behind(has_result)
        is_filling_in = runner.busy and self._fills_in() and not self.outdated
        is_dimmed = has_result and self._is_outdated and not is_filling_in
        stays = " The last good result is still shown, dimmed." if is_dimmed else ""
        self.body.styles = {"opacity": "0.45" if is_dimmed else "1"}
        problems = [runner.problem and self._worded(runner.problem) + stays, self._worded(exports.problem)]
        html = text.notices([*self._link_problems, *problems], "error")
        if runner.activity or (runner.busy and not has_result):
            html += text.progress(runner.fraction, f"Working: {runner.activity or 'computing'}.{stays}")
        for filename, (fraction, words) in exports.running.items():
            html += text.progress(fraction, f"Writing {filename}{f': {words}' if words else ''}.")
        self._notice.object = html + text.notices([self.outdated], "plain")
        offered = {"Cancel": runner.activity or exports.running, "Run again": runner.cancelled or exports.again}
        for label, is_offered in offered.items():
            if is_offered or label in self._buttons:
                self._buttons[label].visible = bool(is_offered)

    def _mark_behind(self, has_result: bool) -> None:
        """Tell the runner whether the result is outdated. It stays so until the work that replaces it has ended."""
        runner, was_outdated = self.runner, self._is_outdated
        is_being_replaced = runner.activity or (runner.busy and (was_outdated or self._fills_in()))
        self._is_outdated = has_result and bool(runner.problem or self.outdated or is_being_replaced)
        runner.behind = self._is_outdated or not has_result
        if self._is_outdated or was_outdated:
            self._offer_save_tools(not self._is_outdated)

    def _offer_save_tools(self, is_offered: bool) -> None:
        for pane in self.body.select(pn.pane.Bokeh):
            for tool in (tool for tool in save_tools_of(pane) if tool.visible != is_offered):
                with pn.io.hold():  # Or the change could reach the browser before the plot that Panel is still sending.
                    tool.visible = is_offered
                pn.io.push_notebook(pane)

    def _status_button(self, label: str) -> pmui.Button:
        actions: dict[str, tuple[Callable[[], None], str, str]] = {
            "Cancel": (self.runner.stop, "error", "Cancel the work in hand."),
            "Run again": (self._resume, "primary", "Start the work that was cancelled."),
        }
        act, colour, about = actions[label]
        look = {"variant": "outlined", "size": "small", "margin": 4, "sx": PLAIN_WORDS | {"whiteSpace": "nowrap"}}
        button = pmui.Button(label=label, color=colour, description=about, on_click=lambda _: act(), **look)
        self._status.append(button)
        return button

    def _resume(self) -> None:
        if self.runner.cancelled:
            self.run_again()
        elif self.runner.exports.again:
            self.runner.exports.again()

    def _fills_in(self) -> bool:
        """Whether the result on show is the first part of the work in hand."""
        return False

    def _worded(self, message: str) -> str:
        """The library's message as this page says it."""
        return with_labels(message, self.option_labels)
