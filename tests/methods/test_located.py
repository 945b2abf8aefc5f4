"""Finding the antenna from the scan, and the estimated error, against closed-form dipoles."""

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, ROOT, cloud, figure, quietly, scan_of, worst
from nfff_core import simulation as sim
from ordinary import scored, tried

SMALL = sim.planar_array(FREQUENCY, (4, 5), steer=(12, 40), pol=(1, 0.4j, 0)).moved((0.4, -0.3, 0.2))
PLANE = sim.planar_grid(3, 12, 0.45)


def codes(solution):
    return [finding.code for finding in solution.findings if finding.is_warning]


@pytest.fixture(scope="module")
def modest():
    """A plane that ends where the field is 20 dB down."""
    scan = sim.add_noise(scan_of(SMALL, PLANE), 70)
    return scan, nfff.transform(scan), quietly(scan, locate="off")


@pytest.mark.parametrize("seed", range(1000, 1006))
def test_ordinary_scans_are_right_and_know_how_right(seed):
    solution, error, covered = tried(seed)
    assert error < -40
    assert covered > 0.9
    assert error - 3 < figure(solution, "error_db") < error + 12
    assert not solution.warnings or error > -45


def test_the_estimate_of_modes_alone_bounds_its_error_and_warns_of_a_large_one():
    results = [tried(seed, locate="off") for seed in range(1010, 1028)]
    margins = np.array([figure(solution, "error_db") - error for solution, error, _ in results])
    assert np.mean(margins > -3) > 0.9
    assert np.median(margins) < 10
    assert all(solution.warnings for solution, error, _ in results if error > -30)


@pytest.mark.xdist_group("modest")
def test_locating_reaches_past_the_edge_and_keeps_the_form_of_the_modal_result(modest):
    scan, located, modal = modest
    assert worst(located, SMALL, (0, 55)) < -55 < -38 < worst(modal, SMALL, (0, 55))
    assert figure(located, "valid_theta_max") > figure(modal, "valid_theta_max") - 1
    assert (figure(located, "geometry"), float(located.far_field(5).theta.max())) == ("planar", 90)
    assert located.coefficients.sizes == modal.coefficients.sizes
    assert not abs(located.far_field(theta=[120], phi=[0]).e_theta).any()
    centre = [
        float(coordinate)
        for coordinate in figure(located, "located").partition("about (")[2].partition(")")[0].split(",")
    ]
    assert centre == pytest.approx([0.4, -0.3, 0.2], abs=0.35)
    assert (figure(modal, "located"), codes(modal)) == ("", ["truncation"])
    assert nfff.error_level(quietly(scan, method="planar").far_field(5), modal.far_field(5)).max() < -200


@pytest.mark.xdist_group("modest")
def test_the_near_field_and_the_coefficients_of_a_located_antenna_are_its_own(modest):
    located, points = modest[1], np.array([(0.3, 0.2, 3), (1, -2, 3), (4, 1, 9), (0, 30, 60)])
    true = SMALL.near_field(points)
    assert np.abs(located.near_field(points).values[0] - true).max() < 3e-3 * np.abs(true).max()
    data, (x, y) = located.coefficients.isel(frequency=0), (0.7, -1.1)
    waves = np.exp(-1j * (data.kx * (x - data.origin[0]) + data.ky * (y - data.origin[1])))
    true = SMALL.near_field([(x, y, 3)])[0, :2]
    assert np.abs((data.surface_spectrum * waves).sum(("p", "q")).values - true).max() < 0.01 * np.abs(true).max()


