"""The data of a retrieval, and how far a field is from it.

A group of readings b shares one unknown phase; a magnitude is a group of one. With complex noise of variance v, the
likelihood of a field y is exp(-|y|^2 / v) I0(2 |b^H y| / v), which for a magnitude is Rice's. It holds the bias that
noise adds to weak readings.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse, special

from nfff_core.model.basics import Array


@dataclass(frozen=True, eq=False)
class Magnitudes:
    """Each array has a row for each reading."""

    values: Array
    group: Array
    sheet: Array
    """The surface that it lies on, from 0."""
    fitted: Array
    """False for those that only test the result."""

    def rows(self, keep: Array) -> Self:
        return type(self)(self.values[keep], self.group[keep], self.sheet[keep], self.fitted[keep])

    @cached_property
    def whole(self) -> Self:
        """With none held out."""
        return type(self)(self.values, self.group, self.sheet, np.ones(self.values.size, bool))

    @cached_property
    def sums(self) -> sparse.csr_array:
        """From the readings to their groups, without those that are held out."""
        return sparse.csr_array((self.fitted.astype(np.float32), (self._index, np.arange(self.values.size))))

    @cached_property
    def power(self) -> float:
        return float(np.sum(np.abs(self.values[self.fitted]) ** 2))

    def nearest(self, fields: Array) -> Array:
        """For each column of `fields`, the closest one that has the data. Held-out rows stay as they are."""
        values = self._single[:, None]
        if self._all_alone:
            return np.where(self.fitted[:, None], fields * (np.abs(values) / (np.abs(fields) + 1e-30)), fields)
        overlap = self.sums @ (values.conj() * fields)
        return np.where(self.fitted[:, None], values * (overlap / (np.abs(overlap) + 1e-30))[self._index], fields)

    def cost(self, field: Array, noise: Array | None) -> tuple[float, Array]:
        """The negative log-likelihood times the variance, and its gradient. `noise` is each sheet's variance.

        Without that it is the squared distance to the nearest field that has the data.
        """
        if noise is None:
            misfit = field - self.nearest(field[:, None])[:, 0]
            return float(np.sum(np.abs(misfit) ** 2, dtype=float)), misfit
        overlap = self.sums @ (self.values.conj() * field)
        variance, size = noise[self._sheet_of_group], np.abs(overlap) + 1e-300
        z, target = 2 * size / variance, self.values * (overlap / size)[self._index]
        # For strong readings, two terms of their series stand for the Bessel functions.
        scaled, shares, weak = (1 + 1 / (8 * z + 1)) / np.sqrt(2 * np.pi * z), 1 - 1 / (2 * z + 1e-30), z < 1000
        scaled[weak] = special.i0e(z[weak])
        shares[weak] = special.i1e(z[weak]) / scaled[weak]
        cost = np.sum(np.abs((field - target)[self.fitted]) ** 2) - variance @ np.log(scaled)
        return float(cost), self.fitted * (field - shares[self._index] * target)

    def expected(self, field: Array, noise: Array) -> Array:
        """The mean of the complex readings, given their data and the field. Held-out ones count too."""
        return field - self.whole.cost(field, noise)[1]

    def noise(self, field: Array) -> Array:
        """Each sheet's variance, by expectation and maximisation."""
        counts = np.maximum(np.bincount(self.sheet, self.fitted), 1)
        least = 1e-9 * self.power / counts.sum()
        noise = np.maximum(2 * np.bincount(self.sheet, np.abs(self.cost(field, None)[1]) ** 2) / counts, least)
        for _ in range(8):
            mean = field - self.cost(field, noise)[1]
            squares = np.abs(field - mean) ** 2 + np.abs(self.values) ** 2 - np.abs(mean) ** 2
            noise = np.maximum(np.bincount(self.sheet, self.fitted * squares) / counts, least)
        return noise

    def held_out(self, field: Array) -> float:
        """The misfit of the held-out magnitudes, over the mean power of all."""
        misses = (np.abs(field) - np.abs(self.values))[~self.fitted]
        return float(np.mean(misses**2) / np.mean(np.abs(self.values) ** 2)) if misses.size else np.nan

    @cached_property
    def _index(self) -> Array:
        return np.unique(self.group, return_inverse=True)[1]

    @cached_property
    def _all_alone(self) -> bool:
        return bool(self._index.max() + 1 == self._index.size)

    @cached_property
    def _single(self) -> Array:
        return self.values.astype(np.complex64)

    @cached_property
    def _sheet_of_group(self) -> Array:
        return self.sheet[np.unique(self._index, return_index=True)[1]]
