"""The report's text. Everything that comes from a user or a file is escaped."""

import json
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from nfff_core import __version__
from nfff_core.analysis.figures import AGAINST_FREQUENCY, figure_rows, figures
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pictures import PatternLevels, aperture_maps
from nfff_core.analysis.uncertainty import INTERVAL_HEADER, budget_rows, interval_rows, uncertainty
from nfff_core.fields.solution import Solution, at_frequency, parts_of
from nfff_core.formats.files import Target, check_target, replacing
from nfff_core.model.basics import Progress, no_progress, part_of
from nfff_core.model.budget import budget_header
from nfff_core.model.errors import InputError
from nfff_core.model.summary import report_lines

_MOST_PLOTTED = 5
_STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; color: #1c2127; max-width: 1050px; margin: 24px auto; padding: 0 16px; }
h1, h2 { color: #14558f; overflow-wrap: anywhere; } h2 { border-bottom: 2px solid; margin-top: 32px; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
td { padding: 2px 14px 2px 0; border-bottom: 1px solid #ddd; vertical-align: top; } td:first-child { color: #555; }
th { text-align: left; padding-top: 10px; } pre { white-space: pre-wrap; }
img { width: 100%; } .two { columns: 2; column-gap: 40px; } tr, img { break-inside: avoid; }
.warning { border-left: 4px solid #ed8c02; background: #ed8c021c; padding: 5px 10px; }
"""


def write_report(
    result: xr.Dataset | Solution, path: Target, *, title: str = "", progress: Progress | None = None, **options: Any
) -> None:
    """Save a solution or a pattern as one HTML file that needs no network. `options` are those of `figures`.

    Every frequency has its figures and checks; at most five, spread over the band, have their plots.
    """
    from nfff_core.plot import drawing

    check_target(path, [".html"])
    pattern, progress = as_pattern(result), progress or no_progress
    found = figures(pattern, progress=part_of(progress, 0, 0.4), **options)
    count, title = found.sizes["frequency"], title or "Antenna pattern"
    parts = [f"<h1>{escape(title)}</h1>", *_warnings(str(pattern.attrs.get("warnings", "")).splitlines())]
    if count > 1:
        parts += [
            "<h2>Against frequency</h2>",
            _image(drawing.sweep_plots(found, AGAINST_FREQUENCY), "Figures against frequency"),
        ]
    plotted = np.rint(np.linspace(0, count - 1, _MOST_PLOTTED))
    for index in range(count):
        progress(0.4 + 0.6 * index / count, "drawing the report")
        one, own = pattern.isel(frequency=[index]), found.isel(frequency=[index])
        parts.append(f"<h2>{float(one.frequency[0]) / 1e9:.9g} GHz</h2>")
        if index in plotted:
            levels = PatternLevels.of(one, own, reference=options.get("reference"))
            parts.append(_image(drawing.pattern_plots(levels, _aperture(one, own)), "Cuts, map and aperture field"))
        parts += [
            "<h3>Figures</h3>",
            *_warnings([own.note.item()]),
            f'<div class="two">{_table(figure_rows(own))}</div>',
        ]
        if isinstance(result, Solution):
            fit = parts_of(result)[0][index]
            parts += ["<h3>Checks</h3>", _table(report_lines(fit.report))]
            parts += _uncertainty(at_frequency(result, fit.report.frequency), index in plotted) if fit.errors else []
    if "budget" in pattern.attrs and not isinstance(result, Solution):
        parts += ["<h2>Uncertainty</h2>", f"<pre>{escape(str(pattern.budget))}</pre>"]
    parts += [
        "<h2>Settings</h2>",
        f'<div class="two">{_table(_settings(pattern, options))}</div>',
        f"<p>{_CONVENTIONS}</p>",
    ]
    head = f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title><link rel="icon" href="data:,">'
    with replacing(Path(path)) as scratch:
        scratch.write_text("\n".join([head, f"<style>{_STYLE}</style>", *parts, "</html>\n"]), "utf-8", "replace")


_CONVENTIONS = (
    f"Made by nfff {__version__}. Fields are r exp(+jkr) E in volts, peak amplitude, with time as exp(+jωt). Powers take "
    "the readings as V/m unless a probe gain is given. A partial figure counts the valid region's power alone."
)


def _uncertainty(solution: Solution, plotted: bool) -> list[str]:
    from nfff_core.plot import drawing

    found = uncertainty(solution).isel(frequency=0)
    rows = budget_rows(found)
    return [
        "<h3>Uncertainty</h3>",
        _table(interval_rows(found), INTERVAL_HEADER),
        *([_image(drawing.budget_plot(rows, found.level_db), "The error budget")] if plotted else []),
        _table((row.cells() for row in rows), budget_header(found.level_db)),
    ]


def _aperture(pattern: xr.Dataset, found: xr.Dataset) -> Sequence[xr.DataArray]:
    """Only for a beam that leaves the plane z = 0 forwards."""
    try:
        return aperture_maps(pattern, 0) if found.peak_theta_deg.item() < 60 else ()
    except InputError:
        return ()


def _settings(pattern: xr.Dataset, options: dict[str, Any]) -> Iterator[tuple[str, str]]:
    try:
        settings = dict(json.loads(pattern.attrs["settings"]))
    except (KeyError, TypeError, ValueError):
        settings = {"transformation": "not recorded in this file"}
    for name, value in settings.items():
        yield name, "default" if value is None else str(value)
    for name, value in options.items():
        if value is not None:
            yield name, "given" if isinstance(value, xr.Dataset | Solution) else ", ".join(map(str, np.ravel(value)))


def _warnings(lines: Iterable[str]) -> list[str]:
    return [f'<p class="warning">{escape(line)}</p>' for line in lines if line]


def _image(source: str, about: str) -> str:
    return f'<img alt="{about}" src="{source}">'


def _table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    return f"<table>{line(header, 'th') if header else ''}{''.join(line(row, 'td') for row in rows)}</table>"
