"""Runs by its path in a process of its own, so that it starts without importing the other formats."""

import io
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from nfff_core.model.basics import Array
from nfff_core.model.limits import MOST_BYTES


def convert() -> None:
    """From a MATLAB file on standard input to its numeric arrays on standard output."""
    data, file = sys.stdin.buffer.read(), io.BytesIO()
    if data[512:516] == b"\x89HDF":
        import h5py

        content = h5py.File(io.BytesIO(data), "r")
    else:
        from scipy.io import loadmat

        content = loadmat(io.BytesIO(data), simplify_cells=True)
    np.savez(file, **{f"_{name}": values for name, values in _numeric(content)})  # type: ignore[arg-type]
    sys.stdout.buffer.write(file.getvalue())


def _numeric(content: Any) -> Iterator[tuple[str, Array]]:
    for name in content:
        # A link or a virtual dataset would reach into another file.
        if hasattr(content, "id") and type(content.get(name, getlink=True)).__name__ != "HardLink":
            continue
        item = content[name]
        if name.startswith(("__", "#")) or getattr(item, "external", None) or getattr(item, "is_virtual", False):
            continue
        if hasattr(item, "keys"):
            yield from _numeric(item)
            continue
        if getattr(item, "size", 0) * 16 > MOST_BYTES:
            raise MemoryError
        values = np.asarray(item).T if hasattr(item, "id") else np.asarray(item)
        values = values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values
        if values.dtype.kind in "iufc" and values.size:
            yield name, np.squeeze(values).astype(complex if values.dtype.kind == "c" else float)
