"""A figure on a page, which HoloViews renders once and which then takes other numbers directly."""

import threading
from dataclasses import replace
from typing import Any

from bokeh.models import AdaptiveTicker, BoxZoomTool, ColorBar, CustomJS, HoverTool, ResetTool
from holoviews.plotting.bokeh import BokehRenderer

from nfff_core.plot.chart import Chart, Dots, Layer, Line, Raster, Wave, Words, has_same_numbers, look_of
from nfff_core.plot.rendering import element, picture
from nfff_core.plot.waves import set_moving

_AXES_AND_TITLE = 85
"""The pixels of a square plot's height that lie outside its frame."""
_TITLE = 40
"""The pixels that lie outside the frame of a square plot without axes."""
_LARGE_BORDERS = {"min_border_left": 74, "min_border_right": 4, "min_border_top": 8, "min_border_bottom": 70}
"""The borders of a large square plot. They add up alike both ways, so that its frame is square in a square of any size."""
_RENDERING = threading.Lock()
"""While it renders, HoloViews switches Bokeh's checks and conversions off and on for the whole process."""
_FOR_FINGERS_AND_KEYS = """
const view = Bokeh.index.find_one(cb_obj), surface = view?.canvas_view.events_el
if (!surface || surface.style.touchAction) return
surface.style.touchAction = "manipulation"
view.el.addEventListener("pointermove", event => event.pointerType == "touch" && event.stopPropagation(), true)
const has_touch = navigator.maxTouchPoints > 0, always = has_touch && !cb_obj.toolbar_inner
const show_tools = shown => cb_obj.toolbar.setv({autohide: !shown && !always}, {sync: false})
view.el.addEventListener("focusin", event => show_tools(has_touch || event.composedPath()[0].matches(":focus-visible")))
view.el.addEventListener("focusout", () => show_tools(false))
show_tools(false)
"""
"""A finger scrolls or magnifies the page, and the figure sees only its taps. The buttons, which otherwise wait for the
mouse, show after a tap or the Tab key, and on a touch screen always unless they would cover the picture."""


class LiveFigure:
    """A `chart` and its Bokeh `figure`, which has no legend, since a page gives one to each group of figures.

    A `large` one has type that can be read on a projector, and fills its place on the page whatever the `height`.
    """

    def __init__(self, chart: Chart, name: str, height: int, large: bool = False) -> None:
        self._look = look_of(chart)
        self.chart = chart.framed()
        drawn = picture(replace(self.chart, note=""), backends=("bokeh",)).opts(backend="bokeh", show_legend=False)
        with _RENDERING:
            plot = BokehRenderer.instance(theme=None).get_plot(drawn)
        # Bokeh's global document would keep the plot, and its page, for as long as the process runs.
        plot.document = None
        self.figure = figure = plot.state
        self._subplots = list(plot.subplots.values()) if plot.subplots else [plot]
        # WebGL, which HoloViews prefers, takes a second to start on a PC with no graphics card.
        figure.update(name=name, output_backend="canvas", toolbar_location="above", min_border_right=14)
        _set_size(figure, chart, height, large)
        figure.title.update(text_font_size="14px", text_font_style="normal")
        _set_ticks(figure, chart)
        for bar in figure.select(ColorBar):
            bar.update(width=9, padding=4)
        zoom = BoxZoomTool(visible=False)
        reset = ResetTool(description="Reset the zoom. A drag with the mouse zooms in.")
        figure.toolbar.update(tools=[zoom, reset, *self._readouts()], active_drag=zoom, logo=None, autohide=True)
        figure.toolbar.active_scroll = None
        figure.js_on_change("inner_width", CustomJS(code=_FOR_FINGERS_AND_KEYS))
        if large:
            _enlarge(figure)
        for layer, subplot in zip(self.chart.layers, self._subplots):
            if isinstance(layer, Wave):
                subplot.handles["source"].data = self._columns(layer, subplot, self.chart)
                set_moving(figure, subplot.handles["source"])
            elif isinstance(layer, Words) and layer.colour:
                subplot.handles["glyph"].update(padding=(6, 2), border_radius=4)
                subplot.handles["glyph_renderer"].level = "annotation"

    @property
    def sources(self) -> list[Any]:
        """Bokeh's source of data for each layer."""
        return [subplot.handles["source"] for subplot in self._subplots[: len(self.chart.layers)]]

    def takes(self, chart: Chart) -> bool:
        """Whether `chart` differs from this one in its numbers and title alone."""
        return look_of(chart) == self._look

    def update(self, chart: Chart) -> None:
        """Show a chart that this figure `takes`. A visitor's zoom stays, unless the chart's own limits change."""
        before = self.chart
        self.chart = chart = chart.framed()
        self.figure.title.text = chart.title
        for layer, earlier, subplot in zip(chart.layers, before.layers, self._subplots):
            if has_same_numbers(layer, earlier):
                continue
            subplot.handles["source"].data = self._columns(layer, subplot, chart)
            if scale := getattr(layer, "scale", None):
                mapper = subplot.handles.get("color_mapper") or subplot.handles["color_color_mapper"]
                mapper.update(low=scale.limits[0], high=scale.limits[1])
        for span, old, new in ((self.figure.x_range, before.x, chart.x), (self.figure.y_range, before.y, chart.y)):
            if new.limits and new.limits != old.limits and hasattr(span, "reset_start"):
                span.update(start=new.limits[0], end=new.limits[1], reset_start=new.limits[0], reset_end=new.limits[1])

    @staticmethod
    def _columns(layer: Layer, subplot: Any, chart: Chart) -> dict[str, Any]:
        """A layer's numbers as the columns of the Bokeh source that HoloViews made for its `subplot`."""
        # Without the palette, HoloViews would give the map its default one.
        style = {name: option for name, option in subplot.style[subplot.cyclic_index].items() if name == "cmap"}
        columns = subplot.get_data(element(layer, chart), subplot.current_ranges, style)[0]
        if isinstance(layer, Wave):
            return columns | {"in_phase": [layer.values.copy()], "quadrature": [layer.quadrature]}
        # HoloViews adds the column that colours points when it applies their style.
        return columns | ({"color": layer.values} if isinstance(layer, Dots) and layer.scale else {})

    def _readouts(self) -> list[Any]:
        """The tools that say what is under the pointer."""
        lines, maps = [], []
        for layer, subplot in zip(self.chart.layers, self._subplots):
            renderer = subplot.handles["glyph_renderer"]
            renderer.name = getattr(layer, "label", "") or type(layer).__name__
            if isinstance(layer, Line) and layer.label and self.chart.x.label:
                lines.append(renderer)
            elif isinstance(layer, Raster) and layer.even and layer.scale.palette not in ("veil", "wave"):
                maps.append(renderer)
        texts = (lines, "$name: $snap_y at $snap_x"), (maps, "@image{0.0} at $x, $y")
        return [
            HoverTool(renderers=renderers, tooltips=text, line_policy="nearest", visible=False)
            for renderers, text in texts
            if renderers
        ]


