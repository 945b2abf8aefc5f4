"""Measure's comparisons and its open files."""

import gc
import weakref

import numpy as np

import nfff_core as nfff
import nfff_dashboards as dash
from helpers import FREQUENCY
from nfff_core import simulation as sim
from nfff_dashboards.app import make_page

PATTERN = sim.huygens_sources(FREQUENCY).far_field(5)


def saved(pattern, path):
    nfff.write_pattern(pattern, path)
    return {path.name: path.read_bytes()}


def lines(view):
    data = view.pattern._cuts[0]._lines.data
    return dict(zip(data["label"], data["ys"]))


def test_a_reference_is_drawn_set_aside_at_another_frequency_and_removed(tmp_path):
    view = dash.Measure(match="absolute")
    view.open(saved(PATTERN, tmp_path / "a.nc"))
    view.open(saved(0.9 * PATTERN, tmp_path / "b.nc"), "against_file")
    assert abs(np.nanmax(lines(view)["Difference from b.nc"]) + 20) < 0.01
    view.keep("first")
    view.open(saved(PATTERN.assign_coords(frequency=[4e8]), tmp_path / "c.nc"))
    assert not view.runner.problem and "b.nc has no pattern at 0.4 GHz" in view._warnings.object
    assert "first" in lines(view) and "b.nc" not in lines(view)
    for button in list(view._open):
        button.clicks += 1
    assert not len(view._open) and "first" not in lines(view) and isinstance(view.result, nfff.Solution)


def test_a_pattern_without_phase_is_shown(tmp_path):
    view = dash.Measure()
    view.open(saved(sim.electric_dipoles(FREQUENCY).far_field(5), tmp_path / "a.msi"))
    assert not view.runner.problem and list(lines(view)) == ["Total"]


def test_nothing_global_keeps_a_visitors_page():
    page = weakref.ref(make_page())
    gc.collect()
    assert page() is None
