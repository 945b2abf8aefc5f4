"""The scan CSV, described in docs/formats.md."""

from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core.basics import Array
from nfff_core.errors import InputError
from nfff_core.formats.table import Table, write_table
from nfff_core.geometry.surfaces import Cylinder, Plane, Sphere, Surface
from nfff_core.scan import AXES, make_scan
from nfff_core.units import ANGLE, LENGTH

_SYSTEMS = (Plane(), Sphere(), Cylinder())
_COMPONENTS = ("x", "y", "z", "theta", "phi", "r", "rho")
_CHANNELS = [field + component for field in "eh" for component in _COMPONENTS]


def read(table: Table, frequency: float | None) -> xr.Dataset:
    located = _positions(table, "")
    assert located is not None
    points, angles = located
    names, values, pol = _channels(table, angles)
    nominal, aim = _positions(table, "nominal_"), _vector(table, "aim")
    frequencies, frequency_of = np.unique(table.frequencies(frequency), return_inverse=True)
    first, point_of = _points_across_frequencies(np.c_[points, pol.reshape(len(points), -1)], frequency_of)
    if frequencies.size * first.size > max(50 * len(points), 10**7):
        raise InputError(
            f"The rows have {frequencies.size} frequencies that share hardly any position. Check that column."
        )
    readings = np.zeros((frequencies.size, first.size, len(names)), complex)
    measured = np.zeros(readings.shape[:2], bool)
    readings[frequency_of, point_of], measured[frequency_of, point_of] = values, True
    return make_scan(
        points[first],
        readings,
        pol[first],
        frequencies,
        aim=None if aim is None else aim[first],
        nominal=None if nominal is None else nominal[0][first],
        channels=names,
        measured=None if measured.all() else measured,
    )


def has_positions(table: Table) -> bool:
    return any(f"{axis}_{unit}" in table for axis in ("x", "r", "rho") for unit in LENGTH)


def write(scan: xr.Dataset, path: Path) -> None:
    """Positions, with a pair of columns for each channel that its name describes, or else a row a reading."""
    count, points, channels = scan.value.shape
    rows = np.nonzero(scan.measured.values if "measured" in scan else np.ones((count, points), bool))
    names, (theta, phi) = [str(name) for name in scan.channel.values], _angles(scan.position.values)
    if "ephi" in names and "etheta" in names:
        # At a pole, and with a negative theta, only the probe's direction tells which angles were meant.
        along = scan.pol.values[:, names.index("ephi")]
        (x, y, z), phi = scan.position.values.T, np.arctan2(-along[:, 0], along[:, 1])
        theta = np.arctan2(x * np.cos(phi) + y * np.sin(phi), z)
    frames, radius = _unit_vectors(theta, phi), np.linalg.norm(scan.position.values, axis=1)
    named = all(
        name in _CHANNELS and np.abs(scan.pol.values[:, index] - frames[name[1:]]).max() < 1e-12
        for index, name in enumerate(names)
    ) and np.allclose(radius[:, None] * frames["r"], scan.position.values, 0, 1e-12 * radius.max())
    if named:
        frequency, point = rows
        readings = dict(zip(names, scan.value.values[rows].T))
        columns = {}
    elif any(name in _CHANNELS and name[0] == "h" for name in names):
        raise InputError("A CSV row with its own polarisation cannot hold a magnetic field. Save this scan as .nc.")
    else:
        frequency, point = (np.repeat(index, channels) for index in rows)
        readings = {"v": scan.value.values[rows].ravel()}
        columns = dict(zip((f"pol_{axis}" for axis in AXES), scan.pol.values[rows[1]].reshape(-1, 3).T))
    vectors: dict[str, Array] = {}
    for variable, pattern in (("position", "{}_m"), ("nominal", "nominal_{}_m"), ("aim", "aim_{}")):
        if variable in scan:
            vectors |= dict(zip(map(pattern.format, AXES), scan[variable].values[point].T))
    if named and "ephi" in names and "etheta" in names:
        angles = {"r_m": radius[point], "theta_deg": np.degrees(theta[point]), "phi_deg": np.degrees(phi[point])}
        vectors = angles | {name: column for name, column in vectors.items() if name not in ("x_m", "y_m", "z_m")}
    for name, values in readings.items():
        columns |= {f"{name}_re": values.real, f"{name}_im": values.imag}
    if count > 1:
        write_table(path, [], {"frequency_hz": scan.frequency.values[frequency]} | vectors | columns)
    else:
        write_table(path, [f"frequency_hz = {float(scan.frequency[0])!r}"], vectors | columns)


