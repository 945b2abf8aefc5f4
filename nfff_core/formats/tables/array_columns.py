"""Named arrays as the columns of a sheet. A vector along an axis of the readings is broadcast, and a narrow matrix is split."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, permutations
from typing import Literal

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.column_names import Meaning, parse_name, part_in
from nfff_core.formats.tables.nested_leaves import is_narrow
from nfff_core.formats.tables.polarizations import COMPONENTS
from nfff_core.formats.tables.sheet import Sheet, numbered
from nfff_core.formats.tables.units import squashed
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

Meanings = dict[str, Meaning | None]
"""What each array holds, by its name; None where that means nothing to nfff."""
_POSITIONS_MATRIX = re.compile(r"(?:probe)?(?:xyz|pos|positions?|points|coords|coordinates)(mm|cm|m|um|in)?")
"""The name of a matrix whose three columns are x, y and z, with any unit."""
_AXES = (*COMPONENTS, "azimuth", "elevation")
_MOST_AXES = 6
"""A refusal offers orders of the axes only up to this many, since their permutations grow as the factorial."""
_LONGEST_LISTING = 300
"""A refusal lists a file's arrays in at most this many characters."""


def pages_of(arrays: dict[str, Array], meanings: Meanings, mapping: Mapping) -> list[Sheet]:
    """The sheets that hold the `arrays`, none of which has an axis of length 1.

    There is one sheet, unless the readings have an axis along which neither position nor frequency nor polarisation
    changes: then each index of that axis is a page. If --steps is given, the first index runs fastest down the rows.
    """
    holds = ", ".join(f"{name} ({_shape_text(array.shape)})".strip() for name, array in arrays.items() if array.ndim)
    about = f"Its arrays are {holds[:_LONGEST_LISTING]}." if holds else ""
    largest = _main_array(arrays, meanings)
    is_alone = sum(array.size > 1 and array.dtype != object for array in arrays.values()) == 1
    if largest.ndim == 2 and is_alone and largest.dtype.kind != "c" and (not mapping.steps or is_narrow(largest)):
        # A lone real matrix is a table without names, with a sample in each row of its longer axis.
        table = largest if largest.shape[0] >= largest.shape[1] else largest.T
        scalars = {name: np.full(len(table), array) for name, array in arrays.items() if array.size == 1}
        return [replace(numbered([""] * table.shape[1], list(table.T)).with_columns(scalars), about=about)]
    if not _are_grids(arrays, meanings, mapping):
        arrays = dict(_with_narrow_matrices_split(arrays, meanings))
        meanings = {
            name: meanings[name] if name in meanings else _meaning_of_split_column(name, arrays[name], mapping)
            for name in arrays
        }
    shape = _main_array(arrays, meanings).shape
    axis_of = _axes_of_vectors(arrays, shape, meanings, mapping)
    spread = dict(_broadcast(arrays, shape, axis_of))
    order: Literal["C", "F"] = "F" if mapping.steps else "C"
    sheet = numbered(list(spread), [array.ravel(order) for array in spread.values()])
    sheet = replace(
        sheet, shape=tuple(size for axis, size in enumerate(shape) if axis not in axis_of.values()), about=about
    )
    for name, values in arrays.items():
        if name not in spread and (meanings[name] or values.dtype.kind == "c" or part_in(name)):
            what = f"'{name}' ({_shape_text(values.shape)}), which does not fit the readings ({_shape_text(shape)})"
            advice = (
                "If it belongs to them, save it with their shape or with a value for each step along one of their axes."
            )
            sheet = sheet.leaving_out(what, advice)
    if mapping.steps or len(shape) < 2 or not any(_role(meanings[name]) in _AXES for name in spread):
        return [sheet]
    coordinates = [array for name, array in spread.items() if (meaning := meanings[name]) and not meaning.part]
    return _split_into_pages(sheet, shape, coordinates)


def _split_into_pages(sheet: Sheet, shape: tuple[int, ...], coordinates: list[Array]) -> list[Sheet]:
    """A sheet for each index of those axes of the readings' `shape` along which none of the `coordinates` changes."""
    page_axes = [
        axis for axis in range(len(shape)) if all((array == array.take([0], axis)).all() for array in coordinates)
    ]
    if not 0 < len(page_axes) < len(shape):
        return [sheet]
    rows = np.moveaxis(np.arange(len(sheet)).reshape(shape), page_axes, range(len(page_axes)))
    return [sheet.rows(page) for page in rows.reshape(np.prod(rows.shape[: len(page_axes)]), -1)]


def _shape_text(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape))


