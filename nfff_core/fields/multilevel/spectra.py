"""Plane-wave spectra on the Ewald sphere: their grids, exact interpolation between those, and translators."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, special

from nfff_core.fields.multilevel import kernels
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array
from nfff_core.numerics.wigner import HELICITIES, normalised_d


@dataclass(frozen=True)
class Directions:
    """A grid of directions by Gauss's rule, which integrates harmonics up to twice the `order` exactly."""

    order: int

    @cached_property
    def rings(self) -> tuple[Array, Array]:
        """The cos(theta) of each ring, and its Gauss weight."""
        return np.polynomial.legendre.leggauss(self.order + 1)

    @cached_property
    def shape(self) -> tuple[int, int]:
        return self.order + 1, fft.next_fast_len(2 * self.order + 1)

    @property
    def count(self) -> int:
        return self.shape[0] * self.shape[1]

    @cached_property
    def angles(self) -> tuple[Array, Array]:
        return np.arccos(self.rings[0]), np.arange(self.shape[1]) * 2 * np.pi / self.shape[1]

    @cached_property
    def frame(self) -> Array:
        """The unit vectors theta, phi and outward, as (9, directions)."""
        return np.ascontiguousarray(Sphere().frame(self.angles[0][:, None], self.angles[1]).reshape(-1, 9).T)

    @cached_property
    def weights(self) -> Array:
        return np.repeat(self.rings[1] * 2 * np.pi / self.shape[1], self.shape[1])

    def harmonics(self, degree: int) -> Array:
        """The functions of theta in W (see `numerics.wigner`), on (2, m, rings, n)."""
        cosine, m = self.rings[0], np.arange(-degree, degree + 1)
        rows = ([d for _, d in normalised_d(degree, m, h, cosine, np.sqrt(1 - cosine**2))] for h in HELICITIES)
        return np.stack([np.stack(row, axis=-1) for row in rows])

    def translators(self, offsets: Array) -> Array:
        """The translators (offsets, directions) between boxes whose centres are `offsets` apart, in radians.

        They are eq. 15 of Eibert and others (2015), with the quadrature weights and the constants of `kernels.direct` included.
        """
        distance = np.linalg.norm(offsets, axis=1, keepdims=True)
        n = np.arange(self.order + 1)
        series = -((2 * n + 1) * (-1j) ** (n % 4)) * hankel(n, distance) / (16 * np.pi**2)
        table = np.empty((len(offsets), self.count), complex)
        arguments = offsets / distance, series, self.frame, self.weights, table
        kernels.in_parts(kernels.translators, len(offsets), table.size * self.order / 10, *arguments)
        return table


class Interpolation:
    """Takes spectra from a `coarse` grid to a `fine` grid. It is exact for those with no harmonics above `degree`."""

    def __init__(self, coarse: Directions, fine: Directions, degree: int) -> None:
        self._coarse, self._fine = coarse, fine
        self._m = np.arange(-degree, degree + 1)
        analysis = coarse.harmonics(degree) * (2 * np.pi * coarse.rings[1][:, None] / coarse.shape[1])
        self._matrices = fine.harmonics(degree) @ analysis.swapaxes(-1, -2)

    def forward(self, spectra: Array) -> Array:
        return self._apply(spectra, self._coarse, self._fine, self._matrices)

    def adjoint(self, spectra: Array) -> Array:
        return self._apply(spectra, self._fine, self._coarse, self._matrices.swapaxes(-1, -2))

    def _apply(self, spectra: Array, start: Directions, end: Directions, matrices: Array) -> Array:
        orders = fft.fft(spectra.reshape(-1, 2, *start.shape))[..., self._m]
        # The matrices are real, so they act on the real and imaginary parts as on further columns.
        mixed = (matrices @ np.ascontiguousarray(orders.transpose(1, 3, 2, 0)).view(float)).view(complex)
        padded = np.zeros((len(spectra), 2, *end.shape), complex)
        padded[..., self._m] = mixed.transpose(3, 0, 2, 1)
        return fft.ifft(padded, norm="forward", overwrite_x=True).reshape(len(spectra), 2, -1)


def hankel(n: Array, x: Array) -> Array:
    """The spherical Hankel function of the second kind, h_n(x)."""
    return special.spherical_jn(n, x) - 1j * special.spherical_yn(n, x)


@lru_cache(maxsize=256)
def order_for(size: float, reach: float, distance: float, accuracy: float) -> int | None:
    """The multipole order for boxes of side `size` that are `distance` apart, with probes that `reach` out of theirs.

    It is the lowest at which the series for random pairs of points is good to `accuracy`, or None if rounding in the
    Hankel functions would spoil it first.
    """
    rng = np.random.default_rng(0)
    bearing, probe_direction = (
        vectors / np.linalg.norm(vectors, axis=1, keepdims=True) for vectors in rng.normal(size=(2, 400, 3))
    )
    between = size * (rng.random((400, 3)) - rng.random((400, 3))) + reach * probe_direction
    length = np.linalg.norm(between, axis=1)
    true_distance = np.linalg.norm(distance * bearing + between, axis=1)
    n = np.arange(int(1.1 * length.max()) + 45)[:, None]
    with np.errstate(all="ignore"):
        growth = hankel(n, np.array(distance))
        terms = (
            (-1.0) ** n
            * (2 * n + 1)
            * special.spherical_jn(n, length)
            * special.eval_legendre(n, (bearing * between).sum(axis=1) / length)
        )
        # The partial sums of Gegenbauer's addition theorem, each against the h_0 that it tends to.
        relative_errors = np.cumsum(terms * growth, axis=0) / hankel(np.array(0), true_distance) - 1
        errors = np.sqrt(np.mean(np.abs(relative_errors) ** 2, axis=1))
    order = int(np.argmax(errors < accuracy)) + 2
    converges = errors.min(initial=1, where=np.isfinite(errors)) < accuracy and order < n.size
    if not converges:
        return None
    rounding_error = abs(growth[order, 0]) * distance * order * 1e-13
    return order if rounding_error < accuracy else None
