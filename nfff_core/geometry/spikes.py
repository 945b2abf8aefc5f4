"""Lone readings above the peak of the field, such as an overload or a header that was read as a row.

They are detected before any fit, since a fit bends to such a reading until its misfit no longer shows which one it was.
"""

import numpy as np
from scipy.spatial import KDTree

from nfff_core.model.basics import Array

ISOLATED = 10.0
"""A reading is isolated at this many times the level round it. The sharpest focus falls only to a fifth in half a wavelength."""
_ABOVE_THE_PEAK = 1.5
"""A spike exceeds the strongest reading that is not isolated by this factor. Weaker outliers are left to the misfit."""
_NEIGHBOURS, _WITNESSES = 8, 3
"""A level is the field's if three of the eight nearest points reach it too. Along a spoiled row, only two do."""


def spikes(points: Array, sizes: Array) -> Array:
    """True for each of the magnitudes `sizes` (n,) at `points` (n, 3) that is `ISOLATED` and above the field's peak."""
    no_spikes = np.zeros(sizes.size, bool)
    if sizes.size <= 2 * _NEIGHBOURS:
        return no_spikes
    # Most scans are cleared by their strongest point alone, without a tree.
    distances = np.linalg.norm(points - points[sizes.argmax()], axis=1)
    round_the_strongest = sizes[np.argpartition(distances, _NEIGHBOURS)[: _NEIGHBOURS + 1]]
    if sizes.max() <= ISOLATED * _shared_level(round_the_strongest):
        return no_spikes
    levels = _shared_level(sizes[KDTree(points).query(points, _NEIGHBOURS + 1)[1]])
    is_isolated = sizes > ISOLATED * levels
    peak = sizes[~is_isolated].max()
    return is_isolated & (sizes > _ABOVE_THE_PEAK * peak) if peak else no_spikes


def _shared_level(patches: Array) -> Array:
    """The level that the strongest and its witnesses all reach, in `patches` of magnitudes (..., a point and its neighbours)."""
    return np.sort(patches, axis=-1)[..., -1 - _WITNESSES]
