"""Buttons that hand a view's data to the visitor."""

import asyncio
import io
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import panel as pn
import panel_material_ui as pmui
import xarray as xr

from nfff_core.formats import write_study
from nfff_dashboards import text
from nfff_dashboards.controls import PLAIN_WORDS, folded, wrapping
from nfff_dashboards.jobs import Runner, explained

Save = Callable[[Path], Any]


class Download(NamedTuple):
    """`save` writes the current data to a path."""

    label: str
    filename: str
    save: Save


def written(filename: str, save: Save) -> bytes:
    """What `save` writes to a file of that name in a scratch folder."""
    with tempfile.TemporaryDirectory() as folder:
        save(Path(folder, filename))
        return Path(folder, filename).read_bytes()


def download_button(download: Download, runner: Runner, **look: Any) -> pmui.FileDownload:
    """The file is written off the server's thread, so no other visitor waits. `runner` says why if it cannot be."""

    async def content() -> io.BytesIO:
        button.data = None  # The browser saves a file when the data changes, and it may be the same as the last.
        try:
            return io.BytesIO(await asyncio.to_thread(written, download.filename, download.save))
        except Exception as error:
            runner.problem = f"{download.filename} could not be made. {explained(error)}"
            raise

    look = {"variant": "outlined", "size": "small", "margin": (4, 4, 4, 10), "sx": PLAIN_WORDS} | look
    button = pmui.FileDownload(callback=content, filename=download.filename, label=download.label, **look)
    return button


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
        self.downloads, self.lines, self._code = list(downloads), "", text.pane()

        def parts() -> Iterator[Any]:
            yield wrapping(*(download_button(one, runner) for one in self.downloads))
            yield self._code

        groups: dict[str, Any] = {} if details is None else {"Solver details": [details]}
        self._layout = folded(groups | {"Data and Python" if self.downloads else "Python": parts()})

    def __panel__(self) -> pmui.Accordion:
        return self._layout

    def draw(self, lines: str) -> None:
        self.lines = f"import nfff_core as nfff\n\n{lines}"
        self._code.object = text.code(self.lines)
