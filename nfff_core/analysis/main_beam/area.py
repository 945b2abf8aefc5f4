"""The main beam of a pattern that covers an area."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy
from scipy import ndimage, sparse

from nfff_core.analysis.cuts import great_circle
from nfff_core.analysis.interpolation import Sampler
from nfff_core.analysis.main_beam.base import FORWARD, NO_FIELD, PAST_THE_BORDER, TIE, Beam, UndefinedError, neighbours
from nfff_core.analysis.main_beam.conditioning import ConditionedPattern
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array, power_db

_MOST_MOVES = 8
"""The most moves of a patch up a slope before it shrinks. A long, oblique beam has its top some cells from the best node."""
_ROUGH, _SLIGHTLY_ROUGH = 1e-3, 1e-6
"""A pattern of more roughness than these is searched in a quarter, and in half, of its step, so that no lobe slips between."""
_MOST_NODES = 3e6
"""The most nodes in the search grid, which bounds its memory."""
_NEARLY_EQUAL = 0.97
"""Local maxima within this factor in power may be equal, since the grid's nodes miss their tops."""
_STRONGER_OUTSIDE = 1.3
"""If directions that are not valid have this many times the greatest valid power, the true peak lies among them."""
_ONE_DB_DOWN = 0.8
"""A valid region that ends above this share of the peak's power has cut the beam off."""


@dataclass(frozen=True)
class _Grid:
    """The power on a grid that is fine enough to show every lobe. It is -1 where it is not valid."""

    sampler: Sampler
    theta: Array
    phi: Array
    outward: Array
    field: Array
    power: Array
    subdivisions: int
    """The number of its steps in each step of the pattern."""

    @classmethod
    def of(cls, sampler: Sampler) -> Self:
        """The search grid of a `sampler`: the rougher its pattern, the finer."""
        if sampler.roughness > _ROUGH:
            subdivisions = 4
        elif sampler.roughness > _SLIGHTLY_ROUGH:
            subdivisions = 2
        else:
            subdivisions = 1
        subdivisions = max(1, min(subdivisions, int((_MOST_NODES / (sampler.theta.size * sampler.phi.size)) ** 0.5)))
        theta = _divided(sampler.theta, subdivisions)
        if sampler.closed:
            phi = _divided(np.r_[sampler.phi, sampler.phi[0] + 2 * np.pi], subdivisions)[:-1]
        else:
            phi = _divided(sampler.phi, subdivisions)
        field, valid = sampler.on_grid(theta, phi)
        power = np.where(valid, (np.abs(field) ** 2).sum(axis=-1), -1)
        return cls(sampler, theta, phi, direction(theta[:, None], phi), field, power, subdivisions)

    @cached_property
    def _poles(self) -> Array:
        """The rows at a pole, or so near to one that their nodes are neighbours across it."""
        ends, steps = np.array([0, self.theta.size - 1]), np.diff(self.theta)[[0, -1]]
        return ends[np.sin(self.theta[ends]) < (0.6 * steps * self.subdivisions if self.sampler.closed else 1e-6)]

    def _neighbourhood_max(self, values: Array, outside: float) -> Array:
        """The largest value round each node."""
        padded = np.pad(values, ((1, 1), (0, 0)), constant_values=outside)
        for row in self._poles:
            # A row on the pole is a single direction, whose neighbours are the next ring.
            next_ring = row - 1 if row else 1
            neighbouring_row = next_ring if np.sin(self.theta[row]) < 1e-6 else row
            padded[-1 if row else 0] = values[neighbouring_row].max()
        modes = "nearest", "wrap" if self.sampler.closed else "constant"
        return ndimage.maximum_filter(padded, 3, mode=modes, cval=outside)[1:-1]

    @cached_property
    def tops(self) -> Array:
        """True at the local maxima of the power."""
        return (self.power > 0) & (self.power >= (1 - 1e-9) * self._neighbourhood_max(self.power, -1))

    @cached_property
    def border(self) -> Array:
        """True at the nodes beside an edge of the grid or a direction that is not valid."""
        return self._neighbourhood_max((self.power < 0).astype(float), 1) > 0

    def joined(self, node: tuple[int, ...], level: float) -> Array:
        """The nodes that can be reached from `node` without going below `level`."""
        labels, count = ndimage.label(self.power >= level, np.ones((3, 3)))
        # Regions that meet at a pole, or across the seam in phi, are linked in a graph of their labels.
        seams = [(labels[row], np.full(labels.shape[1], labels[row].max())) for row in self._poles]
        if self.sampler.closed:
            seams.append((labels[:, 0], labels[:, -1]))
        ends = np.hstack([np.zeros((2, 0), int), *map(np.stack, seams)])
        ends = ends[:, ends.all(axis=0)]
        links = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(count + 1, count + 1))
        groups = sparse.csgraph.connected_components(links, directed=False)[1][labels]
        return (groups == groups[node]) & (labels > 0)

    def highest(self, among: Array) -> tuple[int, ...]:
        """The strongest node `among` some. Of equals, it is the nearest to +z and then to phi = 0."""
        power = np.where(among, self.power, -1)
        return tuple(map(int, np.unravel_index(np.argmax(power >= TIE * power.max()), power.shape)))

    def refined_top(self, node: tuple[int, ...]) -> tuple[Array, float]:
        """The top near a node, by ever finer patches on the tangent plane, so that a pole is no obstacle."""
        best = self.outward[node]
        top = float(self.power[node])
        moves = 0
        along, across = (np.diff(axis)[max(0, at - 1) : at + 1].max() for axis, at in zip((self.theta, self.phi), node))
        reach = cell = np.array([along, max(across * np.sin(self.theta[node[0]]), min(along, across))])
        offsets = np.stack(np.meshgrid(*[np.linspace(-1, 1, 7)] * 2), axis=-1).reshape(-1, 2)
        while reach.max() > 2e-4 * self.sampler.step / self.subdivisions:
            patch = best + (reach * offsets) @ Sphere().frame(*Sphere().coordinates(best[None])[:2])[0, :2]
            patch /= np.linalg.norm(patch, axis=1, keepdims=True)
            power = np.nan_to_num(self.sampler.power(patch))
            # The nearest of equals, or a ring-shaped top would send the search round it.
            index = np.argmax(power * (1 - 1e-6 * ((reach * offsets / (self.subdivisions * cell)) ** 2).sum(axis=1)))
            best, top = patch[index], float(power[index])
            is_at_edge = np.abs(offsets[index]).max() >= 1
            if is_at_edge:
                moves += 1
            if not is_at_edge or moves > _MOST_MOVES:
                reach = reach / 3
        return best, top


