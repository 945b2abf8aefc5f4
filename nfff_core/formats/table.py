"""Text tables with a line of column names: the one place that deals with encodings, separators and cells."""

import codecs
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from nfff_core.basics import Array
from nfff_core.errors import InputError, MissingFrequencyError
from nfff_core.units import FREQUENCY, parse_quantity

_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+−]?\d+)?|[-+]?(nan|inf(inity)?)", re.IGNORECASE)
_FREQUENCY = re.compile(
    r"\W*(?:frequency|freq)[\s_(\[]*([kmgt]?hz)?[)\]]?[\"\s]*[=:,;\t][\"\s]*(.*?)[\s,;\"]*", re.IGNORECASE
)
_BLANK = ' \t,;"\xa0\x1a'
_SEARCHED_LINES = 1000


@dataclass(frozen=True)
class Table:
    cells: pd.DataFrame
    """With names in lower case and units joined on by an underscore, so that X (mm) is x_mm."""
    preamble: list[str]
    text: str
    decimal: str

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def __len__(self) -> int:
        return len(self.cells)

    def numbers(self, name: str, *, allow_minus_infinity: bool = False) -> Array:
        """A column of finite numbers, or an `InputError` that names the first line where it is not."""
        column = self.cells[name]
        if isinstance(column, pd.DataFrame):
            raise InputError(f"The column {name} appears twice. Remove or rename one of them.")
        if column.dtype.kind in "iuf":
            values = column.to_numpy(float)
        else:
            tidy = column.astype(str).str.strip(_BLANK).str.translate(str.maketrans(f"−dD{self.decimal}", "-ee."))
            values = pd.to_numeric(tidy, errors="coerce").to_numpy(float)
        bad = ~(np.isfinite(values) | (allow_minus_infinity & (values == -np.inf)))
        if bad.any():
            row = int(bad.argmax())
            cell = str(column.iloc[row]).strip()[:40]
            more = f", as do {bad.sum() - 1} more lines" if bad.sum() > 1 else ""
            raise InputError(
                f"Line {self.line_of(row)} has {f'{cell!r}' if cell else 'an empty cell'} for {name} where a finite "
                f"number belongs{more}. Correct or remove {'them' if more else 'it'}."
            )
        return values

    def quantity(self, stem: str, units: dict[str, float]) -> Array | None:
        """The column called `stem` with one of `units`, converted; None if there is none."""
        found = [unit for unit in units if f"{stem}_{unit}" in self]
        if len(found) > 1:
            raise InputError(f"There are two columns for {stem}: {stem}_{found[0]} and {stem}_{found[1]}. Keep one.")
        return self.numbers(f"{stem}_{found[0]}") * units[found[0]] if found else None

    def complex_values(self, stem: str) -> Array | None:
        """The pair of columns `stem`_re, _im or `stem`_db, _deg; None if there is neither."""
        if f"{stem}_re" in self and f"{stem}_im" in self:
            return self.numbers(f"{stem}_re") + 1j * self.numbers(f"{stem}_im")
        phase = self.quantity(stem, {"deg": np.pi / 180, "rad": 1.0})
        if f"{stem}_db" in self and phase is not None:
            level = self.numbers(f"{stem}_db", allow_minus_infinity=True)
            if level.max() > 1000:
                raise InputError(
                    f"Line {self.line_of(int(level.argmax()))} has {level.max():g} dB for {stem}_db. Correct it."
                )
            return 10 ** (level / 20) * np.exp(1j * phase)
        for present, absent in (("re", "im"), ("im", "re"), ("deg", "db"), ("rad", "db"), ("db", "deg")):
            if f"{stem}_{present}" in self:
                why = " Magnitudes alone cannot be transformed." if absent == "deg" else ""
                raise InputError(f"The column {stem}_{absent} is missing; it goes with {stem}_{present}.{why}")
        return None

    def frequencies(self, given: float | None) -> Array:
        """Each row's frequency in hertz: from a column, else from a comment, else the `given` one."""
        column = self.quantity("frequency", FREQUENCY)
        if column is None:
            column = self.quantity("freq", FREQUENCY)
        if column is not None:
            return column
        stated = self._stated_frequency(strict=given is None) or given
        if stated is None:
            raise MissingFrequencyError(
                "The frequency is missing. Add a line '# frequency_hz = 2.4e9' or a frequency_hz column, "
                "or give --frequency."
            )
        return np.full(len(self), stated)

    def line_of(self, row: int) -> int:
        """The line of the file, counted from 1, that holds a row."""
        lines = (number for number, _ in _content_lines(self.text.split("\n")) if number > len(self.preamble) + 1)
        return next(number for index, number in enumerate(lines) if index == row)

    def _stated_frequency(self, strict: bool) -> float | None:
        found = set()
        comments = (
            re.findall(r"^[ \t]*#.*", self.text, re.MULTILINE) if self.text.count("#") > len(self.preamble) else []
        )
        for line in (*self.preamble, *comments):
            match = _FREQUENCY.fullmatch(line)
            if not match:
                continue
            try:
                value = match[2].replace(self.decimal, ".")
                own_unit = value.lower().endswith("hz")
                if not (match[1] or own_unit):
                    raise InputError(f"'{line.strip()}' has no unit. Write it as '# frequency_hz = 2.4e9'.")
                scale = 1.0 if own_unit else FREQUENCY[match[1].lower()]
                found.add(parse_quantity(value, FREQUENCY, "The frequency line") * scale)
            except InputError:
                if strict:
                    raise
        if len(found) > 1:
            raise InputError("Several comments state different frequencies. Give each row's in a frequency_hz column.")
        return found.pop() if found else None


