"""Experiments' methods side by side, sweeps, and the published studies' figures. A method has one colour everywhere."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from nfff_core.model.errors import InputError
from nfff_core.plot.chart import (
    COLOURS,
    DASHES,
    GREY,
    Band,
    Chart,
    Layer,
    Line,
    Scale,
    axis_of,
    map_chart,
    marked,
    named,
)
from nfff_core.plot.cuts import (
    Others,
    differences_in,
    error_layers,
    floor_showing,
    level_chart,
    not_valid,
    other_layers,
)
from nfff_core.plot.frames import shown
from nfff_core.plot.maps import level_maps
from nfff_core.plot.rendering import Picture
from nfff_core.studies.published import Curves, Cuts, Figure, case_label
from nfff_core.studies.registry import METHODS

_FIRST = ("corrected", "ignored", "regular")
"""The methods that get the clearest colours."""
_WORST = ("ignored", "one-surface")
"""The methods whose errors are as large as the pattern, and would hide it."""
_FEW, _MANY = 40, 400
"""A curve with at most the first number of points has a dot on each, and one with more than the second is drawn thin."""


def sweep(result: xr.Dataset, measure: str | None = None, *, label: str = "") -> Picture:
    """The result of `studies.sweep`, as the mean over its repeats. A band round a curve shows their range.

    One parameter gives a curve for each method, and two numeric ones a map for each. `measure` is one of the result's
    variables; by default the first.
    """
    if not isinstance(result, xr.Dataset) or not {"repeat", "approach"} <= set(result.dims):
        raise InputError("This picture needs the result of studies.sweep.")
    measures = [str(name) for name, one in result.items() if "approach" in one.dims]
    if measure not in (None, *measures):
        raise InputError(f"measure must be one of {', '.join(measures)}, not {measure!r}.")
    values = result[measure or measures[0]]
    return shown(*sweep_maps(values, label=label) if can_be_mapped(values) else [sweep_chart(values, label=label)])


def can_be_mapped(values: xr.DataArray) -> bool:
    """Whether a sweep's measure has two parameters, each with several numbers."""
    axes = [values[dim].values for dim in values.dims if dim not in ("repeat", "approach")]
    return len(axes) == 2 and all(one.dtype.kind in "if" and one.size > 1 and np.isfinite(one).all() for one in axes)


def sweep_chart(values: xr.DataArray, log_x: bool = False, label: str = "") -> Chart:
    """A sweep's measure against its first parameter. Percentages and condition numbers are on a logarithmic axis."""
    x = str(values.dims[0])
    layers = list[Layer]()
    for line, bands in lines_of(values, x, label):
        layers += [*bands, *marked(replace(line, turn=f"Sweep {line.colour[1:]} {line.style}", keep_colour=True))]
    return Chart("", axis_of(values[x], log=log_x), axis_of(values, log=_spans_decades(values)), layers)


def sweep_maps(values: xr.DataArray, log_x: bool = False, label: str = "", signed: bool = False) -> list[Chart]:
    """A sweep's measure over its two parameters: a map for each method, all on one colour scale."""
    first, second = values.dims[:2]
    means, quantity = values.mean("repeat").sortby([first, second]), axis_of(values).label
    if _spans_decades(values) and not signed:
        means, quantity = means.copy(data=np.log10(means.where(means > 0).values)), f"log₁₀ of {quantity}"
    if log_x:
        about = {"long_name": f"log₁₀ of {axis_of(values[first]).label}"}
        means = means.assign_coords({first: (first, np.log10(means[first].values), about)})
    known = means.values[np.isfinite(means.values)]
    low, high = (float(known.min()), float(known.max())) if known.size and np.ptp(known) else (-1.0, 1.0)
    scale = Scale(quantity, (-max(-low, high), max(-low, high)), "signed") if signed else Scale(quantity, (low, high))
    return [
        map_chart(
            means.isel(approach=index).transpose(second, first), named(label, case_label(means.approach, index)), scale
        )
        for index in range(means.sizes["approach"])
    ]


def _spans_decades(values: xr.DataArray) -> bool:
    return values.attrs.get("units") == "%" or values.name == "condition"


def lines_of(values: xr.DataArray, x: str, label: str = "") -> Iterator[tuple[Line, list[Band]]]:
    """A line against `x` for each combination of the other dimensions. `repeat` becomes a mean, with a band of its range.

    With a family of curves as well as methods, the family takes the colours and the method the style.
    """
    others = [dim for dim in values.dims if dim not in (x, "repeat")]
    telling = [dim for dim in others if values.sizes[dim] > 1] or others[-1:]
    family = next((dim for dim in telling if dim != "approach"), None)
    for index in np.ndindex(*(values.sizes[dim] for dim in others)):
        at = dict(zip(others, index))
        one, method = values.isel(at), at.get("approach", 0)
        colour, style = colour_of(str(one.approach.item()), method) if "approach" in at else COLOURS[0], "solid"
        if family is not None:
            colour, style = COLOURS[at[family] % len(COLOURS)], DASHES[method % len(DASHES)]
        across, bands = values[x].values, []
        if one.sizes.get("repeat", 1) > 1:
            bands.append(Band("", across, one.min("repeat").values, one.max("repeat").values, colour))
        mean = one.mean("repeat") if "repeat" in one.dims else one
        entry = ", ".join(case_label(values[dim], at[dim]) for dim in telling) or axis_of(values).label
        yield Line(named(label, entry), across, mean.values, colour, style, 2 if across.size < _MANY else 1), bands


