"""The far field in a table's rows: two components in any basis, one alone, a column of polarisations, or gains."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from nfff_core.formats.directions import Basis, Directions, linear_components, turned
from nfff_core.formats.gains import ISOTROPIC_VOLTS, ONE_WATT, gain_columns, has_gains
from nfff_core.formats.table_directions import COMPONENTS, NEEDS, directions_of, has_sines, row_directions
from nfff_core.formats.tables.column_names import GAINS
from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.complex_readings import readings
from nfff_core.formats.tables.polarizations import polarizations
from nfff_core.geometry.placeholders import is_marker
from nfff_core.model.basics import Array, amplitude_db
from nfff_core.model.errors import InputError
from nfff_core.model.findings import NO_PHASE, ONE_POLARIZATION, TOTAL_ONLY

ONE_COMPONENT = (
    "It holds one polarisation only, and the other was taken as zero. So its cross-polar level and axial ratio are not "
    "known, and its directivity may be too high."
)
_PAIRS = (("co", "cross"), ("rhcp", "lhcp"))
_NEAR_THE_HORIZON = 0.05
"""Below this cos(theta), E_z would follow from E_x and E_y with over 20 times their error."""
_MOST_RADIAL = 0.03
"""A radial component above this fraction of the peak, -30 dB, gets a warning. A far field has none but its rounding."""


@dataclass(frozen=True)
class FarField:
    """The far field in a table's rows, before their directions are arranged in a grid."""

    components: Array
    """E_theta and E_phi (frequencies, rows, 2); NaN where missing."""
    codes: tuple[str, ...] = ()
    """The findings that say what the field lacks."""
    is_component_per_row: bool = False
    """Whether each row holds only one of the two components."""
    basis: Basis = "theta-phi"
    """The basis of components that are in separate rows, which cannot be turned until they are paired."""
    unit: float = 1.0
    """The volts that 1 in the file stands for."""
    attrs: dict[str, str] = field(default_factory=dict)


def is_far_field(table: Columns) -> bool:
    """Whether a table's columns make a pattern with no guess: gains, or named components against angles."""
    has_angles = all(name in table for name in ("theta", "phi")) or "azimuth" in table or "elevation" in table
    has_both = "etheta" in table and "ephi" in table
    is_named = any(name in table for name in chain(COMPONENTS, *_PAIRS))
    return has_both or has_gains(table) or (has_angles and is_named) or has_sines(table)


def far_field_of(table: Columns) -> FarField:
    """The far field of a table, from the most complete set of columns that it has."""
    named = [name for name in COMPONENTS if name in table]
    if named[:2] == ["etheta", "ephi"]:
        return _of_theta_phi(table, readings(table, named[:2]), named[:2])
    if "ex" in named and "ey" in named:
        return _of_cartesian(table, named[named.index("ex") :])
    pair = next((pair for pair in _PAIRS if any(name in table for name in pair)), None)
    if pair and all(name in table for name in pair) and _has_phase(table, pair):
        return _of_pair(table, pair, _given_polarization(table))
    if any(gain_columns(table, kind) for kind in GAINS):
        return _of_gains(table)
    if "v" in table and "polarization" in table:
        return _by_polarization(table)
    if len(named) == 1:
        return _of_pair(table, (named[0], ""), named[0][1:])
    if "v" in table and not named:
        if not _has_phase(table, ["v"]):
            return _of_total(readings(table, ["v"]))
        return _of_pair(table, ("v", ""), _given_polarization(table))
    if pair and not named:
        return _of_pair(table, pair, _given_polarization(table))
    if has_gains(table):
        raise InputError(f"It has the gain of one polarisation only. Add the other's, or the total. {table.listing}")
    directions_of(table, np.ones(len(table), bool))  # Missing angles are reported before missing components.
    raise InputError(f"The column {'ephi' if 'etheta' in table else 'etheta'}_re is missing. {NEEDS} {table.listing}")


