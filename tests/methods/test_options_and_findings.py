"""Options without effect draw a warning, and findings carry their remedy and their code into files."""

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import cloud, quietly, scan_of, setup, worst
from nfff_core import simulation as sim


@pytest.mark.parametrize(
    ("options", "ignored"),
    [
        ({"period": 30}, "period"),
        ({"noise_model": "magnitude"}, "noise_model"),
        ({"realizations": 5}, "realizations"),
        ({"sphere": (0, 0, 0, 1.1), "accuracy": 1e-3, "radius": 1}, "radius"),
        ({"sphere": (0, 0, 0, 1.1), "accuracy": 1e-3, "mesh_unit": "mm"}, "mesh_unit"),
    ],
)
def test_an_option_without_effect_draws_a_warning_and_changes_nothing(options, ignored):
    scan = scan_of(cloud(), sim.spherical_grid(3, 12))
    with pytest.warns(nfff.TrustWarning, match=f"--{ignored.replace('_', '-')} has no effect"):
        solution = nfff.transform(scan, **options)
    (finding,) = solution.findings
    assert (finding.code, finding.mend, solution.warnings) == ("ignored-option", {ignored: None}, [finding.text])
    others = {name: value for name, value in options.items() if name != ignored}
    patterns = (fit.far_field(20).drop_vars("assessment") for fit in (solution, nfff.transform(scan, **others)))
    xr.testing.assert_equal(*patterns)


def test_a_findings_mend_mends_it_in_python_and_as_a_flag_and_is_saved(command, tmp_path):
    antenna, grid, _ = setup("spherical")
    scan = scan_of(antenna, grid)
    scan = scan.assign(value=scan.value.conj())
    solution = quietly(scan)
    (finding,) = (finding for finding in solution.findings if finding.code == "time-convention")
    assert worst(nfff.transform(scan, **finding.mend), antenna) < -70
    nfff.write_scan(scan, tmp_path / "scan.nc")
    error = command("transform", tmp_path / "scan.nc", "-o", tmp_path / "out.nc", "--solution", tmp_path / "s.nc")[2]
    assert f"WARNING: {finding.text} [Try --time-convention -iwt]" in error
    assert nfff.read_solution(tmp_path / "s.nc").findings == solution.findings


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
def test_figures_know_of_a_single_polarisation_by_its_code_and_from_version_1_by_its_sentence(tmp_path, suffix):
    pattern = quietly(scan_of(*setup("planar", 0)[:2]).isel(channel=[0])).far_field(3)
    pattern = pattern.drop_vars("assessment")
    reworded, first = pattern.assign_attrs(warnings="Something else."), pattern.copy()
    del first.attrs["findings"]
    for variant in (reworded, first):
        nfff.write_pattern(variant, tmp_path / f"pattern{suffix}")
        assert np.isnan(nfff.figures(nfff.read_pattern(tmp_path / f"pattern{suffix}")).cross_polar_db.item())
    assert np.isfinite(nfff.figures(pattern.drop_attrs(deep=False)).cross_polar_db.item())
