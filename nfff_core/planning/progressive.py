"""Any points of a scan in passes from coarse to fine, each in an order that a positioner can follow."""

import numpy as np
from scipy.spatial import KDTree

from nfff_core.geometry.surfaces import Surface
from nfff_core.model.basics import Array

_FIRST_PASS = 40
"""The fewest points of a first pass. No antenna is known from fewer."""
_HULL_POINTS, _DIMENSIONS = 24, 6
"""The hull's points and the dimensions that measure distance. More of either changes no distance noticeably."""
_MARGIN = 0.7
"""The field of a thin antenna varies across it as if the antenna were this many wavelengths thick, at the levels that matter."""
_STRIP_COUNTS = 8
"""The numbers of strips that are tried for a route. The time changes little near the best."""
_BLOCK = 256
"""The largest gap is kept for each block of this many points, so that finding the next point does not read them all."""


def progressive_order(
    surface: Surface,
    coordinates: Array,
    hull: Array | None = None,
    wavelength: float = 0.0,
    places: Array | None = None,
    speeds: Array | None = None,
) -> tuple[Array, Array]:
    """The order (n,) in which to measure the points, and the pass of each in that order, from 1.

    Each pass fills the widest gaps that those before it left, all over the scan. Passes end at a half and at a quarter of the points.

    Args:
        coordinates: (n, 3), the positioner's axes as `surface` names them, in metres and radians. They are not wrapped, so
            no axis leaves the range that it has here. For Cartesian points, give `np.c_[surface.coordinates(points)]`.
        hull: (m, 3), points on the antenna's outside. With it and the `wavelength`, the passes are even in the antenna's
            degrees of freedom, and else in area.
        places: (n, 3), the Cartesian points, if the axes do not give them as on the `surface`.
        speeds: (3,), of the axes, in metres and radians a second.
    """
    ends = pass_ends(len(coordinates))
    places = surface.points(*coordinates.T) if places is None else places
    early = farthest_first(places if hull is None else path_differences(places, hull, wavelength), len(places) // 2)
    ranked = np.r_[early, np.setdiff1d(np.arange(len(places)), early)]
    order: list[Array] = []
    for members in np.split(ranked, ends[:-1]):
        start = coordinates[order[-1][-1]] if order else None
        order.append(members[route(surface, coordinates[members], start, speeds)])
    return np.concatenate(order), np.repeat(np.arange(1, len(ends) + 1), np.diff(ends, prepend=0))


def pass_ends(count: int) -> Array:
    """How many of `count` points are done after each pass.

    They grow by the square root of 2, so that a scan can stop soon after it is good enough. The second half is one pass:
    the last points of a classical grid crowd at its poles or its rim, and would not cover the scan.
    """
    ends = (count * 2 ** (-np.arange(60, 1, -1) / 2)).astype(int)
    return np.r_[ends[ends >= _FIRST_PASS], count]


def path_differences(places: Array, hull: Array, wavelength: float) -> Array:
    """Coordinates (n, 6) in metres for the `places` (n, 3), in which the antenna's field varies equally fast everywhere.

    Readings at two places differ by how much the paths to the antenna's parts change between them, less the change that all
    paths share. That is the local spatial bandwidth of Bucci, Gennarelli and Savarese (1998), here as an RMS over the `hull`.
    """
    outline = hull[farthest_first(hull, min(_HULL_POINTS, len(hull)))]
    paths = np.stack([np.linalg.norm(places - corner, axis=1) for corner in outline], axis=1)
    outward = places - outline.mean(axis=0)
    outward *= _MARGIN * wavelength / np.linalg.norm(outward, axis=1, keepdims=True).clip(1e-300)
    features = np.c_[(paths - paths.mean(axis=1, keepdims=True)) / np.sqrt(len(outline)), outward]
    features -= features.mean(axis=0)
    _, principal_axes = np.linalg.eigh(features.T @ features)
    return features @ principal_axes[:, -_DIMENSIONS:]


def farthest_first(places: Array, count: int) -> Array:
    """The indices of `count` of the `places` (n, d), each the farthest from all before it (Gonzalez, 1985)."""
    tree = KDTree(places)
    chosen = np.empty(count, int)
    block_count = (len(places) + _BLOCK - 1) // _BLOCK
    blocks = np.full((block_count, _BLOCK), -np.inf)
    # A view of the blocks, with each place's distance from the nearest chosen place; -inf once it is chosen itself.
    gaps = blocks.reshape(-1)
    gaps[: len(places)] = np.inf
    largest = blocks.max(axis=1)
    for number in range(count):
        block = largest.argmax()
        chosen[number] = index = block * _BLOCK + blocks[block].argmax()
        # Points that coincide, as on a pole, bring no other nearer.
        near = np.array(tree.query_ball_point(places[index], gaps[index]) if gaps[index] else [index])
        gaps[near] = np.minimum(gaps[near], np.linalg.norm(places[near] - places[index], axis=1))
        gaps[index] = -np.inf
        changed = np.unique(np.r_[near, index] // _BLOCK)
        largest[changed] = blocks[changed].max(axis=1)
    return chosen


def route(surface: Surface, coordinates: Array, start: Array | None = None, speeds: Array | None = None) -> Array:
    """An order of scattered points: strip by strip along one axis, and back and forth along the other.

    It begins at the corner nearest to the coordinates `start`, and has the strips that take the least time at the
    `speeds` (3,) of the axes. By default those are equal along the surface.
    """
    if speeds is None:
        speeds = 1 / np.where((*surface.angular, False), np.median(coordinates[:, 2]), 1.0)
    axes = coordinates[:, :2].round(9)
    if start is not None:
        # The strips begin at the lowest corner, so an axis is mirrored if the start lies in its upper half.
        axes = axes * np.where(start[:2] > (axes.min(axis=0) + axes.max(axis=0)) / 2, -1, 1)
    counts = np.unique(np.geomspace(1, 2 * np.sqrt(len(axes)), _STRIP_COUNTS).astype(int))
    orders = (_in_strips(across, along, count) for across, along in (axes.T, axes.T[::-1]) for count in counts)
    return min(orders, key=lambda order: (np.abs(np.diff(axes[order], axis=0)) / speeds[:2]).max(axis=1).sum())


def _in_strips(across: Array, along: Array, count: int) -> Array:
    """The order of the points in `count` strips of equal numbers, to and fro. A row of a grid is not split between two strips."""
    _, strip = np.unique(np.searchsorted(np.sort(across), across) * count // across.size, return_inverse=True)
    return np.lexsort([across, along * (1 - 2 * (strip % 2)), strip])
