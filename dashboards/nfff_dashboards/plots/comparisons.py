"""Groups of plots that set methods side by side. Explore and Papers share them."""

import numpy as np
import panel as pn
import xarray as xr

from nfff_core.studies.published import case_label, title_of
from nfff_dashboards import text
from nfff_dashboards.plots.curves import CurvePlot, Line, degree_ticks, error_floor, error_lines, spans_where
from nfff_dashboards.plots.images import MapPlot
from nfff_dashboards.plots.style import NEUTRAL, PALETTE, colour_of

_WORST = ("ignored", "one-surface")


class CutsView(pn.viewable.Viewer):
    """Both principal cuts of `Comparison.cuts`: the exact pattern, each method, and the chosen methods' errors."""

    def __init__(self, name: str = "cut", height: int = 275) -> None:
        super().__init__()
        self._plots = [degree_ticks(CurvePlot(f"{name}{index + 1}", height)) for index in range(2)]
        self._legend = text.pane(margin=(2, 10, 0, 14))
        self._layout = pn.Column(
            self._legend, pn.Row(*self._plots, sizing_mode="stretch_width"), sizing_mode="stretch_width"
        )

    def __panel__(self) -> pn.Column:
        return self._layout

    def draw(self, cuts: xr.Dataset, span: tuple[float, float] = (-180, 180), floor: float = -60) -> None:
        angle, methods = cuts.angle.values, [str(name) for name in cuts.approach.values]
        span = max(span[0], angle[0]), min(span[1], angle[-1])
        # The worst is drawn first, so that it does not hide the others.
        order = sorted(range(len(methods)), key=lambda index: (methods[index] not in _WORST, index))
        shown = [index for index in order if methods[index] != "regular" or len(methods) == 1]
        # Several floors would hide each other.
        estimating = [
            index for index in shown if "estimate" in cuts and cuts.estimate.isel(approach=index).notnull().any()
        ]
        for plot, (cut, one) in zip(self._plots, ((str(name), cuts.sel(cut=name)) for name in cuts.cut.values)):
            lines = [Line("Exact", angle, one.reference.values, NEUTRAL, width=6, alpha=0.55)]
            for index in shown:
                label, colour = case_label(cuts.approach, index), colour_of(methods[index], index + 3)
                lines.append(Line(label, angle, one.level.values[index], colour, width=1.8))
                if methods[index] not in _WORST:
                    lines.append(Line(f"{label}: error", angle, one.error.values[index], colour, "dotted", 1.5))
                    if estimating == [index]:
                        lines += error_floor(one.estimate.values[index], one.valid.values, angle, floor)
                    lines += error_lines(one.isel(approach=index), angle, floor, PALETTE[0])
            labels = f"Cut {cut}", f"{one.along.item()} (°)", "Level (dB)"
            plot.draw(lines, labels, x_range=span, y_range=(floor, 5), shaded=spans_where(~one.valid.values, angle))
        shaded = not cuts.valid.sel(angle=slice(*span)).all()
        grey = [("Shaded: outside the valid region", "#00000000", "solid")] if shaded else []
        self._legend.object = text.legend([*(line.key for line in lines), *grey])


class MapsView(pn.viewable.Viewer):
    """Maps side by side, on one colour scale and over the first one's extent."""

    def __init__(self, name: str = "map", count: int = 3, height: int = 235, square: bool = False) -> None:
        super().__init__()
        self._plots = [
            MapPlot(f"{name}{index + 1}", height, colour_bar=index == count - 1, square=square)
            for index in range(count)
        ]
        self._layout = pn.Row(*self._plots, sizing_mode="stretch_width")

    def __panel__(self) -> pn.Row:
        return self._layout

    def draw(self, maps: dict[str, xr.DataArray], floor: float = -60) -> None:
        for plot, (title, levels) in zip(self._plots, maps.items()):
            first = next(iter(maps.values()))
            plot.draw(levels, title, floor, frame=first if first.dims == levels.dims else None)


def lines_of(values: xr.DataArray, x: str, markers: bool | None = None) -> list[Line]:
    """A line against `x` for each combination of the other dimensions; `repeat` becomes a mean with its range.

    Methods keep their colours. With a family of curves as well, the family takes the colours and the method the style.
    """
    others = [dim for dim in values.dims if dim not in (x, "repeat")]
    named = [dim for dim in others if values.sizes[dim] > 1] or others[-1:]
    family = next((dim for dim in named if dim != "approach"), None)
    lines = []
    for index in np.ndindex(*(values.sizes[dim] for dim in others)):
        at = dict(zip(others, index))
        one, method = values.isel(at), at.get("approach", 0)
        colour = colour_of(str(one.approach.item()), method + 3) if "approach" in at else PALETTE[1]
        style = "solid"
        if family is not None:
            colour, style = PALETTE[(at[family] + 1) % len(PALETTE)], ("solid", "dashed", "dotted")[method % 3]
        spread = None
        if "repeat" in one.dims:
            spread = (one.min("repeat").values, one.max("repeat").values) if one.sizes["repeat"] > 1 else None
            one = one.mean("repeat")
        label = ", ".join(case_label(values[dim], at[dim]) for dim in named) or title_of(values)
        few = values.sizes[x] <= 40 if markers is None else markers
        lines.append(
            Line(
                label,
                values[x].values,
                one.values,
                colour,
                style,
                2 if values.sizes[x] < 400 else 1,
                markers=few,
                spread=spread,
            )
        )
    return lines
