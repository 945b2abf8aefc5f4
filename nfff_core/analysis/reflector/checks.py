"""Whether the stated paraboloid fits the field, and whether its phase can be read as a surface."""

from math import hypot

import numpy as np
from scipy import ndimage

from nfff_core.analysis.reflector.illumination import WEAKEST, Illumination
from nfff_core.analysis.reflector.paraboloid import Paraboloid, Pixels
from nfff_core.analysis.reflector.projection import Cone, Projection
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding

PHASE_WRAPS, NOISY = "phase-wraps", "surface-noisy"
UNLIT, OUT_OF_FOCUS, WRONG_RIM = "reflector-unlit", "reflector-out-of-focus", "reflector-rim"
"""The codes of the findings."""
CAUSES = PHASE_WRAPS, UNLIT, OUT_OF_FOCUS, WRONG_RIM
"""The codes of the findings that account for ripple which would otherwise pass for noise."""
_UNITS = "Lengths are in metres, unless a command gives a unit, as 600mm."
_FOCAL_RATIOS = 0.1, 5.0
"""Dishes have a focal length of 0.25 to about 2 diameters. One length in another unit leaves these limits."""
_WAVELENGTHS = 5, 20_000
"""The least and the greatest diameter in wavelengths."""
_FEWEST_CELLS = 6
"""The fewest cells of resolution across the dish. With fewer, the fitted terms could take the place of any surface."""
_LEAST_ON_DISH = 0.5
"""The least share of the cone's power, without the feed's, that comes from the dish. Echoes and noise bring far less than the rest."""
_SPILL_LEVEL, _SPILL_SHARE = 0.25, 0.1
"""A current of that much of the peak, on that share of a ring beyond the rim, is more than the rim's blur."""
_UNLIT_SHARES = 0.25, 0.6
"""Unlit shares of the dish's area: past the first it draws a warning, and past the second a refusal."""
_RIM_MISFIT = 0.3
"""A rim that is half a cell of resolution out of place leaves about as much."""
_LEAST_MAPPED = 0.25
"""The least share of the dish that must be mapped. On less, pointing and the feed's offsets cannot be told from the surface."""
_WRAPPING = 0.85 * np.pi
"""A phase so close to half a turn that noise and blur may have hidden one beyond it."""
_STEEP = np.pi / 2
"""A phase that the fringe of a shadow does not reach, and the flank of a dent too steep for the resolution does."""
_WIDEST_BLOCKAGE = 0.3
"""The widest shadow that may be a blockage, in diameters: a large subreflector."""
_NOISIEST = 4 * np.pi / 100
"""The noise of the phase in radians that draws a warning: a hundredth of a wavelength of surface, a good dish's whole error."""
_BEYOND_THE_RIM = 0.7, 1.7
"""The ring that is searched for a current outside the dish, in cells of resolution past the rim, just beyond its blur."""
_CLEAR_MATCH, _WORSE_UNSHIFTED = 0.3, 0.8
"""A shift of the rim counts if it gives the first share of a perfect match, and no shift less than the second share of that."""
_MOST_OFFSET, _MOST_BLOCKAGE = 4, 0.7
"""The largest aperture offset in focal lengths, and blockage in diameters. A larger length is in another unit."""
_IN_SHADOW = 0.5
"""A current below this share of the smooth illumination is in a deep shadow."""


def check_size(dish: Paraboloid, wavelength: float) -> None:
    """Refuse lengths that no reflector has."""
    if not _FOCAL_RATIOS[0] <= (ratio := dish.focal_length / dish.diameter) <= _FOCAL_RATIOS[1]:
        raise InputError(
            f"A focal length of {dish.focal_length:g} m is {ratio:.3g} times the diameter of {dish.diameter:g} m, and a dish's is "
            f"about 0.25 to 2 times. Check the unit of --focal-length and --diameter. {_UNITS}"
        )
    if not _WAVELENGTHS[0] <= (size := dish.diameter / wavelength) <= _WAVELENGTHS[1]:
        raise InputError(
            f"A diameter of {dish.diameter:g} m is {size:,.1f} wavelengths, and a surface can be mapped from {_WAVELENGTHS[0]} to "
            f"{_WAVELENGTHS[1]:,}. Check the frequency, and the unit of --diameter. {_UNITS}"
        )
    if (
        hypot(*dish.aperture_offset) > _MOST_OFFSET * dish.focal_length
        or dish.blockage > _MOST_BLOCKAGE * dish.diameter
    ):
        raise InputError(
            f"--aperture-offset or --blockage is too large for a dish of {dish.diameter:g} m. Check its unit. {_UNITS}"
        )


