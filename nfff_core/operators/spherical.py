"""A probe on a sphere is a short sum of spin transforms, one for each pair of its azimuthal orders +-m.

The reading is the integral over directions of the antenna's far field F, the receiving pattern G and the translation
(-jk / 4 pi) sum of (2p + 1) (-j)^p h_p(kr) P_p (Eibert and others 2015, section 3). In the harmonics of `numerics.wigner`,
with N_n = sqrt((2n + 1) / 4 pi), that is the sum of f[h, n, m'] N_n exp(j m' phi) d^n_m'm(theta) times

    -jk sum over v and p of N_v g[-h, v, -m] (2p + 1) (-j)^p h_p(kr) (n v p; m -m 0) (n v p; h -h 0).
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from nfff_core.fields.expansions.spherical import POWERS_OF_J, SphericalWaves
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array
from nfff_core.numerics.hankel import log_spherical_hankel
from nfff_core.numerics.harmonics import SpinModes
from nfff_core.numerics.separated import Block
from nfff_core.numerics.wigner import HELICITIES, three_j
from nfff_core.operators.taps import Factor, Orientations, Tap, loosened

_TO_HELICITY = np.array([(-1, 1j), (1, 1j)]) / np.sqrt(2)
"""The matrix that takes the coefficients G and C of `Harmonics` to those of the two helicities."""


def probe_taps(waves: SphericalWaves, readings: Readings, u: Array, v: Array, accuracy: float) -> list[Tap]:
    """One spin transform for each pair of the probe's azimuthal orders and each dimension of its orientations."""
    orientations = Orientations(readings, waves.surface.frame(u, v)[readings.point_of], accuracy)
    probe_degree = orientations.degree
    factors = orientations.factor([slice(index, index + 1) for index in range(2 * probe_degree + 1)])
    taps = []
    for spin in range(min(probe_degree, waves.modes) + 1):
        # The transform's order m takes the probe's order -m. Spin 0 has a single side.
        sides = {m: factors[probe_degree - m] for m in dict.fromkeys((spin, -spin))}
        for bands, weights, strength in _pairs(waves.modes, sides):
            # With spin s, a transform's outputs are Q -+ jU = -(+-1)^s sum of (G -+ jC) d_(+-s).
            signs = np.array([-1, -((-1) ** spin)])
            to_inputs = np.stack([signs, 1j * signs * (1, -1)]) / 2 if spin else np.ones((1, 1))
            to_outputs = np.array([(1, 1), (-1j, 1j)]) if spin else np.ones((1, 1))
            links = tuple((row, kind) for row in range(len(to_inputs)) for kind in (0, 1))
            linked_bands = np.einsum("im,mknq->iknq", to_inputs, bands).reshape(len(links), *bands.shape[2:])
            kernel = partial(_kernel, waves, linked_bands)
            transform = SpinModes(waves.harmonics, spin, u, v, loosened(accuracy, strength))
            block = Block(transform, components=(), links=links, kernel=kernel, columns=waves.order)
            taps.append(Tap(block, to_outputs @ weights, strength, tangential=spin == 1))
    return taps


def _pairs(degree: int, sides: dict[int, Factor]) -> Iterator[tuple[Array, Array, float]]:
    """The terms of +m and -m side by side, since one transform gives both. A side that runs out repeats as zero."""
    for term in range(max(len(factor.basis) for factor in sides.values())):
        active = {m: factor for m, factor in sides.items() if term < len(factor.basis)}
        bands = {m: _band(degree, m, factor.basis[term, ..., 0]) for m, factor in active.items()}
        any_order = next(iter(active))
        side_bands = [bands.get(m, 0 * bands[any_order]) for m in sides]
        side_weights = [
            active[m].weights[term] if m in active else active[any_order].weights[term].conj() for m in sides
        ]
        strength = max(factor.strengths[term] for factor in active.values())
        yield np.stack(side_bands), np.stack(side_weights), strength


def _band(degree: int, m: int, pattern: Array) -> Array:
    """The sum over v and h, for unit G and unit C of the far field: (2, n, p - n + N). `pattern` is g[:, :, -m]."""
    probe_degree = pattern.shape[1] - 1
    norms = np.sqrt((2 * np.arange(probe_degree + 1) + 1) / (4 * np.pi))
    parity = (-1.0) ** (np.arange(probe_degree + 1)[:, None] + np.arange(-probe_degree, probe_degree + 1))
    symbols = three_j(degree, probe_degree, abs(m)) * three_j(degree, probe_degree, 1)
    by_helicity = []
    for row, h in enumerate(HELICITIES):
        # The symbols are those of |m| and h = 1. Negating the orders in a symbol multiplies it by (-1)^(n + v + p).
        signs = parity if (m < 0) != (h < 0) else np.ones_like(parity)
        opposite_helicity = pattern[1 - row]
        by_helicity.append(np.einsum("nvq,vq->nq", symbols, (norms * opposite_helicity)[:, None] * signs))
    return np.einsum("hk,hnq->knq", _TO_HELICITY, by_helicity)


def _kernel(waves: SphericalWaves, bands: Array, r: Array) -> Array:
    """The radial factors (links, r, n) at the radii `r`: the `bands` summed over p. Only quotients of Hankel functions are
    formed.
    """
    probe_degree, k = bands.shape[-1] // 2, waves.wavenumber
    shifts = np.arange(-probe_degree, probe_degree + 1)
    p = np.maximum(np.arange(waves.modes + 1)[:, None] + shifts, 0)
    reference_logs, slopes = waves.at_reference
    growth = np.exp(log_spherical_hankel(waves.modes + probe_degree, k * r)[0][:, p] - reference_logs[:, None])
    factors = np.einsum("lnq,rnq->lrn", bands * (2 * p + 1) * POWERS_OF_J[-shifts % 4], growth)
    by_kind = np.stack([-1j / slopes, np.ones(slopes.size)] * (len(bands) // 2))
    return factors * by_kind[:, None] * np.exp(-1j * k * (r - waves.reference))[:, None]
