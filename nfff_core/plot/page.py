"""The report's text. Everything that comes from a user or a file is escaped."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from nfff_core import __version__
from nfff_core.analysis.figures import figure_rows, figures
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pictures import PatternLevels, chosen_basis
from nfff_core.analysis.uncertainty import INTERVAL_HEADER, budget_rows, interval_rows, uncertainty
from nfff_core.fields.solution import Solution, at_frequency, parts_of
from nfff_core.formats.files import Target, check_target, replacing
from nfff_core.model.basics import Progress, no_progress, part_of
from nfff_core.model.budget import budget_header
from nfff_core.model.errors import InputError
from nfff_core.model.summary import report_lines

_MOST_PLOTTED = 5
_WIDTH, _FLOOR_DB = 0.22, -60
"""The images' width in metres, at which their type is about as large as the page's, and how far down they reach."""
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
    from nfff_core.plot import curves
    from nfff_core.plot.exporting import embedded

    check_target(path, [".html"])
    pattern, progress = as_pattern(result), progress or no_progress
    found = figures(pattern, progress=part_of(progress, 0, 0.4), **options)
    count, title = found.sizes["frequency"], title or "Antenna pattern"
    parts = [f"<h1>{escape(title)}</h1>", *_warnings(str(pattern.attrs.get("warnings", "")).splitlines())]
    if count > 1 and found.peak_theta_deg.notnull().any():
        parts += [
            "<h2>Against frequency</h2>",
            image_html(embedded(curves.figures(found).values(), _WIDTH, 3), "Figures against frequency"),
        ]
    plotted = np.rint(np.linspace(0, count - 1, _MOST_PLOTTED))
    for index in range(count):
        progress(0.4 + 0.6 * index / count, "drawing the report")
        one, own = pattern.isel(frequency=[index]), found.isel(frequency=[index])
        parts.append(f"<h2>{float(one.frequency[0]) / 1e9:.9g} GHz</h2>")
        if index in plotted:
            parts.append(image_html(_pattern_image(one, own, options), "Cuts, map and aperture field"))
        parts += [
            "<h3>Figures</h3>",
            *_warnings([own.note.item()]),
            f'<div class="two">{table_html(figure_rows(own))}</div>',
        ]
        if isinstance(result, Solution):
            fit = parts_of(result)[0][index]
            parts += ["<h3>Checks</h3>", table_html(report_lines(fit.report))]
            parts += _uncertainty(at_frequency(result, fit.report.frequency), index in plotted) if fit.errors else []
    if "budget" in pattern.attrs and not isinstance(result, Solution):
        parts += ["<h2>Uncertainty</h2>", f"<pre>{escape(str(pattern.budget))}</pre>"]
    parts += [
        "<h2>Settings</h2>",
        f'<div class="two">{table_html(_settings(pattern, options))}</div>',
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
    from nfff_core.plot.curves import budget_of
    from nfff_core.plot.exporting import embedded

    found = uncertainty(solution).isel(frequency=0)
    rows = budget_rows(found)
    return [
        "<h3>Uncertainty</h3>",
        table_html(interval_rows(found), INTERVAL_HEADER),
        *([image_html(embedded(budget_of(rows, found.level_db), _WIDTH), "The error budget")] if plotted else []),
        table_html((row.cells() for row in rows), budget_header(found.level_db)),
    ]


def _pattern_image(pattern: xr.Dataset, found: xr.Dataset, options: dict[str, Any]) -> str:
    """Both cuts, with any pattern to compare with, the map, and the aperture of a beam that leaves z = 0 forwards."""
    from nfff_core.plot import cuts, maps
    from nfff_core.plot.exporting import embedded

    reference, other = options.get("reference"), options.get("against")
    levels, plots = PatternLevels.of(pattern, found, reference=reference), []
    for title, cut in levels.cuts.items():
        plots.append(cuts.cut_of(cut, title, "", ("co", "cross"), _FLOOR_DB))
        if other is not None:
            where = {"phi" if cut.along == "θ" else "theta": cut.constant, "frequency": float(pattern.frequency[0])}
            basis, angle = chosen_basis(found.isel(frequency=0), "auto", reference)
            with suppress(InputError):  # The other pattern may lack this cut.
                plots[-1] *= cuts.cut(other, label="Reference", basis=basis, reference=angle, **where)
                plots[-1] *= cuts.difference(pattern, other, label="Difference, after scaling", scaled=True, **where)
    plots.append(maps.pattern_of(levels, "", _FLOOR_DB))
    with suppress(InputError):
        plots += maps.aperture_of(pattern, 0, "", -40) if found.peak_theta_deg.item() < 60 else []
    return embedded(plots, _WIDTH)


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


def image_html(source: str, about: str) -> str:
    return f'<img alt="{about}" src="{source}" style="max-width:100%">'


def table_html(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    return f"<table>{line(header, 'th') if header else ''}{''.join(line(row, 'td') for row in rows)}</table>"
