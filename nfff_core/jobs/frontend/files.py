"""Files that a front end is handed or hands out: a table's preview, saved options for reading, and downloads."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.analysis.uncertainty import budget_table
from nfff_core.formats import PATTERN_WRITERS, Mapping, can_write, pattern_paths, write_dataset, write_study
from nfff_core.formats.files import bytes_written
from nfff_core.formats.recognising import contents
from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.jobs.job import JobFile
from nfff_core.model.errors import InputError
from nfff_core.model.scan import check_scan

__all__ = ["bytes_written", "write_dataset", "write_study"]

_PREVIEW_ROWS, _PREVIEW_COLUMNS, _LONGEST_CELL = 3, 40, 24
_HEAD_BYTES = 400_000
"""So much of a large text file is parsed for its preview."""


def scan_in_memory(scan: xr.Dataset) -> JobFile:
    """A dataset as a job's file. The Python lines expect it in a variable named `scan`."""
    return JobFile("Your scan", check_scan(scan), "scan")


def columns_of(upload: JobFile, mapping: Mapping) -> list[dict[str, Any]]:
    """For each column its name, its first cells, and what it is taken for; none for a file that is no table."""
    if not isinstance(upload.content, bytes):
        return []
    sheet = _start_of(upload.content, mapping)
    if not isinstance(sheet, Sheet):
        return []
    try:
        meanings = Columns(sheet, mapping).meanings
    except InputError:
        meanings = [None] * len(sheet.names)
    return [
        {
            "name": name[:_LONGEST_CELL],
            "cells": [_cell(value) for value in column[:_PREVIEW_ROWS]],
            "meaning": str(meaning or "Choose…"),
            "role": f"{meaning.role}_{meaning.part}".strip("_") if meaning else "",
        }
        for name, column, meaning in zip(sheet.names[:_PREVIEW_COLUMNS], sheet.columns, meanings)
    ]


def with_column(columns: str, number: int, role: str, taken_as: str) -> str:
    """The text of the option `columns` once the column of that `number`, so far `taken_as` something, has a `role`, or none."""
    before = Mapping.of(columns=columns).columns or ()
    pairs = [(other, source) for other, source in before if source != str(number) and other != role]
    if role:
        pairs.append((role, str(number)))
    elif taken_as:
        pairs.append((taken_as, ""))
    # A role that is taken away has to come first, or it would also leave the column that it was given to since.
    return ",".join(f"{other}={source}" for other, source in sorted(pairs, key=lambda pair: bool(pair[1])))


def mapping_texts(saved: JobFile) -> dict[str, str]:
    """The options for reading in a `saved` mapping, by name, as a user would type them. Its columns and frequency may be empty."""
    given = Mapping.of(saved.source).given()
    given["columns"] = ",".join(f"{role}={source}" for role, source in given.get("columns", {}).items())
    given["frequency"] = ",".join(f"{hertz / 1e9:.15g}GHz" for hertz in np.ravel(given.get("frequency", [])))
    return {name: str(value) for name, value in given.items()}


def pattern_formats(pattern: xr.Dataset, frequency_count: int, beams: Sequence[str]) -> dict[str, bool]:
    """The suffixes that can hold a `pattern`'s grid at so many frequencies, each with whether those `beams` need a file each."""
    sample = pattern.isel(frequency=[0] * min(frequency_count, 2))
    paths = {suffix: Path(f"pattern{suffix}") for suffix in PATTERN_WRITERS if can_write(sample, suffix)}
    return {suffix: pattern_paths(path, beams) != [path] for suffix, path in paths.items()}


def write_budget(uncertainty: xr.Dataset, path: Path) -> None:
    """Save the budget in what `nfff.uncertainty` gives, as a table."""
    write_dataset(budget_table(uncertainty), path)


def _start_of(content: bytes, mapping: Mapping) -> Any:
    """What the start of a file holds, or the whole file if its start cannot be read alone; None if neither can."""
    for data in (content[:_HEAD_BYTES], content):
        try:
            return contents(data, mapping)
        except InputError:
            continue
    return None


def _cell(value: object) -> str:
    return f"{value:.5g}" if isinstance(value, float | complex) else str(value)[:_LONGEST_CELL]
