"""A reflector's surface error from its far field: microwave holography (Rahmat-Samii, 1984).

The field is projected back onto the paraboloid (`projection`), the current's phase is freed of what a perfect dish would show
(`illumination`), and pointing and the feed's offsets are removed (`alignment`). What is left of the path is the surface.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.analysis.reflector import checks
from nfff_core.analysis.reflector.alignment import Alignment, aligned
from nfff_core.analysis.reflector.feed import direct_field
from nfff_core.analysis.reflector.illumination import Illumination, illumination_of
from nfff_core.analysis.reflector.paraboloid import Paraboloid, Pixels
from nfff_core.analysis.reflector.projection import Cone, Projection, main_polarization
from nfff_core.analysis.reflector.sampling import FarField
from nfff_core.fields.solution import Solution, at_frequency
from nfff_core.model.assessment import Assessment, with_assessments
from nfff_core.model.basics import SPEED_OF_LIGHT, Array, Progress, amplitude_db, no_progress
from nfff_core.model.beams import for_each_beam
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.model.scan import pick_frequency

Result = Solution | xr.Dataset
PLUS_MINUS = "_plus_minus"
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
"""Each one's unit and meaning."""
_ALIGNMENT = ("pointing_x_deg", "pointing_y_deg", "feed_x", "feed_y", "feed_z")
_SCALE_ERROR = 0.05
"""Of a deviation, at 95 %: what blur and the approximations of physical optics cost a dent a few cells wide."""
_PHASE_CENTRE = 0.025
"""In wavelengths. A feed has no sharper place, since its phase centre moves with the distance and the angle."""
_MODEL_ERROR = 1e-3
"""RMS, in wavelengths: what the phase of a simple feed and the sampled rim leave on a true dish."""
_NOISE_MARGIN = 1.5
"""The most by which the phase's noise exceeds the ripple of the amplitude, from which it is estimated."""


@for_each_beam
def surface_map(
    result: Result, dish: Paraboloid, golden: Result | None = None, *, progress: Progress = no_progress
) -> xr.Dataset:
    """The `VARIABLES` at each frequency of a solution or a checked pattern, less those of a `golden` dish."""
    frequencies = (result.report if isinstance(result, Solution) else result).frequency.values
    for frequency in frequencies:
        checks.check_size(dish, SPEED_OF_LIGHT / frequency)
    pixels, maps, assessments = Pixels(dish, SPEED_OF_LIGHT / frequencies.max()), [], []
    for index, frequency in enumerate(frequencies):
        progress(index / len(frequencies), "mapping the surface")
        values, assessment = _at_frequency(result, golden, pixels, frequency)
        maps.append(values)
        assessments.append(assessment)
    return with_assessments(_dataset(maps, frequencies, pixels), assessments)


def _at_frequency(
    result: Result, golden: Result | None, pixels: Pixels, frequency: float
) -> tuple[dict[str, Any], Assessment]:
    wavelength = SPEED_OF_LIGHT / frequency
    field, sine = _far_field(result, pixels, frequency)
    golden_doubts: list[Finding] = []
    if golden is None:
        cone = Cone(pixels, wavelength, sine)
        illumination, misfits = _illumination(field, pixels, cone)
    else:
        try:
            golden_field, golden_sine = _far_field(golden, pixels, frequency)
            cone = Cone(pixels, wavelength, min(sine, golden_sine))
            reference, golden_misfits = _illumination(golden_field, pixels, cone)
        except InputError as error:
            raise InputError(f"The golden dish: {error}") from None
        illumination, misfits = _illumination(field, pixels, cone)
        illumination, golden_doubts = (
            _less(illumination, reference),
            [*golden_field.assessment.findings, *golden_misfits],
        )
    values, doubts = _surface(illumination, pixels, cone, is_misplaced=bool(misfits))
    doubts += [replace(doubt, text=f"The golden dish: {doubt.text}") for doubt in golden_doubts if doubt.is_warning]
    return values, replace(field.assessment, margins=None, budget="").with_findings(misfits + doubts)


def _far_field(result: Result, pixels: Pixels, frequency: float) -> tuple[FarField, float]:
    """That of one `frequency`, and the sine of its valid angle."""
    part = at_frequency(result, frequency) if isinstance(result, Solution) else pick_frequency(result, frequency)
    field = FarField(part, pixels, SPEED_OF_LIGHT / frequency)
    checks.check_valid_angle(pixels.dish, SPEED_OF_LIGHT / frequency, sine := field.valid_sine())
    return field, sine


def _illumination(field: FarField, pixels: Pixels, cone: Cone) -> tuple[Illumination, list[Finding]]:
    far_field = field.magnetic(cone)
    projection = Projection(pixels, cone, main_polarization(far_field))
    far_field = far_field - direct_field(far_field, pixels.dish, cone)
    image = projection.current(far_field)
    checks.check_outline(image, far_field, projection)
    illumination = illumination_of(image, projection)
    return illumination, checks.outline_findings(illumination, far_field, projection)


