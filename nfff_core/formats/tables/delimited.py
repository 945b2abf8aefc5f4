"""Delimited text (CSV, TSV, or columns between spaces) as people save it, from its bytes to a sheet."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import groupby

import numpy as np
import pandas as pd

from nfff_core.formats.files import reading_threads
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.cells import BLANK, MISSING, is_number
from nfff_core.formats.tables.column_meanings import beam_candidates
from nfff_core.formats.tables.multiple_tables import Block, merged_sheet
from nfff_core.formats.tables.sheet import Omission, Sheet
from nfff_core.formats.tables.text_layout import (
    COMMENT,
    FEWEST_NARROW_ROWS,
    Layout,
    NoRowsError,
    layout_of,
    split,
    with_labels,
)
from nfff_core.formats.tables.text_sections import Section, has_known_names, is_row, sections_of
from nfff_core.formats.tables.title_lines import setting_in
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_NOT_A_NUMBER = re.compile(rb"#(?:N/A|NV\b|DIV/0!|VALUE!|NUM!|REF!|NULL!|NAME\?)|-?1\.#(?:QNAN|IND)0*")
"""What Excel and Microsoft's C library write for no number. Its # would otherwise start a comment."""
_HEAD_LINES, _HEAD_BYTES = 1200, 4_000_000
"""A table's layout is told from at most this many lines and bytes at its start."""
_PIECE_BYTES = 8_000_000
"""Threads parse a large table in pieces of about this size."""
_LONGEST_PREAMBLE = 100_000
"""This many lines are searched for rows if the first `_HEAD_LINES` hold none."""
_WIDE_COLUMNS = 1000
"""pandas takes 0.1 ms for each column, so a table with more than this is first tried with NumPy."""
_MOST_TITLES = 100
"""So many lines at the top of a file are titles of each table in it."""

_Lines = list[tuple[int, str]]
"""Lines with their numbers."""


def read(data: bytes, mapping: Mapping | None = None) -> Sheet:
    """The sheet of a text table, whose `data` is UTF-8 with \\n as its line end."""
    mapping = mapping or Mapping()
    return merged_sheet(blocks_of(data, mapping), mapping)


def blocks_of(data: bytes, mapping: Mapping) -> list[Block]:
    """The tables in a text. It is searched for several only if it does not parse as a single table, which is much quicker."""
    text = _TableText(data, mapping)
    if text.is_single_table:
        return [Block(text.sheet(), 1, "the table")]
    lines = text.data.decode().split("\n")
    sections = sections_of(lines)
    if len(sections) < 2:
        return [Block(text.sheet(), 1, "the table")]
    return _blocks_of_sections(lines, sections, mapping)


def _blocks_of_sections(lines: list[str], sections: list[Section], mapping: Mapping) -> list[Block]:
    """A block for each of the `sections` that has rows, with the file's titles and the settings that are in force for it."""
    sections[-1] = replace(sections[-1], end=len(lines))
    by_heading: dict[tuple[str, ...], list[Section]] = {}
    for section in sections:
        by_heading.setdefault(section.heading, []).append(section)
    sheets = {
        section: sheet
        for group in by_heading.values()
        for section, sheet in _sheets_under_one_heading(lines, group, mapping)
    }
    top = enumerate(lines[: min(sections[0].first, _MOST_TITLES)], 1)
    titles = [(number, line) for number, line in top if not setting_in(line)]
    blocks: list[Block] = []
    in_force: dict[str, tuple[int, str]] = {}
    for section in sections:
        if section not in sheets:
            continue
        remarks = [
            (index + 1, lines[index])
            for index in range(section.top, section.end)
            if lines[index] and not is_row(lines[index])
        ]
        settings = [(setting, remark) for remark in remarks if (setting := setting_in(remark[1]))]
        # What a table does not set above its rows stays as it was for the one before.
        reset = {setting for setting, (number, _) in settings if number <= section.first}
        inherited = [remark for setting, remark in in_force.items() if setting not in reset]
        in_force |= dict(settings)
        sheet = replace(sheets[section], remarks=sorted({*titles, *inherited, *remarks}))
        # Rows without names are not known to continue others, unless the steps say how they all make grids.
        series = section.heading if section.heading[0] or mapping.steps else None
        blocks.append(Block(sheet, len(blocks) + 1, f"the table from line {section.first + 1}", series))
    return blocks


