"""Excel workbooks. A sheet is read as the text table that it would be saved as."""

import csv
import io
import warnings
import zipfile

from nfff_core.formats.files import require_unpackable
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables import delimited
from nfff_core.formats.tables.multiple_tables import Block, merged_sheet
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.tables.text_layout import NoRowsError
from nfff_core.model.errors import InputError

_MOST_BLANK_ROWS = 5000
"""A stray formatted cell can make a sheet claim a million rows, so reading ends after that many empty ones."""


def matches(data: bytes) -> bool:
    """Whether the bytes are a zip archive, as a workbook is."""
    return data.startswith(b"PK\x03\x04")


def read(data: bytes, mapping: Mapping) -> Sheet:
    """The tables of all worksheets as one sheet.

    For --block, a worksheet's first table has that worksheet's number, and further tables count on from the last worksheet.
    """
    texts = sheet_texts(data)
    blocks: list[Block] = []
    problems: list[InputError] = []
    last_number = len(texts)
    for number, (title, text) in enumerate(texts, 1):
        try:
            tables = delimited.blocks_of(text.encode(errors="replace"), mapping)
        except InputError as error:
            problem = InputError(f"Sheet '{title}': {error}") if len(texts) > 1 else error
            if mapping.block == number:
                raise problem from None
            if not isinstance(error, NoRowsError):
                problems.append(problem)
            continue
        for table in tables:
            is_first = table is tables[0]
            if not is_first:
                last_number += 1
            label = f"the sheet '{title}'" if is_first else f"{table.label} of the sheet '{title}'"
            series = None if table.series is None else (number, table.series)
            blocks.append(Block(table.sheet, number if is_first else last_number, label, series))
    if not blocks:
        raise problems[0] if problems else NoRowsError()
    if (mapping.block or 1) > last_number:
        raise InputError(f"There is no sheet {mapping.block}: the workbook has {len(texts)}.")
    sheet = merged_sheet(blocks, mapping)
    if mapping.block:
        return sheet
    for problem in problems:
        sheet = sheet.leaving_out("a sheet that cannot be read", str(problem))
    return sheet


def sheet_texts(data: bytes) -> list[tuple[str, str]]:
    """Each sheet's title, and its cells as text with tabs between them."""
    import openpyxl

    try:
        require_unpackable(zipfile.ZipFile(io.BytesIO(data)), len(data))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            texts = []
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                file = io.StringIO()
                blank_rows = 0
                for row in sheet.iter_rows(values_only=True):
                    cells = ["" if cell is None else " ".join(str(cell).split()) for cell in row]
                    csv.writer(file, delimiter="\t", lineterminator="\n").writerow(cells if any(cells) else [])
                    blank_rows = 0 if any(cells) else blank_rows + 1
                    if blank_rows > _MOST_BLANK_ROWS:
                        break
                texts.append((sheet.title, file.getvalue()))
            return texts
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged archive raises whatever its zip, zlib or XML reader does.
        raise InputError(
            f"This is no Excel workbook, or a damaged one ({type(error).__name__}). Save it again as .xlsx or CSV."
        ) from None
