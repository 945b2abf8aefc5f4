"""Getting bytes from a file, checking and naming output files, and replacing a file atomically."""

import errno
import io
import os
import re
import secrets
import tempfile
import unicodedata
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from nfff_core.model.errors import InputError
from nfff_core.model.limits import MOST_BYTES, machine_cores, require_size
from nfff_core.numerics.threads import ALLOWED

Target = str | os.PathLike[str]
Source = Target | BinaryIO
Files = dict[str, Callable[[], bytes]]
"""For each file's name, with / between folders, a function that reads that file."""

_MOST_PACKED, _SMALL_ARCHIVE = 200, 50_000_000
"""Numbers compress 3 to 20 times. An archive is refused if it expands by more than this factor and to more than these bytes."""
NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
"""The errors of a full disk, of a limit on a file's size, and of a used-up quota."""
_LONGEST_STEM = 100
"""A file's stem is cut to this many bytes. Most file systems allow 255 for a whole name."""
_DEVICE = re.compile(r"(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)", re.IGNORECASE)
"""Windows keeps these names for itself, whatever their suffix."""


def reading_threads() -> int:
    return min(8, ALLOWED.get() or machine_cores())


def name_of(source: Any) -> str:
    """What a message calls a path or an open file."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else str(getattr(source, "name", "The file"))


def is_file(given: Any) -> bool:
    """Whether an argument is a path or an open file, and not the data itself."""
    return isinstance(given, str | os.PathLike) or hasattr(given, "read")


def rewound(source: Any) -> Any:
    """A path as it is, or an open file at its start, since one file may be read for several results in turn."""
    with suppress(AttributeError, OSError):
        source.seek(0)
    return source


def named_file(name: str, content: bytes) -> BinaryIO:
    """An open file in memory, with a `name` for messages."""
    file = io.BytesIO(content)
    file.name = name
    return file


def bytes_written(filename: str, save: Callable[[Path], Any]) -> bytes:
    """What `save` writes to a file of that name in a scratch folder."""
    with tempfile.TemporaryDirectory() as folder:
        save(Path(folder, filename))
        return Path(folder, filename).read_bytes()


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """For each of a user's `names`, a file stem that any system takes, that leads into no other folder, and needs no quoting.

    No two stems differ by case alone: the later gains a number.
    """
    stems: dict[str, str] = {}
    taken: set[str] = set()
    for name in dict.fromkeys(names):
        safe = re.sub(r"[^\w.+-]|^\.|\.(?=\.|$)", "_", unicodedata.normalize("NFC", name))
        safe = safe.encode()[:_LONGEST_STEM].decode(errors="ignore").rstrip(".")
        if _DEVICE.match(safe) or not safe:
            safe = f"_{safe}"
        stem = safe
        number = 1
        while stem.casefold() in taken:
            number += 1
            stem = f"{safe}_{number}"
        taken.add(stem.casefold())
        stems[name] = stem
    return stems


def check_target(path: Target, suffixes: Collection[str]) -> str:
    """The suffix of `path`, or an `InputError` if nothing can be written there. Commands ask before they start their work."""
    path = Path(path)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write '{path}': its name has to end in {' or '.join(suffixes)}.")
    try:
        if not path.parent.is_dir():
            raise InputError(f"Cannot write '{path}': the folder '{path.parent}' does not exist. Create it first.")
        if path.is_dir():
            raise InputError(f"Cannot write '{path}': it is a folder. Give the name of a file.")
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write '{path}': it is a device or a pipe. Give the name of a file.")
        _try_replacing(Path(os.path.realpath(path)))
    except OSError as error:
        raise InputError(f"Cannot write '{path}': {cause_and_remedy(error)}") from None
    return path.suffix.lower()


def _try_replacing(path: Path) -> None:
    """Raise the `OSError` that `replacing` would meet, and change nothing."""
    scratch = _scratch_beside(path)
    try:
        scratch.write_bytes(b"\n")
    finally:
        with suppress(OSError):
            scratch.unlink()
    with suppress(FileNotFoundError):
        path.open("rb+").close()
        path.replace(path)  # Windows refuses this while any program has the file open.


def _scratch_beside(path: Path) -> Path:
    return path.with_name(f".nfff-{secrets.token_hex(6)}.part")


def cause_and_remedy(error: OSError) -> str:
    """Why writing failed, and what to do about it."""
    cause = os.strerror(error.errno) if error.errno else error
    if error.errno in NO_ROOM:
        return f"{cause}. Make room on that disk, or write to another."
    if isinstance(error, PermissionError):
        return (
            f"{cause}. If it is open in Excel or another program, close it there. "
            "If it or its folder is read-only, choose another name or folder."
        )
    return f"{cause}. Choose another name or folder."


@contextmanager
def load(source: Source) -> Iterator[bytes]:
    """The file's content. An `InputError` from the block gains the file's name."""
    name = name_of(source)
    try:
        if isinstance(source, str | os.PathLike):
            require_size(Path(source).stat().st_size, f"'{name}'")
            with Path(source).open("rb") as file:
                # A pipe or a device states no size, and may never end.
                data = file.read() if Path(source).is_file() else file.read(MOST_BYTES // 8)
        else:
            data = source.read()
    except OSError as error:
        raise InputError(f"Cannot read '{name}': {error.strerror}. Check the path.") from None
    with named(source):
        yield data.encode() if isinstance(data, str) else data


def bytes_of(source: Source) -> bytes:
    with load(source) as data:
        return data


def require_unpackable(archive: zipfile.ZipFile, packed: int) -> None:
    """Refuse an archive of `packed` bytes that unpacks to too much. No member gives more than its stated size."""
    size = sum(member.file_size for member in archive.infolist())
    require_size(size, "Unpacked, it")
    if size > max(_SMALL_ARCHIVE, _MOST_PACKED * packed):
        raise InputError(
            f"Unpacked, it holds {size / 1e6:,.0f} MB, and the limit for its size is "
            f"{max(_SMALL_ARCHIVE, _MOST_PACKED * packed) / 1e6:,.0f} MB. Pack the scan's files alone."
        )


@contextmanager
def named(source: Any) -> Iterator[None]:
    """An `InputError` from the block gains the name of the `source`."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name_of(source)}: {error}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` if the block ends well, so no reader ever sees half a file."""
    path = Path(os.path.realpath(path))
    scratch = _scratch_beside(path)
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write '{path}': {cause_and_remedy(error)} Any earlier file there is unchanged."
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def keep_apart(inputs: Sequence[Path | None], *outputs: Path | None) -> None:
    """Refuse to write over an input, or to write two outputs to one file."""
    read, written = ([path for path in paths if path is not None] for paths in (inputs, outputs))
    for index, path in enumerate(written):
        for other in (*read, *written[:index]):
            if _is_same_file(path, other):
                raise InputError(
                    f"'{path}' is named twice, so writing it would destroy data. Choose another output name."
                )


def _is_same_file(path: Path, other: Path) -> bool:
    try:
        return path.samefile(other)
    except OSError:
        return os.path.realpath(path) == os.path.realpath(other)
