"""The files that a user names, with folders and zips unpacked and an analyser's files gathered into their scans."""

import io
import os
import posixpath
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from nfff_core.formats.analysers import touchstone
from nfff_core.formats.analysers.file_kinds import MOST_TABLES, TEXT_SUFFIXES, is_sweep, sweeps_among, tables_among
from nfff_core.formats.analysers.listed_files import FileFinder
from nfff_core.formats.analysers.name_positions import placed_by_names
from nfff_core.formats.analysers.sweep_columns import file_columns, with_readings
from nfff_core.formats.files import Files, Source, bytes_of, name_of, named, require_unpackable
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.recognising import Opened, contents
from nfff_core.formats.tables.grid_steps import with_steps
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.model.errors import InputError

_LARGEST_LIST = 30_000_000
"""A table of more bytes than this holds readings, and not the names of files."""
_MOST_NAMED = 5
"""How many of a folder's files a message names."""


@dataclass(frozen=True)
class Entry:
    """One scan, pattern or solution that is still to be read.

    Attributes:
        read: gives the file's bytes; None for an analyser's files whose positions are in their names.
        finder: holds those analyser's files, or finds the files that a table lists.
    """

    name: str
    read: Callable[[], bytes] | None
    finder: FileFinder

    def contents(self, mapping: Mapping) -> Sheet | Opened:
        """The entry's columns, with any positions and readings from other files, or the finished object that it holds."""
        data = None if self.read is None else self.read()
        with named(self):
            if data is None:
                sheet = placed_by_names(list(self.finder.beside), mapping)
                return with_readings(sheet, mapping, lambda names: self.finder.beside, self.finder.where)
            content = contents(data, mapping)
            if not isinstance(content, Sheet):
                return content
            sheet = with_steps(content, mapping) if mapping.steps else content
            return with_readings(sheet, mapping, self.finder.find, self.finder.where)


def entries(sources: Sequence[Source], mapping: Mapping) -> list[Entry]:
    """What the `sources` hold, in their order. An analyser's loose files make one scan, as does each folder or zip of them."""
    if not sources:
        raise InputError("No file is given. Name a scan.")
    single_files: list[tuple[str, Callable[[], bytes], Path | None]] = []
    bundles: list[tuple[str, Files]] = []
    for source in sources:
        read, disk = _reader(source)
        if not touchstone.is_named(name_of(source)) and (files := files_within(source, read)) is not None:
            bundles.append((name_of(source), files))
        else:
            single_files.append((name_of(source), read, disk))
    loose = {_posix_name(name): read for name, read, _ in single_files}
    tables = _listing_tables(loose, mapping) if len(sources) > 1 else {}
    sweeps = _loose_sweeps(loose, tables, mapping)
    _require_distinct([name for name, _, disk in single_files if disk is None and _posix_name(name) in sweeps])
    beside = _pooled_files(bundles) | loose if tables else {}
    scans = [
        Entry(name, read, FileFinder(beside, posixpath.dirname(_posix_name(name)), disk))
        for name, read, disk in single_files
        if _posix_name(name) not in sweeps
    ]
    if tables:
        return scans
    scans += [entry for name, files in bundles for entry in _entries_within(name, files, mapping)]
    if sweeps:
        scans.append(Entry(f"{next(iter(sweeps))} and {len(sweeps) - 1:,} more", None, FileFinder(sweeps)))
    return scans


def _loose_sweeps(loose: Files, tables: dict[str, list[str]], mapping: Mapping) -> Files:
    """The analyser's sweeps among the files that were named individually, whether or not the `tables` list them."""
    if tables:
        listed = {posixpath.basename(_posix_name(name)).lower() for names in tables.values() for name in names}
        traces = {
            name
            for name, read in loose.items()
            if name not in tables and (posixpath.basename(name).lower() in listed or is_sweep(name, read, mapping))
        }
    else:
        traces = set(sweeps_among(loose, mapping)) if len(loose) > 1 else set()
    return {name: read for name, read in loose.items() if name in traces or touchstone.is_named(name)}


def _posix_name(name: str) -> str:
    return name.replace("\\", "/")


def input_files(paths: Sequence[Path]) -> list[Path]:
    """The paths, with the tables and CSV sweeps that are read through them. No output may replace one."""
    inputs = list(paths)
    for path in paths:
        if os.path.isdir(path):  # noqa: PTH112  (Path raises on a name that is too long)
            folder, files = path, _in_folder(path)
        elif os.path.isfile(path) and path.stat().st_size < _LARGEST_LIST:  # noqa: PTH113
            folder, files = path.parent, {path.name: partial(bytes_of, path)}
        else:
            continue
        with named(path):
            tables, sweeps = _listing_tables(files, Mapping()), sweeps_among(files, Mapping())
        inputs += [folder / name for name in sweeps if not touchstone.is_named(name)]
        for table, listed in tables.items():
            traces = (_posix_name(name) for name in listed if name.lower().endswith(TEXT_SUFFIXES))
            inputs += [folder / table, *((folder / table).parent / name for name in traces)]
    return inputs


