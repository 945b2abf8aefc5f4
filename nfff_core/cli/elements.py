"""`nfff elements`: a phased array's calibration."""

from pathlib import Path
from typing import Annotated, Any

import typer

from nfff_core.cli.options import Command, Quiet, option, takes
from nfff_core.cli.reading import Reading, reads_files
from nfff_core.cli.results import inputs_of, opened_source, result_of
from nfff_core.cli.terminal import print_lines, print_notes, print_warnings, showing_progress
from nfff_core.jobs.options import transforming
from nfff_core.model.errors import InputError
from nfff_core.run.array_options import ARRAY, COMMANDED, EMBEDDED, LAYOUT

_MOST_PREDICTED = 3
"""Of more frequencies than this, the summary leaves out the corrected patterns, which take a second or so each."""


def command() -> Command:
    """The command with a flag for every option of the transformation that is registered now."""
    return reads_files()(takes("options", transforming())(takes("array", ARRAY)(_elements)))


def _elements(
    reading: Reading,
    options: dict[str, Any],
    array: dict[str, Any],
    sources: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A scan, a solution or a pattern, with its beams.")
    ],
    output: Annotated[
        list[Path] | None,
        option(
            "OUT",
            "The channels (.csv .nc) or their picture (.svg .pdf .png .html). It may be repeated.",
            "--output",
            "-o",
        ),
    ] = None,
    corrected: Annotated[Path | None, option("OUT.csv", "Write each beam's corrected weights.", "--corrected")] = None,
    cuts: Annotated[Path | None, option("PICTURE", "Draw the first beam as it is and as it will be.", "--cuts")] = None,
    quiet: Quiet = False,
) -> None:
    """Find each channel's gain and phase in a phased array, name the dead, weak and reversed ones, and write the corrections.

    It needs --layout, and is best with about five beams that are steered apart and their --commanded weights. A scan is
    transformed first, with the options of transform.
    """
    if LAYOUT.name not in array:
        raise InputError("Give --layout, a table of the elements' places under a heading such as element,x_mm,y_mm.")
    if Path(options.get("weights") or "").suffix:
        raise InputError(
            "--weights is for the samples. Give the array's with --commanded, and write the new ones with --corrected."
        )
    from nfff_core import formats
    from nfff_core.analysis.arrays.summary import outlook_of, summary_lines
    from nfff_core.formats.array_files import CHANNEL_SUFFIXES, WEIGHT_SUFFIXES, write_channels, write_weights
    from nfff_core.formats.files import check_target
    from nfff_core.formats.opening import at_frequencies
    from nfff_core.model.beams import warnings_of
    from nfff_core.run.elements import ArrayDescription, corrected_weights

    outputs = output or []
    pictures = [path for path in outputs if path.suffix.lower() not in CHANNEL_SUFFIXES]
    if pictures or cuts:
        from nfff_core.plot.channels import elements
        from nfff_core.plot.exporting import SUFFIXES, save
    for path in outputs:
        check_target(path, [*CHANNEL_SUFFIXES, *(SUFFIXES if pictures else ())])
    if corrected:
        check_target(corrected, WEIGHT_SUFFIXES)
    if cuts:
        check_target(cuts, SUFFIXES)
    patterns = [file for path in array.get(EMBEDDED.name, ()) for file in (path, *path.rglob("*"))]
    inputs = [*inputs_of(sources, reading, options), array[LAYOUT.name], array.get(COMMANDED.name), *patterns]
    formats.keep_apart(inputs, *outputs, corrected, cuts, reading.target)

    opened = opened_source(sources, reading, options)
    measured = at_frequencies(opened, reading.mapping.frequency) if reading.mapping.frequency else opened
    described = ArrayDescription.of(measured, beam=reading.mapping.beam, **array)
    with showing_progress(quiet) as progress:
        calibration = described.calibration(result_of(opened, reading, options, progress))
    for path in outputs:
        if path in pictures:
            save(elements(calibration), path)
        else:
            write_channels(calibration, path)
    if corrected:
        write_weights(corrected_weights(calibration), corrected)
    if cuts:
        save(elements(calibration, show="pattern", embedded=array.get(EMBEDDED.name)), cuts)
    reading.save()
    if not quiet:
        outlook = (
            outlook_of(calibration, described.embedded) if calibration.sizes["frequency"] <= _MOST_PREDICTED else None
        )
        print_notes({sources[0]: opened})
        written = [("Wrote", str(path)) for path in (*outputs, corrected, cuts) if path]
        print_lines([*summary_lines(calibration, outlook), *written])
    print_warnings(warnings_of(calibration))
