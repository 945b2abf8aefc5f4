"""The rows of a budget: each error's RMS size at the peak, and against the pattern's level."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nfff_core.fields.error_map import interpolated, rms_of
from nfff_core.fields.fitted import FittedField
from nfff_core.model.basics import Array, amplitude_db
from nfff_core.model.findings import ALIASING, COUPLING, HOLE, TRUNCATION, UNSETTLED
from nfff_core.model.margins import LEVELS

_TERM_OF = {
    TRUNCATION: "truncation",
    HOLE: "truncation",
    ALIASING: "modes",
    UNSETTLED: "regularization",
    COUPLING: "room",
}
"""The budget's term for each cause of the estimate. Any other cause counts as misfit."""
_NARROWEST_SPAN = 2
"""A valid span of theta of fewer degrees is too narrow to sample, and all of theta is taken in its place."""


class ErrorProfiler:
    """Reduces an error to its profile: its RMS size over the peak, at the peak and where the pattern has each of the `LEVELS`."""

    def __init__(self, fit: FittedField) -> None:
        # The directions are a coarse grid over the valid span of theta, which starts at the peak.
        self._fit = fit
        report = fit.report
        span = (report.valid_theta_min, report.valid_theta_max)
        span = span if span[1] - span[0] > _NARROWEST_SPAN else (0, fit.expansion.last_theta)
        self._angles = (
            np.r_[report.peak_theta, np.linspace(span[0], span[1], 62)[1:-1]],
            report.peak_phi + np.arange(0, 360, 7.7),
        )
        pattern, valid = fit.far_field(*self._angles, listed=False)
        pattern_db = amplitude_db(np.linalg.norm(pattern, axis=0) / report.peak_field).ravel()
        squared_db = (pattern_db - LEVELS[:, None]) ** 2
        squared_db[:, ~valid.ravel()] = 1e12
        # Gaussian weights, which reach some 3 dB from each level, or as far as it takes to hold twenty directions.
        weights = np.exp(-squared_db / np.maximum(np.partition(squared_db, 20, axis=1)[:, 20:21], 9).clip(max=1e6))
        weights *= np.repeat(np.sin(np.radians(self._angles[0])) + 1e-3, self._angles[1].size)
        is_peak = np.arange(valid.size) == 0
        self._weights = np.vstack([is_peak, weights / weights.sum(axis=1, keepdims=True)])

    def of_fields(self, errors: Iterable[Array]) -> Array:
        """The profile of the sum of independent `errors`, each given by its coefficients."""
        fields = (self._fit.field_of(coefficients, *self._angles, listed=False) for coefficients in errors)
        return self._profile(sum((np.abs(field) ** 2).sum(axis=0) for field in fields))

    def of_map(self, rms: Array) -> Array:
        """The profile of an error that is given in volts on the grid of the error map."""
        return self._profile(interpolated(rms, *self._angles, listed=False) ** 2)

    def _profile(self, power: Any) -> Array:
        return np.sqrt(self._weights @ power.ravel()) / self._fit.report.peak_field


def estimate_by_term(fit: FittedField, profiler: ErrorProfiler) -> tuple[dict[str, Array], Array]:
    """The scan's estimate as profiles: those of the terms whose causes it names, and that of the rest, the misfit."""
    assert fit.error_map is not None
    causes = fit.linear_map.errors()
    named = [(_TERM_OF[code], power) for code, power in causes.items() if code in _TERM_OF]
    named += [(fault.term, fault.power) for fault in fit.linear_map.faults.values()]
    profiles = dict.fromkeys(("modes", "truncation"), np.zeros(LEVELS.size + 1))
    for term, power in named:
        profiles[term] = np.hypot(profiles.get(term, 0.0), profiler.of_map(np.sqrt(power)))
    return profiles, quadrature_remainder(profiler.of_map(rms_of(fit.error_map)), profiles.values())


def quadrature_remainder(profile: Array, parts: Iterable[Array]) -> Array:
    """What is left of a `profile` once its `parts` are taken out in squares."""
    return np.sqrt(np.maximum(profile**2 - sum(part**2 for part in parts), 0))