def _entries_within(name: str, files: Files, mapping: Mapping) -> list[Entry]:
    """The scans of a folder or a zip: its tables that list files, or else an analyser's files, or else a zip's others."""
    with named(name):
        tables = _listing_tables(files, mapping)
        sweeps = [] if tables else sweeps_among(files, mapping)
    if tables:
        folders = {table: posixpath.dirname(table) for table in tables}
        return [
            Entry(table, files[table], FileFinder(files, folder, None, {*folders.values()} - {folder}))
            for table, folder in folders.items()
        ]
    if sweeps:
        return [Entry(name, None, FileFinder({sweep: files[sweep] for sweep in sweeps}))]
    if not files or len(files) > MOST_TABLES or os.path.isdir(name):  # noqa: PTH112
        file_names = ", ".join(sorted(files)[:_MOST_NAMED])
        if len(files) > _MOST_NAMED:
            file_names += f" and {len(files) - _MOST_NAMED:,} more files"
        raise InputError(
            f"Cannot read '{name}': it holds {file_names or 'no file'}, and no analyser's file for each position, such as a .s2p. "
            "Name the scan's own files, or add a table that lists an analyser's in a file column."
        )
    return [Entry(member, read, FileFinder({})) for member, read in sorted(files.items())]


def _listing_tables(files: Files, mapping: Mapping) -> dict[str, list[str]]:
    """The tables among the `files` that list other files, each with the names that it lists."""

    def listed_in(name: str) -> list[str]:
        try:
            content = contents(files[name](), mapping)
            columns = file_columns(content, mapping) if isinstance(content, Sheet) else []
            return [cell for _, cells in columns for cell in cells]
        except InputError:
            return []

    return tables_among(files, mapping, listed_in)


def _pooled_files(bundles: list[tuple[str, Files]]) -> Files:
    """The files of all folders and zips. If there are several of those, each file's name begins with its folder's."""
    if len(bundles) <= 1:
        return bundles[0][1] if bundles else {}
    _require_distinct([name for name, _ in bundles])
    folders = [re.sub(r"(?i)\.zip$", "", _posix_name(name).rstrip("/")) for name, _ in bundles]
    return {f"{folder}/{name}": read for folder, (_, files) in zip(folders, bundles) for name, read in files.items()}


def _require_distinct(names: list[str]) -> None:
    for name, count in Counter(names).most_common():
        if count > 1:
            raise InputError(
                f"{count} of the files are named '{name}', and their folders are not known. Pack the folders in one zip, "
                "and open that."
            )


def _reader(source: Source) -> tuple[Callable[[], bytes], Path | None]:
    """A function that reads the `source` as often as wanted, and its folder if it is on the disk."""
    if isinstance(source, str | os.PathLike):
        read = partial(bytes_of, source)
        return (read if os.path.isfile(source) else cache(read)), Path(source).parent  # noqa: PTH113
    is_on_disk = isinstance(source, io.BufferedReader) and isinstance(source.name, str)
    return cache(partial(bytes_of, source)), Path(source.name).parent if is_on_disk else None


def files_within(source: Source, read: Callable[[], bytes]) -> Files | None:
    """The files of a folder or a zip, without the hidden ones; None for anything else, such as a workbook."""
    is_path = isinstance(source, str | os.PathLike)
    if is_path and os.path.isdir(name_of(source)):  # noqa: PTH112
        return _in_folder(Path(name_of(source)))
    is_named_zip = name_of(source).lower().endswith(".zip")
    if is_path and not is_named_zip:
        return None
    data = read()
    if not data.startswith(b"PK"):
        return None
    with named(source):
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            if not is_named_zip:
                return None
            raise InputError("The zip is damaged or incomplete. Pack or copy it again.") from None
        names = [name for name in archive.namelist() if not name.endswith("/") and not _is_hidden(name)]
        # A workbook and a NumPy archive are zips too, which other readers take.
        if "[Content_Types].xml" in names or (names and all(name.endswith(".npy") for name in names)):
            return None
        require_unpackable(archive, len(data))
        if len(set(names)) < len(names):
            duplicate = Counter(names).most_common(1)[0][0]
            raise InputError(f"It holds several files named '{duplicate}'. Pack them again with their folders.")
    return {_posix_name(name): partial(_member, archive, name) for name in names}


def _in_folder(folder: Path) -> Files:
    paths = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*")}
    return {name: partial(bytes_of, path) for name, path in paths.items() if not _is_hidden(name) and path.is_file()}


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    try:
        with archive.open(name) as file:
            return file.read(archive.getinfo(name).file_size)
    except (zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError, EOFError, OSError):
        raise InputError(f"'{name}' cannot be unpacked: it is damaged, or has a password. Pack it again.") from None


def _is_hidden(name: str) -> bool:
    return bool(re.search(r"(^|/)(\.[^./]|__MACOSX)", name))
