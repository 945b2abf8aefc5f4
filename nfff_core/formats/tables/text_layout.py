"""The layout of a text table, from its first lines: its separator, its decimal mark, its names and its first row."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from nfff_core.formats.tables.cells import BLANK, MISSING, is_number, is_quantity
from nfff_core.formats.tables.column_names import frequency_in, parse_name
from nfff_core.formats.tables.sheet import Omission
from nfff_core.formats.tables.units import LEVELS, unit_of
from nfff_core.model.errors import InputError

COMMENT = re.compile(r"\s*+(?:#+|%+|!|//)\s?")
SEPARATORS = (";", "\t", ",", "|", None)
"""The separators of cells, in the order in which they are tried. None stands for white space."""
FEWEST_NARROW_ROWS = 4
"""Fewer lines of one or two numbers are more likely part of a text than a table."""
_MOST_COLUMNS = 65_536
"""Two complex channels at the 16,001 frequencies of an analyser's longest usual sweep fit."""
_ENOUGH_ROWS, _ENOUGH_CELLS = 40, 20_000
"""Once the lines of one shape come to this many rows or cells, that is the shape of the table's rows."""
_HEADER_SEARCH_LINES = 200
"""A header is among this many lines at the top or above the rows."""
_MOST_SURPLUS_NAMES = 200
"""A header has at most this many names beyond two for each column."""
_LONGEST_TITLE = 200
"""The characters that a column's name may have. A line with more for each column is prose."""
_FEWEST_NUMBERS = 3
"""A line with fewer numbers counts as a row only in a narrow table."""
_MOST_WORDS = 5
"""A cell with more words is a sentence, and no name."""

_Kinds = tuple[bool | None, ...]
"""Whether each cell of a row is a number, text or (None) empty."""
_Shape = tuple[str | None, _Kinds]
"""A row's separator and the kinds of its cells."""


class NoRowsError(InputError):
    """A text holds no rows of numbers."""

    def __init__(self, text: str = "") -> None:
        usual = "There are no rows of numbers. A table needs a line of column names and then a row for each sample."
        super().__init__(text or usual)


