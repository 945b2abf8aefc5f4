"""An error budget: a result's errors as fields and as levels, and their table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from nfff_core.model.basics import Array, amplitude_db
from nfff_core.model.margins import LEVELS, OF_AN_RMS_ERROR
from nfff_core.model.terms import MOST_RIPPLE_DB, TERMS

TOTAL = "Root sum of squares (95 %)"
# The bases of a budget's terms, which say where each term's size comes from.
SIMULATED = "simulated"
REVEALED = "from the data"
ENTERED = "entered"
ABSENT = "does not arise"
UNASSESSED = "not assessed"
_LEAST_DB = 0.001
"""The last digit of a budget. A term below it is nothing."""
_LEAST_RATIO = 1e-8
"""An error below -160 dB is rounding, and its level is not given."""
_MOST_NAMED = 2
"""The names of more terms than this do not fit on a line."""


def coverage(freedom: Array | float = 24) -> Array:
    """Student's factor for a 95 % interval at those degrees of freedom: the first terms of its series in their inverse."""
    inverse = 1 / np.maximum(freedom, 2)
    return 1.96 + 2.4 * inverse + 3.3 * inverse**2


def is_proportional(db: float) -> bool:
    """Whether an error is a few dB plus or minus, which scale with the signal, and not a level below the peak."""
    return 0 <= db <= MOST_RIPPLE_DB


def ratio_of(db: float) -> float:
    """An error over its signal, from a few dB plus or minus, or from its level."""
    return 10 ** (db / 20) - 1 if is_proportional(db) else 10 ** (-abs(db) / 20)


class Row(NamedTuple):
    """One term of a budget. Each 95 % limit is a ratio to the signal where it stands; NaN if the term was not assessed."""

    label: str
    basis: str
    at_peak: float
    at_level: float

    @property
    def is_drawn(self) -> bool:
        """Whether the term has a size, for a bar or a cell."""
        return self.basis not in (ABSENT, UNASSESSED)

    @property
    def is_negligible(self) -> bool:
        """Whether the term does not arise, or is below the last digit in both columns. One that was entered never is."""
        largest = max(self.at_peak, self.at_level)
        return self.basis == ABSENT or (self.basis != ENTERED and bool(amplitude_db(1 + largest) < _LEAST_DB))

    def cells(self) -> tuple[str, ...]:
        """The texts under `budget_header`."""
        if not self.is_drawn:
            return self.label, self.basis, "", ""
        return self.label, self.basis, _in_words(self.at_peak), _in_words(self.at_level)


def _in_words(ratio: float) -> str:
    """An error's `ratio` to its signal, as dB plus or minus and as a level."""
    decibels = amplitude_db(1 + ratio)
    size = f"under {_LEAST_DB} dB" if decibels < _LEAST_DB else f"±{decibels:.3f} dB"
    return f"{size} ({amplitude_db(ratio):.0f} dB)" if ratio > _LEAST_RATIO else size


