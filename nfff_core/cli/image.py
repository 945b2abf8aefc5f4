"""`nfff image`: a volume image of what radiates."""

from pathlib import Path
from typing import Annotated

import typer

from nfff_core.cli.options import option
from nfff_core.cli.reading import FOR_PATTERNS, Reading, reads_files
from nfff_core.cli.terminal import print_warnings, showing_progress
from nfff_core.model.units import LENGTH, TIME, lengths, place, quantity


@reads_files(*FOR_PATTERNS)
def command(
    reading: Reading,
    pattern: Annotated[Path, typer.Argument(metavar="PATTERN", help="A pattern or a solution, best over a wide band.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="The image: .vtk, or .nc with projections.")
    ],
    size: Annotated[str, option("L", "The side of the cube to image.")],
    center: Annotated[str, option("X,Y,Z", "Its middle. Default: the origin.")] = "0,0,0",
    delay: Annotated[
        str | None, option("T", "To the antenna, as 12ns. Adds the frequencies' fields, not powers.")
    ] = None,
) -> None:
    """Write a volume image of where a far field comes from."""
    from nfff_core import formats
    from nfff_core.analysis.imaging import volume_image
    from nfff_core.model.beams import beam_names, beams_of

    formats.writer_for(output, formats.SPATIAL_WRITERS)
    formats.keep_apart([pattern], output)
    side = quantity(size, LENGTH, "--size")
    middle = lengths(center, "--center")
    seconds = quantity(delay, TIME, "--delay")
    far_field = formats.open_file(pattern, reading.mapping, "pattern")
    written = formats.pattern_paths(output, beam_names(far_field))
    formats.keep_apart([pattern], *written)
    with showing_progress(quiet=False) as progress:
        image = volume_image(far_field, side or 0.0, center=middle or (), delay=seconds, progress=progress)
    formats.write_spatial(image, output)
    for name, beam in beams_of(image).items():
        peak = beam.image.isel(beam.image.argmax(...))
        of_beam = f" for beam {name}" if name else ""
        print(f"Brightest at {place(peak[axis].item() for axis in 'xyz')}{of_beam}")
    print(*(f"Wrote     {path}" for path in written), sep="\n", flush=True)
    print_warnings(formats.lines_of(far_field))
