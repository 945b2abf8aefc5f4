"""The grid that other tools' formats need of a pattern."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from ducc0 import sht

from nfff_core.analysis.interpolation import samplers
from nfff_core.fields.samples import Samples
from nfff_core.model.basics import IMPEDANCE, Array
from nfff_core.model.errors import InputError
from nfff_core.model.pattern import require_phase

_SAME_ANGLE, _SAME_FULL_TURN = 1e-3, 1e-2
"""The degrees by which a file's rounding may move an angle, and the sum of the steps round a full turn."""
_OFF_GRID = 1e-2
"""An angle that is more than this many steps from a node of the full sphere's grid does not lie on that grid."""


@dataclass(frozen=True)
class EvenGrid:
    """A pattern on equal steps of theta and phi. `field` is (frequency, 2, theta, phi)."""

    frequencies: Array
    theta: Array
    phi: Array
    field: Array

    @classmethod
    def of(cls, pattern: xr.Dataset, suffix: str) -> Self:
        """The grid that a `suffix` file needs: the pattern's angles, folded into theta 0..180 and phi 0..360 if the format asks."""
        require_phase(pattern, f"A {suffix} file")
        needs_folding = suffix in (".sph", ".ffs")
        takes_uneven_phi = suffix in (".cut", ".ffe")
        if pattern.e_theta.dims == ("frequency", "theta", "phi") and not needs_folding:
            pattern = pattern.sortby(["theta", "phi"])
            theta, phi = pattern.theta.values, pattern.phi.values
            field = np.nan_to_num(np.stack([pattern.e_theta.values, pattern.e_phi.values], axis=1))
        else:
            grids = [
                Samples.of(pattern.isel(frequency=[index])).as_grid() for index in range(pattern.sizes["frequency"])
            ]
            if grids[0] is None:
                raise refusal(pattern, suffix, "a grid of theta and phi, and this pattern is a list of directions")
            theta, phi = grids[0][0], grids[0][1]
            field = np.stack([grid[2] for grid in grids if grid])
        if not takes_uneven_phi and not _is_even(phi):
            # A window across phi = 0 is in two pieces, until it starts after its gap.
            start = int(np.diff(phi).argmax()) + 1
            phi, field = np.r_[phi[start:] - 360, phi[:start]], np.roll(field, -start, axis=-1)
            if not _is_even(phi):
                raise refusal(pattern, suffix, "equal steps in phi, which this pattern lacks")
        if not _is_even(theta):
            remedy = "--pad" if suffix == ".sph" else "--step"
            raise InputError(
                f"A {suffix} file needs equal steps in theta, which this pattern lacks. Give {remedy}, or save it as .csv."
            )
        return cls(pattern.frequency.values, theta, phi, field)

    @property
    def is_full_turn(self) -> bool:
        """Whether one more step of phi would be a full turn."""
        return self.phi.size > 1 and abs((self.phi[1] - self.phi[0]) * self.phi.size - 360) < _SAME_FULL_TURN

    @property
    def is_full_sphere(self) -> bool:
        """Whether the grid has both poles and a full turn of phi."""
        return bool(self.is_full_turn and abs(self.theta[0]) < _SAME_ANGLE and abs(self.theta[-1] - 180) < _SAME_ANGLE)

    @property
    def spans_the_sphere(self) -> bool:
        """Whether the grid comes within a step of both poles and of a full turn."""
        if min(self.theta.size, self.phi.size) < 2:
            return False
        steps = self.theta[1] - self.theta[0], self.phi[1] - self.phi[0]
        return bool(
            max(self.theta[0], 180 - self.theta[-1]) < steps[0] - _SAME_ANGLE
            and self.phi.size * steps[1] > 360 - _SAME_FULL_TURN
        )

    def padded_to_sphere(self) -> Self | None:
        """The full sphere's grid from theta = phi = 0, with zeros in the new directions; None if the steps do not divide it."""
        axes = []
        for axis, span in ((self.theta, 180), (self.phi, 360)):
            count = round(span / (axis[1] - axis[0])) if axis.size > 1 else 0
            index = axis * count / span
            if not count or np.abs(index - np.rint(index)).max() > _OFF_GRID:
                return None
            axes.append((np.rint(index).astype(int), np.linspace(0, span, count + 1)))
        (rows, theta), (columns, phi) = axes
        field = np.zeros((*self.field.shape[:2], theta.size, phi.size - 1), complex)
        field[..., rows[:, None], columns % (phi.size - 1)] = self.field
        return type(self)(self.frequencies, theta, phi[:-1], field)

    def with_seam(self) -> Self:
        """The grid with the first phi repeated after a full turn, as simulators have it."""
        if not self.is_full_turn:
            return self
        field = np.concatenate([self.field, self.field[..., :1]], axis=-1)
        return type(self)(self.frequencies, self.theta, np.r_[self.phi, self.phi[0] + 360], field)

    def radiated(self) -> Array:
        """The radiated power in watts within the grid's directions, at each frequency; zero for a cut."""
        closed = self.with_seam()
        theta = np.radians(closed.theta)
        power = (np.abs(closed.field) ** 2).sum(axis=1)
        rings = np.trapezoid(power, np.radians(closed.phi))
        if self.is_full_sphere:
            # Clenshaw-Curtis quadrature in theta. Its weights include the 2 pi of phi, as the rings do already.
            return rings @ sht.get_gridweights("CC", theta.size) / (4 * np.pi * IMPEDANCE)
        return np.trapezoid(rings * np.abs(np.sin(theta)), theta) / (2 * IMPEDANCE)


def refusal(pattern: xr.Dataset, suffix: str, need: str) -> InputError:
    """The error for a pattern that lacks what a format `need`s. It advises interpolation, unless the pattern is a few cuts."""
    if not samplers(pattern.isel(frequency=[0]))[0].fills_area:
        holds_cuts = pattern.e_theta.dims == ("frequency", "theta", "phi")
        remedy = f"It is a few cuts; save it as {'.cut, .ffe or .csv' if holds_cuts else '.csv'}."
    elif suffix == ".sph":
        remedy = "nfff convert --pad puts it on the whole sphere, with zeros where it has no direction."
    else:
        remedy = "Give --step, or save it as .csv."
    return InputError(f"A {suffix} file needs {need}. {remedy}")


def _is_even(angles: Array) -> bool:
    return np.allclose(angles, np.linspace(angles[0], angles[-1], angles.size), rtol=0, atol=_SAME_ANGLE)
