"""FEKO's near fields (.efe, .hfe) and far fields (.ffe)."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core import __version__
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.patterns import EvenGrid
from nfff_core.formats.tables.sheet import Sheet, sheet_of, stacked
from nfff_core.formats.tables.text import Lines, numbers_in, write_rows
from nfff_core.model.basics import IMPEDANCE, power_db
from nfff_core.model.errors import InputError, MissingFrequencyError

_ANGLES = ("theta", "phi")


def matches(head: str) -> bool:
    return bool(re.search(r"^\s*##\s*file type\s*:", head[:2000], re.IGNORECASE | re.MULTILINE))


def read(text: str, mapping: Mapping) -> Sheet:
    """The columns of a far-field (.ffe) or near-field (.efe, .hfe) file."""
    lines, blocks, stated, notes = Lines(text, "**"), [], [], []
    kind = re.search(r"file type\s*:(.*)", text[:2000].lower())
    content = "pattern" if kind and "far" in kind[1] else "scan"
    while lines:
        keys, names = _header(lines)
        count = lines.until(lambda line: line.lstrip()[0] == "#")
        claimed = np.prod(
            [(numbers_in(value) or [0])[0] for key, (_, value) in keys.items() if key.endswith("samples")], dtype=object
        )
        system = keys.get("coordinate system", (0, ""))[1].lower()
        if not names or not count or (claimed != count and "boundary" not in system):
            raise InputError(
                f"The header before line {lines.line} claims {claimed:,.0f} rows of {len(names)} named columns, and {count:,} "
                "rows follow. The file is incomplete or its header is wrong; export or copy it again."
            )
        if re.search(r"cylindrical.*\b[xy]\b|conical|uv", system):
            raise InputError(
                f"Its coordinate system is {system}, which nfff cannot read. Export it as Cartesian, spherical or cylindrical about z."
            )
        rows, numbers = lines.rows(count, len(names))
        blocks.append(sheet_of({_with_unit(name): column for name, column in zip(names, rows.T)}, numbers, content))
        stated.append(_frequency(keys, mapping))
        if any(re.search(r"[1-9]", value) for key, (_, value) in keys.items() if key == "origin") or "u-vector" in keys:
            notes = ["The request has its own origin or axes, and the result is in those."]
    return replace(stacked(blocks, stated, mapping), notes=tuple(notes))


def write(pattern: xr.Dataset, path: Path) -> None:
    """The directivity columns count the power in the pattern's own directions."""
    grid = EvenGrid.of(pattern, ".ffe")
    watts, grid = grid.radiated(), grid.with_seam()
    names = ["Theta", "Phi", *(f"{part}(E{axis})" for axis in _ANGLES for part in ("Re", "Im"))]
    names += [f"Directivity({part})" for part in ("Theta", "Phi", "Total")]
    with path.open("w") as file:
        file.write(
            f"##File Type: Far field\n##File Format: 3\n##Source: nfff\n** File exported by nfff {__version__}\n"
        )
        for frequency, field, radiated in zip(grid.frequencies, grid.field.transpose(0, 1, 3, 2), watts):
            file.write(f"\n#Request Name: FarField1\n#Frequency: {frequency:.14E}\n#Coordinate System: Spherical\n")
            file.write(f"#No. of Theta Samples: {grid.theta.size}\n#No. of Phi Samples: {grid.phi.size}\n")
            file.write(
                "#Result Type: Directivity\n#No. of Header Lines: 1\n#" + " ".join(f'"{name}"' for name in names) + "\n"
            )
            gains = 2 * np.pi * np.abs(field) ** 2 / (IMPEDANCE * (radiated or np.inf))
            write_rows(
                file, [*np.meshgrid(grid.theta, grid.phi), *field, *power_db(gains), power_db(gains.sum(axis=0))]
            )


def _header(lines: Lines) -> tuple[dict[str, tuple[int, str]], list[str]]:
    keys, names = {}, list[str]()
    while lines.peek().startswith("#"):
        number, line = lines.line, lines.text("the header").lstrip("#")
        if line.strip().startswith('"'):
            names = names or re.findall(r'"([^"]*)"', line)
        elif ":" in line:
            keys[" ".join(line.partition(":")[0].lower().split())] = number, line.partition(":")[2].strip()
    return keys, names


def _with_unit(name: str) -> str:
    name = re.sub(r"['\s]", "", name.lower())
    name = re.sub(r"(?<=[eh])(radius|radial)\)", "r)", name)
    return name + ("_deg" if name in _ANGLES else "_m" if name in ("x", "y", "z", "r", "rho", "radius") else "")


def _frequency(keys: dict[str, tuple[int, str]], mapping: Mapping) -> float | None:
    """A block's frequency in hertz; None where it states none that can be read and the mapping has to supply it."""
    if "frequency" not in keys:
        return None
    number, text = keys["frequency"]
    values = numbers_in(text)
    if values and len(values) == 1 and 0 < values[0] < 1e18:
        return values[0]
    if mapping.frequency is None:
        raise MissingFrequencyError(
            f"Line {number} has '{text[:40]}' for the frequency, which is no number. Correct it, or give --frequency."
        )
    return None
