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
from nfff_core.planning.request import Wish
from nfff_core.simulation.grids import sampling_grid

_STEP = 0.45
"""In wavelengths: a tenth finer than the limit, which leaves samples to check the fit with."""
_ANGLE = 60.0


@dataclass(frozen=True)
class Layout:
    grid: sim.Grid
    """The first of its indices is a point's row, which the positioner runs along."""
    classical: int
    """The count of the classical grid on the same surface."""
    options: dict[str, Any] = field(default_factory=dict)
    """For `transform`."""
    angle: float = 180.0
    """Valid from a plane's normal, or from a cylinder's horizon."""
    size: float = np.nan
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


def spherical(wish: Wish) -> Layout:
    reach, step = _sphere(wish)
    grid = sim.spherical_grid(wish.distance, step)
    return Layout(grid, len(grid.actual), {"radius": _typed(reach)})


def nonredundant(wish: Wish) -> Layout:
    body, given = wish.body, wish.antenna
    sampling = Sampling.of(body, wish.wavenumber, wish.distance, given[planned.BANDWIDTH], given[planned.OVERSAMPLING])
    rings = round(180 / _sphere(wish)[1])
    options = {
        body.option: body.numbers,
        "bandwidth": given[planned.BANDWIDTH],
        "oversampling": given[planned.OVERSAMPLING],
    }
    return Layout(sampling_grid(sampling), 2 * rings * (rings + 1), {k: v for k, v in options.items() if v})


def planar(wish: Wish) -> Layout:
    step = _step(wish)
    size, angle = _plane(wish, step)
    grid = sim.planar_grid(wish.distance, size, step)
    return Layout(grid, len(grid.actual), {}, angle, size)


def plane_polar(wish: Wish) -> Layout:
    """The spokes are a step apart on the outer ring, since plane waves need that."""
    step = _step(wish)
    size, angle = _plane(wish, 2 * step, disc=True)
    grid = sim.plane_polar_grid(wish.distance, size / 2, step)
    classical = (round(size / step) + 1) ** 2
    return Layout(replace(grid, indices=grid.indices[:, ::-1]), classical, {}, angle, size, is_polar=True)


def cylindrical(wish: Wish) -> Layout:
    step = _step(wish)
    size, angle, reach = _cylinder(wish, step)
    grid = sim.cylindrical_grid(wish.distance, size, step, 180 / (modes_for_radius(wish.wavenumber * reach) + 2))
    return Layout(grid, len(grid.actual), {"radius": _typed(max(reach, 0.01 * wish.wavelength))}, angle, size)


def mapped_plane(wish: Wish) -> Layout:
    size, angle = _plane(wish, None)
    row, theta, phi = _even_sphere(wish, wish.hull(True))
    rho = wish.distance * np.tan(np.minimum(theta, 1.57))
    places = np.c_[rho * np.cos(phi), rho * np.sin(phi)]
    inside = np.abs(places).max(axis=1) <= size / 2
    classical = (int(size / _step(wish)) + 1) ** 2
    return Layout(_mapped(Plane(), wish, row, places, inside), classical, _for_sources(wish, True), angle, size)


def mapped_cylinder(wish: Wish) -> Layout:
    size, angle, reach = _cylinder(wish, None)
    row, theta, phi = _even_sphere(wish, wish.hull(False))
    places = np.c_[phi, wish.distance / np.tan(np.clip(theta, 1e-6, np.pi - 1e-6))]
    classical = (int(size / _step(wish)) + 1) * 2 * (modes_for_radius(wish.wavenumber * reach) + 2)
    grid = _mapped(Cylinder(), wish, row, places, np.abs(places[:, 1]) <= size / 2)
    return Layout(grid, classical, _for_sources(wish, False), angle, size)


LAYOUTS: dict[str, Callable[[Wish], Layout]] = {
    one.__name__.replace("_", "-"): one
    for one in (nonredundant, spherical, cylindrical, planar, plane_polar, mapped_plane, mapped_cylinder)
}
CLOSED = ("nonredundant", "spherical")
FLAT = ("planar", "plane-polar", "mapped-plane")
STEPPED = ("cylindrical", "planar", "plane-polar")
CLASSICAL = {"nonredundant": "spherical", "mapped-plane": "planar", "mapped-cylinder": "cylindrical"}
"""For each sampling that is no regular grid, the grid on the same surface."""


