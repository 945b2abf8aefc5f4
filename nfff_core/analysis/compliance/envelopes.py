"""A mask's limit at each angle from the peak: a user's table, or a recommendation of the ITU-R."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nfff_core.analysis.compliance.specification import Envelope
from nfff_core.model.basics import Array

LARGE_DISH = 50
"""The diameter in wavelengths of a large dish. S.465 starts otherwise for a smaller one, and S.580 is not meant for that."""


def tabulated(envelope: Envelope, angle: Array) -> Array:
    """An `envelope`'s levels in dB at those angles in degrees; NaN outside its table. On a step the higher level holds."""
    angles, levels = np.array(envelope.angles), np.array(envelope.levels)
    angle = np.abs(angle) if angles[0] >= 0 else angle
    rising = np.interp(angle, angles, levels, np.nan, np.nan)
    # On a step np.interp takes the later row, so the mirrored table gives the earlier.
    return np.fmax(rising, np.interp(-angle, -angles[::-1], levels[::-1], np.nan, np.nan))


def _s465(angle: Array) -> Array:
    """The envelope of ITU-R S.465-6 in dBi, at an `angle` in degrees from the peak."""
    return np.where(angle < 48, 32 - 25 * np.log10(angle), -10.0)


def _s465_start(wavelengths: float) -> float:
    """The angle in degrees at which the envelope of S.465 starts, for a diameter of so many `wavelengths`."""
    return max(1.0, 100 / wavelengths) if wavelengths >= LARGE_DISH else max(2.0, 114 * wavelengths**-1.09)


def _s580(angle: Array) -> Array:
    """The envelope of ITU-R S.580-6 in dBi, which joins that of S.465 at 26.3 degrees."""
    return np.select([angle <= 20, angle <= 26.3], [29 - 25 * np.log10(angle), -3.5], _s465(angle))


class Recommendation(NamedTuple):
    """A side-lobe envelope for earth stations, the same on both sides of the peak.

    Attributes:
        gain: in dBi, of the angle from the peak in degrees.
        start: the smallest such angle, of the diameter in wavelengths.
        excused: the share of the side-lobe peaks that may exceed it.
        windows: the angles that part the ranges in which those peaks are counted.
        smallest: the least diameter in wavelengths that it is meant for.
    """

    title: str
    gain: Callable[[Array], Array]
    start: Callable[[float], float]
    excused: float = 0.0
    windows: tuple[float, ...] = ()
    smallest: float = 0.0


RECOMMENDATIONS = {
    "itu-r-s.465": Recommendation("ITU-R S.465-6", _s465, _s465_start),
    "itu-r-s.580": Recommendation(
        "ITU-R S.580-6",
        _s580,
        start=lambda size: max(1.0, 100 / size),
        excused=0.1,
        windows=(20.0,),
        smallest=LARGE_DISH,
    ),
}


def wavelengths_across(gain_dbi: float) -> float:
    """The diameter that the Radio Regulations assume for that peak gain where none is given (Appendix 8, Annex III)."""
    return 10 ** ((gain_dbi - 7.7) / 20)
