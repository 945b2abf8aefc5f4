"""MATLAB's .mat and NumPy's .npy and .npz files as sheets."""

import io
import json
import subprocess
import sys
import zipfile
import zlib
from typing import Any

import numpy as np

from nfff_core.formats.files import require_unpackable
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables import unpack_matlab
from nfff_core.formats.tables.nested import sheet_of_leaves
from nfff_core.formats.tables.nested_leaves import OpaqueValue, leaves_of
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.model.errors import InputError

_LONGEST_SECONDS = 300
"""A parser that has not finished in this many seconds is stuck in a damaged file."""


def matches(data: bytes) -> bool:
    """Whether the bytes are a MATLAB file of version 5 or later."""
    return data.startswith(b"MATLAB ") and b"MAT-file" in data[:128]


def read(data: bytes, mapping: Mapping) -> Sheet:
    """The arrays, structs and cells of a MATLAB file, as columns."""
    return sheet_of_leaves(leaves_of(_variables(data)), mapping)


def is_numpy(data: bytes) -> bool:
    """Whether the bytes are a .npy or a .npz file."""
    return data.startswith(b"\x93NUMPY") or (data.startswith(b"PK\x03\x04") and b".npy" in data[:300])


def read_numpy(data: bytes, mapping: Mapping) -> Sheet:
    """The arrays and records of a .npy or .npz file, as columns."""
    return sheet_of_leaves(leaves_of(numpy_arrays(data)), mapping)


def numpy_arrays(data: bytes) -> Any:
    """The array of a .npy file, or those of a .npz file by name. Nothing is unpickled."""
    try:
        if data.startswith(b"PK"):
            require_unpackable(zipfile.ZipFile(io.BytesIO(data)), len(data))
        saved = np.load(io.BytesIO(data), allow_pickle=False)
        return saved if isinstance(saved, np.ndarray) else dict(saved)
    except InputError:
        raise
    except (ValueError, OSError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error):
        raise InputError("The NumPy file is damaged, or holds Python objects. Save plain arrays of numbers.") from None


def _variables(data: bytes) -> Any:
    """A MATLAB file's variables as nested dictionaries, lists and arrays.

    SciPy's reader can crash its process on a damaged file, so `unpack_matlab` runs it in a separate one.
    """
    code = f"import runpy, sys; sys.path[:] = {sys.path!r}; runpy.run_path({unpack_matlab.__file__!r})['convert']()"
    try:
        process = subprocess.run(
            [sys.executable, "-c", code], input=data, capture_output=True, timeout=_LONGEST_SECONDS, check=True
        )
    except (subprocess.SubprocessError, OSError):
        raise InputError(
            "The MATLAB file is damaged, or unpacks to too much. Save it again, with only the scan in it."
        ) from None
    with np.load(io.BytesIO(process.stdout), allow_pickle=False) as saved:

        def restored(node: dict[str, Any]) -> Any:
            if unpack_matlab.ARRAY in node:
                return saved[node[unpack_matlab.ARRAY]]
            return OpaqueValue(node[unpack_matlab.OPAQUE]) if unpack_matlab.OPAQUE in node else node

        return json.loads(saved["outline"].tobytes(), object_hook=restored)
