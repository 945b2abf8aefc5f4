"""NetCDF-4 files of scans, patterns, solutions and studies.

NetCDF has no complex type, so a complex variable gains a last dimension `part` for its real and imaginary parts.
The attribute `content` says what a file holds, and `format_version` how.
"""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core import __version__
from nfff_core.error_budget import Errors
from nfff_core.errors import InputError
from nfff_core.expansions import EXPANSIONS
from nfff_core.geometry.regions import Region
from nfff_core.report import report_from_dataset
from nfff_core.settings import Settings
from nfff_core.solution import Fit, Solution, parts_of
from nfff_core.sources import Sources

FORMAT_VERSION = 1
_STAMP = ("content", "format_version", "software", "time_convention")


def is_netcdf(data: bytes) -> bool:
    return data.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02"))


def content_of(data: bytes) -> str:
    """What a file says that it holds."""
    return str(_open(data, None).attrs.get("content", ""))


def write(data: xr.Dataset, path: Path, content: str) -> None:
    stamp = dict(zip(_STAMP, (content, FORMAT_VERSION, f"nfff {__version__}", "exp(+jwt)")))
    _save(data.assign_attrs(stamp), path, None)


def read(data: bytes, content: str) -> xr.Dataset:
    found = _open(data, None)
    held, version = found.attrs.get("content"), found.attrs.get("format_version")
    if not isinstance(held, str) or not isinstance(version, int | np.integer):
        raise InputError(
            f"This NetCDF file was not written by nfff. Open it with xarray and build a {content} from its arrays."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"This file has format version {version}, and this nfff reads up to {FORMAT_VERSION}. Upgrade nfff."
        )
    if held != content:
        raise InputError(f"This file holds a {held}, not a {content}.")
    found.attrs = {name: value for name, value in found.attrs.items() if name not in _STAMP}
    return found


def write_scan(scan: xr.Dataset, path: Path) -> None:
    write(scan, path, "scan")


def write_pattern(pattern: xr.Dataset, path: Path) -> None:
    write(pattern, path, "pattern")


def write_study(study: xr.Dataset, path: Path) -> None:
    write(study, path, "study")


def write_solution(solution: Solution, path: Path) -> None:
    """The coefficients at the root; the report and the caps outside the valid region in the group `report`.

    Equivalent sources are in the groups `sources_0`, `sources_1` and so on, one for each frequency, and
    error estimates likewise in `errors_0`.
    """
    fits, settings = parts_of(solution)
    write(solution.coefficients.assign_attrs(settings=settings.to_json()), path, "solution")
    caps = np.full((len(fits), max(1, *(len(fit.region.caps) for fit in fits)), 4), np.nan)
    for row, fit in zip(caps, fits):
        row[: len(fit.region.caps)] = fit.region.caps
    about = {"long_name": "unit axis and cosine of the half-angle of each cap of directions that is not valid"}
    _save(solution.report.assign(invalid_caps=(("frequency", "cap", "cap_part"), caps, about)), path, "report")
    for index, fit in enumerate(fits):
        if fit.sources is not None:
            _save(fit.sources.to_dataset(), path, f"sources_{index}")
        if fit.errors is not None:
            _save(fit.errors.to_dataset(), path, f"errors_{index}")


def read_solution(data: bytes) -> Solution:
    if not is_netcdf(data):
        raise InputError("This is not a NetCDF file. A solution is saved by write_solution or --solution.")
    coefficients, report, fits = read(data, "solution"), _open(data, "report"), []
    with _damage():
        for index in range(coefficients.sizes["frequency"]):
            expansion, values = EXPANSIONS[coefficients.attrs["expansion"]].from_dataset(
                coefficients.isel(frequency=index)
            )
            figures = report.isel(frequency=index)
            region = Region(figures.invalid_caps.dropna("cap").values)
            sources = Sources.from_dataset(_open(data, f"sources_{index}")) if figures.geometry == "sources" else None
            own = report_from_dataset(figures)
            errors = Errors.from_dataset(_open(data, f"errors_{index}")) if own.error_bars else None
            fits.append(Fit(expansion, values, region, own, sources, errors))
        return Solution(fits, Settings.from_options(json.loads(coefficients.attrs["settings"])))


def _save(data: xr.Dataset, path: Path, group: str | None) -> None:
    data = data.drop_encoding()
    for name, variable in list(data.data_vars.items()):
        if variable.dtype.kind == "c":
            parts = np.stack([variable.values.real, variable.values.imag], axis=-1)
            data[name] = (*variable.dims, "part"), parts, variable.attrs
    if "part" in data.dims:
        data = data.assign_coords(part=["real", "imaginary"])
    try:
        data.to_netcdf(path, "a" if group else "w", group=group, engine="h5netcdf")
    except (TypeError, ValueError) as error:
        raise InputError(f"NetCDF cannot hold this dataset: {error}") from None


def _open(data: bytes, group: str | None) -> xr.Dataset:
    with _damage():
        engine = "scipy" if data.startswith(b"CDF") else "h5netcdf"
        found = xr.load_dataset(
            io.BytesIO(data), engine=engine, group=group, decode_times=False, decode_timedelta=False
        )
        for name, variable in list(found.data_vars.items()):
            if "part" in variable.dims:
                real, imaginary = variable.transpose("part", ...).values
                found[name] = [dim for dim in variable.dims if dim != "part"], real + 1j * imaginary, variable.attrs
        return found.drop_vars("part", errors="ignore").drop_encoding()


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        reason = str(error).splitlines()[0][:80] if str(error) else type(error).__name__
        raise InputError(f"The NetCDF file is damaged or incomplete ({reason}). Copy or save it again.") from None
