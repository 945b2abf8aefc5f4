"""The ripple that a plane's edge leaves in the misfit is no fault, and hides none."""

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, cloud, codes, figure, peak_of, quietly, scan_of, with_values, worst
from nfff_core import simulation as sim

ARRAY, CLOUD = sim.planar_array(FREQUENCY, (4, 4)), cloud(0.4)


def test_the_ripple_from_a_planes_edge_is_not_taken_for_drift():
    array = sim.planar_array(10e9, (6, 6), spacing=0.021)
    array.electric[26] = array.magnetic[26] = 0
    scan = sim.add_noise(sim.measure(array, sim.planar_grid(0.06, 0.6, 0.014)), 60)
    with pytest.warns(nfff.TrustWarning, match="edge"):
        assert [finding.code for finding in nfff.transform(scan, locate="off").findings] == ["truncation"]


@pytest.fixture(scope="module")
def plane():
    return sim.add_noise(scan_of(ARRAY, sim.planar_grid(2, 14, 0.35)), 70)


@pytest.mark.parametrize("size", [0.3, 1])
def test_removing_a_spike_from_a_plane_invents_no_drift(plane, size):
    corrected = quietly(with_values(plane, (0, 390, 0), size * peak_of(plane)), locate="off", correct="auto")
    assert figure(corrected, "outlier_rows") == "391" and "drift_phase_deg" not in corrected.report
    assert worst(corrected, ARRAY, (0, 60)) < worst(quietly(plane, locate="off"), ARRAY, (0, 60)) + 1


def test_a_drift_above_the_edges_ripple_is_still_removed(plane):
    tied = xr.concat([plane, plane.isel(point=slice(820, 861))], "point", data_vars="minimal")
    drifting = tied.assign(value=tied.value * xr.DataArray(np.exp(0.5j * np.linspace(0, 1, 1722)), dims="point"))
    corrected = quietly(drifting, locate="off", correct="auto")
    assert figure(corrected, "drift_swing_deg") > 10


def test_the_edges_ripple_is_no_bad_fit_and_a_wrong_frequency_is():
    scan = scan_of(sim.planar_array(FREQUENCY, (4, 5), steer=(12, 40)), sim.planar_grid(3, 13.3, 0.45))
    assert codes(quietly(scan, locate="off")) == ["truncation"]
    mistaken = quietly(scan.assign_coords(frequency=[0.3 * FREQUENCY]), locate="off")
    assert any("length unit" in text for text in mistaken.warnings)
