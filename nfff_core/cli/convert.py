"""`nfff convert`: a pattern or a scan in another format."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any
from warnings import catch_warnings

import typer

from nfff_core.cli.options import option, takes
from nfff_core.cli.reading import Reading, reads_files
from nfff_core.cli.terminal import print_warnings
from nfff_core.jobs.options import ORIGIN, ROTATE
from nfff_core.model.errors import InputError, TrustWarning
from nfff_core.model.units import ANGLE, quantity


@reads_files()
@takes("moves", (ORIGIN, ROTATE))
def command(
    reading: Reading,
    moves: dict[str, Any],
    sources: Annotated[
        list[Path], typer.Argument(metavar="IN...", help="A pattern, a solution, a scan's files, or each beam's file.")
    ],
    target: Annotated[
        Path,
        typer.Argument(
            metavar="OUT", help="A pattern as .csv .nc .cut .sph .ffe .ffs .ffd .msi; a scan as .csv or .nc."
        ),
    ],
    step: Annotated[str | None, option("DEG", "A new step in theta and phi. Default: keep the directions.")] = None,
    pad: Annotated[
        bool, typer.Option("--pad", help="Fill the rest of the sphere with zeros that are not valid.")
    ] = False,
) -> None:
    """Save a pattern or a scan in another format; a pattern also on another step, turned, or about another origin."""
    from nfff_core import formats
    from nfff_core.analysis import views
    from nfff_core.model.beams import beam_names
    from nfff_core.results.solution import Solution, pattern_step_for

    degrees = quantity(step, ANGLE, "--step")
    origin, rotation = moves.get("origin"), moves.get("rotate")
    formats.writer_for(target, formats.PATTERN_WRITERS)
    inputs = [*formats.input_files(sources), reading.saved]
    written = [target]
    formats.keep_apart(inputs, target, reading.target)
    data = _opened(sources, reading, needs_pattern=target.suffix.lower() not in formats.SCAN_WRITERS)
    notes = formats.lines_of(data, "notes")
    lost = []
    if formats.content_of(data) == "scan":
        if target.suffix.lower() not in formats.SCAN_WRITERS or step or moves or pad:
            raise InputError(
                f"{sources[0]} is a near-field scan, which can only be saved as .csv or .nc. nfff transform makes a pattern of it."
            )
        formats.write_scan(data, target)
    else:
        written = formats.pattern_paths(target, beam_names(data))
        formats.keep_apart(inputs, *written, reading.target)
        if isinstance(data, Solution):
            if rotation is None and degrees is not None and target.suffix.lower() != ".sph":
                data = data.far_field(degrees)
                degrees = None  # It is on the new step already.
            else:
                data = data.far_field(pattern_step_for(data))
        if origin is not None:
            data = views.move_origin(data, origin)
        if rotation is not None:
            data = views.rotate(data, rotation[0], rotation[1], step=degrees)
        elif pad or (degrees is not None and target.suffix.lower() != ".sph"):
            data = views.regrid(data, step=degrees, pad=pad)
        elif degrees is not None and "direction" in data.dims:
            data = views.regrid(data, step=degrees)
        with catch_warnings(action="ignore", category=TrustWarning):  # The losses repeat it.
            formats.write_pattern(data, target)
        lost = formats.losses(data, target)
    reading.save()
    print(*(f"Read      {note}" for note in notes), *(f"Wrote     {path}" for path in written), sep="\n", flush=True)
    print_warnings([*formats.lines_of(data), *lost])


def _opened(sources: list[Path], reading: Reading, needs_pattern: bool) -> Any:
    """What the files hold. A listing may hold both a scan and a pattern, and a table with no distance may be either."""
    from nfff_core import formats

    if len(sources) > 1 and not reading.mapping.beams:
        return formats.open_scan(sources, reading.mapping)
    if not needs_pattern or reading.mapping.distance is not None:
        return formats.open_files(sources, reading.mapping)
    try:
        return formats.open_files(sources, reading.mapping, "pattern")
    except InputError:
        with suppress(InputError):
            return formats.open_files(sources, reading.mapping)
        raise
