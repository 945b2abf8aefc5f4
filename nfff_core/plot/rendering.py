"""A chart as a HoloViews object, with its look said once for the screen (Bokeh) and for paper (Matplotlib)."""

import threading
from importlib import import_module
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.palettes import interp_palette

from nfff_core.plot.chart import (
    COLOURS,
    GREY,
    Axis,
    Band,
    Bars,
    Chart,
    Dots,
    Layer,
    Line,
    Raster,
    Scale,
    Wave,
    Words,
    overlay_styles,
)
from nfff_core.plot.text import one_line

Picture = Any
"""A HoloViews element, overlay, layout or map."""
Options = dict[str, Any]

HEIGHT = 340
"""The height of a plot in pixels."""
SIDE = 300
"""The side of a square plot's frame in pixels."""
_LEGEND_LIMIT = 25
"""HoloViews leaves out the legend of an overlay with more layers than this, unless it is told otherwise."""
_SIGNED = list(interp_palette([COLOURS[0], "#a9adb3", COLOURS[1]], 64))
"""The palette of signed values. Its middle is grey, which shows on white and on black."""
_WAVE = [f"{GREY}{3 * step:02x}" for step in range(32, 0, -1)] + [f"#1789d6{8 * step:02x}" for step in range(32)]
"""Grey troughs and blue crests. Where there is no field the page shows through, in either theme."""
_PALETTES = {"level": "viridis", "phase": "twilight_shifted", "signed": _SIGNED, "wave": _WAVE, "veil": ["#b0b4ba"] * 2}
_BOKEH_NAMES = {"linestyle": "line_dash", "linewidth": "line_width"}
"""Bokeh's names for Matplotlib's options."""
STYLING = threading.Lock()
"""HoloViews numbers its sets of options in a store that belongs to the whole process."""


def _register_backends() -> None:
    """Load HoloViews' two backends, and make Bokeh the current backend unless the user has chosen."""
    chosen = hv.Store.current_backend if hv.Store.renderers else "bokeh"
    for backend in ("bokeh", "mpl"):
        import_module(f"holoviews.plotting.{backend}")
    hv.Store.set_current_backend(chosen)


_register_backends()


def picture(chart: Chart, *, composable: bool = False, backends: tuple[str, ...] = ("bokeh", "matplotlib")) -> Picture:
    """The chart as an overlay with an element for each layer, or as the element alone of a map or of bars.

    If `composable`, its lines take new colours in an overlay with other pictures. Options are set on the elements and
    not on the overlay, so that they outlast a further *.
    """
    elements = [_styled_element(layer, chart, composable, backends) for layer in chart.layers]
    if len(elements) == 1 and not isinstance(chart.layers[0], Line):
        return elements[0]
    if composable and chart.keys:
        # An overlay forgets the legend's place at the next *, and of the elements only points can hold it.
        with STYLING:
            elements.append(hv.Points([], elements[0].dimensions()[:2]).opts(backend="bokeh", legend_position="right"))
    overlay = hv.Overlay(elements)
    if len(elements) > _LEGEND_LIMIT:
        with STYLING:
            for backend in backends:
                overlay.opts(backend=backend, legend_limit=len(elements))
    return overlay


def _styled_element(layer: Layer, chart: Chart, composable: bool, backends: tuple[str, ...]) -> Picture:
    """A layer's element, which carries the layer's style and the chart's frame as options for each of the `backends`."""
    style, screen_style, paper_style = _style(layer)
    frame, screen_frame, paper_frame = _frame(chart)
    group = getattr(layer, "style_group", "") if composable else ""
    both = frame | style
    if group:
        both |= {name: hv.Cycle(looks) for name, looks in overlay_styles(layer).items()}
    if isinstance(layer, Band):
        paper_style["facecolor"] = both["color"]
    drawn = element(layer, chart, group)
    if composable and not isinstance(layer, Bars):
        # An overlay has the limits of its first element, but the union of all their dimensions' ranges.
        limits = {axis.name: both.pop(name, None) for name, axis in zip(("xlim", "ylim"), drawn.dimensions())}
        drawn = drawn.redim.range(**{name: span for name, span in limits.items() if span})
    options = {
        "bokeh": {_BOKEH_NAMES.get(name, name): value for name, value in both.items()} | screen_frame | screen_style,
        "matplotlib": both | paper_frame | paper_style,
    }
    with STYLING:
        for backend in backends:
            drawn.opts(backend=backend, **options[backend])
    return drawn


