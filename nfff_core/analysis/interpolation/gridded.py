"""A pattern on a grid of theta and phi, in any steps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy
from scipy import fft, ndimage

from nfff_core.analysis.interpolation import smoothness
from nfff_core.analysis.interpolation.sampler import ON_NODE, Sampler, power_of, with_power
from nfff_core.geometry.lattice import widest_gap
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array

_PAD = 12
"""Nodes repeated past a seam or a pole, so that the splines' end effects die away before it."""
_FEW_MERIDIANS = 16
"""Up to eight cuts are taken as separate cuts, unless they resolve the pattern between them well."""
_WIDEST_IN_PHI, _WIDEST_IN_A_SECTOR = np.radians(46), np.radians(16)
"""Meridians further apart than this are separate cuts: all round the axis, and over part of the turn."""
_NO_HARMONIC = 3e-3
"""Harmonics in phi below this share of the peak are the rounding of a listing with three digits."""
_REACHES_THE_POLE = 0.6
"""A grid that ends within this many steps of a pole, as a grid offset by half a step does, goes on across it."""
_CLOSED_GAP = 2.1
"""Meridians go all round if their widest gap is less than this many times the next, which allows for a lost meridian."""


@dataclass(frozen=True)
class _Axis:
    """The nodes along theta or phi. Where they are too few or too far apart to interpolate, only the nodes count as covered."""

    nodes: Array
    bridged: Array
    """Whether each step may be interpolated across, with one more False at the end."""

    @property
    def dense(self) -> bool:
        """Whether most steps may be interpolated across."""
        return bool(self.bridged.sum() > self.nodes.size / 2)

    @property
    def degree(self) -> int:
        return smoothness.spline_degree(self.nodes.size) if self.dense else 1

    def around(self, x: Array) -> tuple[Array, Array, Array]:
        """The nodes before and after each x, which are one if it lies on a node, and whether it is covered."""
        before, after = np.searchsorted(self.nodes, x + ON_NODE) - 1, np.searchsorted(self.nodes, x - ON_NODE)
        inside = (before >= 0) & (after < self.nodes.size)
        before, after = (np.clip(index, 0, self.nodes.size - 1) for index in (before, after))
        is_on_node = before >= after
        return before, after, inside & ((self.bridged[before] & self.dense) | is_on_node)

    def clipped(self, x: Array) -> Array:
        return np.clip(x, self.nodes[0], self.nodes[-1])


