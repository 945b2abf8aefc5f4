"""Which frequencies of a sweep are solved first, so that the others can start from what those chose."""

from collections.abc import Sequence

_GROUP_SPAN = 1.15
"""The largest ratio of a group's highest frequency to its lowest.

The mode count changes by a tenth in that, which no second fit would gain.
"""
_SMALLEST_GROUP = 10
"""In a smaller group, the cores that idle while its first frequency is solved would cost what the others save."""


def leaders_of(frequencies: Sequence[float]) -> dict[int, int]:
    """For the index of each frequency that follows another, the index of its leader: the highest frequency of its group.

    The groups depend on the sweep alone, so neither the number of cores nor an interruption changes a result.
    """
    waiting = sorted(range(len(frequencies)), key=lambda index: -frequencies[index])
    leaders: dict[int, int] = {}
    while waiting:
        group = [index for index in waiting if frequencies[index] * _GROUP_SPAN >= frequencies[waiting[0]]]
        if len(group) >= _SMALLEST_GROUP:
            leaders |= dict.fromkeys(group[1:], group[0])
        waiting = waiting[len(group) :]
    return leaders
