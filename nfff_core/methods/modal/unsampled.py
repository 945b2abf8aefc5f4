"""The field where a scan has no samples: past its edge, and in its gaps.

It is guessed by carrying the nearest readings on as a wave from the antenna's centre. That has the right strength and
direction of travel, which is all that the size of an error depends on.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.spatial import ConvexHull, KDTree

from nfff_core.fields.expansions import Expansion
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.model.basics import Array

_GAP, _WIDE_GAP = 0.78, 1.2
"""A place this many Nyquist steps from the nearest sample is in a gap, or in a wide gap. The middle of a cell of a grid at the
limit is 0.71 from its corners."""
_WELL_CONDITIONED = 30
"""A fit with a lower condition number has bridged every narrow gap. A wide one may hold fields that it never noticed."""
_FINENESS = 2
"""Nodes to a Nyquist step, so that one lost line of samples is sure to hold some."""
_SAMPLED_NODES = 5000
"""Gaps are looked for at this many random nodes. A gap that none of them falls into has under a thousandth of the area."""
_FADING = 2.5
"""Past the edge the wave fades over this many wavelengths: slowly enough to add no edge of its own."""
_FORESEEN = 1.3
"""Modes with a learned spectrum carry a field about this many wavelengths past the edge, and further out grow at will."""
_RIM_WIDTH = 1.5
"""The rim holds the points within this many sample spacings of the outline: the two outermost lines of a grid."""
_LEAST_WEIGHT = 1e-3
"""Nodes with less weight than this, -60 dB, are given no field."""


@dataclass(frozen=True)
class UnsampledSurface:
    """The parts of an expansion's reference surface that the `layout` leaves out, for a fit of that `condition` number."""

    expansion: Expansion
    readings: Readings
    layout: Layout
    condition: float

    @property
    def is_open(self) -> bool:
        """Whether the scan has an edge, as a plane and a cylinder do."""
        return not all(self.layout.surface.angular)

    @cached_property
    def has_gaps(self) -> bool:
        """Whether any place within the outline is too far from a sample."""
        if self.layout.is_full and self.expansion.can_analyse(self.layout):
            return False
        u, v = (coordinate.ravel() for coordinate in self.expansion.nodes(_FINENESS))
        subset = np.random.default_rng(0).integers(u.size, size=_SAMPLED_NODES)
        return bool(self._in_gaps(u[subset], v[subset]).any())

    @cached_property
    def rim(self) -> Array:
        """The indices of the points along the outline of an open scan."""
        return np.flatnonzero(self._distance_outside(self.layout.u, self.layout.v) > -_RIM_WIDTH * self.layout.spacing)

    def is_inner(self, points: Array) -> Array:
        """True for those indices of `points` that are clear of the ripple from an open scan's edge."""
        return (
            self._distance_outside(self.layout.u[points], self.layout.v[points]) < -_FADING * self.readings.wavelength
        )

    def past_the_edge(self, values: Array, centre: Array) -> Array:
        """The coefficients (2, modes) of the field outside the outline of an open scan, for an antenna at `centre`."""
        layout = self.layout
        u, v = self.expansion.nodes()
        rim = self.rim
        weights = self._outside * np.exp(-((self._past_the_edge_m / (_FADING * self.readings.wavelength)) ** 2))
        tree = KDTree(layout.flat[rim])
        return self._extrapolated(values, centre, u, v, weights, lambda places: rim[tree.query(places)[1]])

    def within(self, coefficients: Array) -> Array:
        """The `coefficients` (2, modes) of a field, without the part of it that lies outside the outline of an open scan."""
        return self._weighted(coefficients, 1 - self._outside)

    def just_outside(self, coefficients: Array) -> Array:
        """The coefficients of the part of a field just outside an open scan's outline, as far as a fit of modes can tell it."""
        return self._weighted(
            coefficients,
            self._outside * np.exp(-((self._past_the_edge_m / (_FORESEEN * self.readings.wavelength)) ** 2)),
        )

    def _weighted(self, coefficients: Array, weights: Array) -> Array:
        spectrum = np.zeros((2, *weights.shape), complex)
        spectrum[:, *self.expansion.indices] = coefficients
        return self.expansion.from_nodes(fft.fft2(spectrum, overwrite_x=True) * weights)

    @cached_property
    def _past_the_edge_m(self) -> Array:
        """How far each node lies beyond the area that the samples stand for, in metres."""
        return self._distance_outside(*self.expansion.nodes()) - self.layout.spacing / 2

    @cached_property
    def _outside(self) -> Array:
        """0 for the nodes inside that area and 1 outside, with a step half a wavelength wide."""
        return np.clip(0.5 + self._past_the_edge_m / (0.5 * self.readings.wavelength), 0, 1)

    def in_the_gaps(self, values: Array, centre: Array) -> Array:
        """The coefficients (2, modes) of the field in the gaps within the scan's outline, for an antenna at `centre`."""
        u, v = self.expansion.nodes(_FINENESS)
        weights = self._in_gaps(u.ravel(), v.ravel()).reshape(u.shape).astype(float)
        # A gap reaches to half a step from the samples round it, which is a node further than `_GAP` finds.
        around = np.max([np.roll(weights, shift, axis) for shift in (-1, 1) for axis in (0, 1)], axis=0)
        weights = np.maximum(weights, 0.5 * around)
        return self._extrapolated(
            values, centre, u, v, weights, lambda places: self.layout.tree.query(places, eps=0.1)[1]
        )

    def _extrapolated(
        self, values: Array, centre: Array, u: Array, v: Array, weights: Array, nearest: Callable[[Array], Array]
    ) -> Array:
        """The coefficients of the readings, carried to the nodes at `u`, `v` and multiplied by their `weights`.

        `nearest` gives, for each of some places, the index of the point whose readings are carried there.
        """
        readings, surface = self.readings, self.layout.surface
        active = weights > _LEAST_WEIGHT
        places = surface.flatten(u[active], v[active], self.expansion.reference)
        point = nearest(places)
        vectors = np.zeros((len(readings.points), 3), complex)
        rows = np.isin(readings.point_of, point)
        np.add.at(vectors, readings.point_of[rows], (values * readings.shares)[rows, None] * readings.pol[rows])
        node_range, sample_range = (
            np.linalg.norm(positions - centre, axis=1) for positions in (places, readings.points[point])
        )
        wave = (
            weights[active]
            * sample_range
            / node_range
            * np.exp(-1j * self.expansion.wavenumber * (node_range - sample_range))
        )
        field = np.zeros((2, *u.shape), complex)
        field[:, active] = wave * np.einsum("nca,na->cn", surface.frame(u[active], v[active])[:, :2], vectors[point])
        return self.expansion.from_nodes(field)

    def _in_gaps(self, u: Array, v: Array) -> Array:
        inside = self._distance_outside(u, v) <= 0
        far = np.zeros(u.size, bool)
        places = self.expansion.in_steps(u[inside], v[inside])
        gap = _WIDE_GAP if self.condition < _WELL_CONDITIONED else _GAP
        far[inside] = np.isinf(self._tree.query(places, distance_upper_bound=gap)[0])
        return far

    def _distance_outside(self, u: Array, v: Array) -> Array:
        """How far each place is outside the scan's convex outline, in metres; negative inside it."""
        distance = np.full(u.shape, -np.inf)
        for along_u, along_v, offset in self._walls:
            np.maximum(distance, along_u * u + along_v * v + offset, out=distance)
        return distance

    @cached_property
    def _walls(self) -> Array:
        """Rows (a, b, c), with a u + b v + c > 0 outside. Only a plane and a cylinder's ends have any."""
        layout = self.layout
        round_u, round_v = layout.surface.angular
        if round_u:
            return np.empty((0, 3)) if round_v else np.array([(0, 1, -layout.v.max()), (0, -1, layout.v.min())])
        chart = np.c_[layout.u, layout.v]
        # The outline joins the furthest points along 24 bearings, each nudged so that a straight side gives no tie.
        bearings = np.exp(2j * np.pi * np.arange(24) / 24).view(float).reshape(-1, 2)
        corners = chart[np.unique([(chart @ bearing).argmax() for bearing in bearings + 1e-6 * bearings[::-1]])]
        return ConvexHull(corners, qhull_options="QJ").equations

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.expansion.in_steps(self.layout.u, self.layout.v), balanced_tree=False, compact_nodes=False)
