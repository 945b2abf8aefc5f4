"""Which of a sweep's curves or maps say something, and a line that names the others."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import xarray as xr

from nfff_core.model.basics import Array, amplitude_db
from nfff_core.studies.published import case_label
from nfff_core.studies.registry import BASELINES

_SAME_DB, _SAME_PART = 0.1, 0.01
"""Two curves are the same if they are within `_SAME_DB` of each other, and within `_SAME_PART` of the plot's height."""
_FLAT_DB = 1.0
"""A method that varies by less than this over the whole sweep does not respond to its parameters."""
_FAR_DB = 10.0
"""A flat baseline that the other curves come closer to than this is a limit that they approach, and worth seeing."""

Case = dict[str, int]
"""A curve or a group of curves, as indices along `approach`, along the second parameter, or along both."""


@dataclass(frozen=True, eq=False)
class Selection:
    """What to draw of a sweep. `drawn` is true for each such curve or map, and any `note` names the others with the reason."""

    drawn: xr.DataArray
    note: str = ""


def selection_of(values: xr.DataArray, along: tuple[str, ...], is_complete: bool = True) -> Selection:
    """Leave out what is undefined throughout, what is the same as something drawn, and a baseline that is flat and far off.

    Args:
        values: one measure of a sweep, on its parameters, `repeat` and `approach`.
        along: the dimensions of one curve or one map.
        is_complete: whether each point has been run. Until then nothing can be judged, and all is drawn.
    """
    dims = [str(dim) for dim in values.dims if dim not in (*along, "repeat")]
    drawn = xr.DataArray(np.ones([values.sizes[dim] for dim in dims], bool), dims=dims)
    if not is_complete:
        return Selection(drawn)
    levels = xr.DataArray(_levels_db(values), dims=values.dims)
    tolerance = min(_SAME_DB, _SAME_PART * _span(levels.values))
    left_out = defaultdict[tuple[str, str], list[str]](list)
    # Whole methods and whole values of the second parameter go first, which keeps the note short.
    groups = [[dim] for dim in reversed(dims)]
    if len(dims) > 1:
        groups.append(dims)
    for group in groups:
        shown = list[Case]()
        for index in np.ndindex(*(values.sizes[dim] for dim in group)):
            case = dict(zip(group, index))
            if not drawn[case].any():
                continue
            if reason := _reason(values, levels, case, shown, tolerance):
                drawn[case] = False
                levels[case] = np.nan
                *of_method, name = (case_label(values[dim], at) for dim, at in reversed(case.items()))
                left_out["".join(f"{method} for " for method in of_method), reason].append(name)
            else:
                shown.append(case)
    parts = [f"{method}{', '.join(names)} ({reason})" for (method, reason), names in left_out.items()]
    return Selection(drawn, f"Left out: {'; '.join(parts)}." if parts else "")


def _reason(values: xr.DataArray, levels: xr.DataArray, case: Case, shown: list[Case], tolerance: float) -> str:
    """Why a `case` says nothing beside those that are `shown`; empty if it does say something."""
    if levels[case].isnull().all():
        return "undefined"
    for other in shown:
        if np.allclose(levels[case].values, levels[other].values, rtol=0, atol=tolerance, equal_nan=True):
            differing = (case_label(values[dim], at) for dim, at in other.items() if at != case[dim])
            return f"same as {', '.join(differing)}"
    if list(case) == ["approach"] and values.approach.values[case["approach"]] in BASELINES:
        means = levels.mean("repeat")
        if _is_flat_and_far(means[case].values, means.drop_isel(case).transpose("approach", ...).values):
            return f"stays at {_range_in_words(values[case].mean('repeat', keep_attrs=True))}"
    return ""


def _is_flat_and_far(baseline: Array, others: Array) -> bool:
    """Whether a `baseline` hardly varies and lies far from the `others`, all in dB.

    Where no method responds to the parameters, the gap between them is the result, and this is false.
    """
    if _span(baseline) >= _FLAT_DB or all(_span(method) < _FLAT_DB for method in others):
        return False
    return bool(max(np.nanmin(baseline) - np.nanmax(others), np.nanmin(others) - np.nanmax(baseline)) > _FAR_DB)


def _levels_db(values: xr.DataArray) -> Array:
    """The measure in dB as a new array, on which a difference means the same for every measure."""
    levels = values.values if values.attrs.get("units") == "dB" else amplitude_db(values.values)
    return np.where(np.isnan(values.values), np.nan, levels)


def _span(levels: Array) -> float:
    known = levels[np.isfinite(levels)]
    return float(np.ptp(known)) if known.size else 0.0


def _range_in_words(means: xr.DataArray) -> str:
    unit = means.attrs.get("units", "")
    rounded = (float(format(float(end), ".1f" if unit == "dB" else ".3g")) for end in (means.min(), means.max()))
    ends = dict.fromkeys(f"{end:g}".replace("-", "−") for end in rounded)
    return f"{' to '.join(ends)} {unit}".strip()
