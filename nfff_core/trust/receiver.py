"""The errors that a receiver adds to readings. Each function gives a draw of the error alone, in the shape of the `values`."""

import numpy as np

from nfff_core.model.basics import Array


def additive_noise(values: Array, size: float | Array, rng: np.random.Generator) -> Array:
    """White complex Gaussian noise with the RMS `size`."""
    real, imaginary = rng.normal(size=(2, *values.shape))
    return (real + 1j * imaginary) * size / np.sqrt(2)


def magnitude_noise(values: Array, size: float | Array, rng: np.random.Generator) -> Array:
    """Noise of the magnitudes alone, after Qureshi, Schmidt and Eibert (2013, eq. 15).

    The ratio of the noise's `size` to each reading sets three standard deviations of that reading's level in dB.
    """
    ratio = np.sqrt(0.5) * size / np.maximum(np.abs(values), 1e-3 * size + 1e-300)
    return amplitude_errors(values, 20 / 3 * np.log10(1 + ratio), rng)


def amplitude_errors(values: Array, decibels: float | Array, rng: np.random.Generator) -> Array:
    """The errors from a gain that is Gaussian in dB, with the standard deviation `decibels`."""
    return values * (10 ** (decibels * rng.normal(size=values.shape) / 20) - 1)


def phase_errors(values: Array, degrees: float, rng: np.random.Generator) -> Array:
    """The errors from a Gaussian phase, with the standard deviation `degrees`."""
    return values * np.expm1(1j * np.radians(degrees) * rng.normal(size=values.shape))


NOISE_MODELS = {"additive": additive_noise, "magnitude": magnitude_noise}
