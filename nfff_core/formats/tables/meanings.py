"""What each column of a sheet holds, from its name and from the user's mapping."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.cells import BLANK, is_complex
from nfff_core.formats.tables.names import Name, frequency_in, parse_name
from nfff_core.formats.tables.remarks import SURELY_HERTZ, stated_columns
from nfff_core.formats.tables.sheet import Sheet, Unused
from nfff_core.formats.tables.text import numbers_in
from nfff_core.formats.tables.units import bracketed, unit_in
from nfff_core.model.errors import InputError
from nfff_core.model.units import FREQUENCY

FORMS = {
    "complex": ("complex",),
    "re": ("re", "im"),
    "im": ("re", "im"),
    "mag": ("mag", "phase"),
    "phase": ("mag", "phase"),
}
"""For each part of a reading, the parts that make a whole one with it."""
MOST_LISTED_COLUMNS = 8
"""Nameless text with more columns than this is a matrix of readings, and not a list of them."""
PARAMETER = re.compile(r"(?<![a-z])s[\s_(]?([1-9]),?([1-9])(?!\d)", re.IGNORECASE)
_BEAM_TITLE = re.compile(
    r"beam(?:deg|angle|angledeg)|(?:aut|antenna)?(?:beam|beamstate|state|port)(?:name|label|id|index|number|no|nr)?"
)
_EXAMPLES = {
    1: "ex_db=1",
    2: "ex_db,ex_deg",
    3: "theta_deg,phi_deg,gain_dbi",
    5: "x_mm,y_mm,z_mm,ex_db,ex_deg",
    6: "x_mm,y_mm,ex_re,ex_im,ey_re,ey_im",
    7: "x_mm,y_mm,z_mm,ex_re,ex_im,ey_re,ey_im",
}
"""For that many columns without names, a usual order of them."""
_WITH_A_UNIT = {"complex": "linear", "re": "re_linear", "im": "im_linear", "mag": "db", "phase": "deg"}


@dataclass(frozen=True)
class Meanings:
    names: list[Name | None]
    """Of each column; None where it means nothing to nfff."""
    mapped: set[int]
    """The columns that --columns names."""
    unused: list[Unused]
    """The units in their titles that it sets aside."""


def listing(sheet: Sheet) -> str:
    """The columns in a sentence, with the way to name them."""
    names = ", ".join(name[:30] or f"column {index}" for index, name in enumerate(sheet.names[:20], 1))
    text = f"The file has {names}; --columns says which is which, as in --columns theta_deg=2,ex_db=Amp."
    nameless = next((index for index, name in enumerate(sheet.names) if name), len(sheet.names))
    if is_matrix(sheet):
        text = (
            f"It is a matrix of {len(sheet)} lines of {nameless} numbers. If those are readings on a grid, give its steps, "
            f"first that along a line, as in --steps x={nameless}*12mm,y={len(sheet)}*12mm. If each line is a sample, "
            "name the columns with --columns."
        )
    elif nameless and "" not in sheet.names[nameless:]:
        example = _EXAMPLES.get(nameless, "x_mm,y_mm,ex_db,ex_deg")
        held = f"Its {nameless} columns have no column names; list them" if nameless > 1 else "Name its column"
        text = f"{held}, as in --columns {example}."
    return f"{sheet.about} {text}".strip()


def is_matrix(sheet: Sheet) -> bool:
    """Whether its cells have no names, and are too many to a line for a sample or are all complex."""
    width = len(sheet.names)
    return not any(sheet.names) and (width > MOST_LISTED_COLUMNS or (width > 2 and all(map(is_complex, sheet.columns))))


def meanings_of(sheet: Sheet, mapping: Mapping) -> list[Name | None]:
    """What each column holds, from its name and then from the mapping; None where it means nothing to nfff."""
    return interpreted(sheet, mapping).names


def with_stated_columns(sheet: Sheet, names: list[Name | None], mapping: Mapping) -> tuple[Sheet, list[Name | None]]:
    """The sheet and its meanings, with the z or the polarisation that its comments state and no column holds."""
    # A role that --columns takes away is not wanted from the comments either.
    roles = {name.role for name in names if name} | {role for role, source in mapping.columns or () if not source}
    added = stated_columns(sheet, roles, bool(mapping.distance)) if sheet.remarks else {}
    notes = tuple(f"The column {title} was taken from the comments." for title in added)
    return replace(sheet.with_columns(added), notes=(*sheet.notes, *notes)), [*names, *map(parse_name, added)]


def within(sheet: Sheet, mapping: Mapping) -> Mapping:
    """The mapping without the columns that this sheet lacks, for one of several tables."""
    titles = {bare_title(text) for title in sheet.names for text in (title, _stem(title))}
    pairs = [
        pair for pair in mapping.columns or () if not pair[1] or pair[1].isdigit() or bare_title(pair[1]) in titles
    ]
    return replace(mapping, columns=tuple(pairs)) if len(pairs) < len(mapping.columns or ()) else mapping


def _stem(title: str) -> str:
    return re.split(r"[(\[]", title)[0]


def interpreted(sheet: Sheet, mapping: Mapping) -> Meanings:
    """The columns' meanings. One that the mapping names takes the place of any other that holds the same."""
    names = _by_titles(sheet, mapping)
    mapped, displaced, unused = dict[int, Name](), set[tuple[str, str, float | None]](), list[Unused]()
    for (role, _), index in zip(mapping.columns or (), _sources(sheet, mapping)):
        name = _role(role, sheet, index)
        displaced.add(name.key)
        if index is None:
            continue
        if (titled := names[index]) and titled.key[:2] == name.key[:2] and name.frequency is None:
            name = replace(name, frequency=titled.frequency)
        if name.is_reading:
            displaced |= {(name.role, part, name.frequency) for part in FORMS if part not in FORMS[name.part]}
        mapped[index], set_aside = _with_titles_unit(name, role, sheet.names[index], index)
        # A unit that the user gives in its own option as well is meant.
        unused += set_aside if name.unit not in {mapping.length_unit, mapping.angle_unit} - {None} else []
        displaced.add(name.key)
    # The unit given to a part at one frequency is that of the same part at the others.
    units = {name.key[:2]: name.stated_unit for name in mapped.values() if name.frequency}
    for index, titled in enumerate(names):
        if index in mapped or (titled and titled.key in displaced):
            names[index] = mapped.get(index)
        elif titled and not titled.unit and (unit := units.get(titled.key[:2])):
            names[index] = titled.in_unit(unit)
    return Meanings(names, set(mapped), unused)


