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

    A folder, or more than six files, get a single checksum: the SHA-256 of the files' checksums, a line each, in sorted order.
    """
    listed = [(Path(name_of(source)).name, _checksum(source)) for source in sources]
    if len(listed) <= _MOST_LISTED:
        return listed
    return [(f"{listed[0][0]} and {len(listed) - 1:,} more", _combined_checksum([checksum for _, checksum in listed]))]


def _checksum(source: Source) -> str:
    if not isinstance(source, str | os.PathLike):
        source.seek(0)
        return hashlib.sha256(source.read()).hexdigest()
    path = Path(source)
    try:
        if path.is_dir():
            return _combined_checksum([_checksum(member) for member in path.rglob("*") if member.is_file()])
        if path.exists() and not path.is_file():
            return "none, since it is a stream"
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read '{path}' for its checksum: {error.strerror}. Check the path.") from None


def _combined_checksum(sums: list[str]) -> str:
    return hashlib.sha256("".join(f"{checksum}\n" for checksum in sorted(sums)).encode()).hexdigest()
