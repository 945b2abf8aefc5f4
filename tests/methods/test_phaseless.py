"""Phase retrieval from magnitudes and from partial phases, against closed-form dipoles."""

import numpy as np
import pytest
from scipy import stats

import nfff_core as nfff
from helpers import FACING_X, FREQUENCY, cloud, complex_normal, figure, quietly, scan_of, worst
from nfff_core import simulation as sim
from nfff_core.inverse.retrieval import Magnitudes
from nfff_core.methods.phaseless import fitting as phaseless
from nfff_core.simulation.measurement import as_surfaces

ANTENNA, BOX = cloud(0.5), {"box": (-0.35, -0.35, -0.35, 0.35, 0.35, 0.35)}
HORN = sim.horn(FREQUENCY, 1.6, 1.2)


@pytest.fixture(scope="module")
def spheres():
    return [scan_of(ANTENNA, sim.spherical_grid(radius, 15)) for radius in (1.0, 4.0)]


@pytest.mark.parametrize("options", [BOX, {}, {"method": "spherical", "radius": 0.55}], ids=["box", "guessed", "modes"])
def test_two_spheres_give_the_complex_pattern_but_for_one_phase(spheres, options):
    solution = nfff.transform(sim.magnitudes(*spheres).drop_vars("surface"), **options)
    assert (figure(solution, "retrieval"), worst(solution, ANTENNA) < -35) == ("succeeded", True)
    assert figure(solution, "error_db") == figure(solution, "retrieval_error_db") < -30
    assert "overall phase is arbitrary" in solution.summary() and "on 2 surfaces" in solution.summary()


@pytest.mark.parametrize("method", ["planar", "cylindrical"])
def test_open_scans_with_a_probe_and_modes(method):
    antenna, grids, theta = {
        "planar": (HORN, [sim.planar_grid(2, 13, 0.48), sim.planar_grid(5, 18, 0.9)], (0, 40)),
        "cylindrical": (
            HORN.turned(FACING_X),
            [sim.cylindrical_grid(r, h, s, 15) for r, h, s in ((1.6, 11, 0.45), (5, 20, 1))],
            (60, 120),
        ),
    }[method]
    scan = sim.magnitudes(*(sim.measure(antenna, grid, probe="huygens") for grid in grids))
    assert worst(quietly(scan, method=method, radius=0.9, probe="huygens", starts=4), antenna, theta) < -25


def test_the_matrix_free_search_finds_the_same(spheres, monkeypatch):
    monkeypatch.setattr(phaseless, "MOST_RANK", 1)
    assert worst(quietly(sim.magnitudes(*spheres), **BOX, seed=1), ANTENNA) < -30


def test_the_papers_descent_and_a_known_pattern_as_the_only_start(spheres):
    scan, rough = (
        sim.magnitudes(*spheres),
        (ANTENNA + sim.electric_dipoles(FREQUENCY, moments=(0.5, 0, 0))).far_field(10),
    )
    assert worst(quietly(scan, **BOX, retrieval="nlcg", start=rough, starts=1), ANTENNA) < -35
    alone = quietly(scan, **BOX, start=rough, starts=1)
    assert worst(alone, ANTENNA) < -35 and figure(alone, "retrieval") == "doubtful"


@pytest.mark.parametrize("kind", ["channel", "group"])
def test_partial_phase_needs_one_surface_only(spheres, kind, tmp_path):
    scan, group = spheres[1], np.arange(spheres[1].sizes["point"]) % 7
    offsets = np.array([1, 1j]) if kind == "channel" else np.exp(2j * group**2)[:, None]
    scan = scan.assign(value=scan.value.copy(data=scan.value.values * offsets))
    nfff.write_scan(scan.assign(group=("point", group)) if kind == "group" else scan, tmp_path / "scan.csv")
    solution = nfff.transform(
        nfff.read_scan(tmp_path / "scan.csv"), **BOX, phase_reference=kind.replace("group", "auto")
    )
    assert worst(solution, ANTENNA) < -40 < -15 < worst(quietly(scan), ANTENNA)


def test_rings_with_phases_of_their_own_hide_a_shift_along_z_and_that_is_said(spheres):
    ring = np.arange(spheres[1].sizes["point"]) // 24
    assert figure(quietly(spheres[1].assign(group=("point", ring)), **BOX), "retrieval") != "succeeded"


def test_one_surface_or_two_alike_say_what_to_measure(spheres):
    further = scan_of(ANTENNA, sim.spherical_grid(4.4, 15))
    for scans, words in (([spheres[1]], "One surface alone"), ([spheres[1], further], "too alike")):
        solution = quietly(sim.magnitudes(*scans), **BOX, starts=3)
        assert figure(solution, "retrieval") != "succeeded"
        assert any(words in text and "Measure at" in text for text in solution.warnings)


def test_a_failure_is_reported_as_one_and_nothing_of_it_is_valid(spheres):
    solution = quietly(sim.magnitudes(*spheres), box=(0.1, 0.1, 0.1, 0.15, 0.15, 0.15), starts=3)
    assert figure(solution, "retrieval") == "failed" and "FAILED" in solution.warnings[0]
    assert not solution.far_field(10).valid.any()


