"""The point about which a beam's phase is flattest."""

import numpy as np

from nfff_core.model.basics import Array

UNKNOWN = np.full(3, np.nan), np.nan
"""The result of `phase_center` where the directions do not fix it."""


def phase_center(outward: Array, co: Array, weights: Array, pairs: Array, wavenumber: float) -> tuple[Array, float]:
    """The phase centre in metres by weighted least squares, and the RMS phase about it in degrees; NaN if it is not fixed.

    A first fit to the steps of phase between neighbours leaves so little that nothing needs unwrapping.

    Args:
        outward: (n, 3) unit vectors in the main lobe.
        co: (n,) the co-polar field there.
        weights: (n,) the root of the power that each stands for.
        pairs: (2, m) indices of neighbours.
    """
    if len(outward) < 4 or np.linalg.matrix_rank(np.cov(outward.T, ddof=0), 1e-13) < 3:
        return UNKNOWN
    first, second = pairs
    coarse_center = np.linalg.lstsq(outward[second] - outward[first], np.angle(co[second] * co[first].conj()))[0]
    flattened = co * np.exp(-1j * outward @ coarse_center)
    matrix = np.c_[outward, np.ones(len(co))] * weights[:, None]
    phase = np.angle(flattened * flattened.sum().conj()) * weights
    correction = np.linalg.lstsq(matrix, phase)[0]
    ripple = np.linalg.norm(matrix @ correction - phase) / np.linalg.norm(weights)
    return (coarse_center + correction[:3]) / wavenumber, float(np.degrees(ripple))
