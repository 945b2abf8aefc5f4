"""Error bars and the budget, against repeated noisy scans and closed forms."""

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from calibration import calibration
from helpers import FREQUENCY, ROOT, cloud, figure, quietly, scan_of, setup
from nfff_core import simulation as sim
from nfff_core.studies import Experiment, compare, sweep


@pytest.fixture(scope="module")
def scan():
    return scan_of(sim.horn(FREQUENCY, 2, 1.5), sim.spherical_grid(4, 10))


@pytest.fixture(scope="module")
def solution(scan):
    return nfff.transform(sim.add_noise(scan, 50), snr=50, probe_error=0.1, terms={"leakage": -60, "drift": 0.05})


@pytest.mark.parametrize("cause", ["snr", "phase_error", "position_error"])
def test_sigma_and_the_band_hold_on_a_nec_model(cause, reference_data):
    ratio, covered = calibration(nfff.read_scan(reference_data / "cases/spherical-yagi/scan.csv"), cause, 6)
    assert abs(ratio) < 1.5 and 90 < covered < 99


@pytest.mark.parametrize("route", ["planar", "cylindrical", "located", "sources", "filter", "nonredundant"])
def test_sigma_holds_on_every_route(route):
    antenna, grid, options = cloud(0.5), sim.spherical_grid(3, 12), {"box": (-0.5, -0.5, -0.5, 0.5, 0.5, 0.5)}
    if route == "filter":
        options = {"echo": "filter", "radius": 1.0}
    elif route == "located":
        antenna, grid, options = sim.planar_array(FREQUENCY, (3, 3)), sim.planar_grid(2.5, 10, 0.47), {}
    elif route != "sources" and route != "nonredundant":
        (antenna, grid, _), options = setup(route, depth=0), {"locate": "off"}
    scan = scan_of(antenna, grid)
    if route == "nonredundant":
        experiment = Experiment(geometry=route, antenna="dipole", snr=50)
        errors = compare(experiment, ["corrected"]).errors
        assert errors.sigma_db.item() == pytest.approx(errors.rms_error_db.item(), abs=1.5)
    else:
        ratio, covered = calibration(scan, "snr", 3, realizations=8, **options)
        # A located fit adds what it may have missed of the antenna, which a scan without noise misses too.
        assert -1.5 < ratio < (3 if route == "located" else 1.5) and 88 < covered < 99.9


def test_sigma_of_white_noise_on_a_sphere_is_the_closed_form(scan):
    """A projection on n of the m readings' dimensions keeps about n / m of the noise, where the samples are even."""
    solution = nfff.transform(scan, snr=40, modes=12, realizations=60)
    pattern, step = solution.far_field(theta=90, phi=np.arange(0, 360, 10)), np.radians(10)
    noise = abs(scan.value).max().item() * 0.01
    wanted = 4**2 * noise**2 * step**2 * figure(solution, "unknowns") / (4 * np.pi)
    assert (pattern.sigma**2).mean().item() == pytest.approx(wanted, rel=0.15)


@pytest.mark.parametrize("snr", [30, 60])
def test_the_noise_is_found_from_the_residual(scan, snr):
    assert figure(quietly(sim.add_noise(scan, snr), snr="auto", realizations=2), "snr_db") == pytest.approx(
        snr, abs=0.7
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [("amplitude_error", 0.2), ("probe_error", -30), ("polarization_error", -30), ("alignment_error", 2)],
)
def test_a_sweep_of_each_simulated_flaw_agrees_with_its_estimate(name, value):
    experiment = Experiment(antenna="horn", angle_step=9, chi_r=0, chi_angle=0)
    errors = sweep(experiment, {name: [value]}, repeats=8, methods=["corrected"])
    actual, estimated = (10 * np.log10((10 ** (errors[name] / 10)).mean()) for name in ("rms_error_db", "sigma_db"))
    assert actual > -70 and abs(actual - estimated) < 3


