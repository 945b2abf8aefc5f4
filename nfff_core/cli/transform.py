"""nfff transform"""

from pathlib import Path
from typing import Annotated, Any

import typer

from nfff_core.cli.options import Quiet, Scheduler, Workers, option
from nfff_core.cli.reading import Reading, reads_files
from nfff_core.cli.solving import solves
from nfff_core.cli.terminal import print_warnings, showing_progress
from nfff_core.units import ANGLE, quantity

_BUDGETS = (
    "Errors    a .csv or .nc pattern holds each frequency's budget, and nfff uncertainty prints those of a --solution"
)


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
    scheduler: Scheduler = None,
    workers: Workers = None,
    quiet: Quiet = False,
) -> None:
    """Compute the far field of a planar, cylindrical or spherical scan, or of any scan given the antenna's shape.

    Bare numbers are metres, hertz and degrees; 2.4GHz and 120mm work too. A run over several frequencies that was
    interrupted resumes when it is given again.
    """
    from nfff_core.batch import Batch
    from nfff_core.formats import keep_apart
    from nfff_core.report import describe
    from nfff_core.workers import working_on

    batch = Batch.of(scans, reading.mapping, options, output, quantity(step, ANGLE, "--step") or 0.0, solution)
    keep_apart([*batch.inputs, reading.saved], output, solution, reading.target)
    with showing_progress(quiet) as progress, working_on(scheduler, workers):
        batch.run(progress)
    reading.save()
    if not quiet:
        lines = [f"Read      {note}" for note in batch.notes]
        lines += [f"Resumed   with {batch.resumed} of {len(batch.reports)} frequencies done"] * bool(batch.resumed)
        budget = batch.budget if len(batch.reports) == 1 else [_BUDGETS] * bool(batch.budget)
        print(*lines, describe(batch.reports), *budget, f"Wrote     {output}", sep="\n", flush=True)
    print_warnings(batch.warnings)
