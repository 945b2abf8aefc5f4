"""The error of a fit of modes alone, cause by cause."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import ndimage

from nfff_core.fields.error_map import AREAS, DIRECTIONS, PHI, STEP, Causes, mean_square, uniform_map
from nfff_core.fields.fitted import FittedField
from nfff_core.geometry.surfaces import Sphere
from nfff_core.methods.modal.unsampled import UnsampledSurface
from nfff_core.methods.modal.verdict import THIN_REDUNDANCY
from nfff_core.model.basics import Array, random_phases
from nfff_core.model.findings import ALIASING, HOLE, NOISE, TRUNCATION

_LONGEST_TAIL = 10.0
"""The power past the last order over that in the highest modes. A flat spectrum is taken for noise instead."""
_ABOVE_THE_NOISE = 3.0
"""The highest modes hold signal once they have this many times the power that noise gives them."""
_RIM_RIPPLE = 0.5
"""The most misfit that the sharp end of a regular grid leaves, over the power of the samples on its rim."""
_SMOOTHING_NODES = (5, 13)
"""A draw of noise is averaged over this many nodes in theta and phi. Its effect varies slowly, so that gives it to 1 dB."""
_ENOUGH_READINGS, _PATCH, _FEW_READINGS = 10_000, 9, 20
"""The misfit is mapped from about this many readings, in patches of 27 degrees. One with few of them is drawn to the mean."""
_SHADOW_SHARE, _FEWEST_SPACINGS = 0.4, 1.2
"""The Gaussian over which a sphere's misfit is averaged: its width over the radius of the minimum sphere's shadow, and the least
over the points' spacing, which takes in about twenty readings."""
_HEADROOM = 1.2
"""A factor on a sphere's noise power, since the largest of a pattern's errors is often a little more than twice their RMS."""
_LEAST_SHARE, _UNMEASURED = 0.2, 0.01
"""The least noise that a direction is given, over the mean; and the cover of points below which it is given that mean."""
_LARGEST_AREA, _MOST_FOLLOWED = 2.0, 0.8
"""The most that a point stands for over the mean, since gaps are a separate cause; and the most that the fit hides of it."""


def errors_of(
    field: FittedField,
    received: Array,
    values: Array,
    unsampled: UnsampledSurface,
    unresolved: Callable[[Array], Array],
) -> Causes:
    """What noise, the end of the spectrum, the scan's edge and its gaps each do to the `field`.

    Args:
        received: its coefficients as the probe receives them.
        values: the readings that it was fitted to.
        unresolved: from the coefficients of any field to the part of them that this fit would miss.
    """
    report = field.report
    top = field.expansion.top_modes()
    power = np.abs(received) ** 2
    noise = _noise_of_a_mode(field, power)
    # Where the probe is weak towards a mode, its errors are magnified as much as its signal.
    gains = np.sqrt(_power_ratio(np.abs(field.coefficients) ** 2, power)) if unsampled.readings.probes else 1.0
    drawn = np.sqrt(noise) * gains * random_phases(np.random.default_rng(0), received.shape)
    causes = {NOISE: _noise_map(field, mean_square([field.on_error_grid(drawn)], _SMOOTHING_NODES), unsampled)}
    if power[:, top].mean() > _ABOVE_THE_NOISE * noise or report.redundancy <= THIN_REDUNDANCY:
        tail = 10 ** (report.residual_db / 10) * power.sum() / max(power[:, top].sum(), 1e-300)
        highest = field.coefficients * top
        spread = field.envelope(highest) if unsampled.is_open else mean_square([field.on_error_grid(highest)])
        causes[ALIASING] = np.clip(tail, 1, _LONGEST_TAIL) * spread
    centre = _centre_of(field)
    if unsampled.is_open:
        causes[TRUNCATION] = field.envelope(gains * unsampled.past_the_edge(values, centre))
        if np.linalg.norm(field.linear_map.misfit) ** 2 < edge_ripple(report.route, values, unsampled):
            # The edge's ripple accounts for all of the misfit, so what was taken for noise is truncation too.
            causes[TRUNCATION] = causes[TRUNCATION] + causes[NOISE]
            causes[NOISE] = uniform_map(0.0)
    if unsampled.has_gaps:
        # A sphere has an edge only where it has a wide gap.
        code = HOLE if unsampled.is_open or np.isnan(report.edge_db) else TRUNCATION
        causes[code] = field.envelope(unresolved(gains * unsampled.in_the_gaps(values, centre)))
    return causes


def edge_ripple(route: str, values: Array, unsampled: UnsampledSurface) -> float:
    """The most power that cutting the field off at the rim puts beyond the modes. Only the direct route cuts it off."""
    if route != "direct" or not unsampled.is_open:
        return 0.0
    on_rim = values[np.isin(unsampled.readings.point_of, unsampled.rim)]
    return _RIM_RIPPLE * float(np.linalg.norm(on_rim)) ** 2


def _centre_of(field: FittedField) -> Array:
    """The antenna's centre. A plane that is not in front of z = 0 has it assumed further back, and a negative keep-out."""
    return np.add(field.expansion.surface.center, (0, 0, min(0.0, field.report.keep_out)))


def _noise_map(field: FittedField, drawn: Array, unsampled: UnsampledSurface) -> Array:
    """The noise's mean square on the error map, from that of one `drawn` set of white noise in the modes.

    In spherical modes such noise has no preferred direction, so only the draw's mean is kept. Its chance highs and lows would
    make the ± of a direction up to twice too large or too small, and the same way for every scan on that grid.
    """
    if unsampled.is_open:
        return drawn * _open_noise_profile(field, unsampled)
    return _HEADROOM * np.sum(drawn * AREAS) * _spherical_noise_profile(field, unsampled)


