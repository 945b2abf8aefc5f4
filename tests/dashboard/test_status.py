"""What a view says and offers while its result is missing, outdated or refused, without a browser."""

import asyncio
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import wraps
from html import unescape
from pathlib import Path

import numpy as np
import panel as pn
import panel_material_ui as pmui
import pytest
import xarray as xr

import nfff_core as nfff
import nfff_dashboards as dash
from helpers import words
from nfff_core.jobs.frontend.experiments import OPTION_LABELS
from nfff_core.jobs.frontend.messages import with_labels
from nfff_core.model.messages import flags_in
from nfff_core.planning import plan_lines
from nfff_core.studies.published import STUDIES, Curves, Study
from nfff_dashboards.downloads import Download, download_button
from nfff_dashboards.pages.view import View
from nfff_dashboards.plots import SAVE_TOOL

pytestmark = pytest.mark.shared_fits


def on_a_loop(test):
    """Playwright may hold this thread's event loop."""

    @wraps(test)
    def run(**fixtures):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(asyncio.run, asyncio.wait_for(test(**fixtures), 60)).result()

    return run


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


def offered(view, label):
    return [button for button in view.main.select(pmui.Button) if button.label == label and button.visible]


async def gives_a_file(button):
    task = asyncio.ensure_future(button.callback())
    await asyncio.wait([task])
    return not task.cancelled()


async def exits(view):
    """Whether each way to take the result away is open, in the browser and on the server."""
    view.main.select(pmui.Accordion)[-1].active = [int(view.title == "Explore")]
    buttons = view.main.select(pmui.FileDownload)
    tools = [tool for pane in view.main.select(pn.pane.Bokeh) for tool in pane.object.select({"name": SAVE_TOOL})]
    states = {not button.disabled for button in buttons} | {await gives_a_file(buttons[-1])}
    states |= {tool.visible for tool in tools} | {bool(view.foot.lines), "import nfff_core" in words(view)}
    assert tools
    return states | {not button.disabled for button in view.sidebar.select(pmui.Button) if button.label == "Keep"}


@pytest.mark.parametrize(
    ("kind", "name", "bad"), [(dash.Plan, "distance", "1mm"), (dash.Explore, "modes", 500), (dash.Studies, "points", 3)]
)
@on_a_loop
async def test_a_refused_or_outdated_result_cannot_be_taken_away_until_it_is_current_again(kind, name, bad):
    view = kind()
    settings = view.state if kind is dash.Explore else view
    good = getattr(settings, name)
    assert await exits(view) == {True}
    setattr(settings, name, bad)
    await until(lambda: not view.runner.busy)
    assert await exits(view) == {False} and view.body.styles["opacity"] != "1"
    if view.keeper:
        view.keep()
        assert not view.keeper.kept
    setattr(settings, name, good)
    await until(lambda: not view.runner.busy)
    assert await exits(view) == {True} and view.body.styles["opacity"] == "1"


@on_a_loop
async def test_keep_and_a_download_that_overtake_quick_work_get_its_result(monkeypatch):
    monkeypatch.setattr("nfff_dashboards.runner._LONGEST_SILENCE", 60)
    monkeypatch.setattr("nfff_dashboards.runner._PROGRESS_EVERY", 60)
    view = dash.Explore()
    button = download_button(
        Download("", "a.txt", lambda path: path.write_text(repr(view.result.experiment))), view.runner
    )
    view.state.chi_r = 0.5
    view.keep("Half")
    assert (await button.callback()).read() == b"Experiment(chi_r=0.5)"
    assert view.keeper.kept["Half"].experiment.chi_r == 0.5


@on_a_loop
async def test_silent_work_is_announced_and_after_cancel_can_run_again(monkeypatch):
    may_end, data = threading.Event(), xr.Dataset({"y": ("x", [1.0, 2.0])}, {"x": [0, 1]})
    study = Study(
        "Slow", "Somebody", "", "", None, lambda progress: may_end.wait(60) and data, (Curves("Y", "y", "x"),)
    )
    monkeypatch.setitem(STUDIES, "slow-one", study)
    view = dash.Papers()
    view.study = "slow-one"
    await until(lambda: offered(view, "Cancel"))
    assert "<progress" in words(view) and await exits(view) == {False}
    offered(view, "Cancel")[0].clicks += 1
    assert "Cancelled." in words(view) and await exits(view) == {False}
    offered(view, "Run again")[0].clicks += 1
    assert "Cancelled." not in words(view) and view.runner.behind
    may_end.set()
    await until(lambda: not view.runner.busy)
    assert view.result.study == "slow-one" and await exits(view) == {True} and not offered(view, "Run again")


@on_a_loop
async def test_a_page_without_a_result_yet_says_that_it_is_working():
    view = View()
    view.runner.start(lambda run: 1, lambda result: view.param.update(result=result))
    assert "Working" in words(view)
    await until(lambda: view.result)
    assert "Working" not in words(view)


