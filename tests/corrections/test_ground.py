"""An antenna over a conducting floor, against the textbook, and floors that cannot be right."""

from dataclasses import replace

import numpy as np
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, cloud, scan_of
from nfff_core import simulation as sim

ANTENNA = cloud(0.6)
ARRAY, CLOUD = sim.planar_array(FREQUENCY, (4, 4)), cloud(0.4)


def error_of(solution, antenna=ANTENNA, last_theta=180):
    angles = {"theta": np.arange(0, last_theta + 1, 5), "phi": np.arange(0, 360, 10)}
    return nfff.error_level(solution.far_field(**angles), antenna.far_field(**angles)).max().item()


@pytest.mark.parametrize("options", [{}, {"box": (-0.2, -0.2, 1.05, 0.2, 0.2, 1.45)}])
def test_a_vertical_dipole_over_a_floor_has_the_textbook_directivity(options, tmp_path):
    """Balanis, Antenna Theory, section 4.7.2, for a height of a quarter wavelength."""
    pair, grid = (
        sim.electric_dipoles(FREQUENCY, [(0, 0, 1.25), (0, 0, 0.75)], [(0, 0, 1e-3)] * 2),
        sim.spherical_grid(2, 10, theta_max=85),
    )
    scan = sim.measure(
        pair, replace(grid, surface=type(grid.surface)((0, 0, 1))).displaced(np.array([np.radians(5), 0, 0]))
    )
    solution = nfff.transform(scan, ground=1, **options)
    nfff.write_pattern(solution.far_field(2), tmp_path / "a.csv")
    directivities = (
        solution.report.directivity_dbi.item(),
        nfff.figures(nfff.read_pattern(tmp_path / "a.csv")).directivity_dbi.item(),
    )
    assert directivities == pytest.approx([10 * np.log10(2 / (1 / 3 + 1 / np.pi**2))] * 2, abs=0.03)
    assert error_of(solution, pair, 90) < -50 and not solution.far_field(theta=91, phi=0).valid.any()
    with pytest.raises(nfff.InputError, match="below the floor"):
        nfff.transform(scan, ground=1.5)


@pytest.mark.parametrize("grid", [sim.spherical_grid(4, 6, theta_max=84), sim.planar_grid(2, 8, 0.5)])
def test_a_floor_far_below_the_scan_is_refused(grid):
    with pytest.raises(nfff.InputError, match=r"below the lowest sample.*--ground"):
        nfff.transform(scan_of(CLOUD, grid), ground=-100)
