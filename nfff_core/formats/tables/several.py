"""A file that holds several tables: sheets of a workbook, tables in one text, structs, JSON objects or pages of an array.

Tables that complement each other, by component, polarisation or frequency, are joined. One that holds again what an earlier one
holds, such as a background or a repeat, is named as unused, and --block picks it.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.meanings import interpreted
from nfff_core.formats.tables.names import Name
from nfff_core.formats.tables.remarks import stated_frequencies
from nfff_core.formats.tables.sheet import Sheet, Unused, joined
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_SLOTS = {"complex": (0, 1), "file": (0, 1), "re": (0,), "mag": (0,), "im": (1,), "phase": (1,)}
"""A reading is two numbers. These are the ones that each part gives."""
_SETTINGS = ("frequency", "polarization")
_MOST_NAMED = 3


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
    def readings(self) -> dict[tuple[str, float | None, int], str]:
        """The title of each half of a reading, by its channel, its own frequency and its slot."""
        return {
            (name.role, name.frequency, slot): title
            for title, name in zip(self.sheet.names, self.meanings)
            if name and name.part
            for slot in _SLOTS[name.part]
        }

    @property
    def coordinates(self) -> dict[str, Array]:
        """By title, the columns that say where and how each row was measured."""
        return {
            self.sheet.names[i]: self.sheet.columns[i] for i, name in enumerate(self.meanings) if name and not name.part
        }

    def has(self, role: str) -> bool:
        return any(name and (name.role == role or (role == "frequency" and name.frequency)) for name in self.meanings)

    def with_column(self, title: str, name: Name, values: Array | float | str) -> "_Table":
        column = np.broadcast_to(np.asarray(values, object if isinstance(values, str) else float), len(self.sheet))
        return replace(self, sheet=self.sheet.with_columns({title: column}), meanings=[*self.meanings, name])

    def fingerprint(self, of_settings: bool) -> tuple[Hashable, ...]:
        """Of its frequencies and polarisations, or else of its points."""
        columns = [
            (name.role, column)
            for name, column in zip(self.meanings, self.sheet.columns)
            if name and not name.part and (name.role in _SETTINGS) == of_settings
        ]
        held = frozenset if of_settings else tuple
        return tuple((role, hash(held(column.tolist()))) for role, column in sorted(columns, key=lambda pair: pair[0]))


def one_sheet(blocks: Sequence[Block], mapping: Mapping) -> Sheet:
    """The block that `mapping.block` picks, or else the first with all that complement it."""
    if len(blocks) == 1:
        return blocks[0].sheet
    if mapping.block:
        for block in blocks:
            if block.number == mapping.block:
                return block.sheet
        raise InputError(f"There is no block {mapping.block}: the file has {max(block.number for block in blocks)}.")
    tables = [_table(block, mapping) for block in blocks]
    with_readings = [table for table in tables if table.readings]
    candidates = _with_settings(sorted(with_readings, key=lambda table: not table.is_chosen), mapping) or tables
    kept, rivals = _sorted_out(candidates)
    sheet = _joined(kept) if len(kept) > 1 else kept[0].sheet
    # Once the user has chosen the readings, their rivals need no mention. A table of unknown columns may be a rival too.
    rivals = [table for table in rivals if table.is_chosen or not kept[0].is_chosen]
    rivals += [
        table for table in tables if with_readings and not table.readings and len(table.sheet) >= len(kept[0].sheet)
    ]
    return replace(sheet, unused=(*sheet.unused, _unused(kept, rivals))) if rivals else sheet


def _table(block: Block, mapping: Mapping) -> _Table:
    """A block that lacks a column which the mapping names has no meanings, since the user must mean another."""
    try:
        meanings = interpreted(block.sheet, mapping)
    except InputError:
        return _Table(block, block.sheet, [None] * len(block.sheet.names), False)
    is_chosen = any(name and name.is_reading for name in map(meanings.names.__getitem__, meanings.mapped))
    return _Table(block, block.sheet, meanings.names, is_chosen)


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
    titles, holders, points_of = first.readings, dict[Hashable, _Table](), set[Hashable]()
    for table in tables:
        readings, settings, points = table.readings, table.fingerprint(True), table.fingerprint(False)
        keys = [(settings, reading) for reading in readings or [None]]
        earlier = next((holders[key] for key in keys if key in holders), None)
        continues = (
            earlier is not None
            and table.block.series is not None
            and table.block.series == earlier.block.series
            and not (points and (keys[0], points) in points_of)
        )
        is_alike = set(table.coordinates) == set(first.coordinates) and all(
            titles.get(reading, title) == title for reading, title in readings.items()
        )
        if is_alike and (earlier is None or continues):
            kept.append(table)
            titles |= readings
            holders |= dict.fromkeys(keys, table)
            points_of.add((keys[0], points))
        else:
            rivals.append(table)
    return kept, rivals


def _joined(tables: list[_Table]) -> Sheet:
    """Other readings of the same rows go side by side, and all else one below the other, empty where a column is absent."""
    if all(list(table.sheet.names) == list(tables[0].sheet.names) for table in tables):
        return _with_all_remarks(joined([table.sheet for table in tables]), tables)
    sheets, open_rows = list[Sheet](), dict[Hashable, int]()
    for table in tables:
        rows = (
            len(table.sheet),
            *((title, hash(tuple(one.tolist()))) for title, one in sorted(table.coordinates.items())),
        )
        beside = sheets[open_rows[rows]] if rows in open_rows else None
        if beside is None or set(table.readings.values()) & set(beside.names):
            open_rows[rows] = len(sheets)
            sheets.append(table.sheet)
        else:
            present = set(beside.names)
            added = {title: one for title, one in zip(table.sheet.names, table.sheet.columns) if title not in present}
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
    if count == 2 and kept[0].has("v") and not kept[0].has("polarization"):
        advice += " If they are two polarisations, give both in their order, as in --polarization x,y."
    if not kept[0].has("frequency"):
        advice += f" If they are at {count} frequencies, give --frequency with all of them between commas."
    return Unused(labels + more, advice)
