"""Logarithms of outgoing Hankel functions, which stay finite at any order.

Only quotients of Hankel functions are ever needed. The upward recurrence on the ratio of neighbouring orders is stable.
"""

import numpy as np
from scipy import special

from nfff_core.model.basics import Array


def log_spherical_hankel(degree: int, x: Array) -> tuple[Array, Array]:
    """log(h_n(x) exp(jx)) and (x h_n)' / (x h_n), for the second kind and n = 0..degree on a last axis."""
    x = np.asarray(x, float)
    ratios = _ratios(1 / x + 1j, x, 0.5, degree)
    logs = np.cumsum(np.log(np.concatenate([(1j / x)[..., None], ratios], axis=-1)), axis=-1)
    # (x h_n)' / (x h_n) = h_(n - 1) / h_n - n / x.
    below = np.concatenate([np.full((*x.shape, 1), -1j), 1 / ratios], axis=-1)
    return logs, below - np.arange(degree + 1) / x[..., None]


def log_hankel(order: int, z: Array) -> Array:
    """log H_n(z) of the second kind, for n = -order..order on a last axis; z is real or negative imaginary."""
    first = special.hankel2e(0, z)
    ratios = _ratios(special.hankel2e(1, z) / first, z, 0.0, order)
    logs = np.cumsum(np.log(np.concatenate([first[..., None], ratios], axis=-1)), axis=-1) - 1j * z[..., None]
    # H_-n = (-1)^n H_n.
    negative_orders = logs[..., :0:-1] + 1j * np.pi * (np.arange(order, 0, -1) % 2)
    return np.concatenate([negative_orders, logs], axis=-1)


def _ratios(first: Array, z: Array, shift: float, count: int) -> Array:
    """H_(n + shift + 1) / H_(n + shift) for n = 0..count - 1 on a last axis, by upward recurrence from the `first` of them."""
    ratios = np.empty((count, *np.shape(first)), complex)
    ratios[0] = first
    for n in range(1, count):
        ratios[n] = 2 * (n + shift) / z - 1 / ratios[n - 1]
    return np.moveaxis(ratios, 0, -1)
