"""A scan's points, seen from above one corner."""

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, LinearColorMapper
from bokeh.palettes import interp_palette
from bokeh.transform import transform

from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array
from nfff_dashboards.plots.images import colour_key
from nfff_dashboards.plots.style import NEUTRAL, PALETTE, as_pane, new_figure, refresh

_MOST_POINTS = 4000
_DOWN, _RIGHT, _TOWARDS = Sphere().frame(np.radians(62), np.radians(28))
_SCREEN = np.stack([_RIGHT, -_DOWN])


class PointsPlot(pn.viewable.Viewer):
    def __init__(self, name: str, height: int = 250, coloured: bool = True) -> None:
        super().__init__()
        self.figure = plot = new_figure(name, height, match_aspect=True, tools="box_zoom,reset,save")
        plot.x_range.range_padding = plot.y_range.range_padding = 0.2
        plot.axis.visible = plot.grid.visible = False
        self._colours = LinearColorMapper(palette=interp_palette(["#2f83d6", "#a9adb3", "#e8622c"], 64), low=-1, high=1)
        self._points = ColumnDataSource({"x": [], "y": [], "offset": [], "alpha": []}, name=f"{name}-points")
        self._axes = ColumnDataSource({"x": [], "y": [], "label": []})
        plot.segment(0, 0, "x", "y", source=self._axes, color=NEUTRAL)
        plot.scatter(
            "x",
            "y",
            source=self._points,
            size=3,
            alpha="alpha",
            line_width=0,
            fill_color=transform("offset", self._colours),
        )
        plot.text("x", "y", "label", source=self._axes, text_color=NEUTRAL, text_font_size="12px", text_align="center")
        self._key = colour_key(self._colours, "")
        if coloured:
            plot.add_layout(self._key, "right")
        else:
            self._colours.palette = [PALETTE[1]]
        self._pane = as_pane(plot)

    def __panel__(self) -> pn.pane.Bokeh:
        return self._pane

    def draw(self, points: Array, offsets: Array, unit: str) -> None:
        """`offsets` from the mean surface, in `unit`, give the colours. A large scan is shown by a random part."""
        some = np.random.default_rng(0).permutation(len(points))[:_MOST_POINTS]
        nearness = points[some] @ _TOWARDS
        some, nearness = some[nearness.argsort()], np.sort(nearness)
        x, y = (_SCREEN @ points[some].T).astype(np.float32)
        alpha = 0.3 + 0.7 * (nearness - nearness[0]) / (np.ptp(nearness) or 1)
        self._points.data = {
            "x": x,
            "y": y,
            "offset": offsets[some].astype(np.float32),
            "alpha": alpha.astype(np.float32),
        }
        tips = _SCREEN * np.maximum(1.25 * points.max(axis=0), 0.5 * np.abs(points).max())
        self._axes.data = {"x": tips[0], "y": tips[1], "label": ["x", "y", "z"]}
        limit = max(float(f"{np.abs(offsets).max():.2g}"), 0.01)
        self._colours.update(low=-limit, high=limit)
        self._key.title = f"Offset ({unit})"
        self.figure.title.text = f"The scan's {len(points):,} points"
        refresh(self._pane)
