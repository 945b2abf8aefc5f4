"""NetCDF-4 files of scans, patterns, solutions and studies.

NetCDF has no complex type, so a complex variable gains a last dimension `part` for its real and imaginary parts.
The attribute `content` says what a file holds, and `format_version` how.
"""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from nfff_core import __version__
from nfff_core.formats.native.hdf5 import new_file, require_root
from nfff_core.formats.native.solutions import solution_groups, solution_of_groups
from nfff_core.model.beams import BEAM
from nfff_core.model.errors import InputError
from nfff_core.model.scan import Sweep, check_frequencies, check_scan
from nfff_core.results.solution import Solution

FORMAT_VERSION = 4
_CONTENT_VERSIONS = {"solution": 3}
"""The version of each content that has changed since version 1. The others stay readable by the first release."""
_VERSION_WITH_BEAMS = 4
"""The version of a solution that has beams."""
_STAMP = ("content", "format_version", "software", "time_convention")


def is_netcdf(data: bytes) -> bool:
    return data.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02"))


def content_of(data: bytes) -> str:
    """The kind of result that a file says it holds; empty if it does not say."""
    return str(_open(data, group=None).attrs.get("content", ""))


def write(data: xr.Dataset, path: Path, content: str) -> None:
    """Save a dataset, stamped with the kind of `content` that it is."""
    with new_file(path) as (file, _):
        _save(_stamped(data, content), file)


def read(data: bytes, content: str) -> xr.Dataset:
    """The dataset in a file's bytes, or an `InputError` if it is not of that kind of `content`."""
    return _unstamped(_open(data, group=None), content)


def scan_on_disk(path: Path) -> Sweep | None:
    """A sweep that reads each frequency from the file on demand; None unless that is a NetCDF-4 scan with a frequency dimension."""
    identity = _file_identity(path)
    try:
        with path.open("rb") as file:
            if not (path.is_file() and file.read(4) == b"\x89HDF"):
                return None
        with _open_lazily(path) as on_disk:
            if on_disk.attrs.get("content") != "scan" or "frequency" not in on_disk.dims:
                return None
            frequencies = on_disk.frequency.values
            check_frequencies(frequencies)
            first = on_disk.isel(frequency=slice(1)).load()
    except (OSError, LookupError, ValueError, RuntimeError):
        return None  # Reading it whole tells what is wrong.
    varying = {str(name): variable for name, variable in first.variables.items() if "frequency" in variable.dims}

    def at(index: int) -> xr.Dataset:
        """The scan at one frequency, read through h5py, which opens a file far sooner than xarray."""
        import h5py

        at_frequency = {}
        try:
            with _reporting_damage(), h5py.File(path) as file:
                for name, variable in varying.items():
                    selection = tuple(
                        slice(index, index + 1) if dim == "frequency" else slice(None) for dim in variable.dims
                    )
                    at_frequency[name] = variable.dims, file[name][selection].astype(variable.dtype), variable.attrs
        finally:
            if _file_identity(path) != identity:
                raise InputError("The file changed during the run. Run it again once the file is complete.")
        return check_scan(_unstamped(_joined_complex(first.drop_vars(list(at_frequency)).assign(at_frequency)), "scan"))

    return Sweep(tuple(frequencies.tolist()), at)


def _file_identity(path: Path) -> tuple[int, ...]:
    """The inode, size and modification time, which tell whether a file has changed; empty if it is gone."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns


def write_streaming(patterns: Iterable[xr.Dataset], path: Path, outline: xr.Dataset) -> None:
    """Save a pattern one frequency at a time. The `outline` has the full pattern's attributes and its coordinates on `frequency`."""
    patterns = iter(patterns)
    with new_file(path) as (file, raise_failure):
        _save(_stamped(next(patterns).assign_attrs(outline.attrs), "pattern"), file, unlimited_dims=["frequency"])
        file.resize_dimension("frequency", outline.sizes["frequency"])
        for index, pattern in enumerate(patterns, 1):
            raise_failure()
            for name, variable in _split_complex(pattern).variables.items():
                if "frequency" in variable.dims:
                    before = (slice(None),) * variable.dims.index("frequency")
                    file[name][*before, index] = variable.isel(frequency=0).values


def write_scan(scan: xr.Dataset, path: Path) -> None:
    write(scan, path, "scan")


