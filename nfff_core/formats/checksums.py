"""The checksums by which a report names its input."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

from nfff_core.formats.files import Source, name_of
from nfff_core.model.errors import InputError

_MOST_LISTED = 6


def checksums(sources: Sequence[Source]) -> list[tuple[str, str]]:
    """The name and the SHA-256 of each file, as sha256sum prints it.

    A folder, or more than six files, have one: the SHA-256 of their files' own, a line each, in sorted order.
    """
    listed = [(Path(name_of(one)).name, _checksum(one)) for one in sources]
    if len(listed) <= _MOST_LISTED:
        return listed
    return [(f"{listed[0][0]} and {len(listed) - 1:,} more", _joined([own for _, own in listed]))]


def _checksum(source: Source) -> str:
    if not isinstance(source, str | os.PathLike):
        source.seek(0)
        return hashlib.sha256(source.read()).hexdigest()
    path = Path(source)
    try:
        if path.is_dir():
            return _joined([_checksum(one) for one in path.rglob("*") if one.is_file()])
        if path.exists() and not path.is_file():
            return "none, since it is a stream"
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read '{path}' for its checksum: {error.strerror}. Check the path.") from None


def _joined(sums: list[str]) -> str:
    return hashlib.sha256("".join(f"{one}\n" for one in sorted(sums)).encode()).hexdigest()
