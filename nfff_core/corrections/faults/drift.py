"""Gain and phase that wander with time, as a cable warms."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from scipy.linalg import block_diag

from nfff_core.corrections.faults.base import OfTheReadings, Size, in_words, size_of
from nfff_core.corrections.track import Track
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array

_PIECES = 12
"""Of a cubic spline over the scan's time. That follows three swings to a hundredth of their size."""
_KNOTS = np.arange(-3, _PIECES + 4) / _PIECES
_USUAL_STEP = 0.03, 0.15
"""From one of its coefficients to the next, in nepers and in radians."""
_LEAST_BEND = 0.003
"""The share of that by which the steps are at least expected to change."""
_DB_A_NEPER = 20 / np.log(10)


class Drift(OfTheReadings):
    """The logarithm of the receiver's gain is a complex spline in time. The numbers are the steps between its coefficients.

    No scan shows a gain that all readings share, so the spline's mean over the scan's power is zero.
    """

    name, term = "drift", "drift"
    advice = "Let the instruments warm up, and add tie scans"

    def __init__(self, track: Track) -> None:
        self._times, power = track.times / max(track.times.max(), 1e-300), np.abs(track.readings.values) ** 2
        self._basis = scipy.interpolate.BSpline(_KNOTS, np.tri(_PIECES + 3, _PIECES + 2, -1), 3)
        self._mean = power @ self._basis(self._times) / power.sum()
        self.usual = np.repeat(_USUAL_STEP, _PIECES + 2)

    def precision(self, parameters: Array | None, covariance: Array | None) -> Array:
        """How smooth the gain is, and how smooth the phase, is learned from the estimate (MacKay 1992)."""
        bends, blocks = np.diff(np.eye(_PIECES + 2), axis=0), []
        for step, own in zip(_USUAL_STEP, np.split(np.arange(self.usual.size), 2)):
            variance: Any = step**2
            if parameters is not None and covariance is not None:
                variance = np.mean(
                    (bends @ parameters[own]) ** 2 + np.diag(bends @ covariance[np.ix_(own, own)] @ bends.T)
                )
            blocks.append(np.eye(own.size) / step**2 + bends.T @ bends / max(variance, (_LEAST_BEND * step) ** 2))
        return block_diag(*blocks)

    def effects(self, readings: Readings, signal: Array) -> Array:
        return (self._basis(self._times[readings.index]) - self._mean).T * signal

    def removed(self, readings: Readings, parameters: Array) -> Readings:
        return replace(
            readings, values=readings.values * np.exp(-self.numbers(parameters) @ self.effects(readings, np.ones(1)))
        )

    def sizes(self, parameters: Array, covariance: Array) -> list[Size]:
        gain, phase = np.kron(np.diag([_DB_A_NEPER, np.degrees(1)]), self._basis(1) - self._basis(0))
        course = self._basis(np.linspace(0, 1, 10 * _PIECES)) @ self.numbers(parameters)
        return [
            size_of("drift_phase_deg", phase, phase @ parameters, covariance),
            size_of("drift_gain_db", gain, gain @ parameters, covariance),
            Size("drift_swing_deg", float(np.degrees(np.ptp(course.imag))), np.nan),
        ]

    def described(self, sizes: list[Size]) -> str:
        phase, gain, swing = sizes
        between = f", which swings by {swing.value:.1f} deg in between" if swing.value > 1.2 * abs(phase.value) else ""
        return (
            f"drift of {in_words(phase, 'deg')} and {in_words(gain, 'dB')} from the first reading to the last{between}"
        )