def _has_phase(table: Columns, channels: Sequence[str]) -> bool:
    """Whether each channel has a phase that is more than an empty column or a marker."""
    phases = [
        index for index, name in enumerate(table.meanings) if name and name.role in channels and name.part == "phase"
    ]
    parts_by_channel = [{name.part for name in table.meanings if name and name.role == channel} for channel in channels]
    is_blank = bool(phases) and all((np.isnan(phase) | is_marker(phase)).all() for phase in map(table.numbers, phases))
    return all(parts != {"mag"} for parts in parts_by_channel) and not is_blank


def _of_theta_phi(table: Columns, components: Array, channels: list[str], *codes: str) -> FarField:
    """The far field from E_theta and E_phi (2, frequencies, rows), with their phase if their source `channels` have one."""
    if _has_phase(table, channels):
        return FarField(np.moveaxis(components, 0, -1), codes)
    return FarField(np.moveaxis(np.abs(components) + 0j, 0, -1), (NO_PHASE, *codes))


def _of_total(components: Array) -> FarField:
    """The total field without phase, from the magnitudes (components, frequencies, rows) of orthogonal components."""
    total = np.linalg.norm(components, axis=0) + 0j
    # Unlike zeros, 0 * total is NaN where a reading is missing.
    return FarField(np.stack([total, 0 * total], axis=-1), (NO_PHASE, TOTAL_ONLY))


def _of_gains(table: Columns) -> FarField:
    """The field of a source of 1 W, from the gains of both components, or else from the total."""
    kind = next(kind for kind in GAINS if gain_columns(table, kind))
    sqrt_gains = readings(table, gain_columns(table, kind))
    table.note("It holds a gain or directivity with no phase, which was scaled to a source of 1 W.")
    relative = _of_total(sqrt_gains) if len(sqrt_gains) == 1 else FarField(np.moveaxis(sqrt_gains, 0, -1), (NO_PHASE,))
    return FarField(ISOTROPIC_VOLTS * relative.components, relative.codes, unit=ISOTROPIC_VOLTS, attrs=ONE_WATT[kind])


def _of_cartesian(table: Columns, channels: list[str]) -> FarField:
    """The far field from E_x, E_y and E_z. A missing E_z is taken as the value that makes the field transverse."""
    cartesian = readings(table, channels)
    if not _has_phase(table, channels):
        return _of_total(cartesian)
    directions = row_directions(table, cartesian)
    if len(cartesian) == 2:
        table.note("Its E_x and E_y were taken as Cartesian components, and E_z as what makes the field transverse.")
        _, radial = directions.transverse(np.stack([*cartesian, 0 * cartesian[0]]))
        cosine = np.cos(np.radians(directions.theta))
        unknown = np.abs(cosine) < _NEAR_THE_HORIZON
        if unknown.any():
            table.warnings.append(
                "At theta = 90 degrees, E_x and E_y do not give the field. Add E_z to keep those rows."
            )
        cartesian = np.stack([*cartesian, np.where(unknown, np.nan, -radial / cosine)])
    components, radial = directions.transverse(cartesian)
    most_radial, peak = (np.nanmax(np.abs(values), initial=0) for values in (radial, cartesian))
    if most_radial > _MOST_RADIAL * peak:
        table.warnings.append(
            f"Its field has a radial part of {amplitude_db(most_radial / peak):.0f} dB, which no far field has and which was "
            "left out. Check which angle is which. If it is a near field, give --distance and transform it."
        )
    return FarField(np.moveaxis(components, 0, -1))


def _given_polarization(table: Columns) -> str | Array | None:
    """The polarisation that --polarization gives, as a component's name or in degrees; None without that option."""
    return polarizations(table, np.ones(len(table), bool))[0][1] if table.mapping.polarization else None


