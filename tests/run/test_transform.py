"""Whole transformations against closed-form fields: complex, absolute, and with nothing fitted."""

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, K, beam, cloud, figure, quietly, scan_of, setup, small_setup, worst
from nfff_core import simulation as sim
from nfff_core.geometry.surfaces import spread_directions

pytestmark = [pytest.mark.shared_fits, pytest.mark.xdist_group("transform")]
BARS = {"planar": -53, "cylindrical": -55, "spherical": -85}


def smaller_setup(geometry):
    """It is held to the same bars over the same angles, and its default fit takes a third of the time."""
    antenna, grid, theta = setup(geometry)
    return (antenna, grid, theta) if geometry == "spherical" else (*small_setup(geometry), theta)


@pytest.mark.parametrize("geometry", BARS)
@pytest.mark.parametrize(("depth", "route"), [(0, "direct"), (1, "cg")])
def test_a_scan_needs_no_option(geometry, depth, route):
    antenna, grid, theta = setup(geometry, depth)
    solution, modal = nfff.transform(scan_of(antenna, grid)), quietly(scan_of(antenna, grid), locate="off")
    assert (figure(solution, "geometry"), figure(modal, "route")) == (geometry, route)
    assert figure(solution, "route") == (route if geometry == "spherical" else "posterior")
    assert worst(solution, antenna, theta) < BARS[geometry]
    assert figure(solution, "held_out_db") < -35


@pytest.mark.parametrize("geometry", BARS)
def test_probes_may_point_any_way(geometry):
    antenna, grid, theta = smaller_setup(geometry)
    pol = np.linalg.qr(np.random.default_rng(0).normal(size=(len(grid.actual), 3, 3)))[0]
    values = np.einsum("nca,na->nc", pol, antenna.near_field(grid.positions))
    solution = quietly(nfff.make_scan(grid.positions, values, pol, FREQUENCY))
    assert figure(solution, "geometry") == geometry
    assert worst(solution, antenna, theta) < BARS[geometry] + 10


@pytest.mark.parametrize("geometry", BARS)
def test_lsqr_agrees_with_conjugate_gradients(geometry):
    antenna, grid, theta = setup(geometry)
    solution = nfff.transform(scan_of(antenna, grid), solver="lsqr")
    assert figure(solution, "route") == "lsqr"
    assert worst(solution, antenna, theta) < BARS[geometry]


@pytest.mark.parametrize("geometry", BARS)
def test_moving_the_centre_keeps_the_phase_at_the_origin(geometry):
    antenna, grid, theta = smaller_setup(geometry)
    offset = np.array([7.3, -4.1, 2.2])
    scan = scan_of(antenna, grid)
    solution = nfff.transform(scan.assign(position=scan.position + offset), center=offset)
    assert worst(solution, antenna.moved(offset), theta) < BARS[geometry]


def test_a_centre_on_an_offset_antenna_needs_fewer_modes():
    antenna = cloud(0.4).moved((1.2, 0, 0.5))
    scan = scan_of(antenna, sim.spherical_grid(5, 6))
    about_origin, centred = nfff.transform(scan), nfff.transform(scan, center=(1.2, 0, 0.5), radius=0.4)
    assert figure(centred, "modes") < figure(about_origin, "modes") - 5
    assert max(worst(about_origin, antenna), worst(centred, antenna)) < -80


@pytest.mark.parametrize(
    ("geometry", "points", "bar"),
    [
        ("spherical", [(2, 0.3, 0), (0, 0, -9), (30, 5, 1), (700, 0, 90)], -65),
        ("planar", [(0.2, 0.3, 1.5), (1, 0, 3.2), (1, 1, 9), (3, 2, 25), (80, 60, 600)], -45),
        ("cylindrical", [(2.9, 0.3, 0), (3.7, 0, 1), (12, 2, -1), (600, 100, 40)], -42),
    ],
)
def test_the_near_field_is_right_at_any_distance(geometry, points, bar):
    antenna, grid, _ = setup(geometry)
    computed, exact = nfff.transform(scan_of(antenna, grid)).near_field(points).values[0], antenna.near_field(points)
    assert 20 * np.log10((np.linalg.norm(computed - exact, axis=1) / np.linalg.norm(exact, axis=1)).max()) < bar


