"""The far field in a table's rows: two components in any basis, one alone, a column of polarisations, or gains."""

from dataclasses import dataclass, field

import numpy as np

from nfff_core.formats.directions import Basis, Directions, turned
from nfff_core.formats.gains import ISOTROPIC_VOLTS, ONE_WATT, gain_columns, has_gains
from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.names import GAINS
from nfff_core.formats.tables.polarizations import polarizations
from nfff_core.formats.tables.values import readings
from nfff_core.geometry.placeholders import is_marker
from nfff_core.model.basics import Array, amplitude_db
from nfff_core.model.errors import InputError
from nfff_core.model.findings import NO_PHASE, ONE_POLARIZATION, TOTAL_ONLY

ONE_COMPONENT = (
    "It holds one polarisation only, and the other was taken as zero. So its cross-polar level and axial ratio are not "
    "known, and its directivity may be too high."
)
_NEEDS = "A pattern needs theta_deg,phi_deg and either etheta_re,etheta_im,ephi_re,ephi_im or gain_dbi."
_NAMED = ("etheta", "ephi", "ex", "ey", "ez")
_NEAR_THE_HORIZON = 0.05
"""Of cos(theta). Below it, E_z would follow from E_x and E_y with over 20 times their error."""
_MOST_RADIAL = 0.03
"""Of the peak: -30 dB. A far field has no radial part but its rounding."""


@dataclass(frozen=True)
class FarField:
    """What a table's rows hold."""

    components: Array
    """E_theta and E_phi (frequencies, rows, 2); NaN where missing."""
    codes: tuple[str, ...] = ()
    """The findings that say what it lacks."""
    apart: bool = False
    """Whether each row holds only one of the two."""
    basis: Basis = "theta-phi"
    """That of components that are `apart`, which cannot be turned until they are together."""
    unit: float = 1.0
    """The volts that 1 in the file stands for."""
    attrs: dict[str, str] = field(default_factory=dict)


def is_far_field(table: Columns) -> bool:
    """Whether its columns make a pattern with no guess: gains, or named components against angles."""
    has_angles = all(name in table for name in ("theta", "phi")) or "azimuth" in table or "elevation" in table
    has_both = "etheta" in table and "ephi" in table
    return has_both or has_gains(table) or (has_angles and any(name in table for name in _NAMED))


def far_field_of(table: Columns) -> FarField:
    """From the columns that tell most about it."""
    named = [name for name in _NAMED if name in table]
    if named[:2] == ["etheta", "ephi"]:
        return _as_measured(table, readings(table, named[:2]), named[:2])
    if "ex" in named and "ey" in named:
        return _of_cartesian(table, named[named.index("ex") :])
    if any(gain_columns(table, kind) for kind in GAINS):
        return _of_gains(table)
    if "v" in table and "polarization" in table:
        return _by_polarization(table)
    if len(named) == 1:
        return _of_one_component(table, named[0], named[0][1:])
    if "v" in table and not named:
        if not _has_phase(table, ["v"]):
            return _of_total(readings(table, ["v"]))
        given = table.mapping.polarization and polarizations(table, np.ones(len(table), bool))[0][1]
        return _of_one_component(table, "v", given)
    if has_gains(table):
        raise InputError(f"It has the gain of one polarisation only. Add the other's, or the total. {table.listing}")
    directions_of(table, np.ones(len(table), bool))
    raise InputError(f"The column {'ephi' if 'etheta' in table else 'etheta'}_re is missing. {_NEEDS} {table.listing}")


