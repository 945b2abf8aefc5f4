"""Small pieces of HTML. Everything passed in is escaped, so a user's text stays text."""

from collections.abc import Iterable, Sequence
from html import escape
from math import isfinite

import panel as pn

_STYLE = """
:host { font-size: 13.5px; line-height: 1.45; overflow-wrap: anywhere; }
h3 { font-size: 15px; font-weight: 600; margin: 0; }
p { margin: 3px 0; }
.quiet { opacity: 0.72; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: 2px 12px 2px 0; text-align: left; vertical-align: top; border-bottom: 1px solid #8883; }
th { font-weight: 500; opacity: 0.72; }
.number { text-align: right; white-space: nowrap; }
td:first-child, th { white-space: nowrap; }
td { overflow-wrap: break-word; }
.scrolls { overflow-x: auto; }
.key { display: inline-block; width: 20px; margin: 0 6px 3px 0; border-top: 3px solid; }
.entry { margin-right: 18px; white-space: nowrap; display: inline-block; }
.notice { border-left: 4px solid; padding: 5px 10px; margin: 4px 0; border-radius: 3px; }
.error { border-color: #d32f2f; background: #d32f2f1c; }
.warning { border-color: #ed8c02; background: #ed8c021c; }
pre { margin: 0; padding: 8px 12px; background: #8882; border-radius: 4px; white-space: pre-wrap; font-size: 12.5px; }
"""


def pane(html: str = "", **layout: object) -> pn.pane.HTML:
    options = {"sizing_mode": "stretch_width", "margin": (4, 10)} | layout
    return pn.pane.HTML(html, stylesheets=[_STYLE], disable_math=True, **options)


def heading(title: str, note: str = "") -> str:
    return f"<h3>{escape(title)}</h3>" + (f'<p class="quiet">{escape(note)}</p>' if note else "")


def paragraph(text: str, lead: str = "") -> str:
    return f"<p>{f'<b>{escape(lead)}</b> ' if lead else ''}{escape(text)}</p>"


def notices(messages: Iterable[str], kind: str) -> str:
    """`kind` is "error" or "warning"."""
    return "".join(
        f'<div class="notice {kind}" role="alert">{escape(message)}</div>' for message in messages if message
    )


def code(lines: str) -> str:
    return f"<pre>{escape(lines)}</pre>"


def legend(entries: Iterable[tuple[str, str, str]]) -> str:
    """From a label, a colour and a CSS line style each."""
    return "".join(
        f'<span class="entry">{_key(colour, style)}{escape(label)}</span>' for label, colour, style in entries
    )


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, numbers_from: int = 99, colours: Sequence[str] = ()
) -> str:
    """Columns from `numbers_from` on are set right. `colours` puts a key before each row."""

    def line(cells: Sequence[str], tag: str, key: str = "") -> str:
        kinds = ("number" if index >= numbers_from else "text" for index in range(len(cells)))
        parts = (
            f'<{tag} class="{kind}">{"" if i else key}{escape(cell)}</{tag}>'
            for i, (kind, cell) in enumerate(zip(kinds, cells))
        )
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(line(row, "td", _key(colours[index]) if colours else "") for index, row in enumerate(rows))
    return f'<div class="scrolls"><table>{line(header, "th") if header else ""}{body}</table></div>'


def number(value: float, digits: int = 3) -> str:
    if not isfinite(value):
        return "n/a"
    return (f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}").replace("-", "−")


def amount(value: float, unit: str) -> str:
    return f"{number(value)} {unit}" if isfinite(value) else "n/a"


def _key(colour: str, style: str = "solid") -> str:
    return f'<span class="key" style="border-top-color:{escape(colour)};border-top-style:{escape(style)}"></span>'
