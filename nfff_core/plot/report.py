"""The report: one HTML file that is fit to print and to hand over."""

import datetime
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core import __version__
from nfff_core.analysis import figures as analysis
from nfff_core.analysis.compliance import Judgement, Specification
from nfff_core.analysis.figures import doubts_of, figure_rows
from nfff_core.analysis.gains.budget import GAIN_BUDGET, gain_budget_rows
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.ota import correlation
from nfff_core.analysis.pattern_levels import PatternLevels, comparisons_along_cuts
from nfff_core.analysis.result_summary import (
    MATCHES,
    Statements,
    beam_table,
    chief_figures,
    correlation_table,
    coverage_table,
    statements_of,
    verdict,
)
from nfff_core.analysis.uncertainty import INTERVAL_HEADER, budget_rows, interval_rows, uncertainty
from nfff_core.formats import frequencies_of
from nfff_core.formats.checksums import checksums
from nfff_core.formats.files import Source, Target, check_target, replacing
from nfff_core.model.assessment import summary_attribute
from nfff_core.model.basics import Progress, no_progress, part_of
from nfff_core.model.beams import beam_names, beams_of, labelled_by_beam, matching_beam, warnings_of
from nfff_core.model.errors import InputError, TrustWarning
from nfff_core.model.scan import frequency_indices, pick_frequency
from nfff_core.model.summary import gigahertz
from nfff_core.plot import html
from nfff_core.plot.beams import beam_charts
from nfff_core.plot.chart import Chart
from nfff_core.plot.coverage_chart import coverage_chart
from nfff_core.plot.curves import budget_charts, figure_charts
from nfff_core.plot.cuts import cut_charts
from nfff_core.plot.diagnoses import account_of, checked_diagnoses, title_of
from nfff_core.plot.exporting import embedded
from nfff_core.plot.faces import FLOOR_DB, antenna_charts
from nfff_core.plot.faults import correction_charts, gate_charts, misfit_charts
from nfff_core.plot.maps import pattern_chart
from nfff_core.plot.masks import mask_charts
from nfff_core.plot.text import escape
from nfff_core.results.solution import Solution, at_frequency, pattern_step_for
from nfff_core.run.figures import calibration_text, coverage, opened_calibration
from nfff_core.run.options import all_options

