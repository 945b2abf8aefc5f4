"""Leakage: a signal that reaches the receiver whatever the probe's place."""

from dataclasses import replace

import numpy as np

from nfff_core.corrections.faults.base import FaultFigure, SignalFault, figure_of, figure_text
from nfff_core.corrections.track import Track
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array, amplitude_db

_USUAL_LEAKAGE = 0.03
"""The leakage of a poor range over the strongest reading: 30 dB down."""


def level_of(name: str, parameters: Array, covariance: Array, index: int) -> FaultFigure:
    """The level in dB of the complex number with that `index` among those that the `parameters` hold."""
    is_its_part = np.arange(parameters.size) % (parameters.size // 2) == index
    power = max(float(np.sum(parameters[is_its_part] ** 2)), 1e-30)
    gradient = np.where(is_its_part, parameters, 0) * 20 / np.log(10) / power
    return figure_of(name, gradient, float(amplitude_db(np.sqrt(power))), covariance)


class Leakage(SignalFault):
    """A complex constant in each channel, over the scan's strongest reading."""

    name, term = "leakage", "leakage"
    is_additive = True
    advice = "Check the connectors and the shielding with the probe's port terminated"

    def __init__(self, track: Track) -> None:
        self._channels = np.unique(track.readings.channel)
        self._peak = track.peak
        self.prior_sigma = np.full(2 * self._channels.size, _USUAL_LEAKAGE)

    def effects(self, readings: Readings, signal: Array) -> Array:
        return self._peak * (readings.channel == self._channels[:, None]).astype(complex)

    def removed(self, readings: Readings, parameters: Array) -> Readings:
        return replace(
            readings,
            values=readings.values - self.complex_parameters(parameters) @ self.effects(readings, readings.values),
        )

    def figures(self, parameters: Array, covariance: Array) -> list[FaultFigure]:
        """The level in the channel that has the most, and then each channel's."""
        by_channel = [
            level_of(f"leakage_{index + 1}_db", parameters, covariance, index) for index in range(self._channels.size)
        ]
        return [max(by_channel, key=lambda level: level.value)._replace(name="leakage_db"), *by_channel]

    def described(self, figures: list[FaultFigure]) -> str:
        return f"leakage at {figure_text(figures[0], 'dB')} of the strongest reading"
