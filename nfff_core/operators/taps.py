"""What the probes of a scan have in common, so that a few fast sums serve all of its readings.

Turned into the surface's frame at its sample, each probe is one row of harmonics. Those rows span a small space: two
dimensions where two channels keep their orientation, and more the further the probe is rolled and tilted. One sum is
needed for each dimension, and a reading is a weighted mix of them.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import distinct_rows
from nfff_core.model.basics import Array
from nfff_core.numerics import wigner
from nfff_core.numerics.separated import Block

_PIECE = 2000


@dataclass(frozen=True)
class Tap:
    """A fast sum, and how much of its outputs at a reading's point goes into that reading."""

    block: Block
    weights: Array
    """(outputs, readings)"""
    strength: float = 1.0
    """Its share of a typical reading. A weak tap needs less accuracy."""
    tangential: bool = True
    """Whether a mode has the same shape along the surface as in the tangential field."""


@dataclass(frozen=True)
class Factor:
    """Some of the harmonics as a product: reading i has the sum of weights[b, i] basis[b]."""

    basis: Array
    weights: Array
    strengths: Array


class Orientations:
    """The distinct pairs of probe and orientation. `frames` (readings, 3, 3) has the local axes as its rows."""

    def __init__(self, readings: Readings, frames: Array, accuracy: float) -> None:
        self.degree = max(probe.trimmed(accuracy / 10).degree for probe in readings.probes)
        probes = list(dict.fromkeys(readings.probes))
        self._patterns = [wigner.mirrored(probe.at_degree(self.degree).coefficients) for probe in probes]
        kind = np.array([probes.index(probe) for probe in readings.probes])[readings.channel]
        turns = np.einsum("nia,nja->nij", frames, readings.probe_axes)
        first, self._row_of = distinct_rows(np.c_[turns[..., 0], turns[..., 2], kind], accuracy / (3 * self.degree))
        self._turns, self._kind, self._accuracy = turns[first], kind[first], accuracy

    def factor(self, parts: list[slice]) -> list[Factor]:
        """For each part of the orders m, a basis (rank, 2, N + 1, orders) of the receiving patterns G(k) = P(-k)."""
        count, triangles = len(self._turns), [np.empty((0, self._patterns[0][..., part].size)) for part in parts]
        for rows in self._pieces():
            for index, part in enumerate(parts):
                stacked = np.vstack([triangles[index], rows[..., part].reshape(len(rows), -1)])
                triangles[index] = linalg.qr(stacked, mode="r")[0][: stacked.shape[1]]
        decompositions = [linalg.svd(triangle, full_matrices=False)[1:] for triangle in triangles]
        whole = np.sqrt(sum(np.sum(sizes**2) for sizes, _ in decompositions))
        kept = [(sizes[sizes > self._accuracy * whole / 4], vectors) for sizes, vectors in decompositions]
        weights: list[list[Array]] = [[] for _ in parts]
        for rows in self._pieces():
            for found, part, (sizes, vectors) in zip(weights, parts, kept):
                found.append(rows[..., part].reshape(len(rows), -1) @ vectors[: sizes.size].conj().T)
        factors = []
        for found, part, (sizes, vectors) in zip(weights, parts, kept):
            typical = sizes[:, None] / np.sqrt(count)
            basis = (typical * vectors[: sizes.size]).reshape(sizes.size, *self._patterns[0][..., part].shape)
            factors.append(Factor(basis, (np.vstack(found).T / typical)[:, self._row_of], sizes / whole))
        return factors

    def _pieces(self) -> Iterator[Array]:
        for start in range(0, len(self._turns), _PIECE):
            turns, kinds = self._turns[start : start + _PIECE], self._kind[start : start + _PIECE]
            rows = np.empty((len(turns), *self._patterns[0].shape), complex)
            for kind in np.unique(kinds):
                rows[kinds == kind] = wigner.rotated(self._patterns[kind], turns[kinds == kind])
            yield rows


def loosened(accuracy: float, strength: float) -> float:
    """The accuracy that a tap needs for its error to be `accuracy` of a reading."""
    return min(max(accuracy, accuracy / (3 * strength)), max(accuracy, 0.03))
