"""A sheet's columns by what they mean, with their units applied. A unit is never guessed."""

import re
import zlib
from functools import cached_property

import numpy as np
import pandas as pd

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.cells import converted, is_complex, texts, without_unit_cells
from nfff_core.formats.tables.meanings import SURELY_HERTZ, listing, meanings_of
from nfff_core.formats.tables.names import unit_named, variable_name
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError, MissingFrequencyError
from nfff_core.model.limits import MOST_POINTS
from nfff_core.model.units import ANGLE, FREQUENCY, LENGTH, parse_quantity

_STATED = re.compile(
    r"\W*(?:frequency|freq|f)[\s_.(\[]*([kmgt]?hz)?[)\]]?[\"\s]*(?:[=:,;\t]|\s(?=\d))[\"\s,;]*(.*?)[\s,;\"]*",
    re.IGNORECASE,
)


class Columns:
    """`notes` collects what was inferred, and `warnings` what was left out."""

    def __init__(self, sheet: Sheet, mapping: Mapping) -> None:
        self.sheet, self.mapping = sheet, mapping
        self.notes, self.warnings = list(sheet.notes), [*sheet.warnings, *map(str, sheet.unused)]
        if len(sheet) > 20 * MOST_POINTS:
            raise InputError(
                f"It has {len(sheet):,} rows, and the limit is {20 * MOST_POINTS:,}. Split it by frequency."
            )
        self.sheet, self.meanings = without_unit_cells(sheet, meanings_of(sheet, mapping))
        self.needed_length_unit = False
        self._columns_of: dict[tuple[str, str, float | None], list[int]] = {}
        for index, name in enumerate(self.meanings):
            if name:
                self._columns_of.setdefault((name.role, name.part, name.frequency), []).append(index)

    def __len__(self) -> int:
        return len(self.sheet)

    def __contains__(self, role: str) -> bool:
        return any(name and name.role == role and name.part != "file" for name in self.meanings)

    @property
    def listing(self) -> str:
        """The columns in a sentence, with the way to name them."""
        return listing(self.sheet)

    def line_of(self, row: int) -> int:
        lines = self.sheet.lines()
        return int(lines[min(row, len(lines) - 1)])

    def find(self, role: str, part: str = "", frequency: float | None = None) -> int | None:
        found = self._columns_of.get((role, part, frequency), [])
        if len(found) > 1:
            raise InputError(
                f"There are two columns for {role} {part}".strip()
                + f": {self.label(found[0])} and {self.label(found[1])}. "
                "Remove one, or say which is which with --columns."
            )
        return found[0] if found else None

    def numbers(self, index: int, *, minus_infinity: bool = False) -> Array:
        """NaN where a cell is empty. Text and infinities are refused with their line."""
        column = values = self.sheet.columns[index]
        if column.dtype == float and max(-column.min(initial=0), column.max(initial=0)) < 1e100:
            return column
        bad = np.zeros(len(column), bool)
        if column.dtype == object:
            values, bad = converted(column, is_complex(column), self.sheet.decimal)
        bad |= np.isinf(values) & ~(minus_infinity & (values == -np.inf))
        self.refuse(bad | (np.isfinite(values) & (np.abs(values) > 1e100)), index)
        return values

    def refuse(self, bad: Array, index: int) -> None:
        if bad.any():
            cell = self.sheet.columns[index][bad.argmax()]
            shown = "an empty cell or NaN" if pd.isna(cell) else repr(str(cell).strip()[:40])
            more = f", as do {bad.sum() - 1} more lines" if bad.sum() > 1 else ""
            raise InputError(
                f"Line {self.line_of(int(bad.argmax()))} has {shown} for {self.label(index)} where a finite number "
                f"belongs{more}. Correct or remove {'them' if more else 'it'}."
            )

    def plain(self, role: str, rows: Array) -> Array | None:
        """A column that has to have a number in all of `rows`; None if there is no such column."""
        if (index := self.find(role)) is None:
            return None
        values = self.numbers(index)
        self.refuse(np.isnan(values) & rows, index)
        return values if rows.all() else values[rows]

    def length(self, role: str, rows: Array) -> Array | None:
        if (values := self.plain(role, rows)) is None:
            return None
        unit = self.unit(role) or self.mapping.length_unit or self._stated_unit(role, LENGTH)
        self.needed_length_unit |= unit == self.mapping.length_unit
        if unit not in LENGTH:
            raise InputError(f"The column {role} has no unit of length. Give --length-unit, or name it as {role}_mm.")
        return values * LENGTH[unit] if unit != "m" else values

    def angle(self, role: str, rows: Array) -> Array | None:
        """In degrees."""
        if (values := self.plain(role, rows)) is None:
            return None
        unit = self.unit(role) or self.mapping.angle_unit or self._stated_unit(role, ANGLE)
        angles = (self.numbers(index) for name in ("theta", "phi") if (index := self.find(name)) is not None)
        if unit is None and max(np.nanmax(np.abs(other), initial=0) for other in (values, *angles)) > 3 * np.pi:
            unit = "deg"
            self.note("The angles have no unit, and only degrees fit their values.")
        if unit not in ANGLE:
            raise InputError(f"The column {role} has no unit of angle. Give --angle-unit, or name it as {role}_deg.")
        return values if unit == "deg" else values * ANGLE[unit]

    @cached_property
    def own_frequencies(self) -> list[float]:
        """Those in the columns' names, if there is a pair of columns for each."""
        return sorted({name.frequency for name in self.meanings if name and name.frequency is not None})

    def frequencies(self, rows: Array) -> Array | float:
        """In hertz: each row's from a column or from the comments above it, or else the one that was given."""
        index, given = self.find("frequency"), self.mapping.frequency or ()
        if index is not None and (values := self.plain("frequency", rows)) is not None:
            unit = self.unit("frequency") or ("hz" if values.min() >= SURELY_HERTZ else None)
            if unit is None:
                raise InputError(
                    f"The column {self.label(index)} has no unit. Give it, as in --columns frequency_ghz={index + 1}."
                )
            return values * FREQUENCY[unit]
        lines, stated = self._stated_frequencies(strict=not given)
        if len(set(stated)) > 1:
            block = np.searchsorted(lines, self.sheet.lines()[rows]) - 1
            if block.min() < 0 or len(set(np.array(stated)[np.unique(block)])) < len(set(stated)):
                raise InputError(
                    "Several comments state different frequencies. Give each row's in a frequency_hz column."
                )
            return np.array(stated)[block]
        if not stated and len(given) != 1:
            kind = InputError if given else MissingFrequencyError
            raise kind(
                "The frequency is missing. Add a line '# frequency_hz = 2.4e9' or a frequency_hz column, or give one with --frequency."
            )
        return (stated or given)[0]

    def labels(self, role: str, rows: Array) -> Array | None:
        """A column that only tells rows apart, as numbers: a text's is its checksum, and an empty cell's is NaN."""
        if (index := self.find(role)) is None:
            return None
        cells = pd.Series(self.sheet.columns[index][rows]).replace("", None)
        texts = cells.map(lambda cell: zlib.crc32(str(cell).strip().encode()), na_action="ignore")
        return pd.to_numeric(cells, errors="coerce").fillna(texts.astype(float)).to_numpy(float)

    def further(self, rows: Array) -> dict[str, Array]:
        """The named columns that mean nothing to nfff, such as a time: as numbers where all cells are, and else as text."""
        found: dict[str, Array] = {}
        for index, (title, meaning) in enumerate(zip(self.sheet.names, self.meanings)):
            if not (meaning and meaning.is_of_scans) and (name := variable_name(title, found)):
                column = self.sheet.columns[index][rows]
                if column.dtype == object:
                    numbers, is_text = converted(column, False, self.sheet.decimal)
                    column = texts(column) if is_text.any() else numbers
                found[name] = column
        return found

    def label(self, index: int) -> str:
        return self.sheet.names[index][:40] or f"column {index + 1}"

    def unit(self, which: str | int) -> str | None:
        index = self.find(which) if isinstance(which, str) else which
        name = None if index is None else self.meanings[index]
        return name.unit if name else None

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _stated_unit(self, role: str, units: dict[str, float]) -> str | None:
        """From the titles, as X (mm) or as 'units: mm', if they agree."""
        pattern = re.compile(rf"(?<![\w(])(?:{role}\s?[(\[]|units?\s*[:=]\s*)([a-zµ°]+)", re.IGNORECASE)
        found = {unit_named(word) for _, line in self.sheet.remarks[:2000] for word in pattern.findall(line)} & set(
            units
        )
        return found.pop() if len(found) == 1 else None

    def _stated_frequencies(self, strict: bool) -> tuple[list[int], list[float]]:
        """The line numbers and the hertz of the comments that state a frequency."""
        lines, found = [], []
        for number, line in self.sheet.remarks:
            match = _STATED.fullmatch(line) if len(line) < 400 else None
            if not match or not re.match(r"[-+.\d]", match[2]):
                continue
            value = re.sub(r'["\s,;]+(?=[kmgt]?hz$)', "", match[2].lower()).replace('"', "")
            value = (
                value.replace(",", ".")
                if re.fullmatch(r"\d+,(\d{1,2}|\d{4,})\D.*|\d+,\d{1,2}", value)
                else value.replace(self.sheet.decimal, ".")
            )
            try:
                hertz = parse_quantity(value, FREQUENCY, f"The frequency on line {number}")
                if not (match[1] or value.endswith("hz") or hertz >= SURELY_HERTZ):
                    raise InputError(f"'{line.strip()}' has no unit. Write it as '# frequency_hz = 2.4e9'.")
            except InputError as error:
                if strict:
                    raise MissingFrequencyError(f"{error} Or give --frequency.") from None
                continue
            lines.append(number)
            found.append(hertz * (FREQUENCY[match[1].lower()] if match[1] and not value.endswith("hz") else 1))
        return lines, found