def _by_titles(sheet: Sheet, mapping: Mapping) -> list[Name | None]:
    """The meanings that the file itself gives."""
    titles = _of_wanted_parameters(sheet, mapping)
    names = [parse_name(title, is_complex(column)) if title else None for title, column in zip(titles, sheet.columns)]
    keys = {name.key for name in names if name}
    has_phases = any(part == "phase" for _, part, _ in keys)
    for index, (name, column) in enumerate(zip(names, sheet.columns)):
        # A listing may head its row labels with the word Frequency.
        is_label = column.dtype == object and not re.match(r"[-+.\d]", str(column[0]).strip(BLANK + "'"))
        if name and name.role == "frequency" and is_label:
            names[index] = None
        # Beside "Ex phase", the real numbers under "Ex (V/m)" are magnitudes.
        elif (
            (name is None or name.role == "sine_v")
            and has_phases
            and titles[index]
            and (size := parse_name(f"mag {titles[index]}"))
        ):
            parts = {part for part in FORMS if (size.role, part, size.frequency) in keys}
            names[index] = size if parts == {"phase"} else name
    for index, name in _numbered_pairs(sheet, mapping).items():
        names[index] = name
    return names


def _role(role: str, sheet: Sheet, index: int | None) -> Name:
    """What a role in --columns means for the column that it is given to."""
    holds_complex = index is not None and is_complex(sheet.columns[index])
    if name := parse_name(role, holds_complex) or (index is None and parse_name(role, True)):
        return name
    if index is not None and (other := parse_name(role, not holds_complex)) and other.is_reading:
        roles = other.role if holds_complex else f"{other.role}_re, {other.role}_db or {other.role}_mag_linear"
        raise InputError(
            f"--columns: column {index + 1} holds {'complex' if holds_complex else 'real'} numbers, so it cannot be "
            f"{role}. Call it {roles}."
        )
    raise InputError(
        f"--columns: '{role}' is no column that nfff knows. Use names such as x_mm, theta_deg, ex_re or ey_db."
    )


