"""A solution's budget, the intervals on its figures, and the levels of Qureshi's tables."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.analysis.cuts import SphericalCut, is_crossed_by_a_cone
from nfff_core.analysis.figures import FIGURES, figures
from nfff_core.analysis.margins import PLUS_MINUS, in_words, limits_of
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.peak import with_peak
from nfff_core.model.basics import Array, Progress, amplitude_db, no_progress
from nfff_core.model.beams import for_each_beam
from nfff_core.model.budget import ABSENT, TOTAL, Row, aligned, budget_text
from nfff_core.model.errors import InputError
from nfff_core.model.options import Settings
from nfff_core.model.terms import BUDGET_LEVEL, ENTERED_TERMS, TERMS
from nfff_core.results.margins import margins_of
from nfff_core.results.solution import Solution, fits_and_settings

_WITH_INTERVALS = ("directivity_dbi", "width_3db_theta_deg", "width_3db_phi_deg", "side_lobe_db")
_POINTING = "Pointing, from the peak found"
INTERVAL_HEADER = ("Figure", "Value", "95 % interval")


@for_each_beam
def uncertainty(
    solution: Solution,
    *,
    budget_level: float | None = None,
    terms: dict[str, float] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """What the error options of `transform` imply, on frequency.

    Args:
        budget_level: of the side lobe for which the budget is given, in dB; by default the transformation's.
        terms: further entered terms, as for `transform`.

    Returns:
        The budget at 95 % on (term, at): `error_db`, the error over the signal; `plus_minus_db`; and each term's `basis`. A
        term that was not assessed is NaN. On `figure`: `value`; `low` and `high`, which are that less and plus the
        uncertainty that `figures` gives; and `limit`, which says "upper limit" or "lower limit" where only that end holds.
        From one realisation, `mean_error_db` and `max_error_db` on `cut`, and `directivity_error_db`.
    """
    fits, settings = fits_and_settings(solution) if isinstance(solution, Solution) else ((), Settings())
    if not fits or not all(fit.errors for fit in fits):
        raise InputError(
            "This has no error estimate. That needs a scan with phase, transformed with --snr or another error option."
        )
    level = settings[BUDGET_LEVEL] if budget_level is None else BUDGET_LEVEL.checked(budget_level)
    entered = dict((*(settings[ENTERED_TERMS] or ()), *(ENTERED_TERMS.checked(terms) or ())))
    datasets = []
    for index, fit in enumerate(fits):
        (progress or no_progress)(index / len(fits), "finding the figures")
        datasets.append(xr.Dataset(_budget(fit, level, entered) | _figures(fit, entered)))
    frequency = xr.DataArray(
        [fit.report.frequency for fit in fits], dims="frequency", name="frequency", attrs={"units": "Hz"}
    )
    axes = {"term": [*TERMS, "total"], "at": ["peak", "side lobe"], "figure": [*_WITH_INTERVALS, "pointing_deg"]}
    axes["cut"] = ["through the peak", "square to it"]
    return xr.concat(datasets, frequency).assign_coords(axes).assign_attrs(level_db=level)


def first_budget(solution: Solution) -> tuple[list[Row], float] | None:
    """The first frequency's budget and its side lobe's level in dB, without the slow intervals; None if it has none."""
    (fit, *_), settings = fits_and_settings(solution)
    level = settings[BUDGET_LEVEL]
    return None if fit.errors is None else (fit.errors.rows(level, dict(settings[ENTERED_TERMS] or ())), level)


def budget_table(uncertainties: xr.Dataset) -> xr.Dataset:
    """The part of `uncertainty` that makes one table."""
    return uncertainties[["error_db", "plus_minus_db", "basis"]].assign_coords(
        at=["peak", f"level {uncertainties.level_db:g} dB"]
    )


def budget_rows(uncertainties: xr.Dataset) -> list[Row]:
    """The rows of the budget, from one frequency of `uncertainty`."""
    ratios = (10 ** (uncertainties.error_db.values / 20)).tolist()
    return [
        Row(label, str(basis), *term_ratios)
        for label, basis, term_ratios in zip((*TERMS.values(), TOTAL), uncertainties.basis.values, ratios)
    ]


def uncertainty_lines(uncertainties: xr.Dataset, verbose: bool = True) -> Iterator[str]:
    """All of `uncertainty` as text. Unless `verbose`, terms that are nothing are left out, and those not assessed are counted."""
    for index, frequency in enumerate(uncertainties.frequency.values):
        at_frequency = uncertainties.isel(frequency=index)
        yield from [
            f"Error budget at {frequency / 1e9:.9g} GHz",
            *budget_text(budget_rows(at_frequency), uncertainties.level_db, verbose),
        ]
        yield from aligned([INTERVAL_HEADER, *interval_rows(at_frequency)])


def interval_rows(uncertainties: xr.Dataset) -> Iterator[tuple[str, str, str]]:
    """For each figure at one frequency of `uncertainty`: a label, the value and its interval."""
    columns = (uncertainties[variable].values.tolist() for variable in ("figure", "value", "low", "high", "limit"))
    for name, value, low, high, limit in zip(*columns):
        label, unit, form = FIGURES.get(name, (_POINTING, "deg", ""))
        if np.isfinite(high):
            digits = int(np.clip(1 - np.floor(np.log10(high - low + 1e-9)), 1, 4))
            upper = f"{high:.{digits}f} {unit}"
            if label == _POINTING:
                yield label, "", f"within {upper}"
            else:
                interval = f"at most {upper}" if limit else f"{low:.{digits}f} to {upper}"
                yield label, in_words(name, value, high - value, limit, form, unit), interval
        elif np.isfinite(value) and label != _POINTING:
            yield label, in_words(name, value, np.nan, limit, form, unit), "not assessed"
    for cut, mean, largest in zip(
        uncertainties.cut.values, uncertainties.mean_error_db.values, uncertainties.max_error_db.values
    ):
        if np.isfinite(largest):
            yield f"One realisation, in the cut {cut}", f"mean {mean:.0f} dB", f"largest {largest:.0f} dB"
    if np.isfinite(change := float(uncertainties.directivity_error_db)):
        yield "One realisation, directivity", f"{change:+.4f} dB", ""


def cut_levels(error: Array, valid: Array, peak: float) -> tuple[float, float]:
    """The mean of the levels in dB of a complex `error` (2, angles), and their largest (Qureshi's eqs. 20 and 21)."""
    levels = amplitude_db(np.linalg.norm(error, axis=0)[valid] / peak)
    return (float(levels.mean()), float(levels.max())) if levels.size else (np.nan, np.nan)


def _budget(fit: FittedField, level: float, entered: dict[str, float]) -> dict[str, Any]:
    """The variables of the budget, for the peak and for a side lobe at that `level` in dB."""
    assert fit.errors is not None
    rows = fit.errors.rows(level, entered)
    ratios = np.array([row[2:] for row in rows])
    absent = np.array([[row.basis == ABSENT] for row in rows])
    return {
        "error_db": (("term", "at"), np.where(absent, -np.inf, amplitude_db(ratios)), {"units": "dB"}),
        "plus_minus_db": (("term", "at"), amplitude_db(1 + ratios), {"units": "dB"}),
        "basis": ("term", [row.basis for row in rows]),
    }


def _figures(fit: FittedField, entered: dict[str, float]) -> dict[str, Any]:
    """The figures with their 95 % intervals, and what one realisation of the simulated errors does."""
    assert fit.errors is not None
    # The figures need the margins, and not the far field of every realisation.
    without_bars = replace(fit, errors=replace(fit.errors, fields=fit.errors.fields[:0]))
    table = figures(Solution([without_bars], Settings().updated({ENTERED_TERMS: tuple(entered.items())})))
    value = np.array([*(table[name].item() for name in _WITH_INTERVALS), 0.0])
    plus_minus = np.full(value.size, np.nan)
    if margins := margins_of(fit, entered):
        pointing = margins.pointing_deg(table.width_3db_theta_deg.item(), table.width_3db_phi_deg.item())
        plus_minus = np.array([*(table[name + PLUS_MINUS].item() for name in _WITH_INTERVALS), pointing])
    # The pointing, which comes last, is a distance: its interval starts at 0, or is NaN without a margin.
    low = np.r_[(value - plus_minus)[:-1], 0 * plus_minus[-1]]
    high = value + plus_minus
    levels = np.full((2, 2), np.nan)
    change = np.nan
    if len(fit.errors.fields):
        example = np.tensordot(fit.errors.example, fit.errors.fields, 1).astype(complex)
        disturbed = with_peak(replace(fit, coefficients=fit.coefficients + example).reporting(peak_field=np.nan))
        change = disturbed.report.directivity_dbi - with_peak(fit.reporting(peak_field=np.nan)).report.directivity_dbi
        levels = _example_levels(replace(fit, coefficients=example), table.cut_phi_deg.item())
    decibels = {"units": "dB"}
    return {
        **{name: ("figure", column) for name, column in (("value", value), ("low", low), ("high", high))},
        "limit": ("figure", [*(limits_of(table, name)[0] for name in _WITH_INTERVALS), ""]),
        "mean_error_db": ("cut", levels[:, 0], decibels),
        "max_error_db": ("cut", levels[:, 1], decibels),
        "directivity_error_db": ((), change, decibels),
    }


def _example_levels(error: FittedField, plane: float) -> Array:
    """The `cut_levels` in both principal cuts, of an `error` that has the report of the field which it disturbs."""
    angle = np.linspace(-180, 180, 1441)
    theta = error.report.peak_theta
    plane = np.nan_to_num(plane)
    across = SphericalCut.cone(theta) if is_crossed_by_a_cone(theta) else SphericalCut.plane(plane + 90)
    fields = (error.far_field(*cut.theta_phi(angle), listed=True) for cut in (SphericalCut.plane(plane), across))
    return np.array([cut_levels(field, valid, error.report.peak_field) for field, valid in fields])
