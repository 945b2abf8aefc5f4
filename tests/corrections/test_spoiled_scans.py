"""Scans with spikes, lost frequencies, a wrong origin or a wrong floor, and sound ones that only look spoiled."""

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, cloud, figure, quietly, scan_of, worst
from nfff_core import simulation as sim
from nfff_core.geometry.spikes import spikes

ARRAY, CLOUD = sim.planar_array(FREQUENCY, (4, 4)), cloud(0.4)
SWEEP = FREQUENCY * np.linspace(0.7, 1.3, 41)
MIDDLE = 20


def codes(solution):
    return [finding.code for finding in solution.findings]


def with_values(scan, index, replacement):
    values = scan.value.values.copy()
    values[index] = replacement
    return scan.assign(value=scan.value.copy(data=values))


def peak_of(scan):
    return abs(scan.value.values).max()


@pytest.fixture(scope="module")
def plane():
    return sim.add_noise(scan_of(ARRAY, sim.planar_grid(2, 14, 0.35)), 70)


@pytest.fixture(scope="module")
def sphere():
    return sim.add_noise(scan_of(CLOUD, sim.spherical_grid(2, 12)), 70)


@pytest.mark.parametrize("size", [0.3, 1])
def test_removing_a_spike_from_a_plane_invents_no_drift(plane, size):
    corrected = quietly(with_values(plane, (0, 390, 0), size * peak_of(plane)), locate="off", correct="auto")
    assert figure(corrected, "outlier_rows") == "391" and "drift_phase_deg" not in corrected.report
    assert worst(corrected, ARRAY, (0, 60)) < worst(quietly(plane, locate="off"), ARRAY, (0, 60)) + 1


def test_a_drift_above_the_edges_ripple_is_still_removed(plane):
    tied = xr.concat([plane, plane.isel(point=slice(820, 861))], "point", data_vars="minimal")
    drifting = tied.assign(value=tied.value * xr.DataArray(np.exp(0.5j * np.linspace(0, 1, 1722)), dims="point"))
    corrected = quietly(drifting, locate="off", correct="auto")
    assert figure(corrected, "drift_swing_deg") > 10


def test_the_edges_ripple_is_no_bad_fit_and_a_wrong_frequency_is():
    scan = scan_of(sim.planar_array(FREQUENCY, (4, 5), steer=(12, 40)), sim.planar_grid(3, 13.3, 0.45))
    assert codes(quietly(scan, locate="off")) == ["truncation"]
    mistaken = quietly(scan.assign_coords(frequency=[0.3 * FREQUENCY]), locate="off")
    assert any("length unit" in text for text in mistaken.warnings)


@pytest.mark.parametrize(("points", "size"), [([99], 30), ([99], 1e9), ([99, 100, 101, 300], [1e7, 40, 1e3, 50j])])
def test_readings_far_above_the_peak_are_named_and_left_out(sphere, points, size):
    solution = quietly(with_values(sphere, (0, points, 1), np.multiply(size, peak_of(sphere))), locate="off")
    assert codes(solution) == ["spikes"] and "point 100" in solution.warnings[0].lower()
    assert worst(solution, CLOUD) < -60


def test_an_outlier_keeps_its_row_after_a_spike_is_left_out(sphere):
    scan = with_values(sphere, (0, [99, 300], 0), np.array([1e4, 1]) * peak_of(sphere))
    assert figure(quietly(scan, locate="off"), "outlier_rows") == "301"


def test_a_pencil_beam_in_the_far_field_is_no_spike():
    scan = scan_of(sim.circular_aperture(FREQUENCY, 10), sim.spherical_grid(1000, 5))
    assert not spikes(scan.position.values, abs(scan.value.values[0]).max(axis=1)).any()


def dipole_behind_a_cable(frequency, delay, wall=False):
    moment = 1e-3 * FREQUENCY / frequency * np.exp(-2j * np.pi * frequency * delay)
    count = 2 if wall else 1
    return sim.electric_dipoles(frequency, [(0, 0, 0), (16, 0, 0)][:count], [(moment, 0, moment)] * count)


def echoing(frequencies, delay):
    grid = sim.spherical_grid(2, 30)
    scans = [scan_of(dipole_behind_a_cable(frequency, delay, wall=True), grid) for frequency in frequencies]
    return sim.add_noise(xr.concat(scans, "frequency", data_vars="minimal"), 80)


@pytest.fixture(scope="module")
def sweep():
    return echoing(SWEEP, 30e-9)


@pytest.mark.parametrize(
    ("index", "placeholder"),
    [
        (np.s_[MIDDLE - 1], 0),
        (np.s_[0], 1),
        (np.s_[MIDDLE + 1, :, 1], 0),
        (np.s_[MIDDLE + 2, 50:], -999),
        (np.s_[MIDDLE - 2, 40, 0], 1e6),
        (np.s_[:, 40], -999),
    ],
    ids=["frequency", "first", "channel", "aborted", "spike", "point"],
)
def test_a_gate_keeps_placeholders_from_the_other_readings(sweep, index, placeholder):
    solution = quietly(with_values(sweep, index, placeholder), gate="auto", frequency=FREQUENCY, locate="off")
    assert worst(solution, dipole_behind_a_cable(FREQUENCY, 30e-9)) < min(-50, figure(solution, "error_db") + 3)


def test_a_gate_does_not_make_up_a_frequency_that_was_not_measured(sweep):
    with pytest.raises(nfff.InputError, match="is zero"):
        nfff.transform(with_values(sweep, MIDDLE, 0), gate="auto", frequency=FREQUENCY)


def test_a_gate_behind_a_long_cable_needs_not_every_frequency():
    scan = echoing(np.delete(SWEEP, [7, 30, 31]), 140e-9)
    solution = quietly(scan, gate="auto", frequency=FREQUENCY, locate="off")
    assert worst(solution, dipole_behind_a_cable(FREQUENCY, 140e-9)) < -50


@pytest.mark.parametrize("offset", [(20, 0, 0), (0, 0, -3), (2, 2, 1)])
def test_a_sphere_round_another_origin_is_whole(sphere, offset):
    solution = nfff.transform(sphere.assign(position=sphere.position + xr.DataArray(list(offset), dims="axis")))
    assert figure(solution, "valid_fraction") == 1 and codes(solution) == ["center-assumed"]
    assert worst(solution, CLOUD.moved(offset)) < -60


def test_a_cylinder_round_another_axis_is_as_good_as_one_round_z():
    scan = scan_of(CLOUD, sim.cylindrical_grid(2, 12, 0.45, 15))
    moved = scan.assign(position=scan.position + xr.DataArray([0, 9, 0], dims="axis"))
    errors = [
        worst(quietly(given, locate="off"), antenna, (60, 120))
        for given, antenna in ((scan, CLOUD), (moved, CLOUD.moved((0, 9, 0))))
    ]
    assert errors[1] == pytest.approx(errors[0], abs=0.5)


@pytest.mark.parametrize("grid", [sim.spherical_grid(4, 6, theta_max=84), sim.planar_grid(2, 8, 0.5)])
def test_a_floor_far_below_the_scan_is_refused(grid):
    with pytest.raises(nfff.InputError, match=r"below the lowest sample.*--ground"):
        nfff.transform(scan_of(CLOUD, grid), ground=-100)
