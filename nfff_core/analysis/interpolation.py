"""A pattern between its samples. Cartesian components are interpolated, since those alone are smooth at the poles."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr
from scipy import interpolate, spatial

from nfff_core.fields.samples import Samples
from nfff_core.fields.solution import Solution, fitting_step
from nfff_core.geometry.lattice import widest_gap
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.pattern import check_pattern

_PAD = 12
"""Nodes repeated past a seam or a pole, so that the splines' end effects die away before it."""
_MARGINAL, _TOO_ROUGH = 0.01, 0.15
"""Twelfth differences over 4096 times the peak, which a wave with 4.2 and with 3.1 samples in its period reaches."""
_ON_NODE = 2e-5
"""In radians: a thousandth of a degree, to which files round their angles."""


def as_pattern(source: xr.Dataset | Solution) -> xr.Dataset:
    """A checked pattern; a solution gives one that is fine enough for its antenna."""
    return source.far_field(fitting_step(source)) if isinstance(source, Solution) else check_pattern(source)


def samplers(pattern: xr.Dataset) -> "list[Sampler]":
    """One for each frequency. Each does its work when it is first asked."""
    found = (Samples.of(pattern.isel(frequency=[index])) for index in range(pattern.sizes["frequency"]))
    return [_Scattered(one) if (grid := one.as_grid()) is None else _Gridded(*grid) for one in found]


class Sampler(ABC):
    """One frequency. Angles are radians, and directions are unit vectors on a last axis."""

    theta: Array
    phi: Array
    """The axes of a grid that resolves the pattern and spans its directions."""
    step: float
    fills_area: bool = True
    """False for a few cuts."""
    resolves_field: bool = True
    resolves_power: bool = True
    roughness: float = 0.0

    @property
    def doubts(self) -> list[str]:
        """A warning if the step only just resolves the pattern."""
        text = "The pattern's step only just resolves it, so values between samples may be {:.0f} % of the peak off. Use a finer step."
        return [text.format(100 * self.roughness)] if self.roughness > _MARGINAL else []

    @abstractmethod
    def at(self, directions: Array) -> tuple[Array, Array]:
        """The Cartesian field, which is zero where the pattern has no samples, and whether it is valid."""

    def on_grid(self, theta: Array, phi: Array) -> tuple[Array, Array]:
        return self.at(direction(theta[:, None], phi))

    def has_nodes(self, theta: Array, phi: Array) -> bool:
        """Whether each of these angles that lies within the pattern's is one of its own."""
        return False

    def power(self, directions: Array) -> Array:
        """|E|^2, or NaN where that is not valid."""
        field, valid = self.at(directions)
        return np.where(valid, (np.abs(field) ** 2).sum(axis=-1), np.nan)

    def components(self, theta: Array, phi: Array) -> tuple[Array, Array]:
        """E_theta and E_phi on a first axis, and valid. A negative theta is taken literally."""
        frame = Sphere().frame(theta, phi)
        field, valid = self.at(frame[..., 2, :])
        return np.einsum("...ca,...a->c...", frame[..., :2, :], field), valid

    def quadrature(self, last_theta: float = np.pi) -> tuple[Array, Array, Array]:
        """Theta, phi and solid angles (theta, phi), with two Gauss points in each cell along each axis."""
        rings = np.unique(np.clip(np.r_[0, self.theta, np.pi], 0, last_theta))
        (theta, heights), (phi, widths) = _gauss(rings), _gauss(np.r_[self.phi, self.phi[0] + 2 * np.pi])
        return theta, phi, np.outer(heights * np.sin(theta), widths)


def _gauss(edges: Array) -> tuple[Array, Array]:
    widths = np.diff(edges)
    return (edges[:-1, None] + np.outer(widths, 0.5 + np.array([-1, 1]) / 12**0.5)).ravel(), np.repeat(widths / 2, 2)


@dataclass(frozen=True)
class _Axis:
    """Where the nodes are too few to interpolate between, only the nodes themselves count as covered."""

    nodes: Array
    dense: bool

    @classmethod
    def of(cls, nodes: Array, widest: float) -> Self:
        return cls(nodes, nodes.size >= 4 and np.diff(nodes).max() < np.radians(widest))

    @property
    def degree(self) -> int:
        return (5 if self.nodes.size > 5 else 3) if self.dense else 1

    def around(self, x: Array) -> tuple[Array, Array, Array]:
        """The nodes before and after each x, which are one if it lies on a node, and whether it is covered."""
        before, after = np.searchsorted(self.nodes, x + _ON_NODE) - 1, np.searchsorted(self.nodes, x - _ON_NODE)
        inside = (before >= 0) & (after < self.nodes.size)
        before, after = (np.clip(index, 0, self.nodes.size - 1) for index in (before, after))
        return before, after, inside & (self.dense | (before == after))

    def clipped(self, x: Array) -> Array:
        return np.clip(x, self.nodes[0], self.nodes[-1])


