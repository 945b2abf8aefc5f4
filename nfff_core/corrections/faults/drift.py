"""Drift: gain and phase that wander with time, as a cable warms."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from scipy.linalg import block_diag

from nfff_core.corrections.faults.base import FaultFigure, SignalFault, figure_of, figure_text
from nfff_core.corrections.track import Track
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array

_SPLINE_PIECES = 12
"""The pieces of a cubic spline over the scan's time. So many follow three swings to a hundredth of their size."""
_KNOTS = np.arange(-3, _SPLINE_PIECES + 4) / _SPLINE_PIECES
_USUAL_STEP = 0.03, 0.15
"""The change on a poor range from one of the spline's coefficients to the next, in nepers and in radians."""
_LEAST_BEND = 0.003
"""The share of `_USUAL_STEP` by which successive steps are at least expected to differ."""
_NOTABLE_SWING = 1.2
"""A swing of the phase is mentioned if it is this many times the change from the first reading to the last."""
_DB_A_NEPER = 20 / np.log(10)


class Drift(SignalFault):
    """The logarithm of the receiver's gain is a complex spline in time. The parameters are the steps between its coefficients.

    No scan shows a gain that all readings share, so the spline's mean over the scan's power is zero.
    """

    name, term = "drift", "drift"
    advice = "Let the instruments warm up, and add tie scans"

    def __init__(self, track: Track) -> None:
        self._times = track.times / max(track.times.max(), 1e-300)
        power = np.abs(track.readings.values) ** 2
        # The triangle of 1s sums the steps into the spline's coefficients.
        self._basis = scipy.interpolate.BSpline(_KNOTS, np.tri(_SPLINE_PIECES + 3, _SPLINE_PIECES + 2, -1), 3)
        self._mean = power @ self._basis(self._times) / power.sum()
        self.prior_sigma = np.repeat(_USUAL_STEP, _SPLINE_PIECES + 2)

    def precision(self, parameters: Array | None, covariance: Array | None) -> Array:
        """The inverse of the prior's covariance. How smooth the gain and the phase are is learned from the estimate (MacKay 1992)."""
        bends = np.diff(np.eye(_SPLINE_PIECES + 2), axis=0)
        blocks = []
        for step, indices in zip(_USUAL_STEP, np.split(np.arange(self.prior_sigma.size), 2)):
            variance: Any = step**2
            if parameters is not None and covariance is not None:
                variance = np.mean(
                    (bends @ parameters[indices]) ** 2 + np.diag(bends @ covariance[np.ix_(indices, indices)] @ bends.T)
                )
            blocks.append(np.eye(indices.size) / step**2 + bends.T @ bends / max(variance, (_LEAST_BEND * step) ** 2))
        return block_diag(*blocks)

    def effects(self, readings: Readings, signal: Array) -> Array:
        return (self._basis(self._times[readings.index]) - self._mean).T * signal

    def removed(self, readings: Readings, parameters: Array) -> Readings:
        log_correction = -self.complex_parameters(parameters) @ self.effects(readings, signal=np.ones(1))
        return replace(readings, values=readings.values * np.exp(log_correction))

    def figures(self, parameters: Array, covariance: Array) -> list[FaultFigure]:
        # The gradients, by the parameters, of the change from the first reading to the last in dB and in degrees.
        gain, phase = np.kron(np.diag([_DB_A_NEPER, np.degrees(1)]), self._basis(1) - self._basis(0))
        course = self._basis(np.linspace(0, 1, 10 * _SPLINE_PIECES)) @ self.complex_parameters(parameters)
        return [
            figure_of("drift_phase_deg", phase, phase @ parameters, covariance),
            figure_of("drift_gain_db", gain, gain @ parameters, covariance),
            FaultFigure("drift_swing_deg", float(np.degrees(np.ptp(course.imag))), np.nan),
        ]

    def described(self, figures: list[FaultFigure]) -> str:
        phase, gain, swing = figures
        between = ""
        if swing.value > _NOTABLE_SWING * abs(phase.value):
            between = f", which swings by {swing.value:.1f} deg in between"
        return f"drift of {figure_text(phase, 'deg')} and {figure_text(gain, 'dB')} from the first reading to the last{between}"
