"""The figures of patterns, against closed forms."""

import hashlib
import json
import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import optimize
from scipy.spatial.transform import Rotation

import nfff_core as nfff
from helpers import FREQUENCY, ROOT, K, beam, quietly, scan_of
from nfff_core import simulation as sim
from nfff_core.model.pattern import angle_grid, make_pattern

pytestmark = pytest.mark.shared_fits
Z0 = 376.730313412
DIPOLE = sim.electric_dipoles(FREQUENCY)
HUYGENS = sim.huygens_sources(FREQUENCY)


def figures_of(pattern, **options):
    return {name: value.item() for name, value in nfff.figures(pattern, **options).items()}


def gaussian_beam(theta, phi, step=1.0, width=20):
    rows, columns = angle_grid(step)
    t, p, (t0, p0) = np.radians(rows)[:, None], np.radians(columns), np.radians([theta, phi])
    off = np.degrees(np.arccos(np.clip(np.cos(t) * np.cos(t0) + np.sin(t) * np.sin(t0) * np.cos(p - p0), -1, 1)))
    field = np.stack([2 ** (-2 * (off / width) ** 2), 0 * off])[None] + 0j
    return make_pattern(np.array([FREQUENCY]), rows, columns, field, np.ones(field[:, 0].shape))


@pytest.mark.parametrize("distance", [1, 10, 1000])
def test_a_dipoles_figures_do_not_depend_on_the_distance(distance):
    f = figures_of(nfff.transform(scan_of(DIPOLE, sim.spherical_grid(distance, 10))))
    assert f["directivity_dbi"] == pytest.approx(1.761, abs=1e-3)
    assert f["radiated_power_w"] == pytest.approx(Z0 * K**2 / (12 * np.pi), rel=1e-4)
    assert f["eirp_w"] == pytest.approx(1.5 * f["radiated_power_w"], rel=1e-4)
    assert (f["peak_theta_deg"], f["width_3db_theta_deg"], f["front_to_back_db"]) == pytest.approx(
        (90, 90, 0), abs=0.01
    )
    assert np.isnan([f["width_3db_phi_deg"], f["side_lobe_db"], f["gain_dbi"]]).all()
    assert (f["sense"], f["partial"]) == ("linear", False)


@pytest.mark.parametrize(("theta", "phi"), [(90, 0), (90, 180), (90, 355), (52.3, 359.7)])
def test_a_beam_of_20_degrees_has_that_width_anywhere_and_its_peak_between_grid_points(theta, phi):
    f = figures_of(gaussian_beam(theta, phi, 2.5))
    assert (f["width_3db_theta_deg"], f["width_3db_phi_deg"]) == pytest.approx((20, 20), abs=1e-3)
    assert f["width_10db_phi_deg"] == pytest.approx(20 * np.sqrt(np.log2(10)), abs=1e-3)
    assert (f["peak_theta_deg"], f["peak_phi_deg"]) == pytest.approx((theta, phi), abs=0.01)


def test_every_layout_of_one_pattern_gives_the_same_figures():
    antenna = sim.planar_array(FREQUENCY, (5, 4), steer=(14, 200), pol=(1, 0.3j, 0)).moved((0.1, 0, -0.2))
    wanted = figures_of(antenna.far_field(1))
    polar = antenna.far_field(theta=np.arange(-180, 181, 3), phi=np.arange(0, 180, 3))
    seam = antenna.far_field(theta=np.arange(1.5, 180, 3), phi=np.arange(-180, 181, 4))
    for pattern in (polar, seam):
        for name, value in figures_of(pattern).items():
            assert value == pytest.approx(wanted[name], abs=0.05, nan_ok=True), name
    uv = figures_of(nfff.regrid(antenna.far_field(1), "uv"))
    for name in ("peak_theta_deg", "width_3db_theta_deg", "side_lobe_db", "axial_ratio_db"):
        assert uv[name] == pytest.approx(wanted[name], abs=0.05)


