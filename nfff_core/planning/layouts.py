"""The points of each kind of scan, in the order of their rows."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nfff_core import simulation as sim
from nfff_core.fields.expansions.base import modes_for_radius
from nfff_core.geometry.surfaces import Cylinder, Plane, Surface
from nfff_core.methods.nonredundant import options as planned
from nfff_core.methods.nonredundant.sampling import OVERSAMPLING, Sampling
from nfff_core.methods.options import RADIUS
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.limits import MOST_POINTS
from nfff_core.planning.request import PlanRequest
from nfff_core.simulation.grids import sampling_grid

_STEP = 0.45
"""The default step in wavelengths: a tenth finer than the limit, which leaves samples to check the fit with."""
_DEFAULT_ANGLE = 60.0
"""The valid angle in degrees, where neither an angle nor a size is given."""
_LAST_THETA = 1.57
"""Directions are projected onto a plane from no further than this theta in radians, just short of where the tangent changes sign."""
_POINTS_OVER_ORDER_SQUARED = 1.3
"""An even sphere of order N has N rings of 2 N sin(theta) points, which is about 4 / pi times N squared."""


@dataclass(frozen=True)
class PlannedPoints:
    """The points of a plan, with what is known of their scan."""

    grid: sim.Grid
    """The first of its indices is a point's row, which the positioner runs along."""
    classical_count: int
    """The count of the classical grid on the same surface."""
    options: dict[str, Any] = field(default_factory=dict)
    """The options with which `transform` takes the scan."""
    valid_angle: float = 180.0
    """The valid angle in degrees, from a plane's normal or from a cylinder's horizon."""
    size: float = np.nan
    """A plane's width or a cylinder's height in metres; NaN for a sphere."""
    second_distance: float = np.nan
    """The distance of a second surface in metres, for a scan without phase; NaN for a single surface."""
    is_polar: bool = False
    """Whether the antenna turns before a plane, along whose radius the probe moves."""

    def axes(self, coordinates: Array) -> tuple[Surface, Array]:
        """The positioner's axes (n, 3) for the grid's `coordinates`, and the surface that says which of them turn."""
        if not self.is_polar:
            return self.grid.surface, coordinates
        x, y, z = coordinates.round(12).T + 0.0  # Turns -0.0 into 0.0, for arctan2.
        return Cylinder(), np.c_[np.arctan2(y, x) % (2 * np.pi), np.hypot(x, y), z]


def spherical(request: PlanRequest) -> PlannedPoints:
    """Equal steps in theta and phi, fine enough for the modes of the minimum sphere."""
    reach, step = _reach_and_angle_step(request)
    grid = sim.spherical_grid(request.distance, step)
    return PlannedPoints(grid, len(grid.actual), {"radius": _rounded_up(reach)})


def nonredundant(request: PlanRequest) -> PlannedPoints:
    """The non-redundant samples of the antenna's body, on a sphere."""
    body, given = request.body, request.antenna
    sampling = Sampling.of(
        body, request.wavenumber, request.distance, given[planned.BANDWIDTH], given[planned.OVERSAMPLING]
    )
    _, angle_step = _reach_and_angle_step(request)
    rings = round(180 / angle_step)
    options = {
        body.option: body.numbers,
        "bandwidth": given[planned.BANDWIDTH],
        "oversampling": given[planned.OVERSAMPLING],
    }
    given_options = {name: value for name, value in options.items() if value}
    return PlannedPoints(sampling_grid(sampling), classical_count=2 * rings * (rings + 1), options=given_options)


def planar(request: PlanRequest) -> PlannedPoints:
    """A square grid that reaches the valid angle."""
    step = _step(request)
    size, angle = _plane_extent(request, step)
    grid = sim.planar_grid(request.distance, size, step)
    return PlannedPoints(grid, len(grid.actual), valid_angle=angle, size=size)


def plane_polar(request: PlanRequest) -> PlannedPoints:
    """Rings and spokes on a plane. The spokes are a step apart on the outer ring, since plane waves need that."""
    step = _step(request)
    size, angle = _plane_extent(request, 2 * step, disc=True)
    grid = sim.plane_polar_grid(request.distance, size / 2, step)
    classical = (round(size / step) + 1) ** 2
    # The probe runs along a spoke, so the spokes become the rows.
    by_spokes = replace(grid, indices=grid.indices[:, ::-1])
    return PlannedPoints(by_spokes, classical, valid_angle=angle, size=size, is_polar=True)


