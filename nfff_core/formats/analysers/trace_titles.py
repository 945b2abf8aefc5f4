"""What the title of a column in an analyser's CSV says, as in S21(DB), re:Trc1_S21 or Stimulus(Hz)."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

from nfff_core.formats.analysers.sweep import ports_of
from nfff_core.formats.tables.column_names import parse_name
from nfff_core.formats.tables.units import squashed

_PARAMETER = re.compile(r"s[\s_]?([1-9]\d?_[1-9]\d?|[1-9]{2})(?!\d)")
_STIMULUS = re.compile(r"(?:data)?(?:(?:freq[a-z]*?|stimulus|f)\d?(?:in)?([kmgt]?hz)?|(time|trigger)(?:[mun]?s|sec)?)")
_PARTS = (
    ("rad", r"rad(ians?)?$"),
    ("deg", r"deg|^ang$"),
    ("phase", r"^(ph|ang|arg)"),
    ("db", r"db|log"),
    ("re", r"^re(al.*)?$"),
    ("im", r"^im(ag.*)?$"),
    ("linear", r"lin|^mag$"),
    ("level", r"^(mag|amp|abs|gain|level)"),
)
"""Each part with the words that name it, in the order in which they are tried.

Keysight's MAG and Rohde & Schwarz's mag and ang are linear and in degrees. A "phase" or a "level" has no unit.
"""
_SCAN_ROLES = ("x", "y", "z", "r", "rho", "theta", "phi", "azimuth", "elevation", "polarization")


@dataclass(frozen=True)
class Title:
    """A column's title with what it says: the part of a trace, and the `ports` of its S-parameter."""

    text: str
    part: str = ""
    """What the column holds: "frequency", "time" or a part in `_PARTS`; empty if the title does not say."""
    ports: tuple[int, int] | None = None
    unit: str | None = None
    """The unit of a frequency column, if its title states that."""
    is_memory: bool = False
    """Whether it is a stored trace, which is the same at every position."""

    @property
    def is_stimulus(self) -> bool:
        return self.part in ("frequency", "time")

    @property
    def is_of_a_scan(self) -> bool:
        """Whether it belongs to a table with positions, or to one that lists files."""
        meaning = parse_name(self.text)
        return meaning is not None and (meaning.role in _SCAN_ROLES or meaning.part == "file")


@lru_cache(16)
def titles_of(texts: tuple[str, ...]) -> list[Title]:
    """The titles of a header. A second part with no parameter, as in "S21 (dB), Phase (deg)", has that of the column before."""
    titles = [_title(text) for text in texts]
    for index, (before, title) in enumerate(pairwise(titles), 1):
        if title.ports is None and title.part in ("im", "deg", "rad", "phase") and not before.is_stimulus:
            titles[index] = replace(title, ports=before.ports, is_memory=before.is_memory)
    return titles


def _title(text: str) -> Title:
    lower = text[:100].lower()
    if stimulus := _STIMULUS.fullmatch(squashed(lower)):
        return Title(text, "time" if stimulus[2] else "frequency", unit=stimulus[1])
    parameter = _PARAMETER.search(lower)
    words = squashed(re.sub(r"(?:trace|trc|tr|mem|ch)\s?\d+|\(u\)", "", _PARAMETER.sub(" ", lower)))
    part = next((part for part, pattern in _PARTS if re.search(pattern, words)), "")
    if part == "linear" and not parameter and "lin" not in words:
        part = "level"
    ports = ports_of(f"s{parameter[1]}") if parameter else None
    return Title(text, part, ports, is_memory="mem" in lower)
