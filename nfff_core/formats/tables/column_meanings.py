"""What each column of a sheet holds, from its name and from the user's mapping."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.cells import BLANK, is_complex
from nfff_core.formats.tables.column_names import Meaning, frequency_in, parse_name
from nfff_core.formats.tables.sheet import Omission, Sheet
from nfff_core.formats.tables.title_lines import SURELY_HERTZ, stated_columns
from nfff_core.formats.tables.units import bracketed, unit_in
from nfff_core.formats.text import numbers_in
from nfff_core.model.errors import InputError
from nfff_core.model.units import FREQUENCY

FORMS = {
    "complex": ("complex",),
    "re": ("re", "im"),
    "im": ("re", "im"),
    "mag": ("mag", "phase"),
    "phase": ("mag", "phase"),
}
"""For each part of a reading, the parts that together with it make a complex number."""
MOST_LISTED_COLUMNS = 8
"""Nameless text with more columns than this is a matrix of readings, and not a list of them."""
PARAMETER = re.compile(r"(?<![a-z])s[\s_(]?([1-9]),?([1-9])(?!\d)", re.IGNORECASE)
"""An S-parameter in a title, with its two ports."""
_BEAM_TITLE = re.compile(
    r"beam(?:deg|angle|angledeg)|(?:aut|antenna)?(?:beam|beamstate|state|port)(?:name|label|id|index|number|no|nr)?"
)
"""The `bare_title` of a column that may name beams."""
_EXAMPLES = {
    1: "ex_db=1",
    2: "ex_db,ex_deg",
    3: "theta_deg,phi_deg,gain_dbi",
    5: "x_mm,y_mm,z_mm,ex_db,ex_deg",
    6: "x_mm,y_mm,ex_re,ex_im,ey_re,ey_im",
    7: "x_mm,y_mm,z_mm,ex_re,ex_im,ey_re,ey_im",
}
"""A usual order of the columns, by their count, to offer for a table without names."""
_LONGEST_BEAM_TITLE = 40
"""A title of this many characters or more is not searched for the name of a beam column."""
_HIGHEST_HERTZ = 1e16
"""A larger number at the head of a column is no frequency."""
_WITH_A_UNIT = {"complex": "linear", "re": "re_linear", "im": "im_linear", "mag": "db", "phase": "deg"}
"""For each part of a reading, the ending of a role that states a unit."""


@dataclass(frozen=True)
class Interpretation:
    """What a sheet's columns hold, once --columns has been applied to their titles."""

    meanings: list[Meaning | None]
    """The meaning of each column; None where it means nothing to nfff."""
    mapped: set[int]
    """The indices of the columns that --columns names."""
    unused: list[Omission]
    """The units in their titles that --columns overrules."""


def listing(sheet: Sheet) -> str:
    """A sentence for a refusal, which lists a sheet's columns and says how to name them."""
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
        request = f"Its {nameless} columns have no column names; list them" if nameless > 1 else "Name its column"
        text = f"{request}, as in --columns {example}."
    return f"{sheet.about} {text}".strip()


def is_matrix(sheet: Sheet) -> bool:
    """Whether a sheet is a grid of readings: it has no names, and too many cells to a line for a sample or only complex ones."""
    width = len(sheet.names)
    return not any(sheet.names) and (width > MOST_LISTED_COLUMNS or (width > 2 and all(map(is_complex, sheet.columns))))


def meanings_of(sheet: Sheet, mapping: Mapping) -> list[Meaning | None]:
    """What each column holds, from its name and then from the mapping; None where it means nothing to nfff."""
    return interpreted(sheet, mapping).meanings


def with_stated_columns(
    sheet: Sheet, meanings: list[Meaning | None], mapping: Mapping
) -> tuple[Sheet, list[Meaning | None]]:
    """The sheet and its meanings, with the z or the polarisation that its comments state and no column holds."""
    # A role that --columns takes away is not wanted from the comments either.
    roles = {meaning.role for meaning in meanings if meaning}
    roles |= {role for role, source in mapping.columns or () if not source}
    added = stated_columns(sheet, roles, is_placed=bool(mapping.distance)) if sheet.remarks else {}
    notes = tuple(f"The column {title} was taken from the comments." for title in added)
    return replace(sheet.with_columns(added), notes=(*sheet.notes, *notes)), [*meanings, *map(parse_name, added)]


def mapping_within(sheet: Sheet, mapping: Mapping) -> Mapping:
    """The mapping without the columns that this sheet lacks, for one of several tables."""
    titles = {bare_title(text) for title in sheet.names for text in (title, _stem(title))}
    pairs = [
        (role, source)
        for role, source in mapping.columns or ()
        if not source or source.isdigit() or bare_title(source) in titles
    ]
    return replace(mapping, columns=tuple(pairs)) if len(pairs) < len(mapping.columns or ()) else mapping


def _stem(title: str) -> str:
    """A title without its bracketed unit."""
    return re.split(r"[(\[]", title)[0]


