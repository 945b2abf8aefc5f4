"""Published experiments, computed again. A variable `published_x` holds the paper's value of our variable `x`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.model.basics import Progress, amplitude_db, no_progress
from nfff_core.model.errors import InputError
from nfff_core.numerics.workers import working_on
from nfff_core.results.solution import Solution, fits_and_settings
from nfff_core.studies.experiment import PARAMETERS, Experiment


@dataclass(frozen=True)
class Curves:
    """A figure of a variable against `x`: a plot for each value of `panels`, and a curve for each value of its other dimensions."""

    title: str
    variable: str
    x: str
    panels: str | None = None
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True)
class Cuts:
    """A figure of the variables of `Comparison.cuts`, drawn between two angles."""

    title: str
    span: tuple[float, float] = (-180, 180)
    floor: float = -60


@dataclass(frozen=True)
class Maps:
    """A figure of a variable in dB on (approach, y, x): a map for each method, on one colour scale."""

    title: str
    variable: str
    floor: float = -60
    square: bool = False


Figure = Curves | Cuts | Maps


@dataclass(frozen=True)
class Study:
    """A published experiment: its `source`, what it is `about`, how to `run` it, and the `figures` to draw of the outcome."""

    title: str
    source: str
    about: str
    differences: str
    """Where our result is not the paper's, and why."""
    experiment: Experiment | None
    """The setting to explore from; None if no `Experiment` is like the paper's."""
    run: Callable[[Progress], xr.Dataset]
    figures: tuple[Figure, ...]
    full: Callable[[Progress], xr.Dataset] | None = None
    """Runs the study at its full size; None if `run` already does."""


STUDIES: dict[str, Study] = {}


def list_studies() -> list[str]:
    """The names that `run_study` takes."""
    return list(STUDIES)


def study_named(name: str) -> Study:
    if name not in STUDIES:
        raise InputError(f"There is no study '{name}'. Choose one of {', '.join(STUDIES)}.")
    return STUDIES[name]


def run_study(
    name: str, *, full: bool = False, progress: Progress | None = None, client: Any = None, workers: int | None = None
) -> xr.Dataset:
    """Compute a published experiment. The dataset holds our numbers and, in `published_*`, the paper's.

    The largest have a quick size by default; `full` asks for their full one, which takes minutes. `client` and
    `workers` are as for `transform`.
    """
    study = study_named(name)
    notes = {"study": name, "title": study.title, "source": study.source, "about": study.about}
    with working_on(client, workers):
        run = study.full if full and study.full else study.run
        data = run(progress or no_progress)
    experiment = "" if study.experiment is None else repr(study.experiment)
    return data.assign_attrs(notes, differences=study.differences, experiment=experiment)


def published(ours: xr.DataArray, values: dict[tuple, float]) -> xr.DataArray:
    """An array like `ours` with the paper's `values` at their coordinates, and NaN where it gives none."""
    papers = xr.full_like(ours, np.nan, float)
    for where, value in values.items():
        papers.loc[dict(zip(ours.dims, where))] = value
    return papers


def beside_published(data: xr.Dataset) -> Iterator[tuple[str, str, float, float]]:
    """For each published value: the quantity, the case, ours and the paper's.

    A scalar that is marked `listed` has no published value. It is given too, with NaN for the paper's.
    """
    for name in map(str, data.data_vars):
        if data[name].attrs.get("listed"):
            yield title_of(data[name]), "", float(data[name]), np.nan
        if name.startswith("published_"):
            ours = data[name.removeprefix("published_")]
            for index in np.argwhere(np.isfinite(data[name].values)):
                case = ", ".join(case_label(ours[dim], position) for dim, position in zip(ours.dims, index))
                yield title_of(ours), case, float(ours.values[tuple(index)]), float(data[name].values[tuple(index)])


def title_of(values: xr.DataArray) -> str:
    """A variable's name with its unit."""
    unit = str(values.attrs.get("units", "")).replace("degree", "°")
    return str(values.attrs.get("long_name", values.name)) + (f" ({unit})" if unit else "")


def case_label(coordinate: xr.DataArray, position: int) -> str:
    """One value of a coordinate in words."""
    value = coordinate.values[position]
    about = PARAMETERS.get("method" if coordinate.name == "approach" else str(coordinate.name))
    if isinstance(value, str):
        return about.labels().get(value, value) if about else value
    name, unit = coordinate.attrs.get("long_name", coordinate.name), coordinate.attrs.get("units", "")
    if about and np.isnan(value):
        return f"{name} {about.unset or 'by default'}"
    return f"N = {value:g}" if unit == "N" else f"{name} {value:g} {unit}".strip()


def coefficient_maps(solutions: Mapping[str, Solution]) -> dict[str, dict[str, xr.DataArray]]:
    """For each kind of coefficient and each method, a map in dB below the first method's largest coefficient."""
    fits = {name: fits_and_settings(solution)[0][0] for name, solution in solutions.items()}
    maps = {name: fit.expansion.maps(fit.in_modes) for name, fit in fits.items()}
    first = next(iter(maps.values()))
    peak = max(float(values.max()) for values in first.values())

    def level(by_kind: dict[str, xr.DataArray], kind: str) -> xr.DataArray:
        """A method with another expansion shows its own first map, below its own peak."""
        values = by_kind.get(kind, next(iter(by_kind.values())))
        return values.copy(data=amplitude_db(values.values / (peak if kind in by_kind else float(values.max()))))

    return {kind: {name: level(by_kind, kind) for name, by_kind in maps.items()} for kind in first}
