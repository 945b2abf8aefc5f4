"""The dashboard as a visitor meets it, in Chromium."""

import re
import socket
from urllib.request import urlopen

import numpy as np
import psutil
import pytest

import nfff_core as nfff
from browsing import serving
from helpers import FREQUENCY, ROOT, beam
from nfff_core.studies import Experiment, compare

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.shared_fits]
SCAN = (ROOT / "data/array-plane.csv").read_bytes()
CO_POLAR = "Co-polar (Ludwig-3)"


def library(**settings):
    return compare(Experiment(**settings)).cuts.error.sel(approach="corrected").values[0]


def shows(visitor, **settings):
    visitor.until_line("cut1", "Corrected: error", library(**settings))


PLOTS = {
    "learn": "near-to-far2-1",
    "explore": "cut1",
    "studies": "sweep1",
    "papers": "figure1-1",
    "measure": "pattern-cut1",
    "plan": "plan2",
}


def test_the_menu_reaches_every_page_even_in_a_narrow_window_and_back_returns(visit):
    visitor = visit("theme=dark", size=(420, 800))
    for page in ("explore", "learn", "studies", "papers", "plan", "measure"):
        assert visitor.in_view(visitor.page.get_by_role("button", name=page.capitalize(), exact=True))
        visitor.press(page.capitalize())
        visitor.until(lambda page=page: np.isfinite(visitor.line(PLOTS[page])).sum() >= 5)
        visitor.until(lambda page=page: page == "explore" or f"page={page}" in visitor.page.url)
        visitor.until(lambda page=page: 340 < visitor.width_of(PLOTS[page]) <= 420)
        assert visitor.page.get_by_role("alert").count() == 0
    visitor.press("3-D")
    visitor.page.locator(".js-plotly-plot canvas").first.wait_for()
    visitor.press("Checks")
    visitor.until(lambda: visitor.line("scan1", "Dots").size == 1860)
    visitor.page.go_back()
    visitor.text("Download the points").wait_for()


def test_measure_asks_for_a_shape_and_then_shows_the_currents(visit):
    visitor = visit("page=measure&example=array-robot&box=&method=spherical&radius=0.2&tab=Currents", ready="h3")
    visitor.text("Currents lie on the antenna's surface").wait_for()
    visitor = visit("page=measure&example=array-robot&tab=Currents")
    visitor.text("On box: ").wait_for()
    visitor.page.locator(".js-plotly-plot canvas").first.wait_for()


def test_a_plot_is_saved_with_its_legend_and_fills_the_window_and_a_kept_one_stays(visit):
    visitor = visit()
    visitor.until(lambda: visitor.width_of("map1") > 0)
    with visitor.page.expect_download() as download:
        visitor.use_tool("cut1", "Save for a paper")
    assert all(
        words in download.value.path().read_text("utf-8") for words in (">Errors ignored<", "Level (dB)", "Cut θ")
    )
    visitor.page.get_by_label("Keep this result as").fill("<b>First</b>")
    visitor.press("Keep")
    visitor.slider("SNR").press("ArrowRight")
    visitor.text("Difference from <b>First</b>").wait_for()
    shows(visitor, snr=41)
    apart, error = (
        10 ** (visitor.line("cut1", label) / 20) for label in ("Difference from <b>First</b>", "Corrected: error")
    )
    np.testing.assert_allclose(apart, error, atol=1e-4)
    visitor.use_tool("cut1", "Fill the window")
    visitor.until(lambda: visitor.width_of("cut1") > 1200)