def interpreted(sheet: Sheet, mapping: Mapping) -> Interpretation:
    """The columns' meanings by title and by --columns. A column that the option names displaces any other that holds the same."""
    meanings = _meanings_by_title(sheet, mapping)
    mapped: dict[int, Meaning] = {}
    displaced: set[tuple[str, str, float | None]] = set()
    unused: list[Omission] = []
    for (role, _), index in zip(mapping.columns or (), _mapped_indices(sheet, mapping)):
        meaning = _meaning_of_role(role, sheet, index)
        displaced.add(meaning.key)
        if index is None:
            continue
        from_title = meanings[index]
        if from_title and from_title.key[:2] == meaning.key[:2] and meaning.frequency is None:
            meaning = replace(meaning, frequency=from_title.frequency)
        if meaning.is_reading:
            displaced |= {(meaning.role, part, meaning.frequency) for part in FORMS if part not in FORMS[meaning.part]}
        mapped[index], set_aside = _with_titles_unit(meaning, role, sheet.names[index], index)
        # A unit that the user gives in its own option as well is meant.
        if meaning.unit not in {mapping.length_unit, mapping.angle_unit} - {None}:
            unused += set_aside
        displaced.add(meaning.key)
    # The unit given to a part at one frequency is that of the same part at the others.
    units = {meaning.key[:2]: meaning.stated_unit for meaning in mapped.values() if meaning.frequency}
    for index, from_title in enumerate(meanings):
        if index in mapped or (from_title and from_title.key in displaced):
            meanings[index] = mapped.get(index)
        elif from_title and not from_title.unit and (unit := units.get(from_title.key[:2])):
            meanings[index] = from_title.in_unit(unit)
    return Interpretation(meanings, set(mapped), unused)


def _meanings_by_title(sheet: Sheet, mapping: Mapping) -> list[Meaning | None]:
    """The meaning of each column that the file itself gives."""
    titles = _titles_with_channels(sheet, mapping)
    meanings = [
        parse_name(title, is_complex(column)) if title else None for title, column in zip(titles, sheet.columns)
    ]
    keys = {meaning.key for meaning in meanings if meaning}
    has_phases = any(part == "phase" for _, part, _ in keys)
    for index, (meaning, column) in enumerate(zip(meanings, sheet.columns)):
        # A listing may head its row labels with the word Frequency.
        is_label = column.dtype == object and not re.match(r"[-+.\d]", str(column[0]).strip(BLANK + "'"))
        if meaning and meaning.role == "frequency" and is_label:
            meanings[index] = None
        # Beside "Ex phase", the real numbers under "Ex (V/m)" are magnitudes.
        elif (
            (meaning is None or meaning.role == "sine_v")
            and has_phases
            and titles[index]
            and (magnitude := parse_name(f"mag {titles[index]}"))
        ):
            parts = {part for part in FORMS if (magnitude.role, part, magnitude.frequency) in keys}
            meanings[index] = magnitude if parts == {"phase"} else meaning
    for index, meaning in _frequency_pairs(sheet, mapping).items():
        meanings[index] = meaning
    return meanings


def _meaning_of_role(role: str, sheet: Sheet, index: int | None) -> Meaning:
    """What a role in --columns means for the column that it is given to."""
    holds_complex = index is not None and is_complex(sheet.columns[index])
    if meaning := parse_name(role, holds_complex) or (index is None and parse_name(role, is_complex=True)):
        return meaning
    if index is not None and (mistyped := parse_name(role, not holds_complex)) and mistyped.is_reading:
        roles = (
            mistyped.role if holds_complex else f"{mistyped.role}_re, {mistyped.role}_db or {mistyped.role}_mag_linear"
        )
        raise InputError(
            f"--columns: column {index + 1} holds {'complex' if holds_complex else 'real'} numbers, so it cannot be "
            f"{role}. Call it {roles}."
        )
    raise InputError(
        f"--columns: '{role}' is no column that nfff knows. Use names such as x_mm, theta_deg, ex_re or ey_db."
    )


