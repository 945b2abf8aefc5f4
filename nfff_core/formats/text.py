"""Text files: their encodings, and reading and writing the blocks of numbers that simulators' formats are made of."""

import codecs
import re
from collections.abc import Callable, Iterable
from typing import TextIO

import numpy as np

from nfff_core.geometry.recognise import TooFewSamplesError
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
REAL = r"[-+−]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][-+−]?\d+)?"
"""A real number, with a decimal point or comma, and an exponent after E or Fortran's D."""
_LARGEST_IN_A_HEADER = 1e30
"""No count, step or frequency is larger."""
_TO_PYTHON_NUMBERS = str.maketrans("−dD,;", "-ee  ")


def as_utf8(data: bytes) -> bytes:
    """A text file as UTF-8 with no byte-order mark and with \\n as its line end. A file that is so already is not copied."""
    start = data[:400]
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) // 3 and not (0 in start[::2] and 0 in start[1::2]):
        # In UTF-16 without a mark, every second byte of ASCII text is zero.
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
    """A text file's content, in whichever encoding it was saved."""
    return as_utf8(data).decode()


def numbers_in(line: str) -> list[float] | None:
    """The numbers that make up a line, or None if it holds anything else."""
    try:
        # Fortran drops the E of an exponent with three digits.
        return [
            float(cell) for cell in re.sub(r"(?<=\d)([-+]\d{3})\b", r"e\1", line.translate(_TO_PYTHON_NUMBERS)).split()
        ] or None
    except ValueError:
        return None


class Lines:
    """A cursor over a file whose header says how many rows follow.

    Blank lines and those that start with `comment` are passed over, except among the `keep_first` lines. A method's
    `what` names the expected content for a refusal.
    """

    def __init__(self, text: str, comment: str | None = None, keep_first: int = 0) -> None:
        numbered = [
            (number, line)
            for number, line in enumerate(text.split("\n"), 1)
            if number <= keep_first or (line.strip() and not (comment and line.lstrip().startswith(comment)))
        ]
        self.numbers = np.array([number for number, _ in numbered], int)
        self.texts = [line for _, line in numbered]
        self.at = 0

    def __bool__(self) -> bool:
        return self.at < len(self.texts)

    @property
    def line(self) -> int:
        """The number in the file of the next line, or at the end of the last."""
        return int(self.numbers[min(self.at, len(self.texts) - 1)]) if self.texts else 1

    def peek(self) -> str:
        """The next line, without moving on; empty at the end."""
        return self.texts[self.at].strip() if self else ""

    def until(self, ends: Callable[[str], object]) -> int:
        """How many lines follow before one that `ends` a block, or before the file's end."""
        end = next((index for index in range(self.at, len(self.texts)) if ends(self.texts[index])), len(self.texts))
        return end - self.at

    def text(self, what: str) -> str:
        """The next line, which has to exist."""
        if not self:
            raise InputError(
                f"The file ends at line {self.line}, before {what}. It is incomplete; export or copy it again."
            )
        self.at += 1
        return self.texts[self.at - 1].strip()

    def values(self, count: int, what: str) -> list[float]:
        """The first `count` numbers of the next line."""
        line = self.line
        text = self.text(what)
        numbers = numbers_in(text) or []
        if len(numbers) < count or not all(abs(value) < _LARGEST_IN_A_HEADER for value in numbers):
            raise InputError(
                f"Line {line} should hold {what}, and has '{text[:60]}'. Correct it, or export the file again."
            )
        return numbers[:count]

    def count(self, value: float, what: str, least: int = 1) -> int:
        """A header's `value` as a count, which has to be an integer of at `least` that size."""
        if value % 1 or value < least:
            raise InputError(
                f"The header before line {self.line} gives {value:g} for {what}. Correct it, or export the file again."
            )
        return int(value)

    def require(self, count: int) -> None:
        """Refuse a file in which fewer than `count` lines remain."""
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
            numbers = np.loadtxt(
                [text.translate(_TO_PYTHON_NUMBERS) for text in texts] if count else ["0"], ndmin=2, comments=None
            )
            if len(numbers) == count and numbers.shape[1] >= width:
                return numbers[:, :width], lines
        except ValueError:
            pass
        # Line by line is slower, but takes Fortran's short exponents and can name a faulty line.
        rows = [numbers_in(text) or [] for text in texts]
        for line, text, row in zip(lines, texts, rows):
            if len(row) < width or len(row) != len(rows[0]):
                raise InputError(
                    f"Line {line} should hold {max(width, len(rows[0]))} numbers, and has '{text.strip()[:60]}'. "
                    "Correct it, or export the file again."
                )
        return np.array([row[:width] for row in rows]).reshape(count, width), lines

    def finish(self) -> None:
        """Refuse a file in which numbers follow the last row that its header announced."""
        if self and numbers_in(self.peek()):
            raise InputError(
                f"Line {self.line} has more numbers than the header says there are. Correct it, or export the file again."
            )


def complex_columns(rows: Array) -> Array:
    """Pairs of real and imaginary parts (rows, 2 n) as (n, rows)."""
    return np.ascontiguousarray(rows).view(complex).T


def write_rows(file: TextIO, columns: Iterable[Array], end: str = "") -> None:
    """Write a line for each element of the `columns`, with `end` after it. A complex column takes two numbers."""
    parts = [
        part for column in columns for part in ((column.real, column.imag) if column.dtype.kind == "c" else (column,))
    ]
    np.savetxt(
        file, np.stack([part.ravel() for part in parts], axis=1), fmt="% .10E", delimiter=" ", newline=end + "\n"
    )
