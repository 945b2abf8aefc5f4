"""Whether to look for the antenna."""

from typing import Any

from nfff_core.methods.options import (
    ECHO,
    HOLDOUT,
    MODES,
    POSITIONS,
    REGULARIZATION,
    SOLVER,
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
_OF_THE_MODES = (MODES, SOLVER, REGULARIZATION, POSITIONS, ECHO)
"""Whoever sets one of these asks for one particular fit of modes."""


def may_locate(settings: Settings) -> bool:
    """Whether neither `--locate off` nor a named method rules it out."""
    return not settings.changed((LOCATE, METHOD))


def asking_for_modes(settings: Settings) -> Option[Any] | None:
    """An option that is set and has no meaning for the posterior."""
    return next(iter(settings.changed(_OF_THE_MODES)), None if settings[HOLDOUT] else HOLDOUT)