def test_a_click_moves_the_cuts_or_opens_a_point_in_explore(visit):
    visitor = visit("page=measure")
    visitor.until(lambda: visitor.width_of("pattern-map1") > 0)
    visitor.click_plot("pattern-map1", 90, 30)
    visitor.text("Marker at").wait_for()
    words = visitor.page.locator("p", has_text="Marker at").inner_text().replace("−", "-")
    theta, phi, level = map(float, re.findall(r"-?[\d.]*\d", words))
    field = nfff.transform(nfff.studies.example_scan()).far_field(theta=[0, theta], phi=phi)
    size = np.hypot(abs(field.e_theta), abs(field.e_phi)).values.ravel()
    assert (theta, phi) == pytest.approx((30, 90), abs=1.5) and level == pytest.approx(
        20 * np.log10(size[1] / size[0]), abs=0.02
    )
    assert np.interp(theta, *visitor.points("pattern-cut1", CO_POLAR)) == pytest.approx(level, abs=0.05)
    visitor.press("Studies")
    visitor.until(lambda: visitor.width_of("sweep1") > 0)
    visitor.click_plot("sweep1", 0.1, 0.01)
    shows(visitor, chi_r=0.1)


def test_each_control_changes_the_plot_to_the_librarys_numbers_and_the_link_reproduces_it(visit):
    visitor = visit()
    shows(visitor)
    entries = visitor.page.evaluate("history.length")
    visitor.slider("χ distance").press("ArrowLeft")
    shows(visitor, chi_r=0.99)
    visitor.slider("SNR").press("ArrowRight")
    shows(visitor, chi_r=0.99, snr=41)
    visitor.choose("Geometry", "Cylinder")
    shows(visitor, chi_r=0.99, snr=41, geometry="cylindrical")
    visitor.slider("Mode count").press("Home")
    final = {"chi_r": 0.99, "snr": 41, "geometry": "cylindrical", "modes": 2}
    shows(visitor, **final)
    shows(visit(url=visitor.page.url), **final)
    visitor.choose("Geometry", "Plane")
    shows(visitor, chi_r=0.99, snr=41, geometry="planar")
    assert visitor.page.evaluate("history.length") == entries


def test_after_three_quick_changes_only_the_last_is_shown(visit):
    visitor = visit("geometry=planar&size=40")
    shows(visitor, geometry="planar", size=40)
    visitor.until(lambda: visitor.width_of("map1") > 0)
    visitor.page.evaluate(
        "window.draws = 0; Bokeh.documents[0].get_model_by_name('cut1').renderers.find(one => one.name == 'Errors ignored')"
        ".data_source.properties.data.change.connect(() => draws++)"
    )
    slider = visitor.slider("χ distance")
    slider.focus()
    for _ in range(3):
        visitor.page.keyboard.press("ArrowLeft")
    shows(visitor, geometry="planar", size=40, chi_r=0.97)
    visitor.page.wait_for_timeout(1000)
    assert visitor.page.evaluate("draws") == 1


def test_the_page_answers_during_a_long_sweep_and_cancel_stops_it(visit):
    visitor = visit("page=studies&vary=snr&start=20&stop=80&points=200&repeats=50", ready="h3")

    def finished():
        return int(np.isfinite(visitor.line("sweep1", "Corrected")).sum())

    visitor.text("of 10000 points").wait_for()
    first = finished()
    visitor.until(lambda: finished() > first)
    visitor.choose("Show", "Iterations")
    visitor.text("Iterations against SNR").wait_for()
    visitor.press("Cancel")
    visitor.text("Cancelled.").wait_for()
    last = finished()
    visitor.page.wait_for_timeout(2000)
    assert 0 < finished() == last < 200


def test_a_paper_opens_in_explore(visit):
    visitor = visit("page=papers")
    visitor.choose("Experiment", "Farouq: cylinder patterns")
    visitor.text("Cylinder: coefficients and cuts").wait_for()
    visitor.text("Open in Explore").click()
    visitor.page.wait_for_url("**/?geometry=cylindrical*")
    shows(visitor, geometry="cylindrical", modes=10)


