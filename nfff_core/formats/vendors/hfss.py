"""HFSS's far fields (.ffd), near fields (.nfd) and field calculator grids (.fld). The written .ffd is tested with PyAEDT."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core.formats.even_grid import EvenGrid
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.column_names import frequency_in, unit_named
from nfff_core.formats.tables.sheet import Sheet, sheet_of, stacked_by_frequency
from nfff_core.formats.text import Lines, complex_columns, numbers_in, write_rows
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.units import LENGTH

_KEYWORD = re.compile(r"\s*(freq[a-z.]*)[\s:=,;]*(.*)", re.IGNORECASE)
_NEAR_HEADER = re.compile(r"\s*#\s*index\s*,(.*?),\s*([eh]\w+\s*\(real.*)", re.IGNORECASE)
_REACH_RATIOS = (0.7, 1.4)
"""The range of the furthest point's ratio to the stated limit.

A grid may stop short of its limit, and two units differ by more than this.
"""


def is_far_field(head: str) -> bool:
    """Whether the start of a file is that of a .ffd: the start, stop and count of two angles, and then a frequency or a row."""
    lines = _first_lines(head)
    axes = [numbers_in(line) or [] for line in lines]
    counted = len(lines) == 3 and all(len(axis) == 3 and axis[2] >= 1 and axis[2] % 1 == 0 for axis in axes[:2])
    return counted and (len(axes[2]) == 4 or bool(_KEYWORD.match(lines[2])))


def resembles_far_field(head: str) -> bool:
    """Whether a file starts like a damaged .ffd: one or two lines of numbers, and then a line on the frequency."""
    lines = _first_lines(head)
    return bool(lines and numbers_in(lines[0]) and any(map(_KEYWORD.match, lines[1:])))


def _first_lines(head: str) -> list[str]:
    return [line for line in head[:2000].split("\n") if line.strip()][:3]


def is_near_field(head: str) -> bool:
    """Whether the start of a file is the header of a .nfd."""
    return bool(_NEAR_HEADER.match(head[:1000]))


def is_grid(head: str) -> bool:
    """Whether the start of a file names the columns of a field calculator's grid (.fld)."""
    return bool(re.search(r"^\s*x, y, z, .*(vector|scalar) data", head[:1000], re.IGNORECASE | re.MULTILINE))


def read_far_field(text: str, mapping: Mapping) -> Sheet:
    """The columns of a far-field data file (.ffd)."""
    lines, blocks, stated = Lines(text), [], []
    limits = [lines.values(3, f"the start, stop and count of {name}") for name in ("theta", "phi")]
    counts = [lines.count(limit[2], "a count of angles") for limit in limits]
    for _ in range(_frequency_count(lines)):
        stated.append(_frequency(lines))
        rows, numbers = lines.rows(counts[0] * counts[1], 4)
        axes = [np.linspace(start, stop, count) for (start, stop, _), count in zip(limits, counts)]
        theta, phi = np.meshgrid(*axes, indexing="ij")
        angles = {"theta_deg": np.round(theta.ravel(), 9), "phi_deg": np.round(phi.ravel(), 9)}
        blocks.append(sheet_of(angles | dict(zip(("etheta", "ephi"), complex_columns(rows))), numbers, "pattern"))
    lines.finish()
    return stacked_by_frequency(blocks, stated, mapping)


def read_near_field(text: str, mapping: Mapping) -> Sheet:
    """The columns of a near-field data file (.nfd)."""
    lines, blocks, stated = Lines(text), [], []
    header = _NEAR_HEADER.match(lines.text("the header"))
    if header is None:
        raise InputError("Its first line should name the columns. Export it again.")
    axes = [
        axis + (f"_{mapping.length_unit or 'm'}" if axis in ("x", "y", "z", "r", "rho") else "")
        for axis in re.findall(r"\w+", header[1].lower())
    ]
    channels = re.findall(r"(\w+)\s*\(", header[2].lower())
    count = _frequency_count(lines)
    while lines:
        stated.append(_frequency(lines))
        length = lines.until(lambda line: line.lstrip()[0] in "Ff")
        rows, numbers = lines.rows(lines.count(length, "the rows"), 1 + len(axes) + 2 * len(channels))
        columns = dict(zip(axes, rows.T[1:])) | dict(zip(channels, complex_columns(rows[:, 1 + len(axes) :])))
        blocks.append(sheet_of(columns, numbers, "scan"))
    if len(blocks) != count:
        raise InputError(
            f"Its header claims {count:,} frequencies, and {len(blocks)} follow. The file is incomplete; export it again."
        )
    return stacked_by_frequency(blocks, stated, mapping)


