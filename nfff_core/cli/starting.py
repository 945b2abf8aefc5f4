"""Getting a command's own process to its work sooner. Imports take most of the time of an ordinary scan."""

import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_is_own_process = False


def as_own_process(arguments: Sequence[str]) -> None:
    """Say that this process runs one command and ends, so that nobody else needs what it skips.

    Wherever Dask is installed, xarray imports all of it for its first array, which takes a third of a second. A command only
    needs Dask for a cluster.
    """
    global _is_own_process
    _is_own_process = True
    if not any(one.startswith("--scheduler") for one in arguments):
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]


@contextmanager
def importing() -> Iterator[None]:
    """For a block of imports. What they make stays for good, so the garbage collector need not look through it."""
    if _is_own_process:
        gc.disable()
    try:
        yield
    finally:
        if _is_own_process:
            gc.freeze()
            gc.enable()
