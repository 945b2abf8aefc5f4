"""nfff transform"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nfff_core.cli.options import Command, Quiet, Scheduler, Workers, option, takes
from nfff_core.cli.reading import Reading, reads_files
from nfff_core.cli.report import writes_report
from nfff_core.cli.starting import importing
from nfff_core.cli.terminal import print_findings, showing_progress
from nfff_core.jobs.options import transforming
from nfff_core.model.units import ANGLE, quantity
from nfff_core.run.following.options import FOLLOWING, LIMITS, require_following

if TYPE_CHECKING:
    from nfff_core.jobs.batch import Batch
    from nfff_core.run.following.follower import Event, Follower

_NOT_REACHED, _INTERRUPTED = 3, 130
"""Exit statuses: that of a failed limit in `nfff run`, and the shell's own for Ctrl-C."""
_BUDGETS = (
    "Errors    a .csv or .nc pattern holds each frequency's budget, and nfff uncertainty prints those of a --solution"
)


def command() -> Command:
    """The command with a flag for every option that is registered now. Those for reading a file have two of them."""
    return reads_files()(writes_report(takes("options", transforming())(takes("limits", LIMITS)(_transform))))


def _transform(
    reading: Reading,
    options: dict[str, Any],
    report: dict[str, Any],
    limits: dict[str, float],
    scans: Annotated[
        list[Path], typer.Argument(metavar="SCAN...", help="The scan, or the files, folder or zip that make one.")
    ],
    output: Annotated[
        Path,
        option("OUT", "The pattern (.csv .nc .cut .sph .ffe .ffs .ffd .msi), or a report (.html).", "--output", "-o"),
    ],
    step: Annotated[str, option("DEG", "The pattern's step in theta and phi. Default 1.")] = "1",
    solution: Annotated[Path | None, option("FILE.nc", "Also save the coefficients, sources and report.")] = None,
    follow: Annotated[
        bool,
        typer.Option(
            "--follow", help="Transform a table again and again while the scanner writes it.", rich_help_panel=FOLLOWING
        ),
    ] = False,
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
    require_following(follow, until := limits.get("until"), stall := limits.get("stall"))
    with importing():
        from nfff_core.formats import keep_apart
        from nfff_core.jobs.batch import Batch
        from nfff_core.numerics.workers import working_on

    batch = Batch.of(scans, reading.mapping, options, output, quantity(step, ANGLE, "--step") or 0.0, solution)
    batch.report, status = report, 0
    if follow:
        follower = batch.follower(until, stall)
        keep_apart([*scans, reading.saved], output, solution, reading.target)
        with working_on(scheduler, workers):
            status = _follow(batch, follower, quiet)
    else:
        keep_apart([*batch.inputs, reading.saved], output, solution, reading.target)
        with showing_progress(quiet) as progress, working_on(scheduler, workers):
            batch.run(progress)
    if batch.reports:
        reading.save()
        if not quiet:
            _print_summary(batch, verbose)
        print_findings(batch.findings)
    if status:
        raise typer.Exit(status)


def _follow(batch: "Batch", follower: "Follower", quiet: bool) -> int:
    """Print what happens until the following ends, and return the exit status."""
    from nfff_core.model.basics import no_progress
    from nfff_core.model.beam_reports import findings_of_beams
    from nfff_core.run.following.judging import is_lasting

    said = set[str]()

    def tell(event: "Event") -> None:
        if not quiet:
            print(event.line, flush=True)
        # A warning that further points will not lift is worth hearing before the scan is over.
        lasting = (
            (finding for finding in findings_of_beams(batch.reports) if is_lasting(finding)) if batch.reports else ()
        )
        fresh = [finding for finding in lasting if finding.code not in said]
        print_findings(fresh)
        said.update(finding.code for finding in fresh)

    try:
        ending = batch.follow(follower, tell, no_progress)
    except KeyboardInterrupt:
        kept = "The last result is kept." if batch.reports else "There was no result yet."
        print(f"nfff: Interrupted. {kept}", file=sys.stderr)
        return _INTERRUPTED
    if ending.is_failure:
        print(f"nfff: {ending.text} The last result is kept.", file=sys.stderr, flush=True)
        return _NOT_REACHED
    if not quiet:
        print(ending.line)
    return 0


def _print_summary(batch: "Batch", verbose: bool) -> None:
    from nfff_core.model.beam_reports import describe_beams

    lines = [f"Read      {note}" for note in batch.notes]
    if batch.resumed:
        lines.append(f"Resumed   with {batch.resumed} of {batch.count} frequencies done")
    budget = [_BUDGETS] if batch.budget and batch.count * len(batch.reports) > 1 else batch.budget
    first, *others = batch.written
    wrote = f"Wrote     {first}" + (f" and {len(others)} more, a file for each beam" if others else "")
    print(*lines, describe_beams(batch.reports, verbose), *budget, wrote, sep="\n", flush=True)
