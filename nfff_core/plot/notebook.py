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
    frequencies, names = frequencies_of(solution), beam_names(solution)
    drawn = [names[at] for at in np.unique(np.linspace(0, len(names) - 1, _MOST_BEAMS).round().astype(int)) if names]
    rows = [
        (
            "Frequency",
            f"{frequencies[0] / 1e9:.9g} GHz" + (f", the first of {len(frequencies)}" if frequencies[1:] else ""),
        ),
        *([("Beams", f"{abridged_list(names)}. The lines below are those of {names[0]}.")] if names else []),
        *summary_lines(solution.sel(beam=names[0]) if names else solution),
    ]
    try:
        pattern = as_pattern(solution.sel(beam=drawn or None, frequency=frequencies[0]))
        charts = beam_charts(pattern) if names else cut_charts(PatternLevels.of(pattern, figures(pattern)), -60, {})
        picture = html.image(embedded(charts[:1], 1.2 * COLUMN), "The cut through the peak")
    except InputError:
        picture = ""
    warnings = "".join(f"<p><b>Warning:</b> {escape(text)}</p>" for text in solution.warnings)
    table = html.table([], rows).replace('class="text"', 'style="text-align:left"')
    parts = f'<div style="flex:1 1 360px">{table}{warnings}</div><div style="max-width:420px">{picture}</div>'
    return f'<div style="display:flex;flex-wrap:wrap;gap:16px">{parts}</div>'
