"""The fields of many dipoles, and the spherical waves that they radiate.

A non-uniform FFT of the third type gives their far field, and Gauss's rule its modes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from ducc0.nufft.experimental import plan3

from nfff_core.fields.dipoles import Antenna, by_helicity, moments_of
from nfff_core.fields.expansions.spherical import SphericalWaves
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import IMPEDANCE, Array, wavenumber_of
from nfff_core.model.limits import require_memory
from nfff_core.numerics.harmonics import SpinModes
from nfff_core.numerics.threads import Plans

WAVES_ACCURACY = 1e-8
"""An accuracy far below any fit's, so that turning sources into spherical waves adds nothing to its error."""
_FEW_SETS = 3
"""Up to this many sets of moments take an FFT each. For more, a direct sum is cheaper for any antenna that is solved directly."""
_PHASES_AT_ONCE = 500_000
"""The exponentials that the direct sum holds at a time, which take 8 MB."""


@dataclass(frozen=True, eq=False)
class Radiation:
    """Dipoles at `positions` (n, 3) in metres, and the spherical waves that hold their field to a relative `accuracy`."""

    positions: Array
    wavenumber: float
    accuracy: float

    @cached_property
    def centre(self) -> Array:
        return (self.positions.min(axis=0) + self.positions.max(axis=0)) / 2

    @cached_property
    def radius(self) -> float:
        return float(np.linalg.norm(self.positions - self.centre, axis=1).max())

    @cached_property
    def degree(self) -> int:
        """The highest degree that the dipoles radiate, by the excess-bandwidth formula of Song and Chew."""
        size = self.wavenumber * self.radius
        return int(size + 1.8 * (-np.log10(self.accuracy)) ** (2 / 3) * np.cbrt(size)) + 3

    @property
    def cells(self) -> float:
        """The approximate number of cells in the grid of the non-uniform FFT."""
        return float(np.prod(2 * (0.7 * self.wavenumber * np.ptp(self.positions, axis=0) + 16)))

    def waves(self, modes: int | None = None, reference: float | None = None) -> SphericalWaves:
        """The waves about the dipoles' centre, up to the degree `modes` if that is lower than `degree`."""
        degree = min(modes or self.degree, self.degree)
        distance = reference or 2 * (degree + 1) / self.wavenumber
        return SphericalWaves(Sphere(tuple(self.centre.tolist())), self.wavenumber, distance, degree, degree)

    def to(self, waves: SphericalWaves) -> "WaveProjection":
        """The linear map from the dipoles' moments to the coefficients of `waves`."""
        advice = "Check the frequency and the length unit."
        require_memory(40 * self.cells + 1000.0 * self.degree**2, "This shape", self.cells, "cubic cells", advice)
        return WaveProjection(self, waves)


class WaveProjection:
    """The linear map from moments (dipoles, 6), which are Z0 p and m, to coefficients (2, modes), with its adjoint."""

    def __init__(self, radiation: Radiation, waves: SphericalWaves) -> None:
        # Gauss's grid has rings enough to integrate the dipoles' far field against the highest mode exactly.
        rings = (radiation.degree + waves.modes) // 2 + 1
        k = radiation.wavenumber
        cosine, weights = np.polynomial.legendre.leggauss(rings)
        theta = np.repeat(np.arccos(cosine), 2 * rings)
        phi = np.tile(np.arange(2 * rings) * np.pi / rings, rings)
        frame = Sphere().frame(theta, phi)
        weighted_tangents = frame[:, :2] * np.repeat(weights * np.pi / rings, 2 * rings)[:, None, None]
        # (directions, 2, 6): takes the sums of the six moments to E_theta and E_phi, times the quadrature's weights.
        self._mix = np.concatenate([weighted_tangents, np.cross(frame[:, 2:], weighted_tangents)], axis=-1)
        self._harmonics = SpinModes(waves.harmonics, 1, theta, phi, radiation.accuracy / 3)
        self._scales = -1j * k / (4 * np.pi) / waves.to_far_field[:, waves.order]
        self._options = options = {
            "coord_in": radiation.positions - radiation.centre,
            "coord_out": np.ascontiguousarray(k * frame[:, 2]),
        }
        self._plans = Plans(
            lambda threads: plan3(**options, epsilon=max(radiation.accuracy, 1e-12), nthreads=threads),
            len(frame) + len(radiation.positions),
        )

    def forward(self, moments: Array) -> Array:
        with self._plans.borrow() as plan:
            sums = [plan.exec(forward=False, points_in=component) for component in np.ascontiguousarray(moments.T)]
        return self._scales * self._harmonics.adjoint(np.einsum("nca,an->cn", self._mix, sums))

    def forward_each(self, sets: Array) -> Array:
        """`forward` for several `sets` of moments (sets, dipoles, 6)."""
        if len(sets) <= _FEW_SETS:
            return np.array([self.forward(moments) for moments in sets])
        positions, wave_vectors = self._options["coord_in"], self._options["coord_out"]
        moments = sets.transpose(1, 2, 0).reshape(len(positions), -1)
        blocks = np.array_split(wave_vectors, 1 + len(wave_vectors) * len(positions) // _PHASES_AT_ONCE)
        sums = np.concatenate([np.exp(1j * (block @ positions.T)) @ moments for block in blocks])
        fields = np.ascontiguousarray((self._mix @ sums.reshape(len(wave_vectors), 6, -1)).T)
        return np.array([self._scales * self._harmonics.adjoint(field) for field in fields])

    def adjoint(self, coefficients: Array) -> Array:
        field = self._harmonics.forward(self._scales.conj() * coefficients)
        sums = np.ascontiguousarray(np.einsum("nca,cn->an", self._mix, field))
        with self._plans.borrow() as plan:
            return np.stack([plan.exec_adjoint(forward=False, points_in=component) for component in sums], axis=1)


def waves_of(dipoles: Antenna, modes: int | None = None) -> tuple[SphericalWaves, Array]:
    """The spherical waves about the dipoles' middle that hold their field to about -150 dB."""
    radiation = Radiation(dipoles.positions, wavenumber_of(dipoles.frequency), WAVES_ACCURACY)
    waves = radiation.waves(modes)
    return waves, radiation.to(waves).forward(moments_of(dipoles))


def fields_of(dipoles: Antenna, points: Array, accuracy: float) -> tuple[Array, Array]:
    """E and H (points, 3): by the compiled sums, or by spherical waves at many distant points."""
    # Imported here for the start-up time: it loads Numba, which most runs never need.
    from nfff_core.fields.multilevel.sums import DIRECT_PAIRS, point_sum

    k = wavenumber_of(dipoles.frequency)
    radiation = Radiation(dipoles.positions, k, WAVES_ACCURACY)
    nearest_kr = k * np.linalg.norm(points - radiation.centre, axis=1).min()
    if len(points) * len(dipoles.positions) > DIRECT_PAIRS and nearest_kr > radiation.degree:
        waves, coefficients = waves_of(dipoles)
        e, h = waves.near_fields(coefficients, points).vectors
        return e, h
    field = k**2 * point_sum(k * points, k * dipoles.positions, accuracy).apply(by_helicity(moments_of(dipoles)))
    # E is the sum of the two helicities' fields, and H follows from their difference.
    return field[:, 0] + field[:, 1], -1j * (field[:, 0] - field[:, 1]) / IMPEDANCE
