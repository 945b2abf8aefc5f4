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
    with_label,
)
from nfff_core.plot.frames import for_each_frequency
from nfff_core.plot.rendering import Picture
from nfff_core.results.near_values import DENSITY, ELECTRIC, MAGNETIC, PLUS_MINUS

_QUANTITIES = {
    "power-density": (DENSITY, "Power density", "W/m²", 10),
    "e": (ELECTRIC, "Peak |E|", "V/m", 20),
    "h": (MAGNETIC, "Peak |H|", "A/m", 20),
}
"""Each quantity's variable, label and unit, and the decibels that a factor of ten in it makes."""
_TINY = 1e-30
"""The magnitude that stands for zero, which has no logarithm."""
_UNCERTAINTY = Scale("± (% of the value)", (0, 25))
"""The uncertainty's colour scale, which ends at about 1 dB of a power density."""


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
    return for_each_frequency(values, frequency, lambda single: field_charts(single, quantity, floor, label), beam)


def checked_quantity(quantity: str) -> str:
    """The name of the `quantity` as `_QUANTITIES` spells it."""
    if (name := str(quantity).lower().replace("_", "-")) not in _QUANTITIES:
        raise InputError(f"--quantity must be one of {', '.join(_QUANTITIES)}, not '{quantity}'.")
    return name


def field_charts(values: xr.Dataset, quantity: str, floor: float, label: str = "") -> list[Chart]:
    """The charts of a result of `nfff.field` that has one beam and one frequency."""
    name, words, unit, db_per_decade = _QUANTITIES[checked_quantity(quantity)]
    values = values.isel(frequency=0)
    magnitude = values[name] if name == DENSITY else (abs(values[name]) ** 2).sum("axis", skipna=False) ** 0.5
    scale = f"{values.radiated_power_w:g} W radiated" if "radiated_power_w" in values.attrs else "own scale"
    valid = values.valid.values
    margin = values[name + PLUS_MINUS].values
    if not valid.any():
        raise InputError(
            "No point is valid, so there is nothing to draw. Put the plane or the line in front of the antenna."
        )
    top = max(float(magnitude.values[valid].max()), _TINY)
    if magnitude.ndim == 1:
        lowest = top * 10 ** (floor / db_per_decade)
        return [
            _curve(magnitude, margin, valid, with_label(label, f"{words}, {scale}"), f"{words} ({unit})", lowest, top)
        ]
    top_db = float(np.ceil(db_per_decade * np.log10(top)))
    level = magnitude.copy(data=db_per_decade * np.log10(np.maximum(magnitude.values, _TINY)))
    share = magnitude.copy(data=np.minimum(100 * margin / np.maximum(magnitude.values, _TINY), 1e3))
    colours = Scale(f"{words} (dB over 1 {unit})", (top_db + floor, top_db))
    charts = [
        map_chart(level, with_label(label, f"{values.plane}, {scale}"), colours, _is_square(magnitude)),
        map_chart(share, with_label(label, "Its uncertainty (95 %)"), _UNCERTAINTY, _is_square(magnitude)),
    ]
    veil = Raster.of(magnitude.copy(data=np.where(valid, np.nan, 1)), Scale("", (0, 1), "veil"))
    across, up = np.reshape(values.attrs.get("outline", ()), (-1, 2)).T
    # A raster has no entry in a legend, so an empty band of its colour stands for it.
    marks: list[Layer] = [] if valid.all() else [veil, Band("Not valid", up[:0], up[:0], up[:0], GREY, 0.6)]
    marks += [Line("The antenna's outline", across, up, MARKER, width=1.5)]
    return [chart.plus(*marks) for chart in charts]


def _is_square(magnitude: xr.DataArray) -> bool:
    height, width = (np.ptp(magnitude[dim].values) for dim in magnitude.dims)
    return bool(np.isclose(height, width, rtol=0.02))


def _curve(
    magnitude: xr.DataArray, margin: Array, valid: Array, title: str, label: str, lowest: float, top: float
) -> Chart:
    """The field along a line or at listed points, with its band of ± `margin`, on a logarithmic axis."""
    (dim,) = magnitude.dims
    x = magnitude[dim].values + 1 if dim == "point" else magnitude[dim].values  # Points are counted from 1.
    known = np.where(valid, magnitude.values, np.nan)
    lowest = max(lowest, float(np.nanmin(np.r_[known, top])) / 2)
    low, high = (np.where(valid, np.maximum(known + side * margin, lowest), lowest) for side in (-1, 1))
    layers: list[Layer] = [Band("", x, low, high, COLOURS[0]), Line("With its 95 % band", x, known)]
    if not valid.all():
        layers += [Band("Not valid", x, np.full(x.size, lowest), np.where(valid, lowest, 2 * top), GREY, 0.2)]
    return Chart(
        title,
        Axis("Point") if dim == "point" else axis_of(magnitude[dim]),
        Axis(label, (lowest, 2 * top), log=True),
        layers,
    )
