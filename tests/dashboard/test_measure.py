"""Measure without a browser, as a script or a notebook uses it."""

import asyncio
import hashlib
import json

import numpy as np
import pandas as pd
import panel_material_ui as pmui
import pytest
import trimesh
import xarray as xr

import nfff_core as nfff
import nfff_dashboards as dash
from helpers import FREQUENCY, ROOT, beam, cloud, figure, scan_of, words
from nfff_core import simulation as sim
from nfff_core.formats.tables.column_names import parse_name
from nfff_core.jobs.diagnoses import DIAGNOSES
from nfff_core.jobs.frontend.files import with_column
from nfff_core.studies.examples import EXAMPLES
from nfff_dashboards.pages.measure.advice import worded
from nfff_dashboards.pages.measure.form import COVER, controls_by_flag, groups
from nfff_dashboards.pages.measure.preview import ROLES
from viewing import charts, downloaded, lines, press

pytestmark = [pytest.mark.shared_fits, pytest.mark.usefixtures("shared_pictures")]
PATTERN = sim.huygens_sources(FREQUENCY).far_field(5)


def saved(pattern, path):
    nfff.write_pattern(pattern, path)
    return {path.name: path.read_bytes()}


def test_a_reference_is_drawn_and_reported_set_aside_at_another_frequency_and_removed(tmp_path):
    view = dash.Measure(antenna_name="<i>Horn</i>", measured_by="Range 2")
    view.open(saved(PATTERN, tmp_path / "a.nc"))
    view.open(saved(0.9 * PATTERN, tmp_path / "b.nc"), "against_file")
    assert np.nanmax(lines(view.pattern)["Difference from b.nc"]) < -60 and "after scaling" in words(view)
    view.match = "absolute"
    assert np.nanmax(lines(view.pattern)["Difference from b.nc"]) == pytest.approx(-20, abs=0.01)
    view.tabs.active = "Export"
    report = asyncio.run(view.main.select(pmui.FileDownload)[0].callback()).read().decode()
    checksum = hashlib.sha256((tmp_path / "a.nc").read_bytes()).hexdigest()
    assert all(part in report for part in ("&lt;i&gt;Horn", "Range 2", checksum, "taken as they are", "unscaled"))
    view.tabs.active = "Pattern"
    view.keep("first")
    view.open(saved(PATTERN.assign_coords(frequency=[4e8]), tmp_path / "c.nc"))
    assert not view.runner.problem and "b.nc has no pattern at 0.4 GHz" in words(view)
    assert "first" in lines(view.pattern) and "b.nc" not in lines(view.pattern)
    for label in ("✕ b.nc", "✕ c.nc", "✕ a.nc", "✕ Kept: first"):
        press(view.sidebar, label)
    assert "first" not in lines(view.pattern) and isinstance(view.result, nfff.Solution) and not view.files


def test_another_frequency_and_another_scan_are_drawn_over_the_cuts(tmp_path):
    grid, antennas = sim.spherical_grid(2, 20), [sim.huygens_sources(hertz) for hertz in (FREQUENCY, 1.2 * FREQUENCY)]
    view = dash.Measure(
        xr.concat([scan_of(antenna, grid) for antenna in antennas], "frequency", data_vars="minimal"), modes=3
    )
    nfff.write_scan(scan_of(sim.electric_dipoles(FREQUENCY, moments=(1, 0, 0)), grid), tmp_path / "other.csv")
    view.also = [1.2 * FREQUENCY]
    view.open({"other.csv": (tmp_path / "other.csv").read_bytes()}, "against_file")
    drawn = lines(view.pattern)
    assert (
        np.nanmax(drawn["Difference from 0.35975095 GHz"]) < -60 < -10 < np.nanmax(drawn["Difference from other.csv"])
    )


def test_a_pattern_without_phase_is_shown(tmp_path):
    view = dash.Measure()
    view.open(saved(sim.electric_dipoles(FREQUENCY).far_field(5), tmp_path / "a.msi"))
    assert not view.runner.problem and list(lines(view.pattern)) == ["Total"]


