"""What samples at arbitrary places see of an antenna, and how much of it each stands for."""

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from nfff_core.geometry.layout import distinct_rows
from nfff_core.geometry.regions import Region
from nfff_core.geometry.shapes import COMPASS
from nfff_core.geometry.surfaces import spread_directions
from nfff_core.model.basics import Array

_NEIGHBOUR = 8
"""On a square grid the eighth neighbour is the last of the first ring."""
_HOLE = 1.5
"""A cap without samples is a hole if its radius is this many times the distance to a sample's eighth neighbour."""


def seen_region(points: Array, antenna: Array) -> Region:
    """The directions in which a ray from every extreme point of the `antenna` meets the scan."""
    extremes = antenna[np.unique([(antenna @ heading).argmax() for heading in COMPASS + 1e-3 * spread_directions(26)])]
    caps = np.vstack([_holes(points - place) for place in extremes])
    # Most caps overlap. Widest first, a cap is retained only if it covers a direction that is still uncovered.
    uncovered = spread_directions(20_000 if len(caps) else 0)
    needed_caps = []
    for cap in caps[np.argsort(caps[:, 3])]:
        covered = uncovered @ cap[:3] > cap[3]
        if covered.any():
            needed_caps.append(cap)
            uncovered = uncovered[~covered]
    return Region(np.reshape(needed_caps, (-1, 4)))


def _holes(offsets: Array) -> Array:
    """The caps of directions that hold none of the `offsets` (n, 3), as in `Region`. Each face of their convex hull cuts one off."""
    bearings = offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
    bearings = bearings[distinct_rows(bearings, 0.05 * np.linalg.norm(bearings.std(axis=0)))[0]]
    if len(bearings) <= _NEIGHBOUR:
        return Region.nowhere().caps
    spacing = KDTree(bearings).query(bearings, [_NEIGHBOUR + 1])[0][:, 0]
    hull = ConvexHull(bearings, qhull_options="QJ")
    caps = hull.equations * (1, 1, 1, -1)
    chord_radii = np.sqrt(np.maximum(2 - 2 * caps[:, 3], 0))
    return caps[chord_radii > np.minimum(_HOLE * spacing[hull.simplices].max(axis=1), 1)]


def cloud_weights(points: Array) -> Array:
    """A weight for each of the `points`: in proportion to the area that it stands for where they are crowded, and even elsewhere."""
    tree = KDTree(points)
    reach = np.quantile(tree.query(points[:: max(1, len(points) // 3000)], [_NEIGHBOUR + 1])[0], 0.8)
    crowd = tree.query_ball_point(points, 1.7 * reach, return_length=True)
    return 1 / np.maximum(crowd, np.quantile(crowd, 0.2))
