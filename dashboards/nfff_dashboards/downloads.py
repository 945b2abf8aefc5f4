"""Buttons that hand a view's data to the visitor."""

import asyncio
import io
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import panel as pn
import panel_material_ui as pmui
import xarray as xr

from nfff_core.formats import write_study
from nfff_dashboards import text

Save = Callable[[Path], Any]


def download(label: str, filename: str, save: Save) -> pmui.FileDownload:
    """`save` writes the current data to a path in a scratch folder. No other visitor waits meanwhile."""

    def content() -> io.BytesIO:
        with tempfile.TemporaryDirectory() as folder:
            save(Path(folder, filename))
            return io.BytesIO(Path(folder, filename).read_bytes())

    async def off_the_servers_thread() -> io.BytesIO:
        return await asyncio.to_thread(content)

    return pmui.FileDownload(
        callback=off_the_servers_thread,
        filename=filename,
        label=label,
        variant="outlined",
        size="small",
        margin=(4, 4, 4, 10),
        sx={"textTransform": "none"},
    )


def dataset_downloads(label: str, stem: str, current: Callable[[], xr.Dataset]) -> list[pmui.FileDownload]:
    """A dataset as NetCDF and as a table with a row for each combination of its coordinates."""
    return [
        download(f"{label} (CSV)", f"{stem}.csv", lambda path: current().to_dataframe().to_csv(path)),
        download(f"{label} (NetCDF)", f"{stem}.nc", lambda path: write_study(current(), path)),
    ]


class DataAndCode(pn.viewable.Viewer):
    """The foot of a view: its downloads, and the Python lines that reproduce it."""

    def __init__(self, *buttons: pmui.FileDownload) -> None:
        super().__init__()
        self._code = text.pane()
        self._layout = pn.Column(
            text.pane(text.heading("Data and Python"), margin=(14, 10, 0, 10)),
            pn.FlexBox(*buttons, sizing_mode="stretch_width"),
            self._code,
            sizing_mode="stretch_width",
        )

    def __panel__(self) -> pn.Column:
        return self._layout

    def draw(self, lines: str) -> None:
        self.lines = f"import nfff_core as nfff\n\n{lines}"
        self._code.object = text.code(self.lines)
