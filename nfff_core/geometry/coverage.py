"""Whether the points of a scan that is still being measured cover its whole surface yet.

A file does not say where the scanner will go next, but the order of its points does. A progressive scan puts new points between
earlier ones. A raster spreads, and has covered its surface only when it ends opposite to where it began.
"""

import numpy as np
from scipy.spatial import KDTree

from nfff_core.geometry.lattice import widest_gap
from nfff_core.geometry.sight import seen_region
from nfff_core.geometry.surfaces import Cylinder, Plane, Surface, spread_directions
from nfff_core.model.basics import Array

_NEIGHBOUR = 4
"""A place is among some points if it is as near to one as that one's fourth neighbour is: 1 to 1.4 steps of a grid."""
_MOSTLY_AMONG = 0.75
"""A scan is filling in if this share of its later points lie among the earlier, which span this share of its width. Random
points meet that."""
_ALL_AMONG = 0.95
"""A raster is complete if this share of its first points, mirrored, lie among the rest. It allows for an antenna off the middle."""
_ROUND_IF_FILLING, _ROUND_IF_SPREADING = 0.6, 0.9
"""The share of a sphere, or of the turn of a cylinder, that has to hold points. A support hides the last 20 to 70 degrees
of theta. A scan that still spreads may yet go there, so less is allowed for."""


def lacking_coverage(points: Array, surface: Surface | None, antenna: Array, floor: float | None = None) -> str:
    """What keeps distinct `points` (n, 3), in the order measured, from covering their surface; empty if nothing does.

    Args:
        surface: None for points of no simple shape.
        antenna: (3,), its centre.
        floor: the height of a conducting floor, below which no points are needed.
    """
    half, third = len(points) // 2, len(points) // 3
    is_filling = _share_among(points[half:], points[:half]) >= _MOSTLY_AMONG
    if isinstance(surface, Plane | Cylinder):
        linear_coordinates = points[:, :2] if isinstance(surface, Plane) else points[:, 2:]
        early_span = np.ptp(linear_coordinates[:half], axis=0)
        is_filling &= bool((early_span >= _MOSTLY_AMONG * np.ptp(linear_coordinates, axis=0)).all())
    if is_filling and (surface is None or isinstance(surface, Plane)):
        return ""
    if not isinstance(surface, Plane):
        share = _share_round(points, surface, antenna, floor)
        if share < (_ROUND_IF_FILLING if is_filling else _ROUND_IF_SPREADING):
            return f"the points cover only {100 * share:.0f} % of the way round the antenna"
    if is_filling or not isinstance(surface, Plane | Cylinder):
        return ""
    is_plane = isinstance(surface, Plane)
    middle = np.r_[antenna[:2], points[:, 2].mean()] if is_plane else np.r_[surface.center[:2], antenna[2]]
    mirrored_start = 2 * middle - points[:third]
    if _share_among(mirrored_start, points[third:]) >= _ALL_AMONG:
        return ""
    return "the scan is still spreading over its surface"


def _share_among(places: Array, points: Array) -> float:
    """The share of the `places` that lie among the `points`, and not beyond them."""
    tree = KDTree(points)
    gaps, nearest = tree.query(places)
    # The query counts the point itself first, hence the extra 1.
    reach = tree.query(points[nearest], [_NEIGHBOUR + 1])[0][:, 0]
    return float(np.mean(gaps <= 1.001 * reach))


def _share_round(points: Array, surface: Surface | None, antenna: Array, floor: float | None) -> float:
    """The share that the points cover of the turn of a cylinder, or else of the directions from the `antenna`."""
    if isinstance(surface, Cylinder):
        return 1 - widest_gap(surface.coordinates(points)[0])[1] / (2 * np.pi)
    centre = antenna if surface is None else np.array(surface.center)
    directions = spread_directions(2000)
    directions = directions if floor is None else directions[directions[:, 2] > 0]
    return float(seen_region(points, centre[None]).contains(directions).mean())
