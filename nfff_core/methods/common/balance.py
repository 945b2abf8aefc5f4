"""The gain of a scan's second channel over its first, from the poles of a sphere.

At a pole the probe stays in one place and turns with phi, so both channels see the same field.
"""

import numpy as np

from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.recognise import TooFewSamplesError
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array, wavenumber_of
from nfff_core.model.errors import InputError

_MOST_UNCERTAIN = 0.03
"""The largest standard deviation of an estimate that is used: a quarter of a dB, or 2 degrees."""
_POLE_REACH = 0.45
"""A reading within this many theta steps of a pole belongs to it, and not to the first ring."""
_FEWEST_AT_A_POLE = 4
"""The fewest readings of one channel at a pole: two for E_x and E_y, and two more to tell their variance."""
_ADVICE = "Give it as --imbalance DB,DEG."


def estimate_imbalance(readings: Readings, layout: Layout) -> complex:
    """The complex gain of the second channel, by weighted least squares over both poles, or an `InputError` if they do not tell."""
    if not isinstance(layout.surface, Sphere):
        raise InputError(f"The imbalance can only be estimated from the poles of a spherical scan. {_ADVICE}")
    products, powers, variances = np.zeros((3, 2), complex)
    for index, pole in enumerate((0, np.pi)):
        near = (np.abs(layout.u - pole) < _POLE_REACH * layout.steps[0])[readings.point_of]
        fits = [_field_at_pole(readings, layout, near, channel) for channel in (0, 1)]
        if fits[0] is not None and fits[1] is not None:
            (first, first_variance), (second, second_variance) = fits[0], fits[1]
            products[index], powers[index] = np.vdot(first, second), np.vdot(first, first)
            variances[index] = first_variance + second_variance + 1e-24 * np.abs(readings.values).max() ** 2
    if not variances.any():
        raise TooFewSamplesError(
            f"The imbalance cannot be estimated: no pole was measured in both channels at several phi. {_ADVICE}"
        )
    weights = np.divide(1, variances.real, where=variances.real > 0, out=np.zeros(2))
    information = weights @ powers.real
    if information * _MOST_UNCERTAIN**2 < 1:
        raise TooFewSamplesError(
            f"The imbalance cannot be estimated: the field at the poles is too weak or too noisy. {_ADVICE}"
        )
    return complex(weights @ products / information)


def _field_at_pole(readings: Readings, layout: Layout, near: Array, channel: int) -> tuple[Array, float] | None:
    """E_x and E_y as one channel sees them, and their variance. Further terms take up stray positions and probe orders."""
    rows = near & (readings.channel == channel)
    point = readings.point_of[rows]
    x, y, _ = readings.pol[rows].T
    if rows.sum() < _FEWEST_AT_A_POLE:
        return None
    k = wavenumber_of(readings.frequency)
    roll = np.exp(1j * np.arctan2(y, x))
    radius = layout.distance[readings.point_of[near]].mean()
    values = (
        readings.values[rows] * layout.distance[point] / radius * np.exp(1j * k * (layout.distance[point] - radius))
    )
    strays = k * np.c_[(readings.points[point] - layout.surface.center)[:, :2], layout.distance[point] - radius]
    further = [stray * component for stray in strays.T if np.ptp(stray) > 1e-3 for component in (x, y)]
    further += [roll**order for order in (0, 2, -2, 3, -3)]
    # Further terms are taken only while there are two readings for each unknown.
    matrix = np.stack([x, y, *further[: max(0, rows.sum() // 2 - 2)]], axis=1)
    inverse = np.linalg.pinv(matrix, 1e-6)
    if np.linalg.matrix_rank(matrix[:, :2], 1e-3) < 2:
        return None
    noise = np.sum(np.abs(matrix @ (inverse @ values) - values) ** 2) / (rows.sum() - matrix.shape[1])
    return inverse[:2] @ values, float(noise * np.sum(np.abs(inverse[:2]) ** 2) / 2)
