"""`nfff currents`: the equivalent currents on the antenna."""

from pathlib import Path
from typing import Annotated, Any

import typer

from nfff_core.cli.options import option, takes
from nfff_core.cli.reading import Reading, reads_files
from nfff_core.cli.terminal import print_warnings
from nfff_core.jobs.options import OFF
from nfff_core.model.errors import InputError
from nfff_core.model.units import ANGLE, FREQUENCY, quantity


@reads_files("beam")
@takes("switched", [OFF])
def command(
    reading: Reading,
    switched: dict[str, Any],
    solution: Annotated[
        Path,
        typer.Argument(metavar="SOLUTION", help="From transform --solution, of a located antenna or with a shape."),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT", help="The currents: .vtk or .nc.")
    ] = None,
    love: Annotated[
        bool, typer.Option("--love", help="Love's currents, which are the fields on a closed surface.")
    ] = False,
    pattern: Annotated[Path | None, option("FILE", "The far field of what is left, as transform writes it.")] = None,
    step: Annotated[str, option("DEG", "That pattern's step. Default 1.")] = "1",
    frequency: Annotated[str | None, option("F", "One of the solution's.")] = None,
) -> None:
    """Write the currents of equivalent sources, or their far field with parts switched off."""
    from nfff_core import formats
    from nfff_core.analysis.currents import currents, switch_off
    from nfff_core.model.beams import beam_names
    from nfff_core.results.solution import at_frequency

    if output is None and pattern is None:
        raise InputError("Name a file for the currents with -o, or for the far field with --pattern.")
    for path, writers in ((output, formats.SPATIAL_WRITERS), (pattern, formats.PATTERN_WRITERS)):
        if path is not None:
            formats.writer_for(path, writers)
    formats.keep_apart([solution], output, pattern)
    sources = formats.read_solution(solution).sel(beam=reading.mapping.beam)
    hertz = quantity(frequency, FREQUENCY, "--frequency")
    sources = sources if hertz is None else at_frequency(sources, hertz)
    patterns = formats.pattern_paths(pattern, beam_names(sources)) if pattern else []
    formats.keep_apart([solution], output, *patterns)
    if switched:
        names, boxes = switched[OFF.name]
        sources = switch_off(sources, list(names), box=list(boxes))
    surface_currents = None if output is None else currents(sources, love=love)
    lost = []
    if pattern is not None:
        far = sources.far_field(quantity(step, ANGLE, "--step") or 0.0)
        formats.write_pattern(far, pattern)
        lost = formats.losses(far, pattern)
    if output is not None and surface_currents is not None:
        formats.write_spatial(surface_currents, output)
        inside = (
            f"; they leave {surface_currents.inside_db:.0f} dB inside" if "inside_db" in surface_currents.attrs else ""
        )
        print(f"Currents  on {surface_currents.sizes['triangle']:,} triangles{inside}")
    print(*(f"Wrote     {path}" for path in (output, *patterns) if path), sep="\n", flush=True)
    print_warnings([*sources.warnings, *lost])