def test_two_cuts_give_their_widths_and_no_directivity():
    antenna = sim.planar_array(FREQUENCY, (6, 4))
    whole, cuts = (
        figures_of(antenna.far_field(1)),
        figures_of(antenna.far_field(theta=np.arange(-180, 181, 2), phi=[0, 90])),
    )
    for name in ("width_3db_theta_deg", "width_10db_phi_deg", "side_lobe_db", "peak_field_v"):
        assert cuts[name] == pytest.approx(whole[name], abs=0.02)
    assert np.isnan(cuts["directivity_dbi"])
    half_cut = figures_of(antenna.far_field(theta=np.arange(-90, 91), phi=0))
    assert half_cut["width_3db_theta_deg"] == pytest.approx(whole["width_3db_theta_deg"], abs=0.01)
    assert np.isnan(half_cut["width_3db_phi_deg"])
    assert figures_of(gaussian_beam(90, 355).sel(theta=[90]))["width_3db_phi_deg"] == pytest.approx(20, abs=0.01)


def test_a_tilted_omnidirectional_beam_has_no_width_in_phi():
    z = np.arange(6) * 0.5
    column = sim.electric_dipoles(FREQUENCY, np.outer(z, (0, 0, 1)), np.outer(np.exp(1j * K * z * 0.3), (0, 0, 1)))
    f = figures_of(column.far_field(2))
    assert np.isnan(f["width_3db_phi_deg"]) and 100 < f["peak_theta_deg"] < 108 and -15 < f["side_lobe_db"] < -10


@pytest.mark.parametrize("unit", ["m", "mm"])
def test_a_uniform_aperture_has_its_null_and_side_lobe_in_either_unit(unit, command, tmp_path):
    grid = sim.planar_grid(3, 40, 0.5)
    field = sim.planar_array(FREQUENCY, (40, 40), spacing=0.25).near_field(grid.positions)
    rows = np.c_[grid.positions * {"m": 1, "mm": 1e3}[unit], field[:, :2].copy().view(float)]
    header = f"# frequency_hz = {FREQUENCY}\nx_{unit},y_{unit},z_{unit},ex_re,ex_im,ey_re,ey_im"
    np.savetxt(tmp_path / "scan.csv", rows, delimiter=",", header=header, comments="")
    assert command("transform", tmp_path / "scan.csv", "-o", tmp_path / "pattern.nc")[0] == 0
    (f,) = json.loads(command("figures", tmp_path / "pattern.nc", "--json")[1])
    assert (f["side_lobe_db"], f["partial"], f["front_to_back_db"]) == (pytest.approx(-13.3, abs=0.1), True, None)
    cut = nfff.cut(nfff.read_pattern(tmp_path / "pattern.nc"), phi=0, step=0.01).sel(angle=slice(3, 8))
    assert abs(cut.e_phi[0]).idxmin() == pytest.approx(5.74, abs=0.015)


def test_crossed_dipoles_are_right_handed_upwards_and_left_handed_downwards():
    pattern = sim.electric_dipoles(FREQUENCY, moments=(1, -1j, 0)).far_field(5)
    f, parts = figures_of(pattern), nfff.polarization(pattern, "rhcp").isel(frequency=0, phi=7).sel(theta=[0, 180])
    assert (f["sense"], f["co_polar"], f["peak_theta_deg"], f["axial_ratio_db"]) == (
        "RHCP",
        "RHCP",
        0,
        pytest.approx(0, abs=1e-6),
    )
    assert parts.right_handed.values.tolist() == [True, False]
    assert max(abs(parts.cross[0]), abs(parts.co[1]), parts.axial_ratio_db.max()) < 1e-9
    down = sim.huygens_sources(FREQUENCY, moments=(1, -1j, 0), facing=(0, 0, -1))
    assert figures_of(down.far_field(5))["sense"] == "LHCP"