def _set_size(figure: Any, chart: Chart, height: int, large: bool) -> None:
    """Have a `large` figure fill its place, and give any other that `height` in pixels."""
    if large:
        figure.update(frame_width=None, frame_height=None, width=None, height=None, sizing_mode="stretch_both")
        if chart.square:
            figure.update(**_LARGE_BORDERS)
    elif chart.square:
        side = height - (_AXES_AND_TITLE if chart.x.label else _TITLE)
        figure.update(frame_width=side, frame_height=side, sizing_mode=None)
    else:
        figure.update(height=height, sizing_mode="stretch_width")


def _set_ticks(figure: Any, chart: Chart) -> None:
    """Give an axis of angles steps such as 15, 30 or 90 degrees, and a square plot few ticks."""
    for axis, grid, about in ((figure.xaxis, figure.xgrid, chart.x), (figure.yaxis, figure.ygrid, chart.y)):
        if about.label.endswith("(°)") and not about.log:
            axis.ticker = grid.ticker = AdaptiveTicker(
                mantissas=[1, 1.5, 3, 6, 9], desired_num_ticks=7, num_minor_ticks=0
            )
        elif chart.square and about.label:
            axis.ticker.desired_num_ticks = 3


def _enlarge(figure: Any) -> None:
    """Give a figure type that can be read on a projector."""
    figure.update(toolbar_inner=True, min_border_top=8)
    figure.title.visible = bool(figure.title.text)
    figure.yaxis.ticker.desired_num_ticks = 4
    _hold_font_sizes(figure.title, text=17)
    for axis in figure.axis:
        axis.axis_label_text_font_style = "normal"
        _hold_font_sizes(axis, axis_label_text=17, major_label_text=15)
    for bar in figure.select(ColorBar):
        bar.title_text_font_style = "normal"
        _hold_font_sizes(bar, title_text=15, major_label_text=15)


def _hold_font_sizes(model: Any, **pixels: int) -> None:
    """Set the sizes of a `model`'s texts, and set them back whenever the dashboard's theme puts smaller sizes."""
    for text, size in pixels.items():
        attribute = f"{text}_font_size"
        wanted = {attribute: f"{size}px"}
        model.update(**wanted)
        again = CustomJS(args={"part": model, "wanted": wanted}, code="part.setv(wanted, {sync: false})")
        model.js_on_change(attribute, again)
