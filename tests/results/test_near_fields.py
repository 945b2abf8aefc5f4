"""A solution's field close to the antenna and far in front of it, against the closed form."""

import numpy as np
import pytest

import nfff_core as nfff
from helpers import beam, cloud, quietly, scan_of, setup
from nfff_core import simulation as sim
from nfff_core.geometry.surfaces import spread_directions

AROUND = np.linspace(0, 2 * np.pi, 40, endpoint=False)


def error_db(field, exact):
    return 20 * np.log10(np.linalg.norm(field - exact) / np.linalg.norm(exact))


def ring(radius):
    return np.c_[radius * np.cos(AROUND), radius * np.sin(AROUND), np.linspace(-2, 2, AROUND.size)]


@pytest.fixture(scope="module")
def cylinder():
    antenna, grid, _ = setup("cylindrical", 0)
    return antenna, quietly(sim.add_noise(scan_of(antenna, grid), 60), locate="off")


def test_noise_in_high_modes_does_not_grow_inside_a_sphere_or_reach_other_points():
    antenna = cloud(1.5)
    solution = quietly(sim.add_noise(scan_of(antenna, sim.spherical_grid(6, 4)), 60), modes=40)
    shells = {radius: radius * spread_directions(50) for radius in (1.8, 2.5, 5, 40)}
    together = np.split(solution.near_field(np.vstack(list(shells.values()))).values[0], len(shells))
    for points, field in zip(shells.values(), together):
        assert error_db(field, antenna.near_field(points)) < -42
        np.testing.assert_allclose(field, solution.near_field(points).values[0], atol=1e-7 * abs(field).max())


def test_nor_does_it_inside_a_cylinder(cylinder):
    antenna, solution = cylinder
    assert error_db(solution.near_field(ring(2.6)).values[0], antenna.near_field(ring(2.6))) < -30


def test_points_whose_modes_are_lost_in_the_noise_draw_a_warning(cylinder):
    antenna, solution = cylinder
    with pytest.warns(nfff.TrustWarning, match="nearest to the antenna"):
        field = solution.near_field(ring(1.6)).values[0]
    assert -30 < error_db(field, antenna.near_field(ring(1.6))) < 0


def test_a_point_close_behind_a_plane_changes_no_other():
    antenna, grid, _ = setup("planar", 0)
    solution, points = quietly(scan_of(antenna, grid), locate="off"), [(0.3, 0.1, 2.6), (0, 0, 0.7)]
    field = solution.near_field(points).values[0]
    np.testing.assert_allclose(field[0], solution.near_field(points[0]).values[0, 0], rtol=1e-7)
    assert error_db(field, antenna.near_field(points)) < -40


@pytest.mark.parametrize("size", [70, None])
def test_a_plane_far_in_front_shows_the_beam_and_no_ghost(size):
    antenna = beam(steer=(27, 10))
    field = nfff.aperture_field(antenna.far_field(3), z=30, size=size).isel(frequency=0)
    some = field.isel(x=slice(None, None, 9), y=slice(None, None, 9))
    x, y = np.meshgrid(some.x, some.y)
    exact = antenna.near_field(np.c_[x.ravel(), y.ravel(), np.full(x.size, 30)])
    assert abs(some.to_array().values.reshape(3, -1).T - exact).max() < 0.01 * abs(exact).max()
    assert field.x.max() > 30 * np.tan(np.radians(35))


def test_a_plane_in_the_wrong_unit_is_refused():
    with pytest.raises(nfff.InputError, match="unit of z"):
        nfff.aperture_field(beam().far_field(3), z=30_000)
