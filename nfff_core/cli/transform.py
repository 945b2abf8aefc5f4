"""nfff transform"""

from pathlib import Path
from typing import Annotated

import typer

from nfff_core.cli.options import PROBE_HELP, option, probe_files, probe_option
from nfff_core.cli.terminal import keep_apart, print_warnings, showing_progress
from nfff_core.units import ANGLE, FREQUENCY, LENGTH, lengths, numbers, quantity


def command(
    scan: Annotated[Path, typer.Argument(metavar="SCAN", help="The scan: CSV or NetCDF.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="The pattern (.csv, .nc), or a report (.html).")
    ],
    step: Annotated[str, option("DEG", "The pattern's step in theta and phi. Default 1.")] = "1",
    frequency: Annotated[str | None, option("F", "Supplies the frequency, or picks one of several.")] = None,
    method: Annotated[str | None, option("NAME", "auto, planar, cylindrical or spherical.")] = None,
    radius: Annotated[str | None, option("R", "Of the sphere, cylinder or aperture that holds the antenna.")] = None,
    center: Annotated[str | None, option("X,Y,Z", "Its centre. Default: the origin.")] = None,
    modes: Annotated[int | None, option("N", "The highest mode order. Default: from the data.")] = None,
    probe: Annotated[list[str] | None, option("[CHANNEL=]NAME|FILE", PROBE_HELP)] = None,
    imbalance: Annotated[str | None, option("DB,DEG|auto", "The second channel's gain over the first's.")] = None,
    time_convention: Annotated[str | None, option("+jwt|-iwt", "That of the readings. Default +jwt.")] = None,
    positions: Annotated[str | None, option("NAME", "actual; or, to ignore errors, nominal or distance-only.")] = None,
    solver: Annotated[str | None, option("NAME", "auto, direct, cg or lsqr.")] = None,
    accuracy: Annotated[float | None, option("X", "Of the fast operator. Default 1e-5.")] = None,
    tolerance: Annotated[float | None, option("X", "The residual at which to stop. Default: from the data.")] = None,
    max_iterations: Annotated[int | None, option("N", "The limit for each fit. Default 300.")] = None,
    regularization: Annotated[float | None, option("X", "The ridge. Default: from the data.")] = None,
    holdout: Annotated[float | None, option("X", "The share of points that test the fit. Default 0.03.")] = None,
    weights: Annotated[str | None, option("NAME", "area or uniform.")] = None,
    period: Annotated[str | None, option("L[,L]", "Of plane waves in x, y or of cylindrical waves in z.")] = None,
    thin: Annotated[str | None, option("L", "Drop points closer together than this.")] = None,
    trim: Annotated[str | None, option("L", "Drop points closer to the scan's edge than this.")] = None,
    seed: Annotated[int | None, option("N", "Picks the held-out points. Default 0.")] = None,
    solution: Annotated[Path | None, option("FILE.nc", "Also save the coefficients and the report.")] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print warnings only.")] = False,
) -> None:
    """Compute the far field of a planar, cylindrical or spherical scan.

    Bare numbers are metres, hertz and degrees; 2.4GHz and 120mm work too.
    """
    from nfff_core import formats
    from nfff_core.formats.files import check_target
    from nfff_core.pattern import angle_grid
    from nfff_core.reporting import write_report
    from nfff_core.settings import Settings
    from nfff_core.transformation import solve

    options = {
        "frequency": quantity(frequency, FREQUENCY, "--frequency"),
        "method": method,
        "radius": quantity(radius, LENGTH, "--radius"),
        "center": lengths(center, "--center"),
        "modes": modes,
        "probe": probe_option(probe),
        "imbalance": imbalance if imbalance in (None, "auto") else numbers(imbalance, "--imbalance"),
        "time_convention": time_convention,
        "positions": positions,
        "solver": solver,
        "accuracy": accuracy,
        "tolerance": tolerance,
        "max_iterations": max_iterations,
        "regularization": regularization,
        "holdout": holdout,
        "weights": weights,
        "period": lengths(period, "--period"),
        "thin": quantity(thin, LENGTH, "--thin"),
        "trim": quantity(trim, LENGTH, "--trim"),
        "seed": seed,
    }
    settings = Settings.from_options({name: value for name, value in options.items() if value is not None})
    degrees = quantity(step, ANGLE, "--step") or 0.0
    angle_grid(degrees, 90)
    suffix = check_target(output, [*formats.PATTERN_WRITERS, ".html"])
    if solution is not None:
        formats.writer_for(solution, formats.SOLUTION_WRITERS)
    keep_apart([scan, *probe_files(settings.probe)], output, solution)

    with showing_progress(quiet) as progress:
        found = solve(formats.read_scan(scan, frequency=settings.frequency), settings, progress)
        if suffix == ".html":
            write_report(found, output, title=scan.name, progress=progress)
        else:
            formats.write_pattern(found.far_field(degrees), output)
        if solution is not None:
            formats.write_solution(found, solution)
    if not quiet:
        print(found.summary(), f"Wrote     {output}", sep="\n", flush=True)
    print_warnings(found.warnings)
