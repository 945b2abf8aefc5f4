import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from helpers import complex_normal
from nfff_core.geometry.lattice import find_lattice
from nfff_core.numerics.hankel import log_hankel, log_spherical_hankel
from nfff_core.numerics.harmonics import Harmonics, SpinModes
from nfff_core.numerics.separated import separate


def test_spherical_hankel_agrees_with_scipy():
    x, n = np.array([0.7, 12.0, 300.0]), np.arange(31)
    value, slope = (
        special.spherical_jn(n, x[:, None], d) - 1j * special.spherical_yn(n, x[:, None], d) for d in (False, True)
    )
    logs, slopes = log_spherical_hankel(30, x)
    np.testing.assert_allclose(np.exp(logs - 1j * x[:, None]), value, rtol=1e-11)
    np.testing.assert_allclose(slopes, slope / value + 1 / x[:, None], rtol=1e-11)


def test_hankel_agrees_with_scipy_for_evanescent_waves_and_negative_orders():
    z = np.array([0.3, 25.0, -4j])
    np.testing.assert_allclose(np.exp(log_hankel(20, z)), special.hankel2(np.arange(-20, 21), z[:, None]), rtol=1e-11)


def test_hankel_functions_stay_finite_where_scipy_overflows():
    assert np.isinf(special.spherical_yn(700, 6.0))
    assert np.isfinite(log_spherical_hankel(700, np.array(6.0))[0]).all()


def test_harmonics_are_scipys():
    harmonics, (theta, phi) = Harmonics(6, 4), np.random.default_rng(0).uniform(0.1, 3, (2, 20))
    n, m = harmonics.n[:, None], harmonics.m[:, None]
    value, gradient = special.sph_harm_y(n, m, theta, phi, diff_n=1)
    along_theta, along_phi = (
        gradient[..., 0] / np.sqrt(n * (n + 1)),
        gradient[..., 1] / np.sin(theta) / np.sqrt(n * (n + 1)),
    )
    g, c = modes = complex_normal(1, 2, n.size)
    np.testing.assert_allclose(SpinModes(harmonics, 0, theta, phi, 1e-12).forward(modes[:1])[0], g @ value, atol=1e-9)
    expected = [g @ along_theta - c @ along_phi, g @ along_phi + c @ along_theta]
    np.testing.assert_allclose(SpinModes(harmonics, 1, theta, phi, 1e-12).forward(modes), expected, atol=1e-9)


def test_harmonics_are_right_on_the_poles_of_a_regular_grid_at_every_degree():
    theta, phi = np.linspace(0, np.pi, 25), np.arange(48) * np.pi / 24
    points = [angle.ravel() for angle in np.meshgrid(theta, phi, indexing="ij")]
    for degree in range(1, 60):
        harmonics = Harmonics(degree, degree)
        modes, values = complex_normal(0, 2, harmonics.n.size), complex_normal(1, 2, 1200)
        transform, exact = SpinModes(harmonics, 1, *points, 1e-5), harmonics.on_grid(modes, theta, phi).reshape(2, -1)
        assert abs(transform.forward(modes) - exact).max() < 2e-5 * abs(exact).max()
        assert np.vdot(values, transform.forward(modes)) == pytest.approx(
            np.vdot(transform.adjoint(values), modes), rel=1e-10
        )


@pytest.mark.parametrize("accuracy", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("layers", [3, 500])
def test_the_distance_factor_is_separated_to_the_accuracy_asked_for(accuracy, layers):
    kz, z = np.linspace(0, 2 * np.pi, 300), np.resize(np.linspace(2, 4, layers), 500)
    left, right, _ = separate(lambda z: np.exp(-1j * np.outer(z, kz))[None], z, 2 * np.pi, accuracy)
    assert abs(left.T @ right[:, 0] - np.exp(-1j * np.outer(z, kz))).max() < 4 * accuracy
    assert len(left) <= min(layers, 5 - 1.1 * np.log10(accuracy))


@given(st.integers(5, 150), st.floats(1e-3, 10), st.floats(-50, 50), st.floats(0, 0.25), st.integers(0, 99))
def test_a_jittered_lattice_is_counted_exactly(count, step, start, jitter, seed):
    index = np.repeat(np.arange(count), 40)
    values = start + step * (index + jitter * np.random.default_rng(seed).uniform(-1, 1, index.size))
    lattice = find_lattice(values)
    assert lattice.count == count
    np.testing.assert_array_equal(lattice.index(values), index)


def test_scattered_values_have_no_lattice():
    assert find_lattice(np.random.default_rng(0).random(3000)) is None


@pytest.mark.parametrize("size", [1e-60, 1.0, 1e60])
def test_a_rough_spherical_sum_is_as_close_as_it_says_at_any_level(size):
    rng, harmonics = np.random.default_rng(0), Harmonics(20, 20)
    transform = SpinModes(harmonics, 1, rng.uniform(0, np.pi, 500), rng.uniform(0, 7, 500), 1e-8)
    for product, count in ((transform.forward, harmonics.n.size), (transform.adjoint, 500)):
        given = size * rng.normal(size=(2, count, 2)).view(complex)[..., 0]
        assert 1e-7 < np.linalg.norm(product(given, 1e-3) - product(given)) / np.linalg.norm(product(given)) < 1e-3
