"""The wave that goes back from the probe to the antenna's port, and comes again."""

from dataclasses import replace

import numpy as np

from nfff_core.corrections.faults.base import OfTheReadings, Size, Unseen, in_words
from nfff_core.corrections.faults.leakage import level_of
from nfff_core.corrections.track import Track
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array

_USUAL = 0.2
_LEAST_SPREAD = 0.3
"""The reflection turns by twice the distance against the direct wave. Its mean over the points has to lose this share."""


class Reflections(OfTheReadings):
    """By reciprocity the wave crosses the gap three times alike, so it is one complex number times the reading cubed.

    The number is its size over the direct wave's, where that is strongest.
    """

    name, term = "reflections", "reflections"
    advice = "Two distances a quarter wavelength apart average most of it out; an isolator at either port lessens it"

    def __init__(self, track: Track) -> None:
        if track.axes is None:
            raise Unseen("the scan has no simple shape")
        if abs(np.exp(4j * np.pi * track.axes[2] / track.readings.wavelength).mean()) > 1 - _LEAST_SPREAD:
            raise Unseen("the scan has one distance")
        self._readings, self._peak, self.usual = track.readings, track.peak, np.full(2, _USUAL)

    def effects(self, readings: Readings, signal: Array) -> Array:
        return signal[None] * (signal / self._peak) ** 2

    def removed(self, readings: Readings, parameters: Array) -> Readings:
        direct = readings.values
        for _ in range(4):
            direct = readings.values - self.numbers(parameters) @ self.effects(readings, direct)
        return replace(readings, values=direct)

    def sizes(self, parameters: Array, covariance: Array) -> list[Size]:
        """The strongest reading holds the reflection too, so the number is referred to the direct wave's own peak."""
        level = level_of("reflections_db", parameters, covariance, 0)
        direct = np.abs(self.removed(self._readings, parameters).values).max()
        return [level._replace(value=level.value + 40 * float(np.log10(direct / self._peak)))]

    def described(self, sizes: list[Size]) -> str:
        return f"a reflection between probe and antenna at {in_words(sizes[0], 'dB')}, where the field is strongest"
