"""The map of a reflector's surface."""

import numpy as np
import xarray as xr

from nfff_core.model.errors import InputError
from nfff_core.plot.chart import GREY, Chart, Line, Scale, map_chart, named
from nfff_core.plot.frames import for_each_frequency
from nfff_core.plot.rendering import Picture

_LEAST_RANGE = 8
"""Of the colours, over the map's noise, so that a true dish looks even."""


def surface(values: xr.Dataset, *, label: str = "", frequency: float | None = None, beam: str | None = None) -> Picture:
    """The result of `nfff.surface_error` in millimetres, seen from the front. What is shadowed or too weakly lit is blank."""
    if not isinstance(values, xr.Dataset) or "deviation" not in values:
        raise InputError("This picture needs what nfff.surface_error gives. Call that on the solution first.")
    return for_each_frequency(values, frequency, lambda part: surface_charts(part, label), beam)


def surface_charts(values: xr.Dataset, label: str = "") -> list[Chart]:
    """Of one beam, at its first frequency."""
    part = values.isel(frequency=0)
    axes = {name: (name, 1e3 * part[name].values, {"units": "mm"}) for name in "yx"}
    deviation = xr.DataArray(1e3 * part.deviation.transpose("y", "x").values, axes, ("y", "x"))
    reach = float(f"{max(float(abs(deviation).max()), _LEAST_RANGE * 1e3 * float(part.noise)):.2g}")
    figures = f"{1e3 * float(part.rms):.2g} mm RMS, {float(part.loss_db):.2f} dB lost"
    title = named(label, f"Surface error: {figures if np.isfinite(part.rms) else 'the phase wraps'}")
    chart = map_chart(deviation, title, Scale("Towards the focus (mm)", (-reach, reach), "signed"), square=True)
    x, y = 1e3 * (values.attrs["vertex"][:2] + values.attrs["aperture_offset"])
    radius, turn = 500 * values.attrs["diameter"], np.radians(np.arange(0, 361, 3))
    return [chart.plus(Line("", x + radius * np.cos(turn), y + radius * np.sin(turn), GREY))]
