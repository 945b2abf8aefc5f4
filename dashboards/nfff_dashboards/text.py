"""Text on a page. Everything passed in is escaped, so a user's text stays text."""

from collections.abc import Iterable
from html import escape
from math import isfinite

import panel as pn

from nfff_core.plot.html import STYLE, banner, notices, paragraph, table, tiles

__all__ = ["banner", "notices", "paragraph", "table", "tiles"]

_STYLE = f"""
:host {{ font-size: 13.5px; line-height: 1.45; overflow-wrap: break-word; min-width: 0; }}
h3 {{ font-size: 15px; font-weight: 600; margin: 0; overflow-wrap: anywhere; }}
p {{ margin: 3px 0; }}
td.text:first-child {{ white-space: nowrap; }}
progress {{ width: 140px; margin-right: 10px; vertical-align: middle; }}
{STYLE}
"""


def pane(html: str = "", style: str = "", **layout: object) -> pn.pane.HTML:
    """A pane for HTML. `style` is CSS beyond that of all text."""
    options = {"sizing_mode": "stretch_width", "margin": (3, 10)} | layout
    return pn.pane.HTML(html, stylesheets=[_STYLE + style], disable_math=True, **options)


def heading(title: str, note: str = "") -> str:
    """A `title` as HTML, with a quiet `note` below it."""
    return f"<h3>{escape(title)}</h3>" + (paragraph(note, kind="quiet") if note else "")


def code(lines: str) -> str:
    return f"<pre>{escape(lines)}</pre>"


def progress(fraction: float, words: str) -> str:
    """A progress bar with some `words`, as HTML."""
    return f'<div class="notice plain" role="status"><progress value="{fraction:.2f}"></progress>{escape(words)}</div>'


def side_by_side(parts: Iterable[str]) -> str:
    """Pieces of HTML, which go under each other in a narrow window."""
    cells = "".join(f'<div style="flex: 1 1 24em; min-width: 0">{part}</div>' for part in parts)
    return f'<div style="display: flex; flex-wrap: wrap; gap: 0 30px">{cells}</div>'


def number(value: float, digits: int = 3) -> str:
    """A `value` to so many significant `digits`, or whole if it has more, with a true minus sign."""
    if not isfinite(value):
        return "n/a"
    return (f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}").replace("-", "−")


def amount(value: float, unit: str) -> str:
    """A `number` with its `unit`."""
    return f"{number(value)} {unit}" if isfinite(value) else "n/a"
