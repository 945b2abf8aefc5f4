"""nfff transform"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from nfff_core.cli.options import Quiet, option, probe_files
from nfff_core.cli.reading import Reading, reads_files
from nfff_core.cli.solving import solves
from nfff_core.cli.terminal import keep_apart, print_warnings, showing_progress
from nfff_core.units import ANGLE, quantity


@reads_files()
@solves
def command(
    reading: Reading,
    options: dict[str, Any],
    scans: Annotated[list[Path], typer.Argument(metavar="SCAN...", help="The scan, or the files that make one.")],
    output: Annotated[
        Path, option("OUT", "The pattern (.csv .nc .cut .sph .ffe .ffs .ffd), or a report (.html).", "--output", "-o")
    ],
    step: Annotated[str, option("DEG", "The pattern's step in theta and phi. Default 1.")] = "1",
    solution: Annotated[Path | None, option("FILE.nc", "Also save the coefficients, sources and report.")] = None,
    quiet: Quiet = False,
) -> None:
    """Compute the far field of a planar, cylindrical or spherical scan, or of any scan given the antenna's shape.

    Bare numbers are metres, hertz and degrees; 2.4GHz and 120mm work too.
    """
    from nfff_core import formats
    from nfff_core.error_bars.summary import uncertainty, uncertainty_lines
    from nfff_core.formats.files import check_target
    from nfff_core.pattern import angle_grid
    from nfff_core.reporting import write_report
    from nfff_core.settings import Settings
    from nfff_core.solution import fitting_step, parts_of
    from nfff_core.transformation import solve

    given = list(reading.mapping.frequency or ())
    options |= {"frequency": given[0] if len(given) == 1 else None, "time_convention": reading.mapping.time_convention}
    settings = Settings.from_options({name: value for name, value in options.items() if value is not None})
    degrees = quantity(step, ANGLE, "--step") or 0.0
    angle_grid(degrees, 90)
    suffix = check_target(output, [*formats.PATTERN_WRITERS, ".html"])
    if solution is not None:
        formats.writer_for(solution, formats.SOLUTION_WRITERS)
    inputs = [*scans, *(settings.mesh or ()), *probe_files(settings.probe), settings.start, reading.saved]
    keep_apart(inputs, output, solution, reading.target)

    with showing_progress(quiet) as progress:
        scan = formats.open_scan(scans, replace(reading.mapping, time_convention=None))
        found, lost, budget = solve(scan, settings, progress), [], []
        if [fit.errors is not None for fit in parts_of(found)[0]] == [True]:
            budget = list(uncertainty_lines(uncertainty(found, progress=progress)))
        if suffix == ".html":
            write_report(found, output, title=", ".join(path.name for path in scans), progress=progress)
        else:
            # A .sph file holds coefficients, so its grid has to resolve them whatever step was asked for.
            pattern = found.far_field(min(degrees, fitting_step(found)) if suffix == ".sph" else degrees)
            formats.write_pattern(pattern.assign_attrs(budget="\n".join(budget)) if budget else pattern, output)
            lost = formats.losses(pattern, output)
        if solution is not None:
            formats.write_solution(found, solution)
        reading.save()
    if not quiet:
        notes = (f"Read      {note}" for note in formats.lines_of(scan, "notes"))
        print(*notes, found.summary(), *budget, f"Wrote     {output}", sep="\n", flush=True)
    print_warnings([*found.warnings, *lost])
