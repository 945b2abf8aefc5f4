"""An array's calibration and a reflector's surface in a job, its limits and its reports."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import nfff_core as nfff
from diagnosed import DEAD, DENT_MM, DISH, FREQUENCY, PHASES_DEG, array_files, dish_file
from nfff_core.analysis.compliance.diagnoses import diagnosis_checks
from nfff_core.analysis.compliance.specification import Limit, Scope, Specification
from nfff_core.jobs.finders import InFolder
from nfff_core.jobs.script import python_lines
from nfff_core.jobs.toml import job_text, read_job
from nfff_core.jobs.unit import Unit
from nfff_core.model.assessment import Assessment, with_assessments
from nfff_core.model.findings import BAD_FIT, Finding
from nfff_core.plot import report

ARRAY = 'scans = "*.*"\n[array]\nlayout = "./layout.csv"\ncommanded = "weights.csv"\n'
REFLECTOR = 'scans = "dish.nc"\n[reflector]\nfocal_length = "180mm"\ndiameter = 0.36\nvertex = [0, 0, -0.045]\n'


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """With the array's files. A report has each picture's titles in its place, since drawing takes nearly all of the time."""
    for name, content in array_files().items():
        (tmp_path / name).write_bytes(content)
    monkeypatch.setattr(report, "embedded", lambda charts, _: "; ".join(chart.title for chart in charts))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def job_in(folder, text):
    return read_job("job.toml", text.encode(), InFolder(folder))


def test_a_job_judges_an_arrays_channels_and_writes_their_tables(folder):
    limits = "[limits]\ndead_elements = { max = 0 }\nrms_phase_error_deg = { max = 12 }\n"
    (folder / "job.toml").write_text(ARRAY + limits)
    table = nfff.run_job("job.toml", "out", workers=1)
    assert table.unit.tolist() == ["sn1"] * 3 and set(table.verdict) == {"fail"} and set(table.dead_elements) == {1}
    np.testing.assert_allclose(table.rms_phase_error_deg, np.delete(PHASES_DEG, DEAD).std(), atol=0.7)
    channels = pd.read_csv(written := folder / "out/reports/sn1-channels.csv", comment="#")
    assert np.flatnonzero(channels.state == "dead").tolist() == [DEAD]
    page = (folder / "out/reports/sn1.html").read_text()
    assert page.count("<td>Dead elements</td>") == 1 and f"element {DEAD} at x = -7.5" in page
    assert "Gain error; Phase error" in page and "°, beam ahead" in page
    written.unlink()
    nfff.run_job("job.toml", "out", workers=1)
    assert written.is_file()
    (folder / "job.toml").write_text(ARRAY.replace("*.*", "*.nc").replace("weights", "out/reports/sn1-weights"))
    with pytest.raises(nfff.InputError, match="would destroy data"):
        nfff.run_job("job.toml", "out")


def test_a_reflector_is_judged_and_its_python_lines_give_the_same_map(folder):
    for name, depth in (("dish.nc", DENT_MM), ("golden.nc", -DENT_MM)):
        (folder / name).write_bytes(dish_file(depth))
    job = job_in(folder, REFLECTOR + 'golden = "golden.nc"\n[limits]\nsurface_rms_mm = { max = 0.1 }')
    unit, names = Unit(job_in(folder, job_text(job)), job.scans[0]), {"nfff": nfff}
    (surface,), (check,) = unit.diagnoses().values(), unit.judgement().checks
    assert surface.deviation.max() == pytest.approx(2e-3 * DENT_MM, rel=0.3)
    assert (check.verdict, check.value) == ("fail", pytest.approx(1e3 * surface.rms.item()))
    exec("\n".join(python_lines(unit)), names)
    xr.testing.assert_allclose(names["reflector"].deviation, surface.deviation)
    nfff.write_report(unit.pattern(), "report.html", diagnoses=surface.sel(frequency=FREQUENCY), plotted=[])
    assert "towards the focus" in (folder / "report.html").read_text()
    with pytest.raises(nfff.InputError, match=r"takes what nfff\.elements or nfff\.surface_error gives"):
        nfff.write_report(unit.pattern(), "report.html", diagnoses=[DISH])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[limits]\ndead_elements = { max = 0 }",
            r"line 3: The job cannot find dead_elements.*Give \[array\] layout\.",
        ),
        ("[limits]\nsurface_loss_db = { max = 1 }", r"Give \[reflector\] focal_length, .* and \[reflector\] vertex\."),
        ("[array]\nphase_bits = 6", r"line 2: \[array\] phase_bits is of no use without \[array\] layout"),
        ("[figures]\nlayout = 'layout.csv'", r"It belongs under \[array\]"),
        ("[array]\nlayout = 'sn1.nc'", "matches only files that describe the antenna"),
        ("[limits]\nrms_gain_error_db = { within = 1 }", "Give a max"),
    ],
)
def test_a_job_that_cannot_give_its_diagnosis_is_refused(folder, text, message):
    with pytest.raises(nfff.InputError, match=message):
        job_in(folder, f"scans = 'sn1.nc'\n{text}")


@pytest.mark.parametrize(
    ("count", "in_doubt", "warning", "verdict"),
    [
        (0, 0, "", "pass"),
        (1, 0, "", "fail"),
        (1, 1, "", "undecided"),
        (0, 1, "", "undecided"),
        (0, 0, BAD_FIT, "undecided"),
    ],
)
def test_a_count_is_decided_only_where_no_state_and_no_beam_is_in_doubt(count, in_doubt, warning, verdict):
    variables = {"dead_elements": ("frequency", [count]), "dead_elements_plus_minus": ("frequency", [in_doubt])}
    figures = xr.Dataset(variables, {"frequency": [1e9]})
    doubted = with_assessments(figures, [Assessment(findings=(Finding(warning, "Wrong."),))])
    limit = Limit("dead_elements", 0, 0, scope=Scope(beams=("left",)))
    (check,) = diagnosis_checks(Specification((limit,)), figures, {"left": figures, "right": doubted})
    assert check.verdict == verdict and bool(check.cause) == (verdict == "undecided")