def test_a_findings_button_applies_its_mend_and_tabs_ask_for_what_they_need():
    view = dash.Measure(scan_of(beam(), sim.spherical_grid(4, 10)), modes=2, radius=1, method="spherical")
    assert "Use with care" in words(view) and "--modes" not in words(view)
    press(view.main, "Mend")
    assert view.modes == "" and "No fault found" in words(view)
    for view.tabs.active, label in (("Uncertainty", "SNR"), ("Currents", "Box")):
        fields = view.tabs.boards[view.tabs.active].layout.select(pmui.TextInput)
        assert not view.runner.problem and any(label in field.label for field in fields)


def test_every_role_that_the_preview_offers_is_one_that_the_reader_knows():
    assert all(parse_name(role) for roles in ROLES.values() for role in roles if role)
    assert with_column("x=1,y=2", 2, "x", "y") == "x=2" and with_column("x=1", 3, "", "z") == "z=,x=1"


def test_measure_takes_meshes_and_switches_parts_off_and_has_an_image_and_a_cross_section():
    antenna, body = cloud(0.2), trimesh.creation.box((700, 700, 700))
    view = dash.Measure(scan_of(antenna, sim.spherical_grid(3, 15)), mesh_unit="mm")
    far = body.copy().apply_translation((1700, 0, 0))
    view.open({"body.stl": body.export(file_type="stl"), "<b>mast.ply": far.export(file_type="ply")}, "mesh_files")
    view.off = "<b>mast"
    assert (view.runner.problem, figure(view.result, "echoes")) == ("", "the sources of <b>mast")
    assert "mesh=['body.stl', '<b>mast.ply']" in view.foot.lines
    for tab, call in (("Currents", "currents("), ("Image", "volume_image("), ("Cross section", "radar_cross_section(")):
        view.tabs.active = tab
        assert (view.runner.problem, call in view.foot.lines) == ("", True)
    view.tabs.active = "Scan and modes"
    assert view.runner.problem == ""


@pytest.mark.parametrize("example", EXAMPLES)
def test_every_example_draws_on_the_tabs_that_are_for_it(example):
    view = dash.Measure(example=example)
    titles = view.tabs.titles
    for title in (
        ["Scan and modes", *titles[titles.index("Currents") : titles.index("Export")]]
        if EXAMPLES[example].shape
        else titles[: titles.index("Uncertainty") + 1]
    ):
        view.tabs.active = title
        assert (view.runner.problem, view.result.warnings) == ("", [])


def test_measure_takes_further_files_for_the_probe_the_standard_and_a_comparison(tmp_path):
    def saved(pattern):
        nfff.write_pattern(pattern, tmp_path / "file.csv")
        return (tmp_path / "file.csv").read_bytes()

    sim = nfff.simulation
    antenna, probe = sim.horn(1e10, 0.05, 0.04), sim.huygens_sources(1e10, (0, 0.004, 0))
    view = dash.Measure(sim.measure(antenna, sim.spherical_grid(0.15, 9), probe=probe))
    view.open({"<b>p</b>.csv": saved(probe.far_field(10))}, "probe_file")
    view.open({"exact.csv": saved(antenna.far_field(3))}, "against_file")
    view.open({"standard.csv": saved(antenna.far_field(3))}, "standard_file")
    view.standard_gain = "13"
    figures = view.shown_work().figures()
    assert figures.error_level_db < -80 and figures.realized_gain_dbi.item() == pytest.approx(13, abs=0.01)
    assert "&lt;b&gt;p&lt;/b&gt;.csv" in view._report.object
    view.open({"wrong.csv": saved(sim.huygens_sources(2e9).far_field(10))}, "probe_file")
    assert "another frequency" in view.runner.problem and view.result.report.probe.item().endswith(".csv")


