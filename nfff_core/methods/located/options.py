"""Whether to look for the antenna."""

from nfff_core.methods.options import (
    ECHO,
    HOLDOUT,
    MAX_ITERATIONS,
    MODES,
    POSITIONS,
    REGULARIZATION,
    SOLVER,
    TOLERANCE,
    TRANSFORMATION,
)
from nfff_core.methods.registry import METHOD
from nfff_core.model.kinds import Choice
from nfff_core.model.options import Option, Settings

LOCATE = Option(
    "locate",
    Choice(("auto", "off")),
    "auto",
    "Locate the antenna",
    "Auto finds where the antenna is, and uses that to fill gaps, reach past the scan's edge and reject noise; off, or "
    "a named modal method, gives the plain fit of modes.",
    TRANSFORMATION,
)
_PLAIN = (LOCATE, METHOD, MODES, SOLVER, REGULARIZATION, TOLERANCE, MAX_ITERATIONS, POSITIONS, ECHO)
"""Whoever sets one of these asks for one particular fit of modes."""


def locates(settings: Settings) -> bool:
    return not settings.changed(_PLAIN) and settings[HOLDOUT] > 0
