"""The Measure page: its controls, its link, and what it shows of a result."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import panel as pn
import param
import xarray as xr

import nfff_core as nfff
from nfff_core.analysis.answer import chief_figures, statements_of, verdict
from nfff_core.model.basics import Progress, no_progress
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.model.scan import check_scan
from nfff_core.model.summary import gigahertz
from nfff_core.run.jobs import options
from nfff_core.run.jobs.job import JobFile
from nfff_core.run.jobs.toml import job_text
from nfff_core.run.jobs.unit import Steps
from nfff_dashboards import text
from nfff_dashboards.board import Board, Content, Tabs, in_turn, to_first_plots
from nfff_dashboards.controls import BuiltOnUse, Text, choice, folded, wrapping
from nfff_dashboards.downloads import Download, Foot, download_button
from nfff_dashboards.jobs import Run
from nfff_dashboards.keeping import Keeper
from nfff_dashboards.pages.measure import parts
from nfff_dashboards.pages.measure.code import python_lines
from nfff_dashboards.pages.measure.exports import SCAN_FILE, export
from nfff_dashboards.pages.measure.form import COVER, LISTS, field_of, follow_options, groups
from nfff_dashboards.pages.measure.given import OptionsLine
from nfff_dashboards.pages.measure.mending import Findings, controls_in, worded
from nfff_dashboards.pages.measure.opening import OpenFiles
from nfff_dashboards.pages.measure.preview import Preview, columns_of, with_column
from nfff_dashboards.pages.measure.request import Setup
from nfff_dashboards.pages.measure.work import Work
from nfff_dashboards.pages.view import View
from nfff_dashboards.plots import Draw
from nfff_dashboards.state import parameter_from_text

_TABS: dict[str, dict[str, Callable[[Work, parts.Page], Content]]] = {
    "Pattern": {"Pattern": parts.pattern, "Polar": parts.polar, "3-D": parts.solid, "Grid and aperture": parts.grids},
    "Figures": {"Figures": parts.figures},
    "Checks": {
        "Scan and modes": parts.scan,
        "Range health": parts.health,
        "Probe correction": parts.correction,
        "Uncertainty": parts.uncertainty,
    },
    "Diagnosis": {
        "Antenna": parts.antenna,
        "Currents": parts.currents,
        "Image": parts.image,
        "Cross section": parts.cross_section,
    },
    "Export": {"Export": export},
}
"""By the heading of its button and its own title, the function that gives each tab's content."""
_CONTENTS = {title: content for tabs in _TABS.values() for title, content in tabs.items()}
_UPLOADED = "uploaded"
"""The word in a link that says that the scan was the visitor's own."""
_GONE = "The file that was open here is gone, since an upload lasts only as long as its page. Open it again."


