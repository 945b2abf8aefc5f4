"""The site round the pages in Chromium: its menu, its controls under keys and fingers, its server and its visitors."""

import socket

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

from browsing import serving
from exploring import shows
from helpers import ROOT

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.shared_fits]
SCAN = (ROOT / "data/array-plane.csv").read_bytes()


PLOTS = {
    "learn": "near-to-far2-1",
    "explore": "cut1",
    "studies": "sweep1",
    "papers": "figure1-1",
    "measure": "pattern-cut1",
    "plan": "plan2",
}


@pytest.fixture(scope="module")
def panel_serve(tmp_path_factory):
    """The address at which `panel serve` has the dashboard, and a page with every type of control."""
    apps = ROOT / "dashboards/dashboard.py", ROOT / "tests/dashboard/every_control.py"
    log = tmp_path_factory.mktemp("panel") / "log"
    with serving(log, "panel", "serve", *apps, "--address", "localhost") as port:
        yield f"http://localhost:{port}"
    assert "Traceback" not in log.read_text()


def test_on_a_phone_the_menu_reaches_every_page_and_a_swipe_over_any_picture_scrolls(visit):
    visitor = visit("theme=dark&chi_r=0.5", size=(390, 700), touch=True)
    for page in ("explore", "learn", "studies", "papers", "plan", "measure"):
        button, plot = visitor.page.get_by_role("button", name=page.capitalize(), exact=True), PLOTS[page]
        assert visitor.in_view(button)
        visitor.tap(button)
        visitor.until(lambda plot=plot: np.isfinite(visitor.line(plot)).sum() >= 5)
        visitor.until(lambda page=page: page == "explore" or f"page={page}" in visitor.page.url)
        visitor.until(lambda plot=plot: 310 < visitor.width_of(plot) <= 390)
        assert visitor.page.get_by_role("alert").count() == 0
        limits = visitor.limits(plot)
        visitor.until(lambda plot=plot: visitor.swipe(visitor.plot(plot), right=30, down=-100) < -40)
        assert visitor.limits(plot) == limits
        if page in ("explore", "learn"):
            visitor.tap(visitor.plot(plot))
            visitor.plot(plot).wait_for_selector("[title^='Fill the window']")

    visitor.press("3-D")
    solid = visitor.page.locator(".js-plotly-plot").first
    solid.locator("canvas").first.wait_for()

    def eye():
        return pytest.approx(solid.evaluate("place => place._fullLayout.scene._scene.getCamera().eye"), abs=1e-3)

    opening = eye()
    assert visitor.swipe(solid, down=-100) < -40
    assert eye().expected == opening
    assert visitor.swipe(solid, right=80) == 0
    visitor.until(lambda: eye().expected != opening)
    visitor.tap(visitor.text("Reset the view"))
    visitor.until(lambda: eye().expected == opening)
    visitor.press("Checks")
    visitor.until(lambda: visitor.line("scan1", "Dots").size == 1860)
    visitor.page.go_back()
    visitor.text("Download the points").wait_for()
    check_that_a_second_visitor_shares_neither_settings_nor_files(visit, visitor)


def check_that_a_second_visitor_shares_neither_settings_nor_files(visit, first):
    """Nor can a link name a file. This takes over a `first` visitor who has changed a setting, to save a visit."""
    path = ROOT / "data/array-plane.csv"
    first.press("Measure")
    first.upload("secret.csv", SCAN)
    first.text("secret.csv").wait_for()
    second = visit(f"page=measure&example=file&file={path}&scan={path}")
    for words in ("example must be one of", "Horn on a wobbling sphere (simulated)"):
        second.text(words).wait_for()
    assert second.page.get_by_text("secret.csv").count() == 0
    second.press("Explore")
    shows(second)


