"""What a table's titles and comments state: its frequencies, its units and its time convention."""

import re
from collections.abc import Sequence

import numpy as np

from nfff_core.formats.tables.names import Name, parse_name
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.tables.units import Unit, unit_of
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError, MissingFrequencyError
from nfff_core.model.units import FREQUENCY, parse_quantity

SURELY_HERTZ = 1e7
"""A frequency without a unit is in hertz from here on: as kilohertz it would be 10 GHz, written as nobody does."""
_SAME_FREQUENCY = 1e-6
"""Relative. It allows for a frequency that is typed with fewer digits than the file has."""
_LONGEST_STATEMENT, _MOST_STATEMENTS = 400, 2000
"""Only so many characters of a line, and so many of the first lines, are searched for units and conventions."""
_FREQUENCY = re.compile(
    r"\W*+(?:frequency|freq|f)[\s_.(\[]*([kmgt]?hz)?[)\]]?[\"\s]*(?:[=:,;\t]|\s(?=\d))[\"\s,;]*+([-+.\d].*)",
    re.IGNORECASE,
)
_UNITS_OF = re.compile(r"\W*+(.{0,30}?)[\s_]*\bunits?\b[\s_]*(?:of |for )?(.{0,30}?)\s*[:=](.*)", re.IGNORECASE)
_UNIT_AFTER_NAME = re.compile(r"(?<![\w(])([^\W\d]{1,20}+)\s?[(\[]([^()\[\]]{1,24})[)\]]")
_TIME_FACTOR = re.compile(
    r"(?:(?<![a-z])e(?:xp)?[\s^({\[]+|convention\W{1,4}?)([-−+]?)\s?[ij][\s*]?(?:w|ω|omega)[\s*]?t"
)


def states_frequency(line: str) -> re.Match[str] | None:
    """The unit in the keyword, if any, and the value, of a line such as "# frequency_hz = 2.4e9"."""
    line = line.rstrip(' \t,;"')
    return _FREQUENCY.fullmatch(line) if len(line) < _LONGEST_STATEMENT else None


def same_frequency(first: Array | float, second: Array | float) -> Array:
    return np.isclose(first, second, _SAME_FREQUENCY, 0)


def stated_frequencies(sheet: Sheet, rows: Array, given: Sequence[float]) -> Array | float | None:
    """The hertz of the `rows`, from the comment above each block; None if no comment states one.

    Frequencies that are `given` stand in for comments that cannot be read, and settle which of several titles is meant.
    """
    stated, unread = dict[int, float](), dict[int, str]()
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
    mend = "Give the scan's with --frequency" if np.ptp(block) == 0 else "Give each row's in a frequency_hz column"
    raise InputError(
        f"Several comments state different frequencies, from {hertz.min():g} to {hertz.max():g} Hz. {mend}."
    )


def _hertz(match: re.Match[str], number: int, decimal: str) -> float:
    value = re.sub(r'(?<!["\s,;])["\s,;]++(?=[kmgt]?hz$)', "", match[2].lower().replace("hertz", "hz")).replace('"', "")
    value = re.sub(r"(k)ilo|(m)ega|(g)iga", lambda prefix: prefix[0][0], value)
    has_decimal_comma = re.fullmatch(r"\d+,(\d{1,2}|\d{4,})\D.*|\d+,\d{1,2}", value)
    value = value.replace("," if has_decimal_comma else decimal, ".")
    hertz = parse_quantity(value, FREQUENCY, f"The frequency on line {number}")
    if not (match[1] or value.endswith("hz") or hertz >= SURELY_HERTZ):
        raise InputError(f"'{match[0].strip()}' has no unit. Write it as '# frequency_hz = 2.4e9'.")
    return hertz * (FREQUENCY[match[1].lower()] if match[1] and not value.endswith("hz") else 1)


def _statements(sheet: Sheet) -> list[str]:
    return [line[:_LONGEST_STATEMENT] for _, line in sheet.remarks[:_MOST_STATEMENTS]]


class StatedUnits:
    """The units in titles such as "Units: mm, deg", "amplitude unit = dBµV/m" or "X (mm)"."""

    def __init__(self, sheet: Sheet) -> None:
        self._general, self._particular = set[Unit](), dict[tuple[str, str], set[Unit]]()
        for line in _statements(sheet):
            if "unit" in line.lower() and (match := _UNITS_OF.match(line.replace("_", " "))):
                subject, text = match[1] + match[2], match[3]
                phrases = re.split(r'[,;\t"]', text)
                units = {unit for part in phrases if (unit := unit_of(part) or unit_of("".join(part.split()[:1])))}
                if name := parse_name(subject):
                    self._particular.setdefault((name.role, name.part), set()).update(units)
                elif not re.search(r"power|source|gain|cable", subject.lower()):
                    self._general |= units
            for word, text in _UNIT_AFTER_NAME.findall(line):
                if (unit := unit_of(text)) and (name := parse_name(word)) and not name.part:
                    self._particular.setdefault((name.role, ""), set()).add(unit)

    def of(self, name: Name) -> Unit | None:
        """The unit of that column, if the titles give just one that it can have. A phase does not take the angles' unit."""
        general = set() if name.part == "phase" else self._general
        any_channel = self._particular.get(("v", name.part), set())
        for units in (self._particular.get((name.role, name.part), set()), any_channel, general):
            if fitting := [unit for unit in units if name.takes(unit)]:
                return fitting[0] if len(fitting) == 1 else None
        return None


def states_minus_iwt(sheet: Sheet) -> bool:
    """Whether the titles name the time factor exp(-iwt), and not the other as well."""
    signs = {sign for line in _statements(sheet) for sign in _TIME_FACTOR.findall(line.lower())}
    return bool(signs) and signs <= {"-", "−"}
