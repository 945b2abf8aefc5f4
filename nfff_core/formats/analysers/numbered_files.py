"""Positions for files that are only numbered, from the grid's steps. A gap or a stray file never moves the others."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from math import prod

import numpy as np

from nfff_core.formats.analysers.file_sets import LABEL_COLUMN, MOST_SETS, grouped, labels_of, notes_on_sets
from nfff_core.formats.analysers.name_fields import EXAMPLE, number_in, spelt_fields
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.grid_steps import with_steps
from nfff_core.formats.tables.sheet import Sheet, joined, numbered
from nfff_core.model.errors import InputError, MissingFrequencyError

_DIGITS = re.compile(r"(\d{1,18})")
"""Splitting a name by this puts its numbers at the odd indices."""
_LOWEST_TIME = 10_000
"""Numbers from here on that do not go up in ones are a clock's, such as 093015, and have gaps by nature."""
_UNEVENNESS = 0.1
"""The share of a step by which rounded numbers in names may differ from an even grid."""
_ADVICE_TO_LIST = "list the files in a table with a file column"


def in_natural_order(names: Iterable[str]) -> list[str]:
    """The names sorted with their numbers by value, so that m2 comes before m10."""
    return sorted(
        names, key=lambda name: [int(part) if at % 2 else part for at, part in enumerate(_DIGITS.split(name))]
    )


def _form(name: str) -> str:
    """A name in lower case, with 0 for each number but that of a suffix such as .s2p."""
    return re.sub(r"\d++(?!p$)", "0", name.lower())


def _unsigned_form(name: str) -> str:
    """A name's `_form` without its numbers' signs and decimals."""
    return re.sub(r"(?:[-+−]|(?<![a-z])[mnp]|(?<=[xyz])[mnp])?0(?:[.,p]0)?", "0", _form(name))


def series_of(names: list[str]) -> list[str]:
    """The names without strays such as thru.s2p: those of a form that has under half as many files as the commonest."""
    forms = [_unsigned_form(name) for name in names]
    counts = Counter(forms)
    most = max(counts.values())
    return [name for name, form in zip(names, forms) if 2 * counts[form] >= most and (counts[form] > 1 or most == 1)]


def placed_by_numbers(names: list[str], mapping: Mapping) -> Sheet:
    """A row for each of the `names`, which are in their natural order. Each set of them fills the grid once."""
    sets = _sets(names, mapping)
    notes = notes_on_sets(sets, mapping)
    sheets = [_placed_set(group, mapping) for group in sets.values()]
    if len(sheets) > 1:
        if len({tuple(np.unique(column).size for column in sheet.columns[1:]) for sheet in sheets}) > 1:
            sizes = " and ".join(f"{len(group):,} like '{group[0]}'" for group in sets.values())
            raise InputError(f"The sets of files make different grids: there are {sizes}. Add those that are missing.")
        sheets = [
            sheet.with_columns({LABEL_COLUMN: np.full(len(sheet), label, object)}) for label, sheet in zip(sets, sheets)
        ]
    all_sets = joined(sheets)
    return replace(all_sets, notes=(*all_sets.notes, *notes))


def _sets(names: list[str], mapping: Mapping) -> dict[str, list[str]]:
    """The names by their set's label. Sets differ in a word, or by their folder."""
    forms = [_unsigned_form(name.rpartition("/")[2]) for name in names]
    folders = [name.rpartition("/")[0] for name in names]
    if not _are_sets(grouped(names, folders), mapping):
        folders = [""] * len(names)
    sets = grouped(names, labels_of([f"{folder}/{form.rpartition('.')[0]}" for folder, form in zip(folders, forms)]))
    if len(sets) > MOST_SETS or (len(sets) == len(names) > 1):
        raise InputError(
            f"Names such as '{names[0]}' and '{names[-1]}' are not numbered alike. Number them, or {_ADVICE_TO_LIST}."
        )
    return sets


def _are_sets(folders: dict[str, list[str]], mapping: Mapping) -> bool:
    """Whether each folder is a whole scan, like H and V, and not a line or a part of one, like row1 and row2."""
    last_names = [name.rpartition("/")[2] for names in folders.values() for name in names]
    numbers_restart = len(set(last_names)) < len(last_names)
    folders_differ_in_words = len(set(map(_form, folders))) > 1
    if numbers_restart == folders_differ_in_words:
        return numbers_restart
    # The two signs disagree, so the test is whether the largest folder fills the grid by itself.
    grid = _on_grid_or_none(max(folders.values(), key=len), mapping)
    return grid is not None and all(np.ptp(column) > 0 for column in grid.columns[1:])


