"""The leaves of a tree of dictionaries and lists, as JSON and MATLAB files hold: each array or single value, with its path."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nfff_core.formats.tables.column_names import parse_name
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.limits import require_memory

Path = tuple[str | int, ...]
"""The keys that lead to a value, and for an element of a list its number from 1."""
_HEADER_KEYS = ("columns", "column_names", "header", "headers", "names", "fields")
"""The keys under which a list may hold the names of a table's columns."""
_MOST_COLUMNS = 12
"""A matrix with no more columns than this, and many more rows, is a table: three positions and six complex readings fit."""
_FEWEST_ROWS_PER_COLUMN = 4
"""A matrix that is nearer to square is more likely a grid of readings."""
_LARGEST_NUMBER = 1e300
"""JSON's integers have no bound. A larger one may not fit a float, and is kept as it is."""
_SAME_KEYS_ADVICE = "Give each record the same keys."


@dataclass(frozen=True)
class OpaqueValue:
    """A value of a MATLAB class that only MATLAB can read."""

    kind: str


@dataclass(frozen=True)
class Leaf:
    """An array or a single value in a nested file, with the path that leads to it."""

    path: Path
    values: Array
    """The real, complex or text values, with no axis of length 1 unless it is a column of one row."""
    is_remark: bool = False
    """Whether it is a single value of JSON, or a single text, which describes a table more often than it is a column."""
    is_rows: bool = False
    """Whether `values` is a table whose columns have no names."""
    is_opaque: bool = False
    """Whether only MATLAB can read it. Then `values` is the name of its class."""
    damage: str = ""
    """Why its rows cannot be read. That matters only if they are the largest thing in the file."""


def leaves_of(content: Any) -> list[Leaf]:
    """The leaves of a file's `content`. Lists of records, and rows that have names, give a leaf for each column."""
    try:
        leaves = list(_walk(content, (), dict(_entries(content))))
    except RecursionError:
        raise InputError("It is nested too deeply. Save the table alone.") from None
    largest = max(leaves, key=lambda leaf: leaf.values.size, default=None)
    if largest and largest.damage:
        raise InputError(largest.damage)
    return [leaf for leaf in leaves if not leaf.damage]


def is_narrow(matrix: Array) -> bool:
    """Whether a matrix, either way round, has the proportions of a table: few columns and many rows."""
    if matrix.ndim != 2:
        return False
    columns, rows = sorted(matrix.shape)
    return columns <= _MOST_COLUMNS and rows >= _FEWEST_ROWS_PER_COLUMN * columns


def as_array(leaf: Leaf) -> Leaf:
    """A leaf of rows without names, as an ordinary array."""
    numbers = _numeric(leaf.values.tolist())
    return replace(leaf, values=np.squeeze(leaf.values if numbers is None else numbers), is_rows=False)


def column_of(cells: list[Any]) -> Array:
    """The `cells` as an array of numbers if all are numbers, and else as text."""
    numbers = _numeric(cells)
    if numbers is not None and numbers.size == len(cells):
        return numbers.ravel()
    return np.array(["" if cell is None else str(cell) for cell in cells], object)


def _numeric(values: list[Any]) -> Array | None:
    """Nested lists as a real or complex array; None if they are ragged or hold anything else."""
    try:
        numbers = np.array(values)
        return numbers if numbers.dtype.kind == "c" else np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        return None


def _entries(content: Any) -> Iterator[tuple[str, Any]]:
    """Every value in nested dictionaries with its last key, among which to look for the names of a table's columns."""
    if not isinstance(content, dict):
        return
    for key, value in content.items():
        if isinstance(value, dict):
            yield from _entries(value)
        else:
            yield key, value


def _walk(value: Any, path: Path, entries: dict[str, Any], siblings: dict[str, Any] | None = None) -> Iterator[Leaf]:
    """The leaves under `value`. Names for rows are sought among the `siblings` in its object, and then in all `entries`."""
    if isinstance(value, dict) and value and all(key.isdigit() for key in value):
        # Numbers as keys are the index of a column or of records, as pandas writes it, unless each heads a table.
        first = next(iter(value.values()))
        if not isinstance(first, dict) or _is_record(first):
            value = list(value.values())
    if isinstance(value, dict):
        for key, child in value.items():
            yield from _walk(child, (*path, key), entries, value)
    elif isinstance(value, list):
        if value:
            yield from _list_leaves(value, path, entries, siblings or {})
    elif isinstance(value, OpaqueValue):
        yield Leaf(path, np.array(value.kind, object), is_opaque=True)
    elif isinstance(value, np.ndarray):
        yield from _array_leaves(value, path)
    elif value is not None:
        is_number = not isinstance(value, str) and abs(value) < _LARGEST_NUMBER
        yield Leaf(path, np.array(value, float if is_number else object), is_remark=True)


def _array_leaves(values: Array, path: Path) -> Iterator[Leaf]:
    """The leaf of a NumPy array, or one for each field of a record array."""
    if values.dtype.names:
        for name in values.dtype.names:
            yield from _array_leaves(values[name], (*path, name))
    elif values.size and values.dtype.kind in "biufc":
        yield Leaf(path, np.squeeze(values).astype(complex if values.dtype.kind == "c" else float))
    elif values.size and values.dtype.kind in "US":
        texts = np.char.decode(values, errors="replace") if values.dtype.kind == "S" else values
        yield Leaf(path, np.squeeze(texts).astype(object), is_remark=values.size == 1)


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, list | dict | OpaqueValue) and not getattr(value, "ndim", 0)


