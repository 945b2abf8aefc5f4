"""A sheet's columns by what they mean, with their units applied. A unit is never guessed."""

import zlib
from functools import cached_property

import numpy as np
import pandas as pd

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.cells import converted, is_complex, texts, without_unit_cells
from nfff_core.formats.tables.meanings import interpreted, listing, with_stated_columns
from nfff_core.formats.tables.names import variable_name
from nfff_core.formats.tables.remarks import SURELY_HERTZ, StatedUnits, same_frequency, stated_frequencies
from nfff_core.formats.tables.sheet import Sheet, Unused
from nfff_core.formats.tables.units import Unit
from nfff_core.model.basics import SPEED_OF_LIGHT, Array
from nfff_core.model.errors import InputError, MissingFrequencyError
from nfff_core.model.limits import MOST_POINTS
from nfff_core.model.units import ANGLE, FREQUENCY, LENGTH

_MOST_FURTHER = 200
"""A table with more columns of no meaning than this has them for each frequency, and a scan has no use for those."""


class Columns:
    """`notes` collects what was inferred, `warnings` what was left out, and `used` the columns that were asked for."""

    def __init__(self, sheet: Sheet, mapping: Mapping) -> None:
        self.mapping = mapping
        if len(sheet) > 20 * MOST_POINTS:
            raise InputError(
                f"It has {len(sheet):,} rows, and the limit is {20 * MOST_POINTS:,}. Split it by frequency."
            )
        meanings = interpreted(sheet, mapping)
        self.sheet, self.meanings = without_unit_cells(*with_stated_columns(sheet, meanings.names, mapping))
        self.mapped, self.used = meanings.mapped, set[int]()
        self.notes, self.warnings = (
            list(self.sheet.notes),
            [*sheet.warnings, *map(str, (*sheet.unused, *meanings.unused))],
        )
        self.needed_units: set[str] = set()
        """Those of the mapping's units that some column has."""
        self._columns_of: dict[tuple[str, str, float | None], list[int]] = {}
        for index, name in enumerate(self.meanings):
            if name:
                self._columns_of.setdefault(name.key, []).append(index)

    def __len__(self) -> int:
        return len(self.sheet)

    def __contains__(self, role: str) -> bool:
        return any(name and name.role == role and name.part != "file" for name in self.meanings)

    @property
    def listing(self) -> str:
        """The columns in a sentence, with the way to name them."""
        return listing(self.sheet)

    def naming(self, roles: dict[str, int]) -> str:
        """The whole option --columns that gives these roles to these columns, with what the user has named so far."""
        return self.mapping.naming(
            {role: str(index + 1) for role, index in roles.items()}, map(self.label, roles.values())
        )

    def line_of(self, row: int) -> int:
        lines = self.sheet.lines()
        return int(lines[min(row, len(lines) - 1)])

    def find(self, role: str, part: str = "", frequency: float | None = None) -> int | None:
        found = self._columns_of.get((role, part, frequency), [])
        if len(found) > 1:
            raise InputError(
                f"There are two columns for {role} {part}".strip()
                + f": {self.label(found[0])} and {self.label(found[1])}. "
                f"Remove one, or pick one, as in {self.naming({f'{role}_{part}'.removesuffix('_complex').strip('_'): found[0]})}."
            )
        return found[0] if found else None

    def numbers(self, index: int, *, minus_infinity: bool = False) -> Array:
        """NaN where a cell is empty. Text and infinities are refused with their line."""
        self.used.add(index)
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
        """In metres."""
        if (values := self.plain(role, rows)) is None:
            return None
        unit = self.unit_or_option(role, self.mapping.length_unit)
        if unit is None:
            raise InputError(f"The column {role} has no unit of length. Give --length-unit, or name it as {role}_mm.")
        if unit.kind == "wavelength":
            if len(self.own_frequencies) > 1:
                raise InputError(
                    f"The column {role} is in wavelengths, and a row has several frequencies. Save it in mm."
                )
            return (
                values * SPEED_OF_LIGHT / (self.own_frequencies[0] if self.own_frequencies else self.frequencies(rows))
            )
        return values if unit == Unit("m") else values * (LENGTH[unit.kind] * (unit.scale or 1))

    def angle(self, role: str, rows: Array) -> Array | None:
        """In degrees."""
        if (values := self.plain(role, rows)) is None:
            return None
        unit = self.unit_or_option(role, self.mapping.angle_unit)
        angles = (self.numbers(index) for name in ("theta", "phi") if (index := self.find(name)) is not None)
        if unit is None and max(np.nanmax(np.abs(other), initial=0) for other in (values, *angles)) > 3 * np.pi:
            unit = Unit("deg")
            self.note("The angles have no unit, and only degrees fit their values.")
        if unit is None:
            raise InputError(f"The column {role} has no unit of angle. Give --angle-unit, or name it as {role}_deg.")
        return values if unit == Unit("deg") else values * (ANGLE[unit.kind] * (unit.scale or 1))

    @cached_property
    def own_frequencies(self) -> list[float]:
        """Those in the columns' names, if there is a pair of columns for each."""
        return sorted({name.frequency for name in self.meanings if name and name.frequency is not None})

    def frequencies(self, rows: Array) -> Array | float:
        """In hertz: each row's from a column or from the comments above it, or else the one that was given."""
        index, given = self.find("frequency"), self.mapping.frequency or ()
        if index is not None and (values := self.plain("frequency", rows)) is not None:
            return values * FREQUENCY[self._frequency_unit(index, values)]
        stated = stated_frequencies(self.sheet, rows, given)
        if stated is None and len(given) != 1:
            kind = InputError if given else MissingFrequencyError
            raise kind(
                "The frequency is missing. Add a line '# frequency_hz = 2.4e9' to a text, or a frequency_hz column, "
                "or give one with --frequency."
            )
        return given[0] if stated is None else stated

    def _frequency_unit(self, index: int, values: Array) -> str:
        """That of the column; or hertz, by its size; or the one in which it holds the frequency that was given."""
        if unit := self.stated_unit(index):
            return unit.kind
        if values.min() >= SURELY_HERTZ:
            return "hz"
        for name, hertz in FREQUENCY.items():
            if self.mapping.frequency and same_frequency(values * hertz, self.mapping.frequency[0]).any():
                return name
        # Most antennas are measured between 0.3 and 300 GHz.
        likely = next((name for name in ("ghz", "mhz") if values.min() * FREQUENCY[name] < 3e11), "khz")
        raise InputError(
            f"The column {self.label(index)} has no unit. Give it, as in {self.naming({f'frequency_{likely}': index})}."
        )

    def labels(self, role: str, rows: Array) -> Array | None:
        """A column that only tells rows apart, as numbers: a text's is its checksum, and an empty cell's is NaN."""
        if (index := self.find(role)) is None:
            return None
        self.used.add(index)
        cells = pd.Series(self.sheet.columns[index][rows]).replace("", None)
        texts = cells.map(lambda cell: zlib.crc32(str(cell).strip().encode()), na_action="ignore")
        return pd.to_numeric(cells, errors="coerce").fillna(texts.astype(float)).to_numpy(float)

    def further(self, rows: Array) -> dict[str, Array]:
        """The named columns that mean nothing to nfff, such as a time: as numbers where all cells are, and else as text."""
        found: dict[str, Array] = {}
        for index, (title, meaning) in enumerate(zip(self.sheet.names, self.meanings)):
            if len(found) == _MOST_FURTHER:
                self.note(f"Only the first {_MOST_FURTHER} further columns were kept with the scan.")
                break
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
        """The kind of a column's `stated_unit`."""
        unit = self.stated_unit(which)
        return unit.kind if unit else None

    def stated_unit(self, which: str | int) -> Unit | None:
        """From a column's name, or else from the titles. Those may also give the reference of a bare dB."""
        index = self.find(which) if isinstance(which, str) else which
        if index is None or (name := self.meanings[index]) is None:
            return None
        return self._titles.completed(name).stated_unit

    def unit_or_option(self, which: str | int, option: str | None) -> Unit | None:
        """A column's unit, where the `option` --length-unit or --angle-unit stands in for none and overrules the titles."""
        index = self.find(which) if isinstance(which, str) else which
        name, unit = None if index is None else self.meanings[index], self.stated_unit(which)
        if option is None or (name and name.unit and unit != Unit(option)):
            return unit
        self.needed_units.add(option)
        if unit and unit != Unit(option):
            flag = "--angle-unit" if option in ANGLE else "--length-unit"
            what = f"the unit that the titles state, which conflicts with {flag} {option}"
            self.warn(str(Unused(what, f"If the file is right, leave out {flag}.")))
        return Unit(option)

    @cached_property
    def _titles(self) -> StatedUnits:
        return StatedUnits(self.sheet)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