def _on_grid_or_none(names: list[str], mapping: Mapping) -> Sheet | None:
    """The names in their order on the grid; None unless they fill it just once."""
    try:
        return _on_grid(names, mapping)
    except InputError:
        return None


def _on_grid(names: list[str], mapping: Mapping) -> Sheet:
    """The names in their order on the grid, which they have to fill just once."""
    files = f"{len(names):,} files from '{names[0]}' to '{names[-1]}'"
    try:
        bare = replace(mapping, frequency=None, block=None, columns=None)
        return with_steps(numbered(["file"], [np.array(names, object)]), bare)
    except MissingFrequencyError:
        raise InputError(
            f"The {files} fill the grid of --steps several times. Check its counts. If they are two polarisations, put each "
            'in a folder of its own, or put {pol} for what tells them apart in --names, as in --names "m*_{pol}".'
        ) from None
    except InputError as error:
        raise InputError(f"{error} The rows are the {files}; one before or after those may be missing.") from None


def _placed_set(names: list[str], mapping: Mapping) -> Sheet:
    """The rows of one set of files.

    If its numbers have gaps, and the grid has room for just those, each file keeps its number's place.
    """
    if spelt := _by_spelt_axes(names, mapping):
        # They are sorted by position now, whichever way the scanner went.
        names = spelt
        mapping = replace(mapping, steps=(mapping.steps or "").replace(",serpentine", ""))
    elif len({_form(name.rpartition("/")[2]) for name in names}) > 1:
        first, second = list({_form(name.rpartition("/")[2]): name for name in names}.values())[:2]
        raise InputError(
            f"The numbers in '{first}' and '{second}' are positions rather than a count. Give their pattern in place of "
            f"--steps, {EXAMPLE}."
        )
    all_names, row_length = (names, 0) if spelt else _without_gaps(names)
    missing = in_natural_order(set(all_names) - set(names))
    gap = ""
    if len(missing) > 1:
        gap = f"'{missing[0]}' and {len(missing) - 1:,} more are missing"
    elif missing:
        gap = f"'{missing[0]}' is missing"
    if missing and (_on_grid_or_none(all_names, mapping) is None or _on_grid_or_none(names, mapping) is not None):
        raise InputError(
            f"{gap} among the numbered files, and --steps does not settle whether a point was lost or a number skipped. "
            f"Add what is missing; or remove any file that is no point's, and number the others without a gap; or {_ADVICE_TO_LIST}."
        )
    sheet = _on_grid(all_names, mapping)
    if row_length and row_length != (points := np.unique(sheet.columns[1]).size):
        raise InputError(
            f"The last number that changes in names such as '{names[0]}' has {row_length} values, and the first axis of --steps has "
            f"{points} points. Name that number's axis first. If it is the polarisation, put {{pol}} for it in --names."
        )
    warning = f"{gap}. The other files keep the places of their numbers; add or measure what is missing."
    present = set(names)
    sheet = sheet.rows(np.array([name in present for name in all_names]))
    return replace(sheet, notes=(_note_on_first_files(sheet),), warnings=(warning,) if missing else ())


def _note_on_first_files(sheet: Sheet) -> str:
    """A note on the first two files, which show where the scan starts and its fastest axis."""
    files, *axes = (column[:2] for column in sheet.columns)
    places = (", ".join(f"{title} = {value:.6g}" for title, value in zip(sheet.names[1:], row)) for row in zip(*axes))
    return (
        f"The files are placed by their numbers: {'; '.join(f'{name!r} has {at}' for name, at in zip(files, places))}."
    )


