"""Positions for readings that have none, from the grid's steps and the order in which it was scanned."""

import re
from dataclasses import dataclass, replace
from math import prod

import numpy as np
import pandas as pd

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.cells import is_complex
from nfff_core.formats.tables.column_meanings import is_matrix, meanings_of
from nfff_core.formats.tables.sheet import Sheet, stacked_by_frequency
from nfff_core.geometry.recognise import TooFewSamplesError
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.units import ANGLE, LENGTH, parse_quantity

_ANGLES = ("theta", "phi", "azimuth", "elevation")
_LENGTHS = ("x", "y", "z", "r", "rho")
_MOST_STEPS = 1e9
"""No axis has more steps than this, and the count of an infinite range could not be rounded."""
_END_TOLERANCE = 0.01
"""The share of a step by which a range's last value, typed with few digits, may miss the grid."""
_FORMS = "Give each axis as x=STEP, x=COUNT*STEP or x=FIRST:STEP:LAST, the fastest first, as in x=21*12mm,y=21*12mm."


@dataclass(frozen=True)
class _Axis:
    """One axis of --steps, in metres or degrees. Without a `first` value, lengths are centred on zero and angles start from it."""

    name: str
    step: float
    count: int | None = None
    first: float | None = None

    @property
    def title(self) -> str:
        return f"{self.name}_{'deg' if self.name in _ANGLES else 'm'}"

    def at(self, index: Array, count: int) -> Array:
        """The coordinate at each `index`, on an axis of `count` points."""
        default_first = 0.0 if self.name in _ANGLES else -self.step * (count - 1) / 2
        return (default_first if self.first is None else self.first) + self.step * index


def with_steps(sheet: Sheet, mapping: Mapping) -> Sheet:
    """The sheet with a column for each axis of `mapping.steps`. Further grids in it are blocks, such as frequencies."""
    parts = (mapping.steps or "").split(",")
    axes = [_parsed_axis(part, mapping) for part in parts if part != "serpentine"]
    if not axes or len({axis.name for axis in axes}) < len(axes):
        raise InputError(f"--steps needs each axis once. {_FORMS}")
    sheet = _flattened(sheet, axes)
    meanings = meanings_of(sheet, mapping)
    if duplicates := {axis.name for axis in axes} & {meaning.role for meaning in meanings if meaning}:
        name = next(iter(duplicates))
        raise InputError(
            f"--steps gives {name}, and the file has that column. Leave it out, or ignore it with --columns {name}=."
        )
    keys = [
        column
        for column, meaning in zip(sheet.columns, meanings)
        if meaning and meaning.role in ("frequency", "polarization")
    ]
    rows = pd.Series(np.arange(len(sheet)))
    # Each frequency and polarisation goes through the grid by itself, so the rows are counted within each.
    order = rows.groupby([*map(pd.Series, keys)], dropna=False).cumcount().to_numpy() if keys else rows.to_numpy()
    counts = _counts(axes, sheet, int(order.max()) + 1)
    grid_size = prod(counts)
    index = list(np.unravel_index(order % grid_size, counts, order="F"))
    if "serpentine" in parts:
        is_return_line = order % grid_size // counts[0] % 2 == 1
        index[0] = np.where(is_return_line, counts[0] - 1 - index[0], index[0])
    sheet = sheet.with_columns(
        {axis.title: axis.at(indices, count) for axis, indices, count in zip(axes, index, counts)}
    )
    if order.max() < grid_size:
        return sheet
    blocks = [sheet.rows(order // grid_size == number) for number in range(order.max() // grid_size + 1)]
    return stacked_by_frequency(blocks, [None] * len(blocks), mapping)


def _parsed_axis(text: str, mapping: Mapping) -> _Axis:
    """The axis that one part of --steps describes, such as x=21*12mm."""
    match = re.fullmatch(r"(\w+)=(?:(\d{1,9})\*|([^:*]+):)?([^:*]+)(?(3):([^:*]+))", text)
    if not match or match[1] not in (*_ANGLES, *_LENGTHS):
        raise InputError(f"--steps: cannot read '{text}'. {_FORMS} The axes are {', '.join((*_LENGTHS, *_ANGLES))}.")
    if match[1] in _ANGLES:
        units, default_unit = ANGLE, mapping.angle_unit or "deg"
    else:
        units, default_unit = LENGTH, mapping.length_unit or "m"
    # A unit at the end, as in x=-120:12:120mm, holds for each number that has none.
    default_unit = next(iter(re.findall("[a-z]+$", text)), default_unit)
    first, step, last = (
        None
        if quantity is None
        else parse_quantity(quantity if quantity[-1].isalpha() else quantity + default_unit, units, "--steps")
        for quantity in match.group(3, 4, 5)
    )
    count = match[2] and int(match[2])
    if step and first is not None and last is not None:
        count = round((last - first) / step) + 1 if abs((last - first) / step) < _MOST_STEPS else 0
        count = count if abs(first + (count - 1) * step - last) < _END_TOLERANCE * abs(step) else 0
    if not step or not np.isfinite(step) or (count is not None and int(count) < 1):
        raise InputError(f"--steps: '{text}' does not make a whole number of steps. {_FORMS}")
    return _Axis(match[1], step, None if count is None else int(count), first)


def _flattened(sheet: Sheet, axes: list[_Axis]) -> Sheet:
    """A sheet that is a matrix of readings as one column, with the first axis along each of its lines; any other sheet as it is."""
    width = len(sheet.names)
    count = axes[0].count
    fits = count == width and (len(sheet) < prod(axis.count or 1 for axis in axes) or is_matrix(sheet))
    if any(sheet.names) or sheet.shape or not (fits if count else is_matrix(sheet)):
        return sheet
    column = np.stack(sheet.columns, axis=1).ravel()
    lines = sheet.lines
    shape = () if axes[-1].count else (width, len(sheet))
    name = "v" if is_complex(column) else ""
    return replace(sheet, names=[name], columns=[column], lines=lambda: np.repeat(lines(), width), shape=shape)


def _counts(axes: list[_Axis], sheet: Sheet, rows: int) -> list[int]:
    """The points along each axis: as given, from the arrays' shape, or for one axis from the number of `rows`."""
    counts = [axis.count for axis in axes]
    if len(sheet.shape) >= len(axes) > 1:
        if any(count not in (None, size) for count, size in zip(counts, sheet.shape)):
            raise InputError(f"--steps has other counts than the arrays. {sheet.about} Name their axes in that order.")
        return list(sheet.shape[: len(axes)])
    if counts.count(None) > 1:
        raise InputError(f"The {rows:,} rows do not say how many points each line has. {_FORMS}")
    known = prod(count for count in counts if count)
    if rows % known:
        raise TooFewSamplesError(
            f"--steps makes lines or grids of {known:,} points, and the {rows:,} rows are no whole number of those. "
            "Check the counts; if the scan was aborted, remove its last, partial line."
        )
    return [count or rows // known for count in counts]
