"""Positions from the names of a scan's files, such as x-10mm_y20mm.s2p."""

import re
from dataclasses import replace
from itertools import islice, product
from math import prod

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.names import parse_name
from nfff_core.formats.tables.polarizations import COMPONENTS
from nfff_core.formats.tables.sheet import Sheet, numbered
from nfff_core.model.errors import InputError

_NUMBER = r"[-+mn]?\d+(?:[.,p]\d+)?(?:e[-+]\d+)?"
_FIELD = re.compile(r"\{([^{}]*)\}")
_POSITION = re.compile(r"(?<![a-z])(theta|phi|rho|x|y|z|r)([=_]?)[-+]?\d+(?:[.p]\d+)?(mm|cm|um|deg|rad|m(?![a-z]))?")
_NEARLY_FULL = 0.9
"""A grid with at least this share of its files was meant to be full. A round scan fills 0.79 of its square."""
_MOST_WILDCARDS = 3
_EXAMPLE = 'as in --names "scan_{x_mm}_{y_mm}"'


def placed_by_names(names: list[str], mapping: Mapping) -> Sheet:
    """A row for each file, with a column for each field of the names' pattern. With `steps`, their numbers order them."""
    names = sorted(
        names, key=lambda name: [int(one) if one.isdecimal() else one for one in re.split(r"(\d{1,15})", name)]
    )
    if mapping.steps and not mapping.names:
        return numbered(["file"], [np.array(names, object)])
    pattern = mapping.names or _pattern_of(names)
    titles, regex = _FIELD.findall(pattern), _compiled(pattern)
    found = {name: match.groups() for name in names if (match := regex.search(name[-250:]))}
    others = [name for name in names if name not in found]
    if not found or (others and not mapping.names):
        raise InputError(
            f"The name '{others[0]}' does not fit the pattern {pattern}. Give the one that does, {_EXAMPLE}."
        )
    columns = {"file": np.array(list(found), object)}
    for title, cells in zip(titles, zip(*found.values())):
        columns[title] = np.array([_number(one) for one in cells]) if _is_axis(title) else np.array(cells, object)
    doubts = (
        [f"{len(others):,} files were left out, since their names do not fit the pattern; the first is '{others[0]}'."]
        if others
        else []
    )
    note = f"The positions are from the files' names, as {pattern}."
    return replace(
        numbered(list(columns), list(columns.values())),
        notes=(note,),
        warnings=(*doubts, *_missing(found, titles, regex)),
    )


def _is_axis(title: str) -> bool:
    meaning = parse_name(title)
    return meaning is not None and meaning.role in COMPONENTS


def _number(text: str) -> float:
    """Names often spell a minus as m or n, and a decimal point as p."""
    return float(text.lower().translate(str.maketrans("mnp,", "--..")))


def _pattern_of(names: list[str]) -> str:
    """The pattern of names that spell out their axes, such as scan_x{x_mm}mm_y{y_mm}mm."""
    stems = [name.rpartition("/")[2].rpartition(".")[0].lower() for name in names]
    fields = list(_POSITION.finditer(stems[0]))
    if len({one[1] for one in fields}) < max(2, len(fields)):
        raise InputError(
            f"Its {len(names):,} Touchstone files, such as '{names[0]}', do not say where each was measured. List them in a "
            f"table with a file column, give the pattern of their names, {_EXAMPLE}, or give the grid's --steps."
        )
    for one in fields:
        if all(f"{one[1]}-" in stem for stem in stems):
            raise InputError(
                f"The - after {one[1]} in '{names[0]}' may be a sign or a separator. Say which, {_EXAMPLE}."
            )
    pattern = _POSITION.sub(
        lambda one: f"{one[1]}{one[2]}{{{one[1]}{'_' + one[3] if one[3] else ''}}}{one[3] or ''}", stems[0]
    )
    return re.sub(r"\d+", "*", pattern, count=_MOST_WILDCARDS)


def _compiled(pattern: str) -> re.Pattern[str]:
    """It fits the end of a path, with or without the suffix. A field is a number for an axis, and else a word."""
    parts = _FIELD.split(pattern.replace("\\", "/"))
    titles = parts[1::2]
    if not titles or len(set(titles)) < len(titles) or pattern.count("*") > _MOST_WILDCARDS or len(titles) > 8:
        raise InputError(f"--names needs each column once in braces, and at most {_MOST_WILDCARDS} of *, {_EXAMPLE}.")
    pieces = [
        (
            f"({_NUMBER})"
            if _is_axis(part)
            else r"(?>([^\W_]+(?:\.\d+)?))"
            if after[:1] in ("", "_", "-", ".", "/")
            else r"([^\W_]{1,20}?)"
        )
        if index % 2
        else "[^/]*?".join(map(re.escape, part.split("*")))
        for index, (part, after) in enumerate(zip(parts, [*parts[1:], ""]))
    ]
    return re.compile(rf"(?:^|/){''.join(pieces)}(?:\.\w+)?$", re.IGNORECASE)


def _missing(found: dict[str, tuple[str, ...]], titles: list[str], regex: re.Pattern[str]) -> list[str]:
    """A warning that names the files which a nearly full grid lacks."""
    placing = [index for index, title in enumerate(titles) if parse_name(title)]
    held = {tuple(cells[index] for index in placing) for cells in found.values()}
    levels = [list(dict.fromkeys(cells[index] for cells in found.values())) for index in placing]
    count = prod(map(len, levels))
    if not _NEARLY_FULL * count <= len(held) < count:
        return []
    model, names = regex.search(next(iter(found))[-250:]), []
    assert model is not None
    for cells in islice((one for one in product(*levels) if one not in held), 3):
        name = model.string
        for index, cell in reversed(list(zip(placing, cells))):
            name = name[: model.start(index + 1)] + cell + name[model.end(index + 1) :]
        names.append(f"'{name}'")
    return [
        f"{count - len(held):,} of the grid's {count:,} files are missing, such as {', '.join(names)}. Add or measure them."
    ]
