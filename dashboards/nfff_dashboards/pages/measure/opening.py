"""Measure's form with the files that are open beside it, and a control for each of its parts."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import panel_material_ui as pmui
import param

from nfff_core.formats import Mapping
from nfff_core.model.errors import InputError
from nfff_core.studies.examples import EXAMPLES
from nfff_dashboards.controls import FIELD, SLIDER, Text, text_field, upload_button
from nfff_dashboards.jobs import Runner
from nfff_dashboards.keeping import Removable
from nfff_dashboards.pages.measure.form import FILE, FOR_READING, LISTS, UPLOADS, Form
from nfff_dashboards.pages.measure.uploads import Files, Upload, named

_CHOSEN_BY = {"scan": "example", "mesh_files": "meshes", "probe_file": "probe", "second_probe_file": "second_probe"}
"""The roles whose files are used only while a list on the form has them chosen."""
_SEVERAL = ("scan", "mesh_files")


def _brought_by(example: str) -> dict[str, str]:
    known = EXAMPLES.get(example)
    return {"probe": known.probe, "box": known.shape} if known else {"probe": "dipole", "box": ""}


class OpenFiles(Form):
    """`files` has the open ones by their role, and `listed` shows them."""

    runner: Runner

    def open(self, files: dict[str, bytes] | list[tuple[str, bytes]], role: str = "scan") -> None:
        """Show uploaded files, given by name: those of a scan, or one of the form's further files. Pairs may share a name."""
        uploads = tuple(Upload(*file) for file in (files.items() if isinstance(files, dict) else files))
        if role == "mapping_file":
            self._take_mapping(uploads[0])
        elif not self._take(role, uploads):
            self._update()

    def remove(self, role: str) -> None:
        """Close the files of one `role`, as `open` names it."""
        self.files.pop(role, None)
        if name := _CHOSEN_BY.get(role):
            others = self._without_file(name)
            if getattr(self, name) == FILE:
                self._set({name: next(iter(others.values()))})
            self.param[name].objects = others
        self._list_files()
        self._update()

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
        elif name in LISTS:
            control = pmui.MultiChoice.from_param(parameter, sizing_mode="stretch_width", margin=FIELD["margin"])
        else:
            control = pmui.Select.from_param(parameter, **FIELD)
        control.param.update(**layout)
        return control

    def _update(self, *events: param.parameterized.Event) -> None:
        raise NotImplementedError

    def _has_several_frequencies(self) -> bool:
        raise NotImplementedError

    def _start_with_examples(self) -> None:
        self.files: Files = {}
        self.listed = Removable(self.remove)
        self.param.example.objects = {f"Example: {one.label}": name for name, one in EXAMPLES.items()}
        self.example = next(iter(EXAMPLES))

    def _changed(self, names: Sequence[str]) -> dict[str, str]:
        """Those of the parameters that differ from what the example brings, as text."""
        plain = (
            {name: self.param[name].default for name in names}
            | {"example": next(iter(EXAMPLES))}
            | _brought_by(self.example)
        )
        return {name: str(getattr(self, name)) for name in names if getattr(self, name) not in (plain[name], FILE)}

    def _list_files(self) -> None:
        self.listed.draw({role: named(own) for role, own in self.files.items()})

    def _without_file(self, name: str) -> dict[str, str]:
        return {label: value for label, value in self.param[name].names.items() if value != FILE}

    def _take(self, role: str, uploads: tuple[Upload, ...]) -> bool:
        """Hold files in a `role`, and say whether that changed a parameter."""
        self.files[role] = uploads if role in _SEVERAL else uploads[:1]
        self._list_files()
        if role not in _CHOSEN_BY:
            return False
        name, before = _CHOSEN_BY[role], getattr(self, _CHOSEN_BY[role])
        self.param[name].objects = {"Your scan" if role == "scan" else "Your file": FILE} | self._without_file(name)
        self._set({name: FILE})
        return before != FILE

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

    def _set(self, settings: dict[str, Any]) -> None:
        self.param.update(self._going_with(self.example, settings.get("example", self.example)) | settings)

    def _follow_example(self, events: Sequence[param.parameterized.Event]) -> bool:
        """If the `events` are the choice of another example alone, set what goes with it; and say whether any was set."""
        going = self._going_with(events[0].old, events[0].new) if [one.name for one in events] == ["example"] else {}
        is_needed = any(getattr(self, name) != value for name, value in going.items())
        if is_needed:
            self.param.update(going)
        return is_needed

    def _going_with(self, before: str, example: str) -> dict[str, Any]:
        """An example brings its own probe and shape, and one scan's pick from its frequencies means nothing for the next."""
        if before == example:
            return {}
        old, new = _brought_by(before), _brought_by(example)
        kept = {name: value for name, value in new.items() if getattr(self, name) == old[name]}
        return kept | ({"frequency": "", "also": [], "exported": []} if self._has_several_frequencies() else {})
