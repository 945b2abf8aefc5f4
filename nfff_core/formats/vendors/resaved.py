"""Undoing what a spreadsheet or a regional setting does to another tool's text file. Each line keeps its number."""

import re

HEAD = 60_000
"""This many characters at a file's start tell its format and how it was saved."""
_QUOTED_LINE = re.compile(r'^".*', re.MULTILINE)
_QUOTED_CELL = re.compile(r'"((?:[^"]|"")*)"')
_EMPTY_CELLS = re.compile(r"(?<![,;])[,;]+ *$", re.MULTILINE)
_ROW = re.compile(r"^[ \t]*[-+]?\d[-+\deE.,]*(?:[ \t;]+[-+]?\d[-+\deE.,]*)+[ \t]*$", re.MULTILINE)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")


def as_written(text: str) -> str:
    """The text without quotes round cells, empty cells at the ends of lines and no-break spaces, and with decimal points."""
    text = text.replace("\xa0", " ")
    if _QUOTED_LINE.search(text, 0, HEAD):
        text = _QUOTED_LINE.sub(lambda line: _QUOTED_CELL.sub(lambda cell: cell[1].replace('""', '"'), line[0]), text)
    if any(line.rstrip().endswith((",", ";")) for line in text[:HEAD].split("\n")):
        text = _EMPTY_CELLS.sub("", text)
    rows = " ".join(_ROW.findall(text, 0, HEAD))
    return _DECIMAL_COMMA.sub(".", text) if "." not in rows and _DECIMAL_COMMA.search(rows) else text
