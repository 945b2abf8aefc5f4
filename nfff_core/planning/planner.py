"""A plan as a dataset whose variables are the columns of a scan."""

from dataclasses import dataclass, field, replace
from math import ceil
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.fields.dipoles import Antenna
from nfff_core.geometry.diversity import LEAST_DIVERSITY, diversity, two_distances
from nfff_core.geometry.surfaces import SURFACES, Plane, Surface
from nfff_core.methods.nonredundant.options import PLAN_OPTIONS, body_option
from nfff_core.methods.options import RADIUS
from nfff_core.model.basics import Array, Progress, no_progress, part_of
from nfff_core.model.checks import checked_number, flag
from nfff_core.model.errors import InputError
from nfff_core.model.options import Settings
from nfff_core.model.summary import gigahertz
from nfff_core.planning.fewest import LOOSEST_TARGET_DB, MARGIN_DB, Choice, Search
from nfff_core.planning.layouts import CLASSICAL, CLOSED, FLAT, LAYOUTS, STEPPED, PlannedPoints, on_two_surfaces
from nfff_core.planning.ordering import ORDERS, Positioner, Schedule
from nfff_core.planning.prediction import is_quick, model_antenna, predicted_error_db
from nfff_core.planning.request import PlanRequest
from nfff_core.planning.stand_ins import stand_ins
from nfff_core.planning.trials import Design, Trials
from nfff_core.simulation.equivalent import EquivalentAntenna, doubt_about, quietly_as_antenna

_COLUMN_ORDER = {"planar": (0, 1, 2), "cylindrical": (2, 0, 1), "spherical": (2, 0, 1)}
"""For each surface, the order in which its axes u, v and distance become columns."""
_POOR_DB = -30.0
"""An error without noise past which side lobes cannot be trusted."""
_USUAL_SNR = 60.0
"""The default SNR in dB, which most indoor ranges reach."""


