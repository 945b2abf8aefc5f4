"""Positions for readings that have none, from the grid's steps and the order in which it was scanned."""

import re
from dataclasses import dataclass, replace
from math import prod

import numpy as np
import pandas as pd

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.cells import is_complex
from nfff_core.formats.tables.meanings import is_matrix, meanings_of
from nfff_core.formats.tables.sheet import Sheet, stacked
from nfff_core.geometry.recognise import TooFewSamplesError
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.units import ANGLE, LENGTH, parse_quantity

_ANGLES, _LENGTHS = ("theta", "phi", "azimuth", "elevation"), ("x", "y", "z", "r", "rho")
_FORMS = "Give each axis as x=STEP, x=COUNT*STEP or x=FIRST:STEP:LAST, the fastest first, as in x=21*12mm,y=21*12mm."


@dataclass(frozen=True)
class _Axis:
    """In metres or degrees. Without a `first`, lengths are centred on zero and angles start from it."""

    name: str
    step: float
    count: int | None = None
    first: float | None = None

    @property
    def title(self) -> str:
        return f"{self.name}_{'deg' if self.name in _ANGLES else 'm'}"

    def at(self, index: Array, count: int) -> Array:
        usual = 0.0 if self.name in _ANGLES else -self.step * (count - 1) / 2
        return (usual if self.first is None else self.first) + self.step * index


def with_steps(sheet: Sheet, mapping: Mapping) -> Sheet:
    """The sheet with a column for each axis of `mapping.steps`. Further grids in it are blocks, such as frequencies."""
    parts = (mapping.steps or "").split(",")
    axes = [_axis(part, mapping) for part in parts if part != "serpentine"]
    if not axes or len({axis.name for axis in axes}) < len(axes):
        raise InputError(f"--steps needs each axis once. {_FORMS}")
    sheet = _listed(sheet, axes)
    meanings = meanings_of(sheet, mapping)
    for name in {axis.name for axis in axes} & {name.role for name in meanings if name}:
        raise InputError(
            f"--steps gives {name}, and the file has that column. Leave it out, or ignore it with --columns {name}=."
        )
    keys = [
        column for column, name in zip(sheet.columns, meanings) if name and name.role in ("frequency", "polarization")
    ]
    rows = pd.Series(np.arange(len(sheet)))
    order = rows.groupby([*map(pd.Series, keys)], dropna=False).cumcount().to_numpy() if keys else rows.to_numpy()
    counts = _counts(axes, sheet, int(order.max()) + 1)
    index = list(np.unravel_index(order % prod(counts), counts, order="F"))
    if "serpentine" in parts:
        index[0] = np.where(order % prod(counts) // counts[0] % 2, counts[0] - 1 - index[0], index[0])
    sheet = sheet.with_columns({axis.title: axis.at(at, count) for axis, at, count in zip(axes, index, counts)})
    if order.max() < prod(counts):
        return sheet
    blocks = [sheet.rows(order // prod(counts) == number) for number in range(order.max() // prod(counts) + 1)]
    return stacked(blocks, [None] * len(blocks), mapping)


def _axis(text: str, mapping: Mapping) -> _Axis:
    found = re.fullmatch(r"(\w+)=(?:(\d{1,9})\*|([^:*]+):)?([^:*]+)(?(3):([^:*]+))", text)
    if not found or found[1] not in (*_ANGLES, *_LENGTHS):
        raise InputError(f"--steps: cannot read '{text}'. {_FORMS} The axes are {', '.join((*_LENGTHS, *_ANGLES))}.")
    units, bare = (ANGLE, mapping.angle_unit or "deg") if found[1] in _ANGLES else (LENGTH, mapping.length_unit or "m")
    bare = next(iter(re.findall("[a-z]+$", text)), bare)
    first, step, last = (
        None if one is None else parse_quantity(one if one[-1].isalpha() else one + bare, units, "--steps")
        for one in found.group(3, 4, 5)
    )
    count = found[2] and int(found[2])
    if step and first is not None and last is not None:
        count = round((last - first) / step) + 1 if abs((last - first) / step) < 1e9 else 0
        count = count if abs(first + (count - 1) * step - last) < 0.01 * abs(step) else 0
    if not step or not np.isfinite(step) or (count is not None and int(count) < 1):
        raise InputError(f"--steps: '{text}' does not make a whole number of steps. {_FORMS}")
    return _Axis(found[1], step, None if count is None else int(count), first)


def _listed(sheet: Sheet, axes: list[_Axis]) -> Sheet:
    """A matrix of text as one column, with the first axis along each of its lines."""
    width = len(sheet.names)
    count = axes[0].count
    fits = count == width and (len(sheet) < prod(axis.count or 1 for axis in axes) or is_matrix(sheet))
    if any(sheet.names) or sheet.shape or not (fits if count else is_matrix(sheet)):
        return sheet
    column, lines = np.stack(sheet.columns, axis=1).ravel(), sheet.lines
    shape = () if axes[-1].count else (width, len(sheet))
    return replace(
        sheet, names=["v" * is_complex(column)], columns=[column], lines=lambda: np.repeat(lines(), width), shape=shape
    )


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
