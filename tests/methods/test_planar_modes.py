"""Planar transformations with circular or one polarisation, and with a truncated scan."""

import pytest

import nfff_core as nfff
from helpers import FREQUENCY, figure, quietly, scan_of, setup, worst
from nfff_core import simulation as sim


@pytest.mark.parametrize("depth", [0, 0.5])
def test_circular_polarisation_on_a_plane_is_as_accurate_as_linear(depth):
    errors = []
    for pol in ((1, 0, 0), (0, 1, 0), (1, -1j, 0)):
        antenna, grid, theta = setup("planar", depth, pol=pol)
        errors.append(worst(nfff.transform(scan_of(antenna, grid)), antenna, theta))
    # Below the accuracy of the fast sums, which is -100 dB, the three differ by chance.
    assert errors[2] < min(max(*errors[:2], -101) + 1, -55)


def test_truncation_limits_the_valid_region_and_draws_a_warning():
    grid = sim.planar_grid(3, 20, 0.5)
    scan = scan_of(sim.circular_aperture(FREQUENCY, 6), grid)
    assert figure(quietly(scan, radius=3, locate="off"), "valid_theta_max") == pytest.approx(66.8, abs=0.1)
    assert figure(quietly(scan, locate="off"), "valid_theta_max") == pytest.approx(66.8, abs=2)
    with pytest.warns(nfff.TrustWarning) as caught:
        nfff.transform(scan_of(sim.electric_dipoles(FREQUENCY, moments=(1, 0, 0)), grid), locate="off")
    assert any("edge of the scan" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("depth", [0, 0.5])
def test_one_polarisation_gives_a_result_and_says_what_it_lacks(depth):
    antenna, grid, theta = setup("planar", depth, pol=(0, 1, 0), steer=(0, 0))
    with pytest.warns(nfff.TrustWarning, match="Only one polarisation"):
        solution = nfff.transform(scan_of(antenna, grid).sel(channel="ey"))
    assert worst(solution, antenna, theta) < -35
