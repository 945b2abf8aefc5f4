"""A probe on a cylinder changes each wave's radial factor.

A wave of order n is a cone of plane waves with the amplitude (b_theta, b_phi) exp(j n psi). With G_m the harmonics of the
receiving pattern round that cone, Graf's addition theorem gives the reading

    sum over m of (-j)^m (b . G_m) H_(n + m)(alpha rho) / H_n(alpha rho_0).

Ideal dipoles along z and phi have to read the two coefficients at rho_0, which fixes b.
"""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nfff_core.fields.expansions import CylindricalWaves
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array
from nfff_core.numerics import wigner
from nfff_core.numerics.hankel import log_hankel
from nfff_core.numerics.separated import Block
from nfff_core.operators.taps import Orientations, Tap


def probe_taps(waves: CylindricalWaves, readings: Readings, u: Array, v: Array, accuracy: float) -> list[Tap]:
    """One fast sum for each dimension that the probes' orientations span, at the points `u`, `v`."""
    # The surface's axes are reordered so that the cylinder's axis is the polar axis of the harmonics.
    frames = waves.surface.frame(u, v)[readings.point_of][:, [2, 0, 1]]
    orientations = Orientations(readings, frames, accuracy)
    (factor,) = orientations.factor([slice(None)])
    probe_degree = orientations.degree
    sine = waves.alpha / waves.wavenumber
    cosine = np.sign(waves.kz) * np.sqrt(np.maximum((1 - sine**2).real, 0)) + 0j
    logs = sliding_window_view(
        log_hankel(waves.modes + probe_degree, waves.alpha * waves.reference), 2 * probe_degree + 1, axis=1
    )
    m = np.arange(-probe_degree, probe_degree + 1)
    # (-j)^m H_(n + m) / H_n at the reference radius, on (kz, n, m).
    neighbours = np.exp(logs - logs[..., probe_degree, None]) * (-1j) ** (m % 4)
    below, above = neighbours[..., probe_degree - 1], neighbours[..., probe_degree + 1]
    to_phi, from_theta = 2 / (below + above), cosine[:, None] * (above - below) / 2j

    def kernel(rings: Array, rho: Array) -> Array:
        """The radial factor of each wave for the probe's `rings` of harmonics, at the distances `rho`: (links, rho, modes)."""
        growth = sliding_window_view(waves.growth(rho, probe_degree), 2 * probe_degree + 1, axis=2)
        along_theta, along_phi = (np.einsum("rknm,knm->rkn", growth, neighbours * ring.T[:, None]) for ring in rings)
        for_phi = along_phi * to_phi
        return waves.by_mode(np.stack([for_phi, (for_phi * from_theta - along_theta) / sine[:, None]]))

    transform = waves.transform(u, v, accuracy)
    taps = []
    for pattern, weights, strength in zip(factor.basis, factor.weights, factor.strengths):
        radial = partial(kernel, wigner.ring_harmonics(pattern, cosine, sine))
        block = Block(transform, components=(), links=((0, 0), (0, 1)), kernel=radial, columns=slice(None))
        taps.append(Tap(block, weights[None], strength))
    return taps
