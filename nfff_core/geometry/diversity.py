"""How much two surfaces differ in what they see of an antenna, which is what phase retrieval lives on."""

import numpy as np

LEAST_DIVERSITY = 0.4
"""In radians. Two surfaces that differ by less give much the same magnitudes for an antenna and for its mirror image."""


def diversity(radius: float, wavelength: float, near: float, far: float) -> float:
    """In radians: how much more the antenna's rim lags its middle from one distance than from the other."""
    return float(2 * np.pi / wavelength * abs(np.hypot(near, radius) - near - np.hypot(far, radius) + far))


def two_distances(radius: float, wavelength: float, near: float | None = None) -> tuple[float, float]:
    """A pair that differs well. The first is `near` unless that is too far out, and by default just clear of the antenna."""
    if near is None or diversity(radius, wavelength, near, 3 * near) < 1.5 * LEAST_DIVERSITY:
        near = radius + float(np.clip(radius, 0.4 * wavelength, 1.5 * wavelength))
    return near, max(3 * near, near + radius)
