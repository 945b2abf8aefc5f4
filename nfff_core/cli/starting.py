"""Getting a command's own process to its work sooner. Imports take most of the time of an ordinary scan."""

import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

_arguments: list[str] = []
"""The command's arguments, if this process runs it and then ends. A script that calls `main` is left as it is."""


def as_own_process(arguments: Sequence[str]) -> None:
    """Note that this process runs the command with those `arguments` and then ends, so that `importing` may take its short cuts."""
    _arguments[:] = arguments


@contextmanager
def importing() -> Iterator[None]:
    """Speed up a block of imports. What they make stays for good, so the garbage collector need not look through it."""
    if not _arguments:
        yield
        return
    gc.disable()
    try:
        is_too_late = "xarray" in sys.modules or "dask" in sys.modules
        needs_dask = any(argument.startswith("--scheduler") for argument in _arguments)
        if not (is_too_late or needs_dask):
            _import_xarray_without_dask()
        yield
    finally:
        gc.freeze()
        gc.enable()


def _import_xarray_without_dask() -> None:
    """Wherever Dask is installed, xarray up to 2026.9 imports all of it for its first array, which takes a third of a second.

    It looks for Dask only once, so Dask is hidden until it has. Later versions do not look, and stumble over the hidden one.
    """
    sys.modules["dask"] = None  # type: ignore[assignment]
    with suppress(ImportError):
        import xarray as xr

        xr.DataArray([0], {"x": [0]}).copy()
    del sys.modules["dask"]
