"""Between a reflector's current and its far field, within a cone round +z.

A current J radiates the magnetic far field H(u) = u x integral of J exp(+jk u . r), up to a constant. Its plane waves, summed
on the surface, give the current back as n x H, blurred by the cone. On the surface itself every dent is in focus, which on a
plane in front of a deep dish it is not.
"""

from math import hypot

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from nfff_core.analysis.reflector.paraboloid import Pixels
from nfff_core.model.basics import Array

_TAPER = 0.25
"""The outer part of the cone over which the field is faded out, so that a sharp feature does not ring across the map."""
_SPARE_PLANES = 5
"""Planes beyond one for each radian of phase over half the dish's depth. They make the interpolation good to about 1e-4."""
_FIELD_OF_VIEW = 1.6
"""The image's period in diameters, besides the spread of the feed's rays. Sources further apart would be taken for one another."""


class Cone:
    """Directions on a square grid of their x and y, up to the `sine` of an angle from +z.

    Attributes:
        axis: their x, and also their y.
        period: the distance in metres after which their sum repeats itself.
        inside: on the grid, True within the cone.
        directions: (n, 3), those inside.
    """

    def __init__(self, pixels: Pixels, wavelength: float, sine: float) -> None:
        self.wavelength, self.sine = wavelength, sine
        dish = pixels.dish
        spread = dish.focal_length * sine / np.sqrt(1 - sine**2) + hypot(*dish.aperture_offset)
        self.period = _FIELD_OF_VIEW * dish.diameter + min(spread, 2 * dish.diameter)
        half = int(sine * self.period / wavelength)
        self.axis = np.arange(-half, half + 1) * wavelength / self.period
        across = np.stack(np.meshgrid(self.axis, self.axis, indexing="ij"), axis=-1)
        self.inside = np.linalg.norm(across, axis=-1) < sine
        self.directions = np.c_[across[self.inside], np.sqrt(1 - (across[self.inside] ** 2).sum(axis=1))]
        self.sines = np.linalg.norm(across[self.inside], axis=1)

    @property
    def window(self) -> Array:
        """The weight of each direction, which fades to 0 at the cone's edge."""
        return np.sin(np.pi / 2 * np.clip((1 - self.sines / self.sine) / _TAPER, 0, 1)) ** 2

    @property
    def resolution(self) -> float:
        """In metres: the width at half height of a point's image. For an even disc of radius s that is 0.705 wavelengths / s."""
        return 0.705 * self.wavelength / (self.sine * (1 - _TAPER / 2))

    def waves_from(self, sources: Array) -> Array:
        """The far fields (n, sources) of isotropic `sources`, which are rows of x, y and z."""
        return np.exp(2j * np.pi / self.wavelength * self.directions @ sources.T)

    def on_grid(self, values: Array) -> Array:
        """The `values` (n,) of the directions on their square grid, with zeros outside the cone."""
        grid = np.zeros(self.inside.shape, np.complex64)
        grid[self.inside] = values
        return grid


class Projection:
    """The maps between current and far field, for the part of the current with the `polarization` (x, y), a complex unit vector.

    Currents are on the pixels, without the phase exp(-jkz) that a perfect dish gives them. Far fields are (n, 3), with their
    phase at the dish's centre. The factor exp(jk (uz - 1) z) is interpolated between a few planes, on each of which the sum
    separates in x and y.
    """

    def __init__(self, pixels: Pixels, cone: Cone, polarization: Array) -> None:
        self.pixels, self.cone, self.polarization = pixels, cone, polarization
        k = 2 * np.pi / cone.wavelength
        height = pixels.points[..., 2]
        lag = cone.directions[:, 2] - 1
        middle, half_depth = (height.max() + height.min()) / 2, np.ptp(height) / 2
        count = int(k * np.ptp(lag) / 2 * half_depth) + _SPARE_PLANES
        # The planes lie at Chebyshev nodes over the dish's depth.
        nodes = np.cos(np.pi * (np.arange(count) + 0.5) / count)
        shares = BarycentricInterpolator(nodes, np.eye(count))((height - middle) / half_depth)
        mean_lag = lag.min() / 2
        self._to_planes = (np.moveaxis(shares, -1, 0) * np.exp(1j * k * mean_lag * height)).astype(np.complex64)
        self._from_planes = np.array(
            [cone.on_grid(np.exp(1j * k * (lag - mean_lag) * z)) for z in middle + half_depth * nodes]
        )
        self._waves = np.exp(1j * k * np.outer(cone.axis, pixels.axis)).astype(np.complex64)
        self._weights = cone.window / cone.directions[:, 2] / cone.period**2

    def far_field(self, current: Array) -> Array:
        """H of a `current` that follows the surface."""
        horizontal, vertical = self._summed(current), self._summed(current * (self.pixels.slope @ self.polarization))
        return np.cross(self.cone.directions, np.c_[np.outer(horizontal, self.polarization), vertical])

    def current(self, far_field: Array) -> Array:
        """n x H on the surface, where n = (-dz/dx, -dz/dy, 1)."""
        across = np.array([-self.polarization[1], self.polarization[0]]).conj()
        horizontal, vertical = self.image(far_field[:, :2] @ across), self.image(far_field[:, 2])
        return horizontal + vertical * (self.pixels.slope @ across)

    def image(self, spectrum: Array) -> Array:
        """The sum on the surface of plane waves with the scalar amplitudes `spectrum` (n,)."""
        planes = self._from_planes * self.cone.on_grid(spectrum * self._weights).conj()
        return (self._to_planes * (self._waves.T @ planes @ self._waves)).sum(axis=0).conj().astype(complex)

    def _summed(self, current: Array) -> Array:
        """The integral of a scalar `current` times exp(+jk u . r) over the surface, for each direction u."""
        planes = self._waves @ (self._to_planes * current.astype(np.complex64)) @ self._waves.T
        return (self._from_planes * planes).sum(axis=0)[self.cone.inside].astype(complex) * self.pixels.step**2


def main_polarization(far_field: Array) -> Array:
    """The complex unit vector (x, y) of the current that radiates most of a magnetic `far_field`."""
    electric = np.c_[far_field[:, 1], -far_field[:, 0]]
    return np.linalg.eigh(electric.T @ electric.conj())[1][:, -1]
