"""TICRA's .cut and .grd files.

A far field there is in square roots of watts, so that its square is the gain of a 4 pi W source: times sqrt(2 Z0) it is
in volts. A near field times k sqrt(2 Z0) is in V/m.
"""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from nfff_core.formats.even_grid import EvenGrid
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.names import frequency_in
from nfff_core.formats.tables.sheet import Sheet, joined, sheet_of, stacked
from nfff_core.formats.tables.text import Lines, complex_columns, numbers_in, write_rows
from nfff_core.model.basics import IMPEDANCE, Array, wavenumber_of
from nfff_core.model.errors import InputError
from nfff_core.model.units import FREQUENCY

TO_VOLTS = np.sqrt(2 * IMPEDANCE)
_CUT_HEADER = re.compile(r"\s*\S+\s+\S+\s+\d+\s+\S+\s+-?\d\s+[12](\s+[23])?\s*")
_NO_RADIAL_PART = 1e-9
"""Of the strongest component. A third one below this is a far field's rounding."""


class _Cut(NamedTuple):
    """Theta or rho, phi, the components (2 or 3, rows), ICOMP, and the line numbers."""

    first: Array
    second: Array
    field: Array
    basis: float
    lines: Array


def is_cut(head: str) -> bool:
    lines = [line for line in head.split("\n")[:6] if line.strip()][:4]
    return any(
        (found := _CUT_HEADER.fullmatch(line))
        and numbers_in(line)
        and len(after.split()) in ((4, 6) if found[1] else (4,))
        for line, after in pairwise(lines)
    )


def is_grid(head: str) -> bool:
    return bool(re.search(r"^\+\+\+\+.*\n\s*1\s*\n", head, re.MULTILINE))


def read_cut(text: str, mapping: Mapping) -> Sheet:
    """A block ends where a cut's constant angle comes again."""
    lines, blocks, stated = Lines(text), list[list[_Cut]](), list[float | None]()
    seen: set[tuple[float, float]] = set()
    while lines:
        title = ""
        while lines and not (_CUT_HEADER.fullmatch(lines.peek()) and numbers_in(lines.peek())):
            if blocks and len(numbers_in(lines.peek()) or ()) in (4, 6):
                lines.finish()
            title += lines.text("a cut") + " "
        if not lines and blocks:
            break
        width = int(lines.peek().split()[6]) if len(lines.peek().split()) > 6 else 2
        start, step, count, constant, basis, kind = lines.values(6, "V_INI V_INC V_NUM C ICOMP ICUT NCOMP")
        rows, numbers = lines.rows(lines.count(count, "V_NUM"), 2 * width)
        along = start + step * np.arange(len(rows))
        first, second = (along, constant + 0 * along) if kind == 1 else (constant + 0 * along, along)
        if not blocks or (kind, constant) in seen:
            blocks.append([])
            stated.append(_frequency_in(title))
            seen = set()
        seen.add((kind, constant))
        blocks[-1].append(_Cut(first, second, complex_columns(rows), basis, numbers))
    near = mapping.distance is not None or any(_has_radial_part(cut.field) for cuts in blocks for cut in cuts)
    if near and mapping.surface is None:
        raise InputError(
            "A near-field .cut states neither its surface nor its distance. Give --surface spherical or planar, "
            "and --distance; a planar one needs --length-unit too."
        )

    def placed(cut: _Cut) -> Sheet:
        if near and mapping.surface == "planar":
            return _on_plane(*_polar(cut.first, cut.second), cut.field, cut.basis, cut.lines)
        return _on_sphere(cut.first, cut.second, cut.field if near else cut.field[:2], cut.basis, cut.lines)

    return _scaled(stacked([joined([*map(placed, cuts)]) for cuts in blocks], stated, mapping))


