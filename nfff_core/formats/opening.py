"""Opening scans, patterns and solutions from files of any format."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core.formats import patterns, scans
from nfff_core.formats.beams import cover_the_same_points, files_by_beam, joined_beams
from nfff_core.formats.bundles import Entry, entries
from nfff_core.formats.far_fields import has_gains, is_far_field
from nfff_core.formats.files import Source, name_of, named
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.merging import merge_scans
from nfff_core.formats.native import netcdf
from nfff_core.formats.native.version1 import with_codes
from nfff_core.formats.recognising import Opened
from nfff_core.formats.tables.beam_column import beam_tables
from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.tables.unused_columns import name_leftovers
from nfff_core.model.assessment import (
    ASSESSMENT,
    assessment_coordinate,
    assessments_of,
    stored_assessments,
    with_assessments,
)
from nfff_core.model.beam_reports import summarised_over_beams
from nfff_core.model.beams import (
    abridged_list,
    beam_names,
    beams_of,
    for_each_beam,
    labelled_by_beam,
    pick_beam,
    warnings_of,
)
from nfff_core.model.errors import InputError, TrustWarning
from nfff_core.model.findings import summarised, warning_texts
from nfff_core.model.scan import AXES, Sweep, pick_frequency
from nfff_core.results.solution import Solution, at_frequency, pattern_step_for

Warn = Callable[[str], None] | None
"""A callback for each warning on what reading left out. The warnings are also kept in the attribute `warnings`."""
_ASSUMED = "assumed"
"""The attribute of a pattern whose table did not say that it is one."""
_FAR_WORDS = re.compile(r"(?i:\bfar\b|far_?field)|\brE")
"""Words in a title or a column's name that mark a far field. HFSS calls a far field rE."""
_REPEATS = (
    "Several files cover the same points, and were taken as repeats of one measurement. If they are beams or ports, "
    "name them with --beams."
)


def read_scan(source: Source | Sequence[Source], *, mapping: Any = None, **options: Any) -> xr.Dataset:
    """Open a scan from a path or an open binary file, or from a list of them that make one measurement.

    A folder or a zip stands for an analyser's Touchstone or CSV files in it, or for the table in it that lists them.

    The options say what a file does not. docs/tables.md has examples.

    Args:
        mapping: a file from `write_mapping`, or a dictionary, with any of the options.
        frequency: in hertz; supplies it where the file has none, and picks where it has several. A list does either
            for several blocks or files.
        columns: which is which, as {"x_mm": 2, "ex_db": "Amp"} with names or numbers from 1, or a list of all in order.
        length_unit, angle_unit: for columns that have none.
        distance: in metres: z, rho or r, where the file has none or one constant that is wrong.
        surface: "planar" or "spherical", for a TICRA cut.
        polarization: "x", "y", "z", "theta" or "phi" for readings that do not name theirs; a list for several files;
            or a dictionary by the labels in a polarisation column.
        pairs: "re,im", "db,deg" or "mag,deg", for two columns that are headed by their frequency alone.
        dimensions: the vectors along the axes of a MATLAB array, as "y,x".
        block: the number of the block or sheet to read.
        axis: the file's axis that the antenna looks along, or a cylinder's axis, such as "y" or "-z". It becomes +z.
        field_axes: the field components that lie along the positions' x, y and z, as "x,-z,y".
        time_convention: "-iwt" converts the readings to exp(+jwt).
        parameter: the S-parameter that holds the readings, "S21" by default; several go with as many polarisations.
        names: the pattern of an analyser's files' names that gives their positions, as "scan_{x_mm}_{y_mm}".
        steps: the grid of readings that have no positions, fastest axis first, as "x=21*12mm,y=21*12mm,serpentine".
        holds: "scan" or "pattern", for a table of angles that does not say which it is.
        beams: a name for each file or S-parameter, where those are states or ports measured on the same points. Files
            of the same name make one beam. The scan then has the dimension `beam`, as it does from a table's beam column.
        beam: the name of the beam to keep.

    Whatever was dropped is issued as a `TrustWarning`, and kept in the attribute `warnings`.
    """
    sources = list(source) if isinstance(source, list | tuple) else [source]
    return open_scan(sources, Mapping.of(mapping, **options), _issue_warning)  # type: ignore[arg-type]


