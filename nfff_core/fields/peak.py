"""The peak and the directivity of a fit."""

import numpy as np
from ducc0 import sht

from nfff_core.fields.fitted import FittedField
from nfff_core.model.basics import Array, power_db
from nfff_core.model.pattern import fold_angles

_FINEST_STEP = 0.1
"""In degrees. It resolves an antenna 280 wavelengths across, and takes 6.5 million directions."""


def with_peak(fit: FittedField) -> FittedField:
    """The fit with the peak of its valid region, and the directivity there, in its report."""
    if np.isfinite(fit.report.peak_field):
        return fit
    step = np.clip(90 / (fit.expansion.wavenumber * fit.report.antenna_radius + 10), _FINEST_STEP, 2)
    steps = 2 * int(np.ceil(90 / step))
    theta, phi = np.linspace(0, 180, steps + 1), np.arange(2 * steps) * 180 / steps
    rings = theta <= fit.expansion.last_theta
    intensity = _valid_intensity(fit, theta[rings], phi)
    if not intensity.any():
        return fit
    total = sht.get_gridweights("CC", theta.size)[rings] @ intensity.mean(axis=1)
    row, column = np.unravel_index(intensity.argmax(), intensity.shape)
    peak_theta, peak_phi, peak = _refined(fit, theta[row], phi[column], 180 / steps)
    figures = {"peak_field": np.sqrt(peak), "directivity_dbi": power_db(4 * np.pi * peak / total)}
    found = {name: float(value) for name, value in figures.items()}
    return fit.reporting(peak_theta=peak_theta, peak_phi=peak_phi, **found)


def _valid_intensity(fit: FittedField, theta: Array, phi: Array) -> Array:
    field, valid = fit.far_field(theta, phi, False)
    return (field.real**2 + field.imag**2).sum(axis=0) * valid


def _refined(fit: FittedField, theta: float, phi: float, step: float) -> tuple[float, float, float]:
    """The best of a fine patch of directions, which widens in phi towards a pole and runs through it."""
    offsets = np.linspace(-0.75, 0.75, 31)
    thetas, phis = theta + step * offsets, phi + min(120, step / max(np.sin(np.radians(theta)), 1e-9)) * offsets
    intensity = _valid_intensity(fit, thetas, phis)
    row, column = np.unravel_index(intensity.argmax(), intensity.shape)
    theta, phi, _ = map(float, fold_angles(thetas[row], phis[column]))
    return theta, round(phi, 6) % 360 * (0 < theta < 180), float(intensity[row, column])
