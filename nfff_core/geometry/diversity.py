"""How much two surfaces differ in what they see of an antenna, which phase retrieval depends on."""

import numpy as np

LEAST_DIVERSITY = 0.4
"""The least `diversity` in radians. Surfaces that differ by less give much the same magnitudes for an antenna and its mirror
image."""


def diversity(radius: float, wavelength: float, near: float, far: float) -> float:
    """The diversity of the distances `near` and `far`, in radians.

    It is how much more the rim of an antenna of that `radius` lags its middle from one distance than from the other.
    """
    return float(2 * np.pi / wavelength * abs(np.hypot(near, radius) - near - np.hypot(far, radius) + far))


def two_distances(radius: float, wavelength: float, near: float | None = None) -> tuple[float, float]:
    """Two scan distances of good diversity. The first is `near` unless that is too far out, and by default just clear of the
    antenna.
    """
    if near is None or diversity(radius, wavelength, near, 3 * near) < 1.5 * LEAST_DIVERSITY:
        near = radius + float(np.clip(radius, 0.4 * wavelength, 1.5 * wavelength))
    return near, max(3 * near, near + radius)