def test_the_near_field_takes_many_points_over_a_wide_range():
    antenna, grid, _ = setup("spherical", 0)
    points = spread_directions(500) * np.geomspace(2.5, 2000, 500)[:, None]
    computed, exact = nfff.transform(scan_of(antenna, grid)).near_field(points).values[0], antenna.near_field(points)
    assert (np.linalg.norm(computed - exact, axis=1) < 1e-3 * np.linalg.norm(exact, axis=1)).all()


@pytest.mark.parametrize(
    ("geometry", "point"), [("spherical", (0.2, 0, 0)), ("cylindrical", (0.1, 0, 9)), ("planar", (0, 0, -1))]
)
def test_the_near_field_is_refused_inside_the_antenna(geometry, point):
    solution = nfff.transform(scan_of(*setup(geometry, 0)[:2]))
    with pytest.raises(nfff.InputError, match="the antenna"):
        solution.near_field(point)


def test_spherical_coefficients_carry_the_radiated_power():
    q = nfff.transform(scan_of(sim.electric_dipoles(FREQUENCY), sim.spherical_grid(2, 15))).coefficients.q
    watts = 376.730313412 * K**2 / (12 * np.pi)
    assert float((abs(q) ** 2).sum()) / 2 == pytest.approx(watts)
    assert abs(q.sel(s=2, m=0, n=1).item()) ** 2 / 2 == pytest.approx(watts)


@pytest.mark.parametrize("geometry", BARS)
def test_lists_grids_and_negative_theta_agree(geometry):
    antenna, grid, (low, high) = setup(geometry, 0)
    solution, theta, phi = nfff.transform(scan_of(antenna, grid)), [low, -high, high - 7.3], [10, 200.5, -30]
    listed, grid = solution.far_field(theta=theta, phi=phi, listed=True), solution.far_field(theta=theta, phi=phi)
    np.testing.assert_allclose(listed.e_phi[0], np.diag(grid.e_phi[0]), atol=1e-7 * figure(solution, "peak_field"))
    assert nfff.error_level(listed, antenna.far_field(theta=theta, phi=phi, listed=True)).max() < -42


def test_each_frequency_gets_its_own_modes():
    grid, frequencies = sim.random_errors(sim.spherical_grid(4, 7.5), 0.3), FREQUENCY * np.array([0.5, 1, 1.5])
    antennas = [sim.electric_dipoles(f, (0.5, 0.2, 0.1), (1, 1j, 0)) for f in frequencies]
    scan = xr.concat([scan_of(antenna, grid) for antenna in antennas], "frequency", data_vars="minimal")
    solution = nfff.transform(scan)
    assert (
        nfff.error_level(solution.far_field(10), xr.concat([a.far_field(10) for a in antennas], "frequency")).max()
        < -80
    )
    assert solution.report.modes[1] < solution.report.modes[2] < 20
    assert solution.coefficients.q.shape[0] == 3
    for picked in (nfff.transform(scan, frequency=FREQUENCY), nfff.transform(scan.isel(frequency=1))):
        assert worst(picked, antennas[1]) < -80


def test_noise_is_filtered_and_measured():
    antenna, grid = cloud(), sim.random_errors(sim.spherical_grid(4, 4), 0.5, angle=1)
    clean = scan_of(antenna, grid)
    noisy = sim.add_noise(clean, 35, against="mean")
    automatic, everything = nfff.transform(noisy), quietly(noisy, modes=36)
    assert figure(automatic, "modes") < 16
    assert worst(automatic, antenna) < worst(everything, antenna) - 4
    assert figure(automatic, "held_out_db") == pytest.approx(-35, abs=2)


@pytest.mark.parametrize("geometry", BARS)
def test_the_direct_route_reports_the_held_out_residual_of_a_real_trial(geometry):
    antenna, grid, _ = setup(geometry, 0)
    scan = sim.add_noise(scan_of(antenna, grid), 25, against="mean")
    direct, iterative = (figure(quietly(scan, solver=solver), "held_out_db") for solver in ("direct", "cg"))
    assert direct == pytest.approx(iterative, abs=8)
    assert direct > -26


