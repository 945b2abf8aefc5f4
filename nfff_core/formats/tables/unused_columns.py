"""Warnings and notes on the columns that nothing asked for, so that no part of a table is dropped without a word."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from nfff_core.formats.tables.cells import is_complex
from nfff_core.formats.tables.column_meanings import FORMS, parameter_in
from nfff_core.formats.tables.column_names import GAINS, Meaning, parse_name, part_in
from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.sheet import Omission
from nfff_core.formats.tables.title_lines import planned_options, stated_frequencies, states_frequency, states_minus_iwt
from nfff_core.model.errors import InputError
from nfff_core.model.units import ANGLE

_ROW_SETTINGS = ("frequency", "polarization", "valid", "pol_x", "pol_y", "pol_z")
"""Roles that make a row's reading another reading, or none, wherever they vary."""
_MOST_NAMED = 6
"""So many columns are named in a message, and so many warnings given."""
_NOMINAL_FACTOR = 1.05
"""The factor by which a title may round the frequency of the readings."""


def name_leftovers(table: Columns) -> None:
    """Once a scan or pattern is built, add to the table's warnings what bears on it and went unused.

    What only may bear on it goes to the notes: a second set of coordinates, a lone magnitude such as a total, or other
    readings once the user has chosen among them.
    """
    unread = {index: meaning for index, meaning in enumerate(table.meanings) if index not in table.used}
    has_chosen = any(meaning and meaning.is_reading for meaning in map(table.meanings.__getitem__, table.mapped))
    omissions = [*_overruled_titles(table), *_overruled_options(table)]
    unread_readings = _unread_readings(table, unread)
    if unread_readings and not has_chosen:
        omissions.append(
            Omission(f"the readings in {_listed_titles(table, list(unread_readings))}", _advice(table, unread_readings))
        )
    known = [index for index, meaning in unread.items() if meaning and meaning.part != "file" and _varies(table, index)]
    warned_of = set() if has_chosen else set(unread_readings)
    for index in known:
        if index in table.mapped or getattr(unread[index], "role", "") in _ROW_SETTINGS:
            advice = "All rows were read alike. If it sets some apart, save those in a file of their own."
            omissions.append(Omission(f"the column {table.label(index)}", advice))
            warned_of.add(index)
    table.warnings += map(str, omissions[:_MOST_NAMED])
    if noted := sorted({*known, *unread_readings} - warned_of):
        table.note(f"The result does not use {_listed_titles(table, noted)}.")
    if flags := planned_options(table.sheet):
        table.note(f"These points were planned for a transformation with {flags}.")


def _listed_titles(table: Columns, indices: list[int]) -> str:
    """The titles of those columns, as a list for a message."""
    more = f" and {len(indices) - _MOST_NAMED:,} more columns" if len(indices) > _MOST_NAMED else ""
    return ", ".join(map(table.label, indices[:_MOST_NAMED])) + more


def _varies(table: Columns, index: int) -> bool:
    """Whether a column holds a value other than its first."""
    column = table.sheet.columns[index]
    return bool(((column != column[0]) & ~pd.isna(column)).any())


def _unread_readings(table: Columns, unread: dict[int, Meaning | None]) -> dict[int, str]:
    """The part that each unread column holds, of those that together make complex readings.

    Reflections and reverse paths, such as S11 and S12, do not count.
    """
    parts = {}
    for index, meaning in unread.items():
        title, column = table.sheet.names[index], table.sheet.columns[index]
        parameter = parameter_in(title)
        if parameter and (table.mapping.parameter or parameter[1] == parameter[2] or parameter == "s12"):
            continue
        part: str | None
        if meaning:
            part = meaning.part
        elif is_complex(column):
            part = "complex"
        else:
            part = part_in(title)
        if part in FORMS and not (meaning and meaning.role.startswith(GAINS)) and _varies(table, index):
            parts[index] = part
    parts_present = set(parts.values())
    return {index: part for index, part in parts.items() if parts_present >= set(FORMS[part])}


def _advice(table: Columns, parts: dict[int, str]) -> str:
    """A sentence on how to read the first complex reading among the `parts` in place of the table's first channel."""
    first = next(iter(parts))
    if parameter := parameter_in(table.sheet.names[first]):
        return (
            f"To read those instead, give --parameter {parameter.upper()}; for both, list them and their polarisations, "
            f"as in --parameter S21,{parameter.upper()} --polarization x,y."
        )
    read = [meaning for index in sorted(table.used) if (meaning := table.meanings[index]) and meaning.is_reading]
    column_of = {part: index for index, part in reversed(parts.items())}
    channel = read[0].role if read else "v"
    roles = {f"{channel}_{part}".removesuffix("_complex"): column_of[part] for part in FORMS[parts[first]]}
    return f"To read those instead, give {table.naming(roles)}; to add them, name their own component there."


def _overruled_titles(table: Columns) -> Iterator[Omission]:
    """What the title lines state and the result does not follow: a time convention, or a frequency."""
    if table.mapping.time_convention is None and states_minus_iwt(table.sheet):
        yield Omission(
            "the time convention exp(-iwt) that its titles state",
            "Give --time-convention -iwt if the readings have it, since the pattern is mirrored otherwise; else give +jwt.",
        )
    if table.find("frequency") in table.used and any(states_frequency(line) for _, line in table.sheet.remarks):
        rows = ~np.isnan(table.numbers(table.find("frequency") or 0))
        with suppress(InputError):
            in_column = np.asarray(table.frequencies(rows))
            stated = stated_frequencies(table.sheet, rows, given=())
            if (
                isinstance(stated, float)
                and not in_column.min() / _NOMINAL_FACTOR < stated < in_column.max() * _NOMINAL_FACTOR
            ):
                yield Omission(
                    f"the {stated / 1e9:g} GHz in its titles, since its column has {in_column.min() / 1e9:g} GHz",
                    "If the titles are right, check that column's unit, or ignore it with --columns frequency=.",
                )


def _overruled_options(table: Columns) -> Iterator[Omission]:
    """The options that the user gave and the file overrules: --angle-unit and --polarization."""
    mapping = table.mapping
    read = {index: meaning for index in table.used if (meaning := table.meanings[index])}
    # Complex readings may come from other files, whose phases needed the unit.
    is_needless = mapping.angle_unit not in table.needed_units and all(
        meaning.part != "complex" for meaning in read.values()
    )
    angles = {
        "_".join(filter(None, (meaning.role, meaning.part, mapping.angle_unit))): index
        for index, meaning in sorted(read.items())
        if meaning.unit in ANGLE and meaning.frequency is None
    }
    if mapping.angle_unit and is_needless and angles and not mapping.steps:
        yield Omission(
            f"--angle-unit {mapping.angle_unit}, since the file states another unit",
            f"If the file is wrong, give {table.naming(angles)} as well.",
        )
    channels = {
        meaning.role[1:] for meaning in table.meanings if meaning and meaning.is_reading and meaning.role[0] == "e"
    }
    wanted = parse_name(f"e{mapping.polarization}", is_complex=True)
    if channels and wanted and wanted.role[1:] not in channels and "v" not in table and not table.sheet.content:
        yield Omission(
            f"--polarization {mapping.polarization}, since the columns name the components {', '.join(sorted(channels))}",
            "If their names are wrong, give the right ones with --columns.",
        )
