"""Keeping a full disk and a damaged file from the HDF5 library and h5netcdf, which do not fail cleanly on them."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class _DeferringFile(io.FileIO):
    """A file that keeps its first failure to grow for `raise_failure`, and from then on discards what is written.

    HDF5 cannot close a file after a write has failed, and then ends the process with a segmentation fault.
    """

    _failure: OSError | None = None

    def write(self, data: Any) -> int:
        remaining = memoryview(data).cast("B")
        size = len(remaining)
        while remaining and self._failure is None:
            try:
                remaining = remaining[super().write(remaining) :]
            except OSError as error:
                self._failure = error.with_traceback(None)
        return size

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

    with _DeferringFile(path, "w+") as raw:
        try:
            with h5netcdf.File(raw, "w") as file:
                yield file, raw.raise_failure
        finally:
            raw.raise_failure()


def require_root(source: Any) -> None:
    """Raise h5py's error if the file's own attributes are damaged. h5netcdf would be left half built, and fail when it is collected."""
    import h5py

    with h5py.File(source) as file:
        file.attrs.get("_nc3_strict")
    if isinstance(source, io.IOBase):
        source.seek(0)
