"""What the readers of small tables share: those of masks, points, calibrations and arrays.

Such a table has too few rows for `formats.tables` to infer its layout, so each reader finds its heading by the titles
that it expects.
"""

from nfff_core.formats.tables import spreadsheet
from nfff_core.formats.tables.text_layout import COMMENT
from nfff_core.formats.text import decode


def first_table_text(data: bytes) -> str:
    """The text of a text file, or of a workbook's first sheet."""
    if spreadsheet.matches(data):
        return next((text for _, text in spreadsheet.sheet_texts(data)), "")
    return decode(data)


def uncommented(line: str) -> str:
    """A line without its leading comment mark, since a heading may be written as a comment."""
    return COMMENT.sub("", line, 1) if COMMENT.match(line) else line


def without_empty_tail(cells: list[str]) -> list[str]:
    """A row without the empty cells at its end, with which a spreadsheet pads it."""
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return cells[:count]
