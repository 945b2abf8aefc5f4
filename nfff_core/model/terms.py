"""The terms of an error budget, after Newell (1988), and the two options that a saved budget is read with."""

from typing import Any

from nfff_core.model import units
from nfff_core.model.errors import InputError
from nfff_core.model.kinds import Kind, Number
from nfff_core.model.options import Option

TERMS = {
    "noise": "Receiver noise",
    "amplitude": "Random amplitude error",
    "phase": "Random phase error",
    "position": "Probe position",
    "probe-pattern": "Probe pattern",
    "probe-polarization": "Probe polarisation",
    "probe-alignment": "Probe alignment",
    "regularization": "Regularisation",
    "truncation": "Scan truncation",
    "modes": "Mode truncation",
    "aliasing": "Aliasing and other misfit",
    "probe-gain": "Probe gain",
    "normalization": "Normalisation",
    "mismatch": "Impedance mismatch",
    "antenna-alignment": "Antenna alignment",
    "reflections": "Probe-antenna reflections",
    "nonlinearity": "Receiver non-linearity",
    "cable": "Cable and rotary-joint phase",
    "drift": "Drift",
    "room": "Room scattering",
    "leakage": "Leakage and crosstalk",
}
"""Each term's name, as it is typed, and its label."""
OF_THE_SCALE = ("probe-gain", "normalization", "mismatch")
"""The terms that multiply the entire pattern, and so change a gain but no ratio."""
MOST_RIPPLE_DB = 3
"""An error of up to this many dB is read as plus or minus that."""
LEAST_LEVEL_DB = 10
"""An error of this many dB or more is read as a level below the peak. Between the two limits it could be either."""
ERROR_BARS = "Error bars"
"""The topic of the options that state errors."""
STATED_ERRORS = (
    *("snr", "amplitude_error", "phase_error", "position_error"),
    *("probe_error", "polarization_error", "alignment_error", "terms"),
)
"""The options that ask for error bars."""


class ErrorLevel(Number):
    """An error in dB: a small number for plus or minus that, or its level below the peak."""

    def __init__(self) -> None:
        super().__init__(-200, 200, "dB")

    def checked(self, name: str, value: Any) -> float:
        level = super().checked(name, value)
        if not (0 < level <= MOST_RIPPLE_DB or abs(level) >= LEAST_LEVEL_DB):
            raise InputError(
                f"{name} must be above 0 and up to {MOST_RIPPLE_DB}, for plus or minus that many dB; or a level at least "
                f"{LEAST_LEVEL_DB} dB below the peak, such as -40. It is {value!r}."
            )
        return level


class _Terms(Kind):
    """A dictionary from names in `TERMS` to an `ErrorLevel` each. It is stored as pairs."""

    unit = "dB"
    repeated = True

    @property
    def placeholder(self) -> str:
        return "NAME=DB"

    def checked(self, name: str, value: Any) -> Any:
        try:
            given = dict(value or ())
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a dictionary such as {{'leakage': -60}}, not {value!r}.") from None
        for term in given:
            if term not in TERMS:
                raise InputError(f"The budget has no term {term!r}. Its terms are {', '.join(TERMS)}.")
        return tuple((term, ErrorLevel().checked(term, level)) for term, level in given.items()) or None

    def parsed(self, text: Any, label: str) -> Any:
        return units.terms(text, label)


ENTERED_TERMS = Option[Any](
    "terms",
    _Terms(),
    default=None,
    label="Further terms",
    about="A term of the budget that you know from elsewhere, as leakage=-60 or drift=0.05.",
    topic=ERROR_BARS,
    spelling="--term",
)
BUDGET_LEVEL = Option(
    "budget_level",
    Number(-100, -1, "dB"),
    default=-30.0,
    label="Side lobe's level",
    about="The budget is given at the peak, and at a side lobe of this level.",
    topic=ERROR_BARS,
    needs=STATED_ERRORS,
)