def _positions(table: Table, prefix: str) -> tuple[Array, tuple[Array, Array]] | None:
    """Cartesian points and their theta and phi: the file's own where it has them, since they fix the unit vectors."""
    found = {surface: _coordinates(table, surface, prefix) for surface in _SYSTEMS}
    complete = [surface for surface, columns in found.items() if all(column is not None for column in columns)]
    if complete:
        surface = complete[-1]
        u, v, distance = (np.asarray(column) for column in found[surface])
        points = surface.points(u, v, distance)
        theta, phi = _angles(points)
        stated = dict(zip(surface.axes, (u, v, distance)))
        return points, (stated.get("theta", theta), stated.get("phi", phi))
    closest = max(found, key=lambda surface: sum(column is not None for column in found[surface]))
    if prefix and all(column is None for column in found[closest]):
        return None
    raise InputError(_missing_position(table, closest, found[closest], prefix))


def _coordinates(table: Table, surface: Surface, prefix: str) -> list[Array | None]:
    radians = {unit: np.radians(factor) for unit, factor in ANGLE.items()}
    kinds = (*surface.angular, False)
    return [table.quantity(prefix + name, radians if angular else LENGTH) for name, angular in zip(surface.axes, kinds)]


def _missing_position(table: Table, surface: Surface, columns: list[Array | None], prefix: str) -> str:
    for bare in ("x", "y", "z", "r", "rho", "theta", "phi"):
        if prefix + bare in table:
            example = "deg" if bare in ("theta", "phi") else "mm"
            return f"The column {prefix}{bare} has no unit. Put it in the name, as in {prefix}{bare}_{example}."
    have = f"The file has {', '.join(map(str, table.cells.columns[:20]))}."
    if all(column is None for column in columns):
        return f"The positions are missing: name three columns x_m,y_m,z_m or rho_m,phi_deg,z_m or r_m,theta_deg,phi_deg. {have}"
    kinds = zip(surface.axes, (*surface.angular, False), columns)
    absent = [f"{prefix}{name}_{'deg' if angular else 'm'}" for name, angular, column in kinds if column is None]
    return f"The column {' and '.join(absent)} is missing; a position needs all three coordinates. {have}"


def _channels(table: Table, angles: tuple[Array, Array]) -> tuple[list[str], Array, Array]:
    """The names, the readings (row, channel) and the polarisations (row, channel, 3)."""
    frames, found = _unit_vectors(*angles), {}
    for name in (*_CHANNELS, "v"):
        values = table.complex_values(name)
        if values is not None:
            pol = _vector(table, "pol") if name == "v" else frames[name[1:]]
            if pol is None:
                raise InputError(
                    "The columns pol_x, pol_y and pol_z are missing; they say how the probe was turned for v."
                )
            found[name] = values, pol
    if not found:
        raise InputError(
            "The readings are missing: add columns such as ex_re,ex_im or etheta_db,etheta_deg, or v_re,v_im with "
            f"pol_x,pol_y,pol_z. The file has {', '.join(map(str, table.cells.columns[:20]))}."
        )
    values, pol = (np.stack(part, axis=1) for part in zip(*found.values()))
    return list(found), values, pol


def _vector(table: Table, stem: str) -> Array | None:
    names = [f"{stem}_{axis}" for axis in AXES]
    absent = [name for name in names if name not in table]
    if len(absent) == 3:
        return None
    if absent:
        raise InputError(f"The column {absent[0]} is missing; {stem} needs all of {', '.join(names)}.")
    vectors = np.stack([table.numbers(name) for name in names], axis=1)
    if not vectors.any(axis=1).all():
        line = table.line_of(int(vectors.any(axis=1).argmin()))
        raise InputError(f"Line {line} has zero for all of {', '.join(names)}, which have to give a direction.")
    return vectors


def _angles(points: Array) -> tuple[Array, Array]:
    return Sphere().coordinates(points)[:2]


def _unit_vectors(theta: Array, phi: Array) -> dict[str, Array]:
    spherical, count = Sphere().frame(theta, phi), len(theta)
    vectors = {axis: np.broadcast_to(unit, (count, 3)) for axis, unit in zip(AXES, np.eye(3))}
    radial = np.stack([np.cos(phi), np.sin(phi), np.zeros(count)], axis=1)
    return vectors | {"theta": spherical[:, 0], "phi": spherical[:, 1], "r": spherical[:, 2], "rho": radial}


def _points_across_frequencies(keys: Array, frequency_of: Array) -> tuple[Array, Array]:
    """The first row of each point, and each row's point. Rows with equal `keys` at different frequencies share one."""
    if not frequency_of.any():
        return np.arange(len(keys)), np.arange(len(keys))
    order = np.lexsort([frequency_of, *keys.T])
    new_place = np.r_[True, (np.diff(keys[order], axis=0) != 0).any(axis=1)]
    new_run = new_place | np.r_[True, np.diff(frequency_of[order]) != 0]
    # A place visited twice at one frequency is two points.
    visit = np.arange(len(keys)) - np.flatnonzero(new_run)[np.cumsum(new_run) - 1]
    label = np.empty(len(keys), np.int64)
    label[order] = np.cumsum(new_place) * (visit.max() + 1) + visit
    _, first, point_of = np.unique(label, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[point_of]
