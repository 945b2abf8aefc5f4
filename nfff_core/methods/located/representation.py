"""From a model's unknowns to the coefficients that a fitted field holds: the scan's modes, and the antenna's spherical waves."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nfff_core.fields.expansions import Expansion, SphericalWaves
from nfff_core.fields.expansions.radiation import WAVES_ACCURACY, Radiation, WaveProjection
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.methods.located.learning import Inference
from nfff_core.methods.located.model import Unknowns
from nfff_core.methods.modal.unsampled import UnsampledSurface
from nfff_core.model.basics import Array, wavenumber_of

_DRAW_ACCURACY = 1e-6
"""The relative accuracy of a draw's spherical waves. A draw may be 80 dB stronger towards directions that the scan does not see
than towards those that it does."""


class AntennaField(NamedTuple):
    """An antenna's dipoles as `moments` (dipoles, 6), in spherical `waves`, and in the scan's `modes` if it has any."""

    moments: Array
    waves: Array
    modes: Array | None


@dataclass(frozen=True, eq=False)
class Representation:
    """The maps from an `inference`'s unknowns to coefficients. They depend on its terms and the points, and not on the values."""

    inference: Inference
    readings: Readings
    layout: Layout

    @cached_property
    def modes(self) -> Expansion | None:
        """The expansion in which a solution shows its coefficients: the surroundings' modes, and any more that the antenna needs."""
        modes, prior = self.inference.modes, self.inference.prior
        return modes.holding(prior.cells.core) if modes and prior else modes

    @cached_property
    def waves(self) -> SphericalWaves:
        return self._radiation(WAVES_ACCURACY).waves()

    def radiated(self, unknowns: Array) -> list[AntennaField]:
        """The antenna's field for each column of its `unknowns`. Its modes come from its field on their reference surface."""
        antenna, modes = self.inference.learned.model.antenna, self.modes
        assert antenna is not None
        moments = np.array([antenna.basis.forward(column) for column in unknowns.T])
        waves = self._radiation(WAVES_ACCURACY).to(self.waves).forward_each(moments)
        if modes is None:
            return [AntennaField(*forms, None) for forms in zip(moments, waves)]
        u, v = modes.nodes()
        fields = antenna.predict(unknowns, self._dipoles_at(modes, u.ravel(), v.ravel())).reshape(-1, 2, len(moments)).T
        sampled = [modes.from_nodes(field.reshape(2, *u.shape)) for field in fields]
        return [AntennaField(*forms) for forms in zip(moments, waves, sampled)]

    def coefficients(self, unknowns: Unknowns) -> Array:
        """The coefficients (columns, 2, modes) for `unknowns` of the model, as accurately as an error needs them."""
        blocks = [[self.within_the_scan(column) for column in unknowns.surroundings.T]]
        if antenna := self.inference.learned.model.antenna:
            blocks.append([self._to_waves.forward(antenna.basis.forward(column)) for column in unknowns.antenna.T])
        return np.concatenate(blocks, axis=2)

    def within_the_scan(self, surroundings: Array) -> Array:
        """The coefficients (2, modes) of the flat `surroundings`. Past an open scan's edge they are a guess, and so are left out."""
        coefficients = surroundings.reshape(2, surroundings.size // 2)
        return self._widened(self._unsampled.within(coefficients) if self._unsampled else coefficients)

    def past_the_edge(self, surroundings: Array) -> Array | None:
        """The coefficients of the `surroundings` just past an open scan's edge, which stand for the error of leaving them out."""
        return self._widened(self._unsampled.just_outside(surroundings.reshape(2, -1))) if self._unsampled else None

    def _widened(self, coefficients: Array) -> Array:
        modes = self.inference.modes
        return self.modes.widened(modes, coefficients) if self.modes and modes else coefficients

    def _dipoles_at(self, modes: Expansion, u: Array, v: Array) -> Readings:
        """Readings of ideal dipoles in both tangential polarisations, at `u`, `v` on the reference surface of the `modes`."""
        point_of = np.repeat(np.arange(u.size), 2)
        pol = modes.surface.frame(u, v)[:, :2].reshape(-1, 3)
        points = modes.surface.flatten(u, v, modes.reference)
        channel = np.arange(2 * u.size) % 2
        return Readings(self.readings.frequency, points, point_of, channel, pol, np.zeros(point_of.size, complex))

    @cached_property
    def _unsampled(self) -> UnsampledSurface | None:
        """The surface past an open scan's edge; None for a closed scan, or without modes."""
        if not self.inference.modes:
            return None
        unsampled = UnsampledSurface(self.inference.modes, self.readings, self.layout, condition=1.0)
        return unsampled if unsampled.is_open else None

    def _radiation(self, accuracy: float) -> Radiation:
        antenna = self.inference.learned.model.antenna
        assert antenna is not None
        return Radiation(antenna.basis.positions, wavenumber_of(self.readings.frequency), accuracy)

    @cached_property
    def _to_waves(self) -> WaveProjection:
        return self._radiation(_DRAW_ACCURACY).to(self.waves)