def read_grid(text: str, mapping: Mapping) -> Sheet:
    """The columns of a grid file (.grd)."""
    lines, header = Lines(text), []
    while not (line := lines.text("the line ++++")).startswith("++++"):
        header.append(line)
    lines.values(1, "KTYPE")
    count, basis, width, kind = lines.values(4, "NSET ICOMP NCOMP IGRID")
    centres = lines.rows(lines.count(count, "NSET"), 2)[0]
    if width not in (2, 3):
        raise InputError(f"It has {width:g} field components, and only 2 or 3 can be read. Export the electric field.")
    blocks = [_grid_block(lines, centre, basis, int(width), kind, mapping) for centre in centres]
    lines.finish()
    listed = _listed_frequencies("\n".join(header))
    stated: list[float | None] = [None] * len(blocks)
    if listed and len(blocks) % len(listed) == 0:
        stated = list(np.repeat(listed, len(blocks) // len(listed)))
    return _scaled(stacked(blocks, stated, mapping))


def write_cut(pattern: xr.Dataset, path: Path) -> None:
    """A polar cut of E_theta and E_phi for each phi. Its text line holds the frequency."""
    grid = EvenGrid.of(pattern, ".cut")
    step = np.ptp(grid.theta) / max(1, grid.theta.size - 1)
    with path.open("w") as file:
        for frequency, field in zip(grid.frequencies.tolist(), grid.field / TO_VOLTS):
            for index, phi in enumerate(grid.phi):
                file.write(f"Field data in cuts, frequency={frequency!r}Hz\n")
                file.write(f"{grid.theta[0]: .10E} {step: .10E} {grid.theta.size:5d} {phi: .10E}    1    1    2\n")
                write_rows(file, field[:, :, index])


def _frequency_in(title: str) -> float | None:
    found = re.search(r"freq\w*\s*[(\[]([kmgt]?hz)[)\]]\s*[:=]?\s*(\S+)", title.lower())
    values = found and numbers_in(found[2])
    return (
        values[0] * FREQUENCY[found[1]]
        if found and values
        else frequency_in(title)
        if "freq" in title.lower()
        else None
    )


def _listed_frequencies(header: str) -> list[float]:
    found = re.search(r"frequencies\s*\[([kmgt]?hz)\]:((?:[-+.\de\s]+(?:\n|$))+)", header.lower()[:100_000] + "\n")
    if found:
        return [value * FREQUENCY[found[1]] for value in numbers_in(found[2]) or []]
    listed = re.search(r"^\s*frequenc(?:y|ies)\s*:(.*(?:\n[\s,]*[\d.].*)*)", header.lower()[:100_000], re.MULTILINE)
    values = [
        frequency_in(one) or 0.0 for one in re.findall(r"[\d.]+(?:e\+?\d+)?\s*[kmgt]?hz", listed[1] if listed else "")
    ]
    count = re.search(r"number_of_frequencies\s*:\s*(\d{1,6})\b", header.lower())
    return np.linspace(values[0], values[1], int(count[1])).tolist() if count and len(values) == 2 else values


def _has_radial_part(field: Array) -> bool:
    sizes = np.nan_to_num(np.abs(field)).max(axis=1, initial=0)
    return len(field) == 3 and bool(sizes[2] > _NO_RADIAL_PART * sizes.max())


def _turn_of_components(turn: Array, on_axis: Array, field: Array, basis: float) -> Array:
    """The phi that each row's polar components refer to. On the axis GRASP repeats those of phi = 0 in every row."""
    own = field[:2, on_axis]
    if basis != 1 or on_axis.sum() < 2 or not np.ptp(turn[on_axis]) or not np.isfinite(own).all():
        return turn
    return np.where(on_axis, 0.0, turn) if np.abs(own - own[:, :1]).max() <= 1e-6 * np.abs(own).max() else turn


def _grid_block(lines: Lines, centre: Array, basis: float, width: int, kind: float, mapping: Mapping) -> Sheet:
    limits = lines.values(4, "XS YS XE YE")
    *sizes, ragged = lines.values(3, "NX NY KLIMIT")
    columns, rows = (lines.count(size, "NX or NY") for size in sizes)
    if ragged:
        lines.require(rows)
        parts, places = [], []
        for row in range(rows):
            start, count = (lines.count(value, "IS or IN", 0) for value in lines.values(2, "IS IN"))
            parts.append(lines.rows(count, 2 * width))
            places.append(np.c_[start - 1.0 + np.arange(count), np.full(count, row)])
        (values, numbers), place = map(np.concatenate, zip(*parts)), np.concatenate(places)
    else:
        values, numbers = lines.rows(columns * rows, 2 * width)
        place = np.stack(np.divmod(np.arange(len(values)), columns)[::-1], axis=1)
    steps = np.subtract(limits[2:], limits[:2]) / np.maximum([columns - 1.0, rows - 1.0], 1)
    (x, y), field = (limits[:2] + steps * (place + centre)).T, complex_columns(values)
    if kind in (2, 3):
        x, y, turn = (x, y, np.arctan2(y, x)) if kind == 3 else _polar(x, y)
        return _on_plane(x, y, turn, field, basis, numbers)
    field = field if mapping.distance is not None or _has_radial_part(field) else field[:2]
    inside = (x**2 + y**2 <= 1 + 1e-12) | (kind != 1)
    theta, phi = _directions(x[inside], y[inside], kind)
    return _on_sphere(theta, phi, field[:, inside], basis, numbers[inside])


def _directions(x: Array, y: Array, kind: float) -> tuple[Array, Array]:
    """Theta and phi in degrees, as TICRA defines each IGRID."""
    if kind == 7:
        return y, x
    if kind == 5:
        return np.hypot(x, y), np.degrees(np.arctan2(y, 0.0 - x))
    az, el = np.radians(x), np.radians(y)
    if kind == 1:
        u, v, w = x, y, np.sqrt(np.maximum(1 - x**2 - y**2, 0))
    elif kind in (4, 9):
        u, v, w = np.sin(az) * np.cos(el), np.sin(el), np.cos(az) * np.cos(el)
    elif kind in (6, 10):
        u, v, w = np.sin(az), np.cos(az) * np.sin(el), np.cos(az) * np.cos(el)
    else:
        raise InputError(f"Its grid has IGRID {kind:g}, which nfff cannot read. Export a theta-phi, u-v or x-y grid.")
    return np.degrees(np.arctan2(np.hypot(u, v), w)), np.degrees(
        np.arctan2(v + 0.0, (0.0 - u) if kind in (4, 6) else u + 0.0)
    )


def _polar(rho: Array, phi: Array) -> tuple[Array, Array, Array]:
    turn = np.radians(phi)
    return rho * np.cos(turn), rho * np.sin(turn), turn


def _cartesian(field: Array, basis: float, turn: Array) -> tuple[Array, Array]:
    """The co- and cross-polar parts, which on a plane are x and y."""
    if basis == 1:
        return field[0] * np.cos(turn) - field[1] * np.sin(turn), field[0] * np.sin(turn) + field[1] * np.cos(turn)
    if basis == 2:
        return (field[0] + field[1]) / np.sqrt(2), (field[0] - field[1]) / (1j * np.sqrt(2))
    if basis == 3:
        return field[0], field[1]
    raise InputError(
        f"It has ICOMP {basis:g}, which does not give the complex field. Export it as theta_phi, linear or circular."
    )


def _on_sphere(theta: Array, phi: Array, field: Array, basis: float, numbers: Array) -> Sheet:
    turn = np.radians(phi)
    # At the south pole theta and phi turn the other way, so the repeated components there belong to twice the angle.
    north, south = (_turn_of_components(turn, np.abs(np.abs(theta) - pole) < 1e-8, field, basis) for pole in (0, 180))
    with np.errstate(invalid="ignore", over="ignore"):
        co, cross = _cartesian(field, basis, np.where(south != turn, 2 * turn, north))
        parts = {"etheta": co * np.cos(turn) + cross * np.sin(turn), "ephi": cross * np.cos(turn) - co * np.sin(turn)}
    columns = (
        {"theta_deg": np.round(theta, 8), "phi_deg": np.round(phi, 8)}
        | parts
        | ({"er": field[2]} if len(field) == 3 else {})
    )
    return sheet_of(columns, numbers, "scan" if len(field) == 3 else None)


def _on_plane(x: Array, y: Array, turn: Array, field: Array, basis: float, numbers: Array) -> Sheet:
    turn = _turn_of_components(turn, np.hypot(x, y) == 0, field, basis)
    with np.errstate(invalid="ignore", over="ignore"):
        parts = dict(zip(("ex", "ey", "ez"), (*_cartesian(field, basis, turn), *field[2:])))
    return sheet_of({"x": x, "y": y} | parts, numbers, "scan")


def _scaled(sheet: Sheet) -> Sheet:
    with np.errstate(invalid="ignore", over="ignore"):
        scale = TO_VOLTS * (wavenumber_of(1.0) * sheet.columns[-1] if sheet.content == "scan" else 1)
        return replace(
            sheet, columns=[column * scale if column.dtype.kind == "c" else column for column in sheet.columns]
        )
