"""The views without a browser, as a script or a notebook uses them."""

import asyncio
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import panel_material_ui as pmui
import pytest
import xarray as xr

import nfff_core as nfff
import nfff_dashboards as dash
from helpers import words
from nfff_core.studies import registry
from nfff_core.studies.published import STUDIES, Curves, Study, beside_published
from nfff_dashboards.controls import DropDown

pytestmark = pytest.mark.shared_fits


def reproduced(view):
    names = {}
    exec(view.foot.lines, names)
    return names


def test_each_views_python_lines_give_and_print_what_it_shows(capsys):
    def prints(*numbers):
        printed = [float(number) for number in re.findall(r"-?\d[\d.]*(?:e[-+]\d+)?", capsys.readouterr().out)]
        return all(np.isclose(printed, number, rtol=1e-3).any() for number in numbers)

    explore = dash.Explore(geometry="cylindrical", chi_r=0.4, snr=50)
    xr.testing.assert_identical(reproduced(explore)["result"].errors, explore.result.errors)
    assert prints(*explore.result.errors.max_error_db, *explore.result.errors.percent_error_cut2)
    # The sphere hides `size`, and 5 is its usual distance: neither may reach the plane behind the visitor's back.
    studies = dash.Studies(points=2, family="geometry", values="Sphere, Plane", size=12, distance=5)
    xr.testing.assert_identical(reproduced(studies)["errors"], studies.result)
    assert prints(*studies.result.percent_error.values.ravel())
    plan = dash.Plan(shape="radius", geometry="planar", distance="0.1", angle=40)
    xr.testing.assert_identical(reproduced(plan)["plan"], plan.result)
    assert prints(plan.result.size_m, round(plan.result.predicted_error_db))
    papers = dash.Papers()
    xr.testing.assert_identical(reproduced(papers)["data"], papers.result)
    assert prints(*(ours for _, _, ours, _ in beside_published(papers.result)))


def test_measures_python_lines_give_what_it_shows():
    measure = dash.Measure(example="horn-broadband", frequency="12GHz", radius="70mm")
    xr.testing.assert_identical(reproduced(measure)["solution"].report, measure.result.report)
    measure = dash.Measure(example="horn-wr90", rotate="z:90", origin="0,0,-1cm", efficiency=0.9, reference=0)
    assert reproduced(measure)["figures"].gain_dbi.item() == measure.shown_work().figures().gain_dbi.item()
    assert "probe='WR90'" in measure.foot.lines


@pytest.mark.parametrize("kind", [dash.Explore, dash.Studies, dash.Papers, dash.Measure, dash.Plan])
def test_every_download_has_content_and_every_control_a_tooltip(kind):
    view = kind()
    if kind is dash.Measure:
        view.tabs.active = "Export"
    for fold in (*view.main.select(pmui.Accordion), *view.sidebar.select(pmui.Accordion)):
        fold.active = list(range(len(fold)))
    buttons = view.main.select(pmui.FileDownload)
    assert buttons
    assert all(len(asyncio.run(button.callback()).read()) > 200 for button in buttons)
    controls = view.sidebar.select(
        lambda part: isinstance(part, DropDown | pmui.FloatSlider | pmui.IntSlider | pmui.TextInput)
    )
    assert controls
    assert all(control.description for control in controls)


@pytest.mark.parametrize("geometry", registry.GEOMETRIES)
def test_every_method_runs_on_every_geometry_that_offers_it(geometry):
    view = dash.Explore(geometry=geometry, antenna="tapered-array", chi_r=0.3, size=12)
    for method in view.state.experiment.methods():
        if method == "sources" and geometry != "cylindrical":
            continue  # It is slow, and the same on every geometry.
        view.state.method = method
        assert (view.runner.problem, view.result.experiment.method) == ("", method)
        assert view.result.errors.max_error_db[1] < view.result.errors.max_error_db[2] - 6


