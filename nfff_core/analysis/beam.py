"""The main beam of one frequency of a pattern, and the figures that belong to it. NaN stands for undefined."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage, optimize, sparse

from nfff_core.analysis.interpolation import Sampler
from nfff_core.fields.peak import NEAR_POLE
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array, power_db

_TIE = 10 ** (-0.002 / 10)
_DIP = 10 ** (-0.5 / 10)
"""A side lobe is parted from the main lobe by a dip of at least this."""
_PAST_THE_BORDER = "The strongest field is at or past the border of the valid region, so the peak was not measured."


class UndefinedError(Exception):
    """Says why a pattern has no peak."""


@dataclass(frozen=True)
class _Grid:
    """The power on a grid that is fine enough to show every lobe. It is -1 where it is not valid."""

    sampler: Sampler
    theta: Array
    phi: Array
    outward: Array
    field: Array
    power: Array
    parts: int
    """Its steps in one of the pattern's."""

    @classmethod
    def of(cls, sampler: Sampler) -> Self:
        parts = 4 if sampler.roughness > 1e-3 else 2 if sampler.roughness > 1e-6 else 1
        parts = max(1, min(parts, int((3e6 / (sampler.theta.size * sampler.phi.size)) ** 0.5)))
        theta, phi = _divided(sampler.theta, parts), sampler.phi
        if sampler.fills_area or theta.size == 1:
            closes = phi[0] + 2 * np.pi - phi[-1] < 1.5 * np.median(np.diff(phi, append=phi[0] + 2 * np.pi))
            phi = _divided(np.r_[phi, phi[0] + 2 * np.pi], parts)[:-1] if closes else _divided(phi, parts)
        field, valid = sampler.on_grid(theta, phi)
        power = np.where(valid, (np.abs(field) ** 2).sum(axis=-1), -1)
        return cls(sampler, theta, phi, direction(theta[:, None], phi), field, power, parts)

    @cached_property
    def _wraps(self) -> bool:
        phi = self.phi
        return self.sampler.fills_area and phi[0] + 2 * np.pi - phi[-1] < 1.5 * np.median(np.diff(phi))

    @cached_property
    def _poles(self) -> Array:
        theta = self.theta
        return np.flatnonzero(np.sin(theta) < (0.6 * np.median(np.diff(theta)) if self._wraps else 1e-6))

    def _neighbours(self, values: Array, outside: float) -> Array:
        """The largest value round each node. Separate cuts are neighbours only at a pole."""
        theta, phi = self.theta, self.phi
        along_phi = self.sampler.fills_area or theta.size == 1
        padded = np.pad(values, ((1, 1), (0, 0)), constant_values=outside)
        for row in self._poles:
            padded[0 if theta[row] < 1 else -1] = values[
                row + (1 if theta[row] < 1 else -1) * (np.sin(theta[row]) < 1e-6)
            ].max()
        if theta.size == 1:
            padded[[0, -1]] = values
        wraps = self._wraps or (theta.size == 1 and phi[-1] - phi[0] > 6)
        size, modes = (3, 3 if along_phi else 1), ("nearest", "wrap" if wraps else "constant")
        return ndimage.maximum_filter(padded, size, mode=modes, cval=outside)[1:-1]

    @cached_property
    def tops(self) -> Array:
        return (self.power > 0) & (self.power >= (1 - 1e-9) * self._neighbours(self.power, -1))

    @cached_property
    def border(self) -> Array:
        return self._neighbours((self.power < 0).astype(float), 1) > 0

    def joined(self, node: tuple[int, ...], level: float) -> Array:
        """The nodes that can be reached from `node` without going below `level`."""
        along_phi = self.sampler.fills_area or self.theta.size == 1
        structure = np.ones((3, 3)) if along_phi else np.outer(np.ones(3), (0, 1, 0))
        labels, count = ndimage.label(self.power >= level, structure)
        seams = [(labels[row], np.full(labels.shape[1], labels[row].max())) for row in self._poles]
        if self._wraps or self.theta.size == 1:
            seams.append((labels[:, 0], labels[:, -1]))
        ends = np.hstack([np.zeros((2, 0), int), *map(np.stack, seams)])
        ends = ends[:, ends.all(axis=0)]
        links = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(count + 1, count + 1))
        groups = sparse.csgraph.connected_components(links, directed=False)[1][labels]
        return (groups == groups[node]) & (labels > 0)

    def highest(self, among: Array) -> tuple[int, ...]:
        """Of equals, the one nearest to +z and then to phi = 0."""
        power = np.where(among, self.power, -1)
        return tuple(map(int, np.unravel_index(np.argmax(power >= _TIE * power.max()), power.shape)))

    def refined(self, node: tuple[int, ...]) -> tuple[Array, float]:
        """The top near a node, by ever finer patches on the tangent plane, so that a pole is no obstacle."""
        best, top, reach = self.outward[node], float(self.power[node]), self.sampler.step / self.parts
        offsets = np.linspace(-1, 1, 7)
        for _ in range(7):
            first, second, _ = Sphere().frame(*Sphere().coordinates(best[None])[:2])[0]
            patch = (best + reach * (offsets[:, None, None] * first + offsets[:, None] * second)).reshape(-1, 3)
            patch /= np.linalg.norm(patch, axis=1, keepdims=True)
            power = np.nan_to_num(self.sampler.power(patch))
            # The nearest of equals, or a ring-shaped top would send the search round it.
            index = np.argmax(power * (1 - 1e-6 * ((patch - best) ** 2).sum(axis=1) / self.sampler.step**2))
            best, top, reach = patch[index], float(power[index]), reach / 3
        return best, top


