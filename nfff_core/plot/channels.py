"""An array's channels: the array itself, coloured by their errors, and its pattern before and after the correction.

The module is not called elements, since importing it would then hide the function `nfff.plot.elements`.
"""

from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from nfff_core.analysis.arrays import array_pattern, commanded_weights
from nfff_core.analysis.figures import figures
from nfff_core.analysis.pattern_levels import PatternLevels
from nfff_core.model.basics import Array
from nfff_core.model.beams import beam_index, beam_names
from nfff_core.model.errors import InputError
from nfff_core.plot.chart import COLOURS, GREY, MARKER, Axis, Chart, Dots, Layer, Line, Scale, Words, with_label
from nfff_core.plot.cuts import invalid_shade, level_chart
from nfff_core.plot.frames import for_each_frequency
from nfff_core.plot.rendering import SIDE, Picture
from nfff_core.run.elements import checked_calibration, embedded_for

SHOWN = ("channels", "pattern")
_ERRORS = {"gain_db": ("Gain error", "dB", 0.5), "phase_deg": ("Phase error", "°", 5.0)}
"""For each variable its title, its unit, and the step to which the end of its colour scale is rounded up."""
_CIRCLE = np.exp(2j * np.pi * np.arange(25) / 24)
_MARKS = {
    "dead": (MARKER, 0.75 * np.array([-1 - 1j, 1 + 1j, np.nan, -1 + 1j, 1 - 1j])),
    "weak": (COLOURS[8], 1.15 * _CIRCLE),
    "reversed": (COLOURS[2], np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j, -1 - 1j])),
}
"""For each fault the colour and the outline, as x + jy in units of a mark's radius."""
_SIGNS = {"dead": "×", "weak": "○", "reversed": "□"}
"""Each fault's outline as a character for the legend, which otherwise tells them apart by colour alone."""
_DOT_OVER_PITCH = 0.75
"""A dot's diameter over the elements' pitch."""
_SMALLEST_MARK = 0.024
"""The least radius of a fault's mark, as a share of the picture's side."""
_LARGEST_PITCH = 0.11
"""The largest pitch that dots are scaled to, as a share of the picture's side."""
_MOST_NAMED = 16
"""So many names fit into the picture. A larger array has only its faulty elements named."""
_BELOW_NAME = 0.035
"""The gap between an element's mark and its name, as a share of the picture's side."""
_OVERLAP = 0.3
"""Two elements hide each other in a view that brings them nearer than this share of their true distance."""
_FLOOR_DB = -50.0


def elements(
    calibration: xr.Dataset,
    *,
    show: str = "channels",
    label: str = "",
    frequency: float | None = None,
    beam: str | None = None,
    embedded: Any = None,
) -> Picture:
    """The result of `nfff.elements`: the array with each element coloured by its gain error, beside its phase error.

    The dead, weak and reversed ones are marked, and the colours span the good ones.
    A line of elements is drawn with its errors up the page.

    Args:
        show: "pattern" gives instead two cuts of the pattern, as it is and as it will be with the correction.
        beam: the one whose pattern that is; by default the first.
        embedded: the patterns that `nfff.elements` was given, if any, which that pattern needs.
    """
    if show not in SHOWN:
        raise InputError(f"show must be one of {', '.join(SHOWN)}, not {show!r}.")

    def draw(single: Any) -> list[Chart]:
        if show == "channels":
            return element_charts(single, label)
        return correction_charts(single, beam, embedded_for(single, embedded), label)

    return for_each_frequency(checked_calibration(calibration), frequency, draw)


def element_charts(calibration: xr.Dataset, label: str = "") -> list[Chart]:
    """The gain errors and the phase errors at one frequency."""
    channels = calibration.isel(frequency=0)
    view = _view(1e3 * np.stack([channels[axis].values for axis in "xyz"], axis=1))
    return [_element_chart(channels, name, view, label) for name in _ERRORS]


def _view(places: Array) -> dict[str, Array]:
    """The coordinates in mm, by their titles, in which all elements show: one for a line, and else two.

    They are the layout's own axes if those will do, and else unroll a cylinder about z.
    """
    axes = {f"{axis} (mm)": column for axis, column in zip("xyz", places.T)}
    longest = sorted(axes, key=lambda title: -np.ptp(axes[title]))
    centred = places - places.mean(axis=0)
    along = np.linalg.svd(centred, full_matrices=False)[2][0]  # The direction of the line that fits best.
    off_the_line = np.abs(centred - np.outer(centred @ along, along)).max()
    if off_the_line < _OVERLAP * _neighbour_distances(places).min():
        return {longest[0]: axes[longest[0]]}
    views = [{title: axes[title] for title in axes if title != hidden} for hidden in reversed(longest)]
    radial = centred[:, 0] + 1j * centred[:, 1]
    views.append({"Round the z axis (mm)": np.abs(radial).mean() * np.angle(radial), "z (mm)": places[:, 2]})
    closeness = [
        (_neighbour_distances(np.transpose(list(view.values()))) / _neighbour_distances(places)).min() for view in views
    ]
    # All views without overlap tie, so the first of them is taken. Failing that, the view with the least overlap is.
    return views[int(np.argmax(np.minimum(closeness, _OVERLAP)))]


