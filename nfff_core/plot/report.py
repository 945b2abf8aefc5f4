"""The report: one HTML file that is fit to print and to hand over."""

import datetime
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core import __version__
from nfff_core.analysis.answer import MATCHES, Statements, chief_figures, statements_of, verdict
from nfff_core.analysis.figures import doubts_of, figure_rows, figures
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pictures import PatternLevels, compared_with_all
from nfff_core.analysis.uncertainty import INTERVAL_HEADER, budget_rows, interval_rows, uncertainty
from nfff_core.fields.solution import Solution, at_frequency, fitting_step
from nfff_core.formats import frequencies_of
from nfff_core.formats.checksums import checksums
from nfff_core.formats.files import Source, Target, check_target, replacing
from nfff_core.model.assessment import summed_up
from nfff_core.model.basics import Progress, no_progress, part_of
from nfff_core.model.errors import InputError
from nfff_core.model.scan import frequency_indices, pick_frequency
from nfff_core.model.summary import gigahertz
from nfff_core.plot import html
from nfff_core.plot.chart import Chart
from nfff_core.plot.curves import budget_charts, figure_charts
from nfff_core.plot.cuts import cut_charts
from nfff_core.plot.exporting import embedded
from nfff_core.plot.faces import FLOOR_DB, antenna_charts
from nfff_core.plot.faults import correction_charts, gate_charts, misfit_charts
from nfff_core.plot.maps import pattern_chart
from nfff_core.plot.text import escape
from nfff_core.run.options import all_options

