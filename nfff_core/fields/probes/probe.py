"""A probe as the spherical harmonics of its transmitted far field P, in the probe's frame.

A plane wave E0 travelling along k reads E0 . P(-k), where P is scaled to P_x(+z) = 1.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg, ndimage

from nfff_core.fields.dipoles import Antenna
from nfff_core.geometry.surfaces import Sphere, spread_directions
from nfff_core.model.basics import IMPEDANCE, Array, amplitude_db, wavenumber_of
from nfff_core.model.errors import InputError
from nfff_core.numerics import wigner

MOST_DEGREES = 48
"""The highest degree of a probe's harmonics. It holds a probe that reaches 3.5 wavelengths from its origin."""
BLIND = 0.05
"""A probe is blind where its pattern is below this share of its boresight."""
_LEAST_BORESIGHT, _WEAK_BORESIGHT = 0.1, 0.5
"""Shares of the pattern's peak along +z. Below the first the probe looks elsewhere and is refused; below the second it may."""
_LINEAR_SHARE = 0.5
"""A polarisation whose linear part has more than this share of its power has a tilt that means something."""
_TILTED_DEG, _CROSSED_DEG = 20, 65
"""A tilt from x beyond the first draws a warning. Beyond the second the probe was given along y, and is turned."""
_QUARTER_TURN = np.array([(0, 1, 0), (-1, 0, 0), (0, 0, 1)])


