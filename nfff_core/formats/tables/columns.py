"""A sheet's columns by what they mean, with their units applied. A unit is never guessed."""

import zlib
from functools import cached_property

import numpy as np
import pandas as pd

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.cells import is_complex, parse_numbers, texts, without_unit_cells
from nfff_core.formats.tables.column_meanings import interpreted, listing, with_stated_columns
from nfff_core.formats.tables.column_names import variable_name
from nfff_core.formats.tables.sheet import Omission, Sheet
from nfff_core.formats.tables.title_lines import SURELY_HERTZ, StatedUnits, same_frequency, stated_frequencies
from nfff_core.formats.tables.units import Unit
from nfff_core.model.basics import SPEED_OF_LIGHT, Array
from nfff_core.model.errors import InputError, MissingFrequencyError
from nfff_core.model.limits import MOST_POINTS
from nfff_core.model.units import ANGLE, FREQUENCY, LENGTH

_MOST_ROWS = 20 * MOST_POINTS
"""A table may hold the largest scan, with a row for each of twenty frequencies or polarisations."""
_LARGEST_NUMBER = 1e100
"""No coordinate or reading is larger, and squares and sums of such numbers would overflow."""
_MOST_RADIANS = 3 * np.pi
"""No positioner goes beyond a turn and a half, so larger angles are in degrees."""
_HIGHEST_USUAL_HERTZ = 3e11
"""Most antennas are measured between 0.3 and 300 GHz."""
_MOST_FURTHER_COLUMNS = 200
"""A table with more columns of no meaning than this has them for each frequency, and a scan has no use for those."""


