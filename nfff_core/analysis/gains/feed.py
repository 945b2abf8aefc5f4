"""The gains, powers and reflections that the user gives, at a result's frequencies."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from nfff_core.analysis.gains.frequency_table import REFERENCE_OHMS, BandValues, FrequencyTable
from nfff_core.model.basics import Array
from nfff_core.model.beams import abridged_list, beam_names, matching_beam
from nfff_core.model.checks import checked_number, flag
from nfff_core.model.errors import InputError
from nfff_core.model.powers import stated_powers

REFLECTIONS = ("reflection", "standard_reflection", "source_reflection")
_MOST_REFLECTION = 0.999999
"""A magnitude just below 1, at which a port still accepts some power."""
_LIMITS = {
    "accepted_power": (1e-300, np.inf),
    "incident_power": (1e-300, np.inf),
    "efficiency": (1e-300, 1),
    "probe_gain": (-200, 100),
    "standard_gain": (-200, 100),
    "standard_gain_plus_minus": (0, 100),
}
"""The least and the greatest value of each real option."""
_ROUTES = ("accepted_power", "incident_power", "efficiency", "standard_gain")
"""The options that each lead to a gain."""


@dataclass(frozen=True)
class Feed:
    """The options of `nfff.figures` that calibrate a gain, which are described there.

    Each is None, a number, a number for each frequency or a table; or any of those by beam.
    """

    accepted_power: Any = None
    incident_power: Any = None
    efficiency: Any = None
    reflection: Any = None
    probe_gain: Any = None
    standard_gain: Any = None
    standard_reflection: Any = None
    source_reflection: Any = None
    standard_gain_plus_minus: Any = None

    @classmethod
    def checked(cls, keywords: Mapping[str, Any], has_standard: bool) -> Self:
        """The feed with these `keywords`, or an `InputError` for a keyword that is unknown, or that contradicts or lacks another."""
        if unknown := set(keywords) - {option.name for option in fields(cls)}:
            raise InputError(f"There is no option '{next(iter(unknown))}' for the figures.")
        feed = cls(**keywords)
        routes = feed._routes
        # Beside a standard a power leads to no second gain. It turns the first one into watts.
        if len(routes) > 1 and not (routes[1] == "standard_gain" and routes[0].endswith("_power")):
            raise InputError(f"The gain follows from {flag(routes[0])} or from {flag(routes[1])}. Give one of them.")
        if has_standard != (feed.standard_gain is not None) or (
            feed.standard_gain_plus_minus is not None and not has_standard
        ):
            raise InputError(
                "Gain by comparison needs both the horn's measurement, --standard, and its gain in dBi, --standard-gain."
            )
        if has_standard and feed.accepted_power is not None and feed.reflection is None:
            raise InputError(
                "A standard horn gives the realised gain, which refers to the incident power. Give --incident-power in "
                "place of --accepted-power, or add the antenna's --reflection."
            )
        return feed

    @property
    def _routes(self) -> list[str]:
        return [name for name in _ROUTES if getattr(self, name) is not None]

    def or_stated_by(self, pattern: xr.Dataset) -> Self:
        """This feed with the powers that a pattern's file states at all its frequencies. Options win."""
        _, accepted, incident = np.transpose(stated_powers(pattern))
        has_accepted, has_incident = np.isfinite(accepted).all(), np.isfinite(incident).all()
        if self._routes or not (has_accepted or has_incident):
            return self
        if has_accepted and has_incident and self.reflection is None:
            reflection = np.sqrt(1 - accepted / np.maximum(accepted, incident))
            return replace(self, accepted_power=accepted, reflection=reflection.clip(0, _MOST_REFLECTION))
        return replace(self, accepted_power=accepted) if has_accepted else replace(self, incident_power=incident)

    def at(self, frequency: Array, beam: str, beams: list[str]) -> dict[str, BandValues]:
        """Each option's values at the frequencies, by its name, for one `beam` among all `beams`."""
        return {option.name: self._sampled(option.name, frequency, beam, beams) for option in fields(self)}

    def _sampled(self, name: str, frequency: Array, beam: str, beams: list[str]) -> BandValues:
        """The checked values of the option of that `name` for one `beam`; NaN if it was not given."""
        if (value := _of_beam(flag(name), getattr(self, name), beam)) is None:
            return BandValues(np.full(frequency.size, np.nan))
        if (table := FrequencyTable.of(flag(name), value)) is None:
            sampled = BandValues(_listed_values(name, value, frequency.size))
        else:
            ports = beams if name == "reflection" else []
            sampled = table.of_port(beam, ports).at(frequency, is_reflection=name in REFLECTIONS)
            if table.stated_ohms != REFERENCE_OHMS and self.source_reflection is None:
                sampled = sampled._replace(warnings=(*sampled.warnings, _other_impedance(table)))
        if name in REFLECTIONS:
            return sampled._replace(values=_checked_reflections(name, sampled.values))
        checked = [checked_number(flag(name), number, *_LIMITS[name]) for number in sampled.values.tolist()]
        return sampled._replace(values=np.array(checked))


