"""An error budget: a result's errors as fields and as levels, and their table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from nfff_core.model.basics import Array, amplitude_db
from nfff_core.model.terms import MOST_RIPPLE_DB, TERMS

TOTAL = "Root sum of squares"
SIMULATED, REVEALED, ENTERED, ABSENT, UNASSESSED = (
    "simulated",
    "from the data",
    "entered",
    "does not arise",
    "not assessed",
)
LEVELS = np.arange(-100.0, 1, 2.5)
"""Of the pattern, in dB, at which a term's error is kept."""


def coverage(freedom: Array | float = 24) -> Array:
    """Student's factor for a 95 % interval at those degrees of freedom: the first terms of its series in their inverse."""
    inverse = 1 / np.maximum(freedom, 2)
    return 1.96 + 2.4 * inverse + 3.3 * inverse**2


def ratio_of(db: float) -> float:
    """An error over its signal, from a few dB plus or minus, or from its level."""
    return 10 ** (db / 20) - 1 if 0 <= db <= MOST_RIPPLE_DB else 10 ** (-abs(db) / 20)


class Row(NamedTuple):
    """One term of a budget. Each error is a ratio to the signal where it stands; NaN if the term was not assessed."""

    label: str
    basis: str
    at_peak: float
    at_level: float

    @property
    def is_drawn(self) -> bool:
        return self.basis not in (ABSENT, UNASSESSED)

    def cells(self) -> tuple[str, ...]:
        return self.label, self.basis, *(_in_words(one) if self.is_drawn else "" for one in self[2:])


def _in_words(ratio: float) -> str:
    decibels = amplitude_db(1 + ratio)
    size = "under 0.001 dB" if decibels < 0.001 else f"±{decibels:.3f} dB"
    return f"{size} ({amplitude_db(ratio):.0f} dB)" if ratio > 1e-8 else size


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
    bases: tuple[str, ...]
    profiles: Array
    """(terms, 1 + levels): the RMS error over the peak field, at the peak and where the pattern has each of `LEVELS`."""

    def rows(self, level: float, entered: dict[str, float]) -> list[Row]:
        """The budget, with its total last. An entered level is below the peak, and a few dB scale with the signal."""
        signal, rows = 10 ** (level / 20), []
        for name, label in TERMS.items():
            if name in entered:
                size = ratio_of(entered[name])
                rows.append(Row(label, ENTERED, size, size if 0 <= entered[name] <= MOST_RIPPLE_DB else size / signal))
            elif name in self.terms:
                peak, *others = self.profiles[index := self.terms.index(name)].tolist()
                rows.append(Row(label, self.bases[index], peak, float(np.interp(level, LEVELS, others)) / signal))
            else:
                rows.append(Row(label, UNASSESSED, np.nan, np.nan))
        count = sum(row.basis != UNASSESSED for row in rows)
        total = np.sqrt(np.nansum(np.array([row[2:] for row in rows]) ** 2, axis=0))
        return [*rows, Row(TOTAL, f"{count} of {len(rows)} terms", *total.tolist())]

    def to_dataset(self) -> xr.Dataset:
        return xr.Dataset(
            {
                "fields": (("field", "kind", "mode"), self.fields),
                "example": ("field", self.example),
                "draws": ("random_term", np.array(self.draws, int)),
                "basis": ("term", list(self.bases)),
                "profile": (("term", "level"), self.profiles),
            },
            {"term": list(self.terms)},
        )

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> Self:
        terms, bases = (tuple(map(str, data[name].values)) for name in ("term", "basis"))
        return cls(
            data.fields.values,
            data.example.values,
            tuple(data.draws.values.tolist()),
            terms,
            bases,
            data.profile.values,
        )


def budget_header(level: float) -> tuple[str, ...]:
    """The titles of a budget's columns, for a side lobe at `level` dB."""
    return "Term", "Basis", "At the peak", f"At {level:g} dB"


def budget_text(rows: list[Row], level: float) -> list[str]:
    """A budget as aligned lines of text. The terms that were not assessed share the last line."""
    table = [budget_header(level), *(row.cells() for row in rows if row.basis != UNASSESSED)]
    missing = "; ".join(row.label.lower() for row in rows if row.basis == UNASSESSED)
    return [*aligned(table), f"Not assessed: {missing}"] if missing else aligned(table)


def aligned(table: Sequence[Sequence[str]]) -> list[str]:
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
