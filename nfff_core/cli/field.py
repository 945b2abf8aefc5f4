"""`nfff field`: E, H and the power density near the antenna."""

from pathlib import Path
from typing import Annotated, Any

import typer

from nfff_core.cli.options import Command, option, takes
from nfff_core.cli.reading import Reading, reads_files
from nfff_core.cli.results import inputs_of, opened_source, result_of
from nfff_core.cli.terminal import print_notes, print_warnings, showing_progress
from nfff_core.jobs.options import transforming
from nfff_core.model.errors import InputError
from nfff_core.model.units import LENGTH, lengths, quantity

_WHERE = "Where"
_MOST_PRINTED = 25
"""Of more points than this, only the largest valid value is printed."""


def command() -> Command:
    """The command with a flag for every option of the transformation that is registered now."""
    return reads_files()(takes("options", transforming())(_field))


def _field(
    reading: Reading,
    options: dict[str, Any],
    sources: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A scan, a solution, or a pattern of the whole sphere.")
    ],
    output: Annotated[
        list[Path] | None,
        option(
            "OUT",
            "The values (.csv .nc .vtk) or a picture (.svg .pdf .png .html). It may be repeated.",
            "--output",
            "-o",
        ),
    ] = None,
    radiated_power: Annotated[
        str | None, option("P", "Scale to this power, as 2W or 30dBm. Default: the file's own scale.")
    ] = None,
    shown: Annotated[
        str, option("power-density|e|h", "What a picture shows. Default power-density.", "--quantity")
    ] = "power-density",
    points: Annotated[
        list[str] | None, option("X,Y,Z|FILE", "A point, as often as needed; or a table of x, y and z.", topic=_WHERE)
    ] = None,
    line: Annotated[str | None, option("X,Y,Z,X,Y,Z", "The two ends of a line.", topic=_WHERE)] = None,
    plane: Annotated[
        str | None,
        option("AXIS=L", "As z=0.5, or phi=45 through the antenna. Default: through the beam.", topic=_WHERE),
    ] = None,
    size: Annotated[
        str | None, option("L[,L]", "The plane's side, its two sides, or its four limits.", topic=_WHERE)
    ] = None,
    step: Annotated[str | None, option("L", "Between the points of a line or a plane.", topic=_WHERE)] = None,
) -> None:
    """Give E, H and the power density at points, on a line or on a plane, each with its validity and uncertainty.

    E and H are peak amplitudes: multiply them by 0.707 for a limit that is RMS. A scan is transformed first, with the
    options of transform.
    """
    from nfff_core import formats
    from nfff_core.analysis.field_summary import field_lines, watts_in
    from nfff_core.formats.files import check_target
    from nfff_core.formats.saving import FIELD_WRITERS
    from nfff_core.model.beams import beam_names
    from nfff_core.results.near_values import checked_power
    from nfff_core.run.field import listed_places, quiet_field

    outputs = output or []
    table = _table_among(points or [])
    pictures = [path for path in outputs if path.suffix.lower() not in FIELD_WRITERS]
    if pictures:
        from nfff_core.plot.exporting import SUFFIXES, save
        from nfff_core.plot.fields import checked_quantity, field

        checked_quantity(shown)
    for path in outputs:
        check_target(path, [*FIELD_WRITERS, *(SUFFIXES if pictures else ())])
    inputs = [*inputs_of(sources, reading, options), table]
    formats.keep_apart(inputs, *outputs, reading.target)
    where = (
        table or [_point(text) for text in points or ()] or None,
        lengths(line, "--line"),
        plane,
        lengths(size, "--size"),
        quantity(step, LENGTH, "--step"),
    )
    listed_places(*where)  # This refuses faulty places before the slow work begins.
    watts = checked_power(watts_in(radiated_power, "--radiated-power"), "--radiated-power")
    with showing_progress(quiet=False) as progress:
        opened = opened_source(sources, reading, options)
        result = result_of(opened, reading, options, progress)
        values = quiet_field(result, *where, watts, progress)
    written = []
    for path in pictures:
        save(field(values, quantity=shown), path)
    for path in outputs:
        paths = [path] if path in pictures else formats.pattern_paths(path, beam_names(values))
        if path not in pictures:
            formats.keep_apart(inputs, *paths)
            formats.write_spatial(values, path)
        written += paths
    reading.save()
    print_notes({sources[0]: opened})
    print(*field_lines(values, _MOST_PRINTED), *(f"Wrote     {path}" for path in written), sep="\n", flush=True)
    print_warnings([*formats.lines_of(result), *values.attrs.get("warnings", "").splitlines()])


def _table_among(points: list[str]) -> Path | None:
    """The file that --points names, if it gives no numbers."""
    files = [Path(text) for text in points if "," not in text or Path(text).is_file()]
    if files and len(points) > 1:
        raise InputError("--points takes one table, or points as X,Y,Z. Put all of them in the table.")
    return files[0] if files else None


def _point(text: str) -> tuple[float, ...]:
    point = lengths(text, "--points") or ()
    if len(point) != 3:
        raise InputError(f"--points: '{text}' is not one point. Give X,Y,Z, and --points again for each further one.")
    return point
