"""Which of several nested values with one meaning belongs to the readings."""

from dataclasses import replace

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.meanings import bare_title
from nfff_core.formats.tables.members import Member, dotted, unit_remark
from nfff_core.formats.tables.remarks import same_frequency
from nfff_core.formats.tables.sheet import Unused
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.units import FREQUENCY


def one_of_each(
    in_reach: list[tuple[int, Member]], main: Member, mapping: Mapping
) -> tuple[list[Member], list[Unused]]:
    """Of several members with one meaning, the nearest to the readings. One that it overrules is named as unused."""
    shape = main.leaf.values.shape

    def rank(pair: tuple[int, Member]) -> tuple[bool, bool, int, bool, int]:
        depth, member = pair
        values = member.leaf.values
        fits = not values.ndim or values.shape in (shape, shape[:-1]) or values.size in shape
        return member.is_mapped, fits, depth, bool(values.ndim), -len(member.owner)

    alike: dict[object, list[tuple[int, Member]]] = {}
    members, unused = list[Member](), list[Unused]()
    for pair in in_reach:
        if not unit_remark(pair[1]):
            alike.setdefault(pair[1].key, []).append(pair)
    contested = [member for pairs in alike.values() if len(pairs) > 1 for _, member in pairs if member.meaning]
    for pairs in alike.values():
        if len(pairs) == 1 or pairs[0][1].meaning is None:
            is_clear = len(pairs) == 1
            members += [member if is_clear else replace(member, title=dotted(member.leaf.path)) for _, member in pairs]
            continue
        best = max(map(rank, pairs))
        nearest = _settled([pair[1] for pair in pairs if rank(pair) == best], contested, mapping)
        members.append(nearest)
        for _, member in pairs:
            is_like = member.leaf.values.shape == nearest.leaf.values.shape
            if is_like and not nearest.is_mapped and _differ(member, nearest) and not _is_given(nearest, mapping):
                what = f"'{dotted(member.leaf.path)}', which differs from '{dotted(nearest.leaf.path)}'"
                unused.append(Unused(what, f"To use it instead, give {_naming(member, contested, mapping)}."))
    return members, unused


def _settled(equals: list[Member], contested: list[Member], mapping: Mapping) -> Member:
    """The one member among those equally near. If they differ, only the frequency that the user gave can settle it."""
    first, *others = equals
    rival = next((member for member in others if _differ(member, first)), None)
    if rival is None or (first.meaning and first.meaning.part and not first.leaf.values.ndim):
        return first
    for member in equals:
        if _is_given(member, mapping):
            return member
    if bare_title(dotted(first.leaf.path)) == bare_title(dotted(rival.leaf.path)):
        raise InputError(
            f"'{dotted(first.leaf.path)}' and '{dotted(rival.leaf.path)}' differ under one name. Rename one."
        )
    raise InputError(
        f"'{dotted(first.leaf.path)}' and '{dotted(rival.leaf.path)}' differ, and either may be meant. "
        f"Pick one, as in {_naming(first, contested, mapping)}."
    )


def _in_hertz(member: Member) -> Array | None:
    if member.meaning and member.meaning.role == "frequency" and member.leaf.values.dtype == float:
        return member.leaf.values * FREQUENCY[member.meaning.unit or "hz"]
    return None


def _is_given(member: Member, mapping: Mapping) -> bool:
    hertz = _in_hertz(member)
    return hertz is not None and bool(mapping.frequency and same_frequency(hertz, mapping.frequency[0]).any())


def _differ(first: Member, second: Member) -> bool:
    values, others = first.leaf.values, second.leaf.values
    if values.shape != others.shape:
        return True
    if (hertz := _in_hertz(first)) is not None and (other := _in_hertz(second)) is not None:
        return not same_frequency(hertz, other).all()
    return not np.array_equal(values, others, equal_nan=values.dtype != object and others.dtype != object)


def _naming(member: Member, contested: list[Member], mapping: Mapping) -> str:
    """The option that picks a member, and with it those of its object that have rivals too, as x brings y and z."""
    picked = [
        other
        for other in contested
        if other.owner == member.owner and other.leaf.values.ndim and other.key != member.key
    ]
    return mapping.naming({other.title: dotted(other.leaf.path) for other in (member, *picked)})
