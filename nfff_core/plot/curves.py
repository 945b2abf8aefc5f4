"""Figures against frequency, mode power, the error budget, and a probe's pattern."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import xarray as xr

from nfff_core.analysis.figures import AGAINST_FREQUENCY
from nfff_core.analysis.figures import figures as figures_of
from nfff_core.analysis.inspection import power_by_order
from nfff_core.analysis.uncertainty import budget_rows, uncertainty
from nfff_core.fields.probes import Probe
from nfff_core.geometry.surfaces import direction
from nfff_core.model.basics import amplitude_db
from nfff_core.model.beams import beam_names, beams_of
from nfff_core.model.budget import Row, budget_header
from nfff_core.model.errors import InputError
from nfff_core.plot.beams import beam_looks
from nfff_core.plot.chart import COLOURS, Axis, Bars, Chart, Layer, Line, with_dots, with_label
from nfff_core.plot.cuts import level_chart
from nfff_core.plot.frames import Result, as_picture, for_each_frequency, require_solution
from nfff_core.plot.rendering import Picture
from nfff_core.results.solution import Solution

_SMALLEST_SPAN_DB = 0.01
"""The shortest axis of a budget. A shorter axis has labels with so many digits that they overlap."""


def figures(result: Result, names: str | Sequence[str] | None = None, *, label: str = "") -> Picture:
    """Figures against frequency, from a solution, a pattern or the result of `nfff.figures`.

    `names` picks those for one plot, such as "directivity_dbi"; by default there is a plot for each kind that is defined.
    Beams get a line each.
    """
    table = result if isinstance(result, xr.Dataset) and "directivity_dbi" in result else figures_of(result)
    if names is None:
        if not (charts := figure_charts(table, label)):
            raise InputError(f"No figure is defined at any frequency. {table.note.values.flat[0]}")
        return as_picture(*charts)
    wanted = [names] if isinstance(names, str) else list(names)
    for name in wanted:
        if name not in table or table[name].dtype.kind != "f":
            raise InputError(
                f"There is no figure '{name}' to plot. Use a name such as directivity_dbi or side_lobe_db."
            )
    title = "Figure" if len(wanted) > 1 else table[wanted[0]].long_name
    return as_picture(_figure_chart(table, title, wanted, label))


def figure_charts(table: xr.Dataset, label: str = "") -> list[Chart]:
    """A chart against frequency for each kind of figure that is defined. With beams it shows one figure of its kind."""
    charts = []
    for title, kind in AGAINST_FREQUENCY.items():
        if names := [name for name in kind if name in table and table[name].notnull().any()]:
            if beam_names(table):
                # The realised gain is preferred to the gain, and that to the directivity. Other kinds show their first figure.
                names = names[-1:] if names[0] == "directivity_dbi" else names[:1]
                title = table[names[0]].long_name
            charts.append(_figure_chart(table, title, names, label))
    return charts


def _figure_chart(table: xr.Dataset, title: str, names: Sequence[str], label: str) -> Chart:
    """The figures of those `names` against frequency, with a line for each figure and beam."""
    beams = beams_of(table)
    beams_with_looks = zip(beams.values(), beam_looks(list(beams), label))
    layers = list[Layer]()
    for index, (name, (beam, look)) in enumerate(product(names, beams_with_looks)):
        if len(names) > 1 or not beam_names(table):
            entry = with_label(look.label, table[name].long_name)
            look = Line(entry, look.x, look.y, COLOURS[index % len(COLOURS)], style_group="Main")
        layers += with_dots(replace(look, x=table.frequency.values / 1e9, y=beam[name].values))
    unit = table[names[0]].attrs.get("units")
    return Chart("", Axis("Frequency (GHz)"), Axis(f"{title} ({unit})" if unit else title), layers)


def mode_power(
    solution: Solution, *, label: str = "", frequency: float | None = None, beam: str | None = None
) -> Picture:
    """The power in each order of a solution's modes, in dB below the strongest. It falls away past the antenna's ka."""

    def draw(single: Solution) -> list[Chart]:
        level = power_by_order(single)
        line = Line(label, np.arange(level.size), level, style_group="Main")
        return [Chart("", Axis("Order of the modes"), Axis("Power (dB)"), [line])]

    return for_each_frequency(require_solution(solution), frequency, draw, beam)


def budget(solution: Solution, *, label: str = "", frequency: float | None = None, beam: str | None = None) -> Picture:
    """Each assessed term of the error budget in ± dB, at the peak and on a side lobe. It needs a solution with error bars."""

    def draw(terms: xr.Dataset) -> list[Chart]:
        return budget_charts(budget_rows(terms.isel(frequency=0)), terms.level_db, label)

    return for_each_frequency(uncertainty(require_solution(solution)), frequency, draw, beam)


def budget_charts(rows: Sequence[Row], level: float, label: str = "") -> list[Chart]:
    """The bars at the peak, and on a side lobe `level` dB below it."""
    drawn = [row for row in rows if row.is_drawn][::-1]  # Bars run from the bottom up.
    titles = budget_header(level)[2:]
    columns = zip(*((row.at_peak, row.at_level) for row in drawn))
    charts = []
    for title, ratios in zip(titles, columns):
        sizes = amplitude_db(1 + np.array(ratios))
        axis = Axis(f"{title} (± dB)", (0, max(1.05 * float(sizes.max()), _SMALLEST_SPAN_DB)))
        charts.append(Chart(label, axis, Axis("Term"), [Bars(tuple(row.label for row in drawn), sizes)]))
    return charts


def probe_chart(probe: Probe) -> Chart:
    """A probe's pattern in its two principal planes."""
    angle = np.arange(-180.0, 181)
    planes = [
        Line(name, angle, amplitude_db(probe.strength(direction(np.radians(angle), np.radians(phi)))), colour)
        for name, phi, colour in (("E-plane (x z)", 0, COLOURS[2]), ("H-plane (y z)", 90, COLOURS[5]))
    ]
    return level_chart("The probe's pattern", "θ", angle, planes, floor=-40)


def cross_section_chart(cut: xr.Dataset, phi: float, floor: float) -> Chart:
    """A `cut` of `radar_cross_section`'s result in the plane `phi`, down to `floor` dB below its largest value."""
    level = cut.rcs_dbsm.where(cut.valid)
    line = Line("Cross section", level[level.dims[0]].values, np.maximum(level, level.max() + floor).values)
    return Chart(f"φ = {phi:g}°", Axis("θ (°)"), Axis("Radar cross section (dBsm)"), [line])


def convergence_chart(report: xr.Dataset, colour: str) -> Chart:
    """The residual at each iteration, from one frequency of a solution's report."""
    history = report.residual_history.dropna("iteration").values
    condition = report.condition.item()
    title = f"Convergence; condition number {condition:.3g}" if np.isfinite(condition) else "Convergence"
    axis = "Iteration (trial, then final fit)" if np.isfinite(report.held_out_db) else "Iteration"
    line = Line("Residual", np.arange(history.size), history, colour)
    return Chart(
        title if history.size else "Direct: no iteration",
        Axis(axis),
        Axis("Relative residual", log=True),
        with_dots(line),
    )