def directions_of(table: Columns, rows: Array) -> Directions:
    """Elevation counts up from the xy plane, unless the field lies in that. A level against one angle is a principal cut."""
    theta, phi = (table.angle(name, rows) for name in ("theta", "phi"))
    if theta is None and phi is None and ("azimuth" in table or "elevation" in table):
        azimuth, elevation = (table.angle(name, rows) for name in ("azimuth", "elevation"))
        if _lies_across_z(table):
            table.note("The azimuth was taken from z towards x, and the elevation from there towards y.")
            return Directions.on(
                "az-over-el", *(np.zeros(rows.sum()) if angle is None else angle for angle in (azimuth, elevation))
            )
        theta, phi = None if elevation is None else 90 - elevation, azimuth
        table.note("The azimuth was taken as phi, and the elevation as 90 degrees less theta.")
    if (theta is None) != (phi is None) and not ("etheta" in table and "ephi" in table):
        table.note(
            f"It has one angle, and was taken as the cut {'theta = 90' if theta is None else 'phi = 0'} degrees."
        )
        theta, phi = (
            (np.full(rows.sum(), 90.0) if theta is None else theta),
            (np.zeros(rows.sum()) if phi is None else phi),
        )
    if theta is None or phi is None:
        raise InputError(f"The column {'theta' if theta is None else 'phi'}_deg is missing. {_NEEDS} {table.listing}")
    return Directions(theta, phi)


def _lies_across_z(table: Columns) -> bool:
    """Whether the field is given along x or y and not along z, which is then the boresight."""
    named = {name for name in _NAMED if name in table}
    if has_gains(table) and len(named) < 2:
        return False
    return named <= {"ex", "ey"} and (bool(named) or table.mapping.polarization in ("x", "y"))


def _row_directions(table: Columns, values: Array) -> Directions:
    """For every row, from `values` (..., rows). A row without any may lack its angles too, and lies along z."""
    rows = np.asarray(~np.isnan(values).reshape(-1, len(table)).all(axis=0))
    angles = np.zeros((2, len(table)))
    if rows.any():
        directions = directions_of(table, rows)
        angles[:, rows] = directions.theta, directions.phi
    return Directions(angles[0], angles[1])


def _has_phase(table: Columns, channels: list[str]) -> bool:
    """Whether each channel has a phase that is more than an empty column or a marker."""
    phases = [
        index for index, name in enumerate(table.meanings) if name and name.role in channels and name.part == "phase"
    ]
    parts = [{name.part for name in table.meanings if name and name.role == channel} for channel in channels]
    is_blank = bool(phases) and all((np.isnan(one) | is_marker(one)).all() for one in map(table.numbers, phases))
    return all(one != {"mag"} for one in parts) and not is_blank


def _as_measured(table: Columns, components: Array, channels: list[str], *codes: str) -> FarField:
    """From E_theta and E_phi (2, frequencies, rows), with their phase if the `channels` that they came from have one."""
    if _has_phase(table, channels):
        return FarField(np.moveaxis(components, 0, -1), codes)
    return FarField(np.moveaxis(np.abs(components) + 0j, 0, -1), (NO_PHASE, *codes))


def _of_total(parts: Array) -> FarField:
    """The length of the field, from the magnitudes (parts, frequencies, rows) of parts at right angles."""
    total = np.linalg.norm(parts, axis=0) + 0j
    return FarField(np.stack([total, 0 * total], axis=-1), (NO_PHASE, TOTAL_ONLY))


def _of_gains(table: Columns) -> FarField:
    """The field of a source of 1 W, from the gains of both components, or else from the total."""
    kind = next(kind for kind in GAINS if gain_columns(table, kind))
    roots = readings(table, gain_columns(table, kind))
    table.note("It holds a gain or directivity with no phase, which was scaled to a source of 1 W.")
    shape = _of_total(roots) if len(roots) == 1 else FarField(np.moveaxis(roots, 0, -1), (NO_PHASE,))
    return FarField(ISOTROPIC_VOLTS * shape.components, shape.codes, unit=ISOTROPIC_VOLTS, attrs=ONE_WATT[kind])


