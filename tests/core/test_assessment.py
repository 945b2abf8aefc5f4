"""Each frequency of a pattern keeps its own estimate, findings and uncertainties."""

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, ROOT, quietly
from nfff_core import simulation as sim
from nfff_core.model.assessment import Assessment, assessments_of, with_assessments

CLEAN, NOISY = 0.9 * FREQUENCY, FREQUENCY
OPTIONS = {"terms": {"drift": 0.01}, "locate": "off"}


@pytest.fixture(scope="module")
def sweep():
    grid = sim.spherical_grid(3, 12)
    scans = [
        sim.add_noise(sim.measure(sim.planar_array(hertz, (3, 3)), grid), snr)
        for hertz, snr in ((CLEAN, 80), (NOISY, 25))
    ]
    return xr.concat(scans, "frequency", data_vars="minimal")


@pytest.fixture(scope="module")
def pattern(sweep):
    return quietly(sweep, **OPTIONS).far_field(6)


def reopened(pattern, path, **options):
    nfff.write_pattern(pattern, path)
    return nfff.read_pattern(path, **options)


STEPS = {
    "joined": lambda p: xr.concat([p.sel(frequency=[CLEAN]), p.sel(frequency=[NOISY])], "frequency"),
    "reversed": lambda p: p.isel(frequency=[1, 0]),
    "scaled and masked": lambda p: (2 * p).where(p.theta < 170, drop=True),
    "turned": lambda p: nfff.rotate(p, "y", 90),
    "regridded": lambda p: nfff.regrid(p, step=12),
    "moved": lambda p: nfff.move_origin(p, (0, 0, 0.1)),
}


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
@pytest.mark.parametrize("step", STEPS)
def test_a_frequency_keeps_its_assessment_through_a_step_and_a_file(pattern, step, suffix, tmp_path):
    clean, noisy = assessments_of(pattern)
    assert clean.error_db < -60 and not clean.findings and noisy.error_db > -35 and noisy.has("noise")
    for hertz, wanted in ((CLEAN, clean), (NOISY, noisy)):
        picked = reopened(STEPS[step](pattern), tmp_path / f"a{suffix}", frequency=hertz)
        (kept,) = assessments_of(picked)
        assert (kept.error_db, kept.margins, kept.budget) == (wanted.error_db, wanted.margins, wanted.budget)
        assert picked.error_db == f"{wanted.error_db:.1f}" and picked.budget == wanted.budget
        assert ("may be wrong" in picked.attrs.get("warnings", "")) == (hertz == NOISY)


def test_the_figures_of_a_picked_frequency_have_its_own_uncertainty_and_warnings(pattern, tmp_path):
    both, clean = nfff.figures(pattern), nfff.figures(reopened(pattern.sel(frequency=CLEAN), tmp_path / "a.csv"))
    assert "may be wrong" in both.warnings and "may be wrong" not in clean.attrs.get("warnings", "")
    for name in ("directivity_dbi", "width_3db_theta_deg", "peak_theta_deg"):
        assert clean[f"{name}_plus_minus"].item() == pytest.approx(both[f"{name}_plus_minus"][0].item())


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
def test_a_sweep_that_is_written_in_turn_has_every_assessment(sweep, pattern, suffix, tmp_path):
    nfff.write_scan(sweep, tmp_path / "scan.nc")
    with pytest.warns(nfff.TrustWarning):
        nfff.transform_file(tmp_path / "scan.nc", tmp_path / f"a{suffix}", step=30, **OPTIONS)
    written = nfff.read_pattern(tmp_path / f"a{suffix}")
    assert [one.budget for one in assessments_of(written)] == [one.budget for one in assessments_of(pattern)]
    assert (written.error_db, written.warnings, written.findings) == (
        pattern.error_db,
        pattern.warnings,
        pattern.findings,
    )


def test_a_pattern_without_an_estimate_gets_none_by_being_joined(pattern):
    exact = sim.planar_array(2 * FREQUENCY, (3, 3)).far_field(6)
    margins = nfff.figures(xr.concat([pattern, exact], "frequency")).directivity_dbi_plus_minus.values
    assert margins[0] < margins[1] and np.isnan(margins[2])


def test_the_data_wins_and_comments_serve_where_it_is_lost(pattern, tmp_path):
    assert assessments_of(pattern.assign_attrs(error_db="-1 -1")) == assessments_of(pattern)
    nfff.write_pattern(pattern, path := tmp_path / "a.csv")
    path.write_text(path.read_text("utf-8").replace('{"error_db"', '{""error_db""'), "utf-8")
    (clean,) = assessments_of(nfff.read_pattern(path, frequency=CLEAN))
    assert clean.margins is None and clean.error_db == pytest.approx(assessments_of(pattern)[0].error_db, abs=0.05)


def test_a_stored_pattern_with_attributes_alone_is_opened_with_its_assessment():
    stored = xr.load_dataset(ROOT / "tests/files/v2-pattern.nc")
    opened = nfff.read_pattern(ROOT / "tests/files/v2-pattern.nc").drop_attrs(deep=False)
    assert "assessment" not in stored.coords and assessments_of(opened)[0].error_db == float(stored.error_db)


def test_a_csv_with_more_comments_than_a_header_usually_has_opens(tmp_path):
    cut = sim.electric_dipoles(FREQUENCY).far_field(theta=[80, 90], phi=0).isel(frequency=[0] * 1300)
    cut = cut.assign_coords(frequency=FREQUENCY + np.arange(1300) * 1e3)
    assessments = [Assessment(-20.0 - index % 50) for index in range(1300)]
    assert assessments_of(reopened(with_assessments(cut, assessments), tmp_path / "a.csv")) == assessments
