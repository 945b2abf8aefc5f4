"""A scan's text table reads the same however it was saved, and a garbled one fails cleanly."""

import io

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import nfff_core as nfff
from gridded_readings import E, X, Y, assert_holds, file_of
from nfff_core import formats

PLAIN = "# frequency_hz = 2.5e9\nx_m,y_m,z_m,ex_re,ex_im\n0.5,-0.25,1.5,1.5,-2.5\n0.75,0.125,1.5,0,1e-3\n"


def read(text, encoding="utf-8", **options):
    return nfff.read_scan(io.BytesIO(text.encode(encoding)), **options)


SAME = {
    "byte-order mark": (PLAIN, "utf-8-sig"),
    "utf-16": (PLAIN, "utf-16"),
    "utf-16 with no mark": (PLAIN, "utf-16-le"),
    "a code page": ("# 20 °C\n" + PLAIN, "cp1252"),
    "windows lines": (PLAIN.replace("\n", "\r\n"), "ascii"),
    "old mac lines": (PLAIN.replace("\n", "\r"), "ascii"),
    "tabs": (PLAIN.replace(",", "\t"), "ascii"),
    "spaces": (PLAIN.replace(",", "   "), "ascii"),
    "decimal commas": (PLAIN.replace(",", ";").replace(".", ","), "ascii"),
    "a title and blank rows": ("Range 2, morning\n\n" + PLAIN.replace("\n0.75", "\n,,,,\n\n0.75"), "ascii"),
    "a spreadsheet's padding": (PLAIN.replace("2.5e9", "2.5E+09,,,,"), "ascii"),
    "a separator ends each row": (PLAIN.replace("\n", ",\n"), "ascii"),
    "capitals and brackets": (PLAIN.replace("x_m,y_m,z_m", "X (m),Y [m],Z_M"), "ascii"),
    "names in a comment": (PLAIN.replace("x_m,y", "# x_m,y"), "ascii"),
    "comments among the rows": (PLAIN.replace("-2.5\n", "-2.5 # redo\n# pause\n"), "ascii"),
    "quoted cells": (PLAIN.replace("0.5,", '"0.5",').replace("x_m", '"x_m"'), "ascii"),
    "fortran exponents": (PLAIN.replace("1e-3", "1.0D-03"), "ascii"),
    "gigahertz": (PLAIN.replace("hz = 2.5e9", "ghz = 2.5"), "ascii"),
}


@pytest.mark.parametrize(("text", "encoding"), SAME.values(), ids=SAME)
def test_a_table_reads_the_same_however_it_was_saved(text, encoding):
    xr.testing.assert_identical(read(text, encoding), read(PLAIN))


def test_units_and_forms_of_the_contract():
    scan = read("frequency_ghz,rho_cm,phi_rad,z_in,ephi_db,ephi_deg,ez_re,ez_im\n2,50,1.5707963267948966,10,20,90,1,2")
    assert scan.frequency.item() == 2e9
    np.testing.assert_allclose(scan.position[0], (0, 0.5, 0.254), atol=1e-12)
    np.testing.assert_allclose(scan.pol[0], [(0, 0, 1), (-1, 0, 0)], atol=1e-12)
    np.testing.assert_allclose(scan.value[0, 0], (1 + 2j, 10j), atol=1e-12)


def test_the_frequency_may_come_from_the_caller():
    assert read(PLAIN.partition("\n")[2], frequency=1e9).frequency.item() == 1e9


def test_frequencies_share_points_and_keep_those_of_their_own():
    rows = [(1, 0, 11), (2, 1, 22), (2, 0, 21), (1, 1, 12), (1, 0, 13), (2, 5, 25)]
    scan = read("frequency_hz,x_m,y_m,z_m,ex_re,ex_im\n" + "\n".join(f"{f},{x},0,1,{v},0" for f, x, v in rows))
    assert scan.position.values[:, 0].tolist() == [0, 1, 0, 5]
    assert scan.value.values[..., 0].real.tolist() == [[11, 12, 13, 0], [21, 22, 0, 25]]
    assert scan.measured.values.tolist() == [[True, True, True, False], [True, True, False, True]]


@given(
    st.integers(0, len(PLAIN)),
    st.integers(0, 12),
    st.binary(max_size=4) | st.text(',;"\n\t#e-.', max_size=4).map(str.encode),
)
def test_a_garbled_table_gives_a_scan_or_our_own_error(place, cut, junk):
    data = PLAIN.encode()
    try:
        scan = formats.open_scan([io.BytesIO(data[:place] + junk + data[place + cut :])], formats.Mapping())
    except nfff.InputError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(scan.value).all()


def test_cells_that_carry_their_unit_and_one_parameter_of_several():
    rows = "".join(
        f"{hertz},{x / 10} cm,{y}mm,1,2,{value.real},{value.imag}\n"
        for hertz, page in (("900 MHz", 0), ("1.2GHz", 1))
        for x, y, value in zip(X.flat, Y.flat, E[..., page].flat)
    )
    scan = nfff.read_scan(
        file_of(f"Frequency,x,y,S21 re,S21 im,S31 re,S31 im\n{rows}"), distance=1, polarization="x", parameter="S31"
    )
    assert scan.frequency.values.tolist() == [9e8, 1.2e9]
    assert_holds(scan, [0, 1])