def plan(
    *,
    frequency: float | None = None,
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
    error: float | None = None,
    snr: float | None = None,
    like: Any = None,
    order: str = "rows",
    speed: float = Positioner.speed,
    turn_speed: float = Positioner.turn_speed,
    dwell: float = Positioner.dwell,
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
        error: in dB below the peak, as -40. The plan then has the fewest of the classical grid's points that gave this
            error in a simulation, within the valid angle.
        snr: for `error`, the strongest reading over the noise in dB; 60 by default.
        like: a solution, a whole-sphere pattern, a file of either, or a model antenna. It is simulated in place of the
            planner's own models, and gives the frequency and the size.
        order: "rows", or "progressive" for passes from coarse to fine that each cover the scan, numbered in `pass`.
        speed, turn_speed: of the positioner's linear axes in m/s, and of its rotary ones in degrees a second.
        dwell: the seconds at each point, to stop, settle and read both polarisations.
        radius, box: the antenna's size, as for `transform`. Or one of these bodies round z, centred on the origin:
        rounded_cylinder: (height without the two caps, radius).
        ellipsoid: (height, radius).
        double_bowl: (radius, depth of the upper bowl, depth of the lower).
        bandwidth: the factor chi' of non-redundant sampling. By default each curve gets what its size needs.
        oversampling: the factor chi, or alpha for the mapped plans; 1.2 by default.

    Returns:
        The coordinates on `point`, named as the columns of a scan. The attributes hold the counts, the valid angle, the
        predicted error, the duration in seconds and the options for `nfff transform`.
    """
    _check_antenna_options(antenna)
    if like is None and frequency is None:
        raise InputError("A plan needs the --frequency, unless it comes from an antenna given with --like.")
    frequency = None if frequency is None else checked_number("--frequency", frequency, 1e-300, np.inf)
    model = None if like is None else _given_antenna(like, frequency, progress or no_progress)
    request = PlanRequest(
        frequency=model.frequency if model else float(frequency or 0),
        # The 1.0 is a placeholder: without a distance, either `_without_phase` chooses it or the plan is refused.
        distance=1.0 if distance is None else checked_number("--distance", distance, 1e-300, 1e9),
        antenna=Settings.checked(PLAN_OPTIONS, antenna),
        angle=None if angle is None else checked_number("--angle", angle, 1, 85),
        size=None if size is None else checked_number("--size", size, 1e-300, 1e9),
        step=None if step is None else checked_number("--step", step, 1e-300, 1e9),
        sources=model.positions if model else None,
    )
    if order not in ORDERS:
        raise InputError(f"--order must be {' or '.join(ORDERS)}, not {order!r}.")
    positioner = Positioner(
        checked_number("--speed", speed, 1e-9, 1e9),
        checked_number("--turn-speed", turn_speed, 1e-9, 1e9),
        checked_number("--dwell", dwell, 0, 1e9),
    )
    further = request.wavelength / 4 if quarter_wave else 0.0
    schedule = Schedule(order, checked_number("--ties", ties, 0, 1000, whole=True), further, positioner)
    geometry = geometry or ("nonredundant" if body_option(request.antenna) else "spherical")
    if error is not None:
        # The fewest points are picked from the classical grid on the same surface.
        geometry = CLASSICAL.get(geometry, geometry)
    has_two_surfaces = magnitude_only or second_distance is not None
    _check_options(geometry, request)
    _check_target(error, snr, has_two_surfaces)
    if has_two_surfaces:
        request, layout = _without_phase(geometry, request, distance, second_distance)
    elif distance is None:
        raise InputError("A plan needs the --distance, unless it is for --magnitude-only.")
    else:
        layout = LAYOUTS[geometry](request)
    if error is None:
        outcome = _with_all_points(request, layout, geometry, schedule, model, predict, progress or no_progress)
    else:
        trials = Trials([model] if model else stand_ins(request, layout), layout, _USUAL_SNR if snr is None else snr)
        choice = Search(Design(request, layout), geometry, trials, error, progress or no_progress).choice()
        outcome = _with_fewest_points(choice, trials, error, schedule)
    outcome.doubts.extend(_doubts_about_antenna(model, layout))
    return _dataset(request, geometry, outcome, schedule).assign_attrs(model="given" if model else "shape")


@dataclass(frozen=True)
class _Outcome:
    """The `chosen` points of a `layout`, or all, with the `error` in dB, `doubts` about it, and further `figures`."""

    layout: PlannedPoints
    error: float
    doubts: list[str]
    chosen: Array | None = None
    figures: dict[str, Any] = field(default_factory=dict)


def _given_antenna(like: Any, frequency: float | None, progress: Progress) -> Antenna:
    model = quietly_as_antenna(like, frequency, progress=part_of(progress, 0, 0))
    if frequency and not np.isclose(frequency, model.frequency, rtol=1e-3):
        raise InputError(f"The antenna of --like is for {gigahertz(model.frequency)}. Leave out --frequency.")
    return model


def _doubts_about_antenna(model: Antenna | None, layout: PlannedPoints) -> list[str]:
    """Warnings if the antenna stands poorly for its pattern, or is known from a scan that did not see all that this one will."""
    if not isinstance(model, EquivalentAntenna):
        return []
    doubt = doubt_about(model)
    poor = [doubt] if doubt else []
    if model.geometry in ("", layout.grid.surface.name):
        return poor
    return [
        *poor,
        f"The antenna of --like is known from a {model.geometry} scan, which did not see all that this one will. The error "
        "may be larger than predicted. Give the antenna's shape in its place, or a whole-sphere result.",
    ]


def _without_phase(
    geometry: str, request: PlanRequest, distance: float | None, second: float | None
) -> tuple[PlanRequest, PlannedPoints]:
    """Two surfaces, at the distances that are given or else at those that fix the phases well."""
    reach = request.reach(flat=geometry in FLAT)
    request = replace(request, distance=distance or _rounded(two_distances(reach, request.wavelength)[0]))
    second = _rounded(request.distance + max(2 * request.distance, reach)) if second is None else second
    second = checked_number("--second-distance", second, request.distance, 1e9)
    return request, on_two_surfaces(LAYOUTS[geometry](request), request, second)


def _with_all_points(
    request: PlanRequest,
    layout: PlannedPoints,
    geometry: str,
    schedule: Schedule,
    model: Antenna | None,
    predict: bool | None,
    progress: Progress,
) -> _Outcome:
    """The outcome for all points of the `layout`, with its error predicted if that is asked for or quick."""
    model = model or model_antenna(request, layout)
    error = np.nan
    if predict or (predict is None and is_quick(layout, model)):
        error = predicted_error_db(layout, model, progress)
    if schedule.order == "progressive" and geometry in CLASSICAL.values() and np.isnan(layout.second_distance):
        # A radius asks for all of its modes, so the early passes would be refused.
        layout = replace(layout, options={})
    doubt = f"Even a perfect measurement of this plan leaves an error of {error:.0f} dB on the model antenna. " + (
        "Plan a wider angle than you need, or a finer grid." if layout.valid_angle < 180 else "Plan more points."
    )
    return _Outcome(layout, error, [doubt] if error > _POOR_DB else [])


def _with_fewest_points(choice: Choice, trials: Trials, target: float, schedule: Schedule) -> _Outcome:
    """The outcome for the search's `choice`, with the counts that it tried."""
    design = choice.design
    tried = trials.tried(design)
    layout = replace(design.layout, options=design.options)
    doubts = []
    if choice.error > target - MARGIN_DB:
        doubts.append(
            f"The target of {target:g} dB is only just within reach: the best simulation left {choice.error:.1f} dB, and a "
            f"measurement may leave {MARGIN_DB:g} dB more. For a safe plan, ask for --error {ceil(choice.error + MARGIN_DB)}."
            + trials.hint
        )
    paths = (schedule.of(layout, design.request, design.chosen(count))[0] for count in tried)
    figures = {
        "target_error_db": float(target),
        "snr_db": float(trials.snr),
        "classical_error_db": choice.classical_error,
        "tried_points": np.array(list(tried)),
        "tried_error_db": np.array(list(tried.values())),
        "tried_duration_s": np.array([schedule.positioner.duration(layout, path) for path in paths]),
    }
    return _Outcome(layout, choice.error, doubts, design.chosen(choice.count), figures)


def _dataset(request: PlanRequest, geometry: str, outcome: _Outcome, schedule: Schedule) -> xr.Dataset:
    layout, positioner = outcome.layout, schedule.positioner
    coordinates, passes = schedule.of(layout, request, outcome.chosen)
    figures = {
        "frequency_hz": request.frequency,
        "geometry": geometry,
        "points": len(coordinates),
        "extra_points": len(coordinates) - len(layout.grid.actual if outcome.chosen is None else outcome.chosen),
        "classical_points": layout.classical_count,
        "valid_angle_deg": layout.valid_angle,
        "size_m": layout.size,
        "second_size_m": layout.size * layout.second_distance / request.distance,
        "distance_m": request.distance,
        "second_distance_m": layout.second_distance,
        "predicted_error_db": outcome.error,
        "transform": " ".join(f"{flag(name)} {_as_argument(value)}" for name, value in layout.options.items()),
        "warnings": "\n".join([*_doubts_about_request(request, layout), *outcome.doubts]),
        "duration_s": positioner.duration(layout, coordinates),
        "classical_duration_s": positioner.classical_duration(layout, request),
        "speed_m_s": positioner.speed,
        "turn_speed_deg_s": positioner.turn_speed,
        "dwell_s": positioner.dwell,
    }
    columns = _columns(layout.grid.surface, coordinates) | ({"pass": passes} if schedule.order == "progressive" else {})
    return xr.Dataset({name: ("point", values) for name, values in columns.items()}, attrs=figures | outcome.figures)


def applies(geometry: str, option: str) -> bool:
    """Whether the `option` of that name has an effect on a plan of that `geometry`."""
    geometries = {
        "angle": set(LAYOUTS) - set(CLOSED),
        "size": set(LAYOUTS) - set(CLOSED),
        "step": STEPPED,
        "bandwidth": ("nonredundant",),
        "oversampling": ("nonredundant", "mapped-plane", "mapped-cylinder"),
    }
    return geometry in geometries.get(option, LAYOUTS)


def positions_of(planned: xr.Dataset) -> Array:
    """The Cartesian positions (points, 3) of a plan, in metres."""
    columns = {
        str(name).partition("_")[0]: np.radians(column) if str(name).endswith("deg") else column
        for name, column in planned.items()
    }
    surface = next(kind() for kind in SURFACES.values() if set(kind.axes) <= set(columns))
    return surface.points(*(np.asarray(columns[axis]) for axis in surface.axes))


def _check_antenna_options(antenna: dict[str, Any]) -> None:
    """Refuse an unknown keyword or a bad value, naming the value's option by its flag."""
    if unknown := set(antenna) - {option.name for option in PLAN_OPTIONS}:
        raise InputError(f"There is no option '{next(iter(unknown))}' for a plan.")
    for option in PLAN_OPTIONS:
        if antenna.get(option.name) is not None:
            option.kind.checked(option.flag, antenna[option.name])


def _check_options(geometry: str, request: PlanRequest) -> None:
    """Refuse an unknown geometry, or an option that has no effect on it."""
    if geometry not in LAYOUTS:
        raise InputError(f"geometry must be one of {', '.join(LAYOUTS)}, not {geometry!r}.")
    for name in (
        *(option.name for option in request.antenna.changed(PLAN_OPTIONS)),
        *(extent for extent in ("angle", "size", "step") if getattr(request, extent)),
    ):
        if not applies(geometry, name):
            raise InputError(
                f"{flag(name)} has no effect on a {geometry} plan. Leave it out, or choose another --geometry."
            )


def _check_target(error: float | None, snr: float | None, has_two_surfaces: bool) -> None:
    if error is None:
        if snr is not None:
            raise InputError("--snr has no effect without a target. Give the --error that you need, such as -40.")
        return
    if checked_number("--error", error, -300, 300) > 0:
        raise InputError(f"--error is a level below the peak, so it is negative. Give {-error:g}.")
    checked_number("--error", error, -120, LOOSEST_TARGET_DB)
    checked_number("--snr", _USUAL_SNR if snr is None else snr, 0, 300)
    if has_two_surfaces:
        raise InputError(
            "A scan without phase needs every point of both surfaces. Leave out --error or --magnitude-only."
        )


def _columns(surface: Surface, coordinates: Array) -> dict[str, Array]:
    columns = {}
    for axis in _COLUMN_ORDER[surface.name]:
        angular = (*surface.angular, False)[axis]
        values = np.degrees(coordinates[:, axis]) if angular else coordinates[:, axis]
        # Adding 0.0 turns -0.0 into 0.0.
        columns[f"{surface.axes[axis]}_{'deg' if angular else 'm'}"] = np.round(values, 10) + 0.0
    return columns


def _rounded(length: float) -> float:
    return float(f"{length:.3g}")


def _as_argument(value: Any) -> str:
    return ",".join(f"{number:.12g}" for number in np.ravel(value))


def _doubts_about_request(request: PlanRequest, layout: PlannedPoints) -> list[str]:
    """The warnings about what was asked for."""
    doubts = []
    if (request.step or 0) > 0.5 * request.wavelength:
        doubts.append(
            f"A step above half a wavelength, {request.wavelength / 2:.4g} m, folds wide angles into the pattern."
        )
    radius = request.reach(flat=isinstance(layout.grid.surface, Plane))
    if diversity(radius, request.wavelength, request.distance, layout.second_distance) < LEAST_DIVERSITY:
        first, second = two_distances(radius, request.wavelength, request.distance)
        doubts.append(
            f"The two surfaces are too alike to fix the phases. Measure at {first:.3g} m and at {second:.3g} m."
        )
    if np.isfinite(layout.second_distance) and request.antenna[RADIUS] and not isinstance(layout.grid.surface, Plane):
        doubts.append(
            "A radius is a loose shape for phase retrieval, which may then fail. Describe the antenna by a close --box."
        )
    return doubts
