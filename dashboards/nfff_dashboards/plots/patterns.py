"""One measured pattern in four ways: as a map, as cuts, on polar axes and in three dimensions."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import panel as pn
import xarray as xr

import nfff_core as nfff
from nfff_core.basics import Array, power_db
from nfff_dashboards import text
from nfff_dashboards.plots.curves import CurvePlot, Line, degree_ticks, spans_where
from nfff_dashboards.plots.images import MapPlot
from nfff_dashboards.plots.polar import PolarPlot
from nfff_dashboards.plots.style import PALETTE


@dataclass(frozen=True)
class PatternLevels:
    """Levels in dB below the valid region's peak."""

    grid: xr.DataArray
    valid: Array
    cuts: dict[str, xr.Dataset]
    """By title, with the total, the two components and `valid` on `angle`."""

    @classmethod
    def of(cls, solution: nfff.Solution, phi: float | None) -> Self:
        """The first cut is at `phi`, or else through the peak. The second is square to it."""
        report = solution.report.isel(frequency=0)
        size = float(report.antenna_radius * report.frequency) / 299_792_458.0
        pattern = solution.far_field(float(np.select([size > 25, size > 8], [0.25, 0.5], 1.0))).isel(frequency=0)
        power = abs(pattern.e_theta) ** 2 + abs(pattern.e_phi) ** 2
        peak = float(report.peak_field.fillna(np.sqrt(power.max()))) ** 2
        grid = power.copy(data=power_db(power.values / peak))
        grid.theta.attrs["long_name"], grid.phi.attrs["long_name"] = "θ", "φ"

        def cut(along: str, angle: Array, theta: Array | float, phi: Array | float) -> xr.Dataset:
            found = solution.far_field(theta=theta + 0 * angle, phi=phi + 0 * angle, listed=True)
            parts = {"Eθ": np.abs(found.e_theta.values[0]) ** 2, "Eφ": np.abs(found.e_phi.values[0]) ** 2}
            levels = {
                name: ("angle", power_db(part / peak))
                for name, part in ({"Total": sum(parts.values())} | parts).items()
            }
            return xr.Dataset(levels | {"valid": ("angle", found.valid.values[0])}, {"angle": angle}, {"along": along})

        peak_theta, peak_phi = (float(report[name].fillna(0)) for name in ("peak_theta", "peak_phi"))
        if phi is None:
            phi = round(peak_phi) % 180 if 2 < peak_theta < 178 else 0
        angle = np.linspace(-1, 1, 2 * max(360, int(30 * size)) + 1)
        theta, cuts = angle * float(pattern.theta.max()), {}
        cuts[f"Cut φ = {phi:g}°"] = cut("θ", theta, theta, phi)
        if 10 < peak_theta < 170:
            cuts[f"Cone θ = {peak_theta:.1f}°, through the peak"] = cut("φ", 180 * angle, peak_theta, 180 * angle)
        else:
            cuts[f"Cut φ = {phi + 90:g}°"] = cut("θ", theta, theta, phi + 90)
        return cls(grid, pattern.valid.values, cuts)


class PatternView(pn.viewable.Viewer):
    def __init__(self) -> None:
        super().__init__()
        self._cuts = [degree_ticks(CurvePlot(f"pattern-cut{index + 1}", 250)) for index in range(2)]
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

    def draw(self, levels: PatternLevels, floor: float) -> None:
        self._map.draw(levels.grid, "Total field", floor, veiled=~levels.valid)
        for plot, polar, (title, cut) in zip(self._cuts, self._polars, levels.cuts.items()):
            angle, valid, total = cut.angle.values, cut.valid.values, cut["Total"].values
            lines = [
                Line("Total", angle, total, PALETTE[1], width=5, alpha=0.45),
                Line("Eθ", angle, cut["Eθ"].values, PALETTE[2], "solid", 1.4),
                Line("Eφ", angle, cut["Eφ"].values, PALETTE[3], "dashed", 1.6),
            ]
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
