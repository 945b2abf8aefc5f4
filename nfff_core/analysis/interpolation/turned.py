"""A pattern on a grid of azimuth and elevation, which is one of theta and phi whose poles lie on the y or the x axis."""

from dataclasses import replace

import numpy as np

from nfff_core.analysis.interpolation.gridded import GridSampler
from nfff_core.analysis.interpolation.sampler import Sampler, spanning_axes, vectors_of
from nfff_core.fields.samples import Samples
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array

SIDEWAYS = (np.eye(3)[[2, 0, 1]], np.eye(3)[[1, 2, 0]])
"""Rotations that take the y axis, and the x axis, to z."""
_SAME_ANGLE = 4e-3
"""Angles within this many degrees of arc are equal. Files round to a thousandth of a degree, and a rotation adds to that."""


class RotatedGridSampler(Sampler):
    """A sampler with the splines of a `grid` in the coordinates that a `rotation` gives."""

    def __init__(self, samples: Samples, grid: GridSampler, rotation: Array) -> None:
        self._grid, self._rotation = grid, rotation
        self.step, self.coarsest, self.dropouts = grid.step, grid.coarsest, grid.dropouts @ rotation
        self.has_phase, self.roughness = grid.has_phase, grid.roughness
        self.resolves_field, self.resolves_power = grid.resolves_field, grid.resolves_power
        self.theta, self.phi = spanning_axes(samples, self.step)

    def _at(self, directions: Array) -> tuple[Array, Array]:
        field, valid = self._grid.at(directions @ self._rotation.T)
        return field @ self._rotation, valid

    def _steps_near(self, outward: Array, reach: float) -> Array:
        """The steps along theta and phi. Each of the grid's two steps counts as far as it lies along that angle."""
        tangents, grid_tangents = (
            Sphere().frame(*Sphere().coordinates(vector[None])[:2])[0, :2]
            for vector in (outward, self._rotation @ outward)
        )
        steps = self._grid.steps_near(self._rotation @ outward, reach)
        return np.linalg.norm(tangents @ (grid_tangents @ self._rotation).T * steps, axis=1)


def turned(samples: Samples, rotation: Array) -> Samples:
    """The samples in the coordinates that a `rotation` gives, each direction once, with angles equal that nearly are."""
    outward, vectors = (array @ rotation.T for array in vectors_of(samples))
    theta, phi = np.degrees(Sphere().coordinates(outward)[:2])
    at_pole = np.minimum(theta, 180 - theta) < _SAME_ANGLE
    theta = _snapped(np.where(at_pole, 180 * np.round(theta / 180), theta), np.full(theta.size, _SAME_ANGLE))
    slack = _SAME_ANGLE / np.maximum(np.sin(np.radians(theta)), 0.02)
    phi = _snapped(np.where(at_pole, 0, (phi + slack) % 360 - slack), slack).round(4) % 360
    valid_first = np.argsort(~samples.valid, kind="stable")
    distinct = valid_first[np.unique((theta + 1j * phi)[valid_first], return_index=True)[1]]
    frame = Sphere().frame(np.radians(theta[distinct]), np.radians(phi[distinct]))
    field = np.einsum("nca,na->cn", frame[:, :2], vectors[distinct])
    return replace(samples, theta=theta[distinct], phi=phi[distinct], field=field, valid=samples.valid[distinct])


def _snapped(angles: Array, slack: Array) -> Array:
    """Each of the `angles` as the middle one of those that follow each other by less than their `slack`."""
    order = np.argsort(angles)
    is_first = np.r_[True, np.diff(angles[order]) > np.maximum(slack[order[1:]], slack[order[:-1]])]
    starts = np.flatnonzero(is_first)
    snapped = np.empty(angles.size)
    middles = angles[order[(starts + np.r_[starts[1:], angles.size]) // 2]]
    snapped[order] = middles[np.cumsum(is_first) - 1]
    return snapped
