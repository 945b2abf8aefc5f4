"""Readings in front of a flat sheet of dipoles, by FFTs.

Plane waves repeat, so those of a finite antenna wrap round at wide angles. Here each dipole's exact field is cut off past
the furthest sample and then taken to plane waves, on a period so long that nothing wraps. That is good to -74 dB on a flat
scan. Each quarter wavelength off the mean plane adds an error of half a per cent of the waves that graze it.
"""

from typing import Self

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from nfff_core.fields.dipoles import dipoles_of
from nfff_core.fields.expansions.periodic import reactive_band
from nfff_core.fields.expansions.planar import PlaneWaves
from nfff_core.fields.readings import Readings
from nfff_core.geometry.surfaces import Plane
from nfff_core.model.basics import Array, wavenumber_of
from nfff_core.model.limits import require_memory
from nfff_core.numerics.fourier import signed_indices
from nfff_core.operators.bases import Aperture, FreeDipoles
from nfff_core.operators.modal import ModalOperator

_NEAREST = 1.0
"""The least gap from the sheet to the samples, in wavelengths. It limits the reactive band to 2 k."""
_DEEPEST = 4.0
"""The most that the samples may span in z, in wavelengths."""
_FADING = 6.0
"""The field is cut off over this many wavelengths, which keeps the cut's ripple at the samples below -75 dB."""
_FLAT = 1e-6
"""Dipoles whose z differ by less than this many wavelengths differ by rounding alone."""


class SheetOperator(LinearOperator):
    """The readings of the probes for the unknowns of a basis B whose dipoles share one z.

    F takes the dipoles' strengths to their spectrum by a non-uniform FFT, G holds the plane waves of one dipole, and A_m is
    the `ModalOperator` of those waves:

        forward:  y = A_m G F B x
        adjoint:  x = B^H F^H G^H A_m^H y
    """

    description = "plane waves"
    is_distant = False

    @classmethod
    def of(cls, basis: Aperture | FreeDipoles, readings: Readings, accuracy: float) -> Self | None:
        """The operator, or None if the basis and the readings are not placed as it `suits`."""
        return cls(basis, readings, accuracy) if cls.suits(basis.positions, readings) else None

    @staticmethod
    def suits(positions: Array, readings: Readings) -> bool:
        """Whether dipoles at those `positions` share one z, and the samples lie near a plane in front of them."""
        gaps = (readings.points[:, 2] - positions[0, 2]) / readings.wavelength
        is_flat = np.ptp(positions[:, 2]) < _FLAT * readings.wavelength
        return bool(is_flat and gaps.min() > _NEAREST and np.ptp(gaps) < _DEEPEST)

    def __init__(self, basis: Aperture | FreeDipoles, readings: Readings, accuracy: float) -> None:
        super().__init__(complex, (readings.values.size, basis.size))
        self._basis = basis
        sources, samples = basis.positions, readings.points
        k = wavenumber_of(readings.frequency)
        fading = _FADING * readings.wavelength
        # The period holds every offset from a source to a sample, and the fading at both ends.
        low, high = samples.min(axis=0) - sources.max(axis=0), samples.max(axis=0) - sources.min(axis=0)
        period = (high - low)[:2] + 2 * fading
        band = reactive_band(k, low[2]) + 2 * np.pi / fading
        limits = np.ceil(band * period / (2 * np.pi)).astype(int)
        require_memory(2000.0 * np.prod(limits), "This sheet", np.prod(limits), "plane waves", "Use --locate off.")
        reference = float(samples[:, 2].mean())
        width = float(period.max())
        waves = PlaneWaves(
            Plane(), k, reference, int(band * width / (2 * np.pi)), tuple(period), (0.0, 0.0), tuple(limits), width
        )
        middle = (low + high)[:2] / 2
        gap = reference - sources[0, 2]
        self._gains = _gains(waves, readings.frequency, basis.frame, middle, gap, fading)
        self._spectra = waves.transform(sources[:, 0], sources[:, 1], accuracy / 3)
        self._modal = ModalOperator(waves, readings, accuracy)

    def _matvec(self, x: Array) -> Array:
        strengths = self._basis.frame @ self._basis.forward(x.ravel()).T
        spectra = np.concatenate([self._spectra.adjoint(strength[None]) for strength in strengths])
        return self._modal.matvec(np.einsum("cam,am->cm", self._gains, spectra).ravel())

    def _rmatvec(self, y: Array) -> Array:
        spectra = np.einsum("cam,cm->am", self._gains, self._modal.rmatvec(y).reshape(2, -1).conj()).conj()
        moments = np.concatenate([self._spectra.forward(spectrum[None]) for spectrum in spectra]).T @ self._basis.frame
        return self._basis.adjoint(moments[..., None]).ravel()


def _gains(waves: PlaneWaves, frequency: float, frame: Array, middle: Array, gap: float, fading: float) -> Array:
    """The spectra (2, moments, modes) of E_x and E_y, `gap` metres in front of each moment of the `frame` at the origin.

    The period is laid about the `middle` of the offsets from sources to samples, and fades at both ends.
    """
    counts = [fft.next_fast_len(2 * limit + 2) for limit in waves.limits]
    lines, windows = [], []
    for count, period, centre in zip(counts, waves.period, middle):
        offsets = (signed_indices(count) * period / count - centre + period / 2) % period - period / 2
        rise = np.clip((period / 2 - np.abs(offsets)) / fading, 0, 1)
        lines.append(centre + offsets)
        windows.append(rise - np.sin(2 * np.pi * rise) / (2 * np.pi))
    points = np.stack(np.broadcast_arrays(lines[0][:, None], lines[1], gap), axis=-1).reshape(-1, 3)
    gains = np.empty((2, len(frame), waves.order.size), complex)
    for index, moment in enumerate(frame.astype(complex)):
        field = dipoles_of(frequency, np.zeros((1, 3)), moment[None]).near_field(points)[:, :2]
        gains[:, index] = waves.from_nodes(field.T.reshape(2, *counts) * np.outer(*windows))
    return gains
