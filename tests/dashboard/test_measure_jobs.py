"""Measure with beams, lots, limits and calibration tables, without a browser."""

import io
import re
import zipfile
from unittest import mock
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import nfff_core as nfff
import nfff_dashboards as dash
from helpers import FREQUENCY, words
from nfff_core import simulation as sim
from nfff_core.jobs import parallel, unit
from nfff_core.numerics.workers import working_on
from nfff_dashboards.fields import DropDown
from viewing import charts, downloaded, in_sight, press

pytestmark = pytest.mark.usefixtures("shared_pictures")
GRID = sim.spherical_grid(2, 20)
DIPOLE_DBI, HUYGENS_DBI = 10 * np.log10([1.5, 3])
NAMES = ["<b>", "=1+1", "../x"]
AT_LEAST_3_DBI = "[limits]\ndirectivity_dbi = { min = 3 }"


def scan_of(antenna):
    return sim.add_noise(sim.measure(antenna, GRID).drop_vars("nominal"), 70)


DIPOLE, HUYGENS = scan_of(sim.electric_dipoles(FREQUENCY)), scan_of(sim.huygens_sources(FREQUENCY))


@pytest.fixture(autouse=True)
def in_this_process():
    with working_on(workers=1):
        yield


@pytest.fixture
def content(tmp_path):
    """Gives the bytes of a scan's file."""

    def of(scan):
        nfff.write_scan(scan, tmp_path / "scan.csv")
        return (tmp_path / "scan.csv").read_bytes()

    return of


def lists(view):
    return {field.label: field for field in view.sidebar.select(DropDown)}


def figure(view, name="directivity_dbi"):
    assert view.runner.problem == ""
    return view.shown_work().figures()[name].item()


def spy(module, name):
    return mock.patch.object(module, name, wraps=getattr(module, name))


def test_beams_are_transformed_once_and_the_chosen_one_reaches_the_link_the_lines_and_the_exports(content):
    across = scan_of(sim.electric_dipoles(FREQUENCY, moments=(1, 0, 0)))
    scan = xr.concat([DIPOLE, HUYGENS, across], "beam", data_vars="all").assign_coords(beam=NAMES)
    with spy(unit, "solve") as solve:
        view = dash.Measure(scan, locate="off", limits=AT_LEAST_3_DBI)
        assert figure(view) == pytest.approx(DIPOLE_DBI, abs=0.01) and lists(view)["Beam"].options == NAMES
        lists(view)["Beam"].enter("=1+1")
        assert figure(view) == pytest.approx(HUYGENS_DBI, abs=0.01) and view.link["beam"] == "=1+1"
        assert "Fail The worst margin is −1.24 dB" in in_sight(view.main), "The verdict is that of all beams."
        lines, view.tabs.active = view.foot.lines, "Beams"
    assert solve.call_count == 1
    exec(lines, names := {"scan": scan})
    assert names["figures"].directivity_dbi.item() == pytest.approx(figure(view))
    drawn = [layer.label for layer in charts(view.tabs.boards["Beams"], "beams-cut")[0].layers]
    # A Huygens source has half of its power in the field of its electric dipole, and none in that of one across it.
    assert drawn[:3] == NAMES and "=1+1 0.000 1.000 0.500" in in_sight(view.main) and "<b><" not in words(view)
    exec(view.foot.lines, names := {"scan": scan})
    xr.testing.assert_allclose(names["coverage"], view.shown_work().coverage())

    view.tabs.active = "Export"
    assert list(pd.read_csv(io.BytesIO(downloaded(view, "figures.csv")), comment="#").directivity_dbi) == pytest.approx(
        [DIPOLE_DBI, HUYGENS_DBI, DIPOLE_DBI], abs=0.01
    )
    members = zipfile.ZipFile(io.BytesIO(downloaded(view, "pattern.sph.zip"))).namelist()
    assert len(members) == len(NAMES) and not any("/" in name for name in members)
    view.exported_beams = "shown"
    alone = nfff.read_pattern(io.BytesIO(downloaded(view, "pattern.sph")))
    assert nfff.error_level(alone, sim.huygens_sources(FREQUENCY).far_field(10)).max() < -60

    view.open({"next.csv": content(HUYGENS)})
    assert (view.beam, view.limits) == ("", "") and "Limits and masks" in view.offered.words
    assert "Beam" not in lists(view) and "margin" not in in_sight(view.main)


