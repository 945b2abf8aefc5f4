"""Readings that cannot be what they claim, and gain comparisons between results that were not made alike."""

import json

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, cloud, quietly, scan_of
from nfff_core import simulation as sim

PLANE = sim.planar_grid(1.5, 9, 0.45)


def steered(phi):
    return sim.planar_array(FREQUENCY, (4, 4), steer=(15, phi), taper=25, pol=(1, 0.3, 0))


def changed(scan, change):
    return scan.assign(value=scan.value.copy(data=change(scan.value.values) + 0j))


def warning(scan, code, **options):
    return " ".join(finding.text for finding in quietly(scan, locate="off", **options).findings if finding.code == code)


def joined(*scans):
    return xr.concat(scans, "point", data_vars="minimal")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (np.real, "are all real"),
        (lambda values: 1j * values.imag, "are all imaginary"),
        (lambda values: (1 + 1j) * values.real, "equal real and imaginary"),
        (lambda values: abs(values) * np.exp(3.141593j * (values.real < 0)), "are all real"),
        (lambda values: np.stack([values[..., 0], values[..., 1].real], axis=-1), "of ey are all real"),
    ],
)
def test_half_of_each_complex_value_is_named(change, words):
    assert words in warning(changed(scan_of(steered(0), PLANE), change), "real-parts")


def test_real_parts_are_named_on_a_sphere_and_on_a_plane_that_counts_z_from_itself():
    plane = scan_of(steered(0), PLANE)
    for scan in (scan_of(cloud(0.4), sim.spherical_grid(2, 15)), plane.assign(position=plane.position * [1, 1, 0])):
        assert warning(changed(scan, np.real), "real-parts")


def test_an_ideal_difference_aperture_has_real_values_rightly():
    points = sim.planar_grid(1, 9, 0.45).positions * (1, 1, 0)
    odd = points[:, 0] * np.exp(-(points**2).sum(axis=1) / 3)
    assert not warning(nfff.make_scan(points, np.c_[odd, 0.1 * odd] + 0j, np.eye(3)[:2], FREQUENCY), "real-parts")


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
    assert solution.report.residual_db > -20 and "repeats-disagree" not in [one.code for one in solution.findings]


@pytest.fixture(scope="module")
def horns(tmp_path_factory):
    folder, grid = tmp_path_factory.mktemp("horns"), sim.spherical_grid(0.09, 10)
    small, large = sim.horn(1e10, 0.03, 0.02), sim.horn(1e10, 0.07, 0.05)
    nfff.write_scan(sim.measure(large, grid, probe="WR90"), folder / "standard.csv")
    nfff.write_pattern(nfff.simulation.huygens_sources(1e10).far_field(10), folder / "probe.csv")
    eirp = [nfff.figures(horn.far_field(3)).eirp_dbm.item() for horn in (small, large)]
    return folder, sim.measure(small, grid, probe="WR90"), 12 + eirp[0] - eirp[1]


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
def test_the_standard_horn_gets_the_antennas_probe(horns, command, suffix):
    folder, scan, gain = horns
    nfff.write_pattern(nfff.transform(scan, probe="WR90").far_field(3), tested := folder / f"tested{suffix}")
    _, out, error = command("figures", tested, "--standard", folder / "standard.csv", "--standard-gain", 12, "--json")
    assert (json.loads(out)[0]["realized_gain_dbi"], error) == (pytest.approx(gain, abs=0.02), "")


def test_a_probe_from_a_file_is_asked_for_and_unlike_probes_draw_a_warning(horns, command):
    folder, scan, _ = horns
    tested = nfff.transform(scan, probe=folder / "probe.csv")
    nfff.write_solution(tested, folder / "solution.nc")
    line = "figures", folder / "solution.nc", "--standard", folder / "standard.csv", "--standard-gain", 12
    assert "Give it with --standard-probe" in command(*line)[2]
    assert command(*line, "--probe", folder / "probe.csv")[::2] == (0, "")
    standard = nfff.transform(nfff.read_scan(folder / "standard.csv"))
    assert "the same --probe" in nfff.figures(tested, standard=standard, standard_gain=12).warnings
