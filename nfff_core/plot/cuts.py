"""A pattern along one cut."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core.analysis.figures import figures
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pictures import PatternLevels, compared
from nfff_core.analysis.polarization import BASES
from nfff_core.model.basics import Array, amplitude_db
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.model.pattern import require_phase
from nfff_core.model.scan import pick_frequency
from nfff_core.plot.chart import COLOURS, ERROR, GREY, Axis, Band, Chart, Layer, Line, Words, marker_at, named
from nfff_core.plot.frames import Result, checked, for_each_frequency
from nfff_core.plot.rendering import Picture

SCALES = {"db": "Level (dB)", "dbi": "Directivity (dBi)", "dbv": "Field (dBV)", "phase": "Phase (°)"}
PARTS = ("total", "co", "cross")
Others = Mapping[str, tuple[Array, Array]]
"""By name, another pattern's level along a cut and that of its difference, in dB."""
_HEADROOM_DB = 3
_BELOW_DB = 5
"""A curve stops this far below the floor: out of sight, but not so far that a null's dashes take long to draw."""
_DEEPEST_DB = -110
"""A plot reaches down to a difference as small as this. One that is smaller still gets a note."""
_OVERLAY_FLOOR_DB = -120
"""A picture that can be overlaid keeps its curves down to here, since it may get another picture's floor."""
_IN_SIGHT_DB = 10
"""How much of a difference's top a plot shows at least."""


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

    def draw(one: Result) -> list[Chart]:
        pattern = as_pattern(one)
        title, levels, found, peak = _levels(pattern, phi, theta, basis, reference)
        top = {"dbi": found.directivity_dbi.item(), "dbv": float(amplitude_db(peak))}.get(scale, 0.0)
        if np.isnan(top):
            raise InputError(f"This pattern has no directivity, so draw it in dB. {found.note.item()}")
        if scale == "phase":
            require_phase(pattern, "This picture")
            line = Line(label, levels.angle.values, levels.phase.where(levels.valid).values, turn="Main")
            return [Chart(title, Axis(f"{levels.along} (°)"), Axis(SCALES[scale], (-185, 185)), [line])]
        layers = cut_layers(levels, label, parts, min(floor, _OVERLAY_FLOOR_DB))
        return [level_chart(title, levels.along, levels.angle.values, layers, floor, top, scale, _OVERLAY_FLOOR_DB)]

    return for_each_frequency(checked(result), frequency, draw)


def cut_charts(levels: PatternLevels, floor: float, others: Mapping[str, Others], label: str = "") -> list[Chart]:
    """Both cuts of a pattern. `others` has, for each cut's title, the patterns to draw over it with their differences."""
    charts, floor = [], floor_showing(floor, differences_in(others))
    for title, one in levels.cuts.items():
        angle, own = one.angle.values, others.get(title, {})
        layers = cut_layers(one, label, PARTS if own else PARTS[1:], floor, apart=True) + other_layers(
            angle, own, floor
        )
        charts.append(level_chart(title, one.along, angle, layers, floor))
    return charts


def differences_in(others: Mapping[str, Others]) -> list[Array]:
    """Each other pattern's difference along each cut."""
    return [difference for by_name in others.values() for _, difference in by_name.values()]


