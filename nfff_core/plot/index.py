"""The page that leads to the reports of a job's units."""

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from nfff_core.formats.files import replacing
from nfff_core.plot import html
from nfff_core.plot.text import escape
from nfff_core.run.jobs.running import RESULTS, Outcome

_STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; color: #1c2127; max-width: 960px; margin: 24px auto; padding: 0 16px; }
h1, h2, a { color: #14558f; overflow-wrap: anywhere; } h2 { margin: 28px 0 6px; } section { break-inside: avoid; }
"""


def write_index(path: Path, title: str, outcomes: Sequence[Outcome]) -> None:
    """Each unit with its chief figures, its warnings and a link to its report."""
    failed, warned = (sum(bool(getattr(outcome, name)) for outcome in outcomes) for name in ("problem", "warnings"))
    counts = f"{len(outcomes)} unit{'s' if outcomes[1:] else ''}: {warned} with warnings, and {failed} with no result."
    parts = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title><link rel="icon" href="data:,">',
        f'<meta name="viewport" content="width=device-width"><style>{html.STYLE}{_STYLE}</style><h1>{escape(title)}</h1>',
        f'<p>{counts} <a href="{RESULTS}">{RESULTS}</a> has every figure.</p>',
        *map(_section, outcomes),
        "</html>\n",
    ]
    with replacing(path) as scratch:
        scratch.write_text("\n".join(parts), "utf-8", "replace")


def _section(outcome: Outcome) -> str:
    if outcome.problem:
        return f"<section><h2>{escape(outcome.name)}</h2>{html.notices([outcome.problem], 'error')}</section>"
    by_label = {frequency: dict(figures) for frequency, figures in outcome.chief.items()}
    labels = list(dict.fromkeys(label for figures in by_label.values() for label in figures))
    rows = [(frequency, *(figures.get(label, "") for label in labels)) for frequency, figures in by_label.items()]
    return (
        f'<section><h2><a href="{quote(outcome.report, errors="replace")}">{escape(outcome.name)}</a></h2>'
        f"{html.table(('Frequency', *labels), rows, numbers_from=1)}"
        f"{html.notices(outcome.warnings, 'warning')}{html.notices(outcome.notes, 'plain')}</section>"
    )
