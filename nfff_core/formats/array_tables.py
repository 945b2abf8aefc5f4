"""The small tables that describe an array, and pairing the names of their beams and elements.

Such a table may have more names than numbers, which is too little for the reader of scans to tell its layout from. So its heading and
rows are found here, with that reader's knowledge of encodings, separators and numbers.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nfff_core.formats.files import is_file, load, rewound
from nfff_core.formats.small_tables import uncommented, without_empty_tail
from nfff_core.formats.tables import matlab, spreadsheet
from nfff_core.formats.tables.cells import is_complex, is_number, parse_numbers, texts
from nfff_core.formats.tables.text_layout import COMMENT, SEPARATORS, split
from nfff_core.formats.tables.units import squashed, unit_in, unit_of
from nfff_core.formats.text import decode
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

ELEMENT = "element"
_ELEMENT_TITLES = (
    r"(element|elem|elt)s?(name|id|label|no|nr|number|index)?",
    r"(channel|chan|ch|port|antenna|ant)(name|id|label|no|nr|number|index)?",
    r"name|label|id",
    r"n|no|nr|num|number|index|idx",
)
"""Patterns for the `squashed` title of the column of element names, from the most certain to the least."""
_TOTALS = "totals?|sum|mean|average"
_SAMPLED_ROWS = 50
"""How many lines at the table's end are used to find the separator."""


@dataclass(frozen=True)
class Column:
    """A table's column as text, with its line numbers and decimal mark.

    `title` includes any unit that stands below it, and is empty in a table without a heading.
    """

    title: str
    cells: tuple[str, ...]
    lines: tuple[int, ...]
    decimal: str

    @property
    def is_numeric(self) -> bool:
        return any(map(is_number, self.cells))

    @property
    def is_complex(self) -> bool:
        return is_complex(np.array([cell for cell in self.cells if "j" in cell or "i" in cell], object))

    def numbers(self, allowed_infinity: float | None = None) -> Array:
        """The cells as real or complex numbers. An `InputError` names the first that is neither finite nor `allowed_infinity`."""
        values, is_unclear = parse_numbers(np.array(self.cells, object), self.is_complex, self.decimal)
        is_faulty = is_unclear | ~(np.isfinite(values) | (values == allowed_infinity))
        if is_faulty.any():
            row = int(is_faulty.argmax())
            cell = f"'{self.cells[row][:40]}'" if self.cells[row] else "an empty cell"
            raise InputError(
                f"Line {self.lines[row]}: {self.title or 'a cell'} needs a number, not {cell}. Correct it."
            )
        return values

    def names(self) -> list[str]:
        """The cells as names. A full-width ＃ becomes #, which undoes the escape of `csv_writing`."""
        if "" in self.cells:
            raise InputError(
                f"Line {self.lines[self.cells.index('')]}: {self.title or 'the name'} is empty. Fill it in."
            )
        return [
            unicodedata.normalize("NFC", name).replace("＃", "#")
            for name in texts(np.array(self.cells, object)).tolist()
        ]


@contextmanager
def opened(given: Any, flag: str) -> Iterator[Any]:
    """The text of a table's file or `DataFrame`, the arrays of a NumPy file, or else what was `given`.

    An `InputError` from the block gains the file's name, or the `flag`. Of a workbook, the first sheet with numbers is taken.
    """
    if is_file(given):
        with load(rewound(given)) as data:
            if matlab.is_numpy(data):
                yield matlab.numpy_arrays(data)
            elif spreadsheet.matches(data):
                yield next((text for _, text in spreadsheet.sheet_texts(data) if re.search(r"\d", text)), "")
            elif matlab.matches(data) or data.startswith((b"\x89HDF", b"CDF")):
                raise InputError(f"{flag} takes a text table, a workbook, .npy or .npz. Save it as one of those.")
            else:
                yield decode(data)
        return
    try:
        if isinstance(given, pd.DataFrame):
            given = given.to_csv(index=any(given.index.names) or not isinstance(given.index, pd.RangeIndex))
        yield given
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def numeric_array(given: Any, kinds: str) -> Array:
    """`given` as an array whose dtype is of one of the NumPy `kinds`, or an `InputError`."""
    with suppress(ValueError, TypeError):
        if (values := np.asarray(given)).dtype.kind in kinds:
            return values
    description = "numbers" if "c" in kinds else "real numbers"
    raise InputError(f"It has to be a file, or an array of {description} whose rows have one length.")


