"""What Studies shows of a sweep."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from nfff_core import InputError
from nfff_core.jobs.frontend import checked_number
from nfff_core.jobs.frontend.experiments import (
    covers_the_sphere,
    experiment_lines,
    setting_in_words,
    settings_in_words,
    sweep_problems,
)
from nfff_core.plot.chart import Axis, Chart, axis_of
from nfff_core.plot.studies import (
    can_be_mapped,
    has_every_point,
    kept_layers,
    lines_of,
    mapped_methods,
    parameters_of,
    spans_decades,
    sweep_chart,
    sweep_maps,
)
from nfff_core.plot.sweep_selection import Selection, selection_of
from nfff_core.studies import Experiment
from nfff_core.studies.experiment import PARAMETERS
from nfff_dashboards import text
from nfff_dashboards.board import Content
from nfff_dashboards.plots import Plots
from nfff_dashboards.state import (
    parameter_from_text,
)

_MOST_ROWS, _MOST_COLUMNS = 60, 8
"""A larger table than this is left out from under the plot."""
_MOST_PROBLEMS = 3
"""At most so many reasons are given for points that have no result."""


@dataclass(frozen=True)
class SweepPlan:
    """A sweep before it is run: each swept parameter with its values, and whether the x axis is logarithmic."""

    experiment: Experiment
    axes: tuple[tuple[str, tuple[Any, ...]], ...]
    repeats: int
    log: bool

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.axes]

    @cached_property
    def ends(self) -> list[tuple[Experiment, Experiment]]:
        """For each value of any second parameter, the experiments of the first and the last point."""
        (name, values), *family = self.axes
        curves = [{other: value} for other, choices in family for value in choices] or [{}]
        first, last = ([self.experiment.replace(**curve, **{name: values[at]}) for curve in curves] for at in (0, -1))
        return list(zip(first, last))

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of `sweep`. A baseline is left out if it does not work for every curve."""
        baselines = self.experiment.compared()[1:]
        methods = [name for name in baselines if all(first.allows(name) for first, _ in self.ends)]
        return {"repeats": self.repeats} | ({} if methods == baselines else {"methods": methods})

    def gives_the_same(self, other: Self) -> bool:
        """Whether the plans differ at most in the experiment's values of what is swept."""
        if (self.axes, self.options, self.log, self.ends) != (other.axes, other.options, other.log, other.ends):
            return False
        return "method" in self.names or self.experiment.compared() == other.experiment.compared()

    def code(self, measure: str) -> str:
        """The Python lines that run this sweep and print a `measure`."""
        axes = {name: list(values) for name, values in self.axes}
        options = ", ".join(f"{name}={value!r}" for name, value in self.options.items())
        return (
            f"{experiment_lines(self.experiment)}"
            f"errors = nfff.studies.sweep(experiment, {axes}, {options})\n"
            f'print(errors.{measure}.mean("repeat").to_dataframe().to_string())'
        )

    def in_words(self) -> str:
        """The settings that all points share, and then those that follow from what is swept, for each curve."""
        curves = []
        for ends in self.ends:
            first, last = map(settings_in_words, ends)
            moving = {name for name in first if first[name] != last.get(name, first[name])}
            curves.append({name: f"{first[name]} to {last[name]}" if name in moving else first[name] for name in first})
        fixed = [{name: words for name, words in curve.items() if name not in self.names} for curve in curves]
        shared = {name: words for name, words in fixed[0].items() if all(words == curve.get(name) for curve in fixed)}
        sentences = ["; ".join(shared.values())]
        for (first_point, _), curve in zip(self.ends, fixed):
            if particular := [words for name, words in curve.items() if name not in shared]:
                label = setting_in_words(self.names[-1], first_point.value(self.names[-1]))
                sentences.append(f"{label}: {'; '.join(particular)}")
        return ". ".join(sentences)


@dataclass(frozen=True, eq=False)
class Sweep:
    """A `plan` with the `errors` of its points, of which some may be still to come."""

    plan: SweepPlan
    errors: xr.Dataset

    def selection(self, measure: str, as_map: bool) -> Selection:
        """The curves, or the maps, of a `measure` that are worth drawing."""
        values = self.errors[measure]
        return selection_of(values, parameters_of(values)[: 2 if as_map else 1], has_every_point(self.errors))


