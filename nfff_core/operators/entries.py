"""Single rows and columns of the matrix of equivalent sources, for a solver that needs only some of each."""

import numpy as np
from scipy import sparse

from nfff_core.fields.multilevel import kernels
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array
from nfff_core.operators.reception import Reception


class SourceEntries:
    """The entries of `SourceOperator`'s matrix: A[i, u] is the reading i of the dipoles that the unknown u drives.

    Args:
        positions: (dipoles, 3) in metres.
        moments: real, (6 x dipoles, unknowns): the moments Z0 p and m that each unknown gives those dipoles.
    """

    def __init__(self, positions: Array, moments: sparse.sparray, readings: Readings) -> None:
        self._reception = Reception(readings)
        self.shape = (readings.values.size, moments.shape[1])
        self._latest: tuple[Array, Array] | None = None
        """The rows that were last asked for, with their probes as the compiled loop takes them."""
        self._positions = positions
        triplets = sparse.coo_array(moments)
        # A term is a pair of a dipole and an unknown that drives it, with the six moments. Terms are sorted by dipole.
        keys, term = np.unique((triplets.row // 6).astype(np.int64) * self.shape[1] + triplets.col, return_inverse=True)
        self._dipole, self._unknown = np.divmod(keys, self.shape[1])
        self._moments = np.zeros((keys.size, 6))
        np.add.at(self._moments, (term, triplets.row % 6), triplets.data)

    @property
    def places(self) -> Array:
        """The middle of each unknown's dipoles, (unknowns, 3) in metres."""
        sums = np.stack([np.bincount(self._unknown, axis) for axis in self._positions[self._dipole].T], axis=1)
        return sums / np.bincount(self._unknown)[:, None]

    @property
    def column_order(self) -> Array:
        """The columns, sorted by each unknown's first dipole. Those of a block share the work for the dipoles that they have
        in common.
        """
        first_dipole = np.full(self.shape[1], len(self._positions))
        np.minimum.at(first_dipole, self._unknown, self._dipole)
        return np.argsort(first_dipole, kind="stable")

    def block(self, rows: Array, columns: Array) -> Array:
        """The entries (rows, columns) in Fortran's order. No column may be asked for twice."""
        column_of = np.full(self.shape[1], -1)
        column_of[columns] = np.arange(columns.size)
        terms = np.flatnonzero(column_of[self._unknown] >= 0)
        dipoles, starts = np.unique(self._dipole[terms], return_index=True)
        if self._latest is None or not np.array_equal(self._latest[0], rows):
            self._latest = rows, self._probes(rows)
        probes = self._latest[1]
        matrix = np.zeros((columns.size, rows.size), complex)
        sources = self._reception.wavenumber * self._positions[dipoles]
        work = dipoles.size * probes.size / 2
        of_terms = np.r_[starts, terms.size], column_of[self._unknown[terms]], self._moments[terms]
        kernels.in_parts(kernels.entries, len(probes), work, probes, sources, *of_terms, matrix)
        return matrix.T

    def _probes(self, rows: Array) -> Array:
        """The positions and weights of the probes' dipoles for those `rows`, in the tiles that `kernels.entries` takes."""
        places, weights = self._reception.dipoles(rows)
        plus, minus = weights[:, :, 0], weights[:, :, 1]
        # Each dipole has 15 real numbers: 3 for its place, and 6 each for the sum and the difference of its helicities.
        numbers = np.concatenate([places, (plus + minus).view(float), (plus - minus).view(float)], axis=-1)
        padded = np.pad(numbers, ((0, -rows.size % kernels.TILE), (0, 0), (0, 0)))
        tiles = np.moveaxis(padded.reshape(-1, kernels.TILE, *numbers.shape[1:]), 1, -1)
        return np.ascontiguousarray(tiles).reshape(*tiles.shape[:2], 15 * kernels.TILE)
