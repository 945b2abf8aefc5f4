"""Physical constants and the type names that every layer shares."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

SPEED_OF_LIGHT = 299_792_458.0
"""The speed of light in metres a second."""
IMPEDANCE = 376.730313412
"""The impedance of free space, Z0, in ohms."""

Array = NDArray[Any]
Vector = tuple[float, float, float]

Progress = Callable[[float, str], None]
"""Called with the fraction done and a few words. It cancels the work by raising."""


def no_progress(fraction: float, message: str) -> None:
    """The default `Progress`."""


def part_of(progress: Progress, start: float, end: float, label: str = "") -> Progress:
    """A `Progress` for a step that takes the work from `start` to `end`."""
    return lambda fraction, message: progress(start + (end - start) * fraction, label + message)


def wavenumber_of(frequency: float) -> float:
    """k in radians a metre, for a `frequency` in hertz."""
    return 2 * np.pi * frequency / SPEED_OF_LIGHT


def power_db(ratio: Any) -> Any:
    """10 log10 of a power ratio, with -400 dB for zero."""
    return 10 * np.log10(np.maximum(ratio, 1e-40))


def amplitude_db(ratio: Any) -> Any:
    """20 log10 of a magnitude, with -400 dB for zero."""
    return power_db(np.abs(ratio) ** 2)


def total_power(values: Array) -> float:
    """The sum of the squared magnitudes of complex `values`."""
    return float(np.vdot(values, values).real)


def random_phases(rng: np.random.Generator, shape: int | tuple[int, ...]) -> Array:
    """Complex numbers of size 1. As draws of white noise they have the right covariance, and scatter less than normal ones."""
    return np.exp(2j * np.pi * rng.random(shape))
