"""A reflector as it was designed, and the pixels of its map."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nfff_core.model.basics import Array

_PIXELS_PER_WAVELENGTH = 3
_MOST_PIXELS = 192
"""The most pixels across the dish. That gives a large one about a hundred cells of resolution, and bounds the work."""
_MARGIN = 1.25
"""The side of the pixels' square over the diameter. What is lit beyond the rim tells of a wrong diameter or vertex."""


@dataclass(frozen=True)
class Paraboloid:
    """z = vertex z + r^2 / (4 focal_length), where r is the distance from the axis. Lengths are in metres.

    Attributes:
        diameter: of the rim, as seen along the axis.
        aperture_offset: x and y from the axis to the rim's centre.
        blockage: the diameter round the axis that is known to be shadowed.
    """

    focal_length: float
    diameter: float
    vertex: tuple[float, ...]
    aperture_offset: tuple[float, ...] = (0.0, 0.0)
    blockage: float = 0.0

    @property
    def centre(self) -> Array:
        """The point of the surface in the middle of the aperture."""
        offset = np.array(self.aperture_offset)
        return self.vertex + np.r_[offset, offset @ offset / (4 * self.focal_length)]

    @property
    def focus(self) -> Array:
        """The focus as seen from the `centre`."""
        return self.vertex + np.r_[0, 0, self.focal_length] - self.centre


class Pixels:
    """A square of points on the `dish` and round it, fine enough for the shortest `wavelength`.

    Arrays are on (x, y), and places count from the dish's centre. Beyond the rim, the surface keeps the rim's height and slope.

    Attributes:
        axis: the pixels' x, and also their y.
        radius: their distance from the aperture's centre, over the rim's.
        slope: dz/dx and dz/dy on a last axis.
        cover: the share of each pixel that lies within the rim.
    """

    def __init__(self, dish: Paraboloid, wavelength: float) -> None:
        self.dish = dish
        self.step = max(wavelength / _PIXELS_PER_WAVELENGTH, dish.diameter / _MOST_PIXELS)
        half = int(np.ceil(_MARGIN * dish.diameter / 2 / self.step))
        self.axis = self.step * np.arange(-half, half + 1)
        across = np.stack(np.meshgrid(self.axis, self.axis, indexing="ij"), axis=-1)
        self.radius = 2 * np.linalg.norm(across, axis=-1) / dish.diameter
        self.cover = np.clip((1 - self.radius) * dish.diameter / 2 / self.step + 0.5, 0, 1)
        outermost = 1 + self.step / dish.diameter
        from_axis = across / np.maximum(self.radius / outermost, 1)[..., None] + dish.aperture_offset
        self.slope = from_axis / (2 * dish.focal_length)
        height = dish.vertex[2] + dish.focal_length * (self.slope**2).sum(axis=-1) - dish.centre[2]
        self.points = np.dstack([across, height])

    @cached_property
    def path_per_deviation(self) -> Array:
        """The shortening of the path for each unit that the surface moves along its normal: 2 / sqrt(1 + r^2 / 4 F^2) (Ruze, 1966)."""
        return 2 / np.sqrt(1 + (self.slope**2).sum(axis=-1))

    @cached_property
    def is_blocked(self) -> Array:
        """True for the pixels within the stated blockage."""
        return 4 * self.dish.focal_length * np.linalg.norm(self.slope, axis=-1) < self.dish.blockage

    def polynomials(self, degree: int) -> Array:
        """The products of Legendre polynomials in x and y up to that total `degree`, on a last axis."""
        along = np.polynomial.legendre.legvander(2 * self.axis / self.dish.diameter, degree)
        orders = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
        return np.dstack([np.outer(along[:, i], along[:, j]) for i, j in orders])
