"""A sphere or a cylinder whose centre is not the origin of its coordinates."""

import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, cloud, codes, figure, quietly, scan_of, worst
from nfff_core import simulation as sim

ARRAY, CLOUD = sim.planar_array(FREQUENCY, (4, 4)), cloud(0.4)


@pytest.fixture(scope="module")
def sphere():
    return sim.add_noise(scan_of(CLOUD, sim.spherical_grid(2, 12)), 70)


@pytest.mark.parametrize("offset", [(20, 0, 0), (0, 0, -3), (2, 2, 1)])
def test_a_sphere_round_another_origin_is_whole(sphere, offset):
    solution = nfff.transform(sphere.assign(position=sphere.position + xr.DataArray(list(offset), dims="axis")))
    assert figure(solution, "valid_fraction") == 1 and codes(solution) == ["center-assumed"]
    assert worst(solution, CLOUD.moved(offset)) < -60


def test_a_cylinder_round_another_axis_is_as_good_as_one_round_z():
    scan = scan_of(CLOUD, sim.cylindrical_grid(2, 12, 0.45, 15))
    moved = scan.assign(position=scan.position + xr.DataArray([0, 9, 0], dims="axis"))
    errors = [
        worst(quietly(given, locate="off"), antenna, (60, 120))
        for given, antenna in ((scan, CLOUD), (moved, CLOUD.moved((0, 9, 0))))
    ]
    assert errors[1] == pytest.approx(errors[0], abs=0.5)