def columns_of(text: str, is_heading: Callable[[list[str]], bool]) -> list[Column]:
    """The columns of the table in a `text`. Titles above it, and a footer or a row of totals below it, are left out."""
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if re.search(r"[^\W_]", line)}
    data = {number: line for number, line in lines.items() if not COMMENT.match(line) or line.startswith("#N/A")}
    separator = max(SEPARATORS, key=lambda mark: _count_of_numbers(list(data.values())[-_SAMPLED_ROWS:], mark))
    cells = {number: _cells(line, separator) for number, line in data.items()}
    numeric_lines = [number for number, row in cells.items() if _has_number(row)]
    if not numeric_lines:
        raise InputError("It has no rows of numbers.")
    if len(numeric_lines) > 1 and re.fullmatch(_TOTALS, squashed(cells[numeric_lines[-1]][0])):
        del cells[numeric_lines.pop()]
    width = Counter(len(cells[number]) for number in reversed(numeric_lines)).most_common(1)[0][0]
    top, titles = _heading(
        {number: line for number, line in lines.items() if number <= numeric_lines[-1]}, separator, width, is_heading
    )
    # Words below the last number are a footer, unless they line up with the rows.
    rows = {
        number: row
        for number, row in cells.items()
        if number > top and row != titles and (number <= numeric_lines[-1] or len(row) == width > 1)
    }
    if not rows:
        raise InputError("It has no rows of numbers below its heading.")
    units = rows[min(rows)]  # The first row may hold the columns' units.
    if not _has_number(units) and any(map(unit_of, units)):
        titles = list(map(_with_unit, titles, [*units, *[""] * len(titles)]))
        del rows[min(rows)]
    for number, row in rows.items():
        if _has_number(row[len(titles) :]):
            raise InputError(
                f"Line {number} has {len(row)} cells, and the table {len(titles)} columns. Give each column a title, and use "
                "semicolons between numbers that have decimal commas."
            )
    has_commas = any(re.search(r",[^.]*$", cell) and is_number(cell) for row in rows.values() for cell in row)
    padded = zip(*([*row, *[""] * len(titles)][: len(titles)] for row in rows.values()))
    return [
        Column(title, column, tuple(rows), "," if has_commas else ".")
        for title, column in zip(titles, padded)
        if title or any(column)
    ]


def _heading(
    lines: dict[int, str], separator: str | None, width: int, is_heading: Callable[[list[str]], bool]
) -> tuple[int, list[str]]:
    """The number of the last line above the rows, and the column titles, which are empty if there are none.

    The titles are on the last line that `is_heading`, which may be a comment, or else on the last with a word for each column.
    A heading may hold numbers, such as beams' angles, unless a heading without numbers stands above it.
    """
    # Both hold titles by line number: of all lines that pass `is_heading`, and of the last other line with a word for each column.
    recognised: dict[int, list[str]] = {}
    unrecognised: dict[int, list[str]] = {}
    top = 0
    text_lines = (number for number, line in lines.items() if not _has_number(_cells(line, separator)))
    titled = ((number, _titles(lines[number], separator, width)) for number in text_lines)
    first_heading = next((number for number, titles in titled if len(titles) >= width and is_heading(titles)), 0)
    for number, line in lines.items():
        titles = _titles(line, separator, width)
        row = [] if COMMENT.match(line) else _cells(line, separator)
        if is_heading(titles) and not (first_heading and _has_number(row)):
            recognised[number] = titles
        elif number > first_heading and _has_number(row) and (first_heading or len(row) == width or is_number(row[0])):
            break
        elif row and len(titles) == width:
            unrecognised = {number: titles}
        top = number
    candidates = (
        {number: titles for number, titles in recognised.items() if len(titles) >= width} or unrecognised or recognised
    )
    if not candidates:
        return top, [""] * width
    last_line = max(candidates)
    return last_line, candidates[last_line]


def _with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit.strip('()[]')})" if unit_of(unit) and unit_of(unit) != unit_in(title) else title


