"""Finding a scanner's equal steps in jittered coordinates, and none in scattered ones."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nfff_core.geometry.lattice import find_lattice


@given(st.integers(5, 150), st.floats(1e-3, 10), st.floats(-50, 50), st.floats(0, 0.25), st.integers(0, 99))
def test_a_jittered_lattice_is_counted_exactly(count, step, start, jitter, seed):
    index = np.repeat(np.arange(count), 40)
    values = start + step * (index + jitter * np.random.default_rng(seed).uniform(-1, 1, index.size))
    lattice = find_lattice(values)
    assert lattice.count == count
    np.testing.assert_array_equal(lattice.index(values), index)


def test_scattered_values_have_no_lattice():
    assert find_lattice(np.random.default_rng(0).random(3000)) is None
