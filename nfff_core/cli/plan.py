"""nfff plan"""

from pathlib import Path
from typing import Annotated

import typer

from nfff_core.cli.options import Bandwidth, DoubleBowl, Ellipsoid, Oversampling, Quiet, RoundedCylinder, option
from nfff_core.cli.terminal import print_lines, print_warnings, showing_progress
from nfff_core.units import ANGLE, FREQUENCY, LENGTH, lengths, parse_quantity, quantity


def command(
    frequency: Annotated[str, option("F", "The highest that will be measured.")],
    distance: Annotated[str | None, option("D", "The plane's z, or the radius of the cylinder or sphere.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="POINTS.csv", help="Where to save the points.")
    ] = None,
    geometry: Annotated[
        str | None,
        option("NAME", "nonredundant, spherical, cylindrical, planar, plane-polar, mapped-plane or mapped-cylinder."),
    ] = None,
    radius: Annotated[str | None, option("R", "Of the antenna's sphere, or before a plane of its aperture.")] = None,
    box: Annotated[str | None, option("X0,Y0,Z0,X1,Y1,Z1", "Or a box that holds it.")] = None,
    rounded_cylinder: RoundedCylinder = None,
    ellipsoid: Ellipsoid = None,
    double_bowl: DoubleBowl = None,
    bandwidth: Bandwidth = None,
    oversampling: Oversampling = None,
    angle: Annotated[str | None, option("DEG", "The angle that has to be valid on an open scan. Default 60.")] = None,
    size: Annotated[str | None, option("L", "Or the plane's width or the cylinder's height.")] = None,
    step: Annotated[str | None, option("L", "Along a plane or a cylinder's axis. Default 0.45 wavelength.")] = None,
    magnitude_only: Annotated[
        bool, typer.Option("--magnitude-only", help="Two surfaces, for a scan without phase. It offers both distances.")
    ] = False,
    second_distance: Annotated[str | None, option("D", "That of the second surface.")] = None,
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
            radius=quantity(radius, LENGTH, "--radius"),
            box=lengths(box, "--box"),
            rounded_cylinder=lengths(rounded_cylinder, "--rounded-cylinder"),
            ellipsoid=lengths(ellipsoid, "--ellipsoid"),
            double_bowl=lengths(double_bowl, "--double-bowl"),
            bandwidth=quantity(bandwidth, {}, "--bandwidth"),
            oversampling=quantity(oversampling, {}, "--oversampling"),
            angle=quantity(angle, ANGLE, "--angle"),
            size=quantity(size, LENGTH, "--size"),
            step=quantity(step, LENGTH, "--step"),
            predict=predict,
            progress=progress,
        )
    if output is not None:
        formats.write_plan(found, output)
    if not quiet:
        print_lines([*plan_lines(found), *([("Wrote", str(output))] if output else [])])
    print_warnings(found.warnings.splitlines())