def test_every_type_of_control_works_with_keys_and_with_a_finger(visit, panel_serve):
    visitor = visit(url=f"{panel_serve}/every_control", size=(390, 700), ready="text=Fold", touch=True)
    page, keys, single_choice = visitor.page, visitor.keys, visitor.field("One")
    names = iter(["by-key.csv", "by-finger.csv"])
    page.on(
        "filechooser", lambda chooser: chooser.set_files({"name": next(names), "mimeType": "text/csv", "buffer": b"1"})
    )

    def holds(**values):
        for name, value in values.items():
            expect(visitor.text("pressed=")).to_contain_text(f"{name}={value};", timeout=60_000)

    def is_open():
        return single_choice.evaluate("list => list.matches(':open')")

    single_choice.focus()
    keys("Space")
    visitor.until(is_open)
    keys("ArrowDown", "Enter")
    holds(one=2)
    keys("Tab", "ArrowDown", "Space", "ArrowDown", "ArrowDown", "Space", "Escape")
    keys("Tab", ["0,5"], "Tab", ["horn"], "Tab", "Enter")
    keys("Tab", "Home", "ArrowRight")
    holds(several=["r", "b"], pressed="0.5 horn", snr=11)
    keys("Tab", "Space", "Tab", "ArrowRight", "ArrowRight", "Enter", "Tab")
    holds(snr=None, row="Right")
    keys("Enter")
    holds(file="by-key.csv")
    page.get_by_role("button", name="Fold").press("Enter")
    visitor.text("Download").wait_for()
    with page.expect_download():
        keys("Tab", "Enter")
    keys("Shift+Tab", "Space")
    visitor.text("Download").wait_for(state="hidden")

    visitor.tap(single_choice)
    visitor.until(is_open)
    keys("ArrowDown", "Enter")  # The open list is the system's, and outside the page.
    visitor.tap(visitor.field("Several"))
    visitor.tap(page.get_by_label("Green"))
    holds(one=3, several=["r", "g", "b"])
    visitor.choose("Several", "Red")
    holds(several=["g", "b"])
    for field, entry in ((visitor.field("Number"), "1e-3"), (page.get_by_label("Words"), "dish")):
        visitor.tap(field)
        keys("Control+a", [entry])
    visitor.tap(page.get_by_role("button", name="Press"))
    holds(pressed="0.001 dish")
    track, slider = page.locator(".MuiSlider-root"), visitor.slider("SNR")
    assert visitor.swipe(track, down=-100, across=0.8) < -40
    assert slider.input_value() == "11"
    visitor.tap(track)
    visitor.until(lambda: 40 < float(slider.input_value()) < 60)
    assert visitor.swipe(page.locator(".MuiSlider-thumb"), right=-200) == 0
    holds(snr=10)
    visitor.tap(page.get_by_role("checkbox", name="none"))
    visitor.tap(page.get_by_role("button", name="Middle"))
    holds(snr=None, row="Middle")
    visitor.tap(visitor.text("Upload"))
    holds(file="by-finger.csv")
    visitor.tap(visitor.text("Fold"))
    visitor.text("Download").click(trial=True)  # This waits until the fold is at rest.
    with page.expect_download():
        visitor.tap(visitor.text("Download"))


def test_keys_move_between_pages_which_keeps_results_and_the_theme(visit, panel_serve):
    visitor = visit(url=f"{panel_serve}/dashboard?chi_r=0.3")
    page, keys = visitor.page, visitor.keys

    def is_dark():
        return page.locator("main").evaluate("main => getComputedStyle(main).backgroundColor") != "rgb(255, 255, 255)"

    shows(visitor, chi_r=0.3)
    visitor.until(lambda: visitor.width_of("map1") > 0)
    limits = visitor.limits("cut1")
    visitor.drag_in_plot("cut1", (-40, -10), (40, -50))
    visitor.until(lambda: visitor.limits("cut1") != limits)
    page.get_by_label("Keep this result as").focus()
    keys(["First"], "Tab", "Tab", "Tab", "Enter")
    visitor.until(lambda: visitor.limits("cut1") == limits)
    keys("Shift+Tab", "Shift+Tab", "Enter")
    visitor.text("Kept: First").wait_for()

    page.get_by_role("button", name="Explore", exact=True).focus()
    keys("ArrowRight", "Enter")
    visitor.field("From").focus()
    keys("Control+a", ["1e-3"], "Tab", ["70"], "Tab", ["2.5"], "Enter")
    page.get_by_role("alert").filter(has_text="2.5 is not a whole number. Points stays 5.").wait_for()
    visitor.until(lambda: "start=0.001&stop=70&points=5" in page.url)
    assert visitor.field("Points").input_value() == "5"

    page.get_by_label("Toggle theme").press("Enter")
    keys("Shift+Tab", "Home", "Enter")
    page.locator("button", has_text="in Explore").press("Enter")
    visitor.text("Kept: First").wait_for()
    visitor.until(lambda: "antenna=" in page.url and "page=" not in page.url)
    for move, words in ((page.go_back, "in Explore"), (page.go_back, "Points"), (page.go_forward, "in Explore")):
        move()
        page.locator("button:visible, legend:visible", has_text=words).wait_for()
        assert is_dark() and "theme=dark" in page.url
    page.reload()
    visitor.text("in Explore").wait_for()
    assert is_dark()
    page.get_by_label("Toggle theme").click()
    page.go_back()
    visitor.field("Points").wait_for()
    assert not is_dark() and "theme" not in page.url


def test_the_server_listens_on_this_machine_alone(port):
    listening = [c.laddr.ip for c in psutil.net_connections("tcp") if c.status == "LISTEN" and c.laddr.port == port]
    assert listening == [socket.gethostbyname("localhost")]
