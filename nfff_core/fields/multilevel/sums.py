"""The fields of many dipoles at many points: aggregation, translation and disaggregation, and direct sums between neighbours."""

from itertools import pairwise

import numpy as np

from nfff_core.fields.multilevel import kernels
from nfff_core.fields.multilevel.octree import Octree, octant_offsets
from nfff_core.fields.multilevel.planning import NANOSECONDS, Plan, make_plan
from nfff_core.fields.multilevel.spectra import Interpolation
from nfff_core.model.basics import Array
from nfff_core.model.limits import machine_memory, require_memory

DIRECT_PAIRS = 1e8
"""Up to this many pairs of a source and a point are summed directly. That takes about a second, as planning an octree would."""


class FarSum:
    """From the spectra of the smallest source boxes to those arriving at the smallest target boxes."""

    def __init__(self, plan: Plan) -> None:
        advice = "Ask for less --accuracy, or set fewer --levels."
        require_memory(plan.memory, "The multilevel product", plan.targets.starts[-1], "readings", advice)
        self._plan = plan
        self._top = max((level for level, pairs in enumerate(plan.far) if len(pairs)), default=0)
        grids = plan.grids[: self._top + 1]
        self._steps = [Interpolation(coarse, fine, coarse.order) for coarse, fine in pairwise(grids)]
        sizes = plan.sources.size * 2.0 ** np.arange(len(grids))
        self._shifts = [np.exp(1j * size * octant_offsets() @ fine.frame[6:]) for size, fine in zip(sizes, grids[1:])]
        self._pairs, self._tables = [], []
        for level, (grid, size, pairs) in enumerate(zip(grids, sizes, plan.far)):
            offsets = plan.targets.cells[level][pairs[:, 0]] - plan.sources.cells[level][pairs[:, 1]]
            # Pairs with the same offset share a translator. Its three whole numbers are packed into 20 bits each.
            keys = (offsets + 2**19) @ (2**40, 2**20, 1)
            _, first, translator_of = np.unique(keys, return_index=True, return_inverse=True)
            self._pairs.append(np.c_[pairs, translator_of][np.lexsort(pairs.T[::-1])].astype(np.int32))
            self._tables.append(grid.translators(size * offsets[first]))

    def apply(self, spectra: Array, back: bool) -> Array:
        """The spectra that arrive at the target boxes, from the source boxes' `spectra`; or with `back`, the adjoint."""
        start, end = (self._plan.targets, self._plan.sources) if back else (self._plan.sources, self._plan.targets)
        arriving = []
        for level, (pairs, table) in enumerate(zip(self._pairs, self._tables)):
            if level > 0:
                spectra = self._aggregated(start, level - 1, spectra)
            arriving.append(np.zeros((len(end.cells[level]), *spectra.shape[1:]), complex))
            pairs = np.ascontiguousarray(pairs[:, [1, 0, 2]]) if back else pairs
            count = spectra.shape[2]
            sign = -1.0 if back else 1.0
            kernels.in_parts(kernels.translate, count, len(pairs) * count, pairs, table, sign, spectra, arriving[-1])
        for level in reversed(range(self._top)):
            above = arriving.pop()
            octants = end.octants(level)
            for octant in np.unique(octants):
                in_octant = octants == octant
                arriving[-1][in_octant] += self._steps[level].adjoint(
                    above[end.parents[level][in_octant]] * self._shifts[level][octant].conj()
                )
        return arriving[0]

    def _aggregated(self, tree: Octree, level: int, spectra: Array) -> Array:
        """The spectra of the boxes one level up, from the `spectra` of their children on `level`."""
        above = np.zeros((len(tree.cells[level + 1]), 2, self._plan.grids[level + 1].count), complex)
        octants = tree.octants(level)
        for octant in np.unique(octants):
            in_octant = octants == octant
            above[tree.parents[level][in_octant]] += (
                self._steps[level].forward(spectra[in_octant]) * self._shifts[level][octant]
            )
        return above