def test_files_that_disagree_are_offered_as_beams_and_as_a_lot(content):
    view = dash.Measure()
    view.open({"<b>.csv": content(DIPOLE), "a,b.csv": content(HUYGENS)})
    assert "meaningless mean" in in_sight(view.main)
    press(view.main, "as beams")
    assert lists(view)["Beam"].options == ["<b>", "a b"] and figure(view) == pytest.approx(DIPOLE_DBI, abs=0.01)
    assert b'beams = "<b>,a b"' in downloaded(view, "job.toml")
    lists(view)["These files are"].enter("One scan")
    press(view.main, "as a lot")
    view.reset()
    assert view.tabs.active == "Lot" and lists(view)["Unit"].options == ["<b>", "a,b"]
    view.open({"a.csv": b"1", "A.txt": b"2"})
    view.grouping = "lot"
    assert "would both be the unit" in view.runner.problem and "finished" not in in_sight(view.main)


def test_a_lot_survives_a_bad_file_and_cancel_repeats_no_unit_and_gives_what_the_command_does(
    content, tmp_path, monkeypatch
):
    job = f"scans = '*.csv'\n[transform]\nlocate = 'off'\n{AT_LEAST_3_DBI}"
    files = {"0 empty.csv": b"", "<b>.csv": content(DIPOLE), "=1+1.csv": content(HUYGENS), "job.toml": job.encode()}
    view, finished, started = dash.Measure(), parallel.finish_unit, []

    def cancel_the_third(unit, *arguments):
        started.append(unit.name)
        if len(started) == 3:
            press(view.main, "Cancel the run")
        return finished(unit, *arguments)

    monkeypatch.setattr(parallel, "finish_unit", cancel_the_third)
    monkeypatch.setattr(unit.Unit, "report_text", lambda self, **_: f"Of {self.name}")  # Drawing one takes seconds.
    view.open(files)
    press(view.main, "Run all 3")
    assert "Cancelled. 2 of 3" in in_sight(view.main) and "So far" in in_sight(view.main)
    view.open(files)
    press(view.main, "Run the other 1")
    assert started == ["0 empty.csv", "<b>.csv", "=1+1.csv", "=1+1.csv"]
    assert list(view.result.verdict) == ["error", "fail", "pass"] and "&lt;b&gt;" in words(view)
    assert list(view.result.directivity_dbi[1:]) == pytest.approx([DIPOLE_DBI, HUYGENS_DBI], abs=0.01)
    assert not any("solution" in step and view._steps[step] is not view._opening.get(step) for step in view._steps)

    archive = zipfile.ZipFile(io.BytesIO(downloaded(view, "lot.zip")))
    links = re.findall(r'href="(reports/[^"]*)"', archive.read("index.html").decode())
    assert [archive.read(unquote(link)) for link in links] == [b"Of <b>.csv", b"Of =1+1.csv"]
    (lot := tmp_path / "lot").mkdir()
    for name, data in (files | {"job.toml": downloaded(view, "job.toml")}).items():
        (lot / name).write_bytes(data)
    monkeypatch.chdir(lot)
    with pytest.warns(nfff.TrustWarning, match="0 empty"):
        exec(view.foot.lines, {})
    assert archive.read("results.csv").splitlines()[2:] == (lot / "results/results.csv").read_bytes().splitlines()[2:]

    view.limits = AT_LEAST_3_DBI.replace("3", "1")
    assert "0 of 3" in in_sight(view.main) and view.result.empty
    view.limits = AT_LEAST_3_DBI
    lists(view)["Unit"].enter("=1+1")
    assert view.tabs.active == "Pattern" and figure(view) == pytest.approx(HUYGENS_DBI, abs=0.01)
    lists(view)["Unit"].enter("0 empty")
    assert view.runner.behind
    view.tabs.active = "Lot"
    assert not view.runner.behind and "1 pass, 1 fail" in in_sight(view.main)


