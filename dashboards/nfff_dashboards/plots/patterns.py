"""One measured pattern as a map, as cuts and on polar axes, and beside the same without probe correction."""

from itertools import cycle

import numpy as np
import panel as pn

from nfff_core.analysis.pictures import PatternLevels
from nfff_core.fields.probes import Probe
from nfff_core.geometry.surfaces import direction
from nfff_core.model.basics import Array, amplitude_db
from nfff_dashboards import text
from nfff_dashboards.plots.curves import CurvePlot, Line, degree_ticks, error_floor, error_lines, spans_where
from nfff_dashboards.plots.images import MapPlot
from nfff_dashboards.plots.polar import PolarPlot
from nfff_dashboards.plots.style import PALETTE, colour_of

Others = dict[str, dict[str, tuple[Array, Array]]]
"""By a pattern's name and a cut's title, its level and that of its difference."""


class PatternView(pn.viewable.Viewer):
    def __init__(self) -> None:
        super().__init__()
        self._cuts = [degree_ticks(CurvePlot(f"pattern-cut{index + 1}", 300)) for index in range(2)]
        self._polars = [PolarPlot(f"polar{index + 1}", 270) for index in range(2)]
        self._map, self._legend = MapPlot("pattern-map", 270), text.pane(margin=(2, 10, 0, 14))
        self._layout = pn.Column(
            self._legend,
            pn.Row(*self._cuts, sizing_mode="stretch_width"),
            pn.Row(self._map, pn.Row(*self._polars, sizing_mode="stretch_width"), sizing_mode="stretch_width"),
            sizing_mode="stretch_width",
        )

    def __panel__(self) -> pn.Column:
        return self._layout

    def draw(self, levels: PatternLevels, floor: float, others: Others | None = None) -> None:
        """`others` are drawn over the cuts, each with its difference."""
        self._map.draw(levels.grid, "Total field", floor, veiled=~levels.valid)
        for plot, polar, (title, cut) in zip(self._cuts, self._polars, levels.cuts.items()):
            angle, valid, total = cut.angle.values, cut.valid.values, cut["Total"].values
            parts = zip(map(str, list(cut.data_vars)[1:-1]), PALETTE[2:], ("solid", "dashed"))
            lines = [
                Line("Total", angle, total, PALETTE[1], width=5, alpha=0.45),
                *(Line(name, angle, cut[name].values, colour, style, 1.5) for name, colour, style in parts),
                *(error_floor(cut.error.values, valid, angle, floor) if "error" in cut.coords else []),
                *error_lines(cut, angle, floor, PALETTE[0]),
            ]
            for (name, by_cut), colour in zip((others or {}).items(), cycle(PALETTE[5:])):
                lines.append(Line(name, angle, by_cut[title][0], colour, "solid", 1.8))
                lines.append(Line(f"Difference from {name}", angle, by_cut[title][1], colour, "dotted", 1.5))
            labels = title, f"{cut.along} (°)", "Level (dB)"
            plot.draw(
                lines, labels, x_range=(angle[0], angle[-1]), y_range=(floor, 3), shaded=spans_where(~valid, angle)
            )
            faint = Line("", angle, np.minimum(total, 0), PALETTE[1], alpha=0.25)
            polar.draw(
                [faint, Line("", angle, np.where(valid, total, np.nan), PALETTE[1])], title.partition(",")[0], floor
            )
        grey = [] if levels.valid.all() else [("Grey or faint: outside the valid region", "#00000000", "solid")]
        self._legend.object = text.legend([*(line.key for line in lines), *grey])


class CorrectionView(pn.viewable.Viewer):
    """The cuts with and without probe correction, and the probe's own pattern."""

    def __init__(self) -> None:
        super().__init__()
        self._cuts = [degree_ticks(CurvePlot(f"correction-cut{index + 1}", 270)) for index in range(2)]
        self._probe = degree_ticks(CurvePlot("probe-pattern", 230))
        self._legend, self._about = text.pane(margin=(2, 10, 0, 14)), text.pane(margin=(24, 10))
        self._layout = pn.Column(
            self._legend,
            pn.Row(*self._cuts, sizing_mode="stretch_width"),
            pn.Row(self._probe, self._about, sizing_mode="stretch_width"),
            sizing_mode="stretch_width",
        )

    def __panel__(self) -> pn.Column:
        return self._layout

    def draw(self, corrected: PatternLevels, plain: PatternLevels, probe: Probe, floor: float) -> None:
        for plot, (title, cut), other in zip(self._cuts, corrected.cuts.items(), plain.cuts.values()):
            angle = cut.angle.values
            lines = [
                Line("Probe ignored", angle, other["Total"].values, colour_of("probe-ignored"), "dashed"),
                Line("Corrected", angle, cut["Total"].values, colour_of("corrected")),
            ]
            labels, shaded = (title, f"{cut.along} (°)", "Total level (dB)"), spans_where(~cut.valid.values, angle)
            plot.draw(lines, labels, x_range=(angle[0], angle[-1]), y_range=(floor, 3), shaded=shaded)
        self._legend.object = text.legend(line.key for line in lines[::-1])
        angle = np.arange(-180.0, 181)
        planes = [
            Line(name, angle, amplitude_db(probe.strength(direction(np.radians(angle), np.radians(phi)))), colour)
            for name, phi, colour in (("E-plane (x z)", 0, PALETTE[0]), ("H-plane (y z)", 90, PALETTE[4]))
        ]
        self._probe.draw(planes, ("The probe's pattern", "θ (°)", "Level (dB)"), x_range=(-180, 180), y_range=(-40, 6))
        change = np.abs(corrected.grid.values - plain.grid.values)[corrected.valid & (corrected.grid.values > -30)]
        verdict = f"The correction changes levels within 30 dB of the peak by up to {change.max(initial=0):.2f} dB."
        self._about.object = text.legend(line.key for line in planes) + text.paragraph(
            "The probe is an ideal dipole, so nothing is corrected. Choose one on the left."
            if probe.is_ideal
            else verdict
        )
