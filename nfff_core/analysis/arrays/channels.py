"""From fitted gains to a table of channels: each one against the typical channel, with its uncertainty and its state."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nfff_core.model.basics import Array, amplitude_db

GOOD, WEAK, DEAD, REVERSED = "good", "weak", "dead", "reversed"
_DEAD_LEVEL, _WEAK_LEVEL = 0.1, 0.5
"""Shares of the typical gain: -20 dB is more than an attenuator makes up for, and -6 dB is far outside a module's tolerance."""
STRONG_LEVEL = 2.0
"""A channel with this many times the typical gain does not count towards it, and gets a note."""
_SURELY_LOW = 0.8
"""A channel is named weak or dead only if its gain is below this by more than its uncertainty."""
_OUTLYING = 3.5
"""Standard deviations of the channels' phases, beyond which one is reversed if that is also more than 90 degrees."""
_MOST_SPREAD = np.radians(40)
"""Before a first calibration any phase may occur. With a larger standard deviation, none is called reversed."""
_NORMAL_MAD = 0.6745
"""The median size of a normal variable over its standard deviation."""
_COVERAGE = 1.96
"""The coverage factor for 95 % of a normal variable."""
_DB_PER_NEPER = 20 / np.log(10)


@dataclass(frozen=True, eq=False)
class Channels:
    """An array's channels at one frequency. The arrays are on (element,).

    Attributes:
        gains: over the `typical` one, whose level and phase are the means of the good channels'.
        radii: the expanded uncertainty (95 %) of the real part of a gain, and of its imaginary part; NaN for an undriven one.
        is_doubtful: True where the state would be another within that uncertainty.
    """

    gains: Array
    radii: Array
    states: Array
    is_doubtful: Array
    typical: complex

    @classmethod
    def of(cls, gains: Array, covariance: Array, is_driven: Array) -> Self:
        """The channels with these fitted `gains` and that `covariance`. Those that no beam drives radiate nothing, and
        count as dead.
        """
        gains = gains * is_driven
        typical = _rough_typical(gains)
        states = _states(gains / typical, np.zeros(gains.size), gains / typical)
        # The good channels define the typical gain, which in turn defines the states.
        for _ in range(3):
            reference = (states == GOOD) & (np.abs(gains) < STRONG_LEVEL * abs(typical))
            reference &= np.abs(gains) > _WEAK_LEVEL * abs(typical)
            reference = reference if reference.any() else is_driven
            typical *= np.exp(np.log(gains[reference] / typical).mean())
            relative = gains / typical
            # To first order the typical gain's relative error is `shares @ errors`, and it is part of every relative gain.
            shares = np.divide(1, gains * reference.sum(), out=np.zeros_like(gains), where=reference)
            common = covariance @ shares.conj()
            variance = covariance.diagonal() - 2 * gains.conj() * common + np.abs(gains) ** 2 * (shares @ common)
            radii = np.where(is_driven, _COVERAGE * np.sqrt(np.maximum(variance.real, 0) / 2) / abs(typical), 0)
            states = _states(relative, radii, relative)
        # The states at the four ends of each gain's uncertainty, in level and in phase.
        corners = [
            _states(relative + radii * np.exp(1j * np.angle(relative)) * 1j**turn, 0 * radii, relative)
            for turn in range(4)
        ]
        return cls(
            gains=relative,
            radii=np.where(is_driven, radii, np.nan),
            states=states,
            is_doubtful=(np.array(corners) != states).any(axis=0),
            typical=complex(typical),
        )

    def columns(self) -> dict[str, tuple[Array, str]]:
        """The table's variables, each with its unit."""
        relative = self.radii / np.maximum(np.abs(self.gains), 1e-6)
        return {
            "gain": (self.gains, ""),
            "correction": (np.divide(1, self.gains, out=np.zeros_like(self.gains), where=self.states != DEAD), ""),
            "gain_db": (amplitude_db(np.maximum(np.abs(self.gains), 1e-6)), "dB"),
            "gain_db_plus_minus": (_DB_PER_NEPER * relative, "dB"),
            "phase_deg": (np.angle(self.gains, deg=True), "degree"),
            "phase_deg_plus_minus": (np.minimum(np.degrees(relative), 180), "degree"),
            "state": (self.states.astype(object), ""),
        }

    def figures(self) -> dict[str, tuple[float, str]]:
        """The RMS errors of the good channels and the counts of the others, each with its unit and followed by its ±."""
        columns, is_good = self.columns(), self.states == GOOD
        figures: dict[str, tuple[float, str]] = {}
        for name, column in (("rms_gain_error_db", "gain_db"), ("rms_phase_error_deg", "phase_deg")):
            (errors, unit), (uncertainties, _) = columns[column], columns[f"{column}_plus_minus"]
            rms, plus_minus = _rms(errors[is_good], uncertainties[is_good])
            figures |= {name: (rms, unit), f"{name}_plus_minus": (plus_minus, unit)}
        faults = {state: self.states == state for state in (DEAD, WEAK, REVERSED)} | {"faulty": ~is_good}
        for name, members in faults.items():
            figures[f"{name}_elements"] = (int(members.sum()), "")
            figures[f"{name}_elements_plus_minus"] = (int(self.is_doubtful.sum()), "")
        return figures


def _rough_typical(gains: Array) -> complex:
    """The median size of the live `gains`, with the phase of the majority. Squaring them first makes reversed ones agree."""
    live = gains[np.abs(gains) > _DEAD_LEVEL * np.quantile(np.abs(gains), 0.9)]
    axis = np.exp(0.5j * np.angle(np.sum((live / np.abs(live)) ** 2)))
    is_behind = np.mean((live / axis).real < 0) > 0.5
    return complex(np.quantile(np.abs(live), 0.6) * (-axis if is_behind else axis))


def reversal_angle(gains: Array) -> float:
    """The phase in radians beyond which one of these relative `gains` is reversed; infinite if they scatter too much to tell."""
    live = gains[np.abs(gains) > _WEAK_LEVEL]
    spread = np.median(np.abs(np.angle(live**2))) / 2 / _NORMAL_MAD
    return max(np.pi / 2, _OUTLYING * spread) if spread < _MOST_SPREAD else np.inf


def _states(gains: Array, radii: Array, all_gains: Array) -> Array:
    """The states of channels with these `gains` and uncertainties, in an array whose channels have `all_gains`."""
    sizes, phases = np.abs(gains), np.abs(np.angle(gains))
    is_low = (sizes < _WEAK_LEVEL) & (sizes + radii < _SURELY_LOW)
    is_reversed = (phases > reversal_angle(all_gains)) & (-gains.real > radii)
    is_dead = is_low & (sizes < _DEAD_LEVEL + radii)
    return np.select([is_dead, is_reversed, is_low], [DEAD, REVERSED, WEAK], GOOD)


def _rms(errors: Array, uncertainties: Array) -> tuple[float, float]:
    """The RMS of `errors`, and its expanded uncertainty: that of a mean, and the bias which their `uncertainties` add."""
    if not errors.size:
        return np.nan, np.nan
    rms, uncertainty = np.sqrt(np.mean(errors**2)), np.sqrt(np.mean(uncertainties**2))
    bias = rms - np.sqrt(max(rms**2 - (uncertainty / _COVERAGE) ** 2, 0))
    return float(rms), float(uncertainty / np.sqrt(errors.size) + bias)