def test_a_sweeps_verdict_says_when_it_is_for_one_frequency_and_a_mask_is_drawn_saved_and_reported():
    higher = scan_of(sim.electric_dipoles(1.1 * FREQUENCY))
    view = dash.Measure(xr.concat([HUYGENS, higher], "frequency", data_vars="minimal"), locate="off")
    view.limits = AT_LEAST_3_DBI.replace("vity", "vty")
    assert "line 2" in view.runner.problem and "Did you mean 'directivity_dbi'?" in view.runner.problem
    view.limits = AT_LEAST_3_DBI
    view.open({"<b>.csv": b"angle_deg,limit_db\n170,-10\n180,-10"}, "mask_files")
    assert "GHz alone" in in_sight(view.main) and "Pass" in in_sight(view.main)
    mask = [
        layer for layer in charts(view.pattern, "pattern-mask")[0].layers if "<b>.csv" in getattr(layer, "label", "")
    ]
    assert np.nanmax(mask[0].y) == -10
    view.tabs.active = "Limits"
    assert "GHz alone" not in in_sight(view.main) and "Fail" in in_sight(view.main)
    lists(view)["Frequency (GHz)"].value = 1.1 * FREQUENCY
    assert figure(view) == pytest.approx(DIPOLE_DBI, abs=0.01) and "at" in view.link
    job = downloaded(view, "job.toml")
    assert b"frequency" not in job and view.limits.encode() in job
    view.tabs.active = "Export"
    report = downloaded(view, "report.html").decode()
    assert "<b>Fail</b>" in report and "Mask &lt;b&gt;.csv" in report and report.count("<h3>Checks") == 2


def test_a_gain_takes_tables_or_numbers_and_has_its_budget(content):
    low, high = 0.9 * FREQUENCY, 1.1 * FREQUENCY
    view = dash.Measure(HUYGENS, locate="off")
    view.tabs.active = "Figures"
    assert "dBm" not in in_sight(view.main) and "Budget" not in in_sight(view.main)
    view.open({"horn.csv": content(HUYGENS)}, "standard_file")
    view.open({"<b>.csv": f"frequency_hz,gain_dbi\n{low},3\n{high},5".encode()}, "standard_gain_file")
    view.open({"aut.s1p": f"# Hz S MA R 50\n{low} 0.5 30\n{high} 0.5 30".encode()}, "reflection_file")
    assert figure(view, "realized_gain_dbi") == pytest.approx(4, abs=0.02)
    assert figure(view, "gain_dbi") == pytest.approx(4 - 10 * np.log10(1 - 0.5**2), abs=0.02)
    assert "left out: give “Certificate's uncertainty”" in in_sight(view.main)
    assert b'standard_gain = "<b>.csv"' in downloaded(view, "job.toml") and "reflection='aut.s1p'" in view.foot.lines
    view.standard_gain = "2"
    press(view.sidebar, "✕ aut.s1p")
    assert (figure(view, "realized_gain_dbi"), view.reflection) == (pytest.approx(2, abs=0.02), "")
    view.reflection = "aut.s1p"
    assert "open that table as a file" in view.runner.problem


def test_the_example_lot_opens_from_a_link_and_gives_the_next_file_nothing(content):
    view = dash.Measure()
    assert not {"Beam", "Unit", "These files are"} & set(lists(view))
    view.follow_link({"example": "lot"}, [])
    assert view.link == {"example": "lot", "tab": "Lot"} and "0 of 6" in in_sight(view.main)
    view.open({"next.csv": content(HUYGENS)})
    assert (view.tabs.active, view.limits, view.standard_gain, view.offered.words) == ("Pattern", "", "", "")
    assert list(view.files) == ["scan"] and "finished" not in in_sight(view.main)