def read_pattern(source: Source | Sequence[Source], *, mapping: Any = None, **options: Any) -> xr.Dataset:
    """Open a pattern: on (frequency, theta, phi) if its directions make a grid, else on (frequency, direction).

    The options are those of `read_scan`; with `beams`, it takes a list of files. Coefficients, as in a .sph file or a
    solution, are evaluated on a fine grid.
    """
    sources: Any = source if isinstance(source, list | tuple) else [source]
    opened = open_files(sources, Mapping.of(mapping, **options), "pattern", _issue_warning)
    return opened.far_field(pattern_step_for(opened)) if isinstance(opened, Solution) else opened


def read_solution(source: Source, *, frequency: Any = None) -> Solution:
    """Open what `write_solution` saved, or a .sph file. `frequency` is as for `read_scan`."""
    solution = open_file(source, Mapping(frequency=frequency), "solution")
    assert isinstance(solution, Solution)
    return solution


def open_scan(sources: Sequence[Source], mapping: Mapping, warn: Warn = None, pick: bool = True) -> xr.Dataset:
    """The scan that the `sources` make together. The mapping may list a polarisation, a frequency or a beam for each file."""
    return cast(xr.Dataset, open_files(sources, mapping, "scan", warn, pick))


def open_file(
    source: Source, mapping: Mapping, wanted: str | None = None, warn: Warn = None, pick: bool = True
) -> Opened:
    """A scan, a pattern or a solution: the `wanted` kind, or else what the file holds. A solution serves as a pattern.

    Without `pick`, the mapping's frequency only supplies one that the file lacks.
    """
    return open_files([source], mapping, wanted, warn, pick)


def open_files(
    sources: Sequence[Source], mapping: Mapping, wanted: str | None = None, warn: Warn = None, pick: bool = True
) -> Opened:
    """`open_file` for the files of one scan, or for those that the mapping names as beams."""
    if mapping.beams:
        return pick_beam(_of_named_beams(sources, mapping, wanted, warn, pick), mapping.beam)
    files = entries(sources, mapping)
    if len(files) > 1 and wanted not in (None, "scan"):
        several = f"There are {len(files)} files, and a {wanted} is one."
        packed = (
            f"{name_of(sources[0])}: It holds {len(files)} files, and a {wanted} is one. Unpack it, and name that one."
        )
        raise InputError(f"{several if len(sources) > 1 else packed} If they are beams, name them with --beams.")
    opened = _open_together(files, mapping, wanted, warn, pick)
    with named(files[0]):
        return pick_beam(opened, mapping.beam)


def _picked_beams(beams: dict[str, Any], mapping: Mapping) -> dict[str, Any]:
    """Only the beam that the mapping picks, if it is among the `beams`, so that it need not agree with the others."""
    return {name: beam for name, beam in beams.items() if name == mapping.beam} or beams


def _of_named_beams(sources: Sequence[Source], mapping: Mapping, wanted: str | None, warn: Warn, pick: bool) -> Opened:
    """The result whose beams are the files or S-parameters that the mapping names, with a note on where each came from."""
    beams: dict[str, Any] = {}
    origins: dict[str, str] = {}
    for name, (files, beam_mapping) in _picked_beams(files_by_beam(sources, mapping), mapping).items():
        origins[name] = abridged_list([file.name for file in files])
        beams[name] = _open_together(files, replace(beam_mapping, beam=None), wanted, warn, pick)
        if inner_beams := beam_names(beams[name]):
            raise InputError(
                f"{origins[name]}: It has beams of its own, {abridged_list(inner_beams)}. Leave out --beams."
            )
        if beam_mapping.parameter:
            origins[name] = f"{beam_mapping.parameter.upper()} of {origins[name]}"
    joined = joined_beams(beams, origins, "If they are parts or polarisations of one scan, leave out --beams.", warn)
    if isinstance(joined, Solution):
        return joined
    note = f"The beams are {', '.join(f'{name} ({origin})' for name, origin in origins.items())}."
    return joined.assign_attrs(notes="\n".join([note, *lines_of(joined, "notes")]))


