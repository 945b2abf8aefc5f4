"""Each frequency of a pattern keeps its own estimate, findings and uncertainties."""

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, ROOT, quietly
from nfff_core import simulation as sim
from nfff_core.analysis.result_summary import statements_of, verdict
from nfff_core.formats import lines_of, losses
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
    assert [assessment.budget for assessment in assessments_of(written)] == [
        assessment.budget for assessment in assessments_of(pattern)
    ]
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


@pytest.fixture(scope="module")
def plane():
    return sim.add_noise(sim.measure(sim.planar_array(FREQUENCY, (6, 6), taper=20), sim.planar_grid(1.5, 12, 0.42)), 60)


@pytest.fixture(scope="module")
def corrected():
    """From a cut sphere, so that some directions are not valid."""
    scan = sim.measure(sim.planar_array(FREQUENCY, (3, 3), taper=10), sim.spherical_grid(3, 10, theta_max=160))
    return quietly(sim.add_faults(sim.add_noise(scan, 70), outliers=0.005), correct="outliers", locate="off")


def said_of(result):
    return verdict(result, lines_of(result)), statements_of(result)


@pytest.mark.parametrize("suffix", [".csv", ".nc", ".ffs", ".ffe", ".cut"])
def test_a_saved_pattern_says_what_its_solution_said(corrected, suffix, tmp_path):
    pattern = corrected.far_field(5)
    opened = reopened(pattern, tmp_path / f"a{suffix}")
    assert said_of(opened) == said_of(corrected)
    assert said_of(opened)[0].lead.startswith("Corrected") and "outliers" in statements_of(opened).removed[0]
    valid = opened.valid.sel(phi=pattern.phi)
    assert valid.sel(theta=pattern.theta).values.tolist() == pattern.valid.values.tolist()
    assert valid.sum() == pattern.valid.sum() < pattern.valid.size


def test_a_format_without_comments_says_what_it_loses_and_a_damaged_record_is_named(corrected, tmp_path):
    pattern = corrected.far_field(4)
    warned = [suffix for suffix in (".ffs", ".ffd") if "corrections" in " ".join(losses(pattern, f"a{suffix}"))]
    assert warned == [".ffd"] and said_of(reopened(pattern, tmp_path / "a.ffd"))[0].lead == "Not checked."
    assert nfff.figures(reopened(pattern, tmp_path / "a.ffs")).partial.item()
    path = tmp_path / "a.ffs"
    path.write_text(path.read_text()[:-100])
    assert "are damaged" in lines_of(nfff.read_pattern(path))[0]


def test_each_frequency_of_a_vendors_file_keeps_its_assessment(pattern, tmp_path):
    picked = reopened(nfff.regrid(pattern, step=12), tmp_path / "a.ffe", frequency=NOISY)
    assert (
        assessments_of(picked)[0].error_db == assessments_of(pattern)[1].error_db and "may be wrong" in picked.warnings
    )


def test_the_report_of_a_turned_pattern_has_its_checks_and_corrections(corrected, tmp_path):
    turned, (removed, unseen, checks) = nfff.rotate(corrected.far_field(4), "y", 90), statements_of(corrected)
    assert statements_of(turned)[:2] == (removed, unseen) and statements_of(turned).checks[:-1] == checks
    nfff.plot.write_report(turned, tmp_path / "a.html")
    text = (tmp_path / "a.html").read_text("utf-8")
    assert all(words in text for words in ("Corrected, with", removed[0], "cross-validation", "turned or moved"))
    assert "No fault found" not in text and 'alt="The field on the antenna"' in text


def test_a_long_report_can_be_cancelled_between_its_frequencies(sweep, tmp_path):
    def cancel(share, words):
        if share:
            raise KeyboardInterrupt(words)

    with pytest.raises(KeyboardInterrupt, match=r"computing the pattern at 0\.29"):
        nfff.plot.write_report(quietly(sweep, **OPTIONS), tmp_path / "a.html", progress=cancel)
    assert not list(tmp_path.iterdir())


def test_a_drift_is_found_with_a_tie_scan_and_said_to_be_unchecked_without(plane):
    middle_row = np.flatnonzero(abs(plane.position.values[:, 1]) < 0.3)
    tied = plane.isel(point=np.r_[np.arange(plane.sizes["point"]), middle_row])
    untied, drifting = (quietly(sim.add_faults(scan, drift=10), locate="off") for scan in (plane, tied))
    lead, sentence, _ = verdict(untied, untied.warnings)
    assert lead == "No fault found." and "Drift was not checked" in sentence and "drift" in statements_of(untied).unseen
    assert "drift" in [finding.code for finding in drifting.findings] and drifting.report.blind_to.item() == ""
    assert "No sign of outliers, leakage." in quietly(plane, correct="auto", locate="off").summary()
