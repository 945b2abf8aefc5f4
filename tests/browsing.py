"""A dashboard server and a real browser on it, for the tests and the benchmarks."""

import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

BIN = Path(sys.executable).parent
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
_SOURCE = """name => {
  const source = [...window.Bokeh?.documents[0]?._all_models.values() ?? []].findLast(model => model.name == name)
  return source && Object.fromEntries(Object.entries(source.data).map(
    ([key, column]) => [key, Array.from(column, cell => typeof cell == "object" ? Array.from(cell) : cell)]))
}"""


def chromium_path():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium_path(), args=[*_QUIET, "--enable-unsafe-swiftshader"]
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
        server.kill()
        server.wait()


class Visit:
    """One visitor. `faults` collects script errors and requests to other hosts, which are not let through."""

    def __init__(self, browser, url):
        self.context = browser.new_context(viewport={"width": 1366, "height": 768})
        self.page, self.faults = self.context.new_page(), []
        self.page.set_default_timeout(60_000)
        home = "/".join(url.split("/")[:3]) + "/"
        self.context.route(lambda to: not to.startswith((home, "data:", "blob:")), self._outside)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        self.page.goto(url)
        self.page.locator("canvas").first.wait_for()

    def _outside(self, route):
        self.faults.append(f"request to {route.request.url}")
        route.abort()

    def source(self, name):
        """The data that the browser holds for a plot."""
        return self.page.evaluate(_SOURCE, name)

    def first_line(self, plot):
        return np.array(((self.source(f"{plot}-lines") or {}).get("ys") or [[]])[0], float)

    def line(self, plot, label):
        data = self.source(f"{plot}-lines")
        return (
            np.array(data["ys"][data["label"].index(label)], float) if data and label in data["label"] else np.empty(0)
        )

    def until(self, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "The page did not get there."
            self.page.wait_for_timeout(100)

    def until_line(self, plot, label, values):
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