@pytest.mark.parametrize("suffix", [".cut", ".sph", ".ffe", ".ffs", ".ffd"])
def test_measure_opens_a_pattern_and_offers_it_in_every_format(suffix, tmp_path):
    pattern = nfff.simulation.horn(1e10, 0.05, 0.04).far_field(5)
    nfff.write_pattern(pattern, tmp_path / f"horn{suffix}")
    view = dash.Measure()
    view.open({"horn": (tmp_path / f"horn{suffix}").read_bytes()})
    for view.tabs.active in ("Figures", "Grid and aperture", "3-D", "Export"):
        assert view.runner.problem == ""
    (button,) = (download for download in view.main.select(pmui.FileDownload) if download.filename == "pattern.cut")
    assert nfff.error_level(nfff.read_pattern(asyncio.run(button.callback())), pattern).max() < -120
    view.tabs.active = "Scan and modes"
    assert "needs a near-field scan" in words(view) and not view.runner.problem


RANGE_FILE = {"horn-range.txt": (ROOT / "data/horn-range.txt").read_bytes()}
SMALL = sim.add_noise(scan_of(cloud(0.3), sim.spherical_grid(2, 20)), 70)


def fields_asked(view):
    return [
        control.label.partition(" (")[0] for control in view._asking.layout.select(lambda part: hasattr(part, "label"))
    ]


def directivity(view):
    assert view.runner.problem == ""
    return view.shown_work().figures().directivity_dbi.item()


def small_file(path):
    nfff.write_scan(SMALL, path)
    return {path.name: path.read_bytes()}


def test_a_table_of_angles_is_asked_about_and_its_options_are_offered_to_the_next_file_alone(tmp_path):
    view = dash.Measure()
    view.open(RANGE_FILE)
    view.frequency = "10GHz"
    assert "near or a far field" in view.runner.problem and fields_asked(view) == ["Distance", "The file holds"]
    assert json.loads(downloaded(view, "mapping.json"))["frequency"] == 1e10
    view.distance = "240mm"
    right = directivity(view)
    assert right == pytest.approx(17.88, abs=0.05) and "Distance: 240mm" in view.in_use.words
    view.tabs.active = "Export"
    view.open({"pattern.csv": downloaded(view, "pattern.csv")})
    assert (view.distance, view.frequency, view.in_use.words) == ("", "", "")
    assert directivity(view) == pytest.approx(right, abs=0.005) and "Use with care" in words(view)
    assert "horn-range.txt had" in view.offered.words and "Distance: 240mm" in view.offered.words
    view.open({"second.txt": RANGE_FILE["horn-range.txt"]})
    assert "frequency is missing" in view.runner.problem and view.foot.lines == ""
    press(view.main, "Use them")
    assert directivity(view) == right and view.offered.words == ""
    press(view.main, "Reset")
    view.param.update(frequency="10GHz", holds="pattern")
    assert directivity(view) == pytest.approx(16.07, abs=0.05)
    view.example = view.param.example.names["horn-range.txt"]
    assert (view.distance, view.holds, directivity(view)) == ("240mm", "auto", right)
    view.open({"like.txt": RANGE_FILE["horn-range.txt"]}, "against_file")
    assert fields_asked(view) == ["The file to compare holds"]
    view.against_holds = "scan"
    assert view.shown_work().figures().error_level_db < -100


def test_what_was_chosen_for_a_sweep_or_an_example_does_not_reach_a_file(tmp_path):
    both = xr.concat([SMALL, SMALL.assign_coords(frequency=[1.1 * FREQUENCY])], "frequency", data_vars="minimal")
    view = dash.Measure(both, frequency=f"{1.1 * FREQUENCY}", probe="huygens", antenna_name="First")
    view.open(small_file(tmp_path / "next.csv"))
    assert (view.runner.problem, view.frequency, view.probe, view.antenna_name) == ("", "", "dipole", "")
    assert view.offered.words.endswith("Probe: Huygens source.")
    prepared = dash.Measure(probe="huygens")
    prepared.param.update(length_unit="mm", modes="20")
    prepared.open(small_file(tmp_path / "next.csv"))
    assert (prepared.probe, prepared.length_unit, prepared.modes) == ("huygens", "mm", "")