def on_two_surfaces(layout: Layout, wish: Wish, second: float) -> Layout:
    """The second has a point behind each of the first's, as seen from the origin."""
    grid, flat = layout.grid, isinstance(layout.grid.surface, Plane)
    scales = [1 if angular else second / wish.distance for angular in (*grid.surface.angular, False)]
    places = np.vstack([grid.nominal, grid.nominal * scales])
    rows = np.vstack([grid.indices, grid.indices * (-1, 1) + (2 * grid.indices[:, 0].max() + 1, 0)])
    return replace(
        layout,
        grid=sim.Grid(grid.surface, rows, places, places),
        options={"radius": radius} if (radius := wish.antenna[RADIUS]) else _for_sources(wish, flat),
        second=second,
    )


def classical_step(layout: Layout, wish: Wish) -> Array:
    """(3,), the move along a row of the classical grid on the layout's surface, in metres or radians."""
    return np.array([0, np.radians(_sphere(wish)[1]) if layout.grid.surface.angular[1] else _step(wish), 0])


def _step(wish: Wish) -> float:
    return wish.step or _STEP * wish.wavelength


def _typed(length: float) -> float:
    return float(f"{1.0005 * length:.4g}")


def _sphere(wish: Wish) -> tuple[float, float]:
    reach = wish.reach(False)
    wish.require_clear(reach, "r")
    return reach, 180 / (modes_for_radius(wish.wavenumber * reach) + 2)


def _plane(wish: Wish, step: float | None, disc: bool = False) -> tuple[float, float]:
    hull = wish.hull(True)
    wish.require_clear(hull[:, 2].max(), "z")
    half = np.hypot(*hull[:, :2].T).max() if disc else np.abs(hull[:, :2]).max()
    return _size_and_angle(wish, half, wish.distance - hull[:, 2].max(), step)


def _cylinder(wish: Wish, step: float | None) -> tuple[float, float, float]:
    hull = wish.hull(False)
    wish.require_clear(reach := float(np.hypot(*hull[:, :2].T).max()), "rho")
    return *_size_and_angle(wish, np.abs(hull[:, 2]).max(), wish.distance + reach, step), reach


def _size_and_angle(wish: Wish, half: float, gap: float, step: float | None) -> tuple[float, float]:
    """A ray from the antenna's edge has to meet the scan. The size is rounded up to whole steps."""
    size = wish.size or 2 * (half + gap * np.tan(np.radians(wish.angle or _ANGLE)))
    if size <= 2 * half:
        raise InputError(
            f"A scan of {size:.4g} m does not reach past an antenna of {2 * half:.4g} m, so no direction would be valid. "
            "Give a larger --size, or the --angle that you need."
        )
    size = size if step is None else step * np.ceil(size / step - 1e-6)
    return float(size), float(np.degrees(np.arctan2(size / 2 - half, gap)))


def _even_sphere(wish: Wish, hull: Array) -> tuple[Array, Array, Array]:
    """Rings, theta and phi by Qureshi, Schmidt and Eibert (2013, eqs. 37 and 38), with fewer points on a shorter ring."""
    order = (wish.antenna[planned.OVERSAMPLING] or OVERSAMPLING) * (
        wish.wavenumber * np.linalg.norm(hull, axis=1).max() + 10
    )
    if 1.3 * order**2 > MOST_POINTS:
        raise InputError(
            f"This plan would have about {1.3 * order**2:.2g} points. Check the frequency and the length unit."
        )
    rings = np.linspace(0, np.pi, int(np.ceil(order)))
    counts = np.maximum(1, np.ceil(2 * order * np.sin(rings) - 1e-6)).astype(int)
    row = np.repeat(np.arange(rings.size), counts)
    return row, rings[row], 2 * np.pi * (np.arange(row.size) - (np.cumsum(counts) - counts)[row]) / counts[row]


def _mapped(surface: Surface, wish: Wish, row: Array, places: Array, inside: Array) -> sim.Grid:
    coordinates = np.c_[places, np.full(row.size, wish.distance)]
    return sim.Grid(surface, np.c_[row, np.arange(row.size)], coordinates, coordinates).where(inside)


def _for_sources(wish: Wish, flat: bool) -> dict[str, Any]:
    hull = wish.hull(flat)
    corners = np.concatenate([hull.min(axis=0), hull.max(axis=0)]).tolist()
    return {"box": tuple(float(f"{round(one, 12):z.4g}") for one in corners)}
