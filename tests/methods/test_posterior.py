"""What the default fit knows and admits, against closed-form dipoles and against real ranges' own far fields."""

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
import nfff_dashboards as dash
from helpers import FACING_X, FREQUENCY, ROOT, complex_normal, figure, quietly, scan_of, words, worst
from nfff_core import simulation as sim
from nfff_core.results.solution import fits_and_settings
from ordinary import scored

pytestmark = pytest.mark.shared_fits
SMALL = sim.planar_array(FREQUENCY, (3, 4), steer=(10, 30)).moved((0.4, -0.3, 0.2))
SCAN = sim.add_noise(scan_of(SMALL, sim.planar_grid(2.5, 10, 0.45)), 65)


def codes(solution):
    return [finding.code for finding in solution.findings if finding.is_warning]


def test_one_polarisation_on_a_short_cylinder_gives_its_component_and_an_estimate_of_that():
    antenna = sim.planar_array(FREQUENCY, (2, 3), pol=(0, 1, 0)).turned(FACING_X)
    scan = sim.add_noise(scan_of(antenna, sim.cylindrical_grid(3, 8, 0.45, 12)), 60).isel(channel=[1])
    angles = {"theta": np.arange(45, 136, 3), "phi": np.arange(0, 360, 5)}
    exact = antenna.far_field(**angles).e_theta
    located, modal = quietly(scan), quietly(scan, locate="off")
    errors = [
        20 * np.log10(abs(fit.far_field(**angles).e_theta - exact).max() / abs(exact).max()) for fit in (located, modal)
    ]
    assert errors[0] < -48 and errors[1] > -30
    assert errors[0] - 3 < figure(located, "error_db") < errors[0] + 15 and codes(located) == ["one-polarization"]


def test_a_sparse_plane_whose_samples_suffice_gets_a_pattern():
    grid = sim.planar_grid(3, 12, 0.2)
    scan = sim.add_noise(scan_of(SMALL, grid.where(np.random.default_rng(0).random(len(grid.nominal)) < 0.1)), 65)
    solution = quietly(scan)
    error, covered = scored(solution, SMALL)
    assert error < min(-40, figure(solution, "error_db") + 3) and covered > 0.85
    assert scored(quietly(scan, locate="off"), SMALL)[0] > -25


def test_a_gap_that_hides_part_of_the_field_is_not_called_valid():
    antenna = sim.horn(FREQUENCY, 3, 2) + sim.electric_dipoles(
        FREQUENCY, 2 * complex_normal(0, 30, 3).real / 3, 1e-5 * complex_normal(1, 30, 3)
    )
    solution = quietly(sim.add_noise(scan_of(antenna, sim.spherical_grid(8, 7.5, 100)), 55))
    assert scored(solution, antenna)[0] < figure(solution, "error_db") + 3 < -35
    assert solution.far_field(theta=70, phi=0).valid and not solution.far_field(theta=150, phi=0).valid


def test_spikes_are_not_absorbed_as_antenna():
    values = SCAN.value.values.copy()
    values[0, [150, 262, 301], [0, 0, 1]] += 0.4 * abs(values).max()
    spiked = SCAN.assign(value=SCAN.value.copy(data=values))
    solution = quietly(spiked)
    assert worst(solution, SMALL, (0, 50)) < worst(nfff.transform(SCAN), SMALL, (0, 50)) + 3
    assert worst(quietly(spiked, locate="off"), SMALL, (0, 50)) > -30
    assert figure(solution, "outlier_rows") == "151 263 302" and codes(solution) == ["outliers"]


def test_the_report_describes_the_posterior_and_holds_the_antennas_region():
    report = nfff.transform(SCAN).report.isel(frequency=0)
    assert (report.route, report.converged) == ("posterior", True) and report.iterations > 0
    assert [report[f"antenna_center_{axis}"].item() for axis in "xyz"] == pytest.approx([0.4, -0.3, 0.2], abs=0.3)
    assert 1 < report.antenna_size_x < 3 and 1.5 < report.antenna_size_y < 3.5
    noise = 10 ** (-65 / 10) * abs(SCAN.value).max() ** 2 / (abs(SCAN.value) ** 2).mean()
    assert report.held_out_db.item() == pytest.approx(10 * np.log10(noise.item()), abs=2)