def _divided(nodes: Array, parts: int) -> Array:
    return np.interp(np.arange((nodes.size - 1) * parts + 1) / parts, np.arange(nodes.size), nodes)


class Beam:
    """Raises `UndefinedError` if the pattern's valid part does not show a peak."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler, self._grid = sampler, _Grid.of(sampler)
        grid = self._grid
        if not sampler.resolves_power:
            raise UndefinedError(
                f"The step of {np.degrees(sampler.step):.3g} deg is too coarse for this pattern. Use a finer one."
            )
        if grid.power.max() <= 0:
            raise UndefinedError("The pattern has no field in any valid direction.")
        inner = grid.tops & ~grid.border & (grid.power > 0.97 * grid.power.max())
        if not inner.any() or (np.abs(grid.field) ** 2).sum(axis=-1).max() > 1.3 * grid.power.max():
            raise UndefinedError(_PAST_THE_BORDER)
        self._node = grid.highest(inner)
        # A coarse grid may have missed the top of an equal lobe.
        rivals = grid.tops & ~grid.border & (grid.power > 0.5 * grid.power.max()) & ~self._lobe(0.5)
        self.peak, self.power = grid.refined(self._node)
        if rivals.any() and _TIE * (rival := grid.refined(grid.highest(rivals)))[1] > self.power:
            self._node, (self.peak, self.power) = grid.highest(rivals), rival
        theta, phi, _ = Sphere().coordinates(self.peak[None])
        self.theta, self.phi = float(theta[0]), float(phi[0]) if np.sin(theta[0]) > 2e-4 else 0.0
        self.field = sampler.at(self.peak[None])[0][0]
        # Truncation bends a beam that points past the scan back into a false top just inside the border.
        for axis in self.axes(0) if sampler.fills_area else ():
            if any(self._is_cut_off(side) and self._reach(-side, 0.5) < np.pi / 2 for side in (axis, -axis)):
                raise UndefinedError(_PAST_THE_BORDER)

    @property
    def near_pole(self) -> bool:
        return bool(np.sin(self.theta) < np.sin(NEAR_POLE))

    def axes(self, phi: float) -> Array:
        """Two unit vectors across the beam: along theta and phi, or near a pole along and across the plane `phi`."""
        along_theta, along_phi, _ = Sphere().frame(np.array(self.theta), np.array(self.phi))
        if not self.near_pole:
            return np.stack([along_theta, along_phi])
        first = np.cross((-np.sin(phi), np.cos(phi), 0), self.peak)
        first /= np.linalg.norm(first)
        return np.stack([first, np.cross(self.peak, first)])

    def width(self, along: Array, share: float) -> float:
        """The angle in degrees between the first points on each side, on a great circle, where the power is `share`."""
        return float(np.degrees(self._reach(along, share) + self._reach(-along, share)))

    def is_ring(self, share: float) -> bool:
        """Whether the beam goes all round the z axis, so that it has no width in phi even if it is tilted."""
        cone = self._sampler.power(direction(np.array(self.theta), self._sampler.phi))
        return bool(np.sin(self.theta) > 0.5 and (cone > share * self.power).all())

    def side_lobe(self) -> tuple[float, Array]:
        """The highest other lobe's level in dB and its direction; undefined if that lies on the valid region's border."""
        grid = self._grid
        left = grid.tops & (grid.power > 1e-9 * self.power)
        while left.any():
            node = grid.highest(left)
            joined = grid.joined(self._node, _DIP * min(grid.power[node], grid.power[self._node]))
            if not joined[node]:
                near = left & ~joined & ~grid.border & (grid.power > 0.7 * grid.power[node])
                if grid.border[node] and not (near & (grid.power > 0.97 * grid.power[node])).any():
                    break
                nodes = np.argwhere(near)[np.argsort(-grid.power[near], kind="stable")[:6]]
                lobes = [lobe for one in nodes if self._is_apart(*(lobe := grid.refined(tuple(one))))]
                if lobes:
                    where, top = max(lobes, key=lambda lobe: round(float(power_db(lobe[1])), 3))
                    return float(power_db(top / self.power)), where
                left[tuple(nodes.T)] = left[node] = False
            left &= ~joined
        return np.nan, np.full(3, np.nan)

    def front_to_back(self) -> float:
        return float(np.minimum(-power_db(self._sampler.power(-self.peak[None])[0] / self.power), 200))

    def main_lobe(self, share: float) -> tuple[Array, Array]:
        """The directions and fields of the nodes in the main lobe down to `share` of its power, up to 80 degrees off."""
        inside = self._lobe(share) & (self._grid.outward @ self.peak > np.cos(np.radians(80)))
        return self._grid.outward[inside], self._grid.field[inside]

    def phase_center(self, wavenumber: float) -> tuple[Array, float]:
        """The point about which the co-polar phase is flattest down to -10 dB, weighted by power, and its RMS in degrees.

        A first fit to the steps of phase between neighbours leaves so little that nothing needs unwrapping.
        """
        grid, sampler = self._grid, self._sampler
        inside = self._lobe(0.1) & (grid.outward @ self.peak > np.cos(np.radians(80)))
        if (
            not sampler.resolves_field
            or sampler.theta.size < 4
            or np.linalg.matrix_rank(np.cov(grid.outward[inside].T, ddof=0), 1e-13) < 3
        ):
            return np.full(3, np.nan), np.nan
        co = np.zeros(inside.shape, complex)
        co[inside] = (carried(self.field, self.peak, grid.outward[inside]).conj() * grid.field[inside]).sum(axis=-1)
        steps = np.concatenate(
            [(co[1:] * co[:-1].conj()).ravel(), (co[:, 1:] * co[:, :-1].conj()).ravel() * sampler.fills_area]
        )
        moves = np.concatenate([np.diff(grid.outward, axis=axis).reshape(-1, 3) for axis in (0, 1)])[steps != 0]
        rough = np.linalg.lstsq(moves, np.angle(steps[steps != 0]))[0]
        outward, co = grid.outward[inside], co[inside]
        flat = co * np.exp(-1j * outward @ rough)
        weights = np.abs(co) * np.sqrt(np.maximum(np.hypot(*outward.T[:2]), sampler.step / 8))
        matrix, phase = (
            np.c_[outward, np.ones(len(co))] * weights[:, None],
            np.angle(flat * flat.sum().conj()) * weights,
        )
        fine = np.linalg.lstsq(matrix, phase)[0]
        return (rough + fine[:3]) / wavenumber, float(
            np.degrees(np.linalg.norm(matrix @ fine - phase) / np.linalg.norm(weights))
        )

    def _is_apart(self, where: Array, top: float) -> bool:
        """Whether the power dips on the way from the peak to `where`, and not only on a grid."""
        path = self.peak + np.linspace(0, 1, 200)[:, None] * (where + 1e-9 - self.peak)
        return not (self._sampler.power(path / np.linalg.norm(path, axis=1, keepdims=True)) >= _DIP * top).all()

    def _lobe(self, share: float) -> Array:
        return self._grid.joined(self._node, share * self._grid.power[self._node])

    def _is_cut_off(self, along: Array) -> bool:
        """Whether the valid region ends before the power has fallen by 1 dB."""
        angles = np.arange(0, np.pi / 2, self._sampler.step / 2)
        power = self._sampler.power(np.outer(np.cos(angles), self.peak) + np.outer(np.sin(angles), along))
        return bool(np.isnan(power[np.argmin(power > 0.8 * self.power)]))

    def _reach(self, along: Array, share: float) -> float:
        """The angle in radians from the peak, towards `along`, at which the power falls to `share` of it; NaN if it does not."""

        def excess(angle: Array) -> Array:
            return (
                self._sampler.power(np.outer(np.cos(angle), self.peak) + np.outer(np.sin(angle), along))
                - share * self.power
            )

        angles = np.linspace(0, np.pi, int(min(4 * np.pi / self._sampler.step, 40_000)) + 2)
        values = excess(angles)
        first = int(np.argmin(values > 0))
        if not first or np.isnan(values[first]):
            return np.nan
        try:
            return optimize.brentq(
                lambda angle: excess(np.array([angle]))[0], angles[first - 1], angles[first], xtol=1e-7
            )
        except ValueError:
            return np.nan


def carried(vector: Array, start: Array, directions: Array) -> Array:
    """A `vector` across `start`, taken along great circles to `directions`. That is Ludwig's third definition."""
    return vector - np.outer(directions @ vector / np.maximum(1 + directions @ start, 1e-12), np.ones(3)) * (
        directions + start
    )
