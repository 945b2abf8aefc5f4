"""Cuts on polar axes, which Bokeh lacks: zero is up, and the angle grows clockwise."""

from collections.abc import Sequence

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource

from nfff_dashboards.plots.curves import Line
from nfff_dashboards.plots.style import DASHES, NEUTRAL, as_pane, new_figure, refresh

_RINGS = np.array([0.25, 0.5, 0.75, 1.0])


class PolarPlot(pn.viewable.Viewer):
    def __init__(self, name: str, height: int = 300) -> None:
        super().__init__()
        self.figure = plot = new_figure(name, height, match_aspect=True, outline_line_alpha=0)
        plot.axis.visible = plot.grid.visible = False
        plot.x_range.range_padding = plot.y_range.range_padding = 0.02
        spokes = np.arange(-150, 181, 30)
        x, y = np.sin(np.radians(spokes)), np.cos(np.radians(spokes))
        plot.circle(0, 0, radius=_RINGS, fill_alpha=0, line_color=NEUTRAL, line_alpha=0.45)
        plot.circle(0, 0, radius=1.22, alpha=0)
        plot.segment(0 * x, 0 * y, x, y, color=NEUTRAL, alpha=0.3)
        font = {"text_color": NEUTRAL, "text_font_size": "11px", "text_align": "center", "text_baseline": "middle"}
        plot.text(1.15 * x, 1.12 * y, [f"{angle}°".replace("-", "−") for angle in spokes], **font)
        self._levels = ColumnDataSource({"x": -0.26 * _RINGS[:-1], "y": -0.97 * _RINGS[:-1], "text": [""] * 3})
        plot.text("x", "y", "text", source=self._levels, **font)
        self._lines = ColumnDataSource(
            {key: [] for key in ("xs", "ys", "colour", "dash", "alpha")}, name=f"{name}-lines"
        )
        plot.multi_line("xs", "ys", source=self._lines, color="colour", line_dash="dash", alpha="alpha", line_width=2)
        self._pane = as_pane(plot)

    def __panel__(self) -> pn.pane.Bokeh:
        return self._pane

    def draw(self, lines: Sequence[Line], title: str, floor: float) -> None:
        """Each line is a level in dB, at most 0, against degrees. It stops at `floor`, or a null would cross the centre."""
        radii = [1 - np.maximum(line.y, floor) / floor for line in lines]
        self._lines.data = {
            "xs": [radius * np.sin(np.radians(line.x)) for line, radius in zip(lines, radii)],
            "ys": [radius * np.cos(np.radians(line.x)) for line, radius in zip(lines, radii)],
            "colour": [line.colour for line in lines],
            "dash": [DASHES[line.style] for line in lines],
            "alpha": [line.alpha for line in lines],
        }
        self._levels.data["text"] = [f"−{-floor * (1 - ring):g} dB" for ring in _RINGS[:-1]]
        self.figure.title.text = title
        refresh(self._pane)