_MOST_PLOTTED = 5
"""The most frequencies that are plotted, unless some are chosen."""
_MOST_NAMED = 8
"""The most frequencies that the cover lists singly."""
_IMAGE_WIDTH = 0.2
"""The images' width in metres, at which their type is about as large as the page's."""
_FLOOR_DB = -60
"""How far below the peak the cuts and the pattern's map reach."""
_DRAWING_COST = 20
"""The time that a plotted frequency takes, over that of a frequency which has only its tables."""
_STYLE = """
h2 { border-bottom: 2px solid; margin-top: 32px; }
td { overflow-wrap: anywhere; white-space: pre-line; } td:first-child { color: #555; overflow-wrap: normal; }
.facts td:first-child { width: 7.5em; } .two { columns: 20em 2; column-gap: 40px; } .two .scrolls { overflow: visible; }
img { width: 100%; margin-top: 6px; } .checks td:first-child { color: inherit; }
.beams { font-size: 0.9em; } .beams td, .beams th { padding-right: 7px; }
.signature { display: flex; gap: 28px; margin: 56px 0 24px; break-inside: avoid; }
.signature span { flex: 2; border-top: 1px solid; color: #555; } .signature span:nth-child(2) { flex: 1; }
@media print { h2 { margin-top: 14px; } .signature { margin-top: 44px; } }
"""
_SIGNATURE = '<div class="signature"><span>Approved by (name)</span><span>Date</span><span>Signature</span></div>'
_CONVENTIONS = (
    "Fields are r exp(+jkr) E in volts, peak amplitude, with time as exp(+jωt). Powers are given only where the readings are "
    "calibrated. Realised gain refers to 50 ohm. Each ± is an expanded uncertainty (95 %). A partial figure counts the valid "
    "region's power alone, and so is a limit."
)
_COMPARISON_OPTIONS = ("reference", "against")
"""The options of the figures that the coverage does not take."""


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
    diagnoses: xr.Dataset | Sequence[xr.Dataset] = (),
    embedded: Any = None,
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
        diagnoses: what `elements` or `surface_error` gave for this result, or a list of those. Each gets a section.
        embedded: the patterns that `elements` was given, if any.
        options: those of `figures`.
    """
    check_target(path, [".html"])
    if match not in MATCHES:
        raise InputError(f"match must be {' or '.join(MATCHES)}, not {match!r}.")
    progress = progress or no_progress
    pattern = _pattern_of(result, part_of(progress, 0, 0.2))
    _plotted_indices(pattern, plotted)  # A frequency that the result lacks is refused before the slow work.
    diagnoses = checked_diagnoses(diagnoses, pattern)
    options = opened_calibration(result, options, part_of(progress, 0.2, 0.2))
    table = analysis.figures(pattern, progress=part_of(progress, 0.2, 0.5), **options)
    cover: dict[str, Any] = {"title": title, "measured_by": measured_by, "date": date, "notes": notes, "inputs": inputs}
    drawing: dict[str, Any] = {
        "plotted": plotted,
        "overlay": overlay,
        "match": match,
        "diagnoses": diagnoses,
        "embedded": embedded,
        "progress": part_of(progress, 0.5, 1),
    }
    text = report_text(result, pattern, table, **cover, **drawing, **options)
    with replacing(Path(path)) as scratch:
        scratch.write_text(text, "utf-8", "replace")


def report_text(
    result: xr.Dataset | Solution,
    pattern: xr.Dataset,
    figures: xr.Dataset,
    judgement: Judgement | None = None,
    specification: Specification | None = None,
    *,
    title: str = "",
    measured_by: str = "",
    date: str = "",
    notes: str = "",
    inputs: Source | Sequence[Source] = (),
    plotted: ArrayLike | None = None,
    overlay: Mapping[str, xr.Dataset | Solution] | None = None,
    match: str = "scaled",
    diagnoses: Sequence[xr.Dataset] = (),
    embedded: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> str:
    """The page of `write_report`, from a `result` whose `pattern` and `figures` are known.

    With a `judgement` by a `specification`, it opens with the verdict, the limits and a place to sign.
    """
    progress = progress or no_progress
    title = str(title or "Antenna pattern")
    judgement = judgement or Judgement()
    frequencies = pattern.frequency.values
    drawn = _plotted_indices(pattern, plotted)
    specification = specification or Specification()
    cover = [("Operator", measured_by), ("Measured", date), ("Notes", notes), *_provenance(inputs, frequencies, drawn)]
    parts = [
        f"<h1>{escape(title)}</h1>",
        html.judgement_banner(judgement),
        _facts([(label, str(text)) for label, text in cover if text]),
        f"<h2>Limits</h2>{html.judgement_table(judgement)}" if judgement.checks else "",
        "<h2>The measurement</h2>" if judgement.checks or diagnoses else "",
        *_trust(pattern, figures),
        _SIGNATURE if judgement.checks else "",
        *_masks(judgement, specification, figures, pattern),
    ]
    for diagnosis in diagnoses:
        for section in _diagnosis_sections(diagnosis, drawn, embedded, warnings_of(pattern)):
            progress(0, "drawing the report's diagnosis")
            parts.append(section)
    if frequencies.size > 1 and (charts := figure_charts(figures)):
        parts += ["<h2>Against frequency</h2>", _image(charts, "Figures against frequency")]
        progress(0, "drawing the report")
    others = {"Reference": options.get("against"), **(overlay or {})}
    compared = {
        name: _pattern_of(other, part_of(progress, 0, 0)) for name, other in others.items() if other is not None
    }
    coverages = _coverages(pattern, options) if beam_names(pattern) else None
    costs = np.cumsum([0, *(_DRAWING_COST if index in drawn else 1 for index in range(frequencies.size))])
    for index, frequency in enumerate(frequencies):
        pattern_slice, row = pattern.isel(frequency=[index]), figures.isel(frequency=[index])
        parts.append(f'<h2 class="{"fresh" if frequencies.size > 1 else ""}">{gigahertz(frequency)}</h2>')
        if beam_names(pattern):
            sections = _beam_sections(pattern_slice, row, judgement, coverages, is_plotted=index in drawn)
        else:
            solution = at_frequency(result, frequency) if isinstance(result, Solution) else None
            sections = _single_beam_sections(
                pattern_slice,
                row,
                solution,
                judgement,
                reference=options.get("reference"),
                others=compared,
                match=match,
                is_plotted=index in drawn,
            )
        # Each section is drawn when it is reached, so that a cancellation waits for one picture at most.
        for section in sections:
            progress(costs[index] / costs[-1], f"drawing the report at {gigahertz(frequency)}")
            parts.append(section)
    # A solution's budget is in its frequencies' sections. A pattern has only the text that was saved with it.
    if not (isinstance(result, Solution) or beam_names(pattern)) and (budget := summary_attribute(pattern, "budget")):
        parts += ["<h2>Uncertainty</h2>", f"<pre>{escape(budget)}</pre>"]
    settings = list(_settings(pattern, options))
    changed = _two_columns(settings) if settings else html.paragraph("Every setting had its default.")
    parts.append(_section("Settings that were changed", changed + html.paragraph(_CONVENTIONS, kind="quiet"), "h2"))
    return html.page(title, parts, _STYLE)


def _plotted_indices(pattern: xr.Dataset, plotted: ArrayLike | None) -> list[int]:
    """The indices of the frequencies that get their plots."""
    frequencies = pattern.frequency.values
    spread = np.rint(np.linspace(0, frequencies.size - 1, _MOST_PLOTTED)).astype(int)
    return sorted(set(spread if plotted is None else frequency_indices(frequencies, plotted)))


def _masks(
    judgement: Judgement, specification: Specification, figures: xr.Dataset, pattern: xr.Dataset
) -> Iterator[str]:
    """A section for each mask, on the cuts of the beam and the frequency where it is worst."""
    for check in judgement.worst_of_each:
        if not check.figure and np.isfinite(check.frequency):
            # A check without a figure is a mask's. The rules are numbered through the limits and then the masks.
            mask = specification.masks[check.rule - len(specification.limits) :][:1]
            row, pattern_slice = (
                pick_frequency(matching_beam(data, check.beam), check.frequency) for data in (figures, pattern)
            )
            if charts := mask_charts(Specification(masks=mask), row, pattern_slice, check.beam):
                yield _section(
                    escape(f"{check.label}, at {gigahertz(check.frequency)}"), _image(charts, "A mask on the cuts")
                )


def _diagnosis_sections(
    diagnosis: xr.Dataset, drawn: Sequence[int], embedded: Any, stated: Sequence[str]
) -> Iterator[str]:
    """A diagnosis's warnings beyond those `stated` above, and its figures for each beam and frequency, with pictures where `drawn`."""
    frequencies = diagnosis.frequency.values
    warnings = [text for text in warnings_of(diagnosis) if text not in stated]
    yield f"<h2>{escape(title_of(diagnosis))}</h2>" + html.notices(warnings, "warning")
    for name, beam in beams_of(diagnosis).items():
        for index, frequency in enumerate(frequencies):
            account = account_of(beam.isel(frequency=[index]), embedded=embedded, is_drawn=index in drawn)
            place = ", ".join(
                filter(None, (name and f"Beam {name}", gigahertz(frequency) if frequencies.size > 1 else ""))
            )
            heading = f"<h3>{escape(place)}</h3>" if place else ""
            yield heading + _facts(account.lines)
            yield from (_image(charts, escape(about)) for about, charts in account.pictures.items())