def test_the_ellipse_and_the_cross_polar_level():
    turn = Rotation.from_euler("z", 10, degrees=True).as_matrix()
    pattern = sim.huygens_sources(FREQUENCY, moments=(1, 0.1j, 0)).turned(turn).far_field(5)
    f, sin, cos = figures_of(pattern), np.sin(np.radians(10)), np.cos(np.radians(10))
    assert (f["axial_ratio_db"], f["tilt_deg"], f["sense"]) == (pytest.approx(20), pytest.approx(10), "LHCP")
    assert f["cross_polar_db"] == pytest.approx(20 * np.log10(abs(sin + 0.1j * cos) / abs(cos - 0.1j * sin)))
    assert figures_of(pattern, reference=10)["cross_polar_beam_db"] == pytest.approx(-20)


@pytest.mark.parametrize(("source", "basis"), [(sim.huygens_sources, "ludwig3"), (sim.electric_dipoles, "ludwig2")])
def test_each_of_ludwigs_definitions_has_its_pure_source(source, basis):
    pattern = source(FREQUENCY, moments=(np.cos(0.5), np.sin(0.5), 0)).far_field(theta=range(-80, 81, 10), step=15)
    parts = nfff.polarization(pattern, basis, np.degrees(0.5))
    assert abs(parts.cross).max() < 1e-12 * abs(parts.co).max()
    np.testing.assert_allclose(np.angle(parts.co), -np.pi / 2)


def test_mismatch_is_applied_once():
    radiated = Z0 * K**2 / (12 * np.pi)
    for given in ({"efficiency": 0.8}, {"accepted_power": radiated / 0.8}, {"incident_power": radiated / 0.8 / 0.75}):
        f = figures_of(DIPOLE.far_field(10), reflection=0.5, **given)
        assert (f["directivity_dbi"], f["gain_dbi"], f["realized_gain_dbi"]) == pytest.approx(
            (1.76, 0.79, -0.46), abs=5e-3
        )
    assert np.isnan(figures_of(DIPOLE.far_field(10), efficiency=0.8)["realized_gain_dbi"])


def test_gain_from_the_probes_gain_obeys_friis():
    """S21 between an antenna of gain 3 and a probe of 7 dBi, 1000 wavelengths apart."""
    scan = sim.measure(HUYGENS, sim.spherical_grid(1000, 10))
    scan = scan.assign(value=scan.value / abs(scan.value).max() * np.sqrt(3 * 10**0.7) / (4 * np.pi * 1000))
    f = figures_of(nfff.transform(scan), probe_gain=7, incident_power=1)
    assert (f["realized_gain_dbi"], f["radiated_power_w"]) == pytest.approx((10 * np.log10(3), 1), abs=1e-3)


def test_gain_by_comparison_with_a_standard_horns_scan(command, tmp_path):
    nfff.write_scan(sim.measure(HUYGENS, sim.spherical_grid(2, 15)), tmp_path / "horn.csv")
    nfff.write_pattern(DIPOLE.far_field(10), tmp_path / "own.csv")
    options = "--standard", tmp_path / "horn.csv", "--standard-gain", "10dBi", "--reflection", 0.5
    (f,) = json.loads(command("figures", tmp_path / "own.csv", "--json", *options)[1])
    assert (f["realized_gain_dbi"], f["gain_dbi"]) == pytest.approx(10 * np.log10([10 / 4, 10 / 4 / 0.75]), abs=1e-3)


def test_a_quarter_wavelength_along_z_is_90_degrees_and_the_phase_centre_finds_it():
    here, moved = (sim.electric_dipoles(FREQUENCY, (0, 0, z), (1, 0, 0)) for z in (0, 0.25))
    first, second = (
        nfff.transform(scan_of(pattern, sim.spherical_grid(2, 10))).far_field(5) for pattern in (here, moved)
    )
    assert np.angle(second.e_theta[0, 0, 0] / first.e_theta[0, 0, 0], deg=True) == pytest.approx(90, abs=0.01)
    assert [figures_of(second)[f"phase_center_{axis}_m"] for axis in "xyz"] == pytest.approx([0, 0, 0.25], abs=1e-4)
    assert nfff.error_level(nfff.move_origin(second, (0, 0, 0.25)), first).max() < -85


