"""The program that converts a MATLAB file to plain arrays, in a process of its own that a damaged file may crash.

`matlab.py` runs it by its path, so that it starts without importing the other formats.
"""

import io
import json
import sys
from typing import Any

import numpy as np

from nfff_core.model.basics import Array
from nfff_core.model.limits import MOST_BYTES

ARRAY, OPAQUE = " array", " opaque"
"""In the outline, the keys of an array's name in the archive and of an unreadable value's class. No variable has a space."""
_NODE_COST = 1000
"""Each dataset counts as so many more numbers, so that references that loop or multiply reach the limit of memory."""
_OPAQUE_CLASSES = ("table", "timetable", "containers.Map", "dictionary", "dataset")
"""The classes that may hold a scan, and whose content only MATLAB can read."""


def convert() -> None:
    """Convert a MATLAB file on standard input to an .npz on standard output, with its structs and cells as an outline in JSON."""
    data = sys.stdin.buffer.read()
    arrays: dict[str, Array] = {}
    # Version 7.3 is an HDF5 file after MATLAB's header of 512 bytes.
    if data[512:516] == b"\x89HDF":
        import h5py

        content = _Hdf5Reader().value(h5py.File(io.BytesIO(data), "r"))
    else:
        from scipy.io import loadmat

        variables = loadmat(io.BytesIO(data))
        content = {name: _version_5_value(value) for name, value in variables.items() if not name.startswith("__")}

    def stored(values: Array) -> dict[str, str]:
        name = f"array{len(arrays)}"
        arrays[name] = values
        return {ARRAY: name}

    outline = json.dumps(content, default=stored).encode()
    file = io.BytesIO()
    np.savez(file, outline=np.frombuffer(outline, np.uint8), **arrays)  # type: ignore[arg-type]
    sys.stdout.buffer.write(file.getvalue())


def _version_5_value(value: Any) -> Any:
    """What `loadmat` gives, as dictionaries, lists, texts and arrays."""
    if type(value).__name__ == "MatlabOpaque":
        words = [word.decode() if isinstance(word, bytes) else word for word in value.ravel()[0].item()]
        return next(({OPAQUE: word} for word in words if isinstance(word, str) and word in _OPAQUE_CLASSES), None)
    if hasattr(value, "toarray"):
        _require_room(value.shape[0] * value.shape[1])
        value = value.toarray()
    if not isinstance(value, np.ndarray) or not value.size:
        return None
    if names := value.dtype.names:
        return _unwrapped([{name: _version_5_value(element[name]) for name in names} for element in value.ravel("F")])
    if value.dtype == object:
        return _cells([_version_5_value(element) for element in value.ravel("F")], value.shape)
    return _unwrapped([str(text).strip() for text in value.ravel("F")]) if value.dtype.kind == "U" else _numbers(value)


class _Hdf5Reader:
    """A reader of version 7.3, whose attributes say which numbers are text, and whose cells and struct arrays are references."""

    def __init__(self) -> None:
        self._count = 0

    def value(self, node: Any) -> Any:
        """An HDF5 group or dataset as dictionaries, lists, texts and arrays."""
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if kind in _OPAQUE_CLASSES or "MATLAB_sparse" in node.attrs:
            return {OPAQUE: kind if kind in _OPAQUE_CLASSES else "sparse matrix"}
        if hasattr(node, "keys"):
            return self._struct(node)
        # Of an object or an empty array, the numbers only describe it. An external or virtual one lies in another file.
        if "MATLAB_object_decode" in node.attrs or node.attrs.get("MATLAB_empty") or node.external or node.is_virtual:
            return None
        self._count += node.size + _NODE_COST
        _require_room(self._count)
        values = np.asarray(node).T
        if values.dtype == object:
            return _cells([self.value(node.file[link]) for link in values.ravel("F")], values.shape)
        if kind == "char":
            rows = np.atleast_2d(values).reshape(1 if 1 in values.shape else len(values), -1)
            return _unwrapped([row.astype("<u2").tobytes().decode("utf-16-le", "replace").strip() for row in rows])
        return _numbers(values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values)

    def _struct(self, group: Any) -> Any:
        """A struct as a dictionary, or an array of them as a list.

        In such an array each field is a list of references, which unlike a cell array has no class.
        """
        # A link that is not hard would reach into another file.
        names = [
            name for name in group if name[0] != "#" and type(group.get(name, getlink=True)).__name__ == "HardLink"
        ]
        stated = [b"".join(name).decode() for name in group.attrs.get("MATLAB_fields", ())]
        names.sort(key=lambda name: stated.index(name) if name in stated else len(stated))
        nodes = [group[name] for name in names]
        if nodes and all(
            hasattr(node, "dtype") and node.dtype.hasobject and "MATLAB_class" not in node.attrs for node in nodes
        ):
            fields = [[self.value(group.file[link]) for link in np.asarray(node).ravel()] for node in nodes]
            return _unwrapped([dict(zip(names, values)) for values in zip(*fields)])
        return dict(zip(names, map(self.value, nodes)))


def _require_room(count: int) -> None:
    """Raise MemoryError if `count` complex numbers exceed the limit of memory."""
    if 16 * count > MOST_BYTES:
        raise MemoryError


def _unwrapped(values: list[Any]) -> Any:
    """The only element of a list, or else the list."""
    return values[0] if len(values) == 1 else values


def _cells(values: list[Any], shape: tuple[int, ...]) -> Any:
    """A cell array from its `values` down the columns: a list, or a list of rows."""
    if len(shape) == 2 and min(shape) > 1:
        return [values[row :: shape[0]] for row in range(shape[0])]
    return _unwrapped(values)


def _numbers(values: Array) -> Array | None:
    """An array as real or complex numbers with no axis of length 1; None if it is empty or not numeric."""
    if values.dtype.kind not in "biufc" or not values.size:
        return None
    return np.squeeze(values).astype(complex if values.dtype.kind == "c" else float)
