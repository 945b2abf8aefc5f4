"""The options that state the instruments' errors. Any of them asks for error bars."""

from typing import Any

from nfff_core.model.kinds import Choice, Count, Number, OrWord
from nfff_core.model.options import Option, Settings
from nfff_core.model.terms import BUDGET_LEVEL, ENTERED_TERMS, ERROR_BARS, STATED_ERRORS, ErrorLevel

_UNSET = "not assessed"

SNR = Option[Any](
    "snr",
    OrWord(Number(0, 200, "dB"), "auto"),
    None,
    "SNR",
    "The strongest sample over the noise; auto finds it from the residual.",
    ERROR_BARS,
    _UNSET,
)
AMPLITUDE_ERROR = Option[float | None](
    "amplitude_error",
    Number(0, 3, "dB"),
    None,
    "Amplitude error",
    "The standard deviation of each reading's level.",
    ERROR_BARS,
    _UNSET,
)
PHASE_ERROR = Option[float | None](
    "phase_error",
    Number(0, 180, "°"),
    None,
    "Phase error",
    "The standard deviation of each reading's phase.",
    ERROR_BARS,
    _UNSET,
)
POSITION_ERROR = Option[float | None](
    "position_error",
    Number(0, 1e3, "m"),
    None,
    "Position error",
    "The standard deviation of the probe's position, on each axis.",
    ERROR_BARS,
    _UNSET,
)
PROBE_ERROR = Option[float | None](
    "probe_error",
    ErrorLevel(),
    None,
    "Probe pattern error",
    "The error of the probe's pattern: up to 3 for plus or minus that, or a level such as -40.",
    ERROR_BARS,
    _UNSET,
)
POLARIZATION_ERROR = Option[float | None](
    "polarization_error",
    ErrorLevel(),
    None,
    "Probe cross-polar",
    "The level of the probe's unknown cross-polar part, such as -40.",
    ERROR_BARS,
    _UNSET,
)
ALIGNMENT_ERROR = Option[float | None](
    "alignment_error",
    Number(0, 20, "°"),
    None,
    "Probe alignment",
    "The standard deviation of the probe's mounting about each axis.",
    ERROR_BARS,
    _UNSET,
)
NOISE_MODEL = Option(
    "noise_model",
    Choice(("additive", "magnitude")),
    "additive",
    "Noise model",
    "How the SNR becomes an error of each reading; magnitude is Qureshi's eq. 15.",
    ERROR_BARS,
    needs=("snr",),
)
REALIZATIONS = Option[int | None](
    "realizations",
    Count(1, 1000),
    None,
    "Realisations",
    "How many draws the random errors share.",
    ERROR_BARS,
    "24, or down to 8 where each is slow",
    needs=STATED_ERRORS,
)
STATED = (
    *(SNR, AMPLITUDE_ERROR, PHASE_ERROR, POSITION_ERROR),
    *(PROBE_ERROR, POLARIZATION_ERROR, ALIGNMENT_ERROR, ENTERED_TERMS),
)
ERROR_OPTIONS = (*STATED, NOISE_MODEL, BUDGET_LEVEL, REALIZATIONS)


def asks_for_errors(settings: Settings) -> bool:
    """Whether the `settings` state any error, so that the result gets error bars."""
    return bool(settings.changed(STATED))
