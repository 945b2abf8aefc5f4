"""MATLAB files. Each numeric array becomes a column; vectors along an array's axes are spread over it."""

import io
import subprocess
import sys
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables import unpack_matlab
from nfff_core.formats.tables.names import parse_name
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_LONGEST_SECONDS = 300
"""A parser that has not finished by then is stuck in a damaged file."""


def matches(data: bytes) -> bool:
    return data.startswith(b"MATLAB ") and b"MAT-file" in data[:128]


def read(data: bytes, mapping: Mapping) -> Sheet:
    """The numeric arrays of a MATLAB file, as columns."""
    arrays = _arrays(data)
    if not arrays:
        raise InputError("It holds no numeric array. Save the positions and readings as arrays.")
    largest = max(arrays.values(), key=lambda values: values.size)
    others = [values for values in arrays.values() if values is not largest and values.size > 1]
    if largest.ndim == 2 and not others and largest.dtype.kind != "c":
        table = largest if largest.shape[0] >= largest.shape[1] else largest.T
        arrays = {name: one for name, one in arrays.items() if one.size == 1}
        named = [
            *(("", column) for column in table.T),
            *((name, np.full(len(table), one.item())) for name, one in arrays.items()),
        ]
    else:
        named = list(_spread(arrays, largest.shape, mapping))
    count = len(named[0][1])
    return Sheet([name for name, _ in named], [column for _, column in named], lambda: np.arange(1, count + 1))


def _spread(arrays: dict[str, Array], shape: tuple[int, ...], mapping: Mapping) -> Iterator[tuple[str, Array]]:
    """Each vector or number of the file, repeated to the `shape` of the readings along the axis that it belongs to."""
    sources = {source.lower() for _, source in mapping.columns or ()}
    vectors = {
        n: one.size
        for n, one in arrays.items()
        if one.ndim == 1 < len(shape) and (parse_name(n) or n.lower() in sources)
    }
    axis_of = {name: shape.index(size) for name, size in vectors.items() if shape.count(size) == 1}
    unclear = [name for name, size in vectors.items() if shape.count(size) > 1]
    if mapping.dimensions is not None:
        stated = mapping.dimensions.split(",")
        axis_of |= {name: stated.index(name.lower()) for name in vectors if name.lower() in stated[: len(shape)]}
    if any(name not in axis_of or shape[axis_of[name]] != vectors[name] for name in (*unclear, *axis_of)):
        orders = " or ".join(",".join(order) for order in list(permutations(vectors))[:2])
        raise InputError(
            f"It does not say which axis of its {shape} arrays is which. Name them in order, as in --dimensions {orders}."
        )
    for name, values in arrays.items():
        if name in axis_of:
            values = values.reshape([-1 if axis == axis_of[name] else 1 for axis in range(len(shape))])
        elif values.ndim == len(shape) - 1 > 0 and values.shape == shape[:-1]:
            values = values[..., None]
        elif values.size > 1 and values.shape != shape:
            continue
        yield name, np.broadcast_to(values, shape).ravel()


def _arrays(data: bytes) -> dict[str, Array]:
    """SciPy's reader can crash its process on a damaged file, so it runs in one of its own."""
    code = f"import runpy, sys; sys.path[:] = {sys.path!r}; runpy.run_path({unpack_matlab.__file__!r})['convert']()"
    try:
        done = subprocess.run(
            [sys.executable, "-c", code], input=data, capture_output=True, timeout=_LONGEST_SECONDS, check=True
        )
    except (subprocess.SubprocessError, OSError):
        raise InputError(
            "The MATLAB file is damaged, or unpacks to too much. Save it again, with only the scan in it."
        ) from None
    with np.load(io.BytesIO(done.stdout), allow_pickle=False) as saved:
        return {name[1:]: saved[name] for name in saved.files}
