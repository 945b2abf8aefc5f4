"""A pattern that is known along cuts, each in its own steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from nfff_core.analysis.interpolation import smoothness
from nfff_core.analysis.interpolation.lines import Line
from nfff_core.analysis.interpolation.sampler import ON_NODE, Sampler, power_of, with_power
from nfff_core.fields.samples import Samples
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array

_PAD = 12
"""Samples repeated past each end of a full turn, so that the spline's end effects die away before it."""
_SAME_SAMPLE = 0.2
"""Samples closer than this share of the steps beside them are one angle read twice, and a spline through both would swing."""


@dataclass(frozen=True)
class _Stretch:
    """Samples of a cut with no gap between them: rising angles in radians, vectors (n, 3), and whether each is valid."""

    angles: Array
    vectors: Array
    valid: Array

    @cached_property
    def spline(self) -> "scipy.interpolate.BSpline":
        """The spline through the three components and the power."""
        degree = min(smoothness.spline_degree(self.angles.size), self.angles.size - 1)
        return scipy.interpolate.make_interp_spline(self.angles, np.c_[self.vectors, power_of(self.vectors)], degree)

    def at(self, angles: Array, resolved: bool) -> tuple[Array, Array]:
        """The field and its validity at those `angles`. Unless the field is `resolved`, only its power is interpolated."""
        last = self.angles.size - 1
        before = np.clip(np.searchsorted(self.angles, angles + ON_NODE) - 1, 0, last)
        after = np.clip(np.searchsorted(self.angles, angles - ON_NODE), 0, last)
        values = self.spline(angles)
        field = values[:, :3] if resolved else with_power(self.vectors[before], values[:, 3:])
        return field, self.valid[before] & self.valid[after]


class Cut:
    """One plane or cone, as `Line` describes it, but in radians."""

    def __init__(self, samples: Samples, line: Line) -> None:
        self.is_cone, self.constant = line.is_cone, float(np.radians(line.constant))
        members = line.members
        frame = Sphere().frame(np.radians(samples.theta[members]), np.radians(samples.phi[members]))
        vectors, valid = np.einsum("cn,nca->na", samples.field[:, members], frame[:, :2]), samples.valid[members]
        if not samples.has_phase and not line.is_cone:
            # Magnitudes carry no sign, so undo the reversal of the unit vectors of theta and phi across the pole.
            vectors *= np.where(line.along < 0, -1, 1)[:, None]
        angles, order = unwrap_and_sort(np.radians(line.along), valid | vectors.any(axis=1), _PAD)
        vectors, valid = vectors[order], valid[order]
        lost, replacements = smoothness.dropouts(angles, vectors, valid, samples.has_phase)
        vectors[lost] = replacements
        # The padding of a full turn repeats samples, which must not count twice.
        _, distinct = np.unique(order[lost], return_index=True)
        self.dropouts = self.directions(angles[lost][distinct])
        radius = max(np.sin(self.constant), 0.1) if self.is_cone else 1
        bridged = smoothness.bridged(angles * radius)
        self.step = float(np.median(np.diff(angles))) if angles.size > 1 else np.pi
        self.coarsest = float(np.diff(angles)[bridged].max(initial=0))
        stretches = (np.split(values, np.flatnonzero(~bridged) + 1) for values in (angles, vectors, valid))
        self.stretches = [_Stretch(*stretch) for stretch in zip(*stretches) if stretch[0].size]

    def directions(self, angles: Array) -> Array:
        """The unit vectors at those `angles` along the cut."""
        constant = np.full(np.shape(angles), self.constant)
        return direction(constant, angles) if self.is_cone else direction(angles, constant)

    def angles_of(self, directions: Array) -> tuple[Array, Array]:
        """The angle along the cut that is nearest to each unit vector, and whether that lies on the cut."""
        x, y, z = np.moveaxis(directions, -1, 0)
        if self.is_cone:
            return np.arctan2(y, x), np.abs(np.arctan2(np.hypot(x, y), z) - self.constant) < ON_NODE
        cos, sin = np.cos(self.constant), np.sin(self.constant)
        return np.arctan2(x * cos + y * sin, z), np.abs(y * cos - x * sin) < ON_NODE * np.maximum(np.hypot(x, y), 1e-3)

    def step_near(self, angle: float, reach: float) -> float:
        """The longest arc between samples within the arc `reach` of an angle."""
        radius = max(np.sin(self.constant), 1e-9) if self.is_cone else 1.0
        turns = angle + 2 * np.pi * np.array([-1, 0, 1, 2])
        steps = (
            smoothness.longest_step(stretch.angles, middle, reach / radius)
            for stretch in self.stretches
            for middle in turns
        )
        return radius * max(steps, default=0.0)

    def at(self, angles: Array, resolved: bool, margin: float = ON_NODE) -> tuple[Array, Array]:
        """The Cartesian field (n, 3) and valid, up to `margin` past the samples. Unless `resolved`, from the power alone."""
        field, valid = np.zeros((angles.size, 3), complex), np.zeros(angles.size, bool)
        if self.is_cone and np.sin(self.constant) < ON_NODE and self.stretches:
            # A cone at a pole is a single direction.
            return field + self.stretches[0].vectors[0], valid | self.stretches[0].valid[0]
        for stretch in self.stretches:
            first, last = stretch.angles[[0, -1]]
            unwrapped = (angles - (first + last) / 2 + np.pi) % (2 * np.pi) + (first + last) / 2 - np.pi
            is_inside = (unwrapped >= first - margin) & (unwrapped <= last + margin)
            field[is_inside], valid[is_inside] = stretch.at(unwrapped[is_inside], resolved)
        return field, valid


