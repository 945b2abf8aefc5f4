"""TICRA's .cut and .grd files.

A far field there is in square roots of watts, so that its square is the gain of a 4 pi W source: times sqrt(2 Z0) it is
in volts. A near field times k sqrt(2 Z0) is in V/m.

A .grd holds the theta and phi components of each direction itself, whereas in a polar .cut the unit vectors run on through
the pole. Three GRASP grids of one antenna (theta to 180, theta to 360, and azimuth over elevation) agree to -180 dB where
their directions coincide. KLIMIT and the IGRIDs other than 3, 7 and 9 are tested only on files made from TICRA's description.
The written .cut is tested with python-graspfile.
"""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from nfff_core.formats.directions import Directions, Grid, is_visible, linear_components, turned
from nfff_core.formats.even_grid import EvenGrid
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.records import record_lines, with_record, without_record
from nfff_core.formats.tables.column_names import frequency_in
from nfff_core.formats.tables.sheet import Sheet, joined, sheet_of, stacked_by_frequency
from nfff_core.formats.text import Lines, complex_columns, numbers_in, write_rows
from nfff_core.model.basics import IMPEDANCE, Array, wavenumber_of
from nfff_core.model.errors import InputError
from nfff_core.model.units import FREQUENCY

TO_VOLTS = np.sqrt(2 * IMPEDANCE)
_CUT_NUMBERS = "V_INI V_INC V_NUM C ICOMP ICUT NCOMP"
_UV, _RHO_PHI, _X_Y, _ELEVATION_AND_AZIMUTH, _THETA_PHI = 1, 2, 3, 5, 7
"""Values of IGRID."""
_POLAR_COMPONENTS, _CIRCULAR_COMPONENTS, _LUDWIG3_COMPONENTS = 1, 2, 3
"""Values of ICOMP."""
_POLAR_CUT = 1
"""The ICUT of a cut at constant phi. The other kind is conical."""
_GRIDS: dict[float, tuple[Grid, int]] = {
    _UV: ("uv", 1),
    4: ("az-over-el", -1),
    6: ("el-over-az", -1),
    9: ("az-over-el", 1),
    10: ("el-over-az", 1),
}
"""For an IGRID, its grid and the sign that its X has there."""
_NO_RADIAL_PART = 1e-9
"""A third component below this fraction of the strongest is a far field's rounding."""


class _Cut(NamedTuple):
    """A cut's coordinates, its components on (2 or 3, rows), its ICOMP, and its rows' line numbers."""

    theta_or_rho: Array
    phi: Array
    field: Array
    icomp: float
    lines: Array


def is_cut(head: str) -> bool:
    """Whether a file starts with a cut's line of numbers, and a row with as many components as that states."""
    lines = [line for line in head.split("\n")[:6] if line.strip()][:4]
    return any(
        (header := _cut_header(line)) and len(numbers_in(after) or ()) == 2 * header[6]
        for line, after in pairwise(lines)
    )


def resembles_cut(head: str) -> bool:
    """Whether the first line of numbers has a count in third place, and rows of two or three complex values follow."""
    numeric_lines = [numbers for line in head.split("\n")[:40] if (numbers := numbers_in(line))]
    if not numeric_lines:
        return False
    header, *rows = numeric_lines[:4]
    has_count = 5 <= len(header) <= 8 and header[2] % 1 == 0 and header[2] > 1
    return has_count and set(map(len, rows)) - {len(header)} in ({4}, {6})


def is_grid(head: str) -> bool:
    """Whether the start of a file has the line ++++ that ends a grid's header, and then KTYPE 1."""
    return bool(re.search(r"^\+\+\+\+.*\n\s*1\s*\n", head, re.MULTILINE))


def resembles_grid(head: str) -> bool:
    """Whether the start of a file has any of a grid's usual header lines."""
    return bool(re.search(r"ticra-em-field|field data in grid|^ *\+\+\+\+ *$", head.lower(), re.MULTILINE))


def _cut_header(line: str) -> list[float] | None:
    """The seven numbers that head a cut, if the line is those. An older one leaves out NCOMP."""
    numbers = numbers_in(line) or []
    if len(numbers) not in (6, 7):
        return None
    if len(numbers) == 6:
        numbers.append(2)
    count, _, icomp, icut, ncomp = numbers[2:]
    is_header = count >= 0 and count % 1 == 0 and icomp in range(-9, 10) and icut in (1, 2) and ncomp in (2, 3)
    return numbers if is_header else None


