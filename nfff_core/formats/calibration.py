"""Tables by frequency as calibration laboratories and network analysers write them: gains, and reflection coefficients.

Such a table may have two rows of two numbers among many lines of text, which is too little for the reader of scans to tell
its layout from. So its rows are found here, with that reader's knowledge of encodings, separators and numbers.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nfff_core.analysis.gains.frequency_table import FrequencyTable
from nfff_core.formats.analysers import touchstone
from nfff_core.formats.files import Source, bytes_of, name_of, named, rewound
from nfff_core.formats.small_tables import uncommented, without_empty_tail
from nfff_core.formats.tables import spreadsheet
from nfff_core.formats.tables.cells import MISSING, is_complex, is_number, parse_numbers
from nfff_core.formats.tables.complex_readings import DIPOLE_DBI
from nfff_core.formats.tables.text_layout import COMMENT, SEPARATORS, split
from nfff_core.formats.text import decode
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
_MOST_UNCERTAINTY_DB = 3.0
"""A third column without a title is taken for the uncertainty only if it stays below this, as no antenna factor does."""


@dataclass(frozen=True)
class _Column:
    """A table's column as text, with its line numbers."""

    title: str
    """The column's title in lower case, with any unit that stands below it or in its cells."""
    cells: tuple[str, ...]
    lines: tuple[int, ...]

    def title_matches(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.title))

    @property
    def numbers(self) -> Array:
        """The cells as numbers, with NaN for an empty cell."""
        cells = np.array([_without_unit(cell) for cell in self.cells], object)
        has_commas = any(re.search(r",[^.]*$", cell) for cell in cells)
        values, is_bad = parse_numbers(cells, is_complex(cells), "," if has_commas else ".")
        if is_bad.any():
            row = int(is_bad.argmax())
            raise InputError(
                f"Line {self.lines[row]} has '{self.cells[row][:40]}' in the place of a number. Correct it."
            )
        return values


def read_gains(source: Source) -> Tables:
    """A calibration table's gains in dBi, with any uncertainty that it states."""
    return _read(source, bytes_of(rewound(source)), _gains)


def read_reflections(source: Source) -> Tables:
    """The reflection coefficients of a Touchstone file's ports, or of a table."""
    data = bytes_of(rewound(source))
    name = name_of(source)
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


def _read(source: Source, data: bytes, values_of: Callable[[list[_Column]], dict[str, Any]]) -> Tables:
    """The table in a text file, or in a workbook's first sheet that has one. `values_of` gives its fields from the value columns."""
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
    frequency = next((column for column in columns if column.title_matches(_FREQUENCY)), columns[0])
    beams = next((column for column in columns if column.title in ("beam", "port")), None)
    values = values_of([column for column in columns if column is not frequency and column is not beams])
    units = [re.search(_HERTZ, f"{cell.lower()} {frequency.title}") for cell in frequency.cells]
    hertz = frequency.numbers * [FREQUENCY[unit[0]] if unit else 1.0 for unit in units]
    table = FrequencyTable(name, hertz, is_in_hertz=all(units), **values)

    def of_rows(rows: Any) -> FrequencyTable:
        rows = rows & ~np.isnan(hertz) & ~np.isnan(table.values)
        plus_minus = None if table.plus_minus is None else table.plus_minus[rows]
        return replace(table, frequency=hertz[rows], values=table.values[rows], plus_minus=plus_minus)

    if beams is None:
        return of_rows(np.ones(len(hertz), bool))
    return {beam: of_rows(np.array(beams.cells) == beam) for beam in dict.fromkeys(beams.cells)}


