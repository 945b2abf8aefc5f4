"""A pattern whose directions make no grid of theta and phi, such as one on u and v."""

from functools import cached_property

import numpy as np
import scipy
from scipy import spatial

from nfff_core.analysis.interpolation.sampler import Sampler, power_of, spanning_axes, vectors_of, with_power
from nfff_core.fields.samples import Samples
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_LEFT_OUT = 7
"""Every seventh sample is left out to test the rest. A prime keeps those off one line of a grid."""
_ROUGHNESS_PER_ERROR = 0.5
"""The roughness for each unit of error across a left-out sample, which doubles the local step."""
_INSIDE = 0.95
"""The share of the left-out samples that are taken to lie inside the rim."""
_IN_THE_BEAM = 0.3
"""Samples above this share of the peak are judged apart, since a narrow beam holds too few of them to show in `_INSIDE`."""
_INDEPENDENT_SPACING = 1.3
"""Spacings of the samples at which two interpolated values hardly share their noise."""
_CUBIC_STEP = 1.35
"""Cubic patches need steps shorter by this factor than quintic splines do, for a beam's width to 5 %."""
_CHART_ENDS = -0.7
"""The cosine of the angle from its middle at which a chart ends. Towards the opposite direction it stretches without limit."""
_SAME_DIRECTION = 2e-6
"""Directions within this many radians are the same, listed twice and rounded, as at a grid's poles and seams."""


class ScatteredSampler(Sampler):
    """A sampler of cubic (Clough-Tocher) patches on the triangles between the directions, on a chart for each half sphere."""

    def __init__(self, samples: Samples) -> None:
        outward, vectors, valid = _distinct(samples)
        # The frame about the mean direction. The small offset along z gives a full sphere such a direction too.
        self._middle = Sphere().frame(*Sphere().coordinates(outward.sum(axis=0)[None] + (0, 0, 1e-3))[:2])[0]
        tree = spatial.KDTree(outward)
        self.step = float(np.median(tree.query(outward, [min(2, len(outward))])[0])) or np.pi
        self._sides = (1, -1) if np.count_nonzero(outward @ self._middle[2] < _CHART_ENDS) > 10 else (1,)
        self.theta, self.phi = spanning_axes(samples, self.step)
        self.has_phase, self.coarsest = samples.has_phase, self.step
        self._nearest, self._vectors, self._valid = tree, vectors, valid
        self.assess(
            lambda: self._roughness(outward, vectors, valid), lambda: self._roughness(outward, power_of(vectors), valid)
        )

    @cached_property
    def _charts(self) -> "list[_Chart]":
        values = self._vectors if self.resolves_field else power_of(self._vectors)
        return [_Chart(side * self._middle, self._nearest.data, values, self._valid, self.step) for side in self._sides]

    def _roughness(self, outward: Array, values: Array, valid: Array) -> float:
        """The roughness, by cross-validation: how well the other samples predict some that are left out. The rim does not count."""
        left_out = np.arange(len(outward)) % _LEFT_OUT == _LEFT_OUT // 2
        is_used = ~left_out
        left_out = left_out & valid
        if np.count_nonzero(left_out) < _LEFT_OUT:
            return 0.0
        charts = [
            _Chart(side * self._middle, outward[is_used], values[is_used], valid[is_used], self.step)
            for side in self._sides
        ]
        predicted, known = self._from_charts(charts, outward[left_out])
        errors = np.linalg.norm(predicted - values[left_out], axis=-1)
        peak = np.linalg.norm(values[valid], axis=-1).max()
        in_beam = known & (np.linalg.norm(values[left_out], axis=-1) > _IN_THE_BEAM * peak)
        error_sets = ((errors[known], _INSIDE), (errors[in_beam], 0.5))
        worst = max((np.quantile(sizes, share) for sizes, share in error_sets if sizes.size), default=0.0)
        return float(_ROUGHNESS_PER_ERROR * worst / max(peak, 1e-300))

    def in_lines(self) -> Samples:
        """The pattern on a grid with about one node for each sample round its peak, so that their noise is independent."""
        peak = self._nearest.data[np.argmax(power_of(self._vectors)[:, 0] * self._valid)]
        spacing = self._steps_near(peak, 0)[0] / _CUBIC_STEP
        theta = np.linspace(0, np.pi, int(np.clip(np.pi / (_INDEPENDENT_SPACING * spacing), 8, 720)) + 1)
        nodes = direction(theta[1:-1, None], np.r_[theta[:-1], np.pi + theta[:-1]]).reshape(-1, 3)
        # Put the grid's poles on the axis that is furthest from the peak, so that its cells are nearly square there.
        outward = np.roll(nodes, np.abs(peak).argmin() + 1, axis=1)
        theta, phi, _ = Sphere().coordinates(outward)
        field, valid = self.at(outward)
        components = np.einsum("nca,na->cn", Sphere().frame(theta, phi)[:, :2], field)
        return Samples(np.degrees(theta), np.degrees(phi) % 360, components, valid, self.has_phase)

    def _at(self, directions: Array) -> tuple[Array, Array]:
        values, valid = self._from_charts(self._charts, directions)
        if not self.resolves_field:
            values = with_power(self._vectors[self._nearest.query(directions)[1]], values)
        return values, valid

    def _steps_near(self, outward: Array, reach: float) -> Array:
        """Both steps, from the area that the nearest samples take up."""
        count = min(12, self._nearest.n)
        return np.full(2, _CUBIC_STEP * self._nearest.query(outward, [count])[0][0] * np.sqrt(np.pi / count))

    def _from_charts(self, charts: "list[_Chart]", directions: Array) -> tuple[Array, Array]:
        """The values and their validity, each from the chart of its half of the sphere."""
        field = np.zeros((*directions.shape[:-1], charts[0].width), complex)
        valid = np.zeros(directions.shape[:-1], bool)
        behind = (directions @ self._middle[2] < 0) & (len(charts) > 1)
        for chart, is_on_chart in zip(charts, (~behind, behind)):
            field[is_on_chart], valid[is_on_chart] = chart.at(directions[is_on_chart])
        return field, valid


