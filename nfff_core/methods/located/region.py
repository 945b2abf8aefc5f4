"""The directions that a posterior supports."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from nfff_core.fields.error_map import AREAS, DIRECTIONS, STEP, THETA
from nfff_core.geometry.regions import Region
from nfff_core.knobs import K
from nfff_core.model.basics import Array, amplitude_db

_ALWAYS_VALID = 10 ** (-60 / 20)
"""An error over the peak that is below that of the best ranges."""
_LIKE_THE_BEAM = K("LB", 2.0)
"""A direction whose error is within this factor of the median in the beam is no worse measured than the beam itself."""
_WORTH_A_DECIBEL = K("WD", 0.04)
"""The share of the power that is given up to lower the largest error by 1 dB. The price rises as the square of the share."""


def supported(error: Array, size: Array, last_theta: float) -> Region:
    """The directions whose estimated error is below a limit, which weighs that error against the power that is left out.

    Where the error climbs steeply, as in a gap or past the scan's edge, a little power buys a far lower error. Where it is
    even, as noise is, all directions stay.

    Args:
        error, size: the estimated error and the field's length in volts, on the grid of the error map.
        last_theta: in degrees, where the pattern ends.
    """
    within = np.broadcast_to(THETA[:, None] < last_theta + (last_theta == 180), error.shape)
    cautious = ndimage.maximum_filter(error, (3, 1), mode="nearest") if K("MF", 0) else error
    order = np.argsort(cautious[within])
    limits, held = cautious[within][order], np.cumsum((AREAS * np.maximum(size**2 - error**2, 1e-6 * size**2))[within][order])
    best = limits[np.argmin(amplitude_db(limits) + ((1 - held / held[-1]) / _WORTH_A_DECIBEL) ** 2)]
    in_the_beam = limits[np.searchsorted(held, held[-1] / 2)]
    valid = within & (cautious <= max(best, _LIKE_THE_BEAM * in_the_beam, _ALWAYS_VALID * size.max()))
    behind = Region.outside(np.array([0, 0, -1]), np.radians(180 - last_theta))
    return behind & _outside(DIRECTIONS[~valid & (THETA[:, None] <= last_theta)], DIRECTIONS[valid])


def _outside(left_out: Array, kept: Array) -> Region:
    """Few caps that hold the directions `left_out` (n, 3), and stay a third of a step from those `kept`."""
    if not len(left_out):
        return Region()
    radii = 2 * np.arcsin(KDTree(kept).query(left_out)[0].clip(max=2) / 2)
    radii = np.maximum(radii - np.radians(STEP) / 3, radii / 2)
    caps, remaining = [], np.argsort(-radii)
    while remaining.size:
        caps.append(widest := remaining[0])
        remaining = remaining[1:][left_out[remaining[1:]] @ left_out[widest] < np.cos(radii[widest])]
    return Region.outside(left_out[caps], radii[caps])
