"""The columns that nothing asked for, named so that no part of a table is dropped without a word."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from nfff_core.formats.tables.cells import is_complex
from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.meanings import FORMS, parameter_in
from nfff_core.formats.tables.names import GAINS, Name, parse_name, part_in
from nfff_core.formats.tables.remarks import planned_options, stated_frequencies, states_frequency, states_minus_iwt
from nfff_core.formats.tables.sheet import Unused
from nfff_core.model.errors import InputError
from nfff_core.model.units import ANGLE

_OF_THE_ROWS = ("frequency", "polarization", "valid", "pol_x", "pol_y", "pol_z")
"""Roles that make a row's reading another reading, or none, wherever they vary."""
_MOST_NAMED = 6
_NOMINAL = 1.05
"""A title may round the frequency of the readings by that factor."""


def name_leftovers(table: Columns) -> None:
    """Once a scan or pattern is built, add to the table's warnings what bears on it and went unused.

    What only may bear on it goes to the notes: a second set of coordinates, a lone magnitude such as a total, or other
    readings once the user has chosen among them.
    """
    unread = {index: name for index, name in enumerate(table.meanings) if index not in table.used}
    has_chosen = any(name and name.is_reading for name in map(table.meanings.__getitem__, table.mapped))
    doubts, second_set = [*_of_titles(table), *_of_options(table)], _second_set(table, unread)
    if second_set and not has_chosen:
        doubts.append(Unused(f"the readings in {_titles(table, list(second_set))}", _advice(table, second_set)))
    known = [index for index, name in unread.items() if name and name.part != "file" and _varies(table, index)]
    named = set() if has_chosen else set(second_set)
    for index in known:
        if index in table.mapped or getattr(unread[index], "role", "") in _OF_THE_ROWS:
            advice = "All rows were read alike. If it sets some apart, save those in a file of their own."
            doubts.append(Unused(f"the column {table.label(index)}", advice))
            named.add(index)
    table.warnings += map(str, doubts[:_MOST_NAMED])
    if others := sorted({*known, *second_set} - named):
        table.note(f"The result does not use {_titles(table, others)}.")
    if flags := planned_options(table.sheet):
        table.note(f"These points were planned for a transformation with {flags}.")


def _titles(table: Columns, indices: list[int]) -> str:
    more = f" and {len(indices) - _MOST_NAMED:,} more columns" if len(indices) > _MOST_NAMED else ""
    return ", ".join(map(table.label, indices[:_MOST_NAMED])) + more


def _varies(table: Columns, index: int) -> bool:
    column = table.sheet.columns[index]
    return bool(((column != column[0]) & ~pd.isna(column)).any())


def _second_set(table: Columns, unread: dict[int, Name | None]) -> dict[int, str]:
    """The parts, by column, of whole complex readings that were not read. Reflections and reverse paths are no such readings."""
    parts = {}
    for index, name in unread.items():
        title, column = table.sheet.names[index], table.sheet.columns[index]
        parameter = parameter_in(title)
        if parameter and (table.mapping.parameter or parameter[1] == parameter[2] or parameter == "s12"):
            continue
        part = name.part if name else "complex" if is_complex(column) else part_in(title)
        if part in FORMS and not (name and name.role.startswith(GAINS)) and _varies(table, index):
            parts[index] = part
    held = set(parts.values())
    return {index: part for index, part in parts.items() if held >= set(FORMS[part])}


def _advice(table: Columns, parts: dict[int, str]) -> str:
    """How to read the first whole reading among the `parts` in place of the table's first channel."""
    first = next(iter(parts))
    if parameter := parameter_in(table.sheet.names[first]):
        return (
            f"To read those instead, give --parameter {parameter.upper()}; for both, list them and their polarisations, "
            f"as in --parameter S21,{parameter.upper()} --polarization x,y."
        )
    read = [name for index in sorted(table.used) if (name := table.meanings[index]) and name.is_reading]
    column_of = {part: index for index, part in reversed(parts.items())}
    channel = read[0].role if read else "v"
    roles = {f"{channel}_{part}".removesuffix("_complex"): column_of[part] for part in FORMS[parts[first]]}
    return f"To read those instead, give {table.naming(roles)}; to add them, name their own component there."


def _of_titles(table: Columns) -> Iterator[Unused]:
    """What the titles state, and the result does not follow."""
    if table.mapping.time_convention is None and states_minus_iwt(table.sheet):
        yield Unused(
            "the time convention exp(-iwt) that its titles state",
            "Give --time-convention -iwt if the readings have it, since the pattern is mirrored otherwise; else give +jwt.",
        )
    if table.find("frequency") in table.used and any(states_frequency(line) for _, line in table.sheet.remarks):
        rows = ~np.isnan(table.numbers(table.find("frequency") or 0))
        with suppress(InputError):
            held, stated = np.asarray(table.frequencies(rows)), stated_frequencies(table.sheet, rows, ())
            if isinstance(stated, float) and not held.min() / _NOMINAL < stated < held.max() * _NOMINAL:
                yield Unused(
                    f"the {stated / 1e9:g} GHz in its titles, since its column has {held.min() / 1e9:g} GHz",
                    "If the titles are right, check that column's unit, or ignore it with --columns frequency=.",
                )


def _of_options(table: Columns) -> Iterator[Unused]:
    """What the user gave, and the file overrules."""
    mapping = table.mapping
    read = {index: name for index in table.used if (name := table.meanings[index])}
    # Complex readings may come from other files, whose phases needed the unit.
    is_needless = mapping.angle_unit not in table.needed_units and all(name.part != "complex" for name in read.values())
    angles = {
        "_".join(filter(None, (name.role, name.part, mapping.angle_unit))): index
        for index, name in sorted(read.items())
        if name.unit in ANGLE and name.frequency is None
    }
    if mapping.angle_unit and is_needless and angles and not mapping.steps:
        yield Unused(
            f"--angle-unit {mapping.angle_unit}, since the file states another unit",
            f"If the file is wrong, give {table.naming(angles)} as well.",
        )
    channels = {name.role[1:] for name in table.meanings if name and name.is_reading and name.role[0] == "e"}
    wanted = parse_name(f"e{mapping.polarization}", True)
    if channels and wanted and wanted.role[1:] not in channels and "v" not in table and not table.sheet.content:
        yield Unused(
            f"--polarization {mapping.polarization}, since the columns name the components {', '.join(sorted(channels))}",
            "If their names are wrong, give the right ones with --columns.",
        )
