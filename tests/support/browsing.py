"""A dashboard server and a real browser on it, for the tests and the benchmarks."""

import json
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

BIN = Path(sys.executable).parent
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
_OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost"
_LAYER = """([plot, label]) => {
  const figure = [...window.Bokeh?.documents ?? []].flatMap(one => [...one._all_models.values()]).findLast(one => one.name == plot)
  const renderer = figure?.renderers.find(one => label === null || one.name == label)
  return renderer && ["x", "y"].map(axis => Array.from(renderer.data_source.data[renderer.glyph[axis].field]))
}"""
_VIEW = "[...Bokeh.index.all_views()].findLast(view => view.model.name == plot)"
_PIXEL = """([plot, x, y]) => {
  const view = VIEW
  view.el.scrollIntoView({block: "center"})
  const box = view.canvas_view.el.getBoundingClientRect()
  return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
}""".replace("VIEW", _VIEW)

# Bokeh takes a button that is down for 0.3 s for a long press, and a busy machine may take that long to pass on the next event.
_NO_LONG_PRESS = "Bokeh.require('core/ui_gestures').UIGestures.press_threshold = 60_000"


def chromium_path():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium_path(), args=[*_QUIET, _OFFLINE, "--enable-unsafe-swiftshader"]
        )
        yield browser
        browser.close()


