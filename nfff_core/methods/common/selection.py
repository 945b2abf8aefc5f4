"""Which readings a fit uses, and where it takes them to be."""

from dataclasses import replace

import numpy as np
from scipy.spatial import ConvexHull

from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.recognise import TooFewSamplesError
from nfff_core.geometry.surfaces import Surface
from nfff_core.methods.options import POSITIONS, THIN, TRIM
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.options import Settings

FEWEST_POINTS = 16
"""A transformation needs at least four rows of four, which is about what the two lowest spherical orders need."""


def select(readings: Readings, surface: Surface, settings: Settings) -> Readings:
    """The readings after the options `positions`, `trim` and `thin`, in that order."""
    if settings[POSITIONS] != "actual":
        readings = _at_nominal(readings, surface, keep_distance=settings[POSITIONS] == "distance-only").merged()
    if settings[TRIM]:
        inner = _inner(Layout(surface, readings.points, readings.nominal), settings[TRIM])
        readings = require_enough(readings.at_points(inner), "Trimming leaves")
    if settings[THIN]:
        apart = _apart(Layout(surface, readings.points), settings[THIN])
        readings = require_enough(readings.at_points(apart), "Thinning leaves")
    return readings


def require_enough(readings: Readings, subject: str) -> Readings:
    """The readings as they are, or an `InputError` that begins with `subject` if they are too few or all zero."""
    if len(readings.points) < FEWEST_POINTS:
        raise TooFewSamplesError(
            f"Too few samples. {subject} {len(readings.points)} positions, and a transformation needs at least "
            f"{FEWEST_POINTS}, about half a wavelength apart."
        )
    if not readings.values.any():
        raise InputError(f"Every reading at {readings.frequency / 1e9:.9g} GHz is zero. Check the receiver's columns.")
    return readings


def _at_nominal(readings: Readings, surface: Surface, keep_distance: bool) -> Readings:
    """The readings as a classical transformation takes them: on the grid, with the probe turned as it is there."""
    layout = Layout(surface, readings.points)
    if readings.nominal is not None:
        u, v, distance = surface.coordinates(readings.nominal)
    elif layout.grid is not None:
        u, v = layout.grid[0].snap(layout.u), layout.grid[1].snap(layout.v)
        u = surface.tidy_rows(u, layout.grid[0].step)
        distance = np.full(u.size, np.median(layout.distance))
    else:
        raise TooFewSamplesError(
            "The nominal positions are unknown, since the samples are not close to a regular grid. "
            "Add them to the scan (the nominal_ columns), or use the actual positions."
        )
    v = np.where(surface.on_axis(u, v), layout.v, v)
    rotation = np.einsum("nca,ncb->nab", surface.frame(u, v), surface.frame(layout.u, layout.v))
    return replace(
        readings,
        points=surface.points(u, v, layout.distance if keep_distance else distance),
        pol=np.einsum("nab,nb->na", rotation[readings.point_of], readings.pol),
        aim=None if readings.aim is None else np.einsum("nab,nb->na", rotation[readings.point_of], readings.aim),
        nominal=None,
    )


def _inner(layout: Layout, margin: float) -> Array:
    """True for the points at least `margin` metres inside the rim, along the coordinates that do not wrap.

    The rim of a planar grid is the outline of its cells, wherever its points ended up.
    """
    surface = layout.surface
    keep = np.ones(len(layout.points), bool)
    if not any(surface.angular) and layout.grid is not None:
        for values, (middle, width) in zip((layout.u, layout.v), map(layout.extent, (0, 1))):
            keep &= np.abs(values - middle) <= width / 2 - margin
        return keep
    if not any(surface.angular):
        chart = np.stack([layout.u, layout.v], axis=1)
        for *normal, offset in ConvexHull(chart).equations:
            keep &= chart @ normal + offset <= -margin * (1 - 1e-9)
        return keep
    axis = surface.wraps.index(False)
    values, step = layout.coordinates[axis], layout.steps[axis]
    reach = margin / (layout.mean_distance if surface.angular[axis] else 1) * (1 - 1e-9)
    # A sphere has no rim at an end of theta that comes within a step of its pole.
    first, last = (step, np.pi - step) if surface.angular[axis] else (-np.inf, np.inf)
    if values.min() > first:
        keep &= values >= values.min() + reach
    if values.max() < last:
        keep &= values <= values.max() - reach
    return keep


def _apart(layout: Layout, spacing: float) -> Array:
    """True for a set of points of which no two are closer than `spacing` metres along the surface."""
    keep = np.ones(len(layout.points), bool)
    for index in range(len(keep)):
        if keep[index]:
            keep[layout.tree.query_ball_point(layout.flat[index], spacing * (1 - 1e-9))] = False
            keep[index] = True
    return keep
