"""Lone readings above the peak of the field, such as an overload or a header that was read as a row.

They are told before any fit, since a fit bends to such a reading until its misfit no longer shows which one it was.
"""

import numpy as np
from scipy.spatial import KDTree

from nfff_core.model.basics import Array

ISOLATED = 10.0
"""Times the level round a reading. The sharpest focus falls only to a fifth in half a wavelength."""
_ABOVE_THE_PEAK = 1.5
"""Times the strongest reading that is not isolated. Weaker outliers are left to the misfit, which tells them from noise."""
_NEIGHBOURS, _WITNESSES = 8, 3
"""A level is the field's if that many of the nearest points reach it too. Along a spoiled row, only two do."""


def spikes(points: Array, sizes: Array) -> Array:
    """True for each of the magnitudes `sizes` (n,) at `points` (n, 3) that is `ISOLATED` and above the field's peak."""
    none = np.zeros(sizes.size, bool)
    if sizes.size <= 2 * _NEIGHBOURS:
        return none
    # Most scans are cleared by their strongest point alone, without a tree.
    distances = np.linalg.norm(points - points[sizes.argmax()], axis=1)
    if sizes.max() <= ISOLATED * _shared_level(sizes[np.argpartition(distances, _NEIGHBOURS)[: _NEIGHBOURS + 1]]):
        return none
    levels = _shared_level(sizes[KDTree(points).query(points, _NEIGHBOURS + 1)[1]])
    is_isolated = sizes > ISOLATED * levels
    peak = sizes[~is_isolated].max()
    return is_isolated & (sizes > _ABOVE_THE_PEAK * peak) if peak else none


def _shared_level(patches: Array) -> Array:
    """Of magnitudes (..., a point and its neighbours), the level that the strongest and its witnesses all reach."""
    return np.sort(patches, axis=-1)[..., -1 - _WITNESSES]
