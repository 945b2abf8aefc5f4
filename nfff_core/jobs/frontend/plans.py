"""A plan of the points to measure, as a form asks for it and as a page shows it."""

import xarray as xr

from nfff_core.model.units import ANGLE, DECIBEL, FREQUENCY, LENGTH
from nfff_core.planning.layouts import CLASSICAL
from nfff_core.planning.ordering import DWELL_UNITS
from nfff_core.planning.planner import applies, positions_of
from nfff_core.planning.wording import plan_figures, plan_lines
from nfff_core.plot.chart import Chart
from nfff_core.plot.scans import plan_charts

PLAN_UNITS = {"frequency": FREQUENCY, "distance": LENGTH, "angle": ANGLE, "size": LENGTH, "step": LENGTH}
PLAN_UNITS |= {"bandwidth": {}, "oversampling": {}, "second_distance": LENGTH, "ties": {}}
PLAN_UNITS |= {"error": DECIBEL, "snr": DECIBEL, "speed": LENGTH, "turn_speed": ANGLE, "dwell": DWELL_UNITS}
"""For each keyword of `nfff.plan` that is a number, the units in which it may be typed."""
_PATH_AXES = {
    "x_m": {"x_m": "x (m)", "y_m": "y (m)"},
    "rho_m": {"phi_deg": "φ (°)", "z_m": "z (m)"},
    "r_m": {"phi_deg": "φ (°)", "theta_deg": "θ (°)"},
}
"""By a plan's first variable, the two in which its path is drawn."""


def applies_to_plan(keyword: str, geometry: str, has_phase: bool, has_error: bool) -> bool:
    """Whether a `keyword` of `nfff.plan` has any effect on that `geometry`. `has_error` says that an error to aim for is given."""
    has_target = has_phase and has_error
    conditions = {"second_distance": not has_phase, "error": has_phase, "snr": has_target, "predict": not has_target}
    return conditions.get(keyword, applies(CLASSICAL.get(geometry, geometry) if has_target else geometry, keyword))


def plan_summary(plan: xr.Dataset) -> tuple[list[tuple[str, str]], tuple[str, str]]:
    """A label and a sentence for each of a `plan`'s figures; and apart from those, the shell command that transforms its scan."""
    return list(plan_figures(plan)), plan_lines(plan)[-1]


def path_charts(plan: xr.Dataset) -> list[Chart]:
    """A `plan`'s points in space, and the probe's path in the scanner's own coordinates."""
    axes = _PATH_AXES[str(next(iter(plan)))]
    return plan_charts(positions_of(plan), {label: plan[name].values for name, label in axes.items()})