def _has_number(cells: list[str]) -> bool:
    return any(map(is_number, cells))


def _cells(line: str, separator: str | None) -> list[str]:
    """A line's cells, without a trailing comment or trailing empty cells."""
    return without_empty_tail(split(re.split(r"\s(?:#|!|%|//)\s", line)[0], separator))


def _count_of_numbers(lines: list[str], separator: str | None) -> int:
    """A separator's score: the numbers that it splits off, less the cells in which it leaves several numbers together."""
    cells = [cell for line in lines for cell in _cells(line, separator)]
    merged = [cell for cell in cells if not is_number(cell) and re.fullmatch(r"[-+\d.,]+[\s;|]+[-+\d.,\s;|]+", cell)]
    return sum(1 for cell in cells if is_number(cell)) - len(merged)


def _titles(line: str, separator: str | None, width: int) -> list[str]:
    """A line's cells, split in the first way that gives `width` of them. A # may begin a comment, or title the numbers."""
    bare = uncommented(line)
    phrases = re.split(r"\t|\s{2,}", bare.strip())
    splittings = [split(bare, separator), phrases, split(bare, None), split(bare, ","), split(line, separator)]
    splittings = list(map(without_empty_tail, splittings))
    return next((cells for cells in splittings if len(cells) == width), splittings[0])


def is_element_title(title: str) -> bool:
    return any(re.fullmatch(pattern, squashed(title)) for pattern in _ELEMENT_TITLES)


def element_column(columns: Sequence[Column]) -> Column | None:
    """The column of element names: found by its title, or else a first column that is titled # or holds words."""
    for pattern in _ELEMENT_TITLES:
        for column in columns:
            if re.fullmatch(pattern, squashed(column.title)):
                return column
    first = columns[0]
    is_untitled = not squashed(first.title) and any(column.title for column in columns)
    return first if len(columns) > 1 and (is_untitled or not first.is_numeric) else None


def require_distinct(names: Sequence[str], noun: str) -> None:
    for name, count in Counter(names).most_common():
        if count > 1:
            raise InputError(f"{count} {noun}s are named '{name}'. Give each a name of its own.")


def serial_numbers(names: Sequence[str]) -> list[int] | None:
    """The single number in which all `names` differ, as 1 and 12 of port01_ff and port12_ff; None if they differ otherwise."""
    tokenised = [re.split(r"(\d{1,9})", name.casefold()) for name in names]
    if len(set(map(len, tokenised))) > 1:
        return None
    varying = [index for index, column in enumerate(zip(*tokenised)) if len(set(column)) > 1]
    if len(varying) != 1 or varying[0] % 2 == 0:  # The split puts the numbers at the odd places.
        return None
    return [int(tokens[varying[0]]) for tokens in tokenised]


def indices_by_name(wanted: Sequence[str], available: Sequence[str]) -> list[int | None]:
    """The index of each `wanted` name among the `available` names; None for a name that is missing.

    Case, spaces and leading zeros need not agree, and a bare number pairs with a numbered name, as 3 with beam3.
    """
    spellings: list[tuple[Sequence[Any], Sequence[Any]]] = [(wanted, available)]
    spellings.append((list(map(_normalised_name, wanted)), list(map(_normalised_name, available))))
    # Serial numbers have no sign, so they would pair a beam at -30 degrees with that at 30.
    is_signed = any(re.search(r"(?:^|[\W_])-\d", name) for name in (*wanted, *available))
    if not is_signed and any(all(map(str.isdecimal, names)) for names in (wanted, available)):
        spellings.append((serial_numbers(wanted) or wanted, serial_numbers(available) or available))
    pairings = []
    for wanted_keys, available_keys in spellings:
        if len(set(wanted_keys)) == len(set(wanted)) and len(set(available_keys)) == len(set(available)):
            index_of = {name: index for index, name in enumerate(available_keys)}
            pairings.append([index_of.get(name) for name in wanted_keys])
    return min(pairings, key=lambda indices: indices.count(None))


def _normalised_name(name: str) -> Any:
    with suppress(ValueError):
        return float(name)
    return re.sub(r"[\s_]|(?<![\d.])0+(?=\d)", "", name.casefold())
