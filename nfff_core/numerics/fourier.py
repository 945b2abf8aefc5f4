"""Two-dimensional Fourier series at scattered points.

The non-uniform FFT is ducc0's, whose planned transform takes 0.5 to 0.9 times finufft's time at the sizes of scans.
"""

import numpy as np
from ducc0 import nufft

from nfff_core.model.basics import Array
from nfff_core.numerics.threads import Plans

FINEST_ACCURACY = 3e-13
"""The finest relative accuracy that ducc0 offers in double precision."""


class FourierSum:
    """f(u, v) = sum of g[p, q] exp(-j (p u + q v)), planned once for fixed points, with its exact adjoint.

    The adjoint is g[p, q] = sum over the points of f exp(+j (p u + q v)). `g` has `shape` and the FFT's order of indices.
    """

    def __init__(self, shape: tuple[int, int], u: Array, v: Array, accuracy: float) -> None:
        options = {"nu2u": False, "grid_shape": shape, "epsilon": max(accuracy, FINEST_ACCURACY), "fft_order": True}
        angles = np.stack([u, v], axis=1) % (2 * np.pi)
        work = max(u.size, shape[0] * shape[1] // 4)
        self._plans = Plans(lambda threads: nufft.plan(coord=angles, nthreads=threads, **options), work)

    def forward(self, grid: Array) -> Array:
        """f at each point, from the coefficients g on their `grid`."""
        with self._plans.borrow() as plan:
            return plan.u2nu(grid=np.asarray(grid, complex), forward=True)

    def adjoint(self, values: Array) -> Array:
        """The coefficients g on their grid, from a value at each point."""
        with self._plans.borrow() as plan:
            return plan.nu2u(points=np.asarray(values, complex), forward=False)


class FourierModes:
    """A `Transform` from chosen modes exp(-j (p u + q v)) to one value a point. Its plan has one accuracy."""

    width = 1

    def __init__(self, p: Array, q: Array, u: Array, v: Array, accuracy: float) -> None:
        shape = (2 * int(np.abs(p).max()) + 2, 2 * int(np.abs(q).max()) + 2)
        self._sum = FourierSum(shape, u, v, accuracy)
        self._cells = (p % shape[0]) * shape[1] + q % shape[1]
        self._shape = shape

    def forward(self, modes: Array, rough: float = 0.0) -> Array:
        grid = np.zeros(self._shape, complex)
        grid.ravel()[self._cells] = modes[0]
        return self._sum.forward(grid)[None]

    def adjoint(self, values: Array, rough: float = 0.0) -> Array:
        return self._sum.adjoint(values[0]).ravel()[self._cells][None]


def signed_indices(count: int) -> Array:
    """The indices 0, 1, ..., -2, -1 of an FFT of length `count`."""
    return np.rint(np.fft.fftfreq(count) * count).astype(int)
