"""A table of a scan's files and their positions, from the files' names."""

from dataclasses import replace
from itertools import islice, product
from math import prod

import numpy as np

from nfff_core.formats.analysers.file_sets import LABEL_COLUMN, MOST_SETS, grouped, labels_of, notes_on_sets
from nfff_core.formats.analysers.name_fields import (
    EXAMPLE,
    NameFields,
    is_axis,
    number_in,
    pattern_fields,
    spelt_fields,
)
from nfff_core.formats.analysers.numbered_files import in_natural_order, placed_by_numbers, series_of
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.column_names import parse_name
from nfff_core.formats.tables.sheet import Sheet, joined, numbered
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_NEARLY_FULL_SHARE = 0.88
"""A grid with at least this share of its files was meant to be full. A round scan fills 0.79 of its square."""
_MOST_REMEASURED = 0.3
"""The share of a scan's points that tie scans may visit again."""
_SAME_AREA = 0.1
"""Sets of files whose bounds agree within this share of their extent cover one surface, though at other points."""
_MOST_NAMED = 3
"""A message names at most this many stray or missing files."""


def placed_by_names(names: list[str], mapping: Mapping) -> Sheet:
    """A row for each file, with the positions that its name holds, or those of its number on the grid of `mapping.steps`."""
    names = in_natural_order(names)
    fields = None
    if mapping.names:
        fields = pattern_fields(names, mapping.names)
    elif not mapping.steps:
        fields = spelt_fields(names)
    if fields is None and not mapping.steps:
        raise InputError(
            f"Its {len(names):,} files, such as '{names[0]}', do not say where each was measured. List them in a "
            f"table with a file column, give the pattern of their names, {EXAMPLE}, or give the grid's --steps."
        )
    fitting = series_of(names) if fields is None else list(fields.spans)
    strays = in_natural_order(set(names) - set(fitting))
    expected = f"the pattern {mapping.names}" if mapping.names else f"that of '{fitting[0]}'"
    listed = ", ".join(f"'{name}'" for name in strays[:_MOST_NAMED])
    if len(strays) > _MOST_NAMED:
        listed += f" and {len(strays) - _MOST_NAMED:,} more"
    try:
        sheet = _on_steps(fitting, fields, mapping) if fields is None or mapping.steps else _at_fields(fields, mapping)
    except InputError as error:
        raise InputError(f"{error} Left out, as not fitting {expected}: {listed}." if strays else str(error)) from None
    if not strays:
        return sheet
    return sheet.leaving_out(
        f"{listed}, whose {'names do' if strays[1:] else 'name does'} not fit {expected}",
        "Rename any that belongs to the scan, and move the others elsewhere.",
    )


def _columns(fields: NameFields) -> dict[str, Array]:
    """A column of the files' names, and one for each field: numbers for a coordinate, and else text."""
    columns = {"file": np.array(list(fields.spans), object)}
    for title, cells in zip(fields.titles, zip(*map(fields.cells, fields.spans))):
        numbers = {cell: number_in(cell) for cell in set(cells)} if is_axis(title) else None
        columns[title] = np.array([numbers[cell] for cell in cells]) if numbers else np.array(cells, object)
    return columns


def _names_polarization(titles: list[str]) -> bool:
    return any(meaning and meaning.role == "polarization" for meaning in map(parse_name, titles))


def _on_steps(names: list[str], fields: NameFields | None, mapping: Mapping) -> Sheet:
    """The files on the grid of --steps, which each value of the pattern's fields, or else each set of files, fills once."""
    titles = [title for title in fields.titles if parse_name(title)] if fields else []
    if fields is None or not titles:
        return placed_by_numbers(names, mapping)
    columns = _columns(fields)
    groups: dict[tuple[object, ...], list[str]] = {}
    for name, *key in zip(names, *(columns[title] for title in titles)):
        groups.setdefault(tuple(key), []).append(name)
    if _names_polarization(titles):
        mapping = replace(mapping, polarization=None)
    sheets = []
    for place, group in groups.items():
        sheet = placed_by_numbers(group, mapping)
        sheets.append(
            sheet.with_columns(
                {title: np.full(len(sheet), value, columns[title].dtype) for title, value in zip(titles, place)}
            )
        )
    return joined(sheets)


