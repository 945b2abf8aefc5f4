"""An array's layout and weights are read as engineers keep them, and each mistake in them gets one message."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import nfff_core as nfff
from nfff_core.analysis.arrays.quantization import best_offset
from nfff_core.formats.array_files import read_layout, write_weights
from nfff_core.formats.array_weights import read_weights
from nfff_core.formats.files import named_file
from nfff_core.run.elements import ArrayDescription

PLACES = np.array([[-0.0155, 0, 0], [0, 0.0025, 0], [0.0155, 0.005, 0]])
WEIGHTS = np.array([[1, 0.1j, -1], [0.1, -1j, 1]])


def file(text):
    return named_file("array.csv", text.replace("|", "\n").encode())


def saved(save, *arrays, **named):
    save(buffer := io.BytesIO(), *arrays, **named)
    return named_file("array.npz", buffer.getvalue())


def names(data, dim):
    return " ".join(data[dim].values) if dim in data.coords else ""


def measured(*beams):
    return xr.Dataset(coords={"frequency": [1e10]} | ({"beam": list(beams)} if beams else {}))


@pytest.mark.parametrize(
    ("text", "unit", "elements"),
    [
        ("element,x_mm,y_mm|a,-15.5,0|b,0,2.5|c,15.5,5", None, "a b c"),
        ("Panel 7, rev 2||Ch;Y pos [cm];X pos [cm];Row|01;0;-1,55;1|02;0,25;0;1|03;0,5;1,55;1|End", None, "01 02 03"),
        ("# x y z|-15.5 0 0|0 2.5 0|15.5 5 0", "mm", ""),
        ("#,X,Y|,(mm),(mm)|1,-15.5,0|2,0,2.5|3,15.5,5", None, "1 2 3"),
        ("name,x_mm,y_mm|,mm,mm|a,-15.5,0|b,0,2.5|c,15.5,5|Total,0,7.5", None, "a b c"),
        ("-0.0155\t0|0\t0.0025|0.0155\t0.005", None, ""),
        ("a -15,5 0|b 0 2,5|c 15,5 5", "mm", "a b c"),
        ("x (lambda),y (lambda)|-1.55,0|0,0.25|1.55,0.5", None, ""),
    ],
)
def test_a_layout_is_read_in_metres_with_its_names(text, unit, elements):
    layout = read_layout(file(text), unit, [299_792_458 / 0.01])
    np.testing.assert_allclose(layout, PLACES, atol=1e-12)
    assert names(layout, "element") == elements


@pytest.mark.parametrize(
    ("text", "beams", "elements"),
    [
        ("beam,element,re,im|l,a,1,0|l,b,0,.1|l,c,-1,0|r,c,1,0|r,b,0,-1|r,a,.1,0", "l r", "a b c"),
        (
            "State;Az;Amplitude (dB);Phase shift|-5;-5;0;0|-5;-5;-20,0;90|-5;-5;0;180|5;5;-20;0|5;5;0;270|5;5;0;0",
            "-5 5",
            "",
        ),
        (
            "ch,beam,atten,PhaseRad|1,l,0,0|1,r,20,0|2,l,20,1.570796|2,r,0,-1.570796|3,l,0,3.141593|3,r,0,0",
            "l r",
            "1 2 3",
        ),
        ("element,x_mm,l_amp,l_phase,r_amp,r_phase|a,0,1,0,.1,0|b,1,.1,90,1,-90|c,2,1,180,1,0", "l r", "a b c"),
        ("beam,re1,im1,re2,im2,re3,im3|l,1,0,0,.1,-1,0|r,.1,0,0,-1,1,0", "l r", "1 2 3"),
        ("element,az-30,az+30|a,1,0.1|b,0.1j,0-1j|c,-1,1", "az-30 az+30", "a b c"),
        ("beam,amp,phase|0°,1,0|,.1,90|,1,180|30 deg,.1,0|,1,-90|,1,0", "0° 30 deg", ""),
        ("element,0 deg,30|a,1,0.1|b,0.1j,0-1j|c,-1,1", "0 deg 30", "a b c"),
        (" (1+0j) (0+0.1j) (-1+0j)| (0.1+0j) (0-1j) (1+0j)", "", ""),
        ("f_ghz,beam,weight|9,l,1|9,l,1|9,l,1|10,l,1|10,l,.1i|10,l,-1|10,r,.1|10,r,-1i|10,r,1", "l r", ""),
    ],
)
def test_weights_are_read_from_long_and_wide_tables(text, beams, elements):
    weights = read_weights(file(text), [1e10])
    np.testing.assert_allclose(weights, WEIGHTS, atol=1e-6)
    assert (names(weights, "beam"), names(weights, "element"), weights.warnings) == (beams, elements, "")


def test_arrays_workbooks_and_frames_are_read():
    labelled = xr.DataArray(WEIGHTS.T, {"element": list("abc"), "beam": ["l", "r"]})
    book = openpyxl.Workbook()
    for row in [["Element", "X (mm)", "Y (mm)"], *([name, *place[:2]] for name, place in zip("abc", 1e3 * PLACES))]:
        book.active.append(row)
    both = saved(np.savez, layout=PLACES, commanded=WEIGHTS, beams=["l", "r"])
    for given in (saved(np.save, WEIGHTS), both, labelled, labelled.to_pandas(), WEIGHTS.tolist()):
        np.testing.assert_allclose(read_weights(given), WEIGHTS)
    for given in (saved(book.save), both, PLACES[:, :2], pd.DataFrame(PLACES, columns=list("xyz"))):
        np.testing.assert_allclose(read_layout(given), PLACES)
    assert names(read_weights(both), "beam") == "l r"


@pytest.mark.parametrize(
    ("text", "message", "mended"),
    [
        ("amp,phase_deg|1,0|.1,1.570796|1,3.141593", "like radians.*phase_rad", ("phase_deg", "phase_rad")),
        ("amp,phase_rad|1,0|.1,90|1,180", "like degrees.*phase_deg", ("phase_rad", "phase_deg")),
        ("amplitude,phase|0,0|-20,90|0,180", "like decibels.*amplitude_db", ("amplitude", "amplitude_db")),
        ("gain_db,phase|1,0|.1,90|1,180", "like a linear amplitude", ("gain_db", "amplitude")),
        ("att,phase|0,0|-20,90|0,180", "would be a gain", ("att", "amplitude_db")),
        ("tpr,phase|1,0|.1,90|1,180", "not clear what 'tpr' holds", ("tpr", "amplitude")),
        ("1,0|.1,90|1,180", "titles do not say", ("1,0|", "amplitude,phase_deg|1,0|")),
        ("amp,phase_code|1,0|.1,90|1,180", "register's codes", ("code", "deg")),
        ("re,im|1,0|NaN,.1|-1,0", "Line 3: re needs a number, not 'NaN'", ("NaN", "0")),
        ("re,im,phase|1,0,0|0,.1,90|-1,0,45", "Line 4: .* state different weights", ("45", "180")),
        ("element,re,im|a,1,0|b,0,.1|a,-1,0", "Line 4 gives the element 'a' a second weight", ("a,-1", "c,-1")),
        ("beam,id,weight|l,a,1|l,b,.1j|l,c,-1|r,a,1|r,b,1", "'r' has no row for the element 'c'", ("b,1", "b,1|r,c,0")),
    ],
)
def test_a_mistake_in_the_weights_is_named_and_its_mend_works(text, message, mended):
    with pytest.raises(nfff.InputError, match=f"^array.csv: .*{message}"):
        read_weights(file(text))
    np.testing.assert_allclose(read_weights(file(text.replace(*mended)))[0], WEIGHTS[0], atol=1e-6)


def test_an_unused_column_is_named():
    assert "'enabled' was not used" in read_weights(file("re,im,enabled|1,0,1|1,0,0")).warnings


@pytest.mark.parametrize(
    ("layout", "commanded", "message"),
    [
        (PLACES[:, :2].T.repeat(2, axis=1), WEIGHTS, r"--layout: It has the shape \(2, 6\). Transpose"),
        (PLACES * [1, np.nan, 1], WEIGHTS, "--layout: The place at .0. is NaN"),
        ("x_mm,y|0,0|1,1|2,2", WEIGHTS, "'x_mm' has a unit, and 'y' has none"),
        ("x_yd,y_yd|0,0|1,1|2,2", WEIGHTS, "'._yd' has no unit of length"),
        ("1,0,0|2,15,0|3,30,0", WEIGHTS, "no heading that says which columns"),
        ("id,x,y|a,0,0|a,1,0|c,2,0", WEIGHTS, "2 elements are named 'a'"),
        ("id,x,y|a,0,0|b,1,0|c,1,0", WEIGHTS, "'b' and 'c' are at the same place"),
        ("id,x,y|a,0,0|b,1,|c,2,0", WEIGHTS, "Line 3: y needs a number, not an empty cell"),
        (
            "id,x,y|1,0,0|2,1,0|3,2,0",
            "id,l,r|0,1,1j|1,1,1|2,1,1",
            "only the layout names 3, and only --commanded names 0",
        ),
        (PLACES, None, "There are 2 beams, l, r. Give their weights"),
        (PLACES, WEIGHTS.T, "other way round. Transpose"),
        (PLACES, WEIGHTS[:, :2], "The layout has 3 elements, and --commanded has 2"),
        (PLACES, WEIGHTS[0], "weights of 1 beam, and 2 were measured"),
        (PLACES, WEIGHTS * [1, np.nan, 1], r"The weight at \[0, 1\] is NaN"),
        (PLACES, "l,s|1,1j|1,1|1,1", "no weights for the measured beam r. Its beams are l, s"),
    ],
)
def test_what_does_not_fit_together_is_named(layout, commanded, message):
    with pytest.raises(nfff.InputError, match=message):
        ArrayDescription.of(
            measured("l", "r"), *(file(source) if isinstance(source, str) else source for source in (layout, commanded))
        )


def test_beams_and_elements_pair_by_name_whatever_their_order():
    codebook = "element,Spare,R,L|3,1,1,-1|1,1,.1,1|2,1,-1j,.1j"
    for layout in (PLACES, file("id,x,y|E01,0,0|E02,1,0|E03,2,0")):
        np.testing.assert_allclose(ArrayDescription.of(measured("l", "r"), layout, file(codebook)).commanded, WEIGHTS)
    picked = ArrayDescription.of(measured("l", "r").sel(beam="r"), PLACES, file(codebook))
    np.testing.assert_allclose(picked.commanded, WEIGHTS[1:])
    assert names(picked.layout, "element") == "1 2 3"


def test_written_weights_read_back_with_awkward_names_a_dead_channel_and_small_phases(tmp_path):
    values = np.array([[[1, 0, 2 * np.exp(0.02j)]], [[1, 1, 1]]])
    weights = xr.DataArray(values, {"frequency": [1e9, 2e9], "beam": ["-30, up"], "element": ["#1", "=2", "007"]})
    write_weights(weights, tmp_path / "weights.csv")
    xr.testing.assert_allclose(read_weights(tmp_path / "weights.csv", [1e9]), weights.isel(frequency=0, drop=True))
    with pytest.raises(nfff.InputError, match="change with the frequency"):
        read_weights(tmp_path / "weights.csv", [1e9, 2e9])


def test_no_common_offset_rounds_better_than_the_chosen_one():
    for values in np.random.default_rng(0).normal(0, 3, (20, 8)):
        offsets = np.r_[best_offset(values), np.linspace(0, 1, 1000)]
        errors = (((values - offsets[:, None] + 0.5) % 1 - 0.5) ** 2).mean(axis=1)
        assert errors[0] <= errors.min() + 1e-12
