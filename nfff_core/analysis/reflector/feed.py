"""What the feed radiates straight ahead, and what it scatters as an obstacle: a cluster of point sources round its place."""

import numpy as np

from nfff_core.analysis.reflector.paraboloid import Paraboloid
from nfff_core.analysis.reflector.projection import Cone
from nfff_core.analysis.reflector.robust import least_squares
from nfff_core.model.basics import Array

_RADIUS = 1.55
"""In wavelengths: enough for a horn's back lobes. A wider cluster could take the place of a dent near the axis."""
_MOST_STEPS = 5
"""From the middle of the cluster to its edge, which makes 81 sources."""
_ROUNDS = 4


def feed_waves(place: Array, dish: Paraboloid, cone: Cone) -> Array:
    """The far fields (n, sources) of a cluster at that `place`, as dense as the `cone` resolves and as wide as any blockage."""
    spacing = cone.wavelength / (2 * cone.sine)
    radius = min(
        max(_RADIUS * cone.wavelength, dish.blockage / 2 + spacing * bool(dish.blockage)) / spacing, _MOST_STEPS
    )
    steps = range(-int(radius), int(radius) + 1)
    sources = place + spacing * np.array([(i, j, 0) for i in steps for j in steps if np.hypot(i, j) <= radius])
    return np.exp(2j * np.pi / cone.wavelength * cone.directions @ sources.T)


def direct_field(far_field: Array, dish: Paraboloid, cone: Cone) -> Array:
    """A first estimate of the feed's part of a `far_field` (n, 3), from the directions where the dish's own lobes are weak."""
    waves, direct = feed_waves(dish.focus, dish, cone), np.zeros_like(far_field)
    for _ in range(_ROUNDS):
        misfit = (np.abs(far_field - direct) ** 2).sum(axis=1)
        direct = waves @ least_squares(waves, far_field, 1 / (misfit + np.median(misfit) + np.finfo(np.float32).tiny))
    return direct
