"""JSON that holds a table: a list of rows or of records, an object of columns or arrays, or a record on each line."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.arrays import sheet_of_arrays
from nfff_core.formats.tables.sheet import Sheet, numbered
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_DEEPEST = 6
"""Objects within objects that are searched for the table."""
_NO_JSON = re.compile(r"^[ \t]*(?://|```).*", re.MULTILINE)
"""Lines that people add to JSON: comments, and the fences of a text that it was copied from."""
_NAMES = ("columns", "column_names", "header", "headers", "names", "fields")


def matches(head: str) -> bool:
    start = "".join(_NO_JSON.sub("", head[:2000]).split())[:2]
    return start in ('{"', "[[", "[{", "{}", "[]")


def read(text: str, mapping: Mapping) -> Sheet:
    """The largest table. The file's single values stand as its titles, so that one may state the frequency or the unit."""
    content = _parsed(_NO_JSON.sub("", text))
    entries = dict(_entries(content, "", _DEEPEST))
    lists = {name: one for name, one in entries.items() if isinstance(one, list) and one}
    name = max(lists, key=lambda name: _size(lists[name]), default=None)
    if name is None or _size(lists[name]) < 2:
        held = ", ".join(map(str, list(entries)[:12])) or "nothing"
        raise InputError(f"This JSON holds no table, but {held}. It needs a list of rows, or a list for each column.")
    rows = lists[name]
    if all(isinstance(row, dict) for row in rows):
        sheet = _of_records(rows)
    elif isinstance(rows[0], list) and sum(_size(one) == _size(rows) for one in lists.values()) == 1 and _is_flat(rows):
        sheet = _of_rows(rows, entries)
    else:
        arrays = {name: array for name, one in lists.items() if (array := _numeric(one)) is not None}
        sheet = sheet_of_arrays(arrays, mapping)
        texts = {name: one for name, one in lists.items() if name not in arrays and len(one) == len(sheet)}
        sheet = sheet.with_columns({name: _column(one) for name, one in texts.items()})
    singles = [f"{name} = {one}" for name, one in entries.items() if isinstance(one, str | int | float)]
    return replace(sheet, remarks=[(0, line) for line in singles[:2000]])


def _parsed(text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        return [json.loads(line) for line in text.split("\n") if line.strip()]
    except json.JSONDecodeError as error:
        where = f"at line {error.lineno}" if error.doc is text else f"at '{error.doc.strip()[:40]}'"
        raise InputError(f"The JSON is damaged or incomplete {where}: {error.msg}. Save or copy it again.") from None
    except (RecursionError, ValueError):
        raise InputError("The JSON is nested too deeply or has absurd numbers. Save the table alone.") from None


def _entries(content: Any, name: str, depth: int) -> Iterator[tuple[str, Any]]:
    """Every value that is no object, by its own key. A part such as re or phase keeps its parent's key too."""
    if not isinstance(content, dict):
        yield name, content
    elif content and all(key.isdigit() for key in content):
        yield name, list(content.values())
    elif depth:
        for key, value in content.items():
            is_part = key.lower() in ("re", "im", "real", "imag", "mag", "db", "deg", "phase") and depth < _DEEPEST
            yield from _entries(value, f"{name} {key}" if is_part and len(content) == 2 else key, depth - 1)


def _size(rows: list[Any]) -> int:
    first = rows[0] if rows else None
    return len(rows) * (_size(first) if isinstance(first, list) else len(first) if isinstance(first, dict) else 1)


def _is_flat(rows: list[Any]) -> bool:
    """Whether they are the rows of a table, and not the lines of a grid."""
    return not any(isinstance(cell, list) for cell in rows[0])


def _numeric(values: list[Any]) -> Array | None:
    try:
        return np.squeeze(np.array(values, float))
    except (TypeError, ValueError, OverflowError):
        return None


def _column(cells: list[Any]) -> Array:
    numbers = _numeric(cells)
    if numbers is not None and numbers.size == len(cells):
        return numbers.ravel()
    return np.array(["" if cell is None else str(cell) for cell in cells], object)


def _of_records(records: list[dict[str, Any]]) -> Sheet:
    def flat(record: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        for name, value in _entries(record, "", _DEEPEST):
            yield from (
                ((f"{name} {at}", one) for at, one in enumerate(value, 1))
                if isinstance(value, list)
                else [(name, value)]
            )

    frame = pd.DataFrame([dict(flat(record)) for record in records], dtype=object)
    if frame.empty:
        raise InputError("The JSON's records are empty. Save it again.")
    return numbered(list(frame), [_column(frame[name].tolist()) for name in frame])


def _of_rows(rows: list[Any], entries: dict[str, Any]) -> Sheet:
    """Rows under a first row of names, beside a list of names, or as the PythonChamberApp scanner saves them."""
    width = len(rows[0])
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != width:
            raise InputError(f"Row {number} of its table does not have {width} cells, as the first does. Correct it.")
    listed = [
        one for name, one in entries.items() if name.lower() in _NAMES and isinstance(one, list) and len(one) == width
    ]
    names, parameters = listed[0] if listed else [""] * width, entries.get("parameter")
    if len(rows) > 1 and all(isinstance(cell, str) for cell in rows[0]) and _numeric(rows[0]) is None:
        names, rows = rows[0], rows[1:]
    elif "mesh_x_steps" in entries and isinstance(parameters, list) and width == 4 + 2 * len(parameters):
        names = ["x_mm", "y_mm", "z_mm", "frequency_hz"]
        names += [f"{one} {part}" for one in parameters for part in ("mag linear", "deg")]
    return numbered(list(map(str, names)), [_column(list(cells)) for cells in zip(*rows)])