def _sheets_under_one_heading(
    lines: list[str], sections: list[Section], mapping: Mapping
) -> Iterator[tuple[Section, Sheet]]:
    """The sheet of each of the `sections`, which have the same columns and so are parsed at once."""
    indices = [
        *range(sections[0].top, sections[0].first),
        *(index for section in sections for index in range(section.first, section.end)),
    ]
    try:
        sheet = _TableText("\n".join(lines[index] for index in indices).encode(), mapping, np.add(indices, 1)).sheet()
    except NoRowsError:
        return
    for section in sections:
        first, end = np.searchsorted(sheet.lines(), (section.first + 1, section.end + 1))
        if end > first:
            yield section, sheet.rows(slice(first, end))


class _TableText:
    """The text of one table. `line_numbers` are those of its lines in the file, where it is only a part of that."""

    def __init__(self, data: bytes, mapping: Mapping, line_numbers: Array | None = None) -> None:
        self._line_number: Callable[[int], int] = (
            (lambda index: index + 1) if line_numbers is None else line_numbers.item
        )
        try:
            head = _head(data, _HEAD_LINES)
            layout = layout_of(head, is_mapped=bool(mapping.columns))
        except NoRowsError:
            head = _head(data, _LONGEST_PREAMBLE)
            layout = layout_of(head, is_mapped=bool(mapping.columns))
        self.layout = layout = with_labels(layout, head, beam_candidates(layout.names, mapping))
        self.titles = [(self._line_number(index), line) for index, line in enumerate(head[: layout.start]) if line]
        offset = 0
        for _ in range(layout.start):
            offset = data.find(b"\n", offset) + 1
        has_comments = data.find(b"#", offset) >= 0
        self.data = data[:offset] + _NOT_A_NUMBER.sub(b"nan", data[offset:]) if has_comments else data
        self.comments = [pair for pair in self._body() if pair[1].lstrip().startswith("#")] if has_comments else []
        cells = _parsed_columns(self.data, layout, offset)
        self.cells = cells if cells is not None and _is_clean(cells, layout) else None
        """The columns, if every line below the titles is a row of numbers or a comment."""

    @property
    def is_single_table(self) -> bool:
        """Whether the text is surely one table: all below its titles parses, with no rows above and no commented header below."""
        has_rows_above = sum(is_row(line) for _, line in self.titles) > 1
        return (
            self.cells is not None
            and not has_rows_above
            and not any(has_known_names(line) for _, line in self.comments)
        )

    def sheet(self) -> Sheet:
        """The table's columns. If lines of text stand among the rows, they are set aside and the rows are parsed again."""
        layout = self.layout
        cells = self.cells
        remarks = [*self.titles, *self.comments]
        notes: tuple[str, ...] = ()
        lines = cache(lambda: np.array([number for number, _ in self._content()], int))
        if cells is None:
            rows, text_lines = _rows_and_text(list(self._content()), layout)
            cells = _parsed_columns("\n".join(text for _, text in rows).encode(), layout, start=0)
            remarks = sorted([*remarks, *text_lines])
            if cells is None or len(cells[0]) != len(rows):
                raise InputError(
                    "The rows cannot be split into columns. Look for a stray quote, or save the table again as CSV."
                )
            lines = cache(lambda: np.array([number for number, _ in rows], int))
            footer = [number for number, _ in text_lines if rows and number > rows[-1][0]]
            if footer:
                notes = (f"The text from line {footer[0]} on was taken as a footer.",)
        if not len(cells[0]):
            raise NoRowsError
        used = [index for index, column in enumerate(cells) if layout.names[index] or not pd.isna(column).all()]
        names, columns = [layout.names[index] for index in used], [cells[index] for index in used]
        unused = (*layout.unused, *_stray_rows(remarks))
        return Sheet(names, columns, lines, remarks, decimal=layout.decimal, notes=notes, unused=unused)

    def _body(self) -> Iterator[tuple[int, str]]:
        """The numbered lines below the titles and the header."""
        start = self.layout.start
        return (
            (self._line_number(index), line) for index, line in enumerate(self.data.decode().split("\n")[start:], start)
        )

    def _content(self) -> Iterator[tuple[int, str]]:
        """The lines of the body that hold more than separators, without their comments."""
        for number, line in self._body():
            if (content := line.partition("#")[0]).strip(BLANK + ",;|"):
                yield number, content


def _head(data: bytes, count: int) -> list[str]:
    """The first `count` lines. A sweep's comments grow with its frequencies, so those at the top are not counted."""
    match = re.search(rb"(?m)^(?![#%!\n]|//)", data)
    comments_end = match.start() if match else 0
    count += data.count(b"\n", 0, comments_end)
    lines = data[: comments_end + _HEAD_BYTES].split(b"\n", count)[:count]
    return _NOT_A_NUMBER.sub(b"nan", b"\n".join(lines)).decode(errors="replace").split("\n")


