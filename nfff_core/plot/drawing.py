"""The report's plots, as images that sit inside the page."""

import base64
import io
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nfff_core.analysis.pictures import PatternLevels
from nfff_core.model.basics import amplitude_db
from nfff_core.model.budget import TOTAL, Row, budget_header

FLOOR = -60
_COLOURS = ("#2f83d6", "#e8622c", "#b565c9", "#1ba37a")
_ERROR = "#d1a000"


def pattern_plots(levels: PatternLevels, aperture: Sequence[xr.DataArray]) -> str:
    figure = Figure(figsize=(11, 6.4), layout="constrained")
    upper, lower = figure.subfigures(2, squeeze=False)[:, 0]
    for axes, (title, cut) in zip(upper.subplots(1, 2), levels.cuts.items()):
        _cut(axes, title, cut)
    maps = lower.subplots(1, 1 + len(aperture), squeeze=False, width_ratios=[1.7, 1, 1][: 1 + len(aperture)])[0]
    _map(maps[0], levels.grid, "Total field", "dB", (FLOOR, 0))
    veil = np.ma.masked_array(np.ones(levels.valid.shape), levels.valid)
    maps[0].pcolormesh(
        levels.grid.phi, levels.grid.theta, veil, cmap="Greys", vmin=0, vmax=3, alpha=0.8, rasterized=True
    )
    styles = (("Aperture field, z = 0", "dB", (-40, 0)), ("Its phase", "deg", (-180, 180)))
    for axes, image, style in zip(maps[1:], aperture, styles):
        _map(axes, image, *style)
        axes.set_aspect("equal")
    return _embedded(figure)


def sweep_plots(found: xr.Dataset, groups: dict[str, tuple[str, ...]]) -> str:
    figure = Figure(figsize=(11, 5.6), layout="constrained")
    for axes, (title, names) in zip(figure.subplots(2, -(-len(groups) // 2)).ravel(), groups.items()):
        for name, colour in zip(names, _COLOURS):
            if found[name].notnull().any():
                axes.plot(found.frequency / 1e9, found[name], ".-", color=colour, label=found[name].long_name)
        axes.set(title=title, xlabel="Frequency (GHz)", ylabel=found[names[0]].units)
        axes.grid(alpha=0.3)
        if axes.lines:
            axes.legend(fontsize=8)
        else:
            axes.text(0.5, 0.5, "undefined", ha="center", transform=axes.transAxes)
    return _embedded(figure)


def budget_plot(rows: Sequence[Row], level: float) -> str:
    shown = [row for row in rows if row.is_drawn][::-1]
    figure = Figure(figsize=(11, 1.1 + 0.26 * len(shown)), layout="constrained")
    for column, axes in enumerate(figure.subplots(1, 2, sharey=True), 2):
        colours = [_COLOURS[row.label == TOTAL] for row in shown]
        axes.barh([row.label for row in shown], [amplitude_db(1 + row[column]) for row in shown], color=colours)  # type: ignore[operator]
        axes.set(title=budget_header(level)[column], xlabel="± dB")
    return _embedded(figure)


def _cut(axes: Axes, title: str, cut: xr.Dataset) -> None:
    names = [name for name in cut.data_vars if name != "valid"]
    for name, colour, width, alpha in zip(names, _COLOURS, (4, 1.2, 1.2), (0.4, 1, 1)):
        axes.plot(cut.angle, cut[name], color=colour, linewidth=width, alpha=alpha, label=name)
    if "error" in cut.coords:
        floor = cut.error.where(cut.valid)
        axes.fill_between(cut.angle, FLOOR - 5, floor, color=_ERROR, alpha=0.35, lw=0, label="Estimated error")
    if "sigma" in cut.coords:
        axes.fill_between(
            cut.angle, cut.band_low, cut.band_high, color=_COLOURS[3], alpha=0.45, lw=0, label="95 % band"
        )
        axes.plot(cut.angle, cut.sigma, ":", color=_COLOURS[3], linewidth=1, label="σ")
    if not cut.valid.all():
        axes.fill_between(cut.angle, FLOOR, 3, where=~cut.valid.values, color="0.5", alpha=0.2, lw=0, label="Not valid")
    axes.set(
        title=title, xlabel=f"{cut.along} (°)", ylabel="Level (dB)", ylim=(FLOOR, 3), xlim=cut.angle.values[[0, -1]]
    )
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 1.5, 3, 6, 10]))
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8, loc="upper right")


def _map(axes: Axes, image: xr.DataArray, title: str, unit: str, limits: tuple[float, float]) -> None:
    y, x = (image[dim] for dim in image.dims)
    colours = "viridis" if unit == "dB" else "twilight_shifted"
    mesh = axes.pcolormesh(x, y, image, vmin=limits[0], vmax=limits[1], cmap=colours, rasterized=True)
    x_label, y_label = (f"{axis.attrs.get('long_name', axis.name)} ({axis.units})" for axis in (x, y))
    axes.set(title=title, xlabel=x_label, ylabel=y_label)
    axes.figure.colorbar(mesh, ax=axes, label=unit, shrink=0.8)


def _embedded(figure: Figure) -> str:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=130, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