@pytest.mark.xdist_group("modest")
def test_the_error_of_each_direction_bounds_the_true_one_and_reaches_cuts_figures_and_files(modest, tmp_path):
    for solution in modest[1:]:
        pattern, true = solution.far_field(2), SMALL.far_field(2).sel(theta=slice(0, 90))
        miss = np.hypot(abs(pattern.e_theta - true.e_theta), abs(pattern.e_phi - true.e_phi))
        assert (miss < 1.4 * pattern.error).where(pattern.valid).mean() > 0.97
        largest = 20 * np.log10(pattern.error.where(pattern.valid).max() / figure(solution, "peak_field"))
        assert -4 < largest - figure(solution, "error_db") < 0.01
        figures, exact = nfff.figures(solution), nfff.figures(SMALL.far_field(1))
        assert exact.directivity_dbi < figures.directivity_dbi + figures.directivity_dbi_plus_minus
        for name in ("width_3db_theta_deg", "width_3db_phi_deg", "peak_theta_deg"):
            assert abs(figures[name] - exact[name]) < figures[f"{name}_plus_minus"] < 2.5
        assert figure(solution, "width_theta") == pytest.approx(figures.width_3db_theta_deg.item(), rel=0.02)
    cut = nfff.cut(pattern, phi=40, step=2).sel(angle=slice(0, 90))
    np.testing.assert_allclose(cut.error[0, 1:], pattern.error.sel(phi=40)[0, 1:])
    nfff.write_pattern(pattern, tmp_path / "pattern.csv")
    lines = (tmp_path / "pattern.csv").read_text().splitlines()
    assert f"# error_db: {figure(solution, 'error_db'):.1f}" in lines
    assert "theta_deg,phi_deg,etheta_re,etheta_im,ephi_re,ephi_im,valid" in lines
    assert nfff.figures(nfff.read_pattern(tmp_path / "pattern.csv")).directivity_dbi_plus_minus > 0


@pytest.mark.xdist_group("modest")
def test_the_summary_leads_with_the_answer_and_keeps_the_solver_for_those_who_ask(modest):
    located = modest[1]
    assert [line.split()[0] for line in located.summary().splitlines()[:3]] == ["Peak", "Beam", "Error"]
    assert "dB on a -30 dB side lobe" in located.summary()
    assert "probe's pattern, which was not corrected" in located.summary(verbose=True)
    assert "cross-validation" not in located.summary()
    assert "cross-validation" in located.summary(verbose=True)
    (edge,) = [finding for finding in located.findings if finding.code == "truncation"]
    assert (edge.severity, edge.effect_db < -45) == ("note", True)


def test_a_cable_outside_the_located_region_stays_in_the_pattern():
    cable = sim.electric_dipoles(FREQUENCY, [(4.5, 3.5, -1)], 0.1 * SMALL.electric[:1])
    scan = sim.add_noise(scan_of(SMALL + cable, sim.spherical_grid(9, 4, 150)), 75)
    located, modal = nfff.transform(scan), quietly(scan, locate="off")
    assert worst(modal, SMALL, (0, 90)) > -52
    assert worst(located, SMALL + cable, (0, 90)) < min(worst(modal, SMALL + cable, (0, 90)) + 2, -58)


def test_the_antenna_is_located_through_a_real_probe():
    probe = sim.huygens_sources(FREQUENCY, [(0, 0, 0), (0.1, 0.25, -0.1)], [(1, 0, 0), (0.4j, 0.1, 0)])
    scan = sim.add_noise(sim.measure(SMALL, PLANE, probe=probe), 75)
    assert (
        worst(quietly(scan, probe=probe), SMALL, (0, 45))
        < -55
        < worst(quietly(scan, probe=probe, locate="off"), SMALL, (0, 45))
    )


def test_noise_in_the_weak_parts_of_a_scan_is_no_bad_fit():
    scan = scan_of(sim.circular_aperture(FREQUENCY, 10), sim.planar_grid(4, 50, 0.35))
    solution = quietly(sim.add_noise(scan, 33), locate="off")
    assert figure(solution, "held_out_db") > -20
    assert [finding.severity for finding in solution.findings if finding.code == "bad-fit"] == ["note"]


def test_a_closed_and_well_sampled_sphere_is_not_searched():
    solution = nfff.transform(sim.add_noise(scan_of(cloud(), sim.spherical_grid(3, 7.5)), 60))
    assert (figure(solution, "located"), figure(solution, "error_cause")) == ("", "noise")
    assert 0 < figure(solution, "error_db") - worst(solution, cloud()) < 9


def test_a_closed_sphere_is_located_for_its_outliers_but_not_for_its_phase_errors():
    antenna, probe = sim.planar_array(FREQUENCY, (2, 2)), "rectangular:0.76x0.34"
    scan = sim.add_noise(sim.measure(antenna, sim.spherical_grid(4, 9), probe=probe), 75)
    spiked = sim.add_faults(scan, outliers=0.004, seed=2)
    located, modal = quietly(spiked, probe=probe), quietly(spiked, probe=probe, locate="off")
    assert worst(located, antenna) < min(-60, figure(located, "error_db")) and worst(modal, antenna) > -35
    assert figure(quietly(sim.add_noise(scan, phase_error=2), probe=probe), "located") == ""


