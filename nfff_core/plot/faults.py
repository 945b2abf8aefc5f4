"""The range's health: where and when a scan misses the fit, what a correction changed, and a sweep's delays."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.analysis.figures import figures
from nfff_core.analysis.inspection import health_and_before
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pattern_levels import PatternLevels, comparisons_along_cuts
from nfff_core.corrections.gating import profile_of
from nfff_core.corrections.options import GATE
from nfff_core.model.basics import Array, power_db
from nfff_core.model.beams import pick_beam, require_one_beam
from nfff_core.model.errors import InputError
from nfff_core.model.scan import Sweep
from nfff_core.plot.chart import COLOURS, MARKER, Axis, Band, Chart, Dots, Layer, Line, Scale, with_label
from nfff_core.plot.cuts import cut_charts
from nfff_core.plot.frames import as_picture, for_each_frequency, require_solution
from nfff_core.plot.rendering import Picture
from nfff_core.plot.scans import unrolled
from nfff_core.results.solution import Solution
from nfff_core.run.options import settings_from
from nfff_core.run.stages import staged

_SPAN_DB = 40
"""The range of the misfit's colour scale."""
_FLOOR_DB = -70
"""The lowest level of a delay profile."""


def health(solution: Solution, *, label: str = "", frequency: float | None = None, beam: str | None = None) -> Picture:
    """What the fit leaves of the readings as they were recorded, over the scan and against time, with the outliers marked.

    If faults were removed, the cuts before and after follow. It needs a fresh solution, since a saved one lacks the misfit.
    """

    def draw(single: Solution) -> list[Chart]:
        if not (charts := misfit_charts(single, label)):
            raise InputError("This solution holds no misfit to draw. Transform the scan again, by modes or by sources.")
        return charts + correction_charts(single, floor=-60) + gate_charts(single)

    return for_each_frequency(require_solution(solution), frequency, draw, beam)


def misfit_charts(solution: Solution, label: str = "") -> list[Chart]:
    """The misfit over the unrolled scan and against time; none if the solution does not hold it."""
    misfit, _ = health_and_before(solution)
    if misfit is None:
        return []
    (x, across), (y, up) = unrolled(misfit.surface, misfit.places)
    order = misfit.level.argsort()  # The largest misfits are drawn last, on top.
    spoiled = misfit.spoiled
    # The outliers have their own colour, and would push all other readings off the scale.
    top = float(np.ceil(misfit.level.max(where=~spoiled, initial=misfit.level.min())))
    level = np.maximum(misfit.level, top - 2 * _SPAN_DB)
    colours = Dots(
        across[order], up[order], size=5, values=level[order], scale=Scale("Misfit (dB)", (top - _SPAN_DB, top))
    )
    over_the_scan = Chart(with_label(label, "Misfit over the scan"), x, y, [colours])
    axes = Axis("Time (s)" if misfit.has_times else "Row of the scan"), Axis("Misfit (dB of the strongest reading)")
    in_time = Chart(with_label(label, "Misfit in turn"), *axes, [Dots(misfit.times, level, size=3)])
    if not spoiled.any():
        return [over_the_scan, in_time]
    return [
        replace(chart, title=f"{chart.title}; outliers in pink").plus(Dots(u[spoiled], v[spoiled], MARKER, 7))
        for chart, u, v in ((over_the_scan, across, up), (in_time, misfit.times, level))
    ]


def correction_charts(solution: Solution, floor: float) -> list[Chart]:
    """Both cuts after the range's faults were removed, over those before; none if none was removed."""
    _, before = health_and_before(solution)
    if before is None:
        return []
    pattern = as_pattern(solution)
    levels = PatternLevels.of(pattern, figures(pattern))
    return cut_charts(
        levels, floor, comparisons_along_cuts(levels, pattern, {"Uncorrected": as_pattern(before)}, scaled=False)
    )


def delays(scan: xr.Dataset, *, label: str = "", beam: str | None = None, **options: Any) -> Picture:
    """A sweep's power against delay, with each point's own flight time taken out, as at the scan's mean distance.

    `options` are those of `transform`, of which `gate`, `center` and `time_convention` count. A gate is shaded.
    """
    return as_picture(delay_chart(require_one_beam(pick_beam(scan, beam), "A delay profile"), options, label))


def delay_chart(scan: xr.Dataset, options: dict[str, Any], label: str = "") -> Chart:
    """A sweep's delay profile, with the gate that the `options` of `transform` ask for."""
    settings = settings_from(options)
    profile = profile_of(staged(Sweep.of(scan), settings.without([GATE])), settings)
    return _profile_chart(profile.drawn(settings[GATE] and profile.gate(settings[GATE])), label)


def gate_charts(solution: Solution) -> list[Chart]:
    """The delay profile with its gate; none if the solution was not gated, or does not hold that."""
    misfit, _ = health_and_before(solution)
    return [] if misfit is None or misfit.delays is None else [_profile_chart(misfit.delays, "")]


def _profile_chart(profile: Array, label: str) -> Chart:
    """The chart of a `profile` with three rows: the delays in seconds, the relative power, and whether the gate passes each."""
    seconds, power, in_gate = profile
    nanoseconds = 1e9 * seconds
    bottom = np.full(seconds.size, _FLOOR_DB - 5.0)
    layers: list[Layer] = [Line(label or "Mean over the points", nanoseconds, power_db(power), style_group="Main")]
    if in_gate.any():
        layers.append(Band("Gate", nanoseconds, bottom, np.where(in_gate, 3, bottom), COLOURS[2], 0.25))
    return Chart("Delay profile", Axis("Delay (ns)"), Axis("Level (dB)", (_FLOOR_DB, 3)), layers)
