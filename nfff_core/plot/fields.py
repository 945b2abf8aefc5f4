"""E, H or the power density on a plane or along a line."""

import numpy as np
import xarray as xr

from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.plot.chart import (
    COLOURS,
    GREY,
    MARKER,
    Axis,
    Band,
    Chart,
    Layer,
    Line,
    Raster,
    Scale,
    axis_of,
    map_chart,
    named,
)
from nfff_core.plot.frames import for_each_frequency
from nfff_core.plot.rendering import Picture
from nfff_core.results.near_values import DENSITY, ELECTRIC, MAGNETIC, PLUS_MINUS

_QUANTITIES = {
    "power-density": (DENSITY, "Power density", "W/m²", 10),
    "e": (ELECTRIC, "Peak |E|", "V/m", 20),
    "h": (MAGNETIC, "Peak |H|", "A/m", 20),
}
"""Each one's variable, label and unit, and its decibels to a factor of ten."""
_UNCERTAINTY = Scale("± (% of the value)", (0, 25))
"""It ends at about 1 dB of a power density."""


def field(
    values: xr.Dataset,
    *,
    quantity: str = "power-density",
    label: str = "",
    floor: float = -40,
    frequency: float | None = None,
    beam: str | None = None,
) -> Picture:
    """The result of `nfff.field`: a plane as a map beside that of its uncertainty, and a line or points as a curve with its band.

    What is not valid is greyed out, and the antenna is outlined. `quantity` is "power-density", "e" or "h", and the `floor`
    is in dB below the largest valid value.
    """
    if not isinstance(values, xr.Dataset) or DENSITY not in values:
        raise InputError("This picture needs what nfff.field gives. Call that on the solution first.")
    return for_each_frequency(values, frequency, lambda part: field_charts(part, quantity, floor, label), beam)


def checked_quantity(quantity: str) -> str:
    if (name := str(quantity).lower().replace("_", "-")) not in _QUANTITIES:
        raise InputError(f"--quantity must be one of {', '.join(_QUANTITIES)}, not '{quantity}'.")
    return name


def field_charts(values: xr.Dataset, quantity: str, floor: float, label: str = "") -> list[Chart]:
    """Of one beam and one frequency."""
    name, words, unit, decibels = _QUANTITIES[checked_quantity(quantity)]
    values = values.isel(frequency=0)
    size = values[name] if name == DENSITY else (abs(values[name]) ** 2).sum("axis", skipna=False) ** 0.5
    scale = f"{values.radiated_power_w:g} W radiated" if "radiated_power_w" in values.attrs else "own scale"
    valid, margin = values.valid.values, values[name + PLUS_MINUS].values
    if not valid.any():
        raise InputError(
            "No point is valid, so there is nothing to draw. Put the plane or the line in front of the antenna."
        )
    top = max(float(size.values[valid].max()), 1e-30)
    if size.ndim == 1:
        lowest = top * 10 ** (floor / decibels)
        return [_curve(size, margin, valid, named(label, f"{words}, {scale}"), f"{words} ({unit})", lowest, top)]
    top_db = float(np.ceil(decibels * np.log10(top)))
    level = size.copy(data=decibels * np.log10(np.maximum(size.values, 1e-30)))
    share = size.copy(data=np.minimum(100 * margin / np.maximum(size.values, 1e-30), 1e3))
    colours = Scale(f"{words} (dB over 1 {unit})", (top_db + floor, top_db))
    charts = [
        map_chart(level, named(label, f"{values.plane}, {scale}"), colours, _is_square(size)),
        map_chart(share, named(label, "Its uncertainty (95 %)"), _UNCERTAINTY, _is_square(size)),
    ]
    veil = Raster.of(size.copy(data=np.where(valid, np.nan, 1)), Scale("", (0, 1), "veil"))
    across, up = np.reshape(values.attrs.get("outline", ()), (-1, 2)).T
    # A raster has no entry in a legend, so an empty band of its colour stands for it.
    marks: list[Layer] = [] if valid.all() else [veil, Band("Not valid", up[:0], up[:0], up[:0], GREY, 0.6)]
    marks += [Line("The antenna's outline", across, up, MARKER, width=1.5)]
    return [chart.plus(*marks) for chart in charts]


def _is_square(size: xr.DataArray) -> bool:
    height, width = (np.ptp(size[dim].values) for dim in size.dims)
    return bool(np.isclose(height, width, rtol=0.02))


def _curve(size: xr.DataArray, margin: Array, valid: Array, title: str, label: str, lowest: float, top: float) -> Chart:
    (dim,) = size.dims
    x = size[dim].values + (dim == "point")
    known = np.where(valid, size.values, np.nan)
    lowest = max(lowest, float(np.nanmin(np.r_[known, top])) / 2)
    low, high = (np.where(valid, np.maximum(known + side * margin, lowest), lowest) for side in (-1, 1))
    layers: list[Layer] = [Band("", x, low, high, COLOURS[0]), Line("With its 95 % band", x, known)]
    if not valid.all():
        layers += [Band("Not valid", x, np.full(x.size, lowest), np.where(valid, lowest, 2 * top), GREY, 0.2)]
    return Chart(
        title, Axis("Point") if dim == "point" else axis_of(size[dim]), Axis(label, (lowest, 2 * top), True), layers
    )
