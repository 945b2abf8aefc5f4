"""nfff convert"""

from pathlib import Path
from typing import Annotated

import typer

from nfff_core.cli.options import option
from nfff_core.cli.terminal import keep_apart
from nfff_core.units import ANGLE, FREQUENCY, lengths, quantity, turns


def command(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A pattern or a solution.")],
    target: Annotated[Path, typer.Argument(metavar="OUT", help="The pattern to write, in the format of its suffix.")],
    step: Annotated[str | None, option("DEG", "A new step in theta and phi. Default: keep the directions.")] = None,
    frequency: Annotated[str | None, option("F", "Supplies the frequency, or picks one of several.")] = None,
    origin: Annotated[str | None, option("X,Y,Z", "Refer the phase to this point.")] = None,
    rotate: Annotated[
        str | None, option("AXIS:DEG,...", "Then turn the antenna about fixed axes, as in z:30,y:90.")
    ] = None,
) -> None:
    """Save a pattern in another format, on another step, turned, or about another origin."""
    from nfff_core import formats
    from nfff_core.analysis import views
    from nfff_core.solution import Solution

    degrees, point, turn = quantity(step, ANGLE, "--step"), lengths(origin, "--origin"), turns(rotate, "--rotate")
    formats.writer_for(target, formats.PATTERN_WRITERS)
    keep_apart([source], target)
    found = formats.read_result(source, frequency=quantity(frequency, FREQUENCY, "--frequency"))
    if isinstance(found, Solution) and turn is None:
        found, degrees = found.far_field(1 if degrees is None else degrees), None
    if point is not None:
        found = views.move_origin(found, point)
    if turn is not None:
        found = views.rotate(found, *turn, step=degrees)
    elif degrees is not None:
        found = views.regrid(found, step=degrees)
    formats.write_pattern(found, target)  # type: ignore[arg-type]
