"""FEKO's near fields (.efe, .hfe) and far fields (.ffe)."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core import __version__
from nfff_core.formats.even_grid import EvenGrid
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.records import record_lines, with_record, without_record
from nfff_core.formats.tables.sheet import Sheet, sheet_of
from nfff_core.formats.text import Lines, numbers_in, write_rows
from nfff_core.formats.vendors.requests import GLOBAL_FRAME, Request, joined_requests
from nfff_core.model.basics import IMPEDANCE, Array, power_db
from nfff_core.model.errors import InputError, MissingFrequencyError
from nfff_core.model.powers import stated_powers

_ANGLES = ("theta", "phi")
_LONGEST_VECTOR, _SHORTEST_NORMAL = 1e30, 1e-30
"""A frame's vectors count as damaged beyond these sizes."""
_HIGHEST_FREQUENCY_HZ = 1e18
Header = dict[str, tuple[int, str]]
"""For each key in a block's header, in lower case, its line number and its value."""


def matches(head: str) -> bool:
    """Whether the start of a file has FEKO's line on its type, or on its number of samples."""
    return bool(
        re.search(r"^\s*(##\s*file type|#\s*no. of \S+ samples)\s*:", head[:2000], re.IGNORECASE | re.MULTILINE)
    )


def read(text: str, mapping: Mapping) -> Sheet:
    """The columns of a far-field (.ffe) or near-field (.efe, .hfe) file."""
    text, record = without_record(text)
    lines = Lines(text, comment="**")
    requests = []
    kind = re.search(r"file type\s*:(.*)", text[:2000].lower())
    lines.at += lines.until(lambda line: line.lstrip()[0] == "#")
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
        columns = {_with_unit(name): column for name, column in zip(names, rows.T)}
        is_far = "far" in kind[1] if kind else not any(name.endswith("_m") for name in columns)
        sheet = sheet_of(_far_field(columns, keys) if is_far else columns, numbers, "pattern" if is_far else "scan")
        configuration = keys.get("configuration name", (0, ""))[1]
        requests.append(Request(replace(sheet, frame=_frame(keys)), _frequency(keys, mapping), configuration))
    return with_record(joined_requests(requests, mapping), record)


def write(pattern: xr.Dataset, path: Path) -> None:
    """Save a pattern as .ffe, with gain columns if the gain is known, and else the directivity within the pattern's directions."""
    grid = EvenGrid.of(pattern, ".ffe")
    accepted = np.array([powers.accepted for powers in stated_powers(pattern)])
    quantity, watts = ("Gain", accepted) if np.isfinite(accepted).all() else ("Directivity", grid.radiated())
    grid = grid.with_seam()
    names = ["Theta", "Phi", *(f"{part}(E{axis})" for axis in _ANGLES for part in ("Re", "Im"))]
    names += [f"{quantity}({component})" for component in ("Theta", "Phi", "Total")]
    with path.open("w") as file:
        file.write(
            f"##File Type: Far field\n##File Format: 3\n##Source: nfff\n** File exported by nfff {__version__}\n"
        )
        for frequency, field, power in zip(grid.frequencies, grid.field.transpose(0, 1, 3, 2), watts):
            file.write(f"\n#Request Name: FarField1\n#Frequency: {frequency:.14E}\n#Coordinate System: Spherical\n")
            file.write(f"#No. of Theta Samples: {grid.theta.size}\n#No. of Phi Samples: {grid.phi.size}\n")
            file.write(
                f"#Result Type: {quantity}\n#No. of Header Lines: 1\n#" + " ".join(f'"{name}"' for name in names) + "\n"
            )
            gains = 2 * np.pi * np.abs(field) ** 2 / (IMPEDANCE * (power or np.inf))
            write_rows(
                file, [*np.meshgrid(grid.theta, grid.phi), *field, *power_db(gains), power_db(gains.sum(axis=0))]
            )
        file.writelines(f"** {line}\n" for line in record_lines(pattern))


