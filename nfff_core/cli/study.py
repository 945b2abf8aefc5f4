"""`nfff study`: a published experiment, computed again."""

from pathlib import Path
from typing import Annotated

import typer

from nfff_core.cli.options import Scheduler, Workers
from nfff_core.cli.terminal import showing_progress
from nfff_core.model.errors import InputError


def command(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="The study to run.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="OUT.nc", help="Where to save it.")] = None,
    list_names: Annotated[bool, typer.Option("--list", help="Print the studies' names, one a line.")] = False,
    full: Annotated[bool, typer.Option("--full", help="The full size of a study that has a quick one.")] = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print nothing.")] = False,
) -> None:
    """Compute a published experiment, and print our values beside the paper's."""
    from nfff_core import formats, studies
    from nfff_core.studies.published import beside_published, study_named

    if list_names:
        print(*studies.list_studies(), sep="\n")
        return
    if name is None:
        raise InputError("Name a study, as in 'nfff study farouq-sphere-snr -o out.nc'. --list prints the names.")
    study = study_named(name)
    if output is not None:
        formats.writer_for(output, formats.STUDY_WRITERS)
    with showing_progress(quiet) as progress:
        data = studies.run_study(name, full=full, progress=progress, client=scheduler, workers=workers)
    if output is not None:
        formats.write_study(data, output)
    if not quiet:
        print(study.title, study.source, "", f"{'':70} {'ours':>10} {'published':>10}", sep="\n")
        for quantity, case, ours, theirs in beside_published(data):
            label = f"{quantity}: {case}" if case else quantity
            published = f"{theirs:g}".replace("nan", "none")
            print(f"{label:70} {ours:10.5g} {published:>10}")
        print("", study.differences, sep="\n")
