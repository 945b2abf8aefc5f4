"""The map of a reflector's surface."""

import numpy as np
import xarray as xr

from nfff_core.model.errors import InputError
from nfff_core.plot.chart import GREY, Chart, Line, Scale, map_chart, with_label
from nfff_core.plot.frames import for_each_frequency
from nfff_core.plot.rendering import Picture

_LEAST_RANGE = 8
"""The colour scale reaches at least this multiple of the map's noise, so that a true dish looks even."""


def surface(values: xr.Dataset, *, label: str = "", frequency: float | None = None, beam: str | None = None) -> Picture:
    """The result of `nfff.surface_error` in millimetres, seen from the front. What is shadowed or too weakly lit is blank."""
    if not isinstance(values, xr.Dataset) or "deviation" not in values:
        raise InputError("This picture needs what nfff.surface_error gives. Call that on the solution first.")
    return for_each_frequency(values, frequency, lambda single: surface_charts(single, label), beam)


def surface_charts(values: xr.Dataset, label: str = "") -> list[Chart]:
    """The map of the surface error with the dish's rim, for one beam at its first frequency."""
    single = values.isel(frequency=0)
    axes = {name: (name, 1e3 * single[name].values, {"units": "mm"}) for name in "yx"}
    deviation = xr.DataArray(1e3 * single.deviation.transpose("y", "x").values, axes, ("y", "x"))
    largest_mm = max(float(abs(deviation).max()), _LEAST_RANGE * 1e3 * float(single.noise))
    reach = float(f"{largest_mm:.2g}")  # Rounded to two significant digits.
    figures = f"{1e3 * float(single.rms):.2g} mm RMS, {float(single.loss_db):.2f} dB lost"
    title = with_label(label, f"Surface error: {figures if np.isfinite(single.rms) else 'the phase wraps'}")
    chart = map_chart(deviation, title, Scale("Towards the focus (mm)", (-reach, reach), "signed"), square=True)
    x, y = 1e3 * (values.attrs["vertex"][:2] + values.attrs["aperture_offset"])
    radius = 1e3 * values.attrs["diameter"] / 2
    angle = np.radians(np.arange(0, 361, 3))
    return [chart.plus(Line("", x + radius * np.cos(angle), y + radius * np.sin(angle), GREY))]