def _main_array(arrays: dict[str, Array], meanings: Meanings) -> Array:
    """The largest array of readings; where none is known as such, the largest numeric array."""
    readings = [array for name, array in arrays.items() if array.ndim and (meaning := meanings[name]) and meaning.part]
    return max(
        readings or [array for array in arrays.values() if array.dtype != object] or arrays.values(), key=np.size
    )


def _meaning_of_split_column(name: str, values: Array, mapping: Mapping) -> Meaning | None:
    """The meaning of a column that was split from a matrix."""
    roles = {squashed(source): role for role, source in mapping.columns or ()}
    return parse_name(roles.get(squashed(name), name), is_complex=values.dtype.kind == "c")


def _role(meaning: Meaning | None) -> str:
    return meaning.role if meaning else ""


def _are_grids(arrays: dict[str, Array], meanings: Meanings, mapping: Mapping) -> bool:
    """Whether the matrices are grids of readings: --steps is given, or arrays of coordinates span them."""
    coordinates = [array for name, array in arrays.items() if array.ndim and _role(meanings[name]) in _AXES]
    return (
        bool(mapping.steps)
        or any(array.ndim > 1 for array in coordinates)
        or (bool(coordinates) and not _lists_each_point(_main_array(arrays, meanings), coordinates))
    )


def _lists_each_point(largest: Array, coordinates: list[Array]) -> bool:
    """Whether the vectors of positions list each point, so that a matrix's other axis is not one of space."""
    return (
        len(coordinates) > 1 and is_narrow(largest) and all(array.size == max(largest.shape) for array in coordinates)
    )


def _with_narrow_matrices_split(arrays: dict[str, Array], meanings: Meanings) -> Iterator[tuple[str, Array]]:
    """The arrays, with each column of a narrow matrix as a vector such as "s21 2".

    Readings with a column for each frequency or polarisation stay a matrix, with that axis last.
    """
    counts = [array.size for name, array in arrays.items() if _role(meanings[name]) in ("frequency", "polarization")]
    for name, values in arrays.items():
        match = _POSITIONS_MATRIX.fullmatch(squashed(name))
        may_be_readings = values.dtype.kind == "c" or meanings[name] is not None
        if values.ndim == 2 and may_be_readings and not match and set(counts) & set(values.shape):
            yield name, values if values.shape[1] in counts else values.T
        elif is_narrow(values):
            columns = values.T if values.shape[0] > values.shape[1] else values
            titles = [f"{name} {number}" for number in range(1, len(columns) + 1)]
            if match and len(columns) == 3:
                titles = [f"{axis} {match[1] or ''}".strip() for axis in "xyz"]
            yield from zip(titles, columns)
        else:
            yield name, values


def _axes_of_vectors(
    arrays: dict[str, Array], shape: tuple[int, ...], meanings: Meanings, mapping: Mapping
) -> dict[str, int]:
    """For each vector that means something, the axis of the readings that it lies along."""
    vectors = {
        name: array.size for name, array in arrays.items() if array.ndim == 1 and len(shape) > 1 and meanings[name]
    }
    axis_of = {name: shape.index(size) for name, size in vectors.items() if shape.count(size) == 1}
    unclear = [name for name, size in vectors.items() if shape.count(size) > 1]
    if mapping.dimensions is not None:
        stated = [squashed(name) for name in mapping.dimensions.split(",")][: len(shape)]
        for name in vectors:
            if word := next((word for word in (squashed(name), _role(meanings[name])) if word in stated), None):
                axis_of[name] = stated.index(word)
    if any(name not in axis_of or shape[axis_of[name]] != vectors[name] for name in (*unclear, *axis_of)):
        orders = _possible_orders(vectors, shape)
        raise InputError(
            f"It does not say which axis of its {shape} arrays is which. Name them in order, as in --dimensions {orders or 'x,y'}."
        )
    return axis_of


def _possible_orders(vectors: dict[str, int], shape: tuple[int, ...]) -> str:
    """Up to two values of --dimensions in which the sizes of the `vectors` fit the `shape`, for a refusal."""
    if len(shape) > _MOST_AXES:
        return ""
    names = [name for name, size in vectors.items() if size in shape][:_MOST_AXES]
    possible = (
        ",".join(squashed(name) or "-" for name in order)
        for order in permutations(names + ["-"] * (len(shape) - len(names)), len(shape))
        if all(vectors.get(name, size) == size for name, size in zip(order, shape))
    )
    return " or ".join(islice(possible, 2))


def _broadcast(
    arrays: dict[str, Array], shape: tuple[int, ...], axis_of: dict[str, int]
) -> Iterator[tuple[str, Array]]:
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
