"""Levels and phases over two coordinates."""

from dataclasses import replace

import numpy as np
import xarray as xr

from nfff_core.analysis.figures import figures
from nfff_core.analysis.inspection import coefficient_map
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pictures import PatternLevels, aperture_maps
from nfff_core.model.basics import Array
from nfff_core.plot.chart import LIMIT, Chart, Line, Raster, Scale, label_at, map_chart, marker_at, named
from nfff_core.plot.frames import Result, checked, for_each_frequency, require_solution
from nfff_core.plot.rendering import Picture
from nfff_core.results.solution import Solution


def pattern(
    result: Result, *, label: str = "", floor: float = -60, frequency: float | None = None, beam: str | None = None
) -> Picture:
    """The total field over theta and phi, in dB below its peak. It is greyed out where it is not valid."""

    def draw(one: Result) -> list[Chart]:
        whole = as_pattern(one)
        return [pattern_chart(PatternLevels.of(whole, figures(whole)), floor, label)]

    return for_each_frequency(checked(result), frequency, draw, beam)


def pattern_chart(
    levels: PatternLevels, floor: float, label: str = "", marker: tuple[float, float] | None = None
) -> Chart:
    """The map of the total field, with any `marker` at a theta and a phi."""
    chart = level_map(levels.grid, named(label, "Total field"), floor, veiled=~levels.valid)
    return chart if marker is None else chart.plus(marker_at(marker[1], marker[0]))


def aperture(
    result: Result,
    z: float = 0.0,
    *,
    label: str = "",
    floor: float = -40,
    frequency: float | None = None,
    beam: str | None = None,
) -> Picture:
    """The back-projection (hologram) on the plane at `z` metres: its level, beside its phase."""
    return for_each_frequency(
        checked(result), frequency, lambda one: aperture_charts(as_pattern(one), z, floor, label), beam
    )


def aperture_charts(one: xr.Dataset, z: float, floor: float, label: str = "") -> list[Chart]:
    level, phase = aperture_maps(one, z)
    return [
        level_map(level, named(label, f"Aperture field, z = {z:g} m"), floor, square=True),
        map_chart(phase, named(label, "Its phase"), Scale("Phase (°)", (-180, 180), "phase"), square=True),
    ]


def coefficients(
    solution: Solution, *, label: str = "", floor: float = -80, frequency: float | None = None, beam: str | None = None
) -> Picture:
    """The sizes of a solution's modal coefficients, in dB below the largest."""
    return for_each_frequency(
        require_solution(solution), frequency, lambda one: [coefficient_chart(one, floor, label)], beam
    )


def coefficient_chart(solution: Solution, floor: float, label: str = "") -> Chart:
    title, sizes = coefficient_map(solution)
    return level_map(sizes, named(label, title), floor)


def level_map(
    levels: xr.DataArray, title: str, floor: float, square: bool = False, veiled: Array | None = None
) -> Chart:
    """A map of `levels` on (y, x), from 0 dB down to the `floor`. The pixels that are `veiled` are greyed out."""
    chart = map_chart(levels, title, Scale("Level (dB)", (floor, 0)), square)
    if veiled is None or not veiled.any():
        return chart
    return chart.plus(Raster.of(xr.ones_like(levels).where(veiled), Scale("", (0, 1), "veil")))


def level_maps(maps: dict[str, xr.DataArray], floor: float, square: bool = False) -> list[Chart]:
    """Maps by their titles, to be compared: they share the last one's colour bar, and the first one's extent."""
    scales = [Scale("", (floor, 0))] * (len(maps) - 1) + [Scale("Level (dB)", (floor, 0))]
    charts = [map_chart(levels, title, scale, square) for (title, levels), scale in zip(maps.items(), scales)]
    x, y = charts[0].x, charts[0].y
    return [replace(one, x=x, y=y) if (one.x.label, one.y.label) == (x.label, y.label) else one for one in charts]


def with_ka(chart: Chart, ka: float) -> Chart:
    """A map of coefficients with a line where an antenna of that `ka` stops radiating.

    That is the degree ka of spherical waves, and the orders ± ka sin θ of cylindrical ones. Plane waves of any antenna stop
    at the visible circle, so theirs has that.
    """
    turn = np.linspace(0, 2 * np.pi, 121)
    if chart.x.label == "degree n":
        top = (chart.y.limits or (0, ka))[1]
        x, y, at = np.full(2, ka), np.array([-top, top]), (ka, 0.75 * top, "ka")
    elif chart.x.label == "order n":
        x, y, at = ka * np.sin(turn), np.cos(turn), (ka, 0, "ka")
    else:
        x, y, at = np.sin(turn), np.cos(turn), (0.7, 0.7, "k")
    return chart.plus(Line("", x, y, LIMIT, "dashed", 3), label_at(*at, LIMIT))
