"""Pictures hold the right numbers, compose, and are saved with their words."""

import subprocess
import sys
from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, quietly, scan_of
from nfff_core import plot
from nfff_core import simulation as sim
from nfff_core.analysis.pattern_levels import PatternLevels, comparisons_along_cuts
from nfff_core.plot import html
from nfff_core.plot.chart import Axis, Bars, Chart, Line
from nfff_core.plot.cuts import cut_charts, polar_chart
from nfff_core.plot.exporting import save_charts
from nfff_core.plot.live import LiveFigure
from nfff_core.plot.maps import pattern_chart
from nfff_core.plot.scans import offsets_chart

pytestmark = pytest.mark.shared_fits
HUYGENS = sim.huygens_sources(FREQUENCY)
PATTERN = HUYGENS.far_field(5)
SWEEP = xr.concat([PATTERN, PATTERN.assign_coords(frequency=[4e8])], "frequency")


def first_curve(picture):
    return picture.values()[0].array().T


def test_a_cut_holds_the_closed_form_in_each_scale():
    for scale, top in (("db", 0), ("dbi", 10 * np.log10(3)), ("dbv", 20 * np.log10(abs(PATTERN.e_theta.values).max()))):
        angle, level = first_curve(plot.cut(PATTERN, 30, scale=scale))
        front = abs(angle) < 150
        np.testing.assert_allclose(level[front], top + 40 * np.log10(np.cos(np.radians(angle[front] / 2))), atol=0.01)
    angle, phase = first_curve(plot.cut(nfff.move_origin(PATTERN, (0, 0, -0.1)), 0, scale="phase"))
    assert np.interp(0, angle, phase) - np.interp(60, angle, phase) == pytest.approx(18, abs=0.01)


def test_a_difference_is_absolute_unless_scaled():
    assert first_curve(plot.difference(PATTERN, 0.9 * PATTERN, 0))[1].max() == pytest.approx(-20, abs=0.01)
    assert first_curve(plot.difference(PATTERN, 0.9j * PATTERN, 0, scaled=True))[1].max() < -60


def test_an_overlay_is_saved_with_its_legend_and_units_as_text(tmp_path):
    picture = plot.cut(PATTERN, 0, label="_Run $1$ <b>") * plot.cut(PATTERN.where(PATTERN.theta < 90), 0, label="Half")
    plot.save(picture.opts(ylim=(-30, 0)), tmp_path / "a.svg")
    text = (tmp_path / "a.svg").read_text("utf-8")
    assert all(
        words in text
        for words in ("_Run $1$ &lt;b&gt;, co-polar", "Half, cross-polar", "Not valid", "Level (dB)", 'width="252.28')
    )
    plot.save(picture, tmp_path / "a.html")
    assert "<script src=" not in (tmp_path / "a.html").read_text("utf-8")


def test_a_saved_log_axis_has_numbers_and_a_pasted_label_is_text(tmp_path):
    line = Line("Horn\v17\x00\udce9B", np.array([1e-7, 1e-5]), np.array([0.05, 20]))
    save_charts([Chart("Run\f2", Axis("x", log=True), Axis("y", log=True), [line])], tmp_path / "a.svg")
    texts = {text.strip() for text in ElementTree.parse(tmp_path / "a.svg").getroot().itertext()}
    assert {"Horn 17  B", "Run 2", "10⁻⁶", "0.1", "1", "10"} <= texts
    assert html.paragraph("a\vb\x1b<") == '<p class="">a\nb &lt;</p>'


def test_frequencies_get_a_slider_and_are_saved_side_by_side(tmp_path):
    picture = plot.polar(SWEEP, 0)
    assert picture.keys() == [0.299792458, 0.4]
    plot.save(picture + plot.figures(SWEEP, "directivity_dbi"), tmp_path / "a.svg")
    assert "0.4 GHz" in (tmp_path / "a.svg").read_text("utf-8")