def test_a_plane_polar_grid_works_weighted_thinned_and_trimmed():
    antenna = beam()
    scan = scan_of(antenna, sim.random_errors(sim.plane_polar_grid(3, 11, 0.42), 0.4))
    complete, thinned, trimmed = (
        nfff.transform(scan, locate="off", **options) for options in ({}, {"thin": 0.2}, {"trim": 1})
    )
    assert figure(thinned, "points") < 0.8 * figure(complete, "points") > 0.8 * figure(trimmed, "points")
    assert figure(trimmed, "valid_theta_max") < figure(complete, "valid_theta_max")
    assert max(worst(solution, antenna, (0, 45)) for solution in (complete, thinned, trimmed)) < -52


@pytest.mark.parametrize("depth", [0, 0.5])
def test_a_truncated_sphere_is_right_where_it_says_that_it_is_valid(depth):
    antenna = beam()
    scan = scan_of(antenna, sim.random_errors(sim.spherical_grid(8, 5, 120), depth))
    solution = nfff.transform(scan, radius=2.5, locate="off")
    last = figure(solution, "valid_theta_max")
    assert last == pytest.approx(120 - np.degrees(np.arcsin(2.5 / (8 + depth / 2))), abs=1)
    assert worst(solution, antenna, (0, last)) < -55
    assert not solution.far_field(5).valid.sel(theta=slice(110, None)).any()


def test_half_a_cylinder_is_valid_in_front_alone():
    antenna, grid, _ = setup("cylindrical", 0)
    solution = quietly(scan_of(antenna, grid.where(np.cos(grid.nominal[:, 0]) > -0.3)))
    assert solution.far_field(theta=90, phi=[0, 30, 110, 180]).valid.values.ravel().tolist() == [
        True,
        True,
        False,
        False,
    ]
    directions = {"theta": np.arange(60, 121, 5), "phi": np.arange(-30, 31, 5)}
    assert nfff.error_level(solution.far_field(**directions), antenna.far_field(**directions)).max() < -40


def test_random_points_and_two_spheres_work():
    antenna, rng = cloud(), np.random.default_rng(0)
    outward = rng.normal(size=(2500, 3))
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    first = np.cross(outward, rng.normal(size=outward.shape))
    pol = np.stack([first, np.cross(outward, first)], axis=1) / np.linalg.norm(first, axis=1)[:, None, None]
    for radii in (rng.uniform(3, 4, 2500), rng.choice([2.2, 7], 2500)):
        points = outward * radii[:, None]
        scan = nfff.make_scan(points, np.einsum("nca,na->nc", pol, antenna.near_field(points)), pol, FREQUENCY)
        solution = nfff.transform(scan)
        assert worst(solution, antenna) < -70
        assert figure(solution, "valid_fraction") == 1


def test_few_cuts_in_phi_serve_a_symmetric_antenna():
    antenna = sim.electric_dipoles(FREQUENCY, [(0, 0, z) for z in (-2, 0.3, 2)], (1, 0, 0))
    grid = sim.spherical_grid(6, 5)
    solution = nfff.transform(scan_of(antenna, grid.where(grid.indices[:, 1] % 9 == 0)))
    assert figure(solution, "route") == "direct"
    assert worst(solution, antenna) < -85


@pytest.mark.parametrize("geometry", BARS)
@pytest.mark.parametrize("stated", [True, False])
def test_the_three_uses_of_the_positions_rank_as_the_papers_say(geometry, stated):
    antenna, grid, theta = setup(geometry)
    scan = sim.measure(antenna, grid) if stated else scan_of(antenna, grid)
    # The default fit of the scan without nominal positions is shared with other tests.
    options = {"locate": "off"} if stated else {}
    solutions = [quietly(scan, positions=use, **options) for use in ("actual", "distance-only", "nominal")]
    errors = [worst(solution, antenna, theta) for solution in solutions]
    assert errors[0] + 10 < errors[1] < errors[2] - 8
    assert figure(solutions[2], "route") == "direct"


@pytest.mark.shared_fits(False)
def test_progress_rises_to_one_and_cancels_by_raising():
    scan, seen = scan_of(*setup("spherical")[:2]), []
    nfff.transform(scan, progress=lambda fraction, message: seen.append(fraction))
    assert (len(seen) > 5, seen == sorted(seen), seen[-1]) == (True, True, 1)

    def cancel(fraction, message):
        if "iteration 3" in message:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        nfff.transform(scan, progress=cancel)