def _neighbour_distances(points: Array) -> Array:
    """Each point's distance from its nearest neighbour."""
    return KDTree(points).query(points, 2)[0][:, 1]


def _element_chart(channels: xr.Dataset, name: str, view: dict[str, Array], label: str) -> Chart:
    """The array in a `view` from `_view`, coloured by the variable `name` of `_ERRORS`, with its faults marked."""
    title, unit, step = _ERRORS[name]
    state, errors = channels.state.values, channels[name].values
    is_shown = (state != "dead") & np.isfinite(errors)
    limit = step * max(np.ceil(np.abs(errors[is_shown & (state == "good")]).max(initial=0) / step), 1)
    scale = Scale(f"{title} ({unit})", (-limit, limit), "signed")
    pitch = float(np.median(_neighbour_distances(np.transpose(list(view.values())))))
    side = max(map(np.ptp, view.values())) + 2 * pitch
    frame = [Axis(axis, (_middle(values) - side / 2, _middle(values) + side / 2)) for axis, values in view.items()]
    is_line = len(view) == 1
    coordinates = list(view.values())
    x = coordinates[0]
    y = np.where(is_shown, errors, 0) if is_line else coordinates[1]
    least_size = 6 if is_line else 3
    height = side
    layers = list[Layer]()
    if is_line:
        margins = np.where(is_shown, channels[f"{name}_plus_minus"].values, np.nan)
        height = 1.3 * (max(y.max(), limit) - min(y.min(), -limit))
        middle = _middle(np.r_[y, limit, -limit])
        frame.append(Axis(scale.label, (middle - height / 2, middle + height / 2)))
        # Each error bar is its two ends and a NaN, which breaks the line.
        bar_ends = (y[:, None] + margins[:, None] * [-1, 1, np.nan]).ravel()
        layers.append(Line("", np.repeat(x, 3), bar_ends, GREY, width=1))
    share = min(pitch / side, _LARGEST_PITCH / 2 if is_line else _LARGEST_PITCH)
    layers.append(
        Dots(
            x[is_shown],
            y[is_shown],
            size=max(round(_DOT_OVER_PITCH * share * SIDE), least_size),
            values=errors[is_shown],
            scale=scale,
        )
    )
    radius = max(share / 2, _SMALLEST_MARK)
    for fault, (colour, outline) in _MARKS.items():
        if (has_fault := state == fault).any():
            offsets = radius * np.r_[outline, np.nan]
            corners = (
                (x[has_fault, None] + side * offsets.real).ravel(),
                (y[has_fault, None] + height * offsets.imag).ravel(),
            )
            layers.append(Line(f"{_SIGNS[fault]} {fault.capitalize()}", *corners, colour, width=1.8))
    is_named = (state != "good") | (len(state) <= _MOST_NAMED)
    if 0 < is_named.sum() <= _MOST_NAMED:
        names = [*map(str, channels.element.values[is_named])]
        layers.append(Words(x[is_named], y[is_named] + height * (radius + _BELOW_NAME), names))
    return Chart(with_label(label, title), frame[0], frame[1], layers, square=not is_line)


def _middle(values: Array) -> float:
    return float(values.min() + values.max()) / 2


def correction_charts(
    calibration: xr.Dataset, beam: str | None = None, embedded: Any = None, label: str = ""
) -> list[Chart]:
    """At one frequency, two cuts through the corrected peak of one beam, by default the first. Each pattern is below its own peak."""
    weights = commanded_weights(calibration)
    names = beam_names(weights) if weights.sizes["beam"] > 1 else []
    index = 0 if beam is None else beam_index(names, beam)
    now, corrected = (
        array_pattern(calibration, weights.values[index], corrected=is_corrected, embedded=embedded)
        for is_corrected in (False, True)
    )
    # Both patterns are cut by these figures. Without the peak's field, each is scaled to the peak that it has.
    table = figures(corrected).assign(peak_field_v=("frequency", [np.nan]))
    after, before = (PatternLevels.of(pattern, table) for pattern in (corrected, now))
    charts = []
    for (title, cut), earlier in zip(after.cuts.items(), before.cuts.values()):
        angle = cut.angle.values
        lines = [
            Line("As it is", angle, earlier.Total.values, COLOURS[1], "dashed"),
            Line("Corrected", angle, cut.Total.values),
        ]
        heading = with_label(label, f"{title}, beam {names[index]}" if names else title)
        charts.append(
            level_chart(
                heading, cut.along, angle, [*lines, *invalid_shade(angle, cut.valid.values, _FLOOR_DB)], _FLOOR_DB
            )
        )
    return charts