def _with_titles_unit(name: Name, role: str, title: str, index: int) -> tuple[Name, list[Unused]]:
    """A mapped column's meaning, with the unit in its `title` unless the `role` has another. Then that is named as unused."""
    titled, given = parse_name(title), name.stated_unit
    unit = titled.stated_unit if titled and titled.unit not in (None, "linear") else unit_in(title)
    column = f"'{title[:40]}'"
    if unit is None or name.role == "beam":
        unknown = [
            text for text in bracketed(title) if re.match(r"db.|\w+/\w+$", text.lower()) and name.part != "phase"
        ]
        advice = "nfff does not know it, so absolute values may be off by a constant factor."
        return name, [Unused(f"the unit {text} of {column}", advice) for text in unknown[:1] if name.is_reading]
    if (name.part == "phase" and unit.kind == "linear") or (unit.kind in FREQUENCY and frequency_in(title)):
        return name, []
    if name.takes(unit) and (given is None or given.agrees_with(unit)):
        return (name if given and given.scale and not unit.scale else name.in_unit(unit)), []
    if given is None and name.is_reading:
        raise InputError(
            f"--columns: {column} cannot be {role}, since its unit is of another kind. Check the column. If its title is "
            f"wrong, give the role a unit, as in {name.role}_{_WITH_A_UNIT[name.part]}={index + 1}."
        )
    if name.takes(unit):
        bare = f"{name.role}_{name.part}".removesuffix("_complex").strip("_")
        advice = f"If the file is right, leave the unit out of the role, as in --columns {bare}={index + 1}."
    else:
        advice = "Check that this is the right column."
    return name, [Unused(f"the unit in the title {column}, which conflicts with {role} in --columns", advice)]


def bare_title(title: str) -> str:
    """A title as --columns matches it: its letters and digits, in lower case."""
    return re.sub(r"\W|_", "", title.lower())


def _sources(sheet: Sheet, mapping: Mapping) -> list[int | None]:
    """The column of each pair in --columns, by its title, by its title less the unit, or by its number; None for none."""
    if not mapping.columns:
        return []
    by_title, by_stem, sources = dict[str, list[int]](), dict[str, list[int]](), list[int | None]()
    for index, title in enumerate(sheet.names):
        by_title.setdefault(bare_title(title), []).append(index)
        by_stem.setdefault(bare_title(_stem(title)), []).append(index)
    for _, source in mapping.columns:
        is_number = source.isascii() and source.isdigit() and len(source) < 9 and 1 <= int(source) <= len(sheet.names)
        titled = by_title.get(bare_title(source)) or ([] if is_number else by_stem.get(bare_title(source), []))
        if source and len(titled) != 1 and not is_number:
            raise InputError(
                f"--columns: there is no single column '{source}'. Give a name, or a number from 1 to {len(sheet.names)}. "
                + listing(sheet)
            )
        sources.append(None if not source else titled[0] if len(titled) == 1 else int(source) - 1)
    return sources


def beam_candidates(titles: Sequence[str], mapping: Mapping) -> list[int]:
    """The columns that may name beams, by the mapping or else by their titles. This is quick, and refuses nothing."""
    sources = [bare_title(source) for role, source in mapping.columns or () if _BEAM_TITLE.fullmatch(bare_title(role))]
    if not sources:
        return [at for at, title in enumerate(titles) if len(title) < 40 and _BEAM_TITLE.fullmatch(bare_title(title))]
    spellings = ({str(number), bare_title(title), bare_title(_stem(title))} for number, title in enumerate(titles, 1))
    return [index for index, spelt in enumerate(spellings) if sources[0] and sources[0] in spelt]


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
    last_of = {values[index]: index for index in twice}
    return {i: Name("v", *(second if last_of[values[i]] == i else first), values[i]) for i in twice}


def parameter_in(title: str) -> str | None:
    """The S-parameter that a title names, as s21."""
    match = PARAMETER.search(title)
    return match and f"s{match[1]}{match[2]}"


def _of_wanted_parameters(sheet: Sheet, mapping: Mapping) -> list[str]:
    """The names with each wanted S-parameter as a channel, and the other ones blank. It is S21, or else S12, by default."""
    held = list(map(parameter_in, sheet.names))
    if not any(held):
        return list(sheet.names)
    wanted = (mapping.parameter or ("s21" if "s21" in held else "s12")).replace("_", "").split(",")
    if mapping.parameter and (absent := [parameter for parameter in wanted if parameter not in held]):
        listed = ", ".join(dict.fromkeys(parameter.upper() for parameter in held if parameter))
        raise InputError(f"It has no {absent[0].upper()}, but {listed}. Pick one of those with --parameter.")
    channels = [f"e{turn}" for turn in (mapping.polarization or "").split(",")] if len(wanted) > 1 else ["v"]
    if len(set(channels)) != len(wanted):
        raise InputError("Several parameters need a polarisation for each, as in --polarization x,y.")
    channel_of = dict(zip(wanted, channels))
    return [
        title if parameter is None else PARAMETER.sub(channel_of[parameter], title) if parameter in wanted else ""
        for title, parameter in zip(sheet.names, held)
    ]


def _hertz(name: str) -> float | None:
    found = numbers_in(name) if name[:1] in tuple("+0123456789") else None
    return found[0] if found and len(found) == 1 and SURELY_HERTZ <= found[0] < 1e16 else None
