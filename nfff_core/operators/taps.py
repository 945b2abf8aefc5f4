"""Probe correction by taps: the few fast sums that serve all readings of a scan, however its probes are turned.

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

_BLOCK = 2000
"""The orientations that are rotated at a time, which bounds the memory."""
_LOOSEST = 0.03
"""The loosest relative accuracy of a tap, however weak it is. The transforms get no faster past it."""


@dataclass(frozen=True)
class Tap:
    """A fast sum, and how much of its outputs at a reading's point goes into that reading."""

    block: Block
    weights: Array
    """The weight of each output in each reading: (outputs, readings)."""
    strength: float = 1.0
    """The tap's share of a typical reading. A weak tap needs less accuracy."""
    tangential: bool = True
    """Whether a mode has the same shape along the surface as in the tangential field."""


@dataclass(frozen=True)
class Factor:
    """The probes' harmonics in some orders m, in low-rank form: reading i has the sum over b of weights[b, i] basis[b].

    `strengths` holds each term's share of the norm of all orders.
    """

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
        rotations = np.einsum("nia,nja->nij", frames, readings.probe_axes)
        first, self._row_of = distinct_rows(
            np.c_[rotations[..., 0], rotations[..., 2], kind], accuracy / (3 * self.degree)
        )
        self._rotations, self._kind, self._accuracy = rotations[first], kind[first], accuracy

    def factor(self, order_ranges: list[slice]) -> list[Factor]:
        """For each range of orders m, a basis (rank, 2, N + 1, orders) of the receiving patterns G(k) = P(-k), by an SVD."""
        count = len(self._rotations)
        # The first pass keeps only the triangles of a QR factorisation, which have the singular vectors of all rows.
        triangles = [np.empty((0, self._patterns[0][..., orders].size)) for orders in order_ranges]
        for rows in self._rotated_patterns():
            for index, orders in enumerate(order_ranges):
                stacked = np.vstack([triangles[index], rows[..., orders].reshape(len(rows), -1)])
                triangles[index] = linalg.qr(stacked, mode="r")[0][: stacked.shape[1]]
        decompositions = [linalg.svd(triangle, full_matrices=False)[1:] for triangle in triangles]
        total_norm = np.sqrt(sum(np.sum(sizes**2) for sizes, _ in decompositions))
        retained = [(sizes[sizes > self._accuracy * total_norm / 4], vectors) for sizes, vectors in decompositions]
        # The second pass projects each orientation on the retained vectors.
        weights: list[list[Array]] = [[] for _ in order_ranges]
        for rows in self._rotated_patterns():
            for blocks, orders, (sizes, vectors) in zip(weights, order_ranges, retained):
                blocks.append(rows[..., orders].reshape(len(rows), -1) @ vectors[: sizes.size].conj().T)
        factors = []
        for blocks, orders, (sizes, vectors) in zip(weights, order_ranges, retained):
            typical = sizes[:, None] / np.sqrt(count)
            basis = (typical * vectors[: sizes.size]).reshape(sizes.size, *self._patterns[0][..., orders].shape)
            factors.append(Factor(basis, (np.vstack(blocks).T / typical)[:, self._row_of], sizes / total_norm))
        return factors

    def _rotated_patterns(self) -> Iterator[Array]:
        """The harmonics of each distinct orientation, a block at a time: (orientations, 2, N + 1, 2 N + 1)."""
        for start in range(0, len(self._rotations), _BLOCK):
            rotations, kinds = self._rotations[start : start + _BLOCK], self._kind[start : start + _BLOCK]
            rows = np.empty((len(rotations), *self._patterns[0].shape), complex)
            for kind in np.unique(kinds):
                rows[kinds == kind] = wigner.rotated(self._patterns[kind], rotations[kinds == kind])
            yield rows


def loosened(accuracy: float, strength: float) -> float:
    """The accuracy that a tap needs for its error to be `accuracy` of a reading."""
    return min(max(accuracy, accuracy / (3 * strength)), max(accuracy, _LOOSEST))
