"""A listing of the near field, as a scan."""

import re
from dataclasses import replace

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.column_names import unit_named
from nfff_core.formats.tables.sheet import Sheet, joined, sheet_of, stacked_by_frequency
from nfff_core.formats.text import REAL
from nfff_core.formats.vendors.nsi.listing import Block
from nfff_core.model.errors import InputError
from nfff_core.model.units import LENGTH

_DISTANCE = r"measurement radius|probe.to.aut (?:spacing|distance)"
_PROBE_AXES = {"planar": ("x", "y"), "cylindrical": ("phi", "z"), "spherical": ("theta", "phi")}
"""The components that a probe reads at 0 and at 90 degrees."""


def scan_of(blocks: list[Block], mapping: Mapping) -> Sheet:
    """The columns of a near-field listing's blocks, at the frequencies that the mapping selects."""
    by_frequency: dict[float | None, list[Block]] = {}
    for block in blocks:
        by_frequency.setdefault(block.frequency, []).append(block)
    sheets = [joined(_polarized(group, mapping)) for group in by_frequency.values()]
    return stacked_by_frequency(sheets, list(by_frequency), mapping)


def _polarized(blocks: list[Block], mapping: Mapping) -> list[Sheet]:
    """A sheet for each of one frequency's blocks, with the polarisation from the header. For --polarization they count from 1."""
    sheets = [_scan(block, mapping) for block in blocks]
    if mapping.polarization is not None:
        return [
            sheet.with_columns({"polarization": np.full(len(sheet), index + 1.0)}) for index, sheet in enumerate(sheets)
        ]
    angles = [_probe_angle(block) for block in blocks]
    surface = _surface(blocks[0])
    known = [angle for angle in angles if angle is not None and (angle % 90 == 0 or surface != "cylindrical")]
    if len(known) < len(blocks):
        first, second = _PROBE_AXES[surface]
        raise InputError(
            f"The listing does not say how the probe was turned. Give --polarization {first} or {second} for each "
            f"{'block' if len(blocks) > 1 else 'file'}, in their order, as in --polarization {first},{second}."
        )
    turns = " and ".join(f"{angle:zg}" for angle in known)
    note = (
        f"By its Pol axis and its port, the probe was at {turns} degrees from {' towards '.join(_PROBE_AXES[surface])}."
    )
    return [replace(_with_polarization(sheet, angle, surface), notes=(note,)) for sheet, angle in zip(sheets, known)]


def _probe_angle(block: Block) -> float | None:
    """The probe's angle in degrees: the Pol axis plus the angle of the port that the block was read at; None if not stated."""
    port = re.search(r"\bpol-([12])\b", block.column_line) or re.search(r"probe-([12])\b", block.title)
    if port is None or block.pol_axis is None:
        return None
    stated = block.text(rf"probe-{port[1]}\s*:\s*lin-(-?\d+)")
    return block.pol_axis + float(stated) if stated else None


def _with_polarization(sheet: Sheet, angle: float, surface: str) -> Sheet:
    """A scan's sheet with its polarisation: a component's name for a probe along an axis or against it, and else degrees."""
    if angle % 90:
        return sheet.with_columns({"polarization_deg": np.full(len(sheet), str(angle), object)})
    phase_shift = 180 if angle % 360 >= 180 else 0
    columns = [column + phase_shift if name == "v_deg" else column for name, column in zip(sheet.names, sheet.columns)]
    name = _PROBE_AXES[surface][0 if angle % 180 == 0 else 1]
    return replace(sheet, columns=columns).with_columns({"polarization_deg": np.full(len(sheet), name, object)})


def _surface(block: Block) -> str:
    if any(name == "theta" for name, _ in block.axes):
        return "spherical"
    return "cylindrical" if "cylindrical" in block.header else "planar"


def _scan(block: Block, mapping: Mapping) -> Sheet:
    """A block's positions and readings, with the probe's distance if the header states it."""
    surface = _surface(block)
    renamed = {"az": "phi", "azimuth": "phi", "y": "z"} if surface == "cylindrical" else {}
    names = [f"{renamed.get(name, name)} ({unit})" for name, unit in block.axes]
    columns = dict(zip(names if len(names) == 2 else ["axis 1", "axis 2"], block.rows.T))
    columns |= {"v_db": block.rows[:, 2], "v_deg": block.rows[:, 3]}
    distance = block.number(_DISTANCE)
    unit = unit_named(block.text(rf"(?:{_DISTANCE})\s*[:=]\s*{REAL} ?([a-z]+)"))
    if distance and unit in LENGTH and mapping.distance is None:
        name = {"planar": "z_m", "cylindrical": "rho_m", "spherical": "r_m"}[surface]
        columns[name] = np.full(len(block.rows), distance * LENGTH[unit])
    return sheet_of(columns, block.lines, "scan")
