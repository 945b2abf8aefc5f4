"""A text table that a scanner is still writing: its finished lines, and of those the points that have all their readings."""

import re
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from nfff_core.formats.analysers.sweep_columns import file_columns
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.recognising import contents
from nfff_core.formats.tables.column_meanings import beam_candidates, meanings_of
from nfff_core.formats.tables.polarizations import COMPONENTS
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.tables.text_sections import is_row
from nfff_core.formats.text import as_utf8
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.limits import require_size

_STATES = ("frequency", "polarization", "beam", "pol_x", "pol_y", "pol_z")
"""The roles of the columns that tell one point's rows apart."""
_FIRST_POINTS = 5
"""So many of the first points show how many rows a point has. One or two of them may be a pole, or lack a reading."""
_HEAD_BYTES = 8
"""UTF-16 has a zero among so many of its first bytes."""
_BINARY_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"PK\x03\x04", b"MATLAB ", b"\x93NUMPY")
_NOT_A_TABLE = "--follow reads one text table, to which the scanner adds rows. Leave it out, or name such a table."


class RewrittenError(Exception):
    """The file no longer begins with what it held before."""


class GrowingFile:
    """A file that is read again as it grows. `text` holds its finished lines as UTF-8, and `unfinished` says if more follows."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.text = b""
        self.unfinished = False
        self.exists = False
        self._stored = b""  # The finished lines, in the file's encoding.
        self._stamp = (0, 0, 0)  # The inode, size and time of change at the last reading.

    def refresh(self) -> bool:
        """Read the file if it has changed, and say whether it has more lines."""
        try:
            data = self._changed_content()
        except FileNotFoundError:
            if self._stored:
                raise RewrittenError(f"{self.path} was removed or renamed.") from None
            return False
        except OSError as error:
            raise InputError(f"Cannot read '{self.path}': {error.strerror}. Check the path.") from None
        if data is None:
            return False
        if data.startswith(_BINARY_MARKS) and not self._stored:
            raise InputError(f"{self.path}: It is not a text file. {_NOT_A_TABLE}")
        if not data.startswith(self._stored):
            self._stamp = (0, 0, 0)  # A program that saves the whole table each time may yet restore it.
            if self._stored.startswith(data):
                raise RewrittenError(f"{self.path} shrank from {len(self._stored):,} to {len(data):,} bytes.")
            raise RewrittenError(f"{self.path} was replaced: lines that had been read are no longer the same.")
        end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        if b"\0" in data[:_HEAD_BYTES] and data[end : end + 1] == b"\0":
            end += 1  # The second byte of a line end in UTF-16
        self.unfinished = bool(data[end:].strip(b" \t\0\x1a"))
        text = as_utf8(data[:end])
        text = text[: text.rfind(b"\n") + 1]
        has_grown = len(text) > len(self.text)
        self._stored = data[:end]
        self.text = text
        return has_grown

    def has_rows(self, count: int) -> bool:
        """Whether at least `count` lines hold numbers."""
        lines = (line[0].decode() for line in re.finditer(rb".+", self.text))
        return len(list(islice(filter(is_row, lines), count))) == count

    def _changed_content(self) -> bytes | None:
        """The file's bytes; None if its inode, size and time of change are as they were."""
        status = self.path.stat()
        self.exists = True
        if not self.path.is_file():
            raise InputError(f"{self.path}: It is a folder, a pipe or a device. {_NOT_A_TABLE}")
        if (stamp := (status.st_ino, status.st_size, status.st_mtime_ns)) == self._stamp:
            return None
        require_size(status.st_size, f"'{self.path}'")
        data = self.path.read_bytes()
        self._stamp = stamp
        return data


def complete_points(text: bytes, mapping: Mapping) -> bytes:
    """A table's `text` without the rows of points that still wait for a polarisation, a frequency or a beam."""
    sheet = contents(text, mapping)
    if not isinstance(sheet, Sheet):
        raise InputError(f"It holds no scan. {_NOT_A_TABLE}")
    if file_columns(sheet, mapping):
        raise InputError(f"It lists other files, and has no readings of its own. {_NOT_A_TABLE}")
    if not (pending := _pending_rows(sheet, mapping)).any():
        return text
    pending_lines = set(sheet.lines()[pending].tolist())
    return b"".join(
        line for number, line in enumerate(text.splitlines(keepends=True), 1) if number not in pending_lines
    )


def _pending_rows(sheet: Sheet, mapping: Mapping) -> Array:
    """True for each row of a point with fewer rows than the first points have, unless the scanner has gone on past it."""
    known = [(meaning, column) for meaning, column in zip(meanings_of(sheet, mapping), sheet.columns) if meaning]
    coordinates = [column for meaning, column in known if meaning.role in COMPONENTS]
    if not coordinates:
        return np.zeros(len(sheet), bool)
    states = [column for meaning, column in known if meaning.role in _STATES]
    states += [sheet.columns[index] for index in beam_candidates(sheet.names, mapping)]
    states += [pd.isna(column) for meaning, column in known if meaning.is_reading]
    point_of = _row_groups(coordinates)
    rows = pd.DataFrame({"row": range(len(sheet)), "state": _row_groups([point_of, *states])}).groupby(point_of)
    counts = rows.state.nunique().to_numpy()
    is_complete = counts >= np.median(counts[:_FIRST_POINTS])
    # A point that was finished before the newest one was begun shows that those before it will get no more.
    settled = np.flatnonzero(is_complete & (rows.row.max().to_numpy() < rows.row.min().max()))
    return ~is_complete[point_of] & (point_of > settled.max(initial=-1))


def _row_groups(columns: list[Array]) -> Array:
    """A number for each distinct row of the `columns`, in the order in which they first appear."""
    return pd.factorize(pd.util.hash_pandas_object(pd.DataFrame(dict(enumerate(columns))), index=False))[0]
