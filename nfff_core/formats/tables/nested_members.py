"""The title and the meaning that a leaf of a nested file takes from its path, as "Ex re" from scan.Ex.re."""

from dataclasses import dataclass

from nfff_core.formats.tables.cells import CELLS_SAMPLED, is_complex
from nfff_core.formats.tables.column_meanings import PARAMETER, bare_title
from nfff_core.formats.tables.column_names import Meaning, parse_name
from nfff_core.formats.tables.nested_leaves import Leaf, Path

_WRAPPERS = ("value", "values", "data")
"""Keys that add nothing to the name of the object that holds them."""
_MOST_KEYS_IN_A_NAME = 3
"""A title is made of at most so many keys, as in 10GHz.Ex.re."""


@dataclass(frozen=True)
class Member:
    """A leaf with the `title` that its column gets, and the path of the object that is its `owner` under that title."""

    leaf: Leaf
    title: str
    owner: Path
    meaning: Meaning | None
    is_mapped: bool = False

    @property
    def holds_readings(self) -> bool:
        return self.leaf.is_rows or bool(self.meaning and self.meaning.part and self.leaf.values.ndim)

    @property
    def key(self) -> object:
        """What the member holds. Two with the same key cannot both be columns. S-parameters all read as v, and differ by title."""
        return self.meaning.key if self.meaning and not PARAMETER.search(self.title) else bare_title(self.title)


def dotted(path: Path) -> str:
    """A path as messages and --columns spell it, such as scan.2.x."""
    return ".".join(map(str, path))


def is_unit(leaf: Leaf) -> bool:
    """Whether a leaf is a single value under the key "unit" or "units"."""
    return bool(leaf.path) and str(leaf.path[-1]).lower() in ("unit", "units") and leaf.values.ndim == 0


def member_of(leaf: Leaf, roles: dict[str, str], units: dict[Path, str]) -> Member:
    """A leaf with its title: the end of its path that --columns names, or else the longest end that has a meaning, as Ex.re has.

    `roles` has the role of each `bare_title` in --columns, and `units` the unit that each object states.
    """
    key_depths = [index for index, key in enumerate(leaf.path) if isinstance(key, str)]
    holds_complex = is_complex(leaf.values.ravel()[:CELLS_SAMPLED])
    if leaf.is_rows or not key_depths:
        if holds_complex and not leaf.is_rows:
            return Member(leaf, "v", leaf.path, Meaning("v", "complex"))
        return Member(leaf, "", leaf.path, None)

    def owner(start: int) -> Path:
        return (*leaf.path[:start], *(key for key in leaf.path[start:] if isinstance(key, int)))

    if roles:
        for start in range(len(leaf.path)):
            title = dotted(leaf.path[start:])
            if role := roles.get(bare_title(title)):
                return Member(leaf, title, owner(key_depths[-1]), parse_name(role, holds_complex), is_mapped=True)
    # Under a key such as "value", the name is first sought without that key, and with the unit that stands beside it.
    is_wrapped = str(leaf.path[key_depths[-1]]).lower() in _WRAPPERS
    for depths in [key_depths[:-1], key_depths] if is_wrapped else [key_depths]:
        unit = f" ({units[leaf.path[:-1]]})" if depths is not key_depths and leaf.path[:-1] in units else ""
        for first in range(max(0, len(depths) - _MOST_KEYS_IN_A_NAME), len(depths)):
            title = " ".join(str(leaf.path[index]) for index in depths[first:])
            for candidate in dict.fromkeys((title + unit, title)):
                if meaning := parse_name(PARAMETER.sub("v", candidate), holds_complex):
                    return Member(leaf, candidate, owner(depths[first]), meaning)
    return Member(leaf, str(leaf.path[key_depths[-1]]), owner(key_depths[-1]), None)


def unit_remark(member: Member) -> str:
    """The title line that states a unit which is kept under x.unit or units.x; empty for any other member."""
    path = member.leaf.path
    if len(path) > 1 and is_unit(member.leaf) and parse_name(str(path[-2])):
        return f"{path[-2]} unit = {member.leaf.values}"
    is_member = len(path) > 1 and str(path[-2]).lower() in ("unit", "units") and not member.leaf.values.ndim
    return f"{path[-1]} unit = {member.leaf.values}" if is_member else ""
