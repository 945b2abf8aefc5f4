"""A whole-sphere pattern as the fewest spherical waves that hold it, about the antenna's own centre."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from scipy import ndimage, optimize

from nfff_core.analysis.interpolation import samplers
from nfff_core.analysis.interpolation.carrier import centre_of
from nfff_core.fields.samples import Samples
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array, power_db
from nfff_core.model.errors import InputError
from nfff_core.numerics.harmonics import Harmonics, SpinModes

_FINEST_SHARE = 1e-8
"""The least tolerance, over the radiated power: -80 dB. Below it an export holds its mesh's errors, and no range can measure."""
_MOST_NOISE = 0.03
"""The most noise, over the power: -15 dB. Where the highest resolved modes stand for more, the step misses part of the pattern."""
_OVER_NOISE = 3.0
"""A misfit may be this many times the expected power of the noise, since that is estimated and varies."""
_BOUND_OVER_MEAN = 10.0
"""The square of a result's estimated error, which is a bound, over its mean square error."""
_TOP = 2
"""The highest degrees and orders that a grid resolves, which hold noise alone. A symmetric antenna lacks every second one."""
_SEARCH_REACH = 12
"""Degrees to spare while the centre is moved, which let it go about a wavelength."""
_OUTSIDE_THE_CORE, _DISTANT, _COSTLY_DEGREE = 3e-3, 3, 100
"""Scatterers are left out if they hold under -25 dB of the power, triple the antenna's size, and need a degree that is slow to fit."""
_BLANK_SHARE, _ABRUPT = 0.1, 3e-3
"""Zeros are padding if they cover this share of the sphere, and border on a field above this share of the peak (-50 dB)."""
_ADVICE = "Export it for theta from 0 to 180 degrees and all of phi, or give the solution that it came from."


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A far field in volts as the `coefficients` of vector spherical `harmonics`.

    Attributes:
        centre: the wavenumber times the point that the phase refers to.
        tolerance: the share of the power that a model of this field may miss, since that much is noise.
    """

    harmonics: Harmonics
    coefficients: Array
    centre: Array
    tolerance: float

    @classmethod
    def of_pattern(cls, pattern: xr.Dataset) -> "Spectrum":
        """The spectrum of one frequency with phase. Its modes end where the rest is no more than rounding, noise or stated error."""
        samples = Samples.of(pattern)
        field, first_phi, roughness = _on_equal_steps(pattern, samples)
        if not field.any():
            raise InputError("The pattern is zero in every direction. Check the columns that were read.")
        _refuse_padding(field)
        degree = field.shape[1] - 2
        harmonics = Harmonics(degree, min(degree, (field.shape[2] - 1) // 2))
        floor = max(_FINEST_SHARE, roughness**2, _stated_share(pattern))

        def about(centre: Array) -> Spectrum:
            return cls(harmonics, _analysed(harmonics, field, centre, first_phi), centre, floor)

        guesses = [about(centre) for centre in (np.zeros(3), centre_of(samples))]
        level = max(floor, _OVER_NOISE * min(guess._noise_share() for guess in guesses))
        rough = min(guesses, key=lambda guess: guess._degree_needed(min(level, _MOST_NOISE)))
        spectrum = about(rough._without_noise()._best_centre())
        noise = spectrum._noise_share()
        if noise > _MOST_NOISE:
            steps = 180 / (field.shape[1] - 1), 360 / field.shape[2]
            raise InputError(
                f"The pattern's steps of {steps[0]:.3g} and {steps[1]:.3g} degrees are too coarse for the antenna, or it "
                f"is too noisy: about {float(power_db(min(noise, 1))):.0f} dB of its power is not resolved. "
                "Export it in steps of half that size."
            )
        return spectrum._without_noise()._without_distant_echoes()

    def vectors(self, directions: Array) -> Array:
        """The Cartesian far field (n, 3) towards unit vectors, with its phase at the `centre`."""
        theta, phi, _ = Sphere().coordinates(directions)
        field = SpinModes(self.harmonics, 1, theta, phi, 1e-9).forward(self.coefficients)
        return np.einsum("cn,nca->na", field, Sphere().frame(theta, phi)[:, :2])

    @property
    def _shares(self) -> Array:
        """Each mode's share of the power."""
        power = (np.abs(self.coefficients) ** 2).sum(axis=0)
        return power / power.sum()

    def _noise_share(self) -> float:
        """The share of the power that is noise, if all modes hold as much of it as the highest ones do."""
        degree, order = self.harmonics.degree, self.harmonics.order
        top = (self.harmonics.n > degree - _TOP) | (np.abs(self.harmonics.m) > order - _TOP)
        return float(self._shares[top].mean() * top.size)

    def _degree_needed(self, share: float) -> float:
        """The degree past which that `share` of the power lies, interpolated between whole ones."""
        beyond = np.cumsum(np.bincount(self.harmonics.n, self._shares)[::-1])[::-1]
        return float(np.interp(-np.log(share), -np.log(beyond[1:] + 1e-30), np.arange(beyond.size - 1)))

    def _without_noise(self) -> Self:
        """The spectrum cut where the higher degrees hold no more than their part of the noise, and a little of the tolerance."""
        n = self.harmonics.n
        noise = _OVER_NOISE * self._noise_share()
        excess = np.cumsum(np.bincount(n, self._shares - noise / n.size)[::-1])[::-1]
        degree = max(1, int(np.flatnonzero(excess > self.tolerance / 10).max(initial=0)))
        return self._truncated(degree, float(noise * np.mean(n <= degree)))

    def _without_distant_echoes(self) -> Self:
        """The spectrum without weak, distant scatterers such as a platform, which would make a huge body of a small antenna."""
        core = self._degree_needed(_OUTSIDE_THE_CORE)
        if self.harmonics.degree < max(_COSTLY_DEGREE, _DISTANT * core):
            return self
        degree = max(_COSTLY_DEGREE // 2, int(2 * core))
        return self._truncated(degree, float(self._shares[self.harmonics.n > degree].sum()) / 10)

    def _truncated(self, degree: int, more_tolerance: float) -> Self:
        harmonics = Harmonics(degree, min(degree, self.harmonics.order))
        retained = self.harmonics.n <= degree
        return type(self)(harmonics, self.coefficients[:, retained], self.centre, self.tolerance + more_tolerance)

    def _best_centre(self) -> Array:
        """The minimum sphere's centre, about which the fewest degrees are needed. A horn's phase centre lies well behind it."""
        degree = self.harmonics.degree + _SEARCH_REACH
        harmonics = Harmonics(degree, degree)
        angles = np.arange(2 * degree + 2) * np.pi / (degree + 1)
        field = self.harmonics.on_grid(self.coefficients, angles[: degree + 2].clip(0, np.pi), angles)

        def needed(shift: Array) -> float:
            moved = type(self)(harmonics, _analysed(harmonics, field, shift), shift, self.tolerance)
            return moved._degree_needed(min(0.1, 10 * self.tolerance))

        simplex = (1 + degree / 30) * np.vstack([np.zeros(3), np.eye(3)])
        options = {"initial_simplex": simplex, "xatol": 0.2, "fatol": 0.05, "maxfev": 100}
        return self.centre + optimize.minimize(needed, simplex[0], method="Nelder-Mead", options=options).x


def _analysed(harmonics: Harmonics, field: Array, centre: Array, first_phi: float = 0.0) -> Array:
    """The coefficients about `centre` of a `field` (2, theta, phi) on equal steps from pole to pole."""
    theta, phi = np.linspace(0, np.pi, field.shape[1]), np.linspace(0, 2 * np.pi, field.shape[2], endpoint=False)
    carrier = np.exp(-1j * (direction(theta[:, None], first_phi + phi) @ centre))
    return harmonics.analyse(field * carrier, "CC", first_phi)


def _on_equal_steps(pattern: xr.Dataset, samples: Samples) -> tuple[Array, float, float]:
    """The field (2, theta, phi) from pole to pole, its first phi in radians, and the error of any interpolation over its peak."""
    grid = samples.whole_rings() if samples.valid.all() else None
    if grid:
        theta, phi, field = grid
        if min(field.shape[1:]) > 4 and np.allclose(theta, np.linspace(0, 180, theta.size), atol=2e-3):
            return field, float(np.radians(phi[0])), 0.0
    sampler = samplers(pattern)[0]
    if not sampler.fills_area:
        raise InputError(f"An antenna needs its pattern on the whole sphere, and this one is a few cuts. {_ADVICE}")
    steps = max(8, round(np.pi / sampler.step))
    theta, phi = np.meshgrid(np.linspace(0, np.pi, steps + 1), np.arange(2 * steps) * np.pi / steps, indexing="ij")
    field, valid = sampler.components(theta, phi)
    if sampler.over_ground or not valid.all():
        share = 0.5 if sampler.over_ground else np.clip(np.average(valid, weights=np.sin(theta)), 0.01, 0.99)
        raise InputError(
            f"An antenna needs its pattern on the whole sphere, and this one is valid on about {100 * share:.0f} % of it. {_ADVICE}"
        )
    if not sampler.resolves_field:
        raise InputError("The pattern's directions are too far apart to follow its phase. Export it in finer steps.")
    return field, 0.0, sampler.roughness


def _refuse_padding(field: Array) -> None:
    """Refuse a pattern that is zero over a range of directions, as none in free space is. Rounding gives zeros only by a weak field."""
    sizes = np.linalg.norm(field, axis=0)
    blank = np.average((sizes == 0).mean(axis=1), weights=np.sin(np.linspace(0, np.pi, len(sizes))))
    if blank > _BLANK_SHARE and sizes[ndimage.binary_dilation(sizes == 0)].max() > _ABRUPT * sizes.max():
        raise InputError(
            f"An antenna needs its pattern on the whole sphere, and this one is zero on {100 * blank:.0f} % of it, as if it "
            f"were padded or over a ground. {_ADVICE}"
        )


def _stated_share(pattern: xr.Dataset) -> float:
    """The share of the power that is in error, by the estimate that a transformation's pattern carries; else 0."""
    if "error" not in pattern:
        return 0.0
    area = abs(np.sin(np.radians(pattern.theta)))
    power = abs(pattern.e_theta) ** 2 + abs(pattern.e_phi) ** 2
    return min(_MOST_NOISE, float((pattern.error**2 * area).sum() / (power * area).sum()) / _BOUND_OVER_MEAN)