def _less(illumination: Illumination, golden: Illumination) -> Illumination:
    return replace(
        illumination,
        phase=illumination.phase - golden.phase,
        contrast=np.minimum(illumination.contrast, golden.contrast),
        noise=np.hypot(illumination.noise, golden.noise),
        is_lit=illumination.is_lit & golden.is_lit,
        is_shadowed=illumination.is_shadowed | golden.is_shadowed,
    )


def _surface(
    illumination: Illumination, pixels: Pixels, cone: Cone, is_misplaced: bool
) -> tuple[dict[str, Any], list[Finding]]:
    """The `VARIABLES` and their limits, and the reasons to doubt them. If the dish `is_misplaced`, all of its RMS may be false."""
    k, is_mapped = 2 * np.pi / cone.wavelength, illumination.is_mapped
    checks.check_mapped(share := float(is_mapped[pixels.radius <= 1].mean()))
    weights = illumination.amplitude * is_mapped
    weights /= weights.sum()
    alignment = aligned(pixels, illumination.phase / k, weights, illumination.noise / k)
    deviation = alignment.residual / pixels.path_per_deviation
    noise = np.where(is_mapped, illumination.noise / k / pixels.path_per_deviation, 0)
    rms, rms_noise = (float(np.sqrt(np.sum(weights * values**2))) for values in (deviation, noise))
    floor = _MODEL_ERROR * cone.wavelength
    rms_margin = _rms_margin(rms, np.hypot(rms_noise, floor), share * (pixels.dish.diameter / cone.resolution) ** 2)
    rms_margin = max(rms_margin, rms) if is_misplaced else rms_margin
    loss = -float(amplitude_db(np.sum(weights * np.exp(1j * k * alignment.residual))))
    figures = {
        "rms": rms,
        "rms" + PLUS_MINUS: rms_margin,
        "loss_db": loss,
        "loss_db" + PLUS_MINUS: loss * ((1 + rms_margin / rms) ** 2 - 1) if rms else 0.0,
        **_alignment_figures(alignment, cone.wavelength),
    }
    margin = np.hypot(1.96 * np.hypot(noise, floor), _SCALE_ERROR * deviation)
    if findings := checks.wrap_findings(k * alignment.residual, illumination, pixels, cone):
        figures, margin = dict.fromkeys(figures, np.nan), margin + cone.wavelength / pixels.path_per_deviation
    maps = {
        "deviation": deviation,
        "deviation" + PLUS_MINUS: margin,
        "illumination_db": amplitude_db(illumination.amplitude),
    }
    values = {name: np.where(is_mapped, part, np.nan) for name, part in maps.items()} | figures
    values |= {"resolution": cone.resolution, "noise": rms_noise, "mapped_share": share}
    return values, findings or checks.noise_findings(rms_noise, cone.wavelength)


def _rms_margin(rms: float, noise: float, cells: float) -> float:
    """At 95 %. The `noise` adds its square to that of the `rms`, and scatters it by its mean over the map's independent `cells`."""
    bias = rms - np.sqrt(max(rms**2 - (_NOISE_MARGIN * noise) ** 2, 0))
    return float(np.linalg.norm([bias, 1.96 * noise / np.sqrt(cells), _SCALE_ERROR * rms]))


def _alignment_figures(alignment: Alignment, wavelength: float) -> dict[str, float]:
    values = np.r_[np.degrees(np.arcsin(alignment.terms[1:3])), alignment.terms[3:]]
    margins = np.r_[
        np.degrees(alignment.plus_minus[1:3]), np.hypot(alignment.plus_minus[3:], _PHASE_CENTRE * wavelength)
    ]
    figures = {}
    for name, value, margin in zip(_ALIGNMENT, values, margins):
        figures |= {name: value, name + PLUS_MINUS: margin}
    return figures


def _dataset(maps: list[dict[str, Any]], frequencies: Array, pixels: Pixels) -> xr.Dataset:
    """Cut to the square that holds the rim, in the scan's coordinates."""
    dish, variables = pixels.dish, {}
    for name in maps[0]:
        unit, meaning = VARIABLES[name.removesuffix(PLUS_MINUS)]
        values = np.array([figures[name] for figures in maps])
        about = {"units": unit, "long_name": meaning + (": its 95 % limit" if name.endswith(PLUS_MINUS) else "")}
        variables[name] = (("frequency", "x", "y")[: values.ndim], values, about)
    coordinates = {name: (name, pixels.axis + middle, {"units": "m"}) for name, middle in zip("xy", dish.centre)}
    geometry = {name: np.array(value) if np.ndim(value) else value for name, value in vars(dish).items()}
    whole = xr.Dataset(variables, {"frequency": ("frequency", frequencies, {"units": "Hz"}), **coordinates}, geometry)
    kept = np.abs(pixels.axis) < dish.diameter / 2 + pixels.step
    return whole.isel(x=kept, y=kept)
