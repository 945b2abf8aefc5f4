"""Named arrays as columns. Vectors along an array's axes are spread over it, and narrow matrices are split."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, permutations
from typing import Literal

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.leaves import is_narrow
from nfff_core.formats.tables.names import Name, parse_name, part_in
from nfff_core.formats.tables.polarizations import COMPONENTS
from nfff_core.formats.tables.sheet import Sheet, numbered
from nfff_core.formats.tables.units import squashed
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

Meanings = dict[str, Name | None]
"""Of each whole array by its name, from the mapping or from that name."""
_OF_POSITIONS = re.compile(r"(?:probe)?(?:xyz|pos|positions?|points|coords|coordinates)(mm|cm|m|um|in)?")
_AXES = (*COMPONENTS, "azimuth", "elevation")
_MOST_AXES = 6
"""Of an array whose possible orders of axes are listed in a refusal."""


def pages_of(arrays: dict[str, Array], meanings: Meanings, mapping: Mapping) -> list[Sheet]:
    """From arrays that have no axis of length 1. The first index runs fastest down the rows if the steps are given.

    There is one sheet, unless the readings have an axis along which neither position nor frequency nor polarisation changes.
    """
    holds = ", ".join(f"{name} ({' x '.join(map(str, one.shape))})".strip() for name, one in arrays.items() if one.ndim)
    about = f"Its arrays are {holds[:300]}." if holds else ""
    largest = _main(arrays, meanings)
    is_alone = sum(one.size > 1 and one.dtype != object for one in arrays.values()) == 1
    if largest.ndim == 2 and is_alone and largest.dtype.kind != "c" and (not mapping.steps or is_narrow(largest)):
        table = largest if largest.shape[0] >= largest.shape[1] else largest.T
        singles = {name: np.full(len(table), one) for name, one in arrays.items() if one.size == 1}
        return [replace(numbered([""] * table.shape[1], list(table.T)).with_columns(singles), about=about)]
    if not _has_positions(arrays, meanings, mapping):
        arrays = dict(_split(arrays, meanings))
        meanings = {
            name: meanings[name] if name in meanings else _of_split(name, arrays[name], mapping) for name in arrays
        }
    shape = _main(arrays, meanings).shape
    axis_of = _axes_of_vectors(arrays, shape, meanings, mapping)
    spread = dict(_spread(arrays, shape, axis_of))
    order: Literal["C", "F"] = "F" if mapping.steps else "C"
    sheet = numbered(list(spread), [one.ravel(order) for one in spread.values()])
    sheet = replace(
        sheet, shape=tuple(size for axis, size in enumerate(shape) if axis not in axis_of.values()), about=about
    )
    for name, values in arrays.items():
        if name not in spread and (meanings[name] or values.dtype.kind == "c" or part_in(name)):
            sizes = [" x ".join(map(str, one)) for one in (values.shape, shape)]
            advice = (
                "If it belongs to them, save it with their shape or with a value for each step along one of their axes."
            )
            sheet = sheet.leaving_out(f"'{name}' ({sizes[0]}), which does not fit the readings ({sizes[1]})", advice)
    coordinates = [one for name, one in spread.items() if (meaning := meanings[name]) and not meaning.part]
    if mapping.steps or len(shape) < 2 or not any(_role(meanings[name]) in _AXES for name in spread):
        return [sheet]
    free = [axis for axis in range(len(shape)) if all((one == one.take([0], axis)).all() for one in coordinates)]
    if not 0 < len(free) < len(shape):
        return [sheet]
    rows = np.moveaxis(np.arange(len(sheet)).reshape(shape), free, range(len(free)))
    return [sheet.rows(page) for page in rows.reshape(np.prod(rows.shape[: len(free)]), -1)]


def _main(arrays: dict[str, Array], meanings: Meanings) -> Array:
    """The largest array of readings, or where none is known as such, the largest of numbers."""
    readings = [one for name, one in arrays.items() if one.ndim and (meaning := meanings[name]) and meaning.part]
    return max(readings or [one for one in arrays.values() if one.dtype != object] or arrays.values(), key=np.size)


def _of_split(name: str, values: Array, mapping: Mapping) -> Name | None:
    """The meaning of a column that was split from a matrix."""
    roles = {squashed(source): role for role, source in mapping.columns or ()}
    return parse_name(roles.get(squashed(name), name), values.dtype.kind == "c")


def _role(meaning: Name | None) -> str:
    return meaning.role if meaning else ""


def _has_positions(arrays: dict[str, Array], meanings: Meanings, mapping: Mapping) -> bool:
    """Whether the matrices are grids: the steps are given, or arrays of positions span them."""
    places = [one for name, one in arrays.items() if one.ndim and _role(meanings[name]) in _AXES]
    return (
        bool(mapping.steps)
        or any(one.ndim > 1 for one in places)
        or (bool(places) and not _is_list(_main(arrays, meanings), places))
    )


def _is_list(largest: Array, places: list[Array]) -> bool:
    """Whether the vectors of positions list each point, so that a matrix's other axis is not one of space."""
    return len(places) > 1 and is_narrow(largest) and all(one.size == max(largest.shape) for one in places)


