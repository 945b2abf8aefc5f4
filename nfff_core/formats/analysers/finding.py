"""Finding the files that a table lists, where its folders may have been moved, packed or flattened by an upload."""

import os
import posixpath
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from nfff_core.formats.files import Files, bytes_of
from nfff_core.model.errors import InputError

_Folder = str | Path
"""Text for a folder among the files that came with the table, and a path for one on the disk."""


@dataclass(frozen=True)
class Finder:
    """Each folder that the table names is sought once, so a file that it lacks is never taken from another.

    Attributes:
        home: the table's folder among the files `beside` it.
        disk: its folder on the disk. An upload has none, so it never reaches the disk.
        of_other_tables: the folders among those files that have a table of their own.
    """

    beside: Files
    home: str = ""
    disk: Path | None = None
    of_other_tables: Collection[str] = ()

    @property
    def where(self) -> str:
        return "among the files that came with it" if self.disk is None else f"in '{self.disk}'"

    def find(self, names: Sequence[str]) -> Files:
        """Those of the `names` that exist."""
        by_folder: dict[str, dict[str, str]] = {}
        for name in names:
            folder, last = posixpath.split(posixpath.normpath(name.replace("\\", "/")))
            by_folder.setdefault(folder, {})[name] = last
        files: Files = {}
        name_at: dict[_Folder, tuple[str, str]] = {}
        for folder, lasts in by_folder.items():
            for name, path in self._paths(folder, lasts).items():
                if (earlier := name_at.setdefault(path, (folder, name)))[0] != folder:
                    raise InputError(
                        f"It lists '{earlier[1]}' and '{name}', and there is only one file of that name. Keep their folders "
                        "as the table names them; to upload folders, pack them in a zip."
                    )
                files[name] = partial(bytes_of, path) if isinstance(path, Path) else self.beside[path]
        return files

    def _paths(self, folder: str, lasts: dict[str, str]) -> dict[str, _Folder]:
        """Where the files of one listed `folder` are: in that very folder, or else in those whose paths end most like it."""
        exact: list[_Folder] = [posixpath.normpath(posixpath.join(self.home, folder)).removesuffix("."), folder]
        parts = folder.split("/") if folder else []
        if self.disk is not None:
            exact += [self.disk / folder, *(self.disk.joinpath(*parts[start:]) for start in range(1, len(parts) + 1))]
        for place in exact:
            if paths := self._held(place, lasts):
                return paths
        last = parts[-1].lower() if parts else ""
        alike = [*self._by_last_part.get(last, []), *self._by_last_part.get("", [])] if last else self._contents
        agreement = {place: self._agreement(place, parts) for place in alike if place not in self.of_other_tables}
        for best in sorted(set(agreement.values()) - {-1}, reverse=True):
            paths = {}
            for place in (place for place, count in agreement.items() if count == best):
                for name, path in self._held(place, lasts).items():
                    if paths.setdefault(name, path) != path:
                        raise InputError(
                            f"'{name}' may be '{paths[name]}' or '{path}'. Name its folder in the table, or put the table in "
                            "the folder that it lists."
                        )
            if paths:
                return paths
        return {}

    def _agreement(self, place: str, listed: list[str]) -> int:
        """How many last parts a folder's path shares with a `listed` one; -1 unless one path is the end of the other."""
        pairs = list(zip(reversed(self._parts(place)), (part.lower() for part in reversed(listed))))
        return len(pairs) if all(ours == theirs for ours, theirs in pairs) else -1

    def _parts(self, place: str) -> list[str]:
        """Those of a folder's path in lower case, from the table's folder on if it lies in that."""
        return f"{place}/".removeprefix(f"{self.home}/").lower().split("/")[:-1] if place else []

    @cached_property
    def _by_last_part(self) -> dict[str, list[str]]:
        folders: dict[str, list[str]] = {}
        for place in self._contents:
            folders.setdefault("".join(self._parts(place)[-1:]), []).append(place)
        return folders

    def _held(self, place: _Folder, lasts: dict[str, str]) -> dict[str, _Folder]:
        """By their listed names, the paths of those files that are in one folder."""
        if isinstance(place, Path):
            # Path.is_file raises on a name that is too long.
            return {name: place / last for name, last in lasts.items() if os.path.isfile(place / last)}  # noqa: PTH113
        contents = self._contents.get(place, {})
        paths = (
            {name: contents.get(last) or contents.get(last.lower()) for name, last in lasts.items()} if contents else {}
        )
        return {name: path for name, path in paths.items() if path}

    @cached_property
    def _contents(self) -> dict[str, dict[str, str]]:
        """Each folder's files by their last name, and by that in lower case, since Windows ignores the case."""
        folders: dict[str, dict[str, str]] = {}
        for path in self.beside:
            folder, _, last = path.rpartition("/")
            folders.setdefault(folder, {})[last] = path
            folders[folder].setdefault(last.lower(), path)
        return folders
