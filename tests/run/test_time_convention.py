"""Readings in exp(-iwt) are converted when that is stated, and draw a warning when it is not."""

import pytest

import nfff_core as nfff
from helpers import beam, figure, quietly, scan_of, setup, small_setup
from nfff_core import simulation as sim


@pytest.mark.shared_fits
@pytest.mark.parametrize("geometry", ["planar", "cylindrical", "spherical"])
@pytest.mark.parametrize("depth", [0, 0.05, 0.5])
def test_the_other_time_convention_draws_a_warning_wherever_the_data_shows_it(geometry, depth):
    """The fit of modes makes this check. One depth shows that the search for the antenna passes its finding on."""
    of_its_size = small_setup if depth == 0.05 and geometry != "spherical" else setup
    scan = scan_of(*of_its_size(geometry, depth, steer=(20, 30))[:2])
    other, fit = scan.assign(value=scan.value.conj()), {} if depth == 0.05 else {"locate": "off"}
    is_warned = [
        any("--time-convention" in text for text in quietly(data, **options).warnings)
        for data, options in ((scan, fit), (other, {"time_convention": "-iwt", "locate": "off"}), (other, fit))
    ]
    assert is_warned == [False, False, geometry != "spherical" or depth > 0]


def test_the_stated_time_convention_keeps_the_beam_in_place():
    scan = scan_of(beam(steer=(20, 30)), sim.planar_grid(3, 24, 0.45))
    for data, convention in ((scan, "+jwt"), (scan.assign(value=scan.value.conj()), "-iwt")):
        solution = nfff.transform(data, time_convention=convention, locate="off")
        assert (figure(solution, "peak_theta"), figure(solution, "peak_phi")) == pytest.approx((20, 30), abs=1)