def read_cut(text: str, mapping: Mapping) -> Sheet:
    """The columns of a cut file (.cut)."""
    text, record = without_record(text)
    blocks, stated = _cuts_by_block(Lines(text))
    is_near = mapping.distance is not None or any(_has_radial_part(cut.field) for cuts in blocks for cut in cuts)
    if is_near and mapping.surface is None:
        raise InputError(
            "A near-field .cut states neither its surface nor its distance. Give --surface spherical or planar, "
            "and --distance; a planar one needs --length-unit too."
        )

    def sheet_of_cut(cut: _Cut) -> Sheet:
        if is_near and mapping.surface == "planar":
            return _on_plane(*_polar(cut.theta_or_rho, cut.phi), cut.field, cut.icomp, cut.lines)
        directions = Directions.on("theta-phi", cut.theta_or_rho, cut.phi)
        field = cut.field if is_near else cut.field[:2]
        return _on_sphere(directions, directions.turn("theta-phi"), field, cut.icomp, cut.lines)

    sheets = [joined([sheet_of_cut(cut) for cut in cuts]) for cuts in blocks]
    return with_record(_in_si_units(stacked_by_frequency(sheets, stated, mapping)), record)


def _cuts_by_block(lines: Lines) -> tuple[list[list[_Cut]], list[float | None]]:
    """A file's cuts in blocks, and each block's stated frequency. A block ends where a cut's constant angle comes again."""
    blocks: list[list[_Cut]] = []
    stated: list[float | None] = []
    seen: set[tuple[float, float]] = set()
    while lines:
        title = ""
        while lines and not (header := _cut_header(lines.peek())):
            if blocks and len(numbers_in(lines.peek()) or ()) in (4, 6):
                lines.finish()  # This refuses the row, which is beyond the last cut's V_NUM.
            if len(numbers_in(lines.peek()) or ()) > 3:
                raise InputError(
                    f"Line {lines.line} should hold the seven numbers {_CUT_NUMBERS}, and has '{lines.peek()[:60]}'. "
                    "Correct it: ICOMP is 1 for theta and phi, ICUT is 1 for a polar cut, and NCOMP is 2 for a far field."
                )
            title += lines.text("a cut") + " "
        if not lines and blocks:
            break
        start, step, count, constant, icomp, icut = lines.values(6, _CUT_NUMBERS)
        assert header is not None
        rows, numbers = lines.rows(lines.count(count, "V_NUM"), 2 * int(header[6]))
        along = start + step * np.arange(len(rows))
        fixed = constant + 0 * along  # The constant coordinate, repeated for each row.
        theta_or_rho, phi = (along, fixed) if icut == _POLAR_CUT else (fixed, along)
        if not blocks or (icut, constant) in seen:
            blocks.append([])
            stated.append(_frequency_in(title))
            seen = set()
        seen.add((icut, constant))
        blocks[-1].append(_Cut(theta_or_rho, phi, complex_columns(rows), icomp, numbers))
    return blocks, stated


