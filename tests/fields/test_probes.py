"""Probe correction, against dipoles that are summed one by one."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, K, beam, cloud, complex_normal, figure, quietly, setup, worst
from nfff_core import simulation as sim
from nfff_core.fields.expansions import EXPANSIONS, Request
from nfff_core.fields.readings import Readings
from nfff_core.formats.probes import open_probe
from nfff_core.geometry.layout import Layout
from nfff_core.inverse.problem import Problem
from nfff_core.methods.modal.prior import ModalPrior, area_weights, reading_weights
from nfff_core.operators.modal import ModalOperator

pytestmark = pytest.mark.shared_fits
GEOMETRIES = ["planar", "cylindrical", "spherical"]
Z0 = 376.730313412
LOPSIDED = sim.huygens_sources(
    FREQUENCY, [(0, 0, 0), (0.1, 0.25, -0.1), (-0.15, 0.05, 0.3)], [(1, 0, 0), (0.4j, 0.1, 0), (0.3, -0.1j, 0.1)]
)
PAIR = sim.electric_dipoles(FREQUENCY, [(0, 0, 0), (0, 0.1, -0.25)], [(1, 0, 0), (0.8j, 0, 0.2)])
ENDFIRE = sim.huygens_sources(FREQUENCY, [(0, 0, 0), (0, 0, -0.3)], [(1, 0, 0), (np.exp(0.6j * np.pi), 0, 0)])


def reaction(field, probe, readings, rows):
    """The contract's reading, from the electric field alone: H is its curl, and a plane wave sets the scale."""

    def summed(field, places, axes):
        def at(shift):
            return field((places + shift).reshape(-1, 3)).reshape(places.shape)

        curl = sum(np.cross(unit, at(5e-4 * unit) - at(-5e-4 * unit)) / 1e-3 for unit in np.eye(3))
        return (at(0) * (probe.electric @ axes) + curl / (1j * K * Z0) * (probe.magnetic @ axes)).sum(axis=(1, 2))

    pol, aim = readings.pol[rows], readings.aim[rows]
    axes = np.stack([pol, np.cross(aim, pol), aim], axis=1)
    ahead = summed(lambda at: np.outer(np.exp(1j * K * at[:, 2]), (1, 0, 0)), probe.positions[None], np.eye(3)[None])
    return summed(field, readings.points[readings.point_of[rows]][:, None] + probe.positions @ axes, axes) / ahead


