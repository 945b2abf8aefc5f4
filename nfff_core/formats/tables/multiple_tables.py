"""A file that holds several tables: sheets of a workbook, tables in one text, structs, JSON objects or pages of an array.

Tables that complement each other, by component, polarisation, frequency or beam, are joined. One that holds again what an earlier one
holds, such as a background or a repeat, is named as unused, and --block picks it.
"""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.column_meanings import interpreted, mapping_within, parameter_in, with_stated_columns
from nfff_core.formats.tables.column_names import Meaning
from nfff_core.formats.tables.sheet import Omission, Sheet, joined
from nfff_core.formats.tables.title_lines import StatedUnits, stated_frequencies
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_SLOTS = {"complex": (0, 1), "file": (0, 1), "re": (0,), "mag": (0,), "im": (1,), "phase": (1,)}
"""A complex reading is two numbers, its slots 0 and 1. These are the slots that each part fills."""
_SETTINGS = ("frequency", "polarization", "beam")
_MOST_NAMED = 3
"""So many unused tables are named in a warning."""
_AUXILIARY = re.compile(r"(?<![a-z])(background|bg|noise|empty|ref|reference|cal|calibration)(?![a-z])", re.IGNORECASE)
"""A table of such a name is read only if no other holds its readings."""


@dataclass(frozen=True)
class Block:
    """One of a file's tables, with its `number` for --block and the words that name it, such as "the sheet 'Cross'"."""

    sheet: Sheet
    number: int
    label: str
    series: Hashable = None
    """Blocks of the same series continue each other, as under a repeated header, unless they have the same points."""


@dataclass(frozen=True)
class _Table:
    """A block with its columns' meanings. `sheet` is the block's, with further columns for what its comments state."""

    block: Block
    sheet: Sheet
    meanings: list[Meaning | None]
    is_chosen: bool
    """Whether --columns names readings in it."""

    @property
    def readings(self) -> dict[tuple[str, float | None, int], Meaning]:
        """The meaning of the column that fills each slot of a reading, by channel, the frequency in its title, and slot."""
        return {
            (meaning.role, meaning.frequency, slot): meaning
            for meaning in self.meanings
            if meaning and meaning.part
            for slot in _SLOTS[meaning.part]
        }

    @property
    def coordinates(self) -> dict[Meaning, Array]:
        """The columns that say where and how each row was measured, in the order of their roles."""
        columns = [
            (meaning, column)
            for meaning, column in zip(self.meanings, self.sheet.columns)
            if meaning and not meaning.part
        ]
        return dict(sorted(columns, key=lambda pair: pair[0].role))

    def has(self, role: str) -> bool:
        """Whether a column has that role. Frequencies in the columns' titles count as a column of them."""
        return any(
            meaning and (meaning.role == role or (role == "frequency" and meaning.frequency))
            for meaning in self.meanings
        )

    def with_column(self, title: str, meaning: Meaning, values: Array | float | str) -> "_Table":
        """The table with a further column, over which a single value is repeated."""
        column = np.broadcast_to(np.asarray(values, object if isinstance(values, str) else float), len(self.sheet))
        return replace(self, sheet=self.sheet.with_columns({title: column}), meanings=[*self.meanings, meaning])

    @property
    def settings(self) -> frozenset[Hashable]:
        """The distinct combinations of frequency, polarisation and beam among the rows."""
        return _distinct_rows([column for meaning, column in self.coordinates.items() if meaning.role in _SETTINGS])

    @property
    def points(self) -> frozenset[Hashable]:
        """The distinct positions among the rows."""
        return _distinct_rows([column for meaning, column in self.coordinates.items() if meaning.role not in _SETTINGS])


def _distinct_rows(columns: list[Array]) -> frozenset[Hashable]:
    return frozenset(zip(*(column.tolist() for column in columns)))


