"""Which readings a fit uses, and where it takes them to be."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.spatial import ConvexHull

from nfff_core.basics import SPEED_OF_LIGHT, Array
from nfff_core.errors import InputError
from nfff_core.geometry.layout import Layout, distinct_rows
from nfff_core.geometry.surfaces import Surface
from nfff_core.readings import Readings
from nfff_core.scan import is_magnetic
from nfff_core.settings import Settings

FEWEST_POINTS = 16


def readings_of(scan: xr.Dataset, index: int) -> Readings:
    """The electric-field readings at the scan's frequency number `index`."""
    electric = electric_channels(scan)
    present = scan.measured.values[index] if "measured" in scan else slice(None)
    points = scan.position.values[present]
    readings = Readings(
        float(scan.frequency[index]),
        points,
        np.repeat(np.arange(len(points)), len(electric)),
        np.tile(np.arange(len(electric)), len(points)),
        scan.pol.values[present].take(electric, axis=1).reshape(-1, 3),
        scan.value.values[index][present].take(electric, axis=1).ravel(),
        np.repeat(scan.aim.values[present], len(electric), axis=0) if "aim" in scan else None,
        scan.nominal.values[present] if "nominal" in scan else None,
        **{
            field: np.repeat(scan[name].values[present].astype(float), len(electric))
            for field, name in (("group", "group"), ("sheet", "surface"))
            if name in scan
        },  # type: ignore[arg-type]
    )
    return _enough(_merged(readings), "The scan has")


def electric_channels(scan: xr.Dataset) -> list[int]:
    electric = [number for number, name in enumerate(scan.channel.values) if not is_magnetic(str(name))]
    if not electric:
        raise InputError("The scan holds the magnetic field only. The transformation needs electric-field readings.")
    return electric


def select(readings: Readings, surface: Surface, settings: Settings) -> Readings:
    """Apply the settings `positions`, `trim` and `thin`, in that order."""
    if settings.positions != "actual":
        readings = _merged(_at_nominal(readings, surface, keep_distance=settings.positions == "distance-only"))
    if settings.trim:
        readings = _enough(
            readings.at_points(_inner(Layout(surface, readings.points, readings.nominal), settings.trim)),
            "Trimming leaves",
        )
    if settings.thin:
        readings = _enough(
            readings.at_points(_apart(Layout(surface, readings.points), settings.thin)), "Thinning leaves"
        )
    return readings


def _enough(readings: Readings, subject: str) -> Readings:
    if len(readings.points) < FEWEST_POINTS:
        raise InputError(
            f"Too few samples. {subject} {len(readings.points)} positions, and a transformation needs at least "
            f"{FEWEST_POINTS}, about half a wavelength apart."
        )
    if not readings.values.any():
        raise InputError(f"Every reading at {readings.frequency / 1e9:.9g} GHz is zero. Check the receiver's columns.")
    return readings


def _merged(readings: Readings) -> Readings:
    """List once the points that were visited several times, such as a pole or a seam."""
    if not len(readings.points):
        return readings
    resolution = max(1e-9 * SPEED_OF_LIGHT / readings.frequency, 1e-13 * np.abs(readings.points).max())
    first, group = distinct_rows(readings.points, resolution)
    nominal = None if readings.nominal is None else readings.nominal[first]
    return replace(
        readings, points=readings.points.take(first, axis=0), point_of=group[readings.point_of], nominal=nominal
    )


def _at_nominal(readings: Readings, surface: Surface, keep_distance: bool) -> Readings:
    """The readings as a classical transformation takes them: on the grid, with the probe turned as it is there."""
    layout = Layout(surface, readings.points)
    if readings.nominal is not None:
        u, v, distance = surface.coordinates(readings.nominal)
    elif layout.grid is not None:
        u, v = layout.grid[0].snap(layout.u), layout.grid[1].snap(layout.v)
        u, distance = surface.tidy_rows(u, layout.grid[0].step), np.full(u.size, np.median(layout.distance))
    else:
        raise InputError(
            "The nominal positions are unknown, since the samples are not close to a regular grid. "
            "Add them to the scan (the nominal_ columns), or use the actual positions."
        )
    v = np.where(surface.on_axis(u, v), layout.v, v)
    turn = np.einsum("nca,ncb->nab", surface.frame(u, v), surface.frame(layout.u, layout.v))
    return replace(
        readings,
        points=surface.points(u, v, layout.distance if keep_distance else distance),
        pol=np.einsum("nab,nb->na", turn[readings.point_of], readings.pol),
        aim=None if readings.aim is None else np.einsum("nab,nb->na", turn[readings.point_of], readings.aim),
        nominal=None,
    )


def _inner(layout: Layout, margin: float) -> Array:
    """True for the points at least `margin` metres inside the rim, along the coordinates that do not wrap.

    The rim of a planar grid is the outline of its cells, wherever its points ended up.
    """
    surface, keep = layout.surface, np.ones(len(layout.points), bool)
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
