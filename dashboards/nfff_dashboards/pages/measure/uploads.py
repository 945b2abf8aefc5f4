"""What Measure does with each kind of upload, and a control for each part of its form."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import panel_material_ui as pmui
import param
import tomli_w

from nfff_core import InputError
from nfff_core.jobs import options
from nfff_core.jobs.finders import AmongUploads
from nfff_core.jobs.frontend.examples import FIRST_EXAMPLE
from nfff_core.jobs.frontend.files import mapping_texts
from nfff_core.jobs.job import JobFile, Scan, file_names_text
from nfff_core.jobs.toml import read_job
from nfff_dashboards.controls import SLIDER, Text, choice, several_choices, text_area, text_field, upload_button
from nfff_dashboards.pages.measure.form import (
    FILE,
    ROLES,
    TABLES,
    UPLOADS,
    fields_of,
)
from nfff_dashboards.pages.measure.request import Setup
from nfff_dashboards.pages.measure.setups import CHOSEN_BY, COMPARED, Setups
from nfff_dashboards.runner import Runner

_MASKS = "mask_files"
_SEVERAL = ("scan", "job_file", _MASKS, *(role for option, role in ROLES.items() if option.kind.repeated))
"""The roles whose buttons take several files at once."""
_FOR_READING = fields_of(options.READ)
_OF_ONE_ANTENNA = ("antenna_name", "date", "notes")
"""The fields that are not offered for the next file."""


class OpenFiles(Setups):
    """The form with its uploads: it opens and closes files, and makes the control for each of its parts."""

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
            elif role == _MASKS:
                self._take_masks(uploads)
            else:
                self._take_further(role, uploads)
        except InputError as error:
            self.runner.cancel(str(error))

    def remove(self, role: str) -> None:
        """Close the files of one `role`, as `open` names it."""
        if role == "scan":
            if "scan" in self.files:
                self._shown = ""  # So that `_show` does not put the closed scan away again.
                self.offer = None
                self._setups.pop(self.example, None)
                self._show(next(reversed(self._open_scans()), FIRST_EXAMPLE))
            return
        using = _values_that_use(role, self.files.pop(role, ()))
        self._apply({name: self.param[name].default for name, value in using.items() if getattr(self, name) == value})

    def control(self, name: str, **layout: Any) -> Any:
        """A new control for one of the form's parameters, or a button for one of its files."""
        control: Any
        if name in UPLOADS:
            look = {} if name == "scan" else {"variant": "outlined", "size": "small"}
            control = upload_button(*UPLOADS[name], partial(self.open, role=name), multiple=name in _SEVERAL, **look)
        elif name == "floor":
            control = pmui.IntSlider.from_param(self.param.floor, **SLIDER)
        elif name == "limits":
            control = text_area(self.param.limits)
        elif isinstance(parameter := self.param[name], Text):
            control = text_field(parameter)
        elif isinstance(parameter, param.ListSelector):
            control = several_choices(parameter)
        else:
            assert isinstance(parameter, param.Selector)
            control = choice(parameter)
        control.param.update(**layout)
        return control

    def _is_frequency_picked(self) -> bool:
        """Whether the form's frequency is one of the several that the scan on show has, and so means nothing for the next."""
        raise NotImplementedError

    def _take_scan(self, scan: Scan) -> None:
        """Show a new `scan`. Options for reading that were typed over an example are meant for it, and the others are offered."""
        last = self.options_given()
        if self._is_frequency_picked():
            last.values.pop(options.FREQUENCIES.name, None)
        is_first = "scan" not in self.files and not self._is_gone
        meant = [name for name in last.values if is_first and name in (*_FOR_READING, *self._for_first_file)]
        values = {name: last.values.pop(name) for name in meant}
        last = replace(last, values={name: value for name, value in last.values.items() if name not in _OF_ONE_ANTENNA})
        if last.values or last.files:
            self.offer = self._origin_of_options(), last
        elif "scan" not in self.files:
            self.offer = None
        self._for_first_file, self._is_gone = [], False
        self._put_away({name: self.param[name].default for name in meant})
        self._show(self._added(Setup(values, {"scan": scan})))

    def _origin_of_options(self) -> str:
        """What an offer calls the source of the options that are on the form now."""
        if "scan" in self.files:
            return file_names_text(self.files["scan"])
        return "The link" if self._is_gone else "The example"

    def _take_further(self, role: str, uploads: tuple[JobFile, ...]) -> None:
        """Hold the `uploads` in that `role`, and put them to use."""
        self.files[role] = uploads if role in _SEVERAL else uploads[:1]
        values = _values_that_use(role, self.files[role])
        if role == COMPARED:  # What the last file held says nothing of this file.
            values[options.AGAINST_HOLDS.name] = self.param[options.AGAINST_HOLDS.name].default
        self._apply(values)

    def _take_masks(self, uploads: tuple[JobFile, ...]) -> None:
        """Add masks to those that are open. Each that the limits do not name yet gains its lines there."""
        self.files[_MASKS] = tuple({file.name: file for file in (*self.files.get(_MASKS, ()), *uploads)}.values())
        lines = [tomli_w.dumps({"file": file.name}) for file in uploads if not _is_named_in(self.limits, file)]
        self._apply({"limits": "\n\n[[masks]]\n".join([self.limits.rstrip(), *map(str.strip, lines)]).strip()})

    def _take_job(self, uploads: tuple[JobFile, ...]) -> None:
        """Fill the form from a job's file. Its names lead to the files that came with it or are open, and nowhere else."""
        job_file = next(filter(_is_a_job, uploads), uploads[0])
        self._spare += [upload for upload in uploads if upload is not job_file]
        open_files = (
            file for setup in (*self._setups.values(), self.setup) for files in setup.files.values() for file in files
        )
        candidates = [file for file in (*open_files, *self._spare) if isinstance(file.content, bytes)]
        job = read_job(job_file.name, job_file.content, AmongUploads(candidates))
        setup = Setup.of_job(job)
        self._put_away()
        self.files = {}
        self.offer = None
        self._spare = []
        self._for_first_file = []
        self._is_gone = False
        of_the_page = {name: setup.values.get(name, self.param[name].default) for name in ("match", "against_holds")}
        self._show(self._added(setup), of_the_page)

    def _take_mapping(self, upload: JobFile) -> None:
        """Fill the options for reading from a saved mapping. One that has no frequency leaves the form's."""
        texts = mapping_texts(upload)
        frequency = options.FREQUENCIES.name
        texts[frequency] = texts[frequency] or getattr(self, frequency)
        self._apply({name: texts.get(name, str(self.param[name].default)) for name in _FOR_READING})


def _values_that_use(role: str, files: tuple[JobFile, ...]) -> dict[str, str]:
    """The value of the form that puts the `files` of a `role` to use, if they need one."""
    if role in CHOSEN_BY:
        return {CHOSEN_BY[role]: FILE}
    return {option.name: file.name for option in TABLES for file in files if TABLES[option] == role}


def _is_named_in(limits: str, file: JobFile) -> bool:
    """Whether the text has the file's name between quotes, with or without a folder."""
    return bool(re.search(rf"""["'/\\]{re.escape(file.name)}["']""", limits))


def _is_a_job(upload: JobFile) -> bool:
    return upload.name.lower().endswith(".toml")
