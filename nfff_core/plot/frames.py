"""From a result with any number of frequencies to a picture, with a slider if it has several."""

import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import Any

import holoviews as hv
import xarray as xr

from nfff_core.analysis.interpolation import as_pattern
from nfff_core.fields.solution import Solution, at_frequency
from nfff_core.formats import frequencies_of
from nfff_core.model.errors import InputError
from nfff_core.model.scan import pick_frequency
from nfff_core.plot.chart import Chart
from nfff_core.plot.jupyter import load_in_notebook
from nfff_core.plot.rendering import Picture, picture

Result = xr.Dataset | Solution
MOST_FRAMES = 8
"""With more frequencies, each picture is made when the slider reaches it."""


def shown(*charts: Chart) -> Picture:
    """The picture that a user gets: one chart, or several two to a row."""
    load_in_notebook()
    pictures = [picture(chart, composable=True) for chart in charts]
    return hv.Layout(pictures).cols(2) if pictures[1:] else pictures[0]


def for_each_frequency(result: Result, frequency: float | None, draw: Callable[[Any], Sequence[Chart]]) -> Picture:
    """The charts that `draw` makes of the result at one `frequency` in hertz, or at each of several with a slider."""
    if not isinstance(result, Solution) and "frequency" not in getattr(result, "dims", ()):
        raise InputError(f"A picture needs a result of nfff's with its frequency, not this {type(result).__name__}.")
    pick: Any = at_frequency if isinstance(result, Solution) else pick_frequency
    held = frequencies_of(result) if frequency is None else (frequency,)
    if len(held) == 1:
        return shown(*draw(pick(result, held[0])))
    slider = hv.Dimension("Frequency", unit="GHz", values=[float(f"{one / 1e9:.9g}") for one in held])
    charts = lru_cache(MOST_FRAMES)(lambda gigahertz: draw(pick(result, 1e9 * gigahertz)))

    def frames(index: int) -> Picture:
        if len(held) > MOST_FRAMES:
            return hv.DynamicMap(lambda gigahertz: shown(charts(gigahertz)[index]), kdims=[slider])
        return hv.HoloMap({one: shown(charts(one)[index]) for one in slider.values}, kdims=[slider])

    load_in_notebook()
    return reduce(operator.add, map(frames, range(len(charts(slider.values[0])))))


def checked(result: Result) -> Result:
    """A pattern in its usual form. A solution is evaluated only at the frequencies that are drawn."""
    return as_pattern(result) if isinstance(result, xr.Dataset) else result


def require_solution(solution: Solution) -> Solution:
    if not isinstance(solution, Solution):
        raise InputError("This picture needs a solution, as transform gives it or --solution saves it.")
    return solution
