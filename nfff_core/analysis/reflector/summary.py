"""A reflector's map in a few lines, in millimetres."""

import numpy as np
import xarray as xr

from nfff_core.model.beams import beams_of
from nfff_core.model.report import Lines
from nfff_core.model.summary import gigahertz


def surface_lines(surface: xr.Dataset) -> Lines:
    """A label and a sentence for each figure of the first frequency of one beam."""
    part = surface.isel(frequency=0)
    resolution = np.format_float_positional(1e3 * float(part.resolution), 3, fractional=False, trim="-")
    quality = f"{resolution} mm resolution, {1e3 * float(part.noise):.2g} mm RMS noise"
    extent = ("Map", f"{quality}, {100 * float(part.mapped_share):.0f} % of the dish")
    if np.isnan(part.rms):
        return [_design_line(surface), ("Surface", "not known, since the phase wraps"), extent]
    # The largest that stands out of its own noise, or else any.
    clear = abs(part.deviation) - part.deviation_plus_minus
    worst = part.isel(clear.argmax(...))
    place = f"at x = {1e3 * float(worst.x):.0f} mm, y = {1e3 * float(worst.y):.0f} mm"
    side = "towards" if worst.deviation > 0 else "away from"
    return [
        _design_line(surface),
        ("Surface", f"{_figure(part, 'rms', 1e3)} mm RMS, which costs {_figure(part, 'loss_db')} dB of gain"),
        ("Largest", f"{_figure(worst, 'deviation', 1e3).lstrip('-')} mm {side} the focus, {place}"),
        ("Feed", ", ".join(f"{axis} {_figure(part, f'feed_{axis}', 1e3)}" for axis in "xyz") + " mm from the focus"),
        ("Pointing", ", ".join(f"{_figure(part, f'pointing_{axis}_deg')}° towards {axis}" for axis in "xy")),
        extent,
    ]


def surface_text(surface: xr.Dataset) -> str:
    """The `surface_lines` of every beam and frequency, each under its heading."""
    blocks = []
    for name, beam in beams_of(surface).items():
        for index, frequency in enumerate(beam.frequency.values):
            heading = [("Beam", name)] if name else []
            lines = [*heading, ("Frequency", gigahertz(frequency)), *surface_lines(beam.isel(frequency=[index]))]
            blocks.append("\n".join(f"{label:<10}{text}" for label, text in lines))
    return "\n\n".join(blocks)


def _design_line(surface: xr.Dataset) -> tuple[str, str]:
    """The paraboloid that the map is measured from."""

    def millimetres(name: str) -> str:
        return ", ".join(f"{1e3 * length:zg}" for length in np.ravel(surface.attrs[name])) + " mm"

    parts = [
        f"diameter {millimetres('diameter')}",
        f"focal length {millimetres('focal_length')}",
        f"vertex {millimetres('vertex')}",
    ]
    parts += [
        f"{name.replace('_', ' ')} {millimetres(name)}"
        for name in ("aperture_offset", "blockage")
        if np.any(surface.attrs[name])
    ]
    return "Dish", "; ".join(parts + ["a golden dish is subtracted"] * ("subtracted" in surface.attrs))


def _figure(part: xr.Dataset, name: str, scale: float = 1.0) -> str:
    """With its limit, to two digits of that."""
    value, margin = (scale * float(part[key]) for key in (name, f"{name}_plus_minus"))
    digits = int(np.clip(1 - np.floor(np.log10(max(margin, 1e-9))), 0, 4))
    return f"{value:z.{digits}f} ± {margin:.{digits}f}"
