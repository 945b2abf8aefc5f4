"""The loop that watches a growing file, and transforms whatever it holds when that is worth the work."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from time import monotonic, sleep
from typing import Literal

import numpy as np
import xarray as xr

from nfff_core import formats
from nfff_core.fields.readings import Readings
from nfff_core.formats.files import named, named_file
from nfff_core.formats.growing import GrowingFile, RewrittenError, complete_points
from nfff_core.geometry.recognise import TooFewSamplesError
from nfff_core.methods.common.selection import FEWEST_POINTS
from nfff_core.model.basics import Progress
from nfff_core.model.beams import beams_of
from nfff_core.model.errors import InputError
from nfff_core.model.options import Settings
from nfff_core.model.scan import Sweep
from nfff_core.results.solution import Solution, solution_of
from nfff_core.run.beams import Fits
from nfff_core.run.file_settings import needs_all_frequencies, run_of
from nfff_core.run.following.options import STALL, UNTIL
from nfff_core.run.following.stopping_rule import Look, is_good_enough
from nfff_core.run.transformation import Run, require_named_files

_POLL_SECONDS = 0.25
"""Seconds between two checks of the file."""
_GROWTH = 1.15
"""The file grows by this factor between two looks. All looks together then hold eight times the readings of the last."""
_LEAST_PAUSE, _PAUSE_FACTOR = 3.0, 2
"""A scanner has paused after this many seconds without a row, or after this many times its longest pause before."""
_LEAST_STALL, _STALL_FACTOR = 60.0, 5
"""A scanner has stalled or finished after this many seconds without a row, or this many times its longest pause."""
_REWRITING_SECONDS = 2.0
"""Seconds in which a program that saves the whole table each time may leave it short, or locked."""
_LABELS = {"waiting": "Waiting", "transformed": "Scan"}


@dataclass(frozen=True)
class Event:
    """What happened while following a file, with a sentence on it. An event of the kind "grown" has no sentence.

    It `is_failure` if it ends the following short of what was asked for.
    """

    kind: Literal["waiting", "grown", "transformed", "reached", "stalled", "rewritten"]
    text: str = ""
    is_failure: bool = False

    @property
    def line(self) -> str:
        """The `text` under its label, as the command prints it."""
        return f"{_LABELS.get(self.kind, 'Done'):9} {self.text}"

    @property
    def is_ending(self) -> bool:
        return self.kind in ("reached", "stalled", "rewritten")


@dataclass(frozen=True)
class Result:
    """The `fits` of each frequency for the `text` of the file's complete points."""

    text: bytes
    run: Run
    fits: list[Fits]

    @cached_property
    def solution(self) -> Solution:
        return solution_of(self.fits, self.run.recorded)