def test_the_phase_centre_of_a_circular_beam_many_wavelengths_off():
    f = figures_of(
        beam(pol=(1, 1j, 0), steer=(0, 0)).turned([(0, 0, 1), (1, 0, 0), (0, 1, 0)]).moved((4, -3, 2)).far_field(1)
    )
    assert [f[f"phase_center_{axis}_m"] for axis in "xyz"] == pytest.approx([4, -3, 2], abs=1e-3)


def test_power_figures_survive_a_phase_that_the_step_cannot_follow():
    pattern = HUYGENS.far_field(5)
    phase = np.exp(2j * np.pi * np.random.default_rng(0).random(pattern.e_theta.shape))
    phase[:, [0, -1]] = 1
    pattern = pattern.assign(e_theta=pattern.e_theta * phase, e_phi=pattern.e_phi * phase)
    f = figures_of(pattern)
    assert (f["directivity_dbi"], f["peak_theta_deg"]) == pytest.approx((4.771, 0), abs=0.01)
    assert np.isnan(f["phase_center_x_m"])
    with pytest.raises(nfff.InputError, match="too coarse to interpolate"):
        nfff.regrid(pattern, step=1)


def test_what_the_pattern_does_not_support_is_undefined():
    pattern = sim.planar_array(FREQUENCY).far_field(1)
    narrow = figures_of(pattern.assign(valid=pattern.valid & (pattern.theta <= 9)))
    assert (
        narrow["width_3db_theta_deg"] == pytest.approx(figures_of(pattern)["width_3db_theta_deg"]) and narrow["partial"]
    )
    assert np.isnan([narrow[name] for name in ("width_10db_theta_deg", "side_lobe_db", "front_to_back_db")]).all()
    assert np.isnan(figures_of(pattern.assign(valid=pattern.valid & (pattern.theta <= 18)))["side_lobe_db"])
    steered = quietly(scan_of(beam(steer=(60, 0)), sim.planar_grid(5, 14, 0.5)), radius=2, locate="off")
    for source, words in (
        (steered, "border of the valid"),
        (gaussian_beam(90, 0, 5, 4), "too coarse"),
        (pattern * 0, "no field"),
    ):
        f = figures_of(source)
        assert words in f["note"] and f["sense"] == "undefined"
        assert np.isnan([f["directivity_dbi"], f["peak_theta_deg"], f["eirp_dbm"]]).all()
    single = quietly(scan_of(beam(), sim.planar_grid(3, 20, 0.5)).sel(channel="ex"))
    assert np.isnan(figures_of(single)["axial_ratio_db"])


def test_side_lobes_and_widths_of_an_array_are_those_of_its_formula():
    def level(angle):
        return (np.sinc(5 * np.sin(angle)) / np.sinc(0.5 * np.sin(angle)) * (1 + np.cos(angle)) / 2) ** 2

    f = figures_of(sim.planar_array(FREQUENCY, (10, 10)).far_field(2))
    top = optimize.minimize_scalar(lambda angle: -level(angle), bounds=(0.21, 0.4))
    assert f["side_lobe_db"] == pytest.approx(10 * np.log10(-top.fun), abs=0.005)
    assert f["width_3db_theta_deg"] == pytest.approx(
        2 * np.degrees(optimize.brentq(lambda a: level(a) - 0.5, 0, 0.2)), abs=0.005
    )