def _stray_rows(remarks: Sequence[tuple[int, str]]) -> Iterator[Omission]:
    """An omission for each run of numbers among the titles or in the footer that is long enough to be a table."""

    def width(line: str) -> int:
        cells = re.split(r"[\s,;|]+", line.strip(BLANK + ",;|")) if is_row(line) else []
        return len(cells) if all(map(is_number, cells[:1])) else 0

    for cell_count, run in groupby(remarks, lambda remark: width(remark[1])):
        numbers = [number for number, _ in run]
        if cell_count and len(numbers) >= FEWEST_NARROW_ROWS:
            what = f"the {len(numbers):,} rows of numbers from line {numbers[0]}, which lie outside the table"
            yield Omission(what, "If they are readings, give them a header or a file of their own.")


def _parsed_columns(data: bytes, layout: Layout, start: int) -> list[Array] | None:
    """The columns from byte `start` on; None if the rows cannot be split.

    A large table is parsed in pieces on several threads, as pandas does for a path.
    """
    cuts = [start]
    # A quoted cell may hold a line end, so a text with quotes stays in a single piece.
    has_quotes = data.find(b'"', start) >= 0
    while not has_quotes:
        cut = data.find(b"\n", cuts[-1] + _PIECE_BYTES) + 1
        if not 0 < cut < len(data):
            break
        cuts.append(cut)

    def piece(first: int, last: int) -> list[Array]:
        text = data[first:last]
        if len(layout.names) > _WIDE_COLUMNS and not layout.labels:
            with suppress(ValueError):
                numbers = np.loadtxt(io.BytesIO(text), delimiter=layout.separator, ndmin=2)
                if numbers.shape[1] == len(layout.names):
                    return list(numbers.T)
        cells = pd.read_csv(
            io.BytesIO(text),
            sep=layout.separator or r"\s+",
            decimal=layout.decimal,
            header=None,
            names=range(len(layout.names)),
            dtype=dict.fromkeys(layout.labels, object),
            index_col=False,
            comment="#" if b"#" in text else None,
            keep_default_na=False,
            na_values=["", "nan", "NaN", "Nan", "NAN"],
            skipinitialspace=b" " in text,
            low_memory=False,
        )
        return [column.to_numpy(float if column.dtype.kind in "iuf" else object) for _, column in cells.items()]

    try:
        with warnings.catch_warnings(), ThreadPoolExecutor(reading_threads()) as pool:
            warnings.simplefilter("error", pd.errors.ParserWarning)
            pieces = zip(*pool.map(piece, cuts, [*cuts[1:], len(data)]))
            return list((pool.map if len(layout.names) <= _WIDE_COLUMNS else map)(np.concatenate, pieces))
    except (ValueError, OverflowError, pd.errors.ParserWarning):
        return None


def _is_clean(cells: list[Array], layout: Layout) -> bool:
    """Whether every numeric column parsed as numbers, with none missing in the first."""
    numeric = [column for column, wanted in zip(cells, layout.numeric) if wanted]
    return bool(numeric) and all(column.dtype == float for column in numeric) and not np.isnan(numeric[0]).any()


def _rows_and_text(lines: _Lines, layout: Layout) -> tuple[_Lines, _Lines]:
    """The rows, and the lines that are no rows: the header again, a comment, a frequency line, or a footer."""
    rows, text_lines = [], []
    width = len(layout.names)
    ending = BLANK.replace('"', "") + (layout.separator or "")
    header = layout.header.strip().rstrip(ending)

    def is_text(line: str) -> bool:
        cells = [cell for cell, numeric in zip(split(line, layout.separator), layout.numeric) if numeric and cell]
        words = [not is_number(cell) and cell.lower() not in MISSING for cell in cells]
        return not cells or words[0] or (any(words) and sum(map(is_number, cells)) < width / 2)

    end = len(lines)
    while end and is_text(lines[end - 1][1]):
        end -= 1
    for number, line in lines[:end]:
        line = line.rstrip(ending)
        if line.strip(BLANK) == header or COMMENT.match(line) or re.match(r"(?i)\W*+freq\w{0,20}.{0,8}[=:]", line):
            text_lines.append((number, line))
            continue
        count = (
            line.count(layout.separator) + 1
            if layout.separator and '"' not in line
            else len(split(line, layout.separator))
        )
        if count > width or line.count('"') % 2:
            raise InputError(
                f"Line {number} has {count} cells or an open quote, but the table has {width} columns. "
                "Check for a missing name, a stray separator or decimal commas. If only names are missing, list all with --columns."
            )
        rows.append((number, line))
    return rows, [*text_lines, *lines[end:]]
