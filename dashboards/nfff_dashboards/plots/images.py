"""Maps of a level in dB."""

import numpy as np
import panel as pn
import xarray as xr
from bokeh.models import AdaptiveTicker, BasicTicker, ColorBar, ColumnDataSource, HoverTool, LinearColorMapper, Range1d
from bokeh.palettes import Viridis256, interp_palette

from nfff_core.model.basics import Array
from nfff_core.studies.published import title_of
from nfff_dashboards.plots.style import as_pane, new_figure, refresh, set_range, set_title

_MOST_PIXELS = 400
_CYCLIC = interp_palette(["#3a2a4d", "#2f83d6", "#e4e2e6", "#e8622c", "#3a2a4d"], 128)


class MapPlot(pn.viewable.Viewer):
    """An image on (y, x), from 0 dB down to a floor. Maps with the same floor have the same colour scale."""

    def __init__(
        self, name: str, height: int = 250, colour_bar: bool = True, unit: str = "dB", square: bool = False
    ) -> None:
        """With the unit deg it shows a phase, for which the floor is -180."""
        super().__init__()
        self.figure = plot = new_figure(name, height, x_range=Range1d(0, 1), y_range=Range1d(0, 1))
        palette, high = (_CYCLIC, 180) if unit == "deg" else (Viridis256, 0)
        self._colours = LinearColorMapper(palette=palette, low=-60, high=high, nan_color="#00000000")
        self._image, self._veil = (
            ColumnDataSource(_placed(None, (0, 1, 0, 1)), name=f"{name}-{part}") for part in ("image", "veil")
        )
        place = {"image": "image", "x": "x", "y": "y", "dw": "dw", "dh": "dh"}
        image = plot.image(**place, source=self._image, color_mapper=self._colours)
        veil = LinearColorMapper(palette=["#00000000", "#b0b4bad0"], low=0, high=1)
        plot.image(**place, source=self._veil, color_mapper=veil)
        plot.add_tools(HoverTool(renderers=[image], tooltips=f"@image{{0.0}} {unit} at $x, $y", visible=False))
        plot.grid.visible = False
        if square:
            plot.update(frame_width=height - 85, frame_height=height - 85, sizing_mode=None, width_policy="min")
        if colour_bar:
            plot.add_layout(colour_key(self._colours, unit), "right")
        self._pane, self._units = as_pane(plot), ["", ""]

    def __panel__(self) -> pn.pane.Bokeh:
        return self._pane

    def draw(
        self,
        levels: xr.DataArray,
        title: str,
        floor: float = -60,
        veiled: Array | None = None,
        frame: xr.DataArray | None = None,
    ) -> None:
        """`veiled` greys out pixels; `frame` is another map whose extent to show."""
        y, x = (levels[dim] for dim in levels.dims)
        edges = (*_edges(x.values), *_edges(y.values))
        self._colours.low = floor
        self._image.data = _placed(_reduced(levels.values), edges)
        if veiled is not None or self._veil.data["image"]:
            self._veil.data = _placed(None if veiled is None else _reduced(veiled.astype(float)), edges)
        shown = levels if frame is None else frame
        for index, (axis, axis_range, dim) in enumerate(
            zip((self.figure.yaxis, self.figure.xaxis), (self.figure.y_range, self.figure.x_range), shown.dims)
        ):
            set_range(axis_range, *_edges(shown[dim].values))
            unit = "°" if shown[dim].attrs.get("units") in ("°", "degree") else ""
            if unit != self._units[index]:
                self._units[index] = unit
                axis.ticker = (
                    AdaptiveTicker(mantissas=[1, 1.5, 3, 6, 9], desired_num_ticks=5, num_minor_ticks=0)
                    if unit
                    else BasicTicker()
                )
        set_title(self.figure, title, title_of(x), title_of(y))
        refresh(self._pane)


def colour_key(mapper: LinearColorMapper, title: str) -> ColorBar:
    return ColorBar(
        color_mapper=mapper, width=9, padding=4, title=title, background_fill_alpha=0, major_tick_line_alpha=0
    )


def _edges(centres: Array) -> tuple[float, float]:
    half = np.ptp(centres) / max(1, centres.size - 1) / 2 or 0.5
    return float(centres.min() - half), float(centres.max() + half)


def _placed(image: Array | None, edges: tuple[float, ...]) -> dict:
    left, right, bottom, top = edges
    row = {"image": image, "x": left, "y": bottom, "dw": right - left, "dh": top - bottom}
    return {name: [] if image is None else [value] for name, value in row.items()}


def _reduced(image: Array) -> Array:
    """At most a screenful of pixels, each the largest of those that it replaces, so that no narrow lobe is lost."""
    for axis, count in enumerate(image.shape):
        if count > _MOST_PIXELS:
            image = np.fmax.reduceat(image, np.arange(_MOST_PIXELS) * count // _MOST_PIXELS, axis=axis)
    return np.ascontiguousarray(image, np.float32)
