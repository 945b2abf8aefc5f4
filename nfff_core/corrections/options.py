"""The options that correct for the range. This module imports no NumPy, so that the command can print its help at once."""

from typing import Any

from nfff_core.model import units
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.model.kinds import Kind, Number
from nfff_core.model.options import Option

RANGE = "Range faults and the room"
_LONGEST_DELAY = 1e-3
"""The longest delay of a gate, in seconds. A longer delay was typed without its unit."""


class _Corrections(Kind):
    """The word auto, or some of the registered faults' names, which are kept in the registry's order."""

    @property
    def placeholder(self) -> str:
        return "auto|NAME,..."

    def checked(self, name: str, value: Any) -> Any:
        # Imported here for the start-up time: the faults need NumPy, and the command's help does not.
        from nfff_core.corrections.faults import NAMES

        if isinstance(value, str):
            value = value.split(",")
        listed = value if isinstance(value, list | tuple) else [value]
        words = [str(word).strip().lower() for word in listed]
        if words == ["auto"]:
            return "auto"
        if words in (["off"], []):
            return None
        unknown = [word for word in words if word not in NAMES]
        if unknown:
            raise InputError(f"There is no correction '{unknown[0][:40]}'. Give auto, or some of {', '.join(NAMES)}.")
        return tuple(word for word in NAMES if word in words)


class _Gate(Kind):
    """The word auto, or the first and last delay in seconds."""

    unit = "s"

    @property
    def placeholder(self) -> str:
        return "auto|START,STOP"

    def checked(self, name: str, value: Any) -> Any:
        if isinstance(value, str):
            value = self.parsed(value, name)
        if isinstance(value, str):
            return value
        if not hasattr(value, "__len__") or len(value) != 2:
            raise InputError(f"{name} must be auto, or the first and last delay to keep, as in 2ns,9ns.")
        start, stop = (
            checked_number(f"{name}, in seconds,", delay, -_LONGEST_DELAY, _LONGEST_DELAY) for delay in value
        )
        if start >= stop:
            raise InputError(f"{name} starts at {start * 1e9:g} ns, and has to stop later than that.")
        return start, stop

    def parsed(self, text: Any, label: str) -> Any:
        return "auto" if text.strip().lower() == "auto" else units.numbers(text, label, units.TIME)


CORRECT = Option[Any](
    "correct",
    _Corrections(),
    None,
    "Correct",
    "Faults of the range to fit and remove: outliers, drift, leakage, backlash, alignment, reflections; auto takes those that show.",
    RANGE,
    "name them only",
)
GATE = Option[Any](
    "gate",
    _Gate(),
    None,
    "Time gate",
    "The delays to keep across a sweep, as 2ns,9ns at the scan's mean distance; auto finds the direct path.",
    RANGE,
)
GROUND = Option[float | None](
    "ground",
    Number(-1e9, 1e9, "m"),
    None,
    "Floor's height",
    "The z of a conducting floor. The pattern is then that of the antenna over it.",
    RANGE,
    "no floor",
)
