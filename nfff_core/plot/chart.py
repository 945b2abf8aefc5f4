"""What a picture holds, as plain data: layers of lines, bands, maps and points on two axes.

Each kind of picture is defined once, as a function that gives a `Chart`. `rendering` makes the HoloViews object of it,
for notebooks, reports, files and pages. Making that object takes longer than a slider can wait, so `live` puts a new
chart's numbers straight into a figure that HoloViews has rendered before.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from nfff_core.model.basics import Array
from nfff_core.studies.published import title_of

COLOURS = ("#0f7cc0", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#8a9a20", "#a8744f", "#8f6bd6")
"""The curves' colours. The first six are Okabe and Ito's, which stay apart under colour blindness. All show on white and black."""
GREY = "#8b9098"
ERROR = "#d1a000"
"""The colour of an estimated error."""
LIMIT = "#b0528a"
"""The colour of a limit that theory sets. White type is legible on it."""
MARKER = "#ff2d75"
"""The colour of a marked point, which stands out on curves and on maps."""
DASHES = ("solid", "dashed", "dotted", "dashdot")
Limits = tuple[float, float]
_MOST_PIXELS = 400
"""The most pixels along a side of a map, which is about what a plot shows."""
_EVEN_STEPS = 1e-4
"""Coordinates count as equally spaced if their steps differ by no more than this share of a step."""
_MARGINS = 0.02, 0.06
"""The room round the data along x and along y, as a part of its span."""
_CHANGING_FIELDS = ("x", "y", "low", "high", "values", "quadrature", "texts", "limits", "title", "note")
"""The fields that can change in a rendered figure."""


@dataclass(frozen=True, eq=False)
class Line:
    """A curve through the points `x`, `y`, broken at NaN. An empty `label` has no entry in the legend.

    When pictures are overlaid with *, lines of one `style_group` take the colours in turn, in place of their `colour`. Lines that
    `keep_colour` take other dashes and widths instead.
    """

    label: str
    x: Array
    y: Array
    colour: str = COLOURS[0]
    style: str = "solid"
    width: float = 1.6
    alpha: float = 1.0
    style_group: str = ""
    keep_colour: bool = False


@dataclass(frozen=True, eq=False)
class Band:
    """The area between `low` and `high`. `style_group` is as for a `Line`."""

    label: str
    x: Array
    low: Array
    high: Array
    colour: str = GREY
    alpha: float = 0.3
    style_group: str = ""


@dataclass(frozen=True)
class Scale:
    """How values become colours. `palette` is "level", "phase", "signed", "wave" or "veil". An empty `label` has no bar."""

    label: str
    limits: Limits
    palette: str = "level"


@dataclass(frozen=True, eq=False)
class Dots:
    """Points of `size` pixels. With a `scale`, their colours follow their `values`."""

    x: Array
    y: Array
    colour: str = COLOURS[0]
    size: float = 6
    style_group: str = ""
    values: Array | None = None
    scale: Scale | None = None


@dataclass(frozen=True, eq=False)
class Raster:
    """A map: `values` on (y, x), at the centres of the pixels. If it is `even`, those are equally spaced."""

    x: Array
    y: Array
    values: Array
    scale: Scale
    even: bool = True

    @classmethod
    def of(cls, values: xr.DataArray, scale: Scale) -> Self:
        """The map of a variable on (y, x).

        Each pixel of a large map is the largest of those that it replaces, so that no narrow lobe is lost.
        """
        centres = [values[dim].values.astype(float) for dim in values.dims]
        pixels = values.values
        even = all(
            coordinates.size > 1 and np.ptp(np.diff(coordinates)) <= _EVEN_STEPS * abs(coordinates[1] - coordinates[0])
            for coordinates in centres
        )
        for axis, coordinates in enumerate(centres):
            if even and coordinates.size > _MOST_PIXELS:
                block_starts = np.arange(_MOST_PIXELS) * coordinates.size // _MOST_PIXELS
                pixels = np.fmax.reduceat(pixels, block_starts, axis=axis)
                centres[axis] = np.linspace(coordinates[0], coordinates[-1], _MOST_PIXELS)
        return cls(centres[1], centres[0], np.ascontiguousarray(pixels, np.float32), scale, even)


@dataclass(frozen=True, eq=False, kw_only=True)
class Wave(Raster):
    """A travelling wave. A page moves it; elsewhere it stands at the instant that its `values` show.

    The `values` and the `quadrature` are the real and imaginary parts of its phasors, in a byte each, which is finer than the palette.
    """

    quadrature: Array

    @classmethod
    def of_phasors(cls, x: Array, y: Array, phasors: Array) -> Self:
        """The wave of complex `phasors` on (y, x), whose magnitudes are clipped at 1."""
        full_scale = np.iinfo(np.int8).max
        scaled = full_scale * phasors / np.maximum(np.abs(phasors), 1)
        real, imaginary = (component.astype(np.int8) for component in (scaled.real, scaled.imag))
        return cls(x, y, real, Scale("", (-full_scale, full_scale), "wave"), quadrature=imaginary)


@dataclass(frozen=True, eq=False)
class Words:
    """Texts at the points `x`, `y`. With a `colour` they are large labels, which stand out on a map; without, small and grey."""

    x: Array
    y: Array
    texts: Sequence[str]
    colour: str = ""


@dataclass(frozen=True, eq=False)
class Bars:
    """Horizontal bars of the lengths `x`, which have the `names` from the bottom up."""

    names: tuple[str, ...]
    x: Array


Layer = Line | Band | Dots | Raster | Words | Bars


@dataclass(frozen=True, eq=False)
class Axis:
    """An axis, whose `label` includes the unit. It is hidden if that is empty, and follows the data if it has no `limits`."""

    label: str
    limits: Limits | None = None
    log: bool = False


@dataclass(frozen=True, eq=False)
class Chart:
    """One plot: its `layers`, drawn in order, on two axes.

    A picture carries the `note` after its title. A page, where a title has one line, gives it as text.
    """

    title: str
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    square: bool = False
    note: str = ""

    def plus(self, *layers: Layer) -> Self:
        """The chart with further layers on top."""
        return replace(self, layers=[*self.layers, *layers])

    def framed(self) -> Self:
        """The chart with limits on both axes."""
        x, y = (
            axis if axis.limits else replace(axis, limits=_extent(self.layers, names, axis.log, margin))
            for axis, names, margin in zip((self.x, self.y), (("x",), ("y", "low", "high")), _MARGINS)
        )
        return replace(self, x=x, y=y)

    @property
    def keys(self) -> list[tuple[str, str, str]]:
        """The legend: for each entry its label, its colour, and its line's style or "band"."""
        labelled = (layer for layer in self.layers if isinstance(layer, Line | Band) and layer.label)
        return [(layer.label, layer.colour, layer.style if isinstance(layer, Line) else "band") for layer in labelled]


