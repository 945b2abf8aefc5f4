"""The lessons in Chromium: how soon each follows its main slider, and the size of the exported file."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.dashboard import WATCH, bare_page, site
from benchmarks.harness import Figure, once
from browsing import Visit, chromium_path
from nfff_core.plot.lessons import LESSONS
from nfff_core.plot.lessons.export import write_lessons


def _redraw(browser: Any, url: str, key: str, plot: str) -> float:
    """The median seconds for five steps of the first slider, none of which the server has computed before."""
    visit, seconds = Visit(browser, url), []
    visit.page.wait_for_timeout(3000)
    slider = visit.page.get_by_role("slider").first
    for _ in range(5):
        visit.page.wait_for_timeout(500)
        visit.page.evaluate(WATCH, [plot])
        slider.press(key)
        seconds.append(visit.page.evaluate("window.elapsed"))
    visit.page.close()
    return float(np.median(seconds))


def lesson_redraws() -> Iterator[Figure]:
    with site() as (browser, home), bare_page() as bare_url:
        bare = _redraw(browser, bare_url, "ArrowLeft", "bare")
        for name, lesson in LESSONS.items():
            main = lesson.controls[0]
            key = "ArrowLeft" if main.default == main.values[-1] else "ArrowRight"
            seconds = _redraw(browser, f"{home}?page=learn&lesson={name}", key, f"{name}2-1")
            yield Figure(
                f"Lesson {name}: redraw, less a bare page's", seconds - bare, 0.3, "s", f"{seconds:.2f} s in all"
            )


def lessons_exported() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        seconds = once(lambda: write_lessons(Path(folder, "lessons.html")))
        size = Path(folder, "lessons.html").stat().st_size / 1e6
    yield Figure("The exported lessons", size, 25, "MB", f"written in {seconds:.0f} s")


BENCHMARKS = [lesson_redraws, lessons_exported] if chromium_path() else [lessons_exported]
