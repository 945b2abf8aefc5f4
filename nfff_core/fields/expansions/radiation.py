"""From dipoles to spherical waves: a non-uniform FFT of the third type gives their far field, and Gauss's rule its modes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from ducc0.nufft.experimental import plan3

from nfff_core.fields.expansions.spherical import SphericalWaves
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array
from nfff_core.model.limits import require_memory
from nfff_core.numerics.harmonics import SpinModes
from nfff_core.numerics.threads import Plans

_FEW_SETS = 3
"""Of moments. For more, the plain sum's exponentials cost less than an FFT for each, for any antenna that is solved directly."""
_PHASES_AT_ONCE = 500_000
"""8 MB."""


@dataclass(frozen=True, eq=False)
class Radiation:
    """A linear map from the moments (dipoles, 6), which are Z0 p and m, to the coefficients of `waves`."""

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
        """The excess-bandwidth formula of Song and Chew."""
        size = self.wavenumber * self.radius
        return int(size + 1.8 * (-np.log10(self.accuracy)) ** (2 / 3) * np.cbrt(size)) + 3

    @property
    def cells(self) -> float:
        """About the size of the FFT."""
        return float(np.prod(2 * (0.7 * self.wavenumber * np.ptp(self.positions, axis=0) + 16)))

    def waves(self, modes: int | None = None, reference: float | None = None) -> SphericalWaves:
        degree = min(modes or self.degree, self.degree)
        distance = reference or 2 * (degree + 1) / self.wavenumber
        return SphericalWaves(Sphere(tuple(self.centre.tolist())), self.wavenumber, distance, degree, degree)

    def to(self, waves: SphericalWaves) -> "ToWaves":
        mend = "Check the frequency and the length unit."
        require_memory(40 * self.cells + 1000.0 * self.degree**2, "This shape", self.cells, "cubic cells", mend)
        return ToWaves(self, waves)


class ToWaves:
    def __init__(self, radiation: Radiation, waves: SphericalWaves) -> None:
        """Gauss's grid has rings enough to integrate the dipoles' far field against the highest mode exactly."""
        rings, k = (radiation.degree + waves.modes) // 2 + 1, radiation.wavenumber
        cosine, weights = np.polynomial.legendre.leggauss(rings)
        theta, phi = np.repeat(np.arccos(cosine), 2 * rings), np.tile(np.arange(2 * rings) * np.pi / rings, rings)
        frame = Sphere().frame(theta, phi)
        units = frame[:, :2] * np.repeat(weights * np.pi / rings, 2 * rings)[:, None, None]
        self._mix = np.concatenate([units, np.cross(frame[:, 2:], units)], axis=-1)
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
        with self._plans.one() as plan:
            sums = [plan.exec(forward=False, points_in=one) for one in np.ascontiguousarray(moments.T)]
        return self._scales * self._harmonics.adjoint(np.einsum("nca,an->cn", self._mix, sums))

    def forward_each(self, sets: Array) -> Array:
        """`forward` for several `sets` of moments (sets, dipoles, 6)."""
        if len(sets) <= _FEW_SETS:
            return np.array([self.forward(moments) for moments in sets])
        places, waves = self._options["coord_in"], self._options["coord_out"]
        moments = sets.transpose(1, 2, 0).reshape(len(places), -1)
        blocks = np.array_split(waves, 1 + len(waves) * len(places) // _PHASES_AT_ONCE)
        sums = np.concatenate([np.exp(1j * (block @ places.T)) @ moments for block in blocks])
        fields = np.ascontiguousarray((self._mix @ sums.reshape(len(waves), 6, -1)).T)
        return np.array([self._scales * self._harmonics.adjoint(field) for field in fields])

    def adjoint(self, coefficients: Array) -> Array:
        field = self._harmonics.forward(self._scales.conj() * coefficients)
        sums = np.ascontiguousarray(np.einsum("nca,cn->an", self._mix, field))
        with self._plans.one() as plan:
            return np.stack([plan.exec_adjoint(forward=False, points_in=one) for one in sums], axis=1)
