"""Where an array's elements are: the layout that the user gave, and its pose in the scan's coordinates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from nfff_core.model.basics import Array

WAVENUMBER = 2 * np.pi
"""The wavenumber, since all lengths in this package are in wavelengths."""
ELEMENT_RADIUS = 0.2
"""The RMS radius of one element, which the antenna has and its layout lacks."""
SHIFT, NORMAL_SHIFT, TILT, TURN = slice(0, 3), 2, slice(3, 5), 5
"""The parts of a pose (6,): a shift along the layout's principal axes, and a rotation vector about them in radians."""
POSE_SIZE = 6
"""The number of parameters in a pose."""


@dataclass(frozen=True, eq=False)
class Layout:
    """The `positions` (element, 3) of the elements, in wavelengths."""

    positions: Array

    @cached_property
    def centre(self) -> Array:
        """The mean of the positions."""
        return self.positions.mean(axis=0)

    @cached_property
    def offsets(self) -> Array:
        """The positions as seen from the `centre`."""
        return self.positions - self.centre

    @cached_property
    def radius(self) -> float:
        """The distance from the `centre` to the furthest element."""
        return float(np.linalg.norm(self.offsets, axis=1).max())

    @cached_property
    def spacing(self) -> float:
        """The median distance from an element to its nearest neighbour."""
        return float(np.median(KDTree(self.offsets).query(self.offsets, [2])[0]))

    @cached_property
    def axes(self) -> Array:
        """The principal axes as rows of a right-handed frame. The last is the normal of a planar array.

        Where the elements leave a choice, as on a square or a line, the axes are those nearest to x, y and z.
        """
        moments = self.offsets.T @ self.offsets
        # The small diagonal breaks ties in favour of x, then y.
        _, vectors = np.linalg.eigh(moments + 1e-6 * np.trace(moments) * np.diag([2.0, 1.0, 0.0]))
        normal, _, longest = (axis * np.sign(axis[np.abs(axis).argmax()]) for axis in vectors.T)
        return np.array([longest, np.cross(normal, longest), normal])

    def apparent_area(self, directions: Array) -> Array:
        """The relative area that the array shows towards each of the `directions`, which is at most 1."""
        moments = self.offsets.T @ self.offsets / len(self.offsets) + ELEMENT_RADIUS**2 * np.eye(3)
        areas = np.sqrt(np.einsum("ua,ab,ub->u", directions, np.linalg.inv(moments), directions))
        return areas / areas.max()

    def shift(self, pose: Array) -> Array:
        """The true centre less the layout's, along x, y and z."""
        return pose[SHIFT] @ self.axes

    def rotation(self, pose: Array) -> Array:
        """The matrix that takes the `offsets` to the true ones."""
        return Rotation.from_rotvec(pose[TILT.start :] @ self.axes).as_matrix()

    def steering(self, directions: Array) -> Array:
        """exp(+jk u . r) on (direction, element), about the centre."""
        return np.exp(1j * (WAVENUMBER * directions @ self.offsets.T))