def _trust(pattern: xr.Dataset, figures: xr.Dataset) -> Iterator[str]:
    """The estimated error, the warnings of the pattern and of its calibration, and the faults of the range that were removed."""
    warnings = figures.attrs.get("warnings", "").splitlines()
    yield html.banner(verdict(pattern, warnings), bool(warnings))
    yield html.notices(warnings, "warning")
    yield from (html.paragraph(words, "Removed:") for words in statements_of(pattern).removed)


def _gain_budget(figures: xr.Dataset) -> list[str]:
    """The section on the gain's budget at one frequency. Of several beams it has the first's, since they differ only in their
    scans' term.
    """
    name, beam = next(iter(beams_of(figures).items()))
    rows = gain_budget_rows(beam)
    return [_section(escape(GAIN_BUDGET + (name and f", for beam {name}")), _two_columns(rows))] if rows else []


def _coverages(pattern: xr.Dataset, options: Mapping[str, Any]) -> xr.DataArray | None:
    """The beams' coverage at every frequency, since the calibration may be a list for all. None for a pattern of a few cuts."""
    with suppress(InputError):
        return coverage(pattern, **{name: value for name, value in options.items() if name not in _COMPARISON_OPTIONS})
    return None


def _correlation(pattern: xr.Dataset) -> xr.DataArray | None:
    """The beams' envelope correlation, or None for one beam, a few cuts or magnitudes alone. Its table says where it is undefined."""
    with suppress(InputError), catch_warnings(action="ignore", category=TrustWarning):
        return correlation(pattern)
    return None


