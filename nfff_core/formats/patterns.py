"""A pattern from the columns of any file, and the grid that other tools' formats need of one."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from ducc0 import sht

from nfff_core.fields.samples import Samples
from nfff_core.formats.scans import count_dropped, has_positions
from nfff_core.formats.tables.columns import Columns
from nfff_core.model.basics import IMPEDANCE, Array
from nfff_core.model.budget import band
from nfff_core.model.errors import InputError
from nfff_core.model.limits import MOST_DIRECTIONS
from nfff_core.model.pattern import ERROR_BARS, make_pattern, with_error_bars

WARNING = "WARNING: "
REMARKS = ("budget", "phase", "findings", "error_db")
"""The attributes that a CSV keeps in comments."""


def build(table: Columns) -> xr.Dataset:
    """The pattern in a table: on a grid if its directions make one, and else as a list."""
    if has_positions(table) or table.sheet.content == "scan":
        raise InputError("This is a scan of the near field, and not a pattern. nfff transform makes a pattern of it.")
    wanted = {"theta": "theta_deg", "phi": "phi_deg", "etheta": "etheta_re", "ephi": "ephi_re"}
    for role in [role for role in wanted if role not in table]:
        raise InputError(
            f"The column {wanted[role]} is missing. A pattern needs theta_deg,phi_deg,etheta_re,etheta_im,ephi_re,ephi_im. "
            f"{table.listing}"
        )
    for name in ("etheta", "ephi"):
        if {one.part for one in table.meanings if one and one.role == name} == {"mag"}:
            raise InputError(f"The column {name}_deg is missing. A pattern needs its phases.")
    readings = np.moveaxis(table.readings(["etheta", "ephi"]), 0, -1)
    present: Any = ~np.isnan(readings).any(axis=-1)
    count_dropped(table, present)
    rows = present.any(axis=0)
    theta, phi = (np.asarray(table.angle(name, rows)) for name in ("theta", "phi"))
    stated, marked = (
        np.reshape(table.own_frequencies or table.frequencies(rows), (len(readings), -1)),
        table.plain("valid", rows),
    )
    kept = present[:, rows]
    frequencies, frequency_of = np.unique(np.broadcast_to(stated, kept.shape)[kept], return_inverse=True)
    directions, direction_of = np.unique(theta + 1j * phi, return_inverse=True)
    row_of, readings = np.nonzero(kept)[1], readings[:, rows][kept]
    direction_of = direction_of[row_of]
    if frequencies.size * directions.size > min(2 * len(readings), 20 * MOST_DIRECTIONS):
        raise InputError("The frequencies have different directions. Give each the same, or keep one a file.")
    field, valid = (
        np.zeros((frequencies.size, 2, directions.size), complex),
        np.zeros((frequencies.size, directions.size), bool),
    )
    field[frequency_of, :, direction_of] = readings
    differs = np.abs(field[frequency_of, :, direction_of] - readings).max(axis=1) > 1e-3 * np.abs(readings).max()
    if differs.any():
        line = table.line_of(int(np.flatnonzero(rows)[row_of[differs.argmax()]]))
        raise InputError(f"The direction on line {line} appears again with another field. Keep one of the two.")
    valid[frequency_of, direction_of] = True if marked is None else marked[row_of] != 0
    (thetas, row), (phis, column) = (
        np.unique(part, return_inverse=True) for part in (directions.real, directions.imag)
    )
    listed, shape = thetas.size * phis.size > directions.size * (1 if rows.all() else 1.25), (thetas.size, phis.size)

    def arranged(values: Array) -> Array:
        if listed:
            return values
        dense = np.zeros((*values.shape[:-1], *shape), values.dtype)
        dense[..., row, column] = values
        return dense

    angles = (directions.real, directions.imag) if listed else (thetas, phis)
    pattern = make_pattern(frequencies, *angles, arranged(field), arranged(valid), listed=listed)
    if "sigma" not in table:
        return pattern
    bars, names = np.zeros((3, *valid.shape)), [name for name in ERROR_BARS if name in table]
    for bar, name in zip(bars, names):
        bar[frequency_of, direction_of] = np.asarray(table.plain(name, rows))[row_of]
    if len(names) < 3:
        bars[1:] = band(np.linalg.norm(field, axis=1), bars[0] ** 2, bars[0] ** 2 / 2)
    return with_error_bars(pattern, arranged(bars))


def stored_lines(table: Columns, prefix: str) -> list[str]:
    return [line.partition(prefix)[2] for _, line in table.sheet.remarks if line.startswith(f"# {prefix}")]


@dataclass(frozen=True)
class EvenGrid:
    """A pattern on equal steps of theta and phi. `field` is (frequency, 2, theta, phi)."""

    frequencies: Array
    theta: Array
    phi: Array
    field: Array

    @classmethod
    def of(cls, pattern: xr.Dataset, suffix: str) -> Self:
        """The pattern's own angles, or for a format that needs it, theta in 0..180 and phi in 0..360."""
        folded, any_phi = suffix in (".sph", ".ffs"), suffix in (".cut", ".ffe")
        if pattern.e_theta.dims == ("frequency", "theta", "phi") and not folded:
            pattern = pattern.sortby(["theta", "phi"])
            theta, phi = pattern.theta.values, pattern.phi.values
            field = np.nan_to_num(np.stack([pattern.e_theta.values, pattern.e_phi.values], axis=1))
        else:
            grids = [
                Samples.of(pattern.isel(frequency=[index])).as_grid() for index in range(pattern.sizes["frequency"])
            ]
            if grids[0] is None:
                raise InputError(
                    f"A {suffix} file needs a grid of theta and phi, and this pattern is a list of directions. Give --step."
                )
            theta, phi, field = grids[0][0], grids[0][1], np.stack([grid[2] for grid in grids if grid])
        for name, axis in (("theta", theta), *([] if any_phi else [("phi", phi)])):
            if not np.allclose(axis, np.linspace(axis[0], axis[-1], axis.size), 0, 1e-3):
                raise InputError(
                    f"A {suffix} file needs equal steps in {name}, which this pattern lacks. Give --step, or save it as .csv."
                )
        return cls(pattern.frequency.values, theta, phi, field)

    @property
    def closes(self) -> bool:
        """Whether one more step of phi would be a full turn."""
        return self.phi.size > 1 and abs((self.phi[1] - self.phi[0]) * self.phi.size - 360) < 1e-2

    @property
    def is_whole(self) -> bool:
        return bool(self.closes and abs(self.theta[0]) < 1e-3 and abs(self.theta[-1] - 180) < 1e-3)

    def with_seam(self) -> Self:
        """With the first phi repeated after a full turn, as simulators have it."""
        if not self.closes:
            return self
        field = np.concatenate([self.field, self.field[..., :1]], axis=-1)
        return type(self)(self.frequencies, self.theta, np.r_[self.phi, self.phi[0] + 360], field)

    def radiated(self) -> Array:
        """The watts in its directions at each frequency; zero for a cut."""
        closed = self.with_seam()
        theta, power = np.radians(closed.theta), (np.abs(closed.field) ** 2).sum(axis=1)
        rings = np.trapezoid(power, np.radians(closed.phi))
        if self.is_whole:
            return rings @ sht.get_gridweights("CC", theta.size) / (4 * np.pi * IMPEDANCE)
        return np.trapezoid(rings * np.abs(np.sin(theta)), theta) / (2 * IMPEDANCE)