def cylindrical(request: PlanRequest) -> PlannedPoints:
    """Rings on a cylinder that reaches the valid angle."""
    step = _step(request)
    size, angle, reach = _cylinder_extent(request, step)
    angle_step = 180 / (modes_for_radius(request.wavenumber * reach) + 2)
    grid = sim.cylindrical_grid(request.distance, size, step, angle_step)
    options = {"radius": _rounded_up(max(reach, 0.01 * request.wavelength))}
    return PlannedPoints(grid, len(grid.actual), options, valid_angle=angle, size=size)


def mapped_plane(request: PlanRequest) -> PlannedPoints:
    """Evenly spread directions, projected from the origin onto a plane."""
    size, angle = _plane_extent(request, step=None)
    row, theta, phi = _even_sphere(request, request.hull(flat=True))
    rho = request.distance * np.tan(np.minimum(theta, _LAST_THETA))
    places = np.c_[rho * np.cos(phi), rho * np.sin(phi)]
    inside = np.abs(places).max(axis=1) <= size / 2
    classical = (int(size / _step(request)) + 1) ** 2
    grid = _mapped(Plane(), request, row, places, inside)
    return PlannedPoints(grid, classical, _box_options(request, flat=True), valid_angle=angle, size=size)


def mapped_cylinder(request: PlanRequest) -> PlannedPoints:
    """Evenly spread directions, projected from the origin onto a cylinder."""
    size, angle, reach = _cylinder_extent(request, step=None)
    row, theta, phi = _even_sphere(request, request.hull(flat=False))
    places = np.c_[phi, request.distance / np.tan(np.clip(theta, 1e-6, np.pi - 1e-6))]
    classical = (int(size / _step(request)) + 1) * 2 * (modes_for_radius(request.wavenumber * reach) + 2)
    grid = _mapped(Cylinder(), request, row, places, np.abs(places[:, 1]) <= size / 2)
    return PlannedPoints(grid, classical, _box_options(request, flat=False), valid_angle=angle, size=size)


LAYOUTS: dict[str, Callable[[PlanRequest], PlannedPoints]] = {
    builder.__name__.replace("_", "-"): builder
    for builder in (nonredundant, spherical, cylindrical, planar, plane_polar, mapped_plane, mapped_cylinder)
}
"""The function that lays out each geometry, by its name on the command line."""
CLOSED = ("nonredundant", "spherical")
"""The geometries that cover the whole sphere."""
FLAT = ("planar", "plane-polar", "mapped-plane")
"""The geometries on a plane."""
STEPPED = ("cylindrical", "planar", "plane-polar")
"""The geometries that take a `step`."""
CLASSICAL = {"nonredundant": "spherical", "mapped-plane": "planar", "mapped-cylinder": "cylindrical"}
"""For each sampling that is no regular grid, the grid on the same surface."""


def on_two_surfaces(layout: PlannedPoints, request: PlanRequest, second: float) -> PlannedPoints:
    """The `layout` with a `second` surface, which has a point behind each of the first's as seen from the origin."""
    grid = layout.grid
    flat = isinstance(layout.grid.surface, Plane)
    scales = [1 if angular else second / request.distance for angular in (*grid.surface.angular, False)]
    places = np.vstack([grid.nominal, grid.nominal * scales])
    # The second surface's rows are numbered on in reverse, so that it starts in the row where the first ends.
    rows = np.vstack([grid.indices, grid.indices * (-1, 1) + (2 * grid.indices[:, 0].max() + 1, 0)])
    radius = request.antenna[RADIUS]
    return replace(
        layout,
        grid=sim.Grid(grid.surface, rows, places, places),
        options={"radius": radius} if radius else _box_options(request, flat),
        second_distance=second,
    )


def classical_step(layout: PlannedPoints, request: PlanRequest) -> Array:
    """(3,), the move along a row of the classical grid on the layout's surface, in metres or radians."""
    if not layout.grid.surface.angular[1]:
        return np.array([0, _step(request), 0])
    _, angle_step = _reach_and_angle_step(request)
    return np.array([0, np.radians(angle_step), 0])


