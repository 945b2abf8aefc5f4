"""Telling readings from the values that an instrument writes where it has not measured.

Both a placeholder and a simulator's true zero or floor repeat one value exactly. They differ in where they lie: a true
zero is on a line of symmetry, in a null on the z axis, in a weak part of the field, all round an ideal aperture
or under a ground plane.
"""

import numpy as np
from scipy.spatial import KDTree

from nfff_core.model.basics import Array

MARKERS = (999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0, 9.9e37, 9.91e37)
"""With either sign, these stand for "no reading". The last two are SCPI's infinity and not-a-number."""
BLANK = 1e-5
"""The level of a blank, over the strongest reading: 100 dB down, past a receiver's range. Analysers write -200 dB for no data."""
_SHORTEST_RUN = 4
"""The fewest equal readings in a row that make a freeze. Fewer occur by symmetry about a beam's axis."""
_MOST_FREEZES = 3
"""A file with runs of more different values than this has them from symmetry or from rounding, and not from a fault."""
_FEWEST_OTHERS = 16
"""A field with fewer other readings than this is an ideal one, such as a uniform aperture."""
_WEAK = 1e-3
"""A floor is genuine if the readings beside it are below this share of the strongest."""
_NEAR_THE_FLOOR = 10.0
"""A floor is also genuine if the readings beside it are below this many times its level."""
_OFF_CENTRE = 0.1
"""What an aborted scan leaves out has its middle further from that of the rest than this share of the scan's RMS radius."""
_ROUND_A_NULL, _NULL_MISFIT = 8, 0.25
"""The neighbours that show a null, and the share of their power by which they may miss a field that rises evenly from it."""
_SAME_MAGNITUDE = 1e-3
"""Magnitudes round a ring that agree to this share of the peak are the same. No measured ring is so even."""
_ADJACENT = 1.5
"""A point within this many of the scan's steps from another is its neighbour, on a diagonal too."""
_MIRRORED = 0.01
"""Two magnitudes that agree to this share are mirror images, up to an export's rounding."""


def is_marker(values: Array) -> Array:
    """True for each real number that is one of the `MARKERS`, also in single precision."""
    size = np.abs(values)
    marked = size >= min(MARKERS)
    if marked.any():
        marked[marked] = np.isclose(size[marked, None], MARKERS, rtol=1e-7, atol=0).any(axis=1)
    return marked


def is_blank(sizes: Array, strongest: float) -> Array:
    """True for each magnitude that is zero, or a round number of dB that is too weak to have been measured."""
    blank = sizes <= BLANK * strongest
    blank[blank] = (sizes[blank] == 0) | _is_round(20 * np.log10(np.maximum(sizes[blank], 1e-300)))
    return blank


def placeholders(points: Array, values: Array, pol: Array, strongest: float, wavelength: float) -> Array:
    """True for each reading of one channel that was not measured. A channel of one value is left to the caller.

    Args:
        points: (n, 3), in the order of measurement.
        values: (n,) complex readings.
        pol: (n, 3), the direction of each.
        strongest: the largest magnitude in any channel.
        wavelength: in the unit of the points.
    """
    size = np.abs(values)
    unmeasured = is_marker(values.real)
    unmeasured[unmeasured] = (values.imag[unmeasured] == 0) | is_marker(values.imag[unmeasured])
    blank = is_blank(size, strongest)
    frozen = [
        values == frozen_value for frozen_value in _frozen_values(points, values, ~blank & ~unmeasured, wavelength)
    ]
    others = ~np.any([unmeasured, blank, *frozen], axis=0)
    unexplained = blank & ~_under_a_ground_plane(points, blank) if blank.any() else blank
    groups = [group for group in (unexplained, *frozen) if group.any()]
    if not groups or np.count_nonzero(others) < _FEWEST_OTHERS:
        return unmeasured
    tree = KDTree(points[others])
    weakest = size[others].min()
    fields = values[others, None] * pol[others]
    for group in groups:
        first = int(group.argmax())
        floor = float(size[first]) if size[first] <= weakest else None
        if not _is_physical_null(points[group], tree, fields, floor, strongest):
            # A receiver that froze repeats its last good reading.
            group[first] = blank[first] or _is_filler(values[first])
            unmeasured |= group
    return unmeasured


def depends_on_rings_alone(points: Array, sizes: Array) -> bool:
    """Whether magnitudes on a curved scan are the same all round each ring about the z axis, as only a simulation's are."""
    scale = 1e-4 * np.abs(points).max()
    keys = np.rint(np.hypot(points[:, 0], points[:, 1]) / scale) + 1j * np.rint(points[:, 2] / scale)
    rings, first, ring_of = np.unique(keys, return_index=True, return_inverse=True)
    is_curved = np.ptp(rings.imag) > 0 and 3 * rings.size < len(points)
    return bool(is_curved and np.abs(sizes - sizes[first][ring_of]).max() <= _SAME_MAGNITUDE * sizes.max())


