"""Levels and phases over two coordinates."""

import holoviews as hv
import numpy as np
import xarray as xr

from nfff_core.analysis.figures import figures
from nfff_core.analysis.inspection import coefficient_map, near_field_map
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pictures import PatternLevels, aperture_maps
from nfff_core.fields.readings import Readings
from nfff_core.fields.solution import Solution
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.scan import check_scan
from nfff_core.plot.style import COLOURS, Picture, Result, checked, dimension, for_each_frequency, named, styled

LEVEL, PHASE = dimension("Level", "dB"), dimension("Phase", "°")
_MOST_PIXELS, _MOST_POINTS = 361, 20_000
"""Along a side of a map, and in a plot of points. More would only make a notebook large."""


def pattern(result: Result, *, label: str = "", floor: float = -60, frequency: float | None = None) -> Picture:
    """The total field over theta and phi, in dB below its peak. It is blank where it is not valid."""

    def draw(one: Result) -> Picture:
        whole = as_pattern(one)
        return pattern_of(PatternLevels.of(whole, figures(whole)), label, floor)

    return for_each_frequency(checked(result), frequency, draw)


def pattern_of(levels: PatternLevels, label: str, floor: float) -> Picture:
    return image(levels.grid.where(levels.valid), named(label, "Total field"), (floor, 0))


def aperture(
    result: Result, z: float = 0.0, *, label: str = "", floor: float = -40, frequency: float | None = None
) -> Picture:
    """The back-projection (hologram) on the plane at `z` metres: its level, beside its phase."""

    def part(index: int) -> Picture:
        return for_each_frequency(result, frequency, lambda one: aperture_of(as_pattern(one), z, label, floor)[index])

    result = checked(result)
    return part(0) + part(1)


def aperture_of(one: xr.Dataset, z: float, label: str, floor: float) -> list[Picture]:
    level, phase = aperture_maps(one, z)
    return [
        image(level, named(label, f"Aperture field, z = {z:g} m"), (floor, 0), square=True),
        image(phase, named(label, "Its phase"), (-180, 180), PHASE, square=True),
    ]


def coefficients(solution: Solution, *, label: str = "", floor: float = -80, frequency: float | None = None) -> Picture:
    """The sizes of a solution's modal coefficients, in dB below the largest."""

    def draw(one: Solution) -> Picture:
        title, sizes = coefficient_map(one)
        return image(sizes, named(label, title), (floor, 0))

    return for_each_frequency(require_solution(solution), frequency, draw)


def near_field(scan: xr.Dataset, *, label: str = "", floor: float = -60, frequency: float | None = None) -> Picture:
    """The level of a scan's readings on its unrolled surface, in dB below the strongest."""

    def draw(one: xr.Dataset) -> Picture:
        return image(
            near_field_map(one, Readings.of(one).electric.surface_or(Sphere())), named(label, "Near field"), (floor, 0)
        )

    return for_each_frequency(check_scan(scan), frequency, draw)


def scan(scan: xr.Dataset, *, label: str = "") -> Picture:
    """Where the probe was, on the unrolled surface. Of a large scan it shows every few points."""
    scan = check_scan(scan)
    surface = Readings.of(scan).electric.surface_or(Sphere())
    places = surface.coordinates(scan.position.values[:: 1 + scan.sizes["point"] // _MOST_POINTS])
    symbols = {"theta": "θ", "phi": "φ"}
    axes: list[tuple[hv.Dimension, Array]] = [
        (dimension(symbols.get(name, name), "°" if angular else "m"), np.degrees(values) if angular else values)
        for name, angular, values in zip(surface.axes, surface.angular, places)
    ]
    names, values = zip(*(axes[::-1] if surface.wraps[1] else axes))
    points = hv.Points(values, list(names), label=label)
    return styled(points, color=hv.Cycle(list(COLOURS)), s=2, title=f"{scan.sizes['point']:,} points")


def image(
    values: xr.DataArray, title: str, limits: tuple[float, float], colour: hv.Dimension = LEVEL, square: bool = False
) -> Picture:
    """A map whose colours span the `limits`. The rows of `values` run up the picture."""
    values = values.isel({dim: slice(None, None, -(-size // _MOST_PIXELS)) for dim, size in values.sizes.items()})
    y, x = (values[dim] for dim in values.dims)
    axes = [dimension(str(axis.attrs.get("long_name", axis.name)), axis.attrs.get("units")) for axis in (x, y)]
    is_even = all(axis.size > 1 and np.ptp(np.diff(axis)) <= 1e-4 * abs(np.diff(axis)[0]) for axis in (x, y))
    element = (hv.Image if is_even else hv.QuadMesh)(
        (x.values, y.values, values.values.astype(np.float32)), axes, colour
    )
    return styled(
        element,
        {"tools": ["hover"]} | ({"responsive": False, "width": 440, "height": 360} if square else {}),
        {"aspect": "equal"} if square else {},
        title=title,
        cmap="twilight_shifted" if colour is PHASE else "viridis",
        clim=limits,
        colorbar=True,
        clabel=colour.label,
        show_grid=False,
    )


def require_solution(solution: Solution) -> Solution:
    if not isinstance(solution, Solution):
        raise InputError("This picture needs a solution, as transform gives it or --solution saves it.")
    return solution
