"""nfff run"""

from pathlib import Path
from typing import Annotated

import typer

from nfff_core.cli.options import Quiet, Scheduler, Workers, option
from nfff_core.cli.starting import importing
from nfff_core.cli.terminal import print_warnings, showing_progress

_IN_ERROR = 4
"""The exit status if a unit could not be read or transformed."""


def command(
    job: Annotated[
        Path, typer.Argument(metavar="JOB.toml", help="The scans, and how to read, transform and report them.")
    ],
    output: Annotated[Path, option("FOLDER", "For results.csv, index.html and each unit's report.", "--output", "-o")],
    scheduler: Scheduler = None,
    workers: Workers = None,
    quiet: Quiet = False,
) -> None:
    """Run a job: transform each of its scans in the same way, and write their figures and reports.

    The status is 0 if every unit has a result, 4 if one could not be read or transformed, and 2 if the job cannot be used.
    """
    with importing():
        from nfff_core.numerics.workers import working_on
        from nfff_core.run.jobs.running import INDEX, run_units

    with showing_progress(quiet) as progress, working_on(scheduler, workers):
        outcomes = run_units(job, output, progress)
    for outcome in () if quiet else outcomes:
        for frequency, figures in outcome.chief.items():
            print(f"{outcome.name}, {frequency}: {'; '.join(map(' '.join, figures))}")
        print(*(f"{outcome.name}: {note}\n" for note in outcome.notes), sep="", end="")
    if not quiet:
        print(f"Wrote     {output / INDEX}", flush=True)
    print_warnings(
        [f"{outcome.name}: {text}" for outcome in outcomes for text in outcome.warnings]
        + [f"{outcome.name} has no result. {outcome.problem}" for outcome in outcomes if outcome.problem]
    )
    if any(outcome.problem for outcome in outcomes):
        raise typer.Exit(_IN_ERROR)
