"""Readings far above the field are left out before the fit, and a narrow beam is not taken for them."""

import numpy as np
import pytest

from helpers import FREQUENCY, cloud, codes, figure, peak_of, quietly, scan_of, with_values, worst
from nfff_core import simulation as sim
from nfff_core.geometry.spikes import spikes

ARRAY, CLOUD = sim.planar_array(FREQUENCY, (4, 4)), cloud(0.4)


@pytest.fixture(scope="module")
def sphere():
    return sim.add_noise(scan_of(CLOUD, sim.spherical_grid(2, 12)), 70)


@pytest.mark.parametrize(("points", "size"), [([99], 30), ([99], 1e9), ([99, 100, 101, 300], [1e7, 40, 1e3, 50j])])
def test_readings_far_above_the_peak_are_named_and_left_out(sphere, points, size):
    solution = quietly(with_values(sphere, (0, points, 1), np.multiply(size, peak_of(sphere))), locate="off")
    assert codes(solution) == ["spikes"] and "point 100" in solution.warnings[0].lower()
    assert worst(solution, CLOUD) < -60


def test_an_outlier_keeps_its_row_after_a_spike_is_left_out(sphere):
    scan = with_values(sphere, (0, [99, 300], 0), np.array([1e4, 1]) * peak_of(sphere))
    assert figure(quietly(scan, locate="off"), "outlier_rows") == "301"


def test_a_pencil_beam_in_the_far_field_is_no_spike():
    scan = scan_of(sim.circular_aperture(FREQUENCY, 10), sim.spherical_grid(1000, 5))
    assert not spikes(scan.position.values, abs(scan.value.values[0]).max(axis=1)).any()
