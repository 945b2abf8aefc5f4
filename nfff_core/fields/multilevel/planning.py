"""Choosing the boxes' size, the levels and the buffer that cost least at a given accuracy."""

from dataclasses import dataclass

import numpy as np

from nfff_core.fields.multilevel.octree import Octree, interactions
from nfff_core.fields.multilevel.spectra import Directions, order_for
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_LEAF_WAVELENGTHS = (2.8, 2.0, 1.4, 1.0, 0.7, 0.5)
"""The sizes of the smallest boxes that are tried, each a half octave below the last."""
_LARGEST_BOX = 2 * np.pi * 24
"""The side in radians, 24 wavelengths, of the largest boxes that are chosen. Levels that the user sets may have four times that."""
_MOST_TOP_PAIRS = 2e7
"""The most pairs of boxes on the top level, since all of them are listed."""
_ONE_BUFFER_ABOVE, _TWO_BUFFERS_ABOVE = 3e-3, 1e-7
"""The accuracies down to which one and two buffer boxes serve. A finer accuracy takes three."""
NANOSECONDS = {"direct": 13.0, "leaf": 2.5, "translation": 2.2, "interpolation": 45.0, "translator": 0.01}
"""The time of each unit of work.

In order, the units are a pair of points; a point and a direction; a pair of boxes and a direction; a box and a direction;
and a term of a translator, which many products share.
"""


@dataclass(frozen=True)
class Plan:
    """The layout of a multilevel product.

    Attributes:
        grids: the directions of the plane waves on each level.
        far: on each level, the pairs (target box, source box) that exchange plane waves.
        near: the pairs on level 0 that are summed directly.
        buffer: the fewest boxes between a far pair.
        probe_dipoles: how many dipoles each target stands for in the direct sums.
    """

    targets: Octree
    sources: Octree
    grids: list[Directions]
    far: list[Array]
    near: Array
    buffer: int
    probe_dipoles: int

    @property
    def description(self) -> str:
        orders = [grid.order for grid, pairs in zip(self.grids, self.far) if len(pairs)]
        return (
            f"multilevel: {self.levels_in_use} levels in use, of orders {', '.join(map(str, orders)) or 'none'}; "
            f"{self.buffer} buffer boxes; smallest box {self.sources.size / (2 * np.pi):.2g} wavelengths"
        )

    @property
    def levels_in_use(self) -> int:
        return sum(len(pairs) > 0 for pairs in self.far)

    @property
    def cost(self) -> float:
        """About the seconds of one product on one core."""
        targets_in_box, sources_in_box = np.diff(self.targets.starts), np.diff(self.sources.starts)
        near_pairs = float(targets_in_box[self.near[:, 0]] @ sources_in_box[self.near[:, 1]])
        total = self.probe_dipoles * NANOSECONDS["direct"] * near_pairs
        total += NANOSECONDS["leaf"] * self.grids[0].count * float(targets_in_box.sum() + sources_in_box.sum())
        for level, (grid, pairs) in enumerate(zip(self.grids, self.far)):
            children = len(self.targets.cells[level - 1]) + len(self.sources.cells[level - 1]) if level else 0
            total += grid.count * (NANOSECONDS["translation"] * len(pairs) + NANOSECONDS["interpolation"] * children)
            total += NANOSECONDS["translator"] * grid.count * grid.order * min(len(pairs), 1000)
        return total / 1e9

    @property
    def memory(self) -> float:
        """About the bytes that the spectra and the translators take."""
        boxes = [len(targets) + len(sources) for targets, sources in zip(self.targets.cells, self.sources.cells)]
        return sum(
            grid.count * (64.0 * count + 16 * min(len(pairs), 1500))
            for grid, count, pairs in zip(self.grids, boxes, self.far)
        )


def make_plan(
    targets: Array,
    sources: Array,
    accuracy: float,
    levels: int | None = None,
    buffer: int | None = None,
    reach: float = 0.0,
    probe_dipoles: int = 1,
) -> Plan:
    """The cheapest plan that reaches a relative `accuracy`, for `targets` and `sources` (n, 3) in radians.

    Two boxes exchange plane waves if their centres are `buffer` + 1 sides apart or more. `reach` is the probe's radius.
    """
    corner = np.minimum(targets.min(axis=0), sources.min(axis=0))
    span = (np.maximum(targets.max(axis=0), sources.max(axis=0)) - corner).max()
    gap = buffer or _buffer_for(accuracy)

    def planned(size: float, count: int) -> Plan | None:
        """The plan with `count` levels whose smallest boxes have the side `size`; None if that is not feasible."""
        if size * 2 ** (count - 1) > 4 * _LARGEST_BOX:
            return None
        orders = [order_for(size * 2**level, reach, size * 2**level * (gap + 1), accuracy) for level in range(count)]
        if None in orders:
            return None
        trees = Octree.of(targets, corner, size, count), Octree.of(sources, corner, size, count)
        if len(trees[0].cells[-1]) * len(trees[1].cells[-1]) > _MOST_TOP_PAIRS:
            return None
        far, near = interactions(*trees, gap + 1)
        return Plan(*trees, [Directions(order or 0) for order in orders], far, near, gap, probe_dipoles)

    best: Plan | None = None
    for size in 2 * np.pi * np.array(_LEAF_WAVELENGTHS) * max(1.0, reach / 4):
        most = max(1, int(np.log2(min(span / (gap + 1), _LARGEST_BOX) / size + 1e-9)) + 1)
        plans = [planned(size, count) for count in ([levels] if levels else [most, most - 1]) if count]
        cheapest = min((plan for plan in plans if plan), key=lambda plan: plan.cost, default=None)
        if best and (cheapest is None or cheapest.cost > best.cost):
            break
        best = cheapest
    if best is None:
        raise InputError(
            f"The multilevel product cannot reach an accuracy of {accuracy:g} with {gap} buffer boxes and these levels. "
            "Allow more buffer boxes, leave the levels automatic, or ask for less accuracy."
        )
    return best


def _buffer_for(accuracy: float) -> int:
    """The fewest buffer boxes between a far pair that allow a relative `accuracy`."""
    if accuracy > _ONE_BUFFER_ABOVE:
        return 1
    if accuracy > _TWO_BUFFERS_ABOVE:
        return 2
    return 3
