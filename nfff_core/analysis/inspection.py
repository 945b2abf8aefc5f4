"""A scan as pictures: where its points are, and what was read there."""

import numpy as np
import xarray as xr

from nfff_core.basics import power_db
from nfff_core.fit import readings_of
from nfff_core.fit.phaseless.coherence import groups_of, sheets_of
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.recognise import recognise_or
from nfff_core.geometry.surfaces import Surface
from nfff_core.settings import Settings
from nfff_core.solution import Fit

_MOST_PIXELS = 240


def surface_of(scan: xr.Dataset, fit: Fit) -> Surface:
    """The one to unroll the scan on. That of the expansion will do for a scan of no simple shape."""
    if fit.report.geometry == fit.expansion.name:
        return fit.expansion.surface
    readings = readings_of(scan, 0)
    return recognise_or(*readings.some(), fit.expansion.surface)


def near_field_map(scan: xr.Dataset, surface: Surface, unit: str = "m", length: float = 1.0) -> xr.DataArray:
    """The level of the first frequency in dB below its peak, on the unrolled surface; NaN where nothing was measured.

    Each pixel shows its nearest sample, on the first of several surfaces. Lengths are given in `unit`, which is `length` metres.
    """
    readings = readings_of(scan, 0)
    if "surface" in scan or groups_of(readings, Settings()) is not None:
        readings = readings.at_points(np.bincount(readings.point_of, sheets_of(readings, surface) == 0) > 0)
    layout = Layout(surface, readings.points)
    power = np.bincount(readings.point_of, np.abs(readings.values) ** 2) * np.minimum(1, 2 / readings.readings_at)
    axes = [
        np.linspace(values.min(), values.max(), int(np.clip(3 * np.ptp(values) / step, 60, _MOST_PIXELS)))
        for values, step in zip((layout.u, layout.v), layout.steps)
    ]
    u, v = np.meshgrid(*axes, indexing="ij")
    gap, nearest = layout.tree.query(
        surface.flatten(u, v, layout.mean_distance), distance_upper_bound=2.5 * layout.spacing
    )
    level = np.where(np.isfinite(gap), power_db(np.r_[power, 0][nearest] / power.max()), np.nan)
    symbols = {"theta": "θ", "phi": "φ"}
    coordinates = {
        name: (
            name,
            np.degrees(values) if angular else values / length,
            {"long_name": symbols.get(name, name), "units": "°" if angular else unit},
        )
        for name, angular, values in zip(surface.axes, surface.angular, axes)
    }
    image = xr.DataArray(level, coordinates, surface.axes[:2], "near_field", {"units": "dB"})
    return image if surface.wraps[1] else image.T


def distance_offsets(scan: xr.Dataset, surface: Surface) -> np.ndarray:
    """How far each point lies outside the scan's median surface, in metres."""
    distance = surface.coordinates(scan.position.values)[2]
    return distance - np.median(distance)