def test_bad_values_in_a_link_and_an_impossible_setting_are_named_and_the_rest_stays(visit):
    visitor = visit("chi_r=0.5&snr=<i>loud</i>&geometry=torus&modes=1e999&file=x")
    for words in ("<i>loud</i>", "not 'torus'", "modes must be", "no setting 'file'"):
        visitor.text(words).wait_for()
    shows(visitor, chi_r=0.5)
    visitor.slider("Mode count").press("End")
    shows(visitor, chi_r=0.5, modes=23)
    visitor.press("Scan size and steps")
    visitor.slider("Angular step").press("End")
    visitor.text("Too few samples for 23 modes").wait_for()
    shows(visitor, chi_r=0.5, modes=23)
    visitor.text("Data and Python").scroll_into_view_if_needed()
    assert visitor.in_view(visitor.text("The last good result is still shown"))


def test_uploads_good_and_broken_with_markup_in_their_names(visit):
    visitor = visit("page=measure")
    visitor.upload("<b>x</b>.csv", SCAN)
    visitor.text("<b>x</b>.csv · channels ex, ey").wait_for()
    assert visitor.page.locator("b", has_text="x").count() == 0
    visitor.page.get_by_role("combobox").filter(has_text="Your scan").wait_for()
    good = visitor.line("pattern-cut1", CO_POLAR)
    assert np.linspace(-90, 90, good.size)[good.argmax()] == pytest.approx(19.6, abs=0.3)
    visitor.press("Export")
    for _ in range(2):
        with visitor.page.expect_download() as download:
            visitor.text("NetCDF (.nc)").click()
    wanted = nfff.transform(nfff.read_scan(ROOT / "data/array-plane.csv")).far_field()
    assert nfff.error_level(nfff.read_pattern(download.value.path()), wanted).max() < -150

    visitor.upload("<i>y</i>.csv", SCAN.replace(b"ey_im", b"other"))
    visitor.text("<i>y</i>.csv: The column ey_im is missing").wait_for()
    np.testing.assert_array_equal(visitor.line("pattern-cut1", CO_POLAR), good)

    visitor.upload("silent.csv", SCAN.split(b"\n", 2)[2])
    visitor.text("The frequency is missing").wait_for()
    field = visitor.page.get_by_placeholder("from the file").first
    field.fill("10 GHz")
    field.press("Enter")
    visitor.text("silent.csv · channels").wait_for()
    visitor.page.reload()
    visitor.text("The file that was open here is gone").wait_for()
    assert not visitor.page.locator("canvas:visible").count()


def test_measure_corrects_for_a_probe_and_plots_figures_against_frequency(visit, port):
    visitor = visit("page=measure&example=horn-wr90&tab=Probe correction")
    visitor.text("The correction changes levels").wait_for()
    corrected, plain = (visitor.line("correction-cut1", label) for label in ("Corrected", "Probe ignored"))
    visitor.choose("Probe", "Ideal dipole")
    visitor.text("so nothing is corrected").wait_for()
    assert np.abs(corrected - plain).max() > 5
    visitor.choose("Scan", "Example: Horn at 8 to 12 GHz, cut sphere")
    visitor.press("Figures")
    wanted = nfff.figures(nfff.transform(nfff.studies.example_scan("horn-broadband"))).directivity_dbi.values
    visitor.until_line("sweep-figure1-1", "Directivity", wanted)
    visitor.press("Export")
    visitor.choose("Frequencies to export", "All")
    visitor.page.mouse.click(1300, 100)
    visitor.text("hold 8 GHz, 10 GHz, 12 GHz").wait_for()
    with visitor.page.expect_download() as download:
        visitor.text("Report (.html)").click()
        visitor.page.wait_for_timeout(500)
        urlopen(f"http://localhost:{port}/static/extensions/panel/css/listpanel.css").close()
        visitor.page.wait_for_timeout(500)
        assert not download.is_done(), "The server answered only once the report was written."
    assert download.value.path().read_text("utf-8").count("<h3>Checks") == 3


