"""The scans that are open on Measure, each with its own options and further files. The form shows those of one."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np
import panel_material_ui as pmui
import param

from nfff_core.formats import Mapping
from nfff_core.model.errors import InputError
from nfff_core.run.jobs import options
from nfff_core.run.jobs.finding import AmongUploads
from nfff_core.run.jobs.job import JobFile, Scan, listed
from nfff_core.run.jobs.toml import read_job
from nfff_core.studies.examples import EXAMPLES
from nfff_dashboards.controls import SLIDER, Text, choice, several_choices, text_field, upload_button
from nfff_dashboards.jobs import Runner
from nfff_dashboards.keeping import Removable
from nfff_dashboards.pages.measure.form import (
    FILE,
    LISTS,
    OF_THE_PAGE,
    OF_THE_PROBE,
    UPLOADS,
    Form,
    fields_of,
    follow_options,
    typed_options,
)
from nfff_dashboards.pages.measure.request import Files, Setup

_CHOSEN_BY = {"mesh_files": "meshes", "probe_file": "probe", "second_probe_file": "second_probe"}
"""The roles whose files are used only while a list on the form has them chosen."""
_SEVERAL = ("scan", "job_file", "mesh_files")
_COMPARED = "against_file"
"""The one role whose file stays from one scan to the next. It changes no figure of theirs, and is drawn in full sight."""
_FOR_READING = fields_of(options.READ)
_OF_ONE_ANTENNA = ("antenna_name", "date", "notes")
"""These are not offered for the next file."""


class OpenFiles(Form):
    """`example` picks the scan on show.

    Attributes:
        files: that scan's, by their role. `listed` shows them.
        offer: the name of the file before it, with those of its options that differ from their defaults.
    """

    runner: Runner

    def open(self, files: dict[str, bytes] | list[tuple[str, bytes]], role: str = "scan") -> None:
        """Show uploaded files, given by name: those of a scan, a job's, or one of the form's further files. Pairs may share a name."""
        uploads = tuple(JobFile(*file) for file in (files.items() if isinstance(files, dict) else files))
        try:
            if role == "job_file" or (role == "scan" and any(map(_is_a_job, uploads))):
                self._take_job(uploads)
            elif role == "mapping_file":
                self._take_mapping(uploads[0])
            elif role == "scan":
                self._take_scan(uploads)
            else:
                self._take_further(role, uploads)
        except InputError as error:
            self.runner.cancel(str(error))

    def remove(self, role: str) -> None:
        """Close the files of one `role`, as `open` names it."""
        if role == "scan":
            if "scan" in self.files:
                closed, self._shown, self.offer = self.example, "", None
                self._setups.pop(closed, None)
                self._show(next(reversed(self._open_scans()), next(iter(EXAMPLES))))
            return
        self.files.pop(role, None)
        name = _CHOSEN_BY.get(role)
        self._apply({name: self.param[name].default} if name and getattr(self, name) == FILE else {})

    def take_offer(self) -> None:
        """Give the scan on show the options of the file before it."""
        if self.offer:
            (_, setup), self.offer = self.offer, None
            self.files, self._channels = self.files | setup.files, setup.channels
            self._apply(setup.values)

    def reset(self) -> None:
        """Put the options of the scan on show back to their defaults, and close its further files."""
        self.files, self._channels = {role: self.files[role] for role in ("scan", _COMPARED) if role in self.files}, ()
        self._apply(self._defaults())

    def control(self, name: str, **layout: Any) -> Any:
        """A new control for one of the form's parameters, or a button for one of its files."""
        control: Any
        if name in UPLOADS:
            look = {} if name == "scan" else {"variant": "outlined", "size": "small"}
            control = upload_button(*UPLOADS[name], partial(self.open, role=name), multiple=name in _SEVERAL, **look)
        elif name == "floor":
            control = pmui.IntSlider.from_param(self.param.floor, **SLIDER)
        elif isinstance(parameter := self.param[name], Text):
            control = text_field(parameter)
        else:
            control = several_choices(parameter) if name in LISTS else choice(parameter)
        control.param.update(**layout)
        return control

    @property
    def setup(self) -> Setup:
        """The whole form and its files as they are now."""
        return Setup({name: getattr(self, name) for name in self._fields}, dict(self.files), self._channels)

    def options_given(self) -> Setup:
        """The options of the scan on show that differ from their defaults, with the further files that they name."""
        names = (*fields_of(typed_options()), *OF_THE_PROBE, "meshes")
        values = {
            name: value
            for name, default in self._defaults().items()
            if name in names and (value := getattr(self, name)) != default
        }
        return Setup(
            values,
            {role: files for role, files in self.files.items() if role not in ("scan", _COMPARED)},
            self._channels,
        )

    def _update(self, *events: param.parameterized.Event) -> None:
        raise NotImplementedError

    def _is_frequency_picked(self) -> bool:
        """Whether the form's frequency is one of the several that the scan on show has, and so means nothing for the next."""
        raise NotImplementedError

    def _start(self, settings: dict[str, Any], scan: Scan) -> None:
        """Begin with the `scan`, or with none the example, that has these `settings`. Those for no scan are for the first file."""
        self._fields, self._setups, self._spare = follow_options(), dict[str, Setup](), list[JobFile]()
        self.files: Files = {}
        self.offer: tuple[str, Setup] | None = None
        self.listed, self._channels, self._shown = Removable(self.remove), tuple[str, ...](), ""
        self._is_gone, self._is_switching = False, False
        self._for_first_file = [] if scan or "example" in settings else list(settings)
        key = self._added(Setup(files={"scan": scan})) if scan else settings.get("example", next(iter(EXAMPLES)))
        self._show(key, settings, update=False)

    def _defaults(self, key: str = "") -> dict[str, Any]:
        """Of the fields that are a scan's own. An example brings its probe and its shape."""
        known = EXAMPLES.get(key or self.example)
        defaults = {name: self.param[name].default for name in self._fields if name not in OF_THE_PAGE}
        return defaults | {name: [] for name in LISTS} | ({"probe": known.probe, "box": known.shape} if known else {})

    def _changed(self, names: Sequence[str]) -> dict[str, str]:
        """Those of the parameters that differ from their defaults, as the text of a link."""
        plain = (
            {name: self.param[name].default for name in names} | {"example": next(iter(EXAMPLES))} | self._defaults()
        )
        values = {name: getattr(self, name) for name in names if name != "example" or "scan" not in self.files}
        return {name: str(value) for name, value in values.items() if value not in (plain[name], FILE)}

    def _follow_choice(self, events: Sequence[param.parameterized.Event]) -> bool:
        """If the `events` pick another scan, show it with its own options and those that came with them; and say whether they did."""
        if self._is_switching or self.example == self._shown:
            return self._is_switching
        self.offer, self._is_gone = None, False
        self._put_away({event.name: event.old for event in events})
        self._show(self.example, {event.name: event.new for event in events})
        return True

    def _put_away(self, earlier: dict[str, Any] | None = None) -> None:
        """Keep the setup of the scan on show, with the `earlier` values of fields that have changed since."""
        if self._shown:
            values = {name: getattr(self, name) for name in self._defaults()} | (earlier or {})
            own_values = {name: value for name, value in values.items() if name not in OF_THE_PAGE}
            files = {role: files for role, files in self.files.items() if role != _COMPARED}
            self._setups[self._shown], self._shown = Setup(own_values, files, self._channels), ""

    def _show(self, key: str, values: dict[str, Any] | None = None, update: bool = True) -> None:
        """Fill the form with the setup under that `key`, and with some further `values`."""
        self._put_away()
        setup = self._setups.get(key, Setup())
        self.files = {role: files for role, files in self.files.items() if role == _COMPARED} | setup.files
        self._shown, self._channels = key, setup.channels
        self._apply(self._defaults(key) | setup.values | (values or {}) | {"example": key}, update)

    def _apply(self, values: dict[str, Any], update: bool = True) -> None:
        """Set several fields, let the lists offer just what is open, and then `update` the page once."""
        self._is_switching = True
        try:
            lists = self._lists(values)
            for name, objects in lists.items():
                self.param[name].objects = dict(self.param[name].names) | objects
            self.param.update(values)
            for name, objects in lists.items():
                self.param[name].objects = objects
        finally:
            self._is_switching = False
        self.listed.draw({role: listed(files) for role, files in self.files.items()})
        if update:
            self._update()

    def _lists(self, values: dict[str, Any]) -> dict[str, dict[str, str]]:
        """The entries of the lists that depend on the open files. A job may name a probe that they lack."""
        scans = {listed(self._setups[key].files["scan"]): key for key in self._open_scans()}
        lists = {"example": scans | {f"Example: {known.label}": name for name, known in EXAMPLES.items()}}
        for role, name in _CHOSEN_BY.items():
            value, usual = values.get(name, getattr(self, name)), dict(Form.param[name].names)
            further = {"Your file": FILE} if role in self.files else {}
            lists[name] = further | ({} if value in (FILE, *usual.values()) else {value: value}) | usual
        return lists

    def _open_scans(self) -> list[str]:
        return [key for key, setup in self._setups.items() if "scan" in setup.files]

    def _added(self, setup: Setup) -> str:
        """The key under which a scan's `setup` is held from now on. It takes the place of one of the same name."""
        same = (
            key for key in self._open_scans() if listed(self._setups[key].files["scan"]) == listed(setup.files["scan"])
        )
        free = (key for number in count(1) if (key := FILE if number == 1 else f"{FILE} {number}") not in self._setups)
        self._setups[key := next(same, None) or next(free)] = setup
        return key

    def _take_scan(self, scan: Scan) -> None:
        """Options for reading do nothing to an example, so those that were typed over one are for this file. Others are offered."""
        last = self.options_given()
        if self._is_frequency_picked():
            last.values.pop(options.FREQUENCIES.name, None)
        is_first = "scan" not in self.files and not self._is_gone
        meant = [name for name in last.values if is_first and name in (*_FOR_READING, *self._for_first_file)]
        values = {name: last.values.pop(name) for name in meant}
        last = replace(last, values={name: value for name, value in last.values.items() if name not in _OF_ONE_ANTENNA})
        name = listed(self.files["scan"]) if "scan" in self.files else "The link" if self._is_gone else "The example"
        self.offer = (name, last) if last.values or last.files else None if "scan" not in self.files else self.offer
        self._for_first_file, self._is_gone = [], False
        self._put_away({name: self.param[name].default for name in meant})
        self._show(self._added(Setup(values, {"scan": scan})))

    def _take_further(self, role: str, uploads: tuple[JobFile, ...]) -> None:
        self.files[role] = uploads if role in _SEVERAL else uploads[:1]
        unasked = (
            {options.AGAINST_HOLDS.name: self.param[options.AGAINST_HOLDS.name].default} if role == _COMPARED else {}
        )
        self._apply({_CHOSEN_BY[role]: FILE} if role in _CHOSEN_BY else unasked)

    def _take_job(self, uploads: tuple[JobFile, ...]) -> None:
        """Its names lead to the files that came with it or are open, and nowhere else."""
        text = next(filter(_is_a_job, uploads), uploads[0])
        self._spare += [upload for upload in uploads if upload is not text]
        open_files = (
            file for setup in (*self._setups.values(), self.setup) for files in setup.files.values() for file in files
        )
        candidates = [file for file in (*open_files, *self._spare) if isinstance(file.content, bytes)]
        job = read_job(text.name, text.content, AmongUploads(candidates))
        setups = [Setup.of_job(job, scan) for scan in job.scans]
        self._put_away()
        self.files, self.offer, self._spare, self._for_first_file, self._is_gone = {}, None, [], [], False
        keys = [self._added(setup) for setup in setups]
        self._show(
            keys[0], {name: setups[0].values.get(name, self.param[name].default) for name in ("match", "against_holds")}
        )

    def _take_mapping(self, upload: JobFile) -> None:
        """One that has no frequency leaves the form's."""
        given = Mapping.of(upload.source).given()
        given["columns"] = ",".join(f"{role}={source}" for role, source in given.get("columns", {}).items())
        hertz = ",".join(f"{value / 1e9:.15g}GHz" for value in np.ravel(given.get("frequency", [])))
        given["frequency"] = hertz or getattr(self, options.FREQUENCIES.name)
        self._apply({name: str(given.get(name, self.param[name].default)) for name in _FOR_READING})


def _is_a_job(upload: JobFile) -> bool:
    return upload.name.lower().endswith(".toml")
