"""The scans that are open on Measure, each with its own options and further files. The form shows those of one."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from typing import Any

import param

from nfff_core.jobs.frontend.examples import EXAMPLE_LABELS, FIRST_EXAMPLE
from nfff_core.jobs.frontend.options import typed_options
from nfff_core.jobs.job import JobFile, Scan, file_names_text
from nfff_dashboards.keeper import Removable
from nfff_dashboards.pages.measure.form import (
    FILE,
    JOB_FIELDS,
    LISTS,
    OF_THE_PAGE,
    PROBE_LISTS,
    Form,
    fields_of,
    follow_options,
)
from nfff_dashboards.pages.measure.request import Files, Setup, example_setup

CHOSEN_BY = {"mesh_files": "meshes"} | {f"{name}_file": name for name in PROBE_LISTS}
"""The roles whose files are used only while a list on the form has them chosen."""
COMPARED = "against_file"
"""The one role whose file stays from one scan to the next. It changes no figure of theirs, and is drawn in full sight."""
_NO_OPTIONS = ("grouping", "unit", "beam")
"""What the open files are, and which part of them is on show. A reset leaves these."""


class Setups(Form):
    """The form with a setup for each open scan. `example` picks the scan on show.

    Attributes:
        files: that scan's files, by their role. `listed` shows them.
        offer: the name of the file before it, with those of its options that differ from their defaults.
    """

    files: Files
    offer: tuple[str, Setup] | None
    _channels: tuple[str, ...]
    _setups: dict[str, Setup]
    """By its value in the list of scans, each scan's setup as it was when it last left the form."""
    _shown: str
    """The key of the setup that the form holds."""
    _is_gone: bool
    """Whether the form came from a link to an upload, which no longer exists."""
    _for_first_file: list[str]
    """The fields that a program set before there was any scan."""
    _spare: list[JobFile]
    """Files that came with a job which was refused."""

    def remove(self, role: str) -> None:
        raise NotImplementedError

    def take_offer(self) -> None:
        """Give the scan on show the options of the file before it."""
        if self.offer:
            _, setup = self.offer
            self.offer = None
            self.files = self.files | setup.files
            self._channels = setup.channels
            self._apply(setup.values)

    def reset(self) -> None:
        """Put the options of the scan on show back to their defaults, and close its further files."""
        staying = {role: self.files[role] for role in ("scan", COMPARED) if role in self.files}
        self.files = example_setup(self.example).files | staying
        self._channels = ()
        self._apply({name: value for name, value in self._defaults().items() if name not in _NO_OPTIONS})

    @property
    def setup(self) -> Setup:
        """The whole form and its files as they are now."""
        values = {name: getattr(self, name) for name in self._fields}
        return replace(self._held(self.example), values=values, files=dict(self.files), channels=self._channels)

    def options_given(self) -> Setup:
        """The options of the scan on show that differ from their defaults, with the further files that they name."""
        names = (*fields_of(typed_options()), *JOB_FIELDS)
        values = {
            name: value
            for name, default in self._defaults().items()
            if name in names and (value := getattr(self, name)) != default
        }
        files = {role: files for role, files in self.files.items() if role not in ("scan", COMPARED)}
        return replace(Setup(values, files).beyond(example_setup(self.example)), channels=self._channels)

    def _update(self, *events: param.parameterized.Event) -> None:
        raise NotImplementedError

    def _start(self, settings: dict[str, Any], scan: Scan) -> None:
        """Show the `scan`, or an example if it is empty, with these `settings`.

        Settings that come with neither a scan nor an example's name are meant for the first file that is opened.
        """
        self._fields = follow_options()
        self._setups = {}
        self._spare = []
        self.files = {}
        self.offer = None
        self.listed = Removable(self.remove)
        self._channels = ()
        self._shown = ""
        self._is_gone = False
        self._is_switching = False
        self._for_first_file = [] if scan or "example" in settings else list(settings)
        key = self._added(Setup(files={"scan": scan})) if scan else settings.get("example", FIRST_EXAMPLE)
        self._show(key, settings, update=False)

    def _defaults(self, key: str = "") -> dict[str, Any]:
        """The defaults of the fields that belong to a scan. An example brings its probe, its shape or its job."""
        defaults = {name: self.param[name].default for name in self._fields if name not in OF_THE_PAGE}
        return defaults | {name: [] for name in LISTS} | example_setup(key or self.example).values

    def _changed(self, names: Sequence[str]) -> dict[str, str]:
        """The parameters of those `names` that differ from their defaults, as the text of a link."""
        defaults = {name: self.param[name].default for name in names} | {"example": FIRST_EXAMPLE} | self._defaults()
        values = {name: getattr(self, name) for name in names if name != "example" or "scan" not in self.files}
        return {name: str(value) for name, value in values.items() if value not in (defaults[name], FILE)}

    def _follow_choice(self, events: Sequence[param.parameterized.Event]) -> bool:
        """If the `events` pick another scan, show it with its own options and those that came with them.

        Returns whether the page's update is taken care of, by this switch or by another that is under way.
        """
        if self._is_switching:
            return True
        if self.example == self._shown:
            return False
        self.offer, self._is_gone = None, False
        self._put_away({event.name: event.old for event in events})
        self._show(self.example, {event.name: event.new for event in events})
        return True

    def _put_away(self, earlier: dict[str, Any] | None = None) -> None:
        """Keep the setup of the scan on show, with the `earlier` values of fields that have changed since."""
        if self._shown:
            values = {name: getattr(self, name) for name in self._defaults()} | (earlier or {})
            of_the_scan = {name: value for name, value in values.items() if name not in OF_THE_PAGE}
            files = {role: files for role, files in self.files.items() if role != COMPARED}
            setup = replace(self._held(self._shown), values=of_the_scan, files=files, channels=self._channels)
            self._setups[self._shown] = setup
            self._shown = ""

    def _held(self, key: str) -> Setup:
        """The setup that was put away under that `key`, or else the example's."""
        return self._setups.get(key) or example_setup(key)

    def _show(self, key: str, values: dict[str, Any] | None = None, update: bool = True) -> None:
        """Fill the form with the setup under that `key`, and with some further `values`."""
        self._put_away()
        setup = self._held(key)
        self.files = {role: files for role, files in self.files.items() if role == COMPARED} | setup.files
        self._shown, self._channels = key, setup.channels
        self._apply(self._defaults(key) | setup.values | (values or {}) | {"example": key}, update)

    def _apply(self, values: dict[str, Any], update: bool = True) -> None:
        """Set several fields, let the lists offer just what is open, and then `update` the page once."""
        with self._without_updates():
            # A list refuses a value that it lacks, so it holds both its old and its new entries while the values change.
            lists = self._lists(values)
            for name, objects in lists.items():
                self.param[name].objects = dict(self.param[name].names) | objects
            self.param.update(values)
            for name, objects in lists.items():
                self.param[name].objects = objects
        self.listed.draw({role: file_names_text(files) for role, files in self.files.items()})
        if update:
            self._update()

    @contextmanager
    def _without_updates(self) -> Iterator[None]:
        self._is_switching = True
        try:
            yield
        finally:
            self._is_switching = False

    def _lists(self, values: dict[str, Any]) -> dict[str, dict[str, str]]:
        """The entries of the lists that depend on the open files. A job may name a probe that they lack."""
        scans = {file_names_text(self._setups[key].files["scan"]): key for key in self._open_scans()}
        lists = {"example": scans | {f"Example: {label}": name for name, label in EXAMPLE_LABELS.items()}}
        for role, name in CHOSEN_BY.items():
            value = values.get(name, getattr(self, name))
            usual = dict(Form.param[name].names)
            uploaded = {"Your file": FILE} if role in self.files else {}
            unlisted = {} if value in (FILE, *usual.values()) else {value: value}
            lists[name] = uploaded | unlisted | usual
        return lists

    def _open_scans(self) -> list[str]:
        return [key for key, setup in self._setups.items() if "scan" in setup.files]

    def _added(self, setup: Setup) -> str:
        """The key under which a scan's `setup` is held from now on. It takes the place of one of the same name."""
        key = self._key_for(file_names_text(setup.files["scan"]))
        self._setups[key] = setup
        return key

    def _key_for(self, name: str) -> str:
        """The key of the open scan of that `name`, or else the first that is free of "file", "file 2" and so on."""
        for key in self._open_scans():
            if file_names_text(self._setups[key].files["scan"]) == name:
                return key
        keys = (FILE if number == 1 else f"{FILE} {number}" for number in count(1))
        return next(key for key in keys if key not in self._setups)
