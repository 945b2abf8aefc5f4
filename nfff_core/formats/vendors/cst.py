"""CST's far-field sources (.ffs) and its ASCII export of a far-field plot. Its near-field export is an ordinary table."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.patterns import EvenGrid
from nfff_core.formats.tables.sheet import Sheet, sheet_of, stacked
from nfff_core.formats.tables.text import Lines, complex_columns, write_rows
from nfff_core.model.basics import IMPEDANCE
from nfff_core.model.errors import InputError

_PLOT_COLUMN = re.compile(r"([^\[\]]+)\[([^\]]*)\]")


def is_source(head: str) -> bool:
    return bool(re.match(r"\s*\d\.\d\s+(farfield|multipoles)\b", re.sub(r"//.*", "", head[:3000]).lower()))


def is_plot(head: str) -> bool:
    return bool(re.match(r"\s*theta\s*\[deg.*phi\s*\[deg.*abs\(.*phase\(", head[:1000].lower()))


def read_source(text: str, mapping: Mapping) -> Sheet:
    """The columns of a far-field source file (.ffs)."""
    lines = Lines(text, "//")
    lines.text("the version")
    if lines.text("the type").lower() != "farfield":
        raise InputError("It holds multipoles. Export it from CST as a far-field source of the type Farfield.")
    count = lines.count(lines.values(1, "the number of frequencies")[0], "the number of frequencies")
    position, z_axis, x_axis = (lines.values(3, what) for what in ("the position", "the z axis", "the x axis"))
    stated, blocks = lines.rows(4 * count, 1)[0][3::4, 0].tolist(), []
    for _ in range(count):
        meridians, rings = (
            lines.count(value, "the samples") for value in lines.values(2, "the numbers of phi and theta")
        )
        rows, numbers = lines.rows(meridians * rings, 6)
        columns = {"theta_deg": rows[:, 1], "phi_deg": rows[:, 0]} | dict(
            zip(("etheta", "ephi"), complex_columns(rows[:, 2:]))
        )
        blocks.append(sheet_of(columns, numbers, "pattern"))
    lines.finish()
    moved = any(position) or z_axis + x_axis != [0, 0, 1, 1, 0, 0]
    note = f"The pattern is in its source's frame: origin {tuple(position)} m, z {tuple(z_axis)}, x {tuple(x_axis)}."
    return replace(stacked(blocks, stated, mapping), notes=(note,) * moved)


def read_plot(text: str, mapping: Mapping) -> Sheet:
    """With a radial component it is a near field. A gain or directivity is scaled to a source of one watt."""
    lines = Lines(text, "--")
    header = [
        (re.sub(r"[\s.]", "", name), unit.strip())
        for name, unit in _PLOT_COLUMN.findall(lines.text("the header").lower())
    ]
    names, units = [name for name, _ in header], dict(header)
    if not {"abs(theta)", "phase(theta)", "abs(phi)", "phase(phi)"} <= set(names):
        raise InputError(
            "Its components are not theta and phi. Export it from CST in spherical coordinates with linear polarisation."
        )
    rows, numbers = lines.rows(lines.count(len(lines.texts) - lines.at, "the rows"), len(names))
    is_power = not re.fullmatch(r"abs\([eh]\)", names[2])
    columns = {"theta_deg": rows[:, 0], "phi_deg": rows[:, 1]}
    for part, channel in (("theta", "etheta"), ("phi", "ephi"), ("rad", "er")):
        if {f"abs({part})", f"phase({part})"} <= set(names):
            size, in_db = rows[:, names.index(f"abs({part})")], "db" in units[f"abs({part})"]
            channel = channel.replace("e", "h", names[2] == "abs(h)")
            with np.errstate(all="ignore"):
                size = (10 ** (size / 20) if in_db else size ** (0.5 if is_power else 1)) * (
                    IMPEDANCE / (2 * np.pi)
                ) ** (is_power / 2)
                columns[channel] = size * np.exp(1j * np.radians(rows[:, names.index(f"phase({part})")]))
    note = "It holds a gain or directivity, which was scaled to a source of 1 W."
    return replace(sheet_of(columns, numbers, "scan" if len(columns) == 5 else None), notes=(note,) * is_power)


def write_source(pattern: xr.Dataset, path: Path) -> None:
    """Save a pattern as a far-field source file (.ffs)."""
    grid = EvenGrid.of(pattern, ".ffs")
    watts, grid = grid.radiated(), grid.with_seam()
    with path.open("w") as file:
        file.write("// CST Farfield Source File\n\n// Version:\n3.0\n\n// Data Type\nFarfield\n\n")
        file.write(f"// #Frequencies\n{watts.size}\n\n// Position\n0 0 0\n\n// zAxis\n0 0 1\n\n// xAxis\n1 0 0\n\n")
        file.write("// Radiated/Accepted/Stimulated Power , Frequency\n")
        file.writelines(
            f"{power or -1:.10e}\n-1\n-1\n{frequency:.14e}\n\n" for power, frequency in zip(watts, grid.frequencies)
        )
        for field in grid.field.transpose(0, 1, 3, 2):
            file.write(f"\n// >> Total #phi samples, total #theta samples\n{grid.phi.size} {grid.theta.size}\n\n")
            file.write("// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\n")
            write_rows(file, [*np.meshgrid(grid.theta, grid.phi)[::-1], *field])
