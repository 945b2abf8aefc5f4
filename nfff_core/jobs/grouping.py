"""Which of a job's files form each unit, and what that unit is called."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePath, PureWindowsPath
from typing import Any

from nfff_core.jobs.job import JobFile, Scan, unit_name
from nfff_core.jobs.toml_source import JobSource, as_list, typed
from nfff_core.model.errors import InputError

UNIT = "{unit}"
"""In a pattern, the part of the names that the files of one unit share."""


def scans_of(value: Any, source: JobSource, others: Sequence[JobFile] = ()) -> tuple[Scan, ...]:
    """The units of a job's `scans` key. Each matched file is one, and so are an inner list and the files that share their `UNIT`.

    The `others` are files of the job that hold no measurement. No name matches them.
    """
    taken = {file.place for file in others}

    def matching(patterns: Any) -> Scan:
        if files := tuple(file for file in source.files(patterns) if file.place not in taken):
            return files
        raise InputError(
            f"'{typed(patterns)}' matches only files that describe the antenna, since another key of the job names them too. "
            "Make that key's name narrower, or name the scans here."
        )

    scans: list[Scan] = []
    for entry in as_list(value):
        if any(UNIT in str(pattern) for pattern in as_list(entry)):
            scans += _grouped(as_list(entry), matching)
        elif isinstance(entry, list):
            scans.append(matching(entry))
        else:
            scans += [(file,) for file in matching(entry)]
    return distinctly_named(scans)


def distinctly_named(scans: Sequence[Scan]) -> tuple[Scan, ...]:
    """The `scans` under different names, or an `InputError`. Where shared words clash, folders or first files give the names."""
    for naming in (unit_name, _folder_name, _first_stem):
        named = [_named(scan, naming(scan)) if len(scan) > 1 and not scan[0].unit else scan for scan in scans]
        if not (namesakes := _namesakes(named)):
            return tuple(named)
    first, second = namesakes
    case = "" if unit_name(first) == unit_name(second) else ", since many disks ignore case"
    raise InputError(
        f"'{first[0].name}' and '{second[0].name}' would both be the unit '{unit_name(second)}'{case}. "
        "Rename one, or leave it out."
    )


def _grouped(patterns: Sequence[Any], matching: Callable[[str], Scan]) -> list[Scan]:
    """The files that share their `UNIT`, in the order of the `patterns`. Each pattern has to match a file of every unit."""
    units: dict[str, dict[int, list[JobFile]]] = {}
    for index, pattern in enumerate(patterns):
        if not isinstance(pattern, str) or UNIT not in pattern:
            raise InputError(f"{pattern!r} lacks the {UNIT} that the others in its list have. Put that in each.")
        for file in matching(pattern.replace(UNIT, "*")):
            units.setdefault(_unit_in(file.name, pattern), {}).setdefault(index, []).append(file)
    for name, matches in units.items():
        if unmatched := [pattern for index, pattern in enumerate(patterns) if index not in matches]:
            raise InputError(
                f"The unit '{name}' has no file '{unmatched[0].replace(UNIT, name)}'. Add that, or move its others away."
            )
    return [_named([file for files in matches.values() for file in files], name) for name, matches in units.items()]


def _unit_in(name: str, pattern: str) -> str:
    """The part of a file's `name` that stands for `UNIT`. The match is greedy, so that different units never merge."""
    wildcards = {"*": ".*", "?": ".", UNIT: "(.+)"}
    for part, wanted in zip(reversed(PureWindowsPath(name).parts), reversed(PureWindowsPath(pattern).parts)):
        pieces = re.split(rf"(\*|\?|{re.escape(UNIT)})", wanted)
        expression = "".join(wildcards.get(piece, re.escape(piece)) for piece in pieces)
        if UNIT in wanted and (match := re.fullmatch(expression, part, re.IGNORECASE)):
            return match[1]
    raise InputError(f"The name '{name}' does not show which unit it is of. Put {UNIT} in the file's own name.")


def _named(files: Sequence[JobFile], name: str) -> Scan:
    """The `files` as the unit of that `name`. The first file records that name if their names would give another."""
    return tuple(files) if unit_name(tuple(files)) == name else (replace(files[0], unit=name), *files[1:])


def _folder_name(scan: Scan) -> str:
    return PurePath(scan[0].name).parent.name.strip(".") or _first_stem(scan)


def _first_stem(scan: Scan) -> str:
    return PurePath(scan[0].name).stem


def _namesakes(scans: Sequence[Scan]) -> list[Scan]:
    """The first two `scans` of one name, whatever its case, since their reports would be one file on Windows."""
    first_index: dict[str, int] = {}
    for index, scan in enumerate(scans):
        earlier = first_index.setdefault(unit_name(scan).lower(), index)
        if earlier != index:
            return [scans[earlier], scan]
    return []