@contextmanager
def serving(log, *command):
    """Runs a server command, by default nfff-dashboard, on a free port of this machine, and gives the port."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    program, *arguments = command or ("nfff-dashboard", "--no-browser")
    with log.open("w") as file:
        server = subprocess.Popen(
            [BIN / program, *arguments, "--port", str(port)], stdout=file, stderr=subprocess.STDOUT
        )
    try:
        deadline = time.monotonic() + 90
        while "http://localhost" not in log.read_text():
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield port
    finally:
        for child in psutil.Process(server.pid).children(recursive=True):
            child.kill()
        server.kill()
        server.wait()


@contextmanager
def jupyterlab(folder):
    """Serves JupyterLab on a `folder`, with its own settings and no look for news or updates, and gives the port."""
    options = {"ServerApp.root_dir": folder, "IdentityProvider.token": "", "ServerApp.allow_root": True}
    options |= {"LabApp.expose_app_in_browser": True, "LabApp.extension_manager": "readonly", "LabApp.news_url": None}
    options |= {"LabApp.check_for_updates_class": "jupyterlab.NeverCheckForUpdate"}
    options |= {"LabApp.user_settings_dir": folder / ".settings", "LabApp.workspaces_dir": folder / ".workspaces"}
    flags = (f"--{name}={value}" for name, value in options.items())
    with serving(folder / ".log", "jupyter-lab", "--no-browser", *flags) as port:
        yield port


def run_all(visitor):
    """Runs every cell of the notebook that is open in JupyterLab."""
    visitor.page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    visitor.page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")


class Visit:
    """One visitor, in a browser or in a context of one, whose cache it then shares.

    `faults` collects script errors and requests to other hosts, whose names do not resolve. With `touch` the visitor
    has a touch screen, and can `tap` and `swipe`.
    """

    def __init__(self, browser, url, size=(1366, 768), ready="canvas", touch=False):
        self.page, self.faults = browser.new_page(), []
        self.page.set_viewport_size(dict(zip(("width", "height"), size)))
        self.page.set_default_timeout(60_000)
        home = "/".join(url.split("/")[:3]) + "/", "data:", "blob:"
        self.page.on(
            "request", lambda request: request.url.startswith(home) or self.faults.append(f"request to {request.url}")
        )
        self.page.on("pageerror", lambda error: self.faults.append(error.stack or str(error)))
        self.page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        if touch:
            self._screen = self.page.context.new_cdp_session(self.page)
            self._screen.send("Emulation.setTouchEmulationEnabled", {"enabled": True, "maxTouchPoints": 5})
        self.page.goto(url)
        self.page.locator(ready).first.wait_for()

    def points(self, plot, label=None):
        """The x and y that the browser holds for a plot's layer of that `label`, by default its first."""
        return np.array(self.page.evaluate(_LAYER, [plot, label]) or [[], []], float)

    def line(self, plot, label=None):
        return self.points(plot, label)[1]

    def click_plot(self, plot, x, y):
        self.page.evaluate(_NO_LONG_PRESS)
        self.page.mouse.click(*self.page.evaluate(_PIXEL, [plot, x, y]))

    def drag_in_plot(self, plot, start, end):
        """Draw the mouse from one x and y of a plot to another, and leave the plot."""
        self.page.evaluate(_NO_LONG_PRESS)
        self.page.mouse.move(*self.page.evaluate(_PIXEL, [plot, *start]))
        self.page.mouse.down()
        self.page.mouse.move(*self.page.evaluate(_PIXEL, [plot, *end]), steps=2)
        self.page.mouse.up()
        self.page.mouse.move(0, 0)

    def width_of(self, plot):
        """In pixels; 0 for a plot that is not on the page."""
        return self.page.evaluate(f"plot => ({_VIEW})?.el.getBoundingClientRect().width ?? 0", plot)

    def in_view(self, locator):
        box, size = locator.bounding_box(), self.page.viewport_size
        return all(0 <= box[at] <= size[side] - box[side] for at, side in (("x", "width"), ("y", "height")))

    def use_tool(self, plot, title):
        """Press a button in a plot's toolbar."""
        figure = self.plot(plot)
        figure.hover()
        figure.query_selector(f'[title^="{title}"]').click()

    def plot(self, plot):
        return self.page.evaluate_handle(f"plot => ({_VIEW}).el", plot).as_element()

    def limits(self, plot):
        """Those of a plot's x and y axes, as they are zoomed."""
        ends = "['x_range', 'y_range'].flatMap(axis => [view.model[axis].start, view.model[axis].end])"
        return self.page.evaluate(f"plot => (view => {ends})({_VIEW})", plot)

    def keys(self, *keys):
        """Press each key, and type each text that is in a list."""
        for key in keys:
            self.page.keyboard.type(*key) if isinstance(key, list) else self.page.keyboard.press(key)

    def tap(self, element, across=0.5):
        self._touch("touchStart", self._spot(element, across))
        self._touch("touchEnd")

    def swipe(self, element, right=0, down=0, across=0.5):
        """Draw a finger over an element, by so many pixels. Gives the pixels by which the element has scrolled down."""
        x, y = self._spot(element, across)
        top = element.bounding_box()["y"]
        self._touch("touchStart", (x, y))
        for part in (0.3, 0.6, 1):
            self._touch("touchMove", (x + part * right, y + part * down))
        self.page.wait_for_timeout(120)  # The page would coast on after a finger that is lifted in motion.
        self._touch("touchEnd")
        self._await_frames()
        return element.bounding_box()["y"] - top

    def _spot(self, element, across):
        element.evaluate("element => element.scrollIntoView({block: 'center'})")
        self._await_frames()
        box = element.bounding_box()
        return box["x"] + across * box["width"], box["y"] + box["height"] / 2

    def _await_frames(self):
        self.page.evaluate("new Promise(drawn => requestAnimationFrame(() => requestAnimationFrame(drawn)))")

    def _touch(self, kind, *fingers):
        self._screen.send(
            "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y} for x, y in fingers]}
        )

    def until(self, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "The page did not get there."
            self.page.wait_for_timeout(100)

    def until_line(self, plot, label, values, floor=-105):
        values = np.maximum(values, floor)

        def arrived():
            shown = self.line(plot, label)
            return shown.shape == values.shape and np.allclose(
                10 ** (shown / 20), 10 ** (values / 20), rtol=1e-6, atol=1e-7
            )

        self.until(arrived)

    def slider(self, label):
        box = self.page.locator(".MuiFormControl-root:visible", has=self.page.get_by_role("slider"), has_text=label)
        return box.get_by_role("slider").first

    def field(self, label):
        """The list or number field whose label starts so."""
        return self.page.locator(
            f"fieldset :is(select, summary, input)[aria-label^={json.dumps(label, ensure_ascii=False)}]:visible"
        ).first

    def choose(self, label, option):
        """Pick an option of a drop-down, or tick one of several. No menu has to be open for the first."""
        field = self.field(label)
        if field.evaluate("field => field.localName") == "select":
            field.select_option(option)
        else:
            field.evaluate("summary => summary.parentElement.open = true")
            field.locator("..").get_by_label(option, exact=True).click()

    def press(self, name):
        self.page.locator("button:visible").get_by_text(name, exact=True).first.click()

    def text(self, text):
        return self.page.get_by_text(text).filter(visible=True).first

    def upload(self, name, content, button="Open a scan"):
        self.page.locator("label, button").filter(has_text=button).locator("input[type=file]").first.set_input_files(
            {"name": name, "mimeType": "text/csv", "buffer": content}
        )
