"""Experiments' methods side by side, sweeps, and the published studies' figures. A method has one colour everywhere."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.plot.chart import (
    COLOURS,
    DASHES,
    GREY,
    Axis,
    Band,
    Chart,
    Layer,
    Line,
    Scale,
    Words,
    axis_of,
    map_chart,
    with_dots,
    with_label,
)
from nfff_core.plot.cuts import (
    Overlays,
    differences_in,
    error_layers,
    floor_showing,
    invalid_shade,
    level_chart,
    other_layers,
)
from nfff_core.plot.frames import as_picture
from nfff_core.plot.maps import level_maps
from nfff_core.plot.rendering import Picture
from nfff_core.plot.sweep_selection import Selection, selection_of
from nfff_core.studies.published import Curves, Cuts, Figure, case_label
from nfff_core.studies.registry import METHODS

_MAIN_METHODS = ("corrected", "ignored", "regular")
"""The methods that get the clearest colours."""
_FAILING_METHODS = ("ignored", "one-surface")
"""The methods whose errors are as large as the pattern, and would hide it."""
_MOST_DOTS = 40
"""A curve with no more points than this has a dot on each."""
_DENSE_CURVE = 400
"""A curve with more points than this is drawn thin."""


def sweep(result: xr.Dataset, measure: str | None = None, *, label: str = "", drawn: str = "both") -> Picture:
    """The result of `studies.sweep`, as the mean over its seeds. A band round a curve shows their range.

    There is a curve for each method and each value of a second parameter. Two numeric parameters also give a map for each
    method, unless `drawn` picks "curves" or "map". `measure` is one of the result's variables; by default the first.

    The title names what is left out: curves that are undefined or the same as another, and a baseline that stays flat
    far from the rest. `result.sel(approach=...)` draws any method alone.
    """
    if not isinstance(result, xr.Dataset) or not {"repeat", "approach"} <= {*result.dims, *result.coords}:
        raise InputError("This picture needs the result of studies.sweep.")
    measures = [str(name) for name in result if name not in ("done", "problem")]
    if measure not in (None, *measures):
        raise InputError(f"measure must be one of {', '.join(measures)}, not {measure!r}.")
    values = result[measure or measures[0]]
    values = values.expand_dims([dim for dim in ("repeat", "approach") if dim not in values.dims])
    values = values.transpose(..., "repeat", "approach")
    if drawn not in ("both", "curves", "map"):
        raise InputError(f"drawn must be both, curves or map, not {drawn!r}.")
    if drawn == "map" and not can_be_mapped(values):
        raise InputError(
            'A map needs two parameters, each with several numbers, and a measure that is defined. Use drawn="curves".'
        )
    is_complete = has_every_point(result)
    charts = []
    if drawn != "map":
        x = _abscissa(values)
        selection = selection_of(values, (x,), is_complete)
        charts.append(sweep_chart(values, selection, log_x=_is_geometric(values[x].values), label=label))
    if drawn != "curves" and can_be_mapped(values):
        maps = sweep_maps(values, selection_of(values, parameters_of(values), is_complete), label=label)
        # Where there are curves, they carry the note on what is left out.
        charts += [replace(chart, note="") for chart in maps] if charts else maps
    return as_picture(*charts)


def has_every_point(result: xr.Dataset) -> bool:
    """Whether a sweep has run each of its points with at least one seed."""
    return "done" not in result or bool((result.done.any("repeat") if "repeat" in result.dims else result.done).all())


def parameters_of(values: xr.DataArray) -> tuple[str, ...]:
    """The names of the parameters that were swept."""
    return tuple(str(dim) for dim in values.dims if dim not in ("repeat", "approach"))


def can_be_mapped(values: xr.DataArray) -> bool:
    """Whether a sweep's measure has two parameters, each with several numbers, and is defined somewhere."""
    axes = [values[dim].values for dim in parameters_of(values)]
    return len(axes) == 2 and all(axis.size > 1 and _are_numbers(axis) for axis in axes) and bool(values.count())


def _are_numbers(axis: Array) -> bool:
    """Whether all of a parameter's values are numbers. One that is not set, such as the SNR of a scan without noise, is NaN."""
    return axis.dtype.kind in "if" and bool(np.isfinite(axis).all())


def _abscissa(values: xr.DataArray) -> str:
    """The first parameter with several numbers, else the first with several choices."""
    dims = [*parameters_of(values), "approach"]
    return min(dims, key=lambda dim: (values.sizes[dim] == 1, not _are_numbers(values[dim].values)))


