"""Cuts, other grids, rotations, differences and back-projections of patterns, against closed forms."""

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.transform import Rotation

import nfff_core as nfff
from helpers import FREQUENCY, beam, cloud
from nfff_core import simulation as sim

pytestmark = pytest.mark.shared_fits


def figures_of(pattern, **options):
    return {name: value.item() for name, value in nfff.figures(pattern, **options).items()}


def exact_at(antenna, view):
    theta, phi = (angle.values.ravel() for angle in xr.broadcast(view.theta, view.phi))
    exact = antenna.far_field(theta=theta, phi=phi, listed=True)
    errors = [
        abs(view[name].values.ravel() - exact[name].values[0])[view.valid.values.ravel()]
        for name in ("e_theta", "e_phi")
    ]
    return np.max(errors) / abs(exact.e_theta).max()


def test_cuts_and_grids_hold_the_exact_field_in_the_stated_directions():
    antenna, pattern = cloud(), cloud().far_field(4)
    circle = nfff.cut(pattern, through=(90, 30), heading=90, step=1)
    views = {grid: nfff.regrid(pattern, grid, 10) for grid in ("theta-phi", "uv", "az-over-el", "el-over-az")}
    for view in (nfff.cut(pattern, phi=33.3), nfff.cut(pattern, theta=71.1), circle, *views.values()):
        assert exact_at(antenna, view) < 1e-5
    assert (circle.theta.sel(angle=20), circle.phi.sel(angle=20)) == pytest.approx((90, 50))
    for grid, x in (("az-over-el", np.sin(np.radians(30)) * np.cos(np.radians(60))), ("el-over-az", 0.5)):
        at = views[grid].sel(azimuth=30, elevation=60)
        assert np.sin(np.radians(at.theta)) * np.cos(np.radians(at.phi)) == pytest.approx(x)
    at = views["uv"].isel(u=7, v=4)
    assert np.sin(np.radians(at.theta)) * np.exp(1j * np.radians(at.phi)) == pytest.approx(complex(at.u, at.v))
    assert not views["uv"].valid[0, 0, 0]


def test_a_rotated_pattern_is_that_of_the_rotated_antenna_and_its_valid_region_turns_too():
    turned = cloud().turned(Rotation.from_euler("zy", [30, 70], degrees=True).as_matrix())
    assert nfff.error_level(nfff.rotate(cloud().far_field(4), "zy", [30, 70]), turned.far_field(4)).max() < -100
    half = nfff.rotate(cloud().far_field(theta=range(0, 91, 5), step=5), "y", 90).valid[0].sel(theta=90)
    assert half.sel(phi=[0, 85, 95, 180]).values.tolist() == [True, True, False, False]


def test_the_error_level_between_patterns_on_different_grids():
    ours, theirs = cloud().far_field(3), cloud().far_field(theta=range(-90, 91, 7), phi=[0, 45])
    ours = ours.assign(e_theta=1.01 * ours.e_theta, e_phi=1.01 * ours.e_phi)
    assert nfff.error_level(ours, theirs).max() == pytest.approx(-40, abs=0.01)
    f = figures_of(ours, against=theirs)
    assert (
        f["error_level_scaled_db"]
        < -100
        < f["error_level_mean_db"]
        < f["error_level_db"]
        == pytest.approx(-40, abs=0.01)
    )


def test_the_back_projected_field_is_the_near_field_in_front_and_shows_a_dead_element():
    antenna = beam().moved((0.7, -0.4, 0))
    field = nfff.aperture_field(antenna.far_field(1), z=2, size=8).isel(
        frequency=0, x=slice(None, None, 9), y=slice(None, None, 7)
    )
    x, y = np.meshgrid(field.x, field.y)
    exact = antenna.near_field(np.c_[x.ravel(), y.ravel(), 2 + 0 * x.ravel()])
    assert abs(field.to_array().values.reshape(3, -1).T - exact).max() < 1e-3 * abs(exact).max()
    whole = sim.planar_array(FREQUENCY, spacing=0.6)
    dead = whole + sim.huygens_sources(FREQUENCY, whole.positions[21], -whole.electric[21])
    inner = abs(nfff.aperture_field(dead.far_field(1)).e_y[0].sel(x=slice(-1.8, 1.8), y=slice(-1.8, 1.8)))
    darkest = inner.isel(inner.argmin(["x", "y"]))
    assert (darkest.x, darkest.y) == pytest.approx(tuple(whole.positions[21, :2]), abs=0.2)


def test_a_phase_that_turns_between_samples_is_followed_about_the_antennas_centre():
    antenna = sim.huygens_sources(FREQUENCY).moved((19, 0, 3))
    f = figures_of(antenna.far_field(5))
    assert (f["directivity_dbi"], f["width_3db_theta_deg"]) == pytest.approx((4.771, 131.06), abs=0.01)
    assert [f[f"phase_center_{axis}_m"] for axis in "xyz"] == pytest.approx([19, 0, 3], abs=1e-4)
    assert exact_at(antenna, nfff.regrid(antenna.far_field(5), step=4)) < 1e-6
