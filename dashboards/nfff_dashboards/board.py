"""Parts of a page that are described by their content, and built when they are first shown."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import panel as pn
import param

from nfff_dashboards import text
from nfff_dashboards.controls import button_row, wrapping
from nfff_dashboards.plots import Draw, Plots, PlotsView
from nfff_dashboards.solids import SolidView

Content = Mapping[str, Any]
"""Blocks by name, from the top down: HTML, `Plots`, a solid of `plot.solids`, or a function that gives Panel's objects."""


def in_turn(*draws: Draw) -> Draw:
    """One drawing step that takes all the `draws` in order."""

    def draw() -> None:
        for step in draws:
            step()

    return draw


def to_first_plots(content: Content) -> Content:
    """The blocks as far as the first plots, which is about what a window shows."""
    names = list(content)
    end = next((at for at, name in enumerate(names, 1) if isinstance(content[name], Plots)), len(names))
    return {name: content[name] for name in names[:end]}


class Board(pn.viewable.Viewer):
    """Shows a `Content`. A block keeps its pane from one content to the next, so only what changed is sent."""

    def __init__(self) -> None:
        super().__init__()
        self.blocks: dict[str, Any] = {}
        self.layout = pn.Column(sizing_mode="stretch_width")

    def __panel__(self) -> pn.Column:
        return self.layout

    def prepare(self, content: Content) -> Draw:
        """Do the slow part of showing `content`. Any thread may do this."""
        shown = {name: block for name, block in content.items() if block is not None}
        draws = [self._prepared(name, block) for name, block in shown.items()]

        def lay_out() -> None:
            panes = [pn.panel(self.blocks[name]) for name in shown]
            if panes != self.layout.objects:
                self.layout.objects = panes
            # A plot that has left the page cannot be laid out again.
            self.blocks = {
                name: view for name, view in self.blocks.items() if name in shown or not isinstance(view, PlotsView)
            }

        return in_turn(*draws, lay_out)

    def _prepared(self, name: str, block: Any) -> Draw:
        """Do the slow part of showing one `block`."""
        if isinstance(block, Plots | dict):
            view = self.blocks.get(name) or (PlotsView(name) if isinstance(block, Plots) else SolidView())
            return in_turn(view.prepare(block), lambda: self.blocks.update({name: view}))  # type: ignore[arg-type]

        def draw() -> None:
            if name not in self.blocks:
                self.blocks[name] = text.pane() if isinstance(block, str) else block()
            if isinstance(block, str):
                self.blocks[name].object = block

        return draw


class Tabs(pn.viewable.Viewer):
    """Boards of which one shows at a time. `groups` has a heading for each button, with the titles under it.

    `labels` has other words for the buttons of some titles.

    A board joins the page once it is drawn, since plots cannot be laid out while hidden. `pmui.Tabs` restyles a plot
    before Bokeh has laid it out, which is a script error.
    """

    active = param.String()

    def __init__(self, groups: Mapping[str, Sequence[str]], labels: Mapping[str, str] | None = None) -> None:
        self.titles = [title for titles in groups.values() for title in titles]
        super().__init__(active=self.titles[0])
        self._groups = groups
        self._labels = labels or {}
        self._offered = set(self.titles)
        self.boards = {title: Board() for title in self.titles}
        self._headings = button_row(
            options=list(groups), value=next(iter(groups)), margin=(8, 10, 2, 10), color="primary"
        )
        self._headings.param.watch(lambda event: self._pick(self._titles_under(event.new)), "value")
        self._tab_buttons: Any = None
        self._buttons = wrapping(self._headings)
        self._layout = pn.Column(self._buttons, sizing_mode="stretch_width")

    def __panel__(self) -> pn.Column:
        return self._layout

    def offer(self, titles: Collection[str]) -> None:
        """Give buttons to these `titles` alone, and to the active one."""
        self._offered = set(titles)
        self._show_buttons()

    def prepare(self, title: str, content: Content) -> Draw:
        """Do the slow part of showing `content` on the tab of that `title`."""
        return in_turn(self.boards[title].prepare(content), lambda: self._reveal(title))

    def _titles_under(self, heading: str) -> list[str]:
        """The titles on offer under a `heading`."""
        return [title for title in self._groups[heading] if title in self._offered or title == self.active]

    def _pick(self, titles: Sequence[str]) -> None:
        if titles and self.active not in titles:
            self.active = titles[0]

    @param.depends("active", watch=True)
    def _show_buttons(self) -> None:
        """Show the headings, and a second row of buttons where the active heading has several tabs."""
        heading = next(heading for heading, titles in self._groups.items() if self.active in titles)
        self._headings.param.update(
            options=[group for group in self._groups if self._titles_under(group)], value=heading
        )
        titles = {self._labels.get(title, title): title for title in self._titles_under(heading)}
        if self._tab_buttons is not None:
            self._tab_buttons.param.update(options=titles, value=self.active, visible=len(titles) > 1)
        elif len(titles) > 1:
            self._tab_buttons = button_row(options=titles, value=self.active, margin=(8, 10, 2, 10), color="default")
            self._tab_buttons.param.watch(lambda event: self._pick([event.new] if event.new else []), "value")
            self._buttons.append(self._tab_buttons)

    def _reveal(self, title: str) -> None:
        """Show the board of that `title` and hide the rest. Boards that have not joined the page stay visible."""
        for other, board in self.boards.items():
            board.layout.visible = other == title or board.layout not in self._layout.objects
        if self.boards[title].layout not in self._layout.objects:
            self._layout.append(self.boards[title].layout)
