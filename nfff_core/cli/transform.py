"""nfff transform"""

from pathlib import Path
from typing import Annotated, Any

import typer

from nfff_core.cli.options import Command, Quiet, Scheduler, Workers, option, takes
from nfff_core.cli.reading import Reading, reads_files
from nfff_core.cli.report import writes_report
from nfff_core.cli.starting import importing
from nfff_core.cli.terminal import print_findings, showing_progress
from nfff_core.model.units import ANGLE, quantity
from nfff_core.run.jobs.options import transforming

_BUDGETS = (
    "Errors    a .csv or .nc pattern holds each frequency's budget, and nfff uncertainty prints those of a --solution"
)


def command() -> Command:
    """The command with a flag for every option that is registered now. Those for reading a file have two of them."""
    return reads_files()(writes_report(takes("options", transforming())(_transform)))


def _transform(
    reading: Reading,
    options: dict[str, Any],
    report: dict[str, Any],
    scans: Annotated[
        list[Path], typer.Argument(metavar="SCAN...", help="The scan, or the files, folder or zip that make one.")
    ],
    output: Annotated[
        Path,
        option("OUT", "The pattern (.csv .nc .cut .sph .ffe .ffs .ffd .msi), or a report (.html).", "--output", "-o"),
    ],
    step: Annotated[str, option("DEG", "The pattern's step in theta and phi. Default 1.")] = "1",
    solution: Annotated[Path | None, option("FILE.nc", "Also save the coefficients, sources and report.")] = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    quiet: Quiet = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Also print the solver's details and the notes.")
    ] = False,
) -> None:
    """Compute the far field of a planar, cylindrical or spherical scan, or of samples anywhere round the antenna.

    Bare numbers are metres, hertz and degrees; 2.4GHz and 120mm work too. A run over several frequencies that was
    interrupted resumes when it is given again.
    """
    with importing():
        from nfff_core.formats import keep_apart
        from nfff_core.model.beam_reports import describe_beams
        from nfff_core.numerics.workers import working_on
        from nfff_core.run.batch import Batch

    batch = Batch.of(scans, reading.mapping, options, output, quantity(step, ANGLE, "--step") or 0.0, solution)
    batch.report = report
    keep_apart([*batch.inputs, reading.saved], output, solution, reading.target)
    with showing_progress(quiet) as progress, working_on(scheduler, workers):
        batch.run(progress)
    reading.save()
    if not quiet:
        lines = [f"Read      {note}" for note in batch.notes]
        if batch.resumed:
            lines.append(f"Resumed   with {batch.resumed} of {batch.count} frequencies done")
        budget = [_BUDGETS] if batch.budget and batch.count * len(batch.reports) > 1 else batch.budget
        first, *others = batch.written
        wrote = f"Wrote     {first}" + (f" and {len(others)} more, a file for each beam" if others else "")
        print(*lines, describe_beams(batch.reports, verbose), *budget, wrote, sep="\n", flush=True)
    print_findings(batch.findings)
