"""The Measure page: its controls, its link, and what it shows of a result."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import pandas as pd
import panel_material_ui as pmui
import param
import xarray as xr

from nfff_core import InputError
from nfff_core.jobs import options
from nfff_core.jobs.frontend import Progress, checked_number, gigahertz, no_progress
from nfff_core.jobs.frontend.examples import EXAMPLE_JOBS
from nfff_core.jobs.frontend.files import columns_of, scan_in_memory, with_column
from nfff_core.jobs.frontend.lots import LotWork, require_usable
from nfff_core.jobs.frontend.tables import Headline, headline_of
from nfff_core.jobs.job import Job, Scan
from nfff_core.jobs.lot import Lot
from nfff_core.jobs.opened_unit import Steps
from nfff_dashboards import text
from nfff_dashboards.board import Board, Content, Tabs, in_turn, to_first_plots
from nfff_dashboards.controls import PLAIN_WORDS, Text, wrapping
from nfff_dashboards.downloads import Download, Foot, download_button
from nfff_dashboards.keeper import Keeper
from nfff_dashboards.pages.measure import tabs
from nfff_dashboards.pages.measure.advice import Findings, controls_in, worded
from nfff_dashboards.pages.measure.beams import beams, grouping_buttons
from nfff_dashboards.pages.measure.code import antenna_source, lot_lines, python_lines
from nfff_dashboards.pages.measure.diagnoses import DIAGNOSIS_TABS, diagnosis_tab
from nfff_dashboards.pages.measure.exports import export
from nfff_dashboards.pages.measure.field import field
from nfff_dashboards.pages.measure.form import AS_ONE, COVER, LISTS, field_of, follow_options
from nfff_dashboards.pages.measure.limits import limits, verdict_on_limits
from nfff_dashboards.pages.measure.lot import LotLine, lot_head, lot_tab
from nfff_dashboards.pages.measure.options_line import OptionsLine
from nfff_dashboards.pages.measure.preview import Preview
from nfff_dashboards.pages.measure.request import BEAMS, Setup
from nfff_dashboards.pages.measure.sidebar import Sidebar
from nfff_dashboards.pages.measure.work import Work
from nfff_dashboards.pages.view import View
from nfff_dashboards.plots import Draw
from nfff_dashboards.runner import Run
from nfff_dashboards.state import parameter_from_text

_TABS: dict[str, dict[str, Callable[[Work, tabs.Page], Content]]] = {
    "Pattern": {"Pattern": tabs.pattern, "Polar": tabs.polar, "3-D": tabs.solid, "Grid and aperture": tabs.grids},
    "Beams": {"Beams": beams},
    "Figures": {"Figures": tabs.figures},
    "Limits": {"Limits": limits},
    "Checks": {
        "Scan and modes": tabs.scan,
        "Range health": tabs.health,
        "Probe correction": tabs.correction,
        "Uncertainty": tabs.uncertainty,
    },
    "Diagnosis": {
        "Antenna": tabs.antenna,
        **{title: partial(diagnosis_tab, diagnosis) for title, diagnosis in DIAGNOSIS_TABS.items()},
        "Currents": tabs.currents,
        "Image": tabs.image,
        "Cross section": tabs.cross_section,
    },
    "Field": {"Field": field},
    "Export": {"Export": export},
}
"""By the heading of its button and its own title, the function that gives each tab's content."""
_CONTENTS = {title: content for group in _TABS.values() for title, content in group.items()}
_LOT = "Lot"
"""The one tab that shows no single unit."""
_LACKING = {"Beams": "This file has no beams.", "Limits": "No limit is set. Type some under “Limits”, or open a job."}
"""Why a tab that was left open has nothing to show."""
_NEEDS_A_SCAN = "This file holds a far field, and this tab needs a near-field scan."
_OUTDATED_BY = {options.FREQUENCIES.name: ["at"], BEAMS: ["beam"], "grouping": ["beam", "unit"]}
"""By a field, the choices from the open file that mean nothing once it has changed."""
_UPLOADED = "uploaded"
"""The word in a link that says that the scan was the visitor's own."""
_GONE = "The file that was open here is gone, since an upload lasts only as long as its page. Open it again."