class Follower:
    """Follows the table at `path`. `until` is the level to reach in dB, and `stall` the seconds that it may go without a row.

    Attributes:
        looks: a `Look` for each transformation so far.
        result: the latest transformation's result.
    """

    def __init__(
        self, path: Path, mapping: formats.Mapping, settings: Settings, until: float | None, stall: float | None
    ) -> None:
        self.until = UNTIL.checked(until)
        self._stall = STALL.checked(stall)
        self.file = GrowingFile(path)
        self._mapping = mapping
        self._settings = settings
        require_named_files(settings)
        self.looks: list[Look] = []
        self.result: Result | None = None
        self._start = self._grown_at = monotonic()
        self._quiet_seconds = self._longest_pause = 0.0
        self._lines = self._lines_tried = 0
        self._refusal = self._last_waiting_words = ""

    def events(self, progress: Progress) -> Iterator[Event]:
        """The events as they happen. They go on past the level and past a stall, and end only if the file is rewritten.

        A mistake in the file or the options raises an `InputError`. `progress` is called at each check, and cancels by raising.
        """
        is_pause_reported = is_stall_reported = False
        while True:
            try:
                has_grown = self._refresh()
            except RewrittenError as error:
                yield Event("rewritten", f"{error} {self._status()}", is_failure=True)
                return
            if has_grown:
                is_pause_reported = is_stall_reported = False
                yield Event("grown")
            has_stalled = self._quiet_seconds >= self._stall_limit
            has_paused = has_stalled or self._quiet_seconds >= max(_LEAST_PAUSE, _PAUSE_FACTOR * self._longest_pause)
            if self._lines > self._lines_tried and (has_paused or self._lines >= _GROWTH * self._lines_tried):
                yield from self._look(progress)
                continue  # The file may have grown meanwhile.
            if has_stalled and not is_stall_reported:
                is_pause_reported = is_stall_reported = True
                yield self._stalled()
            elif not self._lines:
                yield from self._waiting(
                    f"for {self.file.path}, which {'is empty' if self.file.exists else 'does not exist yet'}"
                )
            elif has_paused and not is_pause_reported and self.looks:
                is_pause_reported = True
                yield Event(
                    "waiting",
                    f"for {self.file.path}, which has paused. After {self._stall_limit:.0f} s that is a stall.",
                )
            progress(0, "")
            sleep(_POLL_SECONDS)

    def scan(self) -> tuple[bytes, xr.Dataset]:
        """The text of the file's complete points, and their scan."""
        text = self.file.text
        pick = not needs_all_frequencies(self._settings)
        try:
            with named(self.file.path):
                text = complete_points(text, self._mapping)
            return text, formats.open_scan([named_file(str(self.file.path), text)], self._mapping, pick=pick)
        except InputError as refusal:
            # The layout of a table is told from its rows, so a few of them may be misunderstood.
            if self.file.has_rows(FEWEST_POINTS):
                raise refusal from None
            raise TooFewSamplesError(refusal) from None

    def describe(self) -> str:
        """The latest look in a line."""
        return f"{self.looks[-1]}{self._reservation}"

    @property
    def _reservation(self) -> str:
        """A clause on why an estimate that has reached the level is not enough; empty if it has not, or if it is."""
        look = self.looks[-1]
        if self.until is None or look.error_db > self.until or is_good_enough(self.looks, self.until):
            return ""
        return f", but {look.shortfall or 'that is not confirmed yet'}"

    @property
    def _stall_limit(self) -> float:
        """The seconds without a row that make a stall. A scanner that has not begun has not stalled, unless the user set a time."""
        if self._stall is None and not self.file.has_rows(1):
            return np.inf
        return self._stall or max(_LEAST_STALL, _STALL_FACTOR * self._longest_pause)

    def _refresh(self) -> bool:
        """Read the file and return whether it has grown. This also keeps the time for which it is known to have been quiet."""
        had_rows = self.file.has_rows(1)
        deadline = monotonic() + (_REWRITING_SECONDS if self._lines else 0)
        while True:
            try:
                has_grown = self.file.refresh()
                break
            except (RewrittenError, InputError):
                if monotonic() >= deadline:
                    raise
                sleep(_POLL_SECONDS)
        if has_grown:
            self._longest_pause = max(self._longest_pause, self._quiet_seconds if had_rows else 0.0)
            self._lines = self.file.text.count(b"\n")
            self._grown_at = monotonic()
        self._quiet_seconds = 0.0 if has_grown else monotonic() - self._grown_at
        return has_grown

    def _look(self, progress: Progress) -> Iterator[Event]:
        """Transform the file's complete points, if they have changed, and yield the events that follow from that."""
        self._lines_tried = self._lines
        try:
            text, scan = self.scan()
            if self.result and text == self.result.text:
                return
            run, fits = self._transformed(scan, progress)
        except TooFewSamplesError as refusal:
            self._refusal = str(refusal)
            is_begun = self.file.has_rows(FEWEST_POINTS)
            yield from self._waiting(
                f"for more points. {refusal}" if is_begun else f"for the first points in {self.file.path}"
            )
            return
        reports = {beam: [by_beam[beam].report for by_beam in fits] for beam in run.sweeps}
        look = Look.of(
            seconds=self._grown_at - self._start,
            lines=self._lines,
            scan=run.first,
            reports=reports,
            settings=run.recorded,
            until=self.until,
        )
        self.looks = [*self.looks, look]
        self.result = Result(text, run, fits)
        self._last_waiting_words = ""
        yield Event("transformed", self.describe())
        if self.until is not None and is_good_enough(self.looks, self.until):
            yield self._reached()

    def _transformed(self, scan: xr.Dataset, progress: Progress) -> tuple[Run, list[Fits]]:
        """The run and its fits. A refusal that more points may lift is raised as a `TooFewSamplesError`."""
        readings = readings_of(scan)
        if (count := len(readings.points)) < FEWEST_POINTS:
            raise TooFewSamplesError(f"It has {count} whole points, and a transformation needs {FEWEST_POINTS}.")
        try:
            run = run_of(Sweep.of(scan), self._mapping, self._settings, progress)
            return run, list(run.fits(range(len(run.sweep.frequencies)), progress))
        except InputError:
            # The first line may be measured in one channel before the other, which the options may need.
            try:
                readings.surface()
            except TooFewSamplesError:
                raise
            except InputError:
                pass
            raise

    def _waiting(self, text: str) -> Iterator[Event]:
        """A "waiting" event with the `text`, unless the last one had the same words."""
        if (words := "".join(filter(str.isalpha, text))) != self._last_waiting_words:
            self._last_waiting_words = words
            yield Event("waiting", text)

    def _reached(self, before: str = "") -> Event:
        return Event(
            "reached", f"{before}The scan is good enough: {self.looks[-1].points:,} points reach {self.until:g} dB."
        )

    def _stalled(self) -> Event:
        """The event for a stall. The scanner picked the last look and no estimate did, so that needs no other to confirm it."""
        state = "has stalled or is finished: it had no new row" if self.file.exists else "did not appear"
        text = f"{self.file.path} {state} in {self._quiet_seconds:.0f} s. "
        if self.file.unfinished:
            text += "Its last line has no end, and was left out. "
        if self.until is not None and self.looks and self.looks[-1].reaches(self.until):
            return self._reached(text)
        return Event("stalled", text + self._status(), is_failure=self.until is not None or not self.looks)

    def _status(self) -> str:
        """A sentence on how far the scan got."""
        if not self.looks:
            return f"There is no result. {self._refusal}".strip()
        estimate = f"The error is estimated at {self.looks[-1].error_db:z.1f} dB{self._reservation}"
        if self.until is None or is_good_enough(self.looks, self.until):
            return f"{estimate}."
        return f"{estimate}, so {self.until:g} dB was not reached."


def readings_of(scan: xr.Dataset) -> Readings:
    """The readings of a scan's first beam and frequency. Their points are distinct, and in the order of their measurement."""
    return Readings.of(next(iter(beams_of(scan).values())).isel(frequency=[0])).electric
