"""Lines on rectangular axes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import AdaptiveTicker, ColumnDataSource, HoverTool, Range1d

from nfff_core.model.basics import Array
from nfff_dashboards.plots.style import DASHES, NEUTRAL, PALETTE, as_pane, new_figure, refresh, set_range, set_title


@dataclass(frozen=True)
class Line:
    label: str
    x: Array
    y: Array
    colour: str
    style: str = "solid"
    width: float = 2.0
    alpha: float = 1.0
    markers: bool = False
    spread: tuple[Array, Array] | None = None
    """The lower and upper edge of a band round the line."""

    @property
    def key(self) -> tuple[str, str, str]:
        return self.label, self.colour, self.style


class CurvePlot(pn.viewable.Viewer):
    def __init__(self, name: str, height: int = 280, log_x: bool = False, log_y: bool = False) -> None:
        super().__init__()
        self._logs = log_x, log_y
        kinds = ["log" if log else "linear" for log in self._logs]
        self.figure = plot = new_figure(
            name, height, x_axis_type=kinds[0], y_axis_type=kinds[1], x_range=Range1d(1, 10), y_range=Range1d(1, 10)
        )
        self._shade = ColumnDataSource({"left": [], "right": [], "bottom": [], "top": []})
        self._bands = ColumnDataSource({"xs": [], "ys": [], "colour": []}, name=f"{name}-spread")
        self._lines = ColumnDataSource(
            {key: [] for key in ("xs", "ys", "label", "colour", "dash", "width", "alpha")}, name=f"{name}-lines"
        )
        self._points = ColumnDataSource({"x": [], "y": [], "colour": []})
        plot.quad("left", "right", "top", "bottom", source=self._shade, color=NEUTRAL, fill_alpha=0.18, line_alpha=0)
        plot.patches("xs", "ys", source=self._bands, color="colour", fill_alpha=0.3, line_alpha=0)
        lines = plot.multi_line(
            "xs", "ys", source=self._lines, color="colour", line_dash="dash", line_width="width", alpha="alpha"
        )
        plot.scatter("x", "y", source=self._points, color="colour", size=6)
        plot.add_tools(
            HoverTool(renderers=[lines], tooltips="@label: $snap_y at $snap_x", line_policy="nearest", visible=False)
        )
        self._pane = as_pane(plot)

    def __panel__(self) -> pn.pane.Bokeh:
        return self._pane

    def draw(
        self,
        lines: Sequence[Line],
        labels: tuple[str, str, str],
        *,
        x_range: tuple[float, float] | None = None,
        y_range: tuple[float, float] | None = None,
        shaded: Sequence[tuple[float, float]] = (),
    ) -> None:
        """`labels` are the title and those of the axes; `shaded` lists spans of x to grey out."""
        xs, ys = ([self._drawable(getattr(line, axis), log) for line in lines] for axis, log in zip("xy", self._logs))
        banded: list[Any] = [
            (line, x, *(self._drawable(edge, self._logs[1]) for edge in line.spread))
            for line, x in zip(lines, xs)
            if line.spread
        ]
        y_range = y_range or _extent([*ys, *(edge for band in banded for edge in band[2:])], self._logs[1], 0.06)
        set_range(self.figure.x_range, *(x_range or _extent(xs, self._logs[0], 0.02)))
        set_range(self.figure.y_range, *y_range)
        set_title(self.figure, *labels)
        self._lines.data = {
            "xs": xs,
            "ys": ys,
            "dash": [DASHES[line.style] for line in lines],
            **{key: [getattr(line, key) for line in lines] for key in ("label", "colour", "width", "alpha")},
        }
        marked = [(x, y, line.colour) for line, xx, yy in zip(lines, xs, ys) if line.markers for x, y in zip(xx, yy)]
        _replace(self._points, ("x", "y", "colour"), marked)
        outlines = [(x, low, high, np.isfinite(x + low + high), line.colour) for line, x, low, high in banded]
        _replace(
            self._bands,
            ("xs", "ys", "colour"),
            [
                (np.r_[x[ok], x[ok][::-1]], np.r_[low[ok], high[ok][::-1]], colour)
                for x, low, high, ok, colour in outlines
                if ok.any()
            ],
        )
        _replace(self._shade, ("left", "right", "bottom", "top"), [(*span, *y_range) for span in shaded])
        refresh(self._pane)

    @staticmethod
    def _drawable(values: Array, log: bool) -> Array:
        values = np.array(values, float)
        return np.where(values > 0, values, np.nan) if log else values


def _replace(source: ColumnDataSource, names: tuple[str, ...], rows: Sequence[tuple]) -> None:
    if rows or len(source.data[names[0]]):
        source.data = {name: [row[index] for row in rows] for index, name in enumerate(names)}


def _extent(arrays: Sequence[Array], log: bool, margin: float) -> tuple[float, float]:
    values = np.concatenate([*arrays, []])
    values = values[np.isfinite(values)]
    if not values.size:
        return 1.0, 10.0
    low, high = np.log10([values.min(), values.max()]) if log else (values.min(), values.max())
    pad = margin * (high - low) or 0.5
    return (float(10 ** (low - pad)), float(10 ** (high + pad))) if log else (float(low - pad), float(high + pad))


def error_floor(level: Array, valid: Array, angle: Array, floor: float) -> list[Line]:
    """A cut's estimated error in dB where it is `valid`, filled down to the plot's `floor`; none if it is all NaN."""
    level = np.where(valid, np.maximum(level, floor - 5), np.nan)
    if np.isnan(level).all():
        return []
    filled = np.full(angle.size, floor - 5), np.nan_to_num(level, nan=floor - 5)
    return [Line("Estimated error", angle, level, PALETTE[4], width=1, spread=filled)]


def error_lines(cut: Any, angle: Array, floor: float, colour: str) -> list[Line]:
    """The band and sigma of a cut in dB, if it has them."""
    if "sigma" not in cut.variables or not np.isfinite(cut.sigma.values).any():
        return []
    low, high = (np.maximum(cut[name].values, floor - 5) for name in ("band_low", "band_high"))
    return [
        Line("95 % band", angle, high, colour, width=0.6, alpha=0.7, spread=(low, high)),
        Line("σ, from the stated errors", angle, cut.sigma.values, colour, "dashed", 1.3),
    ]


def spans_where(mask: Array, x: Array) -> list[tuple[float, float]]:
    """The runs of `x` over which `mask` holds."""
    edges = np.flatnonzero(np.diff(np.r_[False, mask, False])).reshape(-1, 2)
    return [(float(x[max(first - 1, 0)]), float(x[min(last, x.size - 1)])) for first, last in edges]


def degree_ticks(plot: CurvePlot) -> CurvePlot:
    """Tick the x axis at multiples of 15, 30 or 90, as suits angles."""
    plot.figure.xaxis.ticker = AdaptiveTicker(mantissas=[1, 1.5, 3, 6, 9], desired_num_ticks=7, num_minor_ticks=0)
    return plot
