"""`nfff run`: a job on a lot of scans."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nfff_core.cli.options import Quiet, Scheduler, Workers, option
from nfff_core.cli.starting import importing
from nfff_core.cli.terminal import print_lines, print_warnings, showing_progress

if TYPE_CHECKING:
    from nfff_core.jobs.lot import Lot


def command(
    job: Annotated[
        Path, typer.Argument(metavar="JOB.toml", help="The scans, and how to read, transform and report them.")
    ],
    output: Annotated[Path, option("FOLDER", "For results.csv, index.html and each unit's report.", "--output", "-o")],
    scheduler: Scheduler = None,
    workers: Workers = None,
    quiet: Quiet = False,
) -> None:
    """Run a job: transform each of its scans in the same way, judge it by the job's limits, and write its figures and report.

    Units that are finished in FOLDER are not repeated. The status is 0 if all pass or no limit is set, 3 if any fails,
    else 4 if any is undecided or has no result, and 2 if the job cannot be used.
    """
    with importing():
        from nfff_core.jobs.lot import INDEX
        from nfff_core.jobs.outcome import ERROR
        from nfff_core.jobs.running import run_lot
        from nfff_core.numerics.workers import working_on

    try:
        with showing_progress(quiet) as progress, working_on(scheduler, workers):
            lot, resumed = run_lot(job, output, progress)
    except KeyboardInterrupt:
        print(
            f"Interrupted. The finished units are kept in {output}; the same command goes on from there.",
            file=sys.stderr,
        )
        raise
    if not quiet:
        _print_units(lot)
        print_lines(
            [
                *(("Read", note) for note in dict.fromkeys(note for unit in lot.outcomes for note in unit.notes)),
                *([("Kept", f"{resumed} of the units from an earlier run")] if resumed else []),
                ("Lot", lot.sentence),
                ("Wrote", str(output / INDEX)),
            ]
        )
    print_warnings(
        [f"{unit.name}: {text}" for unit in lot.outcomes for text in unit.warnings]
        + [f"{unit.name} has no result. {unit.sentence}" for unit in lot.outcomes if unit.verdict == ERROR]
    )
    if lot.status:
        raise typer.Exit(lot.status)


def _print_units(lot: "Lot") -> None:
    """The table of units, and the worst margin of each that does not pass."""
    from nfff_core.analysis.compliance import FAIL, UNDECIDED
    from nfff_core.jobs.index_page import lot_rows

    header, rows = lot_rows(lot)
    widths = [max(map(len, column)) for column in zip(header, *rows)]
    for row in (header, *rows):
        print("  ".join(text.ljust(width) for text, width in zip(row[1:], widths[1:])).rstrip())
    for unit in lot.outcomes:
        if unit.verdict in (FAIL, UNDECIDED):
            print(f"{unit.name}: {unit.sentence}")
