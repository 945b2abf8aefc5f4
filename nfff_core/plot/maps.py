"""Levels and phases over two coordinates."""

from dataclasses import replace

import numpy as np
import xarray as xr

from nfff_core.analysis.figures import figures
from nfff_core.analysis.inspection import coefficient_map
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pattern_levels import PatternLevels, aperture_maps
from nfff_core.model.basics import Array
from nfff_core.plot.chart import LIMIT, Chart, Line, Raster, Scale, label_at, map_chart, marker_at, with_label
from nfff_core.plot.frames import Result, checked_result, for_each_frequency, require_solution
from nfff_core.plot.rendering import Picture
from nfff_core.results.solution import Solution


def pattern(
    result: Result, *, label: str = "", floor: float = -60, frequency: float | None = None, beam: str | None = None
) -> Picture:
    """The total field over theta and phi, in dB below its peak. It is greyed out where it is not valid."""

    def draw(single: Result) -> list[Chart]:
        sampled = as_pattern(single)
        return [pattern_chart(PatternLevels.of(sampled, figures(sampled)), floor, label)]

    return for_each_frequency(checked_result(result), frequency, draw, beam)


def pattern_chart(
    levels: PatternLevels, floor: float, label: str = "", marker: tuple[float, float] | None = None
) -> Chart:
    """The map of the total field, with any `marker` at a theta and a phi."""
    chart = level_map(levels.grid, with_label(label, "Total field"), floor, veiled=~levels.valid)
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
        checked_result(result), frequency, lambda single: aperture_charts(as_pattern(single), z, floor, label), beam
    )


def aperture_charts(sampled: xr.Dataset, z: float, floor: float, label: str = "") -> list[Chart]:
    """The level and the phase of one frequency's pattern, back-projected to the plane at `z` metres."""
    level, phase = aperture_maps(sampled, z)
    return [
        level_map(level, with_label(label, f"Aperture field, z = {z:g} m"), floor, square=True),
        map_chart(phase, with_label(label, "Its phase"), Scale("Phase (°)", (-180, 180), "phase"), square=True),
    ]


def coefficients(
    solution: Solution, *, label: str = "", floor: float = -80, frequency: float | None = None, beam: str | None = None
) -> Picture:
    """The sizes of a solution's modal coefficients, in dB below the largest."""
    return for_each_frequency(
        require_solution(solution), frequency, lambda single: [coefficient_chart(single, floor, label)], beam
    )


def coefficient_chart(solution: Solution, floor: float, label: str = "") -> Chart:
    """The map of a solution's modal coefficients at one frequency."""
    title, sizes = coefficient_map(solution)
    return level_map(sizes, with_label(label, title), floor)


def level_map(
    levels: xr.DataArray, title: str, floor: float, square: bool = False, veiled: Array | None = None
) -> Chart:
    """A map of `levels` on (y, x), from 0 dB down to the `floor`. The pixels that are `veiled` are greyed out."""
    chart = map_chart(levels, title, Scale("Level (dB)", (floor, 0)), square)
    if veiled is None or not veiled.any():
        return chart
    return chart.plus(Raster.of(xr.ones_like(levels).where(veiled), Scale("", (0, 1), "veil")))


def level_maps(maps: dict[str, xr.DataArray], floor: float, square: bool = False) -> list[Chart]:
    """Maps by their titles, to be compared: they share the last map's colour bar, and the first map's extent."""
    scales = [Scale("", (floor, 0))] * (len(maps) - 1) + [Scale("Level (dB)", (floor, 0))]
    charts = [map_chart(levels, title, scale, square) for (title, levels), scale in zip(maps.items(), scales)]
    x, y = charts[0].x, charts[0].y
    return [
        replace(chart, x=x, y=y) if (chart.x.label, chart.y.label) == (x.label, y.label) else chart for chart in charts
    ]


def with_ka(chart: Chart, ka: float) -> Chart:
    """A map of coefficients with a line where an antenna of that `ka` stops radiating.

    That is the degree ka of spherical waves, and the orders ± ka sin θ of cylindrical ones. Plane waves of any antenna stop
    at the visible circle, so theirs has that.
    """
    angle = np.linspace(0, 2 * np.pi, 121)
    if chart.x.label == "degree n":
        top = (chart.y.limits or (0, ka))[1]
        x, y = np.full(2, ka), np.array([-top, top])
        label = label_at(ka, 0.75 * top, "ka", LIMIT)
    elif chart.x.label == "order n":
        x, y = ka * np.sin(angle), np.cos(angle)
        label = label_at(ka, 0, "ka", LIMIT)
    else:
        x, y = np.sin(angle), np.cos(angle)
        label = label_at(0.7, 0.7, "k", LIMIT)
    return chart.plus(Line("", x, y, LIMIT, "dashed", width=3), label)
