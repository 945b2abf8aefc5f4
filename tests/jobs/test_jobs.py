"""Jobs in TOML files, run by the command and from Python."""

import ast
import re

import pandas as pd
import pytest
import typer
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, ROOT, cloud, scan_of
from nfff_core import simulation as sim
from nfff_core.cli import app
from nfff_core.jobs.finders import InFolder
from nfff_core.jobs.options import job_options
from nfff_core.jobs.script import python_lines
from nfff_core.jobs.toml import job_text, read_job
from nfff_core.jobs.unit import Unit
from nfff_core.model.messages import flags_in

pytestmark = [pytest.mark.shared_fits, pytest.mark.usefixtures("shared_pictures")]
ANTENNA = cloud(0.3)
SCAN = sim.add_noise(scan_of(ANTENNA, sim.spherical_grid(2, 20)), 70)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "lot").mkdir()
    nfff.write_scan(SCAN, tmp_path / "lot/first.csv")
    return tmp_path


def job_in(folder, text):
    return read_job("job.toml", text.encode(), InFolder(folder))


def test_a_lot_gets_a_table_an_index_and_reports_and_a_bad_unit_stops_no_other(folder, command):
    (folder / "lot/=1+1 & co.csv").write_text("x_m,y_m,z_m,ex_re,ex_im\n0,0,1,1,0\n")
    (folder / "job.toml").write_text('scans = "lot/*.csv"\n[report]\nmeasured_by = "<i>Range 2"\ndate = 2026-03-01')
    status, _, error = command("run", folder / "job.toml", "-o", folder / "out")
    assert status == 4 and "has no result" in error and "[read] frequency" in error
    table = pd.read_csv(folder / "out/results.csv").fillna({"verdict": ""})
    assert list(table.columns[:4]) == ["unit", "beam", "frequency_hz", "directivity_dbi"]
    assert (table.unit.tolist(), table.verdict.tolist()) == (["'=1+1 & co", "first"], ["error", ""])
    assert table.directivity_dbi[1] == pytest.approx(
        nfff.figures(ANTENNA.far_field(2)).directivity_dbi.item(), abs=0.01
    )
    index = (folder / "out/index.html").read_text("utf-8")
    report = (folder / "out" / re.search('href="(reports/.*?)"', index)[1]).read_text("utf-8")
    assert "=1+1 &amp; co" in index and "&lt;i&gt;Range 2" in report and "2026-03-01" in report


def test_python_returns_the_table_with_a_row_for_each_frequency(folder):
    sweep = xr.concat(
        [SCAN.assign_coords(frequency=[FREQUENCY * ratio]) for ratio in (1, 1.1, 1.2)], "frequency", data_vars="minimal"
    )
    nfff.write_scan(sweep, folder / "sweep.nc")
    lines = [
        'scans = "sweep.nc"',
        "[read]",
        f"frequency = [{FREQUENCY}, {1.2 * FREQUENCY}]",
        "[figures]",
        "efficiency = [1, 0.5, 0.1]",
    ]
    (folder / "job.toml").write_text("\n".join([*lines, "[report]", f"plotted = {FREQUENCY}"]))
    table = nfff.run_job(folder / "job.toml", folder / "out")
    assert (table.gain_dbi - table.directivity_dbi).tolist() == pytest.approx([0, -10])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('scans = "lot/frist.csv"', "line 1: No file matches 'lot/frist.csv'. Did you mean 'lot/first.csv'?"),
        ('scan = "lot/*.csv"', "line 1: There is no 'scan' at the top of a job.*Did you mean 'scans'?"),
        ("[read]\naxis = 'x'", "names no scan"),
        ("scans = 3", "line 1: A file's name"),
        ('scans = ["lot/*.csv", "./lot/first.csv"]', "both be the unit 'first'"),
        ("\n[transfrom]\nmodes = 3", "line 3: .*Did you mean 'transform'?"),
        (
            "[transform]\n# radius\nmodes = 3\nradios = 1",
            r"line 5: \[transform\] has no key 'radios'. Did you mean 'radius'?",
        ),
        ("[transform]\ndistance = 1", r"line 3: .*It belongs under \[read\]"),
        ("[transform]\nprobe = 'WR90'\nmodes = 'many'", r"line 4: \[transform\] modes: cannot read 'many'"),
        ("[transform]\nmodes = true", "line 3: .* takes N, not true"),
        ("[transform]\nradius = -1", r"line 3: \[transform\] radius must be a number"),
        ("[transform]\ncenter = [\n  1,\n  2,\n]", "line 3: .*center must be"),
        ("[transform]\nprobe = 'huigens'", "line 3: .*Did you mean 'huygens'?"),
        ("[transform]\nmethod = 'sperical'", "line 3: .*Did you mean 'spherical'?"),
        ("[transform]\ncorrect = 'auto'\nground = 0", r"line 2: .*Leave out \[transform\] correct"),
        ("read.columns = 4", "line 2: .*takes text between quotes"),
        ("[read]\nfield_axes = 'x,y'", r"line 3: \[read\] field_axes must name"),
        ("[figures]\nagainst = 'golden.nc'", "line 3: No file matches 'golden.nc'"),
        ("[read]\ndistance = 240mm", "not a job in TOML.*line 3"),
        ("[report]\nnotes = __import__('os')", "not a job in TOML"),
    ],
)
def test_a_job_that_cannot_be_used_is_refused_with_its_line_and_nothing_is_written(folder, command, text, words):
    has_scans = text.startswith("scan") or "names no" in words
    (folder / "job.toml").write_text(text if has_scans else f'scans = "lot/*.csv"\n{text}')
    status, _, error = command("run", folder / "job.toml", "-o", folder / "out")
    assert status == 2 and re.search(words, error), error
    assert not (folder / "out").exists()


