"""Keeping a full disk and a damaged file from the HDF5 library and h5netcdf, which do not fail cleanly on them."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class _DeferringFile(io.FileIO):
    """A file that keeps its first failure to grow for `raise_failure`, and from then on holds what is written in memory.

    HDF5 cannot close a file after a write has failed, and then ends the process with a segmentation fault. It also reads back
    what it has written, and would parse stale memory if that were gone.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def write(self, data: Any) -> int:
        remaining = memoryview(data).cast("B")
        size = len(remaining)
        while remaining and self._failure is None:
            try:
                remaining = remaining[super().write(remaining) :]
            except OSError as error:
                self._failure = error.with_traceback(None)
        if remaining:
            self._unwritten.append((self.tell(), bytes(remaining)))
            self.seek(len(remaining), io.SEEK_CUR)
        return size

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        start = self.tell()
        count = super().readinto(target) or 0
        target[count:] = bytes(len(target) - count)
        for offset, data in self._unwritten:
            first, last = max(offset, start), min(offset + len(data), start + len(target))
            if first < last:
                target[first - start : last - start] = data[first - offset : last - offset]
        self.seek(start + len(target))
        return len(target)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return self.tell()

    def raise_failure(self) -> None:
        if self._failure is not None:
            raise self._failure


@contextmanager
def new_file(path: Path) -> Iterator[tuple[Any, Callable[[], None]]]:
    """An h5netcdf file to fill, and a function that raises the `OSError` of any write so far. The block's end raises it too."""
    import h5netcdf

    with _DeferringFile(path) as raw:
        try:
            with h5netcdf.File(raw, "w") as file:
                yield file, raw.raise_failure
        finally:
            raw.raise_failure()


def require_root(source: Any) -> None:
    """Raise h5py's error if the file's root attributes are damaged. h5netcdf would be left half built, and fail when collected."""
    import h5py

    with h5py.File(source) as file:
        file.attrs.get("_nc3_strict")  # h5netcdf reads this attribute as it opens a file.
    if isinstance(source, io.IOBase):
        source.seek(0)
