"""The figures that follow from a beam's level and its calibration: gains, watts and efficiencies, with their uncertainties."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nfff_core.analysis.gains.budget import GAIN_TERMS, root_sum_square
from nfff_core.analysis.gains.calibration import Calibration
from nfff_core.analysis.margins import EFFICIENCIES, GAINS, PLUS_MINUS
from nfff_core.analysis.zones import ZONES
from nfff_core.model.basics import Array, power_db
from nfff_core.model.summary import gigahertz

_LEAST_EXCESS = 0.02
"""An efficiency may be this far over 1 from the rounding of a file's gains and the integration over its steps."""


@dataclass(frozen=True)
class Levels:
    """The gains and powers of one beam.

    `rows` has each frequency's figures that need no `calibration`, with the peak and the integrals of |E|^2.
    """

    rows: list[dict[str, Any]]
    calibration: Calibration

    def column(self, name: str) -> Array:
        """One entry of the `rows`, on frequency; NaN where it is missing."""
        return np.array([row.get(name, np.nan) for row in self.rows])

    @property
    def is_from_efficiency(self) -> bool:
        """Whether the gains follow from a given efficiency, and not from the readings' level."""
        return bool(np.isfinite(self.calibration.efficiency).any())

    def figures(self) -> dict[str, Array]:
        """The powers, gains and efficiencies by their names, with the `_plus_minus` of each but the directivity."""
        level = self.column("level_db")
        powers = self._powers()
        gains = self._gains()
        of_power = root_sum_square([level, *self.calibration.power_terms.values()])
        of_gain = root_sum_square(self._terms().values())
        margins = dict.fromkeys(("eirp_dbm", "trp_dbm"), of_power) | dict.fromkeys(GAINS, of_gain)
        margins |= {name: np.hypot(of_power, self._of_a_weak_zone(name, powers)) for name in ZONES}
        margins |= {name: powers[name] * (10 ** (of_power / 10) - 1) for name in ("radiated_power_w", "eirp_w")}
        margins["peak_field_v"] = powers["peak_field_v"] * (10 ** (level / 20) - 1)
        of_efficiency = np.nan if self.is_from_efficiency else 10 ** (of_gain / 10) - 1
        margins |= {name: gains[name] * of_efficiency for name in EFFICIENCIES}
        return powers | gains | {name + PLUS_MINUS: sizes for name, sizes in margins.items()}

    def budget(self) -> dict[str, Array]:
        """The terms of the gain's budget. There are none without a gain, or if nothing is known of its uncertainty."""
        terms, gains = self._terms(), self._gains()
        has_gain = any(np.isfinite(gains[name]).any() for name in GAINS)
        is_assessed = np.isfinite(root_sum_square(terms.values())).any()
        return {term: terms[term] for term in GAIN_TERMS if term in terms} if has_gain and is_assessed else {}

    def is_impossible(self) -> Array:
        """Where the calibration contradicts the standard's pattern, or gives more power out than in."""
        figures = self.figures()
        return np.any(
            [self.calibration.is_contradicted, *(_excess(figures, name) > 0 for name in EFFICIENCIES)], axis=0
        )

    def doubts(self, frequency: Array) -> list[str]:
        """A warning if more power is radiated than was fed, by more than the uncertainty."""
        figures = self.figures()
        for name in reversed(EFFICIENCIES):
            excess = _excess(figures, name)
            if excess.max() > 0:
                value, hertz = figures[name][excess.argmax()], frequency[excess.argmax()]
                return [
                    f"The {name.replace('_', ' ')} is {value:.3g} at {gigahertz(hertz)}, and a passive antenna has at most 1, "
                    f"so its gain is at least {power_db(value):.2f} dB too high. Unless it has an amplifier, check the gains, "
                    "powers and reflections that were given, and that the set-up was the same for any standard."
                ]
        return []

    def _powers(self) -> dict[str, Array]:
        """The peak field, the EIRP and the radiated powers.

        Where the field is strong at the valid region's edge the radiated power is undefined, and the TRP a lower limit.
        """
        eirp, peak = self.calibration.eirp, self.column("peak")
        integrals = {"trp_dbm": self.column("seen")}
        integrals |= {name: np.array([row.get("zones", {}).get(name, np.nan) for row in self.rows]) for name in ZONES}
        return {
            "peak_field_v": np.sqrt(peak),
            "radiated_power_w": eirp * self.column("total") / (4 * np.pi),
            "eirp_w": eirp * peak,
            "eirp_dbm": power_db(eirp * peak) + 30,
        } | {name: power_db(eirp * integral / (4 * np.pi)) + 30 for name, integral in integrals.items()}

    def _of_a_weak_zone(self, name: str, powers: dict[str, Array]) -> Array:
        """What a zone's uncertainty in dB has beyond the TRP's, since the scan's error does not fade with the field.

        The part of the error that is in phase with the field counts by the root of the zone's power. The error's power adds.
        """
        share, directivity = (10 ** ((powers[level] - powers["trp_dbm"]) / 10) for level in (name, "eirp_dbm"))
        error = 10 ** (np.nan_to_num(self.column("scan_db")) / 20) - 1
        area = -np.diff(np.cos(np.radians(ZONES[name]))) / 2  # The zone's share of the sphere.
        in_phase = error * np.sqrt(np.maximum(1 / share - 1, 0))
        return power_db(1 + 2 * in_phase + error**2 * np.nan_to_num(directivity) * area / share)

    def _gains(self) -> dict[str, Array]:
        """The directivity, the gains and the efficiencies."""
        calibration = self.calibration
        peak = self.column("peak")
        mean = self.column("seen") / (4 * np.pi)
        directivity = 4 * np.pi * peak / self.column("total")
        if self.is_from_efficiency:
            efficiencies = calibration.efficiency * calibration.matched, calibration.efficiency
            realized, gain = (directivity * efficiency for efficiency in efficiencies)
        else:
            efficiencies = calibration.realized_gain * mean, calibration.gain * mean
            realized, gain = calibration.realized_gain * peak, calibration.gain * peak
        ratios = {"directivity_dbi": directivity, "gain_dbi": gain, "realized_gain_dbi": realized}
        return {name: power_db(ratio) for name, ratio in ratios.items()} | dict(zip(EFFICIENCIES, efficiencies))

    def _terms(self) -> dict[str, Array]:
        """The terms of the gain's uncertainty. A gain from an efficiency is a ratio, which the readings' scale leaves alone."""
        scan = self.column("scan_db")
        total = self.column("directivity_dbi" + PLUS_MINUS if self.is_from_efficiency else "level_db")
        entered = np.sqrt(np.maximum(total**2 - scan**2, 0))
        terms = {"scan": scan} | ({"entered": entered} if np.nan_to_num(entered).any() else {})
        return terms if self.is_from_efficiency else terms | self.calibration.terms


