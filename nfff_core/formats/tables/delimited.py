"""Text tables as people save them: the one place that deals with separators, titles, headers and footers."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from nfff_core.formats.files import reading_threads
from nfff_core.formats.tables.names import frequency_in, parse_name, unit_named
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.tables.text import REAL
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

MISSING = ("", "nan", "-nan", "+nan", "n/a", "na", "null", "none", "-", "--", "---", "?", "–", "—")
BLANK = ' \t"\xa0\u202f\u200b\ufeff\x1a'
GROUPED = r"[-+]?\d{1,3}(?:(?:,\d{3})+\.|(?:\.\d{3})+,|(?:[\xa0\u202f']\d{3})+[.,]?)\d*"
"""Thousands set apart in a way that cannot be taken for decimals."""
_NUMBER = re.compile(rf"{GROUPED}|'?\(?{REAL}(?:\s?[-+]\s?{REAL}[ij]|[ij])?\)?|[-+]?inf(?:inity)?", re.IGNORECASE)
WITH_UNIT = re.compile(rf"({REAL})\s?([kmgt]?hz|[cmuµ]?m|in|deg|rad|°|db[im]?)", re.IGNORECASE)
_FEWEST_NARROW_ROWS = 4
"""Fewer lines of one or two numbers are more likely part of a text than a table."""
_NOT_A_NUMBER = re.compile(rb"#(?:N/A|NV\b|DIV/0!|VALUE!|NUM!|REF!|NULL!|NAME\?)|-?1\.#(?:QNAN|IND)0*")
_HEAD_LINES, _HEAD_BYTES, _PIECE_BYTES = 1200, 4_000_000, 8_000_000
"""The start of a file that its layout is told from, and the pieces in which threads parse the rest."""

_Shape = tuple[str | None, tuple[bool | None, ...]]


@dataclass(frozen=True)
class _Layout:
    separator: str | None
    decimal: str
    names: list[str]
    numeric: list[bool]
    start: int
    """The number of lines above the rows."""
    header: str


def read(data: bytes) -> Sheet:
    """`data` is UTF-8 with plain line ends."""
    # A sweep's comments grow with its frequencies, so those at the top count towards no limit.
    comments_end = match.start() if (match := re.search(rb"(?m)^[^#]", data)) else 0
    most_lines = _HEAD_LINES + data.count(b"\n", 0, comments_end)
    head = [
        _NOT_A_NUMBER.sub(b"nan", line).decode(errors="replace")
        for line in data[: comments_end + _HEAD_BYTES].split(b"\n", most_lines)[:most_lines]
    ]
    layout = _layout(head)
    remarks = list(enumerate(head[: layout.start], 1))
    offset = 0
    for _ in range(layout.start):
        offset = data.find(b"\n", offset) + 1
    if data.find(b"#", offset) >= 0:
        data = data[:offset] + _NOT_A_NUMBER.sub(b"nan", data[offset:])
        later = enumerate(data.decode().split("\n")[layout.start :], layout.start + 1)
        remarks += [(number, line) for number, line in later if line.lstrip().startswith("#")]

    def content_lines() -> Iterator[tuple[int, str]]:
        for number, line in enumerate(data.decode().split("\n")[layout.start :], layout.start + 1):
            if (content := line.partition("#")[0]).strip(BLANK + ",;|"):
                yield number, content

    lines = cache(lambda: np.array([number for number, _ in content_lines()], int))
    notes: tuple[str, ...] = ()
    cells = _parsed(data, layout, offset)
    if cells is None or not _is_clean(cells, layout):
        rows, others = _sorted_lines(list(content_lines()), layout)
        cells, remarks = _parsed("\n".join(text for _, text in rows).encode(), layout, 0), sorted([*remarks, *others])
        if cells is None or len(cells[0]) != len(rows):
            raise InputError(
                "The rows cannot be split into columns. Look for a stray quote, or save the table again as CSV."
            )
        lines = cache(lambda: np.array([number for number, _ in rows], int))
        footer = [number for number, _ in others if rows and number > rows[-1][0]]
        notes = tuple(f"The text from line {number} on was taken as a footer." for number in footer[:1])
    used = [i for i, column in enumerate(cells) if layout.names[i] or not pd.isna(column).all()]
    if not len(cells[0]):
        raise InputError(_NO_ROWS)
    return Sheet([layout.names[i] for i in used], [cells[i] for i in used], lines, remarks, None, layout.decimal, notes)


_NO_ROWS = "There are no rows of numbers. A table needs a line of column names and then a row for each sample."


def _split(line: str, separator: str | None) -> list[str]:
    """The cells of a line. A `separator` of None stands for white space."""
    if separator is None:
        cells = re.findall(r'"[^"]*"|\S+', re.sub(r"\s+(?=[(\[][^\d\s+-])", "", line))
    else:
        try:
            cells = (
                next(csv.reader([line], delimiter=separator, skipinitialspace=True))
                if '"' in line
                else line.split(separator)
            )
        except csv.Error:
            cells = line.split(separator)
    return [cell.strip(BLANK) for cell in cells]


def _is_number(cell: str) -> bool:
    return len(cell) < 100 and bool(_NUMBER.fullmatch(cell))


def _shape(line: str, narrow: bool) -> _Shape | None:
    """If it looks like a row of numbers: its separator, and whether each cell is a number, text or (None) empty.

    A row has three numbers or more, unless the table is `narrow`; then its other cells have to be words.
    """
    for separator in (";", "\t", ",", "|", None):
        cells = _split(line.partition("#")[0], separator)
        kinds = [(_is_number(cell) or cell.lower() in MISSING) if cell else None for cell in cells]
        count = sum(map(_is_number, cells))
        count += sum(bool(WITH_UNIT.fullmatch(cell)) for cell in cells) if count > 1 else 0
        words = [cell for cell, kind in zip(cells, kinds) if kind is False]
        is_narrow = narrow and count > len(words) and all(re.search("[a-zA-Z]", word) for word in words)
        if count >= max(3, 0.5 * sum(map(bool, cells))) or (is_narrow and (len(cells) > 1 or separator is None)):
            while kinds[-1] is None:
                kinds.pop()
            return separator, tuple(kinds)
    return None


def _shapes(head: list[str], narrow: bool) -> tuple[list[_Shape | None], Counter[_Shape]]:
    """The shapes of the first lines, until one has come often enough to be that of the rows, and how often each came."""
    shapes, counts = [], Counter[_Shape]()
    for line in head:
        shapes.append(shape := _shape(line, narrow))
        if shape is not None:
            counts[shape] += 1
            if counts[shape] > 40:
                break
    return shapes, counts


def _layout(head: list[str]) -> _Layout:
    """The separator, the decimal mark, the names and the first row, from the shape that most of the first lines share."""
    shapes, counts = _shapes(head, narrow=False)
    if counts.total() < _FEWEST_NARROW_ROWS:
        narrow = _shapes(head, narrow=True)
        if max(narrow[1].values(), default=0) >= (10 if counts else 1) * _FEWEST_NARROW_ROWS:
            shapes, counts = narrow
    if not counts:
        raise InputError(_NO_ROWS)
    usual = max(reversed(counts), key=counts.__getitem__)
    separator, kinds = usual
    last = max(index for index, shape in enumerate(shapes) if shape == usual)
    named = {index: _names(line, separator, kinds) for index, line in enumerate(head[:last]) if shapes[index] != usual}
    known = [index for index, names in named.items() if sum(parse_name(name) is not None for name in names) >= 2]
    first = next(index for index, shape in enumerate(shapes) if shape == usual and index > (known or [-1])[0])
    fitting = [
        index for index in range(first) if index in named and len(named[index]) == len(kinds) and not shapes[index]
    ]
    choices = [index for index in known if index < first] or fitting[-1:]
    decimal = (
        ","
        if any(
            re.search(r"\d,\d(?!.*\.)", cell)
            for line in head[first : last + 1]
            for cell in _split(line.partition("#")[0], separator)
        )
        else "."
    )
    numeric = [kind is not False for kind in kinds]
    if not choices:
        while first and shapes[first - 1] and shapes[first - 1][0] == separator and shapes[first - 1][1][0] == kinds[0]:  # type: ignore[index]
            first -= 1
        return _Layout(separator, decimal, [""] * len(kinds), numeric, first, "")
    header = max(choices, key=lambda i: (not _is_units(named[i]), len(named[i]) >= len(kinds), head[i][:1] != "#", i))
    names, start = named[header], header + 1
    for index in range(header + 1, first):
        cells = named.get(index, [])
        if _is_units(cells) and len(cells) <= len(names):
            names, start = (
                [_with_unit(name, unit) for name, unit in zip(names, [*cells, *[""] * len(names)])],
                index + 1,
            )
        elif not re.search(r"[^\W_]", head[index].partition("#")[0]) and start == index:
            start = index + 1
    names = _with_frequencies(names, _split(head[header - 1].lstrip("# "), separator) if header else [])
    width = max(len(names), len(kinds)) if len(names) >= len(kinds) or known == [] else len(names)
    return _Layout(
        separator, decimal, (names + [""] * width)[:width], (numeric + [True] * width)[:width], start, head[header]
    )


def _names(line: str, separator: str | None, kinds: tuple[bool | None, ...]) -> list[str]:
    """A line's cells, lined up with the rows' cells if it is spaced differently."""
    line, filled = (
        re.sub(r"^\s*(?:#+|%+|!|//)\s?", "", line),
        [index for index, kind in enumerate(kinds) if kind is not None],
    )
    cells = _split(line, separator)
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) == len(kinds) or (separator and len(cells) > len(kinds) and all(cells)):
        return cells
    for parts in (cells, re.split(r"\t|\s{2,}", line), _split(line, None), _split(line, ","), _split(line, ";")):
        words = [part.strip(BLANK) for part in parts if part.strip(BLANK)]
        if len(words) == len(filled):
            by_place = dict(zip(filled, words))
            return [by_place.get(index, "") for index in range(len(kinds))]
    return cells


def _is_units(cells: list[str]) -> bool:
    return any(map(unit_named, cells)) and all(
        unit_named(cell) or (not re.search(r"\w\w", cell) and not _is_number(cell)) for cell in cells
    )


def _with_unit(name: str, unit: str) -> str:
    known = parse_name(name)
    return f"{name} ({unit})" if unit_named(unit) and not (known and known.unit) else name


def _with_frequencies(names: list[str], above: list[str]) -> list[str]:
    """A row of frequencies above the names belongs to the columns under it and to their right."""
    if (
        sum(frequency_in(cell) is not None for cell in above) < 2
        or len(above) > len(names) + 1
        or any(len(cell.split()) > 4 for cell in above)
        or any(map(frequency_in, names))
    ):
        return names
    found, current = [], ""
    for name, cell in zip(names, [*above, *[""] * len(names)]):
        current = cell if frequency_in(cell) else current
        found.append(f"{name} {current}".strip())
    return found


def _parsed(data: bytes, layout: _Layout, start: int) -> list[Array] | None:
    """The columns from byte `start` on. A large table is parsed in pieces on several threads, as pandas does for a path."""
    cuts, quoted = [start], data.find(b'"', start) >= 0
    while not quoted and 0 < (cut := data.find(b"\n", cuts[-1] + _PIECE_BYTES) + 1) < len(data):
        cuts.append(cut)

    def piece(first: int, last: int) -> list[Array]:
        text = data[first:last]
        cells = pd.read_csv(
            io.BytesIO(text),
            sep=layout.separator or r"\s+",
            decimal=layout.decimal,
            header=None,
            names=range(len(layout.names)),
            index_col=False,
            comment="#" if b"#" in text else None,
            keep_default_na=False,
            na_values=["", "nan", "NaN", "Nan", "NAN"],
            skipinitialspace=b" " in text,
            low_memory=False,
        )
        return [
            cells[index].to_numpy(float if kind.kind in "iuf" else object) for index, kind in enumerate(cells.dtypes)
        ]

    try:
        with warnings.catch_warnings(), ThreadPoolExecutor(reading_threads()) as pool:
            warnings.simplefilter("error", pd.errors.ParserWarning)
            return list(pool.map(np.concatenate, zip(*pool.map(piece, cuts, [*cuts[1:], len(data)]))))
    except (ValueError, OverflowError, pd.errors.ParserWarning):
        return None


def _is_clean(cells: list[Array], layout: _Layout) -> bool:
    numeric = [column for column, wanted in zip(cells, layout.numeric) if wanted]
    return bool(numeric) and all(column.dtype == float for column in numeric) and not np.isnan(numeric[0]).any()


def _sorted_lines(lines: list[tuple[int, str]], layout: _Layout) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """The rows, and the text that is none: the header again, a title before it, a frequency line, or a footer."""
    rows, others, width = [], [], len(layout.names)
    ending = BLANK.replace('"', "") + (layout.separator or "")

    def is_text(line: str) -> bool:
        cells = [cell for cell, numeric in zip(_split(line, layout.separator), layout.numeric) if numeric and cell]
        words = [not _is_number(cell) and cell.lower() not in MISSING for cell in cells]
        return not cells or words[0] or (any(words) and sum(map(_is_number, cells)) < width / 2)

    end = len(lines)
    while end and is_text(lines[end - 1][1]):
        end -= 1
    for number, line in lines[:end]:
        line = line.rstrip(ending)
        if line.strip(BLANK) == layout.header.strip().rstrip(ending) or re.match(
            r"\W*freq\w*.{0,8}[=:]", line, re.IGNORECASE
        ):
            others.append((number, line))
            continue
        count = (
            line.count(layout.separator) + 1
            if layout.separator and '"' not in line
            else len(_split(line, layout.separator))
        )
        if count > width or line.count('"') % 2:
            raise InputError(
                f"Line {number} has {count} cells or an open quote, but the table has {width} columns. "
                "Check for a missing name, a stray separator or decimal commas."
            )
        rows.append((number, line))
    return rows, [*others, *lines[end:]]
