"""Options that several commands share."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from nfff_core.errors import InputError

PROBE_HELP = (
    "dipole (default), huygens, WR90, rectangular:AxB, circular:D, or a file with a pattern, a solution or dipoles. "
    "Repeat it with CHANNEL= for a probe on each channel."
)


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


RoundedCylinder = Annotated[
    str | None, option("H,A", "The antenna's body: a cylinder's height without its caps, and radius.")
]
Ellipsoid = Annotated[str | None, option("H,A", "Or an ellipsoid's height and radius.")]
DoubleBowl = Annotated[
    str | None, option("A,C1,C2", "Or the radius of two bowls, and the depth of the upper and the lower.")
]
Bandwidth = Annotated[float | None, option("X", "The factor chi'. Default: what each curve's size needs.")]
Oversampling = Annotated[float | None, option("X", "The factor chi. Default 1.2.")]


def probe_option(texts: list[str] | None) -> str | dict[str, str] | None:
    if not texts:
        return None
    named = [None if Path(text).is_file() else re.fullmatch(r"(\w+)=(.+)", text) for text in texts]
    if len(texts) > 1 and not all(named):
        raise InputError("With several probes, name each one's channel, as in --probe etheta=a.csv --probe ephi=b.csv.")
    return {match[1].lower(): match[2] for match in named if match} or texts[0]


def probe_files(probe: str | dict[str, str] | None) -> list[Path]:
    return [Path(text) for text in (probe.values() if isinstance(probe, dict) else [probe]) if text]
