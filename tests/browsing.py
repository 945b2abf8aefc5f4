"""A dashboard server and a real browser on it, for the tests and the benchmarks."""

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

    `faults` collects script errors and requests to other hosts, whose names do not resolve.
    """

    def __init__(self, browser, url, size=(1366, 768), ready="canvas"):
        self.page, self.faults = browser.new_page(), []
        self.page.set_viewport_size(dict(zip(("width", "height"), size)))
        self.page.set_default_timeout(60_000)
        home = "/".join(url.split("/")[:3]) + "/", "data:", "blob:"
        self.page.on("request", lambda one: one.url.startswith(home) or self.faults.append(f"request to {one.url}"))
        self.page.on("pageerror", lambda error: self.faults.append(error.stack or str(error)))
        self.page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        self.page.goto(url)
        self.page.locator(ready).first.wait_for()

    def points(self, plot, label=None):
        """The x and y that the browser holds for a plot's layer of that `label`, by default its first."""
        return np.array(self.page.evaluate(_LAYER, [plot, label]) or [[], []], float)

    def line(self, plot, label=None):
        return self.points(plot, label)[1]

    def click_plot(self, plot, x, y):
        self.page.mouse.click(*self.page.evaluate(_PIXEL, [plot, x, y]))

    def width_of(self, plot):
        """In pixels; 0 for a plot that is not on the page."""
        return self.page.evaluate(f"plot => ({_VIEW})?.el.getBoundingClientRect().width ?? 0", plot)

    def in_view(self, locator):
        box, size = locator.bounding_box(), self.page.viewport_size
        return all(0 <= box[at] <= size[side] - box[side] for at, side in (("x", "width"), ("y", "height")))

    def use_tool(self, plot, title):
        """Press a button in a plot's toolbar."""
        figure = self.page.evaluate_handle(f"plot => ({_VIEW}).el", plot).as_element()
        figure.hover()
        figure.query_selector(f'[title^="{title}"]').click()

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

    def choose(self, label, option):
        box = self.page.locator(".MuiFormControl-root:visible", has=self.page.locator("label", has_text=label))
        box.get_by_role("combobox").first.click()
        self.page.get_by_role("menuitem", name=option, exact=True).click()

    def press(self, name):
        self.page.locator("button:visible").get_by_text(name, exact=True).first.click()

    def text(self, text):
        return self.page.get_by_text(text).filter(visible=True).first

    def upload(self, name, content, button="Open a scan"):
        self.page.locator("label, button").filter(has_text=button).locator("input[type=file]").first.set_input_files(
            {"name": name, "mimeType": "text/csv", "buffer": content}
        )
