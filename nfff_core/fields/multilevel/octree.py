"""Points sorted into the boxes of an octree, and which boxes of two such trees interact on which level."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nfff_core.model.basics import Array

_BITS = np.array([4, 2, 1])


@dataclass(frozen=True)
class Octree:
    """Only boxes that hold points exist. Level 0 has the smallest, of side `size`; all trees share their corners."""

    corner: Array
    size: float
    order: Array
    """Sorts the points by box."""
    starts: Array
    """Where each box of level 0 begins in that order, and the end."""
    cells: list[Array]
    """Each level's boxes, as whole multiples of their side."""
    parents: list[Array]

    @classmethod
    def of(cls, points: Array, corner: Array, size: float, levels: int) -> Self:
        cells, box_of = _distinct(np.floor((points - corner) / size).astype(np.int64))
        tree = cls(
            corner, size, np.argsort(box_of, kind="stable"), np.r_[0, np.cumsum(np.bincount(box_of))], [cells], []
        )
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
        return (self.cells[level] & 1) @ _BITS


def octant_offsets() -> Array:
    """From a box's centre to its children's, in sides of a child."""
    return ((np.arange(8)[:, None] & _BITS) > 0) - 0.5


def interactions(targets: Octree, sources: Octree, apart: float) -> tuple[list[Array], Array]:
    """The pairs of boxes to translate between on each level, and the neighbours on level 0 that are left over."""
    pairs = np.indices((len(targets.cells[-1]), len(sources.cells[-1]))).reshape(2, -1).T
    far = []
    for level in reversed(range(len(targets.cells))):
        distant = ((targets.cells[level][pairs[:, 0]] - sources.cells[level][pairs[:, 1]]) ** 2).sum(axis=1) >= apart**2
        far.append(pairs[distant])
        pairs = pairs[~distant]
        for column, tree in enumerate((targets, sources) if level else ()):
            pairs = _with_children(pairs, column, tree.parents[level - 1])
    return far[::-1], pairs


def _with_children(pairs: Array, column: int, parent: Array) -> Array:
    counts, children = np.bincount(parent), np.argsort(parent, kind="stable")
    repeats = counts[pairs[:, column]]
    pairs = np.repeat(pairs, repeats, axis=0)
    within = np.arange(len(pairs)) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    pairs[:, column] = children[(np.cumsum(counts) - counts)[pairs[:, column]] + within]
    return pairs


def _distinct(cells: Array) -> tuple[Array, Array]:
    low = cells.min(axis=0)
    keys = np.ravel_multi_index(tuple((cells - low).T), tuple(cells.max(axis=0) - low + 1))
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return cells[first], group