def read_grid(text: str, mapping: Mapping) -> Sheet:
    """The columns of a field calculator's grid (.fld).

    The positions are in the unit that makes them span the limits on the first line; without those, in the mapping's or in metres.
    """
    lines = Lines(text)
    header = ""
    while " data" not in header:
        header = lines.text("the header").lower()
    if "complex vector" not in header:
        raise InputError(
            "It does not hold a complex vector. Export E from the field calculator as it is, not its magnitude or one phase."
        )
    field = "h" if re.search(r"\bhx\b|_h\b|\(h\)|\"h\"", header) else "e"
    rows, numbers = lines.rows(lines.count(len(lines.texts) - lines.at, "the rows"), 9)
    unit = _unit_of(text[:1000], rows[:, :3]) or mapping.length_unit or "m"
    columns = dict(zip((f"{axis}_{unit}" for axis in "xyz"), rows.T)) | dict(
        zip((field + axis for axis in "xyz"), complex_columns(rows[:, 3:]))
    )
    return sheet_of(columns, numbers, "scan")


def _unit_of(head: str, points: Array) -> str | None:
    """The unit in which the `points` reach as far as the limits in a line such as Min: [-100mm -50mm 30mm] Max: [...]."""
    limits = " ".join(re.findall(r"(?:min|max):\s*\[(.*?)\]", head.lower()))
    lengths = [
        (numbers_in(value), unit_named(unit)) for value, unit in re.findall(r"([-+.\d]+(?:e[-+]?\d+)?)([a-z]+)", limits)
    ]
    reach = max((abs(value[0]) * LENGTH[unit] for value, unit in lengths if value and unit in LENGTH), default=0)
    furthest = float(np.nanmax(np.abs(points), initial=0))
    low, high = _REACH_RATIOS
    return next((unit for unit, metres in LENGTH.items() if low * reach < furthest * metres < high * reach), None)


def write_far_field(pattern: xr.Dataset, path: Path) -> None:
    """Save a pattern as a far-field data file (.ffd)."""
    grid = EvenGrid.of(pattern, ".ffd").with_seam()
    with path.open("w") as file:
        file.writelines(f"{axis[0]:.12g} {axis[-1]:.12g} {axis.size}\n" for axis in (grid.theta, grid.phi))
        file.write(f"Frequencies {grid.frequencies.size}\n")
        for frequency, field in zip(grid.frequencies, grid.field):
            file.write(f"Frequency {frequency:.15e}\n")
            write_rows(file, field)


def _frequency_count(lines: Lines) -> int:
    """The N of the line "Frequencies N", or 1 without it. Under a shorter name it is the first of two lines on the frequency."""
    keyword = _KEYWORD.match(lines.peek())
    another_follows = _KEYWORD.match("".join(lines.texts[lines.at + 1 : lines.at + 2]))
    if not keyword or not (keyword[1].lower() == "frequencies" or another_follows):
        return 1
    lines.text("the frequencies")
    return lines.count((numbers_in(keyword[2]) or [0])[0], "the number of frequencies")


def _frequency(lines: Lines) -> float | None:
    """The frequency in hertz on the next line, which may name another unit; None if that line states none."""
    if not (keyword := _KEYWORD.match(lines.peek())):
        return None
    lines.text("the frequency")
    return frequency_in(keyword[2]) or next(iter(numbers_in(keyword[2]) or ()), None)
