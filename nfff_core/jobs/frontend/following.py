"""A scan that is followed while it is measured, as a series of snapshots that a page can show."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from nfff_core import formats
from nfff_core.analysis.pattern_levels import PatternLevels
from nfff_core.geometry.surfaces import Plane, Sphere
from nfff_core.model.basics import no_progress
from nfff_core.model.beams import beam_names
from nfff_core.model.errors import InputError
from nfff_core.model.summary import gigahertz
from nfff_core.plot.chart import Chart
from nfff_core.plot.following import banded_cuts, points_chart
from nfff_core.results.solution import Solution, pattern_step_for
from nfff_core.run.figures import figures
from nfff_core.run.file_settings import mapping_and_settings
from nfff_core.run.following.follower import Event, Follower, readings_of
from nfff_core.run.following.stopping_rule import Look

_REDRAW_GROWTH = 1.02
"""The file is parsed again for the picture of its points once it has grown by this factor."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What is known after an `event`.

    Attributes:
        problem: why the following has ended, if it has.
        looks: the number of points and the estimated error of each transformation so far.
        solution: the latest result; None before the first.
        points: the picture of the points so far.
    """

    event: Event = field(default_factory=lambda: Event("waiting", "for the first points"))
    problem: str = ""
    looks: Sequence[Look] = ()
    solution: Solution | None = None
    points: Chart | None = None
    _cuts: dict[tuple[str, float], list[Chart]] = field(default_factory=dict)

    @property
    def frequencies(self) -> dict[str, float]:
        """The solution's frequencies in hertz, by their labels."""
        hertz = () if self.solution is None else formats.frequencies_of(self.solution)
        return {gigahertz(frequency): frequency for frequency in hertz}

    @property
    def beams(self) -> list[str]:
        """The names of the solution's beams."""
        return [] if self.solution is None else beam_names(self.solution)

    def worst(self, beam: str, frequency: str) -> tuple[str, float]:
        """The beam and the frequency with the largest estimated error. A known `beam` or `frequency` label narrows the choice."""
        assert self.solution is not None
        errors = self.solution.report.error_db.fillna(0)
        if beam in self.beams:
            errors = errors.sel(beam=[beam])
        if frequency in self.frequencies:
            errors = errors.sel(frequency=[self.frequencies[frequency]])
        worst = errors.isel(errors.argmax(...))
        return worst.beam.item() if "beam" in worst.coords else "", worst.frequency.item()

    def pattern(self, **selection: Any) -> xr.Dataset:
        """The solution's far field on a step that is fine enough. The keywords are those of `Solution.sel`."""
        assert self.solution is not None
        solution = self.solution.sel(**selection) if selection else self.solution
        return solution.far_field(pattern_step_for(solution))

    def cuts(self, beam: str, frequency: float) -> list[Chart]:
        """The principal cuts with their error bands. They are worked out once for all who ask."""
        if (beam, frequency) not in self._cuts:
            pattern = self.pattern(beam=beam or None, frequency=frequency)
            self._cuts[beam, frequency] = banded_cuts(PatternLevels.of(pattern, figures(pattern)))
        return self._cuts[beam, frequency]


class FollowedScan:
    """The file at `path`, read as the `mapping` says and transformed with those `options`, until one of the `limits` is met.

    Attributes:
        keywords: those with which `transform_file` would do the same.
    """

    def __init__(self, path: Path, mapping: formats.Mapping, options: dict[str, Any], limits: dict[str, float]) -> None:
        self.path, self.until = path, limits.get("until")
        given = mapping.given()
        self.keywords = limits | ({"mapping": given} if given else {}) | options
        self._follower = Follower(path, *mapping_and_settings(mapping, options), self.until, limits.get("stall"))
        self._drawn_size, self._transformed_points = 0, 0

    def snapshots(self) -> Iterator[Snapshot]:
        """A snapshot after each event, until the file is rewritten. It is the same object again if nothing is new."""
        snapshot = Snapshot()
        for event in self._follower.events(no_progress):
            snapshot = self._after(snapshot, event)
            yield snapshot

    def _after(self, snapshot: Snapshot, event: Event) -> Snapshot:
        """The `snapshot` brought up to date with an `event`."""
        result = self._follower.result
        if event.kind == "rewritten":
            return replace(snapshot, problem=event.text)
        if event.kind == "transformed" and result:
            self._transformed_points = len(readings_of(result.run.first).points)
            return Snapshot(
                event, looks=self._follower.looks, solution=result.solution, points=self._points(result.run.first)
            )
        if event.kind != "grown":
            is_news = event.is_ending or snapshot.event.kind != "reached"
            return replace(snapshot, event=event) if is_news else snapshot
        if snapshot.looks and snapshot.event.kind in ("waiting", "stalled"):
            snapshot = replace(snapshot, event=Event("transformed", self._follower.describe()))
        size = len(self._follower.file.text)
        if size >= _REDRAW_GROWTH * self._drawn_size:
            with suppress(InputError):  # The follower says what is wrong.
                scan = self._follower.scan()[1]
                snapshot = replace(snapshot, points=self._points(scan))
                self._drawn_size = size
        return snapshot

    def _points(self, scan: xr.Dataset) -> Chart:
        """The picture of the points so far. Without a surface, they are drawn as a plane if z is constant, or else as a sphere."""
        readings = readings_of(scan)
        surface = readings.surface_or(Sphere() if np.ptp(readings.points[:, 2]) else Plane())
        return points_chart(surface, readings.points, self._transformed_points)
