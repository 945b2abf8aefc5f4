"""`nfff transform` on the example and reference scans, `nfff examples`, and what the command imports."""

import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest

import nfff_core as nfff
from helpers import ROOT
from nfff_core.studies.comparison import antenna_of
from nfff_core.studies.examples import EXPERIMENTS

pytestmark = pytest.mark.shared_fits


def test_the_readmes_line_works(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("examples")[0] == 0
    line = re.search(r"^nfff (transform .*)", (ROOT / "README.md").read_text(), re.MULTILINE)[1]
    status, out, error = command(*shlex.split(line, comments=True))
    assert (status, error, "directivity 17.9" in out or "directivity 17.8" in out) == (0, "", True)
    assert (
        "theta_deg,phi_deg,etheta_re,etheta_im,ephi_re,ephi_im,valid\n0.0,0.0,"
        in (tmp_path / "pattern.csv").read_text()
    )


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_an_example_file_gives_its_antennas_pattern(command, tmp_path, name):
    options = "--step", "5deg", "--solution", tmp_path / "solution.nc", "--quiet"
    assert command("transform", ROOT / f"data/{name}.csv", "-o", tmp_path / "out.nc", *options) == (0, "", "")
    pattern = nfff.read_pattern(tmp_path / "out.nc")
    exact = antenna_of(EXPERIMENTS[name]).far_field(theta=pattern.theta, phi=pattern.phi)
    assert nfff.error_level(pattern, exact).where(pattern.valid).max() < -32
    assert nfff.error_level(nfff.read_solution(tmp_path / "solution.nc").far_field(5), pattern).max() < -200


def test_options_take_units_and_are_saved(command, tmp_path):
    options = "--radius", "65mm", "--frequency", "10GHz", "--center", "0,-1mm,0", "--step", 30
    assert command("transform", ROOT / "data/horn-sphere.csv", "-o", tmp_path / "out.nc", *options)[0] == 0
    settings = json.loads(nfff.read_pattern(tmp_path / "out.nc").settings)
    assert (settings["radius"], settings["frequency"], settings["center"]) == (0.065, 1e10, [0, -0.001, 0])


def test_several_frequencies_give_a_table_and_a_column(command, tmp_path):
    nfff.write_scan(nfff.studies.example_scan("horn-broadband"), tmp_path / "scan.csv")
    options = "--step", 10, "--locate", "off"
    status, out, _ = command("transform", tmp_path / "scan.csv", "-o", tmp_path / "out.csv", *options)
    assert (status, "3 frequencies" in out) == (0, True)
    assert nfff.read_pattern(tmp_path / "out.csv").frequency.values.tolist() == [8e9, 10e9, 12e9]


def test_help_imports_no_numerics():
    code = "import sys, nfff_core.cli, nfff_dashboards.serve; print({'numpy', 'panel'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.shared_fits(False)
def test_every_reference_case_meets_its_bar(command, reference_data, tmp_path, monkeypatch):
    """NEC-2 models and measured antennas, each with a far field from another tool."""
    cases = [
        (path.parent, run)
        for path in reference_data.glob("cases/*/case.json")
        for run in json.loads(path.read_text())["runs"]
    ]
    assert len(cases) >= 21
    for folder, run in cases:
        monkeypatch.chdir(folder)
        assert command("transform", folder / "scan.csv", *run["args"], "--step", 5, "-o", tmp_path / "out.nc")[0] == 0
        transformed, reference = nfff.read_pattern(tmp_path / "out.nc"), nfff.read_pattern(folder / "reference.csv")
        peak = np.hypot(abs(reference.e_theta), abs(reference.e_phi)).max().item()
        reference = reference.sel(theta=slice(*run["theta"]))
        transformed = transformed.sel(theta=reference.theta, phi=reference.phi)
        ours, theirs = (np.stack([pattern.e_theta, pattern.e_phi]) for pattern in (transformed, reference))
        factor = np.vdot(ours, theirs) / np.vdot(ours, ours)
        ours = ours * {"none": 1, "scale": factor, "phase": factor / abs(factor)}[run["fit"]]
        assert 20 * np.log10(np.linalg.norm(ours - theirs, axis=0).max() / peak) <= run["bar_db"], folder.name


def test_the_examples_are_written_once_and_never_over_a_students_work(command, tmp_path):
    assert command("examples", tmp_path / "new/course")[0] == 0
    first, second, *_ = sorted((tmp_path / "new/course/notebooks").iterdir())
    first.write_text("mine")
    second.unlink()
    assert nfff.write_examples(tmp_path / "new/course") == [second] and first.read_text() == "mine"
    assert second.read_bytes() == (ROOT / "dashboards/notebooks" / second.name).read_bytes()
    status, _, error = command("examples", first)
    assert status == 2 and "Cannot make the folder" in error


def test_an_ordinary_scan_loads_no_slow_module_that_it_does_not_need(tmp_path):
    code = "import sys, atexit, nfff_core.cli as cli; atexit.register(lambda: print(*filter(sys.modules.get, sys.modules))); cli.main()"
    line = [sys.executable, "-c", code, "transform", ROOT / "data/horn-sphere.csv", "-o", tmp_path / "out.csv", "-q"]
    loaded = set(subprocess.check_output(line, text=True).split())
    assert "ducc0" in loaded and not loaded & {
        "scipy.stats",
        "scipy.interpolate",
        "scipy.optimize",
        "numba",
        "h5py",
        "dask",
    }
