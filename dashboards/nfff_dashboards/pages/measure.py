"""Measure: a visitor's own scan, from the file to the pattern."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import panel as pn
import panel_material_ui as pmui
import param
import xarray as xr

import nfff_core as nfff
from nfff_core.analysis.inspection import distance_offsets, near_field_map
from nfff_core.basics import amplitude_db
from nfff_core.errors import InputError
from nfff_core.formats import PATTERN_WRITERS
from nfff_core.report import report_lines
from nfff_core.scan import check_scan, pick_frequency
from nfff_core.settings import CHOICES, Settings, checked_number
from nfff_core.solution import parts_of
from nfff_core.studies.examples import EXAMPLES
from nfff_core.transformation import solve
from nfff_core.units import FREQUENCY, LENGTH, lengths, quantity
from nfff_dashboards import text
from nfff_dashboards.controls import FIELD, SLIDER
from nfff_dashboards.downloads import DataAndCode, download
from nfff_dashboards.jobs import Run
from nfff_dashboards.pages.view import View, activity_line, cancel_button
from nfff_dashboards.plots.images import MapPlot
from nfff_dashboards.plots.patterns import PatternLevels, PatternView
from nfff_dashboards.plots.points import PointsPlot
from nfff_dashboards.plots.surface import SurfacePlot
from nfff_dashboards.state import parameter_from_text
from nfff_dashboards.tabs import Tabs

_OWN = "own"
_TEXTS = ("frequency", "radius", "center", "modes", "cut")
_SELECTORS = ("method", "positions", "time_convention")
_HINTS = {
    "frequency": "from the file",
    "radius": "from the data",
    "center": "0, 0, 0",
    "modes": "automatic",
    "cut": "through the peak",
}


@dataclass(frozen=True)
class _Source:
    """A scan to open: uploaded bytes or a dataset, never a path."""

    name: str
    content: bytes | xr.Dataset
    code: str

    def opened(self, frequency: float | None) -> xr.Dataset:
        if isinstance(self.content, xr.Dataset):
            return self.content
        file = io.BytesIO(self.content)
        file.name = self.name
        try:
            return nfff.read_scan(file)
        except InputError:
            if frequency is None:
                raise
        file.seek(0)
        return nfff.read_scan(file, frequency=frequency)


@dataclass(frozen=True)
class _Measured:
    source: _Source
    scan: xr.Dataset
    settings: Settings
    solution: nfff.Solution
    near_field: xr.DataArray
    levels: PatternLevels


class Measure(View):
    """Shows `scan`, or else an example. Keywords are this view's parameters; `result` is the `Solution`."""

    title = "Measure"

    example: Any = param.Selector(label="Scan", doc="A simulated example, or the file that you opened.")
    frequency = param.String(
        "", label="Frequency (Hz, or as 2.4GHz)", doc="Supplies the frequency, or picks one of the file's."
    )
    radius = param.String(
        "", label="Antenna radius (m, or as 120mm)", doc="Of the sphere, cylinder or aperture that holds the antenna."
    )
    center = param.String(
        "", label="Antenna centre x, y, z (m)", doc="Where the antenna is, in the scan's coordinates."
    )
    modes = param.String("", label="Mode count (N)", doc="The highest order of the expansion.")
    method: Any = param.Selector(
        objects=list(CHOICES["method"]), doc="The expansion; auto finds it from the positions."
    )
    positions: Any = param.Selector(
        objects=list(CHOICES["positions"]), doc="Choose nominal to see what ignoring the position errors would cost."
    )
    time_convention: Any = param.Selector(objects=list(CHOICES["time_convention"]), doc="That of the file's readings.")
    cut = param.String("", label="Cut at φ (°)", doc="The plane of the first cut.")
    floor = param.Integer(
        -60, bounds=(-120, -20), step=20, label="Lowest level (dB)", doc="How far below the peak the plots reach."
    )

    def __init__(self, scan: xr.Dataset | None = None, **settings: Any) -> None:
        super().__init__()
        self._own = None if scan is None else _Source("Your scan", check_scan(scan), "")
        self._measured: _Measured | None = None
        self._list_scans()
        self.example = _OWN if self._own else next(iter(EXAMPLES))
        self.param.update({name: str(value) if name in _TEXTS else value for name, value in settings.items()})
        self._head, self._warnings, self._report = text.pane(), text.pane(), text.pane()
        self.pattern, self._surface = PatternView(), SurfacePlot()
        self._points, self._near, self._modes = (
            PointsPlot("scan-points", 330),
            MapPlot("scan-field", 330),
            MapPlot("scan-modes", 330),
        )
        scan_plots = pn.Row(self._points, self._near, self._modes, sizing_mode="stretch_width")
        self.tabs = Tabs({"Pattern": self.pattern, "3-D": self._surface, "Scan and modes": scan_plots})
        self.foot = DataAndCode(
            *(download(f"Pattern ({suffix})", f"pattern{suffix}", self._save_pattern) for suffix in PATTERN_WRITERS),
            download("Solution (.nc)", "solution.nc", lambda path: nfff.write_solution(self.result, path)),
            download("Report (.txt)", "report.txt", lambda path: path.write_text(f"{self.result!r}\n", "utf-8")),
        )
        self._build_sidebar()
        self.body.objects = [self._head, self._report, self._warnings, self.tabs, self.foot]
        self._update(wait=True)
        self.param.watch(self._update, ["example", *_TEXTS, *_SELECTORS])
        self.param.watch(self._draw, "floor")
        self.tabs.param.watch(self._draw, "active")

    def open(self, name: str, content: bytes) -> None:
        """Show an uploaded file."""
        self._own = _Source(name, content, f"scan = nfff.read_scan({name!r}{{}})\n")
        self._list_scans()
        if self.example == _OWN:
            self._update()
        else:
            self.example = _OWN

    def _build_sidebar(self) -> None:
        upload = pmui.FileInput(
            label="Open a scan (CSV or NetCDF)",
            uploaded_label="Open another scan",
            description="The file stays in memory, for you alone.",
            sizing_mode="stretch_width",
            sx={"textTransform": "none"},
        )

        def uploaded(event: param.parameterized.Event) -> None:
            if event.new is not None:
                self.open(upload.filename, event.new)

        upload.param.watch(uploaded, "value", onlychanged=False)
        fields = {
            name: pmui.TextInput.from_param(
                self.param[name],
                placeholder=_HINTS[name],
                sx={
                    "& label": {"transform": "translate(14px, -9px) scale(0.75)", "maxWidth": "133%"},
                    "& legend": {"maxWidth": "100%"},
                    "&&&& input::placeholder": {"opacity": "0.5 !important"},
                },
                **FIELD,
            )
            for name in _TEXTS
        }
        self._typed, self._listed = (
            fields["frequency"],
            pmui.Select(label="Frequency (GHz)", description="One of the file's.", visible=False, **FIELD),
        )
        self._listed.param.watch(self._pick_listed, "value")
        self.sidebar.objects = [
            upload,
            pmui.Select.from_param(self.param.example, **FIELD),
            self._listed,
            *(fields[name] for name in _TEXTS[:-1]),
            *(pmui.Select.from_param(self.param[name], **FIELD) for name in _SELECTORS),
            fields["cut"],
            pmui.IntSlider.from_param(self.param.floor, **SLIDER),
            cancel_button(self.runner, sizing_mode="stretch_width"),
            activity_line(self.runner),
        ]

    def _list_scans(self) -> None:
        examples = {f"Example: {example.label}": name for name, example in EXAMPLES.items()}
        self.param.example.objects = ({"Your scan": _OWN} if self._own else {}) | examples

    def _pick_listed(self, event: param.parameterized.Event) -> None:
        if self._measured and event.new is not None and event.new != float(self.result.report.frequency[0]):
            self.frequency = f"{event.new / 1e9:.12g}GHz"

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        settings: dict[str, Any] = {name: query.pop(name)[:80] for name in _TEXTS if name in query}
        for name in ("example", *_SELECTORS):
            yield from self._choice_from(query, name, name, settings)
        if "floor" in query:
            try:
                settings["floor"] = checked_number(
                    "floor", parameter_from_text("snr", query.pop("floor")), -120, -20, whole=True
                )
            except InputError as error:
                yield str(error)
        self.param.update(settings)

    def _update_link(self) -> None:
        names = (name for name in (*_TEXTS, *_SELECTORS, "floor") if getattr(self, name) != self.param[name].default)
        example = {"example": self.example} if self.example in list(EXAMPLES)[1:] else {}
        self.link = example | {name: str(getattr(self, name)) for name in names}

    def _settings(self) -> tuple[Settings, float | None]:
        given = {name: getattr(self, name).strip() or None for name in _TEXTS}
        settings = Settings(
            frequency=quantity(given["frequency"], FREQUENCY, "Frequency"),
            radius=quantity(given["radius"], LENGTH, "Antenna radius"),
            center=lengths(given["center"], "Antenna centre"),  # type: ignore[arg-type]
            modes=parameter_from_text("modes", given["modes"] or "auto"),
            **{name: getattr(self, name) for name in _SELECTORS},
        )
        return settings, quantity(given["cut"], {"deg": 1.0}, "Cut")

    def _update(self, *events: param.parameterized.Event, wait: bool = False) -> None:
        if [event.name for event in events] == ["example"] and self._listed.visible and self.frequency:
            self.frequency = (
                ""  # One scan's pick from its list means nothing for the next; clearing it comes back here.
            )
            return
        self._update_link()
        own, example, last = self._own, self.example, self._measured
        try:
            settings, phi = self._settings()
        except InputError as error:
            self.runner.cancel(str(error))
            return

        def work(run: Run) -> _Measured:
            source = own if own and example == _OWN else _example(example)
            known = last if last and last.source is source else None
            if known and known.settings == settings:
                return replace(known, levels=PatternLevels.of(known.solution, phi))
            reusable = known and (known.scan.sizes["frequency"] > 1 or known.settings.frequency == settings.frequency)
            scan = known.scan if known and reusable else source.opened(settings.frequency)
            one = pick_frequency(scan, settings.frequency or float(scan.frequency[0]))
            solution = solve(one, settings, run.progress)
            near_field = near_field_map(one, parts_of(solution)[0][0].expansion.surface)
            return _Measured(source, scan, settings, solution, near_field, PatternLevels.of(solution, phi))

        self.runner.start(work, self._show, wait=wait)

    def _save_pattern(self, path: Any) -> None:
        assert self._measured is not None
        nfff.write_pattern(self.result.far_field(float(self._measured.levels.grid.theta[1])), path)

    def _show(self, measured: _Measured) -> None:
        self._measured, self.result = measured, measured.solution
        report, frequencies = parts_of(self.result)[0][0].report, measured.scan.frequency.values.tolist()
        channels = ", ".join(map(str, measured.scan.channel.values))
        count = f"{len(frequencies)} frequencies" if len(frequencies) > 1 else "one frequency"
        self._head.object = text.heading(f"{measured.source.name} · channels {channels} · {count}")
        self._report.object = text.table([], report_lines(report))
        self._warnings.object = text.notices(report.warnings, "warning")
        self._listed.param.update(
            options={f"{f / 1e9:.9g}": f for f in frequencies}, value=report.frequency, visible=len(frequencies) > 1
        )
        self._typed.visible = len(frequencies) == 1
        options = measured.settings.changed() | ({"frequency": report.frequency} if len(frequencies) > 1 else {})
        supplied = f", frequency={report.frequency!r}" if "frequency" in options else ""
        self.foot.draw(
            supplied.join(measured.source.code.rsplit("{}", 1))
            + f"solution = nfff.transform(scan{''.join(f', {name}={value!r}' for name, value in options.items())})\n"
            + f"pattern = solution.far_field(step={float(measured.levels.grid.theta[1]):g})"
        )
        self._draw()

    def _draw(self, *_: param.parameterized.Event) -> None:
        """Only the tab in sight is drawn."""
        self._update_link()
        if self._measured is None:
            return
        levels, fit = self._measured.levels, parts_of(self.result)[0][0]
        if self.tabs.active == "Pattern":
            self.pattern.draw(levels, self.floor)
        elif self.tabs.active == "3-D":
            self._surface.draw(levels.grid.where(levels.valid), self.floor)
        else:
            scan, wavelength = self._measured.scan, 2 * np.pi / fit.expansion.wavenumber
            self._points.draw(scan.position.values, distance_offsets(scan, fit.expansion.surface) / wavelength, "λ")
            self._near.draw(self._measured.near_field, "Near field", self.floor)
            title, modes = next(iter(fit.expansion.maps(fit.coefficients).items()))
            self._modes.draw(modes.copy(data=amplitude_db(modes.values / float(modes.max()))), title, self.floor)
        self.tabs.reveal()


@cache
def _example(name: str) -> _Source:
    return _Source(
        f"{EXAMPLES[name].label} (simulated)", EXAMPLES[name].build(), f"scan = nfff.studies.example_scan({name!r})\n"
    )
