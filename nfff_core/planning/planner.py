"""A plan as a dataset whose variables are the columns of a scan."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.geometry.diversity import LEAST_DIVERSITY, diversity, two_distances
from nfff_core.geometry.surfaces import SURFACES, Plane, Surface
from nfff_core.methods.nonredundant.options import OF_A_PLAN, body_option
from nfff_core.methods.options import RADIUS
from nfff_core.model.basics import Array, Progress, no_progress
from nfff_core.model.checks import checked_number, flag
from nfff_core.model.errors import InputError
from nfff_core.model.options import Settings
from nfff_core.planning.layouts import CLOSED, FLAT, LAYOUTS, STEPPED, Layout, on_two_surfaces
from nfff_core.planning.prediction import is_quick, model_antenna, predicted
from nfff_core.planning.request import Wish
from nfff_core.simulation.range_faults import to_and_fro

_COLUMNS = {"planar": (0, 1, 2), "cylindrical": (2, 0, 1), "spherical": (2, 0, 1)}
_TIES_APART = 3
"""Tie lines are every third of the lines in order of their distance from the middle, which puts them on both sides of it."""


def plan(
    *,
    frequency: float,
    distance: float | None = None,
    geometry: str | None = None,
    angle: float | None = None,
    size: float | None = None,
    step: float | None = None,
    magnitude_only: bool = False,
    second_distance: float | None = None,
    predict: bool | None = None,
    progress: Progress | None = None,
    ties: int = 0,
    quarter_wave: bool = False,
    **antenna: Any,
) -> xr.Dataset:
    """The points to measure, in an order that a positioner can follow. Metres, hertz and degrees.

    Args:
        distance: the plane's z, or the radius of the cylinder or sphere.
        geometry: "nonredundant", "spherical", "cylindrical", "planar" or "plane-polar"; or "mapped-plane" or
            "mapped-cylinder", which are for equivalent sources. By default the first for a body, and else the second.
        angle: that has to be valid, from a plane's normal or a cylinder's horizon; 60 by default.
        size: the plane's width or the cylinder's height, in place of `angle`.
        step: along a plane or a cylinder's axis; 0.45 wavelength by default.
        magnitude_only: plan two surfaces, for a scan without phase. Both distances may then be left to the planner.
        second_distance: that of the second; it implies `magnitude_only`.
        predict: whether to simulate the plan on a model antenna. By default it is done where it takes seconds.
        ties: how many lines across the rows to measure again at the end, from which drift can be found.
        quarter_wave: measure everything again a quarter wavelength further away, which averages out reflections.
        radius, box: the antenna's size, as for `transform`. Or one of these bodies round z, centred on the origin:
        rounded_cylinder: (height without the two caps, radius).
        ellipsoid: (height, radius).
        double_bowl: (radius, depth of the upper bowl, depth of the lower).
        bandwidth: the factor chi' of non-redundant sampling. By default each curve gets what its size needs.
        oversampling: the factor chi, or alpha for the mapped plans; 1.2 by default.

    Returns:
        The coordinates on `point`, named as the columns of a scan. The attributes hold the counts, the valid angle, the
        predicted error and the options for `nfff transform`.
    """
    for name in set(antenna) - {option.name for option in OF_A_PLAN}:
        raise InputError(f"There is no option '{name}' for a plan.")
    for option in (option for option in OF_A_PLAN if antenna.get(option.name) is not None):
        option.kind.checked(option.flag, antenna[option.name])
    wish = Wish(
        checked_number("--frequency", frequency, 1e-300, np.inf),
        1.0 if distance is None else checked_number("--distance", distance, 1e-300, 1e9),
        Settings.checked(OF_A_PLAN, antenna),
        None if angle is None else checked_number("--angle", angle, 1, 85),
        None if size is None else checked_number("--size", size, 1e-300, 1e9),
        None if step is None else checked_number("--step", step, 1e-300, 1e9),
    )
    geometry = geometry or ("nonredundant" if body_option(wish.antenna) else "spherical")
    _check_options(geometry, wish)
    if magnitude_only or second_distance is not None:
        wish = replace(
            wish, distance=distance or _rounded(two_distances(wish.reach(geometry in FLAT), wish.wavelength)[0])
        )
        offered = _rounded(wish.distance + max(2 * wish.distance, wish.reach(geometry in FLAT)))
        second = offered if second_distance is None else second_distance
        layout = on_two_surfaces(
            LAYOUTS[geometry](wish), wish, checked_number("--second-distance", second, wish.distance, 1e9)
        )
    elif distance is None:
        raise InputError("A plan needs the --distance, unless it is for --magnitude-only.")
    else:
        layout = LAYOUTS[geometry](wish)
    model, error = model_antenna(wish, layout), np.nan
    if predict or (predict is None and is_quick(layout, model)):
        error = predicted(layout, model, progress or no_progress)
    coordinates = _in_order(
        layout, checked_number("--ties", ties, 0, 1000, whole=True), quarter_wave * wish.wavelength / 4
    )
    figures = {
        "frequency_hz": wish.frequency,
        "geometry": geometry,
        "points": len(coordinates),
        "extra_points": len(coordinates) - len(layout.grid.actual),
        "classical_points": layout.classical,
        "valid_angle_deg": layout.angle,
        "size_m": layout.size,
        "second_size_m": layout.size * layout.second / wish.distance,
        "distance_m": wish.distance,
        "second_distance_m": layout.second,
        "predicted_error_db": error,
        "transform": " ".join(f"{flag(name)} {_typed(value)}" for name, value in layout.options.items()),
        "warnings": "\n".join(_doubts(wish, layout, error)),
    }
    return xr.Dataset(
        {name: ("point", values) for name, values in _columns(layout.grid.surface, coordinates).items()}, attrs=figures
    )


def applies(geometry: str, option: str) -> bool:
    users = {
        "angle": set(LAYOUTS) - set(CLOSED),
        "size": set(LAYOUTS) - set(CLOSED),
        "step": STEPPED,
        "bandwidth": ("nonredundant",),
        "oversampling": ("nonredundant", "mapped-plane", "mapped-cylinder"),
    }
    return geometry in users.get(option, LAYOUTS)


def positions_of(found: xr.Dataset) -> Array:
    """Cartesian, (points, 3)."""
    columns = {
        str(name).partition("_")[0]: np.radians(one) if str(name).endswith("deg") else one
        for name, one in found.items()
    }
    surface = next(kind() for kind in SURFACES.values() if set(kind.axes) <= set(columns))
    return surface.points(*(np.asarray(columns[axis]) for axis in surface.axes))


def plan_lines(found: xr.Dataset) -> list[tuple[str, str]]:
    """A label and a sentence for each figure of a plan, and the command that transforms its scan."""
    command = f"nfff transform SCAN -o OUT {found.transform}".strip()
    return [*plan_figures(found), ("Then", f"add the readings as columns, and run: {command}")]


def plan_figures(found: xr.Dataset) -> list[tuple[str, str]]:
    """A label and a sentence for each figure of a plan."""
    own = found.points - (extra := found.attrs.get("extra_points", 0))
    share = f"{100 * own / found.classical_points:.0f} % of the classical grid's {found.classical_points:,}"
    flat = "x_m" in found
    extent, second_size = "wide" if flat else "high", found.attrs.get("second_size_m", np.nan)
    valid = (
        f"within {found.valid_angle_deg:.1f} deg of {'the z axis' if flat else 'the horizon'}, from a scan "
        f"{found.size_m:.4g} m {extent}"
    )
    if np.isfinite(second_size):
        valid += f" on the first surface and {second_size:.4g} m {extent} on the second"
    error = f"{found.predicted_error_db:.0f} dB at most, on a tapered model antenna that fills the shape, with no noise"
    unpredicted = "not predicted, since that may take minutes; ask for it with --predict"
    surfaces = f"at {found.distance_m:.4g} m and at {found.second_distance_m:.4g} m, for magnitudes alone"
    return [
        ("Plan", f"{found.geometry}, at {found.frequency_hz / 1e9:.9g} GHz, with two polarisations at each point"),
        ("Points", f"{own:,}, " + ("the classical grid" if own == found.classical_points else share)),
        *([("Checks", f"{extra:,} more points, for the tie scans or the second distance")] if extra else []),
        *([("Surfaces", surfaces)] if np.isfinite(found.second_distance_m) else []),
        ("Valid", valid if np.isfinite(found.size_m) else "the whole sphere"),
        ("Error", error if np.isfinite(found.predicted_error_db) else unpredicted),
    ]


def _check_options(geometry: str, wish: Wish) -> None:
    if geometry not in LAYOUTS:
        raise InputError(f"geometry must be one of {', '.join(LAYOUTS)}, not {geometry!r}.")
    for name in (
        *(one.name for one in wish.antenna.changed(OF_A_PLAN)),
        *(one for one in ("angle", "size", "step") if getattr(wish, one)),
    ):
        if not applies(geometry, name):
            raise InputError(
                f"{flag(name)} has no effect on a {geometry} plan. Leave it out, or choose another --geometry."
            )


def _in_order(layout: Layout, ties: int, further: float) -> Array:
    """The coordinates (points, 3) row by row, and back along every second row, so that no cable winds up and no move is wasted.

    If `further` is not zero, the same follows that many metres further away. The `ties` come last: they are the lines across
    the rows that lie nearest to the middle, where the field is strong.
    """
    grid = to_and_fro(layout.grid)[0]
    parts = [grid.nominal, *([grid.nominal + np.array([0, 0, further])] if further else [])]
    lines = np.unique(grid.indices[:, 1])
    for count, line in enumerate(lines[np.argsort(np.abs(lines), kind="stable")][::_TIES_APART][:ties]):
        parts.append(grid.nominal[grid.indices[:, 1] == line][:: 1 - 2 * (count % 2)])
    return np.concatenate(parts)


def _columns(surface: Surface, coordinates: Array) -> dict[str, Array]:
    columns = {}
    for axis in _COLUMNS[surface.name]:
        angular = (*surface.angular, False)[axis]
        values = np.degrees(coordinates[:, axis]) if angular else coordinates[:, axis]
        columns[f"{surface.axes[axis]}_{'deg' if angular else 'm'}"] = np.round(values, 10) + 0.0
    return columns


def _rounded(length: float) -> float:
    return float(f"{length:.3g}")


def _typed(value: Any) -> str:
    return ",".join(f"{one:.12g}" for one in np.ravel(value))


def _doubts(wish: Wish, layout: Layout, error: float) -> list[str]:
    """The warnings of a plan, whose predicted `error` is in dB."""
    doubts = []
    if (wish.step or 0) > 0.5 * wish.wavelength:
        doubts.append(
            f"A step above half a wavelength, {wish.wavelength / 2:.4g} m, folds wide angles into the pattern."
        )
    radius = wish.reach(isinstance(layout.grid.surface, Plane))
    if diversity(radius, wish.wavelength, wish.distance, layout.second) < LEAST_DIVERSITY:
        first, second = two_distances(radius, wish.wavelength, wish.distance)
        doubts.append(
            f"The two surfaces are too alike to fix the phases. Measure at {first:.3g} m and at {second:.3g} m."
        )
    if np.isfinite(layout.second) and wish.antenna[RADIUS] and not isinstance(layout.grid.surface, Plane):
        doubts.append(
            "A radius is a loose shape for phase retrieval, which may then fail. Describe the antenna by a close --box."
        )
    if error > -30:
        doubts.append(
            f"Even a perfect measurement of this plan leaves an error of {error:.0f} dB on the model antenna. "
            + ("Plan a wider angle than you need, or a finer grid." if layout.angle < 180 else "Plan more points.")
        )
    return doubts
