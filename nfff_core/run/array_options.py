"""The options of an array's calibration, each declared once. This module imports no NumPy."""

from typing import Any

from nfff_core.model.kinds import Choice, Count, Files, Kind, Number
from nfff_core.model.options import Option
from nfff_core.model.units import LENGTH

CALIBRATING = "Array calibration"


def _with_layout(name: str, kind: Kind, label: str, about: str, unset: str) -> Option[Any]:
    return Option(name, kind, None, label, about, CALIBRATING, unset, needs=("layout",))


# fmt: off
LAYOUT = Option[Any]("layout", Files(), None, "Element layout",
                     "A table of the elements' x, y and any z in the pattern's axes, with any names in a column element.", CALIBRATING)
LAYOUT_UNIT = _with_layout("layout_unit", Choice(tuple(LENGTH)), "Layout's unit",
                           "For a layout whose headings name no unit.", "metres")
COMMANDED = _with_layout("commanded", Files(), "Commanded weights",
                         "A table of each beam's weights, as with the columns beam, element, amplitude_db and phase_deg.",
                         "1 for every element")
EMBEDDED = _with_layout("embedded", Files(repeated=True), "Embedded patterns",
                        "Simulated patterns of the elements in the array: a beam or a file for each, or a folder or zip of those.",
                        "fitted to the beams")
PHASE_BITS = _with_layout("phase_bits", Count(1, 16), "Phase shifter's bits",
                          "Round the corrections' phases to steps of 360° over 2 to this power.", "not rounded")
ATTENUATOR_STEP = _with_layout("attenuator_step", Number(0.001, 10, "dB"), "Attenuator's step",
                               "Round the corrections' amplitudes to attenuations in such steps.", "not rounded")
# fmt: on
ARRAY = (LAYOUT, LAYOUT_UNIT, COMMANDED, EMBEDDED, PHASE_BITS, ATTENUATOR_STEP)
"""The options of an array's calibration, whose names are the keywords of `run.elements.calibration_of`."""