@on_a_loop
async def test_a_download_shows_its_progress_and_neither_its_failure_nor_cancel_outdates_the_result():
    def save_slowly(path, progress):
        while not may_end.wait(0.01):
            progress(0.25, "page 1 of 4")
        path.write_text("done")

    def refuse(path):
        raise nfff.InputError("It is too large.")

    view, may_end = View(), threading.Event()
    assert await gives_a_file(download_button(Download("", "job.toml", Path.touch, needs_result=False), view.runner))
    view.result = 1
    assert not await gives_a_file(download_button(Download("", "big.csv", refuse), view.runner))
    assert "big.csv could not be made. It is too large." in words(view) and not view.runner.behind
    button = download_button(Download("", "report.html", save_slowly, long=True), view.runner)
    task = asyncio.ensure_future(gives_a_file(button))
    await until(lambda: "report.html: page 1 of 4" in words(view))  # So the server's own thread is free meanwhile.
    offered(view, "Cancel")[0].clicks += 1
    assert not await task and not view.runner.behind and "big.csv" not in words(view)
    may_end.set()
    offered(view, "Run again")[0].clicks += 1
    await until(lambda: button.data)
    assert "report.html" not in words(view) and not offered(view, "Run again")


def said(view):
    """The page's words, without its Python lines and shell commands."""
    return unescape(re.sub(r"<pre>.*?</pre>|nfff transform [^<]*|<[^>]*>", " ", words(view), flags=re.DOTALL))


@pytest.mark.parametrize(
    ("kind", "settings", "expected"),
    [
        (dash.Plan, {"geometry": "planar", "angle": 40, "size": 2}, "Give “Valid angle” or “Scan size”, not both"),
        (dash.Plan, {"geometry": "planar", "angle": 90}, "“Valid angle” must be a number"),
        (dash.Plan, {"phase": "none", "second_distance": "0"}, "“Second distance” must be"),
        (dash.Plan, {"shape": "radius", "phase": "none"}, "ask for it with “Predict the error”"),
        (dash.Plan, {"shape": "ellipsoid", "dimensions": "1, 2, 3"}, "“Height, radius” must be"),
        (dash.Explore, {"modes": 5}, "leave out “Mode count”"),
        (dash.Explore, {"snr": 10}, "“SNR” 10 is too large for a linear estimate"),
        (dash.Studies, {"stop": 20}, "“χ distance” must be a number"),
        (dash.Studies, {"points": 1}, "“Points” must be a whole number"),
        (dash.Studies, {"family": "geometry", "values": "Torus"}, "“Geometry” offers “Sphere”, “Cylinder”"),
        (dash.Studies, {"family": "geometry", "geometry": "planar", "method": "wittmann"}, "not work with “Sphere”"),
    ],
)
def test_messages_use_the_pages_own_labels(kind, settings, expected):
    text = said(kind(**settings))
    assert expected in text
    assert not flags_in(text) and not re.findall(r"\w+_\w+", text)


def test_advice_for_which_a_page_has_no_control_is_left_out():
    for message, expected in {
        "It fits badly. Check the step; for a simulator, also --field-axes.": "It fits badly. Check the step.",
        "The bars are too narrow. Use --snr auto.": "The bars are too narrow.",
        "--snr 5 is low. Use --solver lsqr. Or give fewer --modes.": "“SNR” 5 is low. Or give fewer “Mode count”.",
        "--position-error 0.1 is large.": "position error 0.1 is large.",
    }.items():
        assert with_labels(message, OPTION_LABELS) == expected
    assert not any(flags_in(f"{study.about} {study.differences}") for study in STUDIES.values())


@pytest.mark.parametrize("dimensions", ["283mm, 26mm", "300mm, 50mm"])
def test_plans_link_keeps_a_size_that_is_another_shapes_default(dimensions):
    first, second = dash.Plan(shape="ellipsoid", dimensions=dimensions, frequency="2GHz"), dash.Plan()
    second.follow_link(dict(first.link), [])
    assert (second.dimensions, second.link) == (dimensions, first.link)
    xr.testing.assert_identical(second.result, first.result)


@pytest.mark.parametrize(("geometry", "along", "across"), [("planar", "x_m", "z_m"), ("cylindrical", "z_m", "rho_m")])
def test_a_plan_without_phase_gives_the_size_of_both_surfaces(geometry, along, across):
    plan = nfff.plan(frequency=3e9, radius=0.08, geometry=geometry, magnitude_only=True)
    sizes = [np.ptp(plan[along].values[plan[across] == distance]) for distance in np.unique(plan[across])]
    assert [plan.size_m, plan.second_size_m] == pytest.approx(sizes)
    assert all(f"{size:.4g} m" in dict(plan_lines(plan))["Valid"] for size in sizes)