def sweep_content(
    sweep: Sweep,
    measure: str,
    drawn: str,
    kept: dict[str, Sweep],
    on_click: Callable[[bool, int, float, float], None] | None,
    worded: Callable[[str], str],
) -> Content:
    """One `measure` of a sweep over the `kept` ones that have the same parameters, with its differences from them.

    `drawn` is as for `plot.sweep`. `on_click` is first told whether the plot is a map. `worded` puts a message of the
    library in the page's terms.
    """
    plan, values = sweep.plan, sweep.errors[measure]
    drawn = drawn if can_be_mapped(values) else "curves"
    as_map = drawn == "map"
    is_partial = not all(covers_the_sphere(point) for ends in plan.ends for point in ends)
    if is_partial and measure == "percent_error":
        values = values.assign_attrs(long_name="Error over the valid region")
    earlier = {
        name: pinned.errors[measure] for name, pinned in kept.items() if pinned.errors[measure].dims == values.dims
    }
    changes = {
        name: change for name, pinned in earlier.items() if (change := _difference(values, pinned)).notnull().any()
    }
    selection = sweep.selection(measure, as_map)
    left_out = [selection.note]
    if as_map:
        charts = sweep_maps(values, selection, plan.log)
        difference_charts = [
            chart
            for name, change in changes.items()
            for chart in sweep_maps(change, selection, plan.log, f"Less {name}", signed=True)
        ]
    else:
        chart = sweep_chart(values, selection, plan.log)
        of_kept = {name: kept[name].selection(measure, as_map=False) for name in earlier}
        left_out += [
            f"“{name}”: {chosen.note}" for name, chosen in of_kept.items() if chosen.note not in ("", selection.note)
        ]
        under = [layer for name, pinned in earlier.items() for layer in kept_layers(pinned, of_kept[name], name)]
        charts = [replace(chart, layers=[*under, *chart.layers], note=" ".join(left_out).strip())]
        difference_charts = [_as_difference(change, selection, plan.log, name) for name, change in changes.items()]
    maps = sweep_maps(values, sweep.selection(measure, as_map=True), plan.log) if drawn == "both" else []
    note = _caption(sweep, as_map=as_map, is_partial=is_partial)
    against = " and ".join(PARAMETERS[name].label for name in plan.names[: 1 if drawn == "curves" else 2])
    not_compared = [
        f"“{name}” has other parameters or values, so it is not compared." for name in kept if name not in changes
    ]
    return {
        "head": text.heading(
            f"{values.long_name} against {against}",
            note + (" Click a point to open it in Explore." if on_click else ""),
        ),
        "notes": text.notices(map(worded, sweep_problems(sweep.errors)[:_MOST_PROBLEMS]), "warning")
        + text.notices([*filter(None, left_out), *not_compared], "plain"),
        "sweep": Plots(charts, 420, on_click=partial(on_click, as_map) if on_click else None),
        "difference": Plots(difference_charts, 260) if difference_charts else None,
        "map": Plots(maps, on_click=partial(on_click, True) if on_click else None) if maps else None,
        "table": _table(values),
    }


def _caption(sweep: Sweep, *, as_map: bool, is_partial: bool) -> str:
    """The sentences under a sweep's heading. `is_partial` says that some errors count over a valid region alone."""
    plan, done = sweep.plan, sweep.errors.done
    spread = f"; the {'map' if as_map else 'line'} is the mean over the seeds" if plan.repeats > 1 else ""
    regions = " Each geometry has its own valid region." if is_partial and "geometry" in plan.names else ""
    return f"{plan.in_words()}.{regions} {int(done.sum())} of {done.size} points{spread}."