@dataclass(frozen=True, eq=False)
class ErrorFields:
    """The errors that were stated for one frequency, each sent through its solve."""

    fields: Array
    """Coefficients (fields, 2, modes). One outcome of all simulated errors is their sum with real standard normal weights."""
    example: Array
    """One realisation, as the weights of those fields."""
    draws: tuple[int, ...]
    """How many fields, in turn, are realisations of each random term. Those after them are exact."""
    terms: tuple[str, ...]
    """The keys in `TERMS` of those that are assessed."""
    bases: tuple[str, ...]
    """For each of the `terms`, where its size comes from, such as `SIMULATED`."""
    profiles: Array
    """The RMS error (terms, 1 + levels) over the peak field, at the peak and where the pattern has each of `LEVELS`."""
    unforeseen: Array
    """What the simulated errors add to the estimate from the scan, in the form of a row of `profiles`."""

    def rows(self, level: float, entered: dict[str, float]) -> list[Row]:
        """The budget at 95 %, with its total last. An entered term adds in squares to what else is known of it."""
        signal = 10 ** (level / 20)
        rows = []
        for name, label in TERMS.items():
            basis, sizes = UNASSESSED, np.full(2, np.nan)
            if name in self.terms:
                index = self.terms.index(name)
                at_peak, *at_levels = OF_AN_RMS_ERROR * self.profiles[index]
                basis = self.bases[index]
                sizes = np.array([at_peak, np.interp(level, LEVELS, at_levels) / signal])
            if name in entered:
                # An error at a fixed level below the peak is a larger share of a side lobe.
                growth = 1 if is_proportional(entered[name]) else 1 / signal
                stated = ratio_of(entered[name]) * np.array([1, growth])
                basis = ENTERED
                sizes = np.hypot(np.nan_to_num(sizes), stated)
            rows.append(Row(label, basis, *sizes.tolist()))
        count = sum(row.basis != UNASSESSED for row in rows)
        total = np.sqrt(np.nansum(np.array([(row.at_peak, row.at_level) for row in rows]) ** 2, axis=0))
        return [*rows, Row(TOTAL, f"{count} of {len(rows)} terms", *total.tolist())]

    def to_dataset(self) -> xr.Dataset:
        """These errors as a solution's file stores them."""
        return xr.Dataset(
            {
                "fields": (("field", "kind", "mode"), self.fields),
                "example": ("field", self.example),
                "draws": ("random_term", np.array(self.draws, int)),
                "basis": ("term", list(self.bases)),
                "profile": (("term", "level"), self.profiles),
                "unforeseen": ("level", self.unforeseen),
            },
            {"term": list(self.terms)},
        )

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> Self:
        """The errors that `to_dataset` stored. An older file lacks `unforeseen`, which is then taken as all that was simulated."""
        terms, bases = (tuple(map(str, data[name].values)) for name in ("term", "basis"))
        simulated = np.linalg.norm(data.profile.values[np.array(bases) == SIMULATED], axis=0)
        return cls(
            data.fields.values,
            data.example.values,
            tuple(data.draws.values.tolist()),
            terms,
            bases,
            data.profile.values,
            data.unforeseen.values if "unforeseen" in data else simulated,
        )


def budget_header(level: float) -> tuple[str, ...]:
    """The titles of a budget's columns, for a side lobe at `level` dB."""
    return "Term", "Basis", "At the peak", f"At {level:g} dB"


def budget_text(rows: list[Row], level: float, verbose: bool = True) -> list[str]:
    """A budget as aligned lines of text. The terms that were not assessed share the last line.

    Unless `verbose`, the terms that are nothing are left out, and a long list of those not assessed gives way to its count.
    """
    *terms, total = rows
    shown = [term for term in terms if term.basis != UNASSESSED and (verbose or not term.is_negligible)]
    lines = aligned([budget_header(level), *(row.cells() for row in (*shown, total))])
    unassessed = [term.label.lower() for term in terms if term.basis == UNASSESSED]
    if not unassessed:
        return lines
    if verbose or len(unassessed) <= _MOST_NAMED:
        return [*lines, f"Not assessed: {'; '.join(unassessed)}"]
    return [*lines, f"Not assessed: {len(unassessed)} terms, which a report or nfff uncertainty --verbose lists"]


def aligned(table: Sequence[Sequence[str]]) -> list[str]:
    """The rows of a `table` as lines, with each column as wide as its longest text."""
    widths = [max(map(len, column)) for column in zip(*table)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def band(size: Array, total: Array, along: Array, freedom: Array | float = 24) -> tuple[Array, Array]:
    """The 95 % limits of a field's length, from its error's mean square in `total` and `along` the field.

    The rest of the error can only lengthen a field, which matters in a null.
    """
    across = np.maximum(total - along, 0)
    bias = np.sqrt(size**2 + across) - size
    spread = coverage(freedom) * np.sqrt(along + 0.5 * bias**2)
    return np.maximum(size - bias - spread, 0), np.maximum(size - bias + spread, size)
