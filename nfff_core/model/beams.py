"""Beams: states or ports of one antenna, measured on the same points.

They are the optional first dimension `beam` of a scan, a pattern, a report or the figures, and a solution holds them likewise.
Code for one beam need not know of them: `for_each_beam` applies it to each, and joins the results.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import singledispatch, wraps
from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr

from nfff_core.model.assessment import ASSESSMENT
from nfff_core.model.basics import part_of
from nfff_core.model.errors import InputError

BEAM = "beam"
_SUMMARIES = ("error_db", "warnings", "findings", "budget", "phase")
"""The attributes that sum up a result, and so differ between its beams."""
_MOST_NAMED = 8

Data = TypeVar("Data")
Function = TypeVar("Function", bound=Callable[..., Any])


@singledispatch
def beam_names(data: Any) -> list[str]:
    """Those of a dataset or a solution; none if it has no such dimension. Beams that were joined without names count from 1."""
    if BEAM not in getattr(data, "dims", ()):
        return []
    return checked_names(data[BEAM].values.tolist() if BEAM in data.coords else range(1, data.sizes[BEAM] + 1))


@singledispatch
def beam_at(data: Any, index: int) -> Any:
    """One beam of a dataset or a solution, in the form of a result that has no beams."""
    part = data.isel({BEAM: index}, drop=BEAM not in data.coords).drop_vars(BEAM, errors="ignore")
    if ASSESSMENT in part.coords:
        part.attrs = {name: value for name, value in part.attrs.items() if name not in _SUMMARIES}
    return part


@singledispatch
def stacked(first: Any, parts: Mapping[str, Any]) -> Any:
    """`joined`, by the type of the `first` of its parts."""
    coordinate = xr.DataArray(np.array(list(parts), object), dims=BEAM, name=BEAM)
    varying = [ASSESSMENT] if ASSESSMENT in first.coords else "different"
    options: dict[str, Any] = {"coords": varying, "compat": "equals", "join": "outer", "combine_attrs": "override"}
    whole = xr.concat(
        list(parts.values()), coordinate, **options, **({"data_vars": "all"} if hasattr(first, "data_vars") else {})
    )
    whole.attrs = {name: value for name, value in first.attrs.items() if name not in _SUMMARIES}
    lines = said_of_beams({name: str(part.attrs.get("warnings", "")).splitlines() for name, part in parts.items()})
    return whole.assign_attrs(warnings="\n".join(lines)) if lines else whole


def beams_of(data: Data) -> dict[str, Data]:
    """Each beam by its name. Data without beams stands alone, under an empty name."""
    return {name: beam_at(data, index) for index, name in enumerate(beam_names(data))} or {"": data}


def joined(parts: Mapping[str, Data]) -> Data:
    """The inverse of `beams_of`."""
    first = next(iter(parts.values()))
    return first if list(parts) == [""] else stacked(first, parts)


def beam_index(names: list[str], wanted: Any) -> int:
    """The place of the `wanted` beam among those `names`, or an `InputError` that lists them."""
    if str(wanted) in names:
        return names.index(str(wanted))
    choice = f"Choose one of {listed(names)}." if names else "This result has no beams."
    raise InputError(f"There is no beam '{wanted}'. {choice}")


def listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def checked_names(names: Iterable[Any]) -> list[str]:
    """The beams' `names` as text, or an `InputError` if one is empty or stands twice."""
    texts = [str(name) for name in names]
    if not texts or not all(text.strip() for text in texts):
        raise InputError("A beam has no name. Give each one.")
    if repeated := [text for index, text in enumerate(texts) if text in texts[:index]]:
        raise InputError(f"Two beams are named '{repeated[0]}'. Give each a name of its own.")
    return texts


def said_of_beams(sentences: Mapping[str, Iterable[str]]) -> list[str]:
    """Each beam's `sentences` once, after the names of the beams that they hold for, unless that is all."""
    holders: dict[str, list[str]] = {}
    for name, texts in sentences.items():
        for text in dict.fromkeys(texts):
            holders.setdefault(text, []).append(name)
    return [
        text if len(names) == len(sentences) else f"Beam{'s' if names[1:] else ''} {listed(names)}: {text}"
        for text, names in holders.items()
    ]


def for_each_beam(function: Function) -> Function:
    """Lets a `function` of one beam take several as its first argument, and gives its results on `beam`.

    A further argument that has beams gives each its namesake. A keyword `progress` runs once over all.
    """

    @wraps(function)
    def over_beams(*arguments: Any, **keywords: Any) -> Any:
        given = arguments or tuple(keywords.get(name) for name in function.__code__.co_varnames[:1])
        if not (names := beam_names(given[0])):
            return function(*arguments, **keywords)
        results = {}
        for index, name in enumerate(names):
            picked = {key: namesake(value, name) for key, value in keywords.items()}
            if progress := keywords.get("progress"):
                picked["progress"] = part_of(progress, index / len(names), (index + 1) / len(names), f"beam {name}: ")
            results[name] = function(*(namesake(value, name) for value in arguments), **picked)
        return joined(results)

    return cast(Function, over_beams)


def namesake(value: Data, name: str) -> Data:
    """The beam of that `name`, of a `value` that has beams; any other value as it is."""
    return beam_at(value, beam_index(names, name)) if (names := beam_names(value)) else value
