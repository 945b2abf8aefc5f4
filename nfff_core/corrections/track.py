"""How the scanner moved: when each reading was taken, and where its axes stood."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from nfff_core.fields.readings import Readings
from nfff_core.geometry.surfaces import Sphere, Surface
from nfff_core.model.basics import Array

_TIME_COLUMNS = ("time_s", "time")
_SECONDS_A_DAY = 86_400
_ALONG_AN_AXIS = 0.95
"""A channel follows theta or phi if its polarisation has this much along it, which allows for 18 degrees."""
_MOST_TIE_CANDIDATES = 1000
"""A tie is looked for among the strongest quarter of the readings, and among this many at most."""
_SAME_PLACE, _MUCH_LATER = 0.25, 0.25
"""A tie is two readings within this many wavelengths, and more than this share of the scan's time apart."""


@dataclass(frozen=True, eq=False)
class Track:
    """A scan's `readings` as they were recorded, and the `surface` that they lie near; None if they have no simple shape.

    Every array has an entry for each of those readings, so it is taken at the `index` of any that a fit uses.
    """

    readings: Readings
    surface: Surface | None
    numbers: Array
    """The number in the scan, from 1, of each row that has readings at this frequency."""

    @property
    def has_times(self) -> bool:
        return self._timing[0] is not None

    @property
    def times(self) -> Array:
        """Each reading's time in seconds from the first; or the order of the rows, if the scan has no usable times."""
        return self.rows.astype(float) if self._timing[0] is None else self._timing[0]

    @property
    def time_problem(self) -> str:
        """What is wrong with the scan's column of times, and what to do; empty if nothing is."""
        return self._timing[1]

    @cached_property
    def has_ties(self) -> bool:
        """Whether the probe came back to a strong part of the field much later, as a tie scan does.

        Otherwise a slow drift is a smooth phase over the scan, which a slightly different antenna would also give.
        """
        readings, times = self.readings, self.times
        count = min(_MOST_TIE_CANDIDATES, readings.values.size // 4 + 1)
        strong = np.argpartition(np.abs(readings.values), -count)[-count:]
        positions = readings.points[readings.point_of[strong]] / readings.wavelength
        first, second = strong[scipy.spatial.KDTree(positions).query_pairs(_SAME_PLACE, output_type="ndarray").T]
        gaps = np.abs(times[first] - times[second])[readings.channel[first] == readings.channel[second]]
        return bool((gaps > _MUCH_LATER * np.ptp(times)).any())

    @cached_property
    def peak(self) -> float:
        """The size of the strongest reading."""
        return float(np.abs(self.readings.values).max())

    @cached_property
    def rows(self) -> Array:
        """The row of the scan that holds each reading, from 0."""
        channel_count = np.count_nonzero(np.bincount(self.readings.channel - self.readings.channel.min()))
        return np.arange(self.readings.values.size) // channel_count

    @cached_property
    def axes(self) -> tuple[Array, Array, Array] | None:
        """The scanner's two coordinates and the distance. On a sphere theta is negative past the pole, as the probe's turn shows.

        None for a scan of no simple shape, or for a sphere whose probe does not turn with the positioner.
        """
        if self.surface is None:
            return None
        readings = self.readings
        points = readings.points[readings.point_of]
        u, v, distance = self.surface.coordinates(points)
        if not isinstance(self.surface, Sphere):
            return u, v, distance
        frames = self.surface.frame(u, v)
        along_phi = np.empty_like(points)
        for channel in np.unique(readings.channel):
            in_channel = readings.channel == channel
            pol = readings.pol[in_channel]
            # How much of the polarisation lies along theta and along phi, in four fifths of the readings at least.
            shares = np.quantile(np.abs(np.einsum("nca,na->nc", frames[in_channel, :2], pol)), 0.2, axis=0)
            if shares.max() < _ALONG_AN_AXIS:
                return None
            follows_phi = shares.argmax() == 1
            along_phi[in_channel] = pol if follows_phi else np.cross(frames[in_channel, 2], pol)
        phi = np.arctan2(-along_phi[:, 0], along_phi[:, 1])
        x, y, z = (points - self.surface.center).T
        return np.arctan2(x * np.cos(phi) + y * np.sin(phi), z), phi, distance

    @cached_property
    def _timing(self) -> tuple[Array | None, str]:
        """Each reading's seconds from the first, or None without usable times; and the text of `time_problem`."""
        name = next((name for name in _TIME_COLUMNS if name in self.readings.further), None)
        if name is None:
            return None, ""
        column = self.readings.further[name]
        seconds = _seconds(column)
        if not np.isfinite(seconds).all():
            bad = int(np.isfinite(seconds).argmin())
            problem = f"The column {name} has '{str(column[bad])[:30]}' in row {self.numbers[self.rows[bad]]}, which is no time."
            return None, f"{problem} Give seconds or clock times such as 14:05:30, or remove the column."
        seconds = seconds - seconds.min()
        if not seconds.any():
            return None, ""
        for channel in np.unique(self.readings.channel):
            in_channel = np.flatnonzero(self.readings.channel == channel)
            goes_back = np.diff(seconds[in_channel]) < 0
            if goes_back.any():
                row = self.numbers[self.rows[in_channel[goes_back.argmax() + 1]]]
                problem = f"The column {name} runs backwards at row {row}."
                return seconds, f"{problem} Put the rows in the order in which they were read, or correct the clock."
        return seconds, ""


def _seconds(column: Array) -> Array:
    """Numbers as they are, and dates or clock times in seconds; NaN for what is neither. A clock may pass midnight."""
    if column.dtype.kind in "iuf":
        return column.astype(float)
    if column.dtype.kind == "m":
        return column / np.timedelta64(1, "s")
    texts, text_of = np.unique(column.astype(str), return_inverse=True)
    numbers = pd.to_numeric(pd.Series(texts), errors="coerce").to_numpy(float)
    if np.isfinite(numbers).mean() > 0.5:
        return numbers[text_of]
    times = pd.to_datetime(pd.Series(texts), errors="coerce", format="mixed", utc=True)
    seconds = (times - times.min()).dt.total_seconds().to_numpy(float)[text_of]
    if np.nanmax(seconds, initial=0) < _SECONDS_A_DAY and np.isfinite(seconds).all():
        return np.unwrap(seconds, period=_SECONDS_A_DAY)
    return seconds