@dataclass(frozen=True)
class Layout:
    """How the lines of a text table are split into named columns."""

    separator: str | None
    decimal: str
    names: list[str]
    numeric: list[bool]
    """Whether each column holds numbers."""
    start: int
    """The number of lines above the rows."""
    header: str = ""
    """The line of names as it is written."""
    unused: tuple[Omission, ...] = ()
    labels: tuple[int, ...] = ()
    """The columns whose cells stay as they are written, even where they look like numbers."""


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line. A `separator` of None stands for white space."""
    if separator is None:
        cells = re.findall(r'"[^"]*"|\S+', re.sub(r"(?<!\s)\s++(?=[(\[][^\d\s+-])", "", line))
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


def without_comment_mark(line: str) -> str:
    mark = COMMENT.match(line)
    return line[mark.end() :] if mark else line


def layout_of(head: list[str], is_mapped: bool) -> Layout:
    """The layout of a table whose first lines are `head`, from the shape that most of them share.

    With `is_mapped`, the user says what the columns hold, so a header with too few names is set aside.
    """
    shapes, usual = _usual_shape(head)
    separator, kinds = usual
    last = max(index for index, shape in enumerate(shapes) if shape == usual)
    top = shapes.index(usual)
    names_by_line = {
        index: _names(line, separator, kinds)
        for index, line in enumerate(head[:last])
        if shapes[index] != usual
        and (len(line) < _LONGEST_TITLE * len(kinds) or index == top - 1)
        and (index < _HEADER_SEARCH_LINES or index > top - _HEADER_SEARCH_LINES)
    }
    known_headers = [index for index, names in names_by_line.items() if _is_header(names, kinds)]
    first = shapes.index(usual, known_headers[-1] if known_headers else 0)
    decimal = _decimal_mark(head[first : last + 1], separator)
    numeric = [kind is not False for kind in kinds]
    choices = known_headers or _unknown_header(head, shapes, names_by_line, first, len(kinds))
    if not choices:
        return Layout(separator, decimal, [""] * len(kinds), numeric, start=_first_row(head, shapes, first))
    header = _best_header(choices, head, names_by_line, len(kinds))
    names = names_by_line[header]
    start = header + 1
    unused: list[Omission] = []
    # A row of units, remarks and rules may stand between the header and the first row.
    for index in range(header + 1, first):
        cells = names_by_line.get(index, [])
        if is_units(cells) and len(cells) <= len(names):
            names = _with_units(names, cells, unused)
            start = index + 1
        elif start == index and not shapes[index] and _is_prose(head[index], separator, len(kinds)):
            start = index + 1
    names = _with_frequencies(names, split(head[header - 1].lstrip("# "), separator) if header else [])
    # White space leaves no empty cells, so a known name beyond the last column shows that the names do not line up.
    overhangs = separator is None and any(map(parse_name, names[len(kinds) :]))
    if (len(names) < len(kinds) and is_mapped) or overhangs:
        what = f"the {len(names)} names on line {header + 1}, since the rows have {len(kinds)} cells"
        advice = "Check that no cell was split or lost, as by decimal commas between commas."
        # A comment need not have been meant as names.
        omissions = () if COMMENT.match(head[header]) else (Omission(what, advice),)
        return Layout(separator, decimal, [""] * len(kinds), numeric, start, header=head[header], unused=omissions)
    width = len(names) if known_headers else max(len(names), len(kinds))
    names = (names + [""] * width)[:width]
    numeric = (numeric + [True] * width)[:width]
    return Layout(separator, decimal, names, numeric, start, header=head[header], unused=tuple(unused))


def _best_header(choices: list[int], head: list[str], names_by_line: dict[int, list[str]], width: int) -> int:
    """The line among the `choices` that is no row of units, names every column, is no comment and is nearest the rows.

    Those criteria count in that order.
    """
    return max(
        choices,
        key=lambda index: (
            not is_units(names_by_line[index]),
            len(names_by_line[index]) >= width,
            head[index][:1] != "#",
            index,
        ),
    )


def with_labels(layout: Layout, head: list[str], labels: Sequence[int]) -> Layout:
    """The layout in which the columns `labels` hold names, such as 007 or 30,45, that say nothing of how numbers are written."""
    if not labels:
        return layout
    rows = (line for line in head[layout.start :] if _shape(line, narrow=True))
    decimal = _decimal_mark(rows, layout.separator, labels) if layout.decimal == "," else layout.decimal
    numeric = [is_numeric and index not in labels for index, is_numeric in enumerate(layout.numeric)]
    return replace(layout, decimal=decimal, numeric=numeric, labels=tuple(labels))


def _decimal_mark(rows: Iterable[str], separator: str | None, labels: Sequence[int] = ()) -> str:
    """The decimal mark of the `rows`, judged without the columns `labels`."""
    cells = (
        cell
        for line in rows
        for index, cell in enumerate(split(line.partition("#")[0], separator))
        if index not in labels
    )
    return "," if any(re.search(r"\d,\d[^.]*$", cell[:_LONGEST_TITLE]) for cell in cells) else "."


def _shape(line: str, narrow: bool) -> _Shape | None:
    """The shape of a line that looks like a row of numbers; None for any other.

    A row has `_FEWEST_NUMBERS` or more, unless the table is `narrow`; then its other cells have to be words.
    """
    line = line.partition("#")[0]
    if not line or COMMENT.match(line) or not re.search(r"\d", line):
        return None
    for separator in SEPARATORS:
        if separator and separator not in line:
            continue
        cells = split(line, separator) if len(line) < _ENOUGH_CELLS else _split_wide(line, separator)
        numbers = list(map(is_number, cells))
        kinds = [(number or cell.lower() in MISSING) if cell else None for cell, number in zip(cells, numbers)]
        words = [cell for cell, kind in zip(cells, kinds) if kind is False]
        count = sum(numbers)
        if count > 1:
            count += sum(map(is_quantity, words))
        is_narrow = narrow and count > len(words) and all(re.search("[a-zA-Z]", word) for word in words)
        if count >= max(_FEWEST_NUMBERS, 0.5 * sum(map(bool, cells))) or (
            is_narrow and (len(cells) > 1 or separator is None)
        ):
            while kinds[-1] is None:
                kinds.pop()
            return separator, tuple(kinds)
    return None


def _split_wide(line: str, separator: str | None) -> list[str]:
    """The cells of a long line; none if hardly any of its first ones is a number."""
    start = split(line[:_ENOUGH_CELLS], separator)[:_LONGEST_TITLE]
    if sum(map(is_number, start)) < max(2, len(start) / 10):
        return []
    if len(cells := split(line.rstrip(BLANK + ",;|"), separator)) > _MOST_COLUMNS:
        raise InputError(
            f"Its rows have {len(cells):,} columns, and the limit is {_MOST_COLUMNS:,}. A table has a row for each "
            "sample: if each line holds one quantity, save it transposed, and else split it by frequency."
        )
    return cells


def _shapes(head: list[str], narrow: bool) -> tuple[list[_Shape | None], Counter[_Shape]]:
    """The shapes of the first lines, until one has come often enough to be that of the rows, and how often each came."""
    shapes = []
    counts: Counter[_Shape] = Counter()
    for line in head:
        shape = _shape(line, narrow)
        shapes.append(shape)
        if shape is not None:
            counts[shape] += 1
            count = counts[shape]
            if count > _ENOUGH_ROWS or (count > 2 and count * len(shape[1]) > _ENOUGH_CELLS):
                break
    return shapes, counts


def _usual_shape(head: list[str]) -> tuple[list[_Shape | None], _Shape]:
    """The shape of each of the first lines, and the shape of the table's rows."""
    shapes, counts = _shapes(head, narrow=False)
    usual = max(reversed(counts), key=counts.__getitem__, default=None)
    if counts.total() < FEWEST_NARROW_ROWS:
        narrow_shapes, narrow_counts = _shapes(head, narrow=True)
        # To outweigh even one wide row, the narrow ones have to be many.
        fewest = 10 * FEWEST_NARROW_ROWS if counts else FEWEST_NARROW_ROWS
        if max(narrow_counts.values(), default=0) >= fewest:
            return narrow_shapes, max(reversed(narrow_counts), key=narrow_counts.__getitem__)
    if usual is None:
        raise NoRowsError
    return shapes, usual


