"""The powers that a pattern's file states, from which its gain and realised gain follow.

They are kept in the attribute `powers`, a line for each frequency, as in "1000000000.0 Hz radiated 0.2 W accepted 0.4 W".
A pattern that was read from gains is scaled to 1 W, and the attribute `one_watt` names that power.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

POWERS = "powers"
"""The name of the pattern's attribute that holds the powers."""
_SAME_FREQUENCY = 1e-6
"""Frequencies that differ by less than this share are the same. A spreadsheet may have rounded a file's."""
_NUMBER = r"(\d+\.?\d*(?:e[-+]?\d+)?)"


class Powers(NamedTuple):
    """The powers in watts at one frequency, for the field as the pattern holds it; NaN where not known."""

    radiated: float = np.nan
    accepted: float = np.nan
    """The power that enters the antenna. The gain refers to it."""
    incident: float = np.nan
    """The power that is offered to its port, which CST calls stimulated. The realised gain refers to it."""


def powers_attribute(by_frequency: Mapping[float, Powers]) -> dict[str, str]:
    """The attribute for those frequencies in hertz; empty if no power is known. A power that is not above zero is unknown."""
    lines = {
        float(hertz): [f"{name} {float(watts)!r} W" for name, watts in powers._asdict().items() if 0 < watts < np.inf]
        for hertz, powers in by_frequency.items()
    }
    text = "\n".join(f"{hertz!r} Hz {' '.join(statements)}" for hertz, statements in lines.items() if statements)
    return {POWERS: text} if text else {}


def stated_powers(pattern: xr.Dataset) -> list[Powers]:
    """The powers that the pattern's attributes state, for each of its frequencies."""
    one_watt = {name: 1.0 for name in Powers._fields if pattern.attrs.get("one_watt") == f"{name}_power"}
    by_frequency = {
        float(hertz): {
            name: float(watts) for name, watts in re.findall(rf"({'|'.join(Powers._fields)}) {_NUMBER} W", line)
        }
        for hertz, line in re.findall(rf"^{_NUMBER} Hz (.*)", str(pattern.attrs.get(POWERS, "")), re.MULTILINE)
    }
    stated = np.array(list(by_frequency))
    powers = []
    for hertz in np.ravel(pattern.frequency):
        nearest = stated[np.abs(stated - hertz).argmin()] if stated.size else np.inf
        is_stated = abs(nearest - hertz) <= _SAME_FREQUENCY * hertz
        watts_by_name = by_frequency[nearest] if is_stated else {}
        powers.append(Powers(**(one_watt | watts_by_name)))
    return powers
