"""The Measure page: its controls, its link, and what it shows of a result."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import panel as pn
import panel_material_ui as pmui
import param
import xarray as xr

import nfff_core as nfff
from nfff_core.analysis.uncertainty import budget_table
from nfff_core.fields.solution import summary_lines
from nfff_core.formats import PATTERN_WRITERS, Mapping, can_write, lines_of, write_dataset
from nfff_core.model.basics import no_progress
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.model.scan import check_scan
from nfff_core.studies.examples import EXAMPLES
from nfff_dashboards import text
from nfff_dashboards.controls import FIELD, SLIDER, BuiltOnUse, Text, folded, text_field, upload_button
from nfff_dashboards.downloads import DataAndCode, download
from nfff_dashboards.jobs import Run
from nfff_dashboards.pages.measure.code import python_lines
from nfff_dashboards.pages.measure.form import FILE, FOR_READING, UPLOADS, Form, follow_options, groups
from nfff_dashboards.pages.measure.parts import Draw, make_parts
from nfff_dashboards.pages.measure.preview import preview
from nfff_dashboards.pages.measure.work import Upload, Work
from nfff_dashboards.pages.view import View, activity_line, cancel_button
from nfff_dashboards.state import parameter_from_text
from nfff_dashboards.tabs import Tabs

_CHOSEN_BY = {"scan": "example", "mesh_files": "meshes", "probe_file": "probe", "second_probe_file": "second_probe"}


def _brought_by(example: str) -> dict[str, str]:
    known = EXAMPLES.get(example)
    return {"probe": known.probe, "box": known.shape} if known else {"probe": "dipole", "box": ""}


class Measure(View, Form):
    """Shows `scan`, or else an example. Keywords are this view's parameters; `result` is the `Solution`."""

    title = "Measure"

    def __init__(self, scan: xr.Dataset | None = None, **settings: Any) -> None:
        names = follow_options()
        super().__init__()
        self._names = names
        self._files: dict[str, Upload] = {}
        self._several: dict[str, tuple[Upload, ...]] = {"scan": (), "mesh_files": ()}
        self._picked: float | None = None
        self._kept: dict[str, Any] = {}
        self._work: Work | None = None
        self._pinned: dict[str, xr.Dataset] = {}
        self._open: Any = pn.FlexBox(sizing_mode="stretch_width", margin=(0, 6))
        self.param.example.objects = {f"Example: {one.label}": name for name, one in EXAMPLES.items()}
        self.example = next(iter(EXAMPLES))
        self._controls = BuiltOnUse(self._control)
        self._controls["save_mapping"] = download("Save these options", "mapping.json", self._save_mapping)
        self._preview = text.pane(visible=False)
        if scan is not None:
            self._take("scan", Upload("Your scan", check_scan(scan), "scan"))
        self._set(
            {name: str(value) if isinstance(self.param[name], Text) else value for name, value in settings.items()}
        )
        self._head, self._warnings, self._report = text.pane(), text.pane(), text.pane()
        self._parts = make_parts(self._controls)
        self.tabs = Tabs({title: layout for title, (layout, _) in self._parts.items()})
        self.pattern = self._parts["Pattern"][0]
        self._downloads = {
            "report": download("Report (.html)", "report.html", self._save_report),
            **{
                suffix: download(f"Pattern ({suffix})", f"pattern{suffix}", self._save_pattern)
                for suffix in PATTERN_WRITERS
            },
            "figures": download(
                "Figures (.csv)", "figures.csv", lambda path: write_dataset(self._shown().figures(self._every), path)
            ),
            "solution": download(
                "Solution (.nc)",
                "solution.nc",
                lambda path: nfff.write_solution(self._shown().result(self._every), path),
            ),
            "uncertainty": download(
                "Budget (.csv)",
                "budget.csv",
                lambda path: write_dataset(budget_table(self._shown().uncertainty()), path),
            ),
            "currents": download(
                "Currents (.vtk)", "currents.vtk", lambda path: nfff.write_spatial(self._shown().currents(), path)
            ),
            "image": download(
                "Image (.vtk)", "image.vtk", lambda path: nfff.write_spatial(self._shown().image(), path)
            ),
            "cross section": download(
                "Cross section (.csv)", "rcs.csv", lambda path: write_dataset(self._shown().cross_section(), path)
            ),
            "scan": download("Scan (.csv)", "scan.csv", lambda path: nfff.write_scan(self._shown().scan, path)),
        }
        self.foot = DataAndCode(*self._downloads.values())
        self._build_sidebar()
        self.main.insert(-1, self._preview)  # It stays bright while an outdated result is dimmed.
        self.body.objects = [self._head, self._report, self._warnings, self.tabs, self.foot]
        self._update(wait=True)
        self.param.watch(self._update, self._names)
        self.tabs.param.watch(self._update, "active")

    def open(self, files: dict[str, bytes], role: str = "scan") -> None:
        """Show uploaded files, given by name: those of a scan, or one of the form's further files."""
        uploads = [Upload(name, content) for name, content in files.items()]
        if role == "mapping_file":
            self._take_mapping(uploads[0])
        elif not self._take(role, *uploads):
            self._update()

    def keep(self, name: str = "") -> None:
        """Pin the pattern that is on show under a `name`, so that later ones are drawn over it."""
        if self._work is not None:
            usual = f"{self._work.name}, {self._work.frequency / 1e9:.6g} GHz"
            names = (
                f"{name or usual}{f' ({count})' if count > 1 else ''}" for count in range(1, len(self._pinned) + 2)
            )
            self._pinned[next(one for one in names if one not in self._pinned)] = self._shown().pattern()
            self._update()

    def remove(self, which: str) -> None:
        """Close the files of one role, as `open` names it, or drop the kept pattern of that name."""
        if self._pinned.pop(which, None) is None:
            self._files.pop(which, None)
            self._several |= {which: ()} if which in self._several else {}
            if name := _CHOSEN_BY.get(which):
                others = {label: value for label, value in self.param[name].names.items() if value != FILE}
                if getattr(self, name) == FILE:
                    self._set({name: next(iter(others.values()))})
                self.param[name].objects = others
        self._update()

    def _list_open(self) -> None:
        """A button for each open file and each kept pattern, which removes it."""
        held = {role: (one,) for role, one in self._files.items()} | {
            role: own for role, own in self._several.items() if own
        }
        labels = {role: own[0].name + (f" and {len(own) - 1:,} more" if own[1:] else "") for role, own in held.items()}
        labels |= {name: f"Kept: {name}" for name in self._pinned}
        if [button.label for button in self._open] != [f"✕ {label}" for label in labels.values()]:
            look = {
                "size": "small",
                "variant": "text",
                "margin": (0, 4),
                "sx": {"textTransform": "none", "textAlign": "left"},
            }
            self._open.objects = [
                pmui.Button(
                    label=f"✕ {label}",
                    description="Remove it.",
                    on_click=lambda _, which=which: self.remove(which),
                    **look,
                )
                for which, label in labels.items()
            ]
        self._controls["match"].visible = bool(self._pinned) or "against_file" in self._files

    def _take_mapping(self, upload: Upload) -> None:
        try:
            given = Mapping.of(upload.file).given()
        except InputError as error:
            self.runner.cancel(str(error))
            return
        given["columns"] = ",".join(f"{role}={source}" for role, source in given.get("columns", {}).items())
        given["frequency"] = ",".join(f"{one:.12g}" for one in np.ravel(given.get("frequency", [])))
        names = (*FOR_READING, "frequency", "time_convention")
        self.param.update({name: str(given.get(name, self.param[name].default)) for name in names})

    def _take(self, role: str, upload: Upload, *more: Upload) -> bool:
        """Whether that changed a parameter."""
        if role in self._several:
            self._several[role] = (upload, *more)
        else:
            self._files[role] = upload
        if role not in _CHOSEN_BY:
            return False
        name, before = _CHOSEN_BY[role], getattr(self, _CHOSEN_BY[role])
        others = {label: value for label, value in self.param[name].names.items() if value != FILE}
        label = "Your scan" if role == "scan" else f"File: {', '.join(one.name for one in (upload, *more))}"
        self.param[name].objects = {label: FILE} | others
        self._set({name: FILE})
        return before != FILE

    def _set(self, settings: dict[str, Any]) -> None:
        self.param.update(self._going_with(self.example, settings.get("example", self.example)) | settings)

    def _going_with(self, before: str, example: str) -> dict[str, Any]:
        """An example brings its own probe and shape, and one scan's pick from its frequencies means nothing for the next."""
        if before == example:
            return {}
        old, new = _brought_by(before), _brought_by(example)
        several = self._work is not None and len(self._work.frequencies) > 1
        kept = {name: value for name, value in new.items() if getattr(self, name) == old[name]}
        return kept | ({"frequency": ""} if several else {})

    def _control(self, name: str) -> Any:
        if name in UPLOADS:
            options: dict[str, Any] = {"variant": "outlined", "size": "small", "multiple": name in self._several}
            return upload_button(*UPLOADS[name], partial(self.open, role=name), **options)
        if name == "floor":
            return pmui.IntSlider.from_param(self.param.floor, **SLIDER)
        if isinstance(parameter := self.param[name], Text):
            return text_field(parameter)
        return pmui.Select.from_param(self.param[name], **FIELD)

    def _build_sidebar(self) -> None:
        controls = self._controls
        self._listed = pmui.Select(label="Frequency (GHz)", description="One of the file's.", visible=False, **FIELD)
        self._listed.param.watch(self._pick_listed, "value")
        about = "Pin this pattern. Later ones are drawn over it, with their difference."
        keep = pmui.Button(
            label="Keep", description=about, variant="outlined", size="small", sizing_mode="stretch_width"
        )
        keep.on_click(lambda _: self.keep())
        self.sidebar.objects = [
            upload_button(
                "Open a scan",
                "One file or several, such as Touchstone files and their table, or a zip. They stay in memory, for you alone.",
                self.open,
                multiple=True,
            ),
            self._open,
            controls["example"],
            self._listed,
            *(
                controls[name]
                for name in ("frequency", "radius", "probe", "probe_size", "cut", "basis", "reference", "floor")
            ),
            keep,
            controls["match"],
            folded({title: map(controls.__getitem__, names) for title, names in groups().items()}),
            cancel_button(self.runner, sizing_mode="stretch_width"),
            activity_line(self.runner),
        ]

    def _pick_listed(self, event: param.parameterized.Event) -> None:
        if self._work and event.new is not None and event.new != self._work.frequency:
            self._picked = event.new
            if "," in self.frequency:
                self._update()
            else:
                self.frequency = f"{event.new / 1e9:.12g}GHz"

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        settings: dict[str, Any] = {}
        yield from self._form_from(query, [name for name in self._names if name != "floor"], settings)
        if "floor" in query:
            try:
                settings["floor"] = checked_number(
                    "floor", parameter_from_text("snr", query.pop("floor")), -120, -20, True
                )
            except InputError as error:
                yield str(error)
        tab = query.pop("tab", self.tabs.active)
        if tab not in self.tabs.titles:
            yield f"tab must be one of {', '.join(self.tabs.titles)}, not '{tab[:40]}'."
        self._set(settings)
        self.tabs.active = tab if tab in self.tabs.titles else self.tabs.active

    def _update(self, *events: param.parameterized.Event, wait: bool = False) -> None:
        if [event.name for event in events] == ["example"]:
            going = self._going_with(events[0].old, events[0].new)
            if any(getattr(self, name) != value for name, value in going.items()):
                self.param.update(going)
                return
        form, tab = {name: getattr(self, name) for name in self._names}, self.tabs.active
        plain = {name: self.param[name].default for name in self._names} | {"example": next(iter(EXAMPLES))}
        plain |= _brought_by(self.example)
        link = {name: str(value) for name, value in form.items() if value not in (plain[name], FILE)}
        self.link = link | ({} if tab == self.tabs.titles[0] else {"tab": tab})
        self._controls["probe_size"].visible = bool({"rectangular", "circular"} & {self.probe, self.second_probe})
        request = form, self._several["scan"], self._several["mesh_files"], dict(self._files), self._picked, self._kept
        pinned = dict(self._pinned)
        self._list_open()

        def prepared(run: Run) -> tuple[Work, str, Draw]:
            work = Work(*request, pinned, run.progress)
            try:
                work.opened  # noqa: B018  (it fails here if the file needs more options)
            except InputError:
                run.publish(self._show_preview, preview(work.sources[0], work.mapping))
                raise
            run.publish(self._show_preview, preview(work.sources[0], work.mapping) if work.mapping.given() else "")
            work.reference()
            return work, python_lines(work, tab), self._parts[tab][1](work)

        self.runner.start(prepared, self._show, wait=wait)

    def _show_preview(self, html: str) -> None:
        self._preview.param.update(object=html, visible=bool(html))
        self._controls["frequency"].visible = self._controls["frequency"].visible or bool(html)

    def _show(self, prepared: tuple[Work, str, Draw]) -> None:
        work, code, draw = prepared
        several, pattern = len(work.frequencies) > 1, work.pattern()
        self._work, self.result, self._every = work, work.result(), self.tabs.active == "Figures" and several
        kind = f"channels {', '.join(map(str, work.scan.channel.values))}" if work.is_scan else "a far field"
        self._head.object = text.heading(
            f"{work.name} · {kind} · {f'{len(work.frequencies)} frequencies' if several else 'one frequency'}"
        )
        solved = isinstance(self.result, nfff.Solution)
        notes = [("Read", note) for note in lines_of(work.opened, "notes")]
        self._report.object = text.table([], [*notes, *(summary_lines(self.result) if solved else [])])
        self._warnings.object = text.notices([*lines_of(pattern), *work.set_aside], "warning")
        self._listed.param.update(
            options={f"{f / 1e9:.9g}": f for f in work.frequencies}, value=work.frequency, visible=several
        )
        self._controls["frequency"].visible = not several or "," in self.frequency
        for name, possible in (("solution", solved), ("scan", work.is_scan)):
            self._downloads[name].visible = possible
        for name in ("uncertainty", "currents", "image", "cross section"):
            self._downloads[name].visible = self.tabs.active.lower() == name
        for suffix in PATTERN_WRITERS:
            self._downloads[suffix].visible = can_write(pattern, suffix)
        self.foot.draw(code)
        draw()
        self.tabs.reveal()

    def _shown(self) -> Work:
        """The last good request, for a download. On the Figures tab a download has every frequency."""
        assert self._work is not None
        return replace(self._work, progress=no_progress)

    def _save_mapping(self, path: Path) -> None:
        """Without the frequency, which is the next file's own."""
        convention = {name: value for name, value in self._shown().keywords.items() if name == "time_convention"}
        nfff.write_mapping(path, **self._shown().mapping.given(), **convention)

    def _save_pattern(self, path: Path) -> None:
        nfff.write_pattern(self._shown().pattern(self._every), path)

    def _save_report(self, path: Path) -> None:
        work = self._shown()
        moved = work.form["origin"].strip() or work.form["rotate"].strip()
        result = work.pattern(self._every) if moved else work.result(self._every)
        nfff.write_report(result, path, title=work.name, **work.figure_options(self._every))
