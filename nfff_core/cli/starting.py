"""Getting a command's own process to its work sooner. Imports take most of the time of an ordinary scan."""

import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager


def hide_dask(arguments: Sequence[str]) -> None:
    """Wherever Dask is installed, xarray imports all of it for its first array, which takes a third of a second.

    A command only needs Dask for a cluster.
    """
    if not any(one.startswith("--scheduler") for one in arguments):
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]


@contextmanager
def importing() -> Iterator[None]:
    """For a block of imports. What they make stays for good, so the garbage collector need not look through it."""
    if "xarray" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
