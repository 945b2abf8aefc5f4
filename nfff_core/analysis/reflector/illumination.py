"""The phase of a reflector's current, freed of the rim's ripple and of the feed's own radiation.

The image of a perfect dish is not flat. The cone cuts off part of the rim's diffraction, and the feed radiates into it from the
focus. So a smoothly lit dish and a cluster of sources at the feed are fitted, and sent through the same cone as the measured
field. The ratio of the two images then holds only what is wrong with the surface.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from nfff_core.analysis.reflector.alignment import feed_place
from nfff_core.analysis.reflector.paraboloid import Pixels
from nfff_core.analysis.reflector.projection import Projection
from nfff_core.analysis.reflector.robust import cauchy_weights, least_squares
from nfff_core.model.basics import Array
from nfff_core.model.checks import TINY

WEAKEST = 0.1
"""A part below this share of the strongest current, -20 dB, adds little to the gain, and its phase is mostly that of stray waves."""
_DEGREES = 3, 8
"""The range of degrees of the polynomials for a feed's taper and a dish's shape. On a map of few cells, high ones follow noise."""
_PHASE_WEIGHTS = 1, 1, 1, 0.02, 0.02, 0.02
"""The weight of a misfit in phase against one in size, for each round.

A dent near the axis looks much like a source at the feed, but leaves the current's size alone. So once the shadows are in the
model, the size decides.
"""
_SHADOWED = 0.7
"""The current over that of the smooth illumination, below which it is in a shadow. A dent that the map resolves dims it less."""
_SHARPENING = 1.5
"""The gain of Van Cittert's iteration, which gives the model's shadows their edges. It converges below 2."""
_NOISE_PATCH = 1 / 16
"""The standard deviation, in diameters, of the patch over which the noise is averaged."""
_NOISY_PHASE, _NOISY_RATIO = 0.12, 2
"""Noise past so many radians and so many times the median marks a part as too weakly lit: its peaks would pass for dents."""
_NOISE_AT_THE_RIM = 10
"""The noise's largest mean square at the rim, over its median square elsewhere. Where there is no current, it only adds to the size."""
_FITTED_PIXELS = 2500
"""About this many pixels are enough for the smooth terms, if they are no further apart than the resolution."""


@dataclass(frozen=True)
class Illumination:
    """The current on a dish, against that of a smoothly lit dish. The arrays are on the pixels.

    Attributes:
        amplitude: of the smooth illumination, over its peak.
        phase: of the current in radians, unwrapped as far as it is smooth.
        contrast: the current's size over that of the smooth illumination.
        noise: the RMS error of the phase.
        is_lit: True within the rim, where the illumination is strong enough.
        is_shadowed: True in and beside the shadows.
        far_field: that of the smoothly lit dish.
        rim_misfit: how far the current along the rim differs from that dish's, as a share of it.
        ripple: the RMS by which the current's size differs from the model's, over the RMS current.
    """

    amplitude: Array
    phase: Array
    contrast: Array
    noise: Array
    is_lit: Array
    is_shadowed: Array
    far_field: Array
    rim_misfit: float
    ripple: float

    @property
    def is_mapped(self) -> Array:
        """True for the pixels that are lit and not shadowed, where the phase tells the surface."""
        return self.is_lit & ~self.is_shadowed


def illumination_of(image: Array, projection: Projection, cluster: Array) -> Illumination:
    """The illumination that fits the `image` of the measured current.

    Most of the feed's field is already removed from that image. The feed's sources have the offsets `cluster`.
    """
    pixels, cone = projection.pixels, projection.cone
    cells = pixels.dish.diameter / cone.resolution
    polynomials = pixels.polynomials(int(np.clip(cells / 2 + 1, *_DEGREES)))
    on_dish = pixels.radius <= 1
    smooth_phase = _unwrapped_phase(image, polynomials, on_dish)
    carrier = pixels.cover * np.exp(1j * smooth_phase)
    evenly_lit = projection.current(projection.far_field(carrier))
    feed_images = _feed_images(projection, cluster, smooth_phase, np.abs(image) * on_dish)
    fitted = on_dish & _thinned(pixels, cone.resolution)
    columns = np.c_[polynomials[fitted] * evenly_lit[fitted, None], feed_images[fitted]]
    sizes = np.linalg.norm(columns, axis=0)
    columns /= sizes

    count = polynomials.shape[-1]
    unshadowed = np.ones(image.shape)
    taper = polynomials @ (least_squares(columns[:, :count], image[fitted], np.ones(len(columns))) / sizes[:count])
    modelled = projection.current(projection.far_field(taper * carrier))
    # Each round corrects the taper and the feed's sources, and then sharpens the shadows.
    for phase_weight in _PHASE_WEIGHTS:
        shaded = np.c_[columns[:, :count] * unshadowed[fitted, None], columns[:, count:]]
        step = _step(shaded, image[fitted], modelled[fitted], phase_weight) / sizes
        change = polynomials @ step[:count]
        taper += change
        image = image - feed_images @ step[count:]
        amplitude = np.abs(taper) / np.abs(taper[on_dish & (unshadowed > 0.5)]).max()
        smooth = np.maximum(np.abs(taper * evenly_lit), TINY)
        contrast = np.abs(image) / smooth
        may_be_shadowed = _shadows(pixels, on_dish & (contrast < _SHADOWED) & (amplitude > WEAKEST), cone.resolution)
        modelled += change * evenly_lit * unshadowed
        excess = ((image - modelled) * (taper * evenly_lit).conj()).real / np.maximum(smooth**2, TINY)
        unshadowed = np.where(may_be_shadowed, np.clip(unshadowed + _SHARPENING * excess, 0, 1), 1)
        far_field = projection.far_field(taper * carrier * unshadowed)
        modelled = projection.current(far_field)

    is_lit = _main_lobe(on_dish & (amplitude > WEAKEST), amplitude)
    is_shadowed = _shadows(pixels, is_lit & (contrast < _SHADOWED), cone.resolution)
    phase = smooth_phase + np.angle(taper * image * modelled.conj() * taper[is_lit].sum().conj())
    noise = _phase_noise(pixels, np.abs(image), np.abs(modelled), is_lit & ~is_shadowed)
    noise /= np.sqrt(1 - min(columns.shape[1] / cells**2, 0.75))  # The fitted terms have taken their share of it.
    is_lit &= noise <= max(_NOISY_PHASE, _NOISY_RATIO * np.median(noise[is_lit]))
    rim_misfit = _rim_misfit(pixels, np.abs(image), smooth, cone.resolution)
    ripple = float(np.linalg.norm((np.abs(image) - np.abs(modelled))[on_dish]) / np.linalg.norm(image[on_dish]))
    return Illumination(
        amplitude=amplitude,
        phase=phase,
        contrast=contrast,
        noise=noise,
        is_lit=is_lit,
        is_shadowed=is_shadowed,
        far_field=far_field,
        rim_misfit=rim_misfit,
        ripple=ripple,
    )


