"""A mask's table: the angle from the peak, and the limit there in dBi or in dB over the peak.

It may have just two rows, which is too little for the reader of scans to tell a layout from, so its heading sets the layout.
"""

import re
from difflib import get_close_matches

import numpy as np

from nfff_core.analysis.compliance.specification import Envelope
from nfff_core.formats.files import Source, load
from nfff_core.formats.small_tables import first_table_text, uncommented
from nfff_core.formats.tables.cells import is_number, parse_numbers
from nfff_core.formats.tables.text_layout import COMMENT, SEPARATORS, split
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_ANGLE, _ABSOLUTE, _RELATIVE = "angle_deg", "limit_dbi", "limit_db"
_KNOWN = (_ANGLE, _ABSOLUTE, _RELATIVE)
_ALIASES = dict.fromkeys(("angle", "angle_degree", "angle_degrees"), _ANGLE)
_MASK_ADVICE = f"A mask is a table headed {_ANGLE} and either {_ABSOLUTE} or {_RELATIVE}, with two rows or more."
_FURTHEST_DB = 300
"""A limit has to lie within this many dB of zero."""
_SPREADSHEET_ERROR = re.compile(r"^\s*#(?=N/A|[A-Z/0]+[!?])")
"""The sign that begins a cell such as #N/A, which is no comment."""

Rows = dict[int, list[str]]
"""The cells of each line, by its number."""


def read_envelope(source: Source) -> Envelope:
    """The mask in a text table or a workbook's first sheet, or an `InputError` with the file's name and the line."""
    with load(source) as data:
        text = first_table_text(data)
        titles, rows = _table(text.split("\n"))
        columns = _column_indices(titles, rows)
        # A line of units or a footer has words in both columns.
        rows = {
            line: cells for line, cells in rows.items() if any(_has_number(cells[index]) for index in columns.values())
        }
        if len(rows) < 2:
            raise InputError(f"It has too few rows of numbers. {_MASK_ADVICE}")
        limit = _ABSOLUTE if _ABSOLUTE in columns else _RELATIVE
        angles, levels = _numbers(rows, columns, _ANGLE, 180), _numbers(rows, columns, limit, _FURTHEST_DB)
        _require_order(angles, list(rows))
        if limit == _RELATIVE and levels.min() >= 0:
            raise InputError(
                f"No {_RELATIVE} is below the peak, so nothing could fail. Write 20 dB below the peak as -20, "
                f"or head the column {_ABSOLUTE} if it is in dBi."
            )
    return Envelope(tuple(angles.tolist()), tuple(levels.tolist()), is_absolute=limit == _ABSOLUTE)


def _name(title: str) -> str:
    """A heading such as "Angle (deg)" as the name that it stands for."""
    name = "_".join(re.findall(r"[a-z0-9]+", title.lower()))
    return _ALIASES.get(name, name)


def _has_number(cell: str) -> bool:
    return bool(re.match(r"\W*\d", cell))


def _table(lines: list[str]) -> tuple[list[str], Rows]:
    """The line with most known headings, which may be a comment, and the rows below it with a cell for each."""
    headings = (
        (number, separator, split(uncommented(line), separator))
        for number, line in enumerate(lines, 1)
        for separator in SEPARATORS
    )
    top, separator, titles = max(headings, key=lambda heading: len(set(map(_name, heading[2])) & set(_KNOWN)))
    if not set(map(_name, titles)) & set(_KNOWN):
        raise InputError(
            f"It has {'no such headings' if any(map(str.strip, lines)) else 'too few rows'}. {_MASK_ADVICE}"
        )
    rows = {}
    for number, line in enumerate(lines[top:], top + 1):
        line = _SPREADSHEET_ERROR.sub("", line)
        cells = [] if COMMENT.match(line) else split(line.partition("#")[0], separator)
        if any(map(is_number, cells[len(titles) :])) and _has_number(line):
            raise InputError(
                f"Line {number} has more numbers than there are headings. Use semicolons between numbers with decimal commas."
            )
        rows[number] = (cells + [""] * len(titles))[: len(titles)]
    return titles, rows


def _column_indices(titles: list[str], rows: Rows) -> dict[str, int]:
    """The indices of the two columns by name. A further column may hold remarks but no numbers, which might be meant as limits."""
    columns: dict[str, int] = {}
    for index, title in enumerate(titles):
        if (name := _name(title)) in _KNOWN and name not in columns:
            columns[name] = index
        elif any(is_number(cells[index]) for cells in rows.values()):
            nearest = get_close_matches(name, set(_KNOWN) - set(map(_name, titles)), 1)
            hint = "".join(f" Did you mean '{known}'?" for known in nearest)
            problem = f"The column '{title}' is not known." if title else f"Column {index + 1} has no heading."
            raise InputError(f"{problem}{hint} {_MASK_ADVICE}")
    if len(columns) != 2 or _ANGLE not in columns:
        raise InputError(f"Its columns are {', '.join(titles)}. {_MASK_ADVICE}")
    return columns


def _numbers(rows: Rows, columns: dict[str, int], name: str, furthest: float) -> Array:
    cells = [row[columns[name]] for row in rows.values()]
    decimal = "," if "," in "".join(cells) else "."
    values, is_unclear = parse_numbers(np.array(cells, object), is_complex=False, decimal=decimal)
    is_faulty = is_unclear | ~(np.abs(values) <= furthest)
    if is_faulty.any():
        row = int(is_faulty.argmax())
        raise InputError(
            f"Line {list(rows)[row]}: {name} needs a number from {-furthest:g} to {furthest:g}, not '{cells[row][:40]}'. Correct it."
        )
    return values


def _require_order(angles: Array, lines: list[int]) -> None:
    """Refuse angles that fall, that come three times, or that span no range."""
    falls = np.diff(angles) < 0
    if falls.any():
        row = int(falls.argmax()) + 1
        raise InputError(
            f"Line {lines[row]} is out of order: {angles[row]:g} deg follows {angles[row - 1]:g} deg. "
            "List the angles from the lowest up, and give one twice for a step."
        )
    comes_thrice = angles[2:] == angles[:-2]
    if comes_thrice.any():
        row = int(comes_thrice.argmax()) + 2
        raise InputError(f"Line {lines[row]} is the third at {angles[row]:g} deg. A step takes two, so leave one out.")
    if angles[0] == angles[-1]:
        raise InputError(f"Both rows are at {angles[0]:g} deg. Give the angles at which the mask starts and ends.")
