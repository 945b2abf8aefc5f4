"""E and H on a closed surface radiate by the equivalence principle, with no fit."""

import io

import numpy as np
import pytest

import nfff_core as nfff
from far_field_files import ANTENNA
from helpers import (
    quietly,
    worst,
)
from nfff_core import simulation as sim
from vendor_files import box, feko, nfd, opened

pytestmark = pytest.mark.shared_fits


def test_e_and_h_on_a_box_radiate_with_no_solve_from_one_file_or_two():
    points = box() + np.array([0.1, 0, 0])
    pair = [io.BytesIO(text.encode()) for text in (feko(points), feko(points[::-1], "H"))]
    for scan in (opened(nfd(points)), nfff.read_scan(pair)):
        solution = nfff.transform(scan)
        assert (solution.report.route.item(), solution.report.iterations.item()) == ("equivalence", 0)
        assert worst(solution, ANTENNA) < -55
    np.testing.assert_allclose(solution.near_field((0, 3, 1))[0], ANTENNA.near_field((0, 3, 1)), rtol=0.01)
    assert "other time convention" in quietly(scan, time_convention="-iwt").warnings[0]
    assert "sampled every 0.38 wavelength" in quietly(opened(nfd(box(0.36)))).warnings[-1]
    with pytest.raises(nfff.InputError, match="close no surface"):
        nfff.transform(scan.isel(point=scan.position.values[:, 2] < 0.7), method="equivalence")


def test_e_and_h_on_other_closed_surfaces():
    turned = box(0.08) @ np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    assert worst(nfff.transform(opened(nfd(turned))), ANTENNA) < -36
    sphere = opened(nfd(sim.spherical_grid(1, 10).positions))
    assert max(worst(nfff.transform(sphere, method=method), ANTENNA) for method in ("auto", "equivalence")) < -75
