"""Getting bytes from a file, and replacing a file in one step."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from nfff_core.errors import InputError

Target = str | os.PathLike[str]
Source = Target | BinaryIO


@contextmanager
def load(source: Source) -> Iterator[bytes]:
    """The file's content. An `InputError` from the block gains the file's name."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else getattr(source, "name", "The file")
    try:
        data = Path(source).read_bytes() if isinstance(source, str | os.PathLike) else source.read()
    except OSError as error:
        raise InputError(f"Cannot read '{name}': {error.strerror}. Check the path.") from None
    try:
        yield data.encode() if isinstance(data, str) else data
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` if the block ends well, so no reader ever sees half a file."""
    path = Path(os.path.realpath(path))
    scratch = path.with_name(f".nfff-{secrets.token_hex(6)}.part")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(f"Cannot write '{path}': {reason}. Any earlier file there is unchanged.") from None
    finally:
        scratch.unlink(missing_ok=True)
