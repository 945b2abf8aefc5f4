"""The look that all pictures share, said once for the screen (Bokeh) and for paper (Matplotlib)."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

import holoviews as hv
import xarray as xr

from nfff_core.analysis.interpolation import as_pattern
from nfff_core.fields.solution import Solution, at_frequency
from nfff_core.formats import frequencies_of
from nfff_core.model.errors import InputError
from nfff_core.model.scan import pick_frequency

Picture = Any
"""A HoloViews element, overlay, layout or map."""
Result = xr.Dataset | Solution

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00")
"""Okabe and Ito's, which stay apart under colour blindness."""
GREY, ERROR = "#8b9098", "#d1a000"
MOST_FRAMES = 8
"""With more frequencies, each picture is made when the slider reaches it."""
_ON_SCREEN = {"linestyle": "line_dash", "linewidth": "line_width", "s": "size"}
"""Bokeh's names for Matplotlib's options."""


def _load_backends() -> None:
    """Both are registered. Bokeh becomes the current one unless the user has chosen, and a notebook gets its scripts."""
    chosen = hv.Store.current_backend if hv.Store.renderers else "bokeh"
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel") and not hv.extension._loaded:
        hv.extension("bokeh", inline=True, logo=False)
    for backend in ("bokeh", "mpl"):
        import_module(f"holoviews.plotting.{backend}")
    hv.Store.set_current_backend(chosen)


_load_backends()


def styled(
    element: Picture, screen: dict[str, Any] | None = None, paper: dict[str, Any] | None = None, **both: Any
) -> Picture:
    """The element with options for `both` backends, under Matplotlib's names, and with some for each alone.

    Options are set on elements and not on overlays, so that they outlast a further * with another picture.
    """
    both = {"show_grid": True} | both | {"title": both.get("title", "").replace("{", "{{").replace("}", "}}")}
    size = {"responsive": True, "height": 340}
    on_screen = size | {_ON_SCREEN.get(name, name): value for name, value in both.items()} | (screen or {})
    return element.opts(backend="bokeh", **on_screen).opts(backend="matplotlib", **both | (paper or {}))


def line(points: Any, x: hv.Dimension, y: hv.Dimension, label: str, group: str = "Curve", **options: Any) -> Picture:
    """A curve. Those of one `group` in an overlay take the colours in turn."""
    options = {"color": hv.Cycle(list(COLOURS)), "linewidth": 1.5} | options
    return styled(hv.Curve(points, x, y, label=label, group=group), **options)


def overlaid(elements: list[Picture]) -> Picture:
    return hv.Overlay(elements).opts(backend="bokeh", legend_position="right")


def dimension(label: str, unit: str | None) -> hv.Dimension:
    """The unit is part of its name, since HoloViews links the axes of dimensions that have one name."""
    return hv.Dimension(f"{label} ({unit})" if unit else label)


def named(label: str, part: str) -> str:
    """A curve's entry in the legend."""
    return (
        f"{label}, {part[0].lower() + part[1:] if part[1:2].islower() else part}" if label and part else label or part
    )


def checked(result: Result) -> Result:
    """A pattern in its usual form. A solution is evaluated only at the frequencies that are drawn."""
    return as_pattern(result) if isinstance(result, xr.Dataset) else result


def for_each_frequency(result: Result, frequency: float | None, draw: Callable[[Any], Picture]) -> Picture:
    """The picture at one `frequency` in hertz, or at each of several with a slider."""
    if not isinstance(result, xr.Dataset | Solution) or (
        isinstance(result, xr.Dataset) and "frequency" not in result.dims
    ):
        raise InputError(f"A picture needs a result of nfff's with its frequency, not this {type(result).__name__}.")
    pick: Any = at_frequency if isinstance(result, Solution) else pick_frequency
    held = frequencies_of(result) if frequency is None else (frequency,)
    if len(held) == 1:
        return draw(pick(result, held[0]))
    slider = hv.Dimension("Frequency", unit="GHz", values=[float(f"{one / 1e9:.9g}") for one in held])
    frames = hv.DynamicMap(lambda gigahertz: draw(pick(result, 1e9 * gigahertz)), kdims=[slider])
    return (
        frames if len(held) > MOST_FRAMES else hv.HoloMap({one: frames[one] for one in slider.values}, kdims=[slider])
    )