def _under_a_ground_plane(points: Array, blank: Array) -> Array:
    """True for the points at or below z = 0 if all that are below are `blank`, and the readings come right down to there."""
    height = points[:, 2]
    rounding = 1e-6 * np.abs(points).max()
    is_below = height < -rounding
    heights_above = height[height > rounding]
    if not (is_below.any() and heights_above.size and blank[is_below].all()):
        return np.zeros(len(points), bool)
    is_in_lowest_row = np.abs(height - heights_above.min()) < rounding
    if blank[is_in_lowest_row].all():
        return np.zeros(len(points), bool)
    return height <= rounding


def _is_round(numbers: Array) -> Array:
    """True for each of the `numbers` that is an integer or a marker."""
    return (np.abs(numbers - np.rint(numbers)) < 1e-6) | is_marker(numbers)


def _is_filler(value: complex) -> bool:
    """Whether a value is made of integers, as real and imaginary parts or as dB and degrees."""
    forms = np.array([[value.real, value.imag], [20 * np.log10(abs(value)), np.angle(value, deg=True)]])
    return bool(_is_round(forms).all(axis=1).any())


def _frozen_values(points: Array, values: Array, eligible: Array, wavelength: float) -> Array:
    """The values that repeat, row after row, while the probe moves by more than a wavelength."""
    repeats = (values[1:] == values[:-1]) & eligible[1:]
    if not repeats.any():
        return values[:0]
    starts, ends = np.flatnonzero(np.diff(np.r_[False, repeats, False])).reshape(-1, 2).T
    path = np.r_[0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]
    is_long = (ends - starts + 1 >= _SHORTEST_RUN) & (path[ends] - path[starts] > wavelength)
    frozen = np.unique(values[starts[is_long]])
    if frozen.size > _MOST_FREEZES or (frozen.size and depends_on_rings_alone(points, np.abs(values))):
        return frozen[:0]
    return frozen


def _is_physical_null(places: Array, tree: KDTree, fields: Array, floor: float | None, strongest: float) -> bool:
    """Whether equal readings at `places` belong to the field, whose other readings are the vectors `fields` in `tree`.

    `floor` is their magnitude if no other reading is weaker.
    """
    others = tree.data
    gaps, nearest = tree.query(places)
    scan_step = np.median(tree.query(others[:: 1 + len(others) // 500], [3])[0])
    beside = gaps <= _ADJACENT * scan_step
    is_thick = beside.mean() < 0.5
    beside = beside if beside.any() else gaps <= _ADJACENT * gaps.min()
    offset = np.linalg.norm(places.mean(axis=0) - others.mean(axis=0))
    # A broad region that shares its middle with the other readings is the zero field round an ideal aperture.
    if is_thick and offset < _OFF_CENTRE * np.linalg.norm(np.vstack([places, others]).std(axis=0)):
        return True
    if floor is None:
        return False
    near = fields[nearest[beside]]
    level = np.linalg.norm(near, axis=1)
    rounding = 1e-6 * np.abs(others).max()
    if np.quantile(level, 0.9) < max(_WEAK * strongest, _NEAR_THE_FLOOR * floor):
        return True
    # On a line of symmetry the field on one side is the opposite of that on the other. Magnitudes alone are equal.
    mirror = tree.query(2 * places[beside] - others[nearest[beside]])[1]
    opposite = (np.linalg.norm(near + fields[mirror], axis=1) < 1.5 * level) | (not fields.imag.any())
    equal = (mirror != nearest[beside]) & (np.abs(np.linalg.norm(fields[mirror], axis=1) - level) < _MIRRORED * level)
    is_symmetric = np.mean((opposite & equal) | (gaps[beside] <= rounding)) > 0.5
    is_on_the_axis = np.abs(places[:, :2]).max() <= rounding
    return bool(is_symmetric or (is_on_the_axis and all(_is_null(place, tree, fields) for place in places)))


def _is_null(place: Array, tree: KDTree, fields: Array) -> bool:
    """Whether the field round a `place` is proportional to the offset from it, as round the axis of a dipole.

    Unlike a line of symmetry, that needs no sample opposite each, which a pole's ring may lack.
    """
    nearest = tree.query(place, _ROUND_A_NULL)[1]
    offsets, around = tree.data[nearest] - place, fields[nearest]
    along_the_scan = np.linalg.svd(offsets, full_matrices=False)[0][:, :2]
    misfit = around - along_the_scan @ (along_the_scan.T @ around)
    return bool(np.linalg.norm(misfit) ** 2 < _NULL_MISFIT * np.linalg.norm(around) ** 2)
