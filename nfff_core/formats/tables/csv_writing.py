"""Writing a table as CSV, in which numbers read back exactly and text stays text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import orjson
import pandas as pd

from nfff_core.model.basics import Array

_ROWS_AT_ONCE = 500
"""So few rows are made and freed before the garbage collector comes to look through them."""


def write_table(
    path: Path, comments: Iterable[str], columns: dict[str, Array], more: Iterable[dict[str, Array]] = ()
) -> None:
    """Write the `comments`, each line after a #, then a header and the `columns`. `more` are further rows of the same columns."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        for comment in comments:
            # A comma would start a cell in a spreadsheet, and that cell could be taken for a formula.
            safe = re.sub(r'([,;\t]"?)(?=[-=+@])(?!-[\d.]+(?:e[-+]?\d+)?(?:,|$))', r"\1 ", comment)
            file.writelines(f"# {line}\n" for line in safe.splitlines())
        for index, rows in enumerate(chain([columns], more)):
            cells = pd.DataFrame(
                {name: _as_text(column) if column.dtype.kind in "UO" else column for name, column in rows.items()}
            )
            are_finite_numbers = all(
                column.dtype in (np.float64, np.int64) and np.isfinite(column).all() for column in rows.values()
            )
            # pandas writes the header, and only those rows that orjson cannot.
            (cells.head(0) if are_finite_numbers else cells).to_csv(
                file, header=index == 0, index=False, lineterminator="\n"
            )
            if are_finite_numbers:
                file.writelines(_numeric_rows(list(rows.values())))


def _numeric_rows(columns: Sequence[Array]) -> Iterator[str]:
    """Finite numbers as blocks of lines. orjson finds the shortest digits that read back exactly, ten times as fast as pandas."""
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        rows = list(zip(*(column[start : start + _ROWS_AT_ONCE].tolist() for column in columns)))
        yield orjson.dumps(rows)[2:-2].replace(b"],[", b"\n").decode() + "\n"


def _as_text(cells: Array) -> Array:
    """Text that stays one cell of text: on one line, with no # to start a comment, and never taken for a formula.

    A signed number, such as the beam -30, is no formula.
    """
    cell_of, distinct = pd.factorize(cells, use_na_sentinel=False)
    tidy = (
        pd.Series(distinct).fillna("").map(str).str.replace(r"\s+", " ", regex=True).str.strip().str.replace("#", "＃")
    )
    return tidy.str.replace(r"^(?=[-=+@])(?![-+]\d+\.?\d*$)", "'", regex=True).to_numpy()[cell_of]