def merged_sheet(blocks: Sequence[Block], mapping: Mapping) -> Sheet:
    """The sheet of the block that --block picks, or else of the first block joined with all that complement it."""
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
    tables = [_interpreted_table(block, mapping) for block in blocks]
    with_readings = [table for table in tables if table.readings]
    if any(table.points for table in with_readings):
        # Readings against frequency alone, beside a scan, are a calibration or a reflection.
        with_readings = [table for table in with_readings if table.points or mapping.steps]
    candidates = _with_settings(with_readings, mapping) or tables
    most_rows = max(len(table.sheet) for table in candidates)
    candidates.sort(key=lambda table: (not table.is_chosen, _is_auxiliary(table, most_rows)))
    selected, rivals = _complements_and_rivals(candidates)
    sheet = _joined(selected) if len(selected) > 1 else selected[0].sheet
    considered = {table.block.number for table in candidates}
    rivals += [
        table
        for table in tables
        if table.block.number not in considered and _may_be_a_scan(table, len(selected[0].sheet))
    ]
    if not rivals:
        return sheet
    # Once the user has named the readings, tables that lack those names need no warning.
    if selected[0].is_chosen and not any(table.is_chosen or not any(table.sheet.names) for table in rivals):
        return replace(sheet, notes=(*sheet.notes, str(_omission_of_rivals(selected, rivals))))
    return replace(sheet, unused=(*sheet.unused, _omission_of_rivals(selected, rivals)))


def _is_auxiliary(table: _Table, most_rows: int) -> bool:
    """Whether a table is named as a background or the like, or is a few rows without names, as a preamble may have."""
    is_preamble = table.block.series is None and not table.sheet.names[0] and len(table.sheet) < most_rows / 2
    return is_preamble or bool(_AUXILIARY.search(table.block.label))


def _may_be_a_scan(table: _Table, rows: int) -> bool:
    """Whether a table that was not understood has no names, or as many `rows` as the scan and no reflection's name."""
    return not any(table.sheet.names) or (len(table.sheet) >= rows and not any(map(parameter_in, table.sheet.names)))


def _interpreted_table(block: Block, mapping: Mapping) -> _Table:
    """A block with its meanings. If --columns does not fit it, it has none, since the user must mean another block."""
    try:
        interpretation = interpreted(block.sheet, mapping_within(block.sheet, mapping))
    except InputError:
        return _Table(block, block.sheet, [None] * len(block.sheet.names), is_chosen=False)
    mapped = (interpretation.meanings[index] for index in interpretation.mapped)
    is_chosen = any(meaning and meaning.is_reading for meaning in mapped)
    sheet, meanings = with_stated_columns(block.sheet, interpretation.meanings, mapping)
    units = StatedUnits(block.sheet)
    return _Table(block, sheet, [meaning and units.completed(meaning) for meaning in meanings], is_chosen)


def _with_settings(tables: list[_Table], mapping: Mapping) -> list[_Table]:
    """The tables with a column for the frequency that their comments state, and for options that list a value for each table."""
    given = mapping.frequency or ()
    polarizations = (mapping.polarization or "").split(",")
    has_frequency_for_each = len(given) == len(tables) > 1
    has_polarization_for_each = len(polarizations) == len(tables) > 1 and "=" not in polarizations[0]
    completed = []
    for index, table in enumerate(tables):
        if not table.has("frequency"):
            supplied = given[index : index + 1] if has_frequency_for_each else given
            hertz = stated_frequencies(table.sheet, np.ones(len(table.sheet), bool), supplied)
            if hertz is None and has_frequency_for_each:
                hertz = supplied[0]
            if hertz is not None:
                table = table.with_column("frequency_hz", Meaning("frequency", unit="hz"), hertz)
        if has_polarization_for_each and table.has("v") and not table.has("polarization"):
            # The labels of a polarisation column take the given names in their sorted order.
            table = table.with_column("polarization", Meaning("polarization"), f"block{index:06}")
        completed.append(table)
    return completed


