"""Options that several commands share."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from nfff_core.errors import InputError

PROBE_HELP = (
    "dipole (default), huygens, WR90, rectangular:AxB, circular:D, or a file with a pattern, a solution or dipoles. "
    "Repeat it with CHANNEL= for a probe on each channel."
)


Command = Callable[..., None]


def option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, show_default=False)


def with_options(
    parameter: str, options: dict[str, Any], build: Callable[[dict[str, Any]], Any]
) -> Callable[[Command], Command]:
    """Give a command `options`, as annotations by name, in place of a `parameter` that is built from their values."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            built = build({name: arguments.pop(name) for name in options})
            command(**{parameter: built}, **arguments)

        every = [one for name, one in inspect.signature(command).parameters.items() if name != parameter]
        every += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in options.items()
        ]
        run.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
        run.__annotations__ = {one.name: one.annotation for one in every}
        return run

    return decorate


Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print warnings only.")]
Scheduler = Annotated[str | None, option("ADDRESS", "A Dask scheduler to work on, as tcp://HOST:8786.")]
Workers = Annotated[int | None, option("N", "How many of this machine's cores to use. Default: all.")]
Terms = Annotated[
    list[str] | None, option("NAME=DB", "A further term of the budget, as leakage=-60 or drift=0.05.", "--term")
]
BudgetLevel = Annotated[str | None, option("DB", "Of the side lobe in the budget. Default -30.")]
RoundedCylinder = Annotated[
    str | None, option("H,A", "The antenna's body: a cylinder's height without its caps, and radius.")
]
Ellipsoid = Annotated[str | None, option("H,A", "Or an ellipsoid's height and radius.")]
DoubleBowl = Annotated[
    str | None, option("A,C1,C2", "Or the radius of two bowls, and the depth of the upper and the lower.")
]
Bandwidth = Annotated[str | None, option("X", "The factor chi'. Default: what each curve's size needs.")]
Oversampling = Annotated[str | None, option("X", "The factor chi. Default 1.2.")]


def probe_option(texts: list[str] | None) -> str | dict[str, str] | None:
    if not texts:
        return None
    named = [None if Path(text).is_file() else re.fullmatch(r"(\w+)=(.+)", text) for text in texts]
    if len(texts) > 1 and not all(named):
        raise InputError("With several probes, name each one's channel, as in --probe etheta=a.csv --probe ephi=b.csv.")
    return {match[1].lower(): match[2] for match in named if match} or texts[0]


def probe_files(probe: str | dict[str, str] | None) -> list[Path]:
    return [Path(text) for text in (probe.values() if isinstance(probe, dict) else [probe]) if text]
