"""What a plan's points and time buy: the error against each, beside the classical grid."""

import numpy as np
import xarray as xr

from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.planning.wording import time_unit
from nfff_core.plot.chart import COLOURS, GREY, LIMIT, MARKER, Axis, Chart, Dots, Layer, Line, marker_at, with_dots
from nfff_core.plot.frames import as_picture
from nfff_core.plot.rendering import Picture

_MARGIN_DB = 6.0
"""The room above and below the errors."""
_AXIS_OVER_LONGEST = 1.08
"""The factor by which the axis of points or time passes the longest scan."""
_USUAL_LEVELS = (-60.0, -30.0)
"""The errors that are in view even if none was simulated."""


def plan(plan: xr.Dataset) -> Picture:
    """The simulated error against the points and against the time, with the plan and the classical grid marked.

    It takes the result of `nfff.plan`. With an `error`, that has each count of points that was tried.
    """
    if not isinstance(plan, xr.Dataset) or "duration_s" not in plan.attrs:
        raise InputError("This picture needs the result of nfff.plan.")
    return as_picture(*error_charts(plan))


def error_charts(plan: xr.Dataset) -> list[Chart]:
    """A plan's error against its points and against its time. Ties and a second distance count in the time alone."""
    unit, seconds_per_unit = time_unit(max(plan.duration_s, plan.classical_duration_s))
    points = plan.points - plan.extra_points, plan.classical_points, plan.attrs.get("tried_points", ())
    times = plan.duration_s, plan.classical_duration_s, plan.attrs.get("tried_duration_s", ())
    hint = "" if "target_error_db" in plan.attrs else " (aim for an error to get the curve)"
    return [
        _chart(plan, f"Error against points{hint}", "Points", *points),
        _chart(plan, "Error against time", f"Time ({unit})", *(np.divide(time, seconds_per_unit) for time in times)),
    ]


def _chart(plan: xr.Dataset, title: str, label: str, planned: float, classical: float, tried: Array) -> Chart:
    """The error against a cost, such as points or time: that of the plan, of the classical grid, and of each count that was `tried`."""
    errors = np.asarray(plan.attrs.get("tried_error_db", ()), float)
    target, classical_error = (plan.attrs.get(name, np.nan) for name in ("target_error_db", "classical_error_db"))
    levels = np.r_[errors, target, classical_error, plan.predicted_error_db]
    levels = levels if np.isfinite(levels).any() else np.array(_USUAL_LEVELS)
    up = np.array([np.nanmin(levels) - _MARGIN_DB, np.nanmax(levels) + _MARGIN_DB])
    across = np.array([0, _AXIS_OVER_LONGEST * max(planned, classical, np.max(tried, initial=0))])
    layers: list[Layer] = [
        Line("This plan", np.full(2, planned), up, MARKER, "dotted"),
        Line("Classical grid", np.full(2, classical), up, GREY, "dashed"),
    ]
    if np.isfinite(target):
        layers += [
            Line("Target", across, np.full(2, target), LIMIT, "dashdot"),
            *with_dots(Line("Simulated", np.asarray(tried, float), errors, COLOURS[0])),
            Dots(np.array([classical]), np.array([classical_error]), GREY, 9),
        ]
    layers.append(marker_at(planned, plan.predicted_error_db))
    return Chart(title, Axis(label, (0.0, across[1])), Axis("Largest error (dB)", (up[0], up[1])), layers)
