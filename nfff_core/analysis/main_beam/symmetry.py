"""Patterns that were kept on one side of their peak only: half cuts, and halves or quarters of the sphere.

A peak on the border of a pattern may be the flank of a beam beyond it. If the pattern is level across that border, though, the
peak is there, and the border was most likely chosen as a plane of symmetry.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import spatial

from nfff_core.analysis.interpolation import Sampler
from nfff_core.analysis.interpolation.sampler import ON_NODE, power_of, vectors_of
from nfff_core.fields.samples import Samples
from nfff_core.geometry.lattice import widest_gap
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array, amplitude_db, power_db

_AT_THE_PEAK_DB = 0.1
"""A sample within this many dB of the strongest is at the peak."""
_TILT_DB = 0.18
"""What the slope at the border may add at the half-power point. It moves the peak by 1.5 % of the width, which errs by 3 %."""
_LEVEL_NOISE, _TILT_NOISE = 5.0, 15.0
"""`_AT_THE_PEAK_DB` and `_TILT_DB` grow by these multiples of the smoothed noise, which is far larger at a border than within."""
_MOST_TILT_DB = 2.0
"""The limit of the tilt, whatever the noise. The peak is then a fifth of the width away, and 0.5 dB higher."""
_LOWEST_DB = -13.0
"""Down to this level a beam in dB is nearly a parabola, which gives its slope from few samples."""
_FURTHEST = np.radians(60)
"""How far from the border a beam is followed if it does not fall to half power."""
_ON_A_PLANE = 1e-3
"""A direction within this many radians of a plane lies on it, which allows for an encoder's readings."""
_UP, _HALF_TURN = np.array([0, 0, 1.0]), np.diag([-1.0, -1, 1])


@dataclass(frozen=True)
class Symmetry:
    """The matrices that give a pattern's images, and whether all of its border is level, so that their power counts."""

    turns: list[Array]
    is_level_throughout: bool

    @classmethod
    def of(cls, samples: Samples, sampler: Sampler, noise: float) -> Self | None:
        """The symmetry of `samples` that end at a plane through their peak, across which their `sampler` is level; else None.

        `noise` is the RMS error of the field near the peak, over that field.
        """
        outward, power, _ = _present(samples)
        off_axis = np.hypot(*outward.T[:2]) > ON_NODE
        if not (sampler.resolves_power and power.any() and off_axis.any()):
            return None
        border = _Border(sampler, outward, power, float(amplitude_db(1 + noise)))
        turns, is_level = border.turns_about_z(np.arctan2(outward[off_axis, 1], outward[off_axis, 0]))
        if not sampler.over_ground:
            for up in (_UP, -_UP):
                if border.reach_from(up):
                    turns = [*turns, _reflection(up)]
                    # Half of the sphere may also be all that a ground leaves, so the image's power does not count.
                    is_level = False
        return cls(turns, is_level) if turns else None

    def completed(self, samples: Samples) -> Samples:
        """The magnitudes with their images. Each matrix in turn adds those of all directions so far, where there is none yet."""
        outward, power, valid = _present(samples)
        for turn in self.turns:
            images = outward @ turn
            is_new = spatial.KDTree(outward).query(images, distance_upper_bound=ON_NODE)[0] > ON_NODE
            outward = np.r_[outward, images[is_new]]
            power, valid = np.r_[power, power[is_new]], np.r_[valid, valid[is_new]]
        theta, phi = np.degrees(Sphere().coordinates(outward)[:2])
        field = np.stack([np.sqrt(power) + 0j, 0 * power])  # All of the power goes into E_theta.
        return Samples(theta, phi.round(6) % 360, field, valid, has_phase=False)


def _present(samples: Samples) -> tuple[Array, Array, Array]:
    """Unit vectors, valid power and valid, of the samples that are valid or have a field."""
    outward, vectors = vectors_of(samples)
    is_present = samples.valid | vectors.any(axis=1)
    return outward[is_present], (power_of(vectors)[:, 0] * samples.valid)[is_present], samples.valid[is_present]


