"""Commanded weights as engineers keep them: a long table, a wide one, or an array."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from nfff_core.formats.array_tables import (
    ELEMENT,
    Column,
    columns_of,
    element_column,
    is_element_title,
    numeric_array,
    opened,
    require_distinct,
)
from nfff_core.formats.tables.units import squashed, unit_in
from nfff_core.model.basics import Array
from nfff_core.model.beams import BEAM, abridged_list
from nfff_core.model.errors import InputError
from nfff_core.model.units import FREQUENCY

_QUANTITIES = {
    "re": "re|real",
    "im": "im|imag|imaginary",
    "attenuation": "att|attn|atten|attenuation|attenuator",
    "amplitude": "amplitude|ampl?|magnitude|mag|abs|gain|level|taper|voltage",
    "power": "power|pwr",
    "phase": "phase|phs|pha|ph|angle|ang|arg",
}
_UNITS = {"db": "db[mw]?", "deg": "deg|degs|degrees?|°", "rad": "rad|radians?", "linear": "lin|linear"}
_FILLERS = "weights?|excitation|commanded|setting|shift|shifter|value|part|in|v|relative|rel"
"""Words of a title that name no beam and no element."""
_BEAM_TITLE = r"(beam|state)s?(name|id|label|no|nr|number|index)?"
_PLACE_TITLE = r"(pos|position)?[xyz](pos|position)?(m|cm|mm|um|in|inch|lambda|wl|wavelengths?)?|row|col|column"
_TITLES_ADVICE = "Title its columns beam, element, and either re and im, or amplitude (or amplitude_db) and phase_deg."
_AGREEMENT = 0.05
"""Columns that state a weight twice agree to this fraction of the largest weight, however they were rounded."""
_SAME_FREQUENCY = 1e-6
_FULL_TURN_RAD = 6.3
"""2 pi, rounded up as a table may round it."""
_MOST_TITLE_WORDS = 4
"""A cell with more words is a sentence above the table, and no column's title."""
_DEGREES_ONLY = (150, 360)
"""A largest phase in this range is that of wrapped degrees. Unwrapped radians seldom end there."""


@dataclass(frozen=True)
class _WeightColumn:
    """A column that holds one `quantity` of the weights, such as their phase. In a wide table, `label` names a beam or element."""

    column: Column
    quantity: str
    unit: str
    label: str


def read_weights(given: Any, frequencies: Sequence[float] = ()) -> xr.DataArray:
    """The complex weights on (beam, element), with coordinates where those are named. The attribute `warnings` names unused columns.

    If a table has a column of frequencies, the rows at the `frequencies` in hertz are taken, and have to agree.
    """
    with opened(given, "--commanded") as content:
        weights = _weights_of_table(content, frequencies) if isinstance(content, str) else _weights_of_array(content)
        for dim in weights.coords:
            require_distinct(weights[dim].values.tolist(), str(dim))
    return weights


def _weights_of_array(content: Any) -> xr.DataArray:
    names: dict[str, Any] = {}
    if isinstance(content, dict):
        arrays = {key.lower().removesuffix("s"): value for key, value in content.items()}
        names = {dim: arrays.pop(dim) for dim in (BEAM, ELEMENT) if dim in arrays and np.ndim(arrays[dim]) == 1}
        keys = [key for key in arrays if key in ("commanded", "weight")] or list(arrays)
        if len(keys) != 1:
            raise InputError(
                f"It holds {abridged_list(list(content)) or 'nothing'}. Name the array of weights 'commanded'."
            )
        content = arrays[keys[0]]
    elif isinstance(content, xr.DataArray):
        content = content.squeeze("frequency") if content.sizes.get("frequency") == 1 else content
        if {BEAM, ELEMENT} & set(content.dims) and content.ndim == 2:
            content = content.transpose(BEAM, ...) if BEAM in content.dims else content.transpose(..., ELEMENT)
        names = {dim: content[dim].values for dim in (BEAM, ELEMENT) if dim in content.indexes}
    values = np.atleast_2d(numeric_array(content, "biufc")).astype(complex)
    if values.ndim > 2 or not values.size:
        raise InputError(f"It has the shape {np.shape(content)}. Give (beam, element), or (element,) for one beam.")
    if not np.isfinite(values).all():
        beam, element = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"The weight at [{beam}, {element}] is NaN or infinite. Give 0 for an element that is off.")
    for dim, count in zip((BEAM, ELEMENT), values.shape):
        if dim in names and len(names[dim]) != count:
            raise InputError(f"It has {len(names[dim])} names for {count} {dim}s. Give the weights as (beam, element).")
    return _weight_array(values, *(list(map(str, names[dim])) if dim in names else None for dim in (BEAM, ELEMENT)))


