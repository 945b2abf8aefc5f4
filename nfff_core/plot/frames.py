"""From a result with any number of frequencies and beams to a picture, with a selector where it has several."""

import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from itertools import product
from typing import Any

import holoviews as hv
import xarray as xr

from nfff_core.analysis.interpolation import as_pattern
from nfff_core.formats import frequencies_of
from nfff_core.formats.opening import at_frequencies
from nfff_core.model.beams import beam_index, beam_names, matching_beam
from nfff_core.model.errors import InputError
from nfff_core.plot.chart import Chart
from nfff_core.plot.jupyter import load_in_notebook
from nfff_core.plot.rendering import Picture, picture
from nfff_core.results.solution import Solution

Result = xr.Dataset | Solution
MOST_FRAMES = 8
"""With more frequencies or beams, each picture is made when the selector reaches it."""


def as_picture(*charts: Chart) -> Picture:
    """The picture that a user gets: one chart, or several two to a row."""
    load_in_notebook()
    pictures = [picture(chart, composable=True) for chart in charts]
    return hv.Layout(pictures).cols(2) if len(pictures) > 1 else pictures[0]


def for_each_frequency(
    result: Result,
    frequency: float | None,
    draw: Callable[..., Sequence[Chart]],
    beam: str | None = None,
    *,
    overlays_beams: bool = False,
    beside: Sequence[Result] = (),
) -> Picture:
    """The charts that `draw` makes of the result at one `frequency` in hertz and of one `beam`, or of each with a selector.

    With `overlays_beams`, `draw` gets all beams at once. Its further arguments are the same beam of the results `beside`.
    """
    if not isinstance(result, Solution) and "frequency" not in getattr(result, "dims", ()):
        raise InputError(f"A picture needs a result of nfff's with its frequency, not this {type(result).__name__}.")
    names = beam_names(result)
    frequencies = frequencies_of(result) if frequency is None else (frequency,)
    if beam is not None:
        names = [names[beam_index(names, beam)]]
    elif overlays_beams:
        names = []
    hertz_by_gigahertz = {float(f"{value / 1e9:.9g}"): value for value in frequencies}
    selects_beam = len(names) > 1
    selects_frequency = len(frequencies) > 1
    selectors = []
    if selects_beam:
        selectors.append(hv.Dimension("Beam", values=names))
    if selects_frequency:
        selectors.append(hv.Dimension("Frequency", unit="GHz", values=list(hertz_by_gigahertz)))

    @lru_cache(MOST_FRAMES)
    def charts(*key: Any) -> Sequence[Chart]:
        """The charts for a value of each selector."""
        name = key[0] if selects_beam else next(iter(names), None)
        selected, *others = (dataset if name is None else matching_beam(dataset, name) for dataset in (result, *beside))
        hertz = hertz_by_gigahertz[key[-1]] if selects_frequency else frequencies[0]
        return draw(at_frequencies(selected, hertz), *others)

    if not selectors:
        return as_picture(*charts())
    keys = list(product(*(selector.values for selector in selectors)))

    def frames(index: int) -> Picture:
        """The chart at that `index`, with the selectors."""
        if len(keys) > MOST_FRAMES:
            return hv.DynamicMap(lambda *key: as_picture(charts(*key)[index]), kdims=selectors)
        return hv.HoloMap(
            [(key, as_picture(charts(*key)[index])) for key in keys], kdims=selectors, sort=not selects_beam
        )

    load_in_notebook()
    chart_count = len(charts(*keys[0]))
    return reduce(operator.add, map(frames, range(chart_count)))


def checked_result(result: Result) -> Result:
    """A pattern in its usual form. A solution is evaluated only at the frequencies that are drawn."""
    return as_pattern(result) if isinstance(result, xr.Dataset) else result


def require_solution(solution: Solution) -> Solution:
    if not isinstance(solution, Solution):
        raise InputError("This picture needs a solution, as transform gives it or --solution saves it.")
    return solution
