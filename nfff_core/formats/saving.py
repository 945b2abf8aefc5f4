"""Saving in the format that a name's suffix asks for."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import xarray as xr

from nfff_core.formats import vtk
from nfff_core.formats.even_grid import EvenGrid
from nfff_core.formats.files import Target, check_target, file_stems, replacing
from nfff_core.formats.gains import lost_gains, lost_ground
from nfff_core.formats.native import dataset_csv, field_csv, netcdf, pattern_csv, plan_csv, scan_csv, surface_csv
from nfff_core.formats.vendors import cst, feko, hfss, planet, ticra_fields, ticra_waves
from nfff_core.model.assessment import stored_assessments
from nfff_core.model.beams import beam_names, beams_of, labelled_by_beam
from nfff_core.model.errors import InputError, TrustWarning
from nfff_core.model.findings import CORRECTED
from nfff_core.model.pattern import check_pattern
from nfff_core.model.scan import check_scan
from nfff_core.results.near_values import DENSITY
from nfff_core.results.solution import Solution

Writer = Callable[[Any, Path], None]

SCAN_WRITERS: dict[str, Writer] = {".csv": scan_csv.write, ".nc": netcdf.write_scan}
PATTERN_WRITERS: dict[str, Writer] = {
    ".csv": pattern_csv.write,
    ".nc": netcdf.write_pattern,
    ".cut": ticra_fields.write_cut,
    ".sph": ticra_waves.write,
    ".ffe": feko.write,
    ".ffs": cst.write_source,
    ".ffd": hfss.write_far_field,
    ".msi": planet.write,
}
_LOSSLESS = (".csv", ".nc")
"""The formats that hold any directions, their validity and their error bars, and several beams."""
STREAMING_WRITERS = {".csv": pattern_csv.write_streaming, ".nc": netcdf.write_streaming}
"""The writers that take a pattern one frequency at a time, so that a sweep need not fit in memory."""
SOLUTION_WRITERS: dict[str, Writer] = {".nc": netcdf.write_solution}
TABLE_WRITERS: dict[str, Writer] = {
    ".csv": dataset_csv.write,
    ".nc": lambda data, path: netcdf.write(data, path, "table"),
}
SPATIAL_WRITERS: dict[str, Writer] = {".vtk": vtk.write, ".nc": TABLE_WRITERS[".nc"]}
FIELD_WRITERS: dict[str, Writer] = {".csv": field_csv.write, **SPATIAL_WRITERS}
SURFACE_WRITERS: dict[str, Writer] = {".csv": surface_csv.write, ".nc": TABLE_WRITERS[".nc"]}
PLAN_WRITERS: dict[str, Writer] = {".csv": plan_csv.write}
STUDY_WRITERS: dict[str, Writer] = {".nc": netcdf.write_study}


def write_scan(scan: xr.Dataset, path: Target) -> None:
    """Save a scan as .csv or .nc."""
    _write(check_scan(scan), path, SCAN_WRITERS)


def write_pattern(pattern: xr.Dataset, path: Target) -> None:
    """Save a pattern as .csv, .nc, .cut, .sph, .ffe, .ffs, .ffd or .msi.

    A .nc keeps everything, and a .csv all but each direction's `error`.
    For nfff itself, .ffe, .ffs and a .cut with enough cuts keep `valid`, the findings and the checks in
    their comments. All but .csv and .nc hold one beam, so each beam gets a file, as out-NAME.ffe for out.ffe.

    A `TrustWarning` says if the pattern came with a gain or a realised gain for which the format has no room.
    """
    pattern = check_pattern(pattern)
    _write_beams(pattern, path, PATTERN_WRITERS)
    suffix = Path(path).suffix.lower()
    for text in labelled_by_beam({name: lost_gains(beam, suffix) for name, beam in beams_of(pattern).items()}):
        warnings.warn(text, TrustWarning, stacklevel=2)


def pattern_paths(path: Target, beams: Sequence[str]) -> list[Path]:
    """The files that a result with those `beams` is saved in: `path`, or one for each beam where its format holds one."""
    path = Path(path)
    if not beams or path.suffix.lower() in (*_LOSSLESS, ".html"):
        return [path]
    return [path.with_name(f"{path.stem}-{stem}{path.suffix}") for stem in file_stems(beams).values()]


def write_solution(solution: Solution, path: Target) -> None:
    """Save a solution, with its report and settings, as .nc."""
    _write(solution, path, SOLUTION_WRITERS)


def write_plan(plan: xr.Dataset, path: Target) -> None:
    """Save the result of `plan` as .csv."""
    if not isinstance(plan, xr.Dataset) or "transform" not in plan.attrs:
        raise InputError("This is not a plan. One is made by nfff.plan.")
    _write(plan, path, PLAN_WRITERS)


def write_study(study: xr.Dataset, path: Target) -> None:
    """Save the result of a study as .nc."""
    _write(study, path, STUDY_WRITERS)


def write_dataset(data: xr.Dataset, path: Target) -> None:
    """Save figures, a cut or the like as .csv or .nc."""
    _write(data, path, TABLE_WRITERS)


def write_spatial(data: xr.Dataset, path: Target) -> None:
    """Save the result of `currents`, `volume_image` or `field` as .vtk or .nc, and the last also as .csv.

    The result of `surface_error` goes to .csv or .nc. Each beam gets a separate .vtk, as out-NAME.vtk.
    """
    if DENSITY in data:
        writers = FIELD_WRITERS
    elif "deviation" in data:
        writers = SURFACE_WRITERS
    else:
        writers = SPATIAL_WRITERS
    _write_beams(data, path, writers)


def can_write(pattern: xr.Dataset, suffix: str) -> bool:
    """Whether the format can hold the pattern's directions as they are."""
    if beam_names(pattern):
        return all(can_write(beam, suffix) for beam in beams_of(pattern).values())
    try:
        if suffix == ".msi":
            return pattern.sizes["frequency"] == 1
        if suffix in _LOSSLESS:
            return True
        grid = EvenGrid.of(pattern.isel(frequency=[0]), suffix)  # This refuses directions that make no even grid.
        return grid.is_full_sphere or suffix != ".sph"
    except InputError:
        return False


