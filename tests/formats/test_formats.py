import io
import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import nfff_core as nfff
from helpers import FREQUENCY, ROOT, complex_normal, quietly, scan_of, setup, small_setup
from nfff_core import formats

pytestmark = pytest.mark.shared_fits
SAVED = ROOT / "tests/files"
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


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
@pytest.mark.parametrize("geometry", ["planar", "spherical"])
def test_a_scan_survives_saving(tmp_path, geometry, suffix):
    antenna, grid, _ = setup(geometry)
    scan = nfff.simulation.measure(antenna, grid)
    scan = xr.concat([scan, scan.assign_coords(frequency=[4e8])], "frequency", data_vars="minimal")
    nfff.write_scan(scan, tmp_path / f"scan{suffix}")
    again = nfff.read_scan(tmp_path / f"scan{suffix}")
    for name in ("value", "pol"):
        np.testing.assert_allclose(again[name].values.ravel(), scan[name].values.ravel(), rtol=1e-12, atol=1e-12)
    copies = again.sizes["point"] // scan.sizes["point"]
    for name in ("position", "nominal"):
        np.testing.assert_allclose(again[name][::copies], scan[name], atol=1e-12)


@pytest.mark.parametrize("geometry", ["planar", "cylindrical", "spherical"])
def test_solutions_and_patterns_of_several_frequencies_survive_saving(tmp_path, geometry):
    antenna, grid = setup(geometry, 0)[:2] if geometry == "spherical" else small_setup(geometry, 0)
    lower = nfff.simulation.Antenna(0.6 * FREQUENCY, antenna.positions, antenna.electric, antenna.magnetic)
    solution = quietly(
        xr.concat([scan_of(a, grid) for a in (lower, antenna)], "frequency", data_vars="minimal"), center=(0, 0, 0.1)
    )
    assert geometry == "spherical" or (solution.report.route == "posterior").all()
    nfff.write_solution(solution, tmp_path / "solution.nc")
    again, pattern = nfff.read_solution(tmp_path / "solution.nc"), solution.far_field(15)
    xr.testing.assert_identical(again.far_field(15), pattern)
    xr.testing.assert_identical(again.report, solution.report)
    for found in (pattern, solution.far_field(theta=[10, 20], phi=[5, 0], listed=True)):
        for name in ("pattern.csv", "pattern.nc"):
            nfff.write_pattern(found, tmp_path / name)
            kept = found.drop_vars("error") if name.endswith(".csv") else found
            xr.testing.assert_allclose(nfff.read_pattern(tmp_path / name), kept, rtol=1e-12)


@pytest.mark.parametrize("name", ["planar", "cylindrical", "spherical"])
def test_files_of_format_version_1_open(name):
    solution, pattern = (
        nfff.read_solution(SAVED / f"v1-solution-{name}.nc"),
        nfff.read_pattern(SAVED / f"v1-pattern-{name}.csv"),
    )
    assert nfff.error_level(solution.far_field(30), pattern).max() < -150
    assert (solution.far_field(30).valid == pattern.valid).all()
    assert solution.report.geometry.item() == name
    assert f"Scan      {name}, " in solution.summary()
    assert solution.warnings == solution.report.warnings.item().splitlines()


def test_error_bars_of_format_version_1_open():
    solution, pattern = nfff.read_solution(SAVED / "v1-errors.nc"), nfff.read_pattern(SAVED / "v1-errors.csv")
    for name in ("sigma", "band_low", "band_high"):
        np.testing.assert_allclose(solution.far_field(45)[name], pattern[name], rtol=1e-6)
    assert nfff.uncertainty(solution).plus_minus_db.sel(term=["noise", "leakage"]).notnull().all()
    assert "Receiver noise" in pattern.budget


def test_a_scan_and_a_pattern_of_format_version_1_open():
    pattern = nfff.read_pattern(SAVED / "v1-pattern.nc")
    assert nfff.error_level(nfff.transform(nfff.read_scan(SAVED / "v1-scan.nc")).far_field(30), pattern).max() < -80
    assert json.loads(pattern.settings)["method"] == "auto"
    assert xr.load_dataset(SAVED / "v1-pattern.nc").format_version == 1


def test_the_wrong_kind_a_later_version_and_a_cut_file_are_named(tmp_path):
    with pytest.raises(nfff.InputError, match="holds a pattern, not a scan"):
        nfff.read_scan(SAVED / "v1-pattern.nc")
    xr.load_dataset(SAVED / "v1-scan.nc").assign_attrs(format_version=99).to_netcdf(tmp_path / "later.nc")
    with pytest.raises(nfff.InputError, match="Upgrade nfff"):
        nfff.read_scan(tmp_path / "later.nc")
    with pytest.raises(nfff.InputError, match="damaged or incomplete"):
        nfff.read_scan(io.BytesIO((SAVED / "v1-scan.nc").read_bytes()[:3000]))


def test_a_failed_write_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    def full_disk(scan, path):
        path.write_text("half")
        raise OSError(28, "")

    (tmp_path / "scan.csv").write_text("earlier")
    monkeypatch.setitem(formats.SCAN_WRITERS, ".csv", full_disk)
    with pytest.raises(nfff.InputError, match="No space left"):
        nfff.write_scan(nfff.make_scan(np.eye(3), complex_normal(0, 3), (1, 0, 0), 1e9), tmp_path / "scan.csv")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("scan.csv", "earlier")]


def test_a_warning_that_names_frequencies_is_not_taken_for_column_names(tmp_path):
    pattern = xr.concat([nfff.simulation.electric_dipoles(f).far_field(30) for f in (9e9, 1e10)], "frequency")
    pattern.attrs["warnings"] = "At 9 GHz, and likewise at 1 more up to 10 GHz: the edge is high, so scan further."
    nfff.write_pattern(pattern, tmp_path / "pattern.csv")
    xr.testing.assert_allclose(nfff.read_pattern(tmp_path / "pattern.csv"), pattern)