def test_a_mapping_with_no_frequency_leaves_the_typed_one():
    view = dash.Measure(SMALL, frequency=FREQUENCY, axis="x")
    view.open({"range.json": b'{"length_unit": "mm"}'}, "mapping_file")
    assert (float(view.frequency), view.length_unit, view.axis) == (FREQUENCY, "mm", "auto")


def test_a_job_gives_the_same_figures_on_the_page_from_the_command_and_by_its_lines(
    tmp_path, command, monkeypatch, capsys
):
    files = small_file(tmp_path / "unit.csv")
    probe = saved(sim.huygens_sources(FREQUENCY).far_field(10), tmp_path / "probe.csv")
    view = dash.Measure()
    view.open(files)
    for role, more in {
        "probe_file": probe,
        "against_file": probe,
        "standard_file": small_file(tmp_path / "horn.csv"),
    }.items():
        view.open(more, role)
    assert fields_asked(view) == [
        "Open the standard horn",
        "Standard horn's gain",
        "Open a table: standard horn's gain",
    ]
    view.param.update(
        standard_gain="12", second_probe="huygens", rotate="z:30", origin="0,0,10cm", modes="7", antenna_name="<b>"
    )
    shown = view.shown_work().figures()
    (tmp_path / "job.toml").write_bytes(job := downloaded(view, "job.toml"))
    assert command("run", tmp_path / "job.toml", "-o", tmp_path / "out")[0] == 0
    row, other = pd.read_csv(tmp_path / "out/results.csv").iloc[0], dash.Measure()
    other.open({path.name: path.read_bytes() for path in tmp_path.glob("*.*")})
    monkeypatch.chdir(tmp_path)
    exec(view.foot.lines, names := {})
    for name in (
        "directivity_dbi",
        "realized_gain_dbi",
        "peak_phi_deg",
        "error_level_db",
        "directivity_dbi_plus_minus",
    ):
        values = row[name], other.shown_work().figures()[name].item(), names["figures"][name].item()
        assert values == pytest.approx([shown[name].item()] * 3, rel=1e-6), name
    assert f"{shown.directivity_dbi.item():.6f}" in capsys.readouterr().out and downloaded(other, "job.toml") == job


def test_a_jobs_paths_lead_to_the_uploads_alone(tmp_path):
    files, view = small_file(tmp_path / "unit.csv"), dash.Measure()
    view.open({"job.toml": f"scans = '{tmp_path / 'unit.csv'}'".encode()}, "job_file")
    assert "line 1: No file matches" in view.runner.problem
    view.open(
        files | {"job.toml": f"scans = 'lot/*.csv'\n[transform]\nprobe = '{ROOT}/data/horn-simulated.csv'".encode()}
    )
    assert "line 3: The probe" in view.runner.problem
    view.open(
        {"second.csv": files["unit.csv"], "job.toml": b"scans = 'lot/*.csv'\n[transform]\nprobe = 'circular:0.7m'"}
    )
    assert (view.runner.problem, view.probe) == ("", "circular:0.7m")
    assert [scan[0].name for scan in view.setup.scans] == ["second.csv", "unit.csv"]


def test_every_option_of_a_job_has_a_control_and_its_label_in_messages():
    usual, rarer = groups()
    in_folds = {name for names in (usual | rarer).values() for name in names}
    on_tabs = {"probe", "against_file", "against_holds", "match", "budget_level", "plotted", *COVER}
    on_tabs |= {controls_by_flag()[option.flag] for diagnosis in DIAGNOSES for option in diagnosis.options}
    assert set(controls_by_flag().values()) <= in_folds | on_tabs
    assert (
        worded("Give --distance, or --against-holds scan.") == "Give “Distance”, or “The file to compare holds” scan."
    )


def test_diagnosis_opens_on_the_antenna_in_millimetres():
    view = dash.Measure(example="array-dead-element")
    view.tabs._headings.value = "Diagnosis"
    level, _ = charts(view.tabs.boards["Antenna"], "antenna")
    assert (view.tabs.active, view.runner.problem) == ("Antenna", "") and "(mm)" in level.x.label
