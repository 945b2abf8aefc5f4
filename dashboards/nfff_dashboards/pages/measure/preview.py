"""The first rows of an uploaded table, with what each column is taken for."""

from nfff_core.formats import Mapping
from nfff_core.formats.recognising import contents
from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.model.errors import InputError
from nfff_dashboards import text
from nfff_dashboards.pages.measure.work import Upload

_ROWS, _COLUMNS = 3, 12
_HEAD_BYTES = 400_000


def preview(upload: Upload, mapping: Mapping) -> str:
    """HTML; empty for a file that is no table. A large text file is shown from its start."""
    if not isinstance(upload.content, bytes):
        return ""
    for data in (upload.content[:_HEAD_BYTES], upload.content):
        try:
            sheet = contents(data, mapping)
            break
        except InputError:
            sheet = None
    if not isinstance(sheet, Sheet):
        return ""
    try:
        meanings = [str(name or "not used") for name in Columns(sheet, mapping).meanings]
    except InputError:
        meanings = ["?"] * len(sheet.names)
    header = ["Column", *(f"{number}: {name[:24]}" for number, name in enumerate(sheet.names[:_COLUMNS], 1))]
    rows = [["", *(_cell(column[row]) for column in sheet.columns[:_COLUMNS])] for row in range(min(_ROWS, len(sheet)))]
    more = f", and {len(sheet.names) - _COLUMNS} more columns" if len(sheet.names) > _COLUMNS else ""
    note = f"The start of {upload.name}{more}. File options, on the left, say what it does not."
    return text.heading("Preview", note) + text.table(header, [["Taken as", *meanings[:_COLUMNS]], *rows])


def _cell(value: object) -> str:
    return f"{value:.5g}" if isinstance(value, float | complex) else str(value)[:24]
