"""A pattern's directions in one canonical form, whatever angles and order they came in."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.assessment import has_finding
from nfff_core.model.basics import Array
from nfff_core.model.findings import NO_PHASE
from nfff_core.model.pattern import fold_angles

_SAME_ANGLE = 1e-4
"""Angles that differ by less than this many degrees differ only by a file's rounding."""


@dataclass(frozen=True)
class Samples:
    """One frequency of a pattern with each direction once: theta in 0..180 and phi in 0..360, in degrees."""

    theta: Array
    phi: Array
    field: Array
    """E_theta and E_phi as (2, directions); zero, and not valid, where the pattern has NaN."""
    valid: Array
    has_phase: bool = True

    @classmethod
    def of(cls, pattern: xr.Dataset) -> Self:
        """The samples at the first frequency of a `pattern`."""
        at_frequency = pattern.isel(frequency=0)
        theta, phi, e_theta, e_phi, valid = (
            at_frequency.variables[name].set_dims(dict(at_frequency.variables["e_theta"].sizes)).values.ravel()
            for name in ("theta", "phi", "e_theta", "e_phi", "valid")
        )
        theta, phi, sign = fold_angles(theta, phi)
        phi = np.where(phi % 360 > 360 - _SAME_ANGLE, 0, phi % 360)
        # A key packs both angles, in steps of 1e-4 degrees, into a whole number.
        keys = np.rint(1e4 * theta) * 1e7 + np.rint(1e4 * phi)
        _, first = np.unique(keys, return_index=True)
        has_phase = not has_finding(pattern, NO_PHASE)
        field = np.stack([e_theta, e_phi])
        field = (sign * field if has_phase else np.abs(field))[:, first].astype(complex)
        finite = np.isfinite(field).all(axis=0)
        return cls(theta[first], phi[first], np.where(finite, field, 0), valid[first].astype(bool) & finite, has_phase)

    @property
    def at_pole(self) -> Array:
        """True for the directions along the z axis."""
        return np.minimum(self.theta, 180 - self.theta) < _SAME_ANGLE

    def where_valid(self) -> Self:
        """The samples in the valid directions alone."""
        return type(self)(
            self.theta[self.valid],
            self.phi[self.valid],
            self.field[:, self.valid],
            self.valid[self.valid],
            self.has_phase,
        )

    def as_grid(self) -> tuple[Array, Array, Array, Array] | None:
        """Theta, phi, the field (2, theta, phi) and valid, if the directions are a product. A pole is one direction."""
        pole = self.at_pole
        _, first_row, row = np.unique(np.round(self.theta, 4), return_index=True, return_inverse=True)
        _, first_column, column = np.unique(np.round(self.phi[~pole], 4), return_index=True, return_inverse=True)
        theta, phi = self.theta[first_row], self.phi[~pole][first_column]
        if not phi.size or np.unique(row[~pole]).size * phi.size != np.count_nonzero(~pole):
            return None
        field, valid = np.zeros((2, theta.size, phi.size), complex), np.zeros((theta.size, phi.size), bool)
        field[:, row[~pole], column], valid[row[~pole], column] = self.field[:, ~pole], self.valid[~pole]
        for ring in np.unique(row[pole]):
            # A pole takes its valid samples, or all of them if none is valid.
            members = (row == ring) & (self.valid | ~self.valid[row == ring].any())
            field[:, ring], valid[ring] = self._at_pole(members, phi), self.valid[members].all()
        return theta, phi, field, valid

    def _at_pole(self, members: Array, phi: Array) -> Array:
        """The field (2, phi) at a pole, from the samples that are its `members`. The median is not moved by a dropout among them."""
        if not self.has_phase:
            nearest = np.cos(np.radians(phi[:, None] - self.phi[members])).argmax(axis=1)
            sizes = np.linalg.norm(self.field[:, members], axis=0)
            return (self.field[:, members] * np.median(sizes) / np.maximum(sizes, 1e-300))[:, nearest]
        theta = np.radians(self.theta[members][0])
        given_axes, wanted_axes = (
            Sphere().frame(theta, np.radians(angles))[:, :2] for angles in (self.phi[members], phi)
        )
        vectors = np.einsum("cn,nca->na", self.field[:, members], given_axes)
        return (wanted_axes @ (np.median(vectors.real, axis=0) + 1j * np.median(vectors.imag, axis=0))).T

    def whole_rings(self) -> tuple[Array, Array, Array] | None:
        """Theta, phi and the field, if the directions are a product and phi goes round in equal steps."""
        grid = self.as_grid()
        if grid is None or not np.allclose(np.diff(grid[1]), 360 / grid[1].size, atol=2e-3):
            return None
        return grid[:3]
