"""A table that holds several beams, split by the column that names each row's beam."""

import re
from dataclasses import replace
from urllib.parse import quote

import numpy as np
import pandas as pd

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.cells import BLANK, texts
from nfff_core.formats.tables.column_meanings import beam_candidates
from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.pattern import ERROR_BARS

_PRINTED_FLOAT = re.compile(r"[-+]?\d+\.\d{4,}(?:[eE][-+]?\d+)?")
"""A number as a program prints all cells of a table, such as 1.000000e+00. Nobody chose those digits as a name."""
_BEAM_COMMENT = re.compile(r"# beam \S+: ")
"""The start of a comment that `comment_prefix` wrote."""
_MOST_BEAMS = 4096
"""This is as many beams as the codebook of a large phased array has. A column with more values holds something else."""


def comment_prefix(beam: str) -> str:
    """The start of a comment that holds for one beam alone; empty for a result without beams."""
    return beam and f"beam {quote(' '.join(beam.split()), safe='+', errors='replace')}: "


def beam_tables(sheet: Sheet, mapping: Mapping) -> dict[str, Columns]:
    """The rows and comments of each beam, in order of first appearance. A table without beams is under the name ""."""
    table = Columns(sheet, mapping)
    if (index := table.find("beam")) is None:
        index = next(
            (candidate for candidate in beam_candidates(sheet.names, mapping) if _repeats_the_scan(table, candidate)),
            None,
        )
        if index is None:
            return {"": table}
        note = f"The column {table.label(index)} was taken to name beams. If it does not, give {mapping.naming({'beam': ''})}."
        sheet = replace(sheet, notes=(*sheet.notes, note))
        mapping = replace(mapping, columns=(*(mapping.columns or ()), ("beam", str(index + 1))))
    beam_of, names = _labels(table.sheet.columns[index])
    if names == [""]:
        return {"": table}
    otherwise = f"If that column does not name beams, give {mapping.naming({'beam': ''})}."
    if "" in names:
        line = table.line_of(int(np.argmax(beam_of == names.index(""))))
        raise InputError(f"Line {line} names no beam in {table.label(index)}. Name one on every line. {otherwise}")
    if len(names) > _MOST_BEAMS:
        raise InputError(
            f"{table.label(index)} names {len(names):,} beams, and the limit is {_MOST_BEAMS:,}. {otherwise}"
        )
    return {
        name: Columns(_with_comments_of(sheet.rows(beam_of == number), name), mapping)
        for number, name in enumerate(names)
    }


def _labels(column: Array) -> tuple[Array, list[str]]:
    """Each row's index among the distinct names in a column, and those names."""
    cell_of, cells = pd.factorize(column, use_na_sentinel=False)
    labels = [
        f"{float(text):z.12g}" if text and (isinstance(cell, float) or _PRINTED_FLOAT.fullmatch(text)) else text
        for cell, text in zip(cells, texts(np.asarray(cells, object)).tolist())
    ]
    # `csv_writing` writes # as ＃, so that it starts no comment.
    name_of, names = pd.factorize(
        np.array([" ".join(label.strip(BLANK).split()).replace("＃", "#") for label in labels], object)
    )
    return name_of[cell_of], names.tolist()


def _repeats_the_scan(table: Columns, index: int) -> bool:
    """Whether a column such as state or port has several labels, each with the same points, frequencies and polarisations.

    One that goes with the probe's two ports, or with the parts of a scan, does not.
    """
    label_of, labels = _labels(table.sheet.columns[index])
    if table.meanings[index] or len(labels) < 2 or "" in labels:
        return False
    known = [(meaning, column) for meaning, column in zip(table.meanings, table.sheet.columns) if meaning]
    coordinates = [
        column for meaning, column in known if not meaning.part and meaning.role not in ("valid", *ERROR_BARS)
    ]
    if not coordinates:
        return False
    checksums = (
        pd.util.hash_pandas_object(pd.DataFrame(dict(enumerate(coordinates))), index=False).groupby(label_of).sum()
    )
    channels = {meaning.role: column for meaning, column in known if meaning.is_reading}
    is_filled = pd.DataFrame(channels, range(len(table))).notna().groupby(label_of).any()
    return checksums.nunique() == 1 and bool((is_filled == is_filled.iloc[0]).all(axis=None))


def _with_comments_of(sheet: Sheet, beam: str) -> Sheet:
    """The sheet with the comments that hold for all beams, and those of this `beam` without their prefix."""
    prefix = f"# {comment_prefix(beam)}"
    remarks = [
        (number, f"# {line.removeprefix(prefix)}" if line.startswith(prefix) else line)
        for number, line in sheet.remarks
        if line.startswith(prefix) or not _BEAM_COMMENT.match(line)
    ]
    return replace(sheet, remarks=remarks)
