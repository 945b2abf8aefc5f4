"""Tables by frequency as calibration laboratories and network analysers write them: gains, and reflection coefficients.

Such a table may have two rows of two numbers among many lines of text, which is too little for the reader of scans to tell
its layout from. So its rows are found here, with that reader's knowledge of encodings, separators and numbers.
"""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nfff_core.analysis.frequency_table import FrequencyTable
from nfff_core.formats.analysers import touchstone
from nfff_core.formats.files import Source, bytes_of, name_of, named
from nfff_core.formats.tables import spreadsheet
from nfff_core.formats.tables.cells import MISSING, converted, is_complex, is_number
from nfff_core.formats.tables.layout import COMMENT, SEPARATORS, split
from nfff_core.formats.tables.text import decode
from nfff_core.model.basics import Array, power_db
from nfff_core.model.errors import InputError
from nfff_core.model.units import FREQUENCY

Tables = FrequencyTable | dict[str, FrequencyTable]
"""One table, or one for each name in its column `beam`."""

_HERTZ = r"(?<![a-z])[kmgt]?hz"
_FREQUENCY = rf"fr[eé]q|frec|^f(?![a-z])|{_HERTZ}"
_UNCERTAINTY = r"uncert|unsicher|incert|±|\+/?-|plus.?minus|^unc|^m?u(?![a-z])|sigma|toleran|accura|error"
_GAIN = r"gain|gewinn|ganancia|guadagno|db[id]|^g(?![a-z])"
_NO_GAIN = r"factor|faktor|^af|/m|swr|loss|directiv"
_LINEAR = r"linear|numeric|ratio|(?<![a-z])(lin|num|abs)(?![a-z])"
_UNIT_IN_CELL = re.compile(rf"(?<=\d)\s*({_HERTZ}|db[id]?)$", re.IGNORECASE)
_DIPOLE_DBI = 2.15
_MOST_UNCERTAINTY_DB = 3.0
"""A third column without a title is taken for the uncertainty only if it stays below this, as no antenna factor does."""


@dataclass(frozen=True)
class _Column:
    title: str
    """In lower case, with any unit that stands below it or in its cells."""
    cells: tuple[str, ...]
    lines: tuple[int, ...]

    def says(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.title))

    @property
    def numbers(self) -> Array:
        """NaN for an empty cell."""
        cells = np.array([_bare(cell) for cell in self.cells], object)
        has_commas = any(re.search(r",[^.]*$", cell) for cell in cells)
        values, is_bad = converted(cells, is_complex(cells), "," if has_commas else ".")
        for row in np.flatnonzero(is_bad)[:1]:
            raise InputError(
                f"Line {self.lines[row]} has '{self.cells[row][:40]}' in the place of a number. Correct it."
            )
        return values


def read_gains(source: Source) -> Tables:
    """A calibration table's gains in dBi, with any uncertainty that it states."""
    return _read(source, _content(source), _gains)


def read_reflections(source: Source) -> Tables:
    """Those of a Touchstone file's ports, or of a table."""
    data, name = _content(source), name_of(source)
    with named(source):
        text = "" if spreadsheet.matches(data) else decode(data)
    has_option_line = re.search(r"(?im)^\s*#\s*[kmg]?hz\s+s\s+(ri|ma|db)\b", text)
    if not (touchstone.is_named(name) or has_option_line):
        return _read(source, data, _reflections)
    try:
        network = touchstone.read_network(name if touchstone.is_named(name) else f"{name}.s1p", text)
    except InputError as error:
        raise InputError(f"{name} {error}") from None
    return FrequencyTable.of_network(name, *network)


def _content(source: Any) -> bytes:
    """An open file is read from its start, since it may serve the figures, a report and the coverage in turn."""
    with suppress(AttributeError, OSError):
        source.seek(0)
    return bytes_of(source)


def _read(source: Source, data: bytes, values_of: Callable[[list[_Column]], dict[str, Any]]) -> Tables:
    """Of a workbook, the first sheet that has such a table. `values_of` gives a table's fields from its further columns."""
    with named(source):
        texts = [text for _, text in spreadsheet.sheet_texts(data)] if spreadsheet.matches(data) else [decode(data)]
        problems = []
        for text in texts:
            try:
                return _tables(name_of(source), _columns(text), values_of)
            except InputError as problem:
                problems.append(problem)
        raise problems[0]


