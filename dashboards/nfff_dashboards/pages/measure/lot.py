"""A lot on Measure: running its units beside the page's other work, and the tab that shows them together."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import panel as pn
import panel_material_ui as pmui

from nfff_core.jobs.diagnoses import DIAGNOSES
from nfff_core.jobs.frontend.lots import LotCache, LotWork
from nfff_core.jobs.frontend.messages import with_flags
from nfff_core.jobs.index_page import LOT_STYLE, lot_banner, lot_caption, lot_charts, lot_table
from nfff_core.jobs.job import Job
from nfff_core.jobs.lot import Lot
from nfff_core.jobs.outcome import Outcome
from nfff_dashboards import text
from nfff_dashboards.board import Content
from nfff_dashboards.controls import PLAIN_WORDS, wrapping
from nfff_dashboards.downloads import Download, Save, zipped
from nfff_dashboards.pages.measure.advice import worded
from nfff_dashboards.pages.measure.tabs import Page
from nfff_dashboards.plots import Plots
from nfff_dashboards.runner import Run, Runner


class LotLine(pn.viewable.Viewer):
    """The line that says how far the lot on show has come, with the button that runs it or cancels that.

    Args:
        present_job: gives the function that makes the job of the form as it is now, which may be slow.
        changed: is called when a unit has ended.
    """

    def __init__(self, present_job: Callable[[], Callable[[], Job]], changed: Callable[[], None]) -> None:
        super().__init__()
        self.runner, self._present_job, self._changed = Runner(), present_job, changed
        self.cache = LotCache()
        self._shown: LotWork | None = None
        self._running: LotWork | None = None
        self._text = text.pane(styles={"flex": "1 1 300px"})
        self._layout: Any = wrapping(visible=False)
        self.runner.param.watch(self._draw, ["busy", "activity", "fraction", "problem"])

    def __panel__(self) -> pn.Row:
        return self._layout

    def follow(self, work: LotWork | None) -> None:
        """Show the state of that lot from now on, or of none. A run of another lot, or with other options, ends."""
        self._shown = work
        running = self._running
        if running and not (work and work.finished is running.finished and work.job.scans == running.job.scans):
            self._running = None
            self.runner.cancel()
        self._draw()

    def write(self, folder: Path) -> None:
        assert self._shown is not None
        self._shown.write(folder)

    def start(self) -> None:
        """Run the units that wait, under the form as it is now."""
        make_job = self._present_job()
        self._running = None

        def run_units(run: Run) -> None:
            work = self.cache.work_for(make_job())
            for diagnosis in DIAGNOSES:
                diagnosis.require_complete(work.job)
            run.publish(setattr, self, "_running", work)
            work.run(run.progress, lambda: run.publish(self._unit_ended))

        self.runner.start(run_units, lambda _: None)

    def _unit_ended(self) -> None:
        self._draw()
        self._changed()

    def _pressed(self, _: Any) -> None:
        if self.runner.busy:
            self.runner.stop()
        else:
            self.start()

    def _draw(self, *_: Any) -> None:
        """Show the progress and the button. A lot whose units all have their result needs no line."""
        work, runner = self._shown, self.runner
        count, waiting, in_error = (len(work.job.scans), len(work.waiting), len(work.in_error)) if work else (0, 0, 0)
        self._layout.visible = bool(waiting or in_error)
        if not self._layout.visible:
            return
        if not self._layout.objects:
            look = {"size": "small", "margin": (0, 10), "align": "center", "sx": PLAIN_WORDS}
            self._layout.objects = [self._text, pmui.Button(on_click=self._pressed, **look)]
        done = f"{count - waiting} of {count} units are finished with these options."
        if runner.busy:
            words, label = text.progress(runner.fraction, f"Running the lot. {done}"), "Cancel the run"
        else:
            words = text.notices([f"{worded(runner.problem)} {done}".strip()], "plain")
            rest = f"Run the other {waiting}" if waiting else f"Try the {in_error} in error again"
            label = f"Run all {count} units" if waiting == count else rest
        self._text.object = words
        variant = "contained" if waiting and not runner.busy else "outlined"
        button = self._layout[1]
        button.param.update(label=label, variant=variant, description=f"{label}. Finished units are kept.")


def lot_head(work: LotWork, lot: Lot) -> str:
    """The heading and the verdict. A `lot` that is only a part of the job's has none yet."""
    count = len(work.job.scans)
    so_far = text.notices([f"So far {lot.sentence}"] if lot.outcomes else [], "plain")
    return text.heading(f"A lot of {count} units") + (lot_banner(lot) if len(lot.outcomes) == count else so_far)


def lot_tab(work: LotWork, lot: Lot, page: Page, write: Save) -> Content:
    """The units' table and charts. `write` fills a folder with the results of the lot that is on show at that time."""
    if not lot.outcomes:
        note = "All units get the same options and limits. Try them in the other tabs, fill in the reports' cover, and run the lot."
        return {"note": text.paragraph(note), "cover": page.row("measured_by", "date"), "notes": page.row("notes")}
    archive = Download("Table, index and reports (.zip)", "lot.zip", partial(zipped, write))
    is_whole = len(lot.outcomes) == len(work.job.scans)
    has_several = len(lot.outcomes) > 1
    return {
        "download": page.button(archive, variant="contained") if is_whole else None,
        "units": f"<style>{LOT_STYLE}</style>{lot_table(Lot([_worded(outcome) for outcome in lot.outcomes]))}",
        "lot-figure": Plots(lot_charts(lot), 230) if has_several else None,
        "caption": text.paragraph(lot_caption(lot), kind="quiet") if has_several else None,
    }


def _worded(outcome: Outcome) -> Outcome:
    """The `outcome` with the page's labels in place of a job's keys."""
    sentence, *warnings = (worded(with_flags(message)) for message in (outcome.sentence, *outcome.warnings))
    return replace(outcome, sentence=sentence, warnings=warnings)
