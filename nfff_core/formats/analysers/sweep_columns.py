"""The readings of the files that a table lists, as further columns of that table."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from nfff_core.formats.analysers import touchstone, trace_csv
from nfff_core.formats.analysers.sweep import AnalyserSweep
from nfff_core.formats.files import Files
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.cells import texts
from nfff_core.formats.tables.column_meanings import meanings_of
from nfff_core.formats.tables.polarizations import COMPONENTS
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.text import decode
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.limits import require_memory

_SAME_FREQUENCY = 1e-7
"""The relative difference that allows for one sweep being saved with fewer digits than another."""
_BYTES_PER_READING = 80.0
"""The memory for a complex reading, with the copies that are made of it on the way to a scan."""
_MOST_SCATTER_DB = -10
"""Repeated readings that scatter by more than this, against their means, are more than a receiver's noise."""


def file_columns(sheet: Sheet, mapping: Mapping) -> list[tuple[int, list[str]]]:
    """The index and the cells of each column that names files. A table with readings of its own has none."""
    meanings = [
        (index, meaning) for index, meaning in enumerate(meanings_of(sheet, mapping)) if meaning and meaning.part
    ]
    if any(meaning.part != "file" and meaning.is_of_scans for _, meaning in meanings):
        return []
    return [(index, texts(sheet.columns[index]).tolist()) for index, meaning in meanings if meaning.part == "file"]


def _files_by_channel(sheet: Sheet, mapping: Mapping) -> dict[str, list[str]]:
    """The file of each row, for each channel."""
    if not (columns := file_columns(sheet, mapping)):
        return {}
    roles = [meaning and meaning.role for meaning in meanings_of(sheet, mapping)]
    listed = {str(roles[index]): cells for index, cells in columns}
    if len(listed) < len(columns):
        first, second = (index + 1 for index, _ in columns[:2])
        raise InputError(
            f"Both columns {first} and {second} name files. Say which polarisation each holds, as in --columns "
            f"file=,file_x={first},file_y={second}, or pick one with --columns file={first}."
        )
    return listed


def with_readings(sheet: Sheet, mapping: Mapping, find: Callable[[Sequence[str]], Files], where: str) -> Sheet:
    """The sheet with a column for each channel and frequency of the files that it lists.

    `find` gives those of the names that exist, and `where` says where it has looked.
    """
    if not (listed := _files_by_channel(sheet, mapping)):
        return sheet
    parameters = (mapping.parameter or "s21").split(",")
    all_names = [name for names in listed.values() for name in names]
    channels = [channel for role in listed for channel in _channels(role, parameters, mapping)]
    files = find([name for name in all_names if name])
    lines = np.tile(sheet.lines(), len(listed))
    _require_all(all_names, lines, files, where)
    first = _read_sweep(all_names[0], files[all_names[0]](), parameters, mapping)
    require_memory(
        _BYTES_PER_READING * len(all_names) * first.values.size,
        "This scan",
        len(all_names),
        "files",
        "Save fewer frequencies in each.",
    )
    sweeps = [first, *(_read_sweep(name, files[name](), parameters, mapping) for name in all_names[1:])]
    frequencies = _common_frequencies(all_names, sweeps)
    # From (role and row, parameter, frequency) to (channel, frequency, row).
    values = np.array([sweep.values for sweep in sweeps]).reshape(len(listed), len(sheet), *first.values.shape)
    values = np.moveaxis(values, 1, -1).reshape(len(channels), len(frequencies), len(sheet))
    added = {
        f"{channel} {hertz:.15g} Hz": column
        for channel, columns in zip(channels, values)
        for hertz, column in zip(frequencies, columns)
    }
    notes, warnings = _averaging_messages(sweeps, values)
    return replace(
        sheet.with_columns(added),
        notes=(*sheet.notes, *notes, *dict.fromkeys(sweep.note for sweep in sweeps if sweep.note)),
        warnings=(*sheet.warnings, *warnings, *_listed_twice(all_names, lines)),
    )


def _channels(role: str, parameters: list[str], mapping: Mapping) -> list[str]:
    """The channel of each parameter. Several are the ports of a probe with two polarisations."""
    components = (mapping.polarization or "").split(",")
    if len(parameters) == 1:
        return [role]
    if role != "v" or len(set(components) & set(COMPONENTS)) != len(parameters) or len(components) != len(parameters):
        raise InputError(
            "Several parameters need one file column, and a polarisation for each, as in --polarization x,y."
        )
    return [f"e{component}" for component in components]


