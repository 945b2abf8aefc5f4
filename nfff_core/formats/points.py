"""A table of points: columns x, y and z, in metres unless their headings name a unit."""

import re

import numpy as np

from nfff_core.formats.files import Source, load
from nfff_core.formats.small_tables import first_table_text, uncommented
from nfff_core.formats.tables.cells import is_number, parse_numbers
from nfff_core.formats.tables.text_layout import COMMENT, SEPARATORS, split
from nfff_core.formats.tables.units import unit_of
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.units import LENGTH

_HEADING = re.compile(r"\W*(?:(?:pos|position)[\s_]*)?([xyz])(?:[\s_(\[/]+([^)\]\"]*))?\W*", re.IGNORECASE)
_BRACKETS = " ()[]"
_POINTS_ADVICE = "Points are a table headed x, y and z, in metres or with a unit as in x_mm."


def read_points(source: Source) -> Array:
    """Points (n, 3) in metres, from a text table or a workbook's first sheet. Three columns need no heading, and others are ignored."""
    with load(source) as data:
        text = first_table_text(data)
        lines = text.split("\n")
        top, separator, titles = _heading(lines)
        columns = _columns(titles)
        rows = {
            number: split(line, separator)
            for number, line in enumerate(lines[top:], top + 1)
            if re.search(r"\w", line) and (not COMMENT.match(line) or line.lstrip().startswith("#N/A"))
        }
        # The first row may hold the columns' units.
        first = next(iter(rows), 0)
        if (
            rows
            and len(rows[first]) >= len(titles)
            and all(_is_unit(rows[first][index]) for index, *_ in columns.values())
        ):
            units = rows.pop(first)
            columns = {
                name: (index, title, units[index].strip(_BRACKETS)) for name, (index, title, _) in columns.items()
            }
        if not rows:
            raise InputError(f"It has no rows. {_POINTS_ADVICE}")
        for number, row in rows.items():
            if any(map(is_number, row[len(titles) :])):
                raise InputError(
                    f"Line {number} has more numbers than there are columns. Use semicolons between numbers with decimal "
                    f"commas. {_POINTS_ADVICE}"
                )
        cells = {name: [(row + [""] * len(titles))[columns[name][0]] for row in rows.values()] for name in "xyz"}
        all_text = "".join(cell for column in cells.values() for cell in column)
        decimal = "," if "," in all_text and "." not in all_text and separator != "," else "."
        values = [_numbers(cells[name], name, list(rows), decimal) * _metres(*columns[name][1:]) for name in "xyz"]
    return np.stack(values, axis=1)


def _columns(titles: list[str]) -> dict[str, tuple[int, str, str]]:
    """For each axis, the index, title and unit of its first column."""
    matches = [(index, title, _HEADING.fullmatch(title)) for index, title in enumerate(titles)]
    return {
        match[1].lower(): (index, title, (match[2] or "").strip()) for index, title, match in matches[::-1] if match
    }


def _heading(lines: list[str]) -> tuple[int, str | None, list[str]]:
    """The lines above the rows, the separator and the titles. The heading may be a comment."""
    for number, line in enumerate(lines):
        is_comment = bool(COMMENT.match(line))
        for separator in SEPARATORS:
            cells = split(uncommented(line), separator)
            if len(_columns(cells)) == 3:
                return number + 1, separator, cells
            filled = [cell for cell in cells if cell.strip()]
            if not is_comment and len(filled) == 3 and all(map(is_number, filled)):
                if any(re.search(r"[^\W\d]", above) and not COMMENT.match(above) for above in lines[:number]):
                    raise InputError(f"Its heading does not name x, y and z. {_POINTS_ADVICE}")
                return number, separator, list("xyz")
    raise InputError(f"It has no columns x, y and z. {_POINTS_ADVICE}")


def _is_unit(cell: str) -> bool:
    return not is_number(cell) and unit_of(cell.strip(_BRACKETS)) is not None


def _metres(title: str, word: str) -> float:
    """Metres per unit of a column, whose title names the unit `word`."""
    if not word:
        return 1.0
    if (unit := unit_of(word)) is None or unit.kind not in LENGTH:
        raise InputError(f"The column '{title}' has no unit of length that is known. Use one of {', '.join(LENGTH)}.")
    return LENGTH[unit.kind] * (unit.scale or 1)


def _numbers(cells: list[str], name: str, lines: list[int], decimal: str) -> Array:
    values, is_unclear = parse_numbers(np.array(cells, object), is_complex=False, decimal=decimal)
    is_faulty = is_unclear | ~np.isfinite(values)
    if is_faulty.any():
        row = int(is_faulty.argmax())
        raise InputError(f"Line {lines[row]}: {name} needs a number, not '{cells[row][:40]}'. Correct it.")
    return values