def test_the_budget_sums_its_terms_and_never_shows_an_unassessed_one_as_zero(solution):
    budget = nfff.uncertainty(solution, budget_level=-20).isel(frequency=0)
    level = budget.error_db
    assert level.sel(term="leakage").values == pytest.approx([-60, -40])
    assert budget.plus_minus_db.sel(term="drift").values == pytest.approx([0.05, 0.05])
    assert budget.basis.sel(term="room") == "not assessed" and level.sel(term="room").isnull().all()
    np.testing.assert_allclose((10 ** (level[:-1] / 10)).sum("term"), 10 ** (level[-1] / 10))
    exact = nfff.figures(sim.horn(FREQUENCY, 2, 1.5).far_field())
    for name in ("directivity_dbi", "width_3db_theta_deg", "side_lobe_db"):
        low, high = (budget[end].sel(figure=name).item() for end in ("low", "high"))
        assert low - 0.3 * (high - low) < exact[name].item() < high + 0.3 * (high - low) and high - low < 1


def test_truncation_is_revealed_on_an_open_scan():
    antenna = sim.horn(FREQUENCY, 3, 2)
    solution = quietly(scan_of(antenna, sim.planar_grid(3, 14, 0.45)), terms={"room": -50}, locate="off")
    cut = {"theta": 0, "phi": 0}
    actual = nfff.error_level(solution.far_field(**cut), antenna.far_field(**cut)).item()
    assert nfff.uncertainty(solution).error_db.sel(term="truncation", at="peak").item() == pytest.approx(actual, abs=10)


def test_error_bars_are_saved_and_follow_the_pattern(solution, tmp_path):
    pattern = solution.far_field(5)
    nfff.write_solution(solution, tmp_path / "solution.nc")
    xr.testing.assert_allclose(nfff.read_solution(tmp_path / "solution.nc").far_field(5), pattern)
    for name in ("pattern.csv", "pattern.nc"):
        nfff.write_pattern(pattern, tmp_path / name)
        back = nfff.read_pattern(tmp_path / name)
        xr.testing.assert_allclose(back, pattern.drop_vars("error") if name.endswith(".csv") else pattern)
        assert back.budget == pattern.budget
    cut = nfff.cut(pattern, phi=32)
    exact = solution.far_field(theta=cut.angle.values, phi=32)
    np.testing.assert_allclose(cut.sigma.values.ravel(), exact.sigma.values.ravel(), rtol=0.25)
    turned = nfff.rotate(pattern, "y", 90)
    assert turned.sigma.sel(theta=90, phi=0).item() == pytest.approx(pattern.sigma[0, 0, 0].item())


def test_the_command_prints_and_saves_the_budget_and_the_report_has_it(command, tmp_path):
    options = "--snr", "auto", "--position-error", "50um", "--term", "leakage=-60", "--realizations", 4
    saved = tmp_path / "solution.nc"
    status, out, _ = command(
        "transform", ROOT / "data/horn-sphere.csv", "-o", tmp_path / "r.html", "--solution", saved, *options
    )
    assert status == 0 and "Leakage and crosstalk" in out and "Not assessed:" in out
    assert "The error budget" in (tmp_path / "r.html").read_text()
    status, out, _ = command("uncertainty", saved, "--budget-level", "-20", "-o", tmp_path / "budget.csv")
    assert status == 0 and "At -20 dB" in out and "not assessed" in (tmp_path / "budget.csv").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phase_error": -1}, "phase_error must be"),
        ({"snr": -5}, "snr, unless"),
        ({"probe_error": 6}, "probe_error must be"),
        ({"position_error": 0.5}, "too large for a linear estimate"),
        ({"terms": {"gremlins": -40}}, "no term 'gremlins'"),
    ],
)
def test_absurd_figures_are_named(scan, options, message):
    with pytest.raises(nfff.InputError, match=message):
        nfff.transform(scan, **options)


def test_large_or_understated_errors_draw_a_warning(scan):
    assert "error bars are rough" in str(quietly(scan, phase_error=20, realizations=1).warnings)
    assert "too narrow" in str(quietly(sim.add_noise(scan, 35), snr=70, realizations=1).warnings)
