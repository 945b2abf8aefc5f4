"""The files of an array's calibration: its layout and embedded patterns in, and its channels and corrected weights out."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from nfff_core.formats.array_tables import (
    ELEMENT,
    Column,
    columns_of,
    element_column,
    numeric_array,
    opened,
    require_distinct,
)
from nfff_core.formats.beams import joined_beams
from nfff_core.formats.bundles import files_within
from nfff_core.formats.files import Target, bytes_of, check_target, is_file, name_of, named_file, replacing, rewound
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.native import netcdf
from nfff_core.formats.opening import at_frequencies, content_of, open_file
from nfff_core.formats.tables.csv_writing import write_table
from nfff_core.formats.tables.units import unit_of
from nfff_core.model.basics import SPEED_OF_LIGHT, Array
from nfff_core.model.beams import BEAM, abridged_list, beam_names, beams_of, warnings_of
from nfff_core.model.errors import InputError
from nfff_core.model.units import LENGTH
from nfff_core.results.solution import Solution

CHANNEL_SUFFIXES, WEIGHT_SUFFIXES = (".csv", ".nc"), (".csv",)
_PLACE = r"(?:position|pos|coordinate|coord|location|loc|offset|cent(?:er|re)|element|elem)"
_AXIS_TITLE = re.compile(
    rf"\W*(?:{_PLACE}[\W_]*)*([xyz])(?:[\W_]*{_PLACE})?(?:[\W_]+(?:in\s+(?=\w))?(.*?)|(mm|cm))?\W*", re.IGNORECASE
)
_LAYOUT_ADVICE = "A layout has a row for each element, under a heading such as element,x_mm,y_mm."
_SAME_PLACE = 1e-6
"""Two elements that are closer than this fraction of the layout's size were listed twice."""


def read_layout(source: Any, unit: str | None = None, frequencies: Sequence[float] = ()) -> xr.DataArray:
    """The elements' positions on (element, axis) in metres, with the coordinate `element` if they are named. A missing axis is 0.

    `unit` applies to lengths that state none. Lengths in wavelengths need a single frequency in `frequencies`.
    """
    with opened(source, "--layout") as content:
        if isinstance(content, str):
            positions, names = _layout_of_table(content, unit, frequencies)
        else:
            positions, names = _layout_of_array(content)
            positions = positions * LENGTH[unit or "m"]
        if len(positions) < 2:
            raise InputError(f"It has {len(positions)} element, and an array has two or more. {_LAYOUT_ADVICE}")
        require_distinct(names or (), ELEMENT)
        coincident = KDTree(positions).query_pairs(_SAME_PLACE * np.ptp(positions, axis=0).max())
        if coincident:
            first, second = (f"'{names[index]}'" if names else f"number {index + 1}" for index in min(coincident))
            raise InputError(
                f"The elements {first} and {second} are at the same place. Correct it, or calibrate the polarisations of a "
                "dual-polarised array one at a time."
            )
    return xr.DataArray(positions, {ELEMENT: np.array(names, object)} if names else {}, (ELEMENT, "axis"))


def _layout_of_array(content: Any) -> tuple[Array, list[str] | None]:
    names = None
    if isinstance(content, dict):
        keys = [key for key in content if key.lower() in ("layout", "positions", "elements")] or list(content)
        if {"x", "y"} <= set(content) and len({content[axis].size for axis in "xyz" if axis in content}) == 1:
            content = np.transpose([np.ravel(content[axis]) for axis in "xyz" if axis in content])
        elif len(keys) == 1:
            content = content[keys[0]]
        else:
            raise InputError(
                f"It holds {abridged_list(list(content)) or 'nothing'}. Name the array of places 'layout'."
            )
    elif isinstance(content, xr.DataArray) and ELEMENT in content.dims:
        content = content.transpose(ELEMENT, ...)
        names = list(map(str, content[ELEMENT].values)) if ELEMENT in content.indexes else None
    positions = numeric_array(content, "iuf").astype(float)
    if positions.ndim != 2 or positions.shape[1] not in (2, 3):
        remedy = "Transpose it" if positions.ndim == 2 and len(positions) in (2, 3) else "Give (element, 3)"
        raise InputError(f"It has the shape {positions.shape}. {remedy}: a row of x, y and z for each element.")
    is_finite = np.isfinite(positions).all(axis=1)
    if not is_finite.all():
        raise InputError(f"The place at [{is_finite.argmin()}] is NaN or infinite. Correct it.")
    return np.pad(positions, ((0, 0), (0, 3 - positions.shape[1]))), names