class NearSum:
    """Direct sums between the `pairs` of (target box, source box). The points are sorted by box, and `starts` bound them."""

    def __init__(self, points: tuple[Array, Array], starts: tuple[Array, Array], pairs: Array) -> None:
        self._points, self._starts = points, starts
        self._work = float(np.diff(starts[0])[pairs[:, 0]] @ np.diff(starts[1])[pairs[:, 1]])
        self._spans = [self._joined(pairs, starts), self._joined(pairs[:, ::-1], starts[::-1])]

    def apply(self, q: Array, back: bool) -> Array:
        """The fields E_h at the targets, from the sources' `q`; or with `back`, the adjoint.

        The kernel's transpose is itself with the two points exchanged, so the adjoint needs no other kernel.
        """
        targets, sources = self._points[::-1] if back else self._points
        side = 1 if back else 0
        boxes = self._starts[side]
        field = np.zeros((len(targets), 2, 3), complex)
        real_rows = np.ascontiguousarray((q.conj() if back else q).reshape(-1, 6).view(float).T)
        arguments = targets, boxes, *self._spans[side], np.ascontiguousarray(sources.T), real_rows, field
        kernels.in_parts(kernels.direct, len(boxes) - 1, self._work, *arguments)
        return field.conj() if back else field

    @staticmethod
    def _joined(pairs: Array, starts: tuple[Array, ...]) -> tuple[Array, Array]:
        """The `offsets` and `spans` of `kernels.direct`. Consecutive source boxes share a span, since long loops are faster."""
        pairs = pairs[np.lexsort(pairs.T[::-1])]
        starts_a_run = np.r_[True, (np.diff(pairs, axis=0) != (0, 1)).any(axis=1)][: len(pairs)]
        spans = np.c_[starts[1][pairs[starts_a_run, 1]], starts[1][pairs[np.roll(starts_a_run, -1), 1] + 1]]
        return np.searchsorted(pairs[starts_a_run, 0], np.arange(len(starts[0]))), spans


class DirectSum:
    """The fields E_h (targets, 2, 3) from the sources q (sources, 2, 3), pair by pair."""

    def __init__(self, targets: Array, sources: Array) -> None:
        # Each set of points is cut into up to 16 runs, which stand for boxes so that the threads can share the work.
        starts = [np.unique(np.linspace(0, len(points), 17).astype(int)) for points in (targets, sources)]
        pairs = np.indices((len(starts[0]) - 1, len(starts[1]) - 1)).reshape(2, -1).T
        self._near = NearSum(
            (np.ascontiguousarray(targets), np.ascontiguousarray(sources)), (starts[0], starts[1]), pairs
        )

    def apply(self, q: Array, back: bool = False) -> Array:
        return self._near.apply(np.ascontiguousarray(q, complex), back)


class MultilevelSum:
    """The product of `DirectSum` to the accuracy of the `plan`, in about N log N operations."""

    def __init__(self, targets: Array, sources: Array, plan: Plan) -> None:
        self.plan = plan
        self._trees = plan.targets, plan.sources
        self._far = FarSum(plan)
        points = targets, sources
        self._offsets = [tree.offsets(positions) for tree, positions in zip(self._trees, points)]
        ordered = [positions[tree.order] for tree, positions in zip(self._trees, points)]
        self._near = NearSum((ordered[0], ordered[1]), (self._trees[0].starts, self._trees[1].starts), self.plan.near)

    def apply(self, q: Array, back: bool = False) -> Array:
        start, end = (0, 1) if back else (1, 0)
        q = np.ascontiguousarray(q[self._trees[start].order], complex)
        arriving = self._far.apply(leaf_spectra(self.plan, self._trees[start], self._offsets[start], q), back)
        field = leaf_fields(self.plan, self._trees[end], self._offsets[end], arriving) + self._near.apply(q, back)
        return unsorted(field, self._trees[end])


def leaf_spectra(plan: Plan, tree: Octree, offsets: Array, q: Array) -> Array:
    """The plane-wave spectrum (boxes, 2, directions) that the sources `q` in each smallest box radiate."""
    grid = plan.grids[0]
    spectra = np.empty((len(tree.cells[0]), 2, grid.count), complex)
    kernels.in_parts(kernels.radiate, len(spectra), len(q) * grid.count, tree.starts, offsets, q, grid.frame, spectra)
    return spectra


def leaf_fields(plan: Plan, tree: Octree, offsets: Array, spectra: Array) -> Array:
    """The fields E_h (points, 2, 3) that the `spectra` arriving at the smallest boxes give at their points."""
    grid = plan.grids[0]
    field = np.empty((len(offsets), 2, 3), complex)
    kernels.in_parts(
        kernels.receive, len(spectra), len(field) * grid.count, tree.starts, offsets, field, grid.frame, spectra
    )
    return field


def unsorted(values: Array, tree: Octree) -> Array:
    """`values` that are in the order of a `tree`'s boxes, in the points' first order again."""
    restored = np.empty_like(values)
    restored[tree.order] = values
    return restored


def point_sum(targets: Array, sources: Array, accuracy: float) -> DirectSum | MultilevelSum:
    """The direct or the multilevel sum, whichever is quicker for a single product and fits in memory."""
    pairs = len(targets) * len(sources)
    plan = make_plan(targets, sources, accuracy) if pairs > DIRECT_PAIRS else None
    if plan is None or plan.cost > 1e-9 * NANOSECONDS["direct"] * pairs or plan.memory > machine_memory() / 2:
        return DirectSum(targets, sources)
    return MultilevelSum(targets, sources, plan)