def read_grid(text: str, mapping: Mapping) -> Sheet:
    """The columns of a grid file (.grd)."""
    lines, header = Lines(text), []
    while not (line := lines.text("the line ++++")).startswith("++++"):
        header.append(line)
    lines.values(1, "KTYPE")
    count, icomp, ncomp, igrid = lines.values(4, "NSET ICOMP NCOMP IGRID")
    centres = lines.rows(lines.count(count, "NSET"), 2)[0]
    if ncomp not in (2, 3):
        raise InputError(f"It has {ncomp:g} field components, and only 2 or 3 can be read. Export the electric field.")
    blocks = [_grid_block(lines, centre, icomp, int(ncomp), igrid, mapping) for centre in centres]
    lines.finish()
    listed = _listed_frequencies("\n".join(header))
    stated: list[float | None] = [None] * len(blocks)
    if listed and len(blocks) % len(listed) == 0:
        stated = list(np.repeat(listed, len(blocks) // len(listed)))
    return _in_si_units(stacked_by_frequency(blocks, stated, mapping))


def record_in_cuts(pattern: xr.Dataset) -> list[str]:
    """The pieces of the pattern's record, if it has enough cuts for each to get a text line; otherwise none."""
    pieces = record_lines(pattern)
    meridians = EvenGrid.of(pattern.isel(frequency=[0]), ".cut").phi.size
    return pieces if len(pieces) <= meridians * pattern.sizes["frequency"] else []


def write_cut(pattern: xr.Dataset, path: Path) -> None:
    """Save a pattern as polar cuts of E_theta and E_phi. Each cut's text line holds the frequency and a piece of the record."""
    grid = EvenGrid.of(pattern, ".cut")
    pieces = iter(record_in_cuts(pattern))
    step = np.ptp(grid.theta) / max(1, grid.theta.size - 1)
    with path.open("w") as file:
        for frequency, field in zip(grid.frequencies.tolist(), grid.field / TO_VOLTS):
            for index, phi in enumerate(grid.phi):
                file.write(f"Field data in cuts, frequency={frequency!r}Hz {next(pieces, '')}".rstrip() + "\n")
                file.write(f"{grid.theta[0]: .10E} {step: .10E} {grid.theta.size:5d} {phi: .10E}    1    1    2\n")
                write_rows(file, field[:, :, index])


def _frequency_in(title: str) -> float | None:
    """The frequency in hertz that a cut's text line states; None if it states none."""
    match = re.search(r"freq\w*\s*[(\[]([kmgt]?hz)[)\]]\s*[:=]?\s*(\S+)", title.lower())
    if match and (values := numbers_in(match[2])):
        return values[0] * FREQUENCY[match[1]]
    return frequency_in(title) if "freq" in title.lower() else None


def _listed_frequencies(header: str) -> list[float]:
    """The frequencies in hertz that a grid's header lists, in any of GRASP's three ways."""
    match = re.search(r"frequencies\s*\[([kmgt]?hz)\]:((?:[-+.\de\s]+(?:\n|$))+)", header.lower()[:100_000] + "\n")
    if match:
        return [value * FREQUENCY[match[1]] for value in numbers_in(match[2]) or []]
    listed = re.search(r"^\s*frequenc(?:y|ies)\s*:(.*(?:\n[\s,]*[\d.].*)*)", header.lower()[:100_000], re.MULTILINE)
    values = [
        frequency_in(text) or 0.0 for text in re.findall(r"[\d.]+(?:e\+?\d+)?\s*[kmgt]?hz", listed[1] if listed else "")
    ]
    count = re.search(r"number_of_frequencies\s*:\s*(\d{1,6})\b", header.lower())
    return np.linspace(values[0], values[1], int(count[1])).tolist() if count and len(values) == 2 else values


def _has_radial_part(field: Array) -> bool:
    sizes = np.nan_to_num(np.abs(field)).max(axis=1, initial=0)
    return len(field) == 3 and bool(sizes[2] > _NO_RADIAL_PART * sizes.max())


def _grid_block(lines: Lines, centre: Array, icomp: float, ncomp: int, igrid: float, mapping: Mapping) -> Sheet:
    """The columns of a .grd's next field set. With KLIMIT, each row of the grid states its first column and its length."""
    limits = lines.values(4, "XS YS XE YE")
    *sizes, klimit = lines.values(3, "NX NY KLIMIT")
    columns, rows = (lines.count(size, "NX or NY") for size in sizes)
    if klimit:
        lines.require(rows)
        row_blocks, row_indices = [], []
        for row in range(rows):
            start, count = (lines.count(value, "IS or IN", 0) for value in lines.values(2, "IS IN"))
            row_blocks.append(lines.rows(count, 2 * ncomp))
            row_indices.append(np.c_[start - 1.0 + np.arange(count), np.full(count, row)])
        values, numbers = map(np.concatenate, zip(*row_blocks))
        indices = np.concatenate(row_indices)
    else:
        values, numbers = lines.rows(columns * rows, 2 * ncomp)
        indices = np.stack(np.divmod(np.arange(len(values)), columns)[::-1], axis=1)
    steps = np.subtract(limits[2:], limits[:2]) / np.maximum([columns - 1.0, rows - 1.0], 1)
    x, y = (limits[:2] + steps * (indices + centre)).T
    field = complex_columns(values)
    if igrid in (_RHO_PHI, _X_Y):
        x, y, turn = (x, y, np.degrees(np.arctan2(y, x))) if igrid == _X_Y else _polar(x, y)
        return _on_plane(x, y, turn, field, icomp, numbers)
    field = field if mapping.distance is not None or _has_radial_part(field) else field[:2]
    inside = is_visible(x, y) | (igrid != _UV)
    directions = _directions(x[inside], y[inside], igrid)
    return _on_sphere(directions, directions.folded_turn(), field[:, inside], icomp, numbers[inside])


def _directions(x: Array, y: Array, igrid: float) -> Directions:
    """The directions of a grid's X and Y, as TICRA defines each IGRID."""
    if igrid == _THETA_PHI:
        return Directions.on("theta-phi", y, x)
    if igrid == _ELEVATION_AND_AZIMUTH:
        # The sums with 0.0 keep -0.0 from arctan2, where it would turn phi by 180 degrees.
        x, y = x.round(10), y.round(10) + 0.0
        return Directions.on("theta-phi", np.hypot(x, y), np.degrees(np.arctan2(y, 0.0 - x)))
    if igrid not in _GRIDS:
        raise InputError(f"Its grid has IGRID {igrid:g}, which nfff cannot read. Export a theta-phi, u-v or x-y grid.")
    grid, sign = _GRIDS[igrid]
    return Directions.on(grid, sign * x, y)


def _polar(rho: Array, phi: Array) -> tuple[Array, Array, Array]:
    """The x, y and phi of polar coordinates in a plane."""
    return rho * np.cos(np.radians(phi)), rho * np.sin(np.radians(phi)), phi


def _theta_phi(directions: Directions, polar_turn: Array, field: Array, icomp: float) -> Array:
    """E_theta and E_phi from the components of an ICOMP. `polar_turn` is the turn of the file's theta and phi components."""
    if icomp == _POLAR_COMPONENTS:
        return turned(field, -directions.turn_corrected_on_axis(field[:2], polar_turn))
    if icomp in (_CIRCULAR_COMPONENTS, _LUDWIG3_COMPONENTS):
        ludwig3 = linear_components(*field[:2]) if icomp == _CIRCULAR_COMPONENTS else field
        return turned(ludwig3, -directions.turn("ludwig3"))
    raise InputError(
        f"It has ICOMP {icomp:g}, which does not give the complex field. Export it as theta_phi, linear or circular."
    )


def _on_sphere(directions: Directions, polar_turn: Array, field: Array, icomp: float, numbers: Array) -> Sheet:
    components = dict(zip(("etheta", "ephi", "er"), (*_theta_phi(directions, polar_turn, field, icomp), *field[2:])))
    columns = {"theta_deg": directions.theta, "phi_deg": directions.phi} | components
    return replace(sheet_of(columns, numbers, "scan" if len(field) == 3 else None), is_far_by_convention=True)


def _on_plane(x: Array, y: Array, phi: Array, field: Array, icomp: float, numbers: Array) -> Sheet:
    """The columns of a planar field. Rho, phi, x and y are to a plane what theta, phi and Ludwig-3 are to a sphere at its pole."""
    like_sphere = Directions(np.where(np.hypot(x, y) == 0, 0.0, 1.0), phi)
    if icomp == _LUDWIG3_COMPONENTS:
        tangential = field[:2]
    else:
        rho_phi = _theta_phi(like_sphere, polar_turn=0 * phi, field=field, icomp=icomp)
        tangential = turned(rho_phi, phi)
    return sheet_of({"x": x, "y": y} | dict(zip(("ex", "ey", "ez"), (*tangential, *field[2:]))), numbers, "scan")


def _in_si_units(sheet: Sheet) -> Sheet:
    """The sheet with its fields in volts or V/m, from TICRA's units. Its last column holds the frequencies."""
    with np.errstate(invalid="ignore", over="ignore"):
        scale = TO_VOLTS * (wavenumber_of(1.0) * sheet.columns[-1] if sheet.content == "scan" else 1)
        return replace(
            sheet, columns=[column * scale if column.dtype.kind == "c" else column for column in sheet.columns]
        )