def test_explore_measures_with_each_probe_and_shows_what_ignoring_it_costs():
    view = dash.Explore(antenna="horn", angle_step=9, chi_r=0.3)
    for probe in list(registry.PROBES)[1:]:
        view.state.probe = probe
        errors = view.result.errors.max_error_db
        assert errors.sel(approach="corrected") < -60 < errors.sel(approach="probe-ignored")
        assert "Probe ignored" in view.errors.object


def test_explore_and_measure_show_the_band_and_the_budget():
    explore = dash.Explore(phase_error=2)
    explore.tabs.active = "Error budget"
    assert "Random phase error" in words(explore) and "95 % band" in words(explore)
    measure = dash.Measure(snr="auto", terms="drift=0.05", budget_level=-20)
    assert "95 % band" in words(measure)
    measure.tabs.active = "Uncertainty"
    assert measure.runner.problem == ""
    xr.testing.assert_identical(reproduced(measure)["budget"], measure.shown_work().uncertainty())


def test_explore_retrieves_the_phase_from_two_distances():
    view = dash.Explore(antenna="dipole", phase="none", distance=1.5, separation=3, angle_step=15, chi_r=0)
    assert view.result.errors.max_error_db.sel(approach="corrected") < -35
    assert "First surface alone" in view.errors.object and "Retrieval" in view._report.object


def test_controls_that_do_not_apply_are_hidden():
    view = dash.Explore()
    view.sidebar.select(pmui.Accordion)[0].active = [0, 1, 2]

    def visible():
        return {slider.label for slider in view.sidebar.select(pmui.FloatSlider)}

    assert visible() & {"χ angle (°)", "χ lateral (λ)", "Size (λ)", "Beam angle (°)"} == {"χ angle (°)"}
    view.state.param.update(geometry="planar", antenna="aperture")
    assert visible() & {"χ angle (°)", "χ lateral (λ)", "Size (λ)"} == {"χ lateral (λ)", "Size (λ)"}


def test_what_is_registered_once_appears_with_no_page_edited(monkeypatch):
    monkeypatch.setitem(registry.ANTENNAS, "loop", None)
    monkeypatch.setitem(registry.METHODS, "ridge", None)
    nfff.studies.register_antenna(
        "loop", "Small loop", lambda e: nfff.simulation.magnetic_dipoles(e.frequency), facing="x"
    )
    nfff.studies.register_method("ridge", "Fixed ridge", lambda e: {"regularization": 0.01})
    view = dash.Explore()
    selects = {select.label: select for select in view.sidebar.select(DropDown)}
    for label, option in (("Antenna", "Small loop"), ("Method", "Fixed ridge")):
        selects[label].value = selects[label].options[option]
    assert view.result.solutions["ridge"].report.regularization.item() == 0.01
    assert "Fixed ridge" in view.errors.object

    data = xr.Dataset({"y": ("x", [1.0, 2.0]), "published_y": ("x", [1.5, np.nan])}, {"x": [0, 1]})
    study = Study("A title", "", "", "", nfff.studies.Experiment(), lambda progress: data, (Curves("Y", "y", "x"),))
    monkeypatch.setitem(STUDIES, "someone-else", study)
    papers = dash.Papers()
    papers.study = papers.sidebar.select(DropDown)[0].options["Someone: else"]
    assert (papers.runner.problem, papers.result.title) == ("", "A title")


def test_with_an_event_loop_as_in_jupyter_changes_do_not_block_and_the_last_wins():
    async def drag():
        view, shown = dash.Explore(), []
        view.param.watch(lambda event: shown.append(event.new.experiment.chi_r), "result")
        for value in (0.11, 0.12, 0.13):
            view.state.chi_r = value
        assert (view.runner.busy, shown) == (True, [])
        while view.runner.busy:
            await asyncio.sleep(0.02)
        return shown

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(asyncio.run, drag()).result(60) == [0.13]