def test_two_files_with_unknown_columns_open_through_the_preview_and_their_mapping_is_saved(visit):
    rows = np.loadtxt(ROOT / "data/array-plane.csv", delimiter=",", skiprows=3)
    files = [
        {
            "name": name,
            "mimeType": "text/csv",
            "buffer": "\n".join(["A;B;C;<i>I</i>;Q", *(";".join(map(str, row)) for row in part)]).encode(),
        }
        for name, part in (("h.txt", rows[:, :5]), ("v.txt", rows[:, [0, 1, 2, 5, 6]]))
    ]
    visitor = visit("page=measure&frequency=10GHz")
    visitor.page.locator("input[type=file]").first.set_input_files(files)
    visitor.text("4: <i>I</i>").wait_for()
    for number, role in enumerate(("x", "y", "z", "v_re", "v_im"), 1):
        visitor.page.get_by_label(f"Column {number} holds").select_option(role)
        visitor.until(lambda: f"%3D{number}" in visitor.page.url)  # noqa: B023
        visitor.page.get_by_label(f"Column {number} holds").filter(has_not_text="Choose…").wait_for()
    visitor.choose("Length unit", "m")
    visitor.text("“Polarisation of the readings”").wait_for()
    visitor.page.get_by_placeholder("as y, or x,y, or H=x,V=y").fill("x,y")
    visitor.page.keyboard.press("Enter")
    visitor.text("h.txt, v.txt · channels ex, ey").wait_for()
    visitor.press("File options")
    with visitor.page.expect_download() as download:
        visitor.text("Save these options").click()
    saved = download.value.path().read_bytes()
    visitor.page.get_by_placeholder("as y, or x,y, or H=x,V=y").fill("y,x")
    visitor.page.keyboard.press("Enter")
    visitor.until(lambda: "polarization=y%2Cx" in visitor.page.url)
    visitor.upload("range.json", saved, "Open a saved mapping")
    visitor.until(lambda: "polarization=x%2Cy" in visitor.page.url)


def test_an_upload_of_50_megabytes_works(visit, tmp_path):
    scan = nfff.simulation.measure(beam(), nfff.simulation.planar_grid(3, 0.4 * 660, 0.4))
    nfff.write_scan(scan.drop_vars("nominal"), tmp_path / "large.csv")
    assert (tmp_path / "large.csv").stat().st_size > 50e6
    visitor = visit("page=measure")
    visitor.page.locator("input[type=file]").first.set_input_files(tmp_path / "large.csv")
    visitor.press("Solver details")
    visitor.text(f"planar, 436,921 points, 873,842 readings at {FREQUENCY / 1e9} GHz").wait_for(timeout=180_000)


def test_two_visitors_share_neither_settings_nor_files_and_a_link_cannot_name_one(visit):
    first, path = visit("page=measure"), ROOT / "data/array-plane.csv"
    first.upload("secret.csv", SCAN)
    first.text("secret.csv").wait_for()
    second = visit(f"page=measure&example=file&file={path}&scan={path}")
    for words in ("example must be one of", "Horn on a wobbling sphere (simulated)"):
        second.text(words).wait_for()
    first.press("Explore")
    first.slider("χ distance").press("Home")
    shows(first, chi_r=0)
    assert second.page.get_by_text("secret.csv").count() == 0
    second.press("Explore")
    shows(second)


def test_the_server_listens_on_this_machine_alone(port):
    listening = [c.laddr.ip for c in psutil.net_connections("tcp") if c.status == "LISTEN" and c.laddr.port == port]
    assert listening == [socket.gethostbyname("localhost")]


def test_panel_serve_works_too(visit, tmp_path):
    with serving(
        tmp_path / "log", "panel", "serve", ROOT / "dashboards/dashboard.py", "--address", "localhost"
    ) as port:
        visitor = visit(url=f"http://localhost:{port}/dashboard?chi_r=0.3")
        shows(visitor, chi_r=0.3)
        visitor.page.goto("about:blank")
