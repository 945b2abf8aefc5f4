"""`nfff plan`: the points to measure."""

from pathlib import Path
from typing import Annotated, Any

import typer

from nfff_core.cli.options import Quiet, option, takes
from nfff_core.cli.terminal import print_lines, print_warnings, showing_progress
from nfff_core.methods.nonredundant.options import PLAN_OPTIONS
from nfff_core.model.units import ANGLE, DECIBEL, FREQUENCY, LENGTH, quantity

_LESS, _TIME = "Measuring less", "Time"


@takes("antenna", PLAN_OPTIONS)
def command(
    antenna: dict[str, Any],
    frequency: Annotated[str | None, option("F", "The highest that will be measured.")] = None,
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
    error: Annotated[
        str | None, option("DB", "The error to aim for, as -40: the fewest points that give it.", topic=_LESS)
    ] = None,
    snr: Annotated[str | None, option("DB", "The strongest reading over the noise. Default 60.", topic=_LESS)] = None,
    like: Annotated[
        Path | None,
        option("FILE", "A solution or pattern of such an antenna, for its frequency and size.", topic=_LESS),
    ] = None,
    order: Annotated[
        str, option("NAME", "rows, or progressive for passes from coarse to fine. Default rows.", topic=_LESS)
    ] = "rows",
    speed: Annotated[
        str | None, option("L", "How far a linear axis moves in a second. Default 0.1 m.", topic=_TIME)
    ] = None,
    turn_speed: Annotated[
        str | None, option("DEG", "How far an axis turns in a second. Default 10.", topic=_TIME)
    ] = None,
    dwell: Annotated[
        str | None, option("T", "At each point, to settle and read both polarisations. Default 0.5 s.", topic=_TIME)
    ] = None,
    plot: Annotated[
        Path | None,
        option("FILE", "Draw the error against points and time, as .svg, .pdf, .png or .html.", topic=_TIME),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """List the points to measure, with their count, the valid angle, the error to expect and the time.

    The geometry is nonredundant if a body is given without --error, and else spherical.
    """
    from nfff_core import formats
    from nfff_core.planning import plan, plan_lines
    from nfff_core.planning.ordering import DWELL_UNITS

    if output is not None:
        formats.writer_for(output, formats.PLAN_WRITERS)
        formats.keep_apart([like], output)
    if plot is not None:
        from nfff_core.formats.files import check_target
        from nfff_core.plot.exporting import SUFFIXES, save_charts
        from nfff_core.plot.plans import error_charts

        check_target(plot, SUFFIXES)
    motion = {
        "speed": quantity(speed, LENGTH, "--speed"),
        "turn_speed": quantity(turn_speed, ANGLE, "--turn-speed"),
        "dwell": quantity(dwell, DWELL_UNITS, "--dwell"),
    }
    keywords = antenna | {name: value for name, value in motion.items() if value is not None}
    with showing_progress(quiet) as progress:
        planned = plan(
            frequency=quantity(frequency, FREQUENCY, "--frequency"),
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
            error=quantity(error, DECIBEL, "--error"),
            snr=quantity(snr, DECIBEL, "--snr"),
            like=like,
            order=order,
            **keywords,
        )
    if output is not None:
        formats.write_plan(planned, output)
    if plot is not None:
        save_charts(error_charts(planned), plot)
    if not quiet:
        print_lines([*plan_lines(planned), *(("Wrote", str(path)) for path in (output, plot) if path)])
    print_warnings(planned.warnings.splitlines())
