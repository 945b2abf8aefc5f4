"""Which readings share a phase reference, and which surface each lies on."""

import numpy as np

from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import distinct_rows
from nfff_core.geometry.surfaces import Sphere, Surface
from nfff_core.methods.options import CENTER, ORIGIN
from nfff_core.methods.phaseless.options import PHASE_REFERENCE
from nfff_core.model.basics import SPEED_OF_LIGHT, Array
from nfff_core.model.options import Settings

_SMALLEST_SURFACE = 0.03
"""The least share of the readings on a surface. Fewer, beyond a gap in distance, are strays."""
_GAP_SHARE, _GAP_WAVELENGTHS = 0.12, 0.02
"""A gap in distance parts two surfaces if it is wider than this share of the scan's depth, and than this many wavelengths."""
_FEWEST_LABELLED = 12
"""The fewest readings with one surface label. Fewer are a mistyped label."""
_REAL_SHARE = 0.2
"""A channel holds magnitudes if over this share of its readings are exactly real, and of one sign. No complex scan has so many."""


def groups_of(readings: Readings, settings: Settings) -> Array | None:
    """For each reading, the number of its group; None if all are coherent. A reading with no phase is a group of one."""
    values = readings.values
    reference = settings[PHASE_REFERENCE]
    count = values.size
    is_phaseless = np.full(count, reference == "none") | _is_magnitude(readings)
    keys: list[Array] = [np.zeros(count)]
    if "group" in readings.further and reference != "all":
        stated = readings.further["group"].astype(float)
        is_phaseless |= np.isnan(stated)
        keys.append(np.unique(stated, return_inverse=True)[1])
    if reference in ("channel", "point", "surface"):
        labels = {"channel": readings.channel, "point": readings.point_of}
        keys.append(
            labels[reference] if reference in labels else surface_indices(readings, scan_surface(readings, settings))
        )
    if not is_phaseless.any() and len(keys) == 1:
        return None
    # The last key is 0 for a reading with a phase, and is different for each reading without.
    _, groups = distinct_rows(np.stack([*keys, is_phaseless * np.arange(1, count + 1)], axis=1), 1.0)
    return groups if np.unique(groups[values != 0]).size > 1 else None


def _is_magnitude(readings: Readings) -> Array:
    """True for the readings that are magnitudes alone. They may be joined with a file that has phases."""
    values = readings.values
    is_magnitude = np.zeros(values.size, bool)
    for channel in range(readings.channel.max() + 1):
        nonzero = (readings.channel == channel) & (values != 0)
        real = nonzero & (values.imag == 0)
        if real.sum() > _REAL_SHARE * nonzero.sum() and (values[real].real.min() > 0 or values[real].real.max() < 0):
            is_magnitude |= real | ((readings.channel == channel) & (values == 0))
    return is_magnitude


def scan_surface(readings: Readings, settings: Settings) -> Surface:
    """A surface of the scan's kind, about the antenna's centre."""
    kind = type(readings.surface_or(Sphere()))
    return kind(settings[CENTER] or ORIGIN)


def surface_indices(readings: Readings, surface: Surface) -> Array:
    """For each reading, its surface, counted from the nearest: as the scan says, or by the gaps in distance."""
    distance = type(surface)().coordinates(readings.points)[2][readings.point_of]
    if "surface" in readings.further:
        stated = readings.further["surface"].astype(float)
        if not np.isnan(stated).all():
            return _surfaces_by_label(stated, distance)
    return _surfaces_by_gaps(distance, readings.frequency)


def _surfaces_by_label(stated: Array, distance: Array) -> Array:
    """Each reading's surface from its `stated` label, with the labels ranked by their mean `distance`."""
    _, label, counts = np.unique(stated, return_inverse=True, return_counts=True)
    means = np.bincount(label, distance) / counts
    # Each surface counts alike, so a mistyped label must not make one of a few readings. Those join the nearest.
    populous = np.flatnonzero(counts >= min(_FEWEST_LABELLED, counts.max()))
    rank = np.full(counts.size, -1)
    rank[populous[np.argsort(means[populous])]] = np.arange(populous.size)
    surface_index = rank[label]
    stray = surface_index < 0
    surface_index[stray] = np.abs(distance[stray, None] - np.sort(means[populous])).argmin(axis=1)
    return surface_index


def _surfaces_by_gaps(distance: Array, frequency: float) -> Array:
    """Each reading's surface, where a new surface begins at each wide gap in `distance` with enough readings on both sides."""
    ordered = np.sort(distance)
    widest = max(_GAP_SHARE * np.ptp(distance), _GAP_WAVELENGTHS * SPEED_OF_LIGHT / frequency)
    edges = []
    surface_start = 0
    for index in (np.flatnonzero(np.diff(ordered) > widest) + 1).tolist():
        if min(index - surface_start, distance.size - index) > _SMALLEST_SURFACE * distance.size:
            edges.append(ordered[index])
            surface_start = index
    return np.searchsorted(edges, distance, side="right")
