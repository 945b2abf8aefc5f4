"""Complex scalar and vector spherical harmonics, on ducc0's transforms for real fields.

Y_nm is orthonormal with the Condon-Shortley sign. With spin 1, a pair of coefficients (G, C) stands for the tangential
field G Psi + C r x Psi, where Psi = grad Y / sqrt(n (n + 1)), and the two values are its theta and phi components.
The real and imaginary parts of a field are transformed apart, and joined through Y_n,-m = (-1)^m conj(Y_nm).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from ducc0 import sht
from scipy import fft

from nfff_core.model.basics import Array
from nfff_core.numerics.fourier import FINEST_ACCURACY
from nfff_core.numerics.threads import side_by_side, threads_for

_SINGLE_PRECISION = 1e-5
"""The least relative error that a transform in single precision keeps to."""
_ROUGHEST = 0.03
"""Past this relative error, ducc0's transforms get no faster."""
_SINGLE_RANGE = (1e-20, 1e20)
"""The range of magnitudes that single precision holds with room to spare."""
_RANGE_STRIDE = 37
"""An array's magnitude is judged from values that lie this far apart in it."""
_EVEN_STEPS = 1e-12
"""Angles phi within this many radians of equal steps round the circle are summed by an FFT."""


@dataclass(frozen=True)
class Harmonics:
    """The modes 1 <= n <= `degree`, |m| <= min(n, `order`), listed by m = 0, 1, ..., then -1, -2, ..., and then n."""

    degree: int
    order: int

    @cached_property
    def m(self) -> Array:
        """Each mode's order m."""
        return np.r_[self._nonnegative_modes[0][1:], -self._nonnegative_modes[0][self.degree + 1 :]]

    @cached_property
    def n(self) -> Array:
        """Each mode's degree n."""
        return np.r_[self._nonnegative_modes[1][1:], self._nonnegative_modes[1][self.degree + 1 :]]

    def on_grid(self, modes: Array, theta: Array, phi: Array) -> Array:
        """The spin-1 field (2, theta, phi) on the product of any `theta` in 0..pi and any `phi`."""
        m = np.arange(self.order + 1)
        start = m * (2 * self.degree + 1 - m) // 2
        options: dict[str, Any] = {"spin": 1, "lmax": self.degree, "nthreads": threads_for(theta.size * self.degree)}
        options |= {"theta": theta, "mval": m.astype(np.uintp), "mstart": start.astype(np.uintp)}
        positive, negative = (sht.alm2leg(alm=half, **options) for half in self._halves(modes))
        if phi.size < 2 or np.abs(phi - phi[0] - 2 * np.pi * np.arange(phi.size) / phi.size).max() > _EVEN_STEPS:
            phases = np.exp(1j * np.outer(m, phi))
            return positive @ phases + (negative @ phases).conj()
        spectrum = np.zeros((2, theta.size, phi.size), complex)
        if phi[0]:
            shift = np.exp(1j * m * phi[0])
            positive, negative = positive * shift, negative * shift
        np.conjugate(negative, out=negative)
        # Orders that differ by the number of angles look alike on this grid, so they are folded into the same bin.
        for first in range(0, m.size, phi.size):
            orders = m[first : first + phi.size] - first
            spectrum[..., : orders.size] += positive[..., first : first + phi.size]
            spectrum[..., 0] += negative[..., first]
            spectrum[..., : -orders.size : -1] += negative[..., first + 1 : first + phi.size]
        return fft.ifft(spectrum, norm="forward", overwrite_x=True)

    def analyse(self, field: Array, rule: str, first_phi: float) -> Array:
        """(G, C) by quadrature, from a tangential `field` (2, theta, phi) on the rings of ducc0's `rule`."""
        options = self.options(1, field[0].size) | {"geometry": rule, "phi0": first_phi}
        return self.join(*(sht.analysis_2d(map=part, **options) for part in (field.real, field.imag)))

    def options(self, spin: int, points: int) -> dict[str, Any]:
        """The keywords of ducc0's transforms, with as many threads as suit that many `points`."""
        threads = threads_for(max(points, 2 * self.degree**2))
        return {"spin": spin, "lmax": self.degree, "mmax": self.order, "nthreads": threads}

    def split(self, modes: Array) -> tuple[Array, Array]:
        """ducc0's coefficients of the field's real part and of its imaginary part."""
        positive, negative = self._halves(modes)
        negative[:, : self.degree + 1] = positive[:, : self.degree + 1].conj()
        return 0.5 * (positive + negative), -0.5j * (positive - negative)

    def join(self, real: Array, imaginary: Array) -> Array:
        """The coefficients of a complex field, from ducc0's for its `real` and `imaginary` parts. It is the inverse of `split`."""
        j_imaginary = 1j * imaginary
        past_order_zero = slice(self.degree + 1, None)
        nonnegative = (real + j_imaginary)[:, 1:]
        negative = self._parity * (real - j_imaginary)[:, past_order_zero].conj()
        return np.concatenate([nonnegative, negative], axis=1)

    @cached_property
    def _nonnegative_modes(self) -> tuple[Array, Array]:
        """m and n of ducc0's triangle of modes, which has m >= 0 and starts at n = 0."""
        counts = self.degree + 1 - np.arange(self.order + 1)
        m = np.repeat(np.arange(self.order + 1), counts)
        return m, np.arange(m.size) - np.repeat(np.cumsum(counts) - self.degree - 1, counts)

    @cached_property
    def _parity(self) -> Array:
        """(-1)^m for each mode of ducc0's triangle that has m > 0."""
        return 1.0 - 2 * (self._nonnegative_modes[0][self.degree + 1 :] & 1)

    def _halves(self, modes: Array) -> tuple[Array, Array]:
        """The coefficients for m >= 0, and (-1)^m times the conjugates of those for -m, each on ducc0's triangle."""
        count = self._nonnegative_modes[0].size
        positive, negative = np.zeros((2, len(modes), count), complex)
        positive[:, 1:] = modes[:, : count - 1]
        negative[:, self.degree + 1 :] = self._parity * modes[:, count - 1 :].conj()
        return positive, negative


