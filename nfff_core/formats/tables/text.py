"""Text files: their encodings, and blocks of numbers in them."""

import codecs
import re
from collections.abc import Callable, Iterable
from typing import TextIO

import numpy as np

from nfff_core.geometry.recognise import TooFewSamplesError
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
REAL = r"[-+−]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][-+−]?\d+)?"
_PLAIN = str.maketrans("−dD,;", "-ee  ")


def as_utf8(data: bytes) -> bytes:
    """With no mark and with plain line ends. A file that is so already is not copied."""
    start = data[:400]
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) // 3 and not (0 in start[::2] and 0 in start[1::2]):
        encoding = "utf-16-le" if 0 in start[1::2] else "utf-16-be"
    if encoding is None and 0 in data[:4000].rstrip(b"\0"):
        raise InputError("This is not a text file, nor a NetCDF, Excel (.xlsx) or MATLAB file. Save it as CSV.")
    if encoding is None and not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            # Only comments and signs such as ° can be affected: names and numbers are ASCII in every code page.
            encoding = "cp1252"
    if encoding is not None:
        data = data.decode(encoding, "replace").encode()
    if marks := re.match(b"(?:%s)+" % codecs.BOM_UTF8, data):
        data = data[marks.end() :]
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\0\x1a") if data.endswith((b"\0", b"\x1a")) else data


def decode(data: bytes) -> str:
    return as_utf8(data).decode()


def numbers_in(line: str) -> list[float] | None:
    """The numbers that make up a line, or None if it holds anything else."""
    try:
        # Fortran drops the E of an exponent with three digits.
        return [float(cell) for cell in re.sub(r"(?<=\d)([-+]\d{3})\b", r"e\1", line.translate(_PLAIN)).split()] or None
    except ValueError:
        return None


class Lines:
    """A cursor over a file whose header says how many rows follow. Blank lines are passed over."""

    def __init__(self, text: str, comment: str | None = None, keep_first: int = 0) -> None:
        numbered = [
            (number, line)
            for number, line in enumerate(text.split("\n"), 1)
            if number <= keep_first or (line.strip() and not (comment and line.lstrip().startswith(comment)))
        ]
        self.numbers, self.texts = np.array([n for n, _ in numbered], int), [line for _, line in numbered]
        self.at = 0

    def __bool__(self) -> bool:
        return self.at < len(self.texts)

    @property
    def line(self) -> int:
        return int(self.numbers[min(self.at, len(self.texts) - 1)]) if self.texts else 1

    def peek(self) -> str:
        return self.texts[self.at].strip() if self else ""

    def until(self, ends: Callable[[str], object]) -> int:
        """How many lines follow before one that `ends` a block, or before the file's end."""
        return next((i for i in range(self.at, len(self.texts)) if ends(self.texts[i])), len(self.texts)) - self.at

    def text(self, what: str) -> str:
        if not self:
            raise InputError(
                f"The file ends at line {self.line}, before {what}. It is incomplete; export or copy it again."
            )
        self.at += 1
        return self.texts[self.at - 1].strip()

    def values(self, count: int, what: str) -> list[float]:
        """The first `count` numbers of the next line."""
        line, text = self.line, self.text(what)
        found = numbers_in(text) or []
        if len(found) < count or not all(abs(value) < 1e30 for value in found):
            raise InputError(
                f"Line {line} should hold {what}, and has '{text[:60]}'. Correct it, or export the file again."
            )
        return found[:count]

    def count(self, value: float, what: str, least: int = 1) -> int:
        if value % 1 or value < least:
            raise InputError(
                f"The header before line {self.line} gives {value:g} for {what}. Correct it, or export the file again."
            )
        return int(value)

    def require(self, count: int) -> None:
        if count > len(self.texts) - self.at:
            raise TooFewSamplesError(
                f"The header claims {count:,} rows from line {self.line} on, and only {len(self.texts) - self.at:,} lines "
                "follow. The file is incomplete or its header is wrong; export or copy it again."
            )

    def rows(self, count: int, width: int) -> tuple[Array, Array]:
        """The next `count` lines as (count, width), and their line numbers. Further numbers on a line are left out."""
        self.require(count)
        texts, lines = self.texts[self.at : self.at + count], self.numbers[self.at : self.at + count]
        self.at += count
        try:
            found = np.loadtxt([text.translate(_PLAIN) for text in texts] if count else ["0"], ndmin=2, comments=None)
            if len(found) == count and found.shape[1] >= width:
                return found[:, :width], lines
        except ValueError:
            pass
        rows = [numbers_in(text) or [] for text in texts]
        for line, text, row in zip(lines, texts, rows):
            if len(row) < width or len(row) != len(rows[0]):
                raise InputError(
                    f"Line {line} should hold {max(width, len(rows[0]))} numbers, and has '{text.strip()[:60]}'. "
                    "Correct it, or export the file again."
                )
        return np.array([row[:width] for row in rows]).reshape(count, width), lines

    def finish(self) -> None:
        if self and numbers_in(self.peek()):
            raise InputError(
                f"Line {self.line} has more numbers than the header says there are. Correct it, or export the file again."
            )


def complex_columns(rows: Array) -> Array:
    """Pairs of real and imaginary parts (rows, 2 n) as (n, rows)."""
    return np.ascontiguousarray(rows).view(complex).T


def write_rows(file: TextIO, columns: Iterable[Array], end: str = "") -> None:
    """A complex column takes two numbers."""
    parts = [
        part for column in columns for part in ((column.real, column.imag) if column.dtype.kind == "c" else (column,))
    ]
    np.savetxt(file, np.stack([part.ravel() for part in parts], axis=1), "% .10E", " ", end + "\n")
