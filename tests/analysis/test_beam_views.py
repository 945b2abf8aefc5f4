"""Every function, picture and command gives its result for each beam, or says how to pick one."""

import inspect
from dataclasses import replace

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY
from nfff_core import simulation as sim
from nfff_core.model.beams import beam_at, joined
from nfff_core.plot.beams import beam_charts, beam_looks
from nfff_core.plot.chart import COLOURS, Axis, Chart
from nfff_core.plot.rendering import picture

pytestmark = pytest.mark.xdist_group("beam views")
DIPOLES = {
    "a": sim.electric_dipoles(FREQUENCY, [(0.1, 0, 0.1), (0, 0.1, -0.1)], [(1, 0, 0), (0, 0.3j, 0)]),
    "b": sim.electric_dipoles(FREQUENCY, [(0.1, 0, 0.1), (0, 0.1, -0.1)], [(0, 0.2, 0.1), (0.4, 0, 0)]),
}
CALLS = {
    "aperture_field": {"size": 2},
    "cut": {"phi": 20},
    "error_level": {"reference": DIPOLES["a"].far_field(10)},
    "move_origin": {"origin": (0.1, 0, 0)},
    "percent_error": {"reference": DIPOLES["a"].far_field(10)},
    "polarization": {},
    "radar_cross_section": {"incident": 2},
    "regrid": {"grid": "uv", "step": 10},
    "rotate": {"axes": "y", "angles": 30, "step": 15},
    "volume_image": {"size": 1},
}


@pytest.fixture(scope="module")
def scan():
    scans = [sim.measure(antenna, sim.spherical_grid(2, 20)).drop_vars("nominal") for antenna in DIPOLES.values()]
    return xr.concat(scans, "beam", data_vars="all").assign_coords(beam=list(DIPOLES))


@pytest.fixture(scope="module")
def solution(scan):
    return nfff.transform(scan, locate="off", radius=0.3, snr=60)


def test_no_public_function_of_a_result_is_left_out():
    """Those that are named here have tests of their own with beams."""
    elsewhere = {"figures", "coverage", "correlation", "transform", "uncertainty", "currents", "switch_off", "field"}
    elsewhere |= {"surface_error"}
    functions = {name: getattr(nfff, name) for name in nfff.__all__ if inspect.isfunction(getattr(nfff, name))}
    firsts = {name: next(iter(inspect.signature(function).parameters)) for name, function in functions.items()}
    taking = {name for name, first in firsts.items() if first in ("pattern", "solution", "result")}
    assert {name for name in taking if not name.startswith("write_")} - elsewhere == set(CALLS)


@pytest.mark.parametrize("name", CALLS)
def test_each_beam_gets_what_it_would_get_alone(solution, name):
    function, pattern = getattr(nfff, name), solution.far_field(10)
    whole = function(pattern, **CALLS[name])
    alone = function(solution.sel(beam="b").far_field(10), **CALLS[name])
    assert whole.beam.values.tolist() == ["a", "b"]
    xr.testing.assert_equal(beam_at(whole, 1), alone)
    xr.testing.assert_equal(function(pattern.sel(beam="b"), **CALLS[name]).drop_vars("beam", errors="ignore"), alone)


def test_beams_are_compared_with_their_namesakes_and_share_their_grids(solution):
    exact = xr.concat([DIPOLES[name].far_field(10) for name in "ba"], "beam").assign_coords(beam=["b", "a"])
    assert nfff.error_level(solution.far_field(10), exact).max() < -45
    assert (nfff.error_level(exact.sel(beam="a"), exact).max(["theta", "phi"]) > -20).values.tolist() == [
        [True],
        [False],
    ]
    with pytest.raises(nfff.InputError, match=r"no beam 'b'. Choose one of a"):
        nfff.error_level(exact, exact.sel(beam=["a"]))
    apart = joined({"a": exact.sel(beam="a", drop=True), "b": DIPOLES["b"].moved((1, 0, 0)).far_field(10)})
    assert abs(nfff.aperture_field(apart).e_x).min() > 0


def test_currents_ask_for_one_beam_and_parts_are_switched_off_in_all(scan):
    sources = nfff.transform(scan, box=(-0.2, -0.2, -0.2, 0.2, 0.2, 0.2))
    with pytest.raises(nfff.InputError, match=r"has a, b\. Pick one with --beam NAME.*\.sel\(beam='a'\)"):
        nfff.currents(sources)
    half = (-1, -1, 0, 1, 1, 1)
    whole, alone = (nfff.switch_off(part, box=half).far_field(30) for part in (sources, sources.sel(beam="b")))
    xr.testing.assert_equal(beam_at(whole, 1), alone)


