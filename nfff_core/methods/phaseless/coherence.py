"""Which readings share a phase reference, and which surface each lies on."""

import numpy as np

from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import distinct_rows
from nfff_core.geometry.surfaces import Sphere, Surface
from nfff_core.methods.options import CENTER, ORIGIN
from nfff_core.methods.phaseless.options import PHASE_REFERENCE
from nfff_core.model.basics import SPEED_OF_LIGHT, Array
from nfff_core.model.options import Settings

_SMALLEST_SHEET = 0.03
"""Of the readings. Fewer, beyond a gap in distance, are strays and no surface of their own."""
_FEWEST_LABELLED = 12
"""Readings with one label. Fewer are a mistyped label."""
_MANY = 0.2
"""Of a channel's readings. No complex scan has that share with an imaginary part of exactly zero, all of one sign."""


def groups_of(readings: Readings, settings: Settings) -> Array | None:
    """For each reading, the number of its group; None if all are coherent. A reading with no phase is a group of one."""
    values, reference, count = readings.values, settings[PHASE_REFERENCE], readings.values.size
    alone = np.full(count, reference == "none")
    for channel in range(readings.channel.max() + 1):
        own = (readings.channel == channel) & (values != 0)
        real = own & (values.imag == 0)
        # Magnitudes may be joined with a file that has phases.
        if real.sum() > _MANY * own.sum() and (values[real].real.min() > 0 or values[real].real.max() < 0):
            alone |= real | ((readings.channel == channel) & (values == 0))
    keys: list[Array] = [np.zeros(count)]
    if "group" in readings.further and reference != "all":
        stated = readings.further["group"].astype(float)
        alone |= np.isnan(stated)
        keys.append(np.unique(stated, return_inverse=True)[1])
    if reference in ("channel", "point", "surface"):
        by = {"channel": readings.channel, "point": readings.point_of}
        keys.append(by[reference] if reference in by else sheets_of(readings, scan_surface(readings, settings)))
    if not alone.any() and not keys[1:]:
        return None
    groups = distinct_rows(np.stack([*keys, alone * np.arange(1, count + 1)], axis=1), 1.0)[1]
    return groups if np.unique(groups[values != 0]).size > 1 else None


def scan_surface(readings: Readings, settings: Settings) -> Surface:
    """The kind that the scan's surfaces are of, about the antenna's centre."""
    kind = type(readings.surface_or(Sphere()))
    return kind(settings[CENTER] or ORIGIN)


def sheets_of(readings: Readings, surface: Surface) -> Array:
    """For each reading, its surface, counted from the nearest: as the scan says, or by the gaps in distance."""
    distance = type(surface)().coordinates(readings.points)[2][readings.point_of]
    if "surface" in readings.further and not np.isnan(stated := readings.further["surface"].astype(float)).all():
        _, sheet, counts = np.unique(stated, return_inverse=True, return_counts=True)
        means = np.bincount(sheet, distance) / counts
        # Each surface counts alike, so a mistyped label must not make one of a few readings. Those join the nearest.
        whole = np.flatnonzero(counts >= min(_FEWEST_LABELLED, counts.max()))
        rank = np.full(counts.size, -1)
        rank[whole[np.argsort(means[whole])]] = np.arange(whole.size)
        found = rank[sheet]
        stray = found < 0
        found[stray] = np.abs(distance[stray, None] - np.sort(means[whole])).argmin(axis=1)
        return found
    ordered, edges, last = np.sort(distance), [], 0
    widest = max(0.12 * np.ptp(distance), 0.02 * SPEED_OF_LIGHT / readings.frequency)
    for index in (np.flatnonzero(np.diff(ordered) > widest) + 1).tolist():
        if min(index - last, distance.size - index) > _SMALLEST_SHEET * distance.size:
            edges.append(ordered[last := index])
    return np.searchsorted(edges, distance, side="right")
