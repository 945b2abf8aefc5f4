"""Scans, patterns and solutions survive saving in nfff's formats, and a failed write harms nothing."""

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, complex_normal, quietly, scan_of, setup, small_setup
from nfff_core import formats

pytestmark = pytest.mark.shared_fits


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
    for original in (pattern, solution.far_field(theta=[10, 20], phi=[5, 0], listed=True)):
        for name in ("pattern.csv", "pattern.nc"):
            nfff.write_pattern(original, tmp_path / name)
            expected = original.drop_vars("error") if name.endswith(".csv") else original
            xr.testing.assert_allclose(nfff.read_pattern(tmp_path / name), expected, rtol=1e-12)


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