def _weight_array(values: Array, beams: Sequence[str] | None, elements: Sequence[str] | None) -> xr.DataArray:
    names = {
        dim: np.array(labels, object) for dim, labels in ((BEAM, beams), (ELEMENT, elements)) if labels is not None
    }
    return xr.DataArray(values, names, (BEAM, ELEMENT))


def _is_heading(titles: list[str]) -> bool:
    return any(
        is_element_title(title) or re.fullmatch(_BEAM_TITLE, squashed(title)) or _parse_title(title)[0]
        for title in titles
        if len(title.split()) <= _MOST_TITLE_WORDS
    )


def _weights_of_table(text: str, frequencies: Sequence[float]) -> xr.DataArray:
    columns = columns_of(text, _is_heading)
    frequency_column = next(
        (column for column in columns if re.match(r"freq|f([kmg]?hz)?$", squashed(column.title))), None
    )
    beams = next((column for column in columns if re.fullmatch(_BEAM_TITLE, squashed(column.title))), None)
    columns = [column for column in columns if column is not frequency_column and column is not beams]
    elements = element_column(columns) if columns else None
    columns = [
        column
        for column in columns
        if column is not elements and not re.fullmatch(_PLACE_TITLE, squashed(column.title))
    ]
    if not columns:
        raise InputError(f"It has no weights. {_TITLES_ADVICE}")
    if beams and beams.cells[0]:  # A spreadsheet's merged cell names its beam once.
        beams = replace(beams, cells=tuple(accumulate(beams.cells, lambda above, cell: cell or above)))
    is_long = beams is not None and len(set(beams.cells)) < len(beams.cells)
    labels, values, warning = _weight_sets(columns, beams.cells if beams and is_long else [""] * len(columns[0].cells))
    if len(labels) > 1 and beams and elements:
        raise InputError(f"It has several columns of weights: {abridged_list(labels)}. Keep one set. {_TITLES_ADVICE}")
    by_frequency = [
        _beam_by_element(
            values[rows], labels, _names(beams, rows), _names(elements, rows), np.array(columns[0].lines)[rows]
        )
        for rows in _rows_by_frequency(frequency_column, frequencies, len(values))
    ]
    if not all(weights.equals(by_frequency[0]) for weights in by_frequency):
        raise InputError("Its weights change with the frequency. Calibrate one at a time, with --frequency.")
    return by_frequency[0].assign_attrs(warnings=warning)


def _names(column: Column | None, rows: Array) -> list[str] | None:
    return None if column is None else np.array(column.names(), object)[rows].tolist()


def _rows_by_frequency(column: Column | None, frequencies: Sequence[float], count: int) -> list[Array]:
    """A mask of the rows for each frequency. A table with one frequency holds for all, as a phase shifter's settings do."""
    if column is None or len(set(column.cells)) == 1:
        return [np.ones(count, bool)]
    unit = unit_in(column.title)
    hertz = column.numbers() * FREQUENCY.get(unit.kind if unit else "hz", 1.0)
    rows = {
        wanted: np.isclose(hertz, wanted, rtol=_SAME_FREQUENCY, atol=0) for wanted in frequencies or np.unique(hertz)
    }
    for wanted, mask in rows.items():
        if not mask.any():
            raise InputError(
                f"It has no weights at {wanted / 1e9:.9g} GHz. Add them, or name the unit in the title, as in frequency_ghz."
            )
    return list(rows.values())


def _beam_by_element(
    values: Array, labels: list[str], beams: list[str] | None, elements: list[str] | None, lines: Array
) -> xr.DataArray:
    """The weights on (beam, element), from `values` on (row, label).

    With several labels, a row is a beam if it is named as one, or if nothing has a title.
    """
    if len(labels) > 1:
        named = labels if all(labels) else None
        if beams or not (named or elements):
            return _weight_array(values, beams, named)
        return _weight_array(values.T, named, elements)
    rows = pd.DataFrame({BEAM: beams or "", "weight": values[:, 0]})
    rows[ELEMENT] = elements or rows.groupby(BEAM).cumcount() + 1
    repeated = np.flatnonzero(rows.duplicated([BEAM, ELEMENT]))
    if repeated.size:
        row = repeated[0]
        remedy = (
            f" in the beam '{beams[row]}'. Remove one."
            if beams
            else ". If they are of different beams, add a column beam."
        )
        raise InputError(f"Line {lines[row]} gives the element '{rows[ELEMENT][row]}' a second weight{remedy}")
    beam_of, beam_names = rows[BEAM].factorize()
    element_of, element_names = rows[ELEMENT].factorize()
    table = np.full((len(beam_names), len(element_names)), np.nan, complex)
    table[beam_of, element_of] = values[:, 0]
    if np.isnan(table).any():
        beam, element = np.argwhere(np.isnan(table))[0]
        raise InputError(
            f"The beam '{beam_names[beam]}' has no row for the element '{element_names[element]}'. Add one, with an amplitude "
            "of 0 if it is off, or correct a misspelt name."
        )
    return _weight_array(table, list(beam_names) if beams else None, list(element_names) if elements else None)


