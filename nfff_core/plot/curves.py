"""Figures against frequency, mode power, sweeps and the error budget."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np
import xarray as xr

from nfff_core.analysis.figures import AGAINST_FREQUENCY
from nfff_core.analysis.figures import figures as figures_of
from nfff_core.analysis.inspection import power_by_order
from nfff_core.analysis.uncertainty import budget_rows, uncertainty
from nfff_core.fields.solution import Solution
from nfff_core.model.basics import amplitude_db
from nfff_core.model.budget import Row, budget_header
from nfff_core.model.errors import InputError
from nfff_core.plot.maps import image, require_solution
from nfff_core.plot.style import COLOURS, Picture, Result, dimension, for_each_frequency, line, named, overlaid, styled


def figures(result: Result, names: str | Sequence[str] | None = None, *, label: str = "") -> Picture:
    """Figures against frequency, from a solution, a pattern or the result of `nfff.figures`.

    `names` picks those for one plot, such as "directivity_dbi"; by default there is a plot for each kind that is defined.
    """
    found = result if isinstance(result, xr.Dataset) and "directivity_dbi" in result else figures_of(result)

    def plot(title: str, wanted: Sequence[str]) -> Picture:
        for name in (name for name in wanted if name not in found or found[name].dtype.kind != "f"):
            raise InputError(
                f"There is no figure '{name}' to plot. Use a name such as directivity_dbi or side_lobe_db."
            )
        axes = dimension("Frequency", "GHz"), dimension(title, found[wanted[0]].attrs.get("units"))
        return overlaid(
            [
                line((found.frequency.values / 1e9, found[name].values), *axes, named(label, found[name].long_name))
                for name in wanted
            ]
        )

    if names is not None:
        wanted = [names] if isinstance(names, str) else list(names)
        return plot(found[wanted[0]].long_name if len(wanted) == 1 and wanted[0] in found else "Figure", wanted)
    defined = {title: [name for name in own if found[name].notnull().any()] for title, own in AGAINST_FREQUENCY.items()}
    if not any(defined.values()):
        raise InputError(f"No figure is defined at any frequency. {found.note.values[0]}")
    return hv.Layout([plot(title, own) for title, own in defined.items() if own]).cols(2)


def mode_power(solution: Solution, *, label: str = "", frequency: float | None = None) -> Picture:
    """The power in each order of a solution's modes, in dB below the strongest. It falls away past the antenna's ka."""

    def draw(one: Solution) -> Picture:
        level = power_by_order(one)
        axes = dimension("Order of the modes", None), dimension("Power", "dB")
        return overlaid([line((np.arange(level.size), level), *axes, label)])

    return for_each_frequency(require_solution(solution), frequency, draw)


def sweep(result: xr.Dataset, measure: str | None = None, *, label: str = "") -> Picture:
    """The result of `studies.sweep`, as the median over its repeats.

    One parameter gives a curve for each method, and two numeric ones a map for each. `measure` is one of the result's
    variables; by default the first.
    """
    if not isinstance(result, xr.Dataset) or not {"repeat", "approach"} <= set(result.dims):
        raise InputError("This picture needs the result of studies.sweep.")
    measures = [str(name) for name, one in result.items() if "approach" in one.dims]
    if measure not in (None, *measures):
        raise InputError(f"measure must be one of {', '.join(measures)}, not {measure!r}.")
    values = result[measure or measures[0]]
    y, medians = dimension(values.long_name, values.units), values.quantile(0.5, "repeat", skipna=False)
    first, *others = (result[dim] for dim in medians.dims if dim != "approach")
    methods = {named(label, str(one)): medians.sel(approach=one) for one in result.approach.values}
    if others and {first.dtype.kind, others[0].dtype.kind} <= set("if"):
        limits = float(medians.min()), float(medians.max())
        return hv.Layout([image(one.T, title, limits, y) for title, one in methods.items()]).cols(2)
    if others:
        methods = {
            f"{title}, {at}": one.sel({others[0].name: at}) for title, one in methods.items() for at in others[0].values
        }
    x = dimension(first.long_name, first.units)
    return overlaid([line((first.values, one.values), x, y, title) for title, one in methods.items()])


def budget(solution: Solution, *, label: str = "", frequency: float | None = None) -> Picture:
    """Each assessed term of the error budget in ± dB, at the peak and on a side lobe. It needs a solution with error bars."""

    def part(index: int) -> Picture:
        def draw(one: xr.Dataset) -> Picture:
            return budget_of(budget_rows(one.isel(frequency=0)), one.level_db, label)[index]

        return for_each_frequency(found, frequency, draw)

    found = uncertainty(require_solution(solution))
    return part(0) + part(1)


def budget_of(rows: Sequence[Row], level: float, label: str = "") -> list[Picture]:
    shown, plots = [row for row in rows if row.is_drawn][::-1], []
    for title, ratios in zip(
        budget_header(level)[2:], ([row.at_peak for row in shown], [row.at_level for row in shown])
    ):
        sizes = amplitude_db(1 + np.array(ratios))
        bars = hv.Bars(([row.label for row in shown], sizes), "Term", dimension(title, "± dB"))
        plots.append(styled(bars, color=COLOURS[0], invert_axes=True, title=label))
    return plots
