"""Follow: a scan while it is measured. The page is there only on a server that was started with --follow."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

import panel as pn
import param

import nfff_core as nfff
from nfff_core.formats import frequencies_of
from nfff_core.model.beams import beam_names
from nfff_core.model.summary import gigahertz
from nfff_core.plot.following import error_charts
from nfff_core.results.solution import fitting_step
from nfff_dashboards import text
from nfff_dashboards.board import Board, Content, in_turn
from nfff_dashboards.controls import choice
from nfff_dashboards.downloads import Download, Foot, download_button
from nfff_dashboards.following import LiveScan, State
from nfff_dashboards.jobs import Run
from nfff_dashboards.pages.view import View
from nfff_dashboards.plots import Draw, Plots

_REFRESH_MS = 500
_WORST = "The worst"
"""The choice of whichever frequency or beam has the largest estimated error."""
_LEADS = {"waiting": "Waiting", "transformed": "Measuring:", "reached": "", "stalled": ""}


class Follow(View):
    """`result` is the `State` on show. No control and no link names a file."""

    title = "Follow"
    live: ClassVar[LiveScan]

    frequency: Any = param.Selector(objects=[_WORST], label="Frequency", doc="The one whose pattern is shown.")
    beam: Any = param.Selector(objects=[_WORST], label="Beam", doc="The one whose pattern is shown.")
    _CHOICES = ("frequency", "beam")

    def __init__(self) -> None:
        super().__init__()
        self.board, self.foot, self._requested = Board(), Foot(self.runner), self.live.state
        selectors: dict[str, Any] = {name: self.param[name] for name in self._CHOICES}
        self._controls = {name: choice(selector, visible=False) for name, selector in selectors.items()}
        about = "The page follows this file as the scanner writes it."
        self.sidebar.objects = [text.pane(text.heading(self.live.path.name, about)), *self._controls.values()]
        self.body.objects = [self.board, self.foot]
        self._update(wait=True)
        self.param.watch(self._update, list(self._CHOICES))
        if self.runner.on_server and pn.state.curdoc:
            pn.state.curdoc.add_periodic_callback(self.refresh, _REFRESH_MS)

    def refresh(self) -> None:
        """Show the follower's state, if that is new."""
        if self.shown and not self.runner.busy and self.live.state is not self._requested:
            self._update()

    def _apply_link(self, query: dict[str, str]) -> Iterator[str]:
        values: dict[str, Any] = {}
        yield from self._form_from(query, self._CHOICES, values)
        self.param.update(values)

    def _update(self, *_: Any, wait: bool = False) -> None:
        state = self._requested = self.live.state
        self._offer_choices(state)
        self.link = {name: getattr(self, name) for name in self._CHOICES if getattr(self, name) != _WORST}

        def work(run: Run) -> Draw:
            return in_turn(self.board.prepare(self._content(state)), lambda: self._show(state))

        self.runner.start(work, lambda draw: draw(), wait=wait)

    def _offer_choices(self, state: State) -> None:
        if state.solution is None:
            return
        held = [*map(gigahertz, frequencies_of(state.solution))], beam_names(state.solution)
        for name, labels in zip(self._CHOICES, held):
            if labels[1:] and self.param[name].objects != [_WORST, *labels]:
                self.param[name].objects, self._controls[name].visible = [_WORST, *labels], True

    def _content(self, state: State) -> Content:
        ended = state.problem and f"{state.problem} Start nfff-dashboard again to follow it anew."
        status = text.notices([ended], "error") or _status(state)
        if state.solution is None:
            return {"status": status, "points": state.points and Plots([state.points], 300)}
        look, (beam, frequency) = state.looks[-1], self._picked(state.solution)
        figures = [
            ("Estimated error", f"{look.error_db:z.1f} dB".replace("-", "−")),
            ("Points in the result", f"{look.points:,}"),
            ("Valid", f"{100 * look.valid_fraction:.0f} % of the sphere"),
        ]
        place = ", ".join(filter(None, (gigahertz(frequency), beam and f"beam {beam}")))
        pattern = Download("Download the pattern (CSV)", "pattern.csv", self._write_pattern)
        return {
            "status": status + text.tiles(figures),
            "course": Plots([*filter(None, [state.points]), *error_charts(state.looks, self.live.until)], 250, 300),
            "place": text.heading(f"The pattern at {place}"),
            "cut": Plots(state.cuts(beam, frequency), 300),
            "warnings": text.notices(state.solution.warnings, "warning"),
            "download": lambda: download_button(pattern, self.runner),
        }

    def _picked(self, solution: nfff.Solution) -> tuple[str, float]:
        """The beam and the frequency with the largest error, of those that the controls allow."""
        errors = solution.report.error_db.fillna(0)
        if self.beam in beam_names(solution):
            errors = errors.sel(beam=[self.beam])
        if chosen := [hertz for hertz in frequencies_of(solution) if gigahertz(hertz) == self.frequency]:
            errors = errors.sel(frequency=chosen)
        worst = errors.isel(errors.argmax(...))
        return worst.beam.item() if "beam" in worst.coords else "", worst.frequency.item()

    def _write_pattern(self, path: Path) -> None:
        solution = self.result.solution
        nfff.write_pattern(solution.far_field(fitting_step(solution)), path)

    def _show(self, state: State) -> None:
        self.result = state
        keywords = {
            name: str(value) if isinstance(value, Path) else value for name, value in self.live.keywords.items()
        }
        arguments = "".join(f", {name}={value!r}" for name, value in keywords.items())
        self.foot.draw(
            f"report = nfff.transform_file({self.live.path.name!r}, 'pattern.csv', follow=True{arguments})\n"
            "print(report.ended, report.error_db.values)"
        )


def _status(state: State) -> str:
    event = state.event
    words = f"{_LEADS[event.kind]} {event.text.removesuffix('.')}.".strip()
    return text.notices(
        [words], "good" if event.kind == "reached" else "warning" if event.kind == "stalled" else "plain"
    )
