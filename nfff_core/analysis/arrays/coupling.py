"""Mutual coupling as multiple scattering, with a few unknown terms that all pairs of elements share.

An element's excitation is its drive plus what it picks up from the others: a = x + S a. As with mutual impedances, an entry of S
depends only on the offset d between the two elements, so the solution (I - S)^-1 x also holds at the array's edge. It is a
spherical wave, exp(-jk|d|), times powers of 1/|d| and even harmonics of the offset's azimuth, which include the coupling of two
dipoles exactly. No lattice is needed.
"""

from collections.abc import Iterator

import numpy as np

from nfff_core.analysis.arrays.layout import WAVENUMBER, Layout
from nfff_core.model.basics import Array

_POWERS = (1, 2, 3)
"""The powers of 1/|d| in the coupling."""
_HARMONICS = {2: 1.0, 4: 0.3}
"""The orders of the harmonics in azimuth, each with its expected size. Reciprocity leaves only the even ones."""
TERMS = len(_POWERS) * (1 + 2 * len(_HARMONICS))
_TYPICAL_SIZE = 0.05
"""The RMS of a term at half a wavelength. Together they expect a coupling of -18 dB there, as between dipoles or patches."""


class Coupling:
    """The `TERMS` matrices of a layout. The expected size of each one's coefficient is 1."""

    def __init__(self, layout: Layout) -> None:
        places = layout.offsets @ layout.axes.T
        offsets = places[:, None] - places
        distances = np.linalg.norm(offsets, axis=2)
        # The floor keeps the diagonal finite, and any very close pair from outweighing all others.
        closeness = 1 / np.maximum(distances, min(layout.spacing, 0.5) / 2)
        self._falloff = max(layout.spacing, 0.5) * closeness
        self._azimuth = (offsets[..., 0] + 1j * offsets[..., 1]) * closeness
        self._wave = _TYPICAL_SIZE * 0.5 / max(layout.spacing, 0.5) * np.exp(-1j * WAVENUMBER * distances)
        np.fill_diagonal(self._wave, 0)

    def terms(self) -> Iterator[Array]:
        """Each term's matrix on (element, element), made as it is needed."""
        harmonics = [size * self._azimuth**order for order, size in _HARMONICS.items()]
        for power in _POWERS:
            radial = self._wave * self._falloff**power
            yield radial
            yield from (radial * component for harmonic in harmonics for component in (harmonic.real, harmonic.imag))

    def transfer(self, coefficients: Array) -> Array:
        """(I - S)^-1, from the drives to the excitations."""
        scattering = sum(coefficient * term for coefficient, term in zip(coefficients, self.terms()))
        return np.linalg.inv(np.eye(len(self._wave)) - scattering)
