"""Single rows and columns of the matrix of equivalent sources, for a solver that needs only some of each."""

import numpy as np
from scipy import sparse

from nfff_core.fields.multilevel import kernels
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array
from nfff_core.operators.taking import Taking


class SourceEntries:
    """What each reading takes from each unknown, as `SourceOperator` has it.

    Args:
        positions: (dipoles, 3) in metres.
        moments: real, (6 x dipoles, unknowns): the moments Z0 p and m that each unknown gives those dipoles.
    """

    def __init__(self, positions: Array, moments: sparse.sparray, readings: Readings) -> None:
        self._taking, self.shape = Taking(readings), (readings.values.size, moments.shape[1])
        self._latest: tuple[Array, ...] | None = None
        """The rows that were last asked for, with their probes as the compiled loop takes them."""
        listed = sparse.coo_array(moments)
        vectors = 2 * len(positions)
        keys, term = np.unique(listed.col.astype(np.int64) * vectors + listed.row // 3, return_inverse=True)
        self._unknown, vector = np.divmod(keys, vectors)
        self._terms = np.c_[self._taking.wavenumber * positions[vector // 2], np.zeros((keys.size, 3)), vector % 2]
        np.add.at(self._terms, (term, 3 + listed.row % 3), listed.data)

    @property
    def places(self) -> Array:
        """The middle of each unknown's dipoles, (unknowns, 3) in metres."""
        sums = np.stack([np.bincount(self._unknown, one) for one in self._terms[:, :3].T], axis=1)
        return sums / np.bincount(self._unknown)[:, None] / self._taking.wavenumber

    def block(self, rows: Array, columns: Array) -> Array:
        """The entries (rows, columns) in Fortran's order. The `columns` have to be in rising order."""
        terms = self._terms[own := np.isin(self._unknown, columns, kind="table")]
        starts = np.r_[np.searchsorted(self._unknown[own], columns), len(terms)]
        if self._latest is None or not np.array_equal(self._latest[0], rows):
            places, weights = self._taking.dipoles(rows)
            both = np.stack([weights[:, :, 0] + weights[:, :, 1], weights[:, :, 0] - weights[:, :, 1]], axis=2)
            self._latest = rows, *(np.ascontiguousarray(np.moveaxis(one, 0, -1)) for one in (places, both.view(float)))
        matrix, (_, places, weights) = np.empty((columns.size, rows.size), complex), self._latest
        kernels.in_parts(
            kernels.entries, columns.size, len(terms) * places.size, starts, terms, places, weights, matrix
        )
        return matrix.T
