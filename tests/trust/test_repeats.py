"""Points that were read twice and disagree, as when beams or units are joined into one scan."""

import pytest
import xarray as xr

from helpers import FREQUENCY, changed, quietly, scan_of
from nfff_core import simulation as sim

PLANE = sim.planar_grid(1.5, 9, 0.45)


def steered(phi):
    return sim.planar_array(FREQUENCY, (4, 4), steer=(15, phi), taper=25, pol=(1, 0.3, 0))


def warning(scan, code, **options):
    return " ".join(finding.text for finding in quietly(scan, locate="off", **options).findings if finding.code == code)


def joined(*scans):
    return xr.concat(scans, "point", data_vars="minimal")


@pytest.mark.parametrize("jitter", [0, 0.004])
def test_two_beams_on_the_same_points_are_named(jitter):
    grids = [sim.random_errors(PLANE, jitter, along=jitter, seed=seed) if jitter else PLANE for seed in (1, 2)]
    scan = joined(*(scan_of(steered(phi), grid) for phi, grid in zip((0, 180), grids)))
    assert "different beams" in warning(scan, "repeats-disagree")


def test_parts_in_different_units_are_named_with_their_factor():
    scan = scan_of(steered(0), PLANE)
    x = scan.position[:, 0].values
    left, right = scan.isel(point=x < 0.6), changed(scan.isel(point=x > -0.6), lambda values: 10j * values)
    assert "+20.0 dB and 90 deg" in warning(joined(left, right), "repeats-disagree")


def test_a_noisy_scan_that_was_taken_twice_has_repeats_that_agree():
    scan = scan_of(steered(0), PLANE)
    twice = joined(sim.add_noise(scan, 30, seed=1), sim.add_noise(scan, 30, seed=2))
    solution = quietly(twice, locate="off")
    assert solution.report.residual_db > -20 and "repeats-disagree" not in [
        finding.code for finding in solution.findings
    ]