def least_sine(dish: Paraboloid, wavelength: float) -> float:
    """The sine of the half angle of the narrowest cone that gives a map."""
    return _FEWEST_CELLS * wavelength / (2 * dish.diameter)


def check_valid_angle(dish: Paraboloid, wavelength: float, sine: float) -> None:
    """Refuse a pattern that is valid only up to that `sine` from +z, if that is too little."""
    if sine < (needed := least_sine(dish, wavelength)):
        valid, wanted = np.degrees(np.arcsin([sine, needed]))
        raise InputError(
            f"The pattern's valid angle is {valid:.1f}° from +z, and a map of this dish needs at least {wanted:.1f}°. Scan a wider "
            "area, or closer to the dish. If the dish faces another way, turn its pattern to +z first, with "
            "nfff convert --rotate or nfff.rotate."
        )


def check_outline(image: Array, far_field: Array, projection: Projection) -> None:
    """Refuse a dish that is not where the `image` of the `far_field` is lit."""
    pixels, cone = projection.pixels, projection.cone
    power = np.abs(image) ** 2
    on_dish = pixels.radius <= 1
    radiated = (np.abs(far_field) ** 2).sum(axis=1) @ (cone.window**2 / cone.directions[:, 2]) / cone.period**2
    share = power[on_dish].sum() * pixels.step**2 / radiated
    beyond = (pixels.radius - 1) * pixels.dish.diameter / 2 / cone.resolution
    ring = power[(beyond > _BEYOND_THE_RIM[0]) & (beyond < _BEYOND_THE_RIM[1])]
    peak = np.quantile(power[on_dish], 0.98)
    spills = ring.size and np.mean(ring > _SPILL_LEVEL**2 * peak) > _SPILL_SHARE
    if not share > _LEAST_ON_DISH or spills or np.mean(power[on_dish] < WEAKEST**2 * peak) > _UNLIT_SHARES[1]:
        dish = pixels.dish
        raise InputError(
            f"The field does not fit a dish of {dish.diameter:g} m round x = {dish.centre[0]:.4g} m, y = {dish.centre[1]:.4g} m. "
            f"{_lit_area(far_field, pixels, cone)} Check --diameter and --vertex, and that the dish faces +z. An offset dish needs "
            f"--aperture-offset. {_UNITS}"
        )


def _lit_area(far_field: Array, pixels: Pixels, cone: Cone) -> str:
    """A sentence on the field in the plane through the middle of the rim, over all that the `cone` can tell apart."""
    height = pixels.dish.diameter**2 / (16 * pixels.dish.focal_length)
    waves = cone.window * np.exp(-2j * np.pi / cone.wavelength * height * cone.directions[:, 2])
    count = 4 * cone.axis.size
    power = sum(np.abs(np.fft.fft2(cone.on_grid(waves * component), (count, count))) ** 2 for component in far_field.T)
    is_lit = power > WEAKEST**2 * np.max(power)
    if not 0 < is_lit.mean() < 0.5:
        return "At that height it is spread far more widely."
    # The image is periodic, so the lit area's centre is a circular mean.
    turns = np.exp(2j * np.pi * np.arange(count) / count)
    x, y = pixels.dish.centre[:2] + np.angle([is_lit.sum(1) @ turns, is_lit.sum(0) @ turns]) * cone.period / (2 * np.pi)
    width = 2 * cone.period * np.sqrt(is_lit.mean() / np.pi)
    if width < 4 * cone.resolution:
        return "What radiates is far smaller."
    return f"At that height, about {width:.3g} m round x = {x:.3f} m, y = {y:.3f} m is lit."


def outline_findings(illumination: Illumination, far_field: Array, projection: Projection) -> list[Finding]:
    """Warnings of a rim that is not quite where it was said to be."""
    pixels, cone = projection.pixels, projection.cone
    is_seen = illumination.is_lit & (illumination.contrast > _IN_SHADOW)
    unlit = 1 - ndimage.binary_fill_holes(is_seen)[pixels.radius <= 1].mean()
    if unlit > _UNLIT_SHARES[0]:
        text = (
            f"{100 * unlit:.0f} % of the dish is too weakly lit to be mapped. {_lit_area(far_field, pixels, cone)} Unless the feed "
            "lights no more than that, check --diameter and --vertex."
        )
        return [Finding(UNLIT, text)]
    if shift := _rim_shift(illumination.far_field, far_field, pixels, cone):
        text = (
            f"The rim is sharpest {abs(shift):.3g} m {'in front of' if shift > 0 else 'behind'} where the focal length and the vertex "
            "put it, so dents are blurred and the feed's offsets are wrong. Check --focal-length, the z of --vertex, and "
            "--time-convention."
        )
        return [Finding(OUT_OF_FOCUS, text)]
    if illumination.rim_misfit > _RIM_MISFIT:
        text = (
            "The field does not end at the stated rim, so the map's edge is wrong. "
            f"{_lit_area(far_field, pixels, cone)} Check --diameter and --vertex."
        )
        return [Finding(WRONG_RIM, text)]
    return []