def test_a_probe_cannot_have_beams(scan, solution):
    with pytest.raises(nfff.InputError, match="A probe has one pattern, and this has the beams a, b"):
        nfff.transform(scan, probe=solution.far_field(30))


def test_overlaid_cuts_share_one_scale_in_the_plane_of_the_peaks():
    arrays = {f"{angle}": sim.planar_array(FREQUENCY, (4, 4), steer=(angle, 90)) for angle in (0, 40)}
    pattern = joined({name: antenna.far_field(3) for name, antenna in arrays.items()})
    pattern = pattern.assign(
        {name: pattern[name] * xr.DataArray([0.5, 1], dims="beam") for name in ("e_theta", "e_phi")}
    )
    chart = beam_charts(pattern)[0]
    assert chart.title == "Cut φ = 90°, 2 beams" and [key[0] for key in chart.keys] == ["0", "40"]
    levels = []
    for line, antenna, scale in zip(chart.layers, arrays.values(), (0.5, 1)):
        exact = antenna.far_field(theta=line.x, phi=90)
        levels.append(20 * np.log10(scale * np.hypot(abs(exact.e_theta), abs(exact.e_phi)).values.ravel()))
    for line, level in zip(chart.layers, np.array(levels) - np.max(levels)):
        np.testing.assert_allclose(line.y[level > -30], level[level > -30], atol=0.02)


def test_a_beam_far_from_the_axis_is_drawn_as_co_polar():
    arrays = {f"{angle}": sim.planar_array(FREQUENCY, (6, 2), steer=(angle, 0), pol=(0, 1, 0)) for angle in (0, 65)}
    overlay = nfff.plot.cut(joined({name: antenna.far_field(5) for name, antenna in arrays.items()}), parts="co")
    assert all(curve.dimension_values(1).max() > -6 for curve in overlay.traverse(specs=hv.Curve))


def test_many_beams_have_colours_of_their_own_and_a_short_legend():
    looks = beam_looks([str(number) for number in range(32)])
    labels = [look.label for look in looks if look.label]
    lines = [replace(look, x=np.arange(2), y=np.arange(2)) for look in looks]
    figure = hv.render(picture(Chart("", Axis("x"), Axis("y"), lines), backends=("bokeh",)), backend="bokeh")
    assert [item.label.value for item in figure.legend[0].items] == labels
    assert len({look.colour for look in looks}) == 32 and len(labels) == len(COLOURS) and labels[-1] == "31"


def test_pictures_overlay_the_beams_or_offer_them(scan, solution, tmp_path):
    pattern = solution.far_field(10)
    for draw in (nfff.plot.cut, nfff.plot.polar):
        assert {"a", "b"} <= {curve.label for curve in draw(pattern, 0).traverse(specs=hv.Curve)}
    for frames in (
        nfff.plot.difference(pattern, pattern, 0),
        nfff.plot.coefficients(solution),
        nfff.plot.near_field(scan),
    ):
        assert frames.kdims == ["Beam"] and frames.keys() == ["a", "b"]
    picked, alone = nfff.plot.near_field(scan, beam="b"), nfff.plot.near_field(scan.sel(beam="b"))
    np.testing.assert_array_equal(picked.dimension_values(2), alone.dimension_values(2))
    nfff.plot.save(frames, tmp_path / "maps.svg")
    assert "Near field, beam b" in (tmp_path / "maps.svg").read_text(encoding="utf-8")
    with pytest.raises(nfff.InputError, match="Pick one with --beam"):
        nfff.plot.delays(scan)


def test_commands_take_all_beams_or_the_one_that_is_named(solution, tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nfff.write_solution(solution, "solution.nc")
    nfff.write_pattern(solution.far_field(10), "all.csv")
    for line in (
        "extract all.csv --phi 0 --step 45 -o cut.csv",
        "image all.csv --size 1 -o image.vtk",
        "currents solution.nc --pattern far.cut --step 30",
        "convert solution.nc b.nc --beam b --step 10",
        "uncertainty solution.nc --beam b -o budget.csv",
    ):
        assert command(*line.split())[0] == 0, line
    assert {"image-a.vtk", "image-b.vtk", "far-a.cut", "far-b.cut"} <= {path.name for path in tmp_path.iterdir()}
    assert nfff.error_level(nfff.read_pattern("b.nc"), DIPOLES["b"].far_field(10)).max() < -45
    rows = pd.read_csv("cut.csv", comment="#").query("beam == 'b'")
    exact = DIPOLES["b"].far_field(theta=rows.angle_deg, phi=0).e_theta.values.ravel()
    np.testing.assert_allclose(rows.etheta_re + 1j * rows.etheta_im, exact, atol=0.01 * np.abs(exact).max())
    assert "b.nc: There is no beam 'a'" in command("extract", "b.nc", "--beam", "a", "-o", "cut.csv")[2]
