"""Backlash or lag: readings that are taken early or late along the direction of travel."""

import numpy as np

from nfff_core.corrections.faults.base import FaultFigure, GeometryFault, UnobservableError, figure_of, figure_text
from nfff_core.corrections.track import Track
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array

_USUAL_LAG = 0.1
"""The lag of a poor scanner, in wavelengths along the path."""
_IN_A_ROW = 2
"""A step is along a row if it is this many times longer that way than across."""
_LEAST_IN_ROWS = 0.7
"""The probe moved in rows if at least this share of its steps lie along them."""
_LEAST_EACH_WAY = 0.1
"""Backlash shows only if at least this share of the steps go each way along the rows."""


class Backlash(GeometryFault):
    """One shift along the scanner's fast axis, in metres or radians. It is positive if the probe had gone further."""

    name, term = "backlash", "position"
    advice = "Scan in one direction, or more slowly"

    def __init__(self, track: Track) -> None:
        if track.surface is None or track.axes is None:
            raise UnobservableError("the scanner's axes are not known")
        self._surface, self._axes = track.surface, track.axes
        self._fast_axis, self._direction = _travel(track)
        self._is_angle = track.surface.angular[self._fast_axis]
        self.prior_sigma = np.array(
            [_USUAL_LAG * track.readings.wavelength / (np.median(track.axes[2]) if self._is_angle else 1)]
        )

    def removed(self, readings: Readings, parameters: Array) -> Readings:
        *before, distance = (coordinate[readings.index] for coordinate in self._axes)
        after = list(before)
        after[self._fast_axis] = before[self._fast_axis] + parameters[0] * self._direction[readings.index]
        turn = np.einsum("nca,ncb->nab", self._surface.frame(*after), self._surface.frame(*before))
        old, new = (self._surface.points(u, v, distance) for u, v in (before, after))
        return self.moved(readings, turn, new - np.einsum("nab,nb->na", turn, old))

    def figures(self, parameters: Array, covariance: Array) -> list[FaultFigure]:
        name, scale = ("backlash_deg", np.degrees(1)) if self._is_angle else ("backlash_m", 1.0)
        return [figure_of(name, np.array([scale]), scale * parameters[0], covariance)]

    def described(self, figures: list[FaultFigure]) -> str:
        shift = figure_text(figures[0], "deg") if self._is_angle else figure_text(figures[0], "mm", 1000)
        return f"backlash or lag of {shift} along the direction of travel in {self._surface.axes[self._fast_axis]}"


def _travel(track: Track) -> tuple[int, Array]:
    """The number of the fast axis, and for each reading +1 or -1 as the probe came along that; 0 where it came across."""
    assert track.surface is not None and track.axes is not None
    order = np.argsort(track.times, kind="stable")
    u, v, distance = (coordinate[order] for coordinate in track.axes)
    steps = np.diff([u, v])
    for axis in np.flatnonzero(track.surface.angular):
        steps[axis] = ((steps[axis] + np.pi) % (2 * np.pi) - np.pi) * np.median(distance)
    moves = np.abs(steps).max(axis=0) > 1e-6 * track.readings.wavelength
    # Successive readings at the same place, such as its two channels, belong to the same visit.
    visit = np.r_[0, np.cumsum(moves)]
    steps = steps[:, moves]
    along = np.abs(steps) > _IN_A_ROW * np.abs(steps[::-1])
    fast = int(along.sum(axis=1).argmax())
    if not steps.size or along[fast].mean() < _LEAST_IN_ROWS:
        raise UnobservableError("the probe did not move in rows")
    directions = np.sign(steps[fast]) * along[fast]
    if min(np.mean(directions > 0), np.mean(directions < 0)) < _LEAST_EACH_WAY:
        raise UnobservableError("all rows were travelled the same way")
    # The first point of a row is taken to be like the second, unless the probe leaves it across the rows too.
    arriving, leaving = np.r_[0, directions], np.r_[directions, 0]
    direction = np.empty(order.size)
    direction[order] = np.where(arriving != 0, arriving, leaving)[visit]
    return fast, direction
