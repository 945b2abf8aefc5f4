"""The site round the pages in Chromium: its menu, its server and its visitors."""

import socket

import numpy as np
import psutil
import pytest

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
