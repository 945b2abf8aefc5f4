"""The directions that a posterior supports."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from nfff_core.fields.error_map import AREAS, DIRECTIONS, STEP, THETA
from nfff_core.geometry.regions import Region
from nfff_core.model.basics import Array, amplitude_db

_ALWAYS_VALID, _NEVER_VALID = 10 ** (-60 / 20), 10 ** (-20 / 20)
"""The least and the greatest limit on the error, over the peak. The first is below the error of the best ranges, and the second
leaves little but the main beam."""
_NEIGHBOURHOOD = (3, 7)
"""Each node takes the largest error among this many nodes in theta and phi. A few draws leave chance dips in the map."""
_WORTH_A_DECIBEL = 0.05
"""The share of the power that is given up to lower the limit on the error by 1 dB. The price rises as the square of the share."""


def supported_region(rays: Region, error: Array, size: Array, last_theta: float) -> Region:
    """The directions whose `rays` meet the scan, and all others whose estimated error is below a limit.

    The limit weighs that error against the power that is left out. Where the error climbs steeply, as in a gap or past the
    scan's edge, a little power buys a far lower error. It is never below the median error of the rays.

    Args:
        error, size: the estimated error and the field's length in volts, on the grid of the error map.
        last_theta: in degrees, where the pattern ends.
    """
    within = THETA[:, None] < (np.inf if last_theta == 180 else last_theta)
    measured = rays.contains(DIRECTIONS)
    inferred = within & ~measured
    if not inferred.any():
        return rays
    power = AREAS * within * np.maximum(size**2 - error**2, 1e-6 * size**2)
    cautious = ndimage.maximum_filter(error, _NEIGHBOURHOOD, mode=("nearest", "wrap"))
    order = np.argsort(cautious[inferred])
    lost = (power[inferred].sum() - np.cumsum(power[inferred][order])) / power.sum()
    lowest = max(np.median(error[measured]) if measured.any() else 0.0, _ALWAYS_VALID * size.max())
    limits = np.maximum(cautious[inferred][order], lowest)
    prices = amplitude_db(limits) + (lost / _WORTH_A_DECIBEL) ** 2
    limit = min(limits[prices.argmin()], _NEVER_VALID * size[measured if measured.any() else inferred].max())
    valid = measured | (inferred & (cautious <= limit))
    if not valid.any():
        return Region.nowhere()
    behind = Region.outside(np.array([0, 0, -1]), np.radians(180 - last_theta))
    return behind & _outside(DIRECTIONS[~valid & (THETA[:, None] <= last_theta)], DIRECTIONS[valid])


def _outside(excluded: Array, valid: Array) -> Region:
    """The region outside a few caps that hold the `excluded` directions (n, 3), and stay a third of a step from the `valid`."""
    if not len(excluded):
        return Region()
    chords, _ = KDTree(valid).query(excluded)
    radii = 2 * np.arcsin(chords.clip(max=2) / 2)
    radii = np.maximum(radii - np.radians(STEP) / 3, radii / 2)
    caps, remaining = [], np.argsort(-radii)
    while remaining.size:
        widest = remaining[0]
        caps.append(widest)
        # A node near the rim gets a cap of its own, or slivers would stay between the nodes.
        covered = excluded[remaining[1:]] @ excluded[widest] > np.cos(radii[widest] - np.radians(STEP) / 2)
        remaining = remaining[1:][~covered]
    return Region.outside(excluded[caps], radii[caps])