def _open_together(files: Sequence[Entry], mapping: Mapping, wanted: str | None, warn: Warn, pick: bool) -> Opened:
    """What one file holds, or the scan that several make. Files in different frames of a simulator are placed in its global one."""
    mappings = _mapping_of_each_file(mapping, len(files))
    contents = [file.contents(file_mapping) for file, file_mapping in zip(files, mappings)]
    if len({content.frame for content in contents if isinstance(content, Sheet) and content.frame}) > 1:
        contents = [
            content.placed() if isinstance(content, Sheet) and content.placed else content for content in contents
        ]
    are_tables = all(isinstance(content, Sheet) for content in contents)
    is_single_file = len(files) == 1
    if len(files) > 1:
        wanted = "scan"
    # Each content is popped, so that its memory is freed once it has been built.
    file_beams = [
        _beams_of_file(file, contents.pop(0), file_mapping, wanted, warn, pick)
        for file, file_mapping in zip(files, mappings)
    ]
    if is_single_file and not are_tables:
        return file_beams[0][""]
    beams = _picked_beams(file_beams[0] if is_single_file else _merged_by_beam(files, file_beams), mapping)
    if len(beams) == 1 and mapping.beam is None:
        return next(iter(beams.values()))  # A column that only names the one beam adds no dimension.
    otherwise = f"If a table's column does not name beams, give {mapping.naming({'beam': ''})}." if are_tables else ""
    if is_single_file:
        with named(files[0]):
            return joined_beams(beams, {}, otherwise, warn)
    origins = {
        name: abridged_list([file.name for file, of_file in zip(files, file_beams) if name in of_file])
        for name in beams
    }
    return joined_beams(beams, {name: text for name, text in origins.items() if text}, otherwise, warn)


def _mapping_of_each_file(mapping: Mapping, count: int) -> list[Mapping]:
    """A mapping for each of `count` files. Where as many polarisations or frequencies are listed, each file gets its entry."""
    polarizations = (mapping.polarization or "").split(",")
    frequencies = mapping.frequency or ()
    # Polarisations with "=" go with a column's labels, and beside several S-parameters they go with those.
    is_polarization_per_file = (
        len(polarizations) == count > 1 and "=" not in polarizations[0] and "," not in (mapping.parameter or "")
    )
    mappings = []
    for index in range(count):
        file_mapping = mapping
        if is_polarization_per_file:
            file_mapping = replace(file_mapping, polarization=polarizations[index])
        if len(frequencies) == count > 1:
            file_mapping = replace(file_mapping, frequency=frequencies[index : index + 1])
        mappings.append(file_mapping)
    return mappings


def _merged_by_beam(files: Sequence[Entry], file_beams: Sequence[dict[str, Any]]) -> dict[str, xr.Dataset]:
    """The scan of each beam, merged from what each of the `files` holds of that beam."""
    by_beam: dict[str, list[tuple[str, xr.Dataset]]] = {}
    for file, of_file in zip(files, file_beams):
        for name, scan in (beams_of(of_file[""]) if "" in of_file else of_file).items():
            by_beam.setdefault(name, []).append((file.name, scan))
    if "" in by_beam and len(by_beam) == 2:  # Only some of one beam's files name it.
        by_beam = {"": [member for members in by_beam.values() for member in members]}
    if "" in by_beam and len(by_beam) > 1:
        raise InputError(
            f"{by_beam[''][0][0]}: It names no beam, and other files have {abridged_list([*filter(None, by_beam)])}. "
            "Give it a beam column too, or leave it out."
        )
    merged = {}
    for name, members in by_beam.items():
        remarks = {
            kind: [f"{file}: {line}" for file, scan in members for line in lines_of(scan, kind)]
            for kind in ("warnings", "notes")
        }
        scans = [scan for _, scan in members]
        if cover_the_same_points(scans):
            remarks["notes"].append(_REPEATS)
        merged[name] = _with_remarks(merge_scans(scans), remarks["warnings"], remarks["notes"])
    return merged


def _beams_of_file(
    file: Entry, content: Sheet | Opened, mapping: Mapping, wanted: str | None, warn: Warn, pick: bool
) -> dict[str, Any]:
    """A file's beams by name, built from its reader's `content` with the mapping applied. Only a table's beams are split.

    Any other content, and a table without beams, is under the empty name.
    """
    with named(file):
        if not isinstance(content, Sheet):
            if not isinstance(content, Solution):
                content.attrs.pop(_ASSUMED, None)  # It has been saved as a pattern since.
            return {"": _as_wanted(content, mapping, wanted, pick)}
        tables = beam_tables(content.far_field if wanted == "pattern" and content.far_field else content, mapping)
        beams = {name: _dataset_of_table(table, wanted) for name, table in tables.items()}
        if warn:
            for text in labelled_by_beam({name: table.warnings for name, table in tables.items()}):
                warn(text)
        return {name: _as_wanted(beam, mapping, wanted, pick) for name, beam in beams.items()}


