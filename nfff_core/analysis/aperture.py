"""The field on a plane at the antenna, from its pattern."""

import numpy as np
import xarray as xr

from nfff_core.analysis.interpolation import Sampler, as_pattern, samplers
from nfff_core.model.basics import SPEED_OF_LIGHT, wavenumber_of
from nfff_core.model.beams import for_each_beam
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.model.pattern import require_phase
from nfff_core.numerics.fourier import FourierSum
from nfff_core.results.solution import Solution

MOST_PIXELS = 1001
"""The most pixels along a side: a quarter wavelength each, on an aperture of 250 wavelengths."""
_SPREAD = 3.5
"""The width that rays within 60 degrees of the axis gain, over the distance that they travel."""
_FARTHEST = 400
"""The plane reaches this many wavelengths from the origin. The integral needs directions in proportion to the square of the
distance, and here has five million. A pattern whose steps are finer than that reaches further."""
_BRIGHT = 0.01
"""The default square holds all that is above this share of the greatest power density, -20 dB."""


def back_projection_samplers(pattern: xr.Dataset, purpose: str) -> list[Sampler]:
    """Each frequency's sampler, or an `InputError` that begins with `purpose` if the pattern cannot be back-projected."""
    interpolators = samplers(pattern)
    if not all(sampler.fills_area and sampler.resolves_field for sampler in interpolators):
        raise InputError(f"{purpose} needs the pattern over an area, in steps fine enough to follow its phase.")
    return interpolators


def aperture_field(pattern: xr.Dataset | Solution, z: float = 0.0, size: float | None = None) -> xr.Dataset:
    """e_x, e_y and e_z in V/m on (frequency, y, x), on the plane at `z` metres.

    E = -jk / (2 pi) times the integral of F exp(-j k . r) over the valid directions in front of the plane. No evanescent
    wave reaches the far field, so details finer than half a wavelength, over the sine of the valid angle, are blurred.

    Args:
        size: the square's side in metres; by default it holds the bright part with a margin.
    """
    pattern = require_phase(as_pattern(pattern), "The aperture field")
    z = checked_number("z", z, -1e6, 1e6)
    plane = _on_plane(pattern, z, size)
    if size is not None:
        return plane
    power = (abs(plane.to_dataarray()) ** 2).sum("variable")
    bright = power >= _BRIGHT * power.max(["y", "x"])
    reach = float(max(abs(plane[name]).where(bright).max() for name in "xy"))
    wavelength = SPEED_OF_LIGHT / float(pattern.frequency.max())
    return _on_plane(pattern, z, min(2 * float(plane.x[-1]), 2.6 * reach + 2 * wavelength))


@for_each_beam
def _on_plane(pattern: xr.Dataset, z: float, size: float | None) -> xr.Dataset:
    """`aperture_field` on a square of that `size`, or else on the largest that the pattern's step can serve."""
    interpolators = back_projection_samplers(pattern, "The aperture field")
    wavelength = SPEED_OF_LIGHT / float(pattern.frequency.max())
    if size is None:
        side = min(0.7 * wavelength / interpolators[0].step + _SPREAD * abs(z), 250 * wavelength)
    else:
        side = checked_number("size", size, 1e-300, 1e6)
    corner = side / np.sqrt(2)
    farthest = max(_FARTHEST, 1 / interpolators[0].step)
    if np.hypot(corner, z) > farthest * wavelength:
        raise InputError(
            f"The plane's corners are {np.hypot(corner, z) / wavelength:,.0f} wavelengths from the origin, and the aperture field "
            f"reaches {farthest:,.0f}. Check the unit of z and of the size; for a distant field, use a solution's near_field."
        )
    half = int(np.clip(np.ceil(2 * side / wavelength), 60, MOST_PIXELS // 2))
    count = 2 * half + 1
    pixel = side / (2 * half)
    fields = []
    for sampler, frequency in zip(interpolators, pattern.frequency.values):
        k = wavenumber_of(frequency)
        theta, phi, areas = sampler.quadrature(last_theta=np.pi / 2, rates=(k * np.hypot(corner, z), k * corner))
        vectors, valid = sampler.on_grid(theta, phi)
        weights = -1j * k / (2 * np.pi) * areas * valid * np.exp(-1j * k * z * np.cos(theta))[:, None]
        vectors = vectors * weights[..., None]
        kx, ky = (k * pixel * np.outer(np.sin(theta), along).ravel() for along in (np.cos(phi), np.sin(phi)))
        series = FourierSum((count + 1, count + 1), -ky, -kx, 1e-7)
        # The series has an even size. Without its first row and column it is symmetric about the origin.
        fields.append([np.fft.fftshift(series.adjoint(component))[1:, 1:] for component in vectors.reshape(-1, 3).T])
    field = np.array(fields)
    axis = pixel * np.arange(-half, half + 1)
    return xr.Dataset(
        {f"e_{name}": (("frequency", "y", "x"), field[:, index], {"units": "V/m"}) for index, name in enumerate("xyz")},
        {"frequency": pattern.frequency.variable, "y": ("y", axis, {"units": "m"}), "x": ("x", axis, {"units": "m"})},
        {"z": z},
    )
