"""The error of a plain fit of modes, cause by cause."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from nfff_core.fields.error_map import AREAS, PHI, STEP, Causes, everywhere, mean_square
from nfff_core.fields.fitted import FittedField
from nfff_core.geometry.surfaces import Sphere
from nfff_core.methods.modal.unsampled import Unsampled
from nfff_core.methods.modal.verdict import THIN_REDUNDANCY
from nfff_core.model.basics import Array, random_phases
from nfff_core.model.findings import ALIASING, HOLE, NOISE, TRUNCATION

_LONGEST_TAIL = 10.0
"""The power past the last order over that in the highest modes. A flat spectrum is taken for noise instead."""
_ABOVE_THE_NOISE = 3.0
"""The highest modes hold signal once they have this many times the power that noise gives them."""
_BEYOND_THE_MODES = 0.5
"""Of the power of the samples on the rim: the most that their sharp end leaves as a misfit on a regular grid."""
_SMOOTH = (5, 13)
"""Nodes in theta and phi. The effect of noise varies slowly, so one draw averaged over this many gives it to 1 dB."""
_ENOUGH_READINGS, _PATCH, _FEW = 10_000, 9, 20
"""The misfit is mapped from about this many readings, in patches of 27 degrees. One with few of them is drawn to the mean."""


def errors_of(
    field: FittedField, received: Array, values: Array, unsampled: Unsampled, unresolved: Callable[[Array], Array]
) -> Causes:
    """What noise, the end of the spectrum, the scan's edge and its gaps each do to the `field`.

    Args:
        received: its coefficients as the probe receives them.
        values: the readings that it was fitted to.
        unresolved: from the coefficients of any field to the part of them that this fit would miss.
    """
    report, top, power = field.report, field.expansion.top_modes(), np.abs(received) ** 2
    noise = _noise_of_a_mode(field, power)
    # Where the probe is weak towards a mode, its errors are magnified as much as its signal.
    gains = np.sqrt(_ratio(np.abs(field.coefficients) ** 2, power)) if unsampled.readings.probes else 1.0
    drawn = np.sqrt(noise) * gains * random_phases(np.random.default_rng(0), received.shape)
    profile = _where_the_misfit_is(field, unsampled)
    causes = {NOISE: mean_square([field.coarsely(drawn)], _SMOOTH) * profile}
    if power[:, top].mean() > _ABOVE_THE_NOISE * noise or report.redundancy <= THIN_REDUNDANCY:
        tail = 10 ** (report.residual_db / 10) * power.sum() / max(power[:, top].sum(), 1e-300)
        highest = field.coefficients * top
        spread = field.envelope(highest) if unsampled.is_open else mean_square([field.coarsely(highest)])
        causes[ALIASING] = np.clip(tail, 1, _LONGEST_TAIL) * spread
    centre = _centre_of(field)
    if unsampled.is_open:
        causes[TRUNCATION] = field.envelope(gains * unsampled.past_the_edge(values, centre))
        assert field.response is not None and field.response.misfit is not None
        if np.linalg.norm(field.response.misfit) ** 2 < edge_ripple(report.route, values, unsampled):
            causes[TRUNCATION], causes[NOISE] = causes[TRUNCATION] + causes[NOISE], everywhere(0.0)
    if unsampled.has_gaps:
        # A sphere has an edge only where it has a wide gap.
        code = HOLE if unsampled.is_open or np.isnan(report.edge_db) else TRUNCATION
        causes[code] = field.envelope(unresolved(gains * unsampled.in_the_gaps(values, centre)))
    return causes


def edge_ripple(route: str, values: Array, unsampled: Unsampled) -> float:
    """The most power that cutting the field off at the rim puts beyond the modes. Only the direct route cuts it off."""
    if route != "direct" or not unsampled.is_open:
        return 0.0
    on_rim = values[np.isin(unsampled.readings.point_of, unsampled.rim)]
    return _BEYOND_THE_MODES * float(np.linalg.norm(on_rim)) ** 2


def _centre_of(field: FittedField) -> Array:
    """A plane that is not in front of z = 0 has its antenna assumed further back, and a negative keep-out."""
    return np.add(field.expansion.surface.center, (0, 0, min(0.0, field.report.keep_out)))


def _where_the_misfit_is(field: FittedField, unsampled: Unsampled) -> Array:
    """The misfit's power towards each direction, over its mean.

    Errors of position, gain or phase grow with the field, so they disturb the beam far more than their mean says. The misfit
    along an open scan's rim is left out, since it comes from the edge.
    """
    assert field.response is not None and field.response.misfit is not None
    readings = unsampled.readings
    some = slice(None, None, 1 + readings.values.size // _ENOUGH_READINGS | 1)
    points, power = readings.point_of[some], np.abs(field.response.misfit[some]) ** 2
    inner = unsampled.is_inner(points)
    if not (inner.any() and power.any()):
        return everywhere(1.0)
    power, places = power[inner] / power.mean(), readings.points[points[inner]] - _centre_of(field)
    theta, phi = np.rint(np.degrees(Sphere().coordinates(places)[:2]) / STEP).astype(int)

    def near_each_node(values: Array) -> Array:
        sums = np.bincount(theta * PHI.size + phi % PHI.size, values, AREAS.size).reshape(AREAS.shape)
        return _PATCH**2 * ndimage.uniform_filter(sums, _PATCH, mode=("constant", "wrap"))

    mean = power.mean()
    return np.maximum(mean, (near_each_node(power) + _FEW * mean) / (near_each_node(np.ones(power.size)) + _FEW))


def _ratio(own: Array, received: Array) -> Array:
    """Of the powers of each mode's two coefficients together; 1 for a mode that holds nothing."""
    return np.divide(own.sum(axis=0), total := received.sum(axis=0), out=np.ones(total.size), where=total > 0)


def _noise_of_a_mode(field: FittedField, power: Array) -> float:
    """The power of the noise in one coefficient: from the misfit, or with no samples to spare from the highest modes."""
    report = field.report
    held_out, residual = (
        10 ** (np.array([report.held_out_db, report.residual_db]) / 10) * power.sum() / (2 * report.points)
    )
    if report.redundancy > THIN_REDUNDANCY:
        return float(np.fmin(held_out, 2 * residual / (1 - 1 / report.redundancy)))
    return float(np.fmin(held_out, max(residual, np.median(power[:, field.expansion.top_modes()]) / np.log(2))))
