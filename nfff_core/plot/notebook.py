"""How a solution shows itself in Jupyter."""

from nfff_core.analysis.figures import figures
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pictures import PatternLevels
from nfff_core.fields.solution import Solution, at_frequency, summary_lines
from nfff_core.formats import frequencies_of
from nfff_core.model.errors import InputError
from nfff_core.plot import html
from nfff_core.plot.cuts import cut_charts
from nfff_core.plot.exporting import COLUMN, embedded
from nfff_core.plot.text import escape


def solution_html(solution: Solution) -> str:
    """The summary and the cut through the peak at the first frequency, with all warnings. It is text and one small image."""
    held = frequencies_of(solution)
    rows = [
        ("Frequency", f"{held[0] / 1e9:.9g} GHz" + (f", the first of {len(held)}" if held[1:] else "")),
        *summary_lines(solution),
    ]
    try:
        pattern = as_pattern(at_frequency(solution, held[0]))
        chart = cut_charts(PatternLevels.of(pattern, figures(pattern)), -60, {})[0]
        picture = html.image(embedded([chart], 1.2 * COLUMN), "The cut through the peak")
    except InputError:
        picture = ""
    warnings = "".join(f"<p><b>Warning:</b> {escape(text)}</p>" for text in solution.warnings)
    table = html.table([], rows).replace('class="text"', 'style="text-align:left"')
    parts = f'<div style="flex:1 1 360px">{table}{warnings}</div><div style="max-width:420px">{picture}</div>'
    return f'<div style="display:flex;flex-wrap:wrap;gap:16px">{parts}</div>'
