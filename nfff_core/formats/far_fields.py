"""The far field in a table's rows: complex components, a column of polarisations, magnitudes alone, or gains."""

import numpy as np

from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.names import GAINS
from nfff_core.formats.tables.polarizations import polarizations
from nfff_core.formats.tables.values import readings
from nfff_core.geometry.placeholders import is_marker
from nfff_core.model.basics import IMPEDANCE, Array
from nfff_core.model.errors import InputError
from nfff_core.model.findings import NO_PHASE, TOTAL_ONLY

ISOTROPIC_VOLTS = np.sqrt(IMPEDANCE / (2 * np.pi))
"""The far field of an isotropic source of 1 W. Times the root of a gain, it is that antenna's for 1 W."""
ONE_WATT = {"gain": {"one_watt": "accepted_power"}, "realizedgain": {"one_watt": "incident_power"}, "directivity": {}}
"""For each kind of gain, the attribute that tells `figures` which power is 1 W."""
_NEEDS = "A pattern needs theta_deg,phi_deg and either etheta_re,etheta_im,ephi_re,ephi_im or gain_dbi."


def has_gains(table: Columns) -> bool:
    return any(name and name.role.startswith(GAINS) for name in table.meanings)


def far_field_of(table: Columns) -> tuple[Array, dict[str, str], bool]:
    """E_theta and E_phi (frequencies, rows, 2), the pattern's attributes, and whether a row holds only one of the two."""
    if "etheta" in table and "ephi" in table:
        field, apart = np.moveaxis(readings(table, ["etheta", "ephi"]), 0, -1), False
        return (
            (field, {}, apart)
            if _has_phase(table, "etheta", "ephi")
            else (np.abs(field) + 0j, {"findings": NO_PHASE}, apart)
        )
    if has_gains(table):
        return *_of_gains(table), False
    if "v" in table and "polarization" in table:
        return _by_polarization(table), {} if _has_phase(table, "v") else {"findings": NO_PHASE}, True
    if "v" in table and not _has_phase(table, "v"):
        total = readings(table, ["v"])[0]
        return np.stack([total, 0 * total], axis=-1), {"findings": f"{NO_PHASE} {TOTAL_ONLY}"}, False
    directions_of(table, np.ones(len(table), bool))
    raise InputError(f"The column {'ephi' if 'etheta' in table else 'etheta'}_re is missing. {_NEEDS} {table.listing}")


def directions_of(table: Columns, rows: Array) -> tuple[Array, Array]:
    """Theta and phi in degrees. Elevation counts up from the xy plane, and gains against one angle are a principal cut."""
    theta, phi = (table.angle(name, rows) for name in ("theta", "phi"))
    if theta is None and phi is None and ("azimuth" in table or "elevation" in table):
        phi, elevation = (table.angle(name, rows) for name in ("azimuth", "elevation"))
        theta = None if elevation is None else 90 - elevation
        table.note("The azimuth was taken as phi, and the elevation as 90 degrees less theta.")
    if (theta is None) != (phi is None) and "etheta" not in table:
        table.note(
            f"It has one angle, and was taken as the cut {'theta = 90' if theta is None else 'phi = 0'} degrees."
        )
        return (np.full(rows.sum(), 90.0) if theta is None else theta), (np.zeros(rows.sum()) if phi is None else phi)
    if theta is None or phi is None:
        raise InputError(f"The column {'theta' if theta is None else 'phi'}_deg is missing. {_NEEDS} {table.listing}")
    return theta, phi


def _has_phase(table: Columns, *channels: str) -> bool:
    """Whether each channel has a phase that is more than an empty column or a marker."""
    phases = [
        index for index, name in enumerate(table.meanings) if name and name.role in channels and name.part == "phase"
    ]
    parts = [{name.part for name in table.meanings if name and name.role == channel} for channel in channels]
    is_blank = bool(phases) and all((np.isnan(one) | is_marker(one)).all() for one in map(table.numbers, phases))
    return all(one != {"mag"} for one in parts) and not is_blank


def _of_gains(table: Columns) -> tuple[Array, dict[str, str]]:
    """The field of a source of 1 W, from the gains of both components, or else from the total."""
    for kind in GAINS:
        if kind + "theta" in table and kind + "phi" in table:
            field, codes = np.moveaxis(readings(table, [kind + "theta", kind + "phi"]), 0, -1), NO_PHASE
        elif kind in table:
            total = readings(table, [kind])[0]
            field, codes = np.stack([total, 0 * total], axis=-1), f"{NO_PHASE} {TOTAL_ONLY}"
        else:
            continue
        table.note("It holds a gain or directivity with no phase, which was scaled to a source of 1 W.")
        return ISOTROPIC_VOLTS * field, {"findings": codes} | ONE_WATT[kind]
    raise InputError(f"It has the gain of one polarisation only. Add the other's, or the total. {table.listing}")


def _by_polarization(table: Columns) -> Array:
    """Each row's reading as its own component, with NaN for the other."""
    values = readings(table, ["v"])[0]
    field = np.full((*values.shape, 2), np.nan, complex)
    for rows, turned in polarizations(table, ~np.isnan(values).all(axis=0)):
        angle = {"theta": 0.0, "phi": 90.0}.get(turned, np.nan) if isinstance(turned, str) else turned
        if np.ndim(angle) or angle % 90 != 0:
            raise InputError(
                "A pattern's polarisations have to be theta and phi, or 0 and 90 degrees from theta. "
                "Say which is which, as in --polarization V=theta,H=phi."
            )
        field[:, rows, int(angle % 180 > 0)] = values[:, rows] * (-1 if angle % 360 >= 180 else 1)
    return field
