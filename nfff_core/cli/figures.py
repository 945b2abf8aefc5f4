"""`nfff figures`: a pattern's figures, as text, a table or a report."""

import json
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nfff_core.cli.options import option, probe_files, takes, writes_report
from nfff_core.cli.reading import FOR_PATTERNS, Reading, reads_files
from nfff_core.cli.terminal import print_notes, print_warnings, showing_progress
from nfff_core.jobs.options import AGAINST_HOLDS, FIGURES, MATCH
from nfff_core.model.errors import InputError, TrustWarning
from nfff_core.run.gain_options import GAIN, STANDARD_PROBE

if TYPE_CHECKING:
    import xarray as xr

_SIDE_BY_SIDE = 4
"""A printed table holds this many frequencies side by side."""
_EMPTY_CELLS = {"undefined", "±0.000 dB"}
"""The texts of a figure that has no value, and of a budget's term that is nothing."""


@reads_files(*FOR_PATTERNS)
@writes_report
@takes("options", (*(declared for declared in FIGURES if declared not in (AGAINST_HOLDS, STANDARD_PROBE)), MATCH))
def command(
    reading: Reading,
    report: dict[str, Any],
    options: dict[str, Any],
    pattern: Annotated[Path, typer.Argument(metavar="PATTERN", help="A pattern or a solution.")],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a list with an object for each beam and frequency.")
    ] = False,
    output: Annotated[Path | None, option("OUT", "A report (.html), or a table (.csv, .nc).", "--output", "-o")] = None,
    coverage: Annotated[Path | None, option("OUT", "Save the best beam's EIRP by percentile (.csv, .nc).")] = None,
    correlation: Annotated[Path | None, option("OUT", "Save the beams' envelope correlation (.csv, .nc).")] = None,
    probe: Annotated[
        list[str] | None,
        option(
            "NAME|FILE", f"{STANDARD_PROBE.about} Default: the antenna's.", STANDARD_PROBE.flag, "--probe", topic=GAIN
        ),
    ] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Also print the figures that are undefined.")
    ] = False,
) -> None:
    """Print a pattern's directivity, gain, power, beam widths, side lobes, phase centre and polarisation.

    Gains, powers and reflections take one number, or one for each frequency between commas. Gains and reflections may also come
    from a file. Several beams also get their table, coverage and correlation.
    """
    from nfff_core import formats, plot
    from nfff_core.analysis import ota
    from nfff_core.analysis.figures import doubts_of, figure_records, figures
    from nfff_core.formats.files import check_target
    from nfff_core.jobs.batch import require_report
    from nfff_core.model.beams import beam_names, beams_of, labelled_by_beam, matching_beam
    from nfff_core.run.figures import opened_calibration

    probes = STANDARD_PROBE.kind.parsed(probe, STANDARD_PROBE.flag) if probe else None
    inputs = [pattern, *(value for value in options.values() if isinstance(value, Path))]
    against, standard, reference, match = (
        options.pop(name, None) for name in ("against", "standard", "reference", "match")
    )
    suffix = None if output is None else check_target(output, [".html", *formats.TABLE_WRITERS])
    for target in filter(None, (coverage, correlation)):
        check_target(target, formats.TABLE_WRITERS)
    if match:
        report = report | {"match": match}
    require_report(report, suffix)
    formats.keep_apart([*inputs, reading.saved, *probe_files(probes)], output, coverage, correlation)
    with showing_progress(quiet=as_json) as progress:
        result = formats.open_file(pattern, reading.mapping, "pattern")
        same_frequencies = formats.Mapping(frequency=formats.frequencies_of(result))
        compared = against and formats.open_file(against, same_frequencies, "pattern")
        gain_standard = standard and formats.open_file(standard, same_frequencies)
        if beam := reading.mapping.beam:
            compared, gain_standard = matching_beam(compared, beam), matching_beam(gain_standard, beam)
        calibration = opened_calibration(
            result, options | {"standard": gain_standard, STANDARD_PROBE.name: probes}, progress
        )
        keywords: dict[str, Any] = calibration | {"reference": reference, "against": compared}
        tabulated = figures(result, progress=progress, **keywords)
        is_printed = len(beam_names(result)) > 1 and not as_json
        levels = _over_the_air(coverage, is_printed, lambda: ota.coverage(result, progress=progress, **calibration))
        with warnings.catch_warnings(record=True, action="always", category=TrustWarning) as caught:
            matrix = _over_the_air(correlation, is_printed, lambda: ota.correlation(result))
        if output is not None and suffix == ".html":
            cover: Any = {"title": pattern.name, "inputs": inputs} | report
            plot.write_report(result, output, progress=progress, **cover, **keywords)
        elif output is not None:
            formats.write_dataset(tabulated, output)
        for path, values in ((coverage, levels), (correlation, matrix)):
            if path and values is not None:
                formats.write_dataset(values.to_dataset(), path)
    print_notes({pattern: result, against: compared}, aside=as_json)
    if as_json:
        print(json.dumps(figure_records(tabulated), indent=1))
    else:
        print(
            *_figure_lines(tabulated, verbose),
            *_summary_lines(tabulated, levels, matrix, verbose),
            sep="\n",
            flush=True,
        )
    doubts = labelled_by_beam(
        {name: filter(None, doubts_of(beam_figures)) for name, beam_figures in beams_of(tabulated).items()}
    )
    print_warnings(
        [*formats.lines_of(tabulated), *doubts, *(str(warning.message) for warning in caught if correlation)]
    )


