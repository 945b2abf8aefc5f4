"""How a set of points covers a surface: its lattice, its spacing and its outline."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from nfff_core.geometry.lattice import Lattice, find_lattice, widest_gap
from nfff_core.geometry.surfaces import Surface
from nfff_core.model.basics import Array

REGULAR_TOLERANCE = 1e-3
"""How far a point of a regular grid may stray: in steps along the surface, in radians of phase across it."""
_LEAST_FILLED = 0.75
"""The share of its nodes that a grid must have points on. Sparser points are taken as scattered."""
_POINTS_PER_ROW = 4
"""The fewest points a row, on average, for equal steps along one coordinate alone to count as rows."""
_SPACING_SAMPLES, _SPACING_NEIGHBOURS = 1500, 16
"""The spacing is estimated at this many random points, each from this many of its neighbours."""
_HOLE_CANDIDATES = 4000
"""The number of random centres that are tried in the search for the largest hole."""


@dataclass(frozen=True)
class Layout:
    """Distinct `points` (n, 3) near `surface`; `nominal` holds where they were meant to be, if that is known."""

    surface: Surface
    points: Array
    nominal: Array | None = None

    @cached_property
    def coordinates(self) -> tuple[Array, Array, Array]:
        """u, v and the distance of each point, in the surface's coordinates."""
        return self.surface.coordinates(self.points)

    @property
    def u(self) -> Array:
        return self.coordinates[0]

    @property
    def v(self) -> Array:
        return self.coordinates[1]

    @property
    def distance(self) -> Array:
        return self.coordinates[2]

    @cached_property
    def mean_distance(self) -> float:
        return float(self.distance.mean())

    @cached_property
    def lattices(self) -> tuple[Lattice | None, Lattice | None]:
        """The lattice along u and that along v, from the nominal points if there are any; None where the steps are not equal."""
        u, v, _ = self.coordinates if self.nominal is None else self.surface.coordinates(self.nominal)
        wraps_u, wraps_v = self.surface.wraps
        return find_lattice(u, wraps_u), find_lattice(v[~self.surface.on_axis(u, v)], wraps_v)

    @cached_property
    def flat(self) -> Array:
        """The points moved onto the surface at their mean distance."""
        return self.surface.flatten(self.u, self.v, self.mean_distance)

    @cached_property
    def tree(self) -> KDTree:
        """A k-d tree of the `flat` points."""
        return KDTree(self.flat, balanced_tree=False, compact_nodes=False)

    @cached_property
    def spacing(self) -> float:
        """The side in metres of the square that a point stands for: the median over the scan's area."""
        neighbours = min(_SPACING_NEIGHBOURS, len(self.points) - 1)
        sample = np.random.default_rng(0).permutation(len(self.points))[:_SPACING_SAMPLES]
        reach = self.tree.query(self.flat[sample], k=neighbours + 1)[0][:, 1:]
        # The j-th neighbour of a point in an even cloud lies where a disc holds j + 1/2 cells.
        area = np.sort(np.pi * (reach**2).sum(axis=1) / (np.arange(1, neighbours + 1) + 0.5).sum())
        area = area[: max(1, int(0.98 * area.size))]
        return float(np.sqrt(area[np.searchsorted(np.cumsum(area), area.sum() / 2)]))

    @cached_property
    def steps(self) -> tuple[float, float]:
        """The step along u and along v that limits the modes, each in its coordinate's unit."""
        if self.grid is not None:
            return self.grid[0].step, self.grid[1].step
        scales = [self.mean_distance if angular else 1.0 for angular in self.surface.angular]
        along_u, along_v = self.lattices
        step_u, step_v = self.spacing / scales[0], self.spacing / scales[1]
        cell = step_u * step_v
        if along_u and along_v:
            # A grid from which most points are missing is as sparse one way as the other.
            return max(along_u.step, step_u), max(along_v.step, step_v)
        # Rows at equal steps fix one limit, and the density then fixes the other.
        if along_u and self._is_crowded(along_u.count):
            return along_u.step, cell / along_u.step
        if along_v and self._is_crowded(along_v.count):
            return cell / along_v.step, along_v.step
        return step_u, step_v

    @cached_property
    def grid(self) -> tuple[Lattice, Lattice] | None:
        """The lattices along u and v, if the points fill most of their product."""
        along_u, along_v = self.lattices
        return (along_u, along_v) if along_u and along_v and self._filled_share >= _LEAST_FILLED else None

    @property
    def is_full(self) -> bool:
        """Whether no node of the grid lacks its point."""
        return self.grid is not None and self._filled_share >= 1

    @cached_property
    def _filled_share(self) -> float:
        """The share of the lattices' nodes that have a point, without those on the axis."""
        along_u, along_v = self.lattices
        assert along_u and along_v
        u, v, _ = self.coordinates if self.nominal is None else self.surface.coordinates(self.nominal)
        nodes = self.surface.tidy_rows(along_u.nodes, along_u.step)
        row = along_u.index(u)
        is_off_axis = ~self.surface.on_axis(nodes, nodes)
        occupied = np.sort((row * along_v.count + along_v.index(v))[is_off_axis[row]])
        return (np.count_nonzero(np.diff(occupied)) + 1) / max(1, is_off_axis.sum() * along_v.count)

    def is_regular(self, wavenumber: float) -> bool:
        """Whether every point sits on a node of the grid, on one surface."""
        return bool(wavenumber * np.ptp(self.distance) <= 2 * REGULAR_TOLERANCE and self._is_on_the_nodes)

    @cached_property
    def _is_on_the_nodes(self) -> bool:
        if self.grid is None:
            return False
        off_axis = ~self.surface.on_axis(self.u, self.v)
        return max(self.grid[0].deviation(self.u), self.grid[1].deviation(self.v[off_axis])) <= REGULAR_TOLERANCE

    def extent(self, axis: int) -> tuple[float, float]:
        """The middle and the width, counting half a step at each end, along an axis that does not wrap."""
        if self.grid is not None:
            return self.grid[axis].middle, self.grid[axis].count * self.grid[axis].step
        values = self.coordinates[axis]
        return float(values.min() + values.max()) / 2, float(np.ptp(values)) + self.steps[axis]

    @cached_property
    def largest_hole(self) -> tuple[float, Array]:
        """The radius and centre of the widest empty disc within the outline of a plane or an unrolled cylinder, by a random
        search.
        """
        u = self.u
        if self.surface.wraps[0]:
            begin, gap = widest_gap(u)
            u = (u - begin - gap / 2) % (2 * np.pi) + begin + gap / 2
        chart = np.stack([u, self.v], axis=1)
        hull_edges = ConvexHull(chart, qhull_options="QJ").equations
        candidates = np.random.default_rng(0).uniform(chart.min(axis=0), chart.max(axis=0), (_HOLE_CANDIDATES, 2))
        candidates = candidates[(candidates @ hull_edges[:, :2].T + hull_edges[:, 2] <= 0).all(axis=1)]
        centres = self.surface.flatten(candidates[:, 0], candidates[:, 1], self.mean_distance)
        radii = self.tree.query(centres)[0]
        return float(radii.max()), centres[radii.argmax()]

    def _is_crowded(self, rows: int) -> bool:
        """Whether the points are enough to lie on that many `rows` by design."""
        return len(self.points) >= _POINTS_PER_ROW * rows