def _complements_and_rivals(tables: list[_Table]) -> tuple[list[_Table], list[_Table]]:
    """The tables that can be read together with the first, and the rivals, which repeat or do not match those."""
    first = tables[0]
    selected: list[_Table] = []
    rivals: list[_Table] = []
    forms = first.readings
    # The selected table that holds each reading at each setting, and the sets of points at which it has been read.
    holders: dict[Hashable, _Table] = {}
    covered: set[Hashable] = set()
    for table in tables:
        readings, settings, points = table.readings, table.settings, table.points
        keys = [(settings, reading) for reading in readings or [None]]
        earlier = next((holders[key] for key in keys if key in holders), None)
        continues = (
            earlier is not None
            and table.block.series is not None
            and table.block.series == earlier.block.series
            and not (points and (keys[0], points) in covered)
        )
        is_alike = set(table.coordinates) == set(first.coordinates) and all(
            forms.get(reading, meaning) == meaning for reading, meaning in readings.items()
        )
        if is_alike and (earlier is None or continues):
            selected.append(table)
            forms |= readings
            holders |= dict.fromkeys(keys, table)
            covered.add((keys[0], points))
        else:
            rivals.append(table)
    return selected, rivals


def _joined(tables: list[_Table]) -> Sheet:
    """The tables as one sheet: other readings of the same rows side by side, and all else below, empty where a column is absent."""
    if all(list(table.sheet.names) == list(tables[0].sheet.names) for table in tables):
        return _with_all_remarks(joined([table.sheet for table in tables]), tables)
    sheets: list[Sheet] = []
    open_rows: dict[Hashable, int] = {}
    title_of: dict[Meaning, str] = {}
    for table in tables:
        # Columns that hold the same are one, however each table spells their names.
        titles = [
            title_of.setdefault(meaning, title) if meaning else title
            for title, meaning in zip(table.sheet.names, table.meanings)
        ]
        rows = (len(table.sheet), *(tuple(column.tolist()) for column in table.coordinates.values()))
        beside = sheets[open_rows[rows]] if rows in open_rows else None
        present = set(beside.names if beside else ())
        if beside is None or present & {title_of[meaning] for meaning in table.readings.values()}:
            open_rows[rows] = len(sheets)
            sheets.append(replace(table.sheet, names=titles))
        else:
            added = {title: column for title, column in zip(titles, table.sheet.columns) if title not in present}
            sheets[open_rows[rows]] = beside.with_columns(added)
    return _with_all_remarks(joined(_with_all_columns(sheets)), tables)


def _with_all_columns(sheets: list[Sheet]) -> list[Sheet]:
    """The sheets with the same columns in the same order, filled with NaN where a sheet lacks a column."""
    titles = list(dict.fromkeys(title for sheet in sheets for title in sheet.names))
    filled = []
    for sheet in sheets:
        columns = dict(zip(sheet.names, sheet.columns))
        empty = np.full(len(sheet), np.nan)
        filled.append(replace(sheet, names=titles, columns=[columns.get(title, empty) for title in titles]))
    return filled


def _with_all_remarks(sheet: Sheet, tables: list[_Table]) -> Sheet:
    """The sheet with the remarks, notes and omissions of all the `tables`, each once."""
    return replace(
        sheet,
        remarks=list(dict.fromkeys(remark for table in tables for remark in table.sheet.remarks)),
        notes=tuple(dict.fromkeys(note for table in tables for note in table.sheet.notes)),
        unused=tuple(dict.fromkeys(omission for table in tables for omission in table.sheet.unused)),
    )


def _omission_of_rivals(selected: list[_Table], rivals: list[_Table]) -> Omission:
    """The omission of the `rivals`, with the options that read one instead or tell them apart."""
    labels = ", ".join(table.block.label for table in rivals[:_MOST_NAMED])
    more = f" and {len(rivals) - _MOST_NAMED:,} more" if len(rivals) > _MOST_NAMED else ""
    advice = f"The readings are from {selected[0].block.label}. To read {rivals[0].block.label}, give --block {rivals[0].block.number}."
    count = len(selected) + len(rivals)
    if count == 2 and rivals[0].has("v") and selected[0].has("v") and not selected[0].has("polarization"):
        advice += " If they are two polarisations, give both in their order, as in --polarization x,y."
    if not selected[0].has("frequency") and all(table.readings for table in rivals):
        advice += f" If they are at {count} frequencies, give --frequency with all of them between commas."
    return Omission(labels + more, advice)
