"""From the error of a far field to the expanded uncertainty (95 %) of each of its figures.

An error is taken as complex, normal and of unknown phase, and as polarised like the field, which is the worst case. Only
its part in phase with the field changes a level. That part has half of the mean square, which gives `OF_AN_RMS_ERROR`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import hypot, isfinite, log, sqrt
from typing import Any, Self

import numpy as np

from nfff_core.model.basics import amplitude_db

OF_AN_RMS_ERROR = 1.96 / sqrt(2)
"""The 95 % limit of the change in a field's length, over the RMS length of the complex error."""
LEVELS = np.arange(-100.0, 1, 2.5)
"""The levels of the pattern, in dB, at which the simulated error is tabulated."""
WIDTH_LEVELS = {"3db": 0.5, "10db": 0.1}
"""The shares of the peak's power at which a beam's widths are taken."""
UPPER_LIMIT, LOWER_LIMIT = "upper limit", "lower limit"
HIDDEN_DB = float(amplitude_db(2.0))
"""The uncertainty of a level that is no stronger than its error."""
_OF_A_CIRCLE = 2.448 / 1.96
"""The radius that holds 95 % of a round normal scatter, over the 95 % limit along one axis."""


def rounded(size: float) -> float:
    """A `size` to five digits. A pattern keeps such numbers as text, which should not differ between runs by rounding alone."""
    return float(f"{size:.5g}")


