"""Named columns, which is what every reader makes of its file.

All in a file that bears on the result is used, or named as unused. A reader hands on every column, and names whatever else it
leaves out with `Sheet.leaving_out`. `Columns` turns those, and each column of readings that nothing asked for, into warnings.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError, MissingFrequencyError


@dataclass(frozen=True)
class Omission:
    """A part of a file that bears on the result and is not in it."""

    what: str
    """The part, as in "the ground plane that the listing states"."""
    advice: str
    """A sentence on how to have it used, or on what follows from its absence."""

    def __str__(self) -> str:
        return f"Not used: {self.what}. {self.advice}"


@dataclass(frozen=True)
class Sheet:
    """A file's content as columns of equal length, each under the name that the file or its reader gives it."""

    names: Sequence[str]
    columns: Sequence[Array]
    """One array for each name: real, complex or text. A missing number is NaN."""
    lines: Callable[[], Array]
    """A function that gives each row's line in the file. Counting lines is slow, and mostly only a refusal needs them."""
    remarks: Sequence[tuple[int, str]] = ()
    """The titles and comments, with their line numbers."""
    content: str | None = None
    """Either "scan" or "pattern", if the format says which."""
    decimal: str = "."
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    attrs: dict[str, str] = field(default_factory=dict)
    """The attributes of the pattern that the sheet becomes."""
    shape: tuple[int, ...] = ()
    """The shape of the arrays that the columns came from, without the axes whose coordinates the file gives."""
    about: str = ""
    """What the file holds, for a refusal, where the columns' names do not tell all."""
    far_field: "Sheet | None" = None
    """The pattern of a file that holds a scan as well."""
    is_far_by_convention: bool = False
    """Whether its format holds a far field unless the user gives a distance."""
    frame: tuple[float, ...] | None = None
    """The origin and the three axes, in a simulator's global frame, of the frame that the rows are in."""
    placed: "Callable[[], Sheet] | None" = None
    """A function that gives the same scan in that global frame."""
    unused: tuple[Omission, ...] = ()

    def __len__(self) -> int:
        return len(self.columns[0])

    def with_columns(self, added: dict[str, Array]) -> Self:
        return replace(self, names=[*self.names, *added], columns=[*self.columns, *added.values()])

    def leaving_out(self, what: str, advice: str) -> Self:
        """The sheet, with a further `Omission` that names a part of its file."""
        return replace(self, unused=(*self.unused, Omission(what, advice)))

    def rows(self, selection: Array | slice) -> Self:
        """The sheet with only the rows that a mask, indices or a slice select."""
        return replace(
            self, columns=[column[selection] for column in self.columns], lines=lambda: self.lines()[selection]
        )


def sheet_of(columns: dict[str, Any], lines: Array, content: str | None) -> Sheet:
    """A sheet with a row for each of the file's `lines`. A single value among the `columns` is repeated."""
    return Sheet(
        list(columns),
        [np.broadcast_to(values, lines.shape) for values in columns.values()],
        lambda: lines,
        content=content,
    )


def numbered(names: Sequence[str], columns: Sequence[Array]) -> Sheet:
    """A sheet from a source that has no lines, where a row's number stands for its line."""
    return Sheet(names, columns, lambda: np.arange(1, len(columns[0]) + 1))


def joined(sheets: Sequence[Sheet]) -> Sheet:
    """Sheets with the same columns, one below the other, with the warnings and omissions of all."""
    if any(list(sheet.names) != list(sheets[0].names) for sheet in sheets):
        raise InputError(
            "Its blocks hold different kinds of data. Export them to separate files, or pick one with --block."
        )
    columns = [np.concatenate(parts) for parts in zip(*(sheet.columns for sheet in sheets))]
    return replace(
        sheets[0],
        columns=columns,
        lines=lambda: np.concatenate([sheet.lines() for sheet in sheets]),
        warnings=tuple(dict.fromkeys(warning for sheet in sheets for warning in sheet.warnings)),
        unused=tuple(dict.fromkeys(omission for sheet in sheets for omission in sheet.unused)),
    )


def stacked_by_frequency(blocks: Sequence[Sheet], stated: Sequence[float | None], mapping: Mapping) -> Sheet:
    """The blocks of a file as one sheet with a frequency column. `stated` has each block's frequency in hertz, or None."""
    chosen, warnings = choose_blocks(stated, mapping)
    sheets = [
        blocks[index].with_columns({"frequency_hz": np.full(len(blocks[index]), hertz)})
        for index, hertz in chosen.items()
    ]
    stack = joined(sheets)
    return replace(stack, warnings=(*stack.warnings, *warnings))


def choose_blocks(stated: Sequence[float | None], mapping: Mapping) -> tuple[dict[int, float], list[str]]:
    """The frequency of each block to read, by its index, with one block at each; and a warning if that leaves some out.

    `stated` has each block's frequency in hertz, or None where --frequency has to supply it.
    """
    count = len(stated)
    given = mapping.frequency or ()
    if not count:
        raise InputError("It holds no data. Export it again.")
    if (mapping.block or 1) > count:
        raise InputError(f"There is no block {mapping.block}: the file has {count}.")
    indices = [mapping.block - 1] if mapping.block else list(range(count))
    frequencies = [stated[index] for index in indices]
    if None in frequencies:
        several = f", with one value between commas for each of its {count} blocks" if len(indices) > 1 else ""
        if not given:
            raise MissingFrequencyError(
                f"The frequency is missing: this file does not state it. Give --frequency{several}."
            )
        if len(given) not in (1, len(indices)):
            raise InputError(
                f"{len(given)} frequencies are given for {len(indices)} blocks. Give --frequency{several or ' once'}."
            )
        supplied = np.resize(given, len(indices)).tolist()
        frequencies = [
            from_file if from_file is not None else from_option for from_file, from_option in zip(frequencies, supplied)
        ]
    first_block_at: dict[float, int] = {}
    for index, frequency in zip(indices, frequencies):
        first_block_at.setdefault(float(frequency or 0), index)
    warning = (
        f"The file has {count} blocks, and only the first at each frequency was read. Pick another with --block N"
        + (f", or give all {count} frequencies between commas." if None in stated else ".")
    )
    chosen = {index: frequency for frequency, index in first_block_at.items()}
    leaves_some_out = len(first_block_at) < len(indices)
    return chosen, [warning] if leaves_some_out else []
