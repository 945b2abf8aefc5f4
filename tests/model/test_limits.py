"""Scans in the wrong length unit, which would fill any machine, are refused at once with the right advice."""

from dataclasses import replace

import numpy as np
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, quietly, scan_of, setup, worst
from nfff_core import simulation as sim
from nfff_core.corrections.options import GROUND


@pytest.mark.parametrize(
    ("ground", "options", "advice"),
    [
        (-250, {}, "-250mm"),
        (-25, {"radius": 1}, "-25cm"),
        (-250, {"sphere": (0, 0, 0, 0.2)}, "-250mm"),
        (0.25, {}, "-0.25m"),
    ],
)
def test_a_floor_in_the_wrong_unit_or_sign_is_told_the_right_one(ground, options, advice):
    pair = sim.electric_dipoles(FREQUENCY, [(0, 0, 0), (0, 0, -0.5)], [(0, 0, 1e-3)] * 2)
    grid = sim.spherical_grid(1, 15, theta_max=75)
    grid = replace(grid, surface=type(grid.surface)((0, 0, -0.25))).displaced(np.array([np.radians(7.5), 0, 0]))
    scan = scan_of(pair, grid)
    with pytest.raises(nfff.InputError, match=f"did you mean .*--ground {advice}\\b"):
        nfff.transform(scan, ground=ground, **options)
    assert worst(quietly(scan, ground=GROUND.kind.parsed(advice, "--ground")), pair, (0, 80)) < -45


def test_a_floor_that_really_is_far_below_takes_the_shape_that_is_advised():
    pair = sim.electric_dipoles(FREQUENCY, [(0, 0, 0), (0, 0, -6.4)], [(0, 0, 1e-3)] * 2)
    scan = scan_of(pair, sim.spherical_grid(1, 15))
    with pytest.raises(nfff.InputError, match="shape with --box"):
        nfff.transform(scan, ground=-3.2)
    assert worst(nfff.transform(scan, ground=-3.2, box=(-0.15,) * 3 + (0.15,) * 3), pair, (0, 89)) < -50


@pytest.mark.parametrize("factor", [100, 1000])
@pytest.mark.parametrize("geometry", ["planar", "cylindrical"])
def test_millimetres_taken_for_metres_are_refused_at_once(geometry, factor):
    scan = scan_of(*setup(geometry, 0)[:2])
    with pytest.raises(nfff.InputError, match=r"wavelengths apart.*length unit"):
        nfff.transform(scan.assign(position=scan.position * factor))
