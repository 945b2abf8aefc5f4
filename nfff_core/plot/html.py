"""Small pieces of HTML for the report, notebooks and pages. Everything passed in is escaped, so a user's text stays text."""

from collections import Counter
from collections.abc import Iterable, Sequence

from nfff_core.analysis.compliance import FAIL, PASS, UNDECIDED, Check, Judgement
from nfff_core.analysis.result_summary import Verdict
from nfff_core.model.budget import UNASSESSED, Row, budget_header
from nfff_core.plot.chart import Chart
from nfff_core.plot.text import escape

STYLE = """
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: 2px 12px 2px 0; text-align: left; vertical-align: top; border-bottom: 1px solid #8883; }
th { font-weight: 500; opacity: 0.72; }
.number { text-align: right; white-space: nowrap; }
th.number { white-space: normal; }
.scrolls { overflow-x: auto; }
.quiet { opacity: 0.72; }
.entry { margin-right: 16px; display: inline-block; }
.key { display: inline-block; width: 20px; margin: 0 6px 3px 0; border-top: 3px solid; }
.key.band { border-top-width: 11px; margin-bottom: -1px; opacity: 0.45; }
.notice { border-left: 4px solid; padding: 5px 10px; margin: 4px 0; border-radius: 3px; overflow-wrap: anywhere; }
.error { border-color: #d32f2f; background: #d32f2f1c; }
.warning { border-color: #ed8c02; background: #ed8c021c; }
.good { border-color: #009e73; background: #009e731c; }
.plain { border-color: #8b9098; background: #8b90981c; }
.verdict { font-size: 1.12em; padding: 7px 10px; }
.tiles { display: flex; flex-wrap: wrap; gap: 4px 30px; margin: 8px 0 2px; }
.tiles b { display: block; font-size: 1.4em; font-weight: 600; line-height: 1.25; }
pre { margin: 0; padding: 8px 12px; background: #8882; border-radius: 4px; white-space: pre-wrap; font-size: 12.5px; }
.judgement { display: flex; flex-wrap: wrap; gap: 4px 18px; align-items: center; }
.judgement span { flex: 1 1 18em; } .notice.judgement { border-left-width: 10px; padding: 10px 14px; margin: 10px 0; }
.judgement b { font-size: 1.7em; text-transform: uppercase; letter-spacing: 0.03em; white-space: nowrap; }
.checks tbody { break-inside: avoid; } .checks td:first-child, .checks th:first-child { padding-left: 6px; min-width: 11em; }
.checks .outcome { font-weight: 600; white-space: nowrap; } .checks td.cause { font-size: 0.9em; padding-left: 20px; }
"""
_PAGE_STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; color: #1c2127; max-width: 960px; margin: 24px auto; padding: 0 16px; }
h1, h2, a { color: #14558f; overflow-wrap: anywhere; }
tr, img, .notice, .tiles, .whole { break-inside: avoid; } h2, h3 { break-after: avoid; }
@page { margin: 15mm; }
@media print {
  body { font-size: 8.5pt; margin: 0; padding: 0; max-width: none; print-color-adjust: exact; }
  .scrolls { overflow: visible; } .tiles b { font-size: 1.15em; } .tiles { column-gap: 20px; } .fresh { break-before: page; }
}
"""
VERDICT_KINDS = {PASS: "good", FAIL: "error", UNDECIDED: "warning"}
"""The CSS class of each verdict."""
MOST_CHECKS = 30
"""The most checks that are all listed: as many rows as fit on a report's first page."""
_DECISION_RULE = (
    "A limit passes or fails only where it is met or missed by more than the expanded uncertainty (95 %), and is otherwise "
    "undecided (the guard band of JCGM 106)."
)


def page(title: str, parts: Iterable[str], style: str = "") -> str:
    """A whole document for the screen and for print, from `parts` that are HTML already. `style` is CSS that overrides the usual."""
    head = f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title><link rel="icon" href="data:,">'
    head += f'<meta name="viewport" content="width=device-width"><style>{STYLE}{_PAGE_STYLE}{style}</style>'
    return "\n".join([head, *parts, "</html>\n"])


def paragraph(text: str, lead: str = "", kind: str = "") -> str:
    """A paragraph of `text` after a `lead` in bold. `kind` may be "quiet"."""
    bold_lead = f"<b>{escape(lead)}</b> " if lead else ""
    return f'<p class="{kind}">{bold_lead}{escape(text)}</p>'


def notices(messages: Iterable[str], kind: str) -> str:
    """A box for each message that is not empty. `kind` is "error", "warning", "good" or "plain"."""
    role = "status" if kind == "plain" else "alert"
    return "".join(
        f'<div class="notice {kind}" role="{role}">{escape(message)}</div>' for message in messages if message
    )


def banner(verdict: Verdict, has_warnings: bool) -> str:
    """The box that says how far a result can be trusted, coloured by whether it has warnings."""
    if has_warnings:
        kind = "warning"
    elif verdict.is_clean:
        kind = "good"
    else:
        kind = "plain"
    return f'<div class="notice verdict {kind}"><b>{escape(verdict.lead)}</b> {escape(verdict.sentence)}</div>'


def judgement_banner(judgement: Judgement) -> str:
    """The verdict with its sentence; empty without limits."""
    if not (word := judgement.verdict):
        return ""
    content = f"<b>{word.capitalize()}</b> <span>{escape(judgement.sentence)}</span>"
    return f'<div class="notice judgement {VERDICT_KINDS[word]}" role="status">{content}</div>'


def judgement_table(judgement: Judgement) -> str:
    """The table of every check with the decision rule. Beyond `MOST_CHECKS`, it has each limit's worst check alone."""
    if len(judgement.checks) <= MOST_CHECKS:
        return checks_table(judgement.checks) + paragraph(_DECISION_RULE, kind="quiet")
    counts = ", ".join(
        f"{count:,} {word}" for word, count in Counter(check.verdict for check in judgement.checks).items()
    )
    about = f"Each limit is shown where it is worst. Of all checks: {counts}. {_DECISION_RULE}"
    return checks_table(judgement.worst_of_each) + paragraph(about, kind="quiet")


def checks_table(checks: Sequence[Check]) -> str:
    """A row for each check, with the cause under any that is undecided, and below them what the verdicts assume."""

    def row(check: Check) -> str:
        numbers = (check.value_text, check.limit_text, check.margin_text)
        cells = "".join(f'<td class="number">{escape(text)}</td>' for text in numbers)
        cause = f'<tr><td colspan="6" class="cause">{escape(check.cause)}</td></tr>' if check.cause else ""
        return (
            f'<tbody class="{"" if check.verdict == PASS else VERDICT_KINDS[check.verdict]}"><tr><td>{escape(check.label)}</td>'
            f'<td>{escape(check.place)}</td>{cells}<td class="outcome">{check.verdict}</td></tr>{cause}</tbody>'
        )

    titles = "".join(f'<th class="number">{title}</th>' for title in ("Value", "Limit", "Margin"))
    body = "".join(map(row, sorted(checks, key=lambda check: check.rule)))
    rows = f"<tr><th>Limit on</th><th>Where</th>{titles}<th>Verdict</th></tr>{body}"
    labels_by_note: dict[str, dict[str, None]] = {}  # The inner dictionaries serve as ordered sets.
    for check in checks:
        labels_by_note.setdefault(check.note, {})[check.label] = None
    notes = (paragraph(note, f"{'; '.join(labels)}:", "quiet") for note, labels in labels_by_note.items() if note)
    return f'<div class="scrolls checks"><table>{rows}</table></div>{"".join(notes)}' if checks else ""


def tiles(figures: Iterable[tuple[str, str]]) -> str:
    """Large values side by side, each under its label."""
    parts = (f'<div><span class="quiet">{escape(label)}</span><b>{escape(value)}</b></div>' for label, value in figures)
    return f'<div class="tiles">{"".join(parts)}</div>'


def key(colour: str, style: str = "solid") -> str:
    """A legend's sample of a line in that `style`, or of a "band"."""
    look = f"border-top-color:{escape(colour)}" + ("" if style == "band" else f";border-top-style:{escape(style)}")
    return f'<span class="key{" band" if style == "band" else ""}" style="{look}"></span>'


def legend(charts: Iterable[Chart]) -> str:
    """One legend for all the `charts`."""
    entries = dict.fromkeys(entry for chart in charts for entry in chart.keys)
    return "".join(
        f'<span class="entry">{key(colour, style)}{escape(label)}</span>' for label, colour, style in entries
    )


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, numbers_from: int = 99, colours: Sequence[str] = ()
) -> str:
    """A table of texts, which scrolls if it is wide. Columns from `numbers_from` on are set right, and `colours` puts a key
    before each row.
    """

    def line(cells: Sequence[str], tag: str, row_key: str = "") -> str:
        parts = (
            f'<{tag} class="{"number" if index >= numbers_from else "text"}">{row_key if index == 0 else ""}{escape(cell)}</{tag}>'
            for index, cell in enumerate(cells)
        )
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(line(row, "td", key(colours[index]) if colours else "") for index, row in enumerate(rows))
    return f'<div class="scrolls"><table>{line(header, "th") if header else ""}{body}</table></div>'


def budget_table(rows: Sequence[Row], level: float) -> str:
    """The assessed terms of an error budget, at the peak and `level` dB below it, with the others named in a sentence."""
    missing = "; ".join(row.label.lower() for row in rows if row.basis == UNASSESSED)
    assessed = table(budget_header(level), [row.cells() for row in rows if row.basis != UNASSESSED], numbers_from=2)
    return assessed + (paragraph(f"{missing}.", "Not assessed:") if missing else "")


def image(source: str, about: str) -> str:
    """An image element. Its `source` and its description `about` must be escaped already."""
    return f'<img alt="{about}" src="{source}" style="max-width:100%">'