def kept_layers(values: xr.DataArray, name: str) -> list[Layer]:
    """An earlier sweep's lines, wide, pale and dashed, to lie under the present ones."""
    return [
        replace(line, width=4, alpha=0.45, style="dashed") for line, _ in lines_of(values, str(values.dims[0]), name)
    ]


def colour_of(method: str, place: int = 0) -> str:
    """A method's colour, by its place in the registry. One that is not registered goes by its `place` in the chart."""
    order = list(dict.fromkeys([*_FIRST, *METHODS]))
    return COLOURS[(order.index(method) if method in order else len(_FIRST) + place) % len(COLOURS)]


def comparison_charts(
    cuts: xr.Dataset, floor: float, span: tuple[float, float] = (-180, 180), kept: Mapping[str, Others] | None = None
) -> list[Chart]:
    """Both of `Comparison.cuts` between two angles: the exact pattern, each method, and the better methods' errors.

    `kept` has, for each cut's name, earlier results to draw over it with their differences.
    """
    inside = cuts.angle.values == np.clip(cuts.angle.values, *span)
    cuts, methods, charts = cuts.isel(angle=inside), [str(name) for name in cuts.approach.values], []
    floor = floor_showing(floor, differences_in(kept or {}))
    # The worst is drawn first, so that it does not hide the others.
    order = sorted(range(len(methods)), key=lambda index: (methods[index] not in _WORST, index))
    estimating = [index for index in order if "estimate" in cuts and np.isfinite(cuts.estimate.values[index]).any()]
    for position, name in enumerate(map(str, cuts.cut.values)):
        one, angle = cuts.isel(cut=position), cuts.angle.values
        layers: list[Layer] = [Line("Exact", angle, one.reference.values, GREY, width=8, alpha=0.3)]
        for index in order:
            label, colour = case_label(cuts.approach, index), colour_of(methods[index], index)
            # A method that works lies on the regular grid's curve, which is therefore wider and paler.
            width, alpha = (4, 0.5) if methods[index] == "regular" and methods[1:] else (1.6, 1)
            layers.append(Line(label, angle, one.level.values[index], colour, width=width, alpha=alpha))
            if methods[index] not in _WORST:
                layers.append(Line(f"{label}: error", angle, one.error.values[index], colour, "dotted", 1.3))
                # Several estimates would hide each other.
                estimate = one.estimate.values[index] if estimating == [index] else None
                layers += error_layers(one.isel(approach=index), estimate, floor)
        layers += other_layers(angle, (kept or {}).get(name, {}), floor) + not_valid(angle, one.valid.values, floor)
        charts.append(level_chart(f"Cut {name}", one.along.item(), angle, layers, floor))
    return charts


def study_charts(figure: Figure, data: xr.Dataset) -> list[Chart]:
    """One of a published study's figures, from its `data`."""
    if isinstance(figure, Cuts):
        return comparison_charts(data, figure.floor, figure.span)
    if isinstance(figure, Curves):
        return [_curves(figure, data, index) for index in range(data.sizes[figure.panels] if figure.panels else 1)]
    levels = data[figure.variable]
    maps = {
        case_label(levels.approach, index): levels.isel(approach=index) for index in range(levels.sizes["approach"])
    }
    return level_maps(maps, figure.floor, figure.square)


def _curves(figure: Curves, data: xr.Dataset, index: int) -> Chart:
    """One panel, with the published points that lie on the same axes. Of long curves the highest is drawn first."""
    part = data.isel({figure.panels: index}) if figure.panels else data
    values, layers = part[figure.variable], list[Layer]()
    ours = list(lines_of(values, figure.x))
    if values.sizes[figure.x] > _MANY:
        ours.sort(key=lambda pair: -float(xr.DataArray(pair[0].y).median()))
    for line, bands in ours:
        layers += [*bands, *(marked(line) if line.x.size <= _FEW else [line])]
    if (theirs := f"published_{figure.variable}") in part:
        for line, _ in lines_of(part[theirs], figure.x):
            layers += marked(Line("Published", line.x, line.y, GREY, "dotted"))
    title = f"{figure.panels.capitalize()} {case_label(data[figure.panels], index)}" if figure.panels else ""
    return Chart(title, axis_of(values[figure.x], log=figure.log_x), axis_of(values, log=figure.log_y), layers)