def test_a_solutions_pictures_and_its_face_in_a_notebook(tmp_path):
    scan = scan_of(HUYGENS, sim.spherical_grid(2, 20))
    solution = quietly(scan, modes=4, snr=60)
    assert np.nanargmax(first_curve(plot.mode_power(solution))[1]) == 1
    maps = plot.pattern(solution) + plot.coefficients(solution) + plot.near_field(scan) + plot.scan(scan)
    plot.save(maps + plot.budget(solution), tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert "4.77" in (page := solution._repr_html_()) and "<img" in page


def test_the_command_overlays_files_and_names_what_it_cannot_draw(command, tmp_path):
    for name in ("one", "two"):
        nfff.write_pattern(PATTERN, tmp_path / f"{name}.nc")
    files, out = (tmp_path / "one.nc", tmp_path / "two.nc"), ("-o", tmp_path / "a.svg")
    assert command("plot", *files, *out, "--parts", "total")[0] == 0
    assert all(f">{name}<" in (tmp_path / "a.svg").read_text("utf-8") for name in ("one", "two"))
    for more, words in (
        (("--kind", "coefficients"), "needs a solution"),
        (("--kind", "pattern", "--phi", 0), "does not apply"),
    ):
        assert words in command("plot", files[0], *out, *more)[2]


def test_transforming_loads_no_plotting_library():
    code = "import sys, nfff_core as n; n.transform_file; n.plot; print({'holoviews', 'bokeh', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_a_live_figure_that_takes_a_chart_holds_what_a_fresh_one_would():
    def charts(step, size):
        points = sim.spherical_grid(2, step).positions
        pattern = sim.electric_dipoles(FREQUENCY, [(0, 0, size), (0, 0, 0)], [(1, 0, 0)] * 2).far_field(step / 4)
        levels = PatternLevels.of(pattern, nfff.figures(pattern))
        cut = next(iter(levels.cuts.values()))
        bars = Chart("", Axis("Size (dB)", (0, 2)), Axis("Term"), [Bars(("A", "B"), np.array([size, 1]))])
        return (
            offsets_chart(points, size * points[:, 0]),
            pattern_chart(levels, -40 * size),
            polar_chart(cut, "", -40),
            bars,
        )

    for first, second in zip(charts(20, 0.5), charts(15, 0.7)):
        live, fresh = LiveFigure(first, "a", 300), LiveFigure(second, "b", 300)
        assert live.takes(second)
        live.update(second)
        for ours, theirs in zip(live.figure.renderers, fresh.figure.renderers, strict=True):
            np.testing.assert_equal(
                *(
                    {name: np.array(column) for name, column in renderer.data_source.data.items()}
                    for renderer in (ours, theirs)
                )
            )


def test_the_co_polar_cut_is_the_strong_component_even_where_the_peak_is_not_valid():
    complete = sim.huygens_sources(FREQUENCY, moments=(0, 1, 0)).far_field(5)
    pattern = complete.assign(valid=complete.valid & (complete.theta > 10))
    assert np.isnan(nfff.figures(pattern).peak_theta_deg.item())
    curve = plot.cut(pattern, phi=0, parts=["co"], label="A").values()[0]
    assert curve.label == "A" and curve[60] - curve[20] == pytest.approx(
        20 * np.log10(1.5 / (1 + np.cos(np.radians(20))))
    )
    assert plot.cut(pattern, phi=0, parts=["co"], label="A", basis="theta-phi").values()[0].label != "A"


def on_screen(picture):
    return hv.render(picture, backend="bokeh")


def test_overlaid_sweeps_keep_each_methods_colour_and_differ_in_their_dashes():
    errors = xr.DataArray([[[1, 2]], [[3, 5]]], {"snr": [40, 60], "repeat": [0], "approach": ["corrected", "ignored"]})
    first, second = (plot.sweep(xr.Dataset({"error": errors}), label=label) for label in "AB")
    lines = [drawn.glyph for drawn in on_screen(first * second).renderers if type(drawn.glyph).__name__ == "Line"]
    assert len({(line.line_color, str(line.line_dash)) for line in lines}) == 4
    assert [line.line_color for line in lines[:2]] == [line.line_color for line in lines[2:]]


def test_a_small_difference_lowers_the_floor_and_no_curve_lies_on_the_old_one():
    close = (1 + 10 ** (-67 / 20)) * PATTERN
    picture = plot.cut(PATTERN, 0) * plot.difference(PATTERN, close, 0)
    floor = on_screen(picture).y_range.start
    assert floor == -80 and first_curve(picture)[1].min() < floor
    levels = PatternLevels.of(PATTERN, nfff.figures(PATTERN))
    chart = cut_charts(levels, -60, comparisons_along_cuts(levels, PATTERN, {"Close": close, "Same": PATTERN}, False))[
        0
    ]
    assert chart.y.limits[0] == -80 and chart.layers[-1].texts == ["Difference from Same: below −110 dB"]


def test_a_saved_overlay_of_two_planes_names_both(tmp_path):
    plot.save(plot.cut(PATTERN, 0, parts="co") * plot.cut(PATTERN, 90, parts="co"), tmp_path / "a.svg")
    text = (tmp_path / "a.svg").read_text("utf-8")
    assert "Cut φ = 0°; Cut φ = 90°" in text and text.count("Co-polar") == 2
