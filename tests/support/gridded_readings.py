"""Random readings on a small planar grid, the files that hold them, and a check of the scan that is read back."""

import io

import numpy as np
from scipy.io import savemat

from helpers import (
    complex_normal,
)

X, Y = np.meshgrid(np.arange(-60, 61, 12.0), np.arange(-45, 46, 10.0), indexing="ij")
E = complex_normal(1, *X.shape, 3)
KNOWN = {"frequency": 1e10, "distance": 0.05, "polarization": "x"}


def file_of(content):
    if isinstance(content, dict):
        savemat(data := io.BytesIO(), content)
        return io.BytesIO(data.getvalue())
    if isinstance(content, np.ndarray):
        content = "".join(" ".join(map(str, np.atleast_1d(row))) + "\n" for row in content)
    return io.BytesIO(content.encode())


def assert_holds(scan, pages=(0,)):
    order = np.lexsort(scan.position.values.round(6).T[::-1])
    np.testing.assert_allclose(scan.position[order, :2], np.c_[X.ravel(), Y.ravel()] / 1000, atol=1e-12)
    np.testing.assert_allclose(scan.value[:, order, 0], E.reshape(-1, 3).T[list(pages)], rtol=1e-9)
