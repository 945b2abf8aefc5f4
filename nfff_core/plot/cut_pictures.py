"""The pictures of a result along one cut. Several beams are overlaid."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from nfff_core.analysis.beam_cuts import BeamCuts
from nfff_core.analysis.figures import figures
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pattern_levels import PatternLevels, comparison_along_cuts
from nfff_core.analysis.polarization import BASES
from nfff_core.model.basics import amplitude_db
from nfff_core.model.beams import beam_names
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.model.pattern import require_phase
from nfff_core.model.scan import pick_frequency
from nfff_core.plot.beams import beam_chart, beam_lines, phase_lines, with_count
from nfff_core.plot.chart import GREY, Axis, Chart, Line
from nfff_core.plot.cuts import (
    SCALES,
    cut_layers,
    floor_showing,
    level_chart,
    polar_chart,
    polar_lines_chart,
    too_small_to_draw,
)
from nfff_core.plot.frames import Result, checked_result, for_each_frequency
from nfff_core.plot.rendering import Picture

_OVERLAY_FLOOR_DB = -120
"""A picture that can be overlaid keeps its curves down to here, since it may get another picture's floor."""
_PHASE_AXIS = Axis(SCALES["phase"], (-185, 185))


def cut(
    result: Result,
    phi: float | None = None,
    *,
    theta: float | None = None,
    label: str = "",
    scale: str = "db",
    parts: Sequence[str] = ("co", "cross"),
    basis: str = "auto",
    reference: float | None = None,
    floor: float = -60,
    frequency: float | None = None,
    beam: str | None = None,
) -> Picture:
    """A cut of a solution or a pattern, with its estimated error and the directions that are not valid.

    Args:
        phi, theta: the plane or the cone, in degrees; by default the plane through the peak.
        label: the result's name in the legend.
        scale: "db" below the peak, "dbi", "dbv" for the absolute field, or the co-polar "phase".
        parts: any of "total", "co" and "cross".
        basis, reference: as for `polarization`; by default those that the figures use.
        floor: how far below the peak the picture reaches, in dB.
        frequency: in hertz; by default a slider has them all.
        beam: the name of one; by default all are overlaid, with "db" below the strongest one's peak.
    """
    if scale not in SCALES:
        raise InputError(f"scale must be one of {', '.join(SCALES)}, not {scale!r}.")
    floor = checked_number("floor", floor, -400, -1)

    def draw(single: Result) -> list[Chart]:
        pattern = require_phase(as_pattern(single), "This picture") if scale == "phase" else as_pattern(single)
        if beam_names(pattern):
            return [_overlaid_beams(_beam_cuts(pattern, phi, theta, basis, reference), scale, parts, floor, label)]
        title, levels, table, peak = _cut_levels(pattern, phi, theta, basis, reference)
        top = _peak_level(scale, table, peak)
        if scale == "phase":
            line = Line(label, levels.angle.values, levels.phase.where(levels.valid).values, style_group="Main")
            return [Chart(title, Axis(f"{levels.along} (°)"), _PHASE_AXIS, [line])]
        layers = cut_layers(levels, label, parts, min(floor, _OVERLAY_FLOOR_DB))
        return [
            level_chart(title, levels.along, levels.angle.values, layers, floor, top, scale, depth=_OVERLAY_FLOOR_DB)
        ]

    return for_each_frequency(checked_result(result), frequency, draw, beam, overlays_beams=True)


def _peak_level(scale: str, table: xr.Dataset, peak: float) -> float:
    """The level of a `peak` in volts on that `scale`, from its pattern's figures."""
    top = {"dbi": table.directivity_dbi.item(), "dbv": float(amplitude_db(peak))}.get(scale, 0.0)
    if np.isnan(top):
        raise InputError(f"This pattern has no directivity, so draw it in dB. {table.note.item()}")
    return top


def _overlaid_beams(beams: BeamCuts, scale: str, parts: Sequence[str], floor: float, label: str) -> Chart:
    """The first cut of all `beams` in one chart."""
    title, cuts = next(iter(beams.cuts.items()))
    if scale == "phase":
        along = next(iter(cuts.values())).along
        return Chart(with_count(title, cuts), Axis(f"{along} (°)"), _PHASE_AXIS, phase_lines(cuts, label))
    tops = {name: _peak_level(scale, beams.tables[name], peak) for name, peak in beams.peaks.items()}
    return beam_chart(title, cuts, beams.offsets if scale == "db" else tops, floor, parts, scale, label)


