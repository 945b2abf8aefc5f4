"""Faults of the range are named and removed, against closed-form antennas and NEC-2's."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
import nfff_dashboards as dash
from helpers import FREQUENCY, cloud, quietly, words
from nfff_core import simulation as sim
from plates import counted_products, plate, rolled_scan

ANTENNA = cloud(0.6)
BALL = sim.spherical_grid(3, 7.5)


def error_of(solution, antenna=ANTENNA, last_theta=180):
    angles = {"theta": np.arange(0, last_theta + 1, 5), "phi": np.arange(0, 360, 10)}
    return nfff.error_level(solution.far_field(**angles), antenna.far_field(**angles)).max().item()


def warning_codes(solution):
    return [finding.code for finding in solution.findings if finding.is_warning]


@pytest.fixture(scope="module")
def clean():
    return sim.add_noise(sim.measure(ANTENNA, BALL), 65)


def test_a_scan_without_a_fault_is_neither_accused_nor_changed(clean):
    default, asked = nfff.transform(clean), nfff.transform(clean, correct="auto")
    xr.testing.assert_equal(default.coefficients, asked.coefficients)
    assert (
        "No sign of outliers, leakage" in asked.summary() and "all rows were travelled the same way" in asked.summary()
    )
    assert warning_codes(quietly(clean, correct="backlash")) == ["not-shown"]


def test_outliers_are_named_with_their_rows_and_counted_in_the_error_and_the_budget(clean, tmp_path):
    values = clean.value.values.copy()
    values[0, [99, 500, 777], [0, 1, 0]] += abs(values).max() * np.array([0.5, 0.5j, -0.4])
    scan = clean.assign(value=clean.value.copy(data=values))
    solution = quietly(scan, snr="auto")
    assert warning_codes(solution) == ["outliers"] and solution.findings[0].mend == {"correct": "auto"}
    assert (
        solution.report.error_db.item() > error_of(solution) > -50
        and solution.report.outlier_rows.item() == "100 501 778"
    )
    assert nfff.uncertainty(solution).basis.sel(term="aliasing").item() == "from the data"
    corrected = nfff.transform(scan, **solution.findings[0].mend)
    assert error_of(corrected) < error_of(nfff.transform(clean)) + 1 and np.array_equal(scan.value, values)
    nfff.write_solution(corrected, tmp_path / "a.nc")
    assert nfff.read_solution(tmp_path / "a.nc").report.outliers.item() == 3


def test_backlash_on_a_turning_axis_is_found_to_a_hundredth_and_shared_by_the_frequencies():
    scan = sim.add_noise(sim.measure(ANTENNA, BALL, backlash=-0.05), 65)
    lower = sim.measure(replace(ANTENNA, frequency=FREQUENCY / 2), BALL, backlash=-0.05)
    both = nfff.transform(xr.concat([sim.add_noise(lower, 40), scan], "frequency", data_vars="minimal"), correct="auto")
    corrected = nfff.transform(scan, correct="auto")
    assert list(both.report.backlash_deg.values) == [corrected.report.backlash_deg.item()] * 2
    assert (
        corrected.report.backlash_deg.item() == pytest.approx(np.degrees(-0.05 / 3), rel=0.01)
        and error_of(corrected) < -60
    )


def test_misalignment_and_outliers_through_a_real_probe_come_near_the_faultless_twin():
    theta, phi = np.meshgrid(np.radians(np.arange(-180, 180, 7.5)), np.radians(np.arange(0, 180, 7.5)))
    places = np.c_[theta.ravel(), phi.ravel(), np.full(theta.size, 4.0)]
    circles = replace(BALL, indices=np.zeros((theta.size, 2), int), nominal=places, actual=places)
    faulty = sim.add_faults(
        sim.measure(ANTENNA, circles, probe="huygens", misalignment=(-0.8, 0.05, 0.03)), outliers=0.01
    )
    twin, corrected = (
        nfff.transform(sim.add_noise(scan, 65), probe="huygens", correct="auto")
        for scan in (sim.measure(ANTENNA, circles, probe="huygens"), faulty)
    )
    report = corrected.report
    assert [report[name].item() for name in ("theta_zero_deg", "axis_offset_m", "probe_offset_m")] == pytest.approx(
        [-0.8, 0.05, 0.03], rel=0.05
    )
    assert error_of(corrected) < error_of(twin) + 6


def test_drift_leakage_and_outliers_together_on_a_plane_come_near_the_faultless_twin():
    antenna, plan = (
        sim.planar_array(FREQUENCY, (4, 4)),
        nfff.plan(frequency=FREQUENCY, geometry="planar", radius=1.2, distance=2, size=13, ties=2, predict=False),
    )
    points = np.c_[plan.x_m, plan.y_m, plan.z_m]
    exact = nfff.make_scan(points, antenna.near_field(points)[:, :2], np.eye(3)[:2], FREQUENCY)
    faulty = sim.add_faults(exact, drift=-25, gain_drift=0.3, leakage=-45, outliers=0.01)
    twin, corrected = (nfff.transform(sim.add_noise(scan, 65), correct="auto") for scan in (exact, faulty))
    assert corrected.report.leakage_db.item() == pytest.approx(
        -45, abs=1
    ) and corrected.report.drift_phase_deg.item() == pytest.approx(-25, rel=0.1)
    angles = {"theta": np.arange(0, 51, 5), "phi": np.arange(0, 360, 10)}
    levels = [
        nfff.figures(solution.far_field(**angles), against=antenna.far_field(**angles)).error_level_scaled_db.item()
        for solution in (twin, corrected)
    ]
    assert levels[1] < levels[0] + 6


@pytest.mark.parametrize(
    ("case", "name", "truth"),
    [("alignment", "probe_offset_m", "probe_offset_m"), ("reflections", "reflections_db", "level_db")],
)
def test_nec_scans_of_a_faulty_range_give_what_was_done_to_them(reference_data, case, name, truth):
    folder = reference_data / "range" / case
    solution = quietly(nfff.read_scan(folder / "scan.csv"))
    assert solution.report[name].item() == pytest.approx(
        json.loads((folder / "case.json").read_text())["truth"][truth], rel=0.02
    )
    assert warning_codes(solution) == (["alignment"] if case == "alignment" else [])


@pytest.mark.parametrize("name", ["rail_skew_deg", "rho_zero_m"])
def test_a_cylinders_and_a_polar_grids_misalignment_is_found_on_the_antennas_shape(name):
    antenna, is_cylinder = cloud(0.3), name == "rail_skew_deg"
    grid = sim.cylindrical_grid(2, 10, 0.45, 15) if is_cylinder else sim.plane_polar_grid(2, 5, 0.4, 10)
    scan, (x, y, z) = sim.measure(antenna, grid), grid.positions.T
    outward = np.c_[x, y, 0 * z] / np.maximum(np.hypot(x, y), 1e-9)[:, None]
    shift = np.radians(1) * z[:, None] * np.cross((0, 0, 1), outward) if is_cylinder else 0.05 * outward
    values = np.einsum("nca,na->nc", scan.pol.values, antenna.near_field(grid.positions + shift))
    corrected = quietly(
        sim.add_noise(scan.assign(value=scan.value.copy(data=values[None])), 80), correct="auto", sphere=(0, 0, 0, 0.6)
    )
    assert corrected.report[name].item() == pytest.approx(1 if is_cylinder else 0.05, rel=0.1)


def test_bad_times_and_an_unknown_correction_are_named(clean):
    count = clean.sizes["point"]
    clock = [f"{(23 + (50 + at) // 60) % 24:02}:{(50 + at) % 60:02}:00" for at in range(count)]
    assert not nfff.transform(clean.assign(time=("point", clock)), correct="drift").warnings
    for times, message in (
        ([*clock[:-1], "noon-ish"], f"'noon-ish' in row {count}"),
        (-np.arange(count), "backwards at row 2"),
    ):
        with pytest.raises(nfff.InputError, match=message):
            nfff.transform(clean.assign(time=("point", times)), correct="auto")
        assert [finding.code for finding in nfff.transform(clean.assign(time=("point", times))).findings] == ["time"]
    with pytest.raises(nfff.InputError, match="no correction 'wobble'"):
        nfff.transform(clean, correct="drift,wobble")


def test_a_plan_gains_ties_and_a_second_distance():
    options = {"frequency": FREQUENCY, "geometry": "planar", "radius": 1, "distance": 2, "size": 8, "predict": False}
    basic, checked = nfff.plan(**options), nfff.plan(**options, ties=2, quarter_wave=True)
    side = round(basic.points**0.5)
    assert checked.points == 2 * basic.points + 2 * side and set(checked.z_m.values) == {2, 2.25}
    assert np.unique(checked.y_m[-2 * side :]).size == 2 and np.unique(checked.x_m[-2 * side :]).size == side


def test_measure_mends_a_fault_and_shows_the_ranges_health_and_explore_simulates_one(clean, tmp_path):
    view = dash.Measure(sim.add_faults(clean, outliers=0.01))
    assert "“Correct” outliers" in words(view)
    view.correct, view.tabs.active = "auto", "Range health"
    assert not view.runner.problem and "Removed:" in words(view) and "Difference from Uncorrected" in words(view)
    nfff.write_report(view.result, tmp_path / "a.html")
    assert (tmp_path / "a.html").read_text("utf-8").count('alt="The range') == 2
    experiment = nfff.studies.Experiment(chi_r=0, chi_angle=0, outliers=1, snr=70, error_bars="none")
    errors = nfff.studies.compare(experiment, ["corrected", "faults-removed"]).errors.max_error_db
    assert errors[0] > -45 and errors[1] < -60


@pytest.fixture(scope="module")
def costly():
    """More than `_COSTLY_READINGS`, and a fit that stops while its misfit is uneven. Each solve takes as many steps."""
    antenna, sides, _ = plate(4, rng := np.random.default_rng(0))
    return rolled_scan(antenna, sides, 5200, rng), {"box": (*-sides / 2, *sides / 2), "max_iterations": 30}


def test_a_costly_fit_without_a_fault_is_not_solved_again(costly):
    scan, options = costly
    with counted_products() as products:
        solution = quietly(scan, **options)
    assert -60 < solution.report.residual_db.item() < -20 and solution.report.iterations.item() == 30
    assert 2 * 30 < len(products) < 2 * 30 + 10


@pytest.mark.parametrize("fault", [{"drift": 5}, {"leakage": -35}, {"outliers": 0.002}], ids=str)
def test_a_costly_fit_with_a_fault_is_still_searched(costly, fault):
    def stop_at_the_search(fraction, message):
        if "looking for faults" in message:
            raise KeyboardInterrupt

    scan, options = costly
    with pytest.raises(KeyboardInterrupt):
        quietly(sim.add_faults(scan, **fault), progress=stop_at_the_search, **options)
