"""A file that holds several tables: sheets of a workbook, tables in one text, structs, JSON objects or pages of an array.

Tables that complement each other, by component, polarisation, frequency or beam, are joined. One that holds again what an earlier one
holds, such as a background or a repeat, is named as unused, and --block picks it.
"""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.meanings import interpreted, parameter_in, with_stated_columns, within
from nfff_core.formats.tables.names import Name
from nfff_core.formats.tables.remarks import StatedUnits, stated_frequencies
from nfff_core.formats.tables.sheet import Sheet, Unused, joined
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_SLOTS = {"complex": (0, 1), "file": (0, 1), "re": (0,), "mag": (0,), "im": (1,), "phase": (1,)}
"""A reading is two numbers. These are the ones that each part gives."""
_SETTINGS = ("frequency", "polarization", "beam")
_MOST_NAMED = 3
_AUXILIARY = re.compile(r"(?<![a-z])(background|bg|noise|empty|ref|reference|cal|calibration)(?![a-z])", re.IGNORECASE)
"""A table of such a name is read only if no other holds its readings."""


@dataclass(frozen=True)
class Block:
    """One of a file's tables, with its `number` for --block and the words that name it, such as "the sheet 'Cross'"."""

    sheet: Sheet
    number: int
    label: str
    series: Hashable = None
    """Blocks with the same one continue each other, as under a repeated header, unless they have the same points."""


@dataclass(frozen=True)
class _Table:
    block: Block
    sheet: Sheet
    meanings: list[Name | None]
    is_chosen: bool
    """Whether --columns names readings in it."""

    @property
    def readings(self) -> dict[tuple[str, float | None, int], Name]:
        """What gives each half of a reading, by its channel, its own frequency and its slot."""
        return {
            (name.role, name.frequency, slot): name
            for name in self.meanings
            if name and name.part
            for slot in _SLOTS[name.part]
        }

    @property
    def coordinates(self) -> dict[Name, Array]:
        """The columns that say where and how each row was measured, in the order of their roles."""
        columns = [(name, column) for name, column in zip(self.meanings, self.sheet.columns) if name and not name.part]
        return dict(sorted(columns, key=lambda pair: pair[0].role))

    def has(self, role: str) -> bool:
        return any(name and (name.role == role or (role == "frequency" and name.frequency)) for name in self.meanings)

    def with_column(self, title: str, name: Name, values: Array | float | str) -> "_Table":
        column = np.broadcast_to(np.asarray(values, object if isinstance(values, str) else float), len(self.sheet))
        return replace(self, sheet=self.sheet.with_columns({title: column}), meanings=[*self.meanings, name])

    def distinct(self, of_settings: bool) -> frozenset[Hashable]:
        """Its different frequencies, polarisations and beams, or else of its points."""
        columns = [one.tolist() for name, one in self.coordinates.items() if (name.role in _SETTINGS) == of_settings]
        return frozenset(zip(*columns))


def one_sheet(blocks: Sequence[Block], mapping: Mapping) -> Sheet:
    """The block that `mapping.block` picks, or else the first with all that complement it."""
    if len(blocks) == 1:
        sheet = blocks[0].sheet
        if mapping.block in (None, blocks[0].number) or mapping.steps:
            return sheet
        return sheet.leaving_out(f"--block {mapping.block}", "The file holds one table, which was read.")
    if mapping.block:
        for block in blocks:
            if block.number == mapping.block:
                return block.sheet
        raise InputError(f"There is no block {mapping.block}: the file has {max(block.number for block in blocks)}.")
    tables = [_table(block, mapping) for block in blocks]
    with_readings = [table for table in tables if table.readings]
    if any(table.distinct(of_settings=False) for table in with_readings):
        # Readings against frequency alone, beside a scan, are a calibration or a reflection.
        with_readings = [table for table in with_readings if table.distinct(of_settings=False) or mapping.steps]
    candidates = _with_settings(with_readings, mapping) or tables
    most_rows = max(len(table.sheet) for table in candidates)
    candidates.sort(key=lambda table: (not table.is_chosen, _is_auxiliary(table, most_rows)))
    kept, rivals = _sorted_out(candidates)
    sheet = _joined(kept) if len(kept) > 1 else kept[0].sheet
    considered = {table.block.number for table in candidates}
    rivals += [
        table for table in tables if table.block.number not in considered and _may_be_a_scan(table, len(kept[0].sheet))
    ]
    if not rivals:
        return sheet
    # Once the user has named the readings, tables that lack those names need no warning.
    if kept[0].is_chosen and not any(table.is_chosen or not any(table.sheet.names) for table in rivals):
        return replace(sheet, notes=(*sheet.notes, str(_unused(kept, rivals))))
    return replace(sheet, unused=(*sheet.unused, _unused(kept, rivals)))


def _is_auxiliary(table: _Table, most_rows: int) -> bool:
    """Whether it is named as a background or the like, or is a few rows without names, as a preamble may have."""
    is_preamble = table.block.series is None and not table.sheet.names[0] and len(table.sheet) < most_rows / 2
    return is_preamble or bool(_AUXILIARY.search(table.block.label))


def _may_be_a_scan(table: _Table, rows: int) -> bool:
    """Whether a table that was not understood has no names, or as many `rows` as the scan and no reflection's name."""
    return not any(table.sheet.names) or (len(table.sheet) >= rows and not any(map(parameter_in, table.sheet.names)))


