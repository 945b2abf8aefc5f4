"""The main beam of one frequency of a pattern, and the figures that belong to it. NaN stands for undefined."""

from abc import ABC, abstractmethod

import numpy as np

from nfff_core.analysis.main_beam.conditioning import ConditionedPattern
from nfff_core.analysis.main_beam.phase_center import UNKNOWN, phase_center
from nfff_core.fields.peak import NEAR_POLE
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array, power_db

TIE = 10 ** (-0.002 / 10)
"""Lobes whose ratio of powers is above this, 0.002 dB, are equal."""
_DIP = 10 ** (-0.5 / 10)
"""A side lobe is parted from the main lobe by a dip to this share of its power, 0.5 dB, or deeper."""
_NOISE_DIP = 5.0
"""The depth, in standard deviations, of the dips that noise alone makes."""
_SAMPLED = 0.4
"""Where the step resolves the power, that stays above this share of a lobe's from its top to the nearest sample."""
FORWARD = np.cos(np.radians(80))
"""The cosine of the angle from its peak to which the main lobe is followed, short of where Ludwig's third definition turns fast."""
PAST_THE_BORDER = "The strongest field is at or past the border of the valid region, so the peak was not measured."
NO_FIELD = "The pattern has no field in any valid direction."
_ON_THE_AXIS = 2e-4
"""The sine of a theta so small that the peak's phi is rounding, and is given as 0."""


class UndefinedError(Exception):
    """Says why a pattern has no peak."""


class Beam(ABC):
    """The main beam of one frequency. The constructor raises `UndefinedError` if the valid directions do not show a peak.

    Attributes:
        peak: its unit vector.
        power: |E|^2 there.
        field: the Cartesian field there.
    """

    peak: Array
    power: float
    field: Array
    has_phi: bool = True
    """False if the peak may lie to one side of the cut that shows it."""

    def __init__(self, pattern: ConditionedPattern) -> None:
        self._sampler = sampler = pattern.completed
        self._samples, self._noise = pattern.samples, pattern.noise
        if not sampler.resolves_power:
            raise UndefinedError(
                f"The step of {np.degrees(sampler.coarsest):.3g} deg is too coarse for this pattern, or it is too noisy. "
                "Use a finer step."
            )

    @property
    def theta(self) -> float:
        """The peak's theta in radians."""
        return float(Sphere().coordinates(self.peak[None])[0][0])

    @property
    def phi(self) -> float:
        """The peak's phi in radians; 0 on the z axis."""
        return float(Sphere().coordinates(self.peak[None])[1][0]) if np.sin(self.theta) > _ON_THE_AXIS else 0.0

    @property
    def near_pole(self) -> bool:
        """Whether the peak is so near to the z axis that its phi does not define the plane of the widths."""
        return bool(np.sin(self.theta) < np.sin(NEAR_POLE))

    def plane(self, wanted: float | None) -> float:
        """The phi of the plane that the widths refer to. It holds the peak; near a pole it is the `wanted` one, or 0."""
        return (wanted or 0.0) if self.near_pole else self.phi

    @abstractmethod
    def widths(self, plane: float, share: float) -> tuple[float, float]:
        """The degrees between the first points on each side where the power is `share`: in the `plane`, and across it."""

    @abstractmethod
    def steps_across(self, plane: float, widths: tuple[float, float]) -> tuple[float, float]:
        """The longest steps in degrees between the samples that gave those `widths`."""

    @abstractmethod
    def side_lobe(self) -> tuple[float, Array]:
        """The highest other lobe's level in dB and its direction; undefined if that lies on the valid region's border."""

    @abstractmethod
    def main_lobe(self, share: float) -> tuple[Array, Array, Array]:
        """Directions and fields (n, 3) in the main lobe down to `share` of its power, and pairs (2, m) of neighbours."""

    def front_to_back(self) -> float:
        """The front-to-back ratio in dB; NaN if the direction opposite the peak lies in the ground."""
        behind = self._behind()
        if self._sampler.over_ground:
            if behind[2] < -self._sampler.step / 2:
                return np.nan
            behind = np.r_[behind[:2], abs(behind[2])]
        return float(np.minimum(-power_db(self._sampler.power(behind[None])[0] / self.power), 200))

    def _dip_below(self, top: float) -> float:
        """The power to which the pattern must fall to part a lobe with that `top` from the main one."""
        residual_noise = float(self._noise.residual_at(power_db(top / self.power))) if self._noise else 0.0
        return top * min(_DIP, (1 + _NOISE_DIP * residual_noise) ** -2)

    def _is_sampled(self, lobe_direction: Array, top: float) -> bool:
        """Whether a sample shows the lobe with that direction and power. A spline through the power rings at a steep beam's foot."""
        if self._sampler.resolves_field:
            return True
        outward = direction(np.radians(self._samples.theta), np.radians(self._samples.phi))
        path = np.linspace(lobe_direction, outward[np.argmax(outward @ lobe_direction)], 12)
        power = self._sampler.power(path / np.linalg.norm(path, axis=1, keepdims=True))
        return not ((power < _SAMPLED * top) | (power > top / _DIP)).any()

    def _behind(self) -> Array:
        """The direction that the front-to-back ratio refers to."""
        return -self.peak

    def phase_center(self, wavenumber: float) -> tuple[Array, float]:
        """The point about which the co-polar phase is flattest down to -10 dB, weighted by power, and its RMS in degrees."""
        if not self._sampler.resolves_field or self._sampler.theta.size < 4:
            return UNKNOWN
        outward, field, pairs = self.main_lobe(0.1)
        co = (parallel_transport(self.field, self.peak, outward).conj() * field).sum(axis=-1)
        weights = np.abs(co) * np.sqrt(self._areas(outward))
        centre = self._sampler.centre
        offset, ripple = phase_center(outward, co * np.exp(-1j * outward @ centre), weights, pairs, wavenumber)
        return centre / wavenumber + offset, ripple

    def _areas(self, outward: Array) -> Array:
        """A weight in proportion to the solid angle that each direction of the main lobe stands for."""
        return np.maximum(np.hypot(*outward.T[:2]), self._sampler.step / 8)


def neighbours(inside: Array, axes: tuple[int, ...]) -> Array:
    """The pairs (2, m) of True entries that adjoin along one of the `axes`, each numbered among the True ones."""
    number = np.where(inside, np.cumsum(inside).reshape(inside.shape) - 1, -1)
    by_axis = (np.moveaxis(number, axis, 0) for axis in axes)
    pairs = np.hstack([np.stack([numbers[:-1].ravel(), numbers[1:].ravel()]) for numbers in by_axis])
    return pairs[:, (pairs >= 0).all(axis=0)]


def parallel_transport(vector: Array, start: Array, directions: Array) -> Array:
    """The parallel transport of a `vector` across `start` along great circles to `directions`: Ludwig's third definition."""
    projections = directions @ vector / np.maximum(1 + directions @ start, 1e-12)
    return vector - projections[:, None] * (directions + start)