def read_table(data: bytes) -> Table:
    text = _decode(data)
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    lines = text.split("\n", _SEARCHED_LINES)[:_SEARCHED_LINES]
    header, separator, first = _find_header(lines)
    names = [_column_name(cell) for cell in _split(lines[header].strip().lstrip("#"), separator)]
    while not names[-1]:
        names.pop()
    body = text[sum(len(line) + 1 for line in lines[: header + 1]) :]
    decimal = "," if separator != "," and re.search(r"\d,\d", "\n".join(lines[first : first + 200])) else "."
    cells = _cells(body, separator, decimal, len(names), header + 1).set_axis(names, axis=1)
    return Table(cells, lines[:header], text, decimal)


def write_table(path: Path, comments: Iterable[str], columns: dict[str, Array]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for comment in comments:
            # A comma would start a cell in a spreadsheet, and that cell could be taken for a formula.
            safe = re.sub(r"([,;])(?=[-=+@])", r"\1 ", comment)
            file.writelines(f"# {line}\n" for line in safe.splitlines())
        pd.DataFrame(columns).to_csv(file, index=False, lineterminator="\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    start = data[:400]
    if start.count(0) > len(start) // 3 and not (0 in start[::2] and 0 in start[1::2]):
        return data.decode("utf-16-le" if 0 in start[1::2] else "utf-16-be", "replace")
    if 0 in data[:4000]:
        raise InputError("This is not a text table or a NetCDF file. Save it as CSV.")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Only comments can be affected: names and numbers are ASCII in every code page.
        return data.decode("cp1252", "replace")


def _content_lines(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(lines, 1):
        content = line.partition("#")[0]
        if content.strip(_BLANK):
            yield number, content


def _find_header(lines: list[str]) -> tuple[int, str | None, int]:
    """The index of the line of names, the separator (None for spaces) and the index of the first line of numbers."""
    for number, content in _content_lines(lines):
        for separator in (";", "\t", ",", "|", None):
            cells = [cell for cell in _split(content, separator) if cell]
            if sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) < max(3, 0.6 * len(cells)):
                continue
            above = [index for index in range(number - 2, -1, -1) if lines[index].strip(_BLANK + "#")]
            for index in sorted(above, key=lambda index: lines[index].lstrip().startswith("#")):
                names = [cell for cell in _split(lines[index], separator) if cell]
                if len(names) >= 3 and any("_" in _column_name(name) for name in names) and "=" not in lines[index]:
                    return index, separator, number - 1
            raise InputError(
                f"The numbers start on line {number} with no column names above them. "
                "Add a line such as x_m,y_m,z_m,ex_re,ex_im,ey_re,ey_im."
            )
    raise InputError(
        "There are no rows of numbers. A table needs a line of column names and then a row for each sample."
    )


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        line = re.sub(r"\s+(?=[(\[])", "", line)
    return [cell.strip(' \t"\xa0') for cell in line.split(separator)]


def _column_name(cell: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", cell.lower().replace("°", "deg").replace("µ", "u")).strip("_")


def _cells(body: str, separator: str | None, decimal: str, width: int, offset: int) -> pd.DataFrame:
    def parse(text: str) -> pd.DataFrame:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            return pd.read_csv(
                io.StringIO(text),
                sep=separator or r"\s+",
                decimal=decimal,
                header=None,
                names=range(width),
                index_col=False,
                comment="#",
                na_filter=False,
                skipinitialspace=True,
                low_memory=False,
            )

    try:
        cells = parse(body)
        if all(kind.kind in "iuf" for kind in cells.dtypes):
            return cells
    except (ValueError, pd.errors.ParserWarning):
        pass
    # The slow way drops rows of bare separators, and finds the line that is at fault.
    rows = []
    for number, content in _content_lines(body.split("\n")):
        rows.append(content.rstrip(_BLANK.replace('"', "")))
        count = len(_split(re.sub(r'"[^"]*"', "0", rows[-1]), separator))
        if count > width or rows[-1].count('"') % 2:
            raise InputError(
                f"Line {number + offset} has {count} cells or an open quote, but the header names {width} columns. "
                "Check for a missing name, a stray separator or decimal commas."
            )
    try:
        return parse("\n".join(rows))
    except (ValueError, pd.errors.ParserWarning) as error:
        raise InputError(
            f"The rows cannot be split into columns ({str(error).strip()}). Save the table again as CSV."
        ) from None