def _layout_of_table(text: str, unit: str | None, frequencies: Sequence[float]) -> tuple[Array, list[str] | None]:
    columns = columns_of(text, lambda titles: any(map(_AXIS_TITLE.fullmatch, titles)))
    names = element_column(columns)
    if any(column.title for column in columns):
        matches = [(column, _AXIS_TITLE.fullmatch(column.title)) for column in reversed(columns)]
        axes = {match[1].lower(): (column, match[2] or match[3] or "") for column, match in matches if match}
    else:
        axes = {axis: (column, "") for axis, column in zip("xyz", _untitled_axes(columns, names))}
    if not axes:
        raise InputError(f"Its heading does not name x and y. {_LAYOUT_ADVICE}")
    positions = np.zeros((len(columns[0].cells), 3))
    titles_with_unit = [column.title for column, word in axes.values() if word]
    for axis, (column, word) in axes.items():
        lengths = numeric_array(column.numbers(), "f")
        if titles_with_unit and not (word or unit) and lengths.any():
            raise InputError(f"'{titles_with_unit[0]}' has a unit, and '{column.title}' has none. Give it one too.")
        positions[:, "xyz".index(axis)] = lengths * _metres(column.title, word, unit, frequencies)
    return positions, names.names() if names and names not in [column for column, _ in axes.values()] else None


def _untitled_axes(columns: list[Column], names: Column | None) -> list[Column]:
    axes = [column for column in columns if column is not names]
    first_column = axes[0].numbers()
    may_be_row_numbers = (
        names is None and len(axes) > 2 and first_column[0] in (0, 1) and (np.diff(first_column) == 1).all()
    )
    if may_be_row_numbers or len(axes) not in (2, 3):
        raise InputError(f"It has no heading that says which columns are x, y and z. {_LAYOUT_ADVICE}")
    return axes


def _metres(title: str, word: str, default_unit: str | None, frequencies: Sequence[float]) -> float:
    """Metres per unit of a column, whose unit is the `word` in its title or else the `default_unit`."""
    if not word:
        return LENGTH[default_unit or "m"]
    unit = unit_of(word)
    if unit and unit.kind == "wavelength":
        if len(frequencies) != 1:
            raise InputError(f"'{title}' is in wavelengths, and there are several frequencies. Give the layout in mm.")
        size = SPEED_OF_LIGHT / frequencies[0]
    elif unit and unit.kind in LENGTH:
        size = LENGTH[unit.kind] * (unit.scale or 1)
    else:
        raise InputError(f"The column '{title}' has no unit of length that is known. Use one of {', '.join(LENGTH)}.")
    if default_unit and size != LENGTH[default_unit]:
        raise InputError(
            f"The heading '{title}' contradicts --layout-unit {default_unit}. Correct the heading, or leave that out."
        )
    return size


def read_embedded(given: Any, frequencies: Sequence[float]) -> tuple[list[xr.Dataset | Solution], list[str]]:
    """Each element's pattern at the `frequencies`, and the names of their beams or files if they have any.

    `given` is a pattern or a solution with beams, or its file; a folder or a zip; or a list with one for each element.
    """
    sources: list[Any] = []
    for source in given if isinstance(given, list | tuple) else [given]:
        files = files_within(source, partial(bytes_of, rewound(source))) if is_file(source) else None
        sources += [source] if files is None else [named_file(name, read()) for name, read in sorted(files.items())]
    if not sources:
        raise InputError("--embedded names no pattern. Give a file for each element, or a folder of them.")
    results = [_embedded_pattern(source, frequencies) for source in sources]
    patterns = [pattern for result in results for pattern in beams_of(result).values()]
    if len(results) == 1:
        return patterns, beam_names(results[0]) if isinstance(results[0], Solution) or BEAM in results[0].coords else []
    if len(patterns) > len(results):
        raise InputError(
            "--embedded takes one file with a beam for each element, or several files of one element each."
        )
    paths = [PurePath(name_of(source)) for source in sources if is_file(source)]
    for names in ([path.stem for path in paths], [path.parent.name for path in paths]):
        if len(set(names)) == len(patterns):
            return patterns, names
    return patterns, []


