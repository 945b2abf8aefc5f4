"""One position's sweep: its option line in any order, and frequencies that fall, repeat or have zero span."""

import numpy as np
import pytest

import nfff_core as nfff
from analyser_files import HERTZ, PLANE, assert_right, on_grid, rows, s2p, zipped


@pytest.mark.parametrize(
    ("options", "row"),
    [
        ("# GHz RI", "{g} 0 0 {re} {im} 0 0 0 0"),
        ("# saved by hand\n#\n#r 75 db Hz ! remark", "{f} 0 0 {db} {deg} 0 0 0 0"),
        ("#", "{g} 0 0 {mag} {deg} 0 0 0 0"),
        ("  # S R50.0 HZ", "{f} 0 0 {mag} {deg} 0 0 0 0"),
    ],
)
def test_an_option_line_in_any_order_or_with_defaults(options, row):
    files = on_grid("x{x}mm_y{y}mm.s2p", write=lambda values: f"! #1\n{options}\n{rows(row, values)}")
    assert_right(nfff.read_scan(zipped(files), **PLANE))


@pytest.mark.parametrize(
    ("order", "ripple"), [([2, 1, 0], 0), ([0, 1, 1, 2], 0), ([1, 1, 1], np.array([0.01, 0, -0.01]))]
)
def test_a_falling_a_segmented_and_a_zero_span_sweep(order, ripple):
    files = on_grid("x{x}mm_y{y}mm.s2p", write=lambda values: s2p(values[order] + ripple, HERTZ[order]))
    assert_right(nfff.read_scan(zipped(files), **PLANE), frequencies=sorted(set(order)))


def test_a_zero_span_sweep_that_is_not_one_reading_is_warned_of():
    with pytest.warns(nfff.TrustWarning, match="probe moved"):
        nfff.read_scan(zipped(on_grid("x{x}mm_y{y}mm.s2p", write=lambda values: s2p(values, [1e10] * 3))), **PLANE)
