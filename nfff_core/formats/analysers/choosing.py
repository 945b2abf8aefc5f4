"""Which of many files are an analyser's sweeps, and which are tables that list them."""

import re
from collections import Counter
from collections.abc import Callable
from functools import cache

from nfff_core.formats.analysers import touchstone, trace_csv
from nfff_core.formats.files import Files
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.text import decode
from nfff_core.model.errors import InputError

TEXT_SUFFIXES = (".csv", ".txt", ".tsv", ".dat")
MOST_TABLES = 20_000
"""In one folder or zip. Each takes some 10 ms to open, where an analyser's file takes under one."""
_HEAD_BYTES = 16_000
_FEWEST_POSITIONS = 4
"""Fewer CSV files make no grid, so each is a table of its own."""
_SAMPLED = 5
"""So many files are looked into, of those whose names differ in numbers alone."""
_LISTS_FILES = re.compile(r"\.(?:s\d{1,2}p|ts|csv|txt|tsv|dat)\b|file|path", re.IGNORECASE)


def sweeps_among(files: Files, mapping: Mapping) -> list[str]:
    """The Touchstone files, or the analyser's CSV files if those are more. A damaged one counts by its name."""
    touchstones, traces, starts = [name for name in files if touchstone.is_named(name)], list[str](), Counter[str]()
    for group in _alike([name for name in files if name.lower().endswith(TEXT_SUFFIXES)]):
        stimuli = [trace_csv.first_stimulus(_head(files[name]), mapping) for name in _sample(group)]
        if any(stimuli):
            traces += group
            starts.update(filter(None, stimuli))
    # Files that each start at another frequency hold a whole scan at that frequency.
    is_one_band = 2 * max(starts.values(), default=0) > starts.total()
    return traces if is_one_band and len(traces) > max(len(touchstones), _FEWEST_POSITIONS - 1) else touchstones


def is_sweep(name: str, read: Callable[[], bytes], mapping: Mapping) -> bool:
    return name.lower().endswith(TEXT_SUFFIXES) and trace_csv.first_stimulus(_head(read), mapping) is not None


def tables_among(files: Files, mapping: Mapping, listed_in: Callable[[str], list[str]]) -> dict[str, list[str]]:
    """The files that list others, with what each lists. `listed_in` reads one whole, and is spared those that cannot."""

    @cache
    def listed(name: str) -> list[str]:
        if name.lower().endswith(TEXT_SUFFIXES):
            head = _head(files[name])
            if not _LISTS_FILES.search(head) or trace_csv.first_stimulus(head, mapping) is not None:
                return []
        return listed_in(name)

    groups = _alike([name for name in files if name.lower().endswith((*TEXT_SUFFIXES, ".xlsx", ".json"))])
    names = sorted(name for group in groups if any(map(listed, _sample(group))) for name in group)
    _require_few(names)
    return {name: listed(name) for name in names if listed(name)}


def _require_few(tables: list[str]) -> None:
    if len(tables) > MOST_TABLES:
        raise InputError(
            f"It holds {len(tables):,} separate tables, such as '{tables[0]}', and the limit is {MOST_TABLES:,}. "
            "Keep one scan's files alone in it, or name the table that lists them."
        )


def _alike(names: list[str]) -> list[list[str]]:
    """In groups whose names differ in numbers alone."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(re.sub(r"[\da-f-]{16,}|[-+mnp]?\d+(?:[.,p]\d+)?", "0", name.lower()), []).append(name)
    _require_few([group[0] for group in groups.values()])
    return list(groups.values())


def _sample(group: list[str]) -> list[str]:
    return group[:: -(-len(group) // _SAMPLED)]


def _head(read: Callable[[], bytes]) -> str:
    """Empty for a file that cannot be read as text, whose fault is told when it is needed."""
    try:
        return decode(read()[:_HEAD_BYTES])
    except InputError:
        return ""
