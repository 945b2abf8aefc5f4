"""From a slider to redrawn plots on the default Explore view, in Chromium."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Figure
from browsing import Visit, chromium, chromium_path, serving
from nfff_core.studies import Experiment, compare

# The clock runs in the page: from the key press until the last plot has its data, is idle, and a frame has been shown.
_WATCH = """() => {
  const plots = Bokeh.documents[0], frame = () => new Promise(requestAnimationFrame)
  const sources = ["cut1-lines", "cut2-lines", "map3-image", "near-field-image", "convergence-lines"]
  const changed = sources.map(name => new Promise(done => plots.get_model_by_name(name).properties.data.change.connect(done)))
  const pressed = new Promise(done => addEventListener("keydown", () => done(performance.now()), {once: true, capture: true}))
  window.elapsed = (async () => {
    await Promise.all(changed)
    const views = [...Bokeh.index.all_views()].filter(view => view.model.type == "Figure")
    await Promise.all(views.map(view => view.ready))
    await frame()
    await frame()
    return (performance.now() - await pressed) / 1000
  })()
}"""


def slider_to_plots() -> Iterator[Figure]:
    if not chromium_path():
        print("skipped: the dashboard's benchmark needs Chromium on the PATH")
        return
    compare(Experiment())
    solves, redraws = [], []
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder, "log")) as port, chromium() as browser:
        visit = Visit(browser, f"http://localhost:{port}/")
        for step in range(1, 10):
            visit.page.wait_for_timeout(1000)
            start = time.perf_counter()
            compare(Experiment(chi_r=1 - step / 100))
            solves.append(time.perf_counter() - start)
            visit.page.evaluate(_WATCH)
            visit.slider("χ distance").press("ArrowLeft")
            redraws.append(visit.page.evaluate("window.elapsed"))
    solve, redraw = float(np.median(solves)), float(np.median(redraws))
    yield Figure("Explore: the library's own solve", solve, 0.25, "s", "corrected and ignored, with their errors")
    yield Figure("Explore: slider to plots, less the solve", redraw - solve, 0.5, "s", f"{redraw:.2f} s in all")


BENCHMARKS = [slider_to_plots]