def _is_geometric(axis: Array) -> bool:
    """Whether the values span a decade, and are spread more evenly on a logarithmic axis than on a linear one."""
    if not _are_numbers(axis) or axis.size < 3 or not 0 < 10 * axis.min() <= axis.max():
        return False
    linear, logarithmic = (np.diff(np.sort(places)).max() / np.ptp(places) for places in (axis, np.log(axis)))
    return bool(logarithmic < linear)


def sweep_chart(values: xr.DataArray, selection: Selection, log_x: bool = False, label: str = "") -> Chart:
    """The selected curves of a sweep's measure. Percentages and condition numbers are on a logarithmic axis."""
    (x,) = (str(dim) for dim in values.dims if dim not in (*selection.drawn.dims, "repeat"))
    coordinate = values[x]
    y_axis = axis_of(values, log=spans_decades(values))
    is_numeric = _are_numbers(coordinate.values)
    values = values.sortby(x) if is_numeric else values.assign_coords({x: np.arange(coordinate.size)})
    across = values[x].values
    nowhere = np.full(coordinate.size, np.nan)
    curves = list(lines_of(values, x, label, selection.drawn))
    layers: list[Layer] = [band for _, bands in curves for band in bands]
    for line, _ in curves:
        layers += with_dots(replace(line, style_group=f"Sweep {line.colour[1:]} {line.style}", keep_colour=True))
    if any(bands for _, bands in curves):
        # An empty band gives the curves' bands a single entry in the legend.
        layers.append(Band(f"Range of {values.sizes['repeat']} seeds", across, nowhere, nowhere))
    chart = Chart(
        "", axis_of(coordinate, log=log_x), y_axis, layers or [Line("", across, nowhere)], note=selection.note
    )
    if not is_numeric:
        return _over_choices(chart, coordinate)
    return chart if curves else chart.framed()


def _over_choices(chart: Chart, coordinate: xr.DataArray) -> Chart:
    """A chart whose points lie at 0, 1 and so on, with the choices' names under them in place of an x axis."""
    low, high = chart.framed().y.limits or (0, 1)
    to_axis, from_axis = (np.log, np.exp) if chart.y.log else (float, float)
    names_at, foot = (from_axis(to_axis(low) - share * (to_axis(high) - to_axis(low))) for share in (0.04, 0.1))
    places = np.arange(coordinate.size)
    names = Words(places, np.full(places.size, names_at), [case_label(coordinate, at) for at in range(places.size)])
    return replace(chart.plus(names), x=Axis("", (-0.5, places.size - 0.5)), y=replace(chart.y, limits=(foot, high)))


def sweep_maps(
    values: xr.DataArray, selection: Selection, log_x: bool = False, label: str = "", signed: bool = False
) -> list[Chart]:
    """A sweep's measure over its two parameters: a map for each selected method, all on one colour scale."""
    first, second = parameters_of(values)
    means = values.isel(approach=mapped_methods(selection)).mean("repeat").sortby([first, second])
    quantity = axis_of(values).label
    if spans_decades(values) and not signed:
        means = means.copy(data=np.log10(means.where(means > 0).values))
        quantity = f"log₁₀ of {quantity}"
    if log_x:
        about = {"long_name": f"log₁₀ of {axis_of(values[first]).label}"}
        means = means.assign_coords({first: (first, np.log10(means[first].values), about)})
    known = means.values[np.isfinite(means.values)]
    low, high = (float(known.min()), float(known.max())) if known.size and np.ptp(known) else (-1.0, 1.0)
    scale = Scale(quantity, (-max(-low, high), max(-low, high)), "signed") if signed else Scale(quantity, (low, high))
    leading, *others = (
        map_chart(
            means.isel(approach=index).transpose(second, first),
            with_label(label, case_label(means.approach, index)),
            scale,
        )
        for index in range(means.sizes["approach"])
    )
    return [replace(leading, note=selection.note), *others]


def mapped_methods(selection: Selection) -> list[int]:
    """The indices along `approach` that get a map."""
    return np.flatnonzero(selection.drawn.values).tolist()


def spans_decades(values: xr.DataArray) -> bool:
    """Whether a measure needs a logarithmic axis: a percentage or a condition number."""
    return values.attrs.get("units") == "%" or values.name == "condition"


