"""Measure's sidebar: the controls that apply to the open file, and the lists of its units, beams and frequencies."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import panel as pn
import param
import xarray as xr

import nfff_core as nfff
from nfff_core.jobs import options
from nfff_core.jobs.frontend.examples import JOB_FILE
from nfff_core.jobs.job import JobFile, unit_name
from nfff_core.jobs.opened_unit import Steps
from nfff_core.jobs.toml import job_text
from nfff_dashboards.controls import BuiltOnUse, choice, folded
from nfff_dashboards.downloads import Download, download_button
from nfff_dashboards.pages.measure.exports import SCAN_FILE
from nfff_dashboards.pages.measure.form import PROBE_LISTS, groups
from nfff_dashboards.pages.measure.uploads import OpenFiles
from nfff_dashboards.pages.measure.work import Work


class Picker(pn.viewable.Viewer):
    """A list whose entries come from the open file. `picked` is called with a visitor's choice, and not with the page's own."""

    def __init__(self, label: str, about: str, picked: Callable[[Any], Any]) -> None:
        super().__init__()
        self._is_offering = False
        self._list = choice(label=label, description=about)

        def changed(event: param.parameterized.Event) -> None:
            if not self._is_offering:
                picked(event.new)

        self._list.param.watch(changed, "value")

    def __panel__(self) -> Any:
        return self._list

    def offer(self, entries: Any, chosen: Any) -> None:
        """Replace the list's `entries` and its choice, without calling `picked`."""
        self._is_offering = True
        try:
            self._list.param.update(options=entries, value=chosen)
        finally:
            self._is_offering = False


class Sidebar(OpenFiles):
    """The form with its sidebar, and with the downloads of its options."""

    sidebar: pn.Column
    _steps: Steps
    _work: Work | None
    """The last good request."""

    def _build_sidebar(self, keeper: Any) -> None:
        self._controls = BuiltOnUse(self._sidebar_control)
        self._first = pn.Column(sizing_mode="stretch_width")
        usual, rarer = groups()
        # Each `map` is lazy, so a fold's controls are built only when it is opened.
        folds: dict[str, Any] = {title: map(self._sidebar_control, names) for title, names in usual.items()}
        more = {title: map(self._sidebar_control, names) for title, names in rarer.items()}
        self.sidebar.objects = [self._first, keeper, folded(folds | {"More settings": map(folded, [more])})]

    def _sidebar_control(self, name: str) -> Any:
        saving = {
            "save_mapping": Download("Save these options", "mapping.json", self._save_mapping, needs_result=False),
            "save_job": Download("Save this job", JOB_FILE, self._save_job, needs_result=False),
        }
        if name in saving:
            return download_button(saving[name], self.runner)
        if name == "listed":
            return Picker("Frequency (GHz)", "One of the file's.", self._pick_listed)
        if name in ("unit", "beam"):
            return Picker(str(self.param[name].label), str(self.param[name].doc), partial(setattr, self, name))
        return self.control(name)

    def _lay_out_sidebar(self) -> None:
        """Show the controls that are always in sight, as far as they apply."""
        setup, work, frequency = self.setup, self._work_on_show(), self._typed_frequency
        is_sweep = work is not None and len(work.frequencies) > 1
        is_scan = work is None or work.is_scan
        if setup.is_lot:
            self._controls["unit"].offer([unit_name(scan) for scan in setup.scans], unit_name(setup.scan))
        applies = {
            "scan": True,
            "example": True,
            "grouping": setup.can_be_regrouped,
            "unit": setup.is_lot,
            "listed": is_sweep,
            "beam": work is not None and bool(work.beams),
            "also": is_sweep,
            "frequency": bool(frequency) and not self._is_frequency_picked(),
            "probe": is_scan,
            "probe_size": is_scan and any(getattr(self, name) in ("rectangular", "circular") for name in PROBE_LISTS),
            "against_file": True,
        }
        controls = [pn.panel(self._controls[name]) for name, wanted in applies.items() if wanted]
        controls.append(pn.panel(self.listed))
        if controls != self._first.objects:
            self._first.objects = controls

    def _pick_listed(self, frequency: float) -> None:
        typed = _in_gigahertz([frequency])
        self.param.update({"frequency": typed, "at": ""} if self._is_frequency_picked() else {"at": typed})

    @property
    def _typed_frequency(self) -> str:
        return getattr(self, options.FREQUENCIES.name)

    def _work_on_show(self) -> Work | None:
        """The last good request, unless another scan has been opened or picked since."""
        return self._work if self._work and self._work.files == self.setup.scan else None

    def _is_frequency_picked(self) -> bool:
        """Whether the form's frequency only picks the one on show. A lot is run, and limits are judged, at those that it names."""
        work = self._work_on_show()
        is_sweep = work is not None and len(work.frequencies) > 1
        return is_sweep and "," not in self._typed_frequency and not (self.setup.is_lot or self.limits.strip())

    def _offer_lists(self, work: Work) -> None:
        """Fill the lists of frequencies and beams from the open file."""
        by_label = {f"{hertz / 1e9:.9g}": hertz for hertz in work.frequencies}
        if len(by_label) > 1:
            self._controls["listed"].offer(by_label, work.frequency)
            self.param.also.objects, self.param.exported.objects = by_label, {"All": "all"} | by_label
        if work.beams:
            self._controls["beam"].offer(work.beams, work.beam)

    def _save_mapping(self, path: Path) -> None:
        """Save the options for reading as they are on the form, also while the page still asks for more."""
        nfff.write_mapping(path, **self.setup.job(self._steps).keywords(options.READ))

    def _save_job(self, path: Path) -> None:
        """Save the job. Of a sweep it names the exported frequencies, and an example stands under the name of its download."""
        job, work = self.setup.job(self._steps), self._work_on_show()
        if work and self._is_frequency_picked():
            chosen = replace(work, job=job, form=self.setup.values).exported
            typed = None if chosen == work.frequencies else _in_gigahertz(chosen)
            job = job.updated({options.FREQUENCIES.name: typed})
        first_file = job.scans[0][0]
        if isinstance(first_file.content, xr.Dataset):
            job = replace(job, scans=((JobFile(SCAN_FILE, None),),))
        path.write_text(job_text(job), "utf-8")


def _in_gigahertz(frequencies: list[float]) -> str:
    return ",".join(f"{hertz / 1e9:.12g}GHz" for hertz in frequencies)
