"""The posterior's solver and its noise model, against dense algebra and known variances."""

import numpy as np
import pytest

from helpers import complex_normal
from nfff_core.inverse.estimate import Stop
from nfff_core.inverse.gaussian import DirectTerm, GaussianModel, IteratedTerm
from nfff_core.inverse.noise import NoiseModel
from nfff_core.inverse.reduced import Reduction

READINGS = 300


class Matrix:
    def __init__(self, entries):
        self.entries, self.shape, self.column_order = entries, entries.shape, np.arange(entries.shape[1])

    def block(self, rows, columns):
        return np.asfortranarray(self.entries[np.ix_(rows, columns)])


@pytest.mark.parametrize("evenness", [0.4, 1.0])
def test_the_mean_is_that_of_the_dense_formula_with_uneven_noise_and_an_outlier(evenness):
    low_rank = complex_normal(0, READINGS, 20) * np.geomspace(1, 1e-3, 20) @ complex_normal(1, 20, 60)
    modes, variances = complex_normal(2, READINGS, 40), np.geomspace(1e-3, 1e-6, 40)
    values = low_rank @ complex_normal(3, 60, 2) / 30 + 0.02 * complex_normal(4, READINGS, 2)
    noise = NoiseModel.guessed(values[:, 0], np.arange(READINGS), np.linspace(0.5, 1, READINGS), 1e-3, 1e-10)
    noise.excess[7] = 100
    direct = DirectTerm.of(Reduction.of(Matrix(low_rank), np.ones(READINGS), 1e-6, 30), noise)
    precisions = (1 / noise.variance) @ abs(modes) ** 2
    term = IteratedTerm(modes.__matmul__, modes.conj().T.__matmul__, variances, precisions)
    mean = GaussianModel(noise, direct, (term,)).mean(values, Stop(1e-6, 200), (), evenness)
    covariance = direct.variance * low_rank @ low_rank.conj().T + modes * variances @ modes.conj().T
    weights = np.linalg.solve(covariance + np.diag(noise.variance), values)
    for computed, exact in (
        (mean.weights, weights),
        (mean.unknowns[0], variances[:, None] * (modes.conj().T @ weights)),
        (direct.unknowns(mean.amounts), direct.variance * low_rank.conj().T @ weights),
    ):
        assert np.linalg.norm(computed - exact) < 2e-3 * np.linalg.norm(exact)


def test_the_noise_model_finds_its_floor_its_relative_part_and_the_spikes():
    count = 20_000
    signal = np.geomspace(1, 1e-3, count) + 0j
    signal /= np.sqrt(np.mean(abs(signal) ** 2))
    misfit = np.sqrt((1e-4 + 1e-3 * abs(signal) ** 2) / 2) * complex_normal(0, count)
    misfit[::1000] += 3
    noise = NoiseModel.guessed(signal, np.arange(count), np.ones(count), 1e-2, 1e-10)
    noise = noise.refitted(misfit, np.ones(noise.levels.size))
    assert (noise.floor, noise.relative) == pytest.approx((1e-4, 1e-3), rel=0.1)
    assert np.flatnonzero(noise.excess > 1).tolist() == list(range(0, count, 1000))
