"""The name and the meaning that a nested value takes from its path."""

from dataclasses import dataclass

from nfff_core.formats.tables.cells import is_complex
from nfff_core.formats.tables.leaves import Leaf, Path
from nfff_core.formats.tables.meanings import PARAMETER, bare_title
from nfff_core.formats.tables.names import Name, parse_name

_WRAPPERS = ("value", "values", "data")
"""Keys that add nothing to the name of the object that holds them."""
_MOST_KEYS_IN_A_NAME = 3
"""As in 10GHz.Ex.re."""


@dataclass(frozen=True)
class Member:
    """A leaf with the `title` that its column gets, and the path of the object that is its `owner` under that title."""

    leaf: Leaf
    title: str
    owner: Path
    meaning: Name | None
    is_mapped: bool = False

    @property
    def holds_readings(self) -> bool:
        return self.leaf.is_rows or bool(self.meaning and self.meaning.part and self.leaf.values.ndim)

    @property
    def key(self) -> object:
        """Members with the same one cannot both be columns. S-parameters all read as v, and differ by their titles."""
        return self.meaning.key if self.meaning and not PARAMETER.search(self.title) else bare_title(self.title)


def dotted(path: Path) -> str:
    return ".".join(map(str, path))


def is_unit(leaf: Leaf) -> bool:
    return bool(leaf.path) and str(leaf.path[-1]).lower() in ("unit", "units") and leaf.values.ndim == 0


def member_of(leaf: Leaf, roles: dict[str, str], units: dict[Path, str]) -> Member:
    """Its title is the end of its path that --columns names, or else the longest end that has a meaning, as Ex.re has."""
    places = [index for index, key in enumerate(leaf.path) if isinstance(key, str)]
    holds_complex = is_complex(leaf.values.ravel()[:50])
    if leaf.is_rows or not places:
        is_reading = holds_complex and not leaf.is_rows
        return Member(leaf, "v" * is_reading, leaf.path, Name("v", "complex") if is_reading else None)

    def owner(start: int) -> Path:
        return (*leaf.path[:start], *(key for key in leaf.path[start:] if isinstance(key, int)))

    for start in range(len(leaf.path)) if roles else ():
        title = dotted(leaf.path[start:])
        if role := roles.get(bare_title(title)):
            return Member(leaf, title, owner(places[-1]), parse_name(role, holds_complex), True)
    for named in ([places[:-1]] if str(leaf.path[places[-1]]).lower() in _WRAPPERS else []) + [places]:
        unit = f" ({units[leaf.path[:-1]]})" if named is not places and leaf.path[:-1] in units else ""
        for first in range(max(0, len(named) - _MOST_KEYS_IN_A_NAME), len(named)):
            title = " ".join(str(leaf.path[index]) for index in named[first:])
            for titled in dict.fromkeys((title + unit, title)):
                if meaning := parse_name(PARAMETER.sub("v", titled), holds_complex):
                    return Member(leaf, titled, owner(named[first]), meaning)
    return Member(leaf, str(leaf.path[places[-1]]), owner(places[-1]), None)


def unit_remark(member: Member) -> str:
    """A unit that is kept apart from its values, under x.unit or units.x, as a title that states it."""
    path = member.leaf.path
    if len(path) > 1 and is_unit(member.leaf) and parse_name(str(path[-2])):
        return f"{path[-2]} unit = {member.leaf.values}"
    is_member = len(path) > 1 and str(path[-2]).lower() in ("unit", "units") and not member.leaf.values.ndim
    return f"{path[-1]} unit = {member.leaf.values}" if is_member else ""
