"""What a table's titles and comments state: its frequencies, polarisations and planes, its units and its time convention."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from nfff_core.formats.tables.column_names import Meaning, parse_name
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.tables.units import Unit, squashed, unit_of
from nfff_core.formats.text import REAL, numbers_in
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError, MissingFrequencyError
from nfff_core.model.units import FREQUENCY, LENGTH, parse_quantity

SURELY_HERTZ = 1e7
"""A frequency without a unit is in hertz from here on: as kilohertz it would be 10 GHz, written as nobody does."""
_SAME_FREQUENCY = 1e-6
"""The relative difference that allows for a frequency that is typed with fewer digits than the file has."""
_LONGEST_STATEMENT, _MOST_STATEMENTS = 400, 2000
"""Only so many characters of a line, and so many of the first lines, are searched for units and conventions."""
_FREQUENCY = re.compile(
    r"\W*+(?:frequency|freq|f)[\s_.(\[]*([kmgt]?hz)?[)\]]?[\"\s]*(?:[=:,;\t]|\s(?=\d))[\"\s,;]*+([-+.\d].*)",
    re.IGNORECASE,
)
_SETTING = re.compile(r"\W*+(\w[\w ()\[\]]{0,30}?)\s*[=:][\s\",;]*(.{1,30})")
_ADDED_TITLES = {"z": "z_m", "polarization": "polarization"}
_UNITS_OF = re.compile(r"\W*+(.{0,30}?)[\s_]*\bunits?\b[\s_]*(?:of |for )?(.{0,30}?)\s*[:=](.*)", re.IGNORECASE)
_UNIT_AFTER_NAME = re.compile(r"(?<![\w(])([^\W\d]{1,20}+)\s?[(\[]([^()\[\]]{1,24})[)\]]")
_PLANNED = re.compile(r"nfff plan: .* -o OUT (-.+)")
"""The comment in which nfff's planner gives the command for its points."""
_TIME_FACTOR = re.compile(
    r"(?:(?<![a-z])e(?:xp)?[\s^({\[]+|convention\W{1,4}?)([-−+]?)\s?[ij][\s*]?(?:w|ω|omega)[\s*]?t"
)


def states_frequency(line: str) -> re.Match[str] | None:
    """The match of a line such as "# frequency_hz = 2.4e9", with any unit in its keyword and its value as groups; else None."""
    line = line.rstrip(' \t,;"')
    return _FREQUENCY.fullmatch(line) if len(line) < _LONGEST_STATEMENT else None


def setting_in(line: str) -> str | None:
    """What a title or comment sets for the rows below it, such as "frequency", "z" or "units"; None if nothing."""
    if states_frequency(line):
        return "frequency"
    match = _SETTING.match(line[:_LONGEST_STATEMENT])
    if match and (meaning := parse_name(match[1])):
        return meaning.role + meaning.part
    return squashed(match[1]) if match and "unit" in match[1].lower() else None


def same_frequency(first: Array | float, second: Array | float) -> Array:
    """Whether two frequencies agree within `_SAME_FREQUENCY`, element by element."""
    return np.isclose(first, second, rtol=_SAME_FREQUENCY, atol=0)


def stated_frequencies(sheet: Sheet, rows: Array, given: Sequence[float]) -> Array | float | None:
    """The hertz of the `rows`, from the comment above each block; None if no comment states one.

    Frequencies that are `given` stand in for comments that cannot be read, and settle which of several titles is meant.
    """
    stated: dict[int, float] = {}
    unread: dict[int, str] = {}
    for number, line in sheet.remarks:
        if match := states_frequency(line):
            try:
                stated[number] = _hertz(match, number, sheet.decimal)
            except InputError as error:
                if not given:
                    raise MissingFrequencyError(f"{error} Or give --frequency.") from None
                unread[number] = match[2]
    if len(set(unread.values())) > 1 and not stated and max(unread) > sheet.lines()[0]:
        if len(given) != len(unread):
            raise InputError(
                f"Comments head {len(unread)} blocks with frequencies that have no unit. "
                "Give --frequency, with one value between commas for each."
            )
        stated = dict(zip(unread, given))
    hertz = np.array(list(stated.values()))
    if len(set(hertz)) < 2:
        return float(hertz[0]) if stated else None
    block = np.searchsorted(list(stated), sheet.lines()[rows]) - 1
    if block.min() >= 0 and set(hertz[np.unique(block)]) == set(hertz):
        return hertz[block]
    if len(given) == 1 and np.ptp(block) == 0 and same_frequency(hertz, given[0]).any():
        return given[0]
    advice = "Give the scan's with --frequency" if np.ptp(block) == 0 else "Give each row's in a frequency_hz column"
    raise InputError(
        f"Several comments state different frequencies, from {hertz.min():g} to {hertz.max():g} Hz. {advice}."
    )


