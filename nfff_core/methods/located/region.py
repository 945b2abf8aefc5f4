"""The directions that a located fit supports."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from nfff_core.fields.error_map import AREAS, DIRECTIONS, STEP, THETA
from nfff_core.geometry.regions import Region
from nfff_core.model.basics import Array

_ALWAYS_VALID, _NEVER_VALID = 10 ** (-60 / 20), 10 ** (-25 / 20)
"""Errors over the peak. The first is below that of the best ranges, and the second hides every side lobe."""
_MOST_POWER = 0.95
"""The share of the power that the valid directions should hold, so that a directivity is good to 0.2 dB."""


def supported(seen: Region, error: Array, size: Array, peak: float, last_theta: float) -> Region:
    """The directions that the scan has `seen` along straight rays, and all others whose error is no larger than theirs.

    Args:
        error, size: the estimated error and the field's length in volts, on the grid of the error map.
        peak: the largest length, which may lie between those nodes.
        last_theta: in degrees, where the pattern ends.
    """
    if not len(seen.caps):
        return seen
    within, rays = (
        np.broadcast_to(THETA[:, None] < last_theta + (last_theta == 180), error.shape),
        seen.contains(DIRECTIONS),
    )
    cautious = ndimage.maximum_filter(error, (3, 1), mode="nearest")
    order = np.argsort(cautious[within])
    held = np.cumsum((AREAS * np.maximum(size**2 - error**2, 0))[within][order])
    for_the_power = cautious[within][order][np.searchsorted(held, _MOST_POWER * held[-1])]
    limit = max(error[rays].max(initial=0), _ALWAYS_VALID * peak, min(for_the_power, _NEVER_VALID * peak))
    valid = rays | (within & (cautious <= limit))
    if not valid.any():
        return Region.nowhere()
    behind = Region.outside(np.array([0, 0, -1]), np.radians(180 - last_theta))
    return behind & _outside(DIRECTIONS[~valid & (THETA[:, None] <= last_theta)], DIRECTIONS[valid])


def _outside(left_out: Array, kept: Array) -> Region:
    """Few caps that hold the directions `left_out` (n, 3), and stay half a step from those `kept`."""
    if not len(left_out):
        return Region()
    radii = 2 * np.arcsin(KDTree(kept).query(left_out)[0].clip(max=2) / 2)
    radii = np.maximum(radii - np.radians(STEP) / 3, radii / 2)
    caps, remaining = [], np.argsort(-radii)
    while remaining.size:
        caps.append(widest := remaining[0])
        remaining = remaining[1:][left_out[remaining[1:]] @ left_out[widest] < np.cos(radii[widest])]
    return Region.outside(left_out[caps], radii[caps])
