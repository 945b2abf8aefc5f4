"""Cells of text as numbers, however they are spelt."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from nfff_core.formats.tables.names import Name
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.tables.text import REAL
from nfff_core.formats.tables.units import Unit, unit_of
from nfff_core.model.basics import Array
from nfff_core.model.units import ANGLE, FREQUENCY, LENGTH

MISSING = ("", "nan", "-nan", "+nan", "n/a", "na", "null", "none", "-", "--", "---", "?", "–", "—")
BLANK = ' \t"\xa0\u202f\u200b\ufeff\x1a'
_GROUPED = r"[-+]?\d{1,3}(?:(?:,\d{3})+\.|(?:\.\d{3})+,|(?:[\xa0\u202f']\d{3})+[.,]?)\d*"
"""Thousands set apart in a way that cannot be taken for decimals."""
_NUMBER = re.compile(rf"{_GROUPED}|'?\(?{REAL}(?:\s?[-+]\s?{REAL}[ij]|[ij])?\)?|[-+]?inf(?:inity)?", re.IGNORECASE)
_WITH_UNIT = re.compile(rf"({REAL})\s?([^\W\d_][\w/ ()]{{0,24}}|°)")
_LONGEST_NUMBER = 100
_LONGEST_FIXED_TEXT = 300
"""An array of fixed width gives each cell the room of the longest, so longer text is kept as objects."""
_COMPLEX = re.compile(rf"\(?(?:{REAL}\s?[-+]\s?)?{REAL}[ij]\)?")
_SIZES = {unit: (size, next(iter(family))) for family in (FREQUENCY, LENGTH, ANGLE) for unit, size in family.items()}
"""Each unit's size in the base unit of its family, and that base unit."""


def is_number(cell: str) -> bool:
    return len(cell) < _LONGEST_NUMBER and bool(_NUMBER.fullmatch(cell))


def is_quantity(cell: str) -> bool:
    """Whether it is a number with its unit, as 2.4 GHz."""
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < _LONGEST_NUMBER else None
    return bool(match and unit_of(match[2]))


def converted(column: Array, is_complex: bool, decimal: str) -> tuple[Array, Array]:
    """The numbers in a column of text, however they are spelt, and True for each cell that is no number."""
    text = pd.Series(column).fillna("").map(str).astype(object).str.strip(BLANK + "'")
    whole = text.str.replace(r"[.,\xa0\u202f'](?=\d{3}\D)|[\xa0\u202f']", "", regex=True)
    tidy = text.mask(text.str.fullmatch(_GROUPED), whole).str.translate(str.maketrans(f"−dD{decimal}", "-ee."))
    if is_complex:
        cells = tidy.str.replace(" ", "").str.replace("i", "j")
        values = np.array([complex(one.strip("()")) if _is_literal(one) else np.nan for one in cells], complex)
    else:
        values = pd.to_numeric(tidy.str.replace(r"(?<=\d)([-+]\d{3})$", r"e\1", regex=True), errors="coerce").to_numpy(
            float
        )
    # Beside decimal commas, 1.234 may be a thousand and more.
    grouped = text.str.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}").to_numpy(bool) & (decimal == ",")
    grouped &= np.array([isinstance(cell, str) for cell in column]) if grouped.any() else False
    return values, (np.isnan(values) & ~text.str.lower().isin(MISSING).to_numpy(bool)) | grouped


def is_complex(column: Array) -> bool:
    return column.dtype.kind == "c" or (
        column.dtype == object and any(_COMPLEX.fullmatch(str(c).strip()) for c in column[:50])
    )


def without_unit_cells(sheet: Sheet, meanings: list[Name | None]) -> tuple[Sheet, list[Name | None]]:
    """Columns whose cells carry their unit, as in 2.4 GHz, become numbers in one unit, which joins their meaning."""
    columns, meanings = list(sheet.columns), list(meanings)
    for index, (column, name) in enumerate(zip(columns, meanings)):
        if (
            name is None
            or name.part == "file"
            or column.dtype != object
            or not is_quantity(str(column[0]).strip(BLANK))
        ):
            continue
        cells = pd.Series(column).fillna("").map(str).str.strip(BLANK)
        parts = cells.str.extract(f"^{_WITH_UNIT.pattern}$").fillna("")
        units = {word: unit for word in parts[1].unique() if (unit := unit_of(word)) and name.takes(unit)}
        if not units:
            continue
        common = next(iter(units.values()))
        factors = parts[1].map({word: _factor(unit, common) for word, unit in units.items()}).to_numpy(float)
        values = converted(parts[0].to_numpy(object), False, sheet.decimal)[0] * factors
        is_other = np.isnan(values) & ~cells.str.lower().isin(MISSING).to_numpy(bool)
        # A cell without its unit stays text, and is refused with its line.
        remarked = cells + f" (not in {next(iter(units))})"
        columns[index] = np.where(is_other, remarked, values.astype(object)) if is_other.any() else values
        meanings[index] = name.in_unit(Unit(_SIZES[common.kind][1]) if common.kind in _SIZES else common)
    return replace(sheet, columns=columns), meanings


def _factor(unit: Unit, common: Unit) -> float:
    """From a cell's `unit` to metres, degrees or hertz, or else to the `common` unit of its column; NaN if there is none."""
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


def _is_literal(cell: str) -> bool:
    try:
        complex(cell.strip("()"))
    except ValueError:
        return False
    return True
