"""Finding the files that a table lists, where its folders may have been moved, packed or flattened by an upload."""

import os
import posixpath
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from nfff_core.formats.files import Files, bytes_of
from nfff_core.model.errors import InputError

_Location = str | Path
"""The path of a folder or a file: text for one among the files that came with the table, and a `Path` for one on the disk."""


@dataclass(frozen=True)
class FileFinder:
    """Finds the files that one table lists, among those that came with it or on the disk.

    Each folder that the table names is sought once, so a file that it lacks is never taken from another.

    Attributes:
        beside: the files that came with the table, in a folder, a zip or an upload.
        home: the table's folder among those files.
        disk: its folder on the disk. An upload has none, so it never reaches the disk.
        of_other_tables: the folders among those files that have a table of their own.
    """

    beside: Files
    home: str = ""
    disk: Path | None = None
    of_other_tables: Collection[str] = ()

    @property
    def where(self) -> str:
        """The words for where files are sought, to end a sentence such as "It is not ..."."""
        return "among the files that came with it" if self.disk is None else f"in '{self.disk}'"

    def find(self, names: Sequence[str]) -> Files:
        """The files for those of the listed `names` that exist."""
        by_folder: dict[str, dict[str, str]] = {}
        for name in names:
            folder, basename = posixpath.split(posixpath.normpath(name.replace("\\", "/")))
            by_folder.setdefault(folder, {})[name] = basename
        files: Files = {}
        name_at: dict[_Location, tuple[str, str]] = {}
        for folder, basenames in by_folder.items():
            for name, path in self._paths(folder, basenames).items():
                earlier_folder, earlier_name = name_at.setdefault(path, (folder, name))
                if earlier_folder != folder:
                    raise InputError(
                        f"It lists '{earlier_name}' and '{name}', and there is only one file of that name. Keep their folders "
                        "as the table names them; to upload folders, pack them in a zip."
                    )
                files[name] = partial(bytes_of, path) if isinstance(path, Path) else self.beside[path]
        return files

    def _paths(self, folder: str, basenames: dict[str, str]) -> dict[str, _Location]:
        """Where the files of one listed `folder` are: in that very folder, or else in those whose paths end most like it."""
        exact: list[_Location] = [posixpath.normpath(posixpath.join(self.home, folder)).removesuffix("."), folder]
        parts = folder.split("/") if folder else []
        if self.disk is not None:
            exact += [self.disk / folder, *(self.disk.joinpath(*parts[start:]) for start in range(1, len(parts) + 1))]
        for candidate in exact:
            if paths := self._files_in(candidate, basenames):
                return paths
        return self._paths_in_similar_folders(parts, basenames)

    def _paths_in_similar_folders(self, parts: list[str], basenames: dict[str, str]) -> dict[str, _Location]:
        """Where the files are, among the folders whose paths share the most last `parts` with the listed folder's."""
        last_part = parts[-1].lower() if parts else ""
        similar = (
            [*self._by_last_part.get(last_part, []), *self._by_last_part.get("", [])] if last_part else self._contents
        )
        agreement = {
            candidate: self._agreement(candidate, parts)
            for candidate in similar
            if candidate not in self.of_other_tables
        }
        for best in sorted(set(agreement.values()) - {-1}, reverse=True):
            paths: dict[str, _Location] = {}
            for candidate in (candidate for candidate, count in agreement.items() if count == best):
                for name, path in self._files_in(candidate, basenames).items():
                    if paths.setdefault(name, path) != path:
                        raise InputError(
                            f"'{name}' may be '{paths[name]}' or '{path}'. Name its folder in the table, or put the table in "
                            "the folder that it lists."
                        )
            if paths:
                return paths
        return {}

    def _agreement(self, candidate: str, listed: list[str]) -> int:
        """How many last parts a folder's path shares with a `listed` one; -1 unless one path is the end of the other."""
        pairs = list(zip(reversed(self._parts(candidate)), (part.lower() for part in reversed(listed))))
        return len(pairs) if all(actual == stated for actual, stated in pairs) else -1

    def _parts(self, candidate: str) -> list[str]:
        """The parts of a folder's path in lower case, from the table's folder on if it lies in that."""
        return f"{candidate}/".removeprefix(f"{self.home}/").lower().split("/")[:-1] if candidate else []

    @cached_property
    def _by_last_part(self) -> dict[str, list[str]]:
        """The folders that came with the table, by the last part of their paths."""
        folders: dict[str, list[str]] = {}
        for candidate in self._contents:
            folders.setdefault("".join(self._parts(candidate)[-1:]), []).append(candidate)
        return folders

    def _files_in(self, candidate: _Location, basenames: dict[str, str]) -> dict[str, _Location]:
        """The paths, by their listed names, of those files that are in the `candidate` folder."""
        if isinstance(candidate, Path):
            # Path.is_file raises on a name that is too long.
            on_disk = {name: candidate / basename for name, basename in basenames.items()}
            return {name: path for name, path in on_disk.items() if os.path.isfile(path)}  # noqa: PTH113
        contents = self._contents.get(candidate, {})
        if not contents:
            return {}
        paths = {name: contents.get(basename) or contents.get(basename.lower()) for name, basename in basenames.items()}
        return {name: path for name, path in paths.items() if path}

    @cached_property
    def _contents(self) -> dict[str, dict[str, str]]:
        """Each folder's files by their base name, and by that in lower case, since Windows ignores the case."""
        folders: dict[str, dict[str, str]] = {}
        for path in self.beside:
            folder, _, basename = path.rpartition("/")
            folders.setdefault(folder, {})[basename] = path
            folders[folder].setdefault(basename.lower(), path)
        return folders
