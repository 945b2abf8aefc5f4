"""`nfff plot`: pictures for a paper."""

from pathlib import Path
from typing import Annotated, Any

import typer

from nfff_core.cli.options import option
from nfff_core.cli.reading import Reading, reads_files
from nfff_core.cli.terminal import print_notes, print_warnings
from nfff_core.model.errors import InputError
from nfff_core.model.units import ANGLE, DECIBEL, LENGTH, quantity

_OVERLAID = ("cut", "polar", "coverage", "mode-power", "scan")
_SIDE_BY_SIDE = ("pattern", "antenna", "aperture", "coefficients", "near-field", "figures", "budget", "delays")
_OF_SCANS = ("scan", "near-field", "delays")


@reads_files()
def command(
    reading: Reading,
    sources: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Patterns, solutions or scans to draw together.")
    ],
    output: Annotated[Path, option("OUT", "The picture (.svg .pdf .png .html).", "--output", "-o")],
    kind: Annotated[str, option("NAME", f"One of {', '.join(_OVERLAID + _SIDE_BY_SIDE)}. Default cut.")] = "cut",
    phi: Annotated[str | None, option("DEG", "The plane of a cut. Default: through the first file's peak.")] = None,
    theta: Annotated[str | None, option("DEG", "The cone of a cut.")] = None,
    scale: Annotated[str | None, option("db|dbi|dbv|phase", "What a cut shows. Default db, below the peak.")] = None,
    parts: Annotated[str | None, option("total,co,cross", "The components of a cut.")] = None,
    floor: Annotated[str | None, option("DB", "How far below the peak it reaches.")] = None,
    label: Annotated[
        list[str] | None, option("TEXT", "A name in the legend, once for each file. Default: the files'.")
    ] = None,
    width: Annotated[str | None, option("L", "Default 89mm, a journal's column, or 182mm for several plots.")] = None,
) -> None:
    """Draw cuts, maps or figures with their legend and units. The cuts of several files or beams are overlaid."""
    import inspect
    import operator
    from functools import reduce

    from nfff_core import formats, plot
    from nfff_core.analysis.figures import figures
    from nfff_core.formats.files import check_target
    from nfff_core.plot.exporting import SUFFIXES

    if kind not in _OVERLAID + _SIDE_BY_SIDE:
        raise InputError(f"--kind must be one of {', '.join(_OVERLAID + _SIDE_BY_SIDE)}, not '{kind}'.")
    groups = [sources] if reading.mapping.beams else [[source] for source in sources]
    labels = label or [files[0].stem if len(groups) > 1 else "" for files in groups]
    if len(labels) != len(groups):
        raise InputError(f"There are {len(labels)} labels for {len(groups)} files. Give --label once for each.")
    draw = getattr(plot, kind.replace("-", "_"))
    given: dict[str, Any] = {"phi": quantity(phi, ANGLE, "--phi"), "theta": quantity(theta, ANGLE, "--theta")}
    given |= {
        "scale": scale and scale.lower(),
        "parts": parts and parts.split(","),
        "floor": quantity(floor, DECIBEL, "--floor"),
    }
    given = {name: value for name, value in given.items() if value is not None}
    if unsuited := sorted(set(given) - set(inspect.signature(draw).parameters)):
        raise InputError(f"--{unsuited[0]} does not apply to --kind {kind}. Leave it out.")
    check_target(output, SUFFIXES)
    formats.keep_apart([*sources, reading.saved], output, reading.target)
    results = [
        formats.open_files(files, reading.mapping, "scan" if kind in _OF_SCANS else "pattern") for files in groups
    ]
    print_notes(dict(zip(sources, results)))
    if kind in ("cut", "polar") and len(groups) > 1 and not {"phi", "theta"} & set(given):
        given["phi"] = round(float(figures(results[0]).cut_phi_deg.fillna(0).values.flat[0]))
    pictures = [draw(result, label=name, **given) for result, name in zip(results, labels)]
    # In HoloViews, * overlays pictures and + sets them side by side.
    joined = reduce(operator.mul if kind in _OVERLAID else operator.add, pictures)
    plot.save(joined, output, width=quantity(width, LENGTH, "--width"))
    reading.save()
    print(f"Wrote     {output}", flush=True)
    print_warnings([line for result in results for line in formats.lines_of(result)])