def test_an_option_steers_the_posterior_or_says_that_it_turned_locating_off():
    assert figure(nfff.transform(SCAN, max_iterations=200), "route") == "posterior"
    modal = quietly(SCAN, regularization=1e-6)
    (note,) = [finding for finding in modal.findings if finding.code == "not-located"]
    assert note.mend == {"regularization": None} and "--regularization" in modal.summary()
    assert "not-located" not in [finding.code for finding in quietly(SCAN, locate="off").findings]


def test_currents_need_no_box_and_radiate_the_antennas_field(command, tmp_path):
    solution = nfff.transform(SCAN)
    currents = nfff.currents(solution)
    corners = currents.vertices.values[currents.triangles.values]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)[:, None] / 2
    radiating = sim.Antenna(FREQUENCY, corners.mean(axis=1), currents.j.values * areas, currents.m.values * areas)
    assert worst(radiating, SMALL, (0, 45)) < -20
    nfff.write_solution(solution, tmp_path / "fit.nc")
    assert command("currents", tmp_path / "fit.nc", "-o", tmp_path / "currents.vtk")[0] == 0
    view = dash.Measure(SCAN)
    view.tabs.active = "Currents"
    assert not view.runner.problem and "Love surface" in words(view)


def test_the_draws_are_saved_with_the_solution_and_have_the_size_of_its_error(tmp_path):
    nfff.write_solution(nfff.transform(SCAN), tmp_path / "fit.nc")
    solution = nfff.read_solution(tmp_path / "fit.nc")
    ((fit,), _), angles = fits_and_settings(solution), {"theta": np.arange(0, 41.0, 2), "phi": np.arange(0, 360.0, 10)}
    drawn = np.mean([abs(fit.field_of(draw.astype(complex), *angles.values(), False)) ** 2 for draw in fit.draws]) * 2
    pattern, exact = solution.far_field(**angles), SMALL.far_field(**angles)
    actual = (abs(pattern.e_theta - exact.e_theta) ** 2 + abs(pattern.e_phi - exact.e_phi) ** 2).mean().item()
    assert -2 < 10 * np.log10(drawn / actual) < 6


def test_a_saved_posterior_of_format_version_3_opens():
    solution = nfff.read_solution(ROOT / "tests/files/v3-posterior.nc")
    saved = nfff.read_pattern(ROOT / "tests/files/v3-pattern.nc")
    xr.testing.assert_allclose(solution.far_field(30).drop_vars("assessment"), saved.drop_vars("assessment"), rtol=1e-6)
    assert len(fits_and_settings(solution)[0][0].draws) == 6 and np.isfinite(figure(solution, "antenna_size_x"))


@pytest.mark.parametrize(("name", "bar_db"), [("horn-8000", -38), ("receiver0-35000", -38)])
def test_a_real_scan_with_lost_lines_gives_its_ranges_far_field_of_the_whole(reference_data, name, bar_db):
    case = dict(np.load(reference_data / "measured" / f"{name}.npz"))
    x, _, z = case["positions"].T
    if np.ptp(z):
        kept = abs(np.degrees(np.arccos(z / np.linalg.norm(case["positions"], axis=1))) - 30) > 6
    else:
        kept = abs(x * case["frequency"] / FREQUENCY - 2) > 0.75
    solution = quietly(
        nfff.make_scan(*(case[part][kept] for part in ("positions", "values", "pol")), float(case["frequency"]))
    )
    pattern = solution.far_field(theta=case["theta"], phi=case["phi"]).isel(frequency=0)
    field = np.einsum("tpkc,ctp->tpk", case["axes"], [pattern.e_theta, pattern.e_phi])[pattern.valid]
    reference = case["reference"][pattern.valid]
    miss = np.linalg.norm(field * np.vdot(field, reference) / np.vdot(field, field) - reference, axis=1)
    error = 20 * np.log10(miss.max() / np.linalg.norm(case["reference"], axis=2).max())
    assert error < min(bar_db, figure(solution, "error_db") + 3) and pattern.valid.mean() > 0.5
