"""Beams: states or ports of one antenna, measured on the same points.

They are the optional first dimension `beam` of a scan, a pattern, a report or the figures, and a solution holds them likewise.
Code for one beam need not know of them: `for_each_beam` applies it to each, and joins the results.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from functools import singledispatch, wraps
from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr

from nfff_core.model.assessment import (
    ASSESSMENT,
    SUMMARIES,
    assessments_of,
    attributes_of,
    stored_assessments,
    summary_attribute,
    with_assessments,
)
from nfff_core.model.basics import part_of
from nfff_core.model.errors import InputError

BEAM = "beam"
BEAM_ATTRIBUTES = "beam_attributes"
"""The coordinate that holds, as JSON, the attributes in which beams differ, such as the powers that their files state."""
_REMARKS = ("warnings", "notes")
"""The attributes whose lines are joined over the beams, each after the names of the beams that it holds for."""
_MOST_NAMED = 8
"""The most names that a message lists."""

Data = TypeVar("Data")
Function = TypeVar("Function", bound=Callable[..., Any])


@singledispatch
def beam_names(data: Any) -> list[str]:
    """The names of the beams of a dataset or a solution; none if it has no such dimension. Beams without names count from 1."""
    if BEAM not in getattr(data, "dims", ()):
        return []
    return checked_names(data[BEAM].values.tolist() if BEAM in data.coords else range(1, data.sizes[BEAM] + 1))


@singledispatch
def beam_at(data: Any, index: int) -> Any:
    """One beam of a dataset or a solution, in the form of a result that has no beams."""
    beam = data.isel({BEAM: index})
    if ASSESSMENT in data.coords and any(data[ASSESSMENT].values.flat):
        beam.attrs = {name: value for name, value in beam.attrs.items() if name not in SUMMARIES}
    return detached_beam(beam)


def detached_beam(data: Any) -> Any:
    """A dataset that was picked from several beams, with that beam's attributes and without the coordinates that named it."""
    attributes = json.loads(data[BEAM_ATTRIBUTES].item()) if BEAM_ATTRIBUTES in data.coords else {}
    if assessments := stored_assessments(data):
        attributes |= attributes_of(np.atleast_1d(data.frequency.values).tolist(), assessments)
    return data.drop_vars([BEAM, BEAM_ATTRIBUTES], errors="ignore").assign_attrs(attributes)


@singledispatch
def stacked(first: Any, beams: Mapping[str, Any]) -> Any:
    """The `beams` joined along `beam`. Where a beam lacks an entry, it gets zero, False or NaN.

    `first` is the first of those beams. It is passed apart since `singledispatch` picks the implementation by its type.
    """
    aligned = _padded_to_same_size([_with_stored_assessments(beam) for beam in beams.values()])
    options: dict[str, Any] = {"coords": [ASSESSMENT] if ASSESSMENT in first.coords else "different"}
    if isinstance(first, xr.Dataset):
        fillers = {name: _filler(variable) for member in aligned for name, variable in member.data_vars.items()}
        options |= {"data_vars": "all", "fill_value": fillers}
    coordinate = beam_coordinate(beams)
    combined = xr.concat(aligned, coordinate, compat="equals", join="outer", combine_attrs="override", **options)
    return with_attributes_of(combined, beams)


def beam_coordinate(names: Iterable[str]) -> xr.DataArray:
    """The coordinate `beam`, with those `names`."""
    return xr.DataArray(np.array(list(names), object), dims=BEAM, name=BEAM)


def with_attributes_of(combined: Any, beams: Mapping[str, Any]) -> Any:
    """The `combined` data with the attributes that its `beams` share, and with their remarks. The rest become a coordinate."""
    by_beam = [
        {name: value for name, value in beam.attrs.items() if name not in (*SUMMARIES, *_REMARKS)}
        for beam in beams.values()
    ]
    shared = {
        name: value
        for name, value in by_beam[0].items()
        if all(
            name in attrs and (np.array_equal(attrs[name], value) or str(attrs[name]) == str(value))
            for attrs in by_beam
        )
    }
    remarks = {
        kind: labelled_by_beam({name: str(beam.attrs.get(kind, "")).splitlines() for name, beam in beams.items()})
        for kind in _REMARKS
    }
    combined = combined.copy(deep=False)
    combined.attrs = shared | {kind: "\n".join(lines) for kind, lines in remarks.items() if lines}
    differing = [{name: np.asarray(attrs[name]).tolist() for name in attrs.keys() - shared} for attrs in by_beam]
    texts = np.array([json.dumps(attrs, sort_keys=True, default=str) for attrs in differing], object)
    return combined.assign_coords({BEAM_ATTRIBUTES: (BEAM, texts)}) if any(differing) else combined