@dataclass(frozen=True)
class _Border:
    """Where a pattern ends, from its `sampler` and its samples' unit vectors and power, and the noise on those."""

    sampler: Sampler
    outward: Array
    power: Array
    noise_db: float

    def turns_about_z(self, phi: Array) -> tuple[list[Array], bool]:
        """The matrices that complete a sector with these `phi`, and whether all of both its sides are level."""
        last, gap = widest_gap(phi)
        first = last + gap
        pole = self._top_among(np.hypot(*self.outward.T[:2]) < ON_NODE)
        is_half, is_quarter = (abs(gap - angle) < _ON_A_PLANE for angle in (np.pi, 1.5 * np.pi))
        if pole is not None and not (is_half or is_quarter):
            turns = [_HALF_TURN] if self._are_half_cuts(pole, first, last) else []
            return turns, False
        sides = _horizontal(np.array([first + np.pi / 2, last - np.pi / 2]))
        reaches = [self.reach_from(side) if pole is None else self._reach(pole, side) for side in sides]
        if pole is not None and not all(reaches):
            return [], False
        is_level = all(reaches) and (is_half or is_quarter) and all(map(self._is_level, (first, last), sides, reaches))
        return [_reflection(side) for side, reach in zip(sides, reaches) if reach], is_level

    def _are_half_cuts(self, pole: Array, first: float, last: float) -> bool:
        """Whether the cuts on the sector's two sides start level at the `pole`, and do not go on across it."""
        headings = _horizontal(np.array([first, last]))
        across = self.sampler.at(np.cos(self.sampler.step) * pole - np.sin(self.sampler.step) * headings)[1]
        return not across.any() and all(self._reach(pole, heading) for heading in headings)

    def reach_from(self, inward: Array) -> float:
        """As `_reach`, from a peak on the plane that has that normal and all samples on its one side; else 0."""
        heights = self.outward @ inward
        top = self._top_among(np.abs(heights) < _ON_A_PLANE) if heights.min() > -_ON_A_PLANE else None
        return 0.0 if top is None else self._reach(top, inward)

    def _top_among(self, chosen: Array) -> Array | None:
        """The direction of the strongest of the `chosen` samples, if it is as strong as the peak."""
        power = self.power * chosen
        is_top = -power_db(power.max() / self.power.max()) < _AT_THE_PEAK_DB + _LEVEL_NOISE * self.noise_db
        return self.outward[power.argmax()] if is_top else None

    def _reach(self, top: Array, inward: Array) -> float:
        """The angle from the `top` to half power, or 0 unless the pattern starts level on its way `inward`."""
        angles = np.arange(0, _FURTHEST + self.sampler.step, self.sampler.step)[:, None]
        path = np.cos(angles) * top + np.sin(angles) * inward
        if not self.sampler.fills_area and not inward[2] and np.hypot(*top[:2]) > ON_NODE:
            # Cuts hold no great circle that leaves the top horizontally, so follow the cone through it.
            path = top * _UP + np.cos(angles) * top * (1 - _UP) + np.sin(angles) * np.hypot(*top[:2]) * inward
        power = self.sampler.power(path)
        levels = power_db(power / max(power[0], 1e-300))
        in_beam, usable = (int(np.argmin(np.r_[levels > floor, False])) for floor in (-3, _LOWEST_DB))
        count = min(max(in_beam + 1, 4), usable)
        if count < 3:
            return 0.0
        reach = angles[min(in_beam, count - 1), 0]
        # Fit a polynomial to the levels. Its linear term is what the slope at the border adds over the `reach`.
        exponents = [0, 1, 2] if self.noise_db else [0, 1, 2, 4, 6][: max(min(count, 4), count // 2)]
        terms = (angles[:count] / reach) ** np.array(exponents)
        weights = np.linalg.pinv(terms)
        scatter = (
            np.linalg.norm(levels[:count] - terms @ weights @ levels[:count]) / max(count - len(exponents), 1) ** 0.5
        )
        slope_uncertainty = max(_TILT_NOISE * self.noise_db, 3 * scatter * np.linalg.norm(weights[1]))
        tilt_db = abs(weights[1] @ levels[:count])
        return float(reach) if tilt_db < min(_TILT_DB + slope_uncertainty, _MOST_TILT_DB) else 0.0

    def _is_level(self, phi: float, inward: Array, reach: float) -> bool:
        """Whether the power has no slope to speak of across the meridian `phi`, for a beam of that half width."""
        step = self.sampler.step / 4
        start = direction(self.sampler.theta, np.array(phi))
        on_border, near, far = (
            self.sampler.power(np.cos(n * step) * start + np.sin(n * step) * inward) for n in range(3)
        )
        # The slope is a forward difference of second order.
        changes = np.abs(4 * near - 3 * on_border - far) / (2 * step) * reach / self.power.max()
        return bool(self.sampler.fills_area and power_db(1 + np.nan_to_num(changes).max()) < _TILT_DB)


def _horizontal(phi: Array) -> Array:
    return direction(np.array(np.pi / 2), phi)


def _reflection(normal: Array) -> Array:
    """The matrix that mirrors in the plane with that unit `normal`."""
    return np.eye(3) - 2 * np.outer(normal, normal)
