"""The charts of a pattern along one cut."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core.analysis.pattern_levels import PatternLevels
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.plot.chart import COLOURS, ERROR, GREY, Axis, Band, Chart, Layer, Line, Words, marker_at, with_label

SCALES = {"db": "Level (dB)", "dbi": "Directivity (dBi)", "dbv": "Field (dBV)", "phase": "Phase (°)"}
PARTS = ("total", "co", "cross")
Overlays = Mapping[str, tuple[Array, Array]]
"""By name, another pattern's level along a cut and that of its difference, in dB."""
_HEADROOM_DB = 3
_BELOW_DB = 5
"""A curve stops this far below the floor: out of sight, but not so far that a null's dashes take long to draw."""
_DEEPEST_DB = -110
"""A plot reaches down to a difference as small as this. A smaller difference gets a note."""
_IN_SIGHT_DB = 10
"""How much of a difference's top a plot shows at least."""
_SAME_ANGLE = 1e-6
"""Angles that differ by fewer degrees than this differ by rounding alone."""


def cut_charts(levels: PatternLevels, floor: float, others: Mapping[str, Overlays], label: str = "") -> list[Chart]:
    """Both cuts of a pattern. `others` has, for each cut's title, the patterns to draw over it with their differences."""
    floor = floor_showing(floor, differences_in(others))
    charts = []
    for title, cut in levels.cuts.items():
        angle = cut.angle.values
        overlaid = others.get(title, {})
        layers = cut_layers(cut, label, PARTS if overlaid else ("co", "cross"), floor, coloured_by_part=True)
        layers += other_layers(angle, overlaid, floor)
        charts.append(level_chart(title, cut.along, angle, layers, floor))
    return charts


def differences_in(others: Mapping[str, Overlays]) -> list[Array]:
    """Each other pattern's difference along each cut."""
    return [difference for by_name in others.values() for _, difference in by_name.values()]


