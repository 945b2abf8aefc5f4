"""Points sorted into the boxes of an octree, and which boxes of two such trees interact on which level."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nfff_core.model.basics import Array

_BITS = np.array([4, 2, 1])
"""What x, y and z each add to the number of an octant."""


@dataclass(frozen=True)
class Octree:
    """Points in nested boxes, of which only those that hold points exist.

    Level 0 has the smallest boxes, of side `size`. Trees with the same `corner` share their boxes' corners.
    """

    corner: Array
    size: float
    order: Array
    """The permutation that sorts the points by box."""
    starts: Array
    """Where each box of level 0 begins in that order, and the end."""
    cells: list[Array]
    """Each level's boxes, as whole multiples of their side."""
    parents: list[Array]
    """For each level but the top, the index of each box's parent."""

    @classmethod
    def of(cls, points: Array, corner: Array, size: float, levels: int) -> Self:
        cells, box_of = _distinct(np.floor((points - corner) / size).astype(np.int64))
        order = np.argsort(box_of, kind="stable")
        starts = np.r_[0, np.cumsum(np.bincount(box_of))]
        tree = cls(corner, size, order, starts, cells=[cells], parents=[])
        for _ in range(levels - 1):
            cells, parent = _distinct(cells >> 1)
            tree.cells.append(cells)
            tree.parents.append(parent)
        return tree

    def offsets(self, points: Array) -> Array:
        """The sorted points, from the centres of their boxes."""
        return (
            points[self.order]
            - self.corner
            - self.size * (np.repeat(self.cells[0], np.diff(self.starts), axis=0) + 0.5)
        )

    def octants(self, level: int) -> Array:
        """Which of its parent's eight children each box of a `level` is."""
        return (self.cells[level] & 1) @ _BITS


def octant_offsets() -> Array:
    """The vectors (8, 3) from a box's centre to its children's, in sides of a child."""
    return ((np.arange(8)[:, None] & _BITS) > 0) - 0.5


def interactions(targets: Octree, sources: Octree, apart: float) -> tuple[list[Array], Array]:
    """The pairs of boxes to translate between on each level, and the neighbours on level 0 that are left over."""
    pairs = np.indices((len(targets.cells[-1]), len(sources.cells[-1]))).reshape(2, -1).T
    far = []
    for level in reversed(range(len(targets.cells))):
        distant = ((targets.cells[level][pairs[:, 0]] - sources.cells[level][pairs[:, 1]]) ** 2).sum(axis=1) >= apart**2
        far.append(pairs[distant])
        pairs = pairs[~distant]
        if level > 0:
            for column, tree in enumerate((targets, sources)):
                pairs = _with_children(pairs, column, tree.parents[level - 1])
    return far[::-1], pairs


def _with_children(pairs: Array, column: int, parent: Array) -> Array:
    """The `pairs` with each box in that `column` replaced by all of its children, a row for each."""
    counts = np.bincount(parent)
    children = np.argsort(parent, kind="stable")
    repeats = counts[pairs[:, column]]
    pairs = np.repeat(pairs, repeats, axis=0)
    within = np.arange(len(pairs)) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    pairs[:, column] = children[(np.cumsum(counts) - counts)[pairs[:, column]] + within]
    return pairs


def _distinct(cells: Array) -> tuple[Array, Array]:
    """The distinct rows of whole numbers in `cells`, and each row's index among them."""
    low = cells.min(axis=0)
    keys = np.ravel_multi_index(tuple((cells - low).T), tuple(cells.max(axis=0) - low + 1))
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return cells[first], group
