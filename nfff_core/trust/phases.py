"""Readings whose phase was lost on the way from the receiver: one value in every row, or real parts alone."""

import numpy as np
from scipy.spatial import KDTree

from nfff_core.geometry.placeholders import depends_on_rings_alone
from nfff_core.methods.phaseless.options import PHASE_REFERENCE
from nfff_core.model.basics import Array
from nfff_core.model.findings import Finding

_SAME_PHASE = 1e-4
"""Phases within this many radians are equal. Five digits of real and imaginary parts keep a phase that well, and no receiver does."""
_MOST_EXAMINED = 2000
"""About the most readings of a channel that are examined, which is enough to tell."""
_NODAL_SHARE = 0.1
"""In an ideal aperture, less than this share of neighbouring readings differ in sign.

It changes sign along a few lines, whereas the real part of a wave does so every half wavelength.
"""
_LOST_PARTS = (
    "are all real",
    "have equal real and imaginary parts",
    "are all imaginary",
    "have opposite real and imaginary parts",
)
"""What an export leaves if it drops a column or writes one twice, by the readings' phase in steps of 45 degrees."""
_IN_THE_PLANE = 1e-9
"""A z below this share of the scan's size is zero but for rounding."""


def lost_phases(points: Array, channels: dict[str, Array]) -> list[Finding]:
    """A warning if the readings (points,) of a named channel lie on one line through zero in the complex plane.

    Real readings of one sign are known as magnitudes already. A simulator's ideal aperture or single mode is no fault.
    """
    common_phases = {}
    for name, values in channels.items():
        angle = _common_phase(values)
        if angle is not None:
            common_phases[name] = angle
    signs = {name: np.sign((channels[name] * np.exp(-1j * angle)).real) for name, angle in common_phases.items()}
    doubtful = [name for name in common_phases if not depends_on_rings_alone(points, np.abs(channels[name]))]
    with_both_signs = [name for name in common_phases if np.ptp(signs[name]) == 2]
    if with_both_signs:
        halved = [
            name
            for name in with_both_signs
            if name in doubtful
            and _is_multiple_of_45_degrees(common_phases[name])
            and not _is_an_aperture(points, signs[name])
        ]
        return [_real_parts_warning(halved, common_phases[halved[0]])] if halved else []
    stuck = [name for name in doubtful if channels[name].imag.any()]
    return [_constant_phase_warning(stuck, common_phases[stuck[0]])] if stuck else []


def _common_phase(values: Array) -> float | None:
    """The phase in radians that all `values` have but for their sign; None if they have none."""
    subset = values[:: 1 + values.size // _MOST_EXAMINED]
    subset = subset[subset != 0]
    if subset.size < 2:
        return None
    angle = float(np.angle(subset[np.abs(subset).argmax()]))
    return angle if np.abs(np.sin(np.angle(subset) - angle)).max() <= _SAME_PHASE else None


def _is_multiple_of_45_degrees(angle: float) -> bool:
    """Whether a common phase in radians is among those that `_LOST_PARTS` explains."""
    return bool(np.abs(np.sin(4 * angle)) < 4 * _SAME_PHASE)


def _is_an_aperture(points: Array, signs: Array) -> bool:
    """Whether readings with these `signs` lie in the plane z = 0, and seldom differ in sign from the next one."""
    if np.abs(points[:, 2]).max() > _IN_THE_PLANE * np.abs(points).max():
        return False
    # Each point's nearest is itself, so these are its four neighbours.
    neighbours = KDTree(points).query(points, [2, 3, 4, 5])[1].clip(max=len(points) - 1)
    return bool(np.mean(signs[:, None] * signs[neighbours] < 0) < _NODAL_SHARE)


def _real_parts_warning(names: list[str], angle: float) -> Finding:
    return Finding(
        "real-parts",
        f"The readings of {' and '.join(names)} {_LOST_PARTS[round(angle / (np.pi / 4)) % 4]}, so half of each complex value "
        "is missing. The pattern then has a false mirror image of each beam, and its levels are up to 6 dB wrong. "
        "Export both the real and the imaginary part, or the magnitude and the phase.",
    )


def _constant_phase_warning(names: list[str], angle: float) -> Finding:
    text = (
        f"Every reading of {' and '.join(names)} has the same phase, {np.degrees(angle):.4g} deg, which no antenna's near "
        "field has. If that is a placeholder, this pattern is wrong and its directivity may be several dB too high. "
        f"Export the measured phase, or take the readings as magnitudes alone with {PHASE_REFERENCE.flag} none."
    )
    return Finding("constant-phase", text, mend={PHASE_REFERENCE.name: "none"})
