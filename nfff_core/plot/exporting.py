"""Saving a picture for a paper, with no browser."""

import base64
import io
import math
import re
import textwrap
import threading
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import holoviews as hv
import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoLocator, LogFormatter, MaxNLocator

from nfff_core.formats.files import Target, check_target, replacing
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.plot import rendering
from nfff_core.plot.chart import Chart
from nfff_core.plot.frames import MOST_FRAMES
from nfff_core.plot.rendering import Picture
from nfff_core.plot.text import one_line

SUFFIXES = (".svg", ".pdf", ".png", ".html")
COLUMN, PAGE = 0.089, 0.182
"""The widths in metres of one column and of two in IEEE's journals."""
_INCH = 0.0254
_ASPECT = 0.72
"""A plot's height over its width."""
_LEGEND_LINE = 0.15
"""The height in inches that each line of a legend adds."""
_LEGEND_LETTER = 0.052
"""The width in inches of a letter in a legend."""
_LEGEND_KEYS = 0.75
"""The width in inches of the keys and gaps in a legend of two columns."""
_TITLE_LETTER = 0.062
"""The width in inches of a letter in a title."""
_TITLE_MARGIN = 0.45
"""The width in inches that a title loses since the axes are off centre."""
_WIDE_ANGLE = 30
"""An axis that spans so many degrees has its ticks at steps such as 15, 30 or 90; a narrower axis would get 0.9."""
_ON_PAPER = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "grid.alpha": 0.4,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
}
"""Text stays text, which can be searched and edited, and a user's label is never read as a formula."""
_MATPLOTLIB_LOCK = threading.Lock()
"""Matplotlib's settings belong to the whole process."""
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_DECIMAL_DECADES = range(-3, 5)
"""A logarithmic axis that stays within these writes its numbers out, from 0.001 to 10000."""


class _LogNumbers(LogFormatter):
    """The ticks of a logarithmic axis as plain text. Matplotlib's own are TeX, which `_ON_PAPER` does not parse."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        if self.axis is None or all(
            math.floor(math.log10(end)) in _DECIMAL_DECADES for end in self.axis.get_view_interval()
        ):
            return f"{x:g}"
        mantissa, exponent = f"{x:e}".split("e")
        return f"{float(mantissa):g}×10{str(int(exponent)).translate(_SUPERSCRIPTS)}".removeprefix("1×")


def save(picture: Picture, path: Target, *, width: float | None = None) -> None:
    """Write a picture as .svg, .pdf or .png with its legend and units, or as .html that needs no network.

    `width` is in metres: by default a journal's column, or two for several plots. A slider's frames are laid side by side.
    """
    suffix = check_target(path, SUFFIXES)
    plots = _plots(picture)
    if suffix == ".html":
        content = _as_page(plots).encode()
    else:
        usual_width = PAGE if len(plots) > 1 else COLUMN
        metres = usual_width if width is None else checked_number("width", width, 0.04, 1)
        content = _image_bytes(plots, suffix[1:], metres, dpi=300)
    with replacing(Path(path)) as scratch:
        scratch.write_bytes(content)


def embedded(charts: Sequence[Chart], width: float, columns: int = 2) -> str:
    """The charts as the data URL of one PNG image, `width` metres wide, to embed in a page."""
    plots = [rendering.picture(chart, backends=("matplotlib",)) for chart in charts]
    png = _image_bytes(plots, "png", width, dpi=170, columns=columns)
    return "data:image/png;base64," + base64.b64encode(png).decode()


def save_charts(charts: Sequence[Chart], path: Target) -> None:
    """Save what a page shows, in the page's own colours."""
    save(hv.Layout([rendering.picture(chart) for chart in charts]), path)


def _plots(picture: Picture) -> list[Picture]:
    """Each element or overlay of a layout, and each frame of a slider with its beam and frequency in its title."""
    if isinstance(picture, hv.Layout | hv.NdLayout):
        return [plot for member in picture.values() for plot in _plots(member)]
    if isinstance(picture, hv.HoloMap):
        selectors = picture.kdims
        # A DynamicMap is a HoloMap too, but holds only the frames that have been shown.
        keys = list(
            picture.data if type(picture) is hv.HoloMap else product(*(selector.values for selector in selectors))
        )
        if not selectors or not 0 < len(keys) <= MOST_FRAMES:
            what = "frequencies. Pick one with frequency=, or --frequency."
            if any(selector.name == "Beam" for selector in selectors):
                what = "beams and frequencies. Pick with beam= and frequency=, or --beam and --frequency."
            raise InputError(f"A saved picture holds up to {MOST_FRAMES} {what}")
        return [_titled(picture[key], ", ".join(map(_frame_name, selectors, key))) for key in keys]
    if not isinstance(picture, hv.Element | hv.Overlay | hv.NdOverlay):
        raise InputError(f"Only a picture can be saved, such as nfff.plot.cut gives; not a {type(picture).__name__}.")
    return [picture]


def _frame_name(selector: hv.Dimension, value: Any) -> str:
    if selector.name == "Beam":
        return f"beam {one_line(value)}".replace("{", "{{").replace("}", "}}")
    return selector.pprint_value_string(value).partition(": ")[2]


def _titled(plot: Picture, frame: str) -> Picture:
    """The `plot` with the name of its `frame` after its title."""
    title = ", ".join(filter(None, (_title_of(plot, "bokeh"), frame)))
    return plot.opts(title=title, backend="bokeh", clone=True).opts(title=title, backend="matplotlib")


