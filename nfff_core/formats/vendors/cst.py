"""CST's far-field sources (.ffs) and its ASCII export of a far-field plot. Its near-field export is an ordinary table."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core.analysis.interpolation import samplers
from nfff_core.analysis.views import regrid
from nfff_core.formats.even_grid import EvenGrid
from nfff_core.formats.far_fields import ISOTROPIC_VOLTS, ONE_WATT
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.sheet import Sheet, sheet_of, stacked
from nfff_core.formats.tables.text import Lines, complex_columns, write_rows
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_PLOT_COLUMN = re.compile(r"([^\[\]]+)\[([^\]]*)\]")
_PREFIXES = {"m": 1e-3, "u": 1e-6, "µ": 1e-6}
_LUDWIG = (("cross", "hori"), ("copol", "vert"))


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
    rows, numbers = lines.rows(lines.count(len(lines.texts) - lines.at, "the rows"), max(3, len(header)))
    names, units = [name for name, _ in header], dict(header)
    quantity = names[2].removeprefix("abs(").removesuffix(")") if len(names) > 2 else ""
    is_power, field = quantity not in ("e", "h", "v"), "h" if quantity == "h" else "e"

    def size(part: str) -> Array:
        values, unit = rows[:, names.index(f"abs({part})")], units[f"abs({part})"]
        values = 10 ** (values / 20) if "db" in unit else np.sqrt(values) if is_power else values
        prefix = re.search(r"([muµ])[va]", unit)
        return values * (ISOTROPIC_VOLTS if is_power else _PREFIXES[prefix[1]] if prefix else 1)

    columns = {"theta_deg": rows[:, 0], "phi_deg": rows[:, 1]}
    held = [name[4:-1] for name in names[3:] if name.startswith("abs(") and f"phase({name[4:-1]})" in names]
    notes = ["It holds a gain or directivity, which was scaled to a source of 1 W."] if is_power else []
    with np.errstate(all="ignore"):
        parts = {part: size(part) * np.exp(1j * np.radians(rows[:, names.index(f"phase({part})")])) for part in held}
        if (across := _across(parts, np.radians(rows[:, 1]))) is not None:
            columns |= dict(zip((f"{field}theta", f"{field}phi"), across))
            columns |= {f"{field}r": parts["rad"]} if "rad" in parts else {}
        elif names[2:3] == [f"abs({quantity})"]:
            columns["v_mag_linear"] = size(quantity)
            notes.append(
                f"Its components are {' and '.join(held)}, so only its total was read. Export theta and phi to keep the phase."
            )
    content = "scan" if "rad" in parts else None if across is not None else "pattern"
    attrs = ONE_WATT.get({"grlz": "realizedgain"}.get(quantity, quantity), {})
    return replace(sheet_of(columns, numbers, content), notes=tuple(notes), attrs=attrs)


def _across(parts: dict[str, Array], phi: Array) -> tuple[Array, Array] | None:
    """The theta and phi components. Of Ludwig-3's, CST's horizontal or cross-polar one lies along x on the axis."""
    if "theta" in parts and "phi" in parts:
        return parts["theta"], parts["phi"]
    along_x, along_y = (next((parts[name] for name in parts if name.startswith(own)), None) for own in _LUDWIG)
    if along_x is None or along_y is None:
        return None
    return along_x * np.cos(phi) + along_y * np.sin(phi), along_y * np.cos(phi) - along_x * np.sin(phi)


def whole_grid(pattern: xr.Dataset) -> EvenGrid:
    """The pattern on the whole sphere, with zeros where it has no direction. Steps that do not fit that are interpolated."""
    grid = EvenGrid.of(pattern, ".ffs").whole()
    if grid is None and all(part.fills_area for part in samplers(pattern)):
        grid = EvenGrid.of(regrid(pattern, pad=True), ".ffs").whole()
    if grid is None:
        raise InputError(
            "A .ffs file covers the sphere, and this pattern is a few cuts. Save it as .cut, .ffe or .csv."
        )
    return grid


def write_source(pattern: xr.Dataset, path: Path) -> None:
    """Save a pattern as a far-field source file (.ffs)."""
    grid = whole_grid(pattern)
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
