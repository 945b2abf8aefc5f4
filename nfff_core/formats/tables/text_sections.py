"""Where each table of a text that holds several begins and ends, from its titles through its header to its last row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

from nfff_core.formats.tables.cells import MISSING, is_number
from nfff_core.formats.tables.column_names import parse_name
from nfff_core.formats.tables.text_layout import (
    COMMENT,
    FEWEST_NARROW_ROWS,
    SEPARATORS,
    is_frequency_row,
    is_units,
    split,
    without_comment_mark,
)

_FEWEST_ROWS = 2
"""One line of numbers under names, above a table, is a list of its settings."""
_STARTS_AS_A_ROW = re.compile(r"""[\s"',;|(]*+[-+−]?[.,]?\d[-+\d.eEdDij]*+(?:$|["\s,;|)]++(?:$|[-+−(]*+[.\d]))""")
_LONGEST_COMMENTED_HEADER = 20_000
"""Only so many characters of a line are searched for known names."""
_HEADER_SEARCH_LINES = 50
"""The header of a further table is among so many lines above its rows."""


@dataclass(frozen=True)
class Section:
    """One table of a text, by indices of lines: its titles begin at `top`, and its rows run from `first` to before `end`."""

    top: int
    first: int
    end: int
    heading: tuple[str, ...]
    """Its header with any rows of frequencies and units, without spaces. Sections with the same heading have the same columns."""


def is_row(line: str) -> bool:
    """Whether a line is no comment, and at least half of its cells are numbers."""
    if _STARTS_AS_A_ROW.match(line):
        return True
    if COMMENT.match(line):
        return False
    cells = [cell for cell in re.split(r'[\s,;|"]+', line.partition("#")[0][:2000]) if cell]
    return sum(map(is_number, cells)) >= max(2, len(cells) / 2)


@lru_cache(256)
def has_known_names(line: str) -> bool:
    """Whether two of a line's cells, and at least half, are names that nfff knows. A setting such as "pol = y" has none."""
    if mark := COMMENT.match(line):
        line = line[mark.end() : _LONGEST_COMMENTED_HEADER]
    if re.match(r"[^,;\t(\[]{0,40}[=:]", line):
        return False
    for separator in SEPARATORS:
        cells = [cell for cell in split(line[:_LONGEST_COMMENTED_HEADER], separator) if cell][:40]
        if len(cells) > 1 and sum(parse_name(cell) is not None for cell in cells) >= max(2, len(cells) / 2):
            return True
    return False


def sections_of(lines: Sequence[str]) -> list[Section]:
    """The tables among the `lines`. One starts wherever a header stands between rows; other text there belongs to its table."""
    sections: list[Section] = []
    top = 0
    for first, end in _runs_of_rows(lines):
        heading = _heading(lines, top, first, sections) or _nameless_heading(lines, top, first, end, sections)
        if heading and (sections or end - first >= _FEWEST_ROWS or _has_more_rows(lines, end)):
            sections.append(Section(sections[-1].end if sections else 0, first, end, heading))
        elif sections:
            sections[-1] = Section(sections[-1].top, sections[-1].first, end, sections[-1].heading)
        top = end
    return sections


def _nameless_heading(lines: Sequence[str], top: int, first: int, end: int, earlier: list[Section]) -> tuple[str, ...]:
    """A stand-in heading for rows that have none, if they are a table; else empty.

    They are one if they come first, or come after a gap and under a title or with another width.
    """
    if end - first < FEWEST_NARROW_ROWS or not _STARTS_AS_A_ROW.match(lines[first]):
        return ()
    heading = ("", str(len(_cells(lines[first]))))
    if not earlier:
        return heading
    between = [line.strip(' \t,;"') for line in lines[top:first]]
    is_another_table = any(line and not COMMENT.match(line) for line in between) or heading != earlier[-1].heading
    return heading if "" in between and is_another_table and not earlier[-1].heading[0] else ()


def _has_more_rows(lines: Sequence[str], end: int) -> bool:
    """Whether the next line that is neither blank nor a comment is a row."""
    later = (lines[index] for index in range(end, len(lines)))
    return is_row(next((line for line in later if line.strip(' \t,;"') and not COMMENT.match(line)), ""))


def _runs_of_rows(lines: Sequence[str]) -> Iterator[tuple[int, int]]:
    """The first index and the end of each unbroken run of rows."""
    start = 0
    for are_rows, run in groupby(map(is_row, lines)):
        end = start + sum(1 for _ in run)
        if are_rows:
            yield start, end
        start = end


def _heading(lines: Sequence[str], top: int, first: int, earlier: list[Section]) -> tuple[str, ...]:
    """The header among the lines from `top` down to the `first` row, with those that complete it; empty if there is none."""
    indices = [
        index for index in range(max(top, first - _HEADER_SEARCH_LINES), first) if re.search(r"[^\W_]", lines[index])
    ]
    headers = [index for index in indices if has_known_names(lines[index])]
    headers = [index for index in headers if not is_units(_cells(lines[index]))] or headers
    if not headers:
        uncommented = [index for index in indices if not COMMENT.match(lines[index])]
        if uncommented and _is_unknown_header(lines, uncommented[-1], first, earlier):
            headers = [uncommented[-1]]
    if not headers:
        return ()
    header = ([index for index in headers if not COMMENT.match(lines[index])] or headers)[-1]
    above = [header - 1] if header > top and is_frequency_row(_cells(lines[header - 1])) else []
    below = [index for index in indices if index > header and is_units(_cells(lines[index]))]
    return tuple(_bare(lines[index]) for index in (header, *above, *below))


def _bare(line: str) -> str:
    """A line in lower case, without white space or the marks at its ends."""
    return "".join(line.split()).strip(',;|"#').lower()


def _cells(line: str) -> list[str]:
    """The cells of a line of text, by the first separator that it has."""
    line = without_comment_mark(line)
    return split(line, next(separator for separator in SEPARATORS if separator is None or separator in line))


def _is_unknown_header(lines: Sequence[str], index: int, first: int, earlier: list[Section]) -> bool:
    """Whether a line has a different word for each cell of the row below, and is the first such line, a repeat, or after a gap."""
    cells = [cell for cell in _cells(lines[index]) if cell]
    is_set_apart = not earlier or index > earlier[-1].end or _bare(lines[index]) == earlier[-1].heading[0]
    are_words = not any(is_number(cell) or cell.lower() in MISSING or cell.endswith(":") for cell in cells)
    if not (is_set_apart and are_words):
        return False
    are_distinct = len(set(cells)) == len(cells)
    return are_distinct and len(cells) == sum(map(bool, _cells(lines[first]))) and len(cells) > 1
