"""Measure without a browser, as a script or a notebook uses it."""

import asyncio
import hashlib

import numpy as np
import panel_material_ui as pmui
import pytest
import trimesh
import xarray as xr

import nfff_core as nfff
import nfff_dashboards as dash
from helpers import FREQUENCY, beam, cloud, figure, scan_of, words
from nfff_core import simulation as sim
from nfff_core.formats.tables.names import parse_name
from nfff_core.studies.examples import EXAMPLES
from nfff_dashboards.pages.measure.preview import ROLES, with_column

pytestmark = pytest.mark.shared_fits
PATTERN = sim.huygens_sources(FREQUENCY).far_field(5)


def saved(pattern, path):
    nfff.write_pattern(pattern, path)
    return {path.name: path.read_bytes()}


def charts(board, block):
    return [figure.chart for figure in board.blocks[block].figures]


def lines(board, block="pattern-cut"):
    return {one.label: one.y for one in charts(board, block)[0].layers if hasattr(one, "label") and hasattr(one, "y")}


def press(layout, label):
    (button,) = (one for one in layout.select(pmui.Button) if label in one.label)
    button.clicks += 1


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
    for label in ("✕ b.nc", "✕ c.nc", "✕ Kept: first"):
        press(view.sidebar, label)
    assert "first" not in lines(view.pattern) and isinstance(view.result, nfff.Solution) and not view.files


def test_another_frequency_and_another_scan_are_drawn_over_the_cuts(tmp_path):
    grid, antennas = sim.spherical_grid(2, 20), [sim.huygens_sources(one) for one in (FREQUENCY, 1.2 * FREQUENCY)]
    view = dash.Measure(xr.concat([scan_of(one, grid) for one in antennas], "frequency", data_vars="minimal"), modes=3)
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
        assert not view.runner.problem and any(label in one.label for one in fields)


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
        ["Scan and modes", *titles[titles.index("Currents") : -1]]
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
    (button,) = (one for one in view.main.select(pmui.FileDownload) if one.filename == "pattern.cut")
    assert nfff.error_level(nfff.read_pattern(asyncio.run(button.callback())), pattern).max() < -120
    view.tabs.active = "Scan and modes"
    assert "needs a near-field scan" in words(view) and not view.runner.problem