def _rim_shift(modelled: Array, measured: Array, pixels: Pixels, cone: Cone) -> float:
    """The move along z that best matches the side lobes of the `modelled` far field to the `measured`; 0 unless it clearly does.

    Those lobes come from the rim. Each direction is weighted by its distance from the beam, so that all rings count alike.
    """
    lag = cone.directions[:, 2] - 1
    beam = cone.directions[np.linalg.norm(modelled, axis=1).argmax()]
    weights = cone.window * np.linalg.norm(cone.directions - beam, axis=1) ** 3
    products = weights * (measured * modelled.conj()).sum(axis=1)
    shifts = np.linspace(-2, 2, 401) * pixels.dish.diameter
    rings, edges = np.histogram(lag, 200, weights=products)
    match = np.abs(np.exp(-2j * np.pi / cone.wavelength * np.outer(shifts, edges[1:])) @ rings)
    perfect_match = np.sqrt(np.prod([weights @ (np.abs(field) ** 2).sum(axis=1) for field in (measured, modelled)]))
    is_clear = match.max() > _CLEAR_MATCH * perfect_match and match[shifts.size // 2] < _WORSE_UNSHIFTED * match.max()
    return float(shifts[match.argmax()]) if is_clear else 0.0


def wrap_findings(phase: Array, illumination: Illumination, pixels: Pixels, cone: Cone) -> list[Finding]:
    """A warning if the `phase` that the alignment leaves may have passed half a turn."""
    size = np.abs(phase)
    inward = ndimage.distance_transform_edt(~illumination.is_mapped, pixels.step)
    is_fringe = illumination.is_shadowed & ~pixels.is_blocked & (inward < 1.25 * cone.resolution)
    is_steep = is_fringe & (illumination.contrast > _IN_SHADOW) & (size > _STEEP)
    wraps = (illumination.is_mapped & (size > _WRAPPING)) | (illumination.is_lit & is_steep)
    if not wraps.any():
        return []
    worst = np.unravel_index((ndimage.gaussian_filter(wraps * illumination.amplitude, 3) * wraps).argmax(), size.shape)
    x, y = 1e3 * (pixels.points[worst] + pixels.dish.centre)[:2]
    text = (
        f"The phase wraps near x = {x:.0f} mm, y = {y:.0f} mm: the surface is off by about a quarter wavelength "
        f"({250 * cone.wavelength:.3g} mm) or more, where a dent cannot be told from a bump. So no RMS or loss is given. "
        "Measure at a lower frequency."
    )
    distance_from_axis = 2 * pixels.dish.focal_length * np.linalg.norm(pixels.slope[worst])
    if 2 * distance_from_axis < _WIDEST_BLOCKAGE * pixels.dish.diameter:
        text += " If that is the shadow of the feed or a subreflector, give its diameter with --blockage instead."
    return [Finding(PHASE_WRAPS, text)]


def noise_findings(noise: float, wavelength: float) -> list[Finding]:
    """A warning if the map's RMS `noise` in metres would hide a good dish's errors."""
    if 4 * np.pi * noise / wavelength < _NOISIEST:
        return []
    text = (
        f"The map's noise is {1e3 * noise:.2g} mm RMS, which hides smaller errors and adds to the RMS. Check --diameter and --vertex, "
        "state any --blockage, or scan with less noise and fewer echoes."
    )
    return [Finding(NOISY, text)]


def check_mapped(share: float) -> None:
    """Refuse a map that holds too small a `share` of the dish to fit the alignment to."""
    if share < _LEAST_MAPPED:
        raise InputError(
            f"Only {100 * share:.0f} % of the dish is lit evenly enough to be mapped. Either its phase wraps all over, which a lower "
            f"frequency mends, or the scan is too noisy, or --focal-length, --diameter or --vertex is wrong. {_UNITS}"
        )
