"""A scan from the columns of any file. docs/formats.md describes them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.formats.mapping import axes_of
from nfff_core.formats.merging import by_frequency, first_rows, merge_scans
from nfff_core.formats.tables.column_meanings import parameter_in
from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.complex_readings import readings
from nfff_core.formats.tables.coordinates import SurfaceCoordinates
from nfff_core.formats.tables.polarizations import COMPONENTS, polarizations
from nfff_core.geometry.surfaces import Cylinder, Plane, Sphere, Surface
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.scan import AXES, LABELS, compact_variable, scan_of_arrays

CHANNELS = [field + component for field in "eh" for component in COMPONENTS]
_LENGTHS = ("x", "y", "z", "r", "rho")
_SYSTEMS: tuple[Surface, ...] = (Cylinder(), Sphere(), Plane())
_ALONG_AN_AXIS_RAD = 1e-4
"""A probe that is turned to within this of 0 or 90 degrees reads a named component."""
_CONSTANT_SPREAD = 1e-9
"""The relative spread below which a column of distances holds one value."""


@dataclass(frozen=True)
class _Channels:
    """The readings of the channels that were measured together."""

    names: list[str]
    values: Array
    """The complex readings, on (channels, frequencies, rows)."""
    measured: Array
    """Whether all these channels have a reading, on (frequencies, rows)."""


def build(table: Columns) -> xr.Dataset:
    """The scan in a table. Rows without a reading are dropped, and counted in the table's warnings."""
    names = _channel_names(table)
    values = readings(table, names)
    if (column := table.find("frequency")) is not None and not (stated := table.numbers(column)).all():
        values[..., (stated == 0) & ~values.any(axis=(0, 1))] = np.nan  # Rows that were set aside and never filled.
    present: Any = ~np.isnan(values)
    if (used := present.any(axis=(1, 2))).any() and not used.all():
        table.warnings += [f"The channel {name} has no readings, and was left out." for name in np.array(names)[~used]]
        names, values, present = np.array(names)[used].tolist(), values[used], present[used]
    # Where most rows hold one channel only, the channels were measured apart.
    is_channel_per_row = np.count_nonzero(present.all(axis=0)) < 0.5 * np.count_nonzero(present.any(axis=0))
    count_dropped(table, present.any(axis=0) if is_channel_per_row else present.all(axis=0))
    groups = [slice(index, index + 1) for index in range(len(names))] if is_channel_per_row else [slice(None)]
    by_group = (
        _by_polarization(table, _Channels(names[group], values[group], present[group].all(axis=0))) for group in groups
    )
    scan = merge_scans([scan for group_scans in by_group for scan in group_scans])
    _warn_of_ignored_unit(table)
    return scan


def _channel_names(table: Columns) -> list[str]:
    """The channels to read: the field components that the table names, and "v", a reading that names no component."""
    mapped_roles = {name.role for index in table.mapped if (name := table.meanings[index]) and name.is_reading}
    names = [] if mapped_roles == {"v"} else [name for name in CHANNELS if name in table]
    if "v" in table and (not names or "pol_x" in table or "v" in mapped_roles):
        names.append("v")
    if names:
        return names
    parameters = list(dict.fromkeys(filter(None, map(parameter_in, table.sheet.names))))
    if parameters and not table.mapping.parameter and not {"s21", "s12"} & set(parameters):
        available = ", ".join(parameters).upper()
        raise InputError(
            f"It has no S21, but {available}. Pick the readings, as in --parameter {parameters[0].upper()}."
        )
    raise InputError(
        f"The readings are missing: it needs columns such as ex_re,ex_im or etheta_db,etheta_deg. {table.listing}"
    )


def _warn_of_ignored_unit(table: Columns) -> None:
    """Warn if --length-unit was given and the file's stated units left no use for it."""
    unit = table.mapping.length_unit
    if unit and unit not in table.needed_units and not table.mapping.steps and has_positions(table):
        lengths = {f"{axis}_{unit}": index for axis in _LENGTHS if (index := table.find(axis)) is not None}
        table.warn(
            f"--length-unit {unit} was ignored, since the file states another unit. "
            f"If the file is wrong, give {table.naming(lengths)}."
        )