def _with_titles_unit(meaning: Meaning, role: str, title: str, index: int) -> tuple[Meaning, list[Omission]]:
    """A mapped column's meaning, with the unit in its `title` unless the `role` has another; and the omission of that unit if so."""
    from_title = parse_name(title)
    given = meaning.stated_unit
    unit = from_title.stated_unit if from_title and from_title.unit not in (None, "linear") else unit_in(title)
    column = f"'{title[:40]}'"
    if unit is None or meaning.role == "beam":
        unknown = [
            text for text in bracketed(title) if re.match(r"db.|\w+/\w+$", text.lower()) and meaning.part != "phase"
        ]
        advice = "nfff does not know it, so absolute values may be off by a constant factor."
        if not unknown or not meaning.is_reading:
            return meaning, []
        return meaning, [Omission(f"the unit {unknown[0]} of {column}", advice)]
    if (meaning.part == "phase" and unit.kind == "linear") or (unit.kind in FREQUENCY and frequency_in(title)):
        return meaning, []
    if meaning.takes(unit) and (given is None or given.agrees_with(unit)):
        return (meaning if given and given.scale and not unit.scale else meaning.in_unit(unit)), []
    if given is None and meaning.is_reading:
        raise InputError(
            f"--columns: {column} cannot be {role}, since its unit is of another kind. Check the column. If its title is "
            f"wrong, give the role a unit, as in {meaning.role}_{_WITH_A_UNIT[meaning.part]}={index + 1}."
        )
    if meaning.takes(unit):
        bare = f"{meaning.role}_{meaning.part}".removesuffix("_complex").strip("_")
        advice = f"If the file is right, leave the unit out of the role, as in --columns {bare}={index + 1}."
    else:
        advice = "Check that this is the right column."
    return meaning, [Omission(f"the unit in the title {column}, which conflicts with {role} in --columns", advice)]


def bare_title(title: str) -> str:
    """A title as --columns matches it: its letters and digits, in lower case."""
    return re.sub(r"\W|_", "", title.lower())


def _mapped_indices(sheet: Sheet, mapping: Mapping) -> list[int | None]:
    """The column of each pair in --columns, by its title, by its title less the unit, or by its number; None for none."""
    if not mapping.columns:
        return []
    by_title: dict[str, list[int]] = {}
    by_stem: dict[str, list[int]] = {}
    sources: list[int | None] = []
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
        if not source:
            sources.append(None)
        else:
            sources.append(titled[0] if len(titled) == 1 else int(source) - 1)
    return sources


def beam_candidates(titles: Sequence[str], mapping: Mapping) -> list[int]:
    """The columns that may name beams, by the mapping or else by their titles. This is quick, and refuses nothing."""
    sources = [bare_title(source) for role, source in mapping.columns or () if _BEAM_TITLE.fullmatch(bare_title(role))]
    if not sources:
        return [
            index
            for index, title in enumerate(titles)
            if len(title) < _LONGEST_BEAM_TITLE and _BEAM_TITLE.fullmatch(bare_title(title))
        ]
    spellings = ({str(number), bare_title(title), bare_title(_stem(title))} for number, title in enumerate(titles, 1))
    return [index for index, spelt in enumerate(spellings) if sources[0] and sources[0] in spelt]


def _frequency_pairs(sheet: Sheet, mapping: Mapping) -> dict[int, Meaning]:
    """The meanings, by index, of columns that are headed by a frequency alone, each frequency twice."""
    frequencies = [
        frequency_in(name) if re.fullmatch(r"[\d.e+\s]+.?hz", name.lower()) else _bare_hertz(name)
        for name in sheet.names
    ]
    counts = Counter(frequencies)
    twice = [index for index, hertz in enumerate(frequencies) if hertz and counts[hertz] == 2]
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
    last_of = {frequencies[index]: index for index in twice}
    return {
        index: Meaning("v", *(second if last_of[frequencies[index]] == index else first), frequencies[index])
        for index in twice
    }


def parameter_in(title: str) -> str | None:
    """The S-parameter that a title names, as s21."""
    match = PARAMETER.search(title)
    return match and f"s{match[1]}{match[2]}"


def _titles_with_channels(sheet: Sheet, mapping: Mapping) -> list[str]:
    """The titles with each wanted S-parameter renamed as a channel, and the others blank. The default is S21, or else S12."""
    parameters = list(map(parameter_in, sheet.names))
    if not any(parameters):
        return list(sheet.names)
    wanted = (mapping.parameter or ("s21" if "s21" in parameters else "s12")).replace("_", "").split(",")
    if mapping.parameter and (absent := [parameter for parameter in wanted if parameter not in parameters]):
        listed = ", ".join(dict.fromkeys(parameter.upper() for parameter in parameters if parameter))
        raise InputError(f"It has no {absent[0].upper()}, but {listed}. Pick one of those with --parameter.")
    channels = [f"e{component}" for component in (mapping.polarization or "").split(",")] if len(wanted) > 1 else ["v"]
    if len(set(channels)) != len(wanted):
        raise InputError("Several parameters need a polarisation for each, as in --polarization x,y.")
    channel_of = dict(zip(wanted, channels))
    titles = []
    for title, parameter in zip(sheet.names, parameters):
        if parameter is None:
            titles.append(title)
        elif parameter in wanted:
            titles.append(PARAMETER.sub(channel_of[parameter], title))
        else:
            titles.append("")
    return titles


def _bare_hertz(title: str) -> float | None:
    """The frequency that a title gives as a bare number of hertz; None for any other title."""
    numbers = numbers_in(title) if title[:1] in tuple("+0123456789") else None
    return numbers[0] if numbers and len(numbers) == 1 and SURELY_HERTZ <= numbers[0] < _HIGHEST_HERTZ else None
