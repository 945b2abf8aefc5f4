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
"""In wavelengths: a tenth finer than the limit, which leaves samples to check the fit with."""
_DEFAULT_ANGLE = 60.0
"""The valid angle in degrees, where neither an angle nor a size is given."""


@dataclass(frozen=True)
class Layout:
    """The points of a plan, with what is known of their scan."""

    grid: sim.Grid
    """The first of its indices is a point's row, which the positioner runs along."""
    classical: int
    """The count of the classical grid on the same surface."""
    options: dict[str, Any] = field(default_factory=dict)
    """The options with which `transform` takes the scan."""
    angle: float = 180.0
    """The valid angle in degrees, from a plane's normal or from a cylinder's horizon."""
    size: float = np.nan
    """A plane's width or a cylinder's height in metres; NaN for a sphere."""
    second: float = np.nan
    """The distance of a second surface, for a scan without phase."""
    is_polar: bool = False
    """Whether the antenna turns before a plane, along whose radius the probe moves."""

    def axes(self, coordinates: Array) -> tuple[Surface, Array]:
        """The positioner's axes (n, 3) for the grid's `coordinates`, and the surface that says which of them turn."""
        if not self.is_polar:
            return self.grid.surface, coordinates
        x, y, z = coordinates.round(12).T + 0.0
        return Cylinder(), np.c_[np.arctan2(y, x) % (2 * np.pi), np.hypot(x, y), z]


def spherical(request: PlanRequest) -> Layout:
    """Equal steps in theta and phi, fine enough for the modes of the minimum sphere."""
    reach, step = _reach_and_angle_step(request)
    grid = sim.spherical_grid(request.distance, step)
    return Layout(grid, len(grid.actual), {"radius": _rounded_up(reach)})


def nonredundant(request: PlanRequest) -> Layout:
    """The non-redundant samples of the antenna's body, on a sphere."""
    body, given = request.body, request.antenna
    sampling = Sampling.of(
        body, request.wavenumber, request.distance, given[planned.BANDWIDTH], given[planned.OVERSAMPLING]
    )
    rings = round(180 / _reach_and_angle_step(request)[1])
    options = {
        body.option: body.numbers,
        "bandwidth": given[planned.BANDWIDTH],
        "oversampling": given[planned.OVERSAMPLING],
    }
    return Layout(
        sampling_grid(sampling), 2 * rings * (rings + 1), {name: value for name, value in options.items() if value}
    )


def planar(request: PlanRequest) -> Layout:
    """A square grid that reaches the valid angle."""
    step = _step(request)
    size, angle = _plane_extent(request, step)
    grid = sim.planar_grid(request.distance, size, step)
    return Layout(grid, len(grid.actual), {}, angle, size)


def plane_polar(request: PlanRequest) -> Layout:
    """Rings and spokes on a plane. The spokes are a step apart on the outer ring, since plane waves need that."""
    step = _step(request)
    size, angle = _plane_extent(request, 2 * step, disc=True)
    grid = sim.plane_polar_grid(request.distance, size / 2, step)
    classical = (round(size / step) + 1) ** 2
    return Layout(replace(grid, indices=grid.indices[:, ::-1]), classical, {}, angle, size, is_polar=True)


def cylindrical(request: PlanRequest) -> Layout:
    """Rings on a cylinder that reaches the valid angle."""
    step = _step(request)
    size, angle, reach = _cylinder_extent(request, step)
    grid = sim.cylindrical_grid(request.distance, size, step, 180 / (modes_for_radius(request.wavenumber * reach) + 2))
    return Layout(grid, len(grid.actual), {"radius": _rounded_up(max(reach, 0.01 * request.wavelength))}, angle, size)


def mapped_plane(request: PlanRequest) -> Layout:
    """Evenly spread directions, projected from the origin onto a plane."""
    size, angle = _plane_extent(request, None)
    row, theta, phi = _even_sphere(request, request.hull(True))
    rho = request.distance * np.tan(np.minimum(theta, 1.57))
    places = np.c_[rho * np.cos(phi), rho * np.sin(phi)]
    inside = np.abs(places).max(axis=1) <= size / 2
    classical = (int(size / _step(request)) + 1) ** 2
    return Layout(_mapped(Plane(), request, row, places, inside), classical, _box_options(request, True), angle, size)


def mapped_cylinder(request: PlanRequest) -> Layout:
    """Evenly spread directions, projected from the origin onto a cylinder."""
    size, angle, reach = _cylinder_extent(request, None)
    row, theta, phi = _even_sphere(request, request.hull(False))
    places = np.c_[phi, request.distance / np.tan(np.clip(theta, 1e-6, np.pi - 1e-6))]
    classical = (int(size / _step(request)) + 1) * 2 * (modes_for_radius(request.wavenumber * reach) + 2)
    grid = _mapped(Cylinder(), request, row, places, np.abs(places[:, 1]) <= size / 2)
    return Layout(grid, classical, _box_options(request, False), angle, size)


