"""CST's far-field sources (.ffs)."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core.analysis.interpolation import samplers
from nfff_core.analysis.views import regrid
from nfff_core.formats.even_grid import EvenGrid
from nfff_core.formats.gains import stacked_with_powers
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.records import record_lines, with_record, without_record
from nfff_core.formats.tables.sheet import Sheet, sheet_of
from nfff_core.formats.text import Lines, complex_columns, write_rows
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.powers import Powers, stated_powers

_SAME_POWER_RATIO = 1.26
"""A factor of 1 dB. On CST's usual 5 degrees the samples of a field add up to its stated power well within this factor."""
_LARGEST_NUMBER = 1e100
"""The square of a much larger field would overflow."""


def is_source(head: str) -> bool:
    """Whether the start of a file is that of a far-field source (.ffs)."""
    start = head[:3000].lower()
    has_type = re.match(r"\s*\d(\.\d)?[\s,;]+(farfield|multipoles)\b", re.sub(r"//.*", "", start))
    return bool(has_type or re.match(r"\W*// cst farfield source file", start))


def read_source(text: str, mapping: Mapping) -> Sheet:
    """The columns of a far-field source file (.ffs)."""
    text, record = without_record(text)
    lines = Lines(text, comment="//")
    lines.values(1, "the version")
    if not (kind := lines.text("the type")).lower().startswith("farfield"):
        raise InputError(
            f"Its type is '{kind[:40]}'. Export it as a far-field source of version 3 and the type Farfield."
        )
    count = lines.count(lines.values(1, "the number of frequencies")[0], "the number of frequencies")
    position, z_axis, x_axis = (lines.values(3, what) for what in ("the position", "the z axis", "the x axis"))
    # Each frequency has four lines: the radiated, accepted and stimulated power, and the frequency itself.
    stated = lines.rows(4 * count, 1)[0].reshape(count, 4)
    blocks, powers = [], []
    for watts in stated[:, :3].tolist():
        meridians, rings = (
            lines.count(value, "the samples") for value in lines.values(2, "the numbers of phi and theta")
        )
        rows, numbers = lines.rows(meridians * rings, 6)
        columns = {"theta_deg": rows[:, 1], "phi_deg": rows[:, 0]} | dict(
            zip(("etheta", "ephi"), complex_columns(rows[:, 2:]))
        )
        checked, warnings = _checked_powers(Powers(*watts), rows)
        blocks.append(replace(sheet_of(columns, numbers, "pattern"), warnings=warnings))
        powers.append(checked)
    lines.finish()
    is_moved = any(position) or z_axis != [0, 0, 1] or x_axis != [1, 0, 0]
    note = f"The pattern is in its source's frame: origin {tuple(position)} m, z {tuple(z_axis)}, x {tuple(x_axis)}."
    sheet = stacked_with_powers(blocks, stated[:, 3].tolist(), powers, mapping)
    return with_record(replace(sheet, notes=(note,) if is_moved else ()), record)


def _checked_powers(stated: Powers, rows: Array) -> tuple[Powers, tuple[str, ...]]:
    """The `stated` powers on the scale of the field in the `rows`, with a warning if they were on another.

    Other programs write these files too, often with powers of 1 W above a field of any size. Their ratios still hold.
    """
    in_field = _radiated(rows)
    if min(stated.radiated, max(stated.accepted, stated.incident), in_field) <= 0 or _agree(in_field, stated.radiated):
        return stated, ()
    warning = (
        f"Its field holds {in_field:.3g} W, and its header says {stated.radiated:.3g} W, so the gains were taken from the "
        "directivity and the ratios of the header's powers. If the field is right, its step is too coarse: export a finer one."
    )
    return Powers(*(watts * in_field / stated.radiated for watts in stated)), (warning,)


def _radiated(rows: Array) -> float:
    """The watts in one frequency's rows; zero if they make no grid."""
    rows = rows[rows[:, 0] < 360]
    phi, theta = np.unique(rows[:, 0]), np.unique(rows[:, 1])
    if phi.size * theta.size != len(rows) or not len(rows) or not (np.abs(rows) < _LARGEST_NUMBER).all():
        return 0.0
    field = complex_columns(rows[np.lexsort(rows.T[:2]), 2:]).reshape(1, 2, theta.size, phi.size)
    return float(EvenGrid(np.zeros(1), theta, phi, field).radiated()[0])


def _agree(watts: float, other: float) -> bool:
    return other / _SAME_POWER_RATIO < watts < other * _SAME_POWER_RATIO


def _full_sphere_grid(pattern: xr.Dataset) -> EvenGrid:
    """The pattern on the whole sphere, with zeros where it has no direction. Steps that do not fit that are interpolated."""
    grid = EvenGrid.of(pattern, ".ffs").padded_to_sphere()
    if grid is None and all(sampler.fills_area for sampler in samplers(pattern)):
        grid = EvenGrid.of(regrid(pattern, pad=True), ".ffs").padded_to_sphere()
    if grid is None:
        raise InputError(
            "A .ffs file covers the sphere, and this pattern is a few cuts. Save it as .cut, .ffe or .csv."
        )
    return grid


def write_source(pattern: xr.Dataset, path: Path) -> None:
    """Save a pattern as a far-field source file (.ffs). A power that is not known is -1, which CST takes for no loss."""
    grid = _full_sphere_grid(pattern)
    watts = grid.radiated()
    grid = grid.with_seam()
    with path.open("w") as file:
        file.write("// CST Farfield Source File\n\n// Version:\n3.0\n\n// Data Type\nFarfield\n\n")
        file.write(f"// #Frequencies\n{watts.size}\n\n// Position\n0 0 0\n\n// zAxis\n0 0 1\n\n// xAxis\n1 0 0\n\n")
        file.write("// Radiated/Accepted/Stimulated Power , Frequency\n")
        for in_field, stated, frequency in zip(watts, stated_powers(pattern), grid.frequencies):
            powers = stated if _agree(in_field, stated.radiated) else stated._replace(radiated=in_field)
            file.writelines(f"{power:.10e}\n" if power > 0 else "-1\n" for power in powers)
            file.write(f"{frequency:.14e}\n\n")
        for field in grid.field.transpose(0, 1, 3, 2):
            file.write(f"\n// >> Total #phi samples, total #theta samples\n{grid.phi.size} {grid.theta.size}\n\n")
            file.write("// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\n")
            write_rows(file, [*np.meshgrid(grid.theta, grid.phi)[::-1], *field])
        file.writelines(f"// {line}\n" for line in record_lines(pattern))
