"""The phase of a reflector's current, freed of the rim's ripple and of the feed's own radiation.

The image of a perfect dish is not flat. The cone cuts off part of the rim's diffraction, and the feed radiates into it from the
focus. So a smoothly lit dish and a cluster of sources at the feed are fitted, and sent through the same cone as the measured
field. The ratio of the two images then holds only what is wrong with the surface.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from nfff_core.analysis.reflector.alignment import aligned
from nfff_core.analysis.reflector.paraboloid import Pixels
from nfff_core.analysis.reflector.projection import Projection
from nfff_core.analysis.reflector.robust import cauchy_weights, least_squares
from nfff_core.model.basics import Array

WEAKEST = 0.1
"""Of the strongest current. Below -20 dB a part adds little to the gain, and its phase is mostly that of stray waves."""
_DEGREE = 6
"""Of the polynomials that follow a feed's taper and a dish's overall shape."""
_ROUNDS = 5
_FEED_RADIUS = 2.3
"""Of the cluster at the feed, in steps of half a wavelength over the cone's sine: 21 sources, enough for a horn's back lobes."""
_MOST_FEED_RADIUS = 5.0
"""The same where a blockage is stated."""
_DARK, _SHADOWED = 0.5, 0.7
"""The current over that of the smooth illumination, below which the model has none, and below which the map is left out."""
_NOISE_PATCH = 1 / 16
"""The standard deviation, in diameters, of the patch over which the noise is averaged."""
_FITTED_PIXELS = 2500
"""About as many are enough for the smooth terms, if they are no further apart than the resolution."""


@dataclass(frozen=True)
class Illumination:
    """On the pixels.

    Attributes:
        amplitude: of the smooth illumination, over its peak.
        phase: of the current in radians, unwrapped as far as it is smooth.
        contrast: the current's size over that of the smooth illumination.
        noise: the RMS error of the phase.
        is_lit: True within the rim, where the illumination is strong enough.
        is_shadowed: True in and beside the shadows.
        far_field: that of the smoothly lit dish.
    """

    amplitude: Array
    phase: Array
    contrast: Array
    noise: Array
    is_lit: Array
    is_shadowed: Array
    far_field: Array

    @property
    def is_mapped(self) -> Array:
        return self.is_lit & ~self.is_shadowed


def illumination_of(image: Array, projection: Projection) -> Illumination:
    """From the `image` of the measured current."""
    pixels, cone = projection.pixels, projection.cone
    polynomials, on_dish = pixels.polynomials(_DEGREE), pixels.radius <= 1
    smooth_phase = _unwrapped_phase(image, polynomials, on_dish)
    carrier = pixels.cover * np.exp(1j * smooth_phase)
    evenly_lit = projection.current(projection.far_field(carrier))
    feed_images = _feed_images(projection, smooth_phase, np.abs(image) * on_dish)
    fitted = on_dish & _thinned(pixels, cone.resolution)
    columns = np.c_[polynomials[fitted] * evenly_lit[fitted, None], feed_images[fitted]]
    columns /= (sizes := np.linalg.norm(columns, axis=0))

    count, trust = polynomials.shape[-1], np.ones(fitted.sum())
    taper, from_feed, modelled = np.zeros((3, *image.shape), complex)
    is_dark = np.zeros_like(on_dish)
    for index in range(_ROUNDS):
        # The feed joins once the dents stand out, or it would take the place of one near the axis.
        terms, misfit = slice(None if index else count), (image - modelled - from_feed)[fitted]
        step = np.zeros(len(sizes), complex)
        for _ in range(2):
            step[terms] = least_squares(columns[:, terms], misfit, trust * ~is_dark[fitted])
            trust = cauchy_weights(misfit - columns @ step)
        taper += polynomials @ (step / sizes)[:count]
        from_feed += feed_images @ (step / sizes)[count:]
        amplitude = np.abs(taper) / np.abs(taper[on_dish & ~is_dark]).max()
        contrast = np.abs(image - from_feed) / np.maximum(np.abs(taper * evenly_lit), np.finfo(float).tiny)
        is_dark = on_dish & (contrast < _DARK) & (amplitude > WEAKEST)
        far_field = projection.far_field(taper * carrier * ~is_dark)
        modelled = projection.current(far_field)

    is_lit = on_dish & (amplitude > WEAKEST) & (np.abs(image - from_feed) + is_dark * np.abs(taper) > 0)
    is_shadowed = _shadows(pixels, is_lit & (contrast < _SHADOWED), cone.resolution)
    ratio = (image - from_feed) / modelled
    phase = smooth_phase + np.angle(taper * ratio * np.exp(-1j * np.angle(taper[on_dish].sum())))
    noise = _phase_noise(pixels, np.abs(image - from_feed), np.abs(modelled), is_lit & ~is_shadowed)
    return Illumination(amplitude, phase, contrast, noise, is_lit, is_shadowed, far_field)


def _unwrapped_phase(image: Array, polynomials: Array, on_dish: Array) -> Array:
    """The polynomial whose steps from pixel to pixel best match those of the `image`'s phase. Such steps do not wrap."""
    columns, products = [], []
    for values, terms, inside in ((image, polynomials, on_dish), (image.T, polynomials.swapaxes(0, 1), on_dish.T)):
        pairs = inside[1:] & inside[:-1]
        columns.append(np.diff(terms, axis=0)[pairs])
        products.append((values[1:] * values[:-1].conj())[pairs])
    slopes, turns = np.concatenate(columns), np.concatenate(products)
    coefficients = least_squares(slopes, np.angle(turns), np.abs(turns))
    misfit = np.angle(turns) - slopes @ coefficients
    return polynomials @ least_squares(slopes, np.angle(turns), np.abs(turns) * cauchy_weights(misfit))