def floor_showing(floor: float, differences: Iterable[Array]) -> float:
    """The `floor`, or a round level below it if the top of one of the `differences` would be out of sight."""
    tops = [top for top in map(_top_of, differences) if _DEEPEST_DB <= top < floor + _BELOW_DB]
    return min([floor, *(10.0 * ((top - _IN_SIGHT_DB) // 10) for top in tops)])


def _top_of(levels: Array) -> float:
    """The highest of the `levels` that is not NaN."""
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
    if levels.along == "θ":
        angle, constant = theta, phi
    else:
        angle, constant = (phi + 180) % 360 - 180, theta
    is_on_cut = abs((constant - levels.constant + 180) % 360 - 180) < _SAME_ANGLE
    # Off the cut the dot is kept at NaN, so that the chart's look stays the same and a page can reuse its figure.
    return chart.plus(marker_at(angle if is_on_cut else np.nan, level))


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
    """The chart of `layers` of levels in dB below a peak, against the `angle` whose symbol is `along`. `top` is added to them.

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


def cut_layers(
    levels: xr.Dataset, label: str, parts: Sequence[str], floor: float, coloured_by_part: bool = False
) -> list[Layer]:
    """The `parts` of one of `PatternLevels`' cuts, with its errors.

    Unless they are `coloured_by_part`, they share a colour, which changes from picture to picture in an overlay.
    """
    angle = levels.angle.values
    chosen = chosen_parts(levels, parts)
    layers = list[Layer]()
    for component, name in chosen.items():
        # A lone curve goes by its label alone, unless it is a component that may be the weaker one.
        entry = with_label(label, "" if label and len(chosen) == 1 and not name.startswith("E") else name)
        line = Line(entry, angle, levels[name].values, style="dashed" if component == "cross" else "solid")
        if not coloured_by_part:
            line = replace(line, style_group="Cross" if component == "cross" else "Main")
        elif component == "cross":
            line = replace(line, colour=COLOURS[1])
        elif component == "total" and len(chosen) > 1:
            line = replace(line, colour=GREY, width=5, alpha=0.45)
        layers.append(line)
    estimate = levels.error.values if "error" in levels.coords else None
    return layers + error_layers(levels, estimate, floor, label) + invalid_shade(angle, levels.valid.values, floor)


def error_layers(levels: xr.Dataset, estimate: Array | None, floor: float, label: str = "") -> list[Layer]:
    """A cut's `estimate` of its error, filled down to the `floor`, and the band and sigma of any error bars that it has."""
    angle = levels.angle.values
    layers = list[Layer]()
    if estimate is not None and np.isfinite(estimate).any():
        bottom = np.full(angle.size, floor - _BELOW_DB)
        top = np.where(levels.valid.values & np.isfinite(estimate), estimate, bottom)
        layers.append(Band("Estimated error", angle, bottom, top, ERROR))
    if "sigma" in levels.variables and np.isfinite(levels.sigma.values).any():
        layers.append(
            Band(
                with_label(label, "95 % band"),
                angle,
                levels.band_low.values,
                levels.band_high.values,
                COLOURS[2],
                style_group="Bars",
            )
        )
        layers.append(
            Line(
                with_label(label, "σ, from the stated errors"),
                angle,
                levels.sigma.values,
                COLOURS[2],
                "dashed",
                width=1,
                style_group="Sigma",
                keep_colour=True,
            )
        )
    return layers


def invalid_shade(angle: Array, valid: Array, floor: float) -> list[Layer]:
    """A grey shade over the angles that are not `valid`, if there are any."""
    if valid.all():
        return []
    bottom = np.full(angle.size, floor - _BELOW_DB)
    return [Band("Not valid", angle, bottom, np.where(valid, bottom, _HEADROOM_DB), GREY, alpha=0.2)]


def colour_of_other(index: int) -> str:
    """The colour of a pattern that is drawn over the present pattern, whose curves have the first three."""
    return COLOURS[3 + index % (len(COLOURS) - 3)]


def other_layers(angle: Array, others: Overlays, floor: float) -> list[Layer]:
    """For each other pattern its level, and dotted in the same colour its difference."""
    layers = list[Layer]()
    for index, (name, (level, difference)) in enumerate(others.items()):
        colour = colour_of_other(index)
        layers += [
            Line(name, angle, level, colour),
            Line(f"Difference from {name}", angle, difference, colour, "dotted"),
        ]
    return layers + too_small_to_draw(
        angle, {f"Difference from {name}": difference for name, (_, difference) in others.items()}, floor
    )


def polar_chart(
    levels: xr.Dataset, title: str, floor: float, label: str = "", parts: Sequence[str] = ("total",)
) -> Chart:
    """The valid directions of one of `PatternLevels`' cuts, on rings and spokes."""
    lines = [
        Line(
            with_label(label, "" if label and component == "total" else name),
            levels.angle.values,
            levels[name].where(levels.valid).values,
            style_group="Main",
        )
        for component, name in chosen_parts(levels, parts).items()
    ]
    return polar_lines_chart(lines, levels.along, title, floor)


def polar_lines_chart(lines: Sequence[Line], along: str, title: str, floor: float) -> Chart:
    """A polar chart of `lines` of dB against the angle `along`.

    Theta runs clockwise from the top, and phi anticlockwise from the right.
    """

    def towards(degrees: ArrayLike) -> Array:
        """The unit vector of each angle on the page, as x + jy."""
        turned = np.exp(1j * np.radians(degrees))
        return 1j / turned if along == "θ" else turned

    ring_step_db = 10 * np.ceil(-floor / 50)  # Round steps that give five rings at most.
    rings = np.arange(0, floor, -ring_step_db)
    spokes = np.arange(-150, 181, 30)
    paths = [(1 - level / floor) * towards(np.arange(0, 361, 3)) for level in rings]
    paths += [towards(degrees) * np.array([0, 1]) for degrees in spokes]
    grid = np.concatenate([np.r_[path, complex(np.nan, np.nan)] for path in paths])
    places = np.r_[1.13 * towards(spokes), (1 - rings[1:] / floor) * towards(-165)]
    texts = [f"{mark}°" for mark in spokes] + [f"{mark:g} dB" for mark in rings[1:]]
    layers: list[Layer] = [
        Line("", grid.real, grid.imag, GREY, width=0.5),
        Words(places.real, places.imag, [text.replace("-", "−") for text in texts]),
    ]
    for line in lines:
        trace = np.maximum(1 - line.y / floor, 0) * towards(line.x)
        layers.append(replace(line, x=trace.real, y=trace.imag))
    return Chart(title, Axis("", (-1.27, 1.27)), Axis("", (-1.27, 1.27)), layers, square=True)


def chosen_parts(levels: xr.Dataset, parts: Sequence[str]) -> dict[str, str]:
    """The variable of each of the `parts`. A pattern that has only its total gives that."""
    parts = [parts] if isinstance(parts, str) else parts
    if not parts or set(parts) - set(PARTS):
        raise InputError(f"parts must be some of {', '.join(PARTS)}, not {parts!r}.")
    # A cut's variables are named by its polarisation basis, and stand in the order of `PARTS`.
    variables = dict(zip(PARTS, (str(name) for name in levels.data_vars if name != "valid")))
    return {component: variables[component] for component in parts if component in variables} or variables