def _require_all(names: list[str], lines: Array, files: Files, where: str) -> None:
    """Refuse a table that lists a file which is not among the `files`, naming its line."""
    missing = [index for index, name in enumerate(names) if name not in files]
    if not missing:
        return
    name, line = names[missing[0]], lines[missing[0]]
    if not name:
        raise InputError(f"Line {line} names no file. Name one, or remove the line.")
    if len(missing) > 1:
        raise InputError(
            f"'{name}', on line {line}, is not {where}, nor are {len(missing) - 1:,} more of the {len(names):,} that are "
            "listed. Add those files in the folders that the table names, or remove their lines."
        )
    raise InputError(f"'{name}', on line {line}, is not {where}. Add that file, or remove the line.")


def _read_sweep(name: str, data: bytes, parameters: list[str], mapping: Mapping) -> AnalyserSweep:
    """The sweep in one file, Touchstone or CSV. A refusal begins with the file's name."""
    try:
        text = decode(data)
    except InputError:
        raise InputError(
            f"'{name}' is no Touchstone or CSV file, since it is not text. Save or copy it again."
        ) from None
    try:
        if touchstone.is_named(name):
            return touchstone.read(name, text, parameters)
        return trace_csv.read(text, parameters, mapping)
    except InputError as error:
        raise InputError(f"'{name}' {error}") from None


def _common_frequencies(names: list[str], sweeps: list[AnalyserSweep]) -> Array:
    """The frequencies that most files have. A file that has others, or that stops short, is refused by name."""
    counts = Counter(sweep.frequencies.tobytes() for sweep in sweeps)
    usual = max(counts, key=lambda key: (counts[key], len(key)))
    reference = np.frombuffer(usual)
    most_end_their_lines = sum(sweep.ends_its_line for sweep in sweeps) > len(sweeps) / 2

    def band(frequencies: Array) -> str:
        return f"{frequencies.size} frequencies from {frequencies[0] / 1e9:.9g} to {frequencies[-1] / 1e9:.9g} GHz"

    for name, sweep in zip(names, sweeps):
        hertz = sweep.frequencies
        if hertz.tobytes() != usual and (
            hertz.size != reference.size or np.abs(hertz / reference - 1).max() > _SAME_FREQUENCY
        ):
            raise InputError(
                f"'{name}' has {band(hertz)}, and the other files have {band(reference)}. It is truncated or from another "
                "sweep; measure that point again, or leave it out."
            )
        if most_end_their_lines and sweep.ends_short:
            raise InputError(
                f"'{name}' is truncated: unlike the other files, it stops within a line. Save or copy it again."
            )
    return reference


def _averaging_messages(sweeps: list[AnalyserSweep], values: Array) -> tuple[list[str], list[str]]:
    """A note if rows at one frequency were averaged, and a warning if they disagree."""
    fullest = max(sweeps, key=lambda sweep: sweep.rows)
    if fullest.rows == fullest.frequencies.size:
        return [], []
    note = f"A file has {fullest.rows} rows at {fullest.frequencies.size} frequencies; those at one frequency were averaged."
    if fullest.frequencies.size == 1:
        note = f"The sweeps have zero span, so each file's {fullest.rows} rows were averaged."
    scatter = sum(sweep.scatter for sweep in sweeps)
    power = np.nansum(np.abs(values) ** 2)
    if not scatter > power * 10 ** (_MOST_SCATTER_DB / 10):
        return [note], []
    return [note], [
        f"A file's readings at one frequency were averaged, and they hold only {power / (power + scatter):.0%} of their power "
        "in common. If the probe moved during a sweep, put the readings in a table with a row for each position."
    ]


def _listed_twice(names: list[str], lines: Array) -> list[str]:
    """A warning if a file is listed more than once."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if not repeated:
        return []
    first, second, *_ = (line for name, line in zip(names, lines) if name == repeated[0])
    more = f", as are {len(repeated) - 1:,} more files" if repeated[1:] else ""
    where = f"on line {first}" if first == second else f"on lines {first} and {second}"
    return [f"'{repeated[0]}' is listed twice, {where}{more}. One sweep is one reading; correct the table."]
