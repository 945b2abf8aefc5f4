"""A listing of the far field, as a pattern."""

import re
from dataclasses import replace

import numpy as np

from nfff_core.formats.directions import Basis, Directions, Grid, is_visible, linear_components, turned
from nfff_core.formats.far_fields import ONE_COMPONENT
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.column_names import unit_named
from nfff_core.formats.tables.sheet import Sheet, sheet_of, stacked_by_frequency
from nfff_core.formats.vendors.nsi.listing import Block
from nfff_core.model.basics import Array, power_db
from nfff_core.model.errors import InputError
from nfff_core.model.findings import ONE_POLARIZATION
from nfff_core.model.units import ANGLE

_SAME_AXIS = {"azimuth": "az", "elevation": "el", "kx": "u", "ky": "v"}
_SYSTEMS: dict[Basis, str] = {
    "ludwig3": r"\bl\W*3|ludwig\W*3",
    "theta-phi": r"th\w*\W+e?ph",
    "az-over-el": r"az\w*\W+(?:over\W+)?e?el",
    "el-over-az": r"el\w*\W+(?:over\W+)?e?az",
}
"""How the header names each basis, and the grid of the same name."""


def pattern_of(blocks: list[Block], mapping: Mapping) -> Sheet:
    """A principal block and a cross-polar one, on the same grid and at the same frequency, make one pattern."""
    pairs: list[list[Block]] = []
    for block in blocks:
        partner = pairs[-1][0] if pairs and len(pairs[-1]) == 1 else None
        if partner and partner.frequency == block.frequency and _is_cross(partner) != _is_cross(block):
            pairs[-1].append(block)
        else:
            pairs.append([block])
    sheets = [_pattern(pair) for pair in pairs]
    return stacked_by_frequency(sheets, [pair[0].frequency for pair in pairs], mapping)


def _is_cross(block: Block) -> bool:
    named = re.search(r"\b([px])-pol", block.column_line)
    return named[1] == "x" if named else "ecross" in block.title


def _pattern(blocks: list[Block]) -> Sheet:
    """The columns of a principal and a cross-polar block, or of either alone."""
    first = min(blocks, key=_is_cross)  # The principal block, if there is such a block.
    if not np.array_equal(blocks[0].rows[:, :2], blocks[-1].rows[:, :2]):
        raise InputError(
            f"Its principal and cross-polar blocks have different directions, in {len(blocks[0].rows):,} and "
            f"{len(blocks[-1].rows):,} rows. The file is incomplete; list or copy it again."
        )
    components = np.zeros((2, len(first.rows)), complex)
    for block in blocks:
        components[1 if _is_cross(block) else 0] = block.values
    directions = _directions(first)
    basis = _system_named_in(first.text(r"polari[sz]ation\s*:(.*)"))
    if basis is None:
        raise InputError(
            "Its header does not name the components, as 'Polarization: L2 Az/El' does. List the far field with its "
            "header, in L2 Az/El, L2 El/Az, L2 Eth-Eph or L3."
        )
    turn = directions.folded_turn() if basis == "theta-phi" else directions.turn(basis)
    tau = first.number(r"(?<!auto )\btau") or 0.0
    field = turned(_linear(components, first), tau - turn)
    field = directions.continuous_at_poles(field) if basis == "theta-phi" else field
    columns = {"theta_deg": directions.theta, "phi_deg": directions.phi, "etheta": field[0], "ephi": field[1]}
    sheet = sheet_of(columns | _stated_gain(first, field), first.lines, "pattern")
    sheet = replace(sheet, notes=_far_field_notes(first))
    if len(blocks) == 1:
        sheet = replace(sheet, warnings=(ONE_COMPONENT,), attrs={"findings": ONE_POLARIZATION})
    if rotation := first.number("plot rotation"):
        sheet = sheet.leaving_out(
            f"its plot rotation of {rotation:g} degrees", "The pattern is as listed. List it with no rotation."
        )
    return sheet.rows(is_visible(*first.rows[:, :2].T)) if directions.grid == "uv" else sheet


def _system_named_in(text: str) -> Basis | None:
    return next((basis for basis, pattern in _SYSTEMS.items() if re.search(pattern, text)), None)


def _directions(block: Block) -> Directions:
    columns = {
        _SAME_AXIS.get(name, name): column * ANGLE.get(unit_named(unit) or "deg", 1)
        for (name, unit), column in zip(block.axes, block.rows.T)
    }
    system = _system_named_in(block.text(r"coordinate system\s*:(.*?)(?:polari|$)"))
    grids: dict[tuple[str, str], Grid] = {("theta", "phi"): "theta-phi", ("u", "v"): "uv"}
    if system in ("az-over-el", "el-over-az"):
        grids["az", "el"] = system
    for (first, second), grid in grids.items():
        if first in columns and second in columns:
            return Directions.on(grid, columns[first], columns[second])
    raise InputError(
        "Its header and its column names do not give the directions, as 'Coordinate system: Az/El' does. List the far "
        "field with its header, against both axes of Az/El, El/Az, Th-Phi or Kx/Ky."
    )


def _linear(components: Array, block: Block) -> Array:
    """The components along Tau and across it, from the principal and the cross-polar one."""
    named = re.search(r"e(principal|cross)\s*:(.*?)(?:tau|$)", block.title)
    sense = named[2] if named else "linear"
    if "lin" in sense:
        return components
    hand = re.search(r"\b(?:(r(?:h\w*|ight|cp))|l(?:h\w*|eft|cp))\b", sense)
    if hand is None:
        raise InputError(
            f"Its polarisation is '{sense.strip()[:40]}'. List it as linear, or as right- or left-hand circular."
        )
    is_right_handed = bool(hand[1])
    return linear_components(*components) if is_right_handed else linear_components(*components[::-1])


def _stated_gain(block: Block, field: Array) -> dict[str, Array]:
    """A column of gains, if the header states the gain at the antenna's peak, which may lie outside the listing."""
    if (gain := block.number(r"^\s*gain")) is None:
        return {}
    highest, listed = (block.number(rf"max far.field\s*\({where}\)") or 0.0 for where in ("global", "plot"))
    with np.errstate(invalid="ignore", over="ignore"):
        level = power_db((np.abs(field) ** 2).sum(axis=0))
    return {"gain_dbi": level - np.nanmax(block.rows[:, 2]) + gain + listed - highest}


def _far_field_notes(block: Block) -> tuple[str, ...]:
    notes = []
    if (directivity := block.number(r"^\s*directivity")) is not None:
        notes.append(
            f"Its header states a directivity of {directivity:g} dBi. nfff finds its own from the listed directions."
        )
    if "planar" in block.text(r"measurement type\s*:(.*)"):
        notes.append("Its phase refers to the middle of the planar scan.")
    if block.pol_axis:
        notes.append(f"Its components count from the probe, whose Pol axis was at {block.pol_axis:g} degrees.")
    return tuple(notes)