def _step(request: PlanRequest) -> float:
    return request.step or _STEP * request.wavelength


def _rounded_up(length: float) -> float:
    """The `length` in four digits, and no less than it was, so that a typed radius still encloses the antenna."""
    return float(f"{1.0005 * length:.4g}")


def _reach_and_angle_step(request: PlanRequest) -> tuple[float, float]:
    """The radius of the minimum sphere in metres, and the step of the classical spherical grid in degrees."""
    reach = request.reach(flat=False)
    request.require_clear(reach, "r")
    return reach, 180 / (modes_for_radius(request.wavenumber * reach) + 2)


def _plane_extent(request: PlanRequest, step: float | None, disc: bool = False) -> tuple[float, float]:
    """The width and the valid angle of a square scan, or of a `disc`."""
    hull = request.hull(flat=True)
    request.require_clear(hull[:, 2].max(), "z")
    half = np.hypot(*hull[:, :2].T).max() if disc else np.abs(hull[:, :2]).max()
    return _size_and_angle(request, half, request.distance - hull[:, 2].max(), step)


def _cylinder_extent(request: PlanRequest, step: float | None) -> tuple[float, float, float]:
    """The height and the valid angle of a cylindrical scan, and the antenna's reach from the axis."""
    hull = request.hull(flat=False)
    reach = float(np.hypot(*hull[:, :2].T).max())
    request.require_clear(reach, "rho")
    # The ray that limits the valid angle starts on the antenna's far side, and so crosses its reach as well.
    size, angle = _size_and_angle(request, np.abs(hull[:, 2]).max(), request.distance + reach, step)
    return size, angle, reach


def _size_and_angle(request: PlanRequest, half: float, gap: float, step: float | None) -> tuple[float, float]:
    """A scan's size in whole steps, and its valid angle: a ray from the antenna's edge has to meet the scan.

    `half` is the antenna's half-width along the scan, and `gap` how far that ray travels square to the scan.
    """
    size = request.size or 2 * (half + gap * np.tan(np.radians(request.angle or _DEFAULT_ANGLE)))
    if size <= 2 * half:
        raise InputError(
            f"A scan of {size:.4g} m does not reach past an antenna of {2 * half:.4g} m, so no direction would be valid. "
            "Give a larger --size, or the --angle that you need."
        )
    size = size if step is None else step * np.ceil(size / step - 1e-6)
    return float(size), float(np.degrees(np.arctan2(size / 2 - half, gap)))


def _even_sphere(request: PlanRequest, hull: Array) -> tuple[Array, Array, Array]:
    """Rings, theta and phi by Qureshi, Schmidt and Eibert (2013, eqs. 37 and 38), with fewer points on a shorter ring."""
    order = (request.antenna[planned.OVERSAMPLING] or OVERSAMPLING) * (
        request.wavenumber * np.linalg.norm(hull, axis=1).max() + 10
    )
    points = _POINTS_OVER_ORDER_SQUARED * order**2
    if points > MOST_POINTS:
        raise InputError(f"This plan would have about {points:.2g} points. Check the frequency and the length unit.")
    rings = np.linspace(0, np.pi, int(np.ceil(order)))
    counts = np.maximum(1, np.ceil(2 * order * np.sin(rings) - 1e-6)).astype(int)
    row = np.repeat(np.arange(rings.size), counts)
    place_on_ring = np.arange(row.size) - (np.cumsum(counts) - counts)[row]
    return row, rings[row], 2 * np.pi * place_on_ring / counts[row]


def _mapped(surface: Surface, request: PlanRequest, row: Array, places: Array, inside: Array) -> sim.Grid:
    coordinates = np.c_[places, np.full(row.size, request.distance)]
    return sim.Grid(surface, np.c_[row, np.arange(row.size)], coordinates, coordinates).where(inside)


def _box_options(request: PlanRequest, flat: bool) -> dict[str, Any]:
    hull = request.hull(flat)
    corners = np.concatenate([hull.min(axis=0), hull.max(axis=0)]).tolist()
    return {"box": tuple(float(f"{round(coordinate, 12):z.4g}") for coordinate in corners)}
