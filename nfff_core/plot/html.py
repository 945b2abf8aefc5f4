"""Small pieces of HTML for the report, notebooks and pages. Everything passed in is escaped, so a user's text stays text."""

from collections.abc import Iterable, Sequence

from nfff_core.analysis.answer import Verdict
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
"""


def paragraph(text: str, lead: str = "", kind: str = "") -> str:
    """`lead` comes first, in bold. `kind` may be "quiet"."""
    return f'<p class="{kind}">{f"<b>{escape(lead)}</b> " if lead else ""}{escape(text)}</p>'


def notices(messages: Iterable[str], kind: str) -> str:
    """`kind` is "error", "warning" or "plain"."""
    role = "status" if kind == "plain" else "alert"
    return "".join(f'<div class="notice {kind}" role="{role}">{escape(one)}</div>' for one in messages if one)


def banner(verdict: Verdict, has_warnings: bool) -> str:
    kind = "warning" if has_warnings else "good" if verdict.is_clean else "plain"
    return f'<div class="notice verdict {kind}"><b>{escape(verdict.lead)}</b> {escape(verdict.sentence)}</div>'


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
    """Columns from `numbers_from` on are set right. `colours` puts a key before each row. A wide table scrolls."""

    def line(cells: Sequence[str], tag: str, first: str = "") -> str:
        parts = (
            f'<{tag} class="{"number" if index >= numbers_from else "text"}">{"" if index else first}{escape(cell)}</{tag}>'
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
    return f'<img alt="{about}" src="{source}" style="max-width:100%">'
