"""The options that say what a file does not. Every command that opens a file has them."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from nfff_core.cli.options import Command, option, with_options
from nfff_core.cli.starting import importing
from nfff_core.model.units import FREQUENCY, LENGTH, numbers, quantity

_OPTIONS = {
    "frequency": (
        "F[,F...]",
        "The frequency, as 2.4GHz, if the file lacks it. If the file has several, this picks among them.",
    ),
    "time_convention": (
        "+jwt|-iwt",
        "That of the file. The wrong one mirrors the pattern. Default +jwt, as in network analysers.",
    ),
    "columns": (
        "ROLE=COLUMN,...",
        "Which column is which, by name or number: x_mm=2,ex_db=Amp. Or all roles in order.",
    ),
    "angle_unit": ("deg|rad", "For angles and phases that have no unit."),
    "block": ("N", "The block or sheet to read, of several."),
    "length_unit": ("m|cm|mm|um|in", "For lengths that have no unit."),
    "distance": ("L", "The probe's z, rho or r, where the file lacks it."),
    "surface": ("planar|spherical", "The surface on which a TICRA near-field cut lies."),
    "polarization": (
        "[LABEL=]NAME,...",
        "x, y, z, theta or phi: for each file, or each label of a polarisation column.",
    ),
    "pairs": ("re,im|db,deg|mag,deg", "What two columns hold that are headed by a frequency alone."),
    "dimensions": ("NAME,NAME", "The vectors along the axes of a MATLAB array, as y,x."),
    "axis": ("AXIS", "The file's axis that the antenna looks along, such as y or -z. It becomes +z."),
    "field_axes": ("A,B,C", "The field components along the positions' x, y and z, as x,-z,y."),
    "parameter": ("S21[,S31]", "The S-parameter that holds the readings, or one for each --polarization. Default S21."),
    "names": ("PATTERN", "How Touchstone files' names give their positions, as scan_{x_mm}_{y_mm}."),
    "steps": (
        "AXIS=STEP,...",
        "The grid of readings with no positions, fastest axis first: x=21*12mm,y=21*12mm[,serpentine].",
    ),
    "mapping": ("FILE.json", "Saved options for reading; those given here win."),
    "save_mapping": ("FILE.json", "Save the options for reading, for the next file from this range."),
}
FOR_PATTERNS = ("frequency", "time_convention", "columns", "angle_unit", "block", "polarization", "steps", "mapping")


@dataclass(frozen=True)
class Reading:
    mapping: Any
    saved: Path | None
    """The file that the options came from."""
    target: Path | None

    def save(self) -> None:
        """Once the options have proved to work."""
        from nfff_core.formats import write_mapping

        if self.target is not None:
            write_mapping(self.target, **self.mapping.given())


def reads_files(*names: str) -> Callable[[Command], Command]:
    """Give a command the options `names`, by default all, in place of its parameter `reading`."""
    options = {name: _annotation(name) for name in names or _OPTIONS}
    return with_options("reading", options, lambda given: _reading(dict.fromkeys(_OPTIONS) | given))


def _annotation(name: str) -> Any:
    flags = [f"--{name.replace('_', '-')}", *(["--polarisation"] if name == "polarization" else [])]
    kind: Any = int | None if name == "block" else str | None
    return Annotated[kind, option(*_OPTIONS[name], *flags, topic="Saying what a file does not")]


def _reading(given: dict[str, Any]) -> Reading:
    with importing():
        from nfff_core.formats import Mapping
        from nfff_core.formats.files import check_target

    saved, target = (None if (text := given.pop(name)) is None else Path(text) for name in ("mapping", "save_mapping"))
    if target is not None:
        check_target(target, [".json"])
    given["frequency"] = numbers(given["frequency"], "--frequency", FREQUENCY)
    given["distance"] = quantity(given["distance"], LENGTH, "--distance")
    return Reading(Mapping.of(saved, **given), saved, target)
