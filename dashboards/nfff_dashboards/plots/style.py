"""The look that all plots share. The colours are mid-tones, which show on a light page and on a dark one."""

from typing import Any

import panel as pn
from bokeh.models import Column, Pane
from bokeh.plotting import figure

from nfff_core.studies.registry import METHODS

PALETTE = ("#1ba37a", "#2f83d6", "#e8622c", "#b565c9", "#d1a000", "#17a8bd", "#e0559a", "#8a9a20", "#a8744f")
NEUTRAL = "#8b9098"
DASHES = {"solid": [], "dashed": [6, 4], "dotted": [2, 3]}


def colour_of(method: str, fallback: int = 0) -> str:
    """A method has the same colour everywhere, by its place in the registry."""
    index = list(METHODS).index(method) if method in METHODS else fallback
    return PALETTE[index % len(PALETTE)]


def new_figure(name: str, height: int, **options: Any) -> figure:
    defaults = {"tools": "box_zoom,reset,save", "toolbar_location": "above", "sizing_mode": "stretch_width"}
    plot = figure(name=name, height=height, title="", min_border_right=14, **(defaults | options))
    plot.toolbar.logo, plot.toolbar.autohide = None, True
    return plot


def as_pane(plot: figure) -> pn.pane.Bokeh:
    """The plain `Pane` between them makes the plot lay itself out; otherwise one resize lays out every plot on the page."""
    holder = Column(Pane(elements=[plot], styles={"width": "100%"}), sizing_mode="stretch_width", height=plot.height)
    return pn.pane.Bokeh(holder, sizing_mode="stretch_width", margin=(0, 4), height=plot.height)


def set_title(plot: Any, title: str, x_label: str = "", y_label: str = "") -> None:
    plot.title.text, plot.xaxis.axis_label, plot.yaxis.axis_label = title, x_label, y_label


def set_range(axis_range: Any, start: float, end: float) -> None:
    """Move a range only when the data's extent changed, so that a visitor's zoom survives a slider."""
    if (axis_range.reset_start, axis_range.reset_end) != (start, end):
        axis_range.update(start=start, end=end, reset_start=start, reset_end=end)


def refresh(pane: pn.pane.Bokeh) -> None:
    """A server sends changed Bokeh models by itself; a notebook has to be told."""
    pn.io.push_notebook(pane)