def _single_beam_sections(
    pattern: xr.Dataset,
    figures: xr.Dataset,
    solution: Solution | None,
    judgement: Judgement,
    *,
    reference: float | None,
    others: dict[str, xr.Dataset],
    match: str,
    is_plotted: bool,
) -> Iterator[str]:
    """The sections for a frequency of a result without beams. Their pictures are drawn only when they are reached."""
    cover_lacks_checks = len(judgement.checks) > html.MOST_CHECKS
    return chain(
        [html.tiles(chief_figures(figures, match))],
        [html.checks_table(judgement.at("", pattern.frequency.item()).checks)] if cover_lacks_checks else (),
        _pictures(pattern, figures, solution, reference, others, match) if is_plotted else (),
        [_section("Figures", html.notices(doubts_of(figures), "warning") + _two_columns(figure_rows(figures)))],
        _gain_budget(figures),
        _checks(statements_of(pattern)),
        _health_and_budget(solution, is_plotted) if solution else (),
    )


def _beam_sections(
    pattern: xr.Dataset, figures: xr.Dataset, judgement: Judgement, levels: xr.DataArray | None, is_plotted: bool
) -> Iterator[str]:
    """All beams at one frequency, side by side, with the `levels` of their coverage at any frequencies."""
    header, rows = beam_table(figures)
    frequency = pattern.frequency.item()
    beams = beams_of(figures)
    if judgement.checks:
        header = (*header, "Verdict")
        rows = [(*row, judgement.at(row[0], frequency).verdict) for row in rows]
    cells = [(name, *(text.replace(" deg", "°").replace("-", "−") for text in texts)) for name, *texts in rows]
    yield f'<div class="beams">{html.table(header, cells, numbers_from=1)}</div>'
    yield html.notices(
        labelled_by_beam({name: filter(None, doubts_of(beam)) for name, beam in beams.items()}), "warning"
    )
    if is_plotted:
        yield _image(beam_charts(pattern, _FLOOR_DB, figures), "The cuts of all beams")
    if levels is not None:
        levels = levels.sel(frequency=[frequency])
        picture = _image([coverage_chart(levels)], "The coverage") if is_plotted else ""
        yield _section("Coverage", html.table(*coverage_table(levels), numbers_from=1) + picture)
    if is_plotted and (coefficients := _correlation(pattern)) is not None:
        title = "Envelope correlation" + (", in the valid directions" if coefficients.partial.any() else "")
        yield _section(title, html.table(*correlation_table(coefficients), numbers_from=1))
    yield from _gain_budget(figures)
    yield from _checks(statements_of(pattern))


def _pattern_of(result: xr.Dataset | Solution, progress: Progress) -> xr.Dataset:
    """The result as a pattern. A solution's frequencies are evaluated one at a time, with `progress`."""
    if not isinstance(result, Solution) or beam_names(result):
        return as_pattern(result)
    frequencies = frequencies_of(result)
    step = pattern_step_for(result)
    patterns = []
    for index, frequency in enumerate(frequencies):
        progress(index / len(frequencies), f"computing the pattern at {gigahertz(frequency)}")
        patterns.append(at_frequency(result, frequency).far_field(step))
    shared = [name for name in patterns[0].data_vars if all(name in pattern for pattern in patterns)]
    return as_pattern(xr.concat([pattern[shared] for pattern in patterns], "frequency"))


