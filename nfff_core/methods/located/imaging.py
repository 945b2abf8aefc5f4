"""A first guess at where the antenna is, from a rough far field brought back to its source.

A beam's focus is long in depth, so brightness alone cannot place the antenna. Its rays can: they pass closest to one point,
which is the centre of radiation (Friden and Kristensson 2013).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
from ducc0 import nufft

from nfff_core.fields.fitted import FittedField
from nfff_core.geometry.surfaces import Sphere
from nfff_core.methods.located.cells import PITCH, Cells
from nfff_core.model.basics import Array

_WEAK_RAY = 1e-3
"""Directions more than 30 dB down count for little, since noise and the scan's edge have their own rays there."""
_FRINGE = 1e-3
"""The level below which a fringe stops counting, over about the mean brightness. From 1e-2 to 1e-4 the focus is the same."""
_MOST_PLANES = 25
"""The most planes tried for the focus on each side of the centre. An antenna is not that many Fresnel lengths from
where its rays meet."""
_SMALL_SPREAD = 6.0
"""The largest spread in wavelengths for a lattice in three dimensions, which then has 300,000 cells."""
_FEWEST_RINGS = 45
"""The fewest rings of directions in an image, for steps of 4 degrees."""
_WEAKEST_MOMENT = 0.01
"""No moment is expected to be weaker than this beside the strongest, since the scan may not have seen its polarisation."""
_REACH, _SPARE_REACH = 2.5, 1.5
"""The lattice reaches this many times the rays' RMS distance from the centre, and this many wavelengths more."""
_DEPTH, _LEAST_DEPTH = 0.3, 0.5
"""The first guess is a slab whose RMS depth is this share of that distance, or this many wavelengths. Later steps deepen it."""


