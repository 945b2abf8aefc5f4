"""The choice among members of a nested file that have the same meaning, such as two frequencies: the nearest to the readings."""

from dataclasses import replace

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.column_meanings import bare_title
from nfff_core.formats.tables.nested_members import Member, dotted, unit_remark
from nfff_core.formats.tables.sheet import Omission
from nfff_core.formats.tables.title_lines import same_frequency
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.units import FREQUENCY


def nearest_members(
    in_reach: list[tuple[int, Member]], main: Member, mapping: Mapping
) -> tuple[list[Member], list[Omission]]:
    """One member for each meaning, and an omission for each differing member that it overrules.

    `in_reach` has each member with the depth of the object that it shares with the `main` array of readings. The best is
    named by --columns, fits the readings' shape, and lies deepest, in that order.
    """
    shape = main.leaf.values.shape

    def rank(candidate: tuple[int, Member]) -> tuple[bool, bool, int, bool, int]:
        depth, member = candidate
        values = member.leaf.values
        fits = not values.ndim or values.shape in (shape, shape[:-1]) or values.size in shape
        return member.is_mapped, fits, depth, bool(values.ndim), -len(member.owner)

    by_key: dict[object, list[tuple[int, Member]]] = {}
    members: list[Member] = []
    unused: list[Omission] = []
    for depth, member in in_reach:
        if not unit_remark(member):
            by_key.setdefault(member.key, []).append((depth, member))
    contested = [
        member for candidates in by_key.values() if len(candidates) > 1 for _, member in candidates if member.meaning
    ]
    for candidates in by_key.values():
        if len(candidates) == 1 or candidates[0][1].meaning is None:
            is_clear = len(candidates) == 1
            members += [
                member if is_clear else replace(member, title=dotted(member.leaf.path)) for _, member in candidates
            ]
            continue
        best = max(map(rank, candidates))
        nearest = _tie_winner([candidate[1] for candidate in candidates if rank(candidate) == best], contested, mapping)
        members.append(nearest)
        for _, member in candidates:
            has_same_shape = member.leaf.values.shape == nearest.leaf.values.shape
            if (
                has_same_shape
                and not nearest.is_mapped
                and _differ(member, nearest)
                and not _has_given_frequency(nearest, mapping)
            ):
                what = f"'{dotted(member.leaf.path)}', which differs from '{dotted(nearest.leaf.path)}'"
                unused.append(Omission(what, f"To use it instead, give {_picking_option(member, contested, mapping)}."))
    return members, unused


def _tie_winner(equals: list[Member], contested: list[Member], mapping: Mapping) -> Member:
    """The member to use among `equals` that are equally near. If they differ, only --frequency can settle it."""
    first, *rest = equals
    rival = next((member for member in rest if _differ(member, first)), None)
    if rival is None or (first.meaning and first.meaning.part and not first.leaf.values.ndim):
        return first
    for member in equals:
        if _has_given_frequency(member, mapping):
            return member
    if bare_title(dotted(first.leaf.path)) == bare_title(dotted(rival.leaf.path)):
        raise InputError(
            f"'{dotted(first.leaf.path)}' and '{dotted(rival.leaf.path)}' differ under one name. Rename one."
        )
    raise InputError(
        f"'{dotted(first.leaf.path)}' and '{dotted(rival.leaf.path)}' differ, and either may be meant. "
        f"Pick one, as in {_picking_option(first, contested, mapping)}."
    )


def _in_hertz(member: Member) -> Array | None:
    """A member's frequencies in hertz; None if it holds anything else."""
    if member.meaning and member.meaning.role == "frequency" and member.leaf.values.dtype == float:
        return member.leaf.values * FREQUENCY[member.meaning.unit or "hz"]
    return None


def _has_given_frequency(member: Member, mapping: Mapping) -> bool:
    """Whether a member holds the frequency that --frequency gives."""
    hertz = _in_hertz(member)
    return hertz is not None and bool(mapping.frequency and same_frequency(hertz, mapping.frequency[0]).any())


def _differ(first: Member, second: Member) -> bool:
    first_values, second_values = first.leaf.values, second.leaf.values
    if first_values.shape != second_values.shape:
        return True
    if (first_hertz := _in_hertz(first)) is not None and (second_hertz := _in_hertz(second)) is not None:
        return not same_frequency(first_hertz, second_hertz).all()
    return not np.array_equal(
        first_values, second_values, equal_nan=first_values.dtype != object and second_values.dtype != object
    )


def _picking_option(member: Member, contested: list[Member], mapping: Mapping) -> str:
    """The option that picks a member, and with it those of its object that have rivals too, as x brings y and z."""
    picked = [
        sibling
        for sibling in contested
        if sibling.owner == member.owner and sibling.leaf.values.ndim and sibling.key != member.key
    ]
    return mapping.naming({sibling.title: dotted(sibling.leaf.path) for sibling in (member, *picked)})