def unwrap_and_sort(angles: Array, present: Array, pad: int) -> tuple[Array, Array]:
    """Rising angles that start after the widest gap, or go `pad` past both ends of a full turn, with the index of each."""
    order = np.flatnonzero(present)
    order = order[np.argsort(angles[order] % (2 * np.pi), kind="stable")]
    if not order.size:
        return angles[order], order
    ordered = angles[order] % (2 * np.pi)
    gaps = np.diff(ordered, prepend=ordered[-1] - 2 * np.pi)
    is_distinct = (gaps > _SAME_SAMPLE * np.minimum(np.roll(gaps, 1), np.roll(gaps, -1))) & (gaps > ON_NODE)
    ordered, order = ordered[is_distinct], order[is_distinct]
    gaps = np.diff(ordered, prepend=ordered[-1] - 2 * np.pi)
    index = np.arange(order.size) + gaps.argmax()
    is_full_turn = order.size > 2 and gaps.max() < smoothness.LONGEST_BRIDGE * np.sort(gaps)[-2]
    if is_full_turn:
        index = np.arange(-pad, order.size + pad)
    return ordered[index % order.size] + 2 * np.pi * (index // order.size), order[index % order.size]


class CutSampler(Sampler):
    """A sampler with splines along each cut. Nothing is known between the cuts."""

    fills_area = False

    def __init__(self, samples: Samples, lines: list[Line]) -> None:
        self.cuts = [Cut(samples, line) for line in lines]
        self.has_phase = samples.has_phase
        self.step, self.coarsest = min(cut.step for cut in self.cuts), max(cut.coarsest for cut in self.cuts)
        self.dropouts = np.concatenate([cut.dropouts for cut in self.cuts])
        self.assess(lambda: self._roughness(of_power=False), lambda: self._roughness(of_power=True))
        planes = [cut.constant + side for cut in self.cuts if not cut.is_cone for side in (0, np.pi)]
        cones = [cut.constant for cut in self.cuts if cut.is_cone]
        poles = np.array([0, np.pi])
        _, has_pole = self.at(direction(poles, poles))
        extent = np.where(has_pole, poles, np.radians([samples.theta.min(), samples.theta.max()]))
        self.theta = np.unique(np.r_[cones, self._even_angles(*extent) if planes else []].round(9))
        self.phi = np.unique(np.r_[planes, self._even_angles(0, 2 * np.pi)[:-1] if cones else []].round(9))

    def _even_angles(self, first: float, last: float) -> Array:
        """Angles in about the finest step, on whole multiples of it, so that they meet the poles."""
        step = np.pi / min(max(2, round(np.pi / self.step)), 3600)
        return step * np.arange(np.ceil(first / step - 0.25), np.floor(last / step + 0.25) + 1)

    def _roughness(self, of_power: bool) -> float:
        """The roughness of the worst stretch over the peak, of the field or of its power."""
        worst, peak = 0.0, 1e-300
        for stretch in (stretch for cut in self.cuts for stretch in cut.stretches):
            values = power_of(stretch.vectors) if of_power else stretch.vectors
            peak = max(peak, (np.linalg.norm(values, axis=1) * stretch.valid).max())
            worst = max(worst, smoothness.roughness(stretch.angles, values, stretch.valid))
        return worst / peak

    def along(self, cut: Cut, angles: Array) -> tuple[Array, Array]:
        """As `at`, for `angles` (n,) along one of the cuts."""
        return self._completed(*cut.at(angles, self.resolves_field), cut.directions(angles))

    def _at(self, directions: Array) -> tuple[Array, Array]:
        field, valid = np.zeros(directions.shape, complex), np.zeros(directions.shape[:-1], bool)
        for cut in self.cuts:
            angles, on_it = cut.angles_of(directions)
            if (is_new := on_it & ~valid).any():
                field[is_new], valid[is_new] = cut.at(angles[is_new], self.resolves_field)
        return field, valid

    def _steps_near(self, outward: Array, reach: float) -> Array:
        """The longest step along the cut that is nearest to `outward`, and 0 across it."""
        cut = max(self.cuts, key=lambda cut: cut.directions(cut.angles_of(outward)[0]) @ outward)
        step = cut.step_near(float(cut.angles_of(outward)[0]), reach)
        return np.array([0, step] if cut.is_cone else [step, 0])

    def nearest_cut(self, angle: float, cone: bool) -> float:
        constants = np.array([cut.constant for cut in self.cuts if cut.is_cone == cone])
        if not constants.size:
            return angle
        # |sin| repeats every half turn, as a plane does. The cones at 0 and pi differ, so their angle is halved.
        distances = np.abs(np.sin((constants - angle) / (2 if cone else 1)))
        return float(constants[distances.argmin()])

    def as_grid(self) -> tuple[Array, Array, Array, Array] | None:
        """The cuts in common steps, as `Samples.as_grid` gives a grid; None if they are few or of both kinds."""
        if len(self.cuts) < 3 or len({cut.is_cone for cut in self.cuts}) > 1:
            return None
        cuts = sorted(self.cuts, key=lambda cut: cut.constant)
        margin = 0.3 * self.step
        if cuts[0].is_cone:
            lines = [cut.at(self.phi, self.resolves_field, margin) for cut in cuts]
            axis = 0
        else:
            # Each plane gives two meridians, at phi and at phi + 180 degrees.
            lines = [cut.at(side * self.theta, self.resolves_field, margin) for side in (1, -1) for cut in cuts]
            axis = 1
        vectors, valid = (np.stack(values, axis) for values in zip(*lines))
        if valid.shape != (self.theta.size, self.phi.size):
            return None
        field = np.einsum("tpca,tpa->ctp", Sphere().frame(self.theta[:, None], self.phi)[..., :2, :], vectors)
        has_samples = valid[np.sin(self.theta) > 2 * margin].any(axis=0)
        field = field if self.has_phase else np.abs(field)
        if not has_samples.any():
            return None
        return np.degrees(self.theta), np.degrees(self.phi[has_samples]), field[..., has_samples], valid[:, has_samples]
