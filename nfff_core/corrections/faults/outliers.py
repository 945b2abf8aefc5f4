"""Single readings that are wrong: lost locks, dropouts and spikes."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array

NAME, TERM = "outliers", "aliasing"
ADVICE = "Measure those points again"
_FAR_OUT = 5.0
"""Times the median misfit. Gaussian noise exceeds that once in 30 million readings."""
_NEIGHBOURS = 16
_MOST = 0.15
"""A larger share of the readings is no handful of accidents."""
_MOST_NAMED = 8


class Spotter:
    """Tells which readings miss a fit by far more than those round them.

    A wrong model, or noise that grows with the signal, leaves a misfit that is large all over some part of the scan.
    """

    def __init__(self, readings: Readings) -> None:
        self._readings = readings

    def spoiled(self, misfit: Array) -> Array:
        """True for each reading that is an outlier."""
        size = np.abs(misfit)
        flags = size > _FAR_OUT * np.median(size)
        for channel in np.unique(self._readings.channel[flags]):
            own = np.flatnonzero(self._readings.channel == channel)
            tried = own[flags[own]]
            nearest = self._trees[channel].query(self._places[tried], min(_NEIGHBOURS, own.size))[1]
            flags[tried] = size[tried] > _FAR_OUT * np.median(size[own][nearest.reshape(tried.size, -1)], axis=1)
        return flags & (flags.mean() <= _MOST)

    @cached_property
    def _places(self) -> Array:
        return self._readings.points[self._readings.point_of]

    @cached_property
    def _trees(self) -> dict[int, KDTree]:
        return {
            channel: KDTree(self._places[self._readings.channel == channel])
            for channel in np.unique(self._readings.channel)
        }


def described(rows: list[int], count: int) -> str:
    """`count` outliers in those `rows` of the scan, as the subject of a sentence."""
    named = ", ".join(map(str, rows[:_MOST_NAMED])) + (
        " and others, which the detailed summary lists" if rows[_MOST_NAMED:] else ""
    )
    return f"{count:,} outlier{'s' if count > 1 else ''} among the readings, in row{'s' if rows[1:] else ''} {named}"