def lines_of(
    values: xr.DataArray, x: str, label: str = "", drawn: xr.DataArray | None = None
) -> Iterator[tuple[Line, list[Band]]]:
    """A line against `x` for each combination of the other dimensions, or for those that are `drawn`.

    `repeat` becomes a mean, with a band of its range. With a family of curves as well as methods, the family takes the
    colours and the method the style.
    """
    others = [dim for dim in values.dims if dim not in (x, "repeat")]
    varying = [dim for dim in others if values.sizes[dim] > 1] or others[-1:]
    family = next((dim for dim in varying if dim != "approach"), None)
    for index in np.ndindex(*(values.sizes[dim] for dim in others)):
        at = dict(zip(others, index))
        if drawn is not None and not drawn[at]:
            continue
        curve = values.isel(at)
        method_index = at.get("approach", 0)
        if family is not None:
            colour, style = COLOURS[at[family] % len(COLOURS)], DASHES[method_index % len(DASHES)]
        elif "approach" in at:
            colour, style = colour_of(str(curve.approach.item()), method_index), "solid"
        else:
            colour, style = COLOURS[0], "solid"
        across = values[x].values
        bands = []
        if curve.sizes.get("repeat", 1) > 1:
            bands.append(Band("", across, curve.min("repeat").values, curve.max("repeat").values, colour, 0.22))
        mean = curve.mean("repeat") if "repeat" in curve.dims else curve
        entry = ", ".join(case_label(values[dim], at[dim]) for dim in varying) or axis_of(values).label
        width = 2 if across.size < _DENSE_CURVE else 1
        yield Line(with_label(label, entry), across, mean.values, colour, style, width), bands


def kept_layers(values: xr.DataArray, selection: Selection, name: str) -> list[Layer]:
    """An earlier sweep's lines, wide, pale and dashed, to lie under the present ones."""
    curves = lines_of(values, str(values.dims[0]), name, selection.drawn)
    return [replace(line, width=4, alpha=0.45, style="dashed") for line, _ in curves]


def colour_of(method: str, place: int = 0) -> str:
    """A method's colour, by its place in the registry. A method that is not registered goes by its `place` in the chart."""
    order = list(dict.fromkeys([*_MAIN_METHODS, *METHODS]))
    return COLOURS[(order.index(method) if method in order else len(_MAIN_METHODS) + place) % len(COLOURS)]


def comparison_charts(
    cuts: xr.Dataset, floor: float, span: tuple[float, float] = (-180, 180), kept: Mapping[str, Overlays] | None = None
) -> list[Chart]:
    """Both of `Comparison.cuts` between two angles: the exact pattern, each method, and the better methods' errors.

    `kept` has, for each cut's name, earlier results to draw over it with their differences.
    """
    inside = cuts.angle.values == np.clip(cuts.angle.values, *span)
    cuts = cuts.isel(angle=inside)
    methods = [str(name) for name in cuts.approach.values]
    charts = []
    floor = floor_showing(floor, differences_in(kept or {}))
    # The worst is drawn first, so that it does not hide the others.
    order = sorted(range(len(methods)), key=lambda index: (methods[index] not in _FAILING_METHODS, index))
    estimating = [index for index in order if "estimate" in cuts and np.isfinite(cuts.estimate.values[index]).any()]
    for position, name in enumerate(map(str, cuts.cut.values)):
        cut = cuts.isel(cut=position)
        angle = cuts.angle.values
        layers: list[Layer] = [Line("Exact", angle, cut.reference.values, GREY, width=8, alpha=0.3)]
        for index in order:
            label, colour = case_label(cuts.approach, index), colour_of(methods[index], index)
            # A method that works lies on the regular grid's curve, which is therefore wider and paler.
            width, alpha = (4, 0.5) if methods[index] == "regular" and len(methods) > 1 else (1.6, 1)
            layers.append(Line(label, angle, cut.level.values[index], colour, width=width, alpha=alpha))
            if methods[index] not in _FAILING_METHODS:
                layers.append(Line(f"{label}: error", angle, cut.error.values[index], colour, "dotted", 1.3))
                # Several estimates would hide each other.
                estimate = cut.estimate.values[index] if estimating == [index] else None
                layers += error_layers(cut.isel(approach=index), estimate, floor)
        layers += other_layers(angle, (kept or {}).get(name, {}), floor) + invalid_shade(angle, cut.valid.values, floor)
        charts.append(level_chart(f"Cut {name}", cut.along.item(), angle, layers, floor))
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
    panel = data.isel({figure.panels: index}) if figure.panels else data
    values = panel[figure.variable]
    layers = list[Layer]()
    computed = list(lines_of(values, figure.x))
    if values.sizes[figure.x] > _DENSE_CURVE:
        computed.sort(key=lambda pair: -float(xr.DataArray(pair[0].y).median()))
    for line, bands in computed:
        layers += [*bands, *(with_dots(line) if line.x.size <= _MOST_DOTS else [line])]
    if (published := f"published_{figure.variable}") in panel:
        for line, _ in lines_of(panel[published], figure.x):
            layers += with_dots(Line("Published", line.x, line.y, GREY, "dotted"))
    title = f"{figure.panels.capitalize()} {case_label(data[figure.panels], index)}" if figure.panels else ""
    return Chart(title, axis_of(values[figure.x], log=figure.log_x), axis_of(values, log=figure.log_y), layers)