def test_the_cost_is_rices_likelihood_and_its_gradient_is_exact():
    field, sizes, noise = complex_normal(0, 40), np.abs(complex_normal(1, 40)), np.array([0.7])
    data = Magnitudes(sizes + 0j, np.arange(40), np.zeros(40, int), np.ones(40, bool))
    scale = np.sqrt(noise[0] / 2)
    ours = [data.cost(trial, noise)[0] / noise[0] for trial in (field, 2 * field)]
    theirs = [-stats.rice.logpdf(sizes, np.abs(trial) / scale, scale=scale).sum() for trial in (field, 2 * field)]
    assert np.diff(ours) == pytest.approx(np.diff(theirs))
    grouped, step = (
        Magnitudes(complex_normal(2, 40), np.arange(40) // 3, data.surface_index, data.fitted),
        1e-6 * complex_normal(3, 40),
    )
    change = grouped.cost(field + step, noise)[0] - grouped.cost(field - step, noise)[0]
    assert change == pytest.approx(4 * np.vdot(grouped.cost(field, noise)[1], step).real, rel=1e-5)


def test_a_plan_with_levels_added_goes_through_the_command(command, tmp_path):
    status, out, _ = command(
        "plan", "--radius", 0.5, "--frequency", FREQUENCY, "--magnitude-only", "-o", tmp_path / "p.csv"
    )
    assert status == 0 and "at 1 m and at 3 m" in out
    lines = (tmp_path / "p.csv").read_text().splitlines()
    r, theta, phi = np.loadtxt(lines[3:], delimiter=",").T
    places = np.c_[np.radians(theta), np.radians(phi), r]
    scan = sim.measure(ANTENNA, sim.Grid(sim.spherical_grid(1, 30).surface, places[:, :2], places, places))
    rows = [f"{line},{a},{b}" for line, (a, b) in zip(lines[3:], 20 * np.log10(abs(scan.value.values[0])))]
    (tmp_path / "scan.csv").write_text("\n".join([lines[0], lines[2] + ",etheta_db,ephi_db", *rows]))
    arguments = "--box", "-.35,-.35,-.35,.35,.35,.35", "--solution", tmp_path / "s.nc"
    assert command("transform", tmp_path / "scan.csv", "-o", tmp_path / "out.csv", "--step", 10, *arguments)[0] == 0
    assert nfff.error_level(nfff.read_pattern(tmp_path / "out.csv"), ANTENNA.far_field(10)).max() < -35
    assert figure(nfff.read_solution(tmp_path / "s.nc"), "starts_agreeing") > 1


def test_a_phase_column_that_was_not_recognised_is_mentioned(tmp_path):
    (tmp_path / "scan.csv").write_text("# frequency_hz = 1e9\nx_m,y_m,z_m,ex_db,Winkel\n0,0,1,-3,20\n0,1,1,-5,40\n")
    with pytest.warns(nfff.TrustWarning, match="Winkel went unused"):
        nfff.read_scan(tmp_path / "scan.csv")


def test_options_that_do_not_fit_the_scan_are_named(spheres):
    with pytest.raises(nfff.InputError, match="--starts is for scans without"):
        nfff.transform(as_surfaces(*spheres), starts=3)
    with pytest.raises(nfff.InputError, match="Give its --center"):
        nfff.transform(sim.magnitudes(scan_of(HORN.moved((0, 0, -2)), sim.planar_grid(0, 6, 0.5))))


def test_a_shape_that_is_a_little_misplaced_is_no_success():
    horn = sim.horn(FREQUENCY, 2, 1.5)
    scan = sim.magnitudes(*(scan_of(horn, sim.planar_grid(z, size, 0.45)) for z, size in ((1.7, 6.7), (5, 11.7))))
    right, wrong = (quietly(scan, box=(-1, -0.75, z, 1, 0.75, z)) for z in (0, 0.5))
    assert (figure(right, "retrieval"), figure(wrong, "retrieval")) == ("succeeded", "doubtful")


def test_one_surface_may_have_its_phase_and_the_other_none(spheres):
    solution = nfff.transform(as_surfaces(spheres[0], sim.magnitudes(spheres[1])), **BOX)
    assert worst(solution, ANTENNA) < -45 and figure(solution, "retrieval") == "succeeded"


@pytest.mark.parametrize("mistake", ["one mistyped", "all empty"])
def test_faulty_surface_labels_leave_the_surfaces_as_they_are(spheres, mistake):
    scan = sim.magnitudes(*spheres)
    labels = np.where(np.arange(scan.sizes["point"]) == 40, 7, scan.surface) * (np.nan if mistake == "all empty" else 1)
    solution = nfff.transform(scan.assign(surface=("point", labels.astype(float))), **BOX)
    assert "on 2 surfaces" in figure(solution, "retrieval_from") and worst(solution, ANTENNA) < -45
