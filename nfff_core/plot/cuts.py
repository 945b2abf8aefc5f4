"""A pattern along one cut."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from nfff_core.analysis.figures import figures
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pictures import PatternLevels, compared
from nfff_core.analysis.polarization import BASES
from nfff_core.model.basics import Array, amplitude_db
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.model.pattern import require_phase
from nfff_core.model.scan import pick_frequency
from nfff_core.plot.style import (
    COLOURS,
    ERROR,
    GREY,
    Picture,
    Result,
    checked,
    dimension,
    for_each_frequency,
    line,
    named,
    overlaid,
    styled,
)

SCALES = {"db": ("Level", "dB"), "dbi": ("Directivity", "dBi"), "dbv": ("Field", "dBV"), "phase": ("Phase", "°")}
PARTS = ("total", "co", "cross")
_HEADROOM_DB = 3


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
    """
    if scale not in SCALES:
        raise InputError(f"scale must be one of {', '.join(SCALES)}, not {scale!r}.")
    floor = checked_number("floor", floor, -400, -1)

    def draw(one: Result) -> Picture:
        pattern = as_pattern(one)
        title, levels, found, peak = _levels(pattern, phi, theta, basis, reference)
        top = {"dbi": found.directivity_dbi.item(), "dbv": float(amplitude_db(peak))}.get(scale, 0.0)
        if np.isnan(top):
            raise InputError(f"This pattern has no directivity, so draw it in dB. {found.note.item()}")
        if scale == "phase":
            require_phase(pattern, "This picture")
            points = levels.angle, levels.phase.where(levels.valid)
            axes = dimension(levels.along, "°"), dimension(*SCALES[scale])
            return overlaid([line(points, *axes, label, title=title, ylim=(-185, 185))])
        return cut_of(levels, title, label, parts, floor, top, scale)

    return for_each_frequency(checked(result), frequency, draw)


def cut_of(
    levels: xr.Dataset, title: str, label: str, parts: Sequence[str], floor: float, top: float = 0.0, scale: str = "db"
) -> Picture:
    """One of the cuts of `PatternLevels`, with `top` added to its levels."""
    x, y, angle = dimension(levels.along, "°"), dimension(*SCALES[scale]), levels.angle.values
    frame = {"title": title, "ylim": (top + floor, top + _HEADROOM_DB), "xlim": (angle[0], angle[-1])}

    def shown(values: xr.DataArray | Array) -> Array:
        return top + np.maximum(np.asarray(values), floor - 1)

    def band(low: Array, high: Array, name: str, colour: str, alpha: float) -> Picture:
        area = hv.Area((angle, shown(low), shown(high)), x, [y, "upper"], label=name)
        paper = {"linewidth": 0, "facecolor": colour, "show_legend": True}
        return styled(area, {"line_alpha": 0, "show_legend": True}, paper, color=colour, alpha=alpha, **frame)

    bottom, elements = np.full(angle.size, floor - 1), []
    chosen = _chosen(levels, parts)
    for part, name in chosen.items():
        dashes = "dashed" if part == "cross" else "solid"
        group = "Cross" if part == "cross" else "Main"
        entry = named(label, "" if label and len(chosen) == 1 else name)
        elements.append(line((angle, shown(levels[name])), x, y, entry, group, linestyle=dashes, **frame))
    if "error" in levels.coords:
        elements.append(band(bottom, np.where(levels.valid, levels.error, bottom), "Estimated error", ERROR, 0.35))
    if "sigma" in levels.coords:
        elements.append(
            band(levels.band_low.values, levels.band_high.values, named(label, "95 % band"), COLOURS[2], 0.4)
        )
    if not levels.valid.all():
        elements.append(band(bottom, np.where(levels.valid, bottom, _HEADROOM_DB), "Not valid", GREY, 0.2))
    return overlaid(elements)