@dataclass(frozen=True, eq=False)
class Probe:
    """One frequency of a probe. `coefficients` are (2, N + 1, 2 N + 1), as in `numerics.wigner`."""

    frequency: float
    coefficients: Array
    known_to: float = np.pi
    """The angle from boresight up to which the pattern was given."""
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    currents: Antenna | None = None
    """The dipoles that it is made of, at any scale."""

    @classmethod
    def of_dipoles(cls, currents: Antenna) -> Self:
        """The probe that these dipoles make, from their far field on Gauss's grid."""
        size = wavenumber_of(currents.frequency) * currents.radius
        degree = int(size + 7 * np.cbrt(size) + 4)
        if degree > MOST_DEGREES:
            raise InputError(
                f"The probe reaches {size / (2 * np.pi):.3g} wavelengths from its origin, and about 3.5 is the limit. "
                "Check its length unit, and put its origin near its aperture."
            )
        cosine, weights = np.polynomial.legendre.leggauss(degree + 2)
        m = np.arange(-degree, degree + 1)
        meridians = 2 * degree + 2
        pattern = currents.far_field(theta=np.degrees(np.arccos(cosine)), phi=np.arange(meridians) * 360 / meridians)
        rings = np.fft.fft(wigner.helicity_parts(np.stack([pattern.e_theta[0], pattern.e_phi[0]])))[..., m]
        coefficients = np.zeros((2, degree + 1, m.size), complex)
        for row, h in enumerate(wigner.HELICITIES):
            for n, d in wigner.normalised_d(degree, m, h, cosine, np.sqrt(1 - cosine**2)):
                coefficients[row, n] = (d * rings[row].T) @ weights
        return cls(currents.frequency, coefficients, currents=currents).trimmed(1e-12).in_its_frame()

    @property
    def degree(self) -> int:
        return self.coefficients.shape[1] - 1

    @cached_property
    def boresight(self) -> Array:
        """P_x and P_y towards +z."""
        return wigner.field_of(self.coefficients, np.zeros(1), np.zeros(1))[:, 0]

    @cached_property
    def is_ideal(self) -> bool:
        """Whether it is an electric dipole along x, which reads the field's component along `pol`."""
        currents = self.currents
        return not (
            currents is None or currents.positions.any() or currents.magnetic.any() or currents.electric[:, 1:].any()
        )

    def strength(self, directions: Array) -> Array:
        """|P| towards unit vectors of the probe's frame, over that at boresight; zero where it is not known."""
        theta, phi, _ = Sphere().coordinates(directions)
        size = ndimage.map_coordinates(self._sizes, np.degrees([theta, phi % (2 * np.pi)]), order=1, mode="nearest")
        return np.where(theta <= self.known_to + 1e-6, size / np.linalg.norm(self.boresight), 0)

    @cached_property
    def _sizes(self) -> Array:
        """|P| at every whole degree."""
        theta, phi = np.radians(np.arange(181)), np.radians(np.arange(361))
        rings = wigner.ring_harmonics(self.coefficients, np.cos(theta), np.sin(theta)).transpose(0, 2, 1)
        field = rings @ np.exp(1j * np.outer(wigner.orders_of(self.coefficients), phi))
        return np.linalg.norm(field, axis=0)

    def trimmed(self, accuracy: float) -> Self:
        """The probe without the degrees that hold less than `accuracy` of the pattern."""
        tails = np.cumsum((np.abs(self.coefficients) ** 2).sum(axis=(0, 2))[::-1])[::-1]
        return self.at_degree(max(1, int((tails > accuracy**2 * tails[0]).sum()) - 1))

    def at_degree(self, degree: int) -> Self:
        """The probe with its harmonics cut off at `degree`, or padded with zeros up to it."""
        extra = max(0, degree - self.degree)
        padded = np.pad(self.coefficients, ((0, 0), (0, extra), (extra, extra)))
        middle = self.degree + extra
        return replace(self, coefficients=padded[:, : degree + 1, middle - degree : middle + degree + 1])

    def in_its_frame(self) -> Self:
        """The probe scaled to P_x(+z) = 1, once it is clear that it looks along +z and is polarised along x."""
        along_x, along_y = self.boresight
        sizes = self._sizes[: int(np.degrees(self.known_to)) + 1]
        level = np.hypot(abs(along_x), abs(along_y)) / max(sizes.max(initial=0), 1e-300)
        if level < _LEAST_BORESIGHT:
            raise InputError(
                f"The probe is blind along its own +z axis ({float(amplitude_db(level)):.0f} dB below its peak), which has "
                "to be its boresight. Turn the pattern so that it looks along +z: nfff convert --rotate does that."
            )
        probe = self
        warnings = list(self.warnings)
        if level < _WEAK_BORESIGHT:
            warnings.append(
                f"The probe's pattern is {-float(amplitude_db(level)):.0f} dB stronger at theta "
                f"{sizes.max(axis=1).argmax()} deg than along +z, its stated boresight. Check its frame."
            )
        # The Stokes parameters Q + jU, whose length is the linearly polarised power and whose angle is twice the tilt.
        linear = abs(along_x) ** 2 - abs(along_y) ** 2 + 2j * (along_x * along_y.conj()).real
        tilt = np.degrees(np.angle(linear)) / 2
        if abs(linear) > _LINEAR_SHARE * (abs(along_x) ** 2 + abs(along_y) ** 2) and abs(tilt) > _TILTED_DEG:
            turned = abs(tilt) > _CROSSED_DEG
            warnings.append(
                f"The probe is cross-polarised to its stated frame: its field lies {abs(tilt):.0f} deg from x. "
                + ("It was turned so that its y axis lies along pol. " if turned else "It was used as it is. ")
                + "A probe has to look along +z and be polarised along +x; nfff convert --rotate turns a pattern."
            )
            probe = self._turned() if turned else self
        return replace(probe, coefficients=probe.coefficients / probe.boresight[0], warnings=tuple(warnings))

    @cached_property
    def dipoles(self) -> Antenna:
        """Dipoles p and m such that the reading is the sum of p . E - m . H."""
        currents = self.currents or self._fitted_dipoles()
        along_x = complex(currents.far_field(theta=0, phi=0).e_theta.item())
        scale = -1j * wavenumber_of(self.frequency) * IMPEDANCE / (4 * np.pi) / along_x
        return replace(currents, electric=scale * currents.electric, magnetic=scale * currents.magnetic)

    def _turned(self) -> Self:
        """The probe after a quarter turn about z, which takes its y axis to x."""
        currents = self.currents and self.currents.turned(_QUARTER_TURN)
        return replace(self, coefficients=wigner.rotated(self.coefficients, _QUARTER_TURN[None])[0], currents=currents)

    def _fitted_dipoles(self) -> Antenna:
        """Dipoles of all six kinds on a small sphere, with more freedom than the pattern has."""
        degree = self.trimmed(1e-6).degree + 1
        positions = spread_directions(degree * (degree + 2) // 2) * degree / 3
        outward = spread_directions(3 * (degree + 6) ** 2)
        theta, phi, _ = Sphere().coordinates(outward)
        units = Sphere().frame(theta, phi)[:, :2].transpose(1, 0, 2)
        kinds = np.concatenate([units, np.cross(outward, units)], axis=-1)
        phasors = np.exp(1j * outward @ positions.T)
        matrix = (phasors[None, :, :, None] * kinds[:, :, None]).reshape(2 * len(outward), -1)
        pattern = wigner.field_of(self.coefficients, theta, phi).ravel()
        moments = linalg.lstsq(matrix, pattern, cond=1e-7)[0].reshape(-1, 6)
        positions = positions / wavenumber_of(self.frequency)
        return Antenna(self.frequency, positions, moments[:, :3] / IMPEDANCE, moments[:, 3:])


@dataclass(frozen=True, eq=False)
class ProbeModel:
    """A probe at any frequency that it is known for."""

    label: str
    build: Callable[[float], Probe]
    _built: dict[float, Probe] = field(default_factory=dict, repr=False)

    def at(self, frequency: float) -> Probe:
        """The probe at a `frequency` in hertz, which is built once."""
        if frequency not in self._built:
            try:
                self._built[frequency] = self.build(frequency)
            except InputError as error:
                raise InputError(f"Probe {self.label}: {error}") from None
        return self._built[frequency]
