"""A shared fit stands in only for the very same task."""

import xarray as xr

import nfff_core as nfff
from helpers import cloud, scan_of
from nfff_core import simulation as sim
from sharing import sharing_fits


def test_a_fit_is_shared_only_between_equal_scans_with_equal_options():
    def scan():
        return scan_of(cloud(0.4), sim.spherical_grid(3, 15))

    fresh, nudged, fits = nfff.transform(scan()), scan(), {}
    nudged.value.values[0, 7, 1] *= 1 + 1e-12
    with sharing_fits(fits):
        for _ in range(2):
            xr.testing.assert_identical(nfff.transform(scan()).far_field(10), fresh.far_field(10))
        assert len(fits) == 1
        nfff.transform(nudged)
        nfff.transform(scan(), modes=9)
        nfff.transform(scan(), seed=1)
        assert len(fits) == 4