class GridSampler(Sampler):
    """A sampler of quintic splines on a grid.

    Where the phase turns too fast for the grid but the power does not, the interpolated power sets the field's length.
    """

    def __init__(self, theta: Array, phi: Array, field: Array, valid: Array, has_phase: bool = True) -> None:
        """The angles are in degrees, `field` is (2, theta, phi), and `valid` is (theta, phi)."""
        phi, field, valid = _refined_in_phi(phi, field, valid, has_phase)
        theta, phi = np.radians(theta), np.radians(phi)
        begin, gap = widest_gap(phi)
        gaps = np.sort(np.diff(phi, append=phi[0] + 2 * np.pi))
        self.closed = phi.size > 1 and gap < min(_CLOSED_GAP * gaps[-2], smoothness.WIDEST_STEP)
        self.has_phase = has_phase
        # A sector's meridians start after its widest gap, and rise from there even across 360 degrees.
        order = np.roll(np.arange(phi.size), 0 if self.closed else -np.searchsorted(phi, begin + gap / 2))
        self.theta, self.phi = theta, phi[order[0]] + (phi[order] - phi[order[0]]) % (2 * np.pi)
        self.step = float(min(np.median(np.diff(axis)) if axis.size > 1 else np.pi for axis in (theta, self.phi)))
        vectors = np.einsum("ctp,tpca->tpa", field, Sphere().frame(theta[:, None], phi)[..., :2, :])
        # Validity travels as a fourth component, so that it is continued like the field.
        rows, columns, values = self._continued(np.concatenate([vectors, valid[..., None]], axis=-1)[:, order])
        close = np.diff(columns) < (_WIDEST_IN_PHI if self.closed else _WIDEST_IN_A_SECTOR)
        self._axes = (
            _Axis(rows, np.r_[smoothness.bridged(rows), False]),
            _Axis(columns, np.r_[smoothness.bridged(columns) & close, False]),
        )
        self._vectors, self._valid = values[..., :3], values[..., 3].real > 0
        self._fill_gaps()
        self.assess(lambda: self._roughness(self._vectors), lambda: self._roughness(self._powers))
        self.fills_area = all(axis.dense for axis in self._axes) and not self._is_separate_cuts()

    def judged_like(self, smooth: Sampler | None) -> Self:
        if smooth is not None:
            self.fills_area = all(axis.dense for axis in self._axes) and smooth.fills_area
        return super().judged_like(smooth)

    def _continued(self, values: Array) -> tuple[Array, Array, Array]:
        """Theta, phi and the `values` on them, with further nodes past the poles and the seam."""
        rows, columns, count = self.theta, self.phi, self.phi.size
        if count % 2 == 0 and np.allclose(np.diff(columns.reshape(2, -1), axis=0), np.pi, atol=1e-4):
            rows, values = _across_poles(rows, values)
        if self.closed or count == 1:
            index = np.arange(-_PAD, count + _PAD)
            columns, values = columns[index % count] + 2 * np.pi * (index // count), values[:, index % count]
        if rows.size == 1:
            # A spline needs two nodes. The copy lies beyond any theta, and too far away to be bridged.
            rows, values = np.r_[rows, rows + 4], np.repeat(values, 2, axis=0)
        return rows, columns, values

    def _fill_gaps(self) -> None:
        """Replace dropouts, and continue the field into the nodes that have none, so that the splines do not ring there."""
        lost = np.zeros(self._valid.shape, bool)
        for index, axis in enumerate(self._axes):
            if axis.dense:
                vectors, valid, marks = (array.swapaxes(0, index) for array in (self._vectors, self._valid, lost))
                indices, values = smoothness.dropouts(axis.nodes, vectors, valid, self.has_phase)
                vectors[indices], valid[indices], marks[indices] = values, True, True
        is_original = (np.isin(axis.nodes, nodes) for axis, nodes in zip(self._axes, (self.theta, self.phi)))
        rows, columns = np.nonzero(lost[np.ix_(*is_original)])
        self.dropouts = direction(self.theta[rows], self.phi[columns])
        self._empty = ~self._valid & ~self._vectors.any(axis=-1)
        if self._empty.any() and not self._empty.all():
            nearest = ndimage.distance_transform_edt(self._empty, return_distances=False, return_indices=True)
            self._vectors = self._vectors[tuple(nearest)]

    def _is_separate_cuts(self) -> bool:
        """Whether the meridians are too far apart for this pattern, and yet each is a fair cut of its beam."""
        along_theta, along_phi = self._roughness_by_axis
        if self.closed and self.phi.size <= _FEW_MERIDIANS:
            return along_phi > smoothness.MARGINAL
        on_axis = self._powers[np.abs(np.sin(self._axes[0].nodes)) < ON_NODE].max(initial=0)
        return not self.resolves_power and along_theta < along_phi and bool(on_axis > 0.5 * self._powers.max())

    def _at(self, directions: Array) -> tuple[Array, Array]:
        theta, phi, _ = (
            values.reshape(directions.shape[:-1]) for values in Sphere().coordinates(directions.reshape(-1, 3))
        )
        phi = self._wrapped(np.where(np.sin(theta) < ON_NODE, self.phi[0], phi))
        places = np.stack([axis.clipped(x) for axis, x in zip(self._axes, (theta, phi))], axis=-1)
        return self._field_and_validity(self._spline(places), theta, phi)

    def _on_grid(self, theta: Array, phi: Array) -> tuple[Array, Array]:
        values, phi = self._spline.c, self._wrapped(phi)
        for index, (axis, x) in enumerate(zip(self._axes, (theta, phi))):
            values = scipy.interpolate.BSpline(self._spline.t[index], values, axis.degree, axis=index)(axis.clipped(x))
        return self._field_and_validity(values, theta[:, None], phi[None])

    def _steps_near(self, outward: Array, reach: float) -> Array:
        (theta,), (phi,), _ = Sphere().coordinates(outward[None])
        along, sine = smoothness.longest_step(self._axes[0].nodes, theta, reach), np.sin(theta)
        if sine <= reach:
            return np.array([along, along])
        return np.array(
            [along, sine * smoothness.longest_step(self._axes[1].nodes, float(self._wrapped(phi)), reach / sine)]
        )

    def has_nodes(self, theta: Array, phi: Array) -> bool:
        brackets = (axis.around(x) for axis, x in zip(self._axes, (theta, self._wrapped(phi))))
        return all((before == after)[covered].all() for before, after, covered in brackets)

    def _field_and_validity(self, values: Array, theta: Array, phi: Array) -> tuple[Array, Array]:
        """The field and its validity, from the spline's `values` at those angles."""
        (north, south, in_theta), (west, east, in_phi) = (axis.around(x) for axis, x in zip(self._axes, (theta, phi)))
        field = values if self.resolves_field else with_power(self._vectors[north, west], values)
        covered = in_theta & in_phi & ~(self._empty[north, west] & self._empty[south, east])
        corners = [self._valid[row, column] for row in (north, south) for column in (west, east)]
        return field * covered[..., None], covered & np.all(corners, axis=0)

    def _wrapped(self, phi: Array) -> Array:
        """The same `phi` within the turn that starts at the first meridian."""
        return (phi - self.phi[0] + ON_NODE) % (2 * np.pi) + self.phi[0] - ON_NODE

    @cached_property
    def _powers(self) -> Array:
        return power_of(self._vectors)

    @cached_property
    def _spline(self) -> "scipy.interpolate.NdBSpline":
        values = self._vectors if self.resolves_field else self._powers
        knots: list[Array] = []
        for index, axis in enumerate(self._axes):
            spline = scipy.interpolate.make_interp_spline(axis.nodes, values, axis.degree, axis=index)
            values = np.moveaxis(spline.c, 0, index)
            knots.append(spline.t)
        return scipy.interpolate.NdBSpline(
            tuple(knots), np.ascontiguousarray(values), tuple(axis.degree for axis in self._axes)
        )

    def _roughness(self, values: Array) -> float:
        """The roughness of the `values` along the worse axis, over their peak. Also sets `_roughness_by_axis` and `coarsest`."""
        peak = max((np.linalg.norm(values, axis=-1) * self._valid).max(), 1e-300)
        self._roughness_by_axis = [
            smoothness.roughness(axis.nodes, values.swapaxes(0, index), self._valid.swapaxes(0, index)) / peak
            if axis.dense
            else 0.0
            for index, axis in enumerate(self._axes)
        ]
        worse = self._axes[int(np.argmax(self._roughness_by_axis))]
        self.coarsest = float(np.diff(worse.nodes)[worse.bridged[:-1]].max(initial=self.step))
        return max(self._roughness_by_axis)


def _across_poles(theta: Array, values: Array) -> tuple[Array, Array]:
    """The rows continued past each pole that they reach, from the opposite meridians."""
    opposite = np.roll(values, values.shape[1] // 2, axis=1)
    steps = np.diff(theta) if theta.size > 1 else [0]
    north_count = _PAD if theta[0] < _REACHES_THE_POLE * steps[0] else 0
    south_count = _PAD if np.pi - theta[-1] < _REACHES_THE_POLE * steps[-1] else 0
    north = np.flatnonzero(theta > ON_NODE)[:north_count][::-1]
    south = np.flatnonzero(theta < np.pi - ON_NODE)[::-1][:south_count]
    rows = np.r_[-theta[north], theta, 2 * np.pi - theta[south]]
    return rows, np.concatenate([opposite[north], values, opposite[south]])


def _refined_in_phi(phi: Array, field: Array, valid: Array, has_phase: bool) -> tuple[Array, Array, Array]:
    """The grid with more meridians, by Fourier interpolation, if it has a few even ones whose highest harmonics are empty.

    A dipole's are. Two cuts cannot show that.
    """
    count = phi.size
    factor = 12
    if not 6 <= count <= _FEW_MERIDIANS or not np.allclose(np.diff(phi), 360 / count, atol=2e-3):
        return phi, field, valid
    orders = fft.fftfreq(count, 1 / count).astype(int)
    spectrum = fft.fft(field, norm="forward")
    highest = np.abs(orders) >= (count // 2 - 1 if has_phase else 1)
    if (valid != valid[:, :1]).any() or np.abs(spectrum[..., highest]).max() > _NO_HARMONIC * np.abs(field).max():
        return phi, field, valid
    padded = np.zeros((*field.shape[:2], factor * count), complex)
    padded[..., orders] = spectrum
    angles = (phi[0] + np.arange(factor * count) * 360 / (factor * count)) % 360
    return np.sort(angles), fft.ifft(padded, norm="forward")[..., np.argsort(angles)], np.repeat(valid, factor, axis=1)
