"""`nfff transform`: from a scan to its far field."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nfff_core.cli.options import Command, Quiet, Scheduler, Workers, option, takes, writes_report
from nfff_core.cli.reading import Reading, reads_files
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
    """The command, with a flag for every option that is registered now. The frequency and the time convention go with reading."""
    return reads_files()(writes_report(takes("options", transforming())(takes("limits", LIMITS)(_transform))))


def following_flags(flags: Sequence[str], program: str) -> tuple[Reading, dict[str, Any], dict[str, float]]:
    """This command's `flags` for reading, transforming and following, parsed for another `program`. An unknown one ends that."""
    parsed = []

    def collect(reading: Reading, options: dict[str, Any], limits: dict[str, float]) -> None:
        parsed.append((reading, options, limits))

    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command()(reads_files()(takes("options", transforming())(takes("limits", LIMITS)(collect))))
    try:
        app(list(flags), prog_name=program)
    except SystemExit:  # Typer exits after a success too.
        if not parsed:
            raise
    return parsed[0]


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
        bool,
        typer.Option("--verbose", "-v", help="Also print the solver's details, the notes and every caveat in full."),
    ] = False,
) -> None:
    """Compute the far field of a planar, cylindrical or spherical scan, or of samples anywhere round the antenna.

    Bare numbers are metres, hertz and degrees; 2.4GHz and 120mm work too. A run over several frequencies that was
    interrupted resumes when it is given again.
    """
    until, stall = limits.get("until"), limits.get("stall")
    require_following(follow, until, stall)
    with importing():
        from nfff_core.formats import keep_apart
        from nfff_core.jobs.batch import Batch
        from nfff_core.numerics.workers import working_on

    batch = Batch.of(scans, reading.mapping, options, output, quantity(step, ANGLE, "--step") or 0.0, solution)
    batch.report = report
    status = 0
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
    from nfff_core.run.following.stopping_rule import is_setup_warning

    printed_codes = set[str]()

    def tell(event: "Event") -> None:
        if not quiet:
            print(event.line, flush=True)
        # A warning that further points will not lift is worth hearing before the scan is over.
        findings = findings_of_beams(batch.reports) if batch.reports else ()
        fresh = [finding for finding in findings if is_setup_warning(finding) and finding.code not in printed_codes]
        print_findings(fresh)
        printed_codes.update(finding.code for finding in fresh)

    try:
        ending = batch.follow(follower, tell, no_progress)
    except KeyboardInterrupt:
        state = "The last result is kept." if batch.reports else "There was no result yet."
        print(f"nfff: Interrupted. {state}", file=sys.stderr)
        return _INTERRUPTED
    if ending.is_failure:
        print(f"nfff: {ending.text} The last result is kept.", file=sys.stderr, flush=True)
        return _NOT_REACHED
    if not quiet:
        print(ending.line)
    return 0


def _print_summary(batch: "Batch", verbose: bool) -> None:
    """Print what was read, the result with any budget, and what was written."""
    from nfff_core.analysis.uncertainty import uncertainty_lines
    from nfff_core.model.beam_reports import describe_beams

    lines = [f"Read      {note}" for note in batch.notes]
    if batch.resumed:
        lines.append(f"Resumed   with {batch.resumed} of {batch.frequency_count} frequencies done")
    budget: list[str] = []
    if batch.has_budgets and batch.frequency_count * len(batch.reports) > 1:
        budget = [_BUDGETS]
    elif batch.has_budgets:
        budget = list(uncertainty_lines(next(iter(batch.uncertainties.values())), verbose))
    first, *others = batch.written
    wrote = f"Wrote     {first}" + (f" and {len(others)} more, a file for each beam" if others else "")
    print(*lines, describe_beams(batch.reports, verbose), *budget, wrote, sep="\n", flush=True)
