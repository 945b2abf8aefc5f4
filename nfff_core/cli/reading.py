"""The options that say what a file does not. Every command that opens a file has them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nfff_core.cli.options import Command, takes
from nfff_core.cli.starting import importing
from nfff_core.jobs.options import READ, READING
from nfff_core.methods.options import TIME_CONVENTION
from nfff_core.model.kinds import Files, Words
from nfff_core.model.options import Option

_OPTIONS = (
    *(replace(option, topic=READING) if option is TIME_CONVENTION else option for option in READ),
    Option[Any]("beam", Words("NAME"), None, "Beam", "The one beam to take, of several.", READING, "all"),
    Option[Any](
        "mapping", Files(), None, "Mapping", "Saved options for reading, as .json; those given here win.", READING
    ),
    Option[Any](
        "save_mapping",
        Files(),
        None,
        "Save",
        "Save the options for reading as .json, for the next file from this range.",
        READING,
    ),
)
FOR_PATTERNS = (
    "frequency",
    "holds",
    "time_convention",
    "columns",
    "angle_unit",
    "block",
    "polarization",
    "steps",
    "beam",
    "mapping",
)
"""The options for reading that apply to a pattern or a solution."""


@dataclass(frozen=True)
class Reading:
    """A command's options for reading a file: the `mapping`, and the files that it is loaded from and saved to."""

    mapping: Any
    saved: Path | None
    """The file that the options came from."""
    target: Path | None
    """The file that --save-mapping names."""

    def save(self) -> None:
        """Write the mapping to its `target`, if it has one. A command does so once the options have proved to work."""
        from nfff_core.formats import write_mapping

        if self.target is not None:
            write_mapping(self.target, **self.mapping.given())


def reads_files(*names: str) -> Callable[[Command], Command]:
    """Give a command the options `names`, by default all, in place of its parameter `reading`."""
    return takes("reading", (option for option in _OPTIONS if not names or option.name in names), _reading)


def _reading(given: dict[str, Any]) -> Reading:
    with importing():
        from nfff_core.formats import Mapping
        from nfff_core.formats.files import check_target

    saved, target = given.pop("mapping", None), given.pop("save_mapping", None)
    if target is not None:
        check_target(target, [".json"])
    return Reading(Mapping.of(saved, **given), saved, target)
