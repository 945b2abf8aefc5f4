"""Measure's tabs for an array's channels and a reflector's surface, without a browser."""

import io
import tomllib

import pandas as pd

import nfff_dashboards as dash
from diagnosed import DEAD, array_files, dish_file
from nfff_core.jobs.frontend.examples import EXAMPLE_JOBS
from nfff_dashboards.pages.measure.request import example_setup
from viewing import charts, downloaded, in_sight


def test_each_open_file_has_its_own_diagnosis_and_a_refusal_stays_in_its_tab():
    files, view = array_files(), dash.Measure()
    view.open({"sn1.nc": files["sn1.nc"]})
    view.tabs.active = "Array"
    assert "It needs “Element layout”" in in_sight(view.main)
    view.open({"<b>.csv": files["layout.csv"]}, "layout_file")
    assert "“Commanded weights”" in in_sight(view.tabs.boards["Array"].blocks["refusal"])
    assert view.runner.problem == "" and "nfff.elements" not in view.foot.lines
    view.open({"weights.csv": files["weights.csv"]}, "commanded_file")
    assert "11 of 12 channels are good; 1 dead" in in_sight(view.main)
    assert "array = nfff.elements(pattern, layout='<b>.csv', commanded='weights.csv')" in view.foot.lines
    assert pd.read_csv(io.BytesIO(downloaded(view, "channels.csv")), comment="#").state[DEAD] == "dead"
    view.limits = "[limits]\nfaulty_elements = { max = 0 }"
    assert "Fail The worst margin is −1, on Faulty elements" in in_sight(view.main)
    array = view.example

    view.open({"dish.nc": dish_file()})
    assert "channels are good" not in in_sight(view.main) and "weights.csv" in view.offered.words
    view.tabs.active = "Reflector"
    view.param.update(focal_length="180mm", diameter="0.36", vertex="0,0")
    assert "“Vertex x, y, z” must be three lengths" in in_sight(view.main)
    view.vertex = "0,0,-45mm"
    assert "mm RMS" in charts(view.tabs.boards["Reflector"], "reflector")[0].title
    job = tomllib.loads(downloaded(view, "job.toml").decode())
    assert job["reflector"]["vertex"] == "0,0,-45mm" and "array" not in job
    view.example = array
    assert view.vertex == "" and "mm RMS" not in in_sight(view.main) and "layout_file" in view.files


def test_each_example_of_a_diagnosis_brings_all_that_its_tab_needs():
    tabs = {
        example.diagnosis.capitalize(): example_setup(name)
        for name, example in EXAMPLE_JOBS.items()
        if example.diagnosis
    }
    assert {"layout_file", "commanded_file"} <= set(tabs["Array"].files)
    assert {"focal_length", "diameter", "vertex"} <= set(tabs["Reflector"].values)
