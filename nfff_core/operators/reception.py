"""How the probes take their readings from the fields E_h of `multilevel`: through their dipoles, or their patterns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from nfff_core.fields.dipoles import by_helicity
from nfff_core.fields.multilevel.spectra import Directions
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import distinct_rows
from nfff_core.model.basics import IMPEDANCE, Array, wavenumber_of
from nfff_core.numerics import wigner

_SINGLE_PRECISION = 1e-6
"""The finest accuracy for which the table of patterns is stored in single precision."""
_PATTERNS_AT_ONCE = 500
"""The most patterns that are rotated at a time, which bounds the memory."""


@dataclass(frozen=True)
class Reception:
    """How the probes of some `readings` receive a field. Every length that it gives is times the wavenumber, in radians."""

    readings: Readings

    @property
    def wavenumber(self) -> float:
        return wavenumber_of(self.readings.frequency)

    @property
    def places(self) -> Array:
        """The position of each reading: (readings, 3)."""
        return self.wavenumber * self.readings.points[self.readings.point_of]

    @property
    def reach(self) -> float:
        """The radius of the largest probe; 0 for ideal dipoles."""
        return self.wavenumber * max((probe.dipoles.radius for probe in self.readings.probes), default=0.0)

    @property
    def dipole_count(self) -> int:
        """The most dipoles that any probe is made of."""
        return max((len(probe.dipoles.positions) for probe in self.readings.probes), default=1)

    def dipoles(self, rows: Array) -> tuple[Array, Array]:
        """The places (rows, dipoles, 3) at which those readings take E_h, and the weights (rows, dipoles, 2, 3)."""
        readings, k = self.readings, self.wavenumber
        places = np.repeat(k * readings.points[readings.point_of[rows], None], self.dipole_count, axis=1)
        moments = np.zeros((*places.shape[:2], 6), complex)
        if not readings.probes:
            moments[:, 0, :3] = readings.pol[rows]
        for channel, probe in enumerate(readings.probes):
            in_channel = readings.channel[rows] == channel
            axes = readings.probe_axes[rows[in_channel]]
            probe_dipoles = probe.dipoles
            count = len(probe_dipoles.positions)
            places[in_channel, :count] += k * probe_dipoles.positions @ axes
            moments[in_channel, :count] = np.concatenate(
                [probe_dipoles.electric @ axes, probe_dipoles.magnetic @ axes / IMPEDANCE], -1
            )
        return places, k**2 * by_helicity(moments)

    @cached_property
    def at_points(self) -> tuple[Array, sparse.csr_array]:
        """The distinct places of all dipoles, and the matrix that takes the readings from E_h there."""
        places, weights = self.dipoles(np.arange(self.readings.values.size))
        first, group = distinct_rows(places.reshape(-1, 3), 1e-10)
        columns = (6 * group[:, None] + np.arange(6)).ravel()
        starts = np.arange(len(places) + 1) * weights[0].size
        mix = sparse.csr_array((weights.ravel(), columns, starts), shape=(len(places), 6 * first.size))
        return places.reshape(-1, 3)[first], mix

    def orientations(self) -> tuple[Array, Array]:
        """A reading for each distinct probe and orientation, and each reading's index among those."""
        return distinct_rows(np.c_[self.readings.channel, self.readings.probe_axes[:, ::2].reshape(-1, 6)], 1e-9)

    def patterns(self, rows: Array, grid: Directions, accuracy: float) -> Array:
        """What the readings at `rows` take from each plane wave of a spectrum on `grid`: (rows, 2, directions)."""
        readings = self.readings
        table = np.empty((rows.size, 2, grid.count), np.complex64 if accuracy >= _SINGLE_PRECISION else complex)
        for channel, probe in enumerate(readings.probes):
            in_channel = np.flatnonzero(readings.channel[rows] == channel)
            coefficients = wigner.mirrored(probe.trimmed(accuracy / 3).coefficients)
            turns = np.exp(1j * np.outer(wigner.orders_of(coefficients), grid.angles[1]))
            functions = grid.harmonics(coefficients.shape[1] - 1)
            for block in np.array_split(in_channel, 1 + in_channel.size // _PATTERNS_AT_ONCE):
                rotated = wigner.rotated(coefficients, readings.probe_axes[rows[block]].swapaxes(1, 2))
                harmonics = np.einsum("ohnm,hmrn->ohrm", rotated[:, :, 1:], functions, optimize=True) @ turns
                # A wave is taken by the opposite helicity of the mirrored pattern.
                table[block] = self.wavenumber**2 * harmonics[:, ::-1].reshape(block.size, 2, -1)
        return table
