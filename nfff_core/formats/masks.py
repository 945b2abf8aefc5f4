"""A mask's table: the angle from the peak, and the limit there in dBi or in dB over the peak."""

import re
from difflib import get_close_matches

import numpy as np

from nfff_core.analysis.compliance.specification import Envelope
from nfff_core.formats.files import Source, load
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.recognising import contents
from nfff_core.formats.tables.cells import converted
from nfff_core.formats.tables.layout import NoRowsError
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_ANGLE, _ABSOLUTE, _RELATIVE = "angle_deg", "limit_dbi", "limit_db"
_ALSO = {"angle": _ANGLE, "angle_degree": _ANGLE, "angle_degrees": _ANGLE}
_WANTED = f"A mask is a table headed {_ANGLE} and either {_ABSOLUTE} or {_RELATIVE}, with two rows or more."
_FURTHEST_DB = 300


def read_envelope(source: Source) -> Envelope:
    """From any table that a scan could be in, or an `InputError` with the file's name and the line."""
    with load(source) as data:
        try:
            sheet = contents(data, Mapping()) if data.strip() else None
        except NoRowsError:
            sheet = None
        if not isinstance(sheet, Sheet) or len(sheet) < 2:
            raise InputError(f"It has too few rows of numbers. {_WANTED}")
        places = _places(sheet)
        is_absolute = _ABSOLUTE in places
        angles = _numbers(sheet, places[_ANGLE], 180)
        levels = _numbers(sheet, places[_ABSOLUTE if is_absolute else _RELATIVE], _FURTHEST_DB)
        _require_order(angles, sheet.lines())
        if not is_absolute and levels.min() >= 0:
            raise InputError(
                f"No {_RELATIVE} is below the peak, so nothing could fail. Write 20 dB below the peak as -20, "
                f"or head the column {_ABSOLUTE} if it is in dBi."
            )
        for part in sheet.unused:
            raise InputError(f"A part of it is outside the table: {part.what}. Leave one table in the file.")
    return Envelope(tuple(angles.tolist()), tuple(levels.tolist()), is_absolute)


def _places(sheet: Sheet) -> dict[str, int]:
    """The two columns by their names, which may be spelt as "Angle (deg)". A further one may hold remarks, but no numbers."""
    places: dict[str, int] = {}
    for index, (title, column) in enumerate(zip(sheet.names, sheet.columns)):
        name = "_".join(re.findall(r"[a-z0-9]+", title.lower()))
        if (name := _ALSO.get(name, name)) in (_ANGLE, _ABSOLUTE, _RELATIVE) and name not in places:
            places[name] = index
        elif np.isfinite(converted(column, False, sheet.decimal)[0]).any():
            nearest = get_close_matches(name, {_ANGLE, _ABSOLUTE, _RELATIVE} - set(places), 1)
            hint = "".join(f" Did you mean '{known}'?" for known in nearest)
            what = f"The column '{title}' is not known." if title else f"Column {index + 1} has no heading."
            raise InputError(f"{what}{hint} {_WANTED}")
    if len(places) != 2 or _ANGLE not in places:
        raise InputError(f"Its columns are {', '.join(sheet.names)}. {_WANTED}")
    return places


def _numbers(sheet: Sheet, index: int, furthest: float) -> Array:
    values, is_unclear = converted(sheet.columns[index], False, sheet.decimal)
    for row in np.flatnonzero(is_unclear | ~(np.abs(values) <= furthest))[:1]:
        raise InputError(
            f"Line {sheet.lines()[row]}: {sheet.names[index]} needs a number from {-furthest:g} to {furthest:g} here. Correct it."
        )
    return values


def _require_order(angles: Array, lines: Array) -> None:
    for row in np.flatnonzero(np.diff(angles) < 0)[:1] + 1:
        raise InputError(
            f"Line {lines[row]} is out of order: {angles[row]:g} deg follows {angles[row - 1]:g} deg. "
            "List the angles from the lowest up, and give one twice for a step."
        )
    for row in np.flatnonzero(angles[2:] == angles[:-2])[:1] + 2:
        raise InputError(f"Line {lines[row]} is the third at {angles[row]:g} deg. A step takes two, so leave one out.")
    if angles[0] == angles[-1]:
        raise InputError(f"Both rows are at {angles[0]:g} deg. Give the angles at which the mask starts and ends.")