def _with_stored_assessments(beam: Any) -> Any:
    """The `beam`, with any findings that stand in its attributes alone stored as assessments, which follow it through `concat`."""
    is_unassessed = ASSESSMENT in beam.coords and "frequency" in beam.dims and not stored_assessments(beam)
    return with_assessments(beam, assessments_of(beam)) if is_unassessed and set(SUMMARIES) & set(beam.attrs) else beam


def _padded_to_same_size(beams: list[Any]) -> list[Any]:
    """The `beams`, padded with NaN along each dimension that has no coordinate to align them by, such as a solver's iterations."""
    longest = {
        dim: max(beam.sizes.get(dim, 0) for beam in beams) for dim in beams[0].dims if dim not in beams[0].coords
    }
    shortfalls = [
        {dim: (0, size - beam.sizes[dim]) for dim, size in longest.items() if beam.sizes.get(dim, size) < size}
        for beam in beams
    ]
    return [beam.pad(widths) if widths else beam for beam, widths in zip(beams, shortfalls)]


def _filler(variable: xr.DataArray) -> Any:
    """The value that stands for a missing entry of the `variable`, by its type."""
    return {"b": False, "i": 0, "c": 0, "U": "", "O": ""}.get(variable.dtype.kind, np.nan)


def beams_of(data: Data) -> dict[str, Data]:
    """Each beam by its name. Data without beams stands alone, under an empty name."""
    return {name: beam_at(data, index) for index, name in enumerate(beam_names(data))} or {"": data}


def joined(beams: Mapping[str, Data]) -> Data:
    """The `beams`, given by their names, as one result on the dimension `beam`. It is the inverse of `beams_of`."""
    first = next(iter(beams.values()))
    return first if list(beams) == [""] else stacked(first, beams)


def beam_index(names: list[str], wanted: Any) -> int:
    """The place of the `wanted` beam among those `names`, or an `InputError` that lists them."""
    if str(wanted) in names:
        return names.index(str(wanted))
    choice = f"Choose one of {abridged_list(names)}." if names else "This result has no beams."
    raise InputError(f"There is no beam '{wanted}'. {choice}")


def pick_beam(data: Data, name: Any) -> Data:
    """The beam of that `name`, or an `InputError` if there is none; all of the `data` if the name is None."""
    return data if name is None else beam_at(data, beam_index(beam_names(data), name))


def abridged_list(names: list[str]) -> str:
    """The `names` between commas; of a long list, the first few and a count of the rest."""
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


def labelled_by_beam(sentences: Mapping[str, Iterable[str]]) -> list[str]:
    """Each beam's `sentences` once, after the names of the beams that they hold for, unless that is all."""
    holders: dict[str, list[str]] = {}
    for name, texts in sentences.items():
        for text in dict.fromkeys(texts):
            holders.setdefault(text, []).append(name)
    labelled = []
    for text, names in holders.items():
        if len(names) == len(sentences):
            labelled.append(text)
        else:
            noun = "Beams" if len(names) > 1 else "Beam"
            labelled.append(f"{noun} {abridged_list(names)}: {text}")
    return labelled


def warnings_of(data: xr.Dataset) -> list[str]:
    """The warnings of a scan, a pattern or a table, for the beams and frequencies that it holds now."""
    return labelled_by_beam(
        {name: summary_attribute(beam, "warnings").splitlines() for name, beam in beams_of(data).items()}
    )


def require_one_beam(data: Data, purpose: str) -> Data:
    """The `data` as it is, or an `InputError` that begins with `purpose` if it has beams."""
    if names := beam_names(data):
        raise InputError(
            f"{purpose} needs one beam, and this has {abridged_list(names)}. Pick one with --beam NAME, or in Python with "
            f".sel(beam={names[0]!r})."
        )
    return data


def for_each_beam(function: Function) -> Function:
    """Lets a `function` of one beam take several, and gives its results on `beam`.

    The first argument that has beams says which; any other that has beams gives each its namesake. A keyword `progress`
    runs once over all.
    """

    @wraps(function)
    def over_beams(*arguments: Any, **keywords: Any) -> Any:
        names = next(filter(None, map(beam_names, (*arguments, *keywords.values()))), None)
        if not names:
            return function(*arguments, **keywords)
        results = {}
        for index, name in enumerate(names):
            picked = {key: matching_beam(value, name) for key, value in keywords.items()}
            if progress := keywords.get("progress"):
                picked["progress"] = part_of(progress, index / len(names), (index + 1) / len(names), f"beam {name}: ")
            results[name] = function(*(matching_beam(value, name) for value in arguments), **picked)
        return joined(results)

    return cast(Function, over_beams)


def matching_beam(value: Data, name: str) -> Data:
    """The beam of that `name`, of a `value` that has beams; any other value as it is."""
    names = beam_names(value)
    return beam_at(value, beam_index(names, name)) if names else value
