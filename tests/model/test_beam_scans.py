"""A scan with beams: building it, joining it with xarray, and refusing beams that were measured otherwise."""

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from nfff_core.model.scan import check_scan

FREQUENCIES, WAVELENGTH, NAMES = [9e9, 10e9], 0.03, ["left", "right"]
POINTS = np.array([(x, y, 0.1) for x in np.arange(4) * 0.015 for y in np.arange(3) * 0.015] + [(0, 0, 0.1)])
POL = np.eye(3)[:2]
VALUES = np.random.default_rng(0).normal(size=(2, 2, len(POINTS), 2, 2)) @ [1, 1j]
BOTH = nfff.make_scan(POINTS, VALUES, POL, FREQUENCIES, beams=NAMES)


def joined(points=POINTS, values=VALUES[1], pol=POL, frequencies=FREQUENCIES, **keywords):
    left = nfff.make_scan(POINTS, VALUES[0], POL, FREQUENCIES)
    right = nfff.make_scan(points, values, pol, frequencies, **keywords)
    return check_scan(xr.concat([left, right], "beam", data_vars="all", join="outer").assign_coords(beam=NAMES))


def test_only_the_values_gain_the_dimension():
    assert BOTH.value.dims == ("beam", "frequency", "point", "channel")
    assert BOTH.position.dims == ("point", "axis")
    single = nfff.make_scan(POINTS, VALUES[:, 0, :, 0], POL[0], 9e9, beams=[1, 2])
    assert np.array_equal(single.value.sel(beam="2").values.ravel(), VALUES[1, 0, :, 0])
    xr.testing.assert_identical(check_scan(BOTH.sel(beam="right")), nfff.make_scan(POINTS, VALUES[1], POL, FREQUENCIES))
    with pytest.raises(nfff.InputError, match=r"these beams, positions and frequencies need \(3, 2, 13, channels\)"):
        nfff.make_scan(POINTS, VALUES, POL, FREQUENCIES, beams=["a", "b", "c"])


@pytest.mark.parametrize("data_vars", ["all", "different", ["value"]])
def test_scans_that_xarray_joined_hold_their_geometry_once(data_vars):
    scans = [nfff.make_scan(POINTS, values, POL, FREQUENCIES) for values in VALUES]
    scan = check_scan(xr.concat(scans, "beam", data_vars=data_vars, compat="equals"))
    xr.testing.assert_equal(scan, BOTH.assign_coords(beam=["1", "2"]))


def test_another_order_is_undone_and_a_repeated_point_keeps_its_turn():
    order = np.r_[np.arange(12)[::-1], 12]
    xr.testing.assert_equal(joined(POINTS[order], VALUES[1][:, order]), BOTH)


def test_jitter_is_averaged_and_named_only_where_it_matters():
    assert "warnings" not in joined(POINTS + 1e-3 * WAVELENGTH).attrs
    scan = joined(POINTS + np.array([0, 0, 8e-3 * WAVELENGTH]))
    assert np.allclose(scan.position[:, 2], 0.1 + 4e-3 * WAVELENGTH)
    assert "by up to 0.12 mm and may turn a reading's phase by 1.4 deg" in scan.attrs["warnings"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"points": POINTS + np.array([0, 0, 0.003])},
            "left and right are on different points, up to 3 mm or 0.1 wave",
        ),
        ({"pol": POL[::-1]}, "left and right have different polarisations, up to 90 deg apart"),
        ({"frequencies": [9e9, 11e9]}, "Beam right has readings at 11 GHz, and beam left has none"),
        ({"channels": ["v1", "v3"]}, "Beam right has readings in the channel v3, and beam left has none"),
    ],
)
def test_beams_that_were_measured_otherwise_are_refused(change, message):
    with pytest.raises(nfff.InputError, match=f"{message}.*Transform each of these as a scan of its own"):
        joined(**change)


def test_a_reading_that_one_beam_lacks_is_left_out_of_that_beam_alone():
    lost = np.zeros(VALUES.shape, bool)
    lost[1, 0, 5, 1] = True
    masked = nfff.make_scan(POINTS, np.ma.array(VALUES, mask=lost), POL, FREQUENCIES, beams=NAMES)
    assert "only in the beams that lack them: right" in masked.attrs["warnings"]
    blanked = check_scan(BOTH.where(BOTH.value.copy(data=~lost)))
    for scan in (masked, blanked, joined(measured=~lost[1].any(axis=-1))):
        assert np.array_equal(scan.measured, ~lost.any(axis=-1))
        assert np.array_equal(scan.value.sel(beam="left"), VALUES[0])