def write_pattern(pattern: xr.Dataset, path: Path) -> None:
    write(pattern, path, "pattern")


def write_study(study: xr.Dataset, path: Path) -> None:
    write(study, path, "study")


def write_solution(solution: Solution, path: Path) -> None:
    groups = solution_groups(solution)
    with new_file(path) as (file, raise_failure):
        _save(_stamped(groups.pop(""), "solution"), file)
        for name, group in groups.items():
            raise_failure()
            _save(group, file.create_group(name))


def read_solution(data: bytes) -> Solution:
    if not is_netcdf(data):
        raise InputError("This is not a NetCDF file. A solution is saved by write_solution or --solution.")
    root = read(data, "solution")
    with _reporting_damage():
        return solution_of_groups(lambda name: _open(data, name) if name else root)


def _stamped(data: xr.Dataset, content: str) -> xr.Dataset:
    version = _VERSION_WITH_BEAMS if content == "solution" and BEAM in data.dims else _CONTENT_VERSIONS.get(content, 1)
    return data.assign_attrs(dict(zip(_STAMP, (content, version, f"nfff {__version__}", "exp(+jwt)"))))


def _unstamped(dataset: xr.Dataset, content: str) -> xr.Dataset:
    """The dataset without the attributes that mark it as nfff's, once they show the wanted `content` and a known version."""
    stated, version = dataset.attrs.get("content"), dataset.attrs.get("format_version")
    if not isinstance(stated, str) or not isinstance(version, int | np.integer):
        raise InputError(
            f"This NetCDF file was not written by nfff. Open it with xarray and build a {content} from its arrays."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"This file has format version {version}, and this nfff reads up to {FORMAT_VERSION}. Upgrade nfff."
        )
    if stated != content:
        raise InputError(f"This file holds a {stated}, not a {content}.")
    dataset.attrs = {name: value for name, value in dataset.attrs.items() if name not in _STAMP}
    return dataset


def _split_complex(data: xr.Dataset) -> xr.Dataset:
    """The dataset with each complex variable as real numbers on a last dimension `part`."""
    data = data.drop_encoding()
    for name, variable in list(data.data_vars.items()):
        if variable.dtype.kind == "c":
            parts = np.stack([variable.values.real, variable.values.imag], axis=-1)
            data[name] = (*variable.dims, "part"), parts, variable.attrs
    return data.assign_coords(part=["real", "imaginary"]) if "part" in data.dims else data


def _joined_complex(dataset: xr.Dataset) -> xr.Dataset:
    """The inverse of `_split_complex`."""
    for name, variable in list(dataset.data_vars.items()):
        if "part" in variable.dims:
            real, imaginary = variable.transpose("part", ...).values
            dataset[name] = [dim for dim in variable.dims if dim != "part"], real + 1j * imaginary, variable.attrs
    return dataset.drop_vars("part", errors="ignore").drop_encoding()


def _save(data: xr.Dataset, group: Any, **options: Any) -> None:
    """Write into an open h5netcdf file, or a `group` of one."""
    from h5netcdf import CompatibilityError

    try:
        _split_complex(data.compute()).dump_to_store(xr.backends.H5NetCDFStore(group, mode="w"), **options)
    except (TypeError, ValueError, CompatibilityError) as error:
        raise InputError(f"NetCDF cannot hold this dataset: {error}") from None


def _open_lazily(source: Any, engine: str = "h5netcdf", group: str | None = None) -> xr.Dataset:
    if engine == "h5netcdf":
        require_root(source)
    return xr.open_dataset(source, engine=engine, group=group, decode_times=False, decode_timedelta=False)


def _open(data: bytes, group: str | None) -> xr.Dataset:
    with (
        _reporting_damage(),
        _open_lazily(io.BytesIO(data), "scipy" if data.startswith(b"CDF") else "h5netcdf", group) as dataset,
    ):
        return _joined_complex(dataset.load())


@contextmanager
def _reporting_damage() -> Iterator[None]:
    """Turn the many errors that a damaged file raises in the block into one `InputError`."""
    try:
        yield
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError, OverflowError) as error:
        reason = str(error).splitlines()[0][:80] if str(error) else type(error).__name__
        raise InputError(f"The NetCDF file is damaged or incomplete ({reason}). Copy or save it again.") from None