def turned_readings(geometry, tilt, roll):
    antenna, grid, _ = setup(geometry, 1.0)
    readings, rng = Readings.of(sim.measure(antenna, grid)), np.random.default_rng(0)
    aim = -grid.surface.frame(*grid.surface.coordinates(readings.points)[:2])[readings.point_of, 2]
    aim = aim + tilt * rng.normal(size=aim.shape)
    pol = np.cross(aim, np.cross(readings.pol + roll * rng.normal(size=aim.shape), aim))
    aim, pol = (vectors / np.linalg.norm(vectors, axis=1, keepdims=True) for vectors in (aim, pol))
    probes = tuple(open_probe(probe).at(FREQUENCY) for probe in (LOPSIDED, PAIR))
    layout = Layout(grid.surface, readings.points)
    return (
        EXPANSIONS[geometry].for_layout(layout, Request(K, modes=9)),
        replace(readings, aim=aim, pol=pol, probes=probes),
        layout,
    )


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize(("tilt", "roll"), [(0, 0), (0, 5), (0.15, 5)])
def test_the_fast_operator_is_the_direct_sum_in_any_orientation_with_a_probe_for_each_channel(geometry, tilt, roll):
    expansion, readings, layout = turned_readings(geometry, tilt, roll)
    x = complex_normal(0, 2, expansion.size // 2) * (expansion.surface_wavenumber(3) < 0.9 * K)
    weights = reading_weights(readings, area_weights(expansion, layout))
    prior = ModalPrior.of(expansion, readings, layout, 1e-5).focused(weights * readings.values)
    problem = Problem(prior.operator, np.sqrt(weights), prior, readings.values)
    fast = prior.operator @ x.ravel()
    for channel, probe in enumerate((LOPSIDED, PAIR)):
        rows = np.flatnonzero(readings.channel == channel)[::61]
        slow = reaction(lambda points: expansion.mode_sum(x, points), probe, readings, rows)
        assert abs(fast[rows] - slow).max() < 1e-4 * abs(slow).max()
    y = complex_normal(1, problem.shape[0])
    for operator in (prior.operator, problem):
        assert np.vdot(y, operator @ x.ravel()) == pytest.approx(np.vdot(operator.H @ y, x.ravel()), rel=1e-8)


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_a_dipole_reads_the_same_as_a_general_probe_and_as_an_ideal_one(geometry):
    expansion, readings, _ = turned_readings(geometry, 0.3, 5)
    x = complex_normal(0, 2, expansion.size // 2)
    if geometry == "cylindrical":
        x[:, abs(abs(expansion.wavenumbers[1]) / K - 1) < 0.02] = 0
    general, ideal = (
        ModalOperator(expansion, replace(readings, probes=probes), 1e-8) @ x.ravel()
        for probes in ((open_probe("dipole").at(FREQUENCY),) * 2, ())
    )
    assert abs(general - ideal).max() < 1e-6 * abs(ideal).max()


def test_the_simulation_reads_what_the_contract_says():
    antenna, grid, _ = setup("spherical")
    scan = sim.measure(antenna, grid, probe=LOPSIDED, aim=(0.5, 0.2, 0) - grid.positions)
    readings, rows = Readings.of(scan), np.arange(0, 2000, 37)
    np.testing.assert_allclose(readings.values[rows], reaction(antenna.near_field, LOPSIDED, readings, rows), rtol=1e-4)


@pytest.mark.parametrize(("geometry", "bar"), [("planar", -52), ("cylindrical", -52), ("spherical", -85)])
@pytest.mark.parametrize("depth", [0, 0.5])
def test_the_corrected_far_field_has_the_absolute_level_and_phase(geometry, bar, depth):
    antenna, grid, theta = setup(geometry, depth)
    scan = sim.measure(antenna, grid, probe=LOPSIDED).drop_vars("nominal")
    solution = nfff.transform(scan, probe=LOPSIDED.far_field(5), locate="off")
    assert worst(solution, antenna, theta) < bar < -30 < worst(quietly(scan, locate="off"), antenna, theta)
    assert figure(solution, "route") == ("cg" if depth or geometry == "spherical" else "direct")


def test_a_first_order_probe_on_a_regular_sphere_takes_the_direct_route():
    antenna, grid, _ = setup("spherical", 0)
    solution = nfff.transform(sim.measure(antenna, grid, probe=ENDFIRE), probe=ENDFIRE)
    assert (figure(solution, "route"), worst(solution, antenna) < -85) == ("direct", True)


def test_the_probe_keeps_looking_at_the_origin_when_the_centre_is_moved():
    antenna = cloud(0.5).moved((0.5, 0, 0.3))
    scan = sim.measure(antenna, sim.spherical_grid(4, 7.5), probe=ENDFIRE).drop_vars("nominal")
    assert worst(nfff.transform(scan, probe=ENDFIRE, center=(0.5, 0, 0.3), radius=0.5), antenna) < -80


def test_a_probe_that_is_aimed_at_the_antenna_from_a_plane():
    antenna, grid = beam(), sim.planar_grid(4, 14, 0.5)
    scan = sim.measure(antenna, grid, probe="huygens", aim=-grid.positions)
    assert worst(quietly(scan, probe="huygens"), antenna, (0, 35)) < -45


def scattered(probe):
    rng = np.random.default_rng(0)
    return probe.far_field(
        theta=np.degrees(np.arccos(rng.uniform(-1, 1, 900))), phi=rng.uniform(0, 360, 900), listed=True
    )


def noisy(pattern):
    return pattern.assign(
        e_phi=pattern.e_phi + 1e-3 * float(abs(pattern.e_phi).max()) * complex_normal(0, *pattern.e_phi.shape)
    )


FORMS = {
    "polar cuts": (LOPSIDED, lambda p: p.far_field(theta=range(-180, 181, 5), phi=range(0, 180, 10)), -85, ""),
    "half sphere": (LOPSIDED, lambda p: p.far_field(theta=range(0, 91, 5), step=10), -70, "given to theta 90"),
    "scattered": (LOPSIDED, scattered, -85, ""),
    "noisy": (LOPSIDED, lambda p: noisy(p.far_field(5)), -60, ""),
    "noisy half": (LOPSIDED, lambda p: noisy(p.far_field(theta=range(0, 91, 5), step=5)), -50, "given to"),
    "two cuts": (ENDFIRE, lambda p: p.far_field(theta=range(-180, 181, 5), phi=[0, 90]), -85, "first azimuthal order"),
    "two half cuts": (ENDFIRE, lambda p: p.far_field(theta=range(0, 91, 5), phi=[0, 90]), -70, "first azimuthal order"),
    "solution": (LOPSIDED, lambda p: nfff.transform(sim.measure(p, sim.spherical_grid(2, 10))), -80, "from a solution"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_probe_corrects_and_states_its_assumption(form):
    probe, given, bar, said = FORMS[form]
    antenna, grid, _ = setup("spherical", 0)
    solution = nfff.transform(sim.measure(antenna, grid, probe=probe), probe=given(probe))
    assert worst(solution, antenna) < bar
    assert said in solution.summary()


def test_simulating_with_a_pattern_is_simulating_with_its_dipoles():
    antenna, grid = cloud(), sim.spherical_grid(4, 30)
    exact, fitted = (sim.measure(antenna, grid, probe=probe).value for probe in (LOPSIDED, LOPSIDED.far_field(5)))
    assert abs(exact - fitted).max() < 1e-4 * abs(exact).max()


def test_probe_files_of_each_kind_on_the_command_line(command, tmp_path):
    antenna, grid, _ = setup("spherical", 0)
    nfff.write_scan(sim.measure(antenna, grid, probe={"etheta": LOPSIDED, "ephi": PAIR}), tmp_path / "scan.csv")
    other = PAIR.far_field(5).assign_coords(frequency=[2 * FREQUENCY])
    nfff.write_pattern(xr.concat([other, LOPSIDED.far_field(5)], "frequency"), tmp_path / "a.csv")
    nfff.write_solution(nfff.transform(sim.measure(LOPSIDED, sim.spherical_grid(2, 10))), tmp_path / "a.nc")
    (tmp_path / "b.csv").write_text("x_mm,y_mm,z_mm,px_re,px_im,pz_re,pz_im\n0,0,0,1,0,0,0\n0,100,-250,0,0.8,0.2,0\n")
    for first in ("a.csv", "a.nc"):
        probes = ("--probe", f"etheta={tmp_path / first}", "--probe", f"ephi={tmp_path / 'b.csv'}")
        _, printed, said = command("transform", tmp_path / "scan.csv", "-o", tmp_path / "out.nc", "--step", 10, *probes)
        assert f"etheta: {first}, ephi: b.csv" in printed, said
        assert nfff.error_level(nfff.read_pattern(tmp_path / "out.nc"), antenna.far_field(10)).max() < -80
    assert "named twice" in command("transform", tmp_path / "scan.csv", "-o", tmp_path / "b.csv", *probes)[2]


@pytest.mark.parametrize("name", ["WR-90", "rectangular:0.4inx0.9in"])
def test_the_waveguide_has_the_pattern_of_a_wire_grid_model(name):
    """The levels at 20, 40 and 60 degrees are from NEC-2, for a tube 2.6 wavelengths long at 10 GHz."""
    pattern = open_probe(name).at(1e10).dipoles.far_field(theta=[0, 20, 40, 60], phi=[0, 90]).isel(frequency=0)
    for field, wanted in ((pattern.e_theta[:, 0], (-0.6, -2.3, -4.0)), (pattern.e_phi[:, 1], (-1.2, -5.4, -11.7))):
        np.testing.assert_allclose(20 * np.log10(abs(field[1:] / field[0])), wanted, atol=0.6)


def test_the_circular_waveguide_has_the_closed_form_of_its_mode():
    from scipy import special

    theta, ka, root = np.radians([1e-4, 20, 50, 80]), K * 0.4, 1.841183781
    u, slowness = ka * np.sin(theta), np.sqrt(1 - (root / ka) ** 2)
    e_plane = (1 + slowness * np.cos(theta)) * special.j1(u) / u
    h_plane = (slowness + np.cos(theta)) * special.jvp(1, u) / (1 - (u / root) ** 2)
    pattern = open_probe("circular:0.8").at(FREQUENCY).dipoles.far_field(theta=np.degrees(theta), phi=[0, 90])
    for field, wanted in ((pattern.e_theta[0, :, 0], e_plane), (pattern.e_phi[0, :, 1], h_plane)):
        np.testing.assert_allclose(field / field[0], wanted / wanted[0], atol=1e-4)


@pytest.mark.parametrize(("depth", "probe", "tolerance"), [(0, None, 1e-6), (0, LOPSIDED, 1e-4), (0.1, ENDFIRE, 0.01)])
def test_a_channel_imbalance_is_given_or_found_at_the_poles(depth, probe, tolerance):
    antenna, grid = cloud(0.5), sim.random_errors(sim.spherical_grid(3, 7.5), depth, angle=5 * depth)
    scan, gain = sim.measure(antenna, grid, probe=probe), 10 ** (1.5 / 20) * np.exp(0.5j)
    scan = scan.assign(value=scan.value * [1, gain])
    assert worst(nfff.transform(scan, probe=probe, imbalance=(1.5, np.degrees(0.5))), antenna) < -80
    solution = nfff.transform(scan, probe=probe, imbalance="auto")
    estimate = 10 ** (figure(solution, "imbalance_db") / 20) * np.exp(
        1j * np.radians(figure(solution, "imbalance_deg"))
    )
    assert estimate == pytest.approx(gain, rel=tolerance)
    assert "imbalance of 1.5" in solution.summary() or depth


def test_an_imbalance_is_not_guessed():
    null = sim.add_noise(sim.measure(sim.electric_dipoles(FREQUENCY), sim.spherical_grid(3, 10)), 50)
    for scan, words in ((null, "too weak"), (sim.measure(*setup("planar", 0)[:2]), "only be estimated from the poles")):
        with pytest.raises(nfff.InputError, match=words):
            nfff.transform(scan, imbalance="auto")


def test_a_probe_polarised_along_y_draws_a_warning_and_is_turned():
    antenna, grid, _ = setup("spherical", 0)
    along_y = ENDFIRE.turned([(0, -1, 0), (1, 0, 0), (0, 0, 1)]).far_field(5)
    with pytest.warns(nfff.TrustWarning, match="cross-polarised to its stated frame"):
        solution = nfff.transform(sim.measure(antenna, grid, probe=ENDFIRE), probe=along_y)
    assert worst(solution, antenna) < -85


WIDE = sim.huygens_sources(FREQUENCY, [(0, -0.5, 0), (0, 0.5, 0)])


@pytest.mark.parametrize(
    ("probe", "words"),
    [
        (LOPSIDED.far_field(10).assign_coords(frequency=[3.1e8]), "another frequency.*0.31 GHz"),
        (LOPSIDED.far_field(45), "too coarse"),
        (WIDE.moved((0.8, 0, 0)).far_field(20), "too coarse"),
        (LOPSIDED.far_field(theta=range(-180, 180, 5), phi=0), "single cut"),
        (sim.electric_dipoles(FREQUENCY).far_field(10), "blind along its own"),
        ("WR90", "cuts off at 6.557 GHz"),
        ("WR91", "no waveguide WR91"),
        ("circular", "needs its inner size"),
        ("hugens", "neither a file nor a name"),
        ({"etheta": "huygens"}, "one for each channel"),
        (3, "not a int"),
    ],
)
def test_a_probe_that_cannot_be_used_is_named(probe, words):
    with pytest.raises(nfff.InputError, match=words):
        nfff.transform(sim.measure(cloud(), sim.spherical_grid(3, 15)), probe=probe)


def test_directions_in_which_the_probe_is_blind_or_unknown_are_not_valid():
    antenna, grid, _ = setup("planar", 0)
    for probe, given, blind in ((WIDE, WIDE, 30), (ENDFIRE, ENDFIRE.far_field(theta=range(0, 41, 4), step=30), 50)):
        with pytest.warns(nfff.TrustWarning, match="blind, or its pattern is not given"):
            solution = nfff.transform(sim.measure(antenna, grid, probe=probe), probe=given)
        assert solution.far_field(theta=[10, blind], phi=[0, 90]).valid.values[0].tolist() == [[True] * 2, [False] * 2]


def test_an_antenna_wider_than_the_probes_beam_draws_a_warning():
    scan = sim.measure(cloud(2), sim.spherical_grid(3.2, 6), probe=WIDE)
    assert any("antenna reaches to" in text for text in quietly(scan, probe=WIDE, radius=2).warnings)


def test_a_circular_probe_that_is_only_rolled_measures_one_polarisation():
    probe = sim.huygens_sources(FREQUENCY, moments=(1, -1j, 0))
    solution = quietly(sim.measure(cloud(), sim.spherical_grid(3, 10), probe=probe), probe=probe)
    assert any("Only one polarisation" in text for text in solution.warnings)


def test_a_real_probe_cannot_read_along_its_aim():
    grid = sim.planar_grid(3, 8, 0.5)
    scan = nfff.make_scan(grid.positions, beam().near_field(grid.positions), np.eye(3), FREQUENCY)
    with pytest.raises(nfff.InputError, match="not square to where the probe looks"):
        nfff.transform(scan, probe="huygens")