def _tables(name: str, columns: list[_Column], values_of: Callable[[list[_Column]], dict[str, Any]]) -> Tables:
    frequency = next((column for column in columns if column.says(_FREQUENCY)), columns[0])
    beams = next((column for column in columns if column.title in ("beam", "port")), None)
    values = values_of([column for column in columns if column is not frequency and column is not beams])
    units = [re.search(_HERTZ, f"{cell.lower()} {frequency.title}") for cell in frequency.cells]
    hertz = frequency.numbers * [FREQUENCY[unit[0]] if unit else 1.0 for unit in units]
    whole = FrequencyTable(name, hertz, is_in_hertz=all(units), **values)

    def part(rows: Any) -> FrequencyTable:
        rows = rows & ~np.isnan(hertz) & ~np.isnan(whole.values)
        plus_minus = None if whole.plus_minus is None else whole.plus_minus[rows]
        return replace(whole, frequency=hertz[rows], values=whole.values[rows], plus_minus=plus_minus)

    return {beam: part(np.array(beams.cells) == beam) for beam in dict.fromkeys(beams.cells)} if beams else part(True)


def _gains(columns: list[_Column]) -> dict[str, Any]:
    if not any(column.title for column in columns):
        if columns[2:] or not all(
            0 <= size <= _MOST_UNCERTAINTY_DB for column in columns[1:] for size in column.numbers
        ):
            raise InputError(
                "Its columns have no titles. Put a line above them such as: frequency_ghz,gain_dbi,uncertainty_db"
            )
        columns = [replace(column, title=title) for column, title in zip(columns, ("gain", "uncertainty"))]
    stated = [column for column in columns if column.says(_UNCERTAINTY) and not column.says(_NO_GAIN)]
    others = [column for column in columns if not column.says(f"{_UNCERTAINTY}|{_NO_GAIN}")]
    gains = [column for column in others if column.says(_GAIN)] or (others if len(columns) - len(stated) == 1 else [])
    for preferred in (lambda column: not column.says(f"{_LINEAR}|dbd"), lambda column: column.says("reali[sz]")):
        gains = list(filter(preferred, gains)) or gains
    if len(gains) != 1:
        titles = ", ".join(f"'{column.title[:40]}'" for column in gains or columns)
        raise InputError(f"It needs one column of gains, and has {titles}. Keep one, and title it gain_dbi.")
    gain = gains[0]
    dbi = (
        power_db(gain.numbers)
        if gain.says(_LINEAR) and not gain.says("db")
        else gain.numbers + _DIPOLE_DBI * gain.says("dbd")
    )
    plus_minus = np.fmax.reduce([_expanded(column) for column in stated]) if stated else None
    return {"values": dbi, "plus_minus": plus_minus, "is_realized": gain.says("reali[sz]")}


def _expanded(column: _Column) -> Array:
    """An uncertainty in dB at 95 %, which a certificate states unless its title says otherwise."""
    sizes = np.abs(column.numbers) * (
        2 if column.says(r"k\s*=\s*1(?![\d.,]*[1-9])|standard unc|(?<![2-9])(?<![2-9] )sigma") else 1
    )
    return power_db(1 + sizes / 100) if column.says(r"(?<!\d)(?<!\d )%") else sizes


def _reflections(columns: list[_Column]) -> dict[str, Any]:
    def titled(pattern: str) -> list[_Column]:
        return [column for column in columns if column.says(pattern)]

    real, imaginary = titled(r"(?<![a-z])re(al)?(?![a-z])"), titled(r"(?<![a-z])im(ag|aginary)?(?![a-z])")
    if len(real) == len(imaginary) == 1:
        return {"values": real[0].numbers + 1j * imaginary[0].numbers}
    angles = titled(r"phase|angle|(?<![a-z])(ang|arg|deg|rad)|°")
    sizes = [column for column in columns if column not in angles]
    sizes = [column for column in sizes if column.says(r"s\d\d|mag|gamma|γ|refl|db|swr|loss|^rl")] or sizes
    if len(sizes) != 1 or angles[1:] or real or imaginary:
        raise InputError(
            "Its titles do not say what its columns hold. Beside the frequency it needs real and imag, or one of magnitude, "
            "dB, return loss and VSWR with any phase_deg. Or give a Touchstone file."
        )
    size, values = sizes[0], sizes[0].numbers
    if size.says("swr"):
        values = (values - 1) / (values + 1)
    elif size.says(r"loss|^rl|db"):
        values = 10 ** ((-np.abs(values) if size.says("loss|^rl") else values) / 20)
    if values.dtype.kind != "c" and (values < 0).any():
        raise InputError("It has a negative magnitude. If the column is in dB, put that in its title, as in s11_db.")
    for angle in angles:
        values = values * np.exp(1j * (angle.numbers if angle.says("rad") else np.radians(angle.numbers)))
    return {"values": values}


def _bare(cell: str) -> str:
    return _UNIT_IN_CELL.sub("", re.sub(r"^(±|\+/-)\s*", "", cell))


