"""The lessons in Chromium: on the Learn page and in the exported file."""

from dataclasses import replace

import numpy as np
import pytest

from nfff_core.plot.lessons import LESSONS
from nfff_core.plot.lessons.export import write_lessons
from nfff_core.studies import compare

pytestmark = pytest.mark.xdist_group("browser")
VIEWS = "[...Bokeh.index.all_views()].filter(view => view.model.type == 'Figure')"
BOXES = (
    f"{VIEWS}.map(view => view.canvas_view.el.getBoundingClientRect()).map(box => [box.right, box.bottom, box.left])"
)
FRAME = f"(({{width, height}}) => width / height)({VIEWS}[0].frame.bbox)"
DRAWN = f"([name, count]) => {VIEWS}.filter(view => view.model.name.startsWith(name) && view.has_finished()).length == count"
CREST = f"{VIEWS}[0].model.renderers[0].data_source.data.image[0].slice(39000, 39400).join()"


def curve(name, label, **settings):
    layers = (layer for chart in LESSONS[name].frame(**settings).charts for layer in chart.layers)
    return next(layer.y for layer in layers if getattr(layer, "label", "") == label)


def moves(visitor):
    visitor.page.wait_for_timeout(200)
    first = visitor.page.evaluate(CREST)
    return any(visitor.page.wait_for_timeout(200) or visitor.page.evaluate(CREST) != first for _ in range(4))


def fits(visitor, width, height=np.inf):
    """Whether every plot on the page is whole in a window of that size."""
    boxes = np.array([box for box in visitor.page.evaluate(BOXES) if any(box)])
    return bool((boxes[:, :2] <= (width, height)).all() and (boxes[:, 2] >= 0).all())


def resize(visitor, width, height, is_all_in_sight=True):
    """The lesson on show has a scene, which has to stay square."""
    visitor.page.set_viewport_size({"width": width, "height": height})
    lowest = height if is_all_in_sight else np.inf
    visitor.until(lambda: fits(visitor, width, lowest) and abs(visitor.page.evaluate(FRAME) - 1) < 0.01)


def test_every_lesson_fits_a_small_screen_and_follows_its_slider_from_the_keyboard(visit):
    visitor = visit("page=learn")
    visitor.until(lambda: visitor.width_of("near-to-far2-1") > 0)
    resize(visitor, 390, 844, is_all_in_sight=False)
    resize(visitor, 1280, 720)
    for number, (name, lesson) in enumerate(LESSONS.items(), 1):
        visitor.page.get_by_role("button", name=f"{number}. {lesson.topic}").press("Enter")
        visitor.page.wait_for_function(DRAWN, arg=[name, len(lesson.frame().charts)], polling=100)
        slider, control = visitor.page.get_by_role("slider").first, lesson.controls[0]
        slider.press("Home")
        visitor.text(lesson.frame(**{control.name: control.start}).sentence).wait_for()
        visitor.until(lambda: fits(visitor, 1280, 720))
        assert len(visitor.page.evaluate(BOXES)) == len(lesson.frame().charts) and visitor.in_view(slider)
        assert f"lesson={name}&{control.name}={control.start:g}" in visitor.page.url
    visitor.until_line("range2-1", "Its error", curve("range", "Its error", size=0))
    assert not visitor.text("A has leakage").count()
    visitor.page.locator("summary").nth(2).press("Enter")
    visitor.text("A has leakage").wait_for()


def test_waves_move_without_the_server_unless_told_to_rest_and_the_set_up_opens_in_explore(visit):
    visitor, messages = visit("page=learn&lesson=modes&modes=9&offset=1&width=<i>wide</i>"), []
    visitor.text("'<i>wide</i>'").wait_for()
    visitor.until_line("modes2-1", "Sum of the modes kept", curve("modes", "Sum of the modes kept", modes=9, offset=1))
    visitor.page.emulate_media(reduced_motion="no-preference")
    visitor.until(lambda: moves(visitor))
    network = visitor.page.context.new_cdp_session(visitor.page)
    network.send("Network.enable")
    for event in ("Network.webSocketFrameSent", "Network.webSocketFrameReceived"):
        network.on(event, messages.append)
    visitor.until(lambda: messages.clear() or (moves(visitor) and not messages), 10)
    visitor.page.emulate_media(reduced_motion="reduce")
    visitor.until(lambda: not moves(visitor), 10)
    visitor.page.emulate_media(reduced_motion="no-preference")
    visitor.page.get_by_label("Stop the waves").press("Space")
    visitor.until(lambda: not moves(visitor), 10)
    visitor.text("Open this set-up in Explore").click()
    wanted = compare(LESSONS["modes"].frame(modes=9, offset=1).experiment).cuts.level.sel(approach="corrected")
    visitor.page.wait_for_url("**/?antenna=square-array*")
    visitor.until_line("cut1", "Corrected", wanted.values[0])
    visitor.press("Scan")
    visitor.until(lambda: visitor.width_of("scan3") > 0)


def test_the_exported_file_asks_for_nothing_and_its_controls_change_the_plots(visit, tmp_path):
    """The lessons are cut to a few steps. benchmarks/lessons.py weighs the whole file."""
    sampling, faults = LESSONS["sampling"], LESSONS["range"]
    short = [
        replace(sampling, controls=[replace(sampling.controls[0], start=0.5, end=1, step=0.5), sampling.controls[1]]),
        replace(faults, controls=[replace(faults.controls[0], start=50, step=50), faults.controls[1]]),
    ]
    write_lessons(tmp_path / "lessons.html", short)
    visitor, requests = visit(url=(tmp_path / "lessons.html").as_uri(), touch=True), []
    visitor.page.on("request", lambda request: requests.append(request.url))
    visitor.page.emulate_media(reduced_motion="no-preference")
    visitor.page.reload()
    visitor.until(lambda: visitor.width_of("sampling3") > 0 and moves(visitor))
    for at, key, settings in ((0, "End", {"step": 1}), (1, "Home", {"step": 1, "steer": 0})):
        visitor.page.get_by_role("slider").nth(at).press(key)
        visitor.text(sampling.frame(**settings).sentence).wait_for()
        np.testing.assert_allclose(
            visitor.line("sampling3", "Transformed"), curve("sampling", "Transformed", **settings), atol=1e-4
        )
    visitor.until(lambda: moves(visitor))
    visitor.page.emulate_media(reduced_motion="reduce")
    resize(visitor, 1366, 768)
    resize(visitor, 390, 844, is_all_in_sight=False)
    limits = visitor.limits("sampling3")
    assert visitor.swipe(visitor.plot("sampling3"), right=30, down=-120) < -60 and visitor.limits("sampling3") == limits
    visitor.text("2. Range faults").click()
    visitor.text("bright speck").wait_for()
    visitor.page.get_by_role("combobox").select_option(label="Drift")
    visitor.text("leaves a seam").wait_for()
    np.testing.assert_allclose(
        visitor.line("range2", "Its error"), curve("range", "Its error", fault="drift"), atol=1e-4
    )
    assert [url for url in requests if not url.startswith("data:")] == [(tmp_path / "lessons.html").as_uri()]