def _of_pair(table: Columns, pair: tuple[str, str], along: str | Array | None) -> FarField:
    """The far field from a co- and a cross-polar channel, or from the two circular ones. A missing channel is taken as zero.

    `along` is where the first linear component lies: theta, phi, z, degrees from theta, or x or y for Ludwig-3's. If None,
    the basis is one that is smooth over the beam. The phase of circular components counts from theta or from x, whichever
    the rows on the axis show.
    """
    channels = [name for name in pair if name in table]
    values = dict(zip(channels, readings(table, channels)))
    components = np.stack([values.get(name, 0 * values[channels[0]]) for name in pair])
    codes = () if len(channels) == 2 else (ONE_POLARIZATION,)
    if codes:
        table.warnings.append(ONE_COMPONENT)
    if not _has_phase(table, channels) and channels[0] not in ("etheta", "ephi"):
        total = _of_total(components)
        return replace(total, codes=total.codes + codes)
    directions = row_directions(table, components)
    if pair[0] == "rhcp":
        components = linear_components(*components)
        if along is None and (basis := directions.basis_on_axis(components)):
            along = "x" if basis == "ludwig3" else "theta"
    if along is None:
        along = "x" if _is_about_z(directions, components) and "azimuth" not in table else "theta"
        table.note(
            f"Its reference polarisation is not named, and was taken as {along}. Give --polarization x, y, theta or phi."
        )
    turns: dict[str, Array | float] = {"theta": 0.0, "phi": -90.0, "z": 180.0}
    turns |= {"x": directions.phi, "y": directions.phi - 90}
    if isinstance(along, str) and along not in turns:
        raise InputError(f"A far field has no {along} component. Give --polarization x, y, theta or phi.")
    return _of_theta_phi(
        table, turned(components, -turns[along] if isinstance(along, str) else along), channels, *codes
    )


def _is_about_z(directions: Directions, components: Array) -> bool:
    """Whether the peak is within 45 degrees of the z axis, or the directions come that near and stay in front."""
    theta = np.abs(directions.theta)
    peak_theta = theta[np.nan_to_num(np.abs(components)).max(axis=(0, 1)).argmax()]
    return bool(abs(np.cos(np.radians(peak_theta))) > np.sqrt(0.5) or (theta.min() < 45 and theta.max() <= 90))


def _by_polarization(table: Columns) -> FarField:
    """The far field of a table with a polarisation column: each row's reading is one component, and the other is NaN."""
    values = readings(table, ["v"])[0]
    try:
        groups = polarizations(table, ~np.isnan(values).all(axis=0))
    except InputError:
        if table.mapping.polarization is not None:
            raise
        raise _unknown_polarizations(table) from None
    if len(groups) == 1 and not np.ndim(groups[0][1]):
        return _of_pair(table, ("v", ""), groups[0][1])
    components = np.full((*values.shape, 2), np.nan, complex)
    is_ludwig3 = all(isinstance(along, str) and along in ("x", "y") for _, along in groups)
    angles = {"x": 0.0, "y": 90.0} if is_ludwig3 else {"theta": 0.0, "phi": 90.0}
    for rows, along in groups:
        angle = angles.get(along, np.nan) if isinstance(along, str) else along
        if np.ndim(angle) or angle % 90 != 0:
            raise _unknown_polarizations(table)
        component = 1 if angle % 180 > 0 else 0
        components[:, rows, component] = values[:, rows] * (-1 if angle % 360 >= 180 else 1)
    if _has_phase(table, ["v"]):
        return FarField(components, is_component_per_row=True, basis="ludwig3" if is_ludwig3 else "theta-phi")
    if is_ludwig3:
        raise InputError("Without a phase, x and y do not give theta and phi. Give the total, as one column of gains.")
    return FarField(components, (NO_PHASE,), is_component_per_row=True)


def _unknown_polarizations(table: Columns) -> InputError:
    """The refusal of a polarisation column. Its example pairs the file's labels with theta and phi, a vertical probe with theta."""
    cells = table.sheet.columns[table.find("polarization") or 0]
    texts = (f"{cell:g}" if isinstance(cell, float) else str(cell).strip()[:12] for cell in cells)
    labels = list(dict.fromkeys(texts))[:2]
    labels.sort(key=lambda label: label.lower().startswith("h"))
    example = ",".join(f"{label}={name}" for label, name in zip(labels, ("theta", "phi")))
    return InputError(
        "A pattern's polarisations have to be theta and phi, 0 and 90 degrees from theta, or Ludwig-3's x and y. "
        f"Say which is which, as in --polarization {example}."
    )
