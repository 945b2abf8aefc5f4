"""What the feed radiates straight ahead, and what it scatters as an obstacle: a cluster of point sources round its place."""

import numpy as np

from nfff_core.analysis.reflector.paraboloid import Paraboloid
from nfff_core.analysis.reflector.projection import Cone
from nfff_core.analysis.reflector.robust import least_squares
from nfff_core.model.basics import Array

_RADII = 0.85, 1.55
"""The clusters' radii in wavelengths: enough for a feed's back lobes, and for a horn's shadow too."""
_MOST_STEPS = 5
"""The most spacings from the middle of a cluster to its edge, which makes 81 sources."""
_ROUNDS = 4
"""The number of reweighted fits of the feed's direct field."""


def feed_clusters(dish: Paraboloid, cone: Cone) -> list[Array]:
    """The offsets (sources, 3) of each cluster to try, the smallest first. They are as dense as the `cone` resolves."""
    spacing = cone.wavelength / (2 * cone.sine)
    radii = np.multiply(_RADII, cone.wavelength) / spacing
    if dish.blockage:
        radii = np.maximum(radii, dish.blockage / 2 / spacing + 1)
    steps = np.mgrid[-_MOST_STEPS : _MOST_STEPS + 1, -_MOST_STEPS : _MOST_STEPS + 1, :1].reshape(3, -1).T
    clusters = (spacing * steps[np.linalg.norm(steps, axis=1) <= min(radius, _MOST_STEPS)] for radius in radii)
    # Radii that give the same cluster are tried once.
    return list({len(cluster): cluster for cluster in clusters}.values())


def direct_field(far_field: Array, sources: Array, cone: Cone) -> Array:
    """A first estimate of the part of a `far_field` (n, 3) that comes from those `sources`, from where the dish's lobes are weak."""
    waves = cone.waves_from(sources)
    direct = np.zeros_like(far_field)
    for _ in range(_ROUNDS):
        misfit = (np.abs(far_field - direct) ** 2).sum(axis=1)
        direct = waves @ least_squares(waves, far_field, 1 / (misfit + np.median(misfit) + np.finfo(np.float32).tiny))
    return direct
