"""An experiment's errors against one or two of its parameters."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.model.basics import Progress, no_progress, part_of
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.numerics.workers import results_in_order, working_on
from nfff_core.studies.comparison import compare
from nfff_core.studies.experiment import PARAMETERS, Experiment
from nfff_core.studies.registry import Entries, adopt, entries_for
from nfff_core.studies.yardstick import MEASURES


def sweep(
    experiment: Experiment,
    parameters: Mapping[str, Iterable[Any]],
    *,
    repeats: int = 1,
    methods: Sequence[str] | None = None,
    on_point: Callable[[xr.Dataset], None] | None = None,
    progress: Progress | None = None,
    client: Any = None,
    workers: int | None = None,
) -> xr.Dataset:
    """Run `experiment` for every combination of values, and return its errors on (*parameters, repeat, approach).

    Args:
        parameters: one or two of the experiment's parameters, each with its values.
        repeats: how many seeds to run, counting up from the experiment's own.
        methods: by default the experiment's own, "ignored" and, with a probe, "probe-ignored". Or sweep "method".
        on_point: called with the results so far each time a point finishes; `done` says which those are.
        progress: called with the fraction done and a few words. Either callback cancels by raising.
        client, workers: where the points run, as for `transform`.

    The methods lie along `approach`, because xarray keeps the word method for itself in `sel`.
    A point that cannot work, such as too many modes, is NaN with the reason in `problem`.
    """
    axes = {name: _checked_values(experiment, name, values) for name, values in parameters.items()}
    if not 1 <= len(axes) <= 2:
        raise InputError(f"A sweep takes one or two parameters, not {len(axes)}.")
    names = list(dict.fromkeys(axes.pop("method", None) or methods or experiment.compared()[1:]))
    for name in names:
        experiment.replace(method=name)  # This refuses an unknown method before any point is run.
    result = _empty_result(experiment, axes, checked_number("repeats", repeats, 1, 100_000, whole=True), names)
    # Repeats run outermost, so that the whole curve appears first and its spread afterwards.
    # Each point is an index into the result: the parameters' positions, and then the repeat.
    points = [(*index[1:], index[0]) for index in np.ndindex(result.sizes["repeat"], *map(len, axes.values()))]
    experiments = [
        experiment.replace(**{name: values[position] for (name, values), position in zip(axes.items(), index)})
        for index in points
    ]
    tasks = (
        partial(
            _errors,
            point.replace(seed=point.seed + index[-1]),
            names,
            entries_for(point, names),
            f"point {number} of {len(points)}, ",
        )
        for number, (point, index) in enumerate(zip(experiments, points), 1)
    )
    with (
        working_on(client, workers),
        closing(results_in_order(tasks, len(points), progress or no_progress)) as outcomes,
    ):
        for index, errors in zip(points, outcomes):
            if isinstance(errors, str):
                result["problem"].values[index] = errors
            else:
                for name in MEASURES:
                    result[name].values[index] = errors[name].values
            result["done"].values[index] = True
            if on_point is not None:
                on_point(result.copy(deep=True))
    if all(result["problem"].values.ravel()):
        raise InputError(f"No point of the sweep can work. {result['problem'].values.flat[0]}")
    return result


def _errors(
    experiment: Experiment, methods: list[str], entries: Entries, label: str, progress: Progress
) -> xr.Dataset | str:
    """The errors of one point of a sweep, or the reason why it cannot work."""
    adopt(entries)
    progress(0, label + "starting")
    try:
        return compare(experiment, methods, progress=part_of(progress, 0, 1, label)).errors
    except InputError as error:
        return str(error)


def _checked_values(experiment: Experiment, name: str, values: Iterable[Any]) -> list[Any]:
    """The values as the experiment stores them, checked before any is run."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"Give {name} a list of values, not {values!r}.")
    checked = [getattr(experiment.replace(**{name: value}), name) for value in values]
    if not checked:
        raise InputError(f"The list of values for {name} is empty.")
    return list(dict.fromkeys(checked))


def _empty_result(experiment: Experiment, axes: dict[str, list[Any]], repeats: int, methods: list[str]) -> xr.Dataset:
    """A sweep's result before any point has run."""
    dims, shape = (*axes, "repeat"), (*map(len, axes.values()), repeats)
    variables: dict[str, Any] = {
        name: ((*dims, "approach"), np.full((*shape, len(methods)), np.nan), {"long_name": title, "units": unit})
        for name, (title, unit) in MEASURES.items()
    }
    variables |= {"done": (dims, np.zeros(shape, bool)), "problem": (dims, np.full(shape, "", object))}
    coordinates: dict[str, Any] = {
        name: (
            name,
            [np.nan if v is None else v for v in values],
            {"long_name": PARAMETERS[name].label, "units": PARAMETERS[name].unit},
        )
        for name, values in axes.items()
    }
    return xr.Dataset(
        variables, coordinates | {"repeat": np.arange(repeats), "approach": methods}, {"experiment": repr(experiment)}
    )
