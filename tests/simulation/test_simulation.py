"""Model antennas against their textbook fields, and the simulated position errors and noise."""

import numpy as np
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, K, cloud, figure, quietly, scan_of
from nfff_core import simulation as sim
from nfff_core.geometry.surfaces import Sphere

Z0 = 376.730313412


def test_dipoles_have_the_textbook_fields():
    r, theta = 0.3, 1.0
    along_theta, along_phi, outward = Sphere().frame(np.array(theta), np.array(2.0))
    x, wave = 1 / (1j * K * r), np.exp(-1j * K * r) / (4 * np.pi * r)
    electric = (
        Z0 * wave * (2 / r * np.cos(theta) * (1 + x) * outward + 1j * K * np.sin(theta) * (1 + x + x**2) * along_theta)
    )
    np.testing.assert_allclose(sim.electric_dipoles(FREQUENCY).near_field(r * outward)[0], electric, rtol=1e-12)
    magnetic = -1j * K * wave * np.sin(theta) * (1 + x) * along_phi
    np.testing.assert_allclose(sim.magnetic_dipoles(FREQUENCY).near_field(r * outward)[0], magnetic, atol=1e-12)


def test_the_far_field_is_the_limit_of_the_near_field():
    antenna, frame, r = cloud(), Sphere().frame(np.radians(50.0), np.radians(200.0)), 1e6
    pattern = antenna.far_field(theta=50, phi=200)
    np.testing.assert_allclose(
        r * frame[:2] @ antenna.near_field(r * frame[2])[0], [pattern.e_theta.item(), pattern.e_phi.item()], rtol=1e-4
    )


def test_a_large_sum_in_single_precision_agrees_with_the_exact_one():
    antenna, points = sim.circular_aperture(FREQUENCY, 20), sim.planar_grid(5, 50, 0.5).positions
    exact = antenna.near_field(points[::50])
    assert 0 < abs(antenna.near_field(points)[::50] - exact).max() < 1e-5 * abs(exact).max()


def test_a_huygens_source_has_a_null_behind_it():
    front, back = abs(sim.huygens_sources(FREQUENCY).far_field(theta=[0, 180], phi=0).e_theta.values.ravel())
    assert (front, back) == (pytest.approx(Z0), pytest.approx(0, abs=1e-9))


def test_a_uniform_disc_has_its_aperture_gain_and_its_airy_null():
    theta = np.arange(0, 10, 0.02)
    cut = abs(sim.circular_aperture(FREQUENCY, 12, taper=0).far_field(theta=theta, phi=0).e_phi.values.ravel())
    assert cut[0] == pytest.approx(np.pi * 36, rel=0.02)
    assert theta[cut.argmin()] == pytest.approx(np.degrees(np.arcsin(1.2197 / 12)), abs=0.1)


def test_an_optimum_horn_has_about_half_its_aperture_gain():
    solution = quietly(scan_of(sim.horn(FREQUENCY, 5, 4.08), sim.spherical_grid(8, 5)))
    assert figure(solution, "directivity_dbi") == pytest.approx(10 * np.log10(0.51 * 4 * np.pi * 5 * 4.08), abs=0.5)


def test_wittmanns_errors_have_the_sizes_that_he_states():
    grid = sim.planar_grid(3, 64, 0.4)
    for across, along, peak, rms in ((0.2, 0.14, 0.28, 0.14), (1, 0.3, 1.1, 0.52)):
        lengths = np.linalg.norm(sim.periodic_errors(grid, across, along=along).positions - grid.positions, axis=1)
        assert (lengths.max(), np.sqrt(np.mean(lengths**2))) == pytest.approx((peak, rms), rel=0.05)


def test_farouqs_errors_go_outwards_only():
    grid = sim.spherical_grid(5, 7.5)
    offsets = sim.random_errors(grid, 1, angle=2).actual - grid.nominal
    np.testing.assert_allclose(
        [offsets.min(axis=0), offsets.max(axis=0)], [(-0.035, -0.035, 0), (0.035, 0.035, 1)], atol=3e-3
    )


@pytest.mark.parametrize(("against", "level"), [("peak", np.max), ("mean", np.mean)])
def test_noise_has_the_stated_power_and_follows_its_seed(against, level):
    scan = scan_of(cloud(), sim.spherical_grid(3, 5))
    noisy = sim.add_noise(scan, 30, against=against)
    assert np.mean(abs(noisy.value - scan.value).values ** 2) == pytest.approx(
        1e-3 * level(abs(scan.value.values) ** 2), rel=0.05
    )
    assert noisy.equals(sim.add_noise(scan, 30, against=against))
    assert not noisy.equals(sim.add_noise(scan, 30, against=against, seed=1))


def test_the_error_measures_are_complex_and_absolute():
    exact = cloud().far_field(10)
    turned = exact.assign(e_theta=exact.e_theta * np.exp(0.01j), e_phi=exact.e_phi * np.exp(0.01j))
    assert float(nfff.error_level(turned, exact).max()) == pytest.approx(-40, abs=1e-3)
    assert nfff.percent_error(turned, exact).item() == pytest.approx(1, abs=1e-4)
    with pytest.raises(nfff.InputError, match="differ in frequency"):
        nfff.error_level(exact.assign_coords(frequency=[1e9]), exact)
