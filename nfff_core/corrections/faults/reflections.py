"""Multiple reflections: the wave that goes back from the probe to the antenna's port, and comes again."""

from dataclasses import replace

import numpy as np

from nfff_core.corrections.faults.base import FaultFigure, SignalFault, UnobservableError, figure_text
from nfff_core.corrections.faults.leakage import level_of
from nfff_core.corrections.track import Track
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array

_USUAL_REFLECTION = 0.2
"""The reflection on a poor range, over the direct wave."""
_LEAST_SPREAD = 0.3
"""The reflection turns by twice the distance against the direct wave. Its mean over the points has to lose this share."""
_ITERATIONS = 4
"""The fixed-point steps that solve for the direct wave. Each gains about as many dB as the reflection is down."""


class Reflections(SignalFault):
    """By reciprocity the wave crosses the gap three times alike, so it is one complex number times the reading cubed.

    The number is its size over the direct wave's, where that is strongest.
    """

    name, term = "reflections", "reflections"
    advice = "Two distances a quarter wavelength apart average most of it out; an isolator at either port lessens it"

    def __init__(self, track: Track) -> None:
        if track.axes is None:
            raise UnobservableError("the scan has no simple shape")
        if abs(np.exp(4j * np.pi * track.axes[2] / track.readings.wavelength).mean()) > 1 - _LEAST_SPREAD:
            raise UnobservableError("the scan has one distance")
        self._readings = track.readings
        self._peak = track.peak
        self.prior_sigma = np.full(2, _USUAL_REFLECTION)

    def effects(self, readings: Readings, signal: Array) -> Array:
        return signal[None] * (signal / self._peak) ** 2

    def removed(self, readings: Readings, parameters: Array) -> Readings:
        direct = readings.values
        for _ in range(_ITERATIONS):
            direct = readings.values - self.complex_parameters(parameters) @ self.effects(readings, direct)
        return replace(readings, values=direct)

    def figures(self, parameters: Array, covariance: Array) -> list[FaultFigure]:
        """The reflection's level over the direct wave's peak, which is not the strongest reading: that holds the reflection too."""
        level = level_of("reflections_db", parameters, covariance, index=0)
        direct = np.abs(self.removed(self._readings, parameters).values).max()
        return [level._replace(value=level.value + 40 * float(np.log10(direct / self._peak)))]

    def described(self, figures: list[FaultFigure]) -> str:
        return (
            f"a reflection between probe and antenna at {figure_text(figures[0], 'dB')}, where the field is strongest"
        )