def _is_header(names: list[str], kinds: _Kinds) -> bool:
    """Whether a line's `names` include two known ones, in no mere sentence: they line up with the rows, or most are known."""
    if len(names) > 2 * len(kinds) + _MOST_SURPLUS_NAMES:
        return False
    known = sum(parse_name(name) is not None for name in names)
    is_sentence = any(len(name.split()) > _MOST_WORDS for name in names) or (
        len(names) > len(kinds) and known < len(kinds) / 2
    )
    is_loose = len(names) != len(kinds) and (known < sum(map(bool, names)) / 2 or (is_sentence and known < 3))
    return known >= 2 and not is_loose


def _unknown_header(
    head: list[str], shapes: list[_Shape | None], names_by_line: dict[int, list[str]], first: int, width: int
) -> list[int]:
    """The index, in a list, of the line directly above the rows that has a word for each column; empty if there is none.

    A line such as "Key: value" is no header.
    """
    for index in range(first - 1, max(first - _HEADER_SEARCH_LINES, -1), -1):
        names = names_by_line.get(index, [])
        line = head[index]
        fits = len(names) == width and not shapes[index] and not re.search(r"[:=](?:\s|$)", " ".join(names[:-1]) + " ")
        if fits and is_units(names) and len(names_by_line.get(index - 1, [])) == width and not shapes[index - 1]:
            continue
        if fits:
            return [index]
        if re.search(r"[^\W_]", line) and not COMMENT.match(line) and not shapes[index]:
            break
    return []


def _first_row(head: list[str], shapes: list[_Shape | None], first: int) -> int:
    """The index of the first row of a table without names.

    Lines above the `first` of the usual shape are rows too if they have as many cells, some of them empty.
    """
    separator, kinds = shapes[first] or (None, ())
    while first and (shape := shapes[first - 1]) and shape[0] == separator and shape[1][0] == kinds[0]:
        if len(shape[1]) > len(kinds) or len(split(head[first - 1], separator)) < len(kinds):
            break
        first -= 1
    return first