def _misfit_at_points(field: FittedField, unsampled: UnsampledSurface) -> tuple[Array, Array]:
    """The points of about `_ENOUGH_READINGS` readings, and the power of their misfit."""
    readings = unsampled.readings
    # An odd stride takes both polarisations where they alternate.
    stride = (1 + readings.values.size // _ENOUGH_READINGS) | 1
    subset = slice(None, None, stride)
    return readings.point_of[subset], np.abs(field.linear_map.misfit[subset]) ** 2


def _nodes_of(places: Array) -> Array:
    """The flat index on the error's map that is nearest to the direction of each of the `places` (n, 3)."""
    theta, phi = np.rint(np.degrees(Sphere().coordinates(places)[:2]) / STEP).astype(int)
    return theta * PHI.size + phi % PHI.size


def _binned(nodes: Array, values: Array) -> Array:
    """The sum of the `values` at each node of the error map."""
    return np.bincount(nodes, values, AREAS.size).reshape(AREAS.shape)


def _spherical_noise_profile(field: FittedField, unsampled: UnsampledSurface) -> Array:
    """The noise's power in each far-field direction over that of white noise with the same residual, for a spherical scan.

    A direction draws on the readings in the minimum sphere's shadow on the scan, each with the area that it stands for. The fit
    follows a reading in proportion to that area too, and its misfit hides that share of its noise.
    """
    points, power = _misfit_at_points(field, unsampled)
    if not power.any():
        return uniform_map(1.0)
    expansion = field.expansion
    nodes = _nodes_of(unsampled.readings.points[points] - expansion.surface.center)
    spacing = np.degrees(np.sqrt(4 * np.pi / np.unique(points).size))
    area, count = (_blurred(sums, spacing / 2).flat[nodes] for sums in (AREAS, _binned(nodes, np.ones(power.size))))
    areas = area / count
    shares = np.minimum(areas / areas.mean(), _LARGEST_AREA)
    # The first entry is for a point of the mean area, with which the others are compared.
    followed = np.minimum(np.r_[1, shares] / field.report.redundancy, _MOST_FOLLOWED)
    noise = power / np.average(power, weights=shares) * (1 - followed[0]) / (1 - followed[1:])
    shadow = np.degrees(np.arcsin(min(1, expansion.modes / expansion.wavenumber / unsampled.layout.mean_distance)))
    width = max(_SHADOW_SHARE * shadow, _FEWEST_SPACINGS * spacing)
    weighted, covered = (_blurred(_binned(nodes, values), width) for values in (shares**2 * noise, shares))
    unmeasured = _UNMEASURED * covered.max()
    return np.maximum((weighted + unmeasured) / (covered + unmeasured), _LEAST_SHARE)


def _blurred(values: Array, width: float) -> Array:
    """At each node of the error's map, the sum of the `values` within about that `width` in degrees."""
    kernel = _kernel(max(1, round(width / STEP)))
    return np.fft.irfft(np.einsum("abm,bm->am", kernel, np.fft.rfft(values)), PHI.size)


@lru_cache(maxsize=4)
def _kernel(steps: int) -> Array:
    """A Gaussian of the angle between two nodes, that many `steps` wide: on both thetas, and as a Fourier series in phi."""
    cosine = np.einsum("ai,bpi->abp", DIRECTIONS[:, 0], DIRECTIONS)
    return np.fft.rfft(np.exp((cosine - 1) / np.radians(steps * STEP) ** 2)).real


def _open_noise_profile(field: FittedField, unsampled: UnsampledSurface) -> Array:
    """The misfit's power towards each direction of an open scan, over its mean.

    Errors of position, gain or phase grow with the field, so they disturb the beam far more than their mean says. The misfit
    along an open scan's rim is left out, since it comes from the edge.
    """
    points, power = _misfit_at_points(field, unsampled)
    inner = unsampled.is_inner(points)
    if not (inner.any() and power.any()):
        return uniform_map(1.0)
    power = power[inner] / power.mean()
    nodes = _nodes_of(unsampled.readings.points[points[inner]] - _centre_of(field))

    def near_each_node(values: Array) -> Array:
        return _PATCH**2 * ndimage.uniform_filter(_binned(nodes, values), _PATCH, mode=("constant", "wrap"))

    mean = power.mean()
    return np.maximum(
        mean, (near_each_node(power) + _FEW_READINGS * mean) / (near_each_node(np.ones(power.size)) + _FEW_READINGS)
    )


def _power_ratio(corrected: Array, received: Array) -> Array:
    """The `corrected` power of each mode over the `received`, both coefficients together; 1 for a mode that holds nothing."""
    total = received.sum(axis=0)
    return np.divide(corrected.sum(axis=0), total, out=np.ones(total.size), where=total > 0)


def _noise_of_a_mode(field: FittedField, power: Array) -> float:
    """The power of the noise in one coefficient: from the misfit, or with no samples to spare from the highest modes."""
    report = field.report
    held_out, residual = (
        10 ** (np.array([report.held_out_db, report.residual_db]) / 10) * power.sum() / (2 * report.points)
    )
    if report.redundancy > THIN_REDUNDANCY:
        return float(np.fmin(held_out, 2 * residual / (1 - 1 / report.redundancy)))
    # The power of complex Gaussian noise is exponential, with a median of ln 2 times its mean.
    return float(np.fmin(held_out, max(residual, np.median(power[:, field.expansion.top_modes()]) / np.log(2))))
