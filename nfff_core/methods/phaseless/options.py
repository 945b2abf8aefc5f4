"""The options of phase retrieval."""

from typing import Any

from nfff_core.model.kinds import Choice, Count, Files
from nfff_core.model.options import Option

_TOPIC = "Without phase"

PHASE_REFERENCE = Option(
    "phase_reference",
    Choice(("auto", "none", "point", "channel", "surface", "all")),
    "auto",
    "Phase reference",
    "Which readings share a phase: as the scan says, none, those of each point, channel or surface, or all.",
    _TOPIC,
)
RETRIEVAL = Option(
    "retrieval",
    Choice(("search", "nlcg")),
    "search",
    "Retrieval",
    "How missing phases are found: by a search that leaves local minima, or by Eibert's nonlinear conjugate gradients.",
    _TOPIC,
)
STARTS = Option[int | None](
    "starts",
    Count(1, 200),
    None,
    "Starts",
    "The independent starts of the phase retrieval.",
    _TOPIC,
    "8, and up to 24 until two agree",
)
START = Option[Any](
    "start",
    Files(),
    None,
    "Pattern to start from",
    "An approximate pattern or solution, as one of those starts.",
    _TOPIC,
)
"""By the time a method reads this option, its file has been opened as a pattern."""
RETRIEVAL_OPTIONS = (RETRIEVAL, STARTS, START)
