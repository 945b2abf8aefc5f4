"""A pattern's directions in one canonical form, whatever angles and order they came in."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array
from nfff_core.model.pattern import fold_angles


@dataclass(frozen=True)
class Samples:
    """One frequency of a pattern with each direction once: theta in 0..180 and phi in 0..360, in degrees."""

    theta: Array
    phi: Array
    field: Array
    """(2, directions); zero, and not valid, where the pattern has NaN."""
    valid: Array

    @classmethod
    def of(cls, pattern: xr.Dataset) -> Self:
        """From the first frequency of `pattern`."""
        one = pattern.isel(frequency=0)
        theta, phi, e_theta, e_phi, valid = (
            one[name].broadcast_like(one.e_theta).transpose(*one.e_theta.dims).values.ravel()
            for name in ("theta", "phi", "e_theta", "e_phi", "valid")
        )
        theta, phi, sign = fold_angles(theta, phi)
        phi = np.where(phi % 360 > 360 - 1e-4, 0, phi % 360)
        first = np.unique(np.rint(1e4 * theta) * 1e7 + np.rint(1e4 * phi), return_index=True)[1]
        field = (sign * np.stack([e_theta, e_phi]))[:, first].astype(complex)
        finite = np.isfinite(field).all(axis=0)
        return cls(theta[first], phi[first], np.where(finite, field, 0), valid[first].astype(bool) & finite)

    @property
    def at_pole(self) -> Array:
        return np.minimum(self.theta, 180 - self.theta) < 1e-4

    def where_valid(self) -> Self:
        return type(self)(
            self.theta[self.valid], self.phi[self.valid], self.field[:, self.valid], self.valid[self.valid]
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
            here = row == ring
            given, wanted = (
                Sphere().frame(np.radians(theta[ring]), np.radians(p))[:, :2] for p in (self.phi[here], phi)
            )
            vector = np.einsum("cn,nca->a", self.field[:, here], given) / here.sum()
            field[:, ring], valid[ring] = (wanted @ vector).T, self.valid[here].all()
        return theta, phi, field, valid

    def whole_rings(self) -> tuple[Array, Array, Array] | None:
        """Theta, phi and the field, if the directions are a product and phi goes round in equal steps."""
        grid = self.as_grid()
        if grid is None or not np.allclose(np.diff(grid[1]), 360 / grid[1].size, atol=2e-3):
            return None
        return grid[:3]
