"""Excel workbooks. A sheet is read as the text table that it would be saved as."""

import csv
import io
import warnings
import zipfile
from dataclasses import replace

from nfff_core.formats.files import require_unpackable
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables import delimited
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.model.errors import InputError

_MOST_COLUMNS, _MOST_BLANK_ROWS = 4000, 5000
"""A stray formatted cell can make a sheet claim a million rows, so reading ends after that many empty ones."""


def matches(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read(data: bytes, mapping: Mapping) -> Sheet:
    """The first sheet that holds a table, or sheet number `block`."""
    texts, found, problems = _texts(data), [], []
    if (mapping.block or 1) > len(texts):
        raise InputError(f"There is no sheet {mapping.block}: the workbook has {len(texts)}.")
    for title, text in [texts[mapping.block - 1]] if mapping.block else texts:
        try:
            found.append((title, delimited.read(text.encode(errors="replace"))))
        except InputError as error:
            problems.append(error)
    if not found:
        raise problems[0]
    doubt = f"{len(found)} sheets hold tables, and only '{found[0][0]}' was read. Pick another with --block N."
    return replace(found[0][1], warnings=(doubt,) if found[1:] else ())


def _texts(data: bytes) -> list[tuple[str, str]]:
    import openpyxl

    try:
        require_unpackable(zipfile.ZipFile(io.BytesIO(data)), len(data))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book, texts = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True), []
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                file, blank = io.StringIO(), 0
                for row in sheet.iter_rows(values_only=True):
                    cells = ["" if cell is None else " ".join(str(cell).split()) for cell in row[:_MOST_COLUMNS]]
                    csv.writer(file, delimiter="\t", lineterminator="\n").writerow(cells if any(cells) else [])
                    if (blank := 0 if any(cells) else blank + 1) > _MOST_BLANK_ROWS:
                        break
                texts.append((sheet.title, file.getvalue()))
            return texts
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged archive raises whatever its zip, zlib or XML reader does.
        raise InputError(
            f"This is no Excel workbook, or a damaged one ({type(error).__name__}). Save it again as .xlsx or CSV."
        ) from None