def _weight_sets(columns: list[Column], groups: Sequence[str]) -> tuple[list[str], Array, str]:
    """The labels of the sets of columns, their weights on (row, label), and a warning if a column may have been needed.

    A further column that is the same throughout each of the rows' `groups`, as a beam's direction is, says nothing of the elements.
    """

    def varying(candidates: list[Column]) -> list[Column]:
        return [column for column in candidates if len(set(zip(groups, column.cells))) > len(set(groups))]

    parsed = [_WeightColumn(column, *_parse_title(column.title)) for column in columns]
    recognised = [member for member in parsed if member.quantity]
    if not recognised or any(column.is_complex for column in columns):
        numeric = [column for column in columns if column.is_numeric]
        untitled = (varying(numeric) if any(groups) else []) or numeric
        return [column.title for column in untitled], _untitled_weights(untitled), ""
    sets: dict[str, list[_WeightColumn]] = {}
    for member in recognised:
        sets.setdefault(member.label, []).append(member)
    if len(sets) > 1 and "" in sets:  # One taper may serve all beams.
        shared = sets.pop("")
        sets = {label: members + shared for label, members in sets.items()}
    unrecognised = [column for column in columns if column.is_numeric and not _parse_title(column.title)[0]]
    unused = abridged_list([f"'{column.title}'" for column in varying(unrecognised)])
    quantities = {member.quantity for member in recognised}
    if unused and not ("re" in quantities or ("phase" in quantities and len(quantities) > 1)):
        raise InputError(
            f"It is not clear what {unused} holds. Remove it if it is no part of the weights. {_TITLES_ADVICE}"
        )
    values = np.stack([_combined_weights(members) for members in sets.values()], axis=1)
    _require_phase_units([member for member in recognised if member.quantity == "phase" and "re" not in quantities])
    warning = f"The commanded weights' column {unused} was not used. If it changes them, work it into their amplitude and phase."
    return list(sets), values, warning if unused else ""


def _untitled_weights(columns: list[Column]) -> Array:
    """The weights on (row, column), where no title names a quantity: complex numbers, or real ones that can be nothing else."""
    if not columns:
        raise InputError(f"It has no weights. {_TITLES_ADVICE}")
    values = np.stack([column.numbers() for column in columns], axis=1)
    may_be_pairs = len(columns) == 2 and not np.isin(values, (-1, 0, 1)).all()
    if values.dtype.kind != "c" and (may_be_pairs or np.abs(values).max() > 1):
        raise InputError(
            f"Its titles do not say whether its numbers are amplitudes, decibels or phases. {_TITLES_ADVICE} With a column for each "
            "beam, put its name first, as in left_phase_deg."
        )
    return values.astype(complex)


def _word(pattern: str) -> str:
    """A regular expression that matches the `pattern` as a whole word, in any case."""
    return rf"(?i)(?<![^\W\d_])(?:{pattern})(?![^\W\d_])"