class SpinModes:
    """A `Transform` from the harmonics of one spin to scattered points.

    Forward, f(point) = sum over n and m of c_nm sY_nm(point). The adjoint is c_nm = sum over the points of conj(sY_nm) f.
    """

    def __init__(self, harmonics: Harmonics, spin: int, theta: Array, phi: Array, accuracy: float) -> None:
        self.width = 2 if spin else 1
        self._harmonics, self._points = harmonics, theta.size
        self._spin = spin
        self._angles = _locations(theta, phi, accuracy / harmonics.degree)
        self._accuracy = max(accuracy, FINEST_ACCURACY)

    def forward(self, modes: Array, rough: float = 0.0) -> Array:
        values = np.empty((self.width, self._points), complex)
        values.real, values.imag = self._transform_parts(
            sht.synthesis_general, "alm", self._harmonics.split(modes), rough
        )
        return values

    def adjoint(self, values: Array, rough: float = 0.0) -> Array:
        return self._harmonics.join(
            *self._transform_parts(sht.adjoint_synthesis_general, "map", (values.real, values.imag), rough)
        )

    def _transform_parts(
        self, transform: Callable[..., Array], name: str, real_and_imaginary: Sequence[Array], rough: float
    ) -> list[Array]:
        """ducc0's `transform` of the real and the imaginary part, in single precision where the result may be `rough`."""
        options = {"loc": self._angles, "epsilon": max(self._accuracy, min(rough, _ROUGHEST))}

        def call(part: Array) -> Array:
            all_options = options | self._harmonics.options(self._spin, self._points)
            if rough < _SINGLE_PRECISION or not _fits_single_precision(part):
                return transform(**all_options, **{name: part})
            single = part.astype(np.complex64 if np.iscomplexobj(part) else np.float32)
            transformed = transform(**all_options, **{name: single})
            return transformed.astype(np.result_type(transformed, float))

        return side_by_side(call, real_and_imaginary, self._points)


def _fits_single_precision(values: Array) -> bool:
    """Whether a sample of the `values` peaks within the range that single precision holds."""
    return bool(_SINGLE_RANGE[0] < np.abs(values[..., ::_RANGE_STRIDE]).max() < _SINGLE_RANGE[1])


def blur(values: Array, theta: Array, phi: Array, width: float) -> Array:
    """Point masses `values`, spread by a Gaussian of `width` radians and read back as a density in solid angle."""
    degree = max(8, int(np.ceil(3.2 / width)))
    options = {"spin": 0, "lmax": degree, "loc": _locations(theta, phi, 1.0), "epsilon": 1e-3}
    n = np.concatenate([np.arange(m, degree + 1) for m in range(degree + 1)])
    spectrum = sht.adjoint_synthesis_general(map=values[None], **options)
    return sht.synthesis_general(alm=spectrum * np.exp(-0.5 * width**2 * n * (n + 1)), **options)[0]


def _locations(theta: Array, phi: Array, slack: float) -> Array:
    """The points, moved by far less than `slack` radians so that none sits on the edge of an interpolation cell.

    On such an edge ducc0 0.42 rounds differently in its two directions, which spoils the adjoint; and at theta = 0 its
    synthesis is then grossly wrong for some degrees. Regular grids hit those edges all the time.
    """
    nudge = np.clip(1e-3 * slack, 2e-14, 1e-10)
    # Theta moves towards an irrational angle between the poles, so it stays within 0..pi.
    return np.stack([theta + nudge * (np.e - theta), (phi + nudge) % (2 * np.pi)], axis=1)