def _distinct(samples: Samples) -> tuple[Array, Array, Array]:
    """Unit vectors, Cartesian fields and valid, with each direction once.

    One that has no field takes the nearest, so that the patches do not ring beside it.
    """
    order = np.argsort(~samples.valid, kind="stable")
    outward, vectors, valid = (array[order] for array in (*vectors_of(samples), samples.valid))
    repeats = spatial.KDTree(outward).query_pairs(_SAME_DIRECTION, output_type="ndarray")[:, 1]
    outward, vectors, valid = (np.delete(array, repeats, axis=0) for array in (outward, vectors, valid))
    empty = ~valid & ~vectors.any(axis=1)
    if empty.any() and not empty.all():
        vectors[empty] = vectors[~empty][spatial.KDTree(outward[~empty]).query(outward[empty])[1]]
    return outward, vectors, valid


class _Chart:
    """Patches on the azimuthal equidistant projection about the third of its `axes`. Triangles much longer than `step` are holes."""

    def __init__(self, axes: Array, outward: Array, vectors: Array, valid: Array, step: float) -> None:
        self._axes, self.width = axes, vectors.shape[-1]
        outward, vectors, valid = (array[outward @ axes[2] > _CHART_ENDS] for array in (outward, vectors, valid))
        try:
            self._mesh = spatial.Delaunay(self._projected(outward))
        except (spatial.QhullError, ValueError):
            raise InputError(
                "The pattern's directions cover no area and make no cut at one theta or phi, so nothing lies between them."
            ) from None
        self._patches = scipy.interpolate.CloughTocher2DInterpolator(self._mesh, vectors, fill_value=0)
        corners = outward[self._mesh.simplices]
        self._small = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1).max(axis=1) < 10 * step
        self._known = valid[self._mesh.simplices].all(axis=1)

    def at(self, directions: Array) -> tuple[Array, Array]:
        flat = self._projected(directions)
        triangle = self._mesh.find_simplex(flat)
        covered = (triangle >= 0) & self._small[triangle] & (directions @ self._axes[2] > _CHART_ENDS)
        return self._patches(flat).reshape(-1, self.width) * covered[:, None], covered & self._known[triangle]

    def _projected(self, directions: Array) -> Array:
        local = directions @ self._axes.T
        return local[:, :2] / np.maximum(np.sinc(np.arccos(np.clip(local[:, 2:], -1, 1)) / np.pi), 1e-9)
