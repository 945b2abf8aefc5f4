"""The spherical harmonic transforms, against SciPy's harmonics, on the poles and at a loose accuracy."""

import numpy as np
import pytest
from scipy import special

from helpers import complex_normal
from nfff_core.numerics.harmonics import Harmonics, SpinModes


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


@pytest.mark.parametrize("size", [1e-60, 1.0, 1e60])
def test_a_rough_spherical_sum_is_as_close_as_it_says_at_any_level(size):
    rng, harmonics = np.random.default_rng(0), Harmonics(20, 20)
    transform = SpinModes(harmonics, 1, rng.uniform(0, np.pi, 500), rng.uniform(0, 7, 500), 1e-8)
    for product, count in ((transform.forward, harmonics.n.size), (transform.adjoint, 500)):
        given = size * rng.normal(size=(2, count, 2)).view(complex)[..., 0]
        assert 1e-7 < np.linalg.norm(product(given, 1e-3) - product(given)) / np.linalg.norm(product(given)) < 1e-3
