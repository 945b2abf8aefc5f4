"""The beams' far fields as the fit of an array sees them: in a set of directions that is fixed to the array."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from nfff_core.analysis.aperture import back_projection_samplers
from nfff_core.analysis.arrays.layout import TILT, WAVENUMBER, Layout
from nfff_core.analysis.interpolation import Sampler
from nfff_core.geometry.surfaces import direction, spread_directions
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.pattern import require_phase

PURPOSE = "An array's calibration"
_OVERSAMPLING = 1.5
"""Directions on the sphere for each spherical wave of one kind that the array can radiate."""
_EXCESS_DEGREES = 8
"""The degrees of those waves beyond k times the layout's radius, for the size of the elements themselves."""
_MODEL_ERROR = 0.02
"""The array's model misses about this share of the RMS field, so no direction counts as more exact than that."""
_CAUTION = 6.0
"""Beyond the valid directions the estimate is a bound, whose square exceeds the mean square error by more than it does within."""
_LEAST_WEIGHT = 1e-4
"""Directions that count for less than this share of the largest weight are left out."""
_EDGE_MARGIN = np.radians(2)
"""Registration turns the directions by up to this much, which must not take them to where a pattern is unknown."""
_POSE_STEP = 1e-4
"""The step of the finite differences by the pose, in wavelengths at the array's rim."""
_ANGLE_DIGITS = 8
"""The decimals of a radian by which turned fields are cached: far finer than that step, and coarser than a fixed angle's drift."""


class MeasuredBeams:
    """The far fields of some beams at one frequency, with their estimated errors, towards any direction."""

    def __init__(self, patterns: Sequence[xr.Dataset]) -> None:
        self.samplers: list[Sampler] = [
            back_projection_samplers(require_phase(pattern, PURPOSE), PURPOSE)[0] for pattern in patterns
        ]
        self._patterns = patterns

    def fields(self, directions: Array) -> Array:
        """The Cartesian fields on (beam, direction, 3)."""
        return np.nan_to_num(np.stack([sampler.at(directions)[0] for sampler in self.samplers]))

    def valid(self, directions: Array) -> Array:
        """True for the `directions` that are valid for at least half of the beams."""
        return np.mean([sampler.at(directions)[1] for sampler in self.samplers], axis=0) >= 0.5

    def variance(self, directions: Array) -> Array:
        """The mean square error on (direction,), over the beams. It is infinite where nothing is known of the field."""
        variances = []
        angles = xr.broadcast(self._patterns[0].theta, self._patterns[0].phi)
        samples = KDTree(direction(*np.radians(angles)).reshape(-1, 3), balanced_tree=False, compact_nodes=False)
        nearest = samples.query(directions)[1]
        for pattern, sampler in zip(self._patterns, self.samplers):
            field, valid = sampler.at(directions)
            error = pattern.error.values.ravel()[nearest] if "error" in pattern else np.full(valid.shape, np.nan)
            is_estimated = np.isfinite(error) & (error > 0) & (np.abs(field).sum(axis=1) > 0)
            variances.append(
                np.where(is_estimated, error**2 / np.where(valid, 1, _CAUTION), np.where(valid, 0.0, np.inf))
            )
        return np.mean(variances, axis=0)


def resolving_directions(layout: Layout) -> Array:
    """Unit vectors all round, as many as the far field of this layout needs."""
    return spread_directions(
        int(_OVERSAMPLING * (WAVENUMBER * (layout.radius + layout.spacing / 2) + _EXCESS_DEGREES) ** 2)
    )


@dataclass(frozen=True, eq=False)
class Observation:
    """The measured `beams` in the frame of the `layout`.

    Moving the array by a pose is the same as moving the measured field the other way, so the array's model never changes.

    Attributes:
        directions: (direction, 3), in the layout's frame.
        sqrt_weights: (direction,), inversely as the error, and scaled so that the weighted fields have an RMS length of 1.
    """

    beams: MeasuredBeams
    layout: Layout
    directions: Array
    sqrt_weights: Array

    @classmethod
    def at_pose(cls, beams: MeasuredBeams, layout: Layout, pose: Array) -> Self:
        """The observation with the directions and weights that suit poses close to that `pose`."""
        directions = resolving_directions(layout)
        scan_directions = directions @ layout.rotation(pose).T
        power = (np.abs(beams.fields(scan_directions)) ** 2).sum(axis=2).mean(axis=0)
        valid = beams.valid(scan_directions)
        if not power[valid].any():
            raise InputError(f"{PURPOSE} needs a field in some valid directions, and this result has none.")
        around = scan_directions + _EDGE_MARGIN * np.r_[np.eye(3), -np.eye(3)][:, None]
        around /= np.linalg.norm(around, axis=2, keepdims=True)
        variance = beams.variance(around.reshape(-1, 3)).reshape(6, -1).max(axis=0)
        # An array has independent samples of its field in proportion to the area that it shows.
        weights = layout.apparent_area(directions) / (variance + _MODEL_ERROR**2 * power[valid].mean())
        is_used = weights > _LEAST_WEIGHT * weights.max()
        return cls(beams, layout, directions[is_used], np.sqrt(weights[is_used] / np.mean((weights * power)[is_used])))

    def fields(self, pose: Array) -> Array:
        """The weighted fields on (beam, direction, 3), about the array's centre, if the array has that pose."""
        scan_directions, fields = self._turned(*pose[TILT.start :].round(_ANGLE_DIGITS))
        phases = np.exp(-1j * WAVENUMBER * scan_directions @ (self.layout.centre + self.layout.shift(pose)))
        return fields * (self.sqrt_weights * phases)[:, None]

    @cached_property
    def _turned(self) -> Callable[..., tuple[Array, Array]]:
        """From a pose's three angles to the directions in the scan's frame, and the fields there in the layout's.

        Most trials change only the shift, so the last few are kept.
        """
        beams, layout, directions = self.beams, self.layout, self.directions

        @lru_cache(4)
        def turned(*angles: float) -> tuple[Array, Array]:
            rotation = layout.rotation(np.r_[0, 0, 0, angles])
            scan_directions = directions @ rotation.T
            return scan_directions, beams.fields(scan_directions) @ rotation

        return turned

    def derivatives(self, pose: Array, fields: Array) -> Array:
        """The derivatives of the `fields` at that `pose` by each of its parameters, on (beam, direction, 3, parameter)."""
        scan_directions = self.directions @ self.layout.rotation(pose).T
        by_shift = fields[..., None] * (-1j * WAVENUMBER * scan_directions @ self.layout.axes.T)[:, None]
        angle = _POSE_STEP / self.layout.radius
        by_rotation = [(self.fields(pose + angle * axis) - fields) / angle for axis in np.eye(6)[3:]]
        return np.concatenate([by_shift, np.stack(by_rotation, axis=-1)], axis=-1)
