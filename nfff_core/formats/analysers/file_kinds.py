"""Which of many files are an analyser's sweeps, and which are tables that list them."""

import re
from collections import Counter
from collections.abc import Callable
from functools import cache
from math import ceil

from nfff_core.formats.analysers import touchstone, trace_csv
from nfff_core.formats.files import Files
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.text import decode
from nfff_core.model.errors import InputError

TEXT_SUFFIXES = (".csv", ".txt", ".tsv", ".dat")
MOST_TABLES = 20_000
"""The limit for one folder or zip. A table takes some 10 ms to open, where an analyser's file takes under 1 ms."""
_HEAD_BYTES = 16_000
"""The number of bytes at the start of a file by which its kind is told."""
_FEWEST_POSITIONS = 4
"""Fewer CSV files make no grid, so each is a table of its own."""
_SAMPLED_FILES = 5
"""So many files are looked into, in each group whose names differ in numbers alone."""
_LISTS_FILES = re.compile(r"\.(?:s\d{1,2}p|ts|csv|txt|tsv|dat)\b|file|path", re.IGNORECASE)


def sweeps_among(files: Files, mapping: Mapping) -> list[str]:
    """The names of the Touchstone files, or of the analyser's CSV files if those are more. A damaged file counts by its name."""
    touchstones = [name for name in files if touchstone.is_named(name)]
    traces: list[str] = []
    starts: Counter[str] = Counter()
    for group in _name_groups([name for name in files if name.lower().endswith(TEXT_SUFFIXES)]):
        stimuli = [trace_csv.first_stimulus(_head(files[name]), mapping) for name in _sample(group)]
        if any(stimuli):
            traces += group
            starts.update(filter(None, stimuli))
    # Files that each start at another frequency hold a whole scan at that frequency.
    is_one_band = 2 * max(starts.values(), default=0) > starts.total()
    return traces if is_one_band and len(traces) > max(len(touchstones), _FEWEST_POSITIONS - 1) else touchstones


def is_sweep(name: str, read: Callable[[], bytes], mapping: Mapping) -> bool:
    """Whether a file is an analyser's CSV of one position's sweep."""
    return name.lower().endswith(TEXT_SUFFIXES) and trace_csv.first_stimulus(_head(read), mapping) is not None


def tables_among(files: Files, mapping: Mapping, listed_in: Callable[[str], list[str]]) -> dict[str, list[str]]:
    """The files that list others, with the names that each lists.

    `listed_in` reads a file in full, so it is not called for one whose first lines show that it lists nothing.
    """

    @cache
    def listed(name: str) -> list[str]:
        if name.lower().endswith(TEXT_SUFFIXES):
            head = _head(files[name])
            if not _LISTS_FILES.search(head) or trace_csv.first_stimulus(head, mapping) is not None:
                return []
        return listed_in(name)

    groups = _name_groups([name for name in files if name.lower().endswith((*TEXT_SUFFIXES, ".xlsx", ".json"))])
    names = sorted(name for group in groups if any(map(listed, _sample(group))) for name in group)
    _require_few_tables(names)
    return {name: listed(name) for name in names if listed(name)}


def _require_few_tables(tables: list[str]) -> None:
    if len(tables) > MOST_TABLES:
        raise InputError(
            f"It holds {len(tables):,} separate tables, such as '{tables[0]}', and the limit is {MOST_TABLES:,}. "
            "Keep one scan's files alone in it, or name the table that lists them."
        )


def _name_groups(names: list[str]) -> list[list[str]]:
    """The names in groups that differ in numbers alone."""
    groups: dict[str, list[str]] = {}
    for name in names:
        # A long hexadecimal identifier counts as a number, as does a sign or a decimal point that is spelt as a letter.
        groups.setdefault(re.sub(r"[\da-f-]{16,}|[-+mnp]?\d+(?:[.,p]\d+)?", "0", name.lower()), []).append(name)
    _require_few_tables([group[0] for group in groups.values()])
    return list(groups.values())


def _sample(group: list[str]) -> list[str]:
    """At most `_SAMPLED_FILES` names, spread over the group."""
    return group[:: ceil(len(group) / _SAMPLED_FILES)]


def _head(read: Callable[[], bytes]) -> str:
    """The start of a file as text; empty if it cannot be read as text, which is reported when the file is needed."""
    try:
        return decode(read()[:_HEAD_BYTES])
    except InputError:
        return ""