class Measure(View, OpenFiles):
    """Shows `scan`, or else an example. Keywords are this view's parameters; `result` is the `Solution`."""

    title = "Measure"
    _opening: ClassVar[Steps] = {}
    """The steps of the first example with no setting, which all visitors share."""

    def __init__(self, scan: xr.Dataset | None = None, **settings: Any) -> None:
        names = [name for name in follow_options() if name not in COVER]
        super().__init__()
        self._names, self._steps = names, dict(self._opening)
        self._picked: float | None = None
        self._work: Work | None = None
        values = {name: str(value) if isinstance(self.param[name], Text) else value for name, value in settings.items()}
        self._start(values, () if scan is None else (JobFile("Your scan", check_scan(scan), "scan"),))
        self.offered = OptionsLine(
            "Use them for this file", "Give this file the same options.", self.take_offer, "plain"
        )
        self.in_use = OptionsLine("Reset", "Put this scan's options back to their defaults.", self.reset, "quiet")
        self._head, self._answer, self._report = text.pane(), text.pane(), text.pane()
        self.findings, self.keeper = Findings(self._mend), Keeper(self._to_keep, self._update)
        self.tabs = Tabs({heading: list(tabs) for heading, tabs in _TABS.items()}, {"Pattern": "Cuts and map"})
        self.pattern, self.foot = self.tabs.boards["Pattern"], Foot(self.runner, details=self._report)
        self._asking, self._preview = Board(), Preview(self._choose_column)
        self._columns: list[dict[str, Any]] = []
        self._build_sidebar()
        for part in (self.offered, self.in_use, self._asking):
            self.main.insert(-1, part)  # These stay bright while an outdated result is dimmed.
        self.body.objects = [self._head, self.findings, self._answer, self.tabs, self.foot]
        self.runner.param.watch(self._ask, "problem")
        self._update(wait=True)
        if scan is None and not settings and self.result is not None and not self._opening:
            self._opening.update(self._steps)
        self.param.watch(self._update, self._names)
        self.tabs.param.watch(self._update, "active")

    def keep(self, name: str = "") -> None:
        """Pin the pattern that is on show under a `name`, so that later ones are drawn over it with their difference."""
        self.keeper.keep(name)

    def shown_work(self, progress: Progress = no_progress) -> Work:
        """The last good request with the report's cover as it is now, for a download."""
        assert self._work is not None
        cover = {option.name: getattr(self, field_of(option)).strip() for option in options.COVER}
        return replace(self._work, job=self._work.job.updated(cover), progress=progress)

    def row(self, *names: str) -> Callable[[], Any]:
        """A block with new controls for some of the form's parameters, side by side."""
        share = {"flex": "1 1 200px", "max-width": "100%" if names in (("notes",), ("exported",)) else "300px"}
        return lambda: wrapping(*(self.control(name, styles=share) for name in names), margin=(4, 0))

    def button(self, *downloads: Download, **look: Any) -> Callable[[], Any]:
        """A block with a button for each download."""
        return lambda: wrapping(*(download_button(one, self.runner, **look) for one in downloads))

    def mark(self, index: int, phi: float, theta: float) -> None:
        """Put the marker where the map was clicked, and the cuts through it."""
        self.param.update(marker=f"{min(max(theta, 0), 180):.1f}, {phi % 360:.1f}", cut="")

    def _mend(self, values: dict[str, Any]) -> None:
        """A finding of another scan, which is still shown dimmed, says nothing of this one."""
        if self._work_on_show():
            self.param.update(values)

    def _to_keep(self) -> tuple[str, xr.Dataset] | None:
        return (
            None
            if self._work is None
            else (f"{self._work.name}, {gigahertz(self._work.frequency)}", self.shown_work().gridded())
        )

    def _build_sidebar(self) -> None:
        self._controls = BuiltOnUse(self._sidebar_control)
        self._first = pn.Column(sizing_mode="stretch_width")
        usual, rarer = groups()
        folds: dict[str, Any] = {title: map(self._sidebar_control, names) for title, names in usual.items()}
        more = {title: map(self._sidebar_control, names) for title, names in rarer.items()}
        self.sidebar.objects = [self._first, self.keeper, folded(folds | {"More settings": map(folded, [more])})]

    def _sidebar_control(self, name: str) -> Any:
        saving = {
            "save_mapping": Download("Save these options", "mapping.json", self._save_mapping, needs_result=False),
            "save_job": Download("Save this job", "job.toml", self._save_job, needs_result=False),
        }
        if name in saving:
            return download_button(saving[name], self.runner)
        if name != "listed":
            return self.control(name)
        listed = choice(label="Frequency (GHz)", description="One of the file's.")
        listed.param.watch(self._pick_listed, "value")
        return listed

    def _lay_out_sidebar(self) -> None:
        """The controls that are always in sight, as far as they apply."""
        work, frequency = self._work_on_show(), self._typed_frequency
        several, is_scan = work is not None and bool(work.frequencies[1:]), work is None or work.is_scan
        applies = {"scan": True, "example": True, "listed": several, "also": several}
        applies |= {"frequency": bool(frequency) and (not several or "," in frequency)}
        applies |= {
            "probe": is_scan,
            "probe_size": is_scan and bool({"rectangular", "circular"} & {self.probe, self.second_probe}),
        }
        applies |= {"against_file": True}
        controls = [self._controls[name] for name, wanted in applies.items() if wanted] + [pn.panel(self.listed)]
        if controls != self._first.objects:
            self._first.objects = controls

    def _pick_listed(self, event: param.parameterized.Event) -> None:
        if self._work and event.new is not None and event.new != self._work.frequency:
            self._picked = event.new
            if "," in self._typed_frequency:
                self._update()
            else:
                self.param.update(frequency=_in_gigahertz([event.new]))

    @property
    def _typed_frequency(self) -> str:
        return getattr(self, options.FREQUENCIES.name)

    def _work_on_show(self) -> Work | None:
        """The last good request, unless another scan has been opened or picked since."""
        return self._work if self._work and self._work.files == self.setup.scan else None

    def _is_frequency_picked(self) -> bool:
        work = self._work_on_show()
        return work is not None and bool(work.frequencies[1:]) and "," not in self._typed_frequency

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        settings: dict[str, Any] = {}
        yield from self._form_from(query, [name for name in self._names if name not in ("floor", *LISTS)], settings)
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
        self._is_gone = bool(query.pop(_UPLOADED, None))
        self.tabs.active = tab if tab in self.tabs.titles else self.tabs.active
        if settings or self._is_gone:
            self._show(settings.get("example", self.example), settings)

    def _update(self, *events: param.parameterized.Event, wait: bool = False) -> None:
        if self._follow_choice(events):
            return
        setup, tab, picked, pinned = self.setup, self.tabs.active, self._picked, self.keeper.kept
        link = self._changed([name for name in self._names if name not in LISTS])
        link |= {} if tab == self.tabs.titles[0] else {"tab": tab}
        self.link = link | ({_UPLOADED: "yes"} if "scan" in self.files or self._is_gone else {})
        self._lay_out_sidebar()
        self._show_options()
        if self._is_gone:
            self.result = None
            self.runner.cancel(_GONE)
            return
        self.runner.start(
            lambda run: self._prepare(setup, tab, run, picked=picked, pinned=pinned), lambda draw: draw(), wait=wait
        )

    def _show_options(self) -> None:
        given, (last, offer) = self.options_given(), self.offer or ("", None)
        self.in_use.draw("Options in use:", given)
        self.offered.draw(f"{last} had options that this file has not been given:", offer and offer.beyond(given))

    def _prepare(self, setup: Setup, tab: str, run: Run, **state: Any) -> Draw:
        """Do the slow part of a request. A file that needs more options is shown with its preview."""
        job = setup.job(self._steps)
        work = Work(job, setup.scan, self._steps, run.progress, form=setup.values, **state)
        try:
            work.opened  # noqa: B018
        except InputError:
            run.publish(setattr, self, "_columns", columns_of(setup.scan[0], job.mapping))
            run.publish(self._ask)
            raise
        run.publish(setattr, self, "_columns", [])
        work.require_answers()
        findings, tiles, code = (
            work.findings(),
            chief_figures(work.figures(), job[options.MATCH]),
            python_lines(work, tab),
        )
        content = _CONTENTS[tab](work, self) if tab in work.offered(self.tabs.titles) else _needs_a_scan()
        words = partial(self._show_text, work, findings, tiles, code)
        run.lead_with(lambda: in_turn(self.tabs.prepare(tab, to_first_plots(content)), words))
        return in_turn(self.tabs.prepare(tab, content), words)

    def _show_text(self, work: Work, findings: list[Any], tiles: list[tuple[str, str]], code: str) -> None:
        self._work, self.result, count = work, work.result(), len(work.frequencies)
        kind = f"channels {', '.join(map(str, work.scan.channel.values))}" if work.is_scan else "a far field"
        at = gigahertz(work.frequency) + (f", one of {count}" if count > 1 else "")
        warnings = [one.text for one in findings if one.is_warning]
        statements = statements_of(self.result)
        self._head.object = text.heading(f"{work.name} · {kind} · {at}") + text.banner(
            verdict(self.result, warnings), bool(warnings)
        )
        unseen = text.paragraph(worded(statements.unseen), kind="quiet") if statements.unseen else ""
        removed = "".join(text.paragraph(words, "Removed:") for words in statements.removed)
        self._answer.object = removed + text.tiles(tiles) + unseen
        self.findings.draw(findings)
        self._report.object = text.table([], [(label, worded(words)) for label, words in statements.checks])
        self.tabs.offer(work.offered(self.tabs.titles))
        self._offer_frequencies(work)
        self._lay_out_sidebar()
        self.foot.draw(code)

    def _offer_frequencies(self, work: Work) -> None:
        held = {f"{one / 1e9:.9g}": one for one in work.frequencies}
        if len(held) > 1:
            self._controls["listed"].param.update(options=held, value=work.frequency)
            self.param.also.objects, self.param.exported.objects = held, {"All": "all"} | held

    def _worded(self, message: str) -> str:
        return worded(message)

    def _ask(self, *_: Any) -> None:
        """Under a refusal, the controls that it names; and for a table that cannot be read yet, its preview."""
        names, columns = controls_in(self.runner.problem), self._columns if self.runner.problem else []
        names = [name for name in names if name != "columns"] if columns else names
        units = [name for name in ("length_unit", "angle_unit") if columns and name not in names]
        self._preview.columns = columns
        note = "Choose what each column holds, and any unit that the file does not state."
        content = {
            " ".join(names): self.row(*names) if names else None,
            "heading": text.heading(f"The start of {self.setup.scan[0].name}", note) if columns else None,
            "preview": (lambda: self._preview) if columns else None,
            f"units {units}": self.row(*units) if units else None,
        }
        self._asking.prepare(content)()

    def _choose_column(self, number: int, role: str) -> None:
        taken_as = self._preview.columns[number - 1]["role"]
        self.param.update(columns=with_column(getattr(self, options.COLUMNS.name), number, role, taken_as))

    def _save_mapping(self, path: Path) -> None:
        """The options for reading as they are on the form, also while the page still asks for more."""
        nfff.write_mapping(path, **self.setup.job(self._steps).keywords(options.READ))

    def _save_job(self, path: Path) -> None:
        """Of a sweep it names the frequencies that are exported. An example stands under the name of its download."""
        job, work = self.setup.job(self._steps), self._work_on_show()
        if work and work.frequencies[1:] and "," not in self._typed_frequency:
            chosen = replace(work, job=job, form=self.setup.values).exported
            job = job.updated({options.FREQUENCIES.name: chosen != work.frequencies and _in_gigahertz(chosen)})
        if not isinstance(job.scans[0][0].content, bytes):
            job = replace(job, scans=((JobFile(SCAN_FILE, None),),))
        path.write_text(job_text(job), "utf-8")


def _in_gigahertz(frequencies: list[float]) -> str:
    return ",".join(f"{hertz / 1e9:.12g}GHz" for hertz in frequencies)


def _needs_a_scan() -> Content:
    return {"note": text.paragraph("This file holds a far field, and this tab needs a near-field scan.")}
