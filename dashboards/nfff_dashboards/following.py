"""The one follower of a server, whose latest state all visitors see."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import typer
import xarray as xr

import nfff_core as nfff
from nfff_core.analysis.pictures import PatternLevels
from nfff_core.cli.options import takes
from nfff_core.cli.reading import Reading, reads_files
from nfff_core.geometry.surfaces import Plane, Sphere
from nfff_core.jobs.options import transforming
from nfff_core.model.basics import no_progress
from nfff_core.model.errors import InputError
from nfff_core.numerics.workers import working_on
from nfff_core.plot.chart import Chart
from nfff_core.plot.following import banded_cuts, points_chart
from nfff_core.results.solution import Solution, fitting_step
from nfff_core.run.following.follower import Event, Follower, readings_of
from nfff_core.run.following.judging import Look
from nfff_core.run.following.options import LIMITS
from nfff_core.run.reading import mapping_and_settings
from nfff_dashboards.jobs import Runner, explained

_REDRAWN_AFTER = 1.02
"""The growth of the file that is worth parsing it for the picture of its points."""


@dataclass(frozen=True, eq=False)
class State:
    """What is known after an `event`. `problem` says why the following has ended, if it has."""

    event: Event = field(default_factory=lambda: Event("waiting", "for the first points"))
    problem: str = ""
    looks: Sequence[Look] = ()
    solution: Solution | None = None
    points: Chart | None = None
    _cuts: dict[tuple[str, float], list[Chart]] = field(default_factory=dict)

    def cuts(self, beam: str, frequency: float) -> list[Chart]:
        """Of the `solution`. They are worked out once for all visitors."""
        assert self.solution is not None
        if (beam, frequency) not in self._cuts:
            part = self.solution.sel(beam=beam or None, frequency=frequency)
            pattern = part.far_field(fitting_step(part))
            self._cuts[beam, frequency] = banded_cuts(PatternLevels.of(pattern, nfff.figures(pattern)))
        return self._cuts[beam, frequency]


class LiveScan:
    """Follows the file at `path`, with the `keywords` that `transform_file` would take."""

    def __init__(self, path: Path, reading: Reading, options: dict[str, Any], limits: dict[str, float]) -> None:
        self.path, self.until, self.state = path, limits.get("until"), State()
        given = reading.mapping.given()
        self.keywords = limits | ({"mapping": given} if given else {}) | options
        mapping, settings = mapping_and_settings(reading.mapping, options)
        self._follower = Follower(path, mapping, settings, self.until, limits.get("stall"))
        self._reading, self._drawn_size, self._transformed = reading, 0, 0

    @classmethod
    def of_flags(cls, path: Path, flags: Sequence[str]) -> Self:
        """With the flags of `nfff transform` for reading, transforming and following. One that is unknown ends the program."""
        built: list[Self] = []

        def build(reading: Reading, options: dict[str, Any], limits: dict[str, float]) -> None:
            built.append(cls(path, reading, options, limits))

        app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
        app.command()(reads_files()(takes("options", transforming())(takes("limits", LIMITS)(build))))
        try:
            app(list(flags), prog_name="nfff-dashboard --follow FILE")
        except SystemExit:
            if not built:
                raise
        return built[0]

    def follow(self) -> None:
        """Keep `state` current, until the file is rewritten or proves unusable."""
        try:
            with working_on(Runner.client):
                for event in self._follower.events(no_progress):
                    self.state = self._after(event)
        except Exception as error:
            self.state = replace(self.state, problem=explained(error))
        print(f"nfff-dashboard: {self.state.problem}", file=sys.stderr, flush=True)

    def _after(self, event: Event) -> State:
        state, result = self.state, self._follower.result
        if event.kind == "rewritten":
            return replace(state, problem=event.text)
        if event.kind == "transformed" and result:
            if not state.looks:
                self._reading.save()
            self._transformed = len(readings_of(result.run.first).points)
            return State(event, "", self._follower.looks, result.solution, self._points(result.run.first))
        if event.kind != "grown":
            is_news = event.is_ending or state.event.kind != "reached"
            return replace(state, event=event) if is_news else state
        if state.looks and state.event.kind in ("waiting", "stalled"):
            state = replace(state, event=Event("transformed", self._follower.describe()))
        if (size := len(self._follower.file.text)) >= _REDRAWN_AFTER * self._drawn_size:
            with suppress(InputError):  # The follower says what is wrong.
                scan = self._follower.scan()[1]
                state, self._drawn_size = replace(state, points=self._points(scan)), size
        return state

    def _points(self, scan: xr.Dataset) -> Chart:
        readings = readings_of(scan)
        surface = readings.surface_or(Sphere() if np.ptp(readings.points[:, 2]) else Plane())
        return points_chart(surface, readings.points, self._transformed)
