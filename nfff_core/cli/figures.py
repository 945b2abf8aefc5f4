"""nfff figures"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from nfff_core.cli.options import option, probe_files, takes
from nfff_core.cli.reading import FOR_PATTERNS, Reading, reads_files
from nfff_core.cli.report import writes_report
from nfff_core.cli.terminal import print_notes, print_warnings, showing_progress
from nfff_core.methods.options import PROBE
from nfff_core.run.jobs.options import AGAINST_HOLDS, FIGURES, MATCH

_SIDE_BY_SIDE = 4


@reads_files(*FOR_PATTERNS)
@writes_report
@takes("options", (*(declared for declared in FIGURES if declared is not AGAINST_HOLDS), MATCH))
def command(
    reading: Reading,
    report: dict[str, Any],
    options: dict[str, Any],
    pattern: Annotated[Path, typer.Argument(metavar="PATTERN", help="A pattern or a solution.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print a list with an object for each frequency.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT", help="A report (.html), or a table (.csv, .nc).")
    ] = None,
    probe: Annotated[
        list[str] | None, option("NAME|FILE", "The probe of the standard horn's scan. Default: the antenna's.")
    ] = None,
) -> None:
    """Print a pattern's directivity, gain, beam widths, side lobes, phase centre and polarisation.

    Gains, powers and reflections take one number, or one for each frequency between commas.
    """
    from nfff_core import formats, plot
    from nfff_core.analysis.figures import doubts_of, figure_records, figure_rows, figures
    from nfff_core.analysis.interpolation import as_pattern
    from nfff_core.formats.files import check_target
    from nfff_core.model.budget import aligned
    from nfff_core.run.batch import require_report
    from nfff_core.run.standard import standard_for

    probes = PROBE.kind.parsed(probe, PROBE.flag) if probe else None
    against, standard, match = (options.pop(name, None) for name in ("against", "standard", "match"))
    suffix = None if output is None else check_target(output, [".html", *formats.TABLE_WRITERS])
    require_report(report := report | ({"match": match} if match else {}), suffix)
    formats.keep_apart([pattern, against, standard, reading.saved, *probe_files(probes)], output)
    with showing_progress(as_json) as progress:
        result = formats.open_file(pattern, reading.mapping, "pattern")
        same = formats.Mapping(frequency=formats.frequencies_of(result))
        options["against"] = against and formats.open_file(against, same, "pattern")
        options["standard"] = standard and standard_for(
            as_pattern(result), formats.open_file(standard, same), probes, progress
        )
        found = figures(result, progress=progress, **options)
        if output is not None and suffix == ".html":
            cover: Any = {
                "title": pattern.name,
                "inputs": [one for one in (pattern, against, standard) if one],
            } | report
            plot.write_report(result, output, progress=progress, **cover, **options)
        elif output is not None:
            formats.write_dataset(found, output)
    print_notes({pattern: result, against: options["against"]}, aside=as_json)
    if as_json:
        print(json.dumps(figure_records(found), indent=1))
    else:
        for start in range(0, found.sizes["frequency"], _SIDE_BY_SIDE):
            part = found.isel(frequency=slice(start, start + _SIDE_BY_SIDE))
            rows = [("Frequency", *(f"{one / 1e9:.9g} GHz" for one in part.frequency.values)), *figure_rows(part)]
            print(*aligned(rows), "", sep="\n", flush=True)
    print_warnings([*found.attrs.get("warnings", "").splitlines(), *dict.fromkeys(filter(None, doubts_of(found)))])
