"""The options that decide whether the antenna is located."""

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
    "a named modal method, gives the fit of modes alone.",
    TRANSFORMATION,
)
_MODAL_ONLY = (MODES, SOLVER, REGULARIZATION, POSITIONS, ECHO)
"""Setting any of these asks for one particular fit of modes."""


def may_locate(settings: Settings) -> bool:
    """Whether neither `--locate off` nor a named method rules out locating the antenna."""
    return not settings.changed((LOCATE, METHOD))


def modal_only_option(settings: Settings) -> Option[Any] | None:
    """The first given option that applies to a fit of modes and not to the posterior; None if there is none."""
    if given := settings.changed(_MODAL_ONLY):
        return given[0]
    return None if settings[HOLDOUT] else HOLDOUT