def _split(arrays: dict[str, Array], meanings: Meanings) -> Iterator[tuple[str, Array]]:
    """Each column of a narrow matrix as a vector, such as "s21 2". Readings with a column for each frequency stay whole."""
    counts = [one.size for name, one in arrays.items() if _role(meanings[name]) in ("frequency", "polarization")]
    for name, values in arrays.items():
        positions = _OF_POSITIONS.fullmatch(squashed(name))
        is_sweep = values.dtype.kind == "c" or meanings[name] is not None
        if values.ndim == 2 and is_sweep and not positions and set(counts) & set(values.shape):
            yield name, values if values.shape[1] in counts else values.T
        elif is_narrow(values):
            columns = values.T if values.shape[0] > values.shape[1] else values
            titles = [f"{name} {number}" for number in range(1, len(columns) + 1)]
            if positions and len(columns) == 3:
                titles = [f"{axis} {positions[1] or ''}".strip() for axis in "xyz"]
            yield from zip(titles, columns)
        else:
            yield name, values


def _axes_of_vectors(
    arrays: dict[str, Array], shape: tuple[int, ...], meanings: Meanings, mapping: Mapping
) -> dict[str, int]:
    """For each vector that means something, the axis of the readings that it lies along."""
    vectors = {name: one.size for name, one in arrays.items() if one.ndim == 1 < len(shape) and meanings[name]}
    axis_of = {name: shape.index(size) for name, size in vectors.items() if shape.count(size) == 1}
    unclear = [name for name, size in vectors.items() if shape.count(size) > 1]
    if mapping.dimensions is not None:
        stated = [squashed(name) for name in mapping.dimensions.split(",")][: len(shape)]
        for name in vectors:
            if word := next((word for word in (squashed(name), _role(meanings[name])) if word in stated), None):
                axis_of[name] = stated.index(word)
    if any(name not in axis_of or shape[axis_of[name]] != vectors[name] for name in (*unclear, *axis_of)):
        names = [name for name, size in vectors.items() if size in shape][:_MOST_AXES]
        possible = (
            ",".join(squashed(name) or "-" for name in order)
            for order in permutations(names + ["-"] * (len(shape) - len(names)), len(shape))
            if all(vectors.get(name, size) == size for name, size in zip(order, shape))
        )
        orders = " or ".join(islice(possible, 2)) if len(shape) <= _MOST_AXES else ""
        raise InputError(
            f"It does not say which axis of its {shape} arrays is which. Name them in order, as in --dimensions {orders or 'x,y'}."
        )
    return axis_of


def _spread(arrays: dict[str, Array], shape: tuple[int, ...], axis_of: dict[str, int]) -> Iterator[tuple[str, Array]]:
    """Each vector or number, repeated to the `shape` of the readings along the axis that it belongs to."""
    for name, values in arrays.items():
        if name in axis_of:
            values = values.reshape([-1 if axis == axis_of[name] else 1 for axis in range(len(shape))])
        elif values.size == 1:
            values = values.reshape(())
        elif 0 < values.ndim < len(shape) and values.shape == shape[: values.ndim]:
            values = values.reshape(values.shape + (1,) * (len(shape) - values.ndim))
        elif values.shape != shape and not (values.ndim > 1 and values.shape == shape[-values.ndim :]):
            continue
        yield name, np.broadcast_to(values, shape)