@dataclass(frozen=True)
class Margins:
    """The 95 % limits of the change in a field's length at one frequency, each over the peak field. They add in squares.

    Attributes:
        at_peak: the margin at the peak, from the error that is estimated from the scan.
        at_widths: the same margin where the beam has fallen to each of the `WIDTH_LEVELS`, by their names.
        ripple: the RMS rate at which the error changes with the direction, over the error, in 1/radian. It is k times the
            RMS distance of the error's sources from their centre, along one axis.
        simulated: what the simulated errors add to the estimate: at the peak, and where the pattern has each of `LEVELS`.
        floor: the entered terms that are the same in every direction.
        proportional: the entered terms that are a share of the field where they stand.
        scale: the entered terms that multiply the entire pattern, and so leave every ratio alone.
    """

    at_peak: float
    at_widths: Mapping[str, float] = field(default_factory=dict)
    ripple: float = 0.0
    simulated: tuple[float, ...] = ()
    floor: float = 0.0
    proportional: float = 0.0
    scale: float = 0.0

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`."""
        simulated = np.array(record["simulated"], float).reshape(LEVELS.size + 1 if record["simulated"] else 0)
        return cls(
            at_widths={name: float(size) for name, size in record["at_widths"].items()},
            simulated=tuple(simulated.tolist()),
            **{name: float(record[name]) for name in ("at_peak", "ripple", "floor", "proportional", "scale")},
        )

    @property
    def directivity_db(self) -> float:
        """The uncertainty of the peak directivity, which is that of the peak's level.

        The power is the beam's mean intensity, so its error is no larger than the peak's and goes the same way. The two
        together then leave no more than the peak's alone.
        """
        return float(amplitude_db(1 + self.at_peak_of(1.0)))

    @property
    def scan_db(self) -> float:
        """The part of `level_db` that is not from entered terms."""
        return float(amplitude_db(1 + hypot(self.at_peak, *self.simulated[:1])))

    @property
    def level_db(self) -> float:
        """The uncertainty of an absolute level at the peak, such as the EIRP or a gain."""
        return float(amplitude_db(1 + hypot(self.at_peak_of(1.0), self.scale)))

    def ratio_db(self, level_db: float, estimate: float | None = None) -> float:
        """The uncertainty of the ratio to the peak of a field that is `level_db` above it.

        That field lies where the scan's margin is `estimate`, or without that it is another polarisation at the peak.
        """
        signal = 10 ** (level_db / 20)
        margin = self.at_peak_of(signal) if estimate is None else self.at_level(signal, estimate)
        return float(amplitude_db(1 + hypot(margin / signal, self.at_peak_of(1.0))))

    def width_deg(self, width_deg: float, level: str) -> float:
        """The uncertainty of a beam's width at one of the `WIDTH_LEVELS`.

        With errors e1 and e2 at the two edges, e0 at the peak and the edges at s of the peak field, the width changes by
        (e1 + e2 - 2 s e0) / slope. A Gaussian beam of width w has the slope -4 s ln(s) / w there, and errors that are an
        angle a apart are correlated by exp(-(ripple a)^2 / 2).
        """
        share = WIDTH_LEVELS[level]
        width = np.radians(width_deg)
        signal = sqrt(share)
        peak, edge = self.at_peak_of(1.0), self._at_width(level)
        correlation = np.exp(-((self._ripple(width, share) * width / 2) ** 2) / 2)
        variance = 2 * edge**2 * (1 + correlation**4) + 4 * share * peak**2 - 8 * signal * edge * peak * correlation
        return float(width_deg * np.sqrt(np.maximum(variance, 0)) / (-2 * signal * log(share)))

    def shift_deg(self, width_deg: float) -> float:
        """The uncertainty of the peak's direction, along an axis in which the beam has that half-power width.

        The peak moves by the error's slope over the beam's curvature, but not past where the beam has fallen by more
        than the error can make up.
        """
        width = np.radians(width_deg)
        share = WIDTH_LEVELS["3db"]
        margin = max(self.at_peak_of(1.0), self._at_width("3db"))
        curvature = -4 * log(share) / width**2
        by_slope = margin * self._ripple(width, share) / curvature
        furthest = np.sqrt(2 * margin / curvature)
        return float(np.degrees(np.minimum(by_slope, furthest)))

    def pointing_deg(self, along_deg: float, across_deg: float) -> float:
        """The radius round the peak that holds the true one, for a beam of those half-power widths.

        The cube follows the exact radius from a line to a circle to 1 %.
        """
        if not isfinite(along_deg + across_deg):
            return np.nan
        minor, major = sorted(map(self.shift_deg, (along_deg, across_deg)))
        if not major:
            return major
        return major * (1 + (_OF_A_CIRCLE - 1) * (minor / major) ** 3)

    def phase_center_radians(self, width_deg: float) -> tuple[float, float]:
        """The uncertainty of the phase centre times the wavenumber, along and across a beam of that half-power width.

        They are the shifts that would turn the phase between the beam's edges and its peak as much as the errors there do.
        """
        half = np.radians(width_deg) / 2
        edge = self._at_width("3db") / sqrt(WIDTH_LEVELS["3db"])
        along = hypot(edge / sqrt(2), self.at_peak_of(1.0)) / (1 - np.cos(half))
        across = edge / sqrt(2) / np.sin(min(half, np.pi / 2))
        return along, across

    def tilt_deg(self, axial_ratio_db: float) -> float:
        """The uncertainty of the tilt of the peak's ellipse, which is half the phase between its two circular components."""
        minor = 10 ** (-axial_ratio_db / 20)
        return float(min(np.degrees(self.at_peak_of(minor) * (1 + minor**2) / max(1 - minor**2, 1e-300)), 90))

    def at_peak_of(self, signal: float) -> float:
        """The total margin of a component of the peak's field that has the size `signal`."""
        return hypot(self.at_peak, *self.simulated[:1], self.floor, self.proportional * signal)

    def at_level(self, signal: Any, estimate: Any) -> Any:
        """The total margin of a field of the size `signal`, where the scan's margin is `estimate`. Both are numbers or arrays."""
        simulated = np.interp(amplitude_db(signal), LEVELS, self.simulated[1:]) if self.simulated else 0.0
        return np.sqrt(estimate**2 + simulated**2 + self.floor**2 + (self.proportional * signal) ** 2)

    def _at_width(self, level: str) -> float:
        """The total margin where the beam has fallen to one of the `WIDTH_LEVELS`."""
        return self.at_level(sqrt(WIDTH_LEVELS[level]), self.at_widths.get(level, self.at_peak))

    def _ripple(self, width: float, share: float) -> float:
        """The `ripple`, or that of a beam of that `width` in radians if more: an error's sources spread at least as widely."""
        return float(np.maximum(self.ripple, np.sqrt(-4 * log(share)) / width))
