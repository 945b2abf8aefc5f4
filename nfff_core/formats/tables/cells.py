"""Cells of text as numbers, however they are spelt."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from nfff_core.formats.tables.delimited import BLANK, GROUPED, MISSING, WITH_UNIT
from nfff_core.formats.tables.names import Name, unit_named
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.tables.text import REAL
from nfff_core.model.basics import Array
from nfff_core.model.units import ANGLE, DECIBEL, FREQUENCY, LENGTH

_COMPLEX = re.compile(rf"\(?(?:{REAL}\s?[-+]\s?)?{REAL}[ij]\)?")


def converted(column: Array, is_complex: bool, decimal: str) -> tuple[Array, Array]:
    """The numbers in a column of text, however they are spelt, and True for each cell that is no number."""
    text = pd.Series(column).fillna("").map(str).astype(object).str.strip(BLANK + "'")
    whole = text.str.replace(r"[.,\xa0\u202f'](?=\d{3}\D)|[\xa0\u202f']", "", regex=True)
    tidy = text.mask(text.str.fullmatch(GROUPED), whole).str.translate(str.maketrans(f"−dD{decimal}", "-ee."))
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
            or not WITH_UNIT.fullmatch(str(column[0]).strip(BLANK))
        ):
            continue
        cells = pd.Series(column).fillna("").map(str).str.strip(BLANK)
        parts = cells.str.extract(f"^{WITH_UNIT.pattern}$", flags=WITH_UNIT.flags).fillna("")
        units = {word: unit_named(word) for word in parts[1].unique() if word}
        family = next((one for one in (FREQUENCY, LENGTH, ANGLE, DECIBEL) if set(units.values()) <= set(one)), None)
        if family is not None:
            factors = parts[1].map({word: family[str(unit)] for word, unit in units.items()}).to_numpy(float)
            values = converted(parts[0].to_numpy(object), False, sheet.decimal)[0] * factors
            is_other = np.isnan(values) & ~cells.str.lower().isin(MISSING).to_numpy(bool)
            # A cell without its unit stays text, and is refused with its line.
            columns[index] = (
                np.where(is_other, cells + " (no unit)", values.astype(object)) if is_other.any() else values
            )
            meanings[index] = replace(name, unit=next(iter(family)))
    return replace(sheet, columns=columns), meanings


def texts(column: Array) -> Array:
    """The cells as text, without the apostrophe that keeps a spreadsheet from taking one for a formula."""
    cells = pd.Series(column).fillna("").map(str).str.strip()
    return cells.str.replace(r"^'(?=[-=+@])", "", regex=True).to_numpy(str)


def _is_literal(cell: str) -> bool:
    try:
        complex(cell.strip("()"))
    except ValueError:
        return False
    return True
