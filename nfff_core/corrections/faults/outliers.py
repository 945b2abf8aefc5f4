"""Outliers: single readings that are wrong, as from lost locks, dropouts and spikes."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array

NAME, TERM = "outliers", "aliasing"
ADVICE = "Measure those points again"
_OVER_THE_MEDIAN = 5.0
"""An outlier's misfit is this many times the median. Gaussian noise exceeds that once in 30 million readings."""
_NEIGHBOURS = 16
"""The nearest readings of its channel, whose median an outlier has to exceed too."""
_MOST_SHARE = 0.15
"""If a larger share of the readings stands out, that is no handful of accidents, and none counts as an outlier."""
_MOST_NAMED = 8
"""The most rows that a message lists."""


class OutlierDetector:
    """Tells which readings miss a fit by far more than those round them.

    A wrong model, or noise that grows with the signal, leaves a misfit that is large all over some part of the scan.
    """

    def __init__(self, readings: Readings) -> None:
        self._readings = readings

    def is_outlier(self, misfit: Array) -> Array:
        """True for each reading that is an outlier."""
        size = np.abs(misfit)
        flags = size > _OVER_THE_MEDIAN * np.median(size)
        for channel in np.unique(self._readings.channel[flags]):
            in_channel = np.flatnonzero(self._readings.channel == channel)
            suspects = in_channel[flags[in_channel]]
            nearest = self._trees[channel].query(self._positions[suspects], min(_NEIGHBOURS, in_channel.size))[1]
            local_median = np.median(size[in_channel][nearest.reshape(suspects.size, -1)], axis=1)
            flags[suspects] = size[suspects] > _OVER_THE_MEDIAN * local_median
        return flags if flags.mean() <= _MOST_SHARE else np.zeros_like(flags)

    @cached_property
    def _positions(self) -> Array:
        return self._readings.points[self._readings.point_of]

    @cached_property
    def _trees(self) -> dict[int, KDTree]:
        return {
            channel: KDTree(self._positions[self._readings.channel == channel])
            for channel in np.unique(self._readings.channel)
        }


def described(rows: list[int], count: int) -> str:
    """`count` outliers in those `rows` of the scan, as the subject of a sentence."""
    named = ", ".join(map(str, rows[:_MOST_NAMED]))
    if len(rows) > _MOST_NAMED:
        named += " and others, which the detailed summary lists"
    return (
        f"{count:,} outlier{'s' if count > 1 else ''} among the readings, in row{'s' if len(rows) > 1 else ''} {named}"
    )
