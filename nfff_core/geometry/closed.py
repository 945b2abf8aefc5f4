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
"""A face's grid may stop this many steps short of an edge. A grid at the middles of its cells stops 0.5 short."""
_LEAST_RADIUS = 0.1
"""A point nearer to the middle than this share of the surface's width lies inside the surface, and not on it."""
_UNEVEN_RING = 1e-2
"""The unit vectors exp(j phi) of a full ring in equal steps sum to less than this."""
_FINEST_ON_BOX, _FINEST_ON_TRIANGLES, _FINEST_ON_SPHERE = 0.27, 0.13, 0.4
"""The step in wavelengths up to which each rule is good to about -35 dB."""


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
    resolution = _ON_FACE * (high - low).max()
    if (high - low).min() <= resolution:
        return None
    used = np.zeros(len(points), bool)
    faces = []
    step = 0.0
    for axis in range(3):
        others = [other for other in range(3) if other != axis]
        for outward, side in ((-1, low[axis]), (1, high[axis])):
            face = np.flatnonzero(np.abs(points[:, axis] - side) <= resolution)
            grid = _full_grid(points[face][:, others], values[face], resolution)
            if grid is None:
                return None
            lines, field = grid
            used[face] = True
            gauss_nodes, gauss_weights = [], []
            for index, (line, other) in enumerate(zip(lines, others)):
                widest_step = np.diff(line).max()
                step = max(step, widest_step)
                if max(line[0] - low[other], high[other] - line[-1]) > _EDGE_GAP * widest_step:
                    return None
                nodes, weights = _gauss_rule(low[other], high[other], count=int(1.2 * line.size) + 4)
                spline_degree = 5 if line.size > 5 else 3
                field = scipy.interpolate.make_interp_spline(line, field, spline_degree, axis=index)(nodes)
                gauss_nodes.append(nodes)
                gauss_weights.append(weights)
            places = np.full((*field.shape[:2], 3), side)
            places[..., others] = np.stack(np.meshgrid(*gauss_nodes, indexing="ij"), axis=-1)
            areas = np.zeros((*field.shape[:2], 3))
            areas[..., axis] = outward * np.outer(gauss_weights[0], gauss_weights[1])
            faces.append([array.reshape(-1, array.shape[-1]) for array in (places, areas, field)])
    nodes, areas, field = map(np.concatenate, zip(*faces))
    return QuadratureRule(nodes, areas, field, step, _FINEST_ON_BOX) if used.all() else None


def _full_grid(places: Array, values: Array, resolution: float) -> tuple[tuple[Array, Array], Array] | None:
    """The two lines of the grid that `places` (n, 2) fill, and the `values` on it; None unless each node has a single place."""
    first, row = _levels(places[:, 0], resolution)
    second, column = _levels(places[:, 1], resolution)
    if min(first.size, second.size) < _FEWEST_ROWS:
        return None
    occupied_nodes = np.unique(row * second.size + column).size
    if not first.size * second.size == occupied_nodes == len(places):
        return None
    field = np.empty((first.size, second.size, values.shape[1]), complex)
    field[row, column] = values
    return (first, second), field


def _gauss_rule(low: float, high: float, count: int) -> tuple[Array, Array]:
    """The `count` Gauss-Legendre nodes from `low` to `high`, and their weights."""
    unit, weights = np.polynomial.legendre.leggauss(count)
    half = (high - low) / 2
    return low + half * (unit + 1), half * weights


def on_triangles(points: Array, values: Array, widest: float) -> QuadratureRule | None:
    """The rule for points that close a surface which is star-shaped about its middle, in triangles with sides below `widest`;
    or None.
    """
    offsets = points - (points.min(axis=0) + points.max(axis=0)) / 2
    sizes = np.linalg.norm(offsets / np.maximum(np.ptp(points, axis=0), 1e-300), axis=1)
    if sizes.min() < _LEAST_RADIUS:
        return None
    # Projected on a sphere, every point is on the convex hull, whose faces then triangulate the surface.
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
    facet_areas = np.linalg.norm(facets, axis=1)
    step = float(np.sqrt(2 * np.average(facet_areas, weights=facet_areas)))
    return QuadratureRule(points, areas, values, step, _FINEST_ON_TRIANGLES)


def on_sphere(points: Array, values: Array, center: Array) -> QuadratureRule | None:
    """The Clenshaw-Curtis rule for points on full rings of one sphere, in equal steps from pole to pole; or else None."""
    theta, phi, radius = Sphere().coordinates(points - center)
    rings, ring = _levels(theta, 1e-5)
    if np.ptp(radius) > _ON_FACE * radius.max() or not np.allclose(rings, np.linspace(0, np.pi, rings.size), atol=1e-4):
        return None
    ring_sums = np.bincount(ring, np.cos(phi)) + 1j * np.bincount(ring, np.sin(phi))
    # The first and the last ring are the poles, where phi means nothing.
    if np.abs(ring_sums)[1:-1].max(initial=1e-9) > _UNEVEN_RING:
        return None
    areas = (points - center) * (radius * (sht.get_gridweights("CC", rings.size) / np.bincount(ring))[ring])[:, None]
    return QuadratureRule(points, areas, values, float(radius.max() * rings[1]), _FINEST_ON_SPHERE)


def _levels(values: Array, resolution: float) -> tuple[Array, Array]:
    """The distinct levels among `values` that agree to `resolution`, and each value's index among them."""
    order = np.argsort(values)
    level = np.empty(values.size, int)
    level[order] = np.cumsum(np.r_[0, np.diff(values[order]) > resolution])
    return np.bincount(level, values) / np.bincount(level), level
