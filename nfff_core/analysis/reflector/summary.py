"""A reflector's map in a few lines, in millimetres."""

import numpy as np
import xarray as xr

from nfff_core.model.beams import beams_of
from nfff_core.model.report import Lines
from nfff_core.model.summary import gigahertz


def surface_lines(surface: xr.Dataset) -> Lines:
    """A label and a sentence for each figure of the first frequency of one beam."""
    at_frequency = surface.isel(frequency=0)
    resolution = np.format_float_positional(1e3 * float(at_frequency.resolution), 3, fractional=False, trim="-")
    quality = f"{resolution} mm resolution, {1e3 * float(at_frequency.noise):.2g} mm RMS noise"
    extent = ("Map", f"{quality}, {100 * float(at_frequency.mapped_share):.0f} % of the dish")
    if np.isnan(at_frequency.rms):
        return [_design_line(surface), ("Surface", "not known, since the phase wraps"), extent]
    # The largest that stands out of its own noise, or else any.
    clear = abs(at_frequency.deviation) - at_frequency.deviation_plus_minus
    worst = at_frequency.isel(clear.argmax(...))
    place = f"at x = {1e3 * float(worst.x):.0f} mm, y = {1e3 * float(worst.y):.0f} mm"
    side = "towards" if worst.deviation > 0 else "away from"
    return [
        _design_line(surface),
        (
            "Surface",
            f"{_figure(at_frequency, 'rms', 1e3)} mm RMS, which costs {_figure(at_frequency, 'loss_db')} dB of gain",
        ),
        ("Largest", f"{_figure(worst, 'deviation', 1e3).lstrip('-')} mm {side} the focus, {place}"),
        (
            "Feed",
            ", ".join(f"{axis} {_figure(at_frequency, f'feed_{axis}', 1e3)}" for axis in "xyz") + " mm from the focus",
        ),
        ("Pointing", ", ".join(f"{_figure(at_frequency, f'pointing_{axis}_deg')}° towards {axis}" for axis in "xy")),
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

    lengths = [
        f"diameter {millimetres('diameter')}",
        f"focal length {millimetres('focal_length')}",
        f"vertex {millimetres('vertex')}",
    ]
    lengths += [
        f"{name.replace('_', ' ')} {millimetres(name)}"
        for name in ("aperture_offset", "blockage")
        if np.any(surface.attrs[name])
    ]
    remarks = ["a golden dish is subtracted"] if "subtracted" in surface.attrs else []
    return "Dish", "; ".join(lengths + remarks)


def _figure(at_frequency: xr.Dataset, name: str, scale: float = 1.0) -> str:
    """A figure times `scale` with its 95 % limit, both to two digits of that limit."""
    value, margin = (scale * float(at_frequency[key]) for key in (name, f"{name}_plus_minus"))
    digits = int(np.clip(1 - np.floor(np.log10(max(margin, 1e-9))), 0, 4))
    return f"{value:z.{digits}f} ± {margin:.{digits}f}"