def count_dropped(table: Columns, measured: Array) -> None:
    """Warn of the rows that lack a reading; `measured` is on (frequency, row)."""
    is_incomplete = ~measured.all(axis=0)
    if not measured.any(axis=1).all():
        raise InputError("No row has all its readings. Check the receiver's columns.")
    if is_incomplete.any():
        where = " at the frequencies that they lack" if len(measured) > 1 else ""
        table.warnings.append(
            f"{is_incomplete.sum():,} of the {is_incomplete.size:,} rows had missing readings and were dropped{where}; "
            f"the first is on line {table.line_of(int(is_incomplete.argmax()))}. A marker such as -999 counts as missing."
        )


def has_positions(table: Columns) -> bool:
    """Whether a table has a column of lengths, which a far field's lacks."""
    return any(axis in table for axis in _LENGTHS)


def _by_polarization(table: Columns, channels: _Channels) -> list[xr.Dataset]:
    """A scan for each polarisation that the rows have."""
    rows = np.asarray(channels.measured.any(axis=0))
    if "v" not in channels.names or "pol_x" in table or "pol_y" in table or "pol_z" in table:
        return [_scan(table, channels, rows)]
    return [_scan(table, channels, selected, polarization) for selected, polarization in polarizations(table, rows)]


def _scan(table: Columns, channels: _Channels, rows: Array, polarization: str | Array | None = None) -> xr.Dataset:
    """The scan of some `rows` of a table, with the columns that nfff does not know as further variables."""
    places = _places(table, rows, prefix="")
    nominal = _places(table, rows, prefix="nominal_")
    assert places is not None
    if isinstance(places.surface, Plane) and {"etheta", "ephi"} & set(channels.names):
        lost = ~places.points[:, :2].any(axis=1)
        if lost.sum() > np.unique(places.points[lost, 2]).size and not lost.all():
            table.warnings.append(
                f"{lost.sum()} rows on the z axis were dropped, since x and y do not tell their phi. To keep them, give r, theta, phi."
            )
            return _scan(table, channels, np.isin(np.arange(rows.size), np.flatnonzero(rows)[~lost]), polarization)
    names, vectors = [], []
    for name in channels.names:
        name, vector = _channel(table, rows, places, name, polarization)
        names.append(name)
        vectors.append(vector)
    points = places.points
    pol = places.vectors(vectors)
    aim = _vector(table, rows, "aim")
    values = np.moveaxis(channels.values, 0, -1)
    measured = channels.measured
    if not rows.all():
        values, measured = values[:, rows], measured[:, rows]
    further = table.further(rows) | {
        name: column for name in LABELS if (column := table.labels(name, rows)) is not None
    }
    first: Array | slice = slice(None)
    variables: dict[str, Any] = {name: ("point", column) for name, column in further.items()}
    frequencies = (
        np.array(table.column_frequencies) if table.column_frequencies else np.atleast_1d(table.frequencies(rows))
    )
    if not table.column_frequencies and frequencies.size > 1:
        frequencies, frequency_of = np.unique(frequencies, return_inverse=True)
        placed = by_frequency(np.c_[points, pol.reshape(len(points), -1)], frequency_of, len(names))
        first = first_rows(placed)
        measured = placed >= 0
        values = np.where(measured[..., None], values[0][placed], 0)
        variables = {name: compact_variable(column[placed, None], measured) for name, column in further.items()}
    vectors_at = {"aim": aim, "nominal": None if nominal is None else nominal.points}
    return scan_of_arrays(
        points[first],
        values if measured.all() else np.nan_to_num(values),
        pol[first],
        frequencies,
        names,
        **{name: per_row[first] for name, per_row in vectors_at.items() if per_row is not None},
        **({} if measured.all() else {"measured": measured}),
    ).assign(variables)


def _channel(
    table: Columns, rows: Array, places: SurfaceCoordinates, name: str, polarization: str | Array | None
) -> tuple[str, str | Array]:
    """A channel's name, and its polarisation as a component's name or as vectors."""
    if name == "v" and polarization is None:
        vector = _vector(table, rows, "pol")
        assert vector is not None
        return name, vector
    if name == "v" and not isinstance(polarization, str):
        if isinstance(places.surface, Cylinder):
            raise InputError(
                "On a cylinder an angle does not say how the probe was turned. Give --polarization "
                + ("0=z,90=phi or 0=phi,90=z." if "polarization" in table else "z or phi.")
            )
        angle = np.radians(np.asarray(polarization))
        first, second, _ = places.surface.axes
        if angle.ndim or min(abs(angle), abs(angle - np.pi / 2)) > _ALONG_AN_AXIS_RAD:
            along = places.vectors([first, second])
            return name, np.cos(angle)[..., None] * along[:, 0] + np.sin(angle)[..., None] * along[:, 1]
        polarization = first if abs(angle) < np.pi / 4 else second
    name = f"e{polarization}" if name == "v" else name
    if table.mapping.field_axes is None or name[1:] not in AXES:
        return name, name[1:]
    return name, axes_of(table.mapping.field_axes)[:, AXES.index(name[1:])]


