"""Charts on a page: side by side under one legend, and stacked in a narrow window."""

import asyncio
import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import panel as pn
from bokeh.events import Tap
from bokeh.models import Column, CustomAction, CustomJS, Pane

from nfff_core.jobs.frontend.files import bytes_written
from nfff_core.plot.chart import Chart
from nfff_core.plot.exporting import save_charts
from nfff_core.plot.html import legend
from nfff_core.plot.live import LiveFigure
from nfff_dashboards import text
from nfff_dashboards.controls import wrapping

Draw = Callable[[], None]
"""The quick last step of showing something, which runs on the page's thread."""

SAVE_TOOL = "save-tool"
"""The name of each plot's save button. A view hides it while its result is outdated."""
_COLOUR_BAR_WIDTH = 45
"""The pixels by which a colour bar makes a square plot wider than it is high."""
_FILL_THE_WINDOW = """
const view = Bokeh.index.find_one(figure), {frame_width, frame_height} = figure
if (document.fullscreenElement) return document.exitFullscreen()
const side = Math.min(screen.width, screen.height) - 180
view.el.onfullscreenchange = () => frame_width && figure.setv(
  document.fullscreenElement ? {frame_width: side, frame_height: side} : {frame_width, frame_height}, {sync: false})
view.el.style.background = figure.border_fill_color
view.el.requestFullscreen()
"""
_HAND_OVER = """
if (cb_obj.tags.length < 2) return
const [download, href] = cb_obj.tags
Object.assign(document.createElement("a"), {download, href}).click()
cb_obj.tags = []
"""
"""A save button talks to the server through its tags. A click sends a single tag, and the answer is a file's name and content."""


@dataclass(frozen=True)
class Plots:
    """Charts that belong together. The figures are named as their block is, with a number from 1.

    Attributes:
        least_width: in pixels. Plots go under each other where they would be narrower.
        on_click: called with a chart's place among the others, and with the x and y of a click on it.
        large: whether the type is for a projector. The page then gives the legend itself, and the height as `--plot-height`.
    """

    charts: Sequence[Chart]
    height: int = 320
    least_width: int = 380
    on_click: Callable[[int, float, float], None] | None = None
    large: bool = False


def save_tools_of(pane: pn.pane.Bokeh) -> list[CustomAction]:
    """The save buttons of a `PlotsView`'s pane. Bokeh's `select` would look through every part of the figure."""
    (figure,) = pane.object.children[0].elements
    return [tool for tool in figure.tools if tool.name == SAVE_TOOL]


def _flex_styles(live: LiveFigure, plots: Plots) -> dict[str, str]:
    """The CSS for a figure's share of its row. A square plot keeps its width, unless it is for a projector."""
    if plots.large:
        return {"flex": f"1 1 {plots.least_width}px", "min-width": "0", "height": "var(--plot-height)"}
    if live.chart.square:
        width = plots.height + (_COLOUR_BAR_WIDTH if live.figure.right else 0)
        return {"flex": f"0 1 {width}px", "min-width": "0"}
    return {"flex": f"1 1 {plots.least_width}px", "min-width": "0"}


class PlotsView(pn.viewable.Viewer):
    """Shows `Plots`. A figure that is on the page takes the numbers of a later chart, which is quicker than rendering that."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name
        self._plots = Plots([])
        self.figures: list[LiveFigure] = []
        self.legend = text.pane(margin=(2, 10, 0, 14))
        self._row: Any = wrapping()
        self._layout = pn.Column(self.legend, self._row, sizing_mode="stretch_width")

    def __panel__(self) -> pn.Column:
        return self._layout

    def prepare(self, plots: Plots) -> Draw:
        """Render those charts that no figure on the page can take. Any thread may do this."""
        fresh = {
            index: self._rendered(plots, index) for index in range(len(plots.charts)) if not self._takes(plots, index)
        }

        def draw() -> None:
            figures, panes = [], []
            for index, chart in enumerate(plots.charts):
                if self._takes(plots, index):
                    self.figures[index].update(chart)
                    figures.append(self.figures[index])
                    panes.append(self._row[index])
                else:
                    figures.append(fresh.get(index) or self._rendered(plots, index))
                    panes.append(self._pane(figures[-1], plots, index))
            self._plots, self.figures = plots, figures
            self.legend.param.update(object=legend(plots.charts), visible=not plots.large)
            if panes != self._row.objects:
                self._row.objects = panes
            # A server sends changed Bokeh models by itself; a notebook has to be told.
            pn.io.push_notebook(*panes)

        return draw

    def _takes(self, plots: Plots, index: int) -> bool:
        """Whether the figure at that `index` can show the new chart without being rendered again."""
        figures = self.figures  # The page's thread may replace the list meanwhile.
        return index < len(figures) and figures[index].takes(plots.charts[index])

    def _rendered(self, plots: Plots, index: int) -> LiveFigure:
        return LiveFigure(plots.charts[index], f"{self._name}{index + 1}", plots.height, plots.large)

    def _pane(self, live: LiveFigure, plots: Plots, index: int) -> pn.pane.Bokeh:
        """The figure with its buttons. The plain `Pane` round it makes it lay itself out, and not all plots on the page."""
        figure = live.figure
        inner = Pane(elements=[figure], styles={"width": "100%", "height": "100%"})
        holder = Column(inner, sizing_mode="stretch_width", height=plots.height, styles=_flex_styles(live, plots))
        pane = pn.pane.Bokeh(holder, margin=(0, 4))
        fill = CustomJS(args={"figure": figure}, code=_FILL_THE_WINDOW)
        save = CustomAction(name=SAVE_TOOL, icon="save", description="Save for a paper, with its legend (SVG)")
        save.callback = CustomJS(args={"save": save}, code="save.tags = [Date.now()]")
        save.js_on_change("tags", CustomJS(code=_HAND_OVER))

        @pn.io.with_lock
        async def hand_over() -> None:
            content = await asyncio.to_thread(bytes_written, "plot.svg", lambda path: save_charts([live.chart], path))
            save.tags = [f"{figure.name}.svg", "data:image/svg+xml;base64," + base64.b64encode(content).decode()]
            pn.io.push_notebook(pane)

        def tags_changed(attr: str, old: Any, new: Any) -> None:
            is_click = len(new) == 1
            if is_click and save.visible:
                pn.state.execute(hand_over)

        save.on_change("tags", tags_changed)
        figure.add_tools(CustomAction(icon="fullscreen", description="Fill the window", callback=fill), save)
        if plots.on_click:
            figure.on_event(Tap, lambda event: self._clicked(index, event.x, event.y))
        return pane

    def _clicked(self, index: int, x: float, y: float) -> None:
        if self._plots.on_click:
            self._plots.on_click(index, x, y)