def _parse_title(title: str) -> tuple[str, str, str]:
    """The quantity that a column's title names, its unit, and the remaining label; each is empty if there is none."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title.replace("dB", " db").replace("°", " °"))
    text = {"i": "re", "q": "im"}.get(text.lower(), text)
    named = [
        (match.start(), match.end(), quantity)
        for quantity, words in _QUANTITIES.items()
        for match in re.finditer(_word(words), text)
    ]
    start, end, quantity = max(named, default=(0, 0, ""))
    before, after = text[:start], text[end:]
    unit = next((unit for unit, words in _UNITS.items() if re.search(_word(words), after)), "")
    after = re.sub(_word(_UNITS[unit]), "", after) if unit else after
    label = re.sub(_word(_FILLERS), "", f"{before} {after}")
    label = re.sub(r"^(?:[\s_/:.,]|-(?!\d))+|[\s_/:.,-]+$", "", re.sub(r"[()\[\]]", "", label))
    quantity_of_unit = {"db": "amplitude", "linear": "amplitude", "deg": "phase", "rad": "phase"}
    return quantity or quantity_of_unit.get(unit, ""), unit, label


def _combined_weights(members: list[_WeightColumn]) -> Array:
    """The complex weights that one set of columns states. Columns that state the same quantity have to agree."""
    titles = abridged_list([f"'{member.column.title}'" for member in members])
    for member in members:
        names_a_code = re.search(_word("codes?|words?|lsbs?|bits?|steps?|counts?|states?|index"), member.label)
        if names_a_code and not re.search(r"\d", member.label):
            raise InputError(
                f"'{member.column.title}' seems to hold a register's codes. Convert them to dB or degrees. {_TITLES_ADVICE}"
            )
    real, imaginary = (
        [member.column.numbers() for member in members if member.quantity == name] for name in ("re", "im")
    )
    if len(real) != len(imaginary):
        raise InputError(f"It has {titles}, and a real part needs its imaginary part. {_TITLES_ADVICE}")
    cartesian = [re_part + 1j * im_part for re_part, im_part in zip(real, imaginary)]
    amplitudes = [_amplitudes(member) for member in members if member.quantity in ("amplitude", "attenuation", "power")]
    phases = [
        member.column.numbers() * (1 if member.unit == "rad" else np.pi / 180)
        for member in members
        if member.quantity == "phase"
    ]
    amplitudes = amplitudes or [np.abs(cartesian[0]) if cartesian else np.ones(1)]
    phases = phases or [np.angle(cartesian[0]) if cartesian else np.zeros(1)]
    versions = cartesian + [amplitude * np.exp(1j * phase) for amplitude in amplitudes for phase in phases]
    scaled = [version / (np.abs(version).max() or 1) for version in versions]
    disagrees = (np.abs(scaled - scaled[0]) > _AGREEMENT).any(axis=0)
    if disagrees.any():
        row = int(disagrees.argmax())
        raise InputError(
            f"Line {members[0].column.lines[row]}: {titles} state different weights. Keep the columns that are right."
        )
    return versions[0]


def _amplitudes(member: _WeightColumn) -> Array:
    """Linear amplitudes from a column of amplitudes, levels in dB, attenuations or powers."""
    title = member.column.title
    if member.quantity == "attenuation":
        decibels = member.column.numbers(allowed_infinity=np.inf)
        if decibels.min() < 0 and decibels.max() <= 0:
            raise InputError(
                f"'{title}' is negative, which would be a gain. If these are levels, title it amplitude_db."
            )
        return 10 ** (-decibels / 20)
    if member.unit == "db":
        decibels = member.column.numbers(allowed_infinity=-np.inf)
        if decibels.max() == 1 and 0 < decibels.min() < 1:
            raise InputError(
                f"'{title}' runs from {decibels.min():.3g} to 1, like a linear amplitude. If it is one, title it amplitude; "
                "if it is in dB, take 1 from each."
            )
        return 10 ** (decibels / 20)
    values = member.column.numbers()
    # The signed amplitudes of a difference beam reach about as far below 0 as above it.
    if -values.min() > (0 if member.quantity == "power" else 2 * values.max()):
        raise InputError(
            f"'{title}' goes down to {values.min():.3g}, like decibels. If it is in dB, title it amplitude_db; if not, put its "
            "signs into the phase."
        )
    return np.sqrt(values) if member.quantity == "power" else values


def _require_phase_units(members: list[_WeightColumn]) -> None:
    """Refuse radians under a heading of degrees, which is the default, and the reverse. All beams are judged together."""
    for is_in_radians in (False, True):
        columns = [member.column for member in members if (member.unit == "rad") == is_in_radians]
        phases = np.abs([column.numbers() for column in columns])
        largest = phases.max(initial=0)
        if not is_in_radians and 0 < largest <= _FULL_TURN_RAD:
            raise InputError(
                f"'{columns[0].title}' stays within {largest:.3g}, like radians. If it is in radians, title it phase_rad; if it "
                "is in degrees, add 360 to one of them."
            )
        are_shifter_steps = not (phases % (1 / 16)).any()  # Such as 5.625 degrees, which no angle in radians would be.
        is_like_degrees = _DEGREES_ONLY[0] < largest <= _DEGREES_ONLY[1] or are_shifter_steps
        if is_in_radians and largest > _FULL_TURN_RAD and is_like_degrees:
            raise InputError(
                f"'{columns[0].title}' reaches {largest:.4g}, like degrees. If it is in degrees, title it phase_deg; if it is in "
                "radians, wrap them to ±π."
            )
