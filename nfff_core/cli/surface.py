"""`nfff surface`: a reflector's surface error."""

from pathlib import Path
from typing import Annotated, Any

import typer

from nfff_core.cli.options import Command, Quiet, option, takes
from nfff_core.cli.reading import Reading, reads_files
from nfff_core.cli.results import inputs_of, opened_source, result_of
from nfff_core.cli.terminal import print_notes, print_warnings, showing_progress
from nfff_core.jobs.options import transforming
from nfff_core.run.surface_options import GOLDEN, SURFACE


def command() -> Command:
    """The command with a flag for every option of the transformation that is registered now."""
    return reads_files()(takes("options", transforming())(takes("reflector", SURFACE)(_surface)))


def _surface(
    reading: Reading,
    options: dict[str, Any],
    reflector: dict[str, Any],
    sources: Annotated[list[Path], typer.Argument(metavar="FILE...", help="A scan, a solution or a pattern.")],
    output: Annotated[
        list[Path] | None,
        option(
            "OUT", "The map (.csv .nc) or its picture (.svg .pdf .png .html). It may be repeated.", "--output", "-o"
        ),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Map a reflector's surface error, with its RMS, the gain that it costs, its pointing and its feed's offsets.

    It needs --focal-length, --diameter and --vertex, of a paraboloid that faces +z. A scan is transformed first, with the
    options of transform.
    """
    from nfff_core import formats
    from nfff_core.analysis.reflector import about_the_golden_dish
    from nfff_core.analysis.reflector.summary import surface_text
    from nfff_core.formats.files import check_target
    from nfff_core.formats.saving import SURFACE_WRITERS
    from nfff_core.model.beams import warnings_of
    from nfff_core.run.surface import check_dish, paraboloid_of, quiet_surface

    golden = reflector.pop(GOLDEN.name, None)
    dish = paraboloid_of(**reflector)
    outputs = output or []
    pictures = [path for path in outputs if path.suffix.lower() not in SURFACE_WRITERS]
    if pictures:
        from nfff_core.plot.exporting import SUFFIXES, save
        from nfff_core.plot.reflector import surface
    for path in outputs:
        check_target(path, [*SURFACE_WRITERS, *(SUFFIXES if pictures else ())])
    formats.keep_apart(inputs_of([*sources, *filter(None, [golden])], reading, options), *outputs, reading.target)

    opened = opened_source(sources, reading, options)
    check_dish(dish, opened)
    with showing_progress(quiet) as progress:
        result = result_of(opened, reading, options, progress)
        if golden is not None:
            with about_the_golden_dish():
                golden = result_of(opened_source([golden], reading, {}), reading, options, progress)
        values = quiet_surface(result, dish, golden, progress)
    for path in pictures:
        save(surface(values), path)
    for path in outputs:
        if path not in pictures:
            formats.write_spatial(values, path)
    reading.save()
    if not quiet:
        print_notes({sources[0]: opened})
        print(surface_text(values), *(f"Wrote     {path}" for path in outputs), sep="\n", flush=True)
    print_warnings(warnings_of(values))