def _header(lines: Lines) -> tuple[Header, list[str]]:
    """The keys and the column names of the next block."""
    keys, names = {}, list[str]()
    while lines.peek().startswith("#"):
        number = lines.line
        line = lines.text("the header").lstrip("#")
        if line.lstrip(" \t,;").startswith('"'):
            names = names or re.findall(r'"([^"]*)"', line)
        elif "re(" in line.lower() and ":" not in line:  # A spreadsheet drops the quotes.
            names = names or re.findall(r"[^\s,;]+", line)
        elif ":" in line:
            key, _, value = line.partition(":")
            keys[" ".join(key.lower().split())] = number, value.strip()
    return keys, names


def _far_field(columns: dict[str, Array], keys: Header) -> dict[str, Array]:
    """The angles and the field, and of the columns that follow from those, the total gains, which imply a power.

    A directivity gives the gain if the header states the efficiency.
    """
    totals = {name.removesuffix("(total)"): column for name, column in columns.items() if name.endswith("(total)")}
    efficiency = (numbers_in(keys.get("efficiency", (0, ""))[1]) or [0])[0]
    if "directivity" in totals and 0 < efficiency <= 1:
        totals.setdefault("gain", totals["directivity"] + power_db(efficiency))
    derived = re.compile(r"(\w*gain|directivity|rcs)\(")
    primary = {name: column for name, column in columns.items() if not derived.match(name)}
    has_field = len(primary) > 2
    return primary | {f"{name}_db": column for name, column in totals.items() if name.endswith("gain") or not has_field}


def _frame(keys: Header) -> tuple[float, ...]:
    """A request's origin and its three unit axes."""
    vectors = []
    for key, default in zip(("origin", "u-vector", "v-vector"), np.reshape(GLOBAL_FRAME, (4, 3))):
        number, text = keys.get(key, (0, ""))
        values = numbers_in(re.sub("[()]", " ", text)) if text else default
        if values is None or len(values) != 3 or not (np.abs(values) < _LONGEST_VECTOR).all():
            raise InputError(f"Line {number} has '{text[:40]}' for the {key}, which needs three numbers. Correct it.")
        vectors.append(np.array(values))
    origin, along_u, along_v = vectors
    normal = np.cross(along_u, along_v)
    if np.linalg.norm(normal) < _SHORTEST_NORMAL:
        raise InputError("A request's U-Vector and V-Vector span no plane. Correct them, or export the file again.")
    axes = np.array([along_u, np.cross(normal, along_u), normal])
    unit_axes = axes / np.linalg.norm(axes, axis=1, keepdims=True)
    # Rounded, so that equal frames compare equal. Adding 0.0 turns -0.0 into 0.0.
    return tuple((np.r_[origin, unit_axes.ravel()].round(12) + 0.0).tolist())


def _with_unit(name: str) -> str:
    """A column's name in nfff's spelling, with the unit in which FEKO writes that coordinate."""
    name = re.sub(r"['\s]", "", name.lower())
    name = re.sub(r"(?<=[eh])(radius|radial)\)", "r)", name)
    if name in _ANGLES:
        return f"{name}_deg"
    return f"{name}_m" if name in ("x", "y", "z", "r", "rho", "radius") else name


def _frequency(keys: Header, mapping: Mapping) -> float | None:
    """A block's frequency in hertz; None where it states none that can be read and the mapping has to supply it."""
    if "frequency" not in keys:
        return None
    number, text = keys["frequency"]
    values = numbers_in(text)
    if values and len(values) == 1 and 0 < values[0] < _HIGHEST_FREQUENCY_HZ:
        return values[0]
    if mapping.frequency is None:
        raise MissingFrequencyError(
            f"Line {number} has '{text[:40]}' for the frequency, which is no number. Correct it, or give --frequency."
        )
    return None
