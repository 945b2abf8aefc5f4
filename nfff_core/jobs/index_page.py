"""A lot at a glance: each unit's verdict, and each figure across the units. The index page holds both, and leads to the reports."""

import datetime
from urllib.parse import quote

import numpy as np

from nfff_core import __version__
from nfff_core.analysis.diagnosis_figures import COUNT
from nfff_core.analysis.lot_statistics import Spread
from nfff_core.jobs.lot import RESULTS, Lot, report_paths
from nfff_core.jobs.outcome import ERROR, Outcome
from nfff_core.plot import html
from nfff_core.plot.chart import COLOURS, LIMIT, MARKER, Axis, Chart, Dots, Layer, Line, Words
from nfff_core.plot.exporting import embedded
from nfff_core.plot.text import escape

_MOST_COLUMNS = 4
"""The table of units shows at most so many figures."""
_MOST_LABELS, _LONGEST_LABEL = 5, 24
"""A chart names at most so many odd units, each in at most so many characters."""
_LABEL_OFFSET, _LABEL_INSET = 0.09, 0.15
"""A name's distance from its dot as a fraction of the chart's height, and its least from the sides as a fraction of the width."""
_PICTURE_WIDTH = 0.2
"""The width in metres of a picture that spans the page."""
_CHARTS_PER_PICTURE = 2
"""A picture holds few charts, so that a printed page can end between two pictures."""
LOT_STYLE = """
.lot tbody { break-inside: avoid; border-bottom: 1px solid #8883; } .lot td { border-bottom: none; }
.lot td:first-child { width: 2em; } .lot .notice { margin: 0; padding: 0 8px; display: inline-block; white-space: nowrap; }
.lot p { margin: 0 0 3px; } .lot .text { min-width: 6em; } .lot .number { white-space: normal; }
"""


def lot_charts(lot: Lot) -> list[Chart]:
    """For each figure, its value and ± against the unit's number, with its limits, and with the odd units named."""
    return [_chart(spread, lot) for spread in lot.spreads]


def lot_rows(lot: Lot) -> tuple[list[str], list[list[str]]]:
    """A header, and for each unit its number, name, verdict and first few figures. Several beams or frequencies give ranges."""
    spreads = lot.spreads[:_MOST_COLUMNS]
    header = ["No.", "Unit", "Verdict", *(f"{spread.label} ({spread.unit})".removesuffix(" ()") for spread in spreads)]
    return header, [
        [str(index + 1), outcome.name, outcome.verdict, *(_cell(spread, index, outcome) for spread in spreads)]
        for index, outcome in enumerate(lot.outcomes)
    ]


def _remarks(lot: Lot, outcome: Outcome) -> list[tuple[str, str]]:
    """A lead and a sentence for a unit's worst margin or its problem, for how it stands out, and for each warning."""
    oddities = "; ".join(lot.oddities(outcome))
    remarks = [("", outcome.sentence)]
    if oddities:
        remarks.append(("Unlike the rest:", f"{oddities}."))
    remarks += [("Warning:", text) for text in outcome.warnings]
    return [(lead, text) for lead, text in remarks if text]


def lot_banner(lot: Lot) -> str:
    """The lot's verdict and its sentence, as HTML."""
    kind = html.VERDICT_KINDS.get(lot.verdict, "warning" if lot.verdict else "plain")
    return f'<div class="notice verdict {kind}">{escape(lot.sentence)}</div>'


def lot_caption(lot: Lot) -> str:
    """A few sentences on how to read the `lot_charts`."""
    caption = (
        "A bar is a figure's ± (95 %), and a dashed line a limit. "
        "A unit is named if it is too far from the rest for their scatter and for its own ±."
    )
    if any(spread.is_deviation for spread in lot.spreads):
        caption += " Of several beams and frequencies, each unit shows its furthest from the lot's median."
    return caption


def index_html(title: str, lot: Lot) -> str:
    """The whole index page of a `lot`."""
    charts = lot_charts(lot) if len(lot.outcomes) > 1 else []
    pictures = [
        _picture(charts[start : start + _CHARTS_PER_PICTURE]) for start in range(0, len(charts), _CHARTS_PER_PICTURE)
    ]
    notes = dict.fromkeys(note for outcome in lot.outcomes for note in outcome.notes)
    parts = [
        f"<h1>{escape(title)}</h1>",
        lot_banner(lot),
        f'<p>Made on {datetime.date.today()} by nfff {__version__}. <a href="{RESULTS}">{RESULTS}</a> has every figure.</p>',
        "<h2>Units</h2>",
        lot_table(lot, linked=True),
        html.notices(notes, "plain"),
    ]
    if charts:
        parts += ["<h2>Across the lot</h2>", *pictures, html.paragraph(lot_caption(lot), kind="quiet")]
    return html.page(title, parts, LOT_STYLE)