def _opening_tab(setup: Setup) -> str:
    """The tab that a lot or an example of a diagnosis opens on; empty for a scan that opens on whichever is active."""
    if setup.is_lot:
        return _LOT
    example = EXAMPLE_JOBS.get(setup.values["example"])
    return example.diagnosis.capitalize() if example else ""


class Measure(View, Sidebar):
    """Shows `scan`, or else an example. Keywords are this view's parameters.

    `result` is the `Solution` of the beam on show, or on the tab "Lot" the table of the units that are finished.
    """

    title = "Measure"
    _opening: ClassVar[Steps] = {}
    """The steps of the first example with no setting, which all visitors share."""

    def __init__(self, scan: xr.Dataset | None = None, **settings: Any) -> None:
        names = [name for name in follow_options() if name not in COVER]
        super().__init__()
        self._names = names
        self._steps = dict(self._opening)
        self._work = None
        values = {name: str(value) if isinstance(self.param[name], Text) else value for name, value in settings.items()}
        self._start(values, () if scan is None else (scan_in_memory(scan),))
        self.offered = OptionsLine(
            "Use them for this file", "Give this file the same options.", self.take_offer, "plain"
        )
        self.in_use = OptionsLine("Reset", "Put this scan's options back to their defaults.", self.reset, "quiet")
        self._head, self._answer, self._report = text.pane(), text.pane(), text.pane()
        self.findings = Findings(self._apply_remedy)
        self.keeper = Keeper(self._to_keep, self._update)
        titles = {heading: list(group) for heading, group in _TABS.items()}
        self.tabs = Tabs(titles | {_LOT: [_LOT]}, {"Pattern": "Cuts and map"})
        self.lot = LotLine(lambda: partial(self.setup.job, self._steps), self._update_lot)
        self._scans: tuple[Scan, ...] = ()
        self.pattern = self.tabs.boards["Pattern"]
        self.foot = Foot(self.runner, details=self._report)
        self._asking, self._preview = Board(), Preview(self._choose_column)
        self._columns: list[dict[str, Any]] = []
        self._build_sidebar(self.keeper)
        for part in (self.offered, self.in_use, self.lot, self._asking):
            self.main.insert(-1, part)  # These stay bright while an outdated result is dimmed.
        self.body.objects = [self._head, self.findings, self._answer, self.tabs, self.foot]
        self.runner.param.watch(self._ask, "problem")
        self._update(wait=True)
        if scan is None and not settings and self.result is not None and not self._opening:
            self._opening.update(self._steps)
        self.param.watch(self._update, self._names)
        self.param.watch(self._follow_cover, COVER)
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
        return lambda: wrapping(*(download_button(download, self.runner, **look) for download in downloads))

    def study_button(self) -> Any:
        """A button that hands the result on show to Explore and Studies, which a notebook's page does not have."""

        def study(_: Any) -> None:
            if not self.runner.behind:
                self.to_study = antenna_source(self.shown_work())

        about = "Open it in Explore and Studies, in place of a model antenna."
        look = {"variant": "outlined", "size": "small", "margin": (4, 4, 4, 10), "sx": PLAIN_WORDS}
        button = pmui.Button(label="Study this antenna", description=about, on_click=study, **look)
        button.param.update(disabled=self.runner.behind, visible=self.runner.on_server)
        self.runner.param.watch(lambda _: button.param.update(disabled=self.runner.behind), "behind")
        return button

    def mark(self, index: int, phi: float, theta: float) -> None:
        """Put the marker where the map was clicked, and the cuts through it."""
        self.param.update(marker=f"{min(max(theta, 0), 180):.1f}, {phi % 360:.1f}", cut="")

    def _apply_remedy(self, values: dict[str, Any]) -> None:
        """Set the `values` of a finding's remedy, unless that finding is of another scan, which is still shown dimmed."""
        if self._work_on_show():
            self.param.update(values)

    def _to_keep(self) -> tuple[str, xr.Dataset] | None:
        if (work := self._work) is None:
            return None
        return ", ".join(filter(None, [work.name, work.beam, gigahertz(work.frequency)])), self.shown_work().gridded()

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        settings: dict[str, Any] = {}
        yield from self._form_from(query, [name for name in self._names if name not in ("floor", *LISTS)], settings)
        if "floor" in query:
            try:
                level = parameter_from_text("snr", query.pop("floor"))  # Any numeric parameter's name would do.
                settings["floor"] = checked_number("floor", level, -120, -20, whole=True)
            except InputError as error:
                yield str(error)
        tab = query.pop("tab", "")
        if tab not in ("", *self.tabs.titles):
            yield f"tab must be one of {', '.join(self.tabs.titles)}, not '{tab[:40]}'."
        self._is_gone = bool(query.pop(_UPLOADED, None))
        if settings or self._is_gone:
            self._show(settings.get("example", self.example), settings)
        self.tabs.active = tab if tab in self.tabs.titles else self.tabs.active

    def _turn_to_what_changed(self, setup: Setup, names: list[str]) -> None:
        """Open the tab of a new lot or of an example's diagnosis. Leave a lot's tab for a chosen unit, and for a single scan."""
        is_new = setup.scans != self._scans
        self._scans = setup.scans
        tab = self.tabs.active
        if is_new and not self.unit and (opening := _opening_tab(setup)):
            tab = opening
        elif tab == _LOT and (not setup.is_lot or "unit" in names):
            tab = self.tabs.titles[0]
        with self._without_updates():
            self.tabs.active = tab

    def _follow_cover(self, *_: Any) -> None:
        """Outdate a lot when the cover changes, since its reports are written as it runs. A single report is written on request."""
        if self.setup.is_lot:
            self._update()

    def _update_lot(self) -> None:
        if self.tabs.active == _LOT:
            self._update()

    def _update(self, *events: param.parameterized.Event, wait: bool = False) -> None:
        """Bring the link and the sidebar up to date, and start the work for the form as it is now."""
        if self._follow_choice(events):
            return
        names = [event.name for event in events]
        if len(names) == 1 and names[0] in _OUTDATED_BY:
            self._apply(dict.fromkeys(_OUTDATED_BY[names[0]], ""), update=False)
        setup = self.setup
        self._turn_to_what_changed(setup, names)
        tab, pinned = self.tabs.active, self.keeper.kept
        self._write_link(setup, tab)
        self._lay_out_sidebar()
        self._show_options()
        self.keeper.layout.visible = tab != _LOT
        if not setup.is_lot:
            self.lot.follow(None)
        if self._is_gone:
            self.result = None
            self.runner.cancel(_GONE)
            return
        self.runner.start(lambda run: self._prepare(setup, tab, run, pinned=pinned), lambda draw: draw(), wait=wait)

    def _write_link(self, setup: Setup, tab: str) -> None:
        """Put in the link the fields that differ from their defaults, the `tab` unless it goes without saying, and any upload."""
        link = self._changed([name for name in self._names if name not in LISTS])
        if tab != self.tabs.titles[0] or _opening_tab(setup):
            link["tab"] = tab
        if "scan" in self.files or self._is_gone:
            link[_UPLOADED] = "yes"
        self.link = link

    def _show_options(self) -> None:
        given = self.options_given()
        last, offer = self.offer or ("", None)
        self.in_use.draw("Options in use:", given)
        self.offered.draw(f"{last} had options that this file has not been given:", offer and offer.beyond(given))

    def _prepare(self, setup: Setup, tab: str, run: Run, **state: Any) -> Draw:
        """Do the slow part of a request."""
        if not setup.is_lot:
            return self._prepare_unit(setup, setup.job(self._steps), tab, run, **state)
        try:
            job = setup.job(self._steps)
            require_usable(job)
        except InputError:
            run.publish(self.lot.follow, None)
            raise
        work = self.lot.cache.work_for(job)
        run.publish(self.lot.follow, work)
        if tab != _LOT:
            return self._prepare_unit(setup, job, tab, run, **state)
        lot = work.lot
        draw = self.tabs.prepare(tab, lot_tab(work, lot, self, self.lot.write))
        return in_turn(draw, partial(self._show_lot, work, lot, lot_head(work, lot)))

    def _show_lot(self, work: LotWork, lot: Lot, head: str) -> None:
        self._work, self.result = None, lot.table if lot.outcomes else pd.DataFrame()
        self._head.object, self._answer.object = head, ""
        self._report.object = text.paragraph("Each unit has its own, in the other tabs.", kind="quiet")
        self.findings.draw([])
        has_beams = any(record.get("beam") for outcome in lot.outcomes for record in outcome.records)
        applies = {"Beams": has_beams, "Limits": bool(work.job.specification)}
        self.tabs.offer([title for title in self.tabs.titles if applies.get(title, True)])
        self._lay_out_sidebar()
        self.foot.draw(lot_lines(self.example))

    def _prepare_unit(self, setup: Setup, job: Job, tab: str, run: Run, **state: Any) -> Draw:
        """Do the slow part of showing one unit. A file that needs more options is shown with its preview."""
        work = Work(job, setup.scan, self._steps, run.progress, form=setup.values, **state)
        try:
            _ = work.opened  # This reads the files.
        except InputError:
            run.publish(setattr, self, "_columns", columns_of(setup.scan[0], job.mapping))
            run.publish(self._ask)
            raise
        run.publish(setattr, self, "_columns", [])
        work.require_answers()
        work = work.with_chosen_beam()
        judged = verdict_on_limits(work, is_whole=tab == "Limits")
        headline = headline_of(work, is_judged=bool(judged))
        code = python_lines(work, tab)
        lacking = {"note": text.paragraph(_LACKING.get(tab, _NEEDS_A_SCAN))}
        content = _CONTENTS[tab](work, self) if tab in work.offered(self.tabs.titles) else lacking
        show_text = partial(self._show_text, work, headline, code, judged)
        run.lead_with(lambda: in_turn(self.tabs.prepare(tab, to_first_plots(content)), show_text))
        return in_turn(self.tabs.prepare(tab, content), show_text)

    def _show_text(self, work: Work, headline: Headline, code: str, judged: str) -> None:
        """Show all that stands round the tabs. `judged` is the verdict on the limits, in HTML."""
        result = work.result()
        count = len(work.frequencies)
        self._work, self.result = work, result
        kind = f"channels {', '.join(map(str, work.scan.channel.values))}" if work.is_scan else "a far field"
        at = gigahertz(work.frequency) + (f", one of {count}" if count > 1 else "")
        at += f" · beam {work.beam}, one of {len(work.beams)}" if work.beam else ""
        statements = headline.statements
        trust = text.banner(headline.trust, headline.has_warnings)
        self._head.object = text.heading(f"{work.name} · {kind} · {at}") + judged + trust
        unseen = text.paragraph(worded(statements.unseen), kind="quiet") if statements.unseen else ""
        removed = "".join(text.paragraph(words, "Removed:") for words in statements.removed)
        self._answer.object = removed + text.tiles(headline.figures) + unseen
        self.findings.draw(headline.findings)
        self._report.object = text.table([], [(label, worded(words)) for label, words in statements.checks])
        self.tabs.offer(work.offered(self.tabs.titles))
        self._offer_lists(work)
        self._lay_out_sidebar()
        self.foot.draw(code)
        self._ask()

    def _worded(self, message: str) -> str:
        return worded(message)

    def _ask(self, *_: Any) -> None:
        """Show under a refusal the controls that it names, and the preview of a table that cannot be read yet."""
        names = controls_in(self.runner.problem)
        columns = self._columns if self.runner.problem and self.tabs.active != _LOT else []
        names = [name for name in names if name != "columns"] if columns else names
        units = [name for name in ("length_unit", "angle_unit") if columns and name not in names]
        self._preview.columns = columns
        note = "Choose what each column holds, and any unit that the file does not state."
        regroup = partial(setattr, self, "grouping")
        # A block is built once for each name, so the rows of controls are named after what they hold.
        content = {
            "grouping": partial(grouping_buttons, regroup) if self._doubts_grouping() else None,
            " ".join(names): self.row(*names) if names else None,
            "heading": text.heading(f"The start of {self.setup.scan[0].name}", note) if columns else None,
            "preview": (lambda: self._preview) if columns else None,
            f"units {units}": self.row(*units) if units else None,
        }
        self._asking.prepare(content)()

    def _doubts_grouping(self) -> bool:
        """Whether several files are taken as one scan, and a refusal or a warning says that they may be beams."""
        warnings = [finding.text for finding in self.findings.findings] if self._work_on_show() else []
        is_one_scan = self.setup.can_be_regrouped and self.grouping == AS_ONE
        return is_one_scan and any(BEAMS in controls_in(message) for message in (self.runner.problem, *warnings))

    def _choose_column(self, number: int, role: str) -> None:
        taken_as = self._preview.columns[number - 1]["role"]
        self.param.update(columns=with_column(getattr(self, options.COLUMNS.name), number, role, taken_as))