@dataclass(frozen=True, eq=False)
class Image:
    """One far field as rays, or several whose powers add.

    Attributes:
        outward: (directions, 3).
        field: (directions, 3 x fields), Cartesian, with its phase at the `centre` and times each direction's solid angle.
        centre: the point that the rays pass closest to, in metres.
        spread: their RMS distance from it.
    """

    wavenumber: float
    outward: Array
    field: Array
    centre: Array
    spread: float

    @classmethod
    def of(cls, fits: Sequence[FittedField], radius: float, largest: float) -> Self:
        """The image of `fits` whose sources lie within about `radius` metres of their middle, and within `largest` for sure."""
        k = fits[0].expansion.wavenumber
        rings = max(_FEWEST_RINGS, int(k * (1.3 * radius + _SPARE_REACH * 2 * np.pi / k)))
        theta, phi = (np.arange(rings) + 0.5) * np.pi / rings, np.arange(2 * rings) * np.pi / rings
        theta = theta[np.degrees(theta + 0.1 / rings) < fits[0].expansion.last_theta]

        def cartesian(theta: Array, phi: Array) -> Array:
            units = Sphere().frame(theta[:, None], phi)[:, :, :2]
            fields = (fit.field_of(fit.coefficients, np.degrees(theta), np.degrees(phi), listed=False) for fit in fits)
            return np.concatenate([np.einsum("ctp,tpca->tpa", field, units) for field in fields], axis=-1)

        # The slopes are taken about the modes' own centre, where the phase turns slowest.
        frame = Sphere().frame(theta[:, None], phi)
        nudge = 1e-3 / rings  # The step of the finite differences, in radians.
        sine = np.sin(theta)[:, None, None]
        field = cartesian(theta, phi)
        across = frame[:, :, :2]
        slopes = np.stack([cartesian(theta + nudge, phi) - field, (cartesian(theta, phi + nudge) - field) / sine], 2)
        slopes /= nudge * k
        power = (np.abs(field) ** 2).sum(axis=-1)
        weights = sine[..., 0] * power / (power + _WEAK_RAY * power.max())
        # The phase's slope is how far a ray passes from the origin. The centre fits those offsets by least squares.
        offsets = np.einsum("tp,tpa,tpca->tpc", weights, field.conj(), slopes).imag
        normal = np.einsum("tp,tpca,tpcb->ab", weights * power, across, across, optimize=True)
        centre = np.linalg.lstsq(normal, np.einsum("tpc,tpca->a", offsets, across))[0]
        slopes -= 1j * (across @ centre)[..., None] * field[:, :, None]
        spread = np.sqrt(np.sum(weights * (np.abs(slopes) ** 2).sum(axis=(2, 3))) / np.sum(weights * power))
        centred = field * sine * np.exp(-1j * k * frame[:, :, 2] @ centre)[..., None]
        outward = frame[:, :, 2].reshape(-1, 3)
        return cls(k, outward, centred.reshape(len(outward), -1), centre, min(float(spread), largest / _REACH))

    @property
    def reach(self) -> float:
        """The distance from the centre, in metres, beyond which no source is sought."""
        return _REACH * self.spread + _SPARE_REACH * 2 * np.pi / self.wavenumber

    @property
    def is_small(self) -> bool:
        """Whether a lattice in three dimensions is affordable."""
        return self.spread * self.wavenumber / (2 * np.pi) < _SMALL_SPREAD

    def moved(self, offset: Array) -> Self:
        """This image about a centre that is `offset` metres further on."""
        shift = np.exp(-1j * self.wavenumber * self.outward @ offset)
        return replace(self, field=self.field * shift[:, None], centre=self.centre + offset)

    def focus(self, axes: Array, is_allowed: Callable[[Array], Array], room: float) -> float:
        """How many metres along the first of the `axes` the plane lies in which the image has the least faint fringe.

        A horn's rays pass closest behind its aperture, but the waves from its rim come to a focus in it. `room` is about
        the distance to the scan, which limits the search.
        """
        wavelength = 2 * np.pi / self.wavenumber

        @cache
        def fringe(depth: float) -> float:
            if not is_allowed((self.centre + depth * axes[0])[None])[0]:
                return np.inf
            power = self.moved(depth * axes[0])._brightness(axes[1:], PITCH)
            return float(np.log1p(power / (_FRINGE * power.sum() * (PITCH * wavelength / self.reach) ** 2)).sum())

        # The focus of the whole aperture is about as deep as its Fresnel length, and that of its rim a wavelength.
        step = max(self.spread**2 / wavelength / 4, wavelength)
        planes_each_side = min(int(room / step) + 1, _MOST_PLANES)
        depths = step * np.arange(-planes_each_side, planes_each_side + 1)
        best = min(depths, key=fringe)
        while (step := step / 2) > wavelength / 10:
            best = min(best + step * np.array([0, -1, 1]), key=fringe)
        return float(best)

    def slab(self, axes: Array, is_allowed: Callable[[Array], Array]) -> Cells:
        """The brightness in a cube, weakened away from the plane through the centre that is square to the first of the `axes`."""
        cells = self.cube(axes, is_allowed)
        rms_depth = max(_DEPTH * self.spread, _LEAST_DEPTH * 2 * np.pi / self.wavenumber)
        depth = (cells.positions - self.centre) @ axes[0] / rms_depth
        return replace(cells, power=cells.power * np.exp(-(depth[..., None] ** 2) / 2, dtype=np.float32))

    def cube(self, axes: Array, is_allowed: Callable[[Array], Array]) -> Cells:
        """The brightness on a lattice along the `axes` (3, 3), which are unit vectors."""
        return self._lattice(axes, is_allowed, dimensions=3, pitch=PITCH)

    def sheet(self, axes: Array, is_allowed: Callable[[Array], Array], pitch: float) -> Cells:
        """The brightness in the plane through the centre that is square to the first of the `axes`, `pitch` wavelengths apart."""
        return self._lattice(axes, is_allowed, dimensions=2, pitch=pitch)

    def _lattice(self, axes: Array, is_allowed: Callable[[Array], Array], dimensions: int, pitch: float) -> Cells:
        """Cells along the last `dimensions` of the `axes`, with the brightness tapered towards the `reach`."""
        power = self._brightness(axes[-dimensions:], pitch)
        step = pitch * 2 * np.pi / self.wavenumber
        offsets = step * (np.moveaxis(np.indices(power.shape), 0, -1) - len(power) // 2) @ axes[-dimensions:]
        power *= np.exp(-5 * ((offsets**2).sum(axis=-1) / self.reach**2) ** 4)
        shape = (1,) * (3 - dimensions) + power.shape
        positions = (self.centre + offsets).reshape(*shape, 3)
        allowed = is_allowed(positions.reshape(-1, 3)).reshape(shape)
        shares, frame = self._principal_moments()
        return Cells(positions, (power.reshape(*shape, 1) * shares).astype(np.float32), allowed, frame)

    def _principal_moments(self) -> tuple[Array, Array]:
        """How much the field calls for each of six moments, strongest first, and those moments as the rows of (6, 6).

        They are the principal axes of its E and H. For a horn the first is a Huygens source, which sends nothing backwards.
        """
        electric = self.field.reshape(len(self.field), -1, 3)
        fields = np.concatenate([electric, np.cross(self.outward[:, None], electric)], axis=-1).reshape(-1, 6)
        covariance = (fields.conj().T @ fields).real
        power, axes = np.linalg.eigh(covariance)
        return np.maximum(power[::-1] / power[-1], _WEAKEST_MOMENT), axes.T[::-1]

    def _brightness(self, axes: Array, pitch: float) -> Array:
        """The power of the field brought back to a lattice about the centre, with a dimension for each of the `axes`."""
        step = pitch * 2 * np.pi / self.wavenumber
        shape = (2 * int(self.reach / step) + 2,) * len(axes)
        phases = self.wavenumber * step * self.outward @ axes.T
        options = {"coord": np.ascontiguousarray(phases, np.float32), "forward": True, "epsilon": 3e-4}
        components = np.ascontiguousarray(self.field.T / np.abs(self.field).max(), np.complex64)
        fields = [
            nufft.nu2u(points=component, out=np.empty(shape, np.complex64), **options) for component in components
        ]
        return (np.abs(fields) ** 2).sum(axis=0, dtype=float)