def polar(
    result: Result,
    phi: float | None = None,
    *,
    theta: float | None = None,
    label: str = "",
    parts: Sequence[str] = ("total",),
    floor: float = -40,
    frequency: float | None = None,
) -> Picture:
    """The valid part of a cut on polar axes, in dB below the peak. The arguments are those of `cut`."""
    floor = checked_number("floor", floor, -400, -1)

    def draw(one: Result) -> Picture:
        title, levels, _, _ = _levels(as_pattern(one), phi, theta, "auto", None)
        # Theta runs clockwise from the top, and phi anticlockwise from the right.
        turn = (lambda a: 1j * np.exp(-1j * np.radians(a))) if theta is None else (lambda a: np.exp(1j * np.radians(a)))
        x, y = hv.Dimension("across"), hv.Dimension("up")
        frame: dict[str, Any] = {
            "title": title,
            "xaxis": None,
            "yaxis": None,
            "show_grid": False,
            "xlim": (-1.2, 1.2),
            "ylim": (-1.2, 1.2),
        }
        square: dict[str, Any] = {
            "screen": {"responsive": False, "width": 420, "height": 420, "data_aspect": 1},
            "paper": {"aspect": "equal"},
        }
        rings, spokes = np.arange(0, floor, -10 * np.ceil(-floor / 50)), np.arange(-150, 181, 30)
        paths = [(1 - one / floor) * turn(np.arange(361)) for one in rings] + [
            turn(one) * np.array([0, 1]) for one in spokes
        ]
        places = np.r_[1.1 * turn(spokes), (0.95 - rings / floor) * turn(105)]
        texts = [f"{one}°" for one in spokes] + [f"{one:zg} dB" for one in rings]
        elements = [
            styled(
                hv.Path([(one.real, one.imag) for one in paths], [x, y]), **square, color=GREY, linewidth=0.5, **frame
            ),
            styled(
                hv.Labels((places.real, places.imag, texts), [x, y], "text"),
                square["screen"] | {"text_font_size": "8pt", "text_color": GREY},
                square["paper"] | {"size": 7, "color": "#555555"},
                **frame,
            ),
        ]
        for part, name in _chosen(levels, parts).items():
            trace = np.where(levels.valid, np.maximum(1 - levels[name].values / floor, 0), np.nan) * turn(
                levels.angle.values
            )
            entry = named(label, "" if label and part == "total" else name)
            elements.append(line((trace.real, trace.imag), x, y, entry, **square, **frame))
        return hv.Overlay(elements)

    return for_each_frequency(checked(result), frequency, draw)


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
) -> Picture:
    """The equivalent error level along a cut: the complex difference over the result's peak. It overlays on `cut`.

    If `scaled`, the `reference` is first multiplied by the complex factor that fits best, as one in other units needs.
    """

    def draw(one: Result) -> Picture:
        ours = as_pattern(one)
        theirs = pick_frequency(as_pattern(reference), float(ours.frequency[0]))
        title, levels, _, _ = _levels(ours, phi, theta, "auto", None)
        points = levels.angle, np.maximum(compared(levels, ours, theirs, scaled)[1], floor - 1)
        axes = dimension(levels.along, "°"), dimension(*SCALES["db"])
        return overlaid([line(points, *axes, label, "Difference", color=GREY, title=title, ylim=(floor, _HEADROOM_DB))])

    return for_each_frequency(checked(result), frequency, draw)


def _levels(
    pattern: xr.Dataset, phi: float | None, theta: float | None, basis: str, reference: float | None
) -> tuple[str, xr.Dataset, xr.Dataset, float]:
    """The cut's title and levels, the pattern's figures, and its peak in volts."""
    if phi is not None and theta is not None:
        raise InputError("A cut is at one phi or at one theta. Give one of them.")
    if basis not in ("auto", *BASES):
        raise InputError(f"basis must be one of auto, {', '.join(BASES)}, not {basis!r}.")
    phi = None if phi is None else checked_number("phi", phi, -360, 360)
    theta = None if theta is None else checked_number("theta", theta, 0, 180)
    found = figures(pattern, reference=reference)
    levels = PatternLevels.of(pattern, found, phi, basis, reference, theta)
    title, chosen = list(levels.cuts.items())[theta is not None]
    if not chosen.valid.any() and pattern.valid.any():
        raise InputError(f"The pattern has no valid direction in this cut ({title}). Choose one that it holds.")
    return title, chosen, found, levels.peak


def _chosen(levels: xr.Dataset, parts: Sequence[str]) -> dict[str, str]:
    """The variable of each of the `parts`. A pattern that has only its total gives that."""
    parts = [parts] if isinstance(parts, str) else parts
    if not parts or set(parts) - set(PARTS):
        raise InputError(f"parts must be some of {', '.join(PARTS)}, not {parts!r}.")
    held = dict(zip(PARTS, (str(name) for name in levels.data_vars if name != "valid")))
    return {part: held[part] for part in parts if part in held} or held