def lot_table(lot: Lot, linked: bool = False) -> str:
    """Each unit's row with its remarks below. If `linked`, its name leads to its report."""
    header, rows = lot_rows(lot)
    reports = report_paths([outcome.name for outcome in lot.outcomes])
    bodies = []
    for outcome, (number, name, verdict, *figures) in zip(lot.outcomes, rows):
        link = f'<a href="{quote(reports[name])}">{escape(name)}</a>' if linked and verdict != ERROR else escape(name)
        badge = f'<b class="notice {html.VERDICT_KINDS.get(verdict, "plain")}">{verdict}</b>' if verdict else ""
        cells = "".join(f'<td class="number">{escape(text)}</td>' for text in figures)
        remarks = "".join(html.paragraph(text, lead, "quiet") for lead, text in _remarks(lot, outcome))
        below = f'<tr><td></td><td colspan="{len(header) - 1}">{remarks}</td></tr>' if remarks else ""
        bodies.append(
            f'<tbody><tr><td>{number}</td><td class="text">{link}</td><td>{badge}</td>{cells}</tr>{below}</tbody>'
        )
    kinds = ["", "", "", *("number" for _ in header[3:])]
    titles = "".join(f'<th class="{kind}">{escape(text)}</th>' for kind, text in zip(kinds, header))
    return f'<div class="scrolls lot"><table><thead><tr>{titles}</tr></thead>{"".join(bodies)}</table></div>'


def _picture(charts: list[Chart]) -> str:
    """The `charts` side by side as an image in HTML. A single chart takes half the page's width."""
    share = 1 if len(charts) > 1 else 0.5
    image = html.image(embedded(charts, share * _PICTURE_WIDTH), "Figures across the lot")
    return f'<div style="width:{share:.0%}">{image}</div>'


def _cell(spread: Spread, index: int, outcome: Outcome) -> str:
    """One figure of the unit at that `index` as text: its value and ±, or its range over beams and frequencies."""
    values = [record[spread.name] for record in outcome.records if record.get(spread.name) is not None]
    if not values:
        return "undefined" if outcome.records else ""
    side = f" ({outcome.one_sided[spread.name]})" if spread.name in outcome.one_sided else ""
    if spread.is_deviation:
        return f"{min(values):z{spread.form}} to {max(values):z{spread.form}}{side}"
    margin = spread.margins[index]
    # The format is like ".2f". A ± is shown as at least a unit of the last digit, so that it never reads as zero.
    last_digit = 10.0 ** -int(spread.form[1])
    is_exact = not np.isfinite(margin) or (spread.form == COUNT and not margin)
    return f"{values[0]:z{spread.form}}" + ("" if is_exact else f" ± {max(margin, last_digit):{spread.form}}") + side


def _chart(spread: Spread, lot: Lot) -> Chart:
    """One figure across the units, with its bars and limits, and with the odd units named beside their dots."""
    names = [outcome.name for outcome in lot.outcomes]
    values = spread.values
    numbers = np.arange(1.0, len(names) + 1)
    is_odd = np.isin(names, list(spread.odd))
    ends = np.array([0.5, len(names) + 0.5])
    # All bars are a single line, which a NaN breaks after each.
    bars = np.column_stack([values - spread.margins, values + spread.margins, np.nan * values])
    layers: list[Layer] = [Line("", np.repeat(numbers, 3), bars.ravel(), COLOURS[4], width=1.2)]
    if not spread.is_deviation:
        bounds = [bound for bound in lot.bounds.get(spread.name, ()) if bound is not None]
        layers += [Line("", ends, np.full(2, bound), LIMIT, "dashed") for bound in bounds]
    layers += [Dots(numbers[~is_odd], values[~is_odd]), Dots(numbers[is_odd], values[is_odd], MARKER, 9)]
    chart = Chart(
        f"{spread.label}, from the median" if spread.is_deviation else spread.label,
        Axis("Unit's number", (ends[0], ends[1])),
        Axis(_value_label(spread)),
        layers,
    ).framed()
    assert chart.y.limits
    low, high = chart.y.limits
    named = np.flatnonzero(is_odd)[:_MOST_LABELS]
    # Each name moves towards the middle of the chart, so that it stays inside the frame.
    label_y = values[named] + np.where(values[named] > (low + high) / 2, -_LABEL_OFFSET, _LABEL_OFFSET) * (high - low)
    label_x = numbers[named].clip(*(ends + np.array([_LABEL_INSET, -_LABEL_INSET]) * len(names)))
    return chart.plus(Words(label_x, label_y, [names[index][:_LONGEST_LABEL] for index in named], MARKER))


def _value_label(spread: Spread) -> str:
    """The label of a figure's y axis. A deviation from the median of levels in dBi or dBm is in dB."""
    if spread.is_deviation:
        return spread.unit.replace("dBi", "dB").replace("dBm", "dB")
    return spread.unit or ("Count" if spread.form == COUNT else "Ratio")
