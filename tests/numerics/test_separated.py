"""The low-rank separation of the distance factor, against its closed form."""

import numpy as np
import pytest

from nfff_core.numerics.separated import separate


@pytest.mark.parametrize("accuracy", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("layers", [3, 500])
def test_the_distance_factor_is_separated_to_the_accuracy_asked_for(accuracy, layers):
    kz, z = np.linspace(0, 2 * np.pi, 300), np.resize(np.linspace(2, 4, layers), 500)
    left, right, _ = separate(lambda z: np.exp(-1j * np.outer(z, kz))[None], z, 2 * np.pi, accuracy)
    assert abs(left.T @ right[:, 0] - np.exp(-1j * np.outer(z, kz))).max() < 4 * accuracy
    assert len(left) <= min(layers, 5 - 1.1 * np.log10(accuracy))
