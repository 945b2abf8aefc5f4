"""`nfff uncertainty`: a solution's error budget."""

from pathlib import Path
from typing import Annotated, Any

import typer

from nfff_core.cli.options import option, takes
from nfff_core.cli.reading import Reading, reads_files
from nfff_core.cli.terminal import print_warnings, showing_progress
from nfff_core.model import units
from nfff_core.model.terms import BUDGET_LEVEL, ENTERED_TERMS


@reads_files("beam")
@takes("options", (BUDGET_LEVEL, ENTERED_TERMS))
def command(
    reading: Reading,
    options: dict[str, Any],
    solution: Annotated[
        Path, typer.Argument(metavar="SOLUTION", help="From transform --solution, with an error option.")
    ],
    output: Annotated[Path | None, option("OUT", "The budget as .csv, or all as .nc.", "--output", "-o")] = None,
    frequency: Annotated[str | None, option("F", "One of the solution's.")] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Also list the terms that are nothing or were not assessed.")
    ] = False,
) -> None:
    """Print a solution's error budget, and the intervals on its figures."""
    from nfff_core import formats
    from nfff_core.analysis.uncertainty import budget_table, uncertainty, uncertainty_lines
    from nfff_core.model.beams import beams_of, for_each_beam

    if output is not None:
        formats.writer_for(output, formats.TABLE_WRITERS)
    formats.keep_apart([solution], output)
    opened = formats.read_solution(solution, frequency=units.quantity(frequency, units.FREQUENCY, "--frequency"))
    opened = opened.sel(beam=reading.mapping.beam)
    with showing_progress(quiet=False) as progress:
        budget = uncertainty(opened, progress=progress, **options)
    if output is not None:
        formats.write_dataset(budget if output.suffix.lower() == ".nc" else for_each_beam(budget_table)(budget), output)
    for name, beam in beams_of(budget).items():
        print(*([f"Beam {name}"] if name else []), *uncertainty_lines(beam, verbose), sep="\n", flush=True)
    print_warnings(opened.warnings)