class _Gridded(Sampler):
    """Quintic splines. Where the phase turns too fast for the grid but the power does not, that sets the length."""

    def __init__(self, theta: Array, phi: Array, field: Array, valid: Array) -> None:
        theta, phi = np.radians(theta), np.radians(phi)
        begin, gap = widest_gap(phi)
        closed = gap < 1.5 * np.median(np.diff(phi, append=phi[0] + 2 * np.pi))
        order = np.arange(phi.size) if closed else np.roll(np.arange(phi.size), -np.searchsorted(phi, begin + gap / 2))
        self.theta, self.phi = theta, phi[order[0]] + (phi[order] - phi[order[0]]) % (2 * np.pi)
        self.step = float(min(np.median(np.diff(axis)) if axis.size > 1 else np.pi for axis in (theta, self.phi)))
        vectors = np.einsum("ctp,tpca->tpa", field, Sphere().frame(theta[:, None], phi)[..., :2, :])
        rows, columns, values = theta, self.phi, np.concatenate([vectors, valid[..., None]], axis=-1)[:, order]
        if phi.size % 2 == 0 and np.allclose(np.diff(self.phi.reshape(2, -1), axis=0), np.pi, atol=1e-4):
            rows, values = _across_poles(theta, values)
        if closed or phi.size == 1:
            index = np.arange(-_PAD, phi.size + _PAD)
            columns, values = self.phi[index % phi.size] + 2 * np.pi * (index // phi.size), values[:, index % phi.size]
        if rows.size == 1:
            rows, values = np.r_[rows, rows + 4], np.repeat(values, 2, axis=0)
        self._axes = _Axis.of(rows, 46), _Axis.of(columns, 46 if closed else 16)
        self._vectors, self._valid = values[..., :3], values[..., 3].real > 0
        self.fills_area = all(axis.dense for axis in self._axes)
        self.roughness = self._roughness(self._vectors)
        self.resolves_field = self.roughness < _TOO_ROUGH
        if not self.resolves_field:
            self.roughness = self._roughness(self._powers)
            self.resolves_power = self.roughness < _MARGINAL

    def at(self, directions: Array) -> tuple[Array, Array]:
        theta, phi, _ = (
            part.reshape(directions.shape[:-1]) for part in Sphere().coordinates(directions.reshape(-1, 3))
        )
        phi = self._wrapped(np.where(np.sin(theta) < _ON_NODE, self.phi[0], phi))
        places = np.stack([axis.clipped(x) for axis, x in zip(self._axes, (theta, phi))], axis=-1)
        return self._finished(self._spline(places), theta, phi)

    def on_grid(self, theta: Array, phi: Array) -> tuple[Array, Array]:
        values, phi = self._spline.c, self._wrapped(phi)
        for index, (axis, x) in enumerate(zip(self._axes, (theta, phi))):
            values = interpolate.BSpline(self._spline.t[index], values, axis.degree, axis=index)(axis.clipped(x))
        return self._finished(values, theta[:, None], phi[None])

    def has_nodes(self, theta: Array, phi: Array) -> bool:
        found = (axis.around(x) for axis, x in zip(self._axes, (theta, self._wrapped(phi))))
        return all((before == after)[covered].all() for before, after, covered in found)

    def _finished(self, values: Array, theta: Array, phi: Array) -> tuple[Array, Array]:
        (north, south, in_theta), (west, east, in_phi) = (a.around(x) for a, x in zip(self._axes, (theta, phi)))
        field, covered = values[..., :3], in_theta & in_phi
        if not self.resolves_field:
            field = self._vectors[north, west]
            field = field * np.sqrt(np.abs(values[..., 3:]) / np.maximum(self._powers[north, west], 1e-300))
        corners = [self._valid[row, column] for row in (north, south) for column in (west, east)]
        return field * covered[..., None], covered & np.all(corners, axis=0)

    def _wrapped(self, phi: Array) -> Array:
        return (phi - self.phi[0] + _ON_NODE) % (2 * np.pi) + self.phi[0] - _ON_NODE

    @cached_property
    def _powers(self) -> Array:
        return (np.abs(self._vectors) ** 2).sum(axis=-1, keepdims=True)

    @cached_property
    def _spline(self) -> interpolate.NdBSpline:
        values = self._vectors if self.resolves_field else np.concatenate([self._vectors, self._powers], -1)
        knots: list[Array] = []
        for index, axis in enumerate(self._axes):
            spline = interpolate.make_interp_spline(axis.nodes, values, axis.degree, axis=index)
            values, knots = np.moveaxis(spline.c, 0, index), [*knots, spline.t]
        return interpolate.NdBSpline(tuple(knots), np.ascontiguousarray(values), tuple(a.degree for a in self._axes))

    def _roughness(self, values: Array) -> float:
        known, worst = np.where(self._valid[..., None], values, np.nan), 0.0
        for index, axis in enumerate(self._axes):
            steps = np.diff(axis.nodes)
            if axis.dense and steps.size > 6 and np.ptp(steps) < 0.01 * steps.min():
                order = min(12, steps.size)
                differences = np.linalg.norm(np.diff(known, order, axis=index), axis=-1)
                worst = max(worst, np.nan_to_num(differences).max() / 2**order)
        return worst / max(np.nan_to_num(np.linalg.norm(known, axis=-1)).max(), 1e-300)


def _across_poles(theta: Array, values: Array) -> tuple[Array, Array]:
    """The rows continued past each pole that they reach, from the opposite meridians."""
    opposite, step = np.roll(values, values.shape[1] // 2, axis=1), np.median(np.diff(theta)) if theta.size > 1 else 0
    north = np.flatnonzero(theta > _ON_NODE)[: _PAD * (theta[0] < 0.6 * step)][::-1]
    south = np.flatnonzero(theta < np.pi - _ON_NODE)[::-1][: _PAD * (np.pi - theta[-1] < 0.6 * step)]
    return np.r_[-theta[north], theta, 2 * np.pi - theta[south]], np.concatenate(
        [opposite[north], values, opposite[south]]
    )


class _Scattered(Sampler):
    """Cubic patches on the triangles between the directions, on a chart for each half of the sphere."""

    def __init__(self, samples: Samples) -> None:
        frame = Sphere().frame(np.radians(samples.theta), np.radians(samples.phi))
        kept = np.unique(np.round(frame[:, 2], 7) + 0.0, axis=0, return_index=True)[1]
        outward, vectors = frame[kept, 2], np.einsum("cn,nca->na", samples.field, frame[:, :2])[kept]
        self._middle = Sphere().frame(*Sphere().coordinates(outward.sum(axis=0)[None] + (0, 0, 1e-3))[:2])[0]
        self.step = float(
            np.median(spatial.KDTree(outward).query(outward, min(2, len(outward)))[0].reshape(len(outward), -1)[:, -1])
        )
        sides = (1, -1) if np.count_nonzero(outward @ self._middle[2] < -0.8) > 10 else (1,)
        self._charts = [_Chart(side * self._middle, outward, vectors, samples.valid[kept], self.step) for side in sides]
        widest = np.radians(samples.theta.max())
        widest = np.pi if widest > np.pi - 6 * self.step else widest
        self.theta = np.linspace(0, widest, int(np.clip(widest / self.step, 8, 720)) + 1)
        meridians = 4 * int(np.clip(2 * np.sin(min(widest, np.pi / 2)) / self.step, 9, 360))
        self.phi = np.arange(meridians) * 2 * np.pi / meridians

    def at(self, directions: Array) -> tuple[Array, Array]:
        field, valid = np.zeros(directions.shape, complex), np.zeros(directions.shape[:-1], bool)
        behind = (directions @ self._middle[2] < 0) & (len(self._charts) > 1)
        for chart, own in zip(self._charts, (~behind, behind)):
            field[own], valid[own] = chart.at(directions[own])
        return field, valid


class _Chart:
    """It keeps each direction's angle from the third of its `axes`. Triangles much longer than `step` are holes."""

    def __init__(self, axes: Array, outward: Array, vectors: Array, valid: Array, step: float) -> None:
        self._axes = axes
        try:
            self._mesh = spatial.Delaunay(self._flat(outward))
        except (spatial.QhullError, ValueError):
            raise InputError(
                "The pattern's directions cover no area and make no cut at one theta or phi, so nothing lies between them."
            ) from None
        self._patches = interpolate.CloughTocher2DInterpolator(self._mesh, vectors, fill_value=0)
        corners = outward[self._mesh.simplices]
        self._small = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1).max(axis=1) < 10 * step
        self._known = valid[self._mesh.simplices].all(axis=1)

    def at(self, directions: Array) -> tuple[Array, Array]:
        flat = self._flat(directions)
        triangle = self._mesh.find_simplex(flat)
        covered = (triangle >= 0) & self._small[triangle]
        return self._patches(flat).reshape(-1, 3) * covered[:, None], covered & self._known[triangle]

    def _flat(self, directions: Array) -> Array:
        local = directions @ self._axes.T
        return local[:, :2] / np.maximum(np.sinc(np.arccos(np.clip(local[:, 2:], -1, 1)) / np.pi), 1e-9)