def test_a_hole_is_filled_and_the_modal_fit_names_it():
    scan = sim.add_noise(scan_of(SMALL, PLANE.where(np.hypot(PLANE.nominal[:, 0] - 1, PLANE.nominal[:, 1]) > 1)), 75)
    modal = quietly(scan, locate="off")
    assert codes(modal) == ["hole"]
    assert "has a hole" in modal.warnings[0]
    assert worst(nfff.transform(scan), SMALL, (0, 50)) < -55 < -30 < worst(modal, SMALL, (0, 50))


def test_a_seam_does_not_mislead_the_mode_count():
    antenna, grid = cloud(1.6), sim.spherical_grid(5, 5)
    phi = np.degrees(grid.actual[:, 1]) % 360
    squeezed = grid.displaced(np.radians(np.c_[0 * phi, -4 * phi / 355, 0 * phi]))
    solution = nfff.transform(sim.add_noise(scan_of(antenna, squeezed), 70), locate="off")
    assert figure(solution, "modes") < 24
    assert worst(solution, antenna) < -60


def test_a_small_horn_is_found_at_its_aperture_and_not_at_its_apex():
    horn = sim.horn(FREQUENCY, 4, 2.8, length=4.8)
    scan = sim.add_noise(scan_of(horn, sim.spherical_grid(12, 6, 140)), 70)
    solution = nfff.transform(scan)
    assert abs(float(figure(solution, "located").partition(")")[0].split(",")[-1])) < 1
    assert scored(solution, horn)[0] < min(-55, figure(solution, "error_db"))


def test_a_large_horn_is_found_at_its_aperture_and_fitted_as_one_sheet():
    horn = sim.horn(FREQUENCY, 11, 9)
    scan = sim.add_noise(scan_of(horn, sim.planar_grid(5, 27, 0.45)), 70)
    located, modal = nfff.transform(scan), quietly(scan, locate="off")
    assert abs(float(figure(located, "located").partition(")")[0].split(",")[-1])) < 0.5
    error = scored(located, horn)[0]
    assert error < scored(modal, horn)[0] - 10
    assert error < figure(located, "error_db") < error + 20


def test_samples_of_no_simple_shape_need_no_box():
    rng, antenna = np.random.default_rng(0), cloud(0.7).moved((0.3, 0, -0.2))
    outward = rng.normal(size=(700, 3))
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    points = outward * rng.uniform(2, 6, (700, 1))
    first = np.cross(outward, rng.normal(size=(700, 3)))
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    pol = np.stack([first, np.cross(outward, first)], axis=1)
    scan = nfff.make_scan(points, np.einsum("pa,pca->pc", antenna.near_field(points), pol), pol, FREQUENCY)
    solution = nfff.transform(sim.add_noise(scan, 70))
    assert worst(solution, antenna) < min(-55, figure(solution, "error_db"))
    with pytest.warns(nfff.TrustWarning, match="--holdout has no effect on the located method"):
        nfff.transform(sim.add_noise(scan.isel(point=slice(300)), 70), holdout=0.1)
    with pytest.raises(nfff.InputError, match="no plane"):
        nfff.transform(scan, locate="off")


def test_a_sliver_of_the_beam_gives_no_directivity():
    solution = quietly(scan_of(sim.planar_array(FREQUENCY, (2, 2)), sim.planar_grid(12, 5, 0.45)), radius=0.5)
    assert figure(solution, "valid_fraction") < 0.2
    assert np.isnan(figure(solution, "directivity_dbi"))
    assert np.isnan(nfff.figures(solution).directivity_dbi)
    assert "beam-not-covered" in codes(solution)
    assert "directivity undefined" in solution.summary()


def test_a_saved_located_solution_of_format_version_2_opens():
    solution = nfff.read_solution(ROOT / "tests/files/v2-located.nc")
    pattern = nfff.read_pattern(ROOT / "tests/files/v2-pattern.nc")
    xr.testing.assert_allclose(
        solution.far_field(30).drop_vars("assessment"), pattern.drop_vars("assessment"), rtol=1e-6
    )
    assert "found within" in solution.summary()
