"""The spherical coverage: the cumulative distribution of the best beam's EIRP."""

from typing import Any

import numpy as np
import xarray as xr

from nfff_core.analysis.result_summary import coverage_levels
from nfff_core.model.summary import gigahertz
from nfff_core.plot.chart import COLOURS, Axis, Chart, Line, with_label
from nfff_core.plot.frames import Result, for_each_frequency
from nfff_core.plot.rendering import Picture
from nfff_core.run import figures

_DEPTH_DB = 50
"""How far below the peak the curves reach. There has to be a limit, since a null may be as deep as it likes."""


def coverage(
    result: Result | xr.DataArray, *, label: str = "", frequency: float | None = None, **calibration: Any
) -> Picture:
    """The share of the sphere in which the best beam has no more than each EIRP.

    It takes a solution or a pattern with the `calibration` of `nfff.coverage`, or the result of that. Without a calibration the
    level is in dB from the peak.
    """
    levels = result if isinstance(result, xr.DataArray) else figures.coverage(result, **calibration)
    on_frequency = levels if "frequency" in levels.dims else levels.expand_dims("frequency")
    return for_each_frequency(
        on_frequency.to_dataset(name="level"), frequency, lambda single: [coverage_chart(single.level, label)]
    )


def coverage_chart(coverage: xr.DataArray, label: str = "") -> Chart:
    """The cumulative distribution in a result of `nfff.coverage`, with a line for each frequency."""
    levels, unit = coverage_levels(coverage)
    top = float(np.nan_to_num(levels.max()))
    lines = []
    for index, (hertz, row) in enumerate(zip(levels.frequency.values, levels.values)):
        name = with_label(label, gigahertz(hertz)) if levels.frequency.size > 1 else label
        shown = np.where(row >= top - _DEPTH_DB, row, np.nan)
        lines.append(Line(name, shown, levels.percentile.values, COLOURS[index % len(COLOURS)], style_group="Main"))
    title = "Lower limit: directions that are not valid count as the weakest" if coverage.partial.any() else ""
    quantity = "EIRP of the best beam (dBm)" if unit == "dBm" else "Best beam's level from the peak (dB)"
    return Chart(title, Axis(quantity), Axis("Share of the sphere below it (%)", (0, 100)), lines)