def _by_spelt_axes(names: list[str], mapping: Mapping) -> list[str] | None:
    """Names such as x3_y4, which count along each axis of `mapping.steps`, in the order of that grid; None for others."""
    axes = re.findall(r"(\w+)=", mapping.steps or "")
    # A hyphen that every name has after an axis is no sign of a count.
    hyphenated = "|".join(axis for axis in axes if all(f"{axis}-" in name.lower() for name in names))
    original_of = {re.sub(rf"(?i)({hyphenated})-(?=\d)", r"\1_", name) if hyphenated else name: name for name in names}
    fields = spelt_fields(list(original_of))
    if fields is None:
        return None
    named = [title.partition("_")[0] for title in fields.titles]
    if sorted(axes) != named:
        return None
    position_of = {
        name: tuple(number_in(fields.cells(name)[named.index(axis)]) for axis in reversed(axes))
        for name in fields.spans
    }
    levels = [sorted(set(numbers)) for numbers in zip(*position_of.values())]
    level_steps = (np.diff(level) for level in levels if len(level) > 1)
    is_even = all(np.ptp(steps) <= _UNEVENNESS * steps.min() for steps in level_steps)
    if not is_even or not len(names) == len(set(position_of.values())) == prod(map(len, levels)):
        cells = {number_in(cell): cell for name in fields.spans for cell in fields.cells(name)}
        present = set(position_of.values())
        absent = next((key for key in product(*levels) if key not in present), None)
        lost = ""
        if absent:
            absent_name = fields.filled(
                next(iter(position_of)), [cells[absent[::-1][axes.index(axis)]] for axis in named]
            )
            lost = f": there is no {absent_name!r}"
        raise InputError(
            f"Names such as '{names[0]}' do not fill a grid once{lost}. Add what is "
            f"missing, or {_ADVICE_TO_LIST}. If the numbers are positions, leave out --steps."
        )
    return [original_of[name] for name in sorted(position_of, key=position_of.__getitem__)]


def _without_gaps(names: list[str]) -> tuple[list[str], int]:
    """The names with those that their numbers skip; and, if they count rows and columns, how many a row has (else 0)."""
    folders = [name[: name.rfind("/") + 1] for name in names]
    if len(set(map(_form, folders))) == 1:
        folders = [""] * len(names)
    parts = [_DIGITS.split(name.removeprefix(folder)) for name, folder in zip(names, folders)]
    numbers = {at: [int(part[at]) for part in parts] for at in range(1, len(parts[0]), 2)}
    varying = [at for at, column in numbers.items() if len(set(column)) > 1]
    # The first number that differs in every name counts the files. Without such a counter, the numbers count rows and columns.
    counters = [at for at in varying if len(set(numbers[at])) == len(names) and _levels(numbers[at])][:1]
    if _holds_time_of_day(names[0]) and not (counters and len(_levels(numbers[counters[0]])) < 2 * len(names)):
        return names, 0
    slots = counters or varying
    levels = [_levels(numbers[at]) for at in slots]
    name_at = {tuple(numbers[at][row] for at in slots): name for row, name in enumerate(names)}
    if len(name_at) < len(names):
        twin = min(set(names) - set(name_at.values()))
        raise InputError(f"'{twin}' has the number of another file. Remove one of them, or {_ADVICE_TO_LIST}.")
    if not slots or not all(levels) or (not counters and prod(map(len, levels)) > 2 * len(names)):
        return names, 0
    if len(levels[0]) > 2 * len(names):
        skipped = next(number for number in levels[0] if (number,) not in name_at)
        raise InputError(
            f"The files' numbers run from {levels[0][0]} to {levels[0][-1]}, and skip {skipped} and most others. "
            f"Remove any file that is no point's, or {_ADVICE_TO_LIST}."
        )

    def name_for(key: tuple[int, ...]) -> str:
        template = list(parts[0])
        for at, number in zip(slots, key):
            template[at] = str(number).zfill(len(template[at]) if template[at].startswith("0") else 0)
        return folders[0] + "".join(template)

    all_names = [name_at.get(key) or name_for(key) for key in product(*levels)]
    row_length = len(levels[-1]) if len(slots) > 1 else 0
    return all_names, row_length


def _levels(numbers: list[int]) -> range:
    """The evenly stepped range from the least to the greatest of the `numbers` that holds them all; empty if they tell the time."""
    distinct = np.unique(numbers)
    steps = np.diff(distinct)
    if distinct[0] >= _LOWEST_TIME and np.median(steps) > 1:
        return range(0)
    return range(distinct[0], distinct[-1] + 1, int(np.gcd.reduce(steps)))


def _holds_time_of_day(name: str) -> bool:
    """Whether a name holds a time of day, such as 09-30-15."""
    return bool(re.search(r"(?<!\d)[0-2]\d[-_.:h][0-5]\d[-_.:m][0-5]\d(?!\d)", name))
