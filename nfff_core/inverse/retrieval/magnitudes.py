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

_ASYMPTOTIC = 1000
"""From this argument on, two terms of the asymptotic series stand for the Bessel functions."""
_NOISE_STEPS = 8
"""The steps of expectation and maximisation that estimate the noise."""


@dataclass(frozen=True, eq=False)
class Magnitudes:
    """Readings whose phase is known only within groups. Each array has a row for each reading.

    Attributes:
        values: the weighted complex readings. Those of a group may all be off by one phase.
        group: a number that the readings of one group share.
        surface_index: the scan surface that each reading lies on, counting from 0.
        fitted: False for the held-out readings, which only test the result.
    """

    values: Array
    group: Array
    surface_index: Array
    fitted: Array

    def rows(self, keep: Array) -> Self:
        """The readings that `keep` selects."""
        return type(self)(self.values[keep], self.group[keep], self.surface_index[keep], self.fitted[keep])

    @cached_property
    def without_holdout(self) -> Self:
        """The same readings, with none of them held out."""
        return type(self)(self.values, self.group, self.surface_index, np.ones(self.values.size, bool))

    @cached_property
    def group_sums(self) -> sparse.csr_array:
        """The matrix (groups, readings) that sums each group's fitted readings."""
        return sparse.csr_array((self.fitted.astype(np.float32), (self._group_index, np.arange(self.values.size))))

    @cached_property
    def power(self) -> float:
        """The power of the fitted readings."""
        return float(np.sum(np.abs(self.values[self.fitted]) ** 2))

    def nearest(self, fields: Array) -> Array:
        """For each column of `fields`, the closest one that has the data. Held-out rows stay as they are."""
        values = self._single_precision[:, None]
        if self._is_magnitudes_only:
            return np.where(self.fitted[:, None], fields * (np.abs(values) / (np.abs(fields) + 1e-30)), fields)
        overlap = self.group_sums @ (values.conj() * fields)
        return np.where(self.fitted[:, None], values * (overlap / (np.abs(overlap) + 1e-30))[self._group_index], fields)

    def cost(self, field: Array, noise: Array | None) -> tuple[float, Array]:
        """The negative log-likelihood times the variance, and its gradient. `noise` is each surface's variance.

        Without that it is the squared distance to the nearest field that has the data.
        """
        if noise is None:
            misfit = field - self.nearest(field[:, None])[:, 0]
            return float(np.sum(np.abs(misfit) ** 2, dtype=float)), misfit
        overlap = self.group_sums @ (self.values.conj() * field)
        variance = noise[self._surface_of_group]
        size = np.abs(overlap) + 1e-300
        z = 2 * size / variance
        target = self.values * (overlap / size)[self._group_index]
        # For strong readings, two terms of their series stand for the Bessel functions.
        scaled_i0 = (1 + 1 / (8 * z + 1)) / np.sqrt(2 * np.pi * z)
        bessel_ratio = 1 - 1 / (2 * z + 1e-30)
        is_weak = z < _ASYMPTOTIC
        scaled_i0[is_weak] = special.i0e(z[is_weak])
        bessel_ratio[is_weak] = special.i1e(z[is_weak]) / scaled_i0[is_weak]
        cost = np.sum(np.abs((field - target)[self.fitted]) ** 2) - variance @ np.log(scaled_i0)
        return float(cost), self.fitted * (field - bessel_ratio[self._group_index] * target)

    def expected(self, field: Array, noise: Array) -> Array:
        """The mean of the complex readings, given their data and the field. Held-out ones count too."""
        return field - self.without_holdout.cost(field, noise)[1]

    def noise(self, field: Array) -> Array:
        """The noise's variance on each surface, given the `field`, by expectation and maximisation."""
        counts = np.maximum(np.bincount(self.surface_index, self.fitted), 1)
        least = 1e-9 * self.power / counts.sum()
        misfit = self.cost(field, noise=None)[1]
        # A magnitude shows only the half of the noise's power that is in phase with the field.
        noise = np.maximum(2 * np.bincount(self.surface_index, np.abs(misfit) ** 2) / counts, least)
        for _ in range(_NOISE_STEPS):
            mean = field - self.cost(field, noise)[1]
            squares = np.abs(field - mean) ** 2 + np.abs(self.values) ** 2 - np.abs(mean) ** 2
            noise = np.maximum(np.bincount(self.surface_index, self.fitted * squares) / counts, least)
        return noise

    def held_out(self, field: Array) -> float:
        """The misfit of the held-out magnitudes, over the mean power of all."""
        misses = (np.abs(field) - np.abs(self.values))[~self.fitted]
        return float(np.mean(misses**2) / np.mean(np.abs(self.values) ** 2)) if misses.size else np.nan

    @cached_property
    def _group_index(self) -> Array:
        return np.unique(self.group, return_inverse=True)[1]

    @cached_property
    def _is_magnitudes_only(self) -> bool:
        return bool(self._group_index.max() + 1 == self._group_index.size)

    @cached_property
    def _single_precision(self) -> Array:
        return self.values.astype(np.complex64)

    @cached_property
    def _surface_of_group(self) -> Array:
        return self.surface_index[np.unique(self._group_index, return_index=True)[1]]
