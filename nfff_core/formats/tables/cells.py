"""The cells of a text table as numbers: decimal commas, grouped thousands, complex literals, and numbers with units."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from nfff_core.formats.tables.column_names import Meaning
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.tables.units import Unit, unit_of
from nfff_core.formats.text import REAL
from nfff_core.model.basics import Array
from nfff_core.model.units import ANGLE, FREQUENCY, LENGTH

MISSING = ("", "nan", "-nan", "+nan", "n/a", "na", "null", "none", "-", "--", "---", "?", "–", "—")
"""The spellings, in lower case, of a cell that holds no value."""
BLANK = ' \t"\xa0\u202f\u200b\ufeff\x1a'
"""The characters that are stripped from both ends of a cell."""
OVERLOAD = 1e37
"""A larger value is an instrument's code: SCPI writes 9.9e37 for an overload and 9.91e37 for no number."""
CELLS_SAMPLED = 50
"""This many of a column's first cells show whether it is complex, even if a few are missing or real."""
_GROUPED = r"[-+]?\d{1,3}(?:(?:,\d{3})+\.|(?:\.\d{3})+,|(?:[\xa0\u202f']\d{3})+[.,]?)\d*"
"""A number whose thousands are set apart in a way that cannot be taken for decimals."""
_NUMBER = re.compile(rf"{_GROUPED}|'?\(?{REAL}(?:\s?[-+]\s?{REAL}[ij]|[ij])?\)?|[-+]?inf(?:inity)?", re.IGNORECASE)
_WITH_UNIT = re.compile(rf"({REAL})\s?([^\W\d_][\w/ ()]{{0,24}}|°)")
_LONGEST_NUMBER = 100
"""A cell of this many characters or more is text, and is spared the regular expressions."""
_LONGEST_FIXED_TEXT = 300
"""An array of fixed width gives each cell the room of the longest, so longer text is kept as objects."""
_COMPLEX = re.compile(rf"\(?(?:{REAL}\s?[-+]\s?)?{REAL}[ij]\)?")
_SIZES = {unit: (size, next(iter(family))) for family in (FREQUENCY, LENGTH, ANGLE) for unit, size in family.items()}
"""Each unit's size in the base unit of its family, and that base unit."""


def is_number(cell: str) -> bool:
    """Whether a cell spells a real or complex number, with a decimal point or comma."""
    return len(cell) < _LONGEST_NUMBER and bool(_NUMBER.fullmatch(cell))


def is_quantity(cell: str) -> bool:
    """Whether a cell is a number with its unit, as 2.4 GHz."""
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < _LONGEST_NUMBER else None
    return bool(match and unit_of(match[2]))


def parse_numbers(column: Array, is_complex: bool, decimal: str) -> tuple[Array, Array]:
    """The numbers in a column of text, NaN where there is none; and True for each cell that is neither a number nor `MISSING`."""
    text = pd.Series(column).fillna("").map(str).astype(object).str.strip(BLANK + "'")
    ungrouped = text.str.replace(r"[.,\xa0\u202f'](?=\d{3}\D)|[\xa0\u202f']", "", regex=True)
    normalised = text.mask(text.str.fullmatch(_GROUPED), ungrouped).str.translate(
        str.maketrans(f"−dD{decimal}", "-ee.")
    )
    if is_complex:
        cells = normalised.str.replace(" ", "").str.replace("i", "j")
        values = np.array(
            [complex(literal.strip("()")) if _is_complex_literal(literal) else np.nan for literal in cells], complex
        )
    else:
        # Fortran drops the E of an exponent with three digits.
        cells = normalised.str.replace(r"(?<=\d)([-+]\d{3})$", r"e\1", regex=True)
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    # Beside decimal commas, 1.234 may be a thousand and more.
    is_ambiguous = text.str.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}").to_numpy(bool) & (decimal == ",")
    if is_ambiguous.any():
        is_ambiguous &= np.array([isinstance(cell, str) for cell in column])
    return values, (np.isnan(values) & ~text.str.lower().isin(MISSING).to_numpy(bool)) | is_ambiguous


def is_complex(column: Array) -> bool:
    """Whether a column holds complex numbers, or text that spells them, as 0.1-0.2j."""
    return column.dtype.kind == "c" or (
        column.dtype == object and any(_COMPLEX.fullmatch(str(cell).strip()) for cell in column[:CELLS_SAMPLED])
    )


def without_unit_cells(sheet: Sheet, meanings: list[Meaning | None]) -> tuple[Sheet, list[Meaning | None]]:
    """The sheet with cells such as "2.4 GHz" as numbers in one unit, and the meanings with that unit."""
    columns, meanings = list(sheet.columns), list(meanings)
    for index, (column, meaning) in enumerate(zip(columns, meanings)):
        if (
            meaning is None
            or meaning.part == "file"
            or column.dtype != object
            or not is_quantity(str(column[0]).strip(BLANK))
        ):
            continue
        cells = pd.Series(column).fillna("").map(str).str.strip(BLANK)
        parts = cells.str.extract(f"^{_WITH_UNIT.pattern}$").fillna("")
        units = {word: unit for word in parts[1].unique() if (unit := unit_of(word)) and meaning.takes(unit)}
        if not units:
            continue
        common = next(iter(units.values()))
        factors = parts[1].map({word: _factor(unit, common) for word, unit in units.items()}).to_numpy(float)
        numbers, _ = parse_numbers(parts[0].to_numpy(object), is_complex=False, decimal=sheet.decimal)
        values = numbers * factors
        is_unreadable = np.isnan(values) & ~cells.str.lower().isin(MISSING).to_numpy(bool)
        # A cell without its unit stays text, and is refused with its line.
        annotated = cells + f" (not in {next(iter(units))})"
        columns[index] = np.where(is_unreadable, annotated, values.astype(object)) if is_unreadable.any() else values
        meanings[index] = meaning.in_unit(Unit(_SIZES[common.kind][1]) if common.kind in _SIZES else common)
    return replace(sheet, columns=columns), meanings


def _factor(unit: Unit, common: Unit) -> float:
    """The factor from a cell's `unit` to metres, degrees or hertz, or else to its column's `common` unit; NaN if there is none."""
    if unit.kind in _SIZES and common.kind in _SIZES:
        return _SIZES[unit.kind][0] * (unit.scale or 1)
    if unit.kind == common.kind == "linear":
        return (unit.scale or 1) / (common.scale or 1)
    return 1.0 if unit == common else np.nan


def texts(column: Array) -> Array:
    """The cells as text, without the apostrophe that keeps a spreadsheet from taking one for a formula."""
    cells = pd.Series(column).fillna("").map(str).str.strip()
    return cells.str.replace(r"^'(?=[-=+@])", "", regex=True).to_numpy(
        object if cells.str.len().max() > _LONGEST_FIXED_TEXT else str
    )


def _is_complex_literal(cell: str) -> bool:
    try:
        complex(cell.strip("()"))
    except ValueError:
        return False
    return True