def polar(
    result: Result,
    phi: float | None = None,
    *,
    theta: float | None = None,
    label: str = "",
    parts: Sequence[str] = ("total",),
    floor: float = -40,
    frequency: float | None = None,
    beam: str | None = None,
) -> Picture:
    """The valid part of a cut on polar axes, in dB below the peak. The arguments are those of `cut`."""
    floor = checked_number("floor", floor, -400, -1)

    def draw(single: Result) -> list[Chart]:
        if beam_names(single):
            beams = _beam_cuts(as_pattern(single), phi, theta, basis="auto", reference=None)
            title, cuts = next(iter(beams.cuts.items()))
            lines = beam_lines(cuts, beams.offsets, parts, label)
            along = next(iter(cuts.values())).along
            return [polar_lines_chart(lines, along, with_count(title, cuts), floor)]
        title, levels, _, _ = _cut_levels(as_pattern(single), phi, theta, basis="auto", reference=None)
        return [polar_chart(levels, title, floor, label, parts)]

    return for_each_frequency(checked_result(result), frequency, draw, beam, overlays_beams=True)


def difference(
    result: Result,
    reference: Result,
    phi: float | None = None,
    *,
    theta: float | None = None,
    label: str = "Difference",
    scaled: bool = False,
    floor: float = -60,
    frequency: float | None = None,
    beam: str | None = None,
) -> Picture:
    """The equivalent error level along a cut: the complex difference over the result's peak. It overlays on `cut`.

    If `scaled`, the `reference` is first multiplied by the complex factor that fits best, as one in other units needs.
    The picture reaches below the `floor` if the whole difference lies there. Each beam is compared with its namesake.
    """

    def draw(single: Result, single_reference: Result) -> list[Chart]:
        pattern = as_pattern(single)
        reference_pattern = pick_frequency(as_pattern(single_reference), float(pattern.frequency[0]))
        title, levels, _, _ = _cut_levels(pattern, phi, theta, basis="auto", reference=None)
        angle = levels.angle.values
        _, error_db = comparison_along_cuts({title: levels}, pattern, reference_pattern, scaled)[title]
        line = Line(label, angle, error_db, GREY, style_group="Difference", keep_colour=True)
        layers = [line, *too_small_to_draw(angle, {label: error_db}, floor)]
        return [
            level_chart(title, levels.along, angle, layers, floor_showing(floor, [error_db]), depth=_OVERLAY_FLOOR_DB)
        ]

    return for_each_frequency(checked_result(result), frequency, draw, beam, beside=[reference])


def _cut_levels(
    pattern: xr.Dataset, phi: float | None, theta: float | None, basis: str, reference: float | None
) -> tuple[str, xr.Dataset, xr.Dataset, float]:
    """The cut's title and levels, the pattern's figures, and its peak in volts."""
    phi, theta = _checked_cut(phi, theta, basis)
    table = figures(pattern, reference=reference)
    levels = PatternLevels.of(pattern, table, phi, basis, reference, theta)
    cuts = list(levels.cuts.items())
    title, chosen = cuts[0] if theta is None else cuts[1]  # The plane comes first, and any cone second.
    _require_valid(pattern, title, [chosen])
    return title, chosen, table, levels.peak


def _beam_cuts(
    pattern: xr.Dataset, phi: float | None, theta: float | None, basis: str, reference: float | None
) -> BeamCuts:
    beams = BeamCuts.of(pattern, None, *_checked_cut(phi, theta, basis), basis, reference)
    title, cuts = next(iter(beams.cuts.items()))
    _require_valid(pattern, title, list(cuts.values()))
    return beams


def _checked_cut(phi: float | None, theta: float | None, basis: str) -> tuple[float | None, float | None]:
    if phi is not None and theta is not None:
        raise InputError("A cut is at one phi or at one theta. Give one of them.")
    if basis not in ("auto", *BASES):
        raise InputError(f"basis must be one of auto, {', '.join(BASES)}, not {basis!r}.")
    phi = None if phi is None else checked_number("phi", phi, -360, 360)
    theta = None if theta is None else checked_number("theta", theta, 0, 180)
    return phi, theta


def _require_valid(pattern: xr.Dataset, title: str, cuts: Sequence[xr.Dataset]) -> None:
    if pattern.valid.any() and not any(levels.valid.any() for levels in cuts):
        raise InputError(f"The pattern has no valid direction in this cut ({title}). Choose one that it holds.")
