"""Wigner's d functions and 3j symbols, and tangential fields on the sphere written with them.

A field is sum of c[h, n, m] W, where W = sqrt((2n + 1) / 4 pi) exp(j m phi) d^n_mh(theta) (theta^ + j h phi^) / sqrt 2.
The helicity h is +1 or -1, and neither a rotation nor a translation mixes the two. Arrays of coefficients are dense,
(..., 2, N + 1, 2 M + 1), with h = +1 first and m = 0 in the middle.
"""

from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np
from ducc0.misc import wigner3j_int
from scipy.spatial.transform import Rotation
from scipy.special import gammaln

from nfff_core.model.basics import Array

HELICITIES = (1, -1)


def orders_of(coefficients: Array) -> Array:
    """The order m of each column of the `coefficients`: -M..M."""
    return np.arange(coefficients.shape[-1]) - coefficients.shape[-1] // 2


def normalised_d(degree: int, m: Array, h: int, cosine: Array, sine: Array) -> Iterator[tuple[int, Array]]:
    """For n = 1..`degree`, sqrt((2n + 1) / 4 pi) d^n_mh on (m, angles). The angles may be complex.

    The upward recurrence starts from the closed form, so the zeros at the poles keep their relative accuracy.
    """
    cos_half, sin_half = np.sqrt((1 + cosine) / 2), np.sqrt((1 - cosine) / 2)
    # Near a pole the smaller root has lost its digits, so it is taken from sine = 2 sin_half cos_half instead.
    north = np.real(cosine) >= 0
    sin_half, cos_half = (
        np.where(north, sine / (2 * np.where(north, cos_half, 1)), sin_half),
        np.where(north, cos_half, sine / (2 * np.where(north, 1, sin_half))),
    )
    m = m[:, None]
    a, b = np.abs(m - h), np.abs(m + h)
    norm = np.exp((gammaln(a + b + 1) - gammaln(a + 1) - gammaln(b + 1)) / 2) * np.where(m > h, (-1.0) ** a, 1)
    closed_form = norm * sin_half**a * cos_half**b

    def coupling(n: int) -> Array:
        return np.sqrt(np.maximum(n**2 - m**2, 0) * (n**2 - 1)) / n

    # Each order m enters with its closed form at n = max(|m|, 1), which is (a + b) / 2, and is zero before.
    previous, current = 0 * closed_form, closed_form * (a + b == 2)
    for n in range(1, degree + 1):
        yield n, np.sqrt((2 * n + 1) / (4 * np.pi)) * current
        following = (2 * n + 1) * (cosine - m * h / (n * (n + 1))) * current - coupling(n) * previous
        following = np.where(a + b == 2 * n + 2, closed_form, following / np.maximum(coupling(n + 1), 1e-30))
        previous, current = current, following


def ring_harmonics(coefficients: Array, cosine: Array, sine: Array) -> Array:
    """The factors of exp(j m phi) in the theta and phi components: (..., 2, m, angles)."""
    m, degree = orders_of(coefficients), coefficients.shape[-2] - 1
    plus, minus = (
        sum(coefficients[..., row, n, :, None] * d for n, d in normalised_d(degree, m, h, cosine, sine))
        for row, h in enumerate(HELICITIES)
    )
    return np.stack([plus + minus, 1j * (plus - minus)], axis=-3) / np.sqrt(2)


def field_of(coefficients: Array, theta: Array, phi: Array) -> Array:
    """The theta and phi components (2, directions) of the field with those `coefficients`, at pairs of angles in radians."""
    rings, ring = np.unique(theta, return_inverse=True)
    harmonics = ring_harmonics(coefficients, np.cos(rings), np.sin(rings))
    return np.einsum("cmd,md->cd", harmonics[..., ring], np.exp(1j * np.outer(orders_of(coefficients), phi)))


def helicity_parts(field: Array) -> Array:
    """The theta and phi components (2, ...) as those along the two vectors of W."""
    return np.stack([field[0] - 1j * field[1], field[0] + 1j * field[1]]) / np.sqrt(2)


def mirrored(coefficients: Array) -> Array:
    """The coefficients of F(-direction)."""
    return coefficients[..., ::-1, :, :] * (-1.0) ** np.arange(coefficients.shape[-2])[:, None]


def rotated(coefficients: Array, rotations: Array) -> Array:
    """One field (2, N + 1, 2 N + 1) turned by each of the matrices `rotations`: (rotations, 2, N + 1, 2 N + 1)."""
    x, y, z, w = Rotation.from_matrix(rotations).as_quat().T
    half_sum, half_difference = np.arctan2(z, w), np.arctan2(-x, y)
    tilt_angle = 2 * np.arctan2(np.hypot(x, y), np.hypot(z, w))
    # These are the z-y-z Euler angles of the quaternion. Each rotation is diagonal in the eigenvectors of its axis.
    euler = half_sum + half_difference, tilt_angle, half_sum - half_difference
    last, tilt, first = (np.exp(-1j * np.outer(angle, orders_of(coefficients))) for angle in euler)
    degree = coefficients.shape[-2] - 1
    turned = np.zeros((len(rotations), *coefficients.shape), complex)
    for n in range(1, degree + 1):
        m, axes = slice(degree - n, degree + n + 1), _tilt_axes(n)
        for row in range(2):
            tilted = ((first[:, m] * coefficients[row, n, m]) @ axes.conj() * tilt[:, m]) @ axes.T
            turned[:, row, n, m] = last[:, m] * tilted
    return turned


@cache
def _tilt_axes(n: int) -> Array:
    """The eigenvectors of J_y, in which a turn about y is diagonal."""
    m = np.arange(-n, n)
    raising = np.diag(np.sqrt(n * (n + 1) - m * (m + 1)), -1)
    return np.linalg.eigh((raising - raising.T) / 2j)[1]


@lru_cache(maxsize=24)
def three_j(degree: int, other: int, m: int) -> Array:
    """The 3j symbols (n v p; m -m 0) for n <= `degree` and v <= `other`, on (n, v, p - n + `other`)."""
    table = np.zeros((degree + 1, other + 1, 2 * other + 1))
    for n in range(max(1, abs(m)), degree + 1):
        for v in range(max(1, abs(m)), other + 1):
            lowest, values = wigner3j_int(n, v, m, -m)
            table[n, v, lowest - n + other :][: values.size] = values
    return table
