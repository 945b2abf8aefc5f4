"""An array is calibrated from what a user has, and the corrections are ones that its hardware can take."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import ROOT
from nfff_core.analysis.arrays.quantization import quantized
from nfff_core.analysis.arrays.summary import summary_lines
from nfff_core.fields.dipoles import huygens_sources
from nfff_core.formats.array_files import read_layout
from nfff_core.formats.array_weights import read_weights
from nfff_core.model.beams import joined
from nfff_core.plot.channels import element_charts
from nfff_core.plot.chart import Dots
from nfff_core.run.elements import ArrayDescription
from nfff_core.studies.examples import array_channels

pytestmark = pytest.mark.xdist_group("elements")
LAYOUT, WEIGHTS = ROOT / "data/array-layout.csv", ROOT / "data/array-weights.csv"
TRUTH = array_channels()
PLACES = np.c_[TRUTH.x, TRUTH.y, 0 * TRUTH.x]


def radiated(drive, step=5):
    return huygens_sources(1e10, PLACES, np.outer(drive, (0, 1e-4, 0))).far_field(step)


@pytest.fixture(scope="module")
def pattern():
    """The example's channels without coupling, with its beams in another order than their weights' file has."""
    drives = TRUTH.commanded * TRUTH.gain
    return joined({name: radiated(drives.sel(beam=name)) for name in sorted(drives.beam.values)})


@pytest.fixture(scope="module")
def calibration(pattern):
    return nfff.elements(pattern, LAYOUT, WEIGHTS)


def test_the_examples_files_hold_its_layout_and_weights():
    np.testing.assert_allclose(read_layout(LAYOUT), PLACES)
    np.testing.assert_allclose(read_weights(WEIGHTS), TRUTH.commanded)


def test_the_channels_are_found_under_their_names(calibration):
    channels = calibration.isel(frequency=0)
    faulty = channels.state.to_series().loc[lambda states: states != "good"]
    assert faulty.to_dict() == {"A5": "dead", "B2": "reversed", "D3": "weak"}
    np.testing.assert_allclose(channels.gain / channels.gain[0], TRUTH.gain / TRUTH.gain[0], atol=0.01)
    assert ("Faulty", "element A5 at x = 22.5, y = 22.5 mm: dead") in summary_lines(calibration)


def test_the_prediction_is_the_field_of_the_rounded_weights(calibration):
    rounded, weights = quantized(calibration, 3, 2.0), TRUTH.commanded.sel(beam="up")
    exact = radiated(weights * TRUTH.gain * rounded.correction[0])
    predicted = nfff.array_pattern(rounded.sel(frequency=1e10), weights[::-1], step=5)
    assert nfff.error_level(predicted, exact).max() < -40


def test_rounding_leaves_half_a_step_and_only_attenuates(calibration):
    channels = quantized(calibration, 4, 1.0).isel(frequency=0)
    live = channels.drop_sel(element="A5")
    level, phase = 20 * np.log10(abs(live.correction.values)), np.angle(live.correction, deg=True) / 22.5
    np.testing.assert_allclose(np.r_[level, phase], np.r_[level, phase].round(), atol=1e-9)
    is_weak = live.state.values == "weak"
    assert [level[~is_weak].max(), level[is_weak].item()] == pytest.approx([0, 0])
    assert channels.correction.sel(element="A5") == 0 and channels.level_loss_db == pytest.approx(
        -level[~is_weak].mean()
    )
    net = (live.gain * live.correction).values[~is_weak]
    assert np.ptp(20 * np.log10(abs(net))) <= 1 and np.ptp(np.angle(net / net[0], deg=True)) <= 22.5


def test_embedded_patterns_pair_with_the_elements_by_their_files_names(tmp_path):
    places = np.c_[0.015 * np.arange(3), np.zeros((3, 2))]
    for stem in ("sim_10", "sim_2", "sim_9"):
        source = huygens_sources(1e10, moments=(int(stem[4:]), 0, 0))
        nfff.write_pattern(source.far_field(theta=[0, 45, 90], phi=[0, 120, 240]), tmp_path / f"{stem}.csv")
    named = xr.DataArray(places, {"element": [9, 10, 2]}, ("element", "axis"))
    for layout, order in ((places, [2, 9, 10]), (named, [9, 10, 2])):
        embedded = ArrayDescription.of(source.far_field(30), layout, embedded=tmp_path).embedded
        peaks = abs(embedded.e_theta).max(["frequency", "theta", "phi"])
        np.testing.assert_allclose(peaks / peaks[0], np.divide(order, order[0]))
    with pytest.raises(nfff.InputError, match="The layout has 2 elements, and --embedded has 3"):
        nfff.elements(source.far_field(30), places[:2], embedded=tmp_path)


def test_one_beam_warns_and_options_of_a_scan_are_refused_for_a_pattern(pattern):
    with pytest.warns(nfff.TrustWarning):
        single = nfff.elements(pattern.sel(beam="ahead"), PLACES, TRUTH.commanded.values[0])
    assert "in doubt" in summary_lines(single)[0][1]
    with pytest.raises(nfff.InputError, match="probe is for a scan"):
        nfff.elements(pattern, LAYOUT, WEIGHTS, probe="WR90")


def test_the_command_writes_weights_that_read_back_and_spares_its_inputs(pattern, calibration, command, tmp_path):
    nfff.write_pattern(pattern, source := tmp_path / "beams.nc")
    given = "elements", source, "--layout", LAYOUT, "--commanded", WEIGHTS, "--phase-bits", "6", "--quiet"
    table, weights = tmp_path / "channels.csv", tmp_path / "corrected.csv"
    assert command(*given, "-o", table, "-o", table.with_suffix(".nc"), "--corrected", weights) == (0, "", "")
    expected = TRUTH.commanded * quantized(calibration, 6, None).correction[0]
    np.testing.assert_allclose(read_weights(weights).sel(beam=expected.beam), expected, atol=1e-6)
    assert (pd.read_csv(weights).phase_deg % 5.625 == 0).all()
    assert pd.read_csv(table, index_col="element").state["B2"] == xr.load_dataset(table.with_suffix(".nc")).state[0, 7]
    assert "named twice" in command(*given, "-o", source)[2] and "Give --layout" in command(*given[:2])[2]


@pytest.mark.parametrize(
    ("places", "across", "up"),
    [
        (PLACES, "x (mm)", "y (mm)"),
        (PLACES[:, [2, 0, 1]], "y (mm)", "z (mm)"),
        (np.outer(np.arange(24), (0, 0, 0.015)), "z (mm)", "Gain error (dB)"),
        (np.c_[np.cos(70 * TRUTH.x), np.sin(70 * TRUTH.x), 70 * TRUTH.y] / 70, "Round the z axis (mm)", "z (mm)"),
    ],
)
def test_the_picture_shows_every_element_and_marks_the_faulty_ones(calibration, places, across, up):
    chart, _ = element_charts(
        calibration.assign_coords({axis: ("element", lengths) for axis, lengths in zip("xyz", places.T)})
    )
    dots = next(layer for layer in chart.layers if isinstance(layer, Dots))
    assert (chart.x.label, chart.y.label) == (across, up)
    np.testing.assert_array_equal(dots.values, calibration.gain_db[0].drop_sel(element="A5"))
    assert [label[2:] for label, *_ in chart.keys] == ["Dead", "Weak", "Reversed"]
