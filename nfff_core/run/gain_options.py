"""The options that turn a pattern into a gain: the standard horn, the powers and the reflections. It imports no NumPy."""

from typing import Any

from nfff_core.model.kinds import ByFrequency, Files, Kind, Probes, Reflections, Series
from nfff_core.model.options import Option

GAIN = "Gain"


def _gain(name: str, kind: Kind, label: str, about: str, unset: str = "not known") -> Option[Any]:
    return Option(name, kind, None, label, about, GAIN, unset)


# fmt: off
STANDARD = _gain("standard", Files(), "Standard horn", "A standard horn's scan, pattern or solution, from the same set-up.", "none")
STANDARD_PROBE = _gain("standard_probe", Probes(), "Standard horn's probe", "The probe of that horn's scan.", "the antenna's")
STANDARD_GAIN = _gain("standard_gain", ByFrequency("DBI", "dBi"), "Standard horn's gain",
                      "The gain of that horn, or its calibration table.", "none")
OF_THE_ANTENNA = (
    _gain("probe_gain", ByFrequency("DBI", "dBi"), "Probe gain",
          "The probe's gain or its table, if the readings are S21 or root watts.", "readings are V/m"),
    _gain("incident_power", Series("W", "W"), "Incident power", "The power that the source gives to a matched load; 1 for S21."),
    _gain("accepted_power", Series("W", "W"), "Accepted power", "The power that the antenna accepts."),
    _gain("efficiency", Series("X"), "Efficiency", "Radiated over accepted power, from 0 to 1."),
    _gain("reflection", Reflections(), "Antenna's reflection",
          "As 0.2, -14dB, 0.1+0.2j or 0.2@30, or a Touchstone file. It links gain and realised gain."),
    _gain("source_reflection", Reflections(), "Source's reflection",
          "The reflection coefficient of the range's port that the antennas are connected to.", "0"),
)
OF_THE_STANDARD = (
    STANDARD_GAIN,
    _gain("standard_gain_plus_minus", Series("DB", "dB"), "Certificate's uncertainty",
          "That of the horn's gain, at 95 %.", "from its table"),
    _gain("standard_reflection", Reflections(), "Standard horn's reflection", "That horn's reflection coefficient.", "0"),
)
FEED = (*OF_THE_ANTENNA, *OF_THE_STANDARD)
"""The options of the feed. Each takes one number or a number for each frequency, and some a table's file in their place."""
# fmt: on