def _gains(columns: list[_Column]) -> dict[str, Any]:
    """A `FrequencyTable`'s fields from the columns of gain and uncertainty. Of several gains, dBi and realised gain win."""
    if not any(column.title for column in columns):
        if len(columns) > 2 or not all(
            0 <= size <= _MOST_UNCERTAINTY_DB for column in columns[1:] for size in column.numbers
        ):
            raise InputError(
                "Its columns have no titles. Put a line above them such as: frequency_ghz,gain_dbi,uncertainty_db"
            )
        columns = [replace(column, title=title) for column, title in zip(columns, ("gain", "uncertainty"))]
    uncertainties = [
        column for column in columns if column.title_matches(_UNCERTAINTY) and not column.title_matches(_NO_GAIN)
    ]
    candidates = [column for column in columns if not column.title_matches(f"{_UNCERTAINTY}|{_NO_GAIN}")]
    gains = [column for column in candidates if column.title_matches(_GAIN)] or (
        candidates if len(columns) - len(uncertainties) == 1 else []
    )
    gains = [column for column in gains if not column.title_matches(f"{_LINEAR}|dbd")] or gains
    gains = [column for column in gains if column.title_matches("reali[sz]")] or gains
    if len(gains) != 1:
        titles = ", ".join(f"'{column.title[:40]}'" for column in gains or columns)
        raise InputError(f"It needs one column of gains, and has {titles}. Keep one, and title it gain_dbi.")
    gain = gains[0]
    if gain.title_matches(_LINEAR) and not gain.title_matches("db"):
        dbi = power_db(gain.numbers)
    else:
        dbi = gain.numbers + (DIPOLE_DBI if gain.title_matches("dbd") else 0)
    plus_minus = np.fmax.reduce([_expanded_uncertainty(column) for column in uncertainties]) if uncertainties else None
    return {"values": dbi, "plus_minus": plus_minus, "is_realized": gain.title_matches("reali[sz]")}


def _expanded_uncertainty(column: _Column) -> Array:
    """An uncertainty in dB at 95 %, which a certificate states unless its title says otherwise."""
    is_standard = column.title_matches(r"k\s*=\s*1(?![\d.,]*[1-9])|standard unc|(?<![2-9])(?<![2-9] )sigma")
    coverage_factor = 2 if is_standard else 1
    sizes = coverage_factor * np.abs(column.numbers)
    return power_db(1 + sizes / 100) if column.title_matches(r"(?<!\d)(?<!\d )%") else sizes


def _reflections(columns: list[_Column]) -> dict[str, Any]:
    """A `FrequencyTable`'s fields from real and imaginary parts, or from a magnitude in any form with any phase."""

    def titled(pattern: str) -> list[_Column]:
        return [column for column in columns if column.title_matches(pattern)]

    real, imaginary = titled(r"(?<![a-z])re(al)?(?![a-z])"), titled(r"(?<![a-z])im(ag|aginary)?(?![a-z])")
    if len(real) == len(imaginary) == 1:
        return {"values": real[0].numbers + 1j * imaginary[0].numbers}
    angles = titled(r"phase|angle|(?<![a-z])(ang|arg|deg|rad)|°")
    magnitudes = [column for column in columns if column not in angles]
    magnitudes = [
        column for column in magnitudes if column.title_matches(r"s\d\d|mag|gamma|γ|refl|db|swr|loss|^rl")
    ] or magnitudes
    if len(magnitudes) != 1 or len(angles) > 1 or real or imaginary:
        raise InputError(
            "Its titles do not say what its columns hold. Beside the frequency it needs real and imag, or one of magnitude, "
            "dB, return loss and VSWR with any phase_deg. Or give a Touchstone file."
        )
    magnitude = magnitudes[0]
    values = magnitude.numbers
    if magnitude.title_matches("swr"):
        values = (values - 1) / (values + 1)
    elif magnitude.title_matches(r"loss|^rl|db"):
        values = 10 ** ((-np.abs(values) if magnitude.title_matches("loss|^rl") else values) / 20)
    if values.dtype.kind != "c" and (values < 0).any():
        raise InputError("It has a negative magnitude. If the column is in dB, put that in its title, as in s11_db.")
    for angle in angles:
        values = values * np.exp(1j * (angle.numbers if angle.title_matches("rad") else np.radians(angle.numbers)))
    return {"values": values}


def _without_unit(cell: str) -> str:
    return _UNIT_IN_CELL.sub("", re.sub(r"^(±|\+/-)\s*", "", cell))


def _cells(line: str, separator: str | None) -> list[str]:
    """A line's cells, without a trailing comment. A unit or a ± between spaces stays with its number."""
    line = re.split(r"[#!]|//", line)[0]
    if separator is None:
        line = re.sub(rf"(?i)(?<=\d)\s+(?=(?:{_HERTZ}|db[id]?)\b)|(?<=±)\s+", "", line)
    return without_empty_tail(split(line, separator))


