"""Readings in MATLAB, NumPy or text arrays, apart from their positions."""

import io

import numpy as np
import pytest

import nfff_core as nfff
from gridded_readings import KNOWN, E, X, Y, assert_holds, file_of
from helpers import (
    quietly,
)


def pairs(values):
    return np.c_[20 * np.log10(abs(values.ravel())), np.angle(values.ravel(), deg=True)]


def snaking(values):
    return np.where(np.arange(len(values))[:, None] % 2, values[:, ::-1], values)


def npy(values):
    np.save(data := io.BytesIO(), values)
    return io.BytesIO(data.getvalue())


BARE = {
    "array": (lambda: file_of({"Ex": E[..., 0]}), {"steps": "x=12mm,y=10mm"}),
    "transposed": (
        lambda: file_of({"data": E[..., 0].T}),
        {"steps": "y=10,x=12", "length_unit": "mm", "columns": "ex=data"},
    ),
    "numpy": (lambda: npy(E[::-1, :, 0]), {"steps": "x=-12mm,y=10mm"}),
    "columns": (lambda: file_of(pairs(E[..., 0])), {"steps": "y=-45:10:45mm,x=12mm", "columns": "v_db,v_deg"}),
    "serpentine": (
        lambda: file_of(pairs(snaking(E[..., 0]))),
        {"steps": "y=10*10mm,x=11*12mm,serpentine", "columns": "v_db,v_deg"},
    ),
    "text matrix": (lambda: file_of(E[..., 0]), {"steps": "y=10mm,x=12mm"}),
    "two matrices": (
        lambda: file_of({"where": np.c_[X.ravel(), Y.ravel()], "s21": pairs(E[..., 0])}),
        {"columns": "x_mm=where 1,y_mm=where 2,v_db=s21 1,v_deg=s21 2"},
    ),
    "named positions": (
        lambda: file_of({"pos": np.stack([X.ravel(), Y.ravel(), 0 * X.ravel()]), "S21": E[..., 0].ravel()}),
        {"length_unit": "mm"},
    ),
}


@pytest.mark.parametrize("name", BARE)
def test_readings_apart_from_their_positions(name):
    assert_holds(nfff.read_scan(BARE[name][0](), **KNOWN | BARE[name][1]))


def test_pages_are_frequencies():
    sweep, steps = [1e10, 2e10, 3e10], {"steps": "x=12mm,y=10mm"}
    listed = {"xyz_mm": np.c_[X.ravel(), Y.ravel(), 0 * X.ravel()], "s21": E.reshape(-1, 3), "freq": sweep}
    assert_holds(nfff.read_scan(file_of({"Ex": E}), **KNOWN | steps | {"block": 3}), [2])
    assert_holds(nfff.read_scan(file_of({"Ex": E}), **KNOWN | steps | {"frequency": sweep}), [0, 1, 2])
    assert_holds(
        nfff.read_scan(file_of({"Ex": np.moveaxis(E, 2, 0), "freq": sweep}), distance=0.05, **steps), [0, 1, 2]
    )
    assert_holds(nfff.read_scan(file_of(listed), distance=0.05, polarization="x"), [0, 1, 2])


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        ({"Ex": E}, {}, r"--steps.*Ex \(11 x 10 x 3\)"),
        ({"Ex": E}, {"steps": "x=10*12mm,y=11*10mm"}, "other counts"),
        (pairs(E[..., 0]), {}, "2 columns"),
        (pairs(E[..., 0]), {"steps": "x=12mm,y=10mm", "columns": "v_db,v_deg"}, "how many points each line"),
        (pairs(E[..., 0])[:-3], {"steps": "y=10*10mm,x=12mm", "columns": "v_db,v_deg"}, "107 rows"),
        (pairs(E[..., 0]), {"steps": "x=0:7:20,y=1"}, "whole number of steps"),
        ('{"data": [[1, 2, 3], [1, 2', {}, "damaged or incomplete at line 1"),
        ('{"antenna": "horn", "gain": 3}', {}, "no table, but antenna, gain"),
    ],
)
def test_a_refusal_says_what_the_file_holds_or_lacks(source, options, words):
    with pytest.raises(nfff.InputError, match=words):
        nfff.read_scan(file_of(source), **KNOWN | options)


def test_a_measured_horn_in_a_matlab_file_has_its_directivity(reference_data):
    files = reference_data / "files"
    options = {"steps": "x=22mm,y=22mm", "columns": "ex=comp_x_measurement,ey=comp_y_measurement", "distance": 0.088}
    horn = nfff.read_scan(files / "matlab/SGH_FullPlanarScan.mat", block=3, frequency=5.3e9, **options)
    assert quietly(horn, locate="off").report.directivity_dbi.item() == pytest.approx(19.5, abs=0.5)