_MOST_PLOTTED, _MOST_NAMED = 5, 8
"""The frequencies that are plotted unless some are chosen, and those that the cover names one by one."""
_WIDTH, _FLOOR_DB = 0.2, -60
"""The images' width in metres, at which their type is about as large as the page's, and how far down they reach."""
_DRAWING_COST = 20
"""The time that a plotted frequency takes, over that of one which has only its tables."""
_STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; color: #1c2127; max-width: 960px; margin: 24px auto; padding: 0 16px; }
h1, h2 { color: #14558f; overflow-wrap: anywhere; } h2 { border-bottom: 2px solid; margin-top: 32px; }
td { overflow-wrap: anywhere; white-space: pre-line; } td:first-child { color: #555; overflow-wrap: normal; }
.facts td:first-child { width: 7.5em; } .two { columns: 20em 2; column-gap: 40px; } .scrolls { overflow: visible; }
img { width: 100%; } tr, img, .notice, .tiles, .whole { break-inside: avoid; } h2, h3 { break-after: avoid; }
@page { margin: 15mm; }
@media print {
  body { font-size: 8.5pt; margin: 0; padding: 0; max-width: none; print-color-adjust: exact; }
  h2 { margin-top: 14px; } .tiles b { font-size: 1.15em; } .tiles { column-gap: 20px; } .fresh { break-before: page; }
}
"""
_CONVENTIONS = (
    "Fields are r exp(+jkr) E in volts, peak amplitude, with time as exp(+jωt). Powers take the readings as V/m unless a "
    "probe gain is given. Each ± is an expanded uncertainty (95 %). A partial figure counts the valid region's "
    "power alone, and so is a limit."
)


def write_report(
    result: xr.Dataset | Solution,
    path: Target,
    *,
    title: str = "",
    measured_by: str = "",
    date: str = "",
    notes: str = "",
    inputs: Source | Sequence[Source] = (),
    plotted: ArrayLike | None = None,
    overlay: Mapping[str, xr.Dataset | Solution] | None = None,
    match: str = "scaled",
    progress: Progress | None = None,
    **options: Any,
) -> None:
    """Save a solution or a pattern as one HTML file that needs no network. Every frequency has its figures and checks.

    Args:
        title, measured_by, date, notes: the antenna's name, who measured it and when, and any remarks, for the cover.
        inputs: the files that the result came from. The cover gives their SHA-256.
        plotted: the frequencies in hertz that get their plots; by default up to five, spread over the band.
        overlay: further patterns by name, to draw over the cuts as `against` is. One with a single frequency is drawn at all.
        match: "scaled" multiplies each of those by the complex factor that fits best, and "absolute" takes it as it is.
        options: those of `figures`.
    """
    check_target(path, [".html"])
    if match not in MATCHES:
        raise InputError(f"match must be {' or '.join(MATCHES)}, not {match!r}.")
    progress, title = progress or no_progress, str(title or "Antenna pattern")
    pattern = _pattern_of(result, part_of(progress, 0, 0.2))
    held = pattern.frequency.values
    spread = np.rint(np.linspace(0, held.size - 1, _MOST_PLOTTED)).astype(int)
    drawn = sorted(set(spread if plotted is None else frequency_indices(held, plotted)))
    cover = [("Operator", measured_by), ("Measured", date), ("Notes", notes), *_provenance(inputs, held, drawn)]
    found = figures(pattern, progress=part_of(progress, 0.2, 0.5), **options)
    others = {"Reference": options.get("against"), **(overlay or {})}
    patterns = {name: _pattern_of(one, part_of(progress, 0.5, 0.5)) for name, one in others.items() if one is not None}
    warnings = summed_up(pattern, "warnings").splitlines()
    parts = [
        f"<h1>{escape(title)}</h1>",
        _facts([(label, str(text)) for label, text in cover if text]),
        html.banner(verdict(result, warnings), bool(warnings)),
        html.notices(warnings, "warning"),
        *(html.paragraph(words, "Removed:") for words in statements_of(pattern).removed),
    ]
    if held.size > 1 and (charts := figure_charts(found)):
        parts += ["<h2>Against frequency</h2>", _image(charts, "Figures against frequency")]
        progress(0.5, "drawing the report")
    costs = np.cumsum([0, *(_DRAWING_COST if index in drawn else 1 for index in range(held.size))])
    shares = 0.5 + 0.5 * costs / costs[-1]
    for index, frequency in enumerate(held):
        solution = at_frequency(result, frequency) if isinstance(result, Solution) else None
        one, own = pattern.isel(frequency=[index]), found.isel(frequency=[index])
        parts.append(f'<h2 class="{"fresh" if held.size > 1 else ""}">{gigahertz(frequency)}</h2>')
        parts.append(html.tiles(chief_figures(own, match)))
        sections = chain(
            _pictures(one, own, solution, options.get("reference"), patterns, match) if index in drawn else (),
            [_section("Figures", html.notices(doubts_of(own), "warning") + _two_columns(figure_rows(own)))],
            _checks(statements_of(one)),
            _health_and_budget(solution, index in drawn) if solution else (),
        )
        # Each section is drawn when it is reached, so that a cancellation waits for one picture at most.
        for section in sections:
            progress(shares[index], f"drawing the report at {gigahertz(frequency)}")
            parts.append(section)
    if (budget := summed_up(pattern, "budget")) and not isinstance(result, Solution):
        parts += ["<h2>Uncertainty</h2>", f"<pre>{escape(budget)}</pre>"]
    settings = list(_settings(pattern, options))
    changed = _two_columns(settings) if settings else html.paragraph("Every setting had its default.")
    parts.append(_section("Settings that were changed", changed + html.paragraph(_CONVENTIONS, kind="quiet"), "h2"))
    head = f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title><link rel="icon" href="data:,">'
    head += f'<meta name="viewport" content="width=device-width"><style>{html.STYLE}{_STYLE}</style>'
    with replacing(Path(path)) as scratch:
        scratch.write_text("\n".join([head, *parts, "</html>\n"]), "utf-8", "replace")


def _pattern_of(result: xr.Dataset | Solution, progress: Progress) -> xr.Dataset:
    """As `as_pattern`, with a solution's frequencies evaluated one at a time."""
    if not isinstance(result, Solution):
        return as_pattern(result)
    frequencies, step, patterns = frequencies_of(result), fitting_step(result), []
    for index, frequency in enumerate(frequencies):
        progress(index / len(frequencies), f"computing the pattern at {gigahertz(frequency)}")
        patterns.append(at_frequency(result, frequency).far_field(step))
    shared = [name for name in patterns[0].data_vars if all(name in pattern for pattern in patterns)]
    return as_pattern(xr.concat([pattern[shared] for pattern in patterns], "frequency"))


def _provenance(inputs: Any, held: np.ndarray, drawn: Sequence[int]) -> Iterator[tuple[str, str]]:
    """The cover's lines on the input, the frequencies and the report itself."""

    def listed(frequencies: np.ndarray) -> str:
        if frequencies.size > _MOST_NAMED:
            return f"{frequencies.size}, from {gigahertz(frequencies.min())} to {gigahertz(frequencies.max())}"
        return ", ".join(map(gigahertz, frequencies))

    is_one = isinstance(inputs, str | os.PathLike) or hasattr(inputs, "read")
    for name, checksum in checksums([inputs] if is_one else inputs):
        yield "Input", f"{name}\nSHA-256 {checksum}"
    yield "Frequencies" if held.size > 1 else "Frequency", listed(held)
    if len(drawn) < held.size:
        yield "Plotted", listed(held[list(drawn)])
    yield "Report", f"Made on {datetime.date.today()} by nfff {__version__}"


def _pictures(
    pattern: xr.Dataset,
    found: xr.Dataset,
    solution: Solution | None,
    reference: float | None,
    others: dict[str, xr.Dataset],
    match: str,
) -> Iterator[str]:
    """Both cuts with the `others` over them, the map, and the field on the antenna if the pattern can give that."""
    levels, here = PatternLevels.of(pattern, found, reference=reference), {}
    for name, other in others.items():
        with suppress(InputError):  # It has other frequencies, and not this one.
            here[name] = pick_frequency(other, pattern.frequency.item()) if other.sizes["frequency"] > 1 else other
    cuts = cut_charts(levels, _FLOOR_DB, compared_with_all(levels, pattern, here, match == "scaled"))
    yield _image(cuts, "Two cuts")
    how = "multiplied by the complex factor that fits best" if match == "scaled" else "taken as they are"
    yield html.paragraph(f"The patterns that are compared are {how}.", kind="quiet") if here else ""
    yield _image([pattern_chart(levels, _FLOOR_DB)], "The pattern")
    with suppress(InputError):
        yield _image(
            antenna_charts(pattern, solution.report if solution else None, FLOOR_DB), "The field on the antenna"
        )


def _checks(statements: Statements) -> list[str]:
    return [_section("Checks", _facts(statements.checks))] if statements.checks else []


def _health_and_budget(solution: Solution, plotted: bool) -> Iterator[str]:
    """For one frequency: the range's health if a fault shows or a gate was used, and the error budget if there is one."""
    if (
        plotted
        and (gate_charts(solution) or any(one.figures for one in solution.findings))
        and (charts := misfit_charts(solution))
    ):
        groups = charts, correction_charts(solution, _FLOOR_DB), gate_charts(solution)
        pictures = [_image(one, "The range's health") for one in groups if one]
        yield _section("The range's health", "".join(pictures))
    if solution.report.error_bars.item():
        found = uncertainty(solution).isel(frequency=0)
        rows = budget_rows(found)
        yield _section("Uncertainty", html.table(INTERVAL_HEADER, interval_rows(found)))
        if plotted:
            yield _image(budget_charts(rows, found.level_db), "The error budget")
        yield _section("Error budget", html.budget_table(rows, found.level_db))


def _settings(pattern: xr.Dataset, options: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Those of the transformation that differ from their defaults, and those that were given for the figures."""
    try:
        settings = dict(json.loads(pattern.attrs["settings"]))
    except (KeyError, TypeError, ValueError):
        settings = {"Transformation": "not recorded in this file"}
    known = {one.name: one for one in all_options()}
    for name, value in settings.items():
        if (option := known.get(name)) is None:
            yield name, str(value)
        elif value is not None and value != json.loads(json.dumps(option.default)):
            yield option.title, option.kind.typed(value)
    for name, value in options.items():
        if value is not None:
            is_result = isinstance(value, xr.Dataset | Solution)
            yield name.replace("_", " ").capitalize(), "given" if is_result else ", ".join(map(str, np.ravel(value)))


def _image(charts: list[Chart], about: str) -> str:
    share = 1 if charts[1:] else 0.6
    return f'<div style="width:{share:.0%}">{html.image(embedded(charts, share * _WIDTH), about)}</div>'


def _section(title: str, content: str, tag: str = "h3") -> str:
    """A heading with its content, which a page break does not part."""
    return f'<div class="whole"><{tag}>{title}</{tag}>{content}</div>'


def _facts(rows: Any) -> str:
    return f'<div class="facts">{html.table([], rows)}</div>'


def _two_columns(rows: Any) -> str:
    return f'<div class="two">{html.table([], rows)}</div>'
