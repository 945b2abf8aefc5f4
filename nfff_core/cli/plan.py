"""nfff plan"""

from pathlib import Path
from typing import Annotated, Any

import typer

from nfff_core.cli.options import Quiet, option, takes
from nfff_core.cli.terminal import print_lines, print_warnings, showing_progress
from nfff_core.methods.nonredundant.options import OF_A_PLAN
from nfff_core.model.units import ANGLE, FREQUENCY, LENGTH, parse_quantity, quantity


@takes("antenna", OF_A_PLAN)
def command(
    antenna: dict[str, Any],
    frequency: Annotated[str, option("F", "The highest that will be measured.")],
    distance: Annotated[str | None, option("D", "The plane's z, or the radius of the cylinder or sphere.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="POINTS.csv", help="Where to save the points.")
    ] = None,
    geometry: Annotated[
        str | None,
        option("NAME", "nonredundant, spherical, cylindrical, planar, plane-polar, mapped-plane or mapped-cylinder."),
    ] = None,
    angle: Annotated[str | None, option("DEG", "The angle that has to be valid on an open scan. Default 60.")] = None,
    size: Annotated[str | None, option("L", "Or the plane's width or the cylinder's height.")] = None,
    step: Annotated[str | None, option("L", "Along a plane or a cylinder's axis. Default 0.45 wavelength.")] = None,
    magnitude_only: Annotated[
        bool, typer.Option("--magnitude-only", help="Two surfaces, for a scan without phase. It offers both distances.")
    ] = False,
    second_distance: Annotated[str | None, option("D", "That of the second surface.")] = None,
    ties: Annotated[int, option("N", "Lines across the rows to measure again at the end, to find drift.")] = 0,
    quarter_wave: Annotated[
        bool,
        typer.Option("--quarter-wave", help="Measure again a quarter wavelength further away, against reflections."),
    ] = False,
    predict: Annotated[
        bool | None, typer.Option("--predict/--no-predict", help="Simulate the plan. Default: if that takes seconds.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """List the points to measure, with their count, the valid angle and the error to expect.

    The geometry is nonredundant if a body is given, and else spherical.
    """
    from nfff_core import formats
    from nfff_core.planning import plan, plan_lines

    if output is not None:
        formats.writer_for(output, formats.PLAN_WRITERS)
    with showing_progress(quiet) as progress:
        found = plan(
            frequency=parse_quantity(frequency, FREQUENCY, "--frequency"),
            distance=quantity(distance, LENGTH, "--distance"),
            magnitude_only=magnitude_only,
            second_distance=quantity(second_distance, LENGTH, "--second-distance"),
            geometry=geometry,
            angle=quantity(angle, ANGLE, "--angle"),
            size=quantity(size, LENGTH, "--size"),
            step=quantity(step, LENGTH, "--step"),
            ties=ties,
            quarter_wave=quarter_wave,
            predict=predict,
            progress=progress,
            **antenna,
        )
    if output is not None:
        formats.write_plan(found, output)
    if not quiet:
        print_lines([*plan_lines(found), *([("Wrote", str(output))] if output else [])])
    print_warnings(found.warnings.splitlines())