def family_values(name: str, written: str, choices: Mapping[str, str] | None = None) -> tuple[Any, ...]:
    """A parameter's values from a list between commas. `choices` has the labels of those on offer; a label or a name picks one."""
    about = PARAMETERS[name]
    parts = [part.strip() for part in written.split(",") if part.strip()]
    if not parts:
        raise InputError(f"“Its values” is empty. Give those of “{about.label}” between commas.")
    if about.choices is None:
        return tuple(checked_value(name, parameter_from_text(name, part)) for part in parts)
    labels = about.labels() if choices is None else choices
    known = {
        tuple(part.strip() for part in spelling.lower().split(",")): choice
        for choice, label in labels.items()
        for spelling in (choice, label)
    }
    values = []
    while parts:
        # A label may have commas of its own, as "Plane, polar grid" has, so the longest that fits is taken.
        starts = (tuple(part.lower() for part in parts[:count]) for count in range(len(parts), 0, -1))
        if (spelling := next((start for start in starts if start in known), None)) is None:
            offered = ", ".join(f"“{label}”" for label in labels.values())
            raise InputError(f"“Its values” has '{parts[0][:40]}', and “{about.label}” offers {offered}.")
        values.append(known[spelling])
        parts = parts[len(spelling) :]
    return tuple(values)


def checked_value(name: str, value: Any) -> Any:
    """A numeric parameter's value, or an `InputError` that calls the parameter by its label."""
    about = PARAMETERS[name]
    if value is None and about.unset:
        return None
    return checked_number(f"“{about.label}”", "none" if value is None else value, *about.limits, whole=about.whole)


def nearest_point(sweep: Sweep, measure: str, as_map: bool, index: int, x: float, y: float) -> Experiment:
    """The experiment of the point that is nearest to a click at (`x`, `y`) on the plot of that `index`."""
    plan, means = sweep.plan, sweep.errors[measure].mean("repeat")
    selection = sweep.selection(measure, as_map)
    positions = means[means.dims[0]].values
    if plan.log:
        positions = np.log10(positions)
        if not as_map:  # A map's logarithmic axis already counts in powers of ten.
            x = np.log10(x)
    column = int(np.abs(positions - x).argmin())
    at: tuple[Any, ...]
    if as_map:
        at = column, int(np.abs(means[means.dims[1]].values - y).argmin()), mapped_methods(selection)[index]
    else:
        heights = np.where(selection.drawn.values, means.values[column], np.nan)
        with np.errstate(all="ignore"):
            gaps = np.abs(np.log(heights / y) if spans_decades(sweep.errors[measure]) else heights - y)
        at = column, *np.unravel_index(np.nan_to_num(gaps, nan=np.inf).argmin(), gaps.shape)
    chosen = {str(dim): means[dim].values[place].item() for dim, place in zip(means.dims, at)}
    method = chosen.pop("approach")
    point = plan.experiment.replace(**{name: None if pd.isna(value) else value for name, value in chosen.items()})
    return point.replace(method=method) if method in point.methods() else point


def _difference(values: xr.DataArray, earlier: xr.DataArray) -> xr.DataArray:
    """The mean over the seeds less an `earlier` sweep's, which is interpolated along the first parameter."""
    x = str(values.dims[0])
    earlier_mean = earlier.mean("repeat")
    if earlier_mean.sizes[x] > 1:
        earlier_mean = earlier_mean.interp({x: values[x]})
    change = values.mean("repeat") - earlier_mean.reindex_like(values.mean("repeat"))
    change = (
        change.expand_dims(repeat=1).transpose(*values.dims).assign_coords({dim: values[dim] for dim in change.dims})
    )
    return change.assign_attrs(long_name="Difference", units=values.units)


def _as_difference(change: xr.DataArray, selection: Selection, log_x: bool, name: str) -> Chart:
    return replace(
        sweep_chart(change, selection, log_x), title=f"This sweep less “{name}”", y=Axis(axis_of(change).label)
    )


def _table(values: xr.DataArray) -> str:
    """The curves' values as HTML; empty if they are too many."""
    x = values[values.dims[0]]
    lines = [line for line, _ in lines_of(values, str(x.name))]
    if x.size > _MOST_ROWS or len(lines) > _MOST_COLUMNS:
        return ""
    rows = [[f"{value:g}", *(text.number(line.y[row]) for line in lines)] for row, value in enumerate(x.values)]
    return text.table([axis_of(x).label, *(line.label for line in lines)], rows, numbers_from=1)
