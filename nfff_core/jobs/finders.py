"""Where a job's names lead: to files beside it on the disk, or to a visitor's uploads and nothing else."""

import glob
from abc import ABC, abstractmethod
from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path, PureWindowsPath

from nfff_core.jobs.job import JobFile


class Finder(ABC):
    """Looks up the files that a job names."""

    missing: str
    """What to do if a name matches no file."""

    @abstractmethod
    def matching(self, pattern: str) -> list[JobFile]:
        """The files of that name, which may hold * and ?, in the order of their names."""

    @abstractmethod
    def near(self, pattern: str) -> list[str]:
        """The names that a misspelt `pattern` may have meant."""


class InFolder(Finder):
    """Files on the disk, counted from the job's `folder`. A pattern matches none that are `passed_over`, such as the job itself."""

    missing = "Paths count from the job's own folder."

    def __init__(self, folder: Path, passed_over: Iterable[Path] = ()) -> None:
        self._folder, self._passed_over = folder, {path.resolve() for path in passed_over}

    def matching(self, pattern: str) -> list[JobFile]:
        # A name is tried literally first, since a file may have brackets or the like in its name.
        names = self._names(glob.escape(pattern)) or [
            name for name in self._names(pattern) if (self._folder / name).resolve() not in self._passed_over
        ]
        return [JobFile(name, self._folder / name) for name in names]

    def near(self, pattern: str) -> list[str]:
        return self._names(str(Path(pattern).parent / "*")) or self._names("*") + self._names("*/*")

    def _names(self, pattern: str) -> list[str]:
        try:
            return sorted(glob.glob(pattern, root_dir=self._folder))  # noqa: PTH207  (Path.glob refuses an absolute pattern)
        except ValueError:
            return []


class AmongUploads(Finder):
    """A visitor's uploads. A browser sends no folders, so the last part of a path decides. No path is looked up on the server."""

    missing = "Open that file together with the job, or before it."

    def __init__(self, uploads: Iterable[JobFile]) -> None:
        self._uploads = {file.name: file for file in uploads}

    def matching(self, pattern: str) -> list[JobFile]:
        last = PureWindowsPath(pattern).name
        names = [last] if last in self._uploads else [name for name in self._uploads if fnmatchcase(name, last)]
        return [self._uploads[name] for name in sorted(names)]

    def near(self, pattern: str) -> list[str]:
        return list(self._uploads)
