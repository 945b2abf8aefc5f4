"""nfff transform"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from nfff_core.cli.options import (
    PROBE_HELP,
    Bandwidth,
    DoubleBowl,
    Ellipsoid,
    Oversampling,
    RoundedCylinder,
    option,
    probe_files,
    probe_option,
)
from nfff_core.cli.reading import Reading, reads_files
from nfff_core.cli.terminal import keep_apart, print_warnings, showing_progress
from nfff_core.units import ANGLE, LENGTH, echoes, lengths, numbers, quantity


@reads_files()
def command(
    reading: Reading,
    scans: Annotated[list[Path], typer.Argument(metavar="SCAN...", help="The scan, or the files that make one.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="The pattern (.csv .nc .cut .sph .ffe .ffs .ffd), or a report (.html).",
        ),
    ],
    step: Annotated[str, option("DEG", "The pattern's step in theta and phi. Default 1.")] = "1",
    method: Annotated[
        str | None, option("NAME", "auto, planar, cylindrical, spherical, sources, nonredundant or equivalence.")
    ] = None,
    radius: Annotated[str | None, option("R", "Of the sphere, cylinder or aperture that holds the antenna.")] = None,
    center: Annotated[str | None, option("X,Y,Z", "Its centre. Default: the origin.")] = None,
    modes: Annotated[int | None, option("N", "The highest mode order. Default: from the data.")] = None,
    box: Annotated[
        list[str] | None, option("X0,Y0,Z0,X1,Y1,Z1", "The antenna's shape: a box, or a plate if flat.")
    ] = None,
    cylinder: Annotated[list[str] | None, option("X,Y,Z,R,H", "Or a cylinder along z.")] = None,
    sphere: Annotated[list[str] | None, option("X,Y,Z,R", "Or a sphere.")] = None,
    mesh: Annotated[list[Path] | None, option("FILE", "Or STL, OBJ or PLY. Shapes can be repeated and mixed.")] = None,
    mesh_unit: Annotated[str | None, option("UNIT", "m (default), cm, mm, um or in.")] = None,
    unknowns: Annotated[
        str | None, option("NAME", "currents (default), electric, magnetic, spectra or harmonics.")
    ] = None,
    echo: Annotated[
        list[str] | None,
        option(
            "X,Y,Z,R|auto|filter",
            "A scatterer to fit and leave out; a search for them; or, with --radius, a mode filter.",
        ),
    ] = None,
    operator: Annotated[
        str | None, option("NAME", "For sources: auto, dense, direct, spherical or multilevel.")
    ] = None,
    levels: Annotated[int | None, option("N", "Of the multilevel operator. Default: the fastest.")] = None,
    buffer: Annotated[int | None, option("N", "Its buffer boxes. Default: from the accuracy.")] = None,
    rounded_cylinder: RoundedCylinder = None,
    ellipsoid: Ellipsoid = None,
    double_bowl: DoubleBowl = None,
    bandwidth: Bandwidth = None,
    oversampling: Oversampling = None,
    retained: Annotated[
        str | None, option("P[,Q]", "Half of the samples that interpolate each way. Default 10.")
    ] = None,
    recovery: Annotated[str | None, option("NAME", "auto, svd, iterative or least-squares.")] = None,
    probe: Annotated[list[str] | None, option("[CHANNEL=]NAME|FILE", PROBE_HELP)] = None,
    imbalance: Annotated[str | None, option("DB,DEG|auto", "The second channel's gain over the first's.")] = None,
    positions: Annotated[str | None, option("NAME", "actual; or, to ignore errors, nominal or distance-only.")] = None,
    solver: Annotated[str | None, option("NAME", "auto, direct, cg, lsqr or gmres.")] = None,
    accuracy: Annotated[float | None, option("X", "Of the fast operator. Default 1e-5.")] = None,
    tolerance: Annotated[float | None, option("X", "The residual at which to stop. Default: from the data.")] = None,
    max_iterations: Annotated[int | None, option("N", "The limit for each fit. Default 300; 1000 for sources.")] = None,
    regularization: Annotated[float | None, option("X", "The ridge. Default: from the data.")] = None,
    holdout: Annotated[float | None, option("X", "The share of points that test the fit. Default 0.03.")] = None,
    weights: Annotated[str | None, option("NAME", "area or uniform.")] = None,
    period: Annotated[str | None, option("L[,L]", "Of plane waves in x, y or of cylindrical waves in z.")] = None,
    thin: Annotated[str | None, option("L", "Drop points closer together than this.")] = None,
    trim: Annotated[str | None, option("L", "Drop points closer to the scan's edge than this.")] = None,
    seed: Annotated[int | None, option("N", "Picks the held-out points. Default 0.")] = None,
    solution: Annotated[Path | None, option("FILE.nc", "Also save the coefficients, sources and report.")] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print warnings only.")] = False,
) -> None:
    """Compute the far field of a planar, cylindrical or spherical scan, or of any scan given the antenna's shape.

    Bare numbers are metres, hertz and degrees; 2.4GHz and 120mm work too.
    """
    from nfff_core import formats
    from nfff_core.formats.files import check_target
    from nfff_core.pattern import angle_grid
    from nfff_core.reporting import write_report
    from nfff_core.settings import Settings
    from nfff_core.solution import fitting_step
    from nfff_core.transformation import solve

    options = {
        "frequency": given[0] if (given := reading.mapping.frequency) and len(given) == 1 else None,
        "method": method,
        "radius": quantity(radius, LENGTH, "--radius"),
        "center": lengths(center, "--center"),
        "modes": modes,
        "probe": probe_option(probe),
        "imbalance": imbalance if imbalance in (None, "auto") else numbers(imbalance, "--imbalance"),
        "time_convention": reading.mapping.time_convention,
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
        "box": [lengths(one, "--box") for one in box or ()],
        "cylinder": [lengths(one, "--cylinder") for one in cylinder or ()],
        "sphere": [lengths(one, "--sphere") for one in sphere or ()],
        "mesh": mesh,
        "mesh_unit": mesh_unit,
        "unknowns": unknowns,
        "echo": echoes(echo or [], "--echo"),
        "operator": operator,
        "levels": levels,
        "buffer": buffer,
        "rounded_cylinder": lengths(rounded_cylinder, "--rounded-cylinder"),
        "ellipsoid": lengths(ellipsoid, "--ellipsoid"),
        "double_bowl": lengths(double_bowl, "--double-bowl"),
        "bandwidth": bandwidth,
        "oversampling": oversampling,
        "retained": numbers(retained, "--retained", {}),
        "recovery": recovery,
    }
    settings = Settings.from_options({name: value for name, value in options.items() if value is not None})
    degrees = quantity(step, ANGLE, "--step") or 0.0
    angle_grid(degrees, 90)
    suffix = check_target(output, [*formats.PATTERN_WRITERS, ".html"])
    if solution is not None:
        formats.writer_for(solution, formats.SOLUTION_WRITERS)
    keep_apart([*scans, *(mesh or ()), *probe_files(settings.probe), reading.saved], output, solution, reading.target)

    with showing_progress(quiet) as progress:
        scan = formats.open_scan(scans, replace(reading.mapping, time_convention=None))
        found, lost = solve(scan, settings, progress), []
        if suffix == ".html":
            write_report(found, output, title=", ".join(path.name for path in scans), progress=progress)
        else:
            # A .sph file holds coefficients, so its grid has to resolve them whatever step was asked for.
            pattern = found.far_field(min(degrees, fitting_step(found)) if suffix == ".sph" else degrees)
            formats.write_pattern(pattern, output)
            lost = formats.losses(pattern, output)
        if solution is not None:
            formats.write_solution(found, solution)
        reading.save()
    if not quiet:
        notes = (f"Read      {note}" for note in formats.lines_of(scan, "notes"))
        print(*notes, found.summary(), f"Wrote     {output}", sep="\n", flush=True)
    print_warnings([*found.warnings, *lost])