def distinct_rows(rows: Array, resolution: float) -> tuple[Array, Array]:
    """The first row of each group that agrees to `resolution`, in their order, and each row's group."""
    keys = np.rint(np.ascontiguousarray(rows.T) / resolution).astype(np.int64)
    # One sort of a hash is several times faster than a sort for each column, and nearly always enough.
    hashes = np.zeros(len(rows), np.int64)
    for column in keys:
        # Added, since with an exclusive or the mirror images in a regular grid would have one hash.
        hashes = (hashes + column + (hashes >> 29)) * 0x2545F4914F6CDD1D
    order = np.argsort(hashes)
    is_new = np.r_[True, np.diff(hashes[order]) != 0]
    repeats = np.flatnonzero(~is_new)
    has_collision = (keys[:, order[repeats]] != keys[:, order[repeats - 1]]).any()
    if has_collision:
        order = np.lexsort(keys)
        is_new = np.r_[True, np.diff(keys[:, order]).any(axis=0)]
    first = np.minimum.reduceat(order, np.flatnonzero(is_new))
    is_first = np.zeros(len(rows), bool)
    is_first[first] = True
    # The groups are renumbered from the sorted order to that of their first rows.
    group_numbers = (np.cumsum(is_first) - 1)[first]
    group = np.empty(len(rows), int)
    group[order] = group_numbers[np.cumsum(is_new) - 1]
    return np.flatnonzero(is_first), group