def _as_wanted(opened: Opened, mapping: Mapping, wanted: str | None, pick: bool) -> Opened:
    """What was opened, with the mapping applied, or an `InputError` if it is not of the `wanted` kind."""
    kind = content_of(opened)
    if wanted not in (None, kind) and (wanted, kind) != ("pattern", "solution"):
        raise InputError(f"This file holds a {kind}, not a {wanted}.")
    if isinstance(opened, Solution):
        if mapping.time_convention == "-iwt":
            raise InputError("Coefficients have their format's own time convention. Leave out --time-convention.")
        return opened if mapping.frequency is None else at_frequency(opened, mapping.frequency)
    opened = _with_assessment_data(with_codes(opened)) if kind == "pattern" else opened
    if pick and mapping.frequency:
        opened = pick_frequency(opened, mapping.frequency)
        opened = _with_assessment_data(opened) if kind == "pattern" else opened
    return _as_mapped(opened, mapping)


@for_each_beam
def _with_assessment_data(pattern: xr.Dataset) -> xr.Dataset:
    """The pattern with its assessments as data, also where the file has an estimate or findings in attributes alone."""
    if "frequency" not in pattern.dims:
        return pattern
    if stored_assessments(pattern) or {"error_db", "findings"} & set(pattern.attrs):
        return with_assessments(pattern, assessments_of(pattern))
    return pattern.assign_coords(assessment_coordinate([""] * pattern.sizes["frequency"]))


def open_sweep(sources: Sequence[Source], mapping: Mapping, pick: bool = True) -> Sweep:
    """A scan's frequencies. One NetCDF scan stays on disk, and anything else is read whole. `pick` is as for `open_file`."""
    on_disk = (
        netcdf.scan_on_disk(Path(sources[0])) if len(sources) == 1 and isinstance(sources[0], str | Path) else None
    )
    if on_disk is None or mapping.beams:
        return Sweep.of(open_scan(sources, mapping, pick=pick))
    with named(sources[0]):
        picked = on_disk.picked(mapping.frequency) if pick and mapping.frequency else on_disk

    def at(index: int) -> xr.Dataset:
        with named(sources[0]):
            return _as_mapped(pick_beam(picked.at(index), mapping.beam), mapping)

    return replace(picked, at=at)


def _as_mapped(dataset: xr.Dataset, mapping: Mapping) -> xr.Dataset:
    """A scan or a pattern in exp(+jwt), and a scan in the axes that the mapping asks for."""
    if mapping.time_convention == "-iwt":
        dataset = dataset.assign(
            {
                name: variable.copy(data=variable.values.conj())
                for name, variable in dataset.items()
                if variable.dtype.kind == "c"
            }
        )
    return _in_antenna_axes(dataset, mapping) if content_of(dataset) == "scan" else dataset


def content_of(opened: Opened) -> str:
    """The kind of result: "scan", "pattern" or "solution"."""
    if isinstance(opened, Solution):
        return "solution"
    return "scan" if "position" in opened else "pattern"


def frequencies_of(opened: Opened) -> tuple[float, ...]:
    """The frequencies of a scan, a pattern or a solution, in hertz."""
    return tuple((opened.report if isinstance(opened, Solution) else opened).frequency.values.tolist())


def at_frequencies(data: Opened, frequency: ArrayLike) -> Opened:
    """The part of a scan, pattern or solution at one `frequency` in hertz, or at several."""
    return at_frequency(data, frequency) if isinstance(data, Solution) else pick_frequency(data, frequency)


def lines_of(opened: Opened, kind: str = "warnings") -> list[str]:
    """A result's warnings, or with the `kind` "notes" its notes on what was inferred while reading."""
    if isinstance(opened, Solution):
        return opened.warnings if kind == "warnings" else []
    if kind != "warnings":
        return str(opened.attrs.get(kind, "")).splitlines()
    return _warnings_of_beams(opened) if beam_names(opened) and ASSESSMENT in opened.coords else warnings_of(opened)


def _warnings_of_beams(pattern: xr.Dataset) -> list[str]:
    """The warnings of a pattern with beams. One that several beams have is given for the worst, as in a solution."""
    by_beam = {
        name: summarised(
            [(hertz, assessment.findings) for hertz, assessment in zip(frequencies_of(beam), assessments_of(beam))]
        )
        for name, beam in beams_of(pattern).items()
    }
    coded = {
        name: [replace(finding, code=finding.code or finding.text) for finding in findings]
        for name, findings in by_beam.items()
    }
    return warning_texts(summarised_over_beams(coded))


def _says_near(table: Columns) -> bool:
    return any("near" in name.lower().replace("linear", "") for name in table.sheet.names)


def _holds_scan(table: Columns) -> bool:
    """Whether a table holds a scan and not a pattern: as it states, or else as its columns and the mapping suggest."""
    if table.sheet.content:
        return table.sheet.content == "scan"
    is_near = _says_near(table) or table.mapping.distance is not None
    return is_near or scans.has_positions(table) or not is_far_field(table)