@pytest.mark.parametrize(("count", "steer"), [(6, (25, 5)), (8, (0, 0))])
def test_a_coarse_step_does_not_hide_the_first_side_lobe(count, steer):
    antenna = sim.planar_array(FREQUENCY, (count, count), steer=steer)
    with warnings.catch_warnings(action="ignore", category=nfff.TrustWarning):
        coarse = figures_of(antenna.far_field(10))
    assert coarse["side_lobe_db"] == pytest.approx(figures_of(antenna.far_field(1))["side_lobe_db"], abs=0.5)


def test_the_commands_give_figures_tables_and_conversions_at_every_frequency(command, tmp_path):
    antennas = [sim.huygens_sources(f, moments=(1, sense * 1j, 0)) for f, sense in ((1e9, -1), (2e9, 1))]
    source, out = tmp_path / "p.csv", tmp_path / "out.csv"
    nfff.write_pattern(xr.concat([antenna.far_field(5) for antenna in antennas], "frequency"), source)
    records = json.loads(command("figures", source, "--json", "--efficiency", "1,0.5")[1])
    assert [(f["frequency_hz"], f["sense"], round(f["gain_dbi"], 2)) for f in records] == [
        (1e9, "RHCP", 4.77),
        (2e9, "LHCP", 1.76),
    ]
    assert "undefined" in command("figures", source, "-o", out, "--verbose")[1] and "directivity_dbi" in out.read_text()
    for options, columns in (
        (("--phi", 45, "--basis", "rhcp"), "angle_deg"),
        (("--through", "20,30"), "axial_ratio_db"),
        (("--grid", "az-over-el", "--step", 10), "azimuth_deg"),
        (("--aperture", "-5mm"), "ex_re"),
    ):
        assert command("extract", source, "-o", out, *options)[0] == 0 and columns in out.read_text()
    assert command("convert", source, out, "--origin", "0,0,0.1", "--rotate", "y:90", "--frequency", "1GHz")[0] == 0
    wanted = antennas[0].moved((0, 0, -0.1)).turned([(0, 0, 1), (0, 1, 0), (-1, 0, 0)]).far_field(5)
    assert nfff.error_level(nfff.read_pattern(out), wanted).max() < -100
    for arguments, words in (
        (("figures", ROOT / "data/horn-sphere.csv"), "This is a scan"),
        (("figures", source, "--efficiency", "80"), "at most 1"),
        (("figures", source, "--efficiency", "1,1,1"), "each of the 2 frequencies"),
        (("figures", source, "--standard-gain", "12"), "needs both"),
        (("convert", source, source), "named twice"),
        (("convert", source, out, "--rotate", "90"), "an axis and an angle"),
    ):
        status, _, message = command(*arguments)
        assert status == 2 and words in message


def test_the_report_is_self_contained_and_keeps_a_name_as_text(command, tmp_path):
    scan = tmp_path / "<img src=x>.csv"
    scan.write_bytes((ROOT / "data/horn-sphere.csv").read_bytes())
    assert command("transform", scan, "-o", tmp_path / "report.html", "--probe", "huygens", "--notes", "<b>Wet")[0] == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(
        words in page
        for words in (
            "&lt;img src=x&gt;.csv",
            "cross-validation residual",
            "Side-lobe level",
            "huygens",
            "data:image/png",
        )
    )
    assert "&lt;b&gt;Wet" in page and hashlib.sha256(scan.read_bytes()).hexdigest() in page
    assert not any(words in page for words in ("<img src=x", "http:", "https:", "<script"))
    assert page.partition("Settings that were changed")[2].count("<tr>") == 1
    assert ".html" in command("transform", scan, "-o", tmp_path / "a.nc", "--measured-by", "Range 2")[2]
    nfff.write_report(
        nfff.transform(nfff.studies.example_scan("horn-broadband")),
        tmp_path / "band.html",
        plotted=12e9,
        efficiency=0.9,
    )
    page = (tmp_path / "band.html").read_text("utf-8")
    assert page.count("<img") == page.partition(">12 GHz</h2>")[2].count("<img") + 1 == 4