def _step(columns: Array, measured: Array, modelled: Array, phase_weight: float) -> Array:
    """The complex coefficients of the `columns` that bring the `modelled` current closer to the `measured`."""
    # In the frame of the measured phase, a real part changes the size and an imaginary part the phase.
    turned = columns * np.exp(-1j * np.angle(measured))[:, None]
    rows = np.block([[turned.real, -turned.imag], [turned.imag, turned.real]])
    smaller = np.minimum(np.abs(measured), np.abs(modelled))
    misfit = np.r_[np.abs(measured) - np.abs(modelled), smaller * np.angle(measured * modelled.conj())]
    step = np.zeros(rows.shape[1])
    for _ in range(2):
        of_size, of_phase = map(cauchy_weights, np.split(misfit - rows @ step, 2))
        step = least_squares(rows, misfit, np.r_[of_size, phase_weight * of_phase])
    return np.array([1, 1j]) @ step.reshape(2, -1)


def _main_lobe(is_lit: Array, amplitude: Array) -> Array:
    """The patch of what `is_lit` that holds the most. Past a null of the feed's pattern, the phase is reversed."""
    patches = ndimage.label(is_lit)[0]
    return patches == 1 + np.bincount(patches.ravel(), amplitude.ravel())[1:].argmax()


def _rim_misfit(pixels: Pixels, measured: Array, modelled: Array, resolution: float) -> float:
    """The RMS misfit along the rim, less the most that the noise further in accounts for, over the RMS current there."""
    outward = (pixels.radius - 1) * pixels.dish.diameter / 2 / resolution
    squares = (measured - modelled) ** 2
    on_rim = np.abs(outward) < 1
    excess = squares[on_rim].mean() - _NOISE_AT_THE_RIM * np.median(squares[outward < -1])
    return float(np.sqrt(max(excess, 0) / np.mean(modelled[on_rim] ** 2)))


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


def _feed_images(projection: Projection, cluster: Array, phase: Array, weights: Array) -> Array:
    """The images, on a last axis, of the sources at the feed, which is where that `phase` puts it."""
    pixels, cone = projection.pixels, projection.cone
    place = feed_place(pixels, phase * cone.wavelength / (2 * np.pi), weights * _thinned(pixels, np.inf))
    waves = cone.waves_from(place + cluster)
    return np.dstack([projection.image(wave) for wave in waves.T])


def _thinned(pixels: Pixels, widest_step: float) -> Array:
    """True for the pixels of a coarser grid, whose step is at most about `widest_step`."""
    wanted = min(pixels.dish.diameter / np.sqrt(_FITTED_PIXELS), widest_step)
    is_on_grid = np.arange(pixels.axis.size) % max(1, round(wanted / pixels.step)) == 0
    return np.outer(is_on_grid, is_on_grid)


def _shadows(pixels: Pixels, is_dim: Array, resolution: float) -> Array:
    """What `is_dim` or stated to be blocked, with the fringe that the `resolution` gives it."""
    if not (is_dim | pixels.is_blocked).any():
        return is_dim
    return ndimage.distance_transform_edt(~(is_dim | pixels.is_blocked), pixels.step) <= 0.75 * resolution


def _phase_noise(pixels: Pixels, measured: Array, modelled: Array, is_mapped: Array) -> Array:
    """The RMS noise of the phase in radians, from the ripple of the current's size.

    Noise and stray waves ripple the size as much as the phase, whereas a dent changes the phase alone.
    """
    patch = _NOISE_PATCH * pixels.dish.diameter / pixels.step
    squares, shares = ndimage.gaussian_filter(
        [is_mapped * (measured - modelled) ** 2, 1.0 * is_mapped], (0, patch, patch)
    )
    return np.sqrt(squares / np.maximum(shares, 1e-6)) / np.maximum(modelled, TINY)
