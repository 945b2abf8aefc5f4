"""How a solution shows itself in Jupyter."""

from html import escape

from nfff_core.fields.solution import Solution, at_frequency, summary_lines
from nfff_core.formats import frequencies_of
from nfff_core.model.errors import InputError
from nfff_core.plot.page import image_html, table_html


def solution_html(solution: Solution) -> str:
    """The summary and the cut through the peak at the first frequency, with all warnings. It is text and one small image."""
    from nfff_core.plot.cuts import cut
    from nfff_core.plot.exporting import COLUMN, embedded

    held = frequencies_of(solution)
    rows = [
        ("Frequency", f"{held[0] / 1e9:.9g} GHz" + (f", the first of {len(held)}" if held[1:] else "")),
        *summary_lines(solution),
    ]
    try:
        picture = image_html(embedded([cut(at_frequency(solution, held[0]))], 1.2 * COLUMN), "The cut through the peak")
    except InputError:
        picture = ""
    warnings = "".join(f"<p><b>Warning:</b> {escape(text)}</p>" for text in solution.warnings)
    table = table_html(rows).replace("<td>", '<td style="text-align:left">')
    parts = f'<div style="flex:1 1 360px">{table}{warnings}</div><div style="max-width:420px">{picture}</div>'
    return f'<div style="display:flex;flex-wrap:wrap;gap:16px">{parts}</div>'
