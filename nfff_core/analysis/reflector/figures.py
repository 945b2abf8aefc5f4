"""From the phase of a reflector's current to its surface, its RMS and its loss, each with its 95 % limit."""

from typing import Any

import numpy as np
import xarray as xr

from nfff_core.analysis.margins import PLUS_MINUS
from nfff_core.analysis.reflector import checks
from nfff_core.analysis.reflector.alignment import Alignment, aligned
from nfff_core.analysis.reflector.illumination import Illumination
from nfff_core.analysis.reflector.paraboloid import Pixels
from nfff_core.analysis.reflector.projection import Cone
from nfff_core.model.basics import Array, amplitude_db
from nfff_core.model.findings import Finding

VARIABLES = {
    "deviation": ("m", "Surface error along the normal, towards the focus"),
    "illumination_db": ("dB", "Illumination"),
    "rms": ("m", "RMS surface error, weighted by the illumination"),
    "loss_db": ("dB", "Gain lost to the surface error"),
    "pointing_x_deg": ("degree", "Turn of the dish's axis towards +x"),
    "pointing_y_deg": ("degree", "Turn of the dish's axis towards +y"),
    "feed_x": ("m", "Feed's offset from the focus along x"),
    "feed_y": ("m", "Feed's offset from the focus along y"),
    "feed_z": ("m", "Feed's offset from the focus along z"),
    "resolution": ("m", "Width at half height of a point's image"),
    "noise": ("m", "RMS noise of the map"),
    "mapped_share": ("", "Share of the dish that is mapped"),
}
"""Each variable's unit and meaning."""
_ALIGNMENT = ("pointing_x_deg", "pointing_y_deg", "feed_x", "feed_y", "feed_z")
_SCALE_ERROR = 0.1
"""The share of a deviation, at 95 %, that blur and the fit of the alignment take from a dent a few cells wide."""
_PHASE_CENTRE = 0.025
"""A feed's place is no sharper than this many wavelengths, since its phase centre moves with the distance and the angle."""
_MODEL_ERROR = 1e-3
"""The RMS error in wavelengths that the phase of a simple feed and the sampled rim leave on a true dish."""
_NOISE_MARGIN = 1.5
"""The most by which the phase's noise exceeds the ripple of the amplitude, from which it is estimated."""
_COVERAGE = 1.96
"""The coverage factor for 95 % of a normal variable."""


def surface_figures(
    illumination: Illumination, pixels: Pixels, cone: Cone, is_misplaced: bool
) -> tuple[dict[str, Any], list[Finding]]:
    """The `VARIABLES` and their limits, and the reasons to doubt them. If the dish `is_misplaced`, all of its RMS may be false."""
    k = 2 * np.pi / cone.wavelength
    is_mapped = illumination.is_mapped
    share = float(is_mapped[pixels.radius <= 1].mean())
    checks.check_mapped(share)
    weights = illumination.amplitude * is_mapped
    weights /= weights.sum()
    alignment = aligned(pixels, illumination.phase / k, weights, illumination.noise / k)
    deviation = alignment.residual / pixels.path_per_deviation
    noise = np.where(is_mapped, illumination.noise / k / pixels.path_per_deviation, 0)
    rms, rms_noise = (float(np.sqrt(np.sum(weights * values**2))) for values in (deviation, noise))
    floor = _MODEL_ERROR * cone.wavelength
    rms_margin = _rms_margin(rms, np.hypot(rms_noise, floor), share * (pixels.dish.diameter / cone.resolution) ** 2)
    rms_margin = max(rms_margin, rms) if is_misplaced else rms_margin
    loss = abs(float(amplitude_db(np.sum(weights * np.exp(1j * k * alignment.residual)))))
    figures = {
        "rms": rms,
        "rms" + PLUS_MINUS: rms_margin,
        "loss_db": loss,
        "loss_db" + PLUS_MINUS: loss * ((1 + rms_margin / rms) ** 2 - 1) if rms else 0.0,
        **_alignment_figures(alignment, cone.wavelength),
    }
    margin = np.hypot(_COVERAGE * np.hypot(noise, floor), _SCALE_ERROR * deviation)
    if findings := checks.wrap_findings(k * alignment.residual, illumination, pixels, cone):
        figures = dict.fromkeys(figures, np.nan)
        margin = margin + cone.wavelength / pixels.path_per_deviation
    maps = {
        "deviation": deviation,
        "deviation" + PLUS_MINUS: margin,
        "illumination_db": amplitude_db(illumination.amplitude),
    }
    values = {name: np.where(is_mapped, image, np.nan) for name, image in maps.items()} | figures
    values |= {"resolution": cone.resolution, "noise": rms_noise, "mapped_share": share}
    return values, findings or checks.noise_findings(rms_noise, cone.wavelength)


def _rms_margin(rms: float, noise: float, cells: float) -> float:
    """The 95 % limit of the `rms`. The `noise` adds its square, and scatters it by its mean over the map's independent `cells`."""
    bias = rms - np.sqrt(max(rms**2 - (_NOISE_MARGIN * noise) ** 2, 0))
    return float(np.linalg.norm([bias, _COVERAGE * noise / np.sqrt(cells), _SCALE_ERROR * rms]))


def _alignment_figures(alignment: Alignment, wavelength: float) -> dict[str, float]:
    """The pointing in degrees and the feed's offsets in metres, each with its 95 % limit."""
    values = np.r_[np.degrees(np.arcsin(alignment.terms[1:3])), alignment.terms[3:]]
    margins = np.r_[
        np.degrees(alignment.plus_minus[1:3]), np.hypot(alignment.plus_minus[3:], _PHASE_CENTRE * wavelength)
    ]
    figures: dict[str, float] = {}
    for name, value, margin in zip(_ALIGNMENT, values, margins):
        figures |= {name: value, name + PLUS_MINUS: margin}
    return figures


def surface_dataset(maps: list[dict[str, Any]], frequencies: Array, pixels: Pixels) -> xr.Dataset:
    """Each frequency's `maps` as a dataset, cut to the square that holds the rim, in the scan's coordinates."""
    dish = pixels.dish
    variables = {}
    for name in maps[0]:
        unit, meaning = VARIABLES[name.removesuffix(PLUS_MINUS)]
        values = np.array([figures[name] for figures in maps])
        attributes = {"units": unit, "long_name": meaning + (": its 95 % limit" if name.endswith(PLUS_MINUS) else "")}
        variables[name] = (("frequency", "x", "y")[: values.ndim], values, attributes)
    coordinates = {name: (name, pixels.axis + middle, {"units": "m"}) for name, middle in zip("xy", dish.centre)}
    geometry = {name: np.array(value) if np.ndim(value) else value for name, value in vars(dish).items()}
    surface = xr.Dataset(variables, {"frequency": ("frequency", frequencies, {"units": "Hz"}), **coordinates}, geometry)
    is_within_rim = np.abs(pixels.axis) < dish.diameter / 2 + pixels.step
    return surface.isel(x=is_within_rim, y=is_within_rim)