def _of_cartesian(table: Columns, channels: list[str]) -> FarField:
    """From E_x, E_y and E_z. Without the last, that is what makes the field transverse."""
    parts = readings(table, channels)
    if not _has_phase(table, channels):
        return _of_total(parts)
    directions = _row_directions(table, parts)
    if len(parts) == 2:
        table.note("Its E_x and E_y were taken as Cartesian components, and E_z as what makes the field transverse.")
        radial, cosine = (
            directions.transverse(np.stack([*parts, 0 * parts[0]]))[1],
            np.cos(np.radians(directions.theta)),
        )
        if (unknown := np.abs(cosine) < _NEAR_THE_HORIZON).any():
            table.warnings.append(
                "At theta = 90 degrees, E_x and E_y do not give the field. Add E_z to keep those rows."
            )
        parts = np.stack([*parts, np.where(unknown, np.nan, -radial / cosine)])
    components, radial = directions.transverse(parts)
    most_radial, peak = (np.nanmax(np.abs(part), initial=0) for part in (radial, parts))
    if most_radial > _MOST_RADIAL * peak:
        table.warnings.append(
            f"Its field has a radial part of {amplitude_db(most_radial / peak):.0f} dB, which no far field has and which was "
            "left out. Check which angle is which. If it is a near field, give --distance and transform it."
        )
    return FarField(np.moveaxis(components, 0, -1))


def _of_one_component(table: Columns, channel: str, along: str | Array | None) -> FarField:
    """`along` is theta, phi, z, degrees from theta, or x or y for Ludwig-3's. If None, it is one that is smooth over the beam."""
    values = readings(table, [channel])[0]
    directions = _row_directions(table, values)
    if along is None:
        peak_theta = directions.theta[np.nan_to_num(np.abs(values)).max(axis=0).argmax()]
        along = "x" if abs(np.cos(np.radians(peak_theta))) > np.sqrt(0.5) else "theta"
        table.note(f"Its polarisation is not named, and was taken as {along}. Give --polarization x, y, theta or phi.")
    turns: dict[str, Array | float] = {
        "theta": 0.0,
        "phi": -90.0,
        "z": 180.0,
        "x": directions.phi,
        "y": directions.phi - 90,
    }
    if isinstance(along, str) and along not in turns:
        raise InputError(f"A far field has no {along} component. Give --polarization x, y, theta or phi.")
    table.warnings.append(ONE_COMPONENT)
    components = turned(np.stack([values, 0 * values]), -turns[along] if isinstance(along, str) else along)
    return _as_measured(table, components, [channel], ONE_POLARIZATION)


def _by_polarization(table: Columns) -> FarField:
    """Each row's reading as its own component, with NaN for the other."""
    values = readings(table, ["v"])[0]
    try:
        groups = polarizations(table, ~np.isnan(values).all(axis=0))
    except InputError:
        if table.mapping.polarization is not None:
            raise
        raise _unknown_polarizations(table) from None
    if len(groups) == 1 and not np.ndim(groups[0][1]):
        return _of_one_component(table, "v", groups[0][1])
    components = np.full((*values.shape, 2), np.nan, complex)
    is_ludwig3 = all(isinstance(along, str) and along in ("x", "y") for _, along in groups)
    angles = {"x": 0.0, "y": 90.0} if is_ludwig3 else {"theta": 0.0, "phi": 90.0}
    for rows, along in groups:
        angle = angles.get(along, np.nan) if isinstance(along, str) else along
        if np.ndim(angle) or angle % 90 != 0:
            raise _unknown_polarizations(table)
        components[:, rows, int(angle % 180 > 0)] = values[:, rows] * (-1 if angle % 360 >= 180 else 1)
    if _has_phase(table, ["v"]):
        return FarField(components, apart=True, basis="ludwig3" if is_ludwig3 else "theta-phi")
    if is_ludwig3:
        raise InputError("Without a phase, x and y do not give theta and phi. Give the total, as one column of gains.")
    return FarField(components, (NO_PHASE,), apart=True)


def _unknown_polarizations(table: Columns) -> InputError:
    """Its example pairs the file's own labels with theta and phi, and a vertical probe with theta."""
    cells = table.sheet.columns[table.find("polarization") or 0]
    labels = list(dict.fromkeys(f"{cell:g}" if isinstance(cell, float) else str(cell).strip()[:12] for cell in cells))[
        :2
    ]
    labels.sort(key=lambda label: label.lower().startswith("h"))
    example = ",".join(f"{label}={name}" for label, name in zip(labels, ("theta", "phi")))
    return InputError(
        "A pattern's polarisations have to be theta and phi, 0 and 90 degrees from theta, or Ludwig-3's x and y. "
        f"Say which is which, as in --polarization {example}."
    )