def _hertz(match: re.Match[str], number: int, decimal: str) -> float:
    """The frequency in hertz that a `match` of `states_frequency` gives, on the line with that `number`."""
    value = re.sub(r'(?<!["\s,;])["\s,;]++(?=[kmgt]?hz$)', "", match[2].lower().replace("hertz", "hz")).replace('"', "")
    value = re.sub(r"(k)ilo|(m)ega|(g)iga", lambda prefix: prefix[0][0], value)
    has_decimal_comma = re.fullmatch(r"\d+,(\d{1,2}|\d{4,})\D.*|\d+,\d{1,2}", value)
    value = value.replace("," if has_decimal_comma else decimal, ".")
    hertz = parse_quantity(value, FREQUENCY, f"The frequency on line {number}")
    if not (match[1] or value.endswith("hz") or hertz >= SURELY_HERTZ):
        raise InputError(f"'{match[0].strip()}' has no unit. Write it as '# frequency_hz = 2.4e9'.")
    return hertz * (FREQUENCY[match[1].lower()] if match[1] and not value.endswith("hz") else 1)


def stated_columns(sheet: Sheet, roles: Collection[str], is_placed: bool) -> dict[str, Array]:
    """The columns that a scan with those `roles` lacks, and that comments such as "# pol = y" or "# z = 50 mm" give.

    `is_placed` says that the user gave the distance, so that it is a scan whatever its columns.
    """
    is_planar = "x" in roles and "y" in roles
    wanted = {
        "z": is_planar,
        "polarization": "v" in roles and "pol_x" not in roles and (is_planar or is_placed or "r" in roles),
    }
    stated: dict[str, dict[int, float | str]] = {role: {} for role in wanted if wanted[role] and role not in roles}
    if not stated:
        return {}
    for number, line in sheet.remarks:
        match = _SETTING.fullmatch(line.rstrip(' \t,;"')[:_LONGEST_STATEMENT])
        meaning = match and parse_name(match[1])
        if not match or not meaning or meaning.role not in stated:
            continue
        if meaning.role == "polarization" and re.fullmatch("e?(x|y|z|theta|phi)", match[2].lower()):
            stated[meaning.role][number] = match[2].lower()
        elif meaning.role == "z" and (length := re.fullmatch(rf"({REAL})\s*(\w*)", match[2])):
            unit = unit_of(length[2]) or meaning.stated_unit
            if unit and unit.kind in LENGTH and (value := numbers_in(length[1].replace(",", "."))):
                stated[meaning.role][number] = value[0] * LENGTH[unit.kind] * (unit.scale or 1)
    columns = {}
    for role, by_line in stated.items():
        values = np.array(list(by_line.values()), float if role == "z" else object)
        if len(set(values)) > 1 and min(by_line) < sheet.lines()[0] < max(by_line):
            columns[_ADDED_TITLES[role]] = values[np.searchsorted(list(by_line), sheet.lines()) - 1]
        elif len(set(values)) == 1:
            columns[_ADDED_TITLES[role]] = np.full(len(sheet), values[0], values.dtype)
    return columns


def _statements(sheet: Sheet) -> list[str]:
    """The starts of the first titles and comments, which are searched for units and conventions."""
    return [line[:_LONGEST_STATEMENT] for _, line in sheet.remarks[:_MOST_STATEMENTS]]


class StatedUnits:
    """The units in titles such as "Units: mm, deg", "amplitude unit = dBµV/m" or "X (mm)"."""

    def __init__(self, sheet: Sheet) -> None:
        self._general: set[Unit] = set()
        self._particular: dict[tuple[str, str], set[Unit]] = {}
        for line in _statements(sheet):
            if "unit" in line.lower() and (match := _UNITS_OF.match(line.replace("_", " "))):
                subject, text = match[1] + match[2], match[3]
                phrases = re.split(r'[,;\t"]', text)
                units = {unit for part in phrases if (unit := unit_of(part) or unit_of("".join(part.split()[:1])))}
                if meaning := parse_name(subject):
                    self._particular.setdefault((meaning.role, meaning.part), set()).update(units)
                elif not re.search(r"power|source|gain|cable", subject.lower()):
                    self._general |= units
            for word, text in _UNIT_AFTER_NAME.findall(line):
                if (unit := unit_of(text)) and (meaning := parse_name(word)) and not meaning.part:
                    self._particular.setdefault((meaning.role, ""), set()).add(unit)

    def completed(self, meaning: Meaning) -> Meaning:
        """The meaning with the title lines' unit where it has none, or with their reference where it has a bare dB."""
        unit = meaning.stated_unit
        from_titles = self._unit_for(meaning)
        is_vaguer = unit is None or (from_titles and not unit.scale and unit.agrees_with(from_titles))
        return meaning.in_unit(from_titles) if from_titles and is_vaguer else meaning

    def _unit_for(self, meaning: Meaning) -> Unit | None:
        """A column's unit, if the title lines give just one that it can have. A phase does not take the unit of the angles."""
        general = set() if meaning.part == "phase" else self._general
        any_channel = self._particular.get(("v", meaning.part), set())
        for units in (self._particular.get((meaning.role, meaning.part), set()), any_channel, general):
            if fitting := [unit for unit in units if meaning.takes(unit)]:
                return fitting[0] if len(fitting) == 1 else None
        return None


def states_minus_iwt(sheet: Sheet) -> bool:
    """Whether the titles name the time factor exp(-iwt), and not the other as well."""
    signs = {sign for line in _statements(sheet) for sign in _TIME_FACTOR.findall(line.lower())}
    return bool(signs) and signs <= {"-", "−"}


def planned_options(sheet: Sheet) -> str:
    """The flags for the transformation that nfff's planner left in a comment; empty if it left none."""
    matches = (_PLANNED.search(line) for line in _statements(sheet))
    return next((match[1].rstrip(' \t,;"') for match in matches if match), "")