def _divided(nodes: Array, subdivisions: int) -> Array:
    """The `nodes` with each step divided into so many equal ones."""
    return np.interp(np.arange((nodes.size - 1) * subdivisions + 1) / subdivisions, np.arange(nodes.size), nodes)


class AreaBeam(Beam):
    """The peak and the lobes of a pattern over an area. They are sought on a fine grid, and refined between its nodes."""

    def __init__(self, pattern: ConditionedPattern) -> None:
        super().__init__(pattern)
        sampler = self._sampler
        if not sampler.fills_area:
            raise UndefinedError(
                "The pattern's directions are too few or too far apart to show its beam. Use a finer step."
            )
        self._grid = grid = _Grid.of(sampler)
        if grid.power.max() <= 0:
            raise UndefinedError(NO_FIELD)
        inner = grid.tops & ~grid.border & (grid.power > _NEARLY_EQUAL * grid.power.max())
        if not inner.any() or (np.abs(grid.field) ** 2).sum(axis=-1).max() > _STRONGER_OUTSIDE * grid.power.max():
            raise UndefinedError(PAST_THE_BORDER)
        self._node = grid.highest(inner)
        # A coarse grid may have missed the top of an equal lobe.
        rivals = grid.tops & ~grid.border & (grid.power > 0.5 * grid.power.max()) & ~self._lobe(0.5)
        self.peak, self.power = grid.refined_top(self._node)
        if rivals.any():
            rival_node = grid.highest(rivals)
            rival_peak, rival_power = grid.refined_top(rival_node)
            if TIE * rival_power > self.power:
                self._node, self.peak, self.power = rival_node, rival_peak, rival_power
        self.field = sampler.at(self.peak[None])[0][0]
        # Truncation bends a beam that points past the scan back into a false top just inside the border.
        for axis in self._axes(0):
            if any(self._is_cut_off(side) and self._reach(-side, 0.5) < np.pi / 2 for side in (axis, -axis)):
                raise UndefinedError(PAST_THE_BORDER)

    def _axes(self, phi: float) -> Array:
        """Two unit vectors across the beam: along theta and phi, or near a pole along and across the plane `phi`."""
        along_theta, along_phi, _ = Sphere().frame(np.array(self.theta), np.array(self.phi))
        if not self.near_pole:
            return np.stack([along_theta, along_phi])
        in_plane = np.cross((-np.sin(phi), np.cos(phi), 0), self.peak)
        in_plane /= np.linalg.norm(in_plane)
        return np.stack([in_plane, np.cross(self.peak, in_plane)])

    def widths(self, plane: float, share: float) -> tuple[float, float]:
        along, across = (np.degrees(self._reach(axis, share) + self._reach(-axis, share)) for axis in self._axes(plane))
        return float(along), np.nan if self._is_ring(share) else float(across)

    def steps_across(self, plane: float, widths: tuple[float, float]) -> tuple[float, float]:
        along, across = (
            np.degrees(self._sampler.steps_near(self.peak, np.radians(np.nan_to_num(width)) / 2)[axis])
            for axis, width in enumerate(widths)
        )
        return along, along if self.near_pole else across

    def _is_ring(self, share: float) -> bool:
        """Whether the beam goes all round the z axis, so that it has no width in phi even if it is tilted."""
        cone = self._sampler.power(direction(np.array(self.theta), self._sampler.phi))
        return bool(np.sin(self.theta) > 0.5 and (cone > share * self.power).all())

    def side_lobe(self) -> tuple[float, Array]:
        """The highest local maximum that a dip separates from the main lobe. They are tried from the highest down."""
        grid = self._grid
        untried = grid.tops & (grid.power > 1e-9 * self.power)
        while untried.any():
            node = grid.highest(untried)
            joined = grid.joined(self._node, self._dip_below(min(grid.power[node], grid.power[self._node])))
            if not joined[node]:
                near = untried & ~joined & ~grid.border & (grid.power > 0.7 * grid.power[node])
                if grid.border[node] and not (near & (grid.power > _NEARLY_EQUAL * grid.power[node])).any():
                    break
                nodes = np.argwhere(near)[np.argsort(-grid.power[near], kind="stable")[:6]]
                lobes = [grid.refined_top(tuple(candidate)) for candidate in nodes]
                lobes = [lobe for lobe in lobes if self._is_apart(*lobe) and self._is_sampled(*lobe)]
                if lobes:
                    outward, top = max(lobes, key=lambda lobe: round(float(power_db(lobe[1])), 3))
                    return float(power_db(top / self.power)), outward
                untried[tuple(nodes.T)] = untried[node] = False
            untried &= ~joined
        return np.nan, np.full(3, np.nan)

    def main_lobe(self, share: float) -> tuple[Array, Array, Array]:
        inside = self._lobe(share) & (self._grid.outward @ self.peak > FORWARD)
        return self._grid.outward[inside], self._grid.field[inside], neighbours(inside, (0, 1))

    def _areas(self, outward: Array) -> Array:
        (theta, phi, _), grid = Sphere().coordinates(outward), self._grid
        heights = np.interp(theta, grid.theta, np.gradient(grid.theta))
        return super()._areas(outward) * heights * np.interp(phi, grid.phi, np.gradient(grid.phi), period=2 * np.pi)

    def _is_apart(self, outward: Array, top: float) -> bool:
        """Whether the power dips on the way from the peak to `outward`, and not only on a grid."""
        if outward @ self.peak < -1 + 1e-6:
            return True  # No one way leads to the opposite direction, and the grid has tried them all.
        path = self.peak + np.linspace(0, 1, 200)[:, None] * (outward + 1e-9 - self.peak)
        power = self._sampler.power(path / np.linalg.norm(path, axis=1, keepdims=True))
        return not (power >= self._dip_below(top)).all()

    def _lobe(self, share: float) -> Array:
        """The nodes of the main lobe, down to that `share` of its power."""
        return self._grid.joined(self._node, share * self._grid.power[self._node])

    def _is_cut_off(self, along: Array) -> bool:
        """Whether the valid region ends before the power has fallen by 1 dB."""
        angles = np.arange(0, np.pi / 2, self._sampler.step / 2)
        power = self._sampler.power(great_circle(self.peak, along, angles))
        first_below = np.argmin(power > _ONE_DB_DOWN * self.power)
        return bool(np.isnan(power[first_below]))

    def _reach(self, along: Array, share: float) -> float:
        """The angle in radians from the peak, towards `along`, at which the power falls to `share` of it; NaN if it does not."""

        def excess(angle: Array) -> Array:
            return self._sampler.power(great_circle(self.peak, along, angle)) - share * self.power

        angles = np.linspace(0, np.pi, int(min(4 * np.pi / self._sampler.step, 40_000)) + 2)
        values = excess(angles)
        crossing = int(np.argmin(values > 0))
        if not crossing or np.isnan(values[crossing]):
            return np.nan
        try:
            return scipy.optimize.brentq(
                lambda angle: excess(np.array([angle]))[0], angles[crossing - 1], angles[crossing], xtol=1e-7
            )
        except ValueError:
            return np.nan
