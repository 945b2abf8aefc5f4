"""One position's readings against frequency, whichever format they came in."""

import statistics
from dataclasses import dataclass
from typing import Self

import numpy as np

from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_MOST_JOINS = 0.25
"""The share of its rows at which a segmented sweep may repeat a frequency. More come from frequencies that lost digits."""
_TAIL_CHARACTERS, _TAIL_LINES = 3000, 6
"""How much of a file's end is searched for a last number that was cut short."""


@dataclass(frozen=True)
class AnalyserSweep:
    """The S-parameters in one file of a network analyser, with the signs by which a truncated file is noticed."""

    frequencies: Array
    """The frequencies in hertz, rising and without repeats."""
    values: Array
    """The wanted S-parameters, on (parameter, frequency)."""
    ends_its_line: bool
    """Whether the file's last line has its line end."""
    ends_short: bool
    """Whether the file stops in a number with fewer decimals than those at the ends of the lines before."""
    rows: int
    """The number of rows before those at one frequency were averaged."""
    scatter: float = 0.0
    """The summed power by which readings at one frequency differ from their mean, which is what `values` holds."""
    note: str = ""
    """A note on the file for the user, such as that it holds no phase."""

    @classmethod
    def of(cls, frequencies: Array, values: Array, text: str, note: str = "") -> Self:
        """The sweep of a file's rows in any order, and its `text`.

        Repeats of a frequency are averaged, and a row at 0 Hz is left out.
        """
        if not 0 <= frequencies.min() <= frequencies.max() < np.inf or not frequencies.any():
            raise InputError("is damaged: its frequencies are not all positive numbers. Save or copy it again.")
        if not frequencies.all():
            frequencies, values = frequencies[frequencies > 0], values[:, frequencies > 0]
        rows = frequencies.size
        scatter = 0.0
        if rows > 1 and not (frequencies[1:] > frequencies[:-1]).all():
            frequencies, values, scatter = _averaged(frequencies, values)
        ends_its_line = text.rstrip(" \t").endswith("\n")
        ends_short = not ends_its_line and _has_short_last_number(text)
        return cls(
            frequencies,
            values,
            ends_its_line=ends_its_line,
            ends_short=ends_short,
            rows=rows,
            scatter=scatter,
            note=note,
        )


def _has_short_last_number(text: str) -> bool:
    """Whether the last line has fewer characters after its last decimal point than the lines before it typically have."""
    lines = text[-_TAIL_CHARACTERS:].strip().split("\n")[-_TAIL_LINES:]
    *before, last = [len(line.rpartition(".")[2]) for line in lines]
    return last < statistics.median_low(before or [0])


def _averaged(frequencies: Array, values: Array) -> tuple[Array, Array, float]:
    """The distinct frequencies, the mean readings at each, and the scatter about those."""
    distinct, index_of, counts = np.unique(frequencies, return_inverse=True, return_counts=True)
    if distinct.size > 1 and np.count_nonzero(np.diff(frequencies) == 0) > _MOST_JOINS * frequencies.size:
        raise InputError(
            f"has only {distinct.size} different frequencies in {frequencies.size} rows, as when a spreadsheet has rounded "
            "them. Use the file as the analyser saved it."
        )
    means = np.add.reduceat(values[:, np.argsort(index_of)], np.cumsum(counts) - counts, axis=1) / counts
    return distinct, means, float(np.nansum(np.abs(values - means[:, index_of]) ** 2 / counts[index_of]))


def ports_of(parameter: str) -> tuple[int, int]:
    """The receiving and the driven port of a parameter such as s21 or s10_2."""
    first, second = parameter[1:].split("_") if "_" in parameter else (parameter[1], parameter[2:])
    return int(first), int(second)