def test_values_are_typed_as_flags_are_or_given_as_toml_and_survive_saving(folder):
    text = """scans = [["lot/first.csv", "lot/f*.csv"]]
        [read]
        distance = "240mm"
        columns = { x_mm = 2, ex_db = "Amp" }
        [transform]
        center = [0, 0, -0.05]
        box = [[0, 0, 0, 1, 1, 1], ["0mm", "0mm", "0mm", "1mm", "2mm", "3mm"]]
        terms = { leakage = -60, drift = 0.05 }
        correct = ["drift", "outliers"]
        probe = { etheta = "WR90", ephi = "lot/first.csv" }
        snr = 60.5
        [pattern]
        rotate = "z:30,y:90"
        off = ["mast", "0,0,0,1,1,1"]"""
    job = job_in(folder, text)
    typed = [option for option in job_options() if not option.kind.is_file]
    values = job.keywords(typed)
    assert (values["distance"], values["center"], values["box"][1][5], values["snr"]) == (
        0.24,
        (0, 0, -0.05),
        0.003,
        60.5,
    )
    assert dict(values["terms"]) == {"leakage": -60, "drift": 0.05} and set(values["correct"]) == {"drift", "outliers"}
    assert values["off"] == (("mast",), ((0, 0, 0, 1, 1, 1),)) and dict(job.mapping.columns) == {
        "x_mm": "2",
        "ex_db": "Amp",
    }
    again = job_in(folder, job_text(job))
    assert again.keywords(typed) == values and job_text(again) == job_text(job) and len(again.scans[0]) == 2


@pytest.mark.parametrize("name", ["pattern.cut", "solution.nc"])
def test_the_python_lines_of_a_pattern_or_a_solution_give_its_figures(folder, monkeypatch, name):
    solution = nfff.transform(SCAN)
    nfff.write_solution(solution, folder / "solution.nc")
    nfff.write_pattern(solution.far_field(5), folder / "pattern.cut")
    convention = "[read]\ntime_convention = '-iwt'" if name == "pattern.cut" else ""
    job = job_in(folder, f"scans = '{name}'\n[figures]\nagainst = 'lot/first.csv'\n{convention}")
    unit, names = Unit(job, job.scans[0]), {"nfff": nfff}
    monkeypatch.chdir(folder)
    exec("\n".join(python_lines(unit)), names)
    xr.testing.assert_allclose(names["figures"].error_level_db, unit.figures().error_level_db, atol=1)
    assert (unit.figures().error_level_db.item() > -10) == bool(convention)


def test_the_command_says_when_it_takes_a_table_of_angles_for_a_far_field(command, tmp_path):
    line = "figures", ROOT / "data/horn-range.txt", "--frequency", "10GHz"
    assert "was taken as a far field" in command(*line)[1]
    assert "taken as a far field" not in command(*line, "--holds", "pattern")[1]
    assert "is a scan" in command(*line, "--holds", "scan")[2]
    nfff.write_pattern(ANTENNA.far_field(10), tmp_path / "own.csv")
    assert "taken as" not in command("figures", tmp_path / "own.csv")[1]


def test_options_have_distinct_names_and_every_flag_in_a_message_exists():
    assert len({option.name for option in job_options()}) == len(job_options())
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for parameter in command.params for flag in parameter.opts} | {
        "--help",
        "--version",
    }
    # A style sheet's variables look like flags.
    flags |= set(re.findall(r"var\((--[\w-]+)", (ROOT / "nfff_core/plot/lessons/export.html").read_text("utf-8")))
    for path in (ROOT / "nfff_core").rglob("*.py"):
        texts = (node.value for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Constant))
        assert {flag for text in texts if isinstance(text, str) for flag in flags_in(text)} <= flags, path