def _embedded_pattern(source: Any, frequencies: Sequence[float]) -> xr.Dataset | Solution:
    try:
        if is_file(source):
            return open_file(rewound(source), Mapping(frequency=tuple(frequencies)), "pattern")
        if not isinstance(source, xr.Dataset | Solution) or content_of(source) == "scan":
            raise InputError("It takes patterns, solutions or their files. Transform a scan first.")
        return at_frequencies(source, frequencies)
    except InputError as error:
        raise InputError(f"--embedded: {error}") from None


def joined_embedded(patterns: dict[str, Any]) -> xr.Dataset | Solution:
    """One result with a beam for each element's pattern, in their order."""
    try:
        return joined_beams(patterns, files={}, advice="", warn=None)
    except InputError as error:
        raise InputError(f"--embedded: {str(error).partition('. Beams have')[0]}. Export them all alike.") from None


def write_channels(calibration: xr.Dataset, path: Target) -> None:
    """Save the result of `elements`: all of it as .nc, or a row for each channel and frequency as .csv."""
    suffix = check_target(path, CHANNEL_SUFFIXES)
    with replacing(Path(path)) as scratch:
        if suffix == ".nc":
            netcdf.write(calibration, scratch, "calibration")
            return
        errors = ["state", "gain_db", "gain_db_plus_minus", "phase_deg", "phase_deg_plus_minus"]
        rows = calibration[[*errors, "correction"]].to_dataframe(["frequency", ELEMENT]).reset_index()
        correction = rows["correction"].to_numpy()
        columns = {"frequency_hz": rows["frequency"], ELEMENT: rows[ELEMENT]}
        columns |= {f"{axis}_m": rows[axis] for axis in "xyz"} | {name: rows[name] for name in errors}
        columns |= {"correction_db": _decibels(correction), "correction_deg": _degrees(correction, lowest=-180)}
        comments = [f"WARNING: {text}" for text in warnings_of(calibration)]
        write_table(scratch, comments, {name: np.asarray(column) for name, column in columns.items()})


def write_weights(weights: xr.DataArray, path: Target) -> None:
    """Save weights on (frequency, beam, element) as a long table that `read_weights` reads.

    Each weight is written twice: as re and im, and as attenuation below the strongest weight with a phase from 0 to 360 degrees.
    """
    check_target(path, WEIGHT_SUFFIXES)
    rows = weights.to_dataframe("weight", ["frequency", BEAM, ELEMENT]).reset_index()
    values = rows["weight"].to_numpy()
    columns = {"frequency_hz": rows["frequency"]} | ({BEAM: rows[BEAM]} if BEAM in weights.coords else {})
    columns |= {ELEMENT: rows[ELEMENT], "re": values.real, "im": values.imag}
    columns |= {
        "attenuation_db": 0.0 - _decibels(values / np.abs(values).max()),
        "phase_deg": _degrees(values, lowest=0),
    }
    with replacing(Path(path)) as scratch:
        comments = [f"WARNING: {text}" for text in weights.attrs.get("warnings", "").splitlines()]
        write_table(scratch, comments, {name: np.asarray(column) for name, column in columns.items()})


def _decibels(values: Array) -> Array:
    """20 log10 |values|, rounded to nine decimals so that a multiple of an attenuator's step prints exactly."""
    with np.errstate(divide="ignore"):
        return (20 * np.log10(np.abs(values))).round(9) + 0.0  # Adding 0.0 turns -0.0 into 0.0.


def _degrees(values: Array, lowest: float) -> Array:
    """The phases in degrees, wrapped into the full turn that starts at `lowest`."""
    return ((np.angle(values + 0.0, deg=True).round(9) - lowest) % 360 + lowest).round(9)