def _is_prose(line: str, separator: str | None, width: int) -> bool:
    """Whether a line between the names and the rows is a remark or a rule, and no damaged row."""
    cells = split(line.partition("#")[0], separator)
    has_no_words = not re.search(r"[^\W_]", "".join(cells))
    return has_no_words or bool(COMMENT.match(line)) or sum(map(is_number, cells)) < min(2, width / 2)


def _names(line: str, separator: str | None, kinds: _Kinds) -> list[str]:
    """A line's cells as names, lined up with the rows' cells if the line is spaced differently."""
    line = without_comment_mark(line)
    filled = [index for index, kind in enumerate(kinds) if kind is not None]
    cells = split(line, separator)
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) == len(kinds) or (separator and len(cells) > len(kinds) and all(cells)):
        return cells
    spaced = split(line, None)
    for parts in (cells, re.split(r"\t|\s{2,}", line), spaced, split(line, ","), split(line, ";")):
        words = [part.strip(BLANK) for part in parts if part.strip(BLANK)]
        if len(words) == len(filled):
            by_place = dict(zip(filled, words))
            return [by_place.get(index, "") for index in range(len(kinds))]
    phrases = _phrases(spaced) if len(kinds) < len(spaced) <= 3 * len(kinds) else []
    return phrases if len(phrases) == len(kinds) else cells


def _phrases(words: list[str]) -> list[str]:
    """Words between single spaces, joined wherever two or three make one name, as in "x mm Ex real Ex imag"."""
    phrases = []
    start = 0
    while start < len(words):
        count = next((count for count in (3, 2) if parse_name(" ".join(words[start : start + count]))), 1)
        phrases.append(" ".join(words[start : start + count]))
        start += count
    return phrases if all(map(parse_name, phrases)) else []


def is_units(cells: list[str]) -> bool:
    """Whether the `cells` are a row of units. Beside known units it may have signs, or a few words such as "counts"."""
    non_units = [cell for cell in cells if not unit_of(cell)]
    words = [cell for cell in non_units if re.search(r"\w\w", cell)]
    known = len(cells) - len(non_units)
    return known > len(words) and not any(map(is_number, non_units)) and not any(map(parse_name, words))


def _with_units(names: list[str], units: list[str], unused: list[Omission]) -> list[str]:
    """The names with the units in the row below them. A unit that conflicts with its name is added to `unused`."""
    titles = list(names)
    for index, (title, text) in enumerate(zip(names, units)):
        meaning = parse_name(title)
        unit = unit_of(text)
        text = text.strip("()[]")
        if unit is None:
            continue
        stated = meaning.stated_unit if meaning else None
        if stated is None:
            titles[index] = f"{title} ({text})"
        elif meaning and stated.agrees_with(unit) and not stated.scale and unit.kind in LEVELS:
            stem = re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", title)
            titles[index] = next(
                (candidate for candidate in (f"{title} ({text})", f"{stem} ({text})") if parse_name(candidate)), title
            )
        elif meaning and not stated.agrees_with(unit) and (meaning.takes(unit) or meaning.part != "phase"):
            advice = f"If {text} is right, take the unit out of the name."
            unused.append(Omission(f"the unit {text} below {title}, which conflicts with that name", advice))
    return titles


def is_frequency_row(cells: list[str]) -> bool:
    """Whether the cells above a header give the frequencies of the columns under them."""
    return sum(frequency_in(cell) is not None for cell in cells) > 1 and all(
        len(cell.split()) < _MOST_WORDS for cell in cells
    )


def _with_frequencies(names: list[str], above: list[str]) -> list[str]:
    """The names with the frequencies in the row `above`, each of which holds for its column and those to its right."""
    if len(above) > len(names) + 1 or not is_frequency_row(above) or any(map(frequency_in, names)):
        return names
    titles = []
    frequency_text = ""
    for name, cell in zip(names, [*above, *[""] * len(names)]):
        frequency_text = cell if frequency_in(cell) else frequency_text
        titles.append(f"{name} {frequency_text}".strip())
    return titles
