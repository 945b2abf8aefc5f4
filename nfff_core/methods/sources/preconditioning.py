"""A preconditioner for large shapes with probes close all round.

Sharp features, such as an element at the rim, need currents that radiate weakly, and an iteration finds those last. They are
local, so in each small patch of the shape they are scaled up until they show as strongly as the others (an additive Schwarz
method). Waves that run along the shape then add up from patch to patch. The far field shows those at little cost, and a
polynomial in its Gram matrix scales them down again. All this changes what the fit expects, which does no harm where the
samples leave nothing open.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev
from scipy import linalg
from scipy.spatial import KDTree

from nfff_core.fields.expansions.radiation import Radiation
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array, Progress, random_phases, wavenumber_of
from nfff_core.operators.bases import Basis
from nfff_core.operators.entries import SourceEntries

_SIDE, _OVERLAP = 2.0, 0.4
"""A patch's side and overlap in wavelengths. On a plate of random dipoles, 48 steps gained 8 dB without overlap and 14 dB with it."""
_WEAKEST = 2e-3
"""The power, over a patch's strongest field, below which none is scaled up further."""
_ROWS_A_PATCH = 3500
"""About this many readings are sampled for each patch. A third as many lost 3 to 5 dB."""
_DEGREE, _EVEN_FROM = 4, 0.04
"""The polynomial evens out the far-field powers down to this share of the largest. That gained another 9 dB in 32 steps."""
_FAR_FIELD_ACCURACY = 1e-2
"""The relative accuracy of the far field whose Gram matrix the polynomial takes."""
_MOST_IN_A_PATCH, _MOST_ENTRIES = 1500, 2e8
"""The most unknowns in one patch, and the most entries in all factors, which is 1.6 GB. A finer mesh is left as it is."""


@dataclass(frozen=True, eq=False)
class Patches:
    """A map from `count` unknowns to a basis's `coefficients`. Each patch adds its factor times its unknowns to its `members`."""

    members: list[Array]
    factors: list[Array]
    coefficients: int

    @classmethod
    def of(cls, entries: SourceEntries, readings: Readings, sqrt_weights: Array, progress: Progress) -> Self | None:
        """The patches for the weighted matrix of those `entries`; None if they would be too large."""
        places, side = entries.places / readings.wavelength, _SIDE
        low, high = places.min(axis=0), places.max(axis=0)
        counts = np.maximum(1, np.rint((high - low) / side))
        sides = np.maximum((high - low) / counts, 1e-3)
        centres = low + sides * (np.unique(np.minimum((places - low) // sides, counts - 1), axis=0) + 0.5)
        scales = sides / 2 + _OVERLAP
        neighbourhoods = KDTree(places / scales).query_ball_point(centres / scales, 1, p=np.inf, return_sorted=True)
        members = [np.array(indices) for indices in neighbourhoods]
        rng = np.random.default_rng(0)
        if max(map(len, members)) > _MOST_IN_A_PATCH or sum(len(indices) ** 2 for indices in members) > _MOST_ENTRIES:
            return None
        samples = readings.points[readings.point_of] / readings.wavelength
        factors = []
        for index, (centre, columns) in enumerate(zip(centres, members)):
            progress(index / len(centres), "preconditioning")
            # Readings are drawn by how much of the patch's power they take, and weighted to make up for that.
            chance = sqrt_weights**2 / (((samples - centre) ** 2).sum(axis=1) + side**2)
            chance = np.minimum(1, _ROWS_A_PATCH * chance / chance.sum())
            rows = np.flatnonzero(rng.random(chance.size) < chance)
            factors.append(_whitening(entries.block(rows, columns) * (sqrt_weights / np.sqrt(chance))[rows, None]))
        return cls(members, factors, entries.shape[1])

    @property
    def count(self) -> int:
        return sum(map(len, self.members))

    def forward(self, unknowns: Array) -> Array:
        coefficients, start = np.zeros(self.coefficients, complex), 0
        for columns, factor in zip(self.members, self.factors):
            coefficients[columns] += factor @ unknowns[start : start + columns.size].astype(np.complex64)
            start += columns.size
        return coefficients

    def adjoint(self, coefficients: Array) -> Array:
        conjugate = coefficients.conj().astype(np.complex64)
        by_patch = [conjugate[columns] @ factor for columns, factor in zip(self.members, self.factors)]
        return np.concatenate(by_patch).conj().astype(complex)


@dataclass(frozen=True, eq=False)
class Preconditioner:
    """A prior: `size` times the `patches` after a polynomial in `gram`, which is Hermitian with eigenvalues from 0 to 1."""

    patches: Patches
    gram: Callable[[Array], Array]
    size: float = 1.0

    @classmethod
    def of(cls, basis: Basis, readings: Readings, sqrt_weights: Array, progress: Progress) -> Self | None:
        """The preconditioner of a `basis`, for `readings` with those `sqrt_weights`; None if the basis has no patches."""
        if (moments := basis.moments) is None:
            return None
        patches = Patches.of(SourceEntries(basis.positions, moments, readings), readings, sqrt_weights, progress)
        if patches is None:
            return None
        radiation = Radiation(basis.positions, wavenumber_of(readings.frequency), _FAR_FIELD_ACCURACY)
        to_waves = radiation.to(radiation.waves())

        def radiated(x: Array) -> Array:
            moments = to_waves.adjoint(to_waves.forward(basis.forward(patches.forward(x))))
            return patches.adjoint(basis.adjoint(moments[..., None]).ravel())

        largest = _largest_eigenvalue(radiated, patches.count)
        return cls(patches, lambda x: radiated(x) / largest)

    @property
    def count(self) -> int:
        return self.patches.count

    def scaled(self, size: float) -> Self:
        return replace(self, size=size)

    def forward(self, unknowns: Array) -> Array:
        return self.patches.forward(self._evened(unknowns))

    def adjoint(self, coefficients: Array) -> Array:
        return self._evened(self.patches.adjoint(coefficients))

    def _evened(self, x: Array) -> Array:
        """About (gram + _EVEN_FROM)^(-1/2) x, by Chebyshev's recurrence."""
        nodes = chebyshev.chebpts1(_DEGREE + 1)
        series = chebyshev.chebfit(nodes, ((nodes + 1) / 2 + _EVEN_FROM) ** -0.5, _DEGREE)
        previous, current = x, 2 * self.gram(x) - x
        total = series[0] * previous + series[1] * current
        for factor in series[2:]:
            previous, current = current, 2 * (2 * self.gram(current) - current) - previous
            total += factor * current
        return self.size * total


def _largest_eigenvalue(gram: Callable[[Array], Array], count: int) -> float:
    """A little more than the largest eigenvalue of a `gram` matrix with `count` rows. Twelve steps come within a tenth of it."""
    vector = random_phases(np.random.default_rng(0), count)
    for _ in range(12):
        vector = gram(vector / np.linalg.norm(vector))
    return 1.15 * float(np.linalg.norm(vector))


def _whitening(block: Array) -> Array:
    """S for which `block` @ S has all its strong singular values alike. S is about 1 for the strongest field."""
    block = (block / np.abs(block).max()).astype(np.complex64)
    gram = block.conj().T @ block
    gram /= _largest_eigenvalue(lambda x: gram @ x.astype(np.complex64), len(gram))
    gram[np.diag_indices_from(gram)] += _WEAKEST
    inverse_factor, _ = linalg.lapack.ctrtri(linalg.cholesky(gram, check_finite=False))
    return inverse_factor
