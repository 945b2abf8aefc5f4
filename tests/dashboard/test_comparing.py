"""Comparing, mending and asking, on the views without a browser."""

import asyncio
import gc
import hashlib
import weakref

import numpy as np
import panel_material_ui as pmui
import pytest
import xarray as xr

import nfff_core as nfff
import nfff_dashboards as dash
from helpers import FREQUENCY, beam, scan_of, words
from nfff_core import simulation as sim
from nfff_core.formats.tables.names import parse_name
from nfff_core.plot.chart import Raster
from nfff_core.studies import Experiment, compare
from nfff_dashboards.app import make_page
from nfff_dashboards.pages.measure.preview import ROLES, with_column
from nfff_dashboards.pages.sweeps import nearest_point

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


def test_explores_axes_hold_still_and_every_key_has_a_curve_and_a_warning_leads():
    view = dash.Explore()
    before = charts(view.cuts, "cut")[0].y.limits
    view.keep()
    view.state.param.update(geometry="planar", probe="rectangular", step=1, chi_r=0.1)
    assert charts(view.cuts, "cut")[0].y.limits == before
    assert {"Regular grid", "Corrected", "Errors ignored", "Difference from The defaults"} <= set(
        lines(view.cuts, "cut")
    )
    assert view.body[0].object.count("alert") == len(view.result.solutions["corrected"].warnings) > 0


@pytest.mark.parametrize("geometry", ["spherical", "cylindrical"])
def test_defaults_and_sliders_follow_the_antenna(geometry):
    for antenna, radius in (("dish", 8), ("radiometer", 13.2)):
        large = Experiment(antenna=antenna, geometry=geometry)
        assert large.value("distance") > large.usual("distance")[0] >= radius and large.changed().keys() <= {
            "antenna",
            "geometry",
        }
        assert large.usual("modes")[1] > 2 * np.pi * radius
    small = Experiment(geometry=geometry)
    assert (
        compare(small.replace(modes=small.usual("modes")[1], distance=small.usual("distance")[0])).errors.max_error_db[
            1
        ]
        < -40
    )


def test_studies_names_its_fixed_settings_marks_an_outdated_sweep_and_compares_with_a_kept_one():
    view = dash.Studies()
    assert "χ angle 2°" in words(view) and "χ distance 1" not in words(view) and not view.outdated
    first = view.result.percent_error
    view.keep("Tilted")
    view.state.chi_angle = 0
    assert "Press Run" in words(view) and view.body.styles["opacity"] != "1"
    view.run()
    change = (view.result.percent_error - first).sel(approach="ignored").values.ravel()
    np.testing.assert_allclose(lines(view.board, "difference")["Errors ignored"], change)
    assert not view.outdated and "Tilted, corrected" in lines(view.board, "sweep")
    view.param.update(family="geometry", points=2)
    view.run()
    assert "Sphere;" not in words(view) and "is not compared" in words(view)


def test_studies_draws_two_parameters_as_a_map_whose_points_can_be_picked():
    view = dash.Studies(
        vary="snr",
        start=30,
        stop=60,
        points=2,
        family="modes",
        values="18, 20, 22",
        measure="max_error_db",
        drawn="map",
    )
    (raster,) = charts(view.board, "sweep")[0].layers
    assert isinstance(raster, Raster)
    np.testing.assert_allclose(raster.values, view.result.max_error_db.values[:, :, 0, 0].T, rtol=1e-6)
    assert nearest_point(view._sweep, view.measure, True, 0, 55, 20.4) == Experiment(snr=60, modes=20)


def test_a_dense_plane_is_drawn_as_rows_and_as_its_path_from_the_start():
    view = dash.Plan(shape="radius", geometry="planar", distance="0.2")
    whole, path = charts(view.board, "plan")
    across, up = path.layers[1].x, path.layers[1].y
    assert view.result.points > 4000 and np.isnan(whole.layers[1].x).sum() >= 15
    assert np.isfinite(across).sum() == np.prod(
        [np.unique(one[np.isfinite(one)].round(9)).size for one in (across, up)]
    )


def test_nothing_global_keeps_a_visitors_page():
    page = weakref.ref(make_page())
    gc.collect()
    assert page() is None