def _feed_images(projection: Projection, phase: Array, weights: Array) -> Array:
    """On a last axis, the images of point sources on a small disc round the feed, which is where that `phase` puts it."""
    pixels, cone = projection.pixels, projection.cone
    k, spacing = 2 * np.pi / cone.wavelength, cone.wavelength / (2 * cone.sine)
    feed = pixels.dish.focus + aligned(pixels, phase / k, weights * _thinned(pixels, np.inf)).terms[3:]
    radius = np.clip(pixels.dish.blockage / 2 / spacing + 1, _FEED_RADIUS, _MOST_FEED_RADIUS)
    steps = range(-int(radius), int(radius) + 1)
    sources = [feed + spacing * np.r_[i, j, 0] for i in steps for j in steps if np.hypot(i, j) <= radius]
    return np.dstack([projection.image(np.exp(1j * k * cone.directions @ source)) for source in sources])


def _thinned(pixels: Pixels, widest_step: float) -> Array:
    """True on a coarser grid."""
    wanted = min(pixels.dish.diameter / np.sqrt(_FITTED_PIXELS), widest_step)
    kept = np.arange(pixels.axis.size) % max(1, round(wanted / pixels.step)) == 0
    return np.outer(kept, kept)


def _shadows(pixels: Pixels, is_dim: Array, resolution: float) -> Array:
    """What `is_dim` or stated to be blocked, with the fringe that the `resolution` gives it."""
    if not (is_dim | pixels.is_blocked).any():
        return is_dim
    return ndimage.distance_transform_edt(~(is_dim | pixels.is_blocked), pixels.step) <= 0.75 * resolution


def _phase_noise(pixels: Pixels, measured: Array, modelled: Array, is_mapped: Array) -> Array:
    """Noise and stray waves ripple the current's size as much as its phase, whereas a dent changes the phase alone."""
    patch = _NOISE_PATCH * pixels.dish.diameter / pixels.step
    squares, shares = ndimage.gaussian_filter(
        [is_mapped * (measured - modelled) ** 2, 1.0 * is_mapped], (0, patch, patch)
    )
    return np.sqrt(squares / np.maximum(shares, 1e-6)) / np.maximum(modelled, np.finfo(float).tiny)