def _dataset_of_table(table: Columns, wanted: str | None) -> xr.Dataset:
    """The scan or pattern that a table holds, with the remarks that were stored in it and those from reading it."""
    if wanted == "solution":
        raise InputError("This is not a solution. One is saved by write_solution or --solution, or is a .sph file.")
    if wanted == "scan" and table.sheet.content == "pattern":
        raise InputError(
            "This file holds a far-field pattern, not a scan. nfff figures and nfff convert take a pattern."
        )
    if table.sheet.content and table.mapping.holds not in (None, table.sheet.content):
        raise InputError(f"This file says that it holds a {table.sheet.content}. Leave out --holds.")
    table.sheet = replace(table.sheet, content=table.sheet.content or table.mapping.holds)
    as_scan = wanted == "scan" or (wanted is None and _holds_scan(table))
    if wanted == "pattern" and _says_near(table):
        table.sheet = replace(table.sheet, content="scan")
    dataset = scans.build(table) if as_scan else patterns.build(table)
    name_leftovers(table)
    is_assumed = not as_scan and _may_be_near(table)
    if is_assumed:
        table.note(
            "It does not say whether it is a near or a far field, and was taken as a far field. If it is a scan, its figures are "
            "wrong until it is transformed, with its --distance."
        )
    dataset = _with_remarks(dataset, [*patterns.stored_lines(table, patterns.WARNING), *table.warnings], table.notes)
    stored = {name: patterns.stored_lines(table, f"{name}: ") for name in patterns.REMARKS}
    dataset = dataset.assign_attrs({name: "\n".join(lines) for name, lines in stored.items() if lines})
    dataset = dataset.assign_attrs({_ASSUMED: "far field"} if is_assumed else {})
    return dataset if as_scan else patterns.with_stored_assessments(dataset, table)


def _may_be_near(table: Columns) -> bool:
    """Whether a table that makes a pattern could as well be a scan on a sphere whose radius it does not give."""
    words = " ".join([*table.sheet.names, *(text for _, text in table.sheet.remarks)])
    says_far = (
        table.sheet.content
        or table.sheet.is_far_by_convention
        or "valid" in table
        or has_gains(table)
        or _FAR_WORDS.search(words)
    )
    return "theta" in table and "phi" in table and not says_far


def is_assumed_far(opened: Opened) -> bool:
    """Whether a file that was read as a pattern did not say that it is one."""
    return not isinstance(opened, Solution) and _ASSUMED in opened.attrs


def _with_remarks(dataset: xr.Dataset, warning_lines: Sequence[str], notes: Sequence[str]) -> xr.Dataset:
    """The dataset itself, with these warnings and notes in place of all attributes but the `patterns.REMARKS`."""
    stored = {name: value for name, value in dataset.attrs.items() if name in patterns.REMARKS}
    dataset.attrs = stored | {
        name: "\n".join(lines) for name, lines in (("warnings", warning_lines), ("notes", notes)) if lines
    }
    return dataset


def _issue_warning(text: str) -> None:
    # The level counts the calls back to the user's call of `read_scan`.
    warnings.warn(text, TrustWarning, stacklevel=7)


def _in_antenna_axes(scan: xr.Dataset, mapping: Mapping) -> xr.Dataset:
    """The scan with the antenna's axis along +z, and each Cartesian channel named and signed for the axis that it now lies along."""
    if mapping.axis in (None, "z") and mapping.field_axes is None:
        return scan
    vectors = {
        name: variable.copy(data=variable.values @ mapping.turn.T)
        for name, variable in scan.items()
        if "axis" in variable.dims
    }
    names = [str(name) for name in scan.channel.values]
    signs = np.ones(scan.sizes["channel"])
    for index, (name, unit_vector) in enumerate(zip(names, vectors["pol"].values[0])):
        if name[1:] in AXES:
            names[index] = name[0] + AXES[np.abs(unit_vector).argmax()]
            signs[index] = unit_vector.sum()  # It lies along an axis, so this is 1 or -1.
    vectors["pol"].values[:] *= signs[:, None]
    turned = (
        scan.assign(vectors).assign(value=scan.value.copy(data=scan.value.values * signs)).assign_coords(channel=names)
    )
    note = [] if mapping.axis in (None, "z") else [f"The result's x, y and z are the file's {mapping.new_axes}."]
    return _with_remarks(
        turned.sortby("channel") if names[0][1:] in AXES else turned, lines_of(scan), [*lines_of(scan, "notes"), *note]
    )