class Columns:
    """A sheet whose columns are asked for by role, as in `length("x", rows)`. Each `rows` is a mask of the sheet's rows.

    Attributes:
        meanings: what each column holds; None where it means nothing to nfff.
        mapped: the indices of the columns that --columns names.
        used: the indices of the columns that have been asked for.
        needed_units: the values of --length-unit and --angle-unit that some column has taken.
        notes: the sentences on what was inferred.
        warnings: the sentences on what was left out.
    """

    def __init__(self, sheet: Sheet, mapping: Mapping) -> None:
        self.mapping = mapping
        if len(sheet) > _MOST_ROWS:
            raise InputError(f"It has {len(sheet):,} rows, and the limit is {_MOST_ROWS:,}. Split it by frequency.")
        interpretation = interpreted(sheet, mapping)
        self.sheet, self.meanings = without_unit_cells(*with_stated_columns(sheet, interpretation.meanings, mapping))
        self.mapped = interpretation.mapped
        self.used: set[int] = set()
        self.notes = list(self.sheet.notes)
        self.warnings = [*sheet.warnings, *map(str, (*sheet.unused, *interpretation.unused))]
        self.needed_units: set[str] = set()
        self._columns_of: dict[tuple[str, str, float | None], list[int]] = {}
        for index, meaning in enumerate(self.meanings):
            if meaning:
                self._columns_of.setdefault(meaning.key, []).append(index)

    def __len__(self) -> int:
        return len(self.sheet)

    def __contains__(self, role: str) -> bool:
        return any(meaning and meaning.role == role and meaning.part != "file" for meaning in self.meanings)

    @property
    def listing(self) -> str:
        """A sentence for a refusal, which lists the columns and says how to name them."""
        return listing(self.sheet)

    def naming(self, roles: dict[str, int]) -> str:
        """The text of the option --columns that gives these roles to these columns, with what the user has named so far."""
        return self.mapping.naming(
            {role: str(index + 1) for role, index in roles.items()}, map(self.label, roles.values())
        )

    def line_of(self, row: int) -> int:
        """The line of the file that a row came from."""
        lines = self.sheet.lines()
        return int(lines[min(row, len(lines) - 1)])

    def find(self, role: str, part: str = "", frequency: float | None = None) -> int | None:
        """The index of the column with that meaning; None if there is none. Two such columns are refused."""
        indices = self._columns_of.get((role, part, frequency), [])
        if len(indices) > 1:
            first, second, *_ = indices
            name = f"{role}_{part}".removesuffix("_complex").strip("_")
            raise InputError(
                f"There are two columns for {role} {part}".strip() + f": {self.label(first)} and {self.label(second)}. "
                f"Remove one, or pick one, as in {self.naming({name: first})}."
            )
        return indices[0] if indices else None

    def numbers(self, index: int, *, minus_infinity: bool = False) -> Array:
        """A column as numbers, with NaN for an empty cell. Text and infinities are refused with their line.

        `minus_infinity` allows that value, which is the level in dB of a null.
        """
        self.used.add(index)
        column = values = self.sheet.columns[index]
        if column.dtype == float and max(-column.min(initial=0), column.max(initial=0)) < _LARGEST_NUMBER:
            return column
        bad = np.zeros(len(column), bool)
        if column.dtype == object:
            values, bad = parse_numbers(column, is_complex(column), self.sheet.decimal)
        bad |= np.isinf(values) & ~(minus_infinity & (values == -np.inf))
        self.refuse(bad | (np.isfinite(values) & (np.abs(values) > _LARGEST_NUMBER)), index)
        return values

    def refuse(self, bad: Array, index: int) -> None:
        """Raise an error that names the line of the first `bad` cell of a column, if there is such a cell."""
        if bad.any():
            cell = self.sheet.columns[index][bad.argmax()]
            shown = "an empty cell or NaN" if pd.isna(cell) else repr(str(cell).strip()[:40])
            more = f", as do {bad.sum() - 1} more lines" if bad.sum() > 1 else ""
            raise InputError(
                f"Line {self.line_of(int(bad.argmax()))} has {shown} for {self.label(index)} where a finite number "
                f"belongs{more}. Correct or remove {'them' if more else 'it'}."
            )

    def required_numbers(self, role: str, rows: Array) -> Array | None:
        """The `rows` of a role's column, each of which has to hold a number; None if there is no such column."""
        if (index := self.find(role)) is None:
            return None
        values = self.numbers(index)
        self.refuse(np.isnan(values) & rows, index)
        return values if rows.all() else values[rows]

    def length(self, role: str, rows: Array) -> Array | None:
        """The `rows` of a column of lengths, in metres; None if there is no such column."""
        if (values := self.required_numbers(role, rows)) is None:
            return None
        unit = self.unit_or_option(role, self.mapping.length_unit)
        if unit is None:
            raise InputError(f"The column {role} has no unit of length. Give --length-unit, or name it as {role}_mm.")
        if unit.kind == "wavelength":
            if len(self.column_frequencies) > 1:
                raise InputError(
                    f"The column {role} is in wavelengths, and a row has several frequencies. Save it in mm."
                )
            hertz = self.column_frequencies[0] if self.column_frequencies else self.frequencies(rows)
            return values * SPEED_OF_LIGHT / hertz
        return values if unit == Unit("m") else values * (LENGTH[unit.kind] * (unit.scale or 1))

    def angle(self, role: str, rows: Array) -> Array | None:
        """The `rows` of a column of angles, in degrees; None if there is no such column."""
        if (values := self.required_numbers(role, rows)) is None:
            return None
        unit = self.unit_or_option(role, self.mapping.angle_unit)
        angles = (self.numbers(index) for axis in ("theta", "phi") if (index := self.find(axis)) is not None)
        if unit is None and max(np.nanmax(np.abs(column), initial=0) for column in (values, *angles)) > _MOST_RADIANS:
            unit = Unit("deg")
            self.note("The angles have no unit, and only degrees fit their values.")
        if unit is None:
            raise InputError(f"The column {role} has no unit of angle. Give --angle-unit, or name it as {role}_deg.")
        return values if unit == Unit("deg") else values * (ANGLE[unit.kind] * (unit.scale or 1))

    @cached_property
    def column_frequencies(self) -> list[float]:
        """The frequencies in hertz that the columns' names state, as in "Ex re 10 GHz", in rising order."""
        return sorted({meaning.frequency for meaning in self.meanings if meaning and meaning.frequency is not None})

    def frequencies(self, rows: Array) -> Array | float:
        """The frequency of the `rows` in hertz: from a column, from the comments above each row, or else from --frequency."""
        index = self.find("frequency")
        given = self.mapping.frequency or ()
        if index is not None and (values := self.required_numbers("frequency", rows)) is not None:
            return values * FREQUENCY[self._frequency_unit(index, values)]
        stated = stated_frequencies(self.sheet, rows, given)
        if stated is None and len(given) != 1:
            error_type = InputError if given else MissingFrequencyError
            raise error_type(
                "The frequency is missing. Add a line '# frequency_hz = 2.4e9' to a text, or a frequency_hz column, "
                "or give one with --frequency."
            )
        return given[0] if stated is None else stated

    def _frequency_unit(self, index: int, values: Array) -> str:
        """A frequency column's unit: as stated; or hertz, by its size; or the unit in which it holds the value of --frequency."""
        if unit := self.stated_unit(index):
            return unit.kind
        if values.min() >= SURELY_HERTZ:
            return "hz"
        for name, hertz in FREQUENCY.items():
            if self.mapping.frequency and same_frequency(values * hertz, self.mapping.frequency[0]).any():
                return name
        likely = next((name for name in ("ghz", "mhz") if values.min() * FREQUENCY[name] < _HIGHEST_USUAL_HERTZ), "khz")
        raise InputError(
            f"The column {self.label(index)} has no unit. Give it, as in {self.naming({f'frequency_{likely}': index})}."
        )

    def labels(self, role: str, rows: Array) -> Array | None:
        """A column that only tells rows apart, as numbers: a text's is its checksum, and an empty cell's is NaN."""
        if (index := self.find(role)) is None:
            return None
        self.used.add(index)
        cells = pd.Series(self.sheet.columns[index][rows]).replace("", None)
        checksums = cells.map(lambda cell: zlib.crc32(str(cell).strip().encode()), na_action="ignore")
        return pd.to_numeric(cells, errors="coerce").fillna(checksums.astype(float)).to_numpy(float)

    def further(self, rows: Array) -> dict[str, Array]:
        """The named columns that mean nothing to nfff, such as a time: as numbers where all cells are, and else as text."""
        by_name: dict[str, Array] = {}
        for index, (title, meaning) in enumerate(zip(self.sheet.names, self.meanings)):
            if len(by_name) == _MOST_FURTHER_COLUMNS:
                self.note(f"Only the first {_MOST_FURTHER_COLUMNS} further columns were kept with the scan.")
                break
            if not (meaning and meaning.is_of_scans) and (name := variable_name(title, by_name)):
                column = self.sheet.columns[index][rows]
                if column.dtype == object:
                    numbers, is_text = parse_numbers(column, is_complex=False, decimal=self.sheet.decimal)
                    column = texts(column) if is_text.any() else numbers
                by_name[name] = column
        return by_name

    def label(self, index: int) -> str:
        """A column's title as a message shows it."""
        return self.sheet.names[index][:40] or f"column {index + 1}"

    def unit(self, role_or_index: str | int) -> str | None:
        """The kind of a column's `stated_unit`, such as "mm" or "db"."""
        unit = self.stated_unit(role_or_index)
        return unit.kind if unit else None

    def stated_unit(self, role_or_index: str | int) -> Unit | None:
        """A column's unit from its name, or else from the title lines. Those may also give the reference of a bare dB."""
        index = self.find(role_or_index) if isinstance(role_or_index, str) else role_or_index
        if index is None or (meaning := self.meanings[index]) is None:
            return None
        return self._units_in_titles.completed(meaning).stated_unit

    def unit_or_option(self, role_or_index: str | int, option: str | None) -> Unit | None:
        """A column's unit. The `option`, --length-unit or --angle-unit, overrules the title lines but not the column's name."""
        index = self.find(role_or_index) if isinstance(role_or_index, str) else role_or_index
        meaning = None if index is None else self.meanings[index]
        unit = self.stated_unit(role_or_index)
        if option is None or (meaning and meaning.unit and unit != Unit(option)):
            return unit
        self.needed_units.add(option)
        if unit and unit != Unit(option):
            flag = "--angle-unit" if option in ANGLE else "--length-unit"
            what = f"the unit that the titles state, which conflicts with {flag} {option}"
            self.warn(str(Omission(what, f"If the file is right, leave out {flag}.")))
        return Unit(option)

    @cached_property
    def _units_in_titles(self) -> StatedUnits:
        return StatedUnits(self.sheet)

    def note(self, text: str) -> None:
        """Record an inference for the user, once."""
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """Record a warning for the user, once."""
        if text not in self.warnings:
            self.warnings.append(text)