def flags_lacking_for(figure: str, given: Collection[str]) -> str:
    """The flags that a scan needs beside the `given` options for that `figure` to be defined and calibrated; empty if none."""
    has_realized = any(name in given for name in ("standard_gain", "incident_power"))
    has_gain = any(name in given for name in ("accepted_power", "efficiency"))
    if figure in ("gain_dbi", "radiation_efficiency", "realized_gain_dbi", "total_efficiency"):
        if not (has_gain or has_realized):
            return "--standard with --standard-gain, a power such as --incident-power, or --efficiency"
        is_direct = has_gain if figure in ("gain_dbi", "radiation_efficiency") else has_realized
        return "" if is_direct or "reflection" in given else "--reflection"
    is_absolute = any(name in given for name in ("probe_gain", "incident_power", "accepted_power"))
    if figure.endswith(("_w", "_dbm")) and not is_absolute:
        return "--incident-power, --accepted-power or --probe-gain"
    return ""


def _of_beam(label: str, value: Any, beam: str) -> Any:
    """A `beam`'s entry in a dictionary by beam or in an array on `beam`; any other `value` serves all beams."""
    is_dictionary = isinstance(value, Mapping)
    names = [str(name) for name in value] if is_dictionary else beam_names(value)
    if names and beam not in names:
        remedy = f"Add the beam '{beam}'." if beam else "This result has no beams, so give the values of one."
        raise InputError(f"{label} is given for the beams {abridged_list(names)}. {remedy}")
    return dict(zip(names, value.values())).get(beam) if is_dictionary else matching_beam(value, beam)


def _listed_values(name: str, value: Any, count: int) -> Array:
    """A number for each of `count` frequencies, from a single number or a list."""
    values = np.ravel(value)
    if values.size not in (1, count):
        raise InputError(
            f"{flag(name)} has {values.size} values. Give one, or one for each of the {count} frequencies."
        )
    return np.resize(values, count)


def _checked_reflections(name: str, values: Array) -> Array:
    """The reflection coefficients, or an `InputError` for a negative magnitude or an active port."""
    if values.dtype.kind in "iuf" and (values < 0).any():
        raise InputError(
            f"{flag(name)} must be a number at least 0 and below 1, not {values.min():g}, since a real number is a magnitude. "
            f"For a level in dB give {10 ** (values.min() / 20):.4g}; for a phase of 180 degrees give a complex number."
        )
    is_complex = values.dtype.kind == "c"
    for size in (np.abs(values) if is_complex else values).tolist():
        checked_number(f"The magnitude of {flag(name)}" if is_complex else flag(name), size, 0, _MOST_REFLECTION)
    return values if is_complex else values.astype(float)


def _other_impedance(table: FrequencyTable) -> str:
    """The warning on a `table` that was converted from another reference impedance."""
    ohms = table.stated_ohms
    return (
        f"{table.name} refers to {ohms:g} ohm and was converted to {REFERENCE_OHMS:g} ohm, which the realised gain refers to "
        f"and the source is taken to have. If the source has {ohms:g} ohm, give --source-reflection "
        f"{(ohms - REFERENCE_OHMS) / (ohms + REFERENCE_OHMS):.4g}+0j, and else 0."
    )
