"""The options that end the following of a scan. This module imports no NumPy."""

from nfff_core.model.checks import TINY
from nfff_core.model.errors import InputError
from nfff_core.model.kinds import Number
from nfff_core.model.options import Option

FOLLOWING = "Following a scan while it is measured"
# fmt: off
UNTIL = Option[float | None]("until", Number(-200, -1, "dB"), None, "Level to reach",
                             "The estimated error, as -40, at which the scan is good enough.", FOLLOWING)
STALL = Option[float | None]("stall", Number(TINY, 1e9, "s"), None, "Stall after",
                             "How long the file may go without a new row.", FOLLOWING, "60, or five times its longest pause")
# fmt: on
LIMITS = (UNTIL, STALL)


def require_following(follow: bool, until: float | None, stall: float | None) -> None:
    """Refuse an option that would have no effect."""
    for option, value in zip(LIMITS, (until, stall)):
        if value is not None and not follow:
            raise InputError(
                f"{option.flag} is for a file that is still being written. Add --follow, or leave out {option.flag}."
            )
