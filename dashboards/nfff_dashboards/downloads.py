"""Buttons that hand a view's data to the visitor."""

import asyncio
import io
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import panel as pn
import panel_material_ui as pmui
import xarray as xr

from nfff_core.jobs.frontend import working_on
from nfff_core.jobs.frontend.files import bytes_written, write_study
from nfff_dashboards import text
from nfff_dashboards.controls import PLAIN_WORDS, folded, wrapping
from nfff_dashboards.runner import Exports, Runner, Superseded, explained

Save = Callable[[Path], Any]

_WRITING_POLL = 0.5
"""The progress of a file that is being written is polled every so many seconds."""
_RUNNER_POLL = 0.05
"""Quick work that a download waits for is polled every so many seconds."""


class Download(NamedTuple):
    """A file that a view offers.

    Attributes:
        save: writes the current data to a path.
        needs_result: False for one that is offered even while the view's result is outdated, such as its settings.
        long: whether `save` takes a `Progress` after the path, by which it reports and is cancelled.
    """

    label: str
    filename: str
    save: Callable[..., Any]
    needs_result: bool = True
    long: bool = False


def zipped(fill: Save, path: Path) -> None:
    """Pack what `fill` writes into an empty folder as the zip of that `path`."""
    with tempfile.TemporaryDirectory() as folder:
        fill(Path(folder))
        shutil.make_archive(str(path.with_suffix("")), "zip", folder)


def download_button(download: Download, runner: Runner, **look: Any) -> pmui.FileDownload:
    """A button that is disabled while the `runner`'s result is behind. Its `exports` show the progress or the failure."""
    exports = runner.exports
    is_writing = False

    async def content() -> io.BytesIO:
        """The file's bytes. Panel has no way to give no file, so this then raises `CancelledError`, which ends a task quietly."""
        nonlocal is_writing
        if download.needs_result and not runner.behind:
            while runner.busy:  # The press has overtaken work that has not shown itself yet.
                await asyncio.sleep(_RUNNER_POLL)
        if is_writing or (download.needs_result and runner.behind):
            raise asyncio.CancelledError
        is_writing = True
        button.data = None  # The browser saves when the data changes, and it may be as before.
        exports.param.update(problem="", again=None)
        try:
            return io.BytesIO(await _written_aside(download, exports))
        except Superseded:
            exports.param.update(problem=f"{download.filename} was cancelled.", again=partial(button.transfer, True))
        except Exception as error:
            exports.problem = f"{download.filename} could not be made. {explained(error)}"
        finally:
            is_writing = False
        raise asyncio.CancelledError

    look = {"variant": "outlined", "size": "small", "margin": (4, 4, 4, 10), "sx": PLAIN_WORDS} | look
    button = pmui.FileDownload(callback=content, filename=download.filename, label=download.label, **look)
    if download.needs_result:
        button.disabled = runner.behind
        runner.param.watch(lambda _: button.param.update(disabled=runner.behind), "behind")
    return button


async def _written_aside(download: Download, exports: Exports) -> bytes:
    """Write the file off the server's thread, so that no other visitor waits. It raises `Superseded` on Cancel."""
    reported = 0.0, ""
    cancelled = threading.Event()

    def progress(fraction: float, message: str) -> None:
        nonlocal reported
        if cancelled.is_set():
            raise Superseded
        reported = fraction, message

    def save(path: Path) -> None:
        with working_on(Runner.client):
            if download.long:
                download.save(path, progress)
            else:
                download.save(path)

    watcher = exports.param.watch(lambda _: cancelled.set(), "cancel")
    writing = asyncio.ensure_future(asyncio.to_thread(bytes_written, download.filename, save))
    try:
        while True:
            await asyncio.wait([writing], timeout=_WRITING_POLL)
            if cancelled.is_set():
                raise Superseded
            if writing.done():
                return writing.result()
            exports.running = exports.running | {download.filename: reported}
    finally:
        writing.cancel()
        exports.param.unwatch(watcher)
        exports.running = {name: state for name, state in exports.running.items() if name != download.filename}


def dataset_downloads(label: str, stem: str, current: Callable[[], xr.Dataset]) -> list[Download]:
    """A dataset as a table with a row for each combination of its coordinates, and as NetCDF."""
    return [
        Download(f"{label} (CSV)", f"{stem}.csv", lambda path: current().to_dataframe().to_csv(path)),
        Download(f"{label} (NetCDF)", f"{stem}.nc", lambda path: write_study(current(), path)),
    ]


class Foot(pn.viewable.Viewer):
    """What is folded away at the foot of a view: any `details`, its downloads, and the Python lines that reproduce it."""

    def __init__(self, runner: Runner, downloads: Iterable[Download] = (), details: pn.pane.HTML | None = None) -> None:
        super().__init__()
        self.downloads = list(downloads)
        self._runner = runner
        self._lines = ""
        self._code = text.pane()
        runner.param.watch(self._show_lines, "behind")

        def parts() -> Iterator[Any]:
            yield wrapping(*(download_button(download, runner) for download in self.downloads))
            yield self._code

        groups: dict[str, Any] = {} if details is None else {"Solver details": [details]}
        self._layout = folded(groups | {"Data and Python" if self.downloads else "Python": parts()})

    def __panel__(self) -> pmui.Accordion:
        return self._layout

    @property
    def lines(self) -> str:
        """The script that gives the result on show. There is none while that is outdated."""
        return "" if self._runner.behind else self._lines

    def draw(self, lines: str) -> None:
        """Show the Python `lines` that reproduce the result."""
        self._lines = f"import nfff_core as nfff\n\n{lines}"
        self._show_lines()

    def _show_lines(self, *_: Any) -> None:
        absent = "The data and the Python lines are offered once the result is that of the present settings."
        self._code.object = text.code(self.lines) if self.lines else text.paragraph(absent, kind="quiet")