def _places(table: Columns, rows: Array, prefix: str) -> SurfaceCoordinates | None:
    """The probe's positions, from the columns with that `prefix`; None if there is a prefix and no such column.

    Of several sets of position columns, a curved one is used. The distance may come from the mapping.
    """
    distance = table.mapping.distance
    axis = table.mapping.axis or "z"
    across = {surface: axis[-1] if isinstance(surface, Plane) else surface.axes[2] for surface in _SYSTEMS}
    absent = {surface: [name for name in surface.axes if prefix + name not in table] for surface in _SYSTEMS}
    # The system that lacks the fewest columns wins; then that which lacks only the distance; then an incomplete sphere.
    surface = min(
        _SYSTEMS,
        key=lambda system: (
            len(absent[system]),
            absent[system] != [across[system]],
            not isinstance(system, Sphere) and bool(absent[system]),
        ),
    )
    if prefix and len(absent[surface]) == 3:
        return None
    if absent[surface] and (absent[surface] != [across[surface]] or distance is None):
        raise InputError(
            _missing_position(table, surface, [prefix + name for name in absent[surface]], across[surface])
        )
    columns = {
        name: table.angle(prefix + name, rows) if angular else table.length(prefix + name, rows)
        for name, angular in zip(surface.axes, (*surface.angular, False))
        if name != across[surface]
        or distance is None
        or (prefix + name in table and not _is_constant(table, prefix + name, rows))
    }
    if distance is not None and across[surface] in columns:
        raise InputError(
            f"--distance is given, and {across[surface]} varies in the file. Leave out --distance; to say where the "
            "antenna is, use --center."
        )
    sign = -1 if isinstance(surface, Plane) and axis[0] == "-" else 1
    u, v, w = (
        np.asarray(columns[name]) if name in columns else np.full(rows.sum(), sign * (distance or 0))
        for name in surface.axes
    )
    return SurfaceCoordinates(surface, u, v, w)


def _is_constant(table: Columns, role: str, rows: Array) -> bool:
    values = np.asarray(table.required_numbers(role, rows))
    return bool(np.ptp(values) <= _CONSTANT_SPREAD * max(1.0, np.abs(values).max()))


def _missing_position(table: Columns, surface: Surface, absent: list[str], across: str) -> str:
    if len(absent) == 3:
        return (
            "The positions are missing: it needs x_m,y_m,z_m or rho_m,phi_deg,z_m or r_m,theta_deg,phi_deg, or the grid's "
            f"--steps, as in --steps x=21*12mm,y=21*12mm. {table.listing}"
        )
    names = " and ".join(f"{name}_{'deg' if name.endswith(('theta', 'phi')) else 'm'}" for name in absent)
    if absent == [across]:
        may_be_far = isinstance(surface, Sphere) and not table.sheet.content
        far = " If it holds a far field, nfff figures and nfff convert take that." if may_be_far else ""
        return f"The column {names} is missing, so the probe's distance is not known. Add it, or give --distance.{far}"
    is_upright = isinstance(surface, Plane) and len(absent) == 1
    plane = (
        f" If the plane lies across {absent[0][-1]}, give --axis {absent[0][-1]} and --distance." if is_upright else ""
    )
    return f"The column {names} is missing; a position needs all three coordinates.{plane} {table.listing}"


def _vector(table: Columns, rows: Array, stem: str) -> Array | None:
    """Unit vectors (rows, 3) from the columns stem_x, stem_y and stem_z; None if the table has none of them."""
    names = [f"{stem}_{axis}" for axis in AXES]
    absent = [name for name in names if name not in table]
    if len(absent) == 3:
        return None
    if absent:
        raise InputError(f"The column {absent[0]} is missing; {stem} needs all of {', '.join(names)}.")
    vectors = np.stack([np.asarray(table.required_numbers(name, rows)) for name in names], axis=1)
    if not vectors.any(axis=1).all():
        line = table.line_of(int(np.flatnonzero(rows)[vectors.any(axis=1).argmin()]))
        raise InputError(f"Line {line} has zero for all of {', '.join(names)}, which have to give a direction.")
    vectors /= np.abs(vectors).max(axis=1, keepdims=True)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
