"""From a pattern's level to watts and to gain."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from nfff_core.model.assessment import assessments_of, summed_up
from nfff_core.model.basics import IMPEDANCE, SPEED_OF_LIGHT, Array, power_db
from nfff_core.model.checks import checked_number, flag
from nfff_core.model.errors import InputError
from nfff_core.model.powers import stated_powers

_LIMITS = {
    "accepted_power": (1e-300, np.inf),
    "incident_power": (1e-300, np.inf),
    "efficiency": (1e-300, 1),
    "reflection": (0, 0.999999),
    "probe_gain": (-200, 100),
    "standard_gain": (-200, 100),
    "standard_reflection": (0, 0.999999),
}


@dataclass(frozen=True)
class Feed:
    """Each is described in `figures`, and is None, one number, or one for each frequency."""

    accepted_power: Any = None
    incident_power: Any = None
    efficiency: Any = None
    reflection: Any = None
    probe_gain: Any = None
    standard_gain: Any = None
    standard_reflection: Any = None

    @property
    def _routes(self) -> list[str]:
        """Those that are given, of the options that each lead to a gain."""
        names = ("accepted_power", "incident_power", "efficiency", "standard_gain")
        return [name for name in names if getattr(self, name) is not None]

    def or_stated_by(self, pattern: xr.Dataset) -> Self:
        """With the powers that a pattern's file states at all its frequencies. Options win."""
        _, accepted, incident = np.transpose(stated_powers(pattern))
        has_accepted, has_incident = np.isfinite(accepted).all(), np.isfinite(incident).all()
        if self._routes or not (has_accepted or has_incident):
            return self
        if has_accepted and has_incident and self.reflection is None:
            reflection = np.sqrt(1 - accepted / np.maximum(accepted, incident))
            return replace(self, accepted_power=accepted, reflection=reflection.clip(*_LIMITS["reflection"]))
        return replace(self, accepted_power=accepted) if has_accepted else replace(self, incident_power=incident)

    def levels(self, frequency: Array, peak: Array, total: Array, standard_peak: Array | None) -> dict[str, Array]:
        """From |E|^2 at the peak, its integral over the sphere and |E|^2 at a standard horn's peak, on frequency."""
        given = {item.name: self._values(item.name, frequency.size) for item in fields(self)}
        routes = self._routes
        if len(routes) > 1:
            raise InputError(f"The gain follows from {flag(routes[0])} or from {flag(routes[1])}. Give one of them.")
        if (standard_peak is None) != (self.standard_gain is None):
            raise InputError(
                "Gain by comparison needs both the horn's measurement, --standard, and its gain in dBi, --standard-gain."
            )
        watts = np.full(frequency.size, 1 / (2 * IMPEDANCE))
        if self.probe_gain is not None:
            watts = 4 * np.pi * (frequency / SPEED_OF_LIGHT) ** 2 / 10 ** (given["probe_gain"] / 10)
        eirp, matched = 4 * np.pi * watts * peak, 1 - given["reflection"] ** 2
        gain = np.fmin(eirp / given["accepted_power"], 4 * np.pi * peak / total * given["efficiency"])
        realized = eirp / given["incident_power"]
        if standard_peak is not None:
            horn = 10 ** (given["standard_gain"] / 10) * (1 - np.nan_to_num(given["standard_reflection"]) ** 2)
            realized = horn * peak / standard_peak
        return {
            "radiated_power_w": watts * total,
            "eirp_w": eirp,
            "eirp_dbm": power_db(eirp) + 30,
            "gain_dbi": power_db(np.fmin(gain, realized / matched)),
            "realized_gain_dbi": power_db(np.fmin(realized, gain * matched)),
        }

    def _values(self, name: str, count: int) -> Array:
        value = getattr(self, name)
        if value is None:
            return np.full(count, np.nan)
        values = np.ravel(value)
        if values.size not in (1, count):
            raise InputError(
                f"{flag(name)} has {values.size} values. Give one, or one for each of the {count} frequencies."
            )
        values = np.abs(values) if values.dtype.kind == "c" and "reflection" in name else values
        return np.resize([checked_number(flag(name), one, *_LIMITS[name]) for one in values.tolist()], count)


def probe_of(pattern: xr.Dataset) -> str:
    """The probe that a pattern was corrected for, without what was assumed about it; empty if its file does not say."""
    return assessments_of(pattern)[0].probe.partition(" (")[0]


def comparison_doubts(tested: xr.Dataset, standard: xr.Dataset) -> list[str]:
    """The `standard` horn's own warnings, and one if it had another probe correction than the `tested` antenna.

    A probe's pattern scales the whole result, and that scale only cancels if both were corrected alike.
    """
    doubts = [f"The standard horn: {text}" for text in summed_up(standard, "warnings").splitlines()]
    of_tested, of_horn = probe_of(tested), probe_of(standard)
    if of_tested and of_horn and of_tested != of_horn:
        doubts.append(
            f"The antenna was corrected for the probe {of_tested} and the standard horn for {of_horn}, so the gain may be "
            "wrong by tenths of a dB or more. Transform both with the same --probe."
        )
    return doubts