def _over_the_air(path: Path | None, is_printed: bool, find: Callable[[], "xr.DataArray"]) -> "xr.DataArray | None":
    """The coverage or the correlation. A pattern that has none, as a few cuts, is refused only if that was to be saved."""
    if path:
        return find()
    with suppress(InputError):
        return find() if is_printed else None
    return None


def _figure_lines(figures: "xr.Dataset", verbose: bool) -> Iterator[str]:
    """Each beam's figures and its gain's budget, with a few frequencies side by side."""
    from nfff_core.jobs.frontend.tables import figure_tables
    from nfff_core.model.beams import beams_of
    from nfff_core.model.budget import aligned

    for name, beam in beams_of(figures).items():
        tables = figure_tables(beam)
        for start in range(1, 1 + beam.sizes["frequency"], _SIDE_BY_SIDE):
            if name:
                yield f"Beam {name}"
            for header, rows in (tables.figures, tables.gain_budget):
                if rows:
                    columns = [(row[0], *row[start : start + _SIDE_BY_SIDE]) for row in (header, *rows)]
                    yield from [*aligned(_informative(columns, verbose)), ""]


def _informative(rows: Iterable[Sequence[str]], verbose: bool) -> list[Sequence[str]]:
    """The labelled `rows` without those that are undefined, or nothing, in every column. If `verbose`, all stay."""
    return [row for row in rows if verbose or not set(row[1:]) <= _EMPTY_CELLS]


def _summary_lines(
    figures: "xr.Dataset", coverage: "xr.DataArray | None", correlation: "xr.DataArray | None", verbose: bool
) -> Iterator[str]:
    """The tables that span the beams. They come last, and so stay on the screen."""
    from nfff_core.jobs.frontend.tables import beam_tables
    from nfff_core.model.budget import aligned

    if correlation is not None and correlation.isnull().all():
        correlation = None
    titles = "Beams", "Coverage of the sphere by the best beam", "Envelope correlation"
    for title, table in zip(titles, beam_tables(figures, coverage, correlation)):
        if table:
            # Here each figure is a column, so the table is transposed to drop the empty figures, and then transposed back.
            columns = _informative(zip(table[0], *table[1]), verbose)
            yield from [title, *aligned(list(zip(*columns))), ""]
