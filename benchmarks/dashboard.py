"""The dashboard in Chromium: opening, redrawing, a crowd of visitors, and the memory that they leave behind."""

import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.harness import Figure, once
from browsing import Visit, chromium, chromium_path, serving
from nfff_core.studies import Experiment, compare

PAGES = ("learn", "explore", "studies", "papers", "measure", "plan")
# The clocks run in the page. This one counts from the start of the navigation until a plot has been painted.
_PAINTED = """() => window.Bokeh?.index?.all_views && [...Bokeh.index.all_views()].some(
  view => view.model.type == "Figure" && view.has_finished() && view.frame.bbox.width > 50) && performance.now()"""
# This one counts from the key press until each plot that is named has new data, all are idle, and a frame has been shown.
WATCH = """names => {
  const views = [...Bokeh.index.all_views()].filter(view => view.model.type == "Figure")
  const plots = names.map(name => views.find(view => view.model.name == name).model)
  const frame = () => new Promise(requestAnimationFrame)
  const changed = plots.map(plot => new Promise(
    done => plot.renderers.forEach(one => one.data_source.properties.data.change.connect(done))))
  const pressed = new Promise(done => addEventListener("keydown", () => done(performance.now()), {once: true, capture: true}))
  window.elapsed = (async () => {
    await Promise.all(changed)
    await Promise.all(views.map(view => view.ready))
    await frame()
    await frame()
    return (performance.now() - await pressed) / 1000
  })()
}"""
# Ten real tabs would take the processor from the server on a small machine, so these visitors only move their sliders.
_DRAG = """() => {
  const slider = [...Bokeh.documents[0]._all_models.values()].find(model => model.label?.startsWith?.("χ distance"))
  document.body.style.display = "none"
  setInterval(() => slider.value = Math.round(200 * Math.random()) / 100, 200)
}"""
_WARMING_UP = 12
"""Seconds in which a new server computes the pages' opening results."""


@contextmanager
def site() -> Iterator[tuple[Any, str]]:
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder, "log")) as port, chromium() as browser:
        time.sleep(_WARMING_UP)
        yield browser, f"http://localhost:{port}/"


@contextmanager
def bare_page() -> Iterator[str]:
    command = "panel", "serve", Path(__file__).with_name("bare_page.py"), "--address", "localhost"
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder, "log"), *command) as port:
        yield f"http://localhost:{port}/bare_page"


def _opening(browser: Any, url: str) -> float:
    """Seconds until a visitor with an empty cache sees plotted data."""
    page = browser.new_page()
    page.goto(url, wait_until="commit")
    seconds = page.wait_for_function(_PAINTED, polling=50, timeout=90_000).json_value() / 1000
    page.wait_for_timeout(3000)  # The rest of the page is not cut short, to burden the next visit.
    page.close()
    return seconds


def dashboard_opening() -> Iterator[Figure]:
    with site() as (browser, home), bare_page() as bare_url:
        urls = [bare_url, *(f"{home}?page={page}" for page in PAGES)]
        bare, *pages = np.median([[_opening(browser, url) for url in urls] for _ in range(4)][1:], axis=0)
    for page, seconds in zip(PAGES, pages):
        yield Figure(
            f"{page.capitalize()}: opening", seconds / bare, 2, "bare pages", f"{seconds:.1f} s against {bare:.1f} s"
        )


def dashboard_slider() -> Iterator[Figure]:
    compare(Experiment())
    solves, redraws = [], []
    with site() as (browser, home):
        visit = Visit(browser, home)
        visit.page.wait_for_timeout(3000)
        for step in range(1, 101):
            visit.page.wait_for_timeout(400)
            solves.append(once(lambda step=step: compare(Experiment(chi_r=1 - step / 100))))  # type: ignore[misc]
            visit.page.evaluate(WATCH, ["cut1", "cut2", "map2", "map3"])
            visit.slider("χ distance").press("ArrowLeft")
            redraws.append(visit.page.evaluate("window.elapsed"))
    beyond = np.subtract(redraws, solves)
    first, last, solve = np.median(beyond[:10]), np.median(beyond[-10:]), float(np.median(solves[:10]))
    yield Figure("Explore: the library's own solve", solve, 0.25, "s", "corrected and ignored, with their errors")
    yield Figure("Explore: slider to plots, less the solve", first, 0.4, "s", f"{np.median(redraws[:10]):.2f} s in all")
    yield Figure("Explore: the last ten of 100 changes", last / first, 1.1, "of the first ten", f"{last:.2f} s")


def dashboard_crowd() -> Iterator[Figure]:
    with site() as (browser, home):
        context = browser.new_context()
        for visit in [Visit(context, home) for _ in range(10)]:
            visit.page.evaluate(_DRAG)
        waits = []
        for _ in range(80):
            time.sleep(0.25)
            waits.append(
                once(lambda: urllib.request.urlopen(f"{home}static/extensions/panel/css/listpanel.css").read())
            )
    yield Figure("A static file, while ten visitors drag", max(waits), 0.5, "s", f"median {np.median(waits):.3f} s")


def dashboard_memory() -> Iterator[Figure]:
    with site() as (browser, home):
        server = next(child for child in psutil.Process().children() if "nfff-dashboard" in " ".join(child.cmdline()))
        context, held = browser.new_context(), []
        for visitors in (4, 16):
            for number in range(visitors):
                visit = Visit(context, home)
                visit.slider("χ distance").press(("ArrowLeft", "ArrowRight")[number % 2])
                visit.press("Measure")
                visit.text("Open a scan").wait_for()
                visit.upload("scan.csv", (Path(__file__).parents[1] / "data/array-plane.csv").read_bytes())
                visit.text("scan.csv · channels").wait_for()
                visit.page.close()
            time.sleep(60)
            held.append(server.memory_info().rss / 1e6)
    yield Figure(
        "Memory after twenty visitors, over four", held[1] - held[0], 100, "MB", f"{held[0]:.0f} and {held[1]:.0f} MB"
    )


BENCHMARKS = [dashboard_opening, dashboard_slider, dashboard_crowd, dashboard_memory] if chromium_path() else []