def _list_leaves(elements: list[Any], path: Path, entries: dict[str, Any], siblings: dict[str, Any]) -> Iterator[Leaf]:
    """The leaves of a list: a column, records, rows, or an array of more axes. Any other list is walked an element at a time."""
    first = elements[0]
    if _is_scalar(first) and all(map(_is_scalar, elements)):
        yield Leaf(path, np.squeeze(column_of(elements)), is_remark=len(elements) == 1)
    elif all(isinstance(element, dict) for element in elements) and all(map(_is_record, (first, elements[-1]))):
        yield from _record_leaves(elements, path)
    elif isinstance(first, list) and first and all(map(_is_scalar, first)):
        yield from _row_leaves(elements, path, entries, siblings)
    elif all(
        isinstance(element, np.ndarray) and element.shape == first.shape for element in elements
    ) and not _is_table(first, path):
        is_shared = all(np.array_equal(element, first) for element in elements)
        yield Leaf(path, first if is_shared else np.stack(elements, axis=-1))
    elif isinstance(first, list) and (numbers := _numeric(elements)) is not None and numbers.size:
        yield Leaf(path, np.squeeze(numbers))
    else:
        for number, element in enumerate(elements, 1):
            yield from _walk(element, (*path, number), entries, siblings)


def _is_table(matrix: Array, path: Path) -> bool:
    """Whether a matrix in a cell array has a sample in each row, and is no page of a grid."""
    return is_narrow(matrix) and matrix.dtype == float and not (path and parse_name(str(path[-1])))


def _is_record(record: dict[str, Any]) -> bool:
    """Whether a dictionary is one row of a table, and not a table itself with a list for each column."""
    for key, value in record.items():
        if isinstance(value, dict):
            if not _is_record(value):
                return False
        elif not _is_scalar(value):
            cells = value.tolist() if isinstance(value, np.ndarray) else value
            if isinstance(cells, OpaqueValue) or not all(map(_is_scalar, cells)):
                return False
            if (len(cells) > 1 and parse_name(key)) or np.iscomplexobj(value):
                return False
    return True


def _record_leaves(records: list[dict[str, Any]], path: Path) -> Iterator[Leaf]:
    """A leaf for each key of the `records`. A list within a record gives columns such as "s21 2"."""

    def cells(record: dict[str, Any], parent: Path) -> Iterator[tuple[Path, Any]]:
        for key, value in record.items():
            if isinstance(value, dict):
                yield from cells(value, (*parent, key))
            elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim):
                yield from (((*parent, f"{key} {number}"), cell) for number, cell in enumerate(value, 1))
            else:
                yield (*parent, key), value

    columns: dict[Path, list[Any]] = {}
    for row, record in enumerate(records):
        for key, cell in cells(record, path):
            if key not in columns:
                require_memory(
                    8.0 * len(records) * len(columns), "This table", len(columns), "columns", _SAME_KEYS_ADVICE
                )
                columns[key] = [None] * len(records)
            columns[key][row] = cell
    return (Leaf(key, column_of(column)) for key, column in columns.items())


def _row_leaves(rows: list[Any], path: Path, entries: dict[str, Any], siblings: dict[str, Any]) -> Iterator[Leaf]:
    """The leaves of a list of rows: one for each column if those have names, and else one for the table.

    The names are in the first row, in a list beside the rows, or implied as the PythonChamberApp scanner saves them.
    """
    width = len(rows[0])
    uneven = [number for number, row in enumerate(rows, 1) if not isinstance(row, list) or len(row) != width]
    if uneven and len(uneven) < len(rows) / 2:
        damage = f"Row {uneven[0]} of its table does not have {width} cells, as the first does. Correct it."
        yield Leaf(path, np.broadcast_to(np.nan, (len(rows), width)), damage=damage)
        return
    if uneven:
        for number, row in enumerate(rows, 1):
            yield from _walk(row, (*path, number), entries, siblings)
        return
    listed = (value for scope in (siblings, entries) for key, value in scope.items() if key.lower() in _HEADER_KEYS)
    names = next((value for value in listed if isinstance(value, list) and len(value) == width), None)
    parameters = entries.get("parameter")
    if len(rows) > 1 and all(isinstance(cell, str) for cell in rows[0]) and _numeric(rows[0]) is None:
        names, rows = rows[0], rows[1:]
    elif "mesh_x_steps" in entries and isinstance(parameters, list) and width == 4 + 2 * len(parameters):
        names = ["x_mm", "y_mm", "z_mm", "frequency_hz"]
        names += [f"{parameter} {part}" for parameter in parameters for part in ("mag linear", "deg")]
    if names is None:
        table = np.empty((len(rows), width), object)
        table.T[:] = [column_of(list(cells)) for cells in zip(*rows)]
        yield Leaf(path, table, is_rows=True)
    else:
        yield from (Leaf((*path, str(name)), column_of(list(cells))) for name, cells in zip(names, zip(*rows)))
