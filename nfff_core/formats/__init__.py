"""Opening and saving scans, patterns and solutions. A file is recognised by its content and written by its suffix."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from nfff_core.formats import dataset_csv, netcdf, pattern_csv, scan_csv
from nfff_core.formats.files import Source, Target, check_target, load, name_of, named_file, replacing
from nfff_core.formats.table import read_table
from nfff_core.pattern import check_pattern
from nfff_core.scan import check_scan, pick_frequency
from nfff_core.settings import Settings
from nfff_core.solution import Solution, at_frequency

Writer = Callable[[Any, Path], None]

SCAN_WRITERS: dict[str, Writer] = {".csv": scan_csv.write, ".nc": netcdf.write_scan}
PATTERN_WRITERS: dict[str, Writer] = {".csv": pattern_csv.write, ".nc": netcdf.write_pattern}
SOLUTION_WRITERS: dict[str, Writer] = {".nc": netcdf.write_solution}
TABLE_WRITERS: dict[str, Writer] = {
    ".csv": dataset_csv.write,
    ".nc": lambda data, path: netcdf.write(data, path, "table"),
}
STUDY_WRITERS: dict[str, Writer] = {".nc": netcdf.write_study}


def read_scan(source: Source, *, frequency: float | None = None) -> xr.Dataset:
    """Open a scan from a path or an open binary file.

    `frequency` in hertz supplies it where the file has none, and picks one where the file has several.
    """
    return _read(source, frequency, lambda data: check_scan(netcdf.read(data, "scan")), scan_csv.read)


def read_pattern(source: Source, *, frequency: float | None = None) -> xr.Dataset:
    """Open a pattern: on (frequency, theta, phi) if its directions make a grid, else on (frequency, direction)."""
    return _read(source, frequency, lambda data: check_pattern(netcdf.read(data, "pattern")), pattern_csv.read)


def read_solution(source: Source) -> Solution:
    """Open what `write_solution` saved."""
    with load(source) as data:
        return netcdf.read_solution(data)


def content_of(data: bytes) -> str:
    """What a file holds: a scan, a pattern or a solution."""
    if netcdf.is_netcdf(data):
        return netcdf.content_of(data)
    return "scan" if scan_csv.has_positions(read_table(data)) else "pattern"


def read_result(source: Source, *, frequency: float | None = None) -> xr.Dataset | Solution:
    """A solution or a pattern, whichever the file holds."""
    with load(source) as data:
        if netcdf.is_netcdf(data) and netcdf.content_of(data) == "solution":
            solution = netcdf.read_solution(data)
            return solution if frequency is None else at_frequency(solution, frequency)
    return read_pattern(named_file(name_of(source), data), frequency=frequency)


def write_scan(scan: xr.Dataset, path: Target) -> None:
    """Save a scan as .csv or .nc."""
    _write(check_scan(scan), path, SCAN_WRITERS)


def write_pattern(pattern: xr.Dataset, path: Target) -> None:
    """Save a pattern as .csv or .nc."""
    _write(check_pattern(pattern), path, PATTERN_WRITERS)


def write_solution(solution: Solution, path: Target) -> None:
    """Save a solution, with its report and settings, as .nc."""
    _write(solution, path, SOLUTION_WRITERS)


def write_study(study: xr.Dataset, path: Target) -> None:
    _write(study, path, STUDY_WRITERS)


def write_dataset(data: xr.Dataset, path: Target) -> None:
    """Save figures, a cut or the like as .csv or .nc."""
    _write(data, path, TABLE_WRITERS)


def writer_for(path: Target, writers: dict[str, Writer]) -> Writer:
    """The writer that `path` asks for, or an `InputError` if nothing can be written there."""
    return writers[check_target(path, writers)]


def _read(source: Source, frequency: float | None, from_netcdf: Callable, from_table: Callable) -> xr.Dataset:
    frequency = Settings(frequency=frequency).frequency
    with load(source) as data:
        found = from_netcdf(data) if netcdf.is_netcdf(data) else from_table(read_table(data), frequency)
        return found if frequency is None else pick_frequency(found, frequency)


def _write(content: object, path: Target, writers: dict[str, Writer]) -> None:
    writer = writer_for(path, writers)
    with replacing(Path(path)) as scratch:
        writer(content, scratch)
