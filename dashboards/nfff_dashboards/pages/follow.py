"""Follow: a scan while it is measured. The page is there only on a server that was started with --follow."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

import panel as pn
import param

import nfff_core as nfff
from nfff_core.jobs.frontend import gigahertz
from nfff_core.jobs.frontend.following import Snapshot
from nfff_core.plot.following import error_charts
from nfff_dashboards import text
from nfff_dashboards.board import Board, Content, in_turn
from nfff_dashboards.controls import choice
from nfff_dashboards.downloads import Download, Foot, download_button
from nfff_dashboards.following import LiveScan
from nfff_dashboards.pages.view import View
from nfff_dashboards.plots import Draw, Plots
from nfff_dashboards.runner import Run

_REFRESH_MS = 500
_WORST = "The worst"
"""The choice of whichever frequency or beam has the largest estimated error."""
_LEADS = {"waiting": "Waiting", "transformed": "Measuring:", "reached": "", "stalled": ""}


class Follow(View):
    """The followed scan's points, error and pattern. `result` is the `Snapshot` on show. No control and no link names a file."""

    title = "Follow"
    live: ClassVar[LiveScan]

    frequency: Any = param.Selector(objects=[_WORST], label="Frequency", doc="The one whose pattern is shown.")
    beam: Any = param.Selector(objects=[_WORST], label="Beam", doc="The one whose pattern is shown.")
    _CHOICES = ("frequency", "beam")

    def __init__(self) -> None:
        super().__init__()
        self.board, self.foot = Board(), Foot(self.runner)
        self._requested = self.live.snapshot
        selectors: dict[str, Any] = {name: self.param[name] for name in self._CHOICES}
        self._controls = {name: choice(selector, visible=False) for name, selector in selectors.items()}
        about = "The page follows this file as the scanner writes it."
        self.sidebar.objects = [text.pane(text.heading(self.live.scan.path.name, about)), *self._controls.values()]
        self.body.objects = [self.board, self.foot]
        self._update(wait=True)
        self.param.watch(self._update, list(self._CHOICES))
        if self.runner.on_server and pn.state.curdoc:
            pn.state.curdoc.add_periodic_callback(self.refresh, _REFRESH_MS)

    def refresh(self) -> None:
        """Show the follower's snapshot, if that is new."""
        if self.shown and not self.runner.busy and self.live.snapshot is not self._requested:
            self._update()

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        values: dict[str, Any] = {}
        yield from self._form_from(query, self._CHOICES, values)
        self.param.update(values)

    def _update(self, *_: Any, wait: bool = False) -> None:
        snapshot = self._requested = self.live.snapshot
        self._offer_choices(snapshot)
        self.link = {name: getattr(self, name) for name in self._CHOICES if getattr(self, name) != _WORST}

        def work(run: Run) -> Draw:
            return in_turn(self.board.prepare(self._content(snapshot)), lambda: self._show(snapshot))

        self.runner.start(work, lambda draw: draw(), wait=wait)

    def _offer_choices(self, snapshot: Snapshot) -> None:
        for name, labels in zip(self._CHOICES, (list(snapshot.frequencies), snapshot.beams)):
            if len(labels) > 1 and self.param[name].objects != [_WORST, *labels]:
                self.param[name].objects = [_WORST, *labels]
                self._controls[name].visible = True

    def _content(self, snapshot: Snapshot) -> Content:
        """The blocks for a `snapshot`: only its status and its points until there is a result."""
        ended = snapshot.problem and f"{snapshot.problem} Start nfff-dashboard again to follow it anew."
        status = text.notices([ended], "error") or _status(snapshot)
        if snapshot.solution is None:
            return {"status": status, "points": snapshot.points and Plots([snapshot.points], 300)}
        look = snapshot.looks[-1]
        beam, frequency = snapshot.worst(self.beam, self.frequency)
        figures = [
            ("Estimated error", f"{look.error_db:z.1f} dB".replace("-", "−")),
            ("Points in the result", f"{look.points:,}"),
            ("Valid", f"{100 * look.valid_fraction:.0f} % of the sphere"),
        ]
        place = ", ".join(filter(None, (gigahertz(frequency), beam and f"beam {beam}")))
        pattern = Download("Download the pattern (CSV)", "pattern.csv", self._write_pattern)
        points = [snapshot.points] if snapshot.points else []
        errors = error_charts(snapshot.looks, self.live.scan.until)
        return {
            "status": status + text.tiles(figures),
            "course": Plots([*points, *errors], height=250, least_width=300),
            "place": text.heading(f"The pattern at {place}"),
            "cut": Plots(snapshot.cuts(beam, frequency), 300),
            "warnings": text.notices(snapshot.solution.warnings, "warning"),
            "download": lambda: download_button(pattern, self.runner),
        }

    def _write_pattern(self, path: Path) -> None:
        nfff.write_pattern(self.result.pattern(), path)

    def _show(self, snapshot: Snapshot) -> None:
        self.result = snapshot
        keywords = {
            name: str(value) if isinstance(value, Path) else value for name, value in self.live.scan.keywords.items()
        }
        arguments = "".join(f", {name}={value!r}" for name, value in keywords.items())
        self.foot.draw(
            f"report = nfff.transform_file({self.live.scan.path.name!r}, 'pattern.csv', follow=True{arguments})\n"
            "print(report.ended, report.error_db.values)"
        )


def _status(snapshot: Snapshot) -> str:
    event = snapshot.event
    words = f"{_LEADS[event.kind]} {event.text.removesuffix('.')}.".strip()
    return text.notices([words], {"reached": "good", "stalled": "warning"}.get(event.kind, "plain"))
