"""A plan's figures as sentences."""

import numpy as np
import xarray as xr

_WITH_A_SHAPE = (
    "So few points need those options. Their own estimate is cautious, so --until may not see the target met."
)


def plan_lines(plan: xr.Dataset) -> list[tuple[str, str]]:
    """A label and a sentence for each figure of a plan, and the command that transforms its scan."""
    command = f"nfff transform SCAN -o OUT {plan.transform}".strip()
    caution = [("", _WITH_A_SHAPE)] if "target_error_db" in plan.attrs and plan.transform else []
    return [*plan_figures(plan), ("Then", f"add the readings as columns, and run: {command}"), *caution]


def plan_figures(plan: xr.Dataset) -> list[tuple[str, str]]:
    """A label and a sentence for each figure of a plan."""
    extra = plan.attrs.get("extra_points", 0)
    count = plan.points - extra
    share = f"{100 * count / plan.classical_points:.0f} % of the classical grid's {plan.classical_points:,}"
    flat = "x_m" in plan
    extent = "wide" if flat else "high"
    second_size = plan.attrs.get("second_size_m", np.nan)
    valid = (
        f"within {plan.valid_angle_deg:.1f} deg of {'the z axis' if flat else 'the horizon'}, from a scan "
        f"{plan.size_m:.4g} m {extent}"
    )
    if np.isfinite(second_size):
        valid += f" on the first surface and {second_size:.4g} m {extent} on the second"
    surfaces = f"at {plan.distance_m:.4g} m and at {plan.second_distance_m:.4g} m, for magnitudes alone"
    return [
        ("Plan", f"{plan.geometry}, at {plan.frequency_hz / 1e9:.9g} GHz, with two polarisations at each point"),
        ("Points", f"{count:,}, " + ("the classical grid" if count == plan.classical_points else share)),
        *([("Checks", f"{extra:,} more points, for the tie scans or the second distance")] if extra else []),
        *([("Surfaces", surfaces)] if np.isfinite(plan.second_distance_m) else []),
        ("Valid", valid if np.isfinite(plan.size_m) else "the whole sphere"),
        ("Error", _error(plan)),
        *([("Passes", _passes(plan))] if "pass" in plan else []),
        *([("Time", _time(plan))] if "duration_s" in plan.attrs else []),
    ]


def time_unit(seconds: float) -> tuple[str, float]:
    """The unit that suits a duration, and its length in seconds."""
    if seconds < 120:
        return "s", 1.0
    if seconds < 7200:
        return "min", 60.0
    return "h", 3600.0


def _duration(seconds: float) -> str:
    unit, length = time_unit(seconds)
    decimals = 1 if seconds < 10 * length else 0
    return f"{seconds / length:,.{decimals}f} {unit}"


def _time(plan: xr.Dataset) -> str:
    """The plan's duration in words, with the speeds of the axes that its surface has."""
    speeds = []
    if "r_m" not in plan:
        speeds.append(f"{plan.speed_m_s:g} m/s")
    if "x_m" not in plan or plan.geometry == "plane-polar":
        speeds.append(f"{plan.turn_speed_deg_s:g} deg/s")
    planned, classical = _duration(plan.duration_s), _duration(plan.classical_duration_s)
    is_classical = plan.points == plan.classical_points and "pass" not in plan
    beside = "" if is_classical else f", against {classical} for the classical grid in rows"
    return f"{planned}{beside}, at {', '.join(speeds)} and {plan.dwell_s:g} s at each point"


def _passes(plan: xr.Dataset) -> str:
    ends = np.cumsum(np.bincount(plan["pass"].values)[1:])
    return f"{ends.size}, from coarse to fine, which end after {', '.join(f'{end}' for end in ends)} points"


def _error(plan: xr.Dataset) -> str:
    level = plan.predicted_error_db
    is_given = plan.attrs.get("model") == "given"
    if "target_error_db" in plan.attrs:
        antennas = "the given antenna" if is_given else "model antennas within the shape"
        return (
            f"{plan.target_error_db:g} dB asked for; {level:.0f} dB at most on {antennas}, with an ideal probe and an SNR "
            f"of {plan.snr_db:g} dB"
        )
    if not np.isfinite(level):
        return "not predicted, since that may take minutes; ask for it with --predict"
    antenna = "the given antenna" if is_given else "a tapered model antenna that fills the shape"
    return f"{level:.0f} dB at most, on {antenna}, with no noise"
