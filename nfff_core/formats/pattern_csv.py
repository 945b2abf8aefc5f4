"""The pattern CSV, described in docs/formats.md."""

from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core.errors import InputError
from nfff_core.formats.scan_csv import has_positions
from nfff_core.formats.table import Table, write_table
from nfff_core.pattern import make_pattern
from nfff_core.units import ANGLE


def read(table: Table, frequency: float | None) -> xr.Dataset:
    if has_positions(table):
        raise InputError(
            "This is a scan, since it has distances, and not a pattern. nfff transform makes a pattern of it."
        )
    theta, phi = table.quantity("theta", ANGLE), table.quantity("phi", ANGLE)
    e_theta, e_phi = table.complex_values("etheta"), table.complex_values("ephi")
    if theta is None or phi is None or e_theta is None or e_phi is None:
        wanted = {"theta_deg": theta, "phi_deg": phi, "etheta_re": e_theta, "ephi_re": e_phi}
        absent = next(name for name, column in wanted.items() if column is None)
        raise InputError(
            f"The column {absent} is missing. A pattern needs theta_deg,phi_deg,etheta_re,etheta_im,ephi_re,ephi_im."
        )
    frequencies, frequency_of = np.unique(table.frequencies(frequency), return_inverse=True)
    directions, direction_of = np.unique(theta + 1j * phi, return_inverse=True)
    if np.unique(frequency_of * directions.size + direction_of).size < frequencies.size * directions.size:
        raise InputError("The frequencies have different directions. Give each the same, or keep one a file.")
    field = np.zeros((frequencies.size, 2, directions.size), complex)
    valid = np.ones((frequencies.size, directions.size), bool)
    readings = np.stack([e_theta, e_phi], axis=1)
    field[frequency_of, :, direction_of] = readings
    differs = np.abs(field[frequency_of, :, direction_of] - readings).max(axis=1) > 1e-3 * np.abs(readings).max()
    if differs.any():
        line = table.line_of(int(differs.argmax()))
        raise InputError(f"The direction on line {line} appears again with another field. Keep one of the two.")
    if "valid" in table:
        valid[frequency_of, direction_of] = table.numbers("valid") != 0
    rows, columns = np.unique(directions.real), np.unique(directions.imag)
    if rows.size * columns.size > directions.size:
        pattern = make_pattern(frequencies, directions.real, directions.imag, field, valid, listed=True)
    else:
        shape = (rows.size, columns.size)
        pattern = make_pattern(frequencies, rows, columns, field.reshape(-1, 2, *shape), valid.reshape(-1, *shape))
    notes = [line.partition(_WARNING)[2] for line in table.preamble if line.startswith(f"# {_WARNING}")]
    return pattern.assign_attrs({"warnings": "\n".join(notes)} if notes else {})


def write(pattern: xr.Dataset, path: Path) -> None:
    def flat(name: str) -> np.ndarray:
        return pattern[name].broadcast_like(pattern.e_theta).transpose(*pattern.e_theta.dims).values.ravel()

    several = pattern.sizes["frequency"] > 1
    columns = {"theta_deg": flat("theta"), "phi_deg": flat("phi")}
    for name, stem in (("e_theta", "etheta"), ("e_phi", "ephi")):
        columns |= {f"{stem}_re": flat(name).real, f"{stem}_im": flat(name).imag}
    columns["valid"] = flat("valid").astype(int)
    comments = ["nfff far field: r exp(+jkr) E in volts; peak amplitude; time convention exp(+jwt)"]
    if several:
        columns["frequency_hz"] = flat("frequency")
        comments.append("frequencies in Hz: " + " ".join(map(repr, pattern.frequency.values.tolist())))
    else:
        comments.append(f"frequency_hz = {float(pattern.frequency[0])!r}")
    comments += [_WARNING + line for line in str(pattern.attrs.get("warnings", "")).splitlines()]
    write_table(path, comments, columns)


_WARNING = "WARNING: "
