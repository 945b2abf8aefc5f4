"""The files that a user names, with folders and zips unpacked and Touchstone files gathered into their scans."""

import io
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path, PurePosixPath

from nfff_core.formats.files import Source, load, name_of, named, require_unpackable
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.recognising import Opened, contents
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.tables.steps import with_steps
from nfff_core.formats.vendors import touchstone
from nfff_core.formats.vendors.file_names import placed_by_names
from nfff_core.model.errors import InputError

Files = dict[str, Callable[[], bytes]]
"""By name, with / between folders, a function that reads each."""
_TABLES = (".csv", ".txt", ".tsv", ".dat", ".xlsx", ".json")
"""The files in a folder or a zip that may list its Touchstone files."""


@dataclass(frozen=True)
class Entry:
    """One scan, pattern or solution that is still to be read.

    Attributes:
        read: gives the file's bytes; None for Touchstone files that only their names place.
        beside: the Touchstone files that came with it.
        folder: where else its `file` column may point. An upload has none, so it never reaches the disk.
    """

    name: str
    read: Callable[[], bytes] | None
    beside: Files
    folder: Path | None = None

    def contents(self, mapping: Mapping) -> Sheet | Opened:
        """Its columns, with the positions and readings that are kept elsewhere, or the finished object that it holds."""
        data = None if self.read is None else self.read()
        with named(self):
            found = placed_by_names(list(self.beside), mapping) if data is None else contents(data, mapping)
            if not isinstance(found, Sheet):
                return found
            found = with_steps(found, mapping) if mapping.steps else found
            return touchstone.with_readings(found, mapping, self._listed)

    def _listed(self, name: str) -> bytes:
        """The file that a table names: by its path, or else as the only one whose name ends so."""
        name = name.replace("\\", "/").removeprefix("./")
        own = str(PurePosixPath(self.name).parent / name)
        if found := self.beside.get(own) or self.beside.get(name):
            return found()
        last = name.rpartition("/")[2]
        for path in () if self.folder is None else (self.folder / name, self.folder / last):
            if os.path.isfile(path):  # noqa: PTH113  (Path raises on a name that is too long)
                return _bytes_of(path)
        for ending in (name, last):
            alike = self._by_last_name.get(last.lower(), [])
            if len(alike := [one for one in alike if f"/{one}".lower().endswith(f"/{ending}".lower())]) == 1:
                return self.beside[alike[0]]()
        where = "among the files that came with it" if self.folder is None else f"in '{self.folder}'"
        raise FileNotFoundError(f"is not {where}")

    @cached_property
    def _by_last_name(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name in self.beside:
            found.setdefault(name.rpartition("/")[2].lower(), []).append(name)
        return found


def entries(sources: Sequence[Source], mapping: Mapping) -> list[Entry]:
    """What the `sources` hold, in their order. Loose Touchstone files make one scan, as does each folder or zip of them."""
    if not sources:
        raise InputError("No file is given. Name a scan.")
    loose: Files = {}
    plain, bundles = list[Entry](), list[tuple[str, Files]]()
    for source in sources:
        name, (read, folder) = name_of(source), _reader(source)
        if touchstone.is_named(name):
            loose[name.replace("\\", "/")] = read
        elif (files := _unpacked(source, read)) is not None:
            bundles.append((name, files))
        else:
            plain.append(Entry(name, read, {}, folder))
    pool = {name: read for _, files in bundles for name, read in files.items() if touchstone.is_named(name)} | loose
    plain = [replace(entry, beside=pool) for entry in plain]
    if pool and any(_lists_files(entry, mapping) for entry in plain):
        return plain
    bundles += [(f"{next(iter(loose))} and {len(loose) - 1:,} more", loose)] if loose else []
    return plain + [entry for name, files in bundles for entry in _within(name, files, mapping)]


def input_files(paths: Sequence[Path]) -> list[Path]:
    """The paths, and the tables that list the Touchstone files of those that are folders. No output may replace one."""
    tables = (one for path in paths if os.path.isdir(path) for one in path.rglob("*") if one.suffix.lower() in _TABLES)  # noqa: PTH112
    return [*paths, *(one for one in tables if _lists_files(Entry(one.name, partial(_bytes_of, one), {}), Mapping()))]


def _within(name: str, files: Files, mapping: Mapping) -> Iterator[Entry]:
    """The scans of a folder or a zip: its tables of Touchstone files, or else those files, or else a zip's other files."""
    sweeps = {own: read for own, read in files.items() if touchstone.is_named(own)}
    others = [Entry(own, read, sweeps) for own, read in sorted(files.items()) if own not in sweeps]
    if sweeps:
        tables = [one for one in others if one.name.lower().endswith(_TABLES) and _lists_files(one, mapping)]
        yield from tables or [Entry(name, None, sweeps)]
    elif not others or os.path.isdir(name):  # noqa: PTH112
        held = ", ".join(one.name for one in others[:5]) or "no file"
        raise InputError(
            f"Cannot read '{name}': it holds {held}, and no Touchstone file such as a .s2p. Name the scan's files."
        )
    else:
        yield from others


def _lists_files(entry: Entry, mapping: Mapping) -> bool:
    assert entry.read is not None
    try:
        found = contents(entry.read(), mapping)
        return isinstance(found, Sheet) and bool(touchstone.file_columns(found, mapping))
    except InputError:
        return False


def _bytes_of(source: Source) -> bytes:
    with load(source) as data:
        return data


def _reader(source: Source) -> tuple[Callable[[], bytes], Path | None]:
    """A function that reads it as often as wanted, and the folder that it is in if it is on the disk."""
    if isinstance(source, str | os.PathLike):
        read = partial(_bytes_of, source)
        return (read if os.path.isfile(source) else cache(read)), Path(source).parent  # noqa: PTH113
    is_on_disk = isinstance(source, io.BufferedReader) and isinstance(source.name, str)
    return cache(partial(_bytes_of, source)), Path(source.name).parent if is_on_disk else None


def _unpacked(source: Source, read: Callable[[], bytes]) -> Files | None:
    """The files of a folder or a zip, without the hidden ones; None for anything else, such as a workbook."""
    is_path = isinstance(source, str | os.PathLike)
    if is_path and os.path.isdir(name_of(source)):  # noqa: PTH112
        paths = {path.relative_to(name_of(source)).as_posix(): path for path in Path(name_of(source)).rglob("*")}
        return {
            name: partial(_bytes_of, path) for name, path in paths.items() if not _is_hidden(name) and path.is_file()
        }
    if (is_path and not name_of(source).lower().endswith(".zip")) or not (data := read()).startswith(b"PK"):
        return None
    with named(source):
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            if not name_of(source).lower().endswith(".zip"):
                return None
            raise InputError("The zip is damaged or incomplete. Pack or copy it again.") from None
        names = [name for name in archive.namelist() if not name.endswith("/") and not _is_hidden(name)]
        if "[Content_Types].xml" in names or (names and all(name.endswith(".npy") for name in names)):
            return None
        require_unpackable(archive, len(data))
    return {name.replace("\\", "/"): partial(_member, archive, name) for name in names}


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    try:
        with archive.open(name) as file:
            return file.read(archive.getinfo(name).file_size)
    except (zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError, EOFError, OSError):
        raise InputError(f"'{name}' cannot be unpacked: it is damaged, or has a password. Pack it again.") from None


def _is_hidden(name: str) -> bool:
    return bool(re.search(r"(^|/)(\.[^./]|__MACOSX)", name))
