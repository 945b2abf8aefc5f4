"""Writing the scan CSV."""

from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core.formats.scans import CHANNELS
from nfff_core.formats.tables.column_names import variable_name
from nfff_core.formats.tables.coordinates import SurfaceCoordinates
from nfff_core.formats.tables.csv_writing import write_table
from nfff_core.geometry.surfaces import Plane, Sphere
from nfff_core.model.basics import Array
from nfff_core.model.beams import BEAM, beams_of
from nfff_core.model.errors import InputError
from nfff_core.model.scan import AXES, LABELS, further_names, is_magnetic, spread_over_readings

_ROUNDING = 1e-12
"""A probe within this of a coordinate's unit vector lies along it, so a column's name gives its polarisation without loss."""


def write(scan: xr.Dataset, path: Path) -> None:
    """Save a scan with a row for each beam, frequency and point. A single frequency stands in a comment."""
    has_phase = BEAM in scan.dims and bool(scan.value.imag.any() or (scan.value.real <= 0).any())
    blocks = {name: _columns(beam, has_phase) for name, beam in beams_of(scan).items()}
    comments = [] if scan.sizes["frequency"] > 1 else [f"frequency_hz = {float(scan.frequency[0])!r}"]
    first, *more = (
        columns | ({BEAM: np.full(len(next(iter(columns.values()))), name)} if name else {})
        for name, columns in blocks.items()
    )
    write_table(path, comments, first, more)


def _columns(scan: xr.Dataset, has_phase: bool) -> dict[str, Array]:
    """One beam's columns: positions, with a pair of columns for each channel that its name describes, or else a row a reading.

    `has_phase` asks for real and imaginary parts even of readings that look like magnitudes, to match the other beams.
    """
    count, points, channels = scan.value.shape
    rows = np.nonzero(scan.measured.values if "measured" in scan else np.ones((count, points), bool))
    names = [str(name) for name in scan.channel.values]
    spherical = _spherical_columns(scan)
    places = SurfaceCoordinates(Plane(), *scan.position.values.T)
    if spherical:
        places = SurfaceCoordinates(Sphere(), spherical["theta_deg"], spherical["phi_deg"], spherical["r_m"])
    further = {name: spread_over_readings(scan, name)[rows] for name in further_names(scan)}
    names_tell_polarization = (
        set(names) <= set(CHANNELS)
        and not any("channel" in scan[name].dims for name in further)
        and np.abs(scan.pol.values - places.vectors([name[1:] for name in names])).max() < _ROUNDING
    )
    columns: dict[str, Array] = {}
    if names_tell_polarization:
        frequency, point = rows
        readings = dict(zip(names, scan.value.values[rows].T))
        further = {name: values[:, 0] for name, values in further.items()}
    elif any(map(is_magnetic, names)):
        raise InputError("A CSV row with its own polarisation cannot hold a magnetic field. Save this scan as .nc.")
    else:
        frequency, point = (np.repeat(index, channels) for index in rows)
        readings = {"v": scan.value.values[rows].ravel()}
        columns = dict(zip((f"pol_{axis}" for axis in AXES), scan.pol.values[rows[1]].reshape(-1, 3).T))
    vectors = {name: values[point] for name, values in spherical.items()}
    for variable, pattern in (("position", "{}_m"), ("nominal", "nominal_{}_m"), ("aim", "aim_{}")):
        if variable in scan and not (spherical and variable == "position"):
            vectors |= dict(zip(map(pattern.format, AXES), scan[variable].values[point].T))
    vectors |= {name: further.pop(name).ravel() for name in LABELS if name in further}
    for name, values in readings.items():
        if has_phase or values.imag.any() or (values.real <= 0).any():
            columns |= {f"{name}_re": values.real, f"{name}_im": values.imag}
        else:
            columns[f"{name}_db"] = 20 * np.log10(values.real)
    for name, values in further.items():
        columns[variable_name(name, columns) or variable_name("further", columns)] = values.ravel()
    return ({"frequency_hz": scan.frequency.values[frequency]} if count > 1 else {}) | vectors | columns


def _spherical_columns(scan: xr.Dataset) -> dict[str, Array]:
    """The columns r, theta and phi, if the channels are theta and phi components; otherwise none.

    At a pole, and with a negative theta, only the probe's orientation tells which angles were meant.
    """
    if not {"etheta", "ephi"} <= set(scan.channel.values):
        return {}
    phi_unit_vectors = scan.pol.sel(channel="ephi").values
    x, y, z = scan.position.values.T
    phi = np.arctan2(-phi_unit_vectors[:, 0], phi_unit_vectors[:, 1])
    radius = np.linalg.norm(scan.position.values, axis=1)
    if np.abs(y * np.cos(phi) - x * np.sin(phi)).max() > _ROUNDING * radius.max():
        return {}
    return {
        "r_m": radius,
        "theta_deg": np.degrees(np.arctan2(x * np.cos(phi) + y * np.sin(phi), z)),
        "phi_deg": np.degrees(phi),
    }
