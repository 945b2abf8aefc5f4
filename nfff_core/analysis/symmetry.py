"""Patterns that were kept on one side of their peak only: half cuts, and halves or quarters of the sphere.

A peak on the border of a pattern may be the flank of a beam beyond it. If the pattern is level across that border, though, the
peak is there, and the border was most likely chosen as a plane of symmetry.
"""

from dataclasses import dataclass

import numpy as np
from scipy import spatial

from nfff_core.analysis.interpolation import Sampler
from nfff_core.analysis.interpolation.sampler import ON_NODE, power_of, vectors_of
from nfff_core.fields.samples import Samples
from nfff_core.geometry.lattice import widest_gap
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array, power_db

_AT_THE_PEAK = 0.98
"""Of the strongest sample's power."""
_TILT_DB = 0.18
"""What the slope at the border may add at the half-power point. It moves the peak by 1.5 % of the width, which errs by 3 %."""
_FURTHEST = np.radians(60)
"""How far from the border a beam is followed if it does not fall to half power."""
_ON_A_PLANE = 1e-3
"""In radians. It allows for an encoder's readings."""
_UP, _HALF_TURN = np.array([0, 0, 1.0]), np.diag([-1.0, -1, 1])


@dataclass(frozen=True)
class Mirrored:
    """The magnitudes of a pattern and of its images, and whether all of the border is level, so that their power counts."""

    samples: Samples
    is_level_throughout: bool


def mirrored(samples: Samples, sampler: Sampler) -> Mirrored | None:
    """None unless the `samples` end at a plane through their peak, across which their `sampler` is level."""
    outward, vectors = vectors_of(samples)
    power = power_of(vectors)[:, 0] * samples.valid
    present = samples.valid | vectors.any(axis=1)
    if not (sampler.resolves_power and power.any() and (present & ~samples.at_pole).any()):
        return None
    outward, power = outward[present], power[present]
    border = _Border(sampler, outward, power)
    turns, is_level = border.turns_about_z(np.radians(samples.phi[present & ~samples.at_pole]))
    for up in () if sampler.over_ground else (_UP, -_UP):
        if border.reach_from(up):
            # Half of the sphere may also be all that a ground leaves, so the image's power does not count.
            turns, is_level = [*turns, _reflection(up)], False
    images = _with_images(outward, power, samples.valid[present], turns)
    return Mirrored(images, is_level) if images.theta.size > len(outward) else None


@dataclass(frozen=True)
class _Border:
    """Where a pattern ends, from its `sampler` and its samples' unit vectors and power."""

    sampler: Sampler
    outward: Array
    power: Array

    def turns_about_z(self, phi: Array) -> tuple[list[Array], bool]:
        """The matrices that complete a sector with these `phi`, and whether all of both its sides are level."""
        last, gap = widest_gap(phi)
        if gap < np.pi - _ON_A_PLANE:
            return [], False
        first, equator = last + gap, np.array(np.pi / 2)
        sides = [direction(equator, np.array(angle)) for angle in (first + np.pi / 2, last - np.pi / 2)]
        is_half, is_quarter = (abs(gap - angle) < _ON_A_PLANE for angle in (np.pi, 1.5 * np.pi))
        if not is_half and (pole := self._top_among(np.hypot(*self.outward.T[:2]) < ON_NODE)) is not None:
            reaches = [self._reach(pole, direction(equator, np.array(angle))) for angle in (first, last)]
            if not (all(reaches) and is_quarter):
                return [_HALF_TURN] if all(reaches) else [], False
        else:
            reaches = [self.reach_from(side) for side in sides]
        if not any(reaches):
            return [], False
        reach = min(filter(None, reaches))
        is_level = (is_half or is_quarter) and all(map(self._is_level, (first, last), sides, (reach, reach)))
        return [_reflection(side) for side, held in zip(sides, reaches) if held or is_level], is_level

    def reach_from(self, inward: Array) -> float:
        """As `_reach`, from a peak on the plane that has that normal and all samples on its one side; else 0."""
        heights = self.outward @ inward
        top = self._top_among(np.abs(heights) < _ON_A_PLANE) if heights.min() > -_ON_A_PLANE else None
        return 0.0 if top is None else self._reach(top, inward)

    def _top_among(self, chosen: Array) -> Array | None:
        power = self.power * chosen
        return self.outward[power.argmax()] if power.max() >= _AT_THE_PEAK * self.power.max() else None

    def _reach(self, top: Array, inward: Array) -> float:
        """The angle from the `top` to half power, or 0 unless the pattern starts level on its way `inward`."""
        angles = np.arange(0, _FURTHEST, self.sampler.step / 4)[:, None]
        path = np.cos(angles) * top + np.sin(angles) * inward
        if not self.sampler.fills_area and not inward[2] and np.hypot(*top[:2]) > ON_NODE:
            path = top * _UP + np.cos(angles) * top * (1 - _UP) + np.sin(angles) * np.hypot(*top[:2]) * inward
        power = self.sampler.power(path)
        count = int(np.argmin(np.r_[power >= power[0] / 2, False]))
        if count < 6:
            return 0.0
        terms = np.linspace(0, 1, count)[:, None] ** np.array([0, 1, 2, 4, 6][: count // 2 + 1])
        tilt = np.linalg.lstsq(terms, power_db(power[:count] / power[0]))[0][1]
        return float(angles[count - 1, 0]) if abs(tilt) < _TILT_DB else 0.0

    def _is_level(self, phi: float, inward: Array, reach: float) -> bool:
        """Whether the power has no slope to speak of across the meridian `phi`, for a beam of that half width."""
        step, start = self.sampler.step / 4, direction(self.sampler.theta, np.array(phi))
        here, near, far = (self.sampler.power(np.cos(n * step) * start + np.sin(n * step) * inward) for n in range(3))
        changes = np.abs(4 * near - 3 * here - far) / (2 * step) * reach / self.power.max()
        return bool(self.sampler.fills_area and power_db(1 + np.nan_to_num(changes).max()) < _TILT_DB)


def _reflection(normal: Array) -> Array:
    return np.eye(3) - 2 * np.outer(normal, normal)


def _with_images(outward: Array, power: Array, valid: Array, turns: list[Array]) -> Samples:
    """Each matrix in turn adds the images of all directions so far, where there is none yet."""
    for turn in turns:
        images = outward @ turn
        is_new = spatial.KDTree(outward).query(images, distance_upper_bound=ON_NODE)[0] > ON_NODE
        outward, power, valid = np.r_[outward, images[is_new]], np.r_[power, power[is_new]], np.r_[valid, valid[is_new]]
    theta, phi = np.degrees(Sphere().coordinates(outward)[:2])
    return Samples(theta, phi.round(6) % 360, np.stack([np.sqrt(power) + 0j, 0 * power]), valid, has_phase=False)