def losses(pattern: xr.Dataset, path: Target) -> list[str]:
    """A warning for each thing that the pattern has and the format of `path` cannot hold."""
    if beam_names(pattern):
        return labelled_by_beam({name: losses(beam, path) for name, beam in beams_of(pattern).items()})
    suffix = Path(path).suffix.lower()
    share = float((~pattern.valid).mean())
    unmarked = (
        f"A {suffix} file cannot mark what is not valid, and {max(1, round(100 * share))} % of its directions are not."
    )
    bars = f"A {suffix} file cannot hold the error bars. Save the pattern as .csv or .nc too."
    padded = "A .ffs file covers the sphere, so it has zeros in the directions that this pattern lacks."
    is_padded = suffix == ".ffs" and not EvenGrid.of(pattern.isel(frequency=[0]), suffix).spans_the_sphere
    findings = f"This {suffix} file has no room for the result's warnings and corrections. Save it as .csv or .nc too."
    has_findings = any(
        finding.is_warning or finding.code == CORRECTED
        for assessment in stored_assessments(pattern)
        for finding in assessment.findings
    )
    cases = (
        (unmarked, share > 0),
        (bars, "sigma" in pattern),
        (padded, is_padded),
        (findings, has_findings and not _keeps_record(pattern, suffix)),
    )
    lost = [text for text, applies in cases if applies]
    return [] if suffix in _LOSSLESS else [*lost, *lost_gains(pattern, suffix), *lost_ground(pattern, suffix)]


def _keeps_record(pattern: xr.Dataset, suffix: str) -> bool:
    """Whether the format's comments can carry the pattern's assessments."""
    return bool(ticra_fields.record_in_cuts(pattern)) if suffix == ".cut" else suffix in (".ffe", ".ffs")


def writer_for(path: Target, writers: dict[str, Writer]) -> Writer:
    """The writer that `path` asks for, or an `InputError` if nothing can be written there."""
    return writers[check_target(path, writers)]


def _write_beams(data: xr.Dataset, path: Target, writers: dict[str, Writer]) -> None:
    """Write the `data` into its `pattern_paths`. No file is replaced until all are written."""
    paths = pattern_paths(path, beam_names(data)) if Path(path).suffix.lower() in writers else [Path(path)]
    datasets = [data] if paths == [Path(path)] else beams_of(data).values()
    target_writers = [writer_for(target, writers) for target in paths]
    with ExitStack() as stack:
        for writer, dataset, target in zip(target_writers, datasets, paths):
            writer(dataset, stack.enter_context(replacing(target)))


def _write(content: object, path: Target, writers: dict[str, Writer]) -> None:
    writer = writer_for(path, writers)
    with replacing(Path(path)) as scratch:
        writer(content, scratch)
