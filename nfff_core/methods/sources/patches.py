"""A preconditioner for large shapes with probes close all round.

Sharp features, such as an element at the rim, need currents that radiate weakly, and an iteration finds those last. They are
local, so in each small patch of the shape they can be scaled up until they show as strongly as the others (an additive Schwarz
method). That also changes what the fit expects, which does no harm where the samples leave nothing open.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import linalg
from scipy.spatial import KDTree

from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array, Progress
from nfff_core.operators.entries import SourceEntries

_SIDE, _OVERLAP = 2.0, 0.4
"""In wavelengths. Without the overlap, 48 steps gained 8 dB on a plate of random dipoles; with it, 14 dB."""
_WEAKEST = 2e-3
"""The power, over a patch's strongest field, below which none is scaled up further."""
_ROWS = 1200
"""Readings that stand for all in each patch. It radiates some 150 fields above that power."""
_MOST_IN_A_PATCH, _MOST_ENTRIES = 1500, 2e8
"""Unknowns in one patch, and 1.6 GB for all. A mesh that is finer than this is left as it is."""


@dataclass(frozen=True, eq=False)
class Patches:
    """A prior with `count` unknowns: each patch's `members` of the basis are its `factors` times its own, times `size`."""

    members: list[Array]
    factors: list[Array]
    coefficients: int
    size: float = 1.0

    @classmethod
    def of(cls, entries: SourceEntries, readings: Readings, roots: Array, progress: Progress) -> Self | None:
        """For the weighted matrix of those `entries`; None if the patches would be too large."""
        places, side = entries.places / readings.wavelength, _SIDE
        low, high = places.min(axis=0), places.max(axis=0)
        counts = np.maximum(1, np.rint((high - low) / side))
        sides = np.maximum((high - low) / counts, 1e-3)
        centres = low + sides * (np.unique(np.minimum((places - low) // sides, counts - 1), axis=0) + 0.5)
        scales = sides / 2 + _OVERLAP
        found = KDTree(places / scales).query_ball_point(centres / scales, 1, p=np.inf, return_sorted=True)
        members, rng = [np.array(one) for one in found], np.random.default_rng(0)
        if max(map(len, members)) > _MOST_IN_A_PATCH or sum(len(one) ** 2 for one in members) > _MOST_ENTRIES:
            return None
        samples, factors = readings.points[readings.point_of] / readings.wavelength, []
        for index, (centre, own) in enumerate(zip(centres, members)):
            progress(index / len(centres), "preconditioning")
            # Readings are drawn by how much of the patch's power they take, and weighted to make up for that.
            chance = roots**2 / (((samples - centre) ** 2).sum(axis=1) + side**2)
            chance = np.minimum(1, _ROWS * chance / chance.sum())
            rows = np.flatnonzero(rng.random(chance.size) < chance)
            factors.append(_whitening(entries.block(rows, own) * (roots / np.sqrt(chance))[rows, None]))
        return cls(members, factors, entries.shape[1])

    @property
    def count(self) -> int:
        return sum(map(len, self.members))

    def scaled(self, size: float) -> Self:
        return replace(self, size=size)

    def forward(self, unknowns: Array) -> Array:
        coefficients, start = np.zeros(self.coefficients, complex), 0
        for own, factor in zip(self.members, self.factors):
            coefficients[own] += factor @ unknowns[start : start + own.size].astype(np.complex64)
            start += own.size
        return self.size * coefficients

    def adjoint(self, coefficients: Array) -> Array:
        conjugate = (self.size * coefficients).conj().astype(np.complex64)
        return np.concatenate([conjugate[own] @ factor for own, factor in zip(self.members, self.factors)]).conj() + 0j


def _whitening(block: Array) -> Array:
    """S for which `block` @ S has all its strong singular values alike. S is about 1 for the strongest field."""
    block = (block / np.abs(block).max()).astype(np.complex64)
    gram, strongest = block.conj().T @ block, np.ones(block.shape[1], np.complex64)
    for _ in range(12):
        strongest = gram @ (strongest / np.linalg.norm(strongest))
    gram = gram / np.linalg.norm(strongest) + np.float32(_WEAKEST) * np.eye(len(gram), dtype=np.float32)
    return linalg.lapack.ctrtri(linalg.cholesky(gram, check_finite=False))[0]
