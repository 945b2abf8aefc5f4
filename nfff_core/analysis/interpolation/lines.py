"""Finding the cuts that a pattern's directions lie along, also where an encoder has read each angle a little off."""

from dataclasses import dataclass

import numpy as np

from nfff_core.fields.samples import Samples
from nfff_core.model.basics import Array

_TOLERANCES = (2.0, 0.7, 0.25, 0.1, 0.03, 0.01, 0.002)
"""In degrees. Angles closer than the largest of these that leaves clear cuts belong to one cut."""
_WIDEST_CUT, _CLEAR = 1.0, 0.35
"""A cut's angles scatter over less than that many degrees, and less than that share of the way to the next cut."""
_FEWEST, _PLENTY = 4, 12
"""The fewest samples in a cut that can be interpolated, and the number that is enough for that to go well."""
_MOST_LINES, _MOST_SHORT_LINES = 8, 2
"""The most cuts for each sample in a long cut, and in a short cut. A u-v grid's symmetry puts eight directions on many cones."""


@dataclass(frozen=True)
class Line:
    """A cone of constant theta, or a plane through the z axis. Angles are in degrees.

    Attributes:
        constant: the cone's theta, or the plane's phi below 180.
        members: indices into the samples.
        along: their phi on a cone; in a plane their theta, which is negative on the side of phi + 180.
        scatter: how far their constant angles differ.
    """

    is_cone: bool
    constant: float
    members: Array
    along: Array
    scatter: float = 0.0


def lines_among(samples: Samples) -> list[Line]:
    """The cuts that hold the samples: planes, cones, or a few of each. The list is empty for scattered directions."""
    planes = lines_of_kind(samples, is_cone=False)
    cones = lines_of_kind(samples, is_cone=True)
    kinds = [lines for lines in (planes, cones) if lines]
    if not kinds:
        return _crossing(samples)

    def merit(lines: list[Line]) -> tuple[float, float]:
        """Enough samples in each cut count first, and then the least scatter."""
        count = np.median([np.unique(line.along.round(4)).size for line in lines])
        return min(count, _PLENTY), -round(max(line.scatter for line in lines), 3)

    return max(kinds, key=merit)


def _line(samples: Samples, is_cone: bool, members: Array, constants: Array) -> Line:
    """The cut at the middle of its `constants`, or at a round angle if that lies within their scatter."""
    middle, scatter = float(np.mean(constants)), float(np.ptp(constants))
    for rounded in (round(middle), round(middle, 1)):
        if abs(rounded - middle) <= scatter / 2:
            middle = rounded
            break
    if is_cone:
        return Line(is_cone=True, constant=middle, members=members, along=samples.phi[members], scatter=scatter)
    # Every plane passes through the poles.
    members = np.r_[members, np.flatnonzero(samples.at_pole)]
    middle = middle % 180
    side = np.where(np.cos(np.radians(samples.phi[members] - middle)) < 0, -1, 1)
    return Line(is_cone=False, constant=middle, members=members, along=side * samples.theta[members], scatter=scatter)


def lines_of_kind(samples: Samples, is_cone: bool) -> list[Line]:
    """The cuts of one kind, if every sample lies in one."""
    indices = np.arange(samples.theta.size) if is_cone else np.flatnonzero(~samples.at_pole)
    if not indices.size:
        return []
    angles = samples.theta if is_cone else samples.phi[indices] % 180
    if not is_cone:
        # Start after the widest gap, so that a plane whose phi scatters about 0 is not split in two.
        ordered = np.sort(angles)
        start = ordered[(np.diff(ordered, append=ordered[0] + 180).argmax() + 1) % ordered.size]
        angles = np.where(angles < start, angles + 180, angles)
    order = np.argsort(angles, kind="stable")
    angles, indices = angles[order], indices[order]
    gaps = np.diff(angles)
    for tolerance in _TOLERANCES:
        edges = np.flatnonzero(gaps > tolerance) + 1
        widths = angles[np.r_[edges, angles.size] - 1] - angles[np.r_[0, edges]]
        room = np.minimum(np.r_[np.inf, gaps[edges - 1]], np.r_[gaps[edges - 1], np.inf])
        counts = np.diff(np.r_[0, edges, angles.size])
        median_count = np.median(counts)
        most = median_count * (_MOST_LINES if median_count >= _PLENTY else _MOST_SHORT_LINES)
        if (widths > np.minimum(_WIDEST_CUT, _CLEAR * room)).any() or median_count < _FEWEST - 1 or counts.size > most:
            continue
        lines = [_line(samples, is_cone, *group) for group in zip(np.split(indices, edges), np.split(angles, edges))]
        if all(_is_single(line) for line in lines):
            return lines
    return []


def _is_single(line: Line) -> bool:
    """Whether a `line` is a single cut. Close cuts that were taken for one would have each angle along it several times."""
    return line.scatter < _TOLERANCES[-1] or np.unique(line.along.round(4)).size > 0.6 * line.along.size


def _crossing(samples: Samples) -> list[Line]:
    """A few exact planes and cones that hold all samples between them, as a vertical and a horizontal cut do."""
    lines, is_on_a_cut = [], np.zeros(samples.theta.size, bool)
    for is_cone, angles in ((False, samples.phi.round(3) % 180), (True, samples.theta.round(3))):
        levels, counts = np.unique(angles[~samples.at_pole], return_counts=True)
        for level in levels[counts >= 2 * _FEWEST][: 2 * _PLENTY]:
            members = np.flatnonzero((angles == level) & ~samples.at_pole)
            lines.append(_line(samples, is_cone, members, angles[members]))
            is_on_a_cut[lines[-1].members] = True
    return lines if is_on_a_cut.all() and len(lines) <= _PLENTY else []
