"""What a newcomer sees first: the help, the summaries, and the progress bar."""

import re
import shlex
import sys

import pytest

import nfff_core as nfff
from helpers import ROOT
from nfff_core.cli import app, terminal
from nfff_core.cli.help import FOR_EXPERTS
from nfff_core.model.findings import ALL_FAULTS
from nfff_core.model.report import Report
from nfff_core.model.summary import describe

pytestmark = pytest.mark.shared_fits
LINE = 120
"""Characters, which a terminal of today shows without a break."""


def flags_in(text):
    return re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.MULTILINE)


def test_the_commands_stand_under_tasks_with_the_everyday_ones_first(command, tmp_path, monkeypatch):
    status, out, _ = command("--help")
    sections = re.findall(r"^(\w.*):\n((?:  .*\n)+)", out, re.MULTILINE)
    tasks = {heading: re.findall(r"^  (\w+)", lines, re.MULTILINE) for heading, lines in sections}
    assert status == 0 and next(iter(tasks.values())) == ["examples", "transform", "figures", "plot", "run"]
    assert tasks["Diagnose the antenna"] == ["elements", "surface", "currents", "image"]
    assert sum(map(len, tasks.values())) == len(app.registered_commands)
    monkeypatch.chdir(tmp_path)
    writing, (_, scan, *_) = map(shlex.split, re.findall(r"^    nfff (.*)", out, re.MULTILINE))
    assert command(*writing)[0] == 0 and (tmp_path / scan).is_file()


def test_the_help_begins_with_what_a_first_run_needs(command):
    flags = flags_in(command("transform", "--help")[1])
    assert flags[:4] == ["--output", "--frequency", "--probe", "--correct"] and len(set(flags)) == len(flags) > 70


@pytest.mark.parametrize("name", ["transform", "field", "elements", "surface"])
def test_the_solvers_and_the_papers_flags_come_last(command, name):
    ordinary, for_experts = command(name, "--help")[1].split(f"{FOR_EXPERTS}:")
    assert {"--solver", "--tolerance", "--modes", "--recovery", "--retained"} <= set(flags_in(for_experts))
    assert {"--probe", "--correct", "--snr", "--box"} <= set(flags_in(ordinary))
    assert not re.search(r"^\S", for_experts, re.MULTILINE)


def test_summaries_leave_out_what_is_undefined_or_nothing_unless_verbose(command, tmp_path):
    saved = tmp_path / "solution.nc"
    scan = ROOT / "data/horn-sphere.csv"
    summary = command("transform", scan, "-o", tmp_path / "out.nc", "--step", 10, "--snr", 60, "--solution", saved)[1]
    for out in (summary, command("figures", saved)[1], command("uncertainty", saved)[1]):
        assert not re.search(r"undefined|does not arise|under 0.001 dB.*under 0.001 dB", out)
        assert max(len(line) for line in out.splitlines() if not line.startswith("Wrote")) <= LINE
    assert "Not included: probe pattern" in summary and "Receiver noise" in summary
    assert re.search(r"Not assessed: \d+ terms, .* nfff uncertainty --verbose", summary)
    assert re.search("Gain +undefined", command("figures", saved, "--verbose")[1])
    in_full = command("uncertainty", saved, "--verbose")[1]
    assert "does not arise" in in_full and "room scattering; leakage" in in_full
    assert "that mimics an antenna" in nfff.read_solution(saved).summary(verbose=True)


def test_the_longest_disclaimer_fits_a_line_and_a_missing_width_is_left_out():
    unseen = {"probe": "dipole", "polarizations": 1, "located": "a box", "valid_fraction": 0.3, "blind_to": ALL_FAULTS}
    report = Report(1e9, points=9, error_db=-50.0, width_theta=78.0, **unseen)
    lines = describe([report]).splitlines()
    assert "Beam      -3 dB width 78 deg along theta" in lines
    (disclaimer,) = (line for line in lines if "Not included" in line)
    assert "missing polarisation, unseen sources, range faults" in disclaimer and len(disclaimer) <= LINE


@pytest.mark.parametrize(("is_terminal", "quiet"), [(True, False), (True, True), (False, False)])
def test_only_a_terminal_shows_progress(capsys, monkeypatch, is_terminal, quiet):
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    with terminal.showing_progress(quiet) as progress:
        progress(0.5, "solving")
    out, error = capsys.readouterr()
    assert out == "" and ("solving" in error if is_terminal and not quiet else error == "")