def _title_of(plot: Picture, backend: str) -> str:
    """The plot's title, or else the different titles of the pictures that it overlays."""
    overall, *titles = (part.opts.get("plot", backend=backend).kwargs.get("title", "") for part in plot.traverse())
    return overall or "; ".join(dict.fromkeys(filter(None, titles)))


def _image_bytes(plots: list[Picture], file_format: str, width: float, dpi: int, columns: int = 2) -> bytes:
    """The content of an image file, `width` metres wide. Each plot has its legend below its axes, clear of the data."""
    columns = min(columns, len(plots))
    rows = math.ceil(len(plots) / columns)
    plot_inches = width / _INCH / columns
    file = io.BytesIO()
    with _MATPLOTLIB_LOCK, mpl.rc_context(_ON_PAPER):  # type: ignore[arg-type]
        figure = Figure((width / _INCH, 1), layout="constrained")
        legend_lines = 0
        for plot, subfigure in zip(plots, figure.subfigures(rows, columns, squeeze=False).ravel()):
            axes = subfigure.add_subplot()
            _draw(plot, figure, axes)
            axes.title.set_text(textwrap.fill(axes.get_title(), int((plot_inches - _TITLE_MARGIN) / _TITLE_LETTER)))
            if (legend := axes.get_legend()) is not None:
                legend.remove()
            artists, labels = _legend_entries(axes)
            if artists:
                fits_two_columns = 2 * _LEGEND_LETTER * max(map(len, labels)) < plot_inches - _LEGEND_KEYS
                legend_columns = 2 if fits_two_columns else 1
                subfigure.legend(artists, labels, loc="outside lower center", ncols=legend_columns, frameon=False)
                legend_lines = max(legend_lines, math.ceil(len(labels) / legend_columns))
        figure.set_figheight(rows * (_ASPECT * width / _INCH / columns + _LEGEND_LINE * legend_lines))
        figure.savefig(file, format=file_format, dpi=dpi, metadata={"Date": None} if file_format == "svg" else None)
    return file.getvalue()


def _legend_entries(axes: Axes) -> tuple[list[Artist], list[str]]:
    """The lines and bands that have a label, and those labels. Matplotlib names the others _child0 and so on.

    Lines that share a label each get an entry if they look different.
    """
    named = {
        (
            str(artist.get_label()),
            (str(artist.get_color()), artist.get_linestyle()) if isinstance(artist, Line2D) else None,
        ): artist
        for artist in (*axes.lines, *axes.collections)
    }
    keys = [key for key in named if not re.fullmatch(r"(_child\d+|_nolegend_)?", key[0])]
    return [named[key] for key in keys], [label for label, _ in keys]


def _draw(plot: Picture, figure: Figure, axes: Axes) -> None:
    """Draw a plot on the `axes`. HoloViews draws the data, and leaves the axes' shape and the colour bar to the figure's layout."""

    def option(element: Picture, name: str) -> Any:
        return element.opts.get("plot", backend="matplotlib").kwargs.get(name)

    def without_bar(element: Picture) -> Picture:
        return (
            element.opts(colorbar=False, backend="matplotlib", clone=True) if option(element, "colorbar") else element
        )

    elements = plot.traverse(specs=hv.Element)
    title = _title_of(plot, "matplotlib")
    plot = plot if isinstance(plot, hv.Overlay | hv.NdOverlay | hv.Bars) else hv.Overlay([plot])
    with rendering.STYLING:
        legend = {} if isinstance(plot, hv.Bars) else {"legend_limit": len(elements)}
        plot = plot.map(without_bar, hv.Element).opts(title=title, **legend, backend="matplotlib", clone=True)
    hv.renderer("matplotlib").get_plot(plot, fig=figure, axis=axes)
    axes.set_aspect("equal" if any(option(element, "aspect") == "equal" for element in elements) else "auto")
    axes.title.set_fontsize(_ON_PAPER["axes.titlesize"])  # type: ignore[arg-type]
    _set_ticks(axes)
    with_bars = [element for element in elements if option(element, "colorbar")]
    if with_bars:
        mapped = next(artist for artist in (*axes.images, *axes.collections) if artist.get_array() is not None)
        mapped.set_rasterized(True)
        axes.figure.colorbar(mapped, ax=axes, label=with_bars[0].vdims[0].label, shrink=0.8)


def _set_ticks(axes: Axes) -> None:
    """Write a logarithmic axis's numbers as plain text, and give angles and other linear axes round steps."""
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            axis.set_major_formatter(_LogNumbers())
            axis.set_minor_formatter(_LogNumbers())
        elif axis.get_label_text().endswith("(°)") and np.ptp(axis.get_view_interval()) >= _WIDE_ANGLE:
            axis.set_major_locator(MaxNLocator("auto", min_n_ticks=4, steps=[1, 1.5, 3, 6, 9, 10]))
        elif isinstance(axis.get_major_locator(), AutoLocator):
            # Matplotlib's steps include 2.5, which does not suit an axis of mode orders.
            axis.set_major_locator(MaxNLocator("auto", min_n_ticks=3, steps=[1, 2, 5, 10]))


def _as_page(plots: list[Picture]) -> str:
    """The plots as an HTML page that holds all of its scripts."""
    from bokeh.embed import file_html
    from bokeh.layouts import column
    from bokeh.resources import INLINE

    figures = [hv.render(plot, backend="bokeh") for plot in plots]
    page = file_html(column(figures, sizing_mode="stretch_width"), INLINE, "nfff")
    # Panel, once it is loaded, adds links to files on its own server. These plots need none of them.
    return re.sub(r'<script src="static/[^"]*"[^>]*></script>', "", page)