def element(layer: Layer, chart: Chart, group: str = "") -> Picture:
    """A layer's numbers, with no style. A dimension's name has its unit, since HoloViews links axes that have one name."""
    x, y = hv.Dimension(one_line(chart.x.label) or "across"), hv.Dimension(one_line(chart.y.label) or "up")
    # Dictionaries of arrays are many times quicker to make than the data frames that HoloViews prefers.
    common: Options = {"datatype": ["dictionary"]} | ({"group": group} if group else {})

    def place(across: Any, up: Any) -> tuple[Any, Any]:
        return _drawable(across, chart.x), _drawable(up, chart.y)

    match layer:
        case Line():
            return hv.Curve(place(layer.x, layer.y), x, y, label=one_line(layer.label), **common)
        case Band():
            edges = *place(layer.x, layer.low), _drawable(layer.high, chart.y)
            return hv.Area(edges, x, [y, "upper"], label=one_line(layer.label), **common)
        case Dots(scale=None):
            return hv.Points(place(layer.x, layer.y), [x, y], **common)
        case Dots(scale=Scale(label=label)):
            return hv.Points(
                (*place(layer.x, layer.y), layer.values), [x, y], hv.Dimension("value", label=one_line(label)), **common
            )
        case Raster():
            value = hv.Dimension(one_line(layer.scale.label) or "value")
            return (hv.Image if layer.even else hv.QuadMesh)((layer.x, layer.y, layer.values), [x, y], value)
        case Words():
            return hv.Labels((layer.x, layer.y, np.array([*map(one_line, layer.texts)])), [x, y], "text", **common)
        case Bars():
            return hv.Bars(([*map(one_line, layer.names)], layer.x), "Term", x)


def _drawable(values: Any, axis: Axis) -> Any:
    """The `values` as floats, with NaN for any that a logarithmic axis cannot show."""
    values = np.asarray(values, float)
    return np.where(values > 0, values, np.nan) if axis.log else values


def _frame(chart: Chart) -> tuple[Options, Options, Options]:
    """The options for both backends, for the screen and for paper that every element of a chart carries."""
    title = ". ".join(filter(None, (chart.title, chart.note)))
    # HoloViews reads a title as a format string, so its braces are doubled.
    both: Options = {"title": one_line(title).replace("{", "{{").replace("}", "}}")}
    both["show_grid"] = bool(chart.x.label) and not isinstance(chart.layers[0], Raster)
    screen: Options = (
        {"frame_width": SIDE, "frame_height": SIDE} if chart.square else {"responsive": True, "height": HEIGHT}
    )
    if isinstance(chart.layers[0], Bars):
        return both | {"invert_axes": True, "xlabel": "", "ylim": chart.x.limits}, screen, {}
    for name, axis in (("x", chart.x), ("y", chart.y)):
        both[f"log{name}"] = axis.log
        if axis.limits:
            both[f"{name}lim"] = axis.limits
        if not axis.label:
            both[f"{name}axis"] = None
    return both, screen, {"aspect": "equal"} if chart.square else {}


def _style(layer: Layer) -> tuple[Options, Options, Options]:
    """A layer's style as three sets of options: for both backends under Matplotlib's names, for the screen, and for paper."""
    match layer:
        case Line():
            return (
                {"color": layer.colour, "linestyle": layer.style, "linewidth": layer.width, "alpha": layer.alpha},
                {},
                {},
            )
        case Band():
            both = {"color": layer.colour, "alpha": layer.alpha, "show_legend": True}
            return both, {"line_alpha": 0}, {"linewidth": 0}
        case Dots():
            colours = {"color": "value"} | _colours(layer.scale) if layer.scale else {"color": layer.colour}
            return colours, {"size": layer.size, "line_alpha": 0}, {"s": layer.size**2 / 3, "linewidth": 0}
        case Raster(scale=Scale(palette="veil")):
            return _colours(layer.scale) | {"alpha": 0.8}, {}, {}
        case Wave():
            return _colours(layer.scale), {}, {}
        case Raster():
            return _colours(layer.scale), {"tools": ["hover"]}, {}
        case Words(colour=colour) if colour:
            plate = {"background_fill_color": colour, "text_color": "white", "text_font_style": "bold"}
            return {}, plate | {"text_font_size": "15px"}, {"size": 7, "color": colour, "weight": "bold"}
        case Words():
            return {}, {"text_font_size": "11px", "text_color": GREY}, {"size": 7, "color": "#555555"}
        case Bars():
            return {"color": COLOURS[0]}, {"line_alpha": 0}, {}


def _colours(scale: Scale) -> Options:
    return {
        "cmap": _PALETTES[scale.palette],
        "clim": scale.limits,
        "colorbar": bool(scale.label),
        "clabel": one_line(scale.label),
    }