LAYOUTS: dict[str, Callable[[PlanRequest], Layout]] = {
    builder.__name__.replace("_", "-"): builder
    for builder in (nonredundant, spherical, cylindrical, planar, plane_polar, mapped_plane, mapped_cylinder)
}
CLOSED = ("nonredundant", "spherical")
FLAT = ("planar", "plane-polar", "mapped-plane")
STEPPED = ("cylindrical", "planar", "plane-polar")
CLASSICAL = {"nonredundant": "spherical", "mapped-plane": "planar", "mapped-cylinder": "cylindrical"}
"""For each sampling that is no regular grid, the grid on the same surface."""


def on_two_surfaces(layout: Layout, request: PlanRequest, second: float) -> Layout:
    """The `layout` with a `second` surface, which has a point behind each of the first's as seen from the origin."""
    grid, flat = layout.grid, isinstance(layout.grid.surface, Plane)
    scales = [1 if angular else second / request.distance for angular in (*grid.surface.angular, False)]
    places = np.vstack([grid.nominal, grid.nominal * scales])
    rows = np.vstack([grid.indices, grid.indices * (-1, 1) + (2 * grid.indices[:, 0].max() + 1, 0)])
    return replace(
        layout,
        grid=sim.Grid(grid.surface, rows, places, places),
        options={"radius": radius} if (radius := request.antenna[RADIUS]) else _box_options(request, flat),
        second=second,
    )


def classical_step(layout: Layout, request: PlanRequest) -> Array:
    """(3,), the move along a row of the classical grid on the layout's surface, in metres or radians."""
    return np.array(
        [0, np.radians(_reach_and_angle_step(request)[1]) if layout.grid.surface.angular[1] else _step(request), 0]
    )


def _step(request: PlanRequest) -> float:
    return request.step or _STEP * request.wavelength


def _rounded_up(length: float) -> float:
    """The `length` in four digits, and no less than it was, so that a typed radius still encloses the antenna."""
    return float(f"{1.0005 * length:.4g}")


def _reach_and_angle_step(request: PlanRequest) -> tuple[float, float]:
    reach = request.reach(False)
    request.require_clear(reach, "r")
    return reach, 180 / (modes_for_radius(request.wavenumber * reach) + 2)


def _plane_extent(request: PlanRequest, step: float | None, disc: bool = False) -> tuple[float, float]:
    hull = request.hull(True)
    request.require_clear(hull[:, 2].max(), "z")
    half = np.hypot(*hull[:, :2].T).max() if disc else np.abs(hull[:, :2]).max()
    return _size_and_angle(request, half, request.distance - hull[:, 2].max(), step)


def _cylinder_extent(request: PlanRequest, step: float | None) -> tuple[float, float, float]:
    hull = request.hull(False)
    request.require_clear(reach := float(np.hypot(*hull[:, :2].T).max()), "rho")
    return *_size_and_angle(request, np.abs(hull[:, 2]).max(), request.distance + reach, step), reach


def _size_and_angle(request: PlanRequest, half: float, gap: float, step: float | None) -> tuple[float, float]:
    """A scan's size in whole steps, and its valid angle: a ray from the antenna's edge has to meet the scan."""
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
    if 1.3 * order**2 > MOST_POINTS:
        raise InputError(
            f"This plan would have about {1.3 * order**2:.2g} points. Check the frequency and the length unit."
        )
    rings = np.linspace(0, np.pi, int(np.ceil(order)))
    counts = np.maximum(1, np.ceil(2 * order * np.sin(rings) - 1e-6)).astype(int)
    row = np.repeat(np.arange(rings.size), counts)
    return row, rings[row], 2 * np.pi * (np.arange(row.size) - (np.cumsum(counts) - counts)[row]) / counts[row]


def _mapped(surface: Surface, request: PlanRequest, row: Array, places: Array, inside: Array) -> sim.Grid:
    coordinates = np.c_[places, np.full(row.size, request.distance)]
    return sim.Grid(surface, np.c_[row, np.arange(row.size)], coordinates, coordinates).where(inside)


def _box_options(request: PlanRequest, flat: bool) -> dict[str, Any]:
    hull = request.hull(flat)
    corners = np.concatenate([hull.min(axis=0), hull.max(axis=0)]).tolist()
    return {"box": tuple(float(f"{round(coordinate, 12):z.4g}") for coordinate in corners)}
