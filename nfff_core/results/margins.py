"""The `Margins` of a fitted field, from which the ± of each figure follows: the scan's estimate, with every stated error."""

from collections.abc import Mapping
from math import hypot

import numpy as np

from nfff_core.fields.error_map import interpolated, rms_of
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.peak import beam_arms
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array
from nfff_core.model.budget import is_proportional, ratio_of
from nfff_core.model.margins import OF_AN_RMS_ERROR, WIDTH_LEVELS, Margins, rounded
from nfff_core.model.report import Report
from nfff_core.model.terms import OF_THE_SCALE

_SLOPE_STEP = 1e-4
"""The angle in radians over which an error's slope is differenced. It is small beside the lobes of any antenna."""


def margins_of(fit: FittedField, entered: Mapping[str, float], with_ripple: bool = True) -> Margins | None:
    """The margins of a `fit` with the budget's `entered` terms in dB; None if it has no peak, or no error of any kind."""
    if not fit.report.peak_field > 0 or (fit.error_map is None and fit.errors is None):
        return None
    at_widths = {name: _estimate_towards(fit, *_beam_edges(fit.report, share)) for name, share in WIDTH_LEVELS.items()}
    simulated = np.zeros(0)
    if fit.errors is not None:
        # Without a map of the estimate, the budget's rows are all that is known.
        simulated = fit.errors.unforeseen if fit.error_map is not None else np.linalg.norm(fit.errors.profiles, axis=0)
    shape_terms = [size for name, size in entered.items() if name not in OF_THE_SCALE]
    return Margins(
        at_peak=_estimate_towards(fit, np.array([fit.report.peak_theta]), np.array([fit.report.peak_phi])),
        at_widths=at_widths,
        ripple=rounded(_ripple(fit)) if with_ripple else 0.0,
        simulated=tuple(map(rounded, OF_AN_RMS_ERROR * simulated)) if simulated.any() else (),
        floor=hypot(*(ratio_of(size) for size in shape_terms if not is_proportional(size))),
        proportional=hypot(*(ratio_of(size) for size in shape_terms if is_proportional(size))),
        scale=hypot(*(ratio_of(size) for name, size in entered.items() if name in OF_THE_SCALE)),
    )


def with_directivity_margin(fit: FittedField, entered: Mapping[str, float]) -> FittedField:
    """The field with the uncertainty of the directivity in its report."""
    margins = margins_of(fit, entered, with_ripple=False)
    return fit if margins is None else fit.reporting(directivity_plus_minus_db=margins.directivity_db)


def _estimate_towards(fit: FittedField, theta: Array, phi: Array) -> float:
    """The RMS of the scan's estimated margin over those directions in degrees; 0 without an estimate."""
    if fit.error_map is None:
        return 0.0
    report = fit.report
    # No valid direction has more than the largest error, and a width is only given between valid ones.
    estimated = interpolated(fit.error_map, theta, phi, listed=True) / report.peak_field
    bounds = np.fmin(estimated, 10 ** (report.error_db / 20))
    return rounded(OF_AN_RMS_ERROR * np.sqrt(np.mean(rms_of(bounds) ** 2)))


def _beam_edges(report: Report, share: float) -> Array:
    """Theta and phi (2, 4) in degrees where a Gaussian beam of the `report`'s widths has that `share` of its power."""
    widths = np.radians(np.nan_to_num([report.width_theta, report.width_phi]))
    reach = np.repeat(widths / 2 * np.sqrt(-np.log2(share)), 2)[:, None]
    peak = direction(*np.radians([report.peak_theta, report.peak_phi]))
    outward = np.cos(reach) * peak + np.sin(reach) * beam_arms(report.peak_theta, report.peak_phi)
    return np.degrees(Sphere().coordinates(outward)[:2])


def _ripple(fit: FittedField) -> float:
    """How fast the pattern's error varies with direction: its RMS slope per radian, over its size.

    That is k times the RMS distance of the error's sources, which lie wherever the fit is free to put any. Over a disc, that
    distance is half of the radius.
    """
    if fit.draws is not None:
        return _ripple_of_draws(fit.draws, fit)
    if fit.located is None and fit.sources is None:
        return float(np.pi / fit.expansion.finest_lobe / 2)
    return float(np.nan_to_num(fit.expansion.wavenumber * fit.report.antenna_radius / 2))


def _ripple_of_draws(draws: Array, fit: FittedField) -> float:
    """`_ripple` from the slope of a posterior's `draws` along the field, at the peak and at the beam's half-power edges."""
    centres = np.radians(np.c_[_beam_edges(fit.report, 0.5), [fit.report.peak_theta, fit.report.peak_phi]])
    frames = Sphere().frame(*centres)
    # Three directions at each centre: itself, a step along theta, and a step along phi.
    outward = frames[:, 2:] + _SLOPE_STEP * np.concatenate([0 * frames[:, :1], frames[:, :2]], axis=1)
    theta, phi = np.degrees(Sphere().coordinates(outward.reshape(-1, 3))[:2])
    # The diagonal of a small grid costs less than a list of directions.
    field, *errors = (
        fit.field_of(coefficients.astype(complex), theta, phi, listed=False).diagonal(axis1=1, axis2=2)
        for coefficients in (fit.coefficients, *draws)
    )
    in_phase = (np.array(errors) * field.conj()).sum(axis=1) / np.maximum(np.linalg.norm(field, axis=0), 1e-300)
    unshifted, *shifted = np.moveaxis(in_phase.reshape(len(draws), -1, 3), -1, 0)
    return float(
        np.sqrt(np.mean(np.abs(shifted - unshifted) ** 2) / max(np.mean(np.abs(unshifted) ** 2), 1e-300)) / _SLOPE_STEP
    )