def gain_drop(beams: Mapping[str, Levels]) -> dict[str, dict[str, Array]]:
    """For each beam, `gain_drop_db` below the strongest and its uncertainty, in which all that the beams share cancels.

    It compares the realised gains, or else the gains, or else the peaks as they were measured.
    """
    calibrations = [levels.calibration for levels in beams.values()]
    scales = ([getattr(calibration, name) for calibration in calibrations] for name in ("realized_gain", "gain"))
    scale = next((np.array(factors) for factors in scales if np.isfinite(factors).all()), 1.0)
    peaks = power_db(scale * np.array([levels.column("peak") for levels in beams.values()]))
    drops = np.fmax.reduce(peaks) - peaks
    margins = np.array([levels.column("directivity_dbi" + PLUS_MINUS) for levels in beams.values()])
    if len({calibration.matched.tobytes() for calibration in calibrations}) > 1:
        mismatch = [calibration.terms.get("mismatch", 0 * calibration.eirp) for calibration in calibrations]
        margins = np.hypot(margins, np.nan_to_num(mismatch))
    strongest = np.nan_to_num(drops, nan=np.inf).argmin(axis=0), np.arange(drops.shape[1])
    margins = np.hypot(margins, margins[strongest])
    # The strongest beam drops only as far as another one may truly lie above it.
    overlaps = margins - drops
    overlaps[strongest] = 0 * margins[strongest]  # An unknown margin stays NaN.
    margins[strongest] = np.fmax.reduce(overlaps)
    return {
        name: {"gain_drop_db": drop, "gain_drop_db" + PLUS_MINUS: margin}
        for name, drop, margin in zip(beams, drops, margins)
    }


def _excess(figures: dict[str, Array], efficiency: str) -> Array:
    """By how much that figure is over 1, beyond its uncertainty."""
    return np.nan_to_num(figures[efficiency] - 1 - np.fmax(figures[efficiency + PLUS_MINUS], _LEAST_EXCESS))