def look_of(described: Any) -> Any:
    """All of a chart, layer, axis or scale but its numbers. Charts with the same look can share a rendered figure."""
    if isinstance(described, list):
        return [look_of(member) for member in described]
    if not isinstance(described, Chart | Axis | Scale | Layer):
        return described
    values = {field.name: getattr(described, field.name) for field in fields(described)}
    # A chart's x and y are axes, and part of its look. A layer's are numbers.
    return type(described), [
        look_of(member) for name, member in values.items() if isinstance(member, Axis) or name not in _CHANGING_FIELDS
    ]


def has_same_numbers(layer: Layer, other: Layer) -> bool:
    """Whether two layers of one look also hold the same data, so that a figure need not be sent it again."""
    pairs = ((getattr(layer, field.name), getattr(other, field.name)) for field in fields(layer))
    return all(np.array_equal(new, old) for new, old in pairs)


def overlay_styles(layer: Layer) -> dict[str, list[Any]]:
    """The styles that a layer of a `style_group` takes in the first, second and later pictures of an overlay, by Matplotlib's names."""
    if not (isinstance(layer, Line) and layer.keep_colour):
        return {"color": list(COLOURS)}
    first = DASHES.index(layer.style)
    # The width tells a line from one of an earlier picture that had these dashes from the start.
    return {
        "linestyle": [*DASHES[first:], *DASHES[:first]],
        "linewidth": [layer.width * scale for scale in (1, 0.8, 1.2, 0.6)],
    }


def with_dots(line: Line) -> list[Layer]:
    """A line with a dot on each of its points."""
    return [line, Dots(line.x, line.y, line.colour, style_group="" if line.keep_colour else line.style_group)]


def marker_at(x: float, y: float) -> Dots:
    """A dot that stands out on curves and on maps. At NaN it is not drawn."""
    return Dots(np.array([x]), np.array([y]), MARKER, 11)


def label_at(x: float, y: float, text: str, colour: str) -> Words:
    """One large label, centred on a point."""
    return Words(np.array([x]), np.array([y]), [text], colour)


def axis_of(values: xr.DataArray, limits: Limits | None = None, log: bool = False) -> Axis:
    """The axis of a variable, from its name and its unit."""
    return Axis(title_of(values), limits, log)


def map_chart(values: xr.DataArray, title: str, scale: Scale, square: bool = False) -> Chart:
    """A variable on (y, x) as a map."""
    y, x = (axis_of(values[dim], _edges(values[dim].values)) for dim in values.dims)
    return Chart(title, x, y, [Raster.of(values, scale)], square)


def with_label(label: str, part: str) -> str:
    """A legend entry or a title: the `label` of a result, followed by the name of the `part` of it that is shown."""
    if not (label and part):
        return label or part
    # A word loses its capital. A symbol or an acronym, such as Eθ or RHCP, keeps it.
    starts_with_word = part[1:2].islower() and part[1].isascii()
    if starts_with_word:
        part = part[0].lower() + part[1:]
    return f"{label}, {part}"


def _edges(centres: Array) -> Limits:
    """The outer edges of the pixels with these `centres`."""
    half = np.ptp(centres) / max(1, centres.size - 1) / 2 or 0.5
    return float(centres.min() - half), float(centres.max() + half)


def _extent(layers: Sequence[Layer], names: Sequence[str], log: bool, margin: float) -> Limits:
    """The limits that hold the layers' fields of those `names`, with a `margin` as a share of their span."""
    values = np.concatenate([np.ravel(getattr(layer, name, [])) for layer in layers for name in names] + [[]])
    values = values[np.isfinite(values)]
    if log:
        values = values[values > 0]
    if not values.size:
        return 1.0, 10.0
    low, high = np.log10([values.min(), values.max()]) if log else (values.min(), values.max())
    room = margin * (high - low) or 0.5
    return (float(10 ** (low - room)), float(10 ** (high + room))) if log else (float(low - room), float(high + room))