def _cells(line: str, separator: str | None) -> list[str]:
    """Without a comment at the end. A unit or a ± between spaces stays with its number."""
    line = re.split(r"[#!]|//", line)[0]
    if separator is None:
        line = re.sub(rf"(?i)(?<=\d)\s+(?=(?:{_HERTZ}|db[id]?)\b)|(?<=±)\s+", "", line)
    cells = split(line, separator)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_row(cells: list[str]) -> bool:
    """Whether it has two numbers or more, no more words than that, and nothing that another separator would split."""
    others = [cell for cell in cells if not is_number(_bare(cell)) and cell.lower() not in MISSING]
    count = sum(is_number(_bare(cell)) for cell in cells)
    return count >= max(2, len(others)) and not any(
        re.fullmatch(r"[\d.,]+[\s;|]+[-\d.,\s;|]+", cell) for cell in others
    )


def _columns(text: str) -> list[_Column]:
    """Those of the rows below the line of titles, or without one of all rows."""
    lines = dict(enumerate(text.split("\n"), 1))
    data = {number: line for number, line in lines.items() if line.strip() and not COMMENT.match(line)}
    by_separator = {
        separator: {number: cells for number, line in data.items() if _is_row(cells := _cells(line, separator))}
        for separator in SEPARATORS
    }
    separator = max(
        SEPARATORS,
        key=lambda mark: sum(is_number(_bare(cell)) for cells in by_separator[mark].values() for cell in cells[:3]),
    )
    if not (rows := by_separator[separator]):
        raise InputError("It has no rows of numbers. It needs a row for each frequency, with that and its value.")

    def shape(cells: list[str]) -> tuple[bool, ...]:
        return tuple(is_number(_bare(cell)) for cell in cells[:2])

    usual = Counter(map(shape, reversed(rows.values()))).most_common(1)[0][0]
    numbers = [number for number, cells in rows.items() if shape(cells) == usual]
    width = max(len(rows[number]) for number in numbers)
    # A line among or next to the rows that begins like them is a row too, so that a damaged cell is named and not passed over.
    rows = {}
    for number, line in data.items():
        cells, is_among = _cells(line, separator), numbers[0] <= number <= numbers[-1]
        is_next = number in (numbers[0] - 1, numbers[-1] + 1) and len(cells) == width and shape(cells)[0] == usual[0]
        if (is_among or is_next) and any(shape(cells)):
            rows[number] = cells
    titles = _titles([lines[number] for number in range(1, min(rows))], separator, width)
    columns = []
    for index, title in enumerate(titles):
        entries = tuple((row + [""] * width)[index] for row in rows.values())
        unit = _UNIT_IN_CELL.search(entries[0])
        title += f" {unit[1].lower()}" if unit and "hz" not in unit[1].lower() else ""
        title += " ±" if entries[0].startswith(("±", "+/-")) else ""
        columns += [_Column(title.strip(), entries, tuple(rows))] if any(entries) else []
    return columns


def _titles(above: list[str], separator: str | None, width: int) -> list[str]:
    """From the nearest of the lines `above` the rows that names a frequency, joined with any line of units next to it."""
    texts = [
        COMMENT.sub("", line, 1) if COMMENT.match(line) else line for line in above if re.search(r"[^\W\d_]", line)
    ]
    lines = [cells for text in texts[-3:] if (cells := _title_cells(text.lower(), separator, width))]
    headed = [index for index, cells in enumerate(lines) if any(re.search(_FREQUENCY, cell) for cell in cells)]
    if headed:
        return [" ".join(parts).strip() for parts in zip(*lines[headed[0] :])]
    last = next((line for line in reversed(above) if line.strip()), "#")
    if not COMMENT.match(last) and re.match(rf"\W*({_FREQUENCY})", last.lower()) and not re.search("[:=]", last):
        raise InputError(
            f"The titles '{last.strip()[:60]}' do not line up with its {width} columns. Give each column one title, and use "
            "semicolons between numbers that have decimal commas."
        )
    return [""] * width


def _title_cells(line: str, separator: str | None, width: int) -> list[str]:
    """One for each of `width` columns, or none if the line has no such parts, or is a setting such as "Range: 8 GHz"."""
    phrases = re.sub(
        r"\s+(?=in\s|/|(?:[kmgt]?hz|db[id]?|deg|gain(?<=sed gain)|gain(?<=zed gain)|loss)\b)|(?<=\sin)\s+|(?<=/)\s+",
        "_",
        line,
    )
    spaced = [cell for cell in re.split(r"\t|\s{2,}", line.strip()) if cell]
    ways = [split(line, separator)] if separator else []
    for cells in (*ways, spaced, split(line, None), split(phrases, None), split(line, ","), split(line, ";")):
        fits = len(cells) == width or (cells in ways and len(cells) > width)
        if fits and not any(is_number(_bare(cell)) or cell.endswith(":") or ": " in cell for cell in cells):
            return cells[:width]
    return []
