"""The directions of a pattern's rows: from theta and phi, from azimuth and elevation, or from u and v."""

import numpy as np

from nfff_core.formats.directions import Directions, is_visible
from nfff_core.formats.gains import has_gains
from nfff_core.formats.tables.columns import Columns
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

NEEDS = "A pattern needs theta_deg,phi_deg and either etheta_re,etheta_im,ephi_re,ephi_im or gain_dbi."
COMPONENTS = ("etheta", "ephi", "ex", "ey", "ez")
"""The channels whose names give their polarisation."""


def directions_of(table: Columns, rows: Array) -> Directions:
    """The directions of a table's `rows`.

    Elevation counts up from the xy plane, unless the field lies in that plane. A level against one angle is a principal cut.
    """
    theta, phi = (table.angle(name, rows) for name in ("theta", "phi"))
    if has_sines(table):
        return Directions.on("uv", *_sines(table, rows))
    if theta is None and phi is None and ("azimuth" in table or "elevation" in table):
        azimuth, elevation = (table.angle(name, rows) for name in ("azimuth", "elevation"))
        if _lies_across_z(table):
            table.note("The azimuth was taken from z towards x, and the elevation from there towards y.")
            return Directions.on(
                "az-over-el", *(np.zeros(rows.sum()) if angle is None else angle for angle in (azimuth, elevation))
            )
        theta = None if elevation is None else 90 - elevation
        phi = azimuth
        table.note("The azimuth was taken as phi, and the elevation as 90 degrees less theta.")
    if (theta is None) != (phi is None) and not ("etheta" in table and "ephi" in table):
        table.note(
            f"It has one angle, and was taken as the cut {'theta = 90' if theta is None else 'phi = 0'} degrees."
        )
        if theta is None:
            theta = np.full(rows.sum(), 90.0)
        if phi is None:
            phi = np.zeros(rows.sum())
    if theta is None or phi is None:
        raise InputError(f"The column {'theta' if theta is None else 'phi'}_deg is missing. {NEEDS} {table.listing}")
    return Directions(theta, phi)


def has_sines(table: Columns) -> bool:
    """Whether u = sin(theta) cos(phi) and v = sin(theta) sin(phi) are all that says where a row is."""
    coordinates = ("theta", "phi", "azimuth", "elevation", "x", "y", "z")
    return "sine_u" in table and "sine_v" in table and not any(name in table for name in coordinates)


def _sines(table: Columns, rows: Array) -> list[Array]:
    return [np.asarray(table.required_numbers(name, rows)) for name in ("sine_u", "sine_v")]


def visible_rows(table: Columns, rows: Array) -> Array:
    """The mask of the `rows` that have a direction. A grid of u and v has none in its corners."""
    visible = rows.copy()
    if has_sines(table):
        visible[rows] = is_visible(*_sines(table, rows))
        if visible.sum() < 0.5 * rows.sum():
            raise InputError(
                "Most rows have u² + v² above 1. Give u and v as direction cosines, or name the angles with --columns."
            )
    return visible


def _lies_across_z(table: Columns) -> bool:
    """Whether the field is given along x or y and not along z, which is then the boresight."""
    named = {name for name in COMPONENTS if name in table}
    if has_gains(table) and len(named) < 2:
        return False
    return named <= {"ex", "ey"} and (bool(named) or table.mapping.polarization in ("x", "y"))


def row_directions(table: Columns, values: Array) -> Directions:
    """The direction of every row. A row whose `values` (..., rows) are all missing may lack its angles too, and is put along z."""
    rows = np.asarray(~np.isnan(values).reshape(-1, len(table)).all(axis=0))
    angles = np.zeros((2, len(table)))
    if rows.any():
        directions = directions_of(table, rows)
        angles[:, rows] = directions.theta, directions.phi
    return Directions(angles[0], angles[1])