def _provenance(inputs: Any, frequencies: np.ndarray, drawn: Sequence[int]) -> Iterator[tuple[str, str]]:
    """The cover's lines on the input, the frequencies and the report itself."""

    def listed(hertz: np.ndarray) -> str:
        if hertz.size > _MOST_NAMED:
            return f"{hertz.size}, from {gigahertz(hertz.min())} to {gigahertz(hertz.max())}"
        return ", ".join(map(gigahertz, hertz))

    is_single = isinstance(inputs, str | os.PathLike) or hasattr(inputs, "read")
    for name, checksum in checksums([inputs] if is_single else inputs):
        yield "Input", f"{name}\nSHA-256 {checksum}"
    yield "Frequencies" if frequencies.size > 1 else "Frequency", listed(frequencies)
    if len(drawn) < frequencies.size:
        yield "Plotted", listed(frequencies[list(drawn)])
    yield "Report", f"Made on {datetime.date.today()} by nfff {__version__}"


def _pictures(
    pattern: xr.Dataset,
    figures: xr.Dataset,
    solution: Solution | None,
    reference: float | None,
    others: dict[str, xr.Dataset],
    match: str,
) -> Iterator[str]:
    """Both cuts with the `others` over them, the map, and the field on the antenna if the pattern can give that."""
    levels = PatternLevels.of(pattern, figures, reference=reference)
    overlaid = {}
    for name, other in others.items():
        with suppress(InputError):  # It has other frequencies, and not this one.
            overlaid[name] = pick_frequency(other, pattern.frequency.item()) if other.sizes["frequency"] > 1 else other
    cuts = cut_charts(levels, _FLOOR_DB, comparisons_along_cuts(levels, pattern, overlaid, match == "scaled"))
    yield _image(cuts, "Two cuts")
    how = "multiplied by the complex factor that fits best" if match == "scaled" else "taken as they are"
    yield html.paragraph(f"The patterns that are compared are {how}.", kind="quiet") if overlaid else ""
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
        and (gate_charts(solution) or any(finding.figures for finding in solution.findings))
        and (charts := misfit_charts(solution))
    ):
        groups = charts, correction_charts(solution, _FLOOR_DB), gate_charts(solution)
        pictures = [_image(group, "The range's health") for group in groups if group]
        yield _section("The range's health", "".join(pictures))
    if solution.report.error_bars.item():
        budget = uncertainty(solution).isel(frequency=0)
        rows = budget_rows(budget)
        yield _section("Uncertainty", html.table(INTERVAL_HEADER, interval_rows(budget)))
        if plotted:
            yield _image(budget_charts(rows, budget.level_db), "The error budget")
        yield _section("Error budget", html.budget_table(rows, budget.level_db))


def _settings(pattern: xr.Dataset, options: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The transformation's settings that differ from their defaults, and the `options` that were given for the figures."""
    try:
        settings = dict(json.loads(pattern.attrs["settings"]))
    except (KeyError, TypeError, ValueError):
        settings = {"Transformation": "not recorded in this file"}
    known = {option.name: option for option in all_options()}
    for name, value in settings.items():
        if (option := known.get(name)) is None:
            yield name, str(value)
        # The default goes through JSON as the value did, which turns tuples into lists.
        elif value is not None and value != json.loads(json.dumps(option.default)):
            yield option.title, option.kind.typed(value)
    for name, value in options.items():
        if value is not None:
            yield name.replace("_", " ").capitalize(), calibration_text(value)


def _image(charts: list[Chart], about: str) -> str:
    """The `charts` as an embedded image, described by `about`. A lone chart takes only part of the page's width."""
    share = 1 if len(charts) > 1 else 0.6
    return f'<div style="width:{share:.0%}">{html.image(embedded(charts, share * _IMAGE_WIDTH), about)}</div>'


def _section(title: str, content: str, tag: str = "h3") -> str:
    """A heading with its content, which a page break does not part."""
    return f'<div class="whole"><{tag}>{title}</{tag}>{content}</div>'


def _facts(rows: Any) -> str:
    return f'<div class="facts">{html.table([], rows)}</div>'


def _two_columns(rows: Any) -> str:
    return f'<div class="two">{html.table([], rows)}</div>'
