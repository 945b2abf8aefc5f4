"""Named arrays as columns. Vectors along an array's axes are spread over it, and narrow matrices are split."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from typing import Literal

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.names import parse_name, squashed
from nfff_core.formats.tables.polarizations import COMPONENTS
from nfff_core.formats.tables.sheet import Sheet, numbered
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_MOST_COLUMNS = 12
"""A matrix with no more columns than this, and many more rows, is a table: three positions and six complex readings fit."""
_OF_POSITIONS = re.compile(r"(?:probe)?(?:xyz|pos|positions?|points|coords|coordinates)(mm|cm|m|um|in)?")
_AXES = (*COMPONENTS, "azimuth", "elevation")


def sheet_of_arrays(arrays: dict[str, Array], mapping: Mapping) -> Sheet:
    """From arrays that have no axis of length 1. The first index runs fastest down the rows if the steps are given."""
    if not arrays:
        raise InputError("It holds no numeric array. Save the positions and readings as arrays.")
    holds = ", ".join(f"{name} ({' x '.join(map(str, one.shape))})".strip() for name, one in arrays.items() if one.ndim)
    largest, shape = max(arrays.values(), key=np.size), tuple[int, ...]()
    is_alone = sum(one.size > 1 for one in arrays.values()) == 1
    if largest.ndim == 2 and is_alone and largest.dtype.kind != "c" and (not mapping.steps or _is_narrow(largest)):
        table = largest if largest.shape[0] >= largest.shape[1] else largest.T
        named = [("", column) for column in table.T]
        named += [(name, np.full(len(table), one.item())) for name, one in arrays.items() if one.size == 1]
    else:
        arrays = arrays if _has_positions(arrays, mapping) else dict(_split(arrays, mapping))
        shape = max(arrays.values(), key=np.size).shape
        axis_of = _axes_of_vectors(arrays, shape, mapping)
        named = list(_spread(arrays, shape, axis_of, "F" if mapping.steps else "C"))
        shape = tuple(size for axis, size in enumerate(shape) if axis not in axis_of.values())
    names, columns = [name for name, _ in named], [column for _, column in named]
    about = f"Its arrays are {holds[:300]}." if holds else ""
    return replace(numbered(names, columns), shape=shape, about=about)


def _is_narrow(matrix: Array) -> bool:
    return matrix.ndim == 2 and min(matrix.shape) <= _MOST_COLUMNS and max(matrix.shape) >= 4 * min(matrix.shape)


def _meaning(name: str, mapping: Mapping) -> str:
    """The role of a whole array, from the mapping or from its own name; empty if it has none."""
    roles = {squashed(source): role for role, source in mapping.columns or ()}
    found = parse_name(roles.get(squashed(name), name))
    return found.role if found else ""


def _has_positions(arrays: dict[str, Array], mapping: Mapping) -> bool:
    """Whether the matrices are grids: the steps are given, or arrays of positions span them."""
    places = [one for name, one in arrays.items() if one.ndim and _meaning(name, mapping) in _AXES]
    return bool(mapping.steps) or any(one.ndim > 1 for one in places) or (bool(places) and not _is_list(arrays, places))


def _is_list(arrays: dict[str, Array], places: list[Array]) -> bool:
    """Whether the vectors of positions list each point, so that a matrix's other axis is not one of space."""
    largest = max(arrays.values(), key=np.size)
    return len(places) > 1 and _is_narrow(largest) and all(one.size == max(largest.shape) for one in places)


def _split(arrays: dict[str, Array], mapping: Mapping) -> Iterator[tuple[str, Array]]:
    """Each column of a narrow matrix as a vector, such as "s21 2". Readings with a column for each frequency stay whole."""
    counts = [one.size for name, one in arrays.items() if _meaning(name, mapping) == "frequency"]
    for name, values in arrays.items():
        positions = _OF_POSITIONS.fullmatch(squashed(name))
        is_sweep = values.dtype.kind == "c" or parse_name(name) is not None
        if values.ndim == 2 and is_sweep and not positions and set(counts) & set(values.shape):
            yield name, values if values.shape[1] in counts else values.T
        elif _is_narrow(values):
            columns = values.T if values.shape[0] > values.shape[1] else values
            titles = [f"{name} {number}" for number in range(1, len(columns) + 1)]
            if positions and len(columns) == 3:
                titles = [f"{axis} {positions[1] or ''}".strip() for axis in "xyz"]
            yield from zip(titles, columns)
        else:
            yield name, values


def _axes_of_vectors(arrays: dict[str, Array], shape: tuple[int, ...], mapping: Mapping) -> dict[str, int]:
    """For each vector that means something, the axis of the readings that it lies along."""
    sources = {squashed(source) for _, source in mapping.columns or ()}
    vectors = {
        name: one.size
        for name, one in arrays.items()
        if one.ndim == 1 < len(shape) and (parse_name(name) or squashed(name) in sources)
    }
    axis_of = {name: shape.index(size) for name, size in vectors.items() if shape.count(size) == 1}
    unclear = [name for name, size in vectors.items() if shape.count(size) > 1]
    if mapping.dimensions is not None:
        stated = mapping.dimensions.split(",")
        axis_of |= {name: stated.index(name.lower()) for name in vectors if name.lower() in stated[: len(shape)]}
    if any(name not in axis_of or shape[axis_of[name]] != vectors[name] for name in (*unclear, *axis_of)):
        orders = " or ".join(",".join(order) for order in list(permutations(vectors))[:2])
        raise InputError(
            f"It does not say which axis of its {shape} arrays is which. Name them in order, as in --dimensions {orders}."
        )
    return axis_of


def _spread(
    arrays: dict[str, Array], shape: tuple[int, ...], axis_of: dict[str, int], order: Literal["C", "F"]
) -> Iterator[tuple[str, Array]]:
    """Each vector or number, repeated to the `shape` of the readings along the axis that it belongs to."""
    for name, values in arrays.items():
        if name in axis_of:
            values = values.reshape([-1 if axis == axis_of[name] else 1 for axis in range(len(shape))])
        elif values.ndim == len(shape) - 1 > 0 and values.shape == shape[:-1]:
            values = values[..., None]
        elif values.size > 1 and values.shape != shape:
            continue
        yield name, np.broadcast_to(values, shape).ravel(order)