def _is_row(cells: list[str]) -> bool:
    """Whether the cells hold two numbers or more, no more words than numbers, and nothing that another separator would split."""
    words = [cell for cell in cells if not is_number(_without_unit(cell)) and cell.lower() not in MISSING]
    count = sum(is_number(_without_unit(cell)) for cell in cells)
    return count >= max(2, len(words)) and not any(re.fullmatch(r"[\d.,]+[\s;|]+[-\d.,\s;|]+", cell) for cell in words)


def _columns(text: str) -> list[_Column]:
    """The columns of the rows below the line of titles, or of all rows if there is no such line."""
    lines = dict(enumerate(text.split("\n"), 1))
    data = {number: line for number, line in lines.items() if line.strip() and not COMMENT.match(line)}
    separator, rows, width = _numeric_rows(data)
    titles = _titles([lines[number] for number in range(1, min(rows))], separator, width)
    columns = []
    for index, title in enumerate(titles):
        column_cells = tuple((row + [""] * width)[index] for row in rows.values())
        unit = _UNIT_IN_CELL.search(column_cells[0])
        if unit and "hz" not in unit[1].lower():
            title += f" {unit[1].lower()}"
        if column_cells[0].startswith(("±", "+/-")):
            title += " ±"
        if any(column_cells):
            columns.append(_Column(title.strip(), column_cells, tuple(rows)))
    return columns


def _numeric_rows(data: dict[int, str]) -> tuple[str | None, dict[int, list[str]], int]:
    """The separator that yields the most numbers, the rows' cells by line number, and the number of columns."""
    by_separator = {
        separator: {number: cells for number, line in data.items() if _is_row(cells := _cells(line, separator))}
        for separator in SEPARATORS
    }
    separator = max(
        SEPARATORS,
        key=lambda mark: sum(
            is_number(_without_unit(cell)) for cells in by_separator[mark].values() for cell in cells[:3]
        ),
    )
    if not (rows := by_separator[separator]):
        raise InputError("It has no rows of numbers. It needs a row for each frequency, with that and its value.")

    def shape(cells: list[str]) -> tuple[bool, ...]:
        """Whether each of a row's first two cells is a number."""
        return tuple(is_number(_without_unit(cell)) for cell in cells[:2])

    usual = Counter(map(shape, reversed(rows.values()))).most_common(1)[0][0]
    line_numbers = [number for number, cells in rows.items() if shape(cells) == usual]
    width = max(len(rows[number]) for number in line_numbers)
    # A line among or next to the rows that begins like them is a row too, so that a damaged cell is named and not passed over.
    rows = {}
    for number, line in data.items():
        cells = _cells(line, separator)
        is_among = line_numbers[0] <= number <= line_numbers[-1]
        is_next = (
            number in (line_numbers[0] - 1, line_numbers[-1] + 1)
            and len(cells) == width
            and shape(cells)[0] == usual[0]
        )
        if (is_among or is_next) and any(shape(cells)):
            rows[number] = cells
    return separator, rows, width


def _titles(above: list[str], separator: str | None, width: int) -> list[str]:
    """The column titles, from the nearest line `above` the rows that names a frequency, joined with any line of units by it."""
    texts = [uncommented(line) for line in above if re.search(r"[^\W\d_]", line)]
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
    """A title for each of `width` columns; none if the line does not split so, or is a setting such as "Range: 8 GHz"."""
    phrases = re.sub(
        r"\s+(?=in\s|/|(?:[kmgt]?hz|db[id]?|deg|gain(?<=sed gain)|gain(?<=zed gain)|loss)\b)|(?<=\sin)\s+|(?<=/)\s+",
        "_",
        line,
    )
    spaced = [cell for cell in re.split(r"\t|\s{2,}", line.strip()) if cell]
    ways = [split(line, separator)] if separator else []
    for cells in (*ways, spaced, split(line, None), split(phrases, None), split(line, ","), split(line, ";")):
        fits = len(cells) == width or (cells in ways and len(cells) > width)
        if fits and not any(is_number(_without_unit(cell)) or cell.endswith(":") or ": " in cell for cell in cells):
            return cells[:width]
    return []
