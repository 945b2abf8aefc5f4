"""What each column of a sheet holds, from its name and from the user's mapping."""

import re
from collections import Counter
from dataclasses import replace

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.cells import is_complex
from nfff_core.formats.tables.delimited import BLANK
from nfff_core.formats.tables.names import Name, frequency_in, parse_name, unit_named
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.tables.text import numbers_in
from nfff_core.model.errors import InputError

SURELY_HERTZ = 1e7
"""A frequency without a unit is in hertz from here on: as kilohertz it would be 10 GHz, written as nobody does."""
_PARAMETER = re.compile(r"(?<![a-z])s[\s_(]?([1-9]),?([1-9])(?!\d)", re.IGNORECASE)


def listing(sheet: Sheet) -> str:
    """The columns in a sentence, with the way to name them."""
    names = ", ".join(name[:30] or f"column {index}" for index, name in enumerate(sheet.names[:20], 1))
    text = f"The file has {names}; --columns says which is which, as in --columns theta_deg=2,ex_db=Amp."
    if not any(sheet.names):
        text = (
            f"Its {len(sheet.names)} columns have no column names; list them, as in --columns x_mm,y_mm,ex_db,ex_deg."
        )
    return f"{sheet.about} {text}".strip()


def meanings_of(sheet: Sheet, mapping: Mapping) -> list[Name | None]:
    """What each column holds, from its name and then from the mapping; None where it means nothing to nfff."""
    names = [
        parse_name(name, is_complex(column)) for name, column in zip(_of_one_parameter(sheet, mapping), sheet.columns)
    ]
    for index, (name, column) in enumerate(zip(names, sheet.columns)):
        # A listing may head its row labels with the word Frequency.
        if (
            name
            and name.role == "frequency"
            and column.dtype == object
            and not re.match(r"[-+.\d]", str(column[0]).strip(BLANK + "'"))
        ):
            names[index] = None
    for index, name in _numbered_pairs(sheet, mapping).items():
        names[index] = name
    mapped: dict[int, Name] = {}
    for role, source in mapping.columns or ():
        at = _source(sheet, source) if source else None
        name = parse_name(role, at is not None and is_complex(sheet.columns[at]))
        if name is None:
            raise InputError(
                f"--columns: '{role}' is no column that nfff knows. Use names such as x_mm, theta_deg, ex_re or ey_db."
            )
        names = [None if other and _same_place(other, name) else other for other in names]
        if at is not None:
            own = unit_named(re.split(r"[\s_(\[]+", sheet.names[at].strip(" )]."))[-1])
            mapped[at] = replace(name, unit=name.unit or own)
    return [mapped.get(index, name) for index, name in enumerate(names)]


def _source(sheet: Sheet, source: str) -> int:
    names = [re.sub(r"\W|_", "", name.lower()) for name in sheet.names]
    if names.count(wanted := re.sub(r"\W|_", "", source.lower())) == 1:
        return names.index(wanted)
    if source.isascii() and source.isdigit() and len(source) < 9 and 1 <= int(source) <= len(names):
        return int(source) - 1
    raise InputError(
        f"--columns: there is no single column '{source}'. Give a name, or a number from 1 to {len(names)}. {listing(sheet)}"
    )


def _numbered_pairs(sheet: Sheet, mapping: Mapping) -> dict[int, Name]:
    """Columns that are headed by their frequency alone, each twice."""
    values = [
        frequency_in(name) if re.fullmatch(r"[\d.e+\s]+.?hz", name.lower()) else _hertz(name) for name in sheet.names
    ]
    counts = Counter(values)
    twice = [index for index, value in enumerate(values) if value and counts[value] == 2]
    if not twice:
        return {}
    titles = " ".join(line.lower() for _, line in sheet.remarks[:2000])
    pairs = mapping.pairs or ("re,im" if 0 <= titles.find("real") < titles.find("imag") else None)
    if pairs is None:
        raise InputError(
            "It has two columns for each frequency, and does not say what they are. Give --pairs re,im or db,deg or mag,deg."
        )
    parts = {"re,im": (("re", None), ("im", None)), "db,deg": (("mag", "db"), ("phase", "deg"))}
    first, second = parts.get(pairs, (("mag", "linear"), ("phase", "deg")))
    return {i: Name("v", *(first if values.index(values[i]) == i else second), values[i]) for i in twice}


def _of_one_parameter(sheet: Sheet, mapping: Mapping) -> list[str]:
    """The names with the wanted S-parameter as the reading, and the other ones blank. It is S21, or else S12, by default."""
    held = [found and f"s{found[1]}{found[2]}" for found in map(_PARAMETER.search, sheet.names)]
    wanted = mapping.parameter or ("s21" if "s21" in held else "s12")
    if mapping.parameter and any(held) and wanted not in held:
        listed = ", ".join(dict.fromkeys(one.upper() for one in held if one))
        raise InputError(f"It has no {wanted.upper()}, but {listed}. Pick one of those with --parameter.")
    return [
        name if one is None else _PARAMETER.sub("v", name) * (one == wanted) for name, one in zip(sheet.names, held)
    ]


def _hertz(name: str) -> float | None:
    found = numbers_in(name)
    return found[0] if found and len(found) == 1 and SURELY_HERTZ <= found[0] < 1e16 else None


def _same_place(first: Name, second: Name) -> bool:
    return (first.role, first.part, first.frequency) == (second.role, second.part, second.frequency)
