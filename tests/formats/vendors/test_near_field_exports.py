"""Simulators' and ranges' near-field exports give the absolute far field."""

import pytest
import xarray as xr

from far_field_files import ANTENNA
from helpers import quietly, worst
from vendor_files import opened, spherical_listings

pytestmark = pytest.mark.shared_fits


@pytest.mark.parametrize("name", ["nsi", "cst plot", "near cut", "efe", "fld"])
def test_near_field_formats_give_the_absolute_far_field(name):
    text, options = spherical_listings()[name]
    assert worst(quietly(opened(text.replace("\n", "\r\n").encode("utf-16"), **options)), ANTENNA) < -75
    pasted = "\xa0".join(text.rsplit(" ", 1)).replace("on next", "on\xa0next", 1).replace("X, Y", "X,\xa0Y")
    xr.testing.assert_equal(opened(pasted, **options), opened(text, **options))
