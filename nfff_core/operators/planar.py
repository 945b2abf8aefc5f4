"""A probe on a plane weights each plane wave by its pattern (Wittmann, Alpert and Francis 1998, appendix A).

With T(k) the vector amplitude of a wave and G(k) the receiving pattern, the reading at r is

    sum over the waves of (G(k) . T(k)) exp(-j k . r).
"""

import numpy as np

from nfff_core.fields.expansions import PlaneWaves
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array
from nfff_core.numerics import wigner
from nfff_core.operators.taps import Orientations, Tap


def probe_taps(waves: PlaneWaves, readings: Readings, u: Array, v: Array, accuracy: float) -> list[Tap]:
    """One fast sum for each dimension that the probes' orientations span, at the points `u`, `v`."""
    orientations = Orientations(readings, waves.surface.frame(u, v)[readings.point_of], accuracy)
    (factor,) = orientations.factor([slice(None)])
    cosine, sine, column, phi, to_polar = waves.polar_form()
    transform = waves.transform(u, v, accuracy)
    taps = []
    for pattern, weights, strength in zip(factor.basis, factor.weights, factor.strengths):
        rings = wigner.ring_harmonics(pattern, cosine, sine)
        received = sum(
            rings[:, index, column] * np.exp(1j * m * phi) for index, m in enumerate(wigner.orders_of(pattern))
        )
        block = waves.weighted_block(transform, np.einsum("cm,csm->sm", received, to_polar))
        taps.append(Tap(block, weights[None], strength))
    return taps
