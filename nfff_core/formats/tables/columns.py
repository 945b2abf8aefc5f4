"""A sheet's columns by what they mean, with their units applied. A unit is never guessed."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.delimited import BLANK, GROUPED, MISSING
from nfff_core.formats.tables.names import Name, frequency_in, parse_name, unit_named, variable_name
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.tables.text import REAL, numbers_in
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError, MissingFrequencyError
from nfff_core.model.limits import MOST_POINTS
from nfff_core.model.units import ANGLE, FREQUENCY, LENGTH, parse_quantity

_STATED = re.compile(
    r"\W*(?:frequency|freq|f)[\s_.(\[]*([kmgt]?hz)?[)\]]?[\"\s]*(?:[=:,;\t]|\s(?=\d))[\"\s,;]*(.*?)[\s,;\"]*",
    re.IGNORECASE,
)
_SURELY_HERTZ = 1e7
"""A frequency without a unit is in hertz from here on: as kilohertz it would be 10 GHz, written as nobody does."""
_COMPLEX = re.compile(rf"\(?(?:{REAL}\s?[-+]\s?)?{REAL}[ij]\)?")


class Columns:
    """`notes` collects what was inferred, and `warnings` what was left out."""

    def __init__(self, sheet: Sheet, mapping: Mapping) -> None:
        self.sheet, self.mapping = sheet, mapping
        self.notes, self.warnings = list(sheet.notes), list(sheet.warnings)
        if len(sheet) > 20 * MOST_POINTS:
            raise InputError(
                f"It has {len(sheet):,} rows, and the limit is {20 * MOST_POINTS:,}. Split it by frequency."
            )
        self.meanings = self._meanings()

    def __len__(self) -> int:
        return len(self.sheet)

    def __contains__(self, role: str) -> bool:
        return any(name and name.role == role for name in self.meanings)

    @property
    def listing(self) -> str:
        """The columns in a sentence, with the way to name them."""
        if not any(self.sheet.names):
            return f"Its {len(self.meanings)} columns have no column names; list them, as in --columns x_mm,y_mm,ex_db,ex_deg."
        names = ", ".join(name[:30] or f"column {index}" for index, name in enumerate(self.sheet.names[:20], 1))
        return f"The file has {names}; --columns says which is which, as in --columns theta_deg=2,ex_db=Amp."

    def line_of(self, row: int) -> int:
        lines = self.sheet.lines()
        return int(lines[min(row, len(lines) - 1)])

    def find(self, role: str, part: str = "", frequency: float | None = None) -> int | None:
        found = [
            i for i, n in enumerate(self.meanings) if n and (n.role, n.part, n.frequency) == (role, part, frequency)
        ]
        if len(found) > 1:
            raise InputError(
                f"There are two columns for {role} {part}".strip()
                + f": {self._label(found[0])} and {self._label(found[1])}. "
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
            values, bad = self._converted(column, self._is_complex(index))
        bad |= np.isinf(values) & ~(minus_infinity & (values == -np.inf))
        self.refuse(bad | (np.isfinite(values) & (np.abs(values) > 1e100)), index)
        return values

    def refuse(self, bad: Array, index: int) -> None:
        if bad.any():
            cell = self.sheet.columns[index][bad.argmax()]
            shown = "an empty cell or NaN" if pd.isna(cell) else repr(str(cell).strip()[:40])
            more = f", as do {bad.sum() - 1} more lines" if bad.sum() > 1 else ""
            raise InputError(
                f"Line {self.line_of(int(bad.argmax()))} has {shown} for {self._label(index)} where a finite number "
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
        unit = self._unit(role) or self.mapping.length_unit or self._stated_unit(role, LENGTH)
        if unit not in LENGTH:
            raise InputError(f"The column {role} has no unit of length. Give --length-unit, or name it as {role}_mm.")
        return values * LENGTH[unit] if unit != "m" else values

    def angle(self, role: str, rows: Array) -> Array | None:
        """In degrees."""
        if (values := self.plain(role, rows)) is None:
            return None
        unit = self._unit(role) or self.mapping.angle_unit or self._stated_unit(role, ANGLE)
        angles = (self.numbers(index) for name in ("theta", "phi") if (index := self.find(name)) is not None)
        if unit is None and max(np.nanmax(np.abs(other), initial=0) for other in (values, *angles)) > 3 * np.pi:
            unit = "deg"
            self._note("The angles have no unit, and only degrees fit their values.")
        if unit not in ANGLE:
            raise InputError(f"The column {role} has no unit of angle. Give --angle-unit, or name it as {role}_deg.")
        return values if unit == "deg" else values * ANGLE[unit]

    @cached_property
    def own_frequencies(self) -> list[float]:
        """Those in the columns' names, if there is a pair of columns for each."""
        return sorted({name.frequency for name in self.meanings if name and name.frequency is not None})

    def readings(self, channels: Sequence[str]) -> Array:
        """Complex (channels, frequencies, rows), with one frequency unless the columns have their own; NaN where missing."""
        frequencies: Sequence[float | None] = self.own_frequencies or [None]
        values = np.empty((len(channels), len(frequencies), len(self)), complex)
        for channel, frequency in np.ndindex(values.shape[:2]):
            self._read(values[channel, frequency], channels[channel], frequencies[frequency])
        return values

    def frequencies(self, rows: Array) -> Array | float:
        """In hertz: each row's from a column or from the comments above it, or else the one that was given."""
        index, given = self.find("frequency"), self.mapping.frequency or ()
        if index is not None and (values := self.plain("frequency", rows)) is not None:
            unit = self._unit("frequency") or ("hz" if values.min() >= _SURELY_HERTZ else None)
            if unit is None:
                raise InputError(
                    f"The column {self._label(index)} has no unit. Give it, as in --columns frequency_ghz={index + 1}."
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

    def _read(self, values: Array, channel: str, frequency: float | None) -> None:
        """Fill `values` with one channel's readings, from whichever pair of columns it has."""
        at = {part: self.find(channel, part, frequency) for part in ("complex", "re", "im", "mag", "phase")}

        def scaled(part: str) -> Array:
            index = at[part]
            assert index is not None
            return 1e-3 * self.numbers(index) if self._unit(index) == "milli" else self.numbers(index)

        if at["phase"] is not None and at["mag"] is not None and np.isnan(self.numbers(at["phase"])).all():
            at["phase"] = None
        if at["complex"] is not None:
            values[:] = scaled("complex")
        elif at["re"] is not None and at["im"] is not None:
            values.real, values.imag = scaled("re"), scaled("im")
        elif at["mag"] is not None and at["phase"] is not None:
            values[:] = self._magnitude(at["mag"], channel) * np.exp(1j * self._phase(at["phase"], channel))
        elif at["mag"] is not None and at["re"] is None and at["im"] is None:
            values[:] = self._magnitude(at["mag"], channel)
            self._without_phase()
        else:
            self._refuse_half(at, channel, frequency)

    def _without_phase(self) -> None:
        unused = [self._label(index) for index, name in enumerate(self.meanings) if name is None]
        text = f"Magnitudes have no phase column, and {', '.join(unused[:4])} went unused. If that is the phase, say so with --columns."
        if unused and text not in self.warnings:
            self.warnings.append(text)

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
            if meaning is None and (name := variable_name(title, found)):
                column = self.sheet.columns[index][rows]
                if column.dtype == object:
                    numbers, is_text = self._converted(column, False)
                    column = _texts(column) if is_text.any() else numbers
                found[name] = column
        return found

    def _refuse_half(self, at: dict[str, int | None], channel: str, frequency: float | None) -> None:
        where = "" if frequency is None else f" at {frequency / 1e9:.9g} GHz"
        for present, absent in (("re", "im"), ("im", "re"), ("phase", "db")):
            if (index := at[present]) is not None:
                raise InputError(f"The column {channel}_{absent} is missing{where}; it goes with {self._label(index)}.")
        raise InputError(f"The columns for {channel} are missing{where}. Give every channel at every frequency.")

    def _magnitude(self, index: int, channel: str) -> Array:
        """A column of dB or of linear values, as linear magnitudes."""
        values, unit = self.numbers(index, minus_infinity=True), self._unit(index)
        if unit is None and (values < 0).any():
            unit = "db"
            self._note("The magnitudes have no unit, and are taken as dB since some are negative.")
        if unit not in ("db", "linear", "milli"):
            raise InputError(
                f"The column {self._label(index)} does not say whether it is in dB or linear. "
                f"Give --columns {channel}_db={index + 1} or {channel}_mag_linear={index + 1}."
            )
        self.refuse(values > 1000 if unit == "db" else values < 0, index)
        return 10 ** (values / 20) if unit == "db" else values * (1e-3 if unit == "milli" else 1)

    def _phase(self, index: int, channel: str) -> Array:
        """A column of phases in radians. Without a unit, they have to fill one turn of degrees or of radians."""
        values, unit = self.numbers(index), self._unit(index) or self.mapping.angle_unit
        low, high = np.nanmin(values, initial=np.inf), np.nanmax(values, initial=-np.inf)
        for name, turn in (("deg", 360), ("rad", 2 * np.pi)):
            wrapped = any(
                start - 0.001 * turn <= low and high <= start + 1.001 * turn for start in (-turn / 2, 0, -turn)
            )
            if unit is None and wrapped and high - low > 0.9 * turn:
                unit = name
                self._note(f"The phases have no unit, and are taken as {name} since they fill one turn of that.")
        if unit not in ANGLE:
            raise InputError(
                f"The column {self._label(index)} has no unit. Give --angle-unit, or name it as {channel}_deg."
            )
        return np.radians(values * ANGLE[unit])

    def _converted(self, column: Array, is_complex: bool) -> tuple[Array, Array]:
        """The numbers in a column of text, however they are spelt, and True for each cell that is no number."""
        text = pd.Series(column).fillna("").map(str).astype(object).str.strip(BLANK + "'")
        whole = text.str.replace(r"[.,\xa0\u202f'](?=\d{3}\D)|[\xa0\u202f']", "", regex=True)
        tidy = text.mask(text.str.fullmatch(GROUPED), whole).str.translate(
            str.maketrans(f"−dD{self.sheet.decimal}", "-ee.")
        )
        if is_complex:
            cells = tidy.str.replace(" ", "").str.replace("i", "j")
            values = np.array([complex(one.strip("()")) if _is_literal(one) else np.nan for one in cells], complex)
        else:
            values = pd.to_numeric(
                tidy.str.replace(r"(?<=\d)([-+]\d{3})$", r"e\1", regex=True), errors="coerce"
            ).to_numpy(float)
        # Beside decimal commas, 1.234 may be a thousand and more.
        grouped = text.str.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}").to_numpy(bool) & (self.sheet.decimal == ",")
        grouped &= np.array([isinstance(cell, str) for cell in column]) if grouped.any() else False
        return values, (np.isnan(values) & ~text.str.lower().isin(MISSING).to_numpy(bool)) | grouped

    def _is_complex(self, index: int) -> bool:
        column = self.sheet.columns[index]
        return column.dtype.kind == "c" or (
            column.dtype == object and any(_COMPLEX.fullmatch(str(c).strip()) for c in column[:50])
        )

    def _label(self, index: int) -> str:
        return self.sheet.names[index][:40] or f"column {index + 1}"

    def _unit(self, which: str | int) -> str | None:
        index = self.find(which) if isinstance(which, str) else which
        name = None if index is None else self.meanings[index]
        return name.unit if name else None

    def _note(self, text: str) -> None:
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
                if not (match[1] or value.endswith("hz") or hertz >= _SURELY_HERTZ):
                    raise InputError(f"'{line.strip()}' has no unit. Write it as '# frequency_hz = 2.4e9'.")
            except InputError as error:
                if strict:
                    raise MissingFrequencyError(f"{error} Or give --frequency.") from None
                continue
            lines.append(number)
            found.append(hertz * (FREQUENCY[match[1].lower()] if match[1] and not value.endswith("hz") else 1))
        return lines, found

    def _meanings(self) -> list[Name | None]:
        """What each column holds, from its name and then from the mapping; None where it means nothing to nfff."""
        names = [parse_name(name, self._is_complex(index)) for index, name in enumerate(self.sheet.names)]
        for index, (name, column) in enumerate(zip(names, self.sheet.columns)):
            # A listing may head its row labels with the word Frequency.
            if name and name.role == "frequency" and column.dtype == object and not numbers_in(str(column[0])):
                names[index] = None
        for index, name in self._numbered_pairs().items():
            names[index] = name
        mapped: dict[int, Name] = {}
        for role, source in self.mapping.columns or ():
            at = self._source(source) if source else None
            name = parse_name(role, at is not None and self._is_complex(at))
            if name is None:
                raise InputError(
                    f"--columns: '{role}' is no column that nfff knows. Use names such as x_mm, theta_deg, ex_re or ey_db."
                )
            names = [None if other and _same_place(other, name) else other for other in names]
            if at is not None:
                own = unit_named(re.split(r"[\s_(\[]+", self.sheet.names[at].strip(" )]."))[-1])
                mapped[at] = replace(name, unit=name.unit or own)
        return [mapped.get(index, name) for index, name in enumerate(names)]

    def _source(self, source: str) -> int:
        names = [re.sub(r"\W|_", "", name.lower()) for name in self.sheet.names]
        if names.count(wanted := re.sub(r"\W|_", "", source.lower())) == 1:
            return names.index(wanted)
        if source.isascii() and source.isdigit() and len(source) < 9 and 1 <= int(source) <= len(names):
            return int(source) - 1
        raise InputError(
            f"--columns: there is no single column '{source}'. Give a name, or a number from 1 to {len(names)}. {self.listing}"
        )

    def _numbered_pairs(self) -> dict[int, Name]:
        """Columns that are headed by their frequency alone, each twice."""
        values = [
            frequency_in(name) if re.fullmatch(r"[\d.e+\s]+.?hz", name.lower()) else _hertz(name)
            for name in self.sheet.names
        ]
        twice = [index for index, value in enumerate(values) if value and values.count(value) == 2]
        if not twice:
            return {}
        titles = " ".join(line.lower() for _, line in self.sheet.remarks[:2000])
        pairs = self.mapping.pairs or ("re,im" if 0 <= titles.find("real") < titles.find("imag") else None)
        if pairs is None:
            raise InputError(
                "It has two columns for each frequency, and does not say what they are. Give --pairs re,im or db,deg or mag,deg."
            )
        parts = {"re,im": (("re", None), ("im", None)), "db,deg": (("mag", "db"), ("phase", "deg"))}
        first, second = parts.get(pairs, (("mag", "linear"), ("phase", "deg")))
        return {i: Name("v", *(first if values.index(values[i]) == i else second), values[i]) for i in twice}


def _texts(column: Array) -> Array:
    """The cells as text, without the apostrophe that keeps a spreadsheet from taking one for a formula."""
    cells = pd.Series(column).fillna("").map(str).str.strip()
    return cells.str.replace(r"^'(?=[-=+@])", "", regex=True).to_numpy(str)


def _hertz(name: str) -> float | None:
    found = numbers_in(name)
    return found[0] if found and len(found) == 1 and _SURELY_HERTZ <= found[0] < 1e16 else None


def _same_place(first: Name, second: Name) -> bool:
    return (first.role, first.part, first.frequency) == (second.role, second.part, second.frequency)


def _is_literal(cell: str) -> bool:
    try:
        complex(cell.strip("()"))
    except ValueError:
        return False
    return True
