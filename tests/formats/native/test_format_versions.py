"""Files of the first format version still open, and a later version is named."""

import io
import json

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import (
    ROOT,
)

pytestmark = pytest.mark.shared_fits
SAVED = ROOT / "tests/files"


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