def _table(block: Block, mapping: Mapping) -> _Table:
    """A block that the mapping does not fit has no meanings, since the user must mean another."""
    try:
        meanings = interpreted(block.sheet, within(block.sheet, mapping))
    except InputError:
        return _Table(block, block.sheet, [None] * len(block.sheet.names), False)
    is_chosen = any(name and name.is_reading for name in map(meanings.names.__getitem__, meanings.mapped))
    (sheet, names), units = with_stated_columns(block.sheet, meanings.names, mapping), StatedUnits(block.sheet)
    return _Table(block, sheet, [name and units.completed(name) for name in names], is_chosen)


def _with_settings(tables: list[_Table], mapping: Mapping) -> list[_Table]:
    """With a column for the frequency that each one's comments state, and for those settings that are given one a table."""
    given, turns = mapping.frequency or (), (mapping.polarization or "").split(",")
    is_each_given = len(given) == len(tables) > 1
    completed = []
    for index, table in enumerate(tables):
        if not table.has("frequency"):
            own = given[index : index + 1] if is_each_given else given
            stated = stated_frequencies(table.sheet, np.ones(len(table.sheet), bool), own)
            if (hertz := own[0] if stated is None and is_each_given else stated) is not None:
                table = table.with_column("frequency_hz", Name("frequency", unit="hz"), hertz)
        if len(turns) == len(tables) > 1 and "=" not in turns[0] and table.has("v") and not table.has("polarization"):
            # The labels of a polarisation column take the given names in their sorted order.
            table = table.with_column("polarization", Name("polarization"), f"block{index:06}")
        completed.append(table)
    return completed


def _sorted_out(tables: list[_Table]) -> tuple[list[_Table], list[_Table]]:
    """Those that can be read together, from the first on, and their rivals."""
    first, kept, rivals = tables[0], list[_Table](), list[_Table]()
    forms, holders, points_of = first.readings, dict[Hashable, _Table](), set[Hashable]()
    for table in tables:
        readings, settings, points = (
            table.readings,
            table.distinct(of_settings=True),
            table.distinct(of_settings=False),
        )
        keys = [(settings, reading) for reading in readings or [None]]
        earlier = next((holders[key] for key in keys if key in holders), None)
        continues = (
            earlier is not None
            and table.block.series is not None
            and table.block.series == earlier.block.series
            and not (points and (keys[0], points) in points_of)
        )
        is_alike = set(table.coordinates) == set(first.coordinates) and all(
            forms.get(reading, name) == name for reading, name in readings.items()
        )
        if is_alike and (earlier is None or continues):
            kept.append(table)
            forms |= readings
            holders |= dict.fromkeys(keys, table)
            points_of.add((keys[0], points))
        else:
            rivals.append(table)
    return kept, rivals


def _joined(tables: list[_Table]) -> Sheet:
    """Other readings of the same rows go side by side, and all else one below the other, empty where a column is absent."""
    if all(list(table.sheet.names) == list(tables[0].sheet.names) for table in tables):
        return _with_all_remarks(joined([table.sheet for table in tables]), tables)
    sheets, open_rows, title_of = list[Sheet](), dict[Hashable, int](), dict[Name, str]()
    for table in tables:
        # Columns that hold the same are one, however each table spells their names.
        titles = [
            title_of.setdefault(name, title) if name else title
            for title, name in zip(table.sheet.names, table.meanings)
        ]
        rows = (len(table.sheet), *(tuple(column.tolist()) for column in table.coordinates.values()))
        beside = sheets[open_rows[rows]] if rows in open_rows else None
        present = set(beside.names if beside else ())
        if beside is None or present & {title_of[name] for name in table.readings.values()}:
            open_rows[rows] = len(sheets)
            sheets.append(replace(table.sheet, names=titles))
        else:
            added = {title: column for title, column in zip(titles, table.sheet.columns) if title not in present}
            sheets[open_rows[rows]] = beside.with_columns(added)
    titles, filled = list(dict.fromkeys(title for sheet in sheets for title in sheet.names)), []
    for sheet in sheets:
        columns, empty = dict(zip(sheet.names, sheet.columns)), np.full(len(sheet), np.nan)
        filled.append(replace(sheet, names=titles, columns=[columns.get(title, empty) for title in titles]))
    return _with_all_remarks(joined(filled), tables)


def _with_all_remarks(sheet: Sheet, tables: list[_Table]) -> Sheet:
    return replace(
        sheet,
        remarks=list(dict.fromkeys(remark for table in tables for remark in table.sheet.remarks)),
        notes=tuple(dict.fromkeys(note for table in tables for note in table.sheet.notes)),
        unused=tuple(dict.fromkeys(part for table in tables for part in table.sheet.unused)),
    )


def _unused(kept: list[_Table], rivals: list[_Table]) -> Unused:
    """The `rivals`, with the options that read one instead or tell them apart."""
    labels = ", ".join(table.block.label for table in rivals[:_MOST_NAMED])
    more = f" and {len(rivals) - _MOST_NAMED:,} more" if len(rivals) > _MOST_NAMED else ""
    advice = f"The readings are from {kept[0].block.label}. To read {rivals[0].block.label}, give --block {rivals[0].block.number}."
    count = len(kept) + len(rivals)
    if count == 2 and rivals[0].has("v") and kept[0].has("v") and not kept[0].has("polarization"):
        advice += " If they are two polarisations, give both in their order, as in --polarization x,y."
    if not kept[0].has("frequency") and all(table.readings for table in rivals):
        advice += f" If they are at {count} frequencies, give --frequency with all of them between commas."
    return Unused(labels + more, advice)