def floor_showing(floor: float, differences: Iterable[Array]) -> float:
    """The `floor`, or a round level below it if the top of one of the `differences` would be out of sight."""
    tops = [top for top in map(_top_of, differences) if _DEEPEST_DB <= top < floor + _BELOW_DB]
    return min([floor, *(10.0 * ((top - _IN_SIGHT_DB) // 10) for top in tops)])


def _top_of(levels: Array) -> float:
    return float(np.fmax.reduce(levels))


def too_small_to_draw(angle: Array, differences: Mapping[str, Array], floor: float) -> list[Layer]:
    """A note at the foot of a plot for each of the `differences`, by its label, that no floor would show."""
    texts = [
        f"{label}: below −{-_DEEPEST_DB} dB"
        for label, levels in differences.items()
        if _top_of(levels) < min(floor, _DEEPEST_DB)
    ]
    heights = floor * (0.95 - 0.07 * np.arange(len(texts)))
    return [Words(np.full(len(texts), angle.mean()), heights, texts)] if texts else []


def with_marker(chart: Chart, levels: xr.Dataset, theta: float, phi: float, level: float) -> Chart:
    """The `chart` of one of `PatternLevels`' cuts with a dot at a `level`, if the cut goes through that direction."""
    angle, constant = (theta, phi) if levels.along == "θ" else ((phi + 180) % 360 - 180, theta)
    is_on_it = abs((constant - levels.constant + 180) % 360 - 180) < 1e-6
    return chart.plus(marker_at(angle if is_on_it else np.nan, level))


def level_chart(
    title: str,
    along: str,
    angle: Array,
    layers: Sequence[Layer],
    floor: float,
    top: float = 0.0,
    scale: str = "db",
    depth: float = 0.0,
) -> Chart:
    """`layers` of levels in dB below a peak, against the `angle` whose symbol is `along`. `top` is added to them.

    Curves are kept down to the `floor`, or to the `depth` if that is lower.
    """

    def shown(values: Array) -> Array:
        return top + np.maximum(values, min(floor, depth) - _BELOW_DB)

    def placed(layer: Layer) -> Layer:
        if isinstance(layer, Band):
            return replace(layer, low=shown(layer.low), high=shown(layer.high))
        return replace(layer, y=shown(layer.y)) if isinstance(layer, Line) else layer

    axes = Axis(f"{along} (°)", (angle[0], angle[-1])), Axis(SCALES[scale], (top + floor, top + _HEADROOM_DB))
    return Chart(title, *axes, [placed(layer) for layer in layers])


def cut_layers(levels: xr.Dataset, label: str, parts: Sequence[str], floor: float, apart: bool = False) -> list[Layer]:
    """The `parts` of one of `PatternLevels`' cuts, with its errors. If `apart`, each has a colour of its own."""
    angle, chosen, layers = levels.angle.values, _chosen(levels, parts), list[Layer]()
    for part, name in chosen.items():
        # A lone curve goes by its label alone, unless it is a component that may be the weaker one.
        entry = named(label, "" if label and len(chosen) == 1 and not name.startswith("E") else name)
        line = Line(entry, angle, levels[name].values, turn="" if apart else "Main")
        if part == "cross":
            line = replace(line, colour=COLOURS[1 if apart else 0], style="dashed", turn="" if apart else "Cross")
        layers.append(
            replace(line, colour=GREY, width=5, alpha=0.45) if apart and part == "total" and len(chosen) > 1 else line
        )
    estimate = levels.error.values if "error" in levels.coords else None
    return layers + error_layers(levels, estimate, floor, label) + not_valid(angle, levels.valid.values, floor)


def error_layers(levels: xr.Dataset, estimate: Array | None, floor: float, label: str = "") -> list[Layer]:
    """A cut's `estimate` of its error, filled down to the `floor`, and the band and sigma of any error bars that it has."""
    angle, layers = levels.angle.values, list[Layer]()
    if estimate is not None and np.isfinite(estimate).any():
        bottom = np.full(angle.size, floor - _BELOW_DB)
        top = np.where(levels.valid.values & np.isfinite(estimate), estimate, bottom)
        layers.append(Band("Estimated error", angle, bottom, top, ERROR))
    if "sigma" in levels.variables and np.isfinite(levels.sigma.values).any():
        layers.append(
            Band(
                named(label, "95 % band"),
                angle,
                levels.band_low.values,
                levels.band_high.values,
                COLOURS[2],
                turn="Bars",
            )
        )
        layers.append(
            Line(
                named(label, "σ, from the stated errors"),
                angle,
                levels.sigma.values,
                COLOURS[2],
                "dashed",
                1,
                turn="Sigma",
                keep_colour=True,
            )
        )
    return layers


def not_valid(angle: Array, valid: Array, floor: float) -> list[Layer]:
    """A grey shade over the angles that are not `valid`, if there are any."""
    bottom = np.full(angle.size, floor - _BELOW_DB)
    return [] if valid.all() else [Band("Not valid", angle, bottom, np.where(valid, bottom, _HEADROOM_DB), GREY, 0.2)]


def colour_of_other(index: int) -> str:
    """The colour of a pattern that is drawn over the present one, which has the first three."""
    return COLOURS[3 + index % (len(COLOURS) - 3)]


def other_layers(angle: Array, others: Others, floor: float) -> list[Layer]:
    """For each other pattern its level, and dotted in the same colour its difference."""
    layers = list[Layer]()
    for index, (name, (level, apart)) in enumerate(others.items()):
        colour = colour_of_other(index)
        layers += [Line(name, angle, level, colour), Line(f"Difference from {name}", angle, apart, colour, "dotted")]
    return layers + too_small_to_draw(
        angle, {f"Difference from {name}": apart for name, (_, apart) in others.items()}, floor
    )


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

    def draw(one: Result) -> list[Chart]:
        title, levels, _, _ = _levels(as_pattern(one), phi, theta, "auto", None)
        return [polar_chart(levels, title, floor, label, parts)]

    return for_each_frequency(checked(result), frequency, draw)


def polar_chart(
    levels: xr.Dataset, title: str, floor: float, label: str = "", parts: Sequence[str] = ("total",)
) -> Chart:
    """One of `PatternLevels`' cuts on rings and spokes. Theta runs clockwise from the top, and phi anticlockwise from the right."""

    def towards(degrees: ArrayLike) -> Array:
        turned = np.exp(1j * np.radians(degrees))
        return 1j / turned if levels.along == "θ" else turned

    rings, spokes = np.arange(0, floor, -10 * np.ceil(-floor / 50)), np.arange(-150, 181, 30)
    paths = [(1 - one / floor) * towards(np.arange(0, 361, 3)) for one in rings]
    paths += [towards(one) * np.array([0, 1]) for one in spokes]
    grid = np.concatenate([np.r_[one, complex(np.nan, np.nan)] for one in paths])
    places = np.r_[1.13 * towards(spokes), (1 - rings[1:] / floor) * towards(-165)]
    texts = [f"{one}°" for one in spokes] + [f"{one:g} dB" for one in rings[1:]]
    layers: list[Layer] = [
        Line("", grid.real, grid.imag, GREY, width=0.5),
        Words(places.real, places.imag, [text.replace("-", "−") for text in texts]),
    ]
    for part, name in _chosen(levels, parts).items():
        trace = np.where(levels.valid, np.maximum(1 - levels[name].values / floor, 0), np.nan) * towards(
            levels.angle.values
        )
        entry = named(label, "" if label and part == "total" else name)
        layers.append(Line(entry, trace.real, trace.imag, turn="Main"))
    return Chart(title, Axis("", (-1.27, 1.27)), Axis("", (-1.27, 1.27)), layers, square=True)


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
    The picture reaches below the `floor` if the whole difference lies there.
    """

    def draw(one: Result) -> list[Chart]:
        ours = as_pattern(one)
        theirs = pick_frequency(as_pattern(reference), float(ours.frequency[0]))
        title, levels, _, _ = _levels(ours, phi, theta, "auto", None)
        angle, apart = levels.angle.values, compared({title: levels}, ours, theirs, scaled)[title][1]
        line = Line(label, angle, apart, GREY, turn="Difference", keep_colour=True)
        layers = [line, *too_small_to_draw(angle, {label: apart}, floor)]
        return [level_chart(title, levels.along, angle, layers, floor_showing(floor, [apart]), depth=_OVERLAY_FLOOR_DB)]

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
