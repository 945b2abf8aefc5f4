"""The fit of an array's channels, against coupled dipoles in closed form and arrays that NEC-2 solved."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.transform import Rotation

import nfff_core as nfff
from coupled_arrays import CoupledArray, lattice
from nfff_core.analysis.arrays import array_pattern, calibrate
from nfff_core.analysis.arrays.calibration import measured_beams
from nfff_core.analysis.arrays.elements import Elements
from nfff_core.analysis.arrays.layout import Layout
from nfff_core.analysis.arrays.observation import Observation

ARRAY = CoupledArray.of_dipoles(lattice(6, 5))
COMMANDED = ARRAY.commanded()
PATTERN = ARRAY.pattern(ARRAY.gains * COMMANDED)
FIRST = PATTERN.isel(beam=[0])


def assert_calibrated(array, calibration, db=0.2, degrees=1.5):
    assert (array.errors(calibration)[0].std(axis=1) < (db, degrees)).all()
    assert calibration.state.values[0].tolist() == array.states.tolist()


def coverage(array, calibration):
    errors, margins = array.errors(calibration)
    return np.mean(np.abs(errors) <= margins)


@pytest.mark.parametrize("name", ["square", "hexagon"])
def test_five_beams_calibrate_the_arrays_of_nec_and_the_margins_hold_with_one_beam_too(name, reference_data):
    array = CoupledArray.from_nec(reference_data / f"arrays/{name}.npz", seed=3)
    pattern = array.pattern(array.gains * array.commanded())
    calibration = calibrate(pattern, array.layout, array.commanded())
    assert_calibrated(array, calibration, 0.06, 0.4)
    assert coverage(array, calibration) > 0.85 and "warnings" not in calibration.attrs
    assert calibration.gain_db_plus_minus.median() < 0.1

    single = calibrate(pattern.isel(beam=[0]), array.layout, array.commanded(1))
    assert coverage(array, single) > 0.85 and 1 < single.gain_db_plus_minus.median() < 3
    assert "too-few-beams" in single.findings and "Measure five" in single.warnings


def test_the_predicted_pattern_is_the_true_one_in_volts_and_phase_even_for_a_moved_layout():
    moved = Rotation.from_rotvec([1.5, -1, 6], degrees=True).apply(ARRAY.layout) + np.array([0.6, -0.3, 1.2])
    calibration = calibrate(PATTERN, moved, COMMANDED)
    assert_calibrated(ARRAY, calibration)
    pose = [calibration[name].item() for name in ("offset_x", "offset_y", "turn_deg", "tilt_deg")]
    assert pose == pytest.approx([-0.6, 0.3, -6, 1.8], abs=0.1) and calibration.findings == "registered"

    unmeasured = np.exp(2j * np.pi * ARRAY.layout @ [0.2, -0.25, 0])
    predicted = array_pattern(calibration, unmeasured, step=3).sel(theta=slice(0, 57))
    true = ARRAY.pattern(ARRAY.gains * calibration.correction.values * unmeasured).isel(beam=0)
    assert predicted.valid.all() and abs(predicted.e_phi - true.e_phi).max() < 0.01 * abs(true.e_phi).max()


def test_elements_need_no_lattice_and_beams_may_have_drifted():
    array = CoupledArray.of_dipoles(
        lattice(5, 5, 0.75) + np.random.default_rng(0).uniform(-0.12, 0.12, (25, 3)) * [1, 1, 0]
    )
    drift = np.array([1, 1.1j, -0.9, 1.2, np.exp(0.3j)])[:, None]
    calibration = calibrate(array.pattern(drift * array.gains * array.commanded()), array.layout, array.commanded())
    assert_calibrated(array, calibration)
    assert calibration.findings == "beam-factors"


def test_a_line_is_calibrated_and_an_element_that_no_beam_drives_counts_as_dead():
    array = CoupledArray.of_dipoles(lattice(12, 1))
    commanded = array.commanded() * (array.gains != 0)
    calibration = calibrate(array.pattern(array.gains * commanded), array.layout, commanded)
    assert_calibrated(array, calibration)
    assert "undriven" in calibration.findings and not calibration.correction.values[0, array.gains == 0].any()


def test_before_a_first_calibration_no_channel_is_called_reversed_and_a_weak_one_is_named():
    gains = np.exp(2j * np.pi * np.random.default_rng(1).random(30)) * np.where(np.arange(30) == 7, 0.3, 1)
    array = replace(ARRAY, gains=gains)
    calibration = calibrate(array.pattern(gains * COMMANDED), array.layout, COMMANDED)
    assert (array.errors(calibration)[0].std(axis=1) < (0.2, 1.5)).all()
    assert calibration.state.values[0].tolist() == ["weak" if index == 7 else "good" for index in range(30)]


@pytest.mark.parametrize("is_local", [False, True])
def test_one_beam_is_enough_with_embedded_patterns_about_the_origin_or_each_element(is_local):
    array = CoupledArray.of_dipoles(lattice(4, 3) + np.array([0.4, 0.2, 0]), seed=1)
    embedded, commanded = array.pattern(np.eye(12), step=5, valid_angle=90), array.commanded(1)
    if is_local:
        sine, phi = np.sin(np.radians(embedded.theta)), np.radians(embedded.phi)
        x, y, _ = (xr.DataArray(column, dims="beam") for column in array.layout.T)
        carrier = np.exp(-2j * np.pi * sine * (x * np.cos(phi) + y * np.sin(phi)))
        embedded = embedded.assign(e_theta=embedded.e_theta * carrier, e_phi=embedded.e_phi * carrier)
    calibration = calibrate(array.pattern(array.gains * commanded), array.layout, commanded, embedded)
    assert_calibrated(array, calibration, 0.01, 0.1)
    assert "warnings" not in calibration.attrs
    with pytest.raises(nfff.InputError, match="Give them again"):
        array_pattern(calibration)


def test_beams_that_are_too_alike_are_named_and_give_wide_margins():
    commanded = COMMANDED[0] * np.exp(2j * np.pi * np.outer([0, 0.01, -0.01], ARRAY.layout[:, 0]))
    calibration = calibrate(ARRAY.pattern(ARRAY.gains * commanded), ARRAY.layout, commanded)
    assert "too alike" in calibration.warnings and calibration.gain_db_plus_minus.median() > 1


@pytest.mark.parametrize(
    ("layout", "commanded", "words"),
    [
        (1e3 * ARRAY.layout, COMMANDED, "larger than the antenna.*unit"),
        (ARRAY.layout / 2.54, COMMANDED, "smaller than the antenna.*unit"),
        (ARRAY.layout + np.array([8, 0, 0]), COMMANDED, r"outside the antenna, which was found -[78]\."),
        (ARRAY.layout, COMMANDED[::-1], "unexplained.*order of the beams"),
        (0 * ARRAY.layout, COMMANDED, "two elements in different places"),
        (ARRAY.layout, COMMANDED * np.arange(5)[:, None], "all zero"),
    ],
)
def test_a_layout_or_weights_that_are_not_this_antennas_are_refused(layout, commanded, words):
    with pytest.raises(nfff.InputError, match=words):
        calibrate(PATTERN, layout, commanded)


@pytest.mark.parametrize("is_embedded", [False, True])
def test_the_back_projection_is_the_adjoint_of_the_elements_fields(is_embedded):
    layout, rng = Layout(ARRAY.layout[:5]), np.random.default_rng(0)
    observation = Observation.at_pose(measured_beams(FIRST), layout, np.zeros(6))
    elements = Elements.given(observation, measured_beams(PATTERN)) if is_embedded else Elements.alike(observation)
    count = len(observation.directions)
    pattern, fields, drives = (rng.normal(size=(*shape, 2)) @ [1, 1j] for shape in ((count, 3), (count, 3, 2), (5, 2)))
    radiated = pattern[..., None] * elements.array_factor(drives)
    assert np.vdot(fields, radiated) == pytest.approx(np.vdot(elements.back_project(pattern, fields), drives))
    assert np.allclose(elements.gram(pattern) @ drives, elements.back_project(pattern, radiated))


SMALL = CoupledArray.of_dipoles(lattice(4, 4))


@pytest.mark.parametrize(("factor", "state", "count"), [(0, "dead", 10), (-1, "reversed", 7)])
def test_half_of_an_array_is_named_when_it_is_dead_or_reversed(factor, state, count):
    gains = np.where(np.arange(16) < count, factor, 1) * np.where(SMALL.states == "good", SMALL.gains, 1)
    calibration = calibrate(SMALL.pattern(gains * SMALL.commanded()), SMALL.layout, SMALL.commanded())
    assert calibration.state.values[0].tolist() == [state] * count + ["good"] * (16 - count)


def test_weights_that_hold_a_correction_already_are_warned_of_and_a_strong_channel_is_noted():
    gains = np.where(SMALL.states == "good", SMALL.gains, 1) * np.where(np.arange(16) == 5, 2.8, 1)
    calibration = calibrate(SMALL.pattern(SMALL.commanded()), SMALL.layout, SMALL.commanded() / gains)
    assert (
        calibration.findings == "already-corrected strong-channels" and "as they were designed" in calibration.warnings
    )