def _at_fields(fields: NameFields, mapping: Mapping) -> Sheet:
    """The files at the positions in their names, with a column that tells sets of files apart if they share positions."""
    columns = _columns(fields)
    names = list(fields.spans)
    position_columns = [columns[title].tolist() for title in fields.titles if parse_name(title)]
    positions = list(zip(*position_columns)) or [()] * len(names)
    _require_units(fields, mapping)
    labels = _set_labels(fields, positions, mapping)
    shown = max(range(len(names)), key=lambda row: len(names[row]))
    position = ", ".join(f"{title} = {columns[title][shown]}" for title in fields.titles)
    notes = [f"The positions are from the files' names: '{names[shown]}' has {position}."]
    if not _names_polarization(fields.titles):
        notes += notes_on_sets(grouped(names, labels), mapping)
        if len(set(labels)) > 1:
            columns[LABEL_COLUMN] = np.array(labels, object)
    elif len(set(labels)) > 1:
        first, second = list(dict(zip(labels, names)).values())[:2]
        raise InputError(
            f"The pattern {fields.source} does not tell apart files such as '{first}' and '{second}', which share positions. "
            "Spell out the part that picks those that you want, or give it a field such as {z_mm} or {run}."
        )
    warnings = _missing_file_warnings(fields, labels)
    if repeats := len(names) - len(set(zip(positions, labels))):
        notes.append(f"{repeats:,} of the files are at the position of an earlier one.")
    return replace(numbered(list(columns), list(columns.values())), notes=tuple(notes), warnings=tuple(warnings))


def _require_units(fields: NameFields, mapping: Mapping) -> None:
    """Refuse integers without a unit for x, y or z, since they may as well count the steps."""
    bare = [index for index, title in enumerate(fields.titles) if title in ("x", "y", "z")]
    if bare and not mapping.length_unit and all(fields.cells(name)[bare[0]].isdecimal() for name in fields.spans):
        raise InputError(
            f"The numbers in names such as '{next(reversed(fields.spans))}' have no unit. If they are lengths, give "
            "--length-unit. If they count the steps, give the grid's --steps, as in --steps x=21*12mm,y=21*12mm."
        )


def _set_labels(fields: NameFields, positions: list[tuple[object, ...]], mapping: Mapping) -> list[str]:
    """The label of each file's set. There are several if files share positions, or several polarisations are given for one port."""
    distinct = len(set(positions))
    one_set = [""] * len(positions)
    asks_for_sets = "," in (mapping.polarization or "") and "," not in (mapping.parameter or "")
    asks_for_sets &= not _names_polarization(fields.titles)
    remainders = [fields.filled(name, [" "] * len(fields.titles)).rpartition(".")[0] for name in fields.spans]
    # Where the names also hold a count or a time, and only a few points were measured again, no number marks a set.
    numbers = len(set(remainders)) <= MOST_SETS or len(positions) > (1 + _MOST_REMEASURED) * distinct or asks_for_sets
    labels = labels_of(remainders, most_values=min(MOST_SETS, max(2, distinct // 2)), numbers=numbers)
    if len(set(labels)) > MOST_SETS:
        labels = labels_of([text[: text.rfind("/") + 1] for text in remainders])
    if not 1 < len(set(labels)) <= MOST_SETS:
        return one_set
    if asks_for_sets or len(set(zip(positions, labels))) > distinct:
        return labels
    return labels if not _names_polarization(fields.titles) and _cover_one_area(positions, labels) else one_set


def _cover_one_area(positions: list[tuple[object, ...]], labels: list[str]) -> bool:
    """Whether all sets have the same bounds, as two polarisations do whose names hold the positions that the scanner read back."""
    points = np.array([[cell for cell in position if isinstance(cell, float)] for position in positions])
    sets = [points[np.array(labels) == label] for label in set(labels)]
    bounds = np.array([(set_points.min(axis=0), set_points.max(axis=0)) for set_points in sets])
    return bool(points.size and (np.ptp(bounds, axis=0) <= _SAME_AREA * np.ptp(points, axis=0)).all())


def _missing_file_warnings(fields: NameFields, labels: list[str]) -> list[str]:
    """A warning that names the files which a nearly full grid lacks."""
    field_indices = [index for index, title in enumerate(fields.titles) if parse_name(title)]
    cells = [fields.cells(name) for name in fields.spans]
    present = {(label, *(row[index] for index in field_indices)) for label, row in zip(labels, cells)}
    example_of = dict(zip(labels, fields.spans))
    levels = [list(example_of), *(list(dict.fromkeys(row[index] for row in cells)) for index in field_indices)]
    count = prod(map(len, levels))
    if not _NEARLY_FULL_SHARE * count <= len(present) < count:
        return []
    names = []
    for label, *place in islice((key for key in product(*levels) if key not in present), _MOST_NAMED):
        row = dict(enumerate(fields.cells(example_of[label]))) | dict(zip(field_indices, place))
        names.append(f"'{fields.filled(example_of[label], list(row.values()))}'")
    return [
        f"{count - len(present):,} of the grid's {count:,} files are missing, such as {', '.join(names)}. Add or measure them."
    ]
