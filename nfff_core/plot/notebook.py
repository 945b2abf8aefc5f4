"""How a solution shows itself in Jupyter."""

import numpy as np

from nfff_core.analysis.figures import figures
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pattern_levels import PatternLevels
from nfff_core.formats import frequencies_of
from nfff_core.model.beams import abridged_list, beam_names
from nfff_core.model.errors import InputError
from nfff_core.plot import html
from nfff_core.plot.beams import beam_charts
from nfff_core.plot.cuts import cut_charts
from nfff_core.plot.exporting import COLUMN, embedded
from nfff_core.plot.text import escape
from nfff_core.results.solution import Solution, summary_lines

_MOST_BEAMS = 5
"""The most beams in the picture, spread over all. Each takes about half a second, and showing a solution should be quick."""


def solution_html(solution: Solution) -> str:
    """The summary and the cut through the peak at the first frequency, with all warnings. It is text and one small image."""
    frequencies = frequencies_of(solution)
    names = beam_names(solution)
    spread = np.unique(np.linspace(0, len(names) - 1, _MOST_BEAMS).round().astype(int))
    drawn = [names[index] for index in spread] if names else []
    among = f", the first of {len(frequencies)}" if len(frequencies) > 1 else ""
    rows = [("Frequency", f"{frequencies[0] / 1e9:.9g} GHz{among}")]
    if names:
        rows.append(("Beams", f"{abridged_list(names)}. The lines below are those of {names[0]}."))
    rows.extend(summary_lines(solution.sel(beam=names[0]) if names else solution))
    try:
        pattern = as_pattern(solution.sel(beam=drawn or None, frequency=frequencies[0]))
        if names:
            charts = beam_charts(pattern)
        else:
            levels = PatternLevels.of(pattern, figures(pattern))
            charts = cut_charts(levels, floor=-60, others={})
        picture = html.image(embedded(charts[:1], 1.2 * COLUMN), "The cut through the peak")
    except InputError:
        picture = ""
    warnings = "".join(f"<p><b>Warning:</b> {escape(text)}</p>" for text in solution.warnings)
    table = html.table([], rows).replace('class="text"', 'style="text-align:left"')
    parts = f'<div style="flex:1 1 360px">{table}{warnings}</div><div style="max-width:420px">{picture}</div>'
    return f'<div style="display:flex;flex-wrap:wrap;gap:16px">{parts}</div>'
