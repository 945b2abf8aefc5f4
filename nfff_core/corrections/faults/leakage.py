"""A signal that reaches the receiver whatever the probe's place."""

from dataclasses import replace

import numpy as np

from nfff_core.corrections.faults.base import OfTheReadings, Size, in_words, size_of
from nfff_core.corrections.track import Track
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array, amplitude_db

_USUAL = 0.03
"""Of the strongest reading: 30 dB down."""


def level_of(name: str, parameters: Array, covariance: Array, which: int) -> Size:
    """The size in dB of one of the complex numbers that the `parameters` hold."""
    own = np.arange(parameters.size) % (parameters.size // 2) == which
    power = max(float(np.sum(parameters[own] ** 2)), 1e-30)
    return size_of(name, own * parameters * 20 / np.log(10) / power, float(amplitude_db(np.sqrt(power))), covariance)


class Leakage(OfTheReadings):
    """A complex constant in each channel, over the scan's strongest reading."""

    name, term = "leakage", "leakage"
    is_additive = True
    advice = "Check the connectors and the shielding with the probe's port terminated"

    def __init__(self, track: Track) -> None:
        self._channels, self._peak = np.unique(track.readings.channel), track.peak
        self.usual = np.full(2 * self._channels.size, _USUAL)

    def effects(self, readings: Readings, signal: Array) -> Array:
        return self._peak * (readings.channel == self._channels[:, None]).astype(complex)

    def removed(self, readings: Readings, parameters: Array) -> Readings:
        return replace(
            readings, values=readings.values - self.numbers(parameters) @ self.effects(readings, readings.values)
        )

    def sizes(self, parameters: Array, covariance: Array) -> list[Size]:
        """That of the channel with the most, and then each channel's."""
        each = [level_of(f"leakage_{at + 1}_db", parameters, covariance, at) for at in range(self._channels.size)]
        return [max(each, key=lambda one: one.value)._replace(name="leakage_db"), *each]

    def described(self, sizes: list[Size]) -> str:
        return f"leakage at {in_words(sizes[0], 'dB')} of the strongest reading"
