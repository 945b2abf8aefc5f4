"""Quadrature rules for integrating over a closed surface through sample points."""

from dataclasses import dataclass

import numpy as np
import scipy
from ducc0 import sht
from scipy.spatial import ConvexHull, QhullError

from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array

_ON_FACE = 1e-5
"""A point is on a face if it is within this share of the surface's size. Exports round positions to about six digits."""
_FEWEST_ROWS = 4
"""The fewest rows of a face, which a cubic spline needs."""
_EDGE_GAP = 0.75
"""In steps: how far a face's grid may stop short of an edge. One at the middles of its cells stops 0.5 short."""
_LEAST_RADIUS = 0.1
"""A point nearer to the middle than this share of the surface's width lies inside the surface, and not on it."""
_UNEVEN_RING = 1e-2
"""The unit vectors exp(j phi) of a full ring in equal steps sum to less than this."""


@dataclass(frozen=True)
class QuadratureRule:
    """A quadrature rule: its nodes `points` with their outward vector `areas`, and the samples' `values` there."""

    points: Array
    areas: Array
    values: Array
    step: float
    """The samples' spacing."""
    finest: float
    """The step, in wavelengths, up to which the rule is good to about -35 dB."""


def on_box(points: Array, values: Array) -> QuadratureRule | None:
    """The rule for points that fill a grid on each face of a box along the axes, or else None. The grids may stop short of
    the edges.

    The values are taken to Gauss points by splines, since a field varies half as fast as its product with a plane wave.
    """
    low, high = points.min(axis=0), points.max(axis=0)
    resolution, used, faces, step = _ON_FACE * (high - low).max(), np.zeros(len(points), bool), [], 0.0
    if (high - low).min() <= resolution:
        return None
    for axis, sign in np.ndindex(3, 2):
        side, others = (low, high)[sign][axis], [other for other in range(3) if other != axis]
        face = np.flatnonzero(np.abs(points[:, axis] - side) <= resolution)
        (first, row), (second, column) = (_levels(points[face, other], resolution) for other in others)
        if (
            min(first.size, second.size) < _FEWEST_ROWS
            or not first.size * second.size == np.unique(row * second.size + column).size == face.size
        ):
            return None
        field, rules = np.empty((first.size, second.size, values.shape[1]), complex), []
        field[row, column], used[face] = values[face], True
        for index, (nodes, other) in enumerate(zip((first, second), others)):
            step = max(step, np.diff(nodes).max())
            if max(nodes[0] - low[other], high[other] - nodes[-1]) > _EDGE_GAP * np.diff(nodes).max():
                return None
            unit, weights = np.polynomial.legendre.leggauss(int(1.2 * nodes.size) + 4)
            half = (high[other] - low[other]) / 2
            rules.append((low[other] + half * (unit + 1), half * weights))
            field = scipy.interpolate.make_interp_spline(nodes, field, 5 if nodes.size > 5 else 3, axis=index)(
                rules[-1][0]
            )
        places, areas = np.full((*field.shape[:2], 3), side), np.zeros((*field.shape[:2], 3))
        places[..., others] = np.stack(np.meshgrid(rules[0][0], rules[1][0], indexing="ij"), axis=-1)
        areas[..., axis] = (2 * sign - 1) * np.outer(rules[0][1], rules[1][1])
        faces.append([array.reshape(-1, array.shape[-1]) for array in (places, areas, field)])
    nodes, areas, field = map(np.concatenate, zip(*faces))
    return QuadratureRule(nodes, areas, field, step, 0.27) if used.all() else None


def on_triangles(points: Array, values: Array, widest: float) -> QuadratureRule | None:
    """The rule for points that close a surface which is star-shaped about its middle, in triangles with sides below `widest`;
    or None.
    """
    offsets = points - (points.min(axis=0) + points.max(axis=0)) / 2
    sizes = np.linalg.norm(offsets / np.maximum(np.ptp(points, axis=0), 1e-300), axis=1)
    if sizes.min() < _LEAST_RADIUS:
        return None
    try:
        hull = ConvexHull(offsets / np.ptp(points, axis=0) / sizes[:, None])
    except (QhullError, ValueError):
        return None
    corners = offsets[hull.simplices]
    facets = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    facets *= np.sign((facets * corners.mean(axis=1)).sum(axis=1))[:, None]
    areas = np.stack(
        [np.bincount(hull.simplices.ravel(), np.repeat(component / 3, 3), len(points)) for component in facets.T],
        axis=1,
    )
    if np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1).max() > widest:
        return None
    sizes = np.linalg.norm(facets, axis=1)
    return QuadratureRule(points, areas, values, float(np.sqrt(2 * np.average(sizes, weights=sizes))), 0.13)


def on_sphere(points: Array, values: Array, center: Array) -> QuadratureRule | None:
    """The Clenshaw-Curtis rule for points on full rings of one sphere, in equal steps from pole to pole; or else None."""
    theta, phi, radius = Sphere().coordinates(points - center)
    rings, ring = _levels(theta, 1e-5)
    if np.ptp(radius) > _ON_FACE * radius.max() or not np.allclose(rings, np.linspace(0, np.pi, rings.size), atol=1e-4):
        return None
    if (
        np.abs(np.bincount(ring, np.cos(phi)) + 1j * np.bincount(ring, np.sin(phi)))[1:-1].max(initial=1e-9)
        > _UNEVEN_RING
    ):
        return None
    areas = (points - center) * (radius * (sht.get_gridweights("CC", rings.size) / np.bincount(ring))[ring])[:, None]
    return QuadratureRule(points, areas, values, float(radius.max() * rings[1]), 0.4)


def _levels(values: Array, resolution: float) -> tuple[Array, Array]:
    """The distinct levels among `values` that agree to `resolution`, and each value's index among them."""
    order, level = np.argsort(values), np.empty(values.size, int)
    level[order] = np.cumsum(np.r_[0, np.diff(values[order]) > resolution])
    return np.bincount(level, values) / np.bincount(level), level
